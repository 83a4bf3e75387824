"""A three-phase motor in delta that gives one phase: the settled C-2C circuit, by symmetrical components.

The output and C lie across L1-L2, and 2C across L2-L3, where the phases peak in the order L1, L2, L3.
With Ya and Yb those two admittances, Y2 the machine's own to the backward field, and a = exp(j 120 deg):

    V2 / V1 = -(Ya + a Yb) / (Y2 + Ya + Yb)        I1 = (Ya + Yb) V1 + (Ya + a^2 Yb) V2

The windings are balanced, V2 = 0, when the load's conductance is root 3 times the susceptance of C.
Everything is per unit as in `machines`; a winding's current is per unit of a third of the design current.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

from plant_model.induction_circuit import Induction

THIRD_TURN = complex(-0.5, sqrt(3) / 2)
_LOWEST, _HIGHEST = 0.6, 1.6  # frequencies between which a solution is looked for


@dataclass(frozen=True)
class Point:
    """The machine with rated voltage at the output."""

    frequency: float
    slip: float  # rotor speed less frequency
    shortfall: float  # susceptance that is missing; zero in a settled state
    voltages: tuple[float, ...]  # across L1-L2, L2-L3 and L3-L1
    currents: tuple[float, ...]  # in those windings
    unbalance: float  # |V2 / V1|
    copper_loss: float


def point_at(machine: Induction, load: complex, first: float, second: float, frequency: float) -> Point:
    """`first` and `second` are the two capacitors' susceptances at rated frequency."""
    a = THIRD_TURN
    ya = load + 1j * frequency * first
    yb = 1j * frequency * second
    backward = machine.backward_admittance(frequency)
    ratio = -(ya + a * yb) / (backward + ya + yb)
    v1 = 1 / (1 + ratio)
    v2 = ratio * v1
    i1 = (ya + yb) * v1 + (ya + a * a * yb) * v2
    i2 = -backward * v2
    shortfall, slip, rotor_current = machine.balance(v1, i1, frequency)
    return Point(
        frequency,
        slip,
        shortfall,
        voltages=tuple(abs(v1 / a**k + v2 * a**k) for k in range(3)),
        currents=tuple(abs(i1 / a**k + i2 * a**k) for k in range(3)),
        unbalance=abs(ratio),
        copper_loss=machine.rs * abs(i1) ** 2 + machine.rr * rotor_current**2 + backward.real * abs(v2) ** 2,
    )


def _first_zero(falling: Callable[[float], float], low: float, high: float) -> float | None:
    """Walk up from `low` until the sign changes, then halve that step."""
    step = (high - low) / 16
    if falling(low) < 0:
        return None
    while falling(low + step) > 0:
        low += step
        if low >= high:
            return None
    for _ in range(30):
        step /= 2
        low += step * (falling(low + step) > 0)
    return low


def settled(machine: Induction, load: complex, first: float, second: float) -> Point | None:
    """At the frequency where these capacitors give rated voltage; None if there is none."""
    frequency = _first_zero(lambda f: point_at(machine, load, first, second, f).shortfall, _LOWEST, _HIGHEST)
    return None if frequency is None else point_at(machine, load, first, second, frequency)


def needed_c(machine: Induction, load: float) -> float:
    """The susceptance of C that gives rated voltage at rated frequency."""
    balanced = machine.point(load).susceptance / 3
    found = _first_zero(
        lambda c: point_at(machine, load, c, 2 * c, 1.0).shortfall, balanced / 2, 3 * balanced
    )
    return found or balanced


def balanced_load(c: float) -> float:
    return sqrt(3) * c
