"""How to wire a three-phase motor for one phase, and what its windings then carry."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

from hydroelc.check.finding import NOTE, WARNING, Finding
from plant_model import c2c
from plant_model.description import Plant
from plant_model.machines import capacitors_of, induction_of

_LOADS = (0.0, 0.25, 0.5, 0.75, 1.0)
_CAPACITOR_VOLTAGE_MARGIN = 1.7  # 400 V capacitors on 230 V, for the rise when the load is lost
_MOST_UNBALANCE = 0.05  # of voltage; more heats the rotor


@dataclass(frozen=True)
class WindingCurrents:
    """At rated voltage, with consumers and ballast together taking `load_kw`."""

    load_kw: float
    frequency_hz: float
    currents_a: list[float]  # L1-L2, L2-L3, L3-L1
    unbalance_pct: float


@dataclass(frozen=True)
class Wiring:
    """The `c2c` object of `check --json`."""

    c_uf: float
    second_uf: float
    phase_order: str
    balanced_at_kw: float
    rated_winding_current_a: float
    windings: list[WindingCurrents]


def wiring_of(plant: Plant) -> Wiring:
    generator = plant.generator
    machine = induction_of(plant)
    bank = capacitors_of(plant)
    first = bank.fixed + bank.nominal_steps * bank.step
    design_kw = plant.design_power_w / 1000
    amps = plant.design_power_w / 3 / generator.voltage_v
    points = {load: c2c.settled(machine, load, first, bank.second) for load in _LOADS}
    return Wiring(
        c_uf=round(bank.nominal_uf, 2),
        second_uf=round(bank.second_uf, 2),
        phase_order="L1, L2, L3",
        balanced_at_kw=round(c2c.balanced_load(first) * design_kw, 3),
        rated_winding_current_a=round(generator.apparent_power_va / 3 / generator.voltage_v, 2),
        windings=[
            WindingCurrents(
                round(load * design_kw, 3),
                round(point.frequency * generator.frequency_hz, 2),
                [round(amps * each, 2) for each in point.currents],
                round(100 * point.unbalance, 1),
            )
            for load, point in points.items()
            if point
        ],
    )


def connection(plant: Plant) -> Iterator[Finding]:
    if plant.generator.connection != "c2c":
        return
    found = wiring_of(plant)
    volts = plant.generator.voltage_v
    text = (
        f"Connect the motor for {volts:g} V, in delta. Fit C = {found.c_uf:.3g} uF across L1-L2, and take "
        f"the output there. Fit 2C = {found.second_uf:.3g} uF across L2-L3, and nothing across L3-L1."
    )
    rating = f"Use motor-run capacitors for {50 * ceil(_CAPACITOR_VOLTAGE_MARGIN * volts / 50)} V or more."
    yield Finding(NOTE, "c2c", text, rating)
    text = (
        f"Direction of rotation: the set must turn as the motor would on a supply in the order "
        f"{found.phase_order}. In the wrong direction, it still gives a voltage, but a winding overheats."
    )
    test = "At full ballast the three leads should carry similar currents. If not, move 2C to L3-L1."
    yield Finding(NOTE, "c2c", text, test)
    rows = "; ".join(
        f"at {row.load_kw:.2g} kW {', '.join(f'{amps:.1f}' for amps in row.currents_a)} A"
        for row in found.windings
    )
    text = (
        f"Currents in the windings L1-L2, L2-L3 and L3-L1, each rated {found.rated_winding_current_a:.1f} A: "
        f"{rows or 'none, as these capacitors cannot give rated voltage'}. They are equal at "
        f"{found.balanced_at_kw:.2g} kW."
    )
    yield Finding(
        NOTE, "c2c", text, "The controller sees only L1: fit a three-pole motor protection breaker."
    )
    if found.windings and found.windings[-1].unbalance_pct > 100 * _MOST_UNBALANCE:
        text = (
            f"At full load the windings' voltages are {found.windings[-1].unbalance_pct:g}% out of balance."
        )
        smaller = found.balanced_at_kw > found.windings[-1].load_kw
        yield Finding(WARNING, "c2c", text, f"A {'smaller' if smaller else 'larger'} motor would run cooler.")
