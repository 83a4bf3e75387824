"""Turns a table of meter readings, as an operator or a logger keeps it, into energy records."""

import re
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from hydroelc.collector.payloads import EARLIEST_S
from hydroelc.collector.tables import LOGBOOK, Row, row_of
from hydroelc.readers.clocks import DAY_S, in_order, local_s, utc_s, zone_of
from hydroelc.readers.columns import Column, columns_of, may_be_electric, meters_of, named, note_left_out
from hydroelc.readers.energy_kinds import EnergySeries, Gains, read_gains
from hydroelc.readers.flow_record import Floats
from hydroelc.readers.options import ENERGY_KINDS, METERS, TO_W, TO_WH, Options
from hydroelc.readers.reading import read_one
from hydroelc.readers.row_dates import dating_of
from hydroelc.readers.spelling import is_number, parse_numbers, split_unit
from hydroelc.readers.table import NoTableError, Table, listed, narrowed
from hydroelc.readers.units import electric_units_in
from hydroelc.site import AnySite
from plant_model.errors import InputError

_MOST_POWER = 1.5  # times design; a counter that rises faster has been misread or changed
_CLOCK_SLACK_S = 1800  # an operator notes the hour and not the minute
_AMOUNTS = ("generated_wh", "consumer_wh", "ballast_wh", "seconds")


@dataclass(frozen=True)
class _Records(Sequence[Row]):
    """Made one at a time, since a year of minutes would otherwise take 300 MB."""

    site: str
    table: Floats  # the start, then _AMOUNTS

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return _Records(self.site, self.table[at])
        start_s, *amounts = self.table[at].tolist()
        values = {name: None if each != each else each for name, each in zip(_AMOUNTS, amounts, strict=True)}
        return row_of(self.site, LOGBOOK, start_s, f"\tlogbook {start_s}", values)  # no site sends a tab


@dataclass(frozen=True)
class Logbook:
    """The records to store, and sentences on what was read and what was left out."""

    rows: Sequence[Row]
    notes: list[str]


def _energy_units_in(text: str) -> set[str]:
    return electric_units_in(text) & TO_WH.keys()


def _is_power(column: Column) -> bool:
    stated = column.electric_units or electric_units_in(" ".join(column.row_units))
    return bool(stated) and stated <= TO_W.keys()


def _says_energy(column: Column) -> bool:
    return bool(column.electric_units) or column.says("counter", "energy")


def _rough_wh(column: Column) -> float:
    """The energy over a sample of the column, to compare meters by."""
    table = column.table
    cells = [split_unit(cell)[0] for cell in column.sample]
    mark = table.options.decimal or ("comma" if table.separator == ";" else "point")
    values = np.array([each for each in parse_numbers(cells, table.where, mark) if each], dtype=float)
    steps = np.diff(values)
    counts_on = len(steps) and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.8
    unit = min(_energy_units_in(column.name), default="kWh")
    return float(abs(np.median(steps)) * len(steps) if counts_on else values.sum()) * TO_WH[unit]


def _is_doubtful(generator: Column, counters: list[Column]) -> bool:
    """An unnamed meter that counts far more than the generator is not fed by it, and may be the turbine's."""
    rivals = [each for each in counters if each.electric_units and not meters_of(each.name)]
    rivals = [each for each in rivals if each is not generator and not each.says("other_source")]
    if rivals and not _says_energy(generator):
        return True
    return not generator.says("hydro") and any(
        _rough_wh(each) > 2 * _rough_wh(generator) > 0 for each in rivals
    )


def _recognised(table: Table, columns: list[Column]) -> dict[str, list[Column]]:
    """A meter is taken only if its heading names it, or if it is the only one."""
    numeric = [each for each in columns if each.holds_numbers]
    in_energy = [each for each in numeric if any(map(_energy_units_in, each.row_units))]
    counters = [*in_energy, *may_be_electric([each for each in numeric if each not in in_energy], "power")]
    counters = [each for each in counters if not _is_power(each)]
    found = {
        meter: narrowed(
            (each for each in counters if meter in meters_of(each.name)),
            lambda each: _says_energy(each) or each.says(*METERS),
        )
        for meter in METERS
    }
    if not any(found.values()):
        found["generated"] = narrowed(counters, _says_energy)
    own = [each for each in found["generated"] if not each.says("other_source")]
    foreign = any(each.says("other_source") and _says_energy(each) for each in counters)
    twice = any(len(meters_of(each.name)) > 1 for each in counters)
    unsure = _is_doubtful(own[0], counters) if own else foreign or not (found["consumer"] or found["ballast"])
    if twice or unsure:
        raise InputError(
            f"{table.source}: does not tell which column is the hydro generator's meter; name it with "
            f"--column generated=HEADING. Columns with numbers: {listed(numeric, 'and')}"
        )
    fix = "name it with --column {}=HEADING. To add a meter's registers, give that for each"
    return {
        meter: [table.the_one(some, f"the {meter} energy", fix.format(meter))]
        for meter, some in found.items()
        if some
    }


