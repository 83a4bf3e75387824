"""Dates each row of a table, from a column of dates or from columns for year, month, day and hour."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median_low

from hydroelc.readers.columns import Column, named
from hydroelc.readers.flow_record import AVERAGED_YEAR
from hydroelc.readers.spelling import (
    date_readings,
    hour_of_day,
    is_clock,
    is_date,
    is_span,
    parse_moments,
    part_number,
    starts_of,
    with_colon,
)
from hydroelc.readers.table import NoTableError, Table, listed, narrowed
from hydroelc.readers.table_finder import TIME_WORDS, names_a_quantity
from hydroelc.readers.words import says_only
from plant_model.errors import InputError

_RANGES = {"year": (1800, 2200), "month": (1, 12), "day": (1, 31), "yday": (1, 366), "minute": (0, 59)}
_PARTS = ("date", "time", *_RANGES)
_DATE_AS_NUMBER = re.compile(r"[1-6]\d{4}([.,]\d+)?|(1[89]|2[01])\d{4}(\d\d){0,4}|1\d{9}(\d{3}|\.\d+)?")
_AFTER_TIME = re.compile(r"(?<=.)(\b[A-Z]{3,4}\b|\(.*\)|\[.*\]|\b(utc|gmt|24 ?h|read|hrs|hh\W?mm)\b.*)")
_OFFSET = re.compile(r"(UTC|GMT) ?[-+] ?\d")
_DAY = timedelta(days=1)

Parts = dict[str, int]  # the column of each of _PARTS that the table has


@dataclass(frozen=True)
class Dating:
    """When each row of a table is."""

    moments: Sequence[datetime | None]  # None for a day such as 30 February
    columns: frozenset[int]  # those that hold dates and times
    averaged: bool = False  # the table names no year
    heading: str = ""  # of the columns that were read, for what it says of the zone and of start or end

    def all_real(self, table: Table) -> list[datetime]:
        if None in self.moments:
            row = self.moments.index(None)
            raise InputError(f"{table.where(row)}: is a day that does not exist; correct it")
        return [moment for moment in self.moments if moment]


def holds_dates(column: Column) -> bool:
    sample, table = column.sample, column.table
    if 2 * sum(map(is_date, sample)) > len(sample):
        return True
    timed = column.says("start", "end", *TIME_WORDS) or says_only(column.name, "time")
    unheaded = column.at == table.key and not any(table.header)
    may_be = unheaded or (timed and not names_a_quantity(column.name))
    return may_be and bool(sample and _DATE_AS_NUMBER.fullmatch(sample[0]))


def _keep_in_step(table: Table, columns: list[Column]) -> bool:
    """Whether the columns tell the same times, as an interval's start and end, or UTC and local time, do."""
    top = table.only(range(min(len(table.rows), 2000)))
    try:
        first, *others = (date_readings(top.cells(each.at), top.where, None).values() for each in columns)
    except InputError:
        return False

    def agree(ours: list[datetime], theirs: list[datetime]) -> bool:
        ours, theirs = ([moment.replace(tzinfo=None) for moment in each] for each in (ours, theirs))
        step = median_low([abs(after - before) for before, after in pairwise(ours)] or [_DAY])
        return median_low(abs(a - b) for a, b in zip(ours, theirs, strict=True)) <= max(1.1 * step, _DAY)

    return all(any(agree(ours, theirs) for ours in first for theirs in other) for other in others)


def _date_column(table: Table, dated: list[Column]) -> int:
    dated = narrowed(
        dated,
        lambda each: len(set(each.sample)) > 1,
        lambda each: not each.says("other_time"),
        lambda each: all(row[each.at :] and row[each.at] for row in table.rows.sample),
        lambda each: is_date(each.sample[0]),
    )
    if len(dated) > 1 and _keep_in_step(table, dated):
        # A river's day is the local one, so times with an offset in their heading go before UTC.
        return max(dated, key=lambda each: (len(set(each.sample)), bool(_OFFSET.search(each.name)))).at
    return table.the_one(dated, "the column of dates", "name it with --date-column").at


