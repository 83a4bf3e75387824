"""Reads a load profile of any length and step, and gives its mean day and its true peak."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from hydroelc.readers.clocks import DAY_S, HOUR_S, in_order
from hydroelc.readers.columns import Column, columns_of, note_left_out
from hydroelc.readers.energy_kinds import EnergySeries, Gains, between, read_gains
from hydroelc.readers.flow_record import Floats, counted
from hydroelc.readers.load_columns import load_columns, unit_of
from hydroelc.readers.load_times import Timeline, refuse_shorter_days, timeline_of
from hydroelc.readers.options import ENERGY_KINDS, TO_W, TO_WH, Options
from hydroelc.readers.reading import read_one
from hydroelc.readers.table import Table, listed
from hydroelc.readers.words import says
from plant_model.errors import InputError

_MOST_LOAD_KW = 1e6
_CONVINCING_RISES = 20  # the energies of intervals do not rise so often in a row
_MOST_GAPS = 0.5  # share of a long record's rows


@dataclass(frozen=True)
class LoadProfile:
    """24 values, the first for the hour from midnight."""

    hourly_kw: list[float]  # the mean of all days
    hourly_peak_kw: list[float]  # the highest step of any day
    notes: list[str]  # what was read, and what was left out


def _in_order(column: Column, timeline: Timeline, values: Floats) -> tuple[np.ndarray, Floats]:
    """The rows in order of time, without repeats, and their times."""
    table = column.table
    times_s = timeline.clock_s[np.asarray(column.rows)]
    if timeline.cyclic and len(np.unique(times_s)) < 0.6 * len(times_s):
        days = np.append(0, np.cumsum(np.diff(times_s) < 0))
        if timeline.days and not np.diff(times_s).all():  # sorted by the hour, and then by the day
            names = list(map(" ".join, zip(*map(table.cells, timeline.days), strict=True)))
            days = np.unique(names, return_inverse=True)[1]
        times_s = times_s + DAY_S * days
    elif timeline.cyclic and len(times_s) > 2:
        starts_after_midnight = 0 < times_s[0] < times_s[1] <= 2 * times_s[0]
        if starts_after_midnight and times_s[-1] == 0:
            times_s[-1] = DAY_S
    rows = np.flatnonzero(~np.isin(column.rows, list(timeline.put_back)))
    clash = "gives a second load for the time of {}; keep one, or choose lines with --rows"
    rows = in_order(table, rows, times_s, values, clash)
    if len(rows) < 2:
        raise InputError(f"{table.source}: has one row; give a load for each hour of the day")
    return rows, times_s[rows]


def _intervals(times_s: Floats, timeline: Timeline) -> tuple[Floats, Floats]:
    """Starts and ends. Even rows last one step, and uneven ones to the next row, or about an hour."""
    steps_s = np.diff(times_s)
    step_s = float(np.quantile(steps_s, 0.5, method="lower"))
    if timeline.spans and steps_s.max() > 2 * steps_s.min():
        end_s = times_s[0] + DAY_S * (1 + np.ptp(times_s) // DAY_S)
        return times_s, np.append(times_s[1:], end_s)
    even = (np.abs((steps_s / step_s + 0.5) % 1 - 0.5) < 0.05).all()
    if even and step_s <= HOUR_S and HOUR_S % step_s == 0:
        times_s = times_s - times_s[0] % step_s
    ends_day = times_s[-1] % DAY_S == 0 and (times_s[0] - step_s) % DAY_S == 0
    starts = timeline.spans or (says(timeline.heading, "start") and not timeline.cyclic)
    if even and not starts and (ends_day or says(timeline.heading, "end")):
        times_s = times_s - step_s
    longest_s = step_s if even else max(1.5 * step_s, HOUR_S)
    ends_s = np.minimum(np.append(times_s[1:], times_s[-1] + step_s), times_s + longest_s)
    if even and times_s[0] % DAY_S == 0 and times_s[-1] % DAY_S == 0:
        ends_s[-1] = times_s[-1]  # the midnight that closes the last day
    return times_s, ends_s


def _from_energy(column: Column, rows: np.ndarray, times_s: Floats, kwh: Floats, timeline: Timeline) -> Gains:
    """No plant limits a load, so a counter's limit is taken from its own usual rise."""
    known = ~np.isnan(kwh)
    given = column.table.options.kind
    rates = np.diff(kwh[known]) / np.diff(times_s[known])
    rises = (rates > 0).sum()
    falls = (rates < 0).sum()
    few_falls = falls <= (0.15 * rises if np.ptp(times_s) > DAY_S else 0)
    if given in ("total", "daily") or (not given and rises >= 8 and few_falls):
        most = 30 * float(np.median(rates[rates > 0])) if rises else 1.0
        at_s = times_s[known]
        series = EnergySeries(
            column, rows[known], at_s, at_s, kwh[known], most, 0.0, timeline.heading, _CONVINCING_RISES
        )
        gains = read_gains(series, "is not a running total; give --energy-kind interval")
        if not gains.kind.startswith("interval"):
            return gains
    if given == "interval-end":
        timeline = replace(timeline, heading="end")
    starts_s, ends_s = _intervals(times_s, timeline)
    if not timeline.spans:
        lengths_s = ends_s - starts_s
        usual_s = np.median(lengths_s)
        uneven = np.zeros(len(column.rows), bool)
        uneven[rows] = (np.abs(lengths_s - usual_s) > 0.1 * usual_s) & (lengths_s > 0)
        column.refuse(
            uneven, "is the energy of an unclear time, as the steps are not even; give the load in kW"
        )
        kwh = kwh * lengths_s / usual_s
    return between(starts_s, ends_s, kwh, "interval", {})


