"""Tables with years, months, days or times across the top, unfolded to one value a row."""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from hydroelc.readers.flow_record import AVERAGED_YEAR
from hydroelc.readers.layouts import Layout
from hydroelc.readers.options import Options
from hydroelc.readers.rows import GAP, Rows
from hydroelc.readers.sheets import MAX_ROWS, MAX_TITLES, SPACES, Sheet
from hydroelc.readers.spelling import is_clock, is_date, is_number, is_value, month_number, part_number
from hydroelc.readers.table import NoTableError, Table
from hydroelc.readers.words import fold, says, says_only
from plant_model.errors import InputError

_CALENDAR = ("year", "month", "day")
_SHORT_MONTHS = re.compile(r"[je] f m a m j j a s o n d|i ii iii iv v vi vii viii ix x xi xii")
_A_YEAR = re.compile(r"(?<![a-z\d.,])(?:1[89]|20)\d\d(?![.,]?\d)")
_NOT_A_YEAR = re.compile(r"\d+[-/.]\d\d?[-/.]\d+|(?:station|gauge|no|id|area|altitude|elevation)\W+\d+")


@dataclass(frozen=True)
class _Across:
    """What runs across the top of a table."""

    part: str  # year, month, day, time or start
    labels: dict[int, str]  # by column
    quantity: str = "value"


def _months(row: list[str]) -> dict[int, str]:
    """Twelve headings from January to December are known by their places, whatever their spelling."""
    for at in range(min(len(row) - 11, 8)):
        names = [fold(cell[:20]) for cell in row[at : at + 12]]
        known = {n: month for n, name in enumerate(names, 1) if (month := month_number(name[:3]))}
        in_place = {1, 12} <= known.keys() and all(n == month for n, month in known.items())
        if (in_place and len(known) >= 6 and all(names)) or _SHORT_MONTHS.fullmatch(" ".join(names)):
            return {at + n: str(n + 1) for n in range(12)}
    return {at: str(month) for at, cell in enumerate(row) if (month := month_number(cell))}


def _numbered(row: list[str]) -> Iterator[_Across]:
    """Headings that count to 12 or 31, alone or each with the same word, as Flow01 to Flow31 do."""
    runs: dict[str, dict[int, str]] = defaultdict(dict)
    for at, cell in enumerate(row):
        if found := re.fullmatch(r"(\D{0,20}?)[ _]?(\d\d?)(\D{0,8})", cell):
            runs[f"{found[1]} {found[3]}".strip()][at] = str(int(found[2]))
    for word, run in runs.items():
        counts = list(run.values()) == [str(n + 1) for n in range(len(run))]
        if (
            counts
            and len(run) in (12, 31)
            and not says(word, "code")
            and not any(map(is_value, row[: min(run)]))
        ):
            quantity = word if says(word, "flow", "not_flow", "rain") else "value"
            yield _Across("day" if len(run) == 31 else "month", run, quantity)


def _across(row: list[str], holds: str, options: Options) -> _Across | None:
    """If the row heads a cross table. A load has times across, and a logbook has a unit and dates."""
    if given := re.search(r"month=(\d{1,3})-\d+", options.date_column or ""):
        labels = {int(given[1]) - 1 + n: str(n + 1) for n in range(12)}
        names = {row[at] for at in labels if 0 <= at < len(row) and not is_number(row[at])}
        return _Across("month", labels) if len(names) > 6 else None
    if holds == "load":
        times = {at: cell for at, cell in enumerate(row) if is_clock(cell)}
        return _Across("time", times, "load") if len(times) >= 12 and 0 not in times else None
    if holds == "logbook":
        dates = {at: cell for at, cell in enumerate(row) if is_date(cell)} if "unit" in row[1:] else {}
        return _Across("start", dates, "per interval") if len(dates) >= 2 and 0 not in dates else None
    years = {at: cell for at, cell in enumerate(row) if _A_YEAR.fullmatch(cell)}
    if len(years) >= 2 and any(says_only(cell, "month") for cell in row[: min(years)]):
        return _Across("year", years)
    months = _months(row) if len(row) >= 7 else {}
    if len(months) >= 6 and len(set(months.values())) == len(months):
        return _Across("month", months)
    runs = [each for each in _numbered(row) if min(each.labels) or says_only(row[-1], *_CALENDAR)]
    return max(runs, key=lambda each: says(each.quantity, "flow"), default=None)