def _meter_columns(table: Table, columns: list[Column]) -> dict[str, list[Column]]:
    """Each meter's columns, which are several if it counts in registers such as day and night."""
    if not columns:
        raise NoTableError(f"{table.source}: has dates, but no column of readings")
    chosen: dict[str, list[Column]] = defaultdict(list)
    for meter, name in table.options.meters:
        column = named(columns, name, "--column")
        if any(column in others for others in chosen.values()):
            raise InputError(f"{table.source}: {column} is named twice; each meter needs a column of its own")
        chosen[meter].append(column)
    chosen = dict(chosen) or _recognised(table, columns)
    if "generated" not in chosen and len(chosen) < 2:
        (only,) = chosen.values()
        raise InputError(
            f"{table.source}: {listed(only, 'and')} does not tell what was generated; the account needs "
            "the generator's meter, or both the consumers' and the ballast's. If it is the generator's, "
            "give --column generated=HEADING"
        )
    return chosen


def _valid_rows(column: Column, times_s: Floats, values: Floats) -> np.ndarray:
    """The rows with a reading, in order of time and without repeats."""
    table = column.table
    for row in np.flatnonzero(~((times_s >= EARLIEST_S) & (times_s <= time.time() + 2 * DAY_S))).tolist():
        day = np.datetime64(int(np.nan_to_num(times_s[row]) + DAY_S / 2), "s").astype("datetime64[D]")
        raise InputError(f"{table.where(row)}: {day} is before 2000 or in the future; correct it")
    rows = np.flatnonzero((values >= 0) & (values < 1e15))
    clash = (
        "has the same time as {} and another reading; give each its time of day, or remove one. If the "
        "logger's clock was put back then, name its zone with --time-zone, such as Europe/Berlin"
    )
    rows = in_order(table, rows, times_s, values, clash)
    if len(rows) < 2:
        raise InputError(f"{table.source}: {column} needs readings at two times or more, as plain numbers")
    return rows


def _refuse_thousands_points(series: EnergySeries, gains: Gains) -> None:
    """Between semicolons 51.430 may be 51430, and is likely to be if the plant can make that much."""
    column = series.column
    span_s = gains.edges_s[-1] - gains.edges_s[0]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in column.sample if is_number(cell))
    fits = 0 < 1000 * np.nansum(gains.amounts) <= series.most_a_second * span_s
    if column.table.separator == ";" and grouped and fits and is_number(column.sample[0]):
        raise InputError(
            f"{column.table.source}: the point in {column.sample[0]!r} may mark thousands; name the decimal "
            "mark with --decimal point or --decimal comma"
        )


