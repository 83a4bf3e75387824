"""Reads a river's flows from a file, in the user's layout or an agency's."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from hydroelc.readers.clocks import DAY_S, in_order, second_passes, wall_s
from hydroelc.readers.columns import Column, columns_of, named, note_left_out, tally
from hydroelc.readers.flow_record import DAYS_A_YEAR, Floats, FlowRecord, counted
from hydroelc.readers.options import TO_M3S, Options
from hydroelc.readers.reading import read_each
from hydroelc.readers.row_dates import dating_of
from hydroelc.readers.sheets import Sheet, sheet_names
from hydroelc.readers.spelling import is_number, split_unit
from hydroelc.readers.table import NoTableError, Table, listed, narrowed
from hydroelc.readers.units import flow_units_in, names_other_flow_unit, spellings
from hydroelc.readers.words import fold, says, says_only
from plant_model.errors import InputError

_MOST_FLOW_M3S = 400_000.0  # above the Amazon in flood
_NINES = (9999.0, 99999.0, 999999.0, 9999.9, 9999.99, 999.9, 999.99, 999.0)
_NUMBER_START = re.compile(r"[-+.,]?\d")
_FLAGGED = re.compile(r"(?:[eE<>~] ?)?([\d., ]*\d) ?(?:[ABEPRaep*]|\([A-Za-z]\))?")  # e12.5, 12.5 B


def _bare(cell: str) -> str:
    """The cell without a quality flag or a unit of flow."""
    if found := _FLAGGED.fullmatch(cell[:40]):
        return found[1]
    number, unit = split_unit(cell)
    return number if flow_units_in(unit) else cell


def _says_flow(text: str) -> bool:
    return bool(flow_units_in(text)) or says(text, "flow")


def _may_be_flow(column: Column) -> bool:
    is_other = column.says("not_flow", "rain", "code", "load") or column.electric_units
    return bool(flow_units_in(column.name)) or not is_other


def _check_quantity(column: Column) -> None:
    """The nearest text that names a quantity counts: the heading, the unit, a cell that all rows share, or a
    title. Only a user who names both the column and its unit overrules it, and is then warned."""
    table, options = column.table, column.table.options
    samples = [
        table.sample(at) for at, name in enumerate(table.header) if not says(name, "station", "remark")
    ]
    shared = [cells[0] for cells in samples if cells == cells[:1] * len(table.rows.sample) and cells]
    titles = [table.layout.unit or "", *table.titles]
    about_values = [title for title in titles if says(title[:30], "series", "unit")]
    for texts in ([column.name], sorted(column.row_units), shared, about_values, titles):
        others = [text for text in texts if says(text, "not_flow", "rain") or says_only(text, "not_flow")]
        if any(map(_says_flow, texts)):
            return
        if others and options.unit and (options.columns or others[0] in titles):
            table.notes.append(f"The file says {others[0][:80]!r}, but {column} is read as flows.")
            return
        if others:
            raise NoTableError(
                f"{table.source}: has no column of flows, as it says {others[0][:80]!r}; get the river's "
                "discharge, or correct the file's heading"
            )


def _flow_column(table: Table, columns: list[Column]) -> Column:
    if table.options.columns and columns:
        chosen = {named(columns, name, "--flow-column"): None for name in table.options.columns}
        return table.the_one(chosen, "the flow", "give --flow-column once")
    filled = [each for each in columns if any(is_number(_bare(cell)) for cell in each.sample)]
    if not filled:
        raise NoTableError(f"{table.source}: has no column of flows; no column holds numbers")
    likely = list(filter(_may_be_flow, filled))
    if not likely:
        raise NoTableError(f"{table.source}: has no column of flows, but only {listed(filled, 'and')}")
    likely = narrowed(
        likely,
        lambda each: _says_flow(each.name) or any(map(flow_units_in, each.row_units)),
        lambda each: each.says("mean") and _says_flow(each.name),
        lambda each: each.says("value"),
        lambda each: each.varies or each.name,
    )
    if len({each.label for each in likely}) > 1:
        stations = ", ".join(dict.fromkeys(each.label for each in likely))[:200]
        raise InputError(f"{table.source}: holds the stations {stations}; name one with --flow-column")
    return table.the_one(likely, "the flow", "name it with --flow-column")


def _unit(column: Column, one_a_day: bool) -> str:
    table = column.table
    stated = column.own_units(flow_units_in)
    if one_a_day and re.search(rf"(?<![a-z]){spellings('ML')}[)\]]?$", fold(column.name)):
        return column.unit({"ML/day"}, "--flow-unit", "")  # a volume for each day
    others = list(filter(names_other_flow_unit, (column.name, *sorted(column.row_units))))
    if not stated:
        others += [text for text in sorted(column.row_units) if len(text) > 1]  # one letter is a flag
        stated = column.title_units(flow_units_in)
    if not stated:
        others += [title for title in table.titles if says_only(title.rpartition(" ")[0], "unit")]
    if others:
        if not table.options.unit:
            raise InputError(
                f"{table.source}: {others[0][:40]!r} is not in {listed(TO_M3S)}; if it is a flow, convert it "
                "or spell its unit so"
            )
        stated = {repr(others[0][:40])}
    fix = f"if it holds flows, give --flow-unit {listed(TO_M3S)}"
    return column.unit(stated, "--flow-unit", fix)


def _values(column: Column) -> Floats:
    """The column's flows, with NaN for a gap."""
    table = column.table
    values = column.numbers(_bare)
    cells = table.cells(column.at)
    starts_as_number = [bool(_NUMBER_START.match(cell)) for cell in cells]
    column.refuse(np.isnan(values) & starts_as_number, "is not a number; correct it or empty it")
    values[values < 0] = np.nan
    nines = np.isin(values, _NINES)
    ordinary = values[~nines & ~np.isnan(values)]
    values[nines & (values > 3 * ordinary.max(initial=0))] = np.nan  # a marker, unless the river runs so high
    if markers := [cells[row] for row in np.flatnonzero(np.isnan(values)) if cells[row]]:
        table.notes.append(f"Left out as missing: {tally(markers)}.")
    return values


