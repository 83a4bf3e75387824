"""The penstock: its bore, its losses, a wall checked against surge, and its anchor blocks."""

from dataclasses import dataclass
from math import hypot, pi, radians, sin, sqrt

from hydroelc.site.design_tables import PipeMaterial, Works
from plant_model.description import Plant
from plant_model.friction import GRAVITY_M_S2, WATER_DENSITY_KG_M3, darcy_factor, head_loss_m, pipe_area_m2
from plant_model.steady import safe_closing_time_s, surge_m, water_starting_time_s

MOST_LOSS = 0.05  # of gross head
MOST_VELOCITY_M_S = 3.0
WORKING_SAFETY = 3.0  # on bursting strength, at the head that the valve causes or the site file allows
STOPPAGE_SAFETY = 1.5  # when the flow stops at once, as when a stone blocks a nozzle
_BORES_MM = (25, 32, 40, 50, 65, 80, 100, 125, 150, 175, *range(200, 1000, 50), *range(1000, 10_001, 100))
_WATER_BULK_MODULUS_PA = 2.1e9
_PA_PER_M = WATER_DENSITY_KG_M3 * GRAVITY_M_S2
_ANCHOR_SPACING_M = 30.0  # of pipe that slides on piers between a block and its expansion joint
_PIER_FRICTION = 0.6
_GROUND_FRICTION = 0.5
_SLIDING_SAFETY = 1.5
_CONCRETE_KN_M3 = 23.0


@dataclass(frozen=True)
class Material:
    """The roughness, strength and other properties of a pipe material."""

    roughness_mm: float
    modulus_pa: float
    strength_pa: float  # ultimate; for steel, less a tenth for the weld
    density_kg_m3: float
    corrosion_mm: float


MATERIALS: dict[PipeMaterial, Material] = {
    "steel": Material(0.1, 2.0e11, 320e6 / 1.1, 7850, 1.0),
    "hdpe": Material(0.01, 0.9e9, 20e6, 950, 0.0),
    "pvc": Material(0.01, 2.8e9, 28e6, 1400, 0.0),
}


@dataclass(frozen=True)
class Pipe:
    """The penstock's bore, and its velocity and head losses at design flow."""

    bore_m: float
    velocity_m_s: float
    friction_factor: float
    friction_loss_m: float
    fittings_loss_m: float
    water_starting_time_s: float


@dataclass(frozen=True)
class Wall:
    """The pipe's wall, with its surge heads and safety factors."""

    material: str
    wall_mm: float
    wave_speed_m_s: float
    head_on_closing_m: float
    head_on_sudden_stoppage_m: float
    working_safety_factor: float
    stoppage_safety_factor: float

    @property
    def holds(self) -> bool:
        return self.working_safety_factor >= WORKING_SAFETY and self.stoppage_safety_factor >= STOPPAGE_SAFETY


@dataclass(frozen=True)
class AnchorBlock:
    """The forces at one bend, and the concrete that holds them."""

    bend_deg: float
    pressure_force_kn: float
    momentum_force_kn: float
    weight_and_friction_kn: float
    total_force_kn: float
    concrete_m3: float


def choose_bore_m(
    flow_m3s: float, head_m: float, length_m: float, roughness_mm: float, minor_k: float
) -> float:
    """The least stock bore within `MOST_LOSS` and `MOST_VELOCITY_M_S`."""
    for bore_m in (bore_mm / 1000 for bore_mm in _BORES_MM):
        if flow_m3s / pipe_area_m2(bore_m) <= MOST_VELOCITY_M_S:
            factor = darcy_factor(flow_m3s, bore_m, roughness_mm)
            if head_loss_m(flow_m3s, length_m, bore_m, factor, minor_k) <= MOST_LOSS * head_m:
                break
    return bore_m


def pipe(plant: Plant) -> Pipe:
    flow_m3s, given = plant.waterway.design_flow_m3s, plant.penstock
    return Pipe(
        bore_m=given.diameter_m,
        velocity_m_s=flow_m3s / pipe_area_m2(given.diameter_m),
        friction_factor=plant.friction_factor,
        friction_loss_m=head_loss_m(flow_m3s, given.length_m, given.diameter_m, plant.friction_factor, 0.0),
        fittings_loss_m=head_loss_m(flow_m3s, 0.0, given.diameter_m, 0.0, given.minor_loss_k),
        water_starting_time_s=water_starting_time_s(plant),
    )


