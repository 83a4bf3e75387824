"""Flow of a stream with no record: a float gauging, and a monthly balance of rain and evapotranspiration."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from math import acos, cos, pi, sin, sqrt, tan
from pathlib import Path
from statistics import fmean

import numpy as np

from hydroelc.readers.columns import Column
from hydroelc.readers.flow_record import FlowRecord, counted, days_of_months
from hydroelc.readers.options import Options
from hydroelc.readers.reading import read_one
from hydroelc.readers.row_dates import dating_of
from hydroelc.readers.table import NoTableError, Table, listed, narrowed
from hydroelc.readers.words import says_only, words_of
from hydroelc.site.design_tables import Catchment, Gauging
from plant_model.errors import InputError

_SOLAR_CONSTANT_MJ_M2_MIN = 0.0820
_MM_PER_MJ_M2 = 0.408  # water that this much energy evaporates
_MOST_RAIN_MM = 10_000.0  # above the wettest month ever measured
_OTHER_UNITS = {"mm": {"in", "inch", "inches", "cm"}, "Celsius": {"f", "fahrenheit", "k", "kelvin"}}
Month = tuple[int, int]


@dataclass(frozen=True)
class FloatGauging:
    """The cross-section, velocity and flow that a float gauging gives."""

    section_m2: float
    surface_velocity_m_s: float
    mean_velocity_m_s: float
    flow_m3s: float


def float_gauging(gauging: Gauging) -> FloatGauging:
    section_m2 = fmean(gauging.widths_m) * fmean(gauging.depths_m)
    surface_m_s = gauging.length_m / fmean(gauging.times_s)
    mean_m_s = gauging.surface_factor * surface_m_s
    return FloatGauging(section_m2, surface_m_s, mean_m_s, section_m2 * mean_m_s)


def extraterrestrial_mj_m2(latitude_deg: float, day_of_year: int) -> float:
    """A day's radiation at the top of the atmosphere: FAO paper 56, equations 21 to 25."""
    season = 2 * pi * day_of_year / 365
    latitude = latitude_deg * pi / 180
    declination = 0.409 * sin(season - 1.39)
    sunset = acos(min(max(-tan(latitude) * tan(declination), -1.0), 1.0))
    daylight = sunset * sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * sin(sunset)
    return 24 * 60 / pi * _SOLAR_CONSTANT_MJ_M2_MIN * (1 + 0.033 * cos(season)) * daylight


def hargreaves_mm(tmax_c: float, tmin_c: float, latitude_deg: float, day_of_year: int) -> float:
    """A day's reference evapotranspiration, with the radiation as millimetres of water."""
    radiation_mm = _MM_PER_MJ_M2 * extraterrestrial_mj_m2(latitude_deg, day_of_year)
    return max(0.0023 * radiation_mm * ((tmax_c + tmin_c) / 2 + 17.8) * sqrt(tmax_c - tmin_c), 0.0)


def _numbers(column: Column, unit: str) -> list[float]:
    """A column in `unit`. A trace of rain is none, and other words are gaps."""
    table = column.table
    numbers = column.numbers()
    stated = {*words_of(column.name)[-1:], *words_of(" ".join(column.row_units))}
    for other in sorted(stated & _OTHER_UNITS[unit]):
        raise InputError(f"{table.source}: {column} is in {other!r}; convert it to {unit}")
    for row, cell in enumerate(table.cells(column.at)):
        if np.isnan(numbers[row]) and cell[:1].isdigit():
            raise InputError(f"{table.where(row)}: {cell[:40]!r} is not a number; correct it or empty it")
        if cell.lower() in ("t", "tr", "trace"):
            numbers[row] = 0.0
    return list(numbers.tolist())


def _dated(columns: list[Column], unit: str) -> dict[datetime, list[float]]:
    """The rows that have a number in each of `columns`; -99 and below marks a gap."""
    table = columns[0].table
    found: dict[datetime, list[float]] = {}
    numbers = [_numbers(column, unit) for column in columns]
    for row, moment in enumerate(dating_of(table).moments):
        values = [column[row] for column in numbers if column[row] > -99]
        if moment and len(values) == len(columns) and found.setdefault(moment, values) != values:
            raise InputError(f"{table.where(row)}: gives {moment:%Y-%m-%d} a second time; keep one row")
    if not found:
        raise InputError(f"{table.source}: holds no valid rows")
    return found


def _is_monthly(moments: list[datetime]) -> bool:
    return len({(moment.year, moment.month) for moment in moments}) == len(moments)


@dataclass(frozen=True)
class Rain:
    """A rainfall record, as monthly totals."""

    source: str
    monthly_mm: dict[Month, float]
    averaged: bool


