"""Numbers and dates as people spell them. A column settles its own spelling, or is refused."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from math import isfinite

from hydroelc.readers.options import DAY_ORDERS
from hydroelc.readers.words import fold, months, says_only
from plant_model.errors import InputError

Where = Callable[[int], str]  # a cell's place in its column, to the file and line for a message

_LONGEST_CELL = 64  # no number or date is longer, and the patterns below stay quick
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ,.'\u2019])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?")
_QUANTITY = re.compile(r"([-+]?[\d.,](?:[\d., ]*\d)?) ?([^\W\d_].{0,11}|\u00b0 ?\w?)")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be one and a bit, or over a thousand
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[\s,_]+(?:at )?)(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[ap]\.?m))"
    r" ?(?:([ap])\.? ?m\.?)? ?(z|utc|gmt)? ?(?:([-+])(\d{1,2}):?(\d\d)?)?$"
)
_HOUR = r"\d{1,2}(?:[:h.]\d\d(?::00)?|h)? ?(?:[ap]m)?"
_HOUR_RANGE = re.compile(rf"({_HOUR}) ?(?:[-\u2013~]|to|(?<= )[a-z]{{1,5}} ) ?{_HOUR}")
_BARE_CLOCK = re.compile(r"(2[0-4]|[01]?\d)(?:[.,]?([0-5]\d))?(?: ?(?:h|hrs|uhr)|( ?[ap]\.?m\.?))?")
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-/._ ]) ?(\d{1,2}) ?[-/._ ] ?(\d{1,4})\.?")
_WITH_SIGNS = re.compile(r"(\d{4})[^!-~]+(\d\d?)[^!-~]+(?:(\d\d?)[^!-~]*)?")  # as in Chinese or Korean
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)([01]\d)([0-3]\d)?")
_YEAR_MONTH = re.compile(r"(\d{4})(?:[-/]|-?m)(\d{1,2})|(\d{1,2})[-/](\d{4})")
# What stands between the two ends of an interval: a sign, or a short word in any language.
_UNTIL = re.compile(r"\s(?:-|[^\W\d]{1,5})\s(?=\d)|\s?[\u2013\u2014~]\s?|(?<=:\d\d)z?[-/](?=\d+[-/.]\d)")
_COMPACT_WITH_TIME = re.compile(
    r"((?:1[89]|2[01])\d\d[01]\d[0-3]\d)[t/_ -]?([0-2]\d)([0-5]\d)?([0-5]\d)?(z|[-+]\d\d:?\d\d)?"
)
_OTHER_CLOCK = re.compile(  # 14/03/2025 09.30, 2025-03-14-09-30 and 14Mar2025:09:30
    r"(\d{1,4}[-/._]\d\d?[-/._]\d{1,4}|\d\d[a-z]{3}\d{4})"
    r"[-t_ :]([0-2]\d)[-.:]([0-5]\d)(?:[-.:]([0-5]\d))?(z)?"
)
_UNIX_TIME = re.compile(r"1[0-9]{9}([0-9]{3}|\.[0-9]+)?")  # in seconds or milliseconds
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[-+]\d\d:\d\d)?)?")

Ymd = tuple[int, int, int]
Best = Callable[[list[datetime]], timedelta | int]


def month_number(cell: str) -> int | None:
    """1 to 12 for a month's name or its abbreviation."""
    return months().get(fold(cell).rstrip("."))


def part_number(cell: str) -> int | None:
    """A year, month or day: a whole number, which may have its sign in another script, or a month's name."""
    digits = re.fullmatch(r"(\d{1,4})(?:[.,]0*|[^\x00-\x7f].?)?", cell)
    return int(digits[1]) if digits else month_number(cell)


def is_number(cell: str) -> bool:
    cell = cell if cell.isascii() else fold(cell)
    return len(cell) <= _LONGEST_CELL and bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def split_unit(cell: str) -> tuple[str, str]:
    """`12.5 kW` as `12.5` and `kW`. Any other cell comes back whole, with no unit."""
    found = _QUANTITY.fullmatch(cell) if len(cell) <= _LONGEST_CELL and not is_number(cell) else None
    return (found[1], found[2]) if found and is_number(found[1]) else (cell, "")


