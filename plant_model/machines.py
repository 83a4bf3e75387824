"""The generator's constants and capacitors, from its nameplate or a measured circuit.

Everything is per unit on the plant's design output, rated voltage and rated frequency.
"""

from dataclasses import dataclass
from math import hypot, pi, sqrt

from plant_model import c2c
from plant_model.description import Plant
from plant_model.induction_circuit import Induction
from plant_model.parts import Generator

SATURATION_KNEE = 0.8  # of an alternator's rated flux
# Saturation of motulator's measured 2.2 kW machine, L = L0 / (1 + (k psi)^7), with psi per unit.
_SATURATION_GAIN = 0.874
_SATURATION_POWER = 7
_LEAKAGE_PU = 0.14  # on the kW rating; gives a cage machine's usual locked-rotor current
_COPPER_SHARE_OF_LOSS = 0.6
_SPARE_REACTIVE_PU = 0.9  # carries full load at power factor 0.8, or starts a motor of a tenth of the rating
_COARSEST_STEP = 0.025  # of frequency; a coarser step could not trim
# Assumed for alternators with no AVR: no-load over rated voltage, and the deep saturation that steadies it.
_NO_LOAD_VOLTAGE = {"compound": 1.04, "capacitor": 1.06, "permanent_magnet": 1.1}
_SELF_EXCITED_SATURATION, _LEAST_SATURATION = 0.3, 0.05
_MAGNET_X_OVER_R = 3.0


@dataclass(frozen=True)
class Synchronous:
    """An alternator. With magnets it has no field or damper, and its four reactances are one."""

    ra: float
    xd: float
    xq: float
    xd_transient: float
    x_subtransient: float
    td0_transient_s: float
    saturation: float  # extra field current at rated flux

    def copper_loss(self, power: float) -> float:
        return self.ra * power**2


@dataclass(frozen=True)
class CapacitorBank:
    """A fixed bank and binary-weighted steps, as susceptance at rated frequency.

    On C-2C these lie across the output and make up C, and `second` is 2C.
    """

    fixed: float
    step: float
    most_steps: int  # with every capacitor in
    nominal_steps: int  # at design load
    frequency_per_step: float  # how far one step lowers the frequency, at constant voltage
    microfarads_per_unit: float  # a phase, in star; on one phase, across the output
    second: float
    needed: float  # fixed and steps together, for rated voltage and frequency at design load

    @property
    def second_uf(self) -> float:
        return self.second * self.microfarads_per_unit

    @property
    def nominal_uf(self) -> float:
        return (self.fixed + self.nominal_steps * self.step) * self.microfarads_per_unit


def base_impedance_ohm(plant: Plant) -> float:
    return plant.generator.voltage_v**2 / plant.design_power_w


def no_load_voltage(generator: Generator) -> float:
    """Of an alternator with no AVR, at rated speed."""
    if generator.no_load_voltage_v:
        return generator.no_load_voltage_v / generator.voltage_v
    return _NO_LOAD_VOLTAGE[generator.excitation if generator.type == "synchronous" else generator.type]


def _magnets_of(plant: Plant) -> Synchronous:
    """The impedance that drops the no-load voltage to rated at rated resistive load."""
    cosine = 1 / hypot(1, _MAGNET_X_OVER_R)
    drop = sqrt(cosine**2 + no_load_voltage(plant.generator) ** 2 - 1) - cosine
    resistance = cosine * drop * plant.design_power_w / plant.generator.rating_w
    x = _MAGNET_X_OVER_R * resistance
    return Synchronous(resistance, x, x, x, x, td0_transient_s=float("inf"), saturation=0.0)


def synchronous_of(plant: Plant) -> Synchronous:
    generator = plant.generator
    if generator.type == "permanent_magnet":
        return _magnets_of(plant)
    given = generator.constants
    saturation = given.saturation
    if generator.unregulated:
        stated = "saturation" in given.model_fields_set
        saturation = max(saturation, _LEAST_SATURATION) if stated else _SELF_EXCITED_SATURATION
    scale = plant.design_power_w / generator.apparent_power_va
    ra = min(0.04, 0.35 * (1 / generator.efficiency - 1)) if given.ra is None else given.ra
    # 0.37 s on the 13 kVA datasheet; the power law gives about 2 s at 1.5 MVA, as such machines have.
    field_s = given.td0_transient_s or max(0.37 * (generator.apparent_power_va / 13_000) ** 0.35, 0.15)
    reactances = (given.xd, given.xq, given.xd_transient, given.x_subtransient)
    xd, xq, xd_transient, x_subtransient = (scale * each for each in reactances)
    return Synchronous(scale * ra, xd, xq, xd_transient, x_subtransient, field_s, saturation)