def _values(column: Column, timeline: Timeline) -> tuple[Floats, str]:
    """In kW or kWh. A long record may have gaps, and one day may not."""
    table = column.table
    values = column.numbers()
    unit = unit_of(column, np.nan_to_num(values))
    values *= (TO_W | TO_WH)[unit] / 1000
    gaps = ~(values >= 0)
    has_empty = gaps.any() and "" in compress(table.cells(column.at), gaps)
    empty = " If an empty cell means none, give --empty zero." if has_empty else ""
    wrong = f"is not a load; write a number.{empty}"
    if unit in TO_W:
        column.refuse(values > _MOST_LOAD_KW, wrong)
    long = np.ptp(timeline.clock_s) > DAY_S or len(np.unique(timeline.clock_s)) < len(values) / 2
    if not long or gaps.mean() > _MOST_GAPS:
        column.refuse(gaps, wrong)
    values[gaps] = np.nan
    if gaps.any():
        lines = table.lines(np.flatnonzero(gaps).tolist())
        table.notes.append(f"Left out of {column}, as not a load: {lines}.{empty}")
    return values, unit


def _by_hour(table: Table, parts: Sequence[Gains], shift_s: float) -> tuple[Floats, Floats, float]:
    """The mean and the peak of the parts' sum in each hour of the day, and the days that it covers.

    Times count at which the most parts are known: all of them, or one where they take turns as tariffs do.
    """
    edges_s = np.concatenate([part.edges_s for part in parts])
    hours = np.arange((edges_s.min() + shift_s) // HOUR_S, (edges_s.max() + shift_s) / HOUR_S)
    edges_s = np.union1d(edges_s, HOUR_S * hours - shift_s)
    load_kw, known = np.zeros((2, len(edges_s) - 1))
    for part in parts:
        part_kw = part.rates_at(edges_s[:-1])
        load_kw += np.nan_to_num(part_kw)
        known += ~np.isnan(part_kw)
    counts = known == max(known.max(), 1)
    hour = ((edges_s[:-1][counts] + shift_s) // HOUR_S % 24).astype(int)
    seconds = np.diff(edges_s)[counts]
    covered_s = np.bincount(hour, seconds, 24)
    if covered_s.min() < 60:
        fix = "give all 24, 0 for no load. If an empty cell means none, give --empty zero"
        raise InputError(f"{table.source}: has no row for hour {np.argmax(covered_s < 60)}; {fix}")
    peak_kw = np.zeros(24)
    np.maximum.at(peak_kw, hour, load_kw[counts])
    if peak_kw.max() > _MOST_LOAD_KW:
        raise InputError(f"{table.source}: {peak_kw.max():g} kW is not a load; check the unit")
    return np.bincount(hour, seconds * load_kw[counts], 24) / covered_s, peak_kw, covered_s.sum() / DAY_S


def _energy_of(column: Column, timeline: Timeline) -> tuple[Gains, str]:
    """The column's load as kWh, and how it was read."""
    values, unit = _values(column, timeline)
    rows, times_s = _in_order(column, timeline, values)
    if unit in TO_W:
        starts_s, ends_s = _intervals(times_s, timeline)
        gains = between(starts_s, ends_s, values[rows] * (ends_s - starts_s) / HOUR_S, "interval", {})
        how = f"{column} in {unit}"
    else:
        gains = _from_energy(column, rows, times_s, values[rows], timeline)
        how = f"{column} as {ENERGY_KINDS[gains.kind]} in {unit}"
    if timeline.counted:
        refuse_shorter_days(column.table, timeline, values)
    return gains, how


def _profile_in(table: Table) -> LoadProfile:
    timeline = timeline_of(table)
    times = timeline.clock_s.tolist()
    if timeline.days:
        times = list(zip(times, *map(table.cells, timeline.days), strict=True))
    columns = columns_of(table, timeline.columns, times)
    chosen = load_columns(table, columns)
    note_left_out(columns, chosen)
    parts, labels = zip(*(_energy_of(column, timeline) for column in chosen), strict=True)
    steps_s = np.concatenate([np.diff(part.edges_s)[~np.isnan(part.amounts)] for part in parts])
    if not len(steps_s) or np.median(steps_s) > DAY_S / 2:
        raise InputError(f"{table.source}: has under two loads a day, which hides the peak; give each hour's")
    step_min = float(np.median(steps_s)) / 60
    mean_kw, peak_kw, days = _by_hour(table, parts, timeline.shift_s)
    if table.options.step_min and abs(step_min / table.options.step_min - 1) > 0.01:
        table.notes.append("The file has times of its own, so --load-step is not used.")
    if timeline.put_back:
        table.notes.append(f"Left out, as the hour that comes twice: {table.lines(list(timeline.put_back))}.")
    span = counted(round(days), "day") if abs(days - round(days)) < 0.05 else f"{days:.1f} days"
    read = (
        f"{Path(table.source).name}: {span} in steps of {step_min:.3g} min, from {listed(labels, 'plus')}. "
        f"The peak is {peak_kw.max():.4g} kW, and a mean day takes {mean_kw.sum():,.1f} kWh."
    )
    notes = [read, *dict.fromkeys(table.notes)]
    return LoadProfile(mean_kw.round(9).tolist(), peak_kw.round(9).tolist(), notes)


def read_load_profile(path: Path, options: Options | None = None) -> LoadProfile:
    """Raises `InputError`, naming the option that settles what is unclear."""
    return read_one(path, "load", options or Options(), _profile_in)