def _valid_rows(
    table: Table, moments: Sequence[datetime | None], values: Floats
) -> tuple[np.ndarray, Floats]:
    """The rows that have a flow, without repeats, and their times."""
    times_s = wall_s([moment or datetime.min for moment in moments])
    real = np.array([bool(moment and 1800 <= moment.year <= 2200) for moment in moments])
    for row in np.flatnonzero(~real & (values > 0)).tolist():  # some tables pad short months with zeros
        raise InputError(f"{table.where(row)}: has a flow on a day that does not exist; correct the date")
    rows = np.flatnonzero(real & ~np.isnan(values))
    if not len(rows):
        raise InputError(f"{table.source}: holds no valid flow")
    times_s[list(second_passes(times_s))] += 0.5
    rows = in_order(
        table, rows, times_s, values, "gives a second, different flow for the time of {}; keep one"
    )
    return rows, times_s[rows]


def _record_in(table: Table) -> FlowRecord:
    dating = dating_of(table)
    one_a_day = len({moment and moment.toordinal() for moment in dating.moments}) == len(table.rows)
    columns = columns_of(table, dating.columns, dating.moments, one_a_day and not table.options.columns)
    column = _flow_column(table, columns)
    _check_quantity(column)
    note_left_out(columns, [column])
    values = _values(column)
    rows, times_s = _valid_rows(column.table, [dating.moments[row] for row in column.rows], values)
    days, index, counts = np.unique((times_s // DAY_S).astype(int), return_inverse=True, return_counts=True)
    unit = _unit(column, one_a_day=counts.max() == 1 and 1 in np.diff(days))
    values *= TO_M3S[unit]
    column.refuse(values > _MOST_FLOW_M3S, f"{unit} is more than any river; correct it")
    if counts.max() > 1:
        table.notes.append(f"{counted(len(rows), 'reading')} were averaged to daily means.")
    if len(days) > 2 and np.diff(days).min() >= DAYS_A_YEAR:
        raise InputError(
            f"{table.source}: has one flow a year, which hides the dry season; give monthly flows"
        )
    flow_m3s = np.bincount(index, values[rows]) / counts
    dates = days.astype("datetime64[D]")
    record = FlowRecord(dates, flow_m3s, "day", table.source, unit, dating.averaged, tuple(table.notes))
    months = np.unique(dates.astype("datetime64[M]"))
    if len(months) == len(days) and np.diff(days).max(initial=0) >= 28:
        return replace(record, dates=months.astype("datetime64[D]"), step="month")
    return record


def _joined(path: Path, found: list[tuple[Sheet, FlowRecord]]) -> FlowRecord:
    """Sheets named for their years are one record; any others may be different rivers."""
    records = [record for _, record in found]
    names = sheet_names([sheet for sheet, _ in found])
    dates = np.concatenate([record.dates for record in records])
    by_year = all(re.search(r"\d{4}", sheet.name) for sheet, _ in found)
    if not by_year or len(np.unique(dates)) < len(dates) or len({(r.step, r.unit) for r in records}) > 1:
        raise InputError(f"{path}: has flows on each of the sheets {names}; choose one with --sheet")
    order = np.argsort(dates)
    flow_m3s = np.concatenate([record.flow_m3s for record in records])[order]
    notes = (f"The sheets {names} were joined.", *dict.fromkeys(n for each in records for n in each.notes))
    return replace(records[0], dates=dates[order], flow_m3s=flow_m3s, source=str(path), notes=notes)


def read_flows(path: Path, options: Options | None = None) -> FlowRecord:
    """The file's record in m3/s. Raises `InputError`, naming the option that settles what is unclear."""
    found = read_each(path, "flow", options or Options(), _record_in)
    return found[0][1] if len(found) == 1 else _joined(path, found)
