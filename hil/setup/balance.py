"""Where an alternator with no AVR settles. Needs no numpy.

One ballast cannot hold both frequency f and voltage V. With w the weight of the voltage, it holds

    (1 - w) (f - 1) + w (V - 1) = 0
"""

from math import pi, sin
from typing import NamedTuple

from firmware_py.core.firing import conduction
from hil.setup.installation import Installation
from plant_model.alternators import settled_voltage, voltage_per_speed

DEFAULT_VOLTAGE_WEIGHT = 0.25  # a voltage 6% off then costs 2% of frequency, which is EN 50160's band
_ROUNDS = 25


class Supply(NamedTuple):
    """Per unit."""

    frequency: float
    voltage: float


def voltage_weight(site: Installation) -> float:
    given = site.control.voltage_weight
    return DEFAULT_VOLTAGE_WEIGHT if given is None else given


def _ballast_admittance(site: Installation, conductance: float) -> complex:
    """The bank that is fired late draws lagging current."""
    ratings = [1000 * bank.rating_kw / site.design_power_w for bank in site.ballast.bank_list]
    left = conductance = min(max(conductance, 0.0), sum(ratings))
    if site.ballast.drive not in ("phase_angle", "stepped"):
        return conductance
    while len(ratings) > 1 and left > ratings[-1 if site.ballast.drive == "stepped" else 0]:
        left -= ratings.pop(0)
    rating = ratings[-1 if site.ballast.drive == "stepped" else 0]
    return complex(conductance, -rating * sin(pi * conduction(left / rating)) ** 2 / pi)


def settled_supply(site: Installation, consumers: complex, water: float = 1.0) -> Supply:
    """`consumers` is their admittance, and `water` the power that the water gives at rated speed."""
    weight = voltage_weight(site)
    runner = site.runner
    slope = 1 - weight + weight * voltage_per_speed(site)
    frequency = voltage = 1.0
    for _ in range(_ROUNDS):
        conductance = water * frequency * runner.torque(frequency) / max(voltage, 0.5) ** 2
        load = consumers + _ballast_admittance(site, conductance - consumers.real)
        voltage += (settled_voltage(site, load, frequency) - voltage) / 2
        frequency -= ((1 - weight) * (frequency - 1) + weight * (voltage - 1)) / slope / 2
    return Supply(frequency, voltage)