def is_date(cell: str) -> bool:
    """Shaped like a date, with or without a time. A bare number is not."""
    return len(cell) <= _LONGEST_CELL and not is_number(cell) and bool(_readings(_split_clock(cell)[0]))


def is_clock(cell: str) -> bool:
    """A time of day, or a span of hours such as 18-19."""
    return len(cell) <= _LONGEST_CELL and bool(_CLOCK.match(fold(cell)) or is_span(cell))


def is_value(cell: str) -> bool:
    """A number, date, time or month, as against a name or a remark."""
    return is_number(cell) or is_date(cell) or is_clock(cell) or month_number(cell) is not None


def is_span(cell: str) -> bool:
    """A span of hours such as 18-19."""
    return len(cell) <= _LONGEST_CELL and bool(_HOUR_RANGE.fullmatch(fold(cell)))


def with_colon(cell: str) -> str | None:
    """A time of day written as 7, 7h, 7.30 or 0730, respelt as 7:00 or 7:30."""
    found = _BARE_CLOCK.fullmatch(fold(cell[:_LONGEST_CELL]))
    return f"{found[1]}:{found[2] or '00'}{found[3] or ''}" if found else None


def _number(cell: str) -> tuple[float | None, str]:
    """A cell that can be read one way only, and the decimal mark that it shows."""
    if len(cell) > _LONGEST_CELL:
        return None, ""
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", ".")), re.sub("[^.,]", "", cell)
    grouped = _GROUPED.fullmatch(cell)
    if not grouped:
        return None, ""
    whole, group_mark, mark, fraction = grouped.groups("")
    other_mark = {",": ".", ".": ","}.get(group_mark, "")
    return float(f"{whole.replace(group_mark, '')}.{fraction}"), mark or other_mark


def _customary_mark(cells: Sequence[str], mark: str, separator: str) -> str:
    """Whether `mark`, always before three digits, must be the decimal mark in a file with this separator."""
    if mark == "." and separator != ";":
        return mark
    hundreds = any(len(cell) == 3 and cell.isdigit() for cell in cells)  # 987 beside 1.234
    return mark if separator == ";" and not hundreds else ""


def parse_numbers(
    cells: Sequence[str], where: Where, decimal: str | None = None, separator: str = ","
) -> list[float | None]:
    """A column's numbers, with None for any other cell. `decimal` counts only if the column shows no mark."""
    cells = [cell if cell.isascii() else fold(cell) for cell in cells]
    values: dict[str, float | None] = {}
    marks = set()
    unsettled = []
    for cell in dict.fromkeys(cells):
        if _EITHER.fullmatch(cell):
            unsettled.append(cell)
            continue
        value, mark = _number(cell)
        values[cell] = value if value is not None and isfinite(value) else None
        if value is None or value > -99:  # a marker such as -999.0 may be pasted in from anywhere
            marks.add(mark)
    marks.discard("")
    if decimal and len(marks) != 1:
        marks = {"," if decimal == "comma" else "."}
    elif not marks:
        marks = {_customary_mark(cells, mark, separator) for mark in {cell[-4] for cell in unsettled}}
    if unsettled and marks not in ({"."}, {","}):
        cell = unsettled[0]
        raise InputError(
            f"{where(cells.index(cell))}: {cell!r} may be {float(cell.replace(',', '.')):g} or "
            f"{cell.replace(cell[-4], '')}; name the decimal mark with --decimal point or --decimal comma"
        )
    for cell in unsettled:
        values[cell] = float(cell.replace(cell[-4], "." if cell[-4] in marks else ""))
    return [values[cell] for cell in cells]


