"""What `study sensitivity` can watch, each as a function of a changed site."""

from collections.abc import Callable
from dataclasses import dataclass

from hydroelc.readers.flow_record import FlowRecord
from hydroelc.site import Site
from hydroelc.studies import exergy
from hydroelc.studies.drive import speed_factor
from hydroelc.studies.finance import npv
from hydroelc.studies.yearly_energy import design_sales, finance_of, generated_kwh, sold_kwh, water_notes

# Each default key, and the share by which it moves either way.
_PULLEY_KEYS = {"pulleys.turbine_diameter_m": 0.1, "pulleys.generator_diameter_m": 0.1}
_MAIN_KEYS = {"waterway.gross_head_m": 0.1, "waterway.design_flow_m3s": 0.1, "penstock.diameter_m": 0.1}
_PLANT_KEYS = {
    **_MAIN_KEYS,
    "penstock.length_m": 0.1,
    "penstock.roughness_mm": 0.5,
    "turbine.drive_efficiency": 0.02,
    "generator.efficiency": 0.03,
    **_PULLEY_KEYS,
}
_MONEY_KEYS = {
    "finance.capital_cost": 0.2,
    "finance.annual_cost": 0.2,
    "finance.annual_savings": 0.2,
    "finance.tariff_per_kwh": 0.2,
    "finance.discount_rate": 0.2,
}
_BENCH_KEYS = {"generator.inertia_kg_m2": 0.3, "ballast.rating_kw": 0.1, "waterway.gross_head_m": 0.05}


@dataclass(frozen=True)
class WatchedOutput:
    """A result that `study sensitivity` can study, and the keys that it varies by default."""

    label: str
    unit: str
    of: Callable[[Site], float]
    default_keys: dict[str, float]
    notes: Callable[[], list[str]] = list  # asked for after the runs
    slow: bool = False  # each run is a simulation


def _power(site: Site, record: FlowRecord | None, source: str) -> WatchedOutput:
    built_head_m = site.design_head_m

    def power_kw(changed: Site) -> float:
        return changed.design_power_w / 1000 * speed_factor(changed, changed.pulleys, built_head_m)

    return WatchedOutput("design output", "kW", power_kw, _PLANT_KEYS)


def _energy(site: Site, record: FlowRecord | None, source: str) -> WatchedOutput:
    built_head_m = site.design_head_m
    return WatchedOutput(
        "yearly energy",
        "kWh",
        lambda changed: generated_kwh(changed, record, built_head_m),
        _PLANT_KEYS,
        lambda: water_notes(record),
    )


def _exergy_efficiency(site: Site, record: FlowRecord | None, source: str) -> WatchedOutput:
    built_head_m = site.design_head_m

    def efficiency(changed: Site) -> float:
        factor = speed_factor(changed, changed.pulleys, built_head_m)
        return exergy.efficiency(changed, changed.design, changed.waterway.design_flow_m3s, factor)

    losses = {"design.transformer_loss": 0.5, "design.station_loss": 0.5}
    return WatchedOutput("exergy efficiency at full load", "", efficiency, _PLANT_KEYS | losses)


def _npv(site: Site, record: FlowRecord | None, source: str) -> WatchedOutput:
    finance = finance_of(site, source)
    built_head_m = site.design_head_m
    sales = design_sales(site, finance, record, source)

    def value(changed: Site) -> float:
        terms = finance_of(changed, source)
        return npv(terms, sold_kwh(changed, terms, record, built_head_m))

    if sales.source == "stated":
        keys = _MONEY_KEYS | {"finance.annual_energy_kwh": 0.2}
        notes = [
            *sales.notes,
            "The energy is finance.annual_energy_kwh, so the plant's own keys do not move it.",
        ]
    else:
        keys = _MONEY_KEYS | _MAIN_KEYS | {"generator.efficiency": 0.03}
        notes = sales.notes
    return WatchedOutput("net present value", finance.currency, value, keys, lambda: notes)


def _peak_frequency_error(site: Site, record: FlowRecord | None, source: str) -> WatchedOutput:
    from hydroelc.studies.rejection import Rejections  # numba, which the other outputs do without

    bench = Rejections(site)
    return WatchedOutput(
        "peak frequency error", "%", bench.peak_error_pct, _BENCH_KEYS, bench.notes, slow=True
    )


OUTPUTS = {
    "power": _power,
    "energy": _energy,
    "exergy_efficiency": _exergy_efficiency,
    "npv": _npv,
    "peak_frequency_error": _peak_frequency_error,
}