def _side_parts(header: list[str], first_row: list[str], across: _Across) -> dict[str, int]:
    """The columns down the side that tell the rest of the date."""
    before = range(min(across.labels))
    parts: dict[str, int] = {}
    for at in (*before, *range(max(across.labels) + 1, len(header))):
        for part in _CALENDAR:
            annual_means = part == "year" and before and at not in before
            if part != across.part and not annual_means and says_only(header[at], part):
                parts.setdefault(part, at)
    dated = [at for at in before if is_date(first_row[at])]
    if dated and across.part == "day" and "year" not in parts:
        return {"date": dated[0]}
    down = "day" if across.part == "month" else "month"
    unnamed = [at for at in before if says_only(header[at], "date") or not (at or parts)]
    if unnamed and down not in parts:
        parts.setdefault("year" if _A_YEAR.match(first_row[unnamed[-1]]) else down, unnamed[-1])
    return parts


class _Block:
    """One cross table. A yearbook has one under the other."""

    def __init__(self, sheet: Sheet, top: int, head: int, end: int, across: _Across) -> None:
        self.sheet = sheet
        self.head = head
        self.across = across
        self.header = sheet.rows[head]
        self.titles = [" ".join(row) for row in sheet.rows.between(top, head + 1) if _is_text(row)]
        self.titles.append(" ".join(self.header[: min(across.labels)]))
        self.rows = {row: sheet.rows[row] + [""] * len(self.header) for row in range(head + 1, end)}
        first_row = next((cells for cells in self.rows.values() if any(cells[1:])), self.header)
        self.parts = _side_parts(self.header, first_row, across) if across.part in _CALENDAR else {}
        self.side = sorted({*range(min(across.labels)), *self.parts.values()})
        self._refuse_unknown_months(first_row)

    def _refuse_unknown_months(self, first_row: list[str]) -> None:
        """Where months are missing, a column of numbers next to the others may be one of them."""
        labels = self.across.labels
        if self.across.part != "month" or len(labels) == 12:
            return
        for at, name in list(enumerate(self.header))[max(min(labels) - 1, 0) : max(labels) + 2]:
            known = at in labels or at in self.parts.values() or says(name, "summary", *_CALENDAR)
            if name and not known and is_number(first_row[at]):
                raise InputError(f"{self.sheet.where(self.head)}: {_unknown_month(name)}")

    def _title_year(self) -> str:
        """The year in the nearest title, or in the sheet's name."""
        for title in [*reversed(self.titles), self.sheet.name]:
            years = set(_A_YEAR.findall(_NOT_A_YEAR.sub("", fold(title).replace("_", " "))))
            if len(years) > 1 or re.search(r"\b\d{4}[-/]\d\d\b(?![-/])", title):
                raise InputError(
                    f"{self.sheet.where(self.head)}: the title names several years; add a column headed year"
                )
            if years:
                return years.pop()
        return ""

    def _before_january(self) -> list[int | None]:
        """A table from October to September is a water year, named for the year in which it ends."""
        down = [cells[self.parts.get("month", 0)] for cells in self.rows.values()]
        labels = {"month": self.across.labels.values(), "year": down}.get(self.across.part, ())
        months = list(filter(None, map(part_number, labels)))
        if 1 not in months[1:] or months[0] == 1 or months == sorted(months, reverse=True):
            return []
        if not any(says(title, "water_year") for title in self.titles):
            raise InputError(
                f"{self.sheet.where(self.head)}: the months do not start with January, so their year is "
                "unclear; head the table 'water year' if it is named for the year in which it ends"
            )
        return [*months[: months.index(1)]]

    def _is_data(self, row: int) -> bool:
        cells = self.rows[row]
        keys = [cells[at] for part, at in self.parts.items() if part != "year" or len(self.parts) == 1]
        if any(says(cell[:80], "summary") for cell in keys or cells[:1]):
            return False
        if not self.parts:  # a row with no name is the sum of the others
            return any(is_number(cells[at]) for at in self.across.labels) and bool(cells[0] or not self.side)
        if any(part_number(key) is not None or is_date(key) for key in keys):
            return True
        numbers = sum(is_number(cells[at]) for at in self.across.labels)
        if numbers < min(6, len(self.across.labels) / 2) or any(says(cell[:80], "summary") for cell in cells):
            return False
        if keys[0] and "month" in self.parts:
            raise InputError(f"{self.sheet.where(row)}: {_unknown_month(keys[0])}")
        if keys[0][:1].isdigit():
            raise InputError(f"{self.sheet.where(row)}: {keys[0][:40]!r} is not a day or year; correct it")
        if not keys[0] and self.side[-1] > max(self.across.labels):
            raise InputError(f"{self.sheet.where(row)}: its last column is empty; mark each gap with -")
        return False

    def _labels(self, row: int, year: str) -> dict[int, str]:
        """Blanks leave no cell for a gap, so a short row is clear only if it lacks days like 30 February."""
        labels = self.across.labels
        count = len(self.sheet.rows[row]) - min(labels)
        if self.sheet.separator != SPACES or count >= len(labels) or count <= 0:
            return labels
        if self.across.part == "month" and "day" in self.parts:
            day = part_number(self.rows[row][self.parts["day"]]) or 0
            in_year = part_number(year) or AVERAGED_YEAR
            real = [month for month in labels.values() if day <= calendar.monthrange(in_year, int(month))[1]]
            if len(real) == count:
                return dict(enumerate(real, min(labels)))
        raise InputError(
            f"{self.sheet.where(row)}: has {count} values for {len(labels)} columns; mark each gap with -"
        )

    def unfolded(self) -> Iterator[tuple[int, str]]:
        """Each value's line, and its cells: those down the side, its label, itself and its year."""
        part, parts = self.across.part, self.parts
        in_title = part in ("month", "day") and parts and not parts.keys() & {"year", "date"}
        year = self._title_year() if in_title else ""
        earlier = self._before_january() if year or "year" in (part, *parts) else []
        month = ""
        for row, cells in self.rows.items():
            if in_title and not any(cells[1:]) and (part_number(cells[0]) or 0) > 1800:
                year = cells[0]  # a year on a line of its own
            elif self._is_data(row):
                year = (cells[parts["year"]] if "year" in parts else "") or year
                month = (cells[parts["month"]] if "month" in parts else "") or month
                if "month" in parts:
                    cells[parts["month"]] = month
                for at, label in self._labels(row, year).items():
                    own_year = label if part == "year" else year
                    if earlier and part_number(label if part == "month" else month) in earlier:
                        own_year = str((part_number(own_year) or 0) - 1)
                    if cells[at] or part == "time":
                        side = [cells[each] for each in self.side]
                        yield self.sheet.rows.lines[row], GAP.join([*side, label, cells[at], own_year])


