"""What a plant yields on a record: by month, by year, in its driest year, and against the demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydroelc.design.demand import DemandTotal
from hydroelc.design.energy import HOURS_A_YEAR, power_kw
from hydroelc.readers.flow_record import DAYS_A_YEAR, DAYS_IN_MONTH, Floats, FlowRecord
from hydroelc.site.design_tables import DesignTable
from plant_model.description import Plant

DURATION_PERCENTS = np.arange(0, 101, 5)
FIRM_PERCENT = 95


@dataclass(frozen=True)
class Year:
    """The flow and the energy of one calendar year of the record."""

    year: int
    mean_flow_m3s: float
    energy_mwh: float
    capacity_factor: float
    days_demand_met: float | None
    monthly_mwh: list[float]


@dataclass(frozen=True)
class Output:
    """Energy is at the generator's terminals unless it is called delivered."""

    annual_energy_mwh: float
    delivered_energy_mwh: float
    capacity_factor: float
    firm_power_kw: float
    days_at_full_power: float
    days_demand_met: float | None  # on which the delivered power reaches the peak
    demand_energy_served: float | None  # a fraction, hour by hour, with no storage
    averaged_year_capacity_factor: float | None  # what twelve monthly means would have claimed
    monthly_mwh: list[float | None]
    power_duration_kw: list[float]  # at DURATION_PERCENTS
    dry_year: Year | None
    years: list[Year]  # those with 20 valid days or more in every month


def averaged_year_energy_kwh(
    plant: Plant, record: FlowRecord, flood_tailwater_m: float = 0.0
) -> float | None:
    """RETScreen's 21-point sum on a duration curve of the twelve calendar-month means.

    It hides the dry years, and is given only to show by how much.
    """
    means = record.by_calendar_month(record.flow_m3s)
    if np.isnan(means).any():
        return None
    ranked = np.sort(means)[::-1]
    curve = np.interp(DURATION_PERCENTS, np.linspace(0, 100, 13), [2 * ranked[0] - ranked[1], *ranked])
    return HOURS_A_YEAR * float(np.trapezoid(power_kw(plant, curve, flood_tailwater_m), dx=0.05))


def _years(record: FlowRecord, mean_kw: Floats, met: NDArray[Any] | None, design_kw: float) -> list[Year]:
    whole_months = record.monthly().dates.astype("datetime64[Y]").astype(int)
    years, counts = np.unique(whole_months, return_counts=True)
    found = []
    for year in [] if record.averaged else years[counts == 12].tolist():
        part = slice(*np.searchsorted(record.month_index, [12 * year, 12 * year + 12]))
        one = FlowRecord(record.dates[part], record.flow_m3s[part], record.step)
        monthly_mwh = one.by_calendar_month(mean_kw[part]) * DAYS_IN_MONTH * 24 / 1000
        energy_mwh = float(monthly_mwh.sum())
        days_met = None if met is None else DAYS_A_YEAR * one.mean(met[part])
        factor = 1000 * energy_mwh / HOURS_A_YEAR / design_kw
        found.append(Year(1970 + year, one.mean_m3s, energy_mwh, factor, days_met, monthly_mwh.tolist()))
    return found


def output_of(
    plant: Plant, record: FlowRecord, design: DesignTable, demand: DemandTotal | None = None
) -> Output:
    mean = record.mean
    design_kw = plant.design_power_w / 1000
    up = design.availability
    power = power_kw(plant, record.flow_m3s, design.flood_tailwater_m)
    delivered = power * design.delivered_share
    met = up * (delivered >= demand.peak_kw) if demand else None
    served = None
    if demand and demand.hourly_kw:
        served = (
            up * sum(mean(np.minimum(delivered, load)) for load in demand.hourly_kw) / sum(demand.hourly_kw)
        )
    years = _years(record, up * power, met, design_kw)
    averaged_kwh = averaged_year_energy_kwh(plant, record, design.flood_tailwater_m)
    monthly_mwh = record.by_calendar_month(up * power) * DAYS_IN_MONTH * 24 / 1000
    energy_mwh = up * mean(power) * HOURS_A_YEAR / 1000
    return Output(
        annual_energy_mwh=energy_mwh,
        delivered_energy_mwh=energy_mwh * design.delivered_share,
        capacity_factor=up * mean(power) / design_kw,
        firm_power_kw=float(np.percentile(power, 100 - FIRM_PERCENT)),
        days_at_full_power=DAYS_A_YEAR * up * mean(1.0 * (power >= 0.99 * design_kw)),
        days_demand_met=None if met is None else DAYS_A_YEAR * mean(met),
        demand_energy_served=served,
        averaged_year_capacity_factor=None
        if averaged_kwh is None
        else up * averaged_kwh / HOURS_A_YEAR / design_kw,
        monthly_mwh=[None if np.isnan(each) else each for each in monthly_mwh.tolist()],
        power_duration_kw=np.percentile(power, 100 - DURATION_PERCENTS).tolist(),
        dry_year=min(
            years, key=lambda each: (round(each.capacity_factor, 9), each.mean_flow_m3s), default=None
        ),
        years=years,
    )
