"""Alternators with no AVR, whose voltage follows their speed and load.

Magnets give a fixed flux behind the winding's impedance. A self-excited machine feeds its field from its
own voltage V and current I, and only the iron's saturation fixes the voltage. With Q the reactive power:

    Efd^2 = (g(w) V)^2 + (c I)^2 + 2 k g(w) c Q

    compound    g falls with speed w, as through a choke, and k = 1: the two parts add as phasors
    capacitor   g rises with speed, as through a capacitor, and k = 1/2: a lagging load is only half met

g and c are set to give the no-load voltage, and rated voltage at rated resistive load.
"""

from dataclasses import dataclass
from math import hypot, sqrt

from plant_model.description import Plant
from plant_model.machines import SATURATION_KNEE, Synchronous, no_load_voltage, synchronous_of

CHOKE_RESISTANCE = 0.3  # over its reactance; assumed. Below about this speed the voltage cannot build up
_CAPACITOR_LAGGING_SHARE = 0.5  # assumed
_MOST_VOLTAGE = 8.0
CHOPPER_FILTER = 0.2  # assumed, of the largest bank: a chopper cannot break an inductance's current


@dataclass(frozen=True)
class Exciter:
    """The constants of the equation above."""

    shunt: float  # g at rated speed
    compounding: float  # c
    by_capacitor: bool

    @property
    def lagging_share(self) -> float:
        return _CAPACITOR_LAGGING_SHARE if self.by_capacitor else 1.0

    def field(self, admittance: complex, speed: float) -> float:
        """Field voltage for each per unit of terminal voltage."""
        choke = hypot(1, CHOKE_RESISTANCE) / hypot(speed, CHOKE_RESISTANCE)
        g = self.shunt * (speed if self.by_capacitor else choke)
        c = self.compounding
        return sqrt(
            max(g * g + abs(c * admittance) ** 2 - 2 * self.lagging_share * g * c * admittance.imag, 0.0)
        )


def filter_susceptance(plant: Plant) -> float:
    """A chopper's filter capacitor raises the voltage, if no AVR or excitation capacitor hides it."""
    if plant.ballast.drive != "pwm" or not plant.generator.unregulated:
        return 0.0
    return (
        CHOPPER_FILTER * 1000 * max(bank.rating_kw for bank in plant.ballast.bank_list) / plant.design_power_w
    )


def field_needed(machine: Synchronous, voltage: float, admittance: complex, speed: float) -> float:
    """By the two-reaction diagram, with saturation."""
    behind_xq = 1 + complex(machine.ra, speed * machine.xq) * admittance
    terminal = voltage * 1j * abs(behind_xq) / behind_xq
    current = terminal * admittance
    flux = (terminal + complex(machine.ra, speed * machine.x_subtransient) * current) / (1j * speed)
    saturation = machine.saturation * (max(abs(flux) - SATURATION_KNEE, 0) / (1 - SATURATION_KNEE)) ** 2
    return flux.real * (1 + saturation / abs(flux)) + (machine.xd - machine.x_subtransient) * current.real


def exciter_of(plant: Plant) -> Exciter:
    machine = synchronous_of(plant)
    unloaded = no_load_voltage(plant.generator)
    rated = plant.generator.rating_w / plant.design_power_w
    shunt = field_needed(machine, unloaded, 0j, 1.0) / unloaded
    compounding = sqrt(max(field_needed(machine, 1.0, rated, 1.0) ** 2 - shunt**2, 0.0)) / rated
    return Exciter(shunt, compounding, plant.generator.excitation == "capacitor")


def settled_voltage(plant: Plant, admittance: complex, speed: float = 1.0) -> float:
    """On a load of this admittance, whose imaginary part is negative if it lags. Zero if it collapses."""
    machine = synchronous_of(plant)
    admittance += 1j * speed * filter_susceptance(plant)
    if plant.generator.type == "permanent_magnet":
        drop = complex(machine.ra, speed * machine.xd) * admittance
        return no_load_voltage(plant.generator) * speed / abs(1 + drop)
    field = exciter_of(plant).field(admittance, speed)
    ceiling = plant.generator.avr.ceiling
    voltage, step = 0.0, _MOST_VOLTAGE
    for _ in range(24):
        step /= 2
        trial = voltage + step
        if min(field * trial, ceiling) > field_needed(machine, trial, admittance, speed):
            voltage = trial
    return voltage


def voltage_per_speed(plant: Plant) -> float:
    """How steeply the voltage follows the speed, at design load."""
    return (settled_voltage(plant, 1.0, 1.01) - settled_voltage(plant, 1.0, 0.99)) / 0.02