def choose_closing_time_s(plant: Plant) -> float:
    """A quarter slower than the pipe's head allows, and slow beside its water and its pressure wave."""
    round_trip_s = 2 * plant.penstock.length_m / plant.penstock.wave_speed_m_s
    return max(1.25 * safe_closing_time_s(plant), 4 * water_starting_time_s(plant), 2 * round_trip_s, 3.0)


def handling_wall_mm(diameter_mm: float) -> float:
    """The least steel wall that survives transport and laying."""
    return (diameter_mm + 508) / 400 + 1.2


def _wall_of(plant: Plant, name: PipeMaterial, wall_mm: float) -> Wall:
    material, given, gross_m = MATERIALS[name], plant.penstock, plant.waterway.gross_head_m
    bore_mm = 1000 * given.diameter_m
    velocity_m_s = plant.waterway.design_flow_m3s / pipe_area_m2(given.diameter_m)
    stretch = 1 / _WATER_BULK_MODULUS_PA + bore_mm / (material.modulus_pa * wall_mm)
    wave_m_s = 1 / sqrt(WATER_DENSITY_KG_M3 * stretch)  # Korteweg
    closing_m = gross_m + surge_m(given.length_m, velocity_m_s, wave_m_s, plant.turbine.closing_time_s)
    stoppage_m = gross_m + surge_m(given.length_m, velocity_m_s, wave_m_s, 0.0)
    sound_mm = max(wall_mm - material.corrosion_mm, 0.0)
    bursting_m = 2 * material.strength_pa * sound_mm / (bore_mm + wall_mm) / _PA_PER_M  # Barlow
    working = bursting_m / max(closing_m, plant.max_head_m)
    return Wall(name, wall_mm, wave_m_s, closing_m, stoppage_m, working, bursting_m / stoppage_m)


def wall(plant: Plant, works: Works) -> Wall:
    """The site file's wall, or else the thinnest that holds, in steps of half a millimetre."""
    if works.pipe_wall_mm:
        return _wall_of(plant, works.pipe_material, works.pipe_wall_mm)
    bore_mm = 1000 * plant.penstock.diameter_m
    least_mm = handling_wall_mm(bore_mm) if works.pipe_material == "steel" else max(bore_mm / 40, 2.0)
    wall_mm = -(-least_mm // 0.5) * 0.5
    while not (found := _wall_of(plant, works.pipe_material, wall_mm)).holds and wall_mm < bore_mm / 4:
        wall_mm += 0.5
    return found


def anchor_block(plant: Plant, chosen: Wall, material: Material, bend_deg: float) -> AnchorBlock:
    """A bend at the foot of the pipe, with every force taken to act the same, worst way."""
    given, flow_m3s = plant.penstock, plant.waterway.design_flow_m3s
    area_m2 = pipe_area_m2(given.diameter_m)
    turn = 2 * sin(radians(bend_deg) / 2)
    pressure_kn = turn * _PA_PER_M * max(chosen.head_on_closing_m, plant.max_head_m) * area_m2 / 1000
    momentum_kn = turn * WATER_DENSITY_KG_M3 * flow_m3s**2 / area_m2 / 1000
    shell_kn_m = pi * given.diameter_m * chosen.wall_mm / 1000 * material.density_kg_m3 * GRAVITY_M_S2 / 1000
    water_kn_m = _PA_PER_M * area_m2 / 1000
    slope = min(plant.waterway.gross_head_m / given.length_m, 1.0)
    along_kn_m = shell_kn_m * slope + _PIER_FRICTION * (shell_kn_m + water_kn_m) * sqrt(1 - slope**2)
    sliding_kn = along_kn_m * min(given.length_m, _ANCHOR_SPACING_M)
    total_kn = pressure_kn + momentum_kn + sliding_kn
    weight_kn = total_kn * hypot(1, _SLIDING_SAFETY / _GROUND_FRICTION)
    return AnchorBlock(bend_deg, pressure_kn, momentum_kn, sliding_kn, total_kn, weight_kn / _CONCRETE_KN_M3)