def induction_of(plant: Plant) -> Induction:
    generator = plant.generator
    if generator.circuit is None:
        return _induction_from_nameplate(plant)
    circuit = generator.circuit
    base_ohm = base_impedance_ohm(plant)
    base_rad_s = 2 * pi * generator.frequency_hz
    base_wb = generator.voltage_v * sqrt(2 / generator.windings) / base_rad_s
    rows = [(max(flux / base_wb, 1e-6), henry * base_rad_s / base_ohm) for flux, henry in circuit.magnetising]
    return Induction(
        rs=circuit.rs_ohm / base_ohm,
        rr=circuit.rr_ohm / base_ohm,
        leakage=circuit.leakage_h * base_rad_s / base_ohm,
        fluxes=tuple(flux for flux, _ in rows),
        currents=tuple(flux / inductance for flux, inductance in rows),
    )


def _induction_from_nameplate(plant: Plant) -> Induction:
    generator = plant.generator
    rating_kw = generator.rating_w / 1000
    scale = plant.design_power_w / 1000 / rating_kw
    # No-load current of catalogue motors, over the current of their kW rating: 0.64 at 7.5 kW, 0.4 at 75.
    magnetising = min(max(0.95 * rating_kw**-0.2, 0.3), 1.1)
    copper_loss = _COPPER_SHARE_OF_LOSS * (1 / generator.efficiency - 1)
    resistance = min(max(copper_loss / (2.3 + magnetising**2), 0.005), 0.06)
    fluxes = tuple(row / 40 for row in range(8, 57))

    def shape(flux: float) -> float:
        return flux * (1 + (_SATURATION_GAIN * flux) ** _SATURATION_POWER)

    currents = tuple(magnetising / scale * shape(flux) / shape(1.0) for flux in fluxes)
    return Induction(resistance * scale, resistance * scale, _LEAKAGE_PU * scale, fluxes, currents)


def machine_of(plant: Plant) -> Synchronous | Induction:
    return induction_of(plant) if plant.generator.type == "induction" else synchronous_of(plant)


def capacitors_of(plant: Plant) -> CapacitorBank:
    """The excitation capacitors of an induction generator."""
    generator = plant.generator
    machine = induction_of(plant)
    microfarads = 1e6 / (2 * pi * generator.frequency_hz * base_impedance_ohm(plant))
    loaded, unloaded = machine.point(1.0).susceptance, machine.point(0.0).susceptance
    is_c2c = generator.connection == "c2c"
    needed = c2c.needed_c(machine, 1.0) if is_c2c else loaded
    nominal = generator.capacitance_uf / microfarads if generator.capacitance_uf else needed
    second = 2 * nominal * is_c2c
    stiffness = loaded + machine.saturation_slope  # susceptance that moves the frequency by one per unit
    below = max(nominal + second - unloaded, 0.0) + 0.03 * stiffness
    most_steps = 2**generator.capacitor_steps - 1
    if generator.capacitor_step_uf:
        step = generator.capacitor_step_uf / microfarads
    else:
        step = min((below + _SPARE_REACTIVE_PU) / max(most_steps, 1), _COARSEST_STEP * stiffness)
    nominal_steps = min(round(below / step), most_steps // 2, int(0.8 * nominal / step))
    fixed = nominal - nominal_steps * step
    return CapacitorBank(
        fixed, step, most_steps, nominal_steps, step / stiffness, microfarads, second, needed
    )


def copper_losses(plant: Plant, powers: list[float]) -> list[float]:
    """At rated voltage, on each of these resistive loads."""
    machine = machine_of(plant)
    if isinstance(machine, Induction) and plant.generator.connection == "c2c":
        c = c2c.needed_c(machine, 1.0)
        return [c2c.point_at(machine, power, c, 2 * c, 1.0).copper_loss for power in powers]
    return [machine.copper_loss(power) for power in powers]


def rated_current(plant: Plant) -> float:
    """In a lead from the generator. A C-2C machine has three leads, where its output has two."""
    generator = plant.generator
    return generator.apparent_power_va / plant.design_power_w / sqrt(generator.windings / generator.phases)


def loaded_current(plant: Plant) -> float:
    """In the most loaded winding or lead, at design output on a resistive load, over a balanced active
    one."""
    if plant.generator.type != "induction":
        return 1.0
    machine = induction_of(plant)
    if plant.generator.connection == "c2c":
        c = c2c.needed_c(machine, 1.0)
        return max(*c2c.point_at(machine, 1.0, c, 2 * c, 1.0).currents, sqrt(3) * hypot(1, c))
    return abs(machine.point(1.0).current)