class _Register:
    """One column: what it gained between any two times."""

    def __init__(
        self, column: Column, times_s: Floats, heading: str, dates_only: bool, site: AnySite
    ) -> None:
        table, options = column.table, column.table.options
        stated = column.own_units(_energy_units_in) or column.title_units(_energy_units_in)
        unit = table.layout.unit or "kWh"
        if stated or options.unit:
            unit = column.unit(stated, "--energy-unit", "give --energy-unit")
        if _is_power(column):
            table.notes.append(f"The file says that {column} is a power, but it is read in {unit}.")
        values = column.numbers()
        rows = _valid_rows(column, times_s, values)
        slack_s = DAY_S / 2 if dates_only else min(_CLOCK_SLACK_S, float(np.median(np.abs(np.diff(times_s)))))
        most = _MOST_POWER * site.design_power_w / 3600 / TO_WH[unit]
        local = local_s(times_s[rows], ZoneInfo(site.timezone))
        series = EnergySeries(column, rows, times_s[rows], local, values[rows], most, slack_s, heading)
        misfit = (
            "is not a running total, nor each interval's energy, that a plant of "
            f"{site.design_power_w / 1000:.3g} kW can make, if it is in {unit}; give --energy-unit, or check "
            "the dates and the site"
        )
        self.column = column
        self.gains = read_gains(series, misfit)
        self.label = f"{column}, as {ENERGY_KINDS[self.gains.kind]} in {unit}"
        self._watt_hours = TO_WH[unit]
        if not options.decimal:
            _refuse_thousands_points(series, self.gains)
        is_energy = stated or options.unit or table.layout.unit or options.kind or column.says("energy")
        if self.gains.kind.startswith("interval") and not is_energy:
            raise InputError(
                f"{table.source}: {column} is not a running total and names no unit, so it may be a power; "
                "if it is each interval's energy, give --energy-unit"
            )
        filled = np.array(list(map(bool, table.cells(column.at))))
        unread = np.flatnonzero(filled & np.isin(times_s, times_s[rows], invert=True)).tolist()
        remarks = {"skipped, because it is not a number of zero or more": unread} | self.gains.remarks
        table.notes.extend(f"{column}, {table.lines(at)}: {text}." for text, at in remarks.items() if at)
        named_total = options.kind or column.says("counter")
        self.doubtful = self.gains.kind == "total" and not named_total and series.fits_intervals
        if self.doubtful:
            table.notes.append(
                f"{column} rises like a meter's running total, and is read so. If each row holds the energy "
                "of its own interval, import the file again with --energy-kind interval."
            )

    def gains_wh(self, edges_s: Floats) -> Floats:
        """NaN where the meter does not cover the whole step."""
        own_s, amounts = self.gains.edges_s, self.gains.amounts
        so_far_wh = np.append(0, np.nancumsum(amounts)) * self._watt_hours
        broken = np.diff(np.interp(edges_s, own_s, np.append(0, np.cumsum(np.isnan(amounts))))) > 0
        return np.where(broken, np.nan, np.diff(np.interp(edges_s, own_s, so_far_wh, np.nan, np.nan)))


def _records(site: AnySite, meters: dict[str, list[_Register]]) -> _Records:
    """Any two of the three meters give the third."""
    edges_s = (meters.get("generated") or meters["consumer"])[0].gains.edges_s
    gains_wh = {meter: sum(each.gains_wh(edges_s) for each in meters[meter]) for meter in meters}
    made, used, dumped = (gains_wh.get(meter, np.full(len(edges_s) - 1, np.nan)) for meter in METERS)
    made = np.where(np.isnan(made), used + dumped, made)
    used = np.where(np.isnan(used), np.maximum(made - dumped, 0), used)
    dumped = np.where(np.isnan(dumped), np.maximum(made - used, 0), dumped)
    table = np.column_stack((edges_s[:-1], made, used, dumped, np.diff(edges_s)))
    return _Records(site.name, table[~np.isnan(made)].round(3))


def _logbook_in(table: Table, site: AnySite) -> Logbook:
    dating = dating_of(table)
    if dating.averaged:
        raise NoTableError(f"{table.source}: names no year; add a column headed year")
    moments = dating.all_real(table)
    columns = columns_of(table, dating.columns, moments)
    chosen = _meter_columns(table, columns)
    note_left_out(columns, [column for some in chosen.values() for column in some])
    dates_only = not any(moment.hour or moment.minute for moment in moments)
    if dates_only:
        table.notes.append("The readings have no time of day, so each is taken at the start of its day.")
    stated = zone_of(table, dating, ZoneInfo(site.timezone))
    if stated:
        table.notes.append(f"The file's times are read as {stated}.")

    def register(column: Column) -> _Register:
        times_s = utc_s([moments[row] for row in column.rows], stated or ZoneInfo(site.timezone))
        return _Register(column, times_s, dating.heading, dates_only, site)

    meters = {meter: list(map(register, some)) for meter, some in chosen.items()}
    registers = [each for some in meters.values() for each in some]
    doubtful = [each.column for each in registers if each.doubtful]
    if doubtful and any(each.gains.kind.startswith("interval") for each in registers):
        raise InputError(
            f"{table.source}: {doubtful[0]} may be a running total, or each interval's energy like the "
            "column beside it; give --energy-kind"
        )
    records = _records(site, meters)
    if not records:
        raise InputError(f"{table.source}: its meters have no readings of the same time; check the columns")
    labels = (f"{meter} from {listed((each.label for each in meters[meter]), 'plus')}" for meter in meters)
    total_kwh = records.table[:, 1].sum() / 1000
    read = f"Imported {len(records)} intervals with {total_kwh:,.1f} kWh: {'; '.join(labels)}."
    return Logbook(records, [read, *table.notes])


def read_logbook(path: Path, site: AnySite, options: Options) -> Logbook:
    """A record for each interval of the file. Raises `InputError`, naming the option that settles it."""
    return read_one(path, "logbook", options, lambda table: _logbook_in(table, site))
