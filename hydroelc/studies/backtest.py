"""Scores a forecaster by rolling origin: each of the last months is forecast from 1 to 12 months before.

An origin is the number of months known. A forecaster is only ever handed `flows[:origin]`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from statsmodels.regression.linear_model import OLS
from threadpoolctl import threadpool_limits

from hydroelc.readers.flow_record import Floats
from hydroelc.studies.forecasters import Forecaster

LEADS = 12
INTERVAL = 0.8
FUTURES = 500
LEAST_MONTHS_TO_JUDGE = 24

_REFIT_MONTHS = 12
_LEAST_GAIN = 0.02  # of RMSE; less is of no use to a designer
_SIGNIFICANCE = 0.05 / 3  # three methods each have a chance to win by luck

# The matrices are tiny. BLAS threads only wait for each other, and made ARIMA twelve times slower.
one_thread = threadpool_limits.wrap(limits=1)


@dataclass(frozen=True)
class Outlook:
    """The mean of the possible futures, and the band that holds `INTERVAL` of them."""

    mean_m3s: Floats
    low_m3s: Floats
    high_m3s: Floats

    @classmethod
    def of(cls, futures: Floats) -> "Outlook":
        low, high = np.quantile(futures, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2], axis=0)
        return cls(futures.mean(axis=0), low, high)


@one_thread
def backtest(
    fit: Callable[[Floats, int], Forecaster],
    flows: Floats,
    targets: NDArray[np.int64],
    seed: int,
    advance: Callable[[float], None] = lambda _: None,
) -> Outlook:
    """A row for each target month and a column for each lead. The model is fitted afresh once a year."""
    origin_of = targets[:, None] - np.arange(LEADS)
    origins = np.unique(origin_of).tolist()
    result = np.empty((3, len(targets), LEADS))
    model = fit(flows[: origins[0]].copy(), seed)
    fitted_at = origins[0]
    for done, origin in enumerate(origins):
        known = flows[:origin].copy()
        if origin - fitted_at >= _REFIT_MONTHS:
            model = fit(known, seed)
            fitted_at = origin
        outlook = Outlook.of(model.futures(known, LEADS, FUTURES, np.random.default_rng([seed, origin])))
        rows, leads = np.nonzero(origin_of == origin)
        result[:, rows, leads] = np.array([outlook.mean_m3s, outlook.low_m3s, outlook.high_m3s])[:, leads]
        advance((done + 1) / len(origins))
    return Outlook(*result)


def beats(squared_errors: Floats, baseline: Floats) -> bool:
    """Whether one squared error a month is usefully lower, beyond luck.

    It is Diebold and Mariano's test on each month's relative gain. On the plain gain a few floods hold all
    the variance, and a third of climatology's error can pass for luck.
    """
    if (
        len(baseline) < LEAST_MONTHS_TO_JUDGE
        or squared_errors.mean() >= (1 - _LEAST_GAIN) ** 2 * baseline.mean()
    ):
        return False
    both = baseline + squared_errors
    gains = OLS((baseline - squared_errors) / np.where(both > 0, both, 1.0), np.ones(len(baseline)))
    test = gains.fit(cov_type="HAC", cov_kwds={"maxlags": round(len(baseline) ** (1 / 3))}, use_t=True)
    return bool(test.params[0] > 0 and test.pvalues[0] / 2 < _SIGNIFICANCE)