def _unheaded_parts(table: Table) -> Parts:
    """Columns of year, month and day without headings, known by their values."""

    def fits(parts: Parts) -> bool:
        for part, at in parts.items():
            least, most = _RANGES[part]
            sample = table.sample(at) if 0 <= at < len(table.header) - 1 else []
            if not sample or not all(re.fullmatch(r"\d{1,4}", c) and least <= int(c) <= most for c in sample):
                return False
        return True

    for at in (at for at in range(len(table.header)) if fits({"year": at})):
        ymd = {"year": at, "month": at + 1, "day": at + 2}
        orders = {
            "dmy": ymd | {"day": at - 2, "month": at - 1},
            "mdy": ymd | {"month": at - 2, "day": at - 1},
        }
        found = [
            order for order in orders if fits(orders[order]) and table.options.day_order in (None, order)
        ]
        if fits(ymd):
            return ymd
        if found:
            return orders[table.the_one(found, "the order of day and month", "give --day-order")]
        if fits({"year": at, "month": at + 1}):
            return {"year": at, "month": at + 1}
    return {}


def named_parts(table: Table) -> Parts:
    """What --date-column says: one column, or a list such as year=1,month=2."""
    wanted = table.options.date_column or ""
    pairs = [[text.strip() for text in each.partition("=")[::2]] for each in wanted.split(",")]
    if not all(part in _PARTS and name for part, name in pairs):
        pairs = [["date", wanted]]
    columns = [Column(table, at) for at in range(len(table.header))]
    return {part: named(columns, name, "--date-column").at for part, name in pairs if wanted}


def _found_parts(table: Table, dated: list[Column], headed: Parts) -> Parts:
    """Dates that never change, such as the day on which a station was built, give way to year and month."""
    written = [each for each in dated if is_date(each.sample[0]) or each.at == headed.get("month")]
    fixed = all(len(set(each.sample)) == 1 and each.at not in headed.values() for each in written)
    if (not written or (fixed and "year" in headed)) and _tell_a_date(headed):
        return headed
    unheaded = _unheaded_parts(table) if not written and not any(table.header) else {}
    return unheaded or ({"date": _date_column(table, dated)} if dated else {})


def _tell_a_date(parts: Parts) -> bool:
    return "date" in parts or "month" in parts or {"year", "yday"} <= parts.keys()


def _time_parts(table: Table, dates: int) -> Parts:
    """Clock times just after the dates, or else the column headed time or hour."""
    for at in (dates + 1, *range(len(table.header))):
        heading = _AFTER_TIME.sub("", "".join(table.header[at : at + 1]))
        beside = ("start", "end", "local", "counter")
        headed = at != dates and says_only(heading, "time", "hour", beside=beside)
        sample = table.sample(at)
        clocks = any(is_clock(cell) and (":" in cell or not is_span(cell)) for cell in sample)
        if clocks and (headed or at == dates + 1):
            return {"time": at}
        # Bare numbers may be something else, such as the seconds that a float took.
        numbers = {cell for cell in table.cells(at) if cell[:1].isdigit()} if headed else ()
        if numbers and all(map(with_colon, numbers)):
            minutes = table.headed("minute")
            return {"time": at} if minutes is None else {"time": at, "minute": minutes}
    return {}


def _whole_numbers(table: Table, parts: Parts, part: str, default: int) -> list[int]:
    """An empty cell repeats the one above, as a merged cell does."""
    if part not in parts:
        return [default] * len(table.rows)
    least, most = _RANGES[part]
    cells = table.cells(parts[part])
    known = {cell: part_number(cell) for cell in set(cells)}
    numbers: list[int] = []
    for row, cell in enumerate(cells):
        number = known[cell] if cell or not numbers else numbers[-1]
        if number is None or not least <= number <= most:
            raise InputError(f"{table.where(row)}: {cell[:40]!r} is not a {part}; write {least} to {most}")
        numbers.append(number)
    return numbers


def _real_day(year: int, month: int, day: int, yday: int = 1) -> datetime | None:
    try:
        moment = datetime(year, month, day) + (yday - 1) * _DAY
    except ValueError:
        return None
    return moment if moment.year == year else None