def _start_of(cell: str) -> str:
    """The first time of a cell that holds both ends of an interval. Any other cell comes back whole."""
    for until in _UNTIL.finditer(cell.lower()):
        start = cell[: until.start()]
        end = cell[until.end() :].partition(" (")[0]
        both_timed = ":" in start and is_clock(end)
        if both_timed or (is_date(start) and is_date(end)):
            return start + "Z" * until[0].startswith("z")
    return cell


def starts_of(cells: list[str]) -> list[str]:
    """A column without the ends of its intervals. No zone has three offsets, so -07:00 is then an end."""
    if len({cell[-6:] for cell in cells[:100] if re.search(r":\d\d-\d\d:\d\d$", cell)}) > 2:
        return [cell[:-6] for cell in cells]
    return list(map(_start_of, cells)) if _start_of(cells[0]) != cells[0] else cells


def _split_clock(cell: str) -> tuple[str, re.Match[str] | None]:
    text = fold(_start_of(cell) if len(cell) > 20 else cell)
    if compact := _COMPACT_WITH_TIME.fullmatch(text) or _OTHER_CLOCK.fullmatch(text):
        day, hour, minute, second, zone = compact.groups("")
        text = f"{day} {hour}:{minute or '00'}:{second or '00'}{zone}"
    clock = _CLOCK.search(text) if ":" in text or "m" in text[-2:] or "h" in text[-3:] else None
    return (text[: clock.start()], clock) if clock else (text, None)


@lru_cache(maxsize=256)
def _year(digits: str) -> int:
    """A two-digit year is the latest such year that is not beyond the next one."""
    if len(digits) != 2:
        return int(digits) if len(digits) == 4 else 0
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100