def _headed(table: Table, what: str, *tests: Callable[[Column], object]) -> Column:
    """The one column that passes the first test, and as many of the others as any does."""
    columns = [Column(table, at) for at in range(len(table.header))]
    found = narrowed(filter(tests[0], columns), *tests[1:])
    if len(found) != 1:
        headings = listed((each for each in columns if each.name), "and")
        raise NoTableError(f"{table.source}: needs one column headed {what}; its headings are {headings}")
    return found[0]


def _rain_column(table: Table) -> Column:
    return _headed(
        table,
        "rain",
        lambda each: each.says("rain", "value"),
        lambda each: each.says("rain"),
        lambda each: says_only(each.name, "rain"),
    )


def _temperature_column(table: Table, end: str) -> Column:
    return _headed(
        table,
        f"t{end}",
        lambda each: {f"t{end}", end, f"{end}imum"} & set(words_of(each.name)),
        lambda each: words_of(each.name)[0] in (f"t{end}", "t"),
        lambda each: words_of(each.name)[0] == f"t{end}",
    )


def _temperature_columns(table: Table) -> list[Column]:
    return [_temperature_column(table, end) for end in ("max", "min")]


def read_rain(path: Path, options: Options | None = None) -> Rain:
    """Each month's rain. Daily rows are summed, and a month that lacks a day is a gap."""
    column = read_one(path, "weather", options or Options(), _rain_column)
    rows = _dated([column], "mm")
    months: dict[Month, list[float]] = defaultdict(list)
    for moment, (rain_mm,) in sorted(rows.items()):
        if not 0 <= rain_mm <= _MOST_RAIN_MM:
            raise InputError(f"{path}: {rain_mm:g} mm on {moment:%Y-%m-%d} is not a rainfall; correct it")
        months[moment.year, moment.month].append(rain_mm)
    monthly = _is_monthly(list(rows))
    totals = {key: sum(days) for key, days in months.items() if monthly or len(days) >= monthrange(*key)[1]}
    if not totals:
        raise InputError(f"{path}: has no month with rain for every day; fill the gaps, 0 for a dry day")
    return Rain(column.table.source, totals, dating_of(column.table).averaged)


def read_evapotranspiration(
    path: Path, latitude_deg: float, options: Options | None = None
) -> dict[int, float]:
    """Hargreaves' mean in mm a day for each calendar month, 1 to 12, that a file of temperatures covers."""
    rows = _dated(read_one(path, "weather", options or Options(), _temperature_columns), "Celsius")
    to_mid_month = 14 if _is_monthly(list(rows)) else 0
    months = defaultdict(list)
    for moment, (tmax_c, tmin_c) in rows.items():
        if not -70 <= tmin_c <= tmax_c <= 57:
            raise InputError(
                f"{path}: {moment:%Y-%m-%d} has {tmin_c:g} to {tmax_c:g} degrees; "
                "give degrees Celsius, with tmin no higher than tmax"
            )
        day = moment.timetuple().tm_yday + to_mid_month
        months[moment.month].append(hargreaves_mm(tmax_c, tmin_c, latitude_deg, day))
    return {month: fmean(days) for month, days in months.items()}


def water_balance(rain: Rain, catchment: Catchment, loss_mm_day: dict[int, float]) -> FlowRecord:
    """Runoff is rain less seepage and evapotranspiration, month by month, with nothing stored between."""
    mean_mm_day = fmean(loss_mm_day.values())
    months = sorted(rain.monthly_mm)
    dates = np.array([f"{year:04}-{month:02}-01" for year, month in months], dtype="datetime64[D]")
    rain_mm_day = np.array([rain.monthly_mm[month] for month in months]) / days_of_months(dates)
    lost_mm_day = np.array([loss_mm_day.get(month, mean_mm_day) for _, month in months])
    runoff_mm_day = np.maximum((1 - catchment.seepage) * rain_mm_day - lost_mm_day, 0.0)
    notes = [
        f"The flows are a water balance with {mean_mm_day:.2f} mm a day of evapotranspiration. It stores no "
        "water in the ground, so dry months come out too dry and wet ones too wet: gauge the dry season."
    ]
    if len(loss_mm_day) < 12:
        notes.append(
            f"The weather covers {counted(len(loss_mm_day), 'calendar month')}; the rest take their mean."
        )
    flow_m3s = runoff_mm_day * catchment.area_km2 * 1000 / 86_400
    return FlowRecord(dates, flow_m3s, "month", rain.source, "mm of rain", rain.averaged, tuple(notes))
