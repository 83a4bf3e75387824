"""The plant's record, and the one compiled loop that steps every part."""

import inspect
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from plant_model.dynamics import (
    ballast,
    capacitor_steps,
    induction,
    instruments,
    jit,
    motor,
    network,
    pulses,
    shaft,
    switchboard,
    synchronous,
    turbine,
    unbalance,
    waterway,
)
from plant_model.dynamics.jit import INTEGER, REAL, Array, Fields, Record, cached, part, squared

HALF_CYCLE_DONE, STEP_REACHED, TRACE_FULL = range(3)

SLOW_EVERY = 5  # steps between updates of the AVR, the saturation and the remanence
_LEAST_VOLTAGE = 0.01  # below this a comparator sees no crossing

_FIELDS: Fields = [
    ("step_s", REAL),
    ("step_rad", REAL),  # electrical angle of one step at rated speed
    ("steps", INTEGER),
    ("steps_per_cycle", INTEGER),
    ("until_water", INTEGER),
    ("until_slow", INTEGER),
    ("until_row", INTEGER),
    ("wave", REAL),  # the first phase's instantaneous voltage
    ("rewired", INTEGER),  # set when the scenario has changed what is connected
]
PARTS = (
    network,
    shaft,
    synchronous,
    switchboard,
    instruments,
    ballast,
    waterway,
    motor,
    turbine,
    induction,
    capacitor_steps,
    unbalance,
    pulses,
)
STATE = np.dtype(_FIELDS + [field for module in PARTS for field in module.FIELDS], align=True)


@part
def step_water(s: Record, drive: Record, pipe: Array) -> None:
    turbine.move_valve(s, drive.valve, drive.deflector)
    turbine.pass_water(s, pipe, waterway.propagate(s, pipe))
    s.water_energy += s.head * s.flow * s.water_step_s
    s.water_volume += s.flow * s.water_step_s


@part
def _step(s: Record, drive: Record, pipe: Array) -> None:
    s.steps += 1
    s.summed_steps += 1
    s.half_cycle_steps += 1
    s.until_water -= 1
    if s.until_water <= 0:
        s.until_water = s.water_every
        step_water(s, drive, pipe)
    s.until_slow -= 1
    if s.until_slow <= 0:
        s.until_slow = SLOW_EVERY
        if s.induction:
            induction.remember_flux(s, SLOW_EVERY * s.step_s)
        else:
            synchronous.regulate_field(s, SLOW_EVERY * s.step_s)
    if s.induction:
        induction.step_rotor(s)
    else:
        synchronous.step_rotor(s)
    shaft.turn(s, network.solve(s))


@part
def _half_cycle_ends(s: Record, half: Record) -> bool:
    """At a zero crossing, unless it comes too soon to act on; or after waiting in vain for one."""
    before = s.wave
    s.wave = (s.voltage * s.rotor_angle).real
    if before * s.wave < 0.0 and squared(s.voltage) > _LEAST_VOLTAGE**2:
        if half.crossings < instruments.MOST_CROSSINGS:
            half.crossing_s[int(half.crossings)] = (s.steps - s.wave / (s.wave - before)) * s.step_s
            half.crossings += 1
        if 4 * s.half_cycle_steps >= s.steps_per_cycle:
            return True
    return bool(4 * s.half_cycle_steps >= 3 * s.steps_per_cycle)


def _compile() -> Callable[..., int]:
    # numba checks only this file before it trusts its cache, but it also keys the cache on closure
    # variables: so this one stands for the source of every part. Changed sizes show in the records' types.
    fingerprint = zlib.crc32("".join(inspect.getsource(module) for module in (jit, *PARTS)).encode())

    def advance(states: Any, drives: Any, halves: Any, pipe: Array, trace: Any, until_step: int) -> int:
        """Step until the half cycle ends, `until_step` is reached or the trace's block is full."""
        s, drive, half = states[0], drives[0], halves[0]
        if s.steps >= until_step or fingerprint < 0:
            return STEP_REACHED
        if s.rows == trace.size:
            return TRACE_FULL
        if s.half_cycle_steps == 0:
            instruments.open_half_cycle(half)
        if s.half_cycle_steps == 0 or s.rewired:
            s.rewired = 0
            switchboard.switch(s, drive)
        while True:
            _step(s, drive, pipe)
            ended = _half_cycle_ends(s, half)
            s.until_row -= 1
            if ended or s.until_row <= 0 or s.steps >= until_step:
                instruments.gather(s, half)
                if s.until_row <= 0:
                    s.until_row = s.row_every
                    instruments.write_row(s, drive, trace[s.rows])
                if ended:
                    instruments.close_half_cycle(s, half)
                    if s.wave > 0.0:
                        pulses.count_cycle(s)
                    return HALF_CYCLE_DONE
                if s.steps >= until_step:
                    return STEP_REACHED
                if s.rows == trace.size:
                    return TRACE_FULL

    return cached(advance)


advance = _compile()
