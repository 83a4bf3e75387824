"""Tells how a column of energy counts, and gives the energy of each interval.

A column holds a meter's running total, a total that starts again each day, or each interval's own energy.
Its values rule some of these out, and its heading may choose among the rest.
"""

from calendar import monthrange
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hydroelc.readers.clocks import DAY_S, HOUR_S
from hydroelc.readers.columns import Column
from hydroelc.readers.counter import RESTARTED, SKIPPED, WRAPPED, CounterHistory
from hydroelc.readers.flow_record import Floats
from hydroelc.readers.options import ENERGY_KINDS
from hydroelc.readers.table import narrowed
from hydroelc.readers.words import says
from plant_model.errors import InputError

_MOST_ODD = 0.3  # share of a counter's steps; beyond it the column is not a counter in this unit
_LEAST_USUAL_SHARE = 0.07  # of the most that the plant can make, which is a tenth of design output
_RESET_SLACK_S = 900  # a logger's own clock may be this far from that of its meter


@dataclass(frozen=True)
class Gains:
    """The energy between each edge and the next, in the column's unit; NaN where it is not known."""

    edges_s: Floats
    amounts: Floats
    kind: str  # a key of ENERGY_KINDS
    remarks: dict[str, list[int]]  # rows of the column's table, by what was done with them

    def rates_at(self, times_s: Floats) -> Floats:
        """The energy an hour from each of these times on."""
        rates = np.concatenate(([np.nan], self.amounts * HOUR_S / np.diff(self.edges_s), [np.nan]))
        return rates[np.searchsorted(self.edges_s, times_s, side="right")]


