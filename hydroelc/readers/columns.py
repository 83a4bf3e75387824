"""The series of values in a table, and what the file says of each: its name, its unit and its gaps."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from hydroelc.readers.flow_record import Floats
from hydroelc.readers.options import METERS
from hydroelc.readers.spelling import is_number, is_value, parse_numbers, split_unit
from hydroelc.readers.table import Table, listed, narrowed
from hydroelc.readers.table_finder import TIME_WORDS, names_a_quantity
from hydroelc.readers.units import electric_units_in, flow_units_in
from hydroelc.readers.words import fold, says, says_only, words_of
from plant_model.errors import InputError

_AN_AMOUNT = re.compile(r"(?<![\w.,/^-])\d{1,3}(?:[.,]\d+)? ?(?=[a-z])")  # in a title: intake for 30 l/s
_LEAST_ROWS_TO_VARY = 10
_MOST_SERIES = 1000
_REPEATS = 1.3  # times as many rows as there are times, which a few doubled rows do not reach

UnitsIn = Callable[[str], set[str]]


@dataclass(frozen=True, eq=False)
class Column:
    """One series of values: a column, or the rows of a column that belong to one sensor or station."""

    table: Table  # only its own rows
    at: int
    rows: Sequence[int] = ()  # their places in the whole table
    labels: tuple[str, ...] = ()  # its cells in the columns of names

    def __str__(self) -> str:
        return repr(self.name[:80]) if self.name else f"column {self.at + 1}"

    @property
    def label(self) -> str:
        return " ".join(self.labels)

    @cached_property
    def name(self) -> str:
        own = self.table.header[self.at]
        return self.label if self.label and _is_bare_value(own) else f"{self.label} {own}".strip()

    def says(self, *meanings: str) -> bool:
        return says(self.name, *meanings)

    @property
    def sample(self) -> list[str]:
        return self.table.sample(self.at)

    @property
    def holds_numbers(self) -> bool:
        return any(is_number(split_unit(cell)[0]) for cell in self.sample)

    @property
    def varies(self) -> bool:
        """A whole number that is the same in many rows is a station's number or a code."""
        sample = self.sample
        return len(sample) < _LEAST_ROWS_TO_VARY or len(set(sample)) > 1 or not sample[0].isdecimal()

    @cached_property
    def electric_units(self) -> set[str]:
        return electric_units_in(self.name)

    @cached_property
    def row_units(self) -> set[str]:
        """What follows the numbers in its cells, and what a column of units holds."""
        table = self.table
        found = {split_unit(cell)[1] for cell in set(table.cells(self.at)) if not cell[-1:].isdigit()}
        beside = [at for at, name in enumerate(table.header) if says(name, "unit") and at != self.at]
        has_unit = self.electric_units or flow_units_in(self.name)
        if beside and not any(map(is_number, table.sample(beside[0]))) and not has_unit:
            found.update(table.cells(beside[0]))
        return found - {""}

    def refuse(self, wrong: np.ndarray, cause: str) -> None:
        """Names the first cell that is `wrong`, if any is."""
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"{self.table.where(row)}: {self.table.cells(self.at)[row][:40]!r} {cause}")

    def own_units(self, units_in: UnitsIn) -> set[str]:
        """What its heading and its rows say."""
        in_rows = {unit for text in self.row_units for unit in units_in(text)}
        stated = in_rows | units_in(self.name)
        if in_rows and len(stated) > 1:
            mixed = listed(sorted(stated), "and")
            raise InputError(f"{self.table.source}: its rows mix {mixed}; convert them to one")
        return stated

    def title_units(self, units_in: UnitsIn) -> set[str]:
        """A title about the unit goes before a layout, and a layout before any other title."""
        titles = [_AN_AMOUNT.sub("x", fold(title[:500])) for title in self.table.titles]
        about_units = {unit for title in titles if says(title[:60], "unit") for unit in units_in(title)}
        layout = self.table.layout
        if layout.unit and layout.holds == "flow":
            return about_units or {layout.unit}
        return about_units or {unit for title in titles for unit in units_in(title)}

    def unit(self, stated: set[str], option: str, fix: str) -> str:
        """The user's unit, with a note if the file says another; or else the file's only one."""
        given = self.table.options.unit
        if given and stated and given not in stated:
            self.table.notes.append(f"The file says {min(stated)}, but {option} says {given}.")
        return given or self.table.the_one(sorted(stated), f"the unit of {self}", fix)

    def numbers(self, bare: Callable[[str], str] = lambda cell: split_unit(cell)[0]) -> Floats:
        """NaN for a gap. A cell is 0 if a word in it, or in its row if it is empty, says there was none."""
        table = self.table
        cells = table.cells(self.at)
        zeros: Counter[str] = Counter()
        for row in (row for row, cell in enumerate(cells) if not is_number(cell)):
            if cells[row]:
                nothing = [cells[row]] if says_only(cells[row][:40], "zero", "no_use") else []
            elif table.options.empty:
                nothing = [""] if table.options.empty == "zero" else []
            else:
                remarks = (cell for cell in table.rows[row] if cell[:1].isalpha())
                nothing = [cell for cell in remarks if says(cell[:40], "no_use")]
            zeros.update(nothing[:1])
            cells[row] = "0" if nothing else bare(cells[row])
        if zeros:
            meaning = "no flow" if table.layout.holds == "flow" else "zero"
            table.notes.append(f"Taken as {meaning}: {tally(zeros)}.")
        return np.array(parse_numbers(cells, table.where, table.options.decimal, table.separator), float)


