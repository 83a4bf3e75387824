"""When each row of a load profile is: from dates, clock times, numbered hours or the count of rows."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo

import numpy as np

from hydroelc.readers.clocks import DAY_S, HOUR_S, local_s, second_passes, utc_s, wall_s, zone_of
from hydroelc.readers.columns import Column
from hydroelc.readers.flow_record import DAYS_A_YEAR, Floats
from hydroelc.readers.row_dates import Dating, dating_of, holds_dates, named_parts
from hydroelc.readers.spelling import hour_of_day, is_clock, is_span, month_number, with_colon
from hydroelc.readers.table import NoTableError, Table, narrowed
from hydroelc.readers.table_finder import TIME_WORDS, names_a_quantity
from hydroelc.readers.words import says_only
from plant_model.errors import InputError

_SPREADSHEET_MIDNIGHT = "1900-01-01"  # what 24:00 is, in a cell formatted as a time
_STEPS_MIN = (60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)
_UNITS_S = {"hour": HOUR_S, "hours": HOUR_S, "minute": 60, "second": 1}
_DAY_WORDS = ("date", "year", "month", "day", "season")
_LONGEST_S = 50 * 366 * DAY_S
_NO_HOUR = "is not an hour; write 0 to 23"
_STEP_FIX = "add a column of times, or give --load-step MINUTES"


@dataclass(frozen=True)
class Timeline:
    """Each row's time in seconds on the local clock, from a midnight."""

    clock_s: Floats
    columns: frozenset[int] = frozenset()  # those that tell the time
    heading: str = ""
    days: tuple[int, ...] = ()  # columns that name a day or a season
    cyclic: bool = False  # times of day only, which start again for each day
    spans: bool = False  # each row lasts until the next, as in 06-18
    counted: bool = False  # nothing but the count of rows tells the step
    put_back: frozenset[int] = frozenset()  # rows of the hour that comes twice in autumn
    shift_s: float = 0.0  # to local time, for times of day in another zone


def _dated(table: Table) -> Timeline | None:
    try:
        dating = dating_of(table, by_span=True)
    except NoTableError:
        return None
    moments = dating.all_real(table)
    zone = table.options.site_zone
    for row in (row for row, moment in enumerate(moments) if not 1800 <= moment.year <= 2200):
        raise InputError(f"{table.where(row)}: has the year {moments[row].year}; correct it")
    clock_s = wall_s(moments)
    if not (clock_s % DAY_S).any():
        return None
    stated = zone_of(table, dating, zone) or moments[0].tzinfo
    if not stated:
        return Timeline(clock_s, dating.columns, dating.heading, put_back=frozenset(second_passes(clock_s)))
    times_s = utc_s(moments, stated)
    if zone:
        clock_s = local_s(times_s, zone)
        table.notes.append(f"Its times are changed to the site's zone, {zone}.")
    else:
        table.notes.append(
            f"Its hours are those of {stated}; set `timezone` in the site file for local hours."
        )
    # A row is put back if the clock has shown its time before, at an earlier moment.
    _, first, index = np.unique(times_s, return_index=True, return_inverse=True)
    again = np.append(False, clock_s[first][1:] <= np.maximum.accumulate(clock_s[first])[:-1])
    put_back = frozenset(np.flatnonzero(again[index]).tolist())
    return Timeline(clock_s, dating.columns, dating.heading, put_back=put_back)


def _within_series(table: Table, places: Floats) -> Floats:
    """Where a column gives the same whole days of rows to each of its names, each name counts for itself."""
    for column in (Column(table, at) for at in range(len(table.header))):
        if not column.holds_numbers and not _tells_time(column):
            _, names, counts = np.unique(table.cells(column.at), return_inverse=True, return_counts=True)
            if len(counts) > 1 and np.ptp(counts) == 0 and counts[0] % 24 == 0:
                return np.argsort(np.argsort(names, kind="stable")) % counts[0] * 1.0
    return places