@dataclass(frozen=True)
class EnergySeries:
    """A column's valid values in order of time."""

    column: Column
    rows: NDArray[np.int64]
    times_s: Floats
    local_s: Floats  # the same times on the local clock
    values: Floats
    most_a_second: float  # in the column's unit
    slack_s: float  # by which a time may be wrong
    time_heading: str
    least_rises: int = 1  # that show a running total, where nothing else does

    @cached_property
    def step_s(self) -> float:
        return float(np.quantile(np.diff(self.times_s), 0.5, method="lower"))

    @cached_property
    def rises(self) -> int:
        return int((np.diff(self.values) > 0).sum())

    @cached_property
    def falls(self) -> int:
        return int((np.diff(self.values) < 0).sum())

    @cached_property
    def history(self) -> CounterHistory:
        return CounterHistory(self.times_s.data, self.values.data, self.most_a_second, self.slack_s)

    @property
    def idle(self) -> bool:
        """Whether the plant made very little, if the column is a running total."""
        most = self.most_a_second * (self.times_s[-1] - self.times_s[0])
        return bool(np.nansum(self.history.gains) < _LEAST_USUAL_SHARE * most)

    @property
    def fits_intervals(self) -> bool:
        return bool(self.too_much.sum() <= 0.2 * np.count_nonzero(self.values))

    @cached_property
    def too_much(self) -> NDArray[np.bool_]:
        """The values that are more than one interval can hold."""
        steps_s = np.diff(self.times_s)
        spans_s = np.maximum(np.append(steps_s, self.step_s), np.insert(steps_s, 0, self.step_s))
        return self.values > self.most_a_second * spans_s

    @cached_property
    def reset_clock_s(self) -> Floats | None:
        """The times on a clock whose midnight is when the column falls, if it falls once a day."""
        fell = np.diff(self.values) < 0
        if not self.falls or self.step_s > 0.7 * DAY_S or np.median(self.values) > self.most_a_second * DAY_S:
            return None
        climbs = self.falls > 1 and self.rises > 0.4 * len(fell)
        for hour in (0, None, *(range(1, 24) if climbs else ())):
            clock_s = self.times_s if hour is None else self.local_s - 3600 * hour
            at_reset = (clock_s[1:] + _RESET_SLACK_S) // DAY_S > (clock_s[:-1] - _RESET_SLACK_S) // DAY_S
            midnights = (_passes_midnight(clock_s) & (self.values[:-1] > 0)).sum()
            resets = len(np.unique((clock_s[1:][fell & at_reset] + _RESET_SLACK_S) // DAY_S))
            if resets >= max(0.8 * self.falls, 0.7 * midnights):
                return clock_s
        return None


def _passes_midnight(clock_s: Floats) -> NDArray[np.bool_]:
    """For each step. A reading at midnight may still show the total of the day before."""
    return np.diff((clock_s - _RESET_SLACK_S) // DAY_S) > 0


def _total_fits(series: EnergySeries, interval_fits: bool) -> bool:
    falls = series.falls
    most_odd = max(_MOST_ODD * len(series.values), 2)
    wanders = falls >= max(2, 0.15 * (falls + series.rises))
    if falls > most_odd or (wanders and interval_fits):
        return False
    odd = series.values[[at for at, kind in series.history.remarks.items() if kind != WRAPPED]]
    # A run of equal values, such as a logger's zeros for a dead meter, is one fault.
    faults = bool(len(odd)) + int(np.count_nonzero(np.diff(odd)))
    known = not np.isnan(series.history.gains).all()
    # A new meter starts low, so a counter that often goes on from just below its last figure is none.
    kept = series.values[series.history.kept]
    slips = np.count_nonzero((kept[1:] < kept[:-1]) & (kept[1:] > 0.5 * kept[:-1]))
    unsteady = wanders or slips >= 0.1 * len(kept) or (interval_fits and slips > 2)
    return faults <= most_odd and known and not (unsteady and series.idle)


def _hints_at_intervals(series: EnergySeries) -> bool:
    """Whether the times name periods, a title speaks of each one's energy, or a footer adds the rows up."""
    texts = series.column.table.titles
    titles = [text for text in texts if says(text, "energy", "generated") and not says(text, "counter")]
    return (
        says(series.time_heading, "monthly", "start", "end", "interval")
        or any(says(title, "today", "monthly", "interval") for title in titles)
        or any(says(text, "total") and str(int(series.values.sum())) in text for text in texts)
    )


def _values_show(series: EnergySeries, kind: str) -> bool:
    """A logbook holds meter readings unless something in the file speaks against it. Intervals show no
    pattern of their own."""
    if kind == "daily":
        return series.rises >= max(4 * series.falls, 0.6 * len(series.values))
    if kind != "total" or series.falls > 0.15 * series.rises:
        return False
    if series.column.says("total") or not series.idle or not series.values.any():
        return True
    # A plant with a load controller may make the same energy in each interval.
    climbs = not series.falls and series.rises >= max(series.least_rises, 0.25 * (len(series.values) - 1))
    return climbs and not _hints_at_intervals(series)


def _heading_shows(series: EnergySeries, kind: str) -> bool:
    column = series.column
    if column.says("counter") or (column.says("today") and series.step_s < 0.7 * DAY_S):
        return kind != "interval"
    of_its_step = column.says("monthly") and series.step_s > 6 * DAY_S
    return kind == "interval" and (of_its_step or column.says("interval", "today"))


def _kinds_that_fit(series: EnergySeries) -> list[str]:
    """Of total, daily and interval."""
    interval = series.fits_intervals
    daily = series.reset_clock_s is not None
    fit = {"total": not daily and _total_fits(series, interval), "daily": daily, "interval": interval}
    kinds = [kind for kind in fit if fit[kind]]
    return narrowed(kinds, lambda kind: _heading_shows(series, kind), lambda kind: _values_show(series, kind))


def _from_total(series: EnergySeries) -> Gains:
    kept, amounts = np.array(series.history.kept), np.array(series.history.gains)
    # No meter runs over within a day, and a month's counter never does: these were reset.
    tops = np.round(amounts - np.diff(series.values[kept]), 6)
    least_top = np.inf if series.column.says("monthly") else series.most_a_second * DAY_S
    reset = np.isin(tops, 10.0 ** np.arange(12)) & (tops < least_top)
    kinds = series.history.remarks | dict.fromkeys(kept[1:][reset].tolist(), RESTARTED)
    places = {kind: [at for at in kinds if kinds[at] == kind] for kind in (SKIPPED, WRAPPED, RESTARTED)}
    remarks = {kind: series.rows[at].tolist() for kind, at in places.items()}
    return Gains(series.times_s[kept], np.where(reset, np.nan, amounts), "total", remarks)


def _from_daily(series: EnergySeries) -> Gains:
    """What a day made after its last reading is lost with the reset, and is not guessed."""
    times_s, values = series.times_s, series.values
    clock_s = series.local_s if series.reset_clock_s is None else series.reset_clock_s
    amounts = np.diff(values)
    day = (clock_s[1:] + _RESET_SLACK_S) // DAY_S
    fell_at_reset = (amounts < 0) & (day > (clock_s[:-1] - _RESET_SLACK_S) // DAY_S)
    reset = fell_at_reset | (_passes_midnight(clock_s) & ~np.isin(day, day[fell_at_reset]))
    reset_s = np.clip(times_s[1:] - (clock_s[1:] - day * DAY_S), times_s[:-1], times_s[1:])
    amounts = np.where(reset, values[1:], amounts)
    starts_s = np.where(reset, reset_s, times_s[:-1])
    odd = (amounts < 0) | (amounts > series.most_a_second * (times_s[1:] - starts_s + series.slack_s))
    odd[1:] |= (amounts[:-1] < 0) & ~reset[1:]
    lost = reset & (reset_s > times_s[:-1])
    remarks = {
        "the day's count starts again, so the time since the reading before has no data": lost,
        RESTARTED: odd,
    }
    rows = {text: series.rows[1:][where].tolist() for text, where in remarks.items()}
    return between(starts_s, times_s[1:], np.where(odd, np.nan, amounts), "daily", rows)


def between(
    starts_s: Floats, ends_s: Floats, amounts: Floats, kind: str, remarks: dict[str, list[int]]
) -> Gains:
    edges_s = np.unique(np.concatenate((starts_s, ends_s)))
    known = np.full(len(edges_s) - 1, np.nan)
    lasts = ends_s > starts_s
    known[np.searchsorted(edges_s, starts_s[lasts])] = amounts[lasts]
    return Gains(edges_s, known, kind, remarks)


def _is_even(series: EnergySeries) -> bool:
    return bool((np.abs(np.diff(series.times_s) - series.step_s) <= 0.11 * series.step_s).mean() >= 0.7)


def _month_s(series: EnergySeries) -> float | None:
    """The length of the last month, if each row is the first day of a month."""
    if series.step_s < 27 * DAY_S:
        return None
    dates = [datetime.fromtimestamp(at_s, UTC) for at_s in series.local_s.tolist()]
    firsts = series.step_s < 32 * DAY_S and all(date.day == 1 for date in dates)
    return DAY_S * monthrange(dates[-1].year, dates[-1].month)[1] if firsts else None


def _interval_kind(series: EnergySeries) -> str:
    """Whether a row's time starts or ends its interval. Within a day, that moves the energy by one step."""
    if says(series.time_heading, "end") or series.column.says("end"):
        return "interval-end"
    at_midnight = series.local_s % DAY_S == 0
    if _is_even(series) and series.step_s < 0.7 * DAY_S and not says(series.time_heading, "start"):
        ends = at_midnight[-1] and (series.local_s[0] - series.step_s) % DAY_S == 0
        return "interval-end" if ends else "interval"
    whole_days = at_midnight.all() and (series.step_s < 1.1 * DAY_S or _month_s(series))
    if says(series.time_heading, "start") or (whole_days and _is_even(series)):
        return "interval"
    raise InputError(
        f"{series.column.table.source}: {series.column} is not a running total, and its times may start or "
        "end each interval; give --energy-kind interval or interval-end"
    )


def _from_intervals(series: EnergySeries, kind: str) -> Gains:
    """In a record with even steps, a longer step is a gap."""
    times_s = series.times_s
    steps_s = np.diff(series.times_s)
    joined = steps_s <= (1.5 * series.step_s if _is_even(series) else np.inf)
    if kind == "interval":
        ends_s = np.where(joined, times_s[1:], times_s[:-1] + series.step_s)
        starts_s = times_s
        ends_s = np.append(ends_s, times_s[-1] + (_month_s(series) or series.step_s))
    else:
        starts_s = np.where(joined, times_s[:-1], times_s[1:] - series.step_s)
        starts_s = np.insert(starts_s, 0, times_s[0] - series.step_s)
        ends_s = times_s
    remarks = {"skipped, because it is more than the plant can make": series.rows[series.too_much].tolist()}
    return between(starts_s, ends_s, np.where(series.too_much, np.nan, series.values), kind, remarks)


def _the_kind(series: EnergySeries, kinds: list[str]) -> str:
    """The only one of `kinds`, if the heading does not deny it."""
    column = series.column
    if kinds == ["interval"] and column.says("counter") and not column.says("interval"):
        kinds = ["total", "interval"]
    said = {f"{ENERGY_KINDS[kind]} (--energy-kind {kind})": kind for kind in kinds}
    kind = said[column.table.the_one(said, str(column), "give the option")]
    return _interval_kind(series) if kind == "interval" else kind


def read_gains(series: EnergySeries, misfit: str) -> Gains:
    """`misfit` is the message if no way of counting gives an energy that is possible."""
    table = series.column.table
    given = table.options.kind
    if given:
        fits = series.too_much.mean() < 0.5 if given.startswith("interval") else _total_fits(series, False)
        kinds = [given] if fits or given == "daily" else []
    else:
        kinds = _kinds_that_fit(series)
    if not kinds:
        raise InputError(f"{table.source}: {series.column} {misfit}")
    kind = given or _the_kind(series, kinds)
    if kind.startswith("interval"):
        return _from_intervals(series, kind)
    return _from_total(series) if kind == "total" else _from_daily(series)
