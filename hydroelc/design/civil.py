"""From the river to the forebay: weir, intake, canal, settling basin and forebay."""

from dataclasses import dataclass
from math import sqrt

from hydroelc.site.design_tables import Works
from plant_model.description import Plant
from plant_model.friction import GRAVITY_M_S2, WATER_VISCOSITY_M2_S, pipe_area_m2

_WEIR_DISCHARGE_COEFFICIENT = 0.6
_LACEY_WIDTH = 4.8  # a natural channel is this many times the root of its flow wide
_GORDON_COEFFICIENT = 0.7245  # for water that comes from one side
_SAND_SUBMERGED_DENSITY = 1.65
_TURBULENCE_ALLOWANCE = 2.0  # on a settling basin's still-water length
_FREEBOARD_M = 0.15
_USUAL_SLOPE = 1 / 1500
SILTING_M_S = 0.3  # slower water drops its silt


@dataclass(frozen=True)
class Weir:
    """The weir's crest length, and the water levels behind it."""

    crest_length_m: float
    head_over_crest_m: float  # when the whole design flow spills
    water_level_m: float  # above the bed
    flood_level_m: float | None  # at the record's highest mean flow, which a real flood's peak exceeds


@dataclass(frozen=True)
class Intake:
    """The trash rack's area and flow velocity, and the intake's depth under water."""

    rack_area_m2: float
    rack_velocity_m_s: float
    submergence_m: float


@dataclass(frozen=True)
class Canal:
    """The slope, cross-section and flow velocity of the canal."""

    fall_mm_per_m: float
    water_depth_m: float
    width_m: float
    wall_height_m: float
    velocity_m_s: float


@dataclass(frozen=True)
class SettlingBasin:
    """The dimensions of the basin in which sand settles."""

    width_m: float
    settling_depth_m: float
    sludge_depth_m: float
    still_water_length_m: float
    length_m: float


@dataclass(frozen=True)
class Forebay:
    """The size of the tank at the top of the penstock."""

    area_m2: float
    usable_depth_m: float
    volume_m3: float
    storage_s: float
    penstock_submergence_m: float  # of its crown, below the lowest level


def weir_head_m(flow_m3s: float, length_m: float) -> float:
    """From Q = 2/3 Cd sqrt(2 g) L H^1.5."""
    return (1.5 * flow_m3s / (_WEIR_DISCHARGE_COEFFICIENT * sqrt(2 * GRAVITY_M_S2) * length_m)) ** (2 / 3)


def weir(flow_m3s: float, works: Works, stream_width_m: float | None, flood_m3s: float | None) -> Weir:
    natural_m = max(_LACEY_WIDTH * sqrt(max(flow_m3s, (flood_m3s or 0.0) / 4)), 0.5)
    length_m = works.weir_length_m or stream_width_m or natural_m
    head_m = weir_head_m(flow_m3s, length_m)
    flood_m = works.weir_height_m + weir_head_m(flood_m3s, length_m) if flood_m3s else None
    return Weir(length_m, head_m, works.weir_height_m + head_m, flood_m)


def submergence_m(velocity_m_s: float, opening_m: float) -> float:
    """Gordon's depth of water over an opening, below which it draws air."""
    return _GORDON_COEFFICIENT * velocity_m_s * sqrt(opening_m)


def intake(flow_m3s: float, works: Works) -> Intake:
    area_m2 = flow_m3s / works.rack_velocity_m_s
    return Intake(area_m2, works.rack_velocity_m_s, submergence_m(works.rack_velocity_m_s, sqrt(area_m2)))


def canal(flow_m3s: float, works: Works) -> Canal:
    """Manning for the best rectangle, twice as wide as deep: Q n / sqrt(s) = 2 y^2 (y / 2)^(2/3)."""
    scouring_m_s = 1.1 * SILTING_M_S
    least_slope = (scouring_m_s * works.canal_roughness) ** 2 / (flow_m3s / scouring_m_s / 8) ** (2 / 3)
    slope = works.canal_slope or max(_USUAL_SLOPE, least_slope)
    depth_m = (flow_m3s * works.canal_roughness / sqrt(slope) / 2 ** (1 / 3)) ** (3 / 8)
    wall_m = depth_m + max(_FREEBOARD_M, depth_m / 3)
    return Canal(1000 * slope, depth_m, 2 * depth_m, wall_m, flow_m3s / (2 * depth_m**2))


def fall_velocity_m_s(grain_mm: float) -> float:
    """Ferguson and Church's formula for natural sand."""
    grain_m = grain_mm / 1000
    pull = _SAND_SUBMERGED_DENSITY * GRAVITY_M_S2
    return pull * grain_m**2 / (18 * WATER_VISCOSITY_M2_S + sqrt(0.75 * pull * grain_m**3))


def settling_basin(flow_m3s: float, works: Works) -> SettlingBasin:
    """Twice the canal's width, and slow enough (Camp's 0.44 sqrt(d)) not to lift the sand again."""
    width_m = 2 * canal(flow_m3s, works).width_m
    velocity_m_s = 0.44 * sqrt(works.grain_mm)
    depth_m = flow_m3s / (width_m * velocity_m_s)
    length_m = depth_m * velocity_m_s / fall_velocity_m_s(works.grain_mm)
    return SettlingBasin(width_m, depth_m, depth_m / 4, length_m, _TURBULENCE_ALLOWANCE * length_m)


def forebay(plant: Plant) -> Forebay:
    flow_m3s, bore_m = plant.waterway.design_flow_m3s, plant.penstock.diameter_m
    velocity_m_s = flow_m3s / pipe_area_m2(bore_m)
    volume_m3 = plant.forebay_area_m2 * plant.forebay_depth_m
    cover_m = max(submergence_m(velocity_m_s, bore_m), 1.5 * velocity_m_s**2 / (2 * GRAVITY_M_S2))
    cover_m *= plant.has_penstock
    return Forebay(plant.forebay_area_m2, plant.forebay_depth_m, volume_m3, volume_m3 / flow_m3s, cover_m)
