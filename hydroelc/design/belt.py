"""A V-belt drive or a gearbox between turbine and generator."""

from dataclasses import dataclass
from math import asin, ceil, degrees, pi, sqrt

BELT_EFFICIENCY = 0.96
GEARBOX_EFFICIENCY = 0.95  # assumed
MOST_BELTS = 10
MOST_RATIO = 6.0  # in one stage
SERVICE_FACTOR = 1.3  # a generator that runs over 16 hours a day
_RATED_RPM = 1440.0
_MOST_BELT_M_S = 35.0
_FEW_BELTS = 3
_LEAST_CENTRES_MM = 1000.0  # leaves room to work between the machines
# Section: the small pulley in mm, one belt's kW on it at 1440 rpm, and the length in mm rated so.
_SECTIONS = {"A": (125, 2.0, 1750), "B": (200, 5.23, 2300), "C": (315, 12.5, 3750), "D": (425, 20.6, 6100)}


@dataclass(frozen=True)
class BeltDrive:
    """Two pulleys and their V-belts."""

    section: str
    belts: int
    belts_unrounded: float
    design_power_kw: float
    turbine_pulley_mm: float
    generator_pulley_mm: float
    pitch_length_mm: float
    centre_distance_mm: float
    wrap_angle_deg: float


@dataclass(frozen=True)
class Gearbox:
    """What to ask a maker for. The torque is at the slow shaft, with the service factor."""

    ratio: float
    torque_kn_m: float


def gearbox(power_kw: float, turbine_rpm: float, generator_rpm: float) -> Gearbox:
    return Gearbox(generator_rpm / turbine_rpm, SERVICE_FACTOR * power_kw / (turbine_rpm * pi / 30))


def _drive(section: str, power_kw: float, turbine_rpm: float, generator_rpm: float) -> BeltDrive:
    """L = 2 C + pi (D + d) / 2 + (D - d)^2 / 4 C. The two corrections are fits to the makers' tables."""
    small_mm, rating_kw, rated_mm = _SECTIONS[section]
    slow_rpm, fast_rpm = sorted((turbine_rpm, generator_rpm))
    large_mm = 5 * round(small_mm * fast_rpm / slow_rpm / 5)
    arcs_mm = pi * (large_mm + small_mm) / 2
    step_mm = large_mm - small_mm
    trial_mm = max(_LEAST_CENTRES_MM, large_mm)
    length_mm = 100 * ceil((2 * trial_mm + arcs_mm + step_mm**2 / (4 * trial_mm)) / 100)
    centres_mm = (length_mm - arcs_mm + sqrt((length_mm - arcs_mm) ** 2 - 2 * step_mm**2)) / 4
    wrap_deg = 180 - 2 * degrees(asin(step_mm / (2 * centres_mm)))
    arc_factor = 1.25 * (1 - 5 ** (-wrap_deg / 180))
    length_factor = min((length_mm / rated_mm) ** 0.23, 1.15)
    belt_kw = rating_kw * min(fast_rpm / _RATED_RPM, 1.0) * arc_factor * length_factor
    design_kw = SERVICE_FACTOR * power_kw
    turbine_mm, generator_mm = (large_mm, small_mm) if turbine_rpm < generator_rpm else (small_mm, large_mm)
    needed = design_kw / belt_kw
    return BeltDrive(
        section, ceil(needed), needed, design_kw, turbine_mm, generator_mm, length_mm, centres_mm, wrap_deg
    )


def belt_drive(power_kw: float, turbine_rpm: float, generator_rpm: float) -> BeltDrive:
    """The lightest section that needs only a few belts, or else the heaviest that the speed allows."""
    fast_rpm = max(turbine_rpm, generator_rpm)
    usable = [name for name, (mm, _, _) in _SECTIONS.items() if pi * mm * fast_rpm / 60_000 <= _MOST_BELT_M_S]
    drives = [_drive(name, power_kw, turbine_rpm, generator_rpm) for name in usable or ["A"]]
    return next((drive for drive in drives if drive.belts <= _FEW_BELTS), drives[-1])
