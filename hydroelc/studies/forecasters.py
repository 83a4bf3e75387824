"""Four ways to forecast monthly flow. Each is fitted on a history, and then draws possible futures.

A history is one flow a month, NaN for a gap, whose first month is a January. The three learners model
the anomaly: the logarithm of flow, standardised for its calendar month. Each predicts one month from
those before, and is stepped forward with its own past errors added, so its futures scatter as the river does.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from gplearn.genetic import SymbolicRegressor
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neural_network import MLPRegressor
from statsmodels.tsa.arima_process import arma2ar
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydroelc.readers.flow_record import Floats

BASELINE = "climatology"

_WINDOW = 36  # months of the past that a learner is shown
_LAGS = np.array([1, 2, 3, 12])
_LOG_OFFSET = 0.01  # of mean flow, so that a dry month has a logarithm
_POOLED_YEARS = 3  # the weight of all months' spread in each month's, which steadies a short record
_BEYOND_RECORD = 0.5  # standard deviations by which a future may pass the record's extremes

# From rows of past anomalies, oldest first, and the month that follows them, to that month's anomaly.
Predictor = Callable[[Floats, Floats], Floats]


class Forecaster(Protocol):
    """A fitted model that draws possible future monthly flows."""

    def futures(self, history: Floats, months: int, count: int, random: np.random.Generator) -> Floats:
        """`count` rows of the flows that may follow `history`, which begins as the fitted one did."""


def by_year(history: Floats) -> Floats:
    """A row a year and a column a calendar month."""
    return np.append(history, np.full(-len(history) % 12, np.nan)).reshape(-1, 12)


class Climatology:
    """Each month is like that month in any earlier year."""

    def __init__(self, history: Floats, seed: int) -> None:
        self._seen = [column[~np.isnan(column)] for column in by_year(history).T]

    def futures(self, history: Floats, months: int, count: int, random: np.random.Generator) -> Floats:
        columns = []
        for month in range(len(history), len(history) + months):
            seen = self._seen[month % 12]
            drawn = random.permutation(np.resize(seen, count))
            # Years do not divide evenly into the rows, and the mean must be exactly the month's.
            columns.append(drawn * seen.mean() / drawn.mean() if drawn.any() else drawn)
        return np.column_stack(columns)


def _windows(anomalies: Floats) -> Floats:
    """Row t holds the months before month t; a gap counts as a usual month."""
    return sliding_window_view(np.append(np.zeros(_WINDOW), np.nan_to_num(anomalies)), _WINDOW)


class Learner:
    """A forecaster that predicts each month's anomaly from those of earlier months."""

    def __init__(self, learn: Callable[[Floats, int], Predictor], history: Floats, seed: int) -> None:
        self._offset = _LOG_OFFSET * float(np.nanmean(history)) or 1e-9
        logs = by_year(np.log(history + self._offset))
        years = np.sum(~np.isnan(logs), axis=0)
        variances = np.nanvar(logs, axis=0, ddof=1)
        variances = (years * variances + _POOLED_YEARS * variances.mean()) / (years + _POOLED_YEARS)
        self._mean = np.nanmean(logs, axis=0)
        self._spread = np.maximum(np.sqrt(variances), 1e-6)
        self._ever_flows = np.nanmax(by_year(history), axis=0) > 0
        anomalies = self._anomalies(history)
        self._bounds = np.nanmin(anomalies) - _BEYOND_RECORD, np.nanmax(anomalies) + _BEYOND_RECORD
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a fit that has not converged is judged by its backtest
            self._predict = learn(anomalies, seed)
        known = np.flatnonzero(~np.isnan(anomalies))
        errors = anomalies[known] - self._predict(_windows(anomalies)[known], known.astype(float))
        self._errors = errors - errors.mean()

    def _anomalies(self, history: Floats) -> Floats:
        month = np.arange(len(history)) % 12
        return (np.log(history + self._offset) - self._mean[month]) / self._spread[month]

    def futures(self, history: Floats, months: int, count: int, random: np.random.Generator) -> Floats:
        paths = np.empty((count, _WINDOW + months))
        paths[:, :_WINDOW] = _windows(self._anomalies(history))[-1]
        for step in range(months):
            expected = self._predict(
                paths[:, step : step + _WINDOW], np.full(count, len(history) + step, float)
            )
            errors = random.permutation(np.resize(random.permutation(self._errors), count))
            paths[:, _WINDOW + step] = np.clip(expected + errors, *self._bounds)
        month = (len(history) + np.arange(months)) % 12
        flows = np.exp(paths[:, _WINDOW:] * self._spread[month] + self._mean[month]) - self._offset
        return np.maximum(flows, 0.0) * self._ever_flows[month]


def _seasonal_arima(anomalies: Floats, seed: int) -> Predictor:
    """ARIMA(1,0,1)(1,0,0) with a period of 12, applied in its autoregressive form."""
    if np.nanstd(anomalies) < 1e-3:  # every year is alike, and the likelihood has no maximum
        return lambda past, month: np.zeros(len(past))
    model = SARIMAX(anomalies, order=(1, 0, 1), seasonal_order=(1, 0, 0, 12), concentrate_scale=True)
    fit = model.fit(start_params=[0.3, 0.0, 0.0], disp=False, cov_type="none")
    weights = -arma2ar(fit.polynomial_reduced_ar, fit.polynomial_reduced_ma, _WINDOW + 1)[:0:-1]
    return lambda past, month: past @ weights


def _features(past: Floats, month: Floats) -> Floats:
    angle = 2 * np.pi * month / 12
    return np.column_stack([past[:, -_LAGS], np.sin(angle), np.cos(angle)])


def _regress(regressor: MLPRegressor | SymbolicRegressor, anomalies: Floats) -> Predictor:
    known = np.flatnonzero(~np.isnan(anomalies))
    regressor.fit(_features(_windows(anomalies)[known], known.astype(float)), anomalies[known])
    return lambda past, month: regressor.predict(_features(past, month))


def _neural_network(anomalies: Floats, seed: int) -> Predictor:
    """Small and strongly damped, since a river gives only a few hundred examples."""
    network = MLPRegressor(
        hidden_layer_sizes=(8,),
        activation="tanh",
        solver="lbfgs",
        alpha=10.0,
        max_iter=200,
        random_state=seed,
    )
    return _regress(network, anomalies)


def _genetic_programming(anomalies: Floats, seed: int) -> Predictor:
    """Evolves a short formula. It has no division, whose poles would throw a long forecast."""
    search = SymbolicRegressor(
        population_size=300,
        generations=6,
        tournament_size=10,
        init_depth=(1, 3),
        function_set=("add", "sub", "mul"),
        metric="mse",
        parsimony_coefficient=0.005,
        random_state=seed,
    )
    return _regress(search, anomalies)


def label(name: str) -> str:
    return name.replace("_", " ").replace("arima", "ARIMA")


METHODS: dict[str, Callable[[Floats, int], Forecaster]] = {
    BASELINE: Climatology,
    "seasonal_arima": partial(Learner, _seasonal_arima),
    "neural_network": partial(Learner, _neural_network),
    "genetic_programming": partial(Learner, _genetic_programming),
}
