"""Measures a running plant's inertia and its link's delay, by varying the ballast a little.

    H (w^2 - 1) = - integral of (air-gap power - its mean) dt

Time is counted in the power stage's own half cycles, so a busy host does not blur it. A slow board, such as a
Pico, counts only some of them, and then the host's clock is used. Needs no numpy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from math import pi, sqrt
from statistics import fmean
from typing import Any

from firmware_py.core import registers
from firmware_py.core.registers import CONTROL, LIVE, STATUS
from firmware_py.core.signals import RUNNING, STATES, clamp
from firmware_py.host.readiness import LEAST_PACE
from firmware_py.host.remote import Bus, read_block
from hil.setup.installation import Installation
from hil.setup.settings import ballast_pu
from plant_model import c2c
from plant_model.induction_circuit import Induction
from plant_model.machines import induction_of, machine_of
from plant_model.steady import water_starting_time_s

_STEP_PU, _LEAST_STEP_PU = 0.06, 0.015
_SWING, _GIVE_UP = 0.012, 0.05  # of frequency: where a leg turns, and where the test ends
_LONGEST_LEG_S = 1.0
_LISTEN_S, _TEST_S = 0.6, 10.0
_COMMAND_TIMEOUT_PERIODS = 5
_SLOWEST_REPLY_S = 0.1  # of a Pico; the command timeout must also cover a read and a write
_COUNT_TOLERANCE = 0.02  # of the host's clock; beyond it, the power stage does not count every half cycle
_SETTLING_S = 0.08  # after a turn the voltage's phase is still moving, which reads as frequency
_LAGS, _SMOOTHED = 8, 4  # in readings
_LEAST_FIT = 0.8
_SLOW_SETTLING_S = 0.12  # from the order of a turn: a quick link's delay, and `_SETTLING_S`
_WIDEST_GAP_S = 0.09  # between readings, on average. A Pico's is 0.07, and twice that can be 25% wrong
_LEAST_SLOW_READINGS = 50  # with fewer, a good fit can be chance
_TOO_LIGHT = "the rotor is too light for this link to follow"
_OTHER_WAY = 'calculate the inertia instead (see "Measure the inertia" in the commissioning guide)'


class NotIdentifiedError(Exception):
    """The plant was in no state for the test, or did not answer as a rotor does."""


@dataclass(frozen=True)
class Identified:
    """The measured inertia and delay, and how well they fit the test."""

    inertia_constant_s: float
    inertia_kg_m2: float
    delay_s: float | None  # from a reading to the first that shows the answer; none for bursts or a Pico
    fit: float  # the share of the frequency's variance that the rotor explains


@dataclass(frozen=True)
class _Row:
    time_s: float
    counted_s: float  # by the power stage
    frequency: float
    power: float
    current: float
    ballast: float  # conductances
    consumers: float
    side: int = 0  # of the step that was ordered on this reading


class _Test:
    def __init__(
        self, site: Installation, bus: Bus, wait: Callable[[], None], clock: Callable[[], float]
    ) -> None:
        self._site = site
        self._bus = bus
        self._wait = wait
        self._clock = clock
        self._sample: int | None = None
        self._began_s = clock()
        self._time_s = 0.0
        self._counted_s = 0.0

    def read(self) -> _Row:
        site, phases = self._site, self._site.generator.legs
        for _ in range(_LAGS):
            self._wait()
            live = read_block(self._bus, site.link.unit, LIVE)
            if live["sample"] != self._sample:
                break
        else:
            raise NotIdentifiedError("the power stage's sample counter does not change")
        self._time_s = self._clock() - self._began_s
        if self._sample is None and live["flags"] & registers.HOST_REGULATES:
            raise NotIdentifiedError("another master is regulating; stop `hydroelc run` first")
        frequency = live["frequency_hz"] / site.generator.frequency_hz
        if live["state"] != RUNNING:
            raise NotIdentifiedError(
                f"the plant must be running, and is {STATES[live['state'] % len(STATES)]}"
            )
        if abs(frequency - 1) > _GIVE_UP:
            raise NotIdentifiedError(f"the frequency went to {live['frequency_hz']:g} Hz, so the test ended")
        if self._sample is not None:
            self._counted_s += (live["sample"] - self._sample) % 0x10000 / (2 * live["frequency_hz"])
        self._sample = live["sample"]
        square = max(fmean(live["voltage"][:phases]) ** 2, 0.1)
        consumers = fmean(live["consumer_power"][:phases])
        ballast = live["ballast_power"]
        current = fmean(live["current"][:phases])
        loads = ballast / square, consumers / square
        return _Row(self._time_s, self._counted_s, frequency, consumers + ballast, current, *loads)

    def rock(self, period_s: float) -> list[_Row]:
        unit = self._site.link.unit
        rating = ballast_pu(self._site)
        before = [self.read()]
        while self._time_s < before[0].time_s + _LISTEN_S:
            before.append(self.read())
        outputs: dict[str, Any] = read_block(self._bus, unit, STATUS)
        ballast, consumers = fmean(row.ballast for row in before), fmean(row.consumers for row in before)
        step = min(_STEP_PU, ballast, rating - ballast)
        if step < _LEAST_STEP_PU:
            raise NotIdentifiedError("the ballast is too near zero or full; try again at another load")
        outputs |= {
            "lease_ms": 1000 * (_COMMAND_TIMEOUT_PERIODS * period_s + 2 * _SLOWEST_REPLY_S),
            "trip": 0,
        }
        # Given the total load, a slow board answers a step of the consumers without waiting for the link.
        slow = _counted_share(before) < LEAST_PACE
        centre = fmean(row.frequency for row in before)
        rows = [before[-1]]
        side = 1
        turned_s = self._time_s - _LONGEST_LEG_S / 2
        try:
            while self._time_s < before[-1].time_s + _TEST_S:
                row = self.read()
                if side * (centre - row.frequency) > _SWING or row.time_s - turned_s > _LONGEST_LEG_S:
                    side, turned_s = -side, row.time_s
                rows.append(replace(row, side=side))
                total = ballast + consumers + side * step
                share = clamp((total - row.consumers) / rating, 0.0, 1.0)
                outputs |= {"ballast": [share] * 3, "total_load": total if slow else 0.0}
                self._bus.write(unit, CONTROL.address, CONTROL.encode(outputs))
        finally:
            self._bus.write(unit, CONTROL.address_of("lease_ms"), [0])
        return rows[1:]


def _counted_share(rows: list[_Row]) -> float:
    """Of the half cycles that passed by the host's clock."""
    return (rows[-1].counted_s - rows[0].counted_s) / (rows[-1].time_s - rows[0].time_s)


