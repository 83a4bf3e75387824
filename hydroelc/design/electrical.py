"""Generator, line and transformer, and what keeps them steady: capacitors, ballast and flywheel."""

from dataclasses import dataclass
from math import pi, sqrt

from plant_model.description import Plant
from plant_model.errors import InputError
from plant_model.machines import capacitors_of, loaded_current

POWER_FACTOR = 0.8
BALLAST_MARGIN = 1.25  # covers low voltage and heaters below their rating
_BALLAST_OVER_BEST_CASE = 1.05
WANTED_INERTIA_S = 0.8  # stored energy over design output
_GENERATOR_MARGIN = 1.15  # for the distorted current of a ballast fired by phase angle
_MAGNETISING_MARGIN = 1.05
_MOST_OVERSIZE = 4.0
_RATINGS = (1.0, 1.25, 1.6, 2.0, 2.5, 3.15, 4.0, 5.0, 6.3, 8.0)  # the R10 series
_STEEL_KG_M3 = 7850.0
_MOST_RIM_M_S = 150.0  # at runaway; a plain steel disc with a bore then has a stress of about 150 MPa
_ALUMINIUM_OHM_MM2_M = 0.032  # warm
_CONDUCTORS_MM2 = (16, 25, 35, 50, 70, 95, 120)
_MOST_VOLTAGE_DROP = 0.06
_LINE_VOLTAGES_V = (11_000.0, 33_000.0)


@dataclass(frozen=True)
class GeneratorSize:
    """The generator beside what design output asks of it."""

    type: str
    rating_kva: float
    least_rating_kva: float
    current_a: float
    poles: int
    runaway_rpm: float


@dataclass(frozen=True)
class Line:
    """The line to the village."""

    voltage_v: float
    aluminium_mm2: float
    voltage_drop_percent: float
    transformer_kva: float | None  # one at each end

    @property
    def carries(self) -> bool:
        return self.voltage_drop_percent <= 100 * _MOST_VOLTAGE_DROP


@dataclass(frozen=True)
class CapacitorBank:
    """For each phase in star, or on one phase across the output. On C-2C the first three make up C."""

    full_load_uf: float
    fixed_uf: float
    least_step_uf: float
    switched_steps: int
    full_load_kvar: float
    full_load_in_delta_uf: float | None
    c2c_second_uf: float | None


@dataclass(frozen=True)
class BallastSize:
    """The ballast (dump load) and its heating elements."""

    rating_kw: float
    advised_rating_kw: float
    banks: int
    largest_element_kw: float
    element_resistance_ohm: float
    element_current_a: float


@dataclass(frozen=True)
class Flywheel:
    """A plain steel disc on the generator's shaft."""

    added_inertia_kg_m2: float
    diameter_m: float
    thickness_m: float
    mass_kg: float


def stock_rating(least: float) -> float:
    return next(round(r * 10.0**e, 4) for e in range(-1, 7) for r in _RATINGS if r * 10.0**e >= least)


def least_rating_kva(plant: Plant) -> float:
    """An induction machine also carries its magnetising current, which in a small one is the greater."""
    return plant.design_power_w / 1000 * max(loaded_current(plant), 1 / POWER_FACTOR)


def choose_generator_kva(plant: Plant) -> float:
    """The least stock rating with a margin. A larger induction machine draws more, so each is tried."""
    rating_kva = first_kva = stock_rating(_GENERATOR_MARGIN * plant.design_power_w / 1000 / POWER_FACTOR)
    while rating_kva < _MOST_OVERSIZE * first_kva:
        generator = plant.generator.model_copy(update={"rating_kva": rating_kva})
        if rating_kva >= _MAGNETISING_MARGIN * least_rating_kva(
            plant.model_copy(update={"generator": generator})
        ):
            return rating_kva
        rating_kva = stock_rating(1.01 * rating_kva)
    raise InputError(
        "no induction generator this small carries its own magnetising current; remove generator.type"
    )


def typical_generator_efficiency(power_kw: float) -> float:
    """An assumption until there is a datasheet: 76% at 1 kW, 87% at 10 kW, 92% at 100 kW."""
    return round(max(0.96 - 0.2 * power_kw**-0.35, 0.65), 2)


def _current_a(power_w: float, voltage_v: float, phases: int) -> float:
    return power_w / POWER_FACTOR / voltage_v / sqrt(phases)


