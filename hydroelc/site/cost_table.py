"""The site file's [cost] table, and the default unit prices with their sources."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, create_model

from plant_model.section import Section

PRICE_YEAR = 2025
ASSUMED = "assumed"  # a round figure for a workshop or a supplier in a developing country, with no source
_MOST_MONEY = 1e15


@dataclass(frozen=True)
class Price:
    """A default unit price. The source is a key of docs/reference/sources.md."""

    what: str
    unit: str
    usd: float
    labour_share: float  # the rest is equipment and materials
    source: str = ASSUMED
    year: int = PRICE_YEAR


PRICES = {
    "excavation_per_m3": Price("excavation in stony soil", "m3", 5.5, 0.8, "lebanon-prices", 2007),
    "concrete_per_m3": Price("concrete, placed, without steel", "m3", 130, 30 / 130, "lebanon-prices", 2007),
    "reinforcement_per_kg": Price("reinforcing steel, fixed", "kg", 1.5, 0.2),
    "steel_pipe_per_kg": Price("steel pipe, at the maker", "kg", 1.5, 0, "hyper", 2023),
    "pipe_laying_per_kg": Price("carrying, laying and painting steel pipe", "kg", 1.4, 1),
    "steel_per_kg": Price("steel gates, rack and flywheel, made and fitted", "kg", 3.5, 0.4),
    "plastic_pipe_per_kg": Price("HDPE or PVC pipe, laid", "kg", 4.5, 0.2),
    "roof_per_m2": Price("the powerhouse's roof, door and lights, by floor area", "m2", 100, 0.35),
    "road_per_m": Price("access track", "m", 4, 0.6, "girmachew-2023", 2023),
    "turbine_per_kw": Price("turbine with valve and frame, by shaft power", "kW", 700, 0),
    "belt_drive_per_kw": Price("belts, pulleys and bearings", "kW", 40, 0),
    "gearbox_per_kn_m": Price("gearbox, by torque", "kN m", 1200, 0),
    "generator_per_kva": Price("generator", "kVA", 130, 0),
    "capacitors_per_kvar": Price("excitation capacitors", "kvar", 25, 0),
    "controller_per_kw": Price("controller, panel and protection, by ballast power", "kW", 150, 0),
    "ballast_per_kw": Price("ballast (dump load) heaters and tank", "kW", 30, 0),
    "line_per_m": Price("low-voltage line", "m", 4.25, 0.3, "onsset", 2019),
    "high_voltage_line_per_m": Price("11 or 33 kV line", "m", 7, 0.3, "onsset", 2019),
    "transformer_per_kva": Price("transformer", "kVA", 85, 0, "onsset", 2019),
    "diesel_set_per_kw": Price("diesel set", "kW", 721, 0, "onsset", 2016),
    "diesel_per_l": Price("diesel fuel at the village", "l", 1.3, 0),
}

_price_keys: dict[str, Any] = {
    key: (
        float | None,
        Field(
            None,
            ge=0,
            le=_MOST_MONEY,
            description=f"{price.what}; by default from {price.usd:,g} USD ({price.source}, {price.year})",
        ),
    )
    for key, price in PRICES.items()
}
Prices: Any = create_model("Prices", __base__=Section, __doc__="The user's own unit prices.", **_price_keys)


class Cost(Section):
    """Money is in the currency of [finance], or else in US dollars."""

    exchange_rate: float | None = Field(
        None, gt=0, le=1e9, description="units of your currency for one US dollar, for the default prices"
    )
    labour_factor: float = Field(
        1.0, ge=0, le=20, description="local cost of labour over that of the default prices"
    )
    equipment_factor: float = Field(
        1.0, gt=0, le=20, description="local cost of equipment and materials over that of the default prices"
    )
    canal_length_m: float = Field(
        0.0, ge=0, le=1e5, description="canal length from intake to forebay, in metres"
    )
    road_length_m: float = Field(0.0, ge=0, le=1e5, description="length of new access track, in metres")
    installation: float = Field(
        0.15, ge=0, le=2, description="transport and fitting of the machines, as a fraction of their cost"
    )
    engineering: float = Field(
        0.1, ge=0, le=2, description="design and supervision, as a fraction of the direct cost"
    )
    contingency: float = Field(
        0.1, ge=0, le=2, description="for unexpected costs, as a fraction of the direct cost"
    )
    extra: dict[str, Annotated[float, Field(ge=0, le=_MOST_MONEY)]] = Field(
        {}, max_length=100, description="named sums to add, such as land, permits, taxes or house wiring"
    )
    prices: Prices = Field(Prices(), description="your own unit prices, which are used as they are")
