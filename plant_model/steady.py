"""The settled plant against its opening, at rated speed with a full forebay."""

from math import pi
from typing import Any

from plant_model.description import Plant
from plant_model.friction import GRAVITY_M_S2, pipe_area_m2


def flow_at_opening(plant: Plant, opening: Any) -> Any:
    """Flow in m3/s, for a float or an array of openings.

    Per unit, q = y ((1 - k) u + k) and u^2 = static - loss q^2, which is a quadratic in u = sqrt(h).
    """
    slope = plant.runner.flow_slope
    static = plant.static_head_m / plant.design_head_m
    loss = (static - 1) * opening**2
    a = 1 + loss * (1 - slope) ** 2
    b = loss * (1 - slope) * slope
    c = loss * slope**2 - static
    root = ((b * b - a * c) ** 0.5 - b) / a
    return opening * ((1 - slope) * root + slope) * plant.waterway.design_flow_m3s


def power_at_opening(plant: Plant, opening: float) -> float:
    """Electrical power over design output."""
    return float(plant.power_w(flow_at_opening(plant, opening))) / plant.design_power_w


def water_starting_time_s(plant: Plant) -> float:
    """Tw: how long design head takes to bring the pipe's water to design flow."""
    velocity_m_s = plant.waterway.design_flow_m3s / (pi * plant.penstock.diameter_m**2 / 4)
    return plant.penstock.length_m * velocity_m_s / (GRAVITY_M_S2 * plant.design_head_m)


def surge_m(length_m: float, velocity_m_s: float, wave_speed_m_s: float, closing_s: float) -> float:
    """Michaud's rise 2 L v / g T, or Joukowsky's a v / g if the valve shuts within one round trip."""
    return 2 * length_m * velocity_m_s / GRAVITY_M_S2 / max(closing_s, 2 * length_m / wave_speed_m_s)


def safe_closing_time_s(plant: Plant) -> float:
    """The quickest full stroke that keeps the pipe within its head. Zero if it withstands an instant
    closure."""
    pipe = plant.penstock
    spare_m = plant.max_head_m - plant.static_head_m
    velocity_m_s = plant.waterway.design_flow_m3s / pipe_area_m2(pipe.diameter_m)
    sudden_m = surge_m(pipe.length_m, velocity_m_s, pipe.wave_speed_m_s, 0.0)
    # Beyond one round trip the surge falls in proportion to the closing time.
    return 0.0 if sudden_m <= spare_m else 2 * pipe.length_m / pipe.wave_speed_m_s * sudden_m / spare_m