def runaway_rpm(plant: Plant) -> float:
    """At the generator. With no flow lost in the pipe the head is the static one."""
    return (
        plant.generator.synchronous_rpm
        * plant.runaway_ratio
        * sqrt(plant.static_head_m / plant.design_head_m)
    )


def generator_size(plant: Plant) -> GeneratorSize:
    given = plant.generator
    return GeneratorSize(
        type=given.type,
        rating_kva=given.apparent_power_va / 1000,
        least_rating_kva=least_rating_kva(plant),
        current_a=1000 * least_rating_kva(plant) / given.voltage_v / sqrt(given.phases),
        poles=2 * given.pole_pairs,
        runaway_rpm=runaway_rpm(plant),
    )


def line(plant: Plant, length_m: float) -> Line:
    """The lightest conductor within 6% of resistive drop, at the generator's own voltage if any will do."""
    given = plant.generator
    for voltage_v in (given.voltage_v, *(volts for volts in _LINE_VOLTAGES_V if volts > given.voltage_v)):
        stepped_up = voltage_v != given.voltage_v
        transformer_kva = stock_rating(plant.design_power_w / 1000 / POWER_FACTOR) if stepped_up else None
        for area_mm2 in _CONDUCTORS_MM2:
            resistance_ohm = _ALUMINIUM_OHM_MM2_M * length_m / area_mm2 * (2 if given.phases == 1 else 1)
            drop = plant.design_power_w * resistance_ohm / voltage_v**2
            found = Line(voltage_v, area_mm2, 100 * drop, transformer_kva)
            ampacity_a = 10 * area_mm2**0.7  # of bundled overhead cable, on the safe side
            if found.carries and _current_a(plant.design_power_w, voltage_v, given.phases) <= ampacity_a:
                return found
    return found


def capacitor_bank(plant: Plant) -> CapacitorBank:
    bank = capacitors_of(plant)
    given = plant.generator
    return CapacitorBank(
        full_load_uf=bank.nominal_uf,
        fixed_uf=bank.fixed * bank.microfarads_per_unit,
        least_step_uf=bank.step * bank.microfarads_per_unit,
        switched_steps=given.capacitor_steps,
        full_load_kvar=2
        * pi
        * given.frequency_hz
        * (bank.nominal_uf + bank.second_uf)
        * 1e-9
        * given.voltage_v**2,
        full_load_in_delta_uf=bank.nominal_uf / 3 if given.phases == 3 else None,
        c2c_second_uf=bank.second_uf or None,
    )


def advised_ballast_kw(plant: Plant) -> float:
    """It must take all the power even if the turbine turns out as good as any of its kind."""
    return (
        max(BALLAST_MARGIN * plant.design_power_w, _BALLAST_OVER_BEST_CASE * plant.power_range_w.high) / 1000
    )


def ballast_size(plant: Plant) -> BallastSize:
    """One element for each bank and leg, from line to neutral."""
    banks, given = plant.ballast.bank_list, plant.generator
    element_kw = max(bank.rating_kw for bank in banks) / given.legs
    element_v = given.leg_voltage_v
    return BallastSize(
        rating_kw=plant.ballast.rating_kw,
        advised_rating_kw=advised_ballast_kw(plant),
        banks=len(banks),
        largest_element_kw=element_kw,
        element_resistance_ohm=element_v**2 / (1000 * element_kw),
        element_current_a=1000 * element_kw / element_v,
    )


def wanted_inertia_kg_m2(plant: Plant) -> float:
    return 2 * WANTED_INERTIA_S * plant.design_power_w / (plant.generator.synchronous_rpm * pi / 30) ** 2


def flywheel(plant: Plant, present_kg_m2: float) -> Flywheel | None:
    """The disc that makes up `WANTED_INERTIA_S`: J = pi rho t r^4 / 2, a tenth as thick as it is wide."""
    added_kg_m2 = max(wanted_inertia_kg_m2(plant), plant.inertia_kg_m2) - present_kg_m2
    if added_kg_m2 <= 0.01 * present_kg_m2:
        return None
    radius_m = (10 * added_kg_m2 / (pi * _STEEL_KG_M3)) ** 0.2
    radius_m = min(radius_m, _MOST_RIM_M_S / (runaway_rpm(plant) * pi / 30))
    mass_kg = 2 * added_kg_m2 / radius_m**2
    return Flywheel(added_kg_m2, 2 * radius_m, mass_kg / (_STEEL_KG_M3 * pi * radius_m**2), mass_kg)