def _named_month_readings(text: str) -> dict[str, Ymd]:
    words = re.findall(r"[^\W\d]+|\d+|[^-\s,./']", re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b", "", text))
    words = [word for word in words if word in months() or not says_only(word, "weekday", "filler")]
    numbers = [word for word in words if word.isdecimal()]
    names = [word for word in words if not word.isdecimal()]
    month = months().get(names[0]) if len(names) == 1 else None
    if not month or len(numbers) not in (1, 2):
        return {}
    if len(numbers) == 1:
        # 12-Jan is a day without a year, whereas Jan-12 is how spreadsheets show a month.
        is_year = len(numbers[0]) == 4 or (len(numbers[0]) == 2 and words[1] == numbers[0])
        return {"": (_year(numbers[0]), month, 1)} if is_year else {}
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return {"": (_year(year), month, int(day))}


@lru_cache(maxsize=256)
def _readings(text: str) -> dict[str, Ymd]:
    """Year, month and day under each day order that fits the spelling; under "" if the order is plain."""
    if found := _THREE_NUMBERS.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            return {"": (int(first), int(second), int(third) or 1)}  # GRDC gives a month the day 00
        year = _year(third)
        readings = {"dmy": (year, int(second), int(first)), "mdy": (year, int(first), int(second))}
        if len(first) == 2 and len(third) <= 2:
            readings["ymd" if mark == "-" else "ymd if told"] = (_year(first), int(second), int(third))
        return readings
    if found := _COMPACT.fullmatch(text) or _WITH_SIGNS.fullmatch(text):
        return {"": (int(found[1]), int(found[2]), int(found[3] or 1))}
    if found := _YEAR_MONTH.fullmatch(text):
        return {"": (int(found[1] or found[4]), int(found[2] or found[3]), 1)}
    return _named_month_readings(text)


def _at_clock(day: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, fraction, half, utc, sign, offset_h, offset_min = clock.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    since_midnight = timedelta(hours=hours, minutes=int(minute or 0), seconds=float(f"0{second}.{fraction}"))
    if since_midnight > timedelta(days=1) or max(minute, second) > "59" or (half and int(hour) > 12):
        raise ValueError("no such time")
    if sign or utc:
        offset = timedelta(hours=int(offset_h or 0), minutes=int(offset_min or 0))
        day = day.replace(tzinfo=_zone(-offset if sign == "-" else offset))
    return day + since_midnight


@lru_cache(maxsize=2048)
def hour_of_day(cell: str) -> float | None:
    """Hours since midnight of a time, or of the start of a span of hours."""
    text = fold(cell)[:_LONGEST_CELL]
    if span := _HOUR_RANGE.fullmatch(text):
        text = span[1].strip().replace(".", ":")
    if text.rstrip("h").isdecimal():
        return float(text.rstrip("h"))
    clock = _CLOCK.search(text)
    try:
        moment = _at_clock(_SPREADSHEET_EPOCH, clock).replace(tzinfo=None) if clock else None
    except ValueError:
        return None
    return (moment - _SPREADSHEET_EPOCH) / timedelta(hours=1) if moment else None


def _moments(cell: str) -> dict[str, datetime]:
    """The real moments that a cell can mean, keyed as `_readings` keys them."""
    if len(cell) > _LONGEST_CELL:
        return {}
    text, clock = _split_clock(cell)
    readings = _readings(text)
    moments = {}
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's count of days, 1927 to 2091
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
        if not clock:
            return {"": moment}
        readings = {"": (moment.year, moment.month, moment.day)}
    for order, (year, month, day) in readings.items():
        try:
            midnight = datetime(year, month, day)
            moments[order] = _at_clock(midnight, clock) if clock else midnight
        except (ValueError, OverflowError):
            continue
    return moments


@lru_cache(maxsize=256)
def _zone(offset: timedelta) -> timezone:
    return timezone(offset)


def _sharing_its_zone(moment: datetime) -> datetime:
    """A zone of its own would triple the memory that a time takes."""
    return moment.replace(tzinfo=_zone(offset)) if (offset := moment.utcoffset()) else moment


def _wrong_date(where: str, cell: str, day_order: str | None) -> InputError:
    if not _moments(cell):
        return InputError(f"{where}: {cell[:40]!r} is not a date; write it as 2024-03-29")
    cause = f"--day-order {day_order}" if day_order else "the day order of the dates above it"
    return InputError(f"{where}: {cell!r} does not fit {cause}; correct it, or give the right --day-order")


def date_readings(cells: Sequence[str], where: Where, day_order: str | None) -> dict[str, list[datetime]]:
    """A column's moments under each day order that fits all of it."""
    if all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError):  # 24:00, the day 00 and wrong dates are left for below
            return {"": list(map(_sharing_its_zone, map(datetime.fromisoformat, cells)))}
    if all(map(_UNIX_TIME.fullmatch, cells)) and not all(map(_moments, cells)):
        return {"": [datetime.fromtimestamp(int(cell[:10]), UTC) for cell in cells]}
    readings: dict[str, list[datetime]] = {order: [] for order in ([day_order] if day_order else DAY_ORDERS)}
    for row, cell in enumerate(cells):
        moments = _moments(cell)
        if day_order == "ymd" and "ymd if told" in moments:
            moments["ymd"] = moments["ymd if told"]
        if "" not in moments and not readings.keys() <= moments.keys():
            readings = {order: each for order, each in readings.items() if order in moments}
            if not readings:
                raise _wrong_date(where(row), cell, day_order)
        for order, each in readings.items():
            each.append(moments.get("") or moments[order])
    return readings


def parse_moments(
    cells: Sequence[str], where: Where, day_order: str | None = None, best: Best | None = None
) -> list[datetime]:
    """A column's dates or dates and times. One with an offset is aware; a month is its first day.
    Where several day orders give real dates, the reading with the least `best` is taken."""
    readings = date_readings(cells, where, day_order)
    first, *others = readings.values()
    if best:
        return min(first, *others, key=best) if others else first
    for other in others:
        if other != first:
            row = next(row for row, moment in enumerate(first) if moment != other[row])
            meanings = (f"{each[row]:%d %B %Y} (--day-order {order})" for order, each in readings.items())
            raise InputError(f"{where(row)}: {cells[row]!r} may be {' or '.join(meanings)}; give the option")
    return first