def _without(values: list[float], others: list[list[float]]) -> list[float]:
    """What is left after a least-squares fit of the others, which must be at right angles to each other."""
    for other in others:
        share = _dot(values, other) / max(_dot(other, other), 1e-30)
        values = [value - share * each for value, each in zip(values, other, strict=True)]
    return values


def _dot(one: list[float], other: list[float]) -> float:
    return sum(a * b for a, b in zip(one, other, strict=True))


def _integral(rows: list[_Row], values: list[float]) -> list[float]:
    areas = (
        (before + after) / 2 * (later.time_s - earlier.time_s)
        for (earlier, later), (before, after) in zip(pairwise(rows), pairwise(values), strict=True)
    )
    return list(accumulate(areas, initial=0.0))


def _into_the_water(site: Installation, rows: list[_Row], speeds: list[float], power: float) -> list[float]:
    """A runner that draws more as it speeds up must speed up the pipe's water, which passes for inertia."""
    slope = site.runner.flow_slope
    water_s = water_starting_time_s(site) * power
    flows = [0.0]
    for (earlier, later), speed in zip(pairwise(rows), speeds[1:], strict=True):
        span_s = later.time_s - earlier.time_s
        share = span_s / (water_s * (1 - slope) / 2 + span_s)
        flows.append(flows[-1] + (slope * (speed - speeds[0]) - flows[-1]) * share)
    gained = _integral(rows, flows)
    return [power * (water_s * flow - gain) for flow, gain in zip(flows, gained, strict=True)]


def _delay_s(rows: list[_Row]) -> float:
    """The centre of the ballast's mean response to a turn."""
    moved = weighted = 0.0
    for turn in range(1, len(rows) - _LAGS):
        if rows[turn].side != rows[turn - 1].side:
            for earlier, later in pairwise(rows[turn : turn + _LAGS]):
                if earlier.side != rows[turn].side:
                    break
                change = rows[turn].side * (
                    later.ballast + later.consumers - earlier.ballast - earlier.consumers
                )
                moved += change
                weighted += change * (later.time_s - rows[turn].time_s)
    if moved <= 0:
        raise NotIdentifiedError("the ballast did not follow; check its fuses and its power sensor")
    return weighted / moved


def _shaft_of_c2c(site: Installation, rows: list[_Row]) -> tuple[list[float], list[float]]:
    """One lead's current says little of three windings, so loss and slip come from the settled circuit."""
    machine = induction_of(site)
    c = c2c.needed_c(machine, 1.0)
    powers, speeds = [], []
    for row in rows:
        load = row.ballast + row.consumers
        point = c2c.point_at(machine, load, c, 2 * c, 1.0)
        powers.append(row.power * (1 + point.copper_loss / max(load, 1e-9)))
        speeds.append(row.frequency * (1 + point.slip))
    return powers, speeds


def _shaft(site: Installation, rows: list[_Row]) -> tuple[list[float], list[float]]:
    """Its power and speed. An induction rotor leads the frequency by a slip that goes with its load."""
    if site.generator.connection == "c2c":
        return _shaft_of_c2c(site, rows)
    machine = machine_of(site)
    stator, slip = (machine.rs, machine.rr) if isinstance(machine, Induction) else (machine.ra, 0.0)
    return (
        [(row.power + stator * row.current**2) * (1 + slip * row.power) for row in rows],
        [row.frequency * (1 + slip * (row.ballast + row.consumers)) for row in rows],
    )