def tally(cells: Iterable[str]) -> str:
    return ", ".join(f"{cell[:20]!r} ({count:,})" for cell, count in Counter(cells).most_common(6))


def _is_bare_value(heading: str) -> bool:
    return says_only(heading, "value") and not says(heading, "mean")


def meters_of(name: str) -> set[str]:
    """Which of the plant's meters it may be. A dump load is no consumer, and a diesel set no turbine."""
    if says(name, "other_source"):
        return set()
    found = {meter for meter in METERS if says(name, meter)}
    if "ballast" in found:
        found.discard("consumer")
    return found or ({"generated"} if says(name, "hydro") else set())


def _says_it_names(table: Table, at: int, in_turn: bool) -> bool:
    """Whether a column's heading or its cells say that it tells stations, sensors or meters apart."""
    heading = table.header[at]
    sample = table.sample(at)
    numbered = any(map(is_value, sample))
    if not sample or any(is_number(cell) and not cell.isdecimal() for cell in sample):
        return False
    if says_only(heading, "station"):
        return True
    if numbered and not (says(heading, "number") and says(heading, "series", "instrument")):
        return False
    if says_only(heading, "instrument") and not in_turn:
        cells = list(filter(None, table.cells(at)))
        changes = sum(before != after for before, after in pairwise(cells))
        if changes >= len(set(cells)):  # they count side by side, and one did not replace the other
            return True
    if says_only(heading, "instrument"):
        return any(meters_of(each) or names_a_quantity(each) or says(each, "other_source") for each in sample)
    about_rows = says(heading, "remark", "code", *TIME_WORDS)
    return says_only(heading, "series") or (all(map(meters_of, sample)) and not about_rows)


def _separates(table: Table, at: int, keys: Sequence[Hashable]) -> int:
    """How many rows the column tells apart together with `keys`, if it may be a column of names."""
    heading = table.header[at]
    sample = table.sample(at)
    numbered = any(map(is_value, sample))
    if says(heading, "remark") or (numbered and (names_a_quantity(heading) or not sample[0].isdecimal())):
        return 0
    cells = table.cells(at)
    names = set(cells)
    apart = len(set(zip(cells, keys, strict=True)))
    each_has_all_times = apart >= 0.9 * len(names) * len(set(keys))
    if len(names) > len(cells) / 2 or (not each_has_all_times and (numbered or "" in names)):
        return 0
    return apart