def _is_text(row: list[str]) -> bool:
    return sum(map(is_number, row)) < 4


def _unknown_month(name: str) -> str:
    return (
        f"{name[:40]!r} is not a month that is known here; write 1 to 12, "
        "or add a language (docs/reference/files.md)"
    )


def unfold(sheet: Sheet, options: Options, layout: Layout) -> Table | None:
    """The sheet's cross tables as one plain table; None if there are none."""
    if not any(_across(row, layout.holds, options) for row in sheet.rows.between(0, MAX_TITLES)):
        return None
    too_many = InputError(f"{sheet.source}: has more than the limit of {MAX_ROWS:,} values; shorten it")
    if len(sheet.rows) * sheet.rows.width > 4 * MAX_ROWS:  # with flags and empty cells between them
        raise too_many
    heads = {
        row: across
        for row, cells in enumerate(sheet.rows)
        if (across := _across(cells, layout.holds, options))
    }
    bounds = zip([-1, *heads], heads, [*list(heads)[1:], len(sheet.rows)], strict=False)
    blocks = [_Block(sheet, above + 1, head, end, heads[head]) for above, head, end in bounds]
    rows = Rows(islice((each for block in blocks for each in block.unfolded()), MAX_ROWS + 1))
    first = blocks[0]
    width = len(blocks[0].side)
    if not rows:
        raise NoTableError(f"{sheet.where(first.head)}: has no values under it")
    if len(rows) > MAX_ROWS:
        raise too_many
    years = set(rows.column(width + 2))
    same_sides = all((block.side, block.parts) == (first.side, first.parts) for block in blocks)
    if not same_sides or ("" in years and len(years) > 1):
        raise InputError(f"{sheet.source}: its tables differ, or one names no year; choose one with --rows")
    columns = {part: first.side.index(at) for part, at in first.parts.items()}
    if first.across.part in _CALENDAR:
        columns[first.across.part] = width
    if any(years):
        columns["year"] = width + 2
    header = [*(first.header[at] for at in first.side), first.across.part, first.across.quantity, ""]
    titles = [" ".join(row) for at, row in enumerate(sheet.rows) if at in heads or _is_text(row)][:1000]
    return Table(sheet.source, rows, sheet.separator, header, titles, options, layout, 0, columns, width + 1)