def _times(table: Table, parts: Parts) -> list[str]:
    """Each row's time of day, spelt with a colon."""
    cells = table.cells(parts["time"]) if "time" in parts else []
    if cells and "minute" in parts:
        minutes = _whole_numbers(table, parts, "minute", 0)
        cells = [f"{hour}.{minute:02}" for hour, minute in zip(cells, minutes, strict=True)]
    spelt = {cell: with_colon(cell) or cell for cell in set(cells)}
    for cell in filter(is_span, list(spelt)):
        spelt[cell] = "{:02}:{:02}".format(*divmod(round(60 * (hour_of_day(cell) or 0)), 60))
    return [spelt[cell] for cell in cells]


def _span(moments: list[datetime]) -> timedelta:
    walls = [moment.replace(tzinfo=None) for moment in moments]
    return max(walls) - min(walls)


def _moments(table: Table, parts: Parts, by_span: bool) -> Sequence[datetime | None]:
    times = _times(table, parts)
    if "date" not in parts:
        defaults = {"year": AVERAGED_YEAR, "month": 1, "day": 1, "yday": 1}
        moments = list(map(_real_day, *(_whole_numbers(table, parts, *each) for each in defaults.items())))
        for row, time in enumerate(times):
            if (day := moments[row]) and (hours := hour_of_day(time)):
                moments[row] = day + timedelta(seconds=round(3600 * hours))
        return moments
    cells = starts_of(table.cells(parts["date"]))
    for row, time in enumerate(times):
        if time[:1].isdigit() and ":" not in cells[row] and not re.fullmatch(r"\d{10,}", cells[row]):
            cells[row] += f" {time}"
    order = table.options.day_order
    if "day" not in parts:
        return parse_moments(cells, table.where, order, _span if by_span else None)
    months = parse_moments(cells, table.where, order, lambda firsts: sum(each.day for each in firsts))
    days = _whole_numbers(table, parts, "day", 1)
    return [_real_day(month.year, month.month, day) for month, day in zip(months, days, strict=True)]


def _counted_from(first_date: str, count: int) -> Dating:
    """A row a day from a first day, or a row a month from a first month."""
    first = parse_moments([first_date], lambda _: "--first-date")[0]
    if first_date.count("-") == 2:
        return Dating([first + row * _DAY for row in range(count)], frozenset())
    months = (divmod(12 * first.year + first.month - 1 + row, 12) for row in range(count))
    return Dating([_real_day(year, month + 1, 1) for year, month in months], frozenset())


def dating_of(table: Table, by_span: bool = False) -> Dating:
    """The date of each row. With `by_span`, an unclear day order is the one that keeps the dates closest."""
    columns = [Column(table, at) for at in range(len(table.header) if not table.parts else 0)]
    dated = list(filter(holds_dates, columns))
    headed = {part: at for part in ("year", "month", "day", "yday") if (at := table.headed(part)) is not None}
    if "yday" in headed and "year" in headed:
        headed = {part: headed[part] for part in ("year", "yday")}
    parts = table.parts or named_parts(table) or _found_parts(table, dated, headed)
    if table.options.first_date and parts:
        raise InputError(f"{table.source}: has dates of its own; leave out --first-date")
    if table.options.first_date:
        return _counted_from(table.options.first_date, len(table.rows))
    if not _tell_a_date(parts):
        headings = (
            f"; its headings are {listed(filter(None, table.header), 'and')}" if any(table.header) else ""
        )
        raise NoTableError(
            f"{table.source}: has no dates{headings[:300]}; name their columns, as in --date-column "
            "year=1,month=2,day=3, or month=2-13 for January to December across. If no row has a date, give "
            "--first-date"
        )
    days = parts.get("date", parts.get("day"))
    if days is not None and "time" not in parts and not table.parts:
        parts = parts | _time_parts(table, days)
    timed = [Column(table, at) for part, at in parts.items() if part in ("date", "time")]
    tops = [table.cells(each.at)[:100] for each in timed]
    spans = any(starts_of(top) != top or is_span(top[0]) for top in tops)
    heading = " ".join(each.name for each in timed) + (" start" if spans else "")
    taken = frozenset({*parts.values(), *headed.values(), *(each.at for each in dated)})
    return Dating(_moments(table, parts, by_span), taken, not parts.keys() & {"date", "year"}, heading)