def _name_columns(table: Table, free: list[int], times: Sequence[Hashable], in_turn: bool) -> list[int]:
    """Those that say so, and then as few others as tell apart the rows that have the same time."""
    has_value = any(map(_is_bare_value, table.header)) or table.values is not None
    found = []
    for at in (at for at in free if _says_it_names(table, at, in_turn)):
        count = len(set(table.cells(at)) - {""})
        only_sensor = count == 1 and has_value and says_only(table.header[at], "series", "instrument")
        if only_sensor or 1 < count <= len(times) / 2:
            found.append(at)
    found = narrowed(found, lambda at: not _is_constant(table, at))[:1]
    while True:
        keys = list(zip(times, *map(table.cells, found), strict=True)) if found else times
        distinct = len(set(keys))
        others = [at for at in free if at not in found and len(keys) > _REPEATS * distinct]
        apart = {at: _separates(table, at, keys) for at in others}
        if max(apart.values(), default=0) <= _REPEATS * distinct:
            return found
        found.append(max(apart, key=lambda at: (apart[at], not says(table.header[at], "code", "unit"))))


def _names_one_station(table: Table, at: int) -> bool:
    return says_only(table.header[at], "station") and len(table.rows) > 1 and _is_constant(table, at)


def _is_constant(table: Table, at: int) -> bool:
    return len(set(table.sample(at))) <= 1


def columns_of(
    table: Table, taken: Collection[int], times: Sequence[Hashable], in_turn: bool = False
) -> list[Column]:
    """Every series in the table, apart from the `taken` columns. `times` has one for each row. With
    `in_turn`, instruments whose names say nothing measure the same thing on different days."""
    free = [at for at in range(len(table.header)) if at not in taken]
    naming = _name_columns(table, [at for at in free if at != table.values], times, in_turn)
    holding = [at for at in free if at not in naming and not _names_one_station(table, at)]
    if table.values is not None:
        holding = [table.values]
    if not naming:
        return [Column(table, at, range(len(table.rows))) for at in holding]
    groups = defaultdict(list)
    for row, labels in enumerate(zip(*map(table.cells, naming), strict=True)):
        groups[labels].append(row)
    if len(groups) > _MOST_SERIES:
        raise InputError(f"{table.source}: has {len(groups):,} series; name one's lines with --rows")
    holding = narrowed(holding, lambda at: _is_bare_value(table.header[at]))
    holding = narrowed(holding, lambda at: not _is_constant(table, at))
    parts = {labels: table.only(rows) for labels, rows in groups.items()}
    return [Column(part, at, groups[labels], labels) for labels, part in parts.items() for at in holding]


def named(columns: Sequence[Column], name: str, option: str) -> Column:
    """The series that a user names by its heading, its sensor or its column's number."""
    table = columns[0].table
    words = " ".join(words_of(name))
    ways: tuple[Callable[[Column], bool], ...] = (
        lambda each: fold(name) in (fold(each.name), fold(each.label), fold(table.header[each.at])),
        lambda each: words == " ".join(words_of(each.name)),
        lambda each: name == str(each.at + 1),
        lambda each: not name.isdecimal() and f" {words} " in f" {' '.join(words_of(each.name))} ",
        lambda each: name in re.split(r"[\W_]", each.name),
    )
    for way in ways:
        if found := narrowed(filter(way, columns), lambda each: each.holds_numbers):
            return table.the_one(found, repr(name[:60]), f"give {option} the whole name or the number")
    choices = listed(narrowed(columns, lambda each: each.holds_numbers))
    raise InputError(f"{table.source}: has no column {name[:60]!r}; {option} takes {choices}")


def may_be_electric(columns: Sequence[Column], *other_meanings: str) -> list[Column]:
    """Those with a unit of power or energy, or no word of another quantity. A without B is amperes."""
    lettered = any("b" in words_of(each.name) for each in columns)

    def is_other(column: Column) -> bool:
        amperes = re.search(r"(?<!meter )\ba\b", " ".join(words_of(column.name))) and not lettered
        price = says_only(column.name, "tariff")
        return bool(amperes) or price or column.says("not_electric", "flow", *other_meanings)

    return [each for each in columns if each.electric_units or not is_other(each)]


def note_left_out(columns: Iterable[Column], used: Sequence[Column]) -> None:
    others = [each for each in columns if each not in used and each.holds_numbers and each.varies]
    if others:
        used[0].table.notes.append(f"Read {listed(used, 'and')}. Left out: {listed(others, 'and')}.")