def _balance(
    site: Installation, rows: list[_Row], part: Callable[[list[float]], list[float]], orders: range
) -> tuple[float, float]:
    """How far the energy swings for each swing of the speed's square, and the fit between the two.

    `part` takes what is used of a value for each row, and `orders` are the powers of time to be removed.
    """
    powers, speeds = _shaft(site, rows)
    nuisances: list[list[float]] = []

    def own_part(values: list[float]) -> list[float]:
        return _without(part(values), nuisances)

    # The water's own power, its slow drift, and how it and the losses change with speed.
    for order in orders:
        nuisances.append(own_part([row.time_s**order for row in rows]))
    nuisances.append(own_part(_integral(rows, [row.frequency - 1 for row in rows])))
    given = _integral(rows, powers)
    taken = _into_the_water(site, rows, speeds, fmean(powers))
    energy = own_part([one + other for one, other in zip(given, taken, strict=True)])
    stored = own_part([speed**2 for speed in speeds])
    together = -_dot(energy, stored)
    squares = (_dot(energy, energy), _dot(stored, stored))
    fit = together**2 / (squares[0] * squares[1]) if together > 0 else 0.0
    if fit < _LEAST_FIT:
        raise NotIdentifiedError(
            f"the frequency did not follow the ballast well (fit {fit:.2f}); try again with a steadier load, "
            f"or {_OTHER_WAY}"
        )
    return sqrt(squares[0] / squares[1]), fit


def _legs(rows: list[_Row], settling_s: float) -> list[list[int]]:
    """For each leg, the places of the rows that come after it has settled."""
    legs: list[list[int]] = [[]]
    turned_s = rows[0].time_s
    for place in range(_SMOOTHED, len(rows)):
        if rows[place].time_s - turned_s > settling_s:
            legs[-1].append(place)
        if rows[place].side != rows[place - 1].side:
            turned_s = rows[place].time_s
            legs.append([])
    return [leg for leg in legs if leg]


def _inertia(site: Installation, rows: list[_Row], delay_s: float) -> tuple[float, float]:
    """H, and the fit. The times are exact, so all the noise is taken to be in the frequency."""
    kept = [place for leg in _legs(rows, delay_s + _SETTLING_S) for place in leg]
    if len(kept) < len(rows) / 10:
        raise NotIdentifiedError(f"{_TOO_LIGHT}; {_OTHER_WAY}")

    def smoothed(values: list[float]) -> list[float]:
        return [fmean(values[place - _SMOOTHED : place + 1]) for place in kept]

    ratio_s, fit = _balance(site, rows, smoothed, range(4))
    return ratio_s / sqrt(fit), fit


def _inertia_of_slow_board(site: Installation, rows: list[_Row]) -> tuple[float, float]:
    """H, and the fit. Times and frequency are both noisy, so neither is taken as exact.

    The readings are too far apart to show when the ballast turned, so each leg has a zero of its own.
    """
    if site.ballast.drive == "burst":
        raise NotIdentifiedError(f"this board answers too slowly to measure with bursts; {_OTHER_WAY}")
    gap_s = (rows[-1].time_s - rows[0].time_s) / (len(rows) - 1)
    if gap_s > _WIDEST_GAP_S:
        raise NotIdentifiedError(
            f"readings came {1000 * gap_s:.0f} ms apart, and {1000 * _WIDEST_GAP_S:.0f} ms is the limit; "
            f"use link.baud = 115200 and check the adapter's latency timer, or {_OTHER_WAY}"
        )
    legs = _legs(rows, max(_SLOW_SETTLING_S, _delay_s(rows) + _SETTLING_S / 4))
    if sum(len(leg) - 1 for leg in legs) < _LEAST_SLOW_READINGS:
        raise NotIdentifiedError(f"{_TOO_LIGHT}; {_OTHER_WAY}")

    def within_legs(values: list[float]) -> list[float]:
        means = [fmean(values[place] for place in leg) for leg in legs]
        return [values[place] - mean for leg, mean in zip(legs, means, strict=True) for place in leg]

    return _balance(site, rows, within_legs, range(1, 4))


def identify(
    site: Installation, bus: Bus, period_s: float, wait: Callable[[], None], clock: Callable[[], float]
) -> Identified:
    """`wait` returns when the next period is due. Raises `NotIdentifiedError` and `LinkError`."""
    rows = _Test(site, bus, wait, clock).rock(period_s)
    delay_s = None
    if abs(_counted_share(rows) - 1) <= _COUNT_TOLERANCE:
        rows = [replace(row, time_s=row.counted_s) for row in rows]
        delay_s = None if site.ballast.drive == "burst" else _delay_s(rows)
        constant_s, fit = _inertia(site, rows, delay_s or 2 * period_s)
    else:
        constant_s, fit = _inertia_of_slow_board(site, rows)
    speed_rad_s = site.generator.synchronous_rpm * pi / 30
    return Identified(constant_s, 2 * constant_s * site.design_power_w / speed_rad_s**2, delay_s, fit)