def _by_count(table: Table, places: Floats) -> Timeline:
    """Rows that are only counted cover a whole year, or else whole days."""
    if (np.diff(places) > 0).all():
        places = _within_series(table, places)
    count = int(places.max()) + 1
    step_min = table.options.step_min or table.layout.step_min
    if not step_min:
        days = {step: count * step // 1440 for step in _STEPS_MIN if count * step % 1440 == 0}
        steps = narrowed(days, lambda step: days[step] in (365, 366))
        said = {f"{step} minutes ({days[step]} day{'s' if days[step] > 1 else ''})": step for step in steps}
        step_min = said[table.the_one(said, f"the step of its {count:,} rows", _STEP_FIX)]
    return Timeline(places * 60 * step_min, counted=not table.options.step_min)


def refuse_shorter_days(table: Table, timeline: Timeline, values: Floats) -> None:
    """Three years of hours have as many rows as one year of 20 minutes, but repeat three times a day."""

    def repeating(rows_a_day: int) -> float:
        return float(np.nan_to_num(values).reshape(-1, rows_a_day).mean(axis=0).var())

    a_day = round(DAY_S / np.diff(np.unique(timeline.clock_s)).min(initial=DAY_S))
    days, rest = divmod(len(values), a_day)
    if rest or not repeating(a_day):
        return
    by_chance = 2 * float(np.nanvar(values)) / days if days >= DAYS_A_YEAR else 0
    for step_min in _STEPS_MIN:
        shorter = 1440 // step_min
        if shorter >= a_day or len(values) % shorter:
            continue
        if repeating(a_day) - repeating(shorter) < max(0.2 * repeating(a_day), by_chance):
            raise InputError(
                f"{table.source}: has no times, and its loads fit steps of {step_min} minutes as well as "
                f"of {1440 / a_day:g}; {_STEP_FIX}"
            )


def _is_even(values: Floats) -> bool:
    steps = np.diff(np.unique(values))
    return len(steps) > 0 and bool(np.ptp(steps) <= 0.05 * steps.min())


def _from_clocks(column: Column, cells: list[str]) -> Floats:
    spelt = {cell: with_colon(cell) or cell for cell in set(cells)} | {_SPREADSHEET_MIDNIGHT: "24"}
    hours = np.array([hour_of_day(spelt[cell]) for cell in cells], dtype=float)
    column.refuse(~(hours <= 24), _NO_HOUR)
    return np.round(hours * HOUR_S)


def _from_numbers(column: Column) -> Timeline:
    """Hours, minutes, 0730 or 7.30, or the rows' own numbers: whichever the heading and even steps allow."""
    table, step_min = column.table, column.table.options.step_min
    cells = table.cells(column.at)
    values = column.numbers()
    column.refuse(~((values >= 0) & (values < _LONGEST_S / 36)), _NO_HOUR)
    distinct = np.unique(values)
    step = float(np.diff(distinct).min(initial=np.inf))
    if not _is_even(values) or (step == 100 and distinct[0] <= 100):
        clocks = [cell.zfill(4) if distinct[-1] >= 100 else cell for cell in cells]
        if all(map(with_colon, set(clocks))) and _is_even(times_s := _from_clocks(column, clocks)):
            return Timeline(times_s)
    places = np.round((values - distinct[0]) / step)
    if column.says("half", "quarter"):
        return Timeline(places * HOUR_S / (2 if column.says("half") else 4))
    units_s = [
        unit_s for word, unit_s in _UNITS_S.items() if column.says(word) or says_only(column.name, word)
    ]
    if len(cells) <= 25 and units_s[:1] in ([], [HOUR_S]) and not step_min and not _is_even(values):
        return Timeline(_from_clocks(column, [str(value).removesuffix(".0") for value in values.tolist()]))
    if units_s:
        return Timeline(np.round(values * units_s[0]))
    numbered = step == 1 and _is_even(values)
    if numbered and not step_min and (len(distinct) < len(values) or distinct[-1] in (23, 24)):
        return Timeline(places * DAY_S / (24 if places.max() == 24 else len(distinct)))  # through each day
    if numbered or step_min:
        return _by_count(table, places)
    closed = distinct[0] or distinct[-1] in (1, 24, 1440, DAY_S)
    a_day = distinct[-1] if closed else distinct[-1] + step
    units_s = [unit_s for unit_s in (DAY_S, HOUR_S, 60, 1) if abs(a_day * unit_s / DAY_S - 1) < 0.01]
    unit_s = table.the_one(units_s, f"the unit of {column}", "head it hour or minute, or give --load-step")
    return Timeline(60 * np.round(values * unit_s / 60))


def _holds_clocks(column: Column) -> bool:
    return 2 * sum(map(is_clock, column.sample)) > len(column.sample)


def _counts_up(column: Column) -> bool:
    """As numbered rows, hours and days do, though they may start again."""
    top = Column(column.table.only(range(min(len(column.table.rows), 200))), column.at)
    steps = np.diff(top.numbers()) if column.holds_numbers else np.zeros(0)
    moves = steps[steps != 0]
    if not len(moves):
        return False
    usual = np.median(moves)
    return bool((steps > 0).all() or (np.abs(moves - usual) <= 0.05 * abs(usual)).mean() >= 0.7)


def _tells_time(column: Column) -> bool:
    """By its cells, by a heading that says nothing else, or by a heading and a count."""
    days = all(says_only(cell, "weekday") or month_number(cell) for cell in column.sample)
    if _holds_clocks(column) or (days and column.sample):
        return True
    if names_a_quantity(column.name) or column.says("load", "power"):
        return False
    words = (*TIME_WORDS, *_UNITS_S)
    if says_only(column.name, *words) or holds_dates(column):
        return True
    return column.says("season", *words) and (not column.holds_numbers or _counts_up(column))


def _standard_offset_s(zone: tzinfo) -> float:
    seasons = (datetime(datetime.now().year, month, 1, tzinfo=zone) for month in (1, 7))
    return min((moment.utcoffset() or timedelta()).total_seconds() for moment in seasons)


def _time_column(table: Table, usable: list[Column]) -> Column:
    usable = narrowed(
        usable,
        _holds_clocks,
        lambda each: each.says("hour", "hours"),
        lambda each: each.says("minute"),
        lambda each: not each.says("end"),
        lambda each: each.says(*TIME_WORDS),
        lambda each: each.says("start"),
    )
    if len(usable) == 2 and _holds_clocks(usable[0]) and usable[0].sample[1:2] == usable[1].sample[:1]:
        usable.pop()  # each interval's end
    return table.the_one(usable, "the column of times", "name it with --date-column")


def _undated(table: Table, wanted: list[Column]) -> Timeline:
    columns = [Column(table, at) for at in range(len(table.header))]
    timed = [*wanted, *filter(_tells_time, columns)]
    first = columns[table.key]
    if not timed and len(columns) > 1 and not names_a_quantity(first.name) and not first.says("load"):
        timed = list(filter(_counts_up, [first]))
    numbers = [each for each in timed if each.holds_numbers and not each.says(*_DAY_WORDS)]
    usable = wanted or [each for each in timed if each in numbers or _holds_clocks(each)]
    days = tuple(each.at for each in timed if each not in usable and not _holds_clocks(each))
    taken = frozenset(each.at for each in timed)
    if not usable:
        if any(len(set(table.cells(at))) == len(table.rows) for at in days):
            raise NoTableError(
                f"{table.source}: has no times of day, so it hides the peak; give each hour's load"
            )
        return replace(_by_count(table, np.arange(len(table.rows), dtype=np.float64)), columns=taken)
    column = _time_column(table, usable)
    if _holds_clocks(column):
        timeline = Timeline(_from_clocks(column, table.cells(column.at)))
    else:
        timeline = _from_numbers(column)
        minutes = table.headed("minute")
        if minutes is not None and minutes != column.at and timeline.clock_s.max() <= DAY_S:
            timeline = Timeline(timeline.clock_s + _from_numbers(columns[minutes]).clock_s % HOUR_S)
    stated = zone_of(table, Dating((), taken, heading=column.name), None)
    if stated and (zone := table.options.site_zone):
        table.notes.append(f"Its times are changed to standard time in the site's zone, {zone}.")
        timeline = replace(timeline, shift_s=_standard_offset_s(zone) - _standard_offset_s(stated))
    cyclic = bool(timeline.clock_s.max() <= DAY_S)
    spans = all(map(is_span, column.sample))
    return replace(timeline, columns=taken, heading=column.name, days=days, cyclic=cyclic, spans=spans)


def timeline_of(table: Table) -> Timeline:
    wanted = [Column(table, at) for at in named_parts(table).values()]
    if len(wanted) == 1 and not holds_dates(wanted[0]):
        timeline = _undated(table, wanted)
    else:
        timeline = _dated(table) or _undated(table, [])
    if np.ptp(timeline.clock_s) > _LONGEST_S:
        raise InputError(f"{table.source}: its times are over 50 years apart; correct them")
    return timeline
