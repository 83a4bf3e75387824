"""From a file to its tables: the sheets, the chosen lines, the layout, and then the plain rule."""

import gc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from hydroelc.readers.cross_tables import unfold
from hydroelc.readers.layouts import layout_of
from hydroelc.readers.options import Options
from hydroelc.readers.rows import GAP, Rows
from hydroelc.readers.sheets import Sheet, read_sheets, sheet_names
from hydroelc.readers.spelling import is_number
from hydroelc.readers.table import NoTableError, Table
from hydroelc.readers.table_finder import is_data, table_in
from hydroelc.readers.words import words_of
from plant_model.errors import InputError

Found = TypeVar("Found")


def _chosen_lines(sheet: Sheet, wanted: tuple[range, ...]) -> Sheet:
    """The text above them stays, since it holds the headings and may name the unit."""
    first = min(each.start for each in wanted)
    kept = [
        row
        for row, line in enumerate(sheet.rows.lines)
        if any(line in each for each in wanted) or (line < first and not is_data(sheet.rows[row]))
    ]
    return replace(sheet, rows=sheet.rows.only(kept))


def _cells(table: Table, heading: str) -> list[str]:
    """A column that a layout names. One that the file lacks is empty."""
    names = [words_of(name) for name in table.header]
    return table.cells(names.index(words_of(heading)) if words_of(heading) in names else len(names))


def _preferred(table: Table) -> Table:
    """Of rows with the same station and date, those with the cells that the layout prefers."""
    keys = [table.cells(at) for at in (*table.parts.values(), table.key, table.headed("station") or 0)]
    tests = [[cell == best for cell in _cells(table, name)] for name, best in table.layout.prefer.items()]
    ranked = list(zip(zip(*keys, strict=True), zip(*tests, strict=True), strict=True))
    best = dict(sorted(ranked))
    dropped = [row for row, (key, rank) in enumerate(ranked) if rank < best[key]]
    if dropped:
        table.notes.append(f"Left out, as the same days also have better data: {table.lines(dropped)}.")
    return table.only(row for row, (key, rank) in enumerate(ranked) if rank == best[key])


def _filled(table: Table, heading: str, spare: str) -> Table:
    """The column's gaps, which are empty or negative, take their values from the spare column."""
    rows = [cells + [""] * (len(table.header) - len(cells)) for cells in table.rows]
    for at in (at for at, name in enumerate(table.header) if words_of(name) == words_of(heading)):
        for cells, value in zip(rows, _cells(table, spare), strict=True):
            if not is_number(cells[at]) or cells[at].startswith("-"):
                cells[at] = value
    return replace(table, rows=Rows(zip(table.rows.lines, map(GAP.join, rows), strict=True)))


def _table_of(sheet: Sheet, holds: str, options: Options) -> Table:
    if options.rows:
        sheet = _chosen_lines(sheet, options.rows)
    layout = layout_of(sheet, holds, options.layout)
    unsaid = {name: value for name, value in layout.options().items() if not getattr(options, name)}
    options = replace(options, **unsaid)
    table = unfold(sheet, options, layout) or table_in(sheet, options, layout)
    if layout.headings:
        table = replace(table, header=[*layout.headings, *table.header[len(layout.headings) :]])
    for heading, wanted in layout.keep.items():
        table = table.only(row for row, cell in enumerate(_cells(table, heading)) if cell == wanted)
        if not table.rows:
            raise InputError(f"{table.source}: {layout.none_kept}")
    if not options.columns:
        for heading, spare in layout.fill.items():
            table = _filled(table, heading, spare)
    return _preferred(table) if layout.prefer else table


def read_each(
    path: Path, holds: str, options: Options, read: Callable[[Table], Found]
) -> list[tuple[Sheet, Found]]:
    """What `read` makes of each sheet's table. It passes over a sheet by raising `NoTableError`."""
    found, failures = [], []
    was_collecting = gc.isenabled()
    gc.disable()  # rows hold no cycles, and searching them for some takes a third of the time
    try:
        for sheet in read_sheets(path, options.sheet):
            try:
                found.append((sheet, read(_table_of(sheet, holds, options))))
            except NoTableError as error:
                failures.append(error)
    except MemoryError:
        raise InputError(f"{path}: is too large for this computer's memory; shorten it") from None
    finally:
        if was_collecting:
            gc.enable()
    if not found:
        raise failures[0]
    return found


def read_one(path: Path, holds: str, options: Options, read: Callable[[Table], Found]) -> Found:
    """What `read` makes of the only sheet that it accepts. Raises `InputError`."""
    found = read_each(path, holds, options, read)
    if len(found) > 1:
        names = sheet_names([sheet for sheet, _ in found])
        raise InputError(f"{path}: has a table on each of the sheets {names}; choose one with --sheet")
    return found[0][1]
