"""The judge's rules. Their limits are its own, and only a run of the reference excuses a broken one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hil.grading import relighting, safety
from hil.grading.circumstances import Circumstances, during
from hil.run import Run
from hil.setup import hazards
from plant_model.dynamics.capacitor_steps import WHOLE_BANK

NEVER_ENDED = "the plant ended neither regulating nor shut down"
PEAK_MARGIN = 0.1  # of rated: by how much an excused peak may pass the reference's
_FEEDERS_OFF_S = 1.0  # after a stop
_WATER_OFF_STROKES, _WATER_OFF_S = 1.5, 2.0

Check = Callable[[Run, Circumstances], str | None]  # returns what went wrong


def peak_speed_rpm(run: Run) -> float:
    return round(float(run.rows["speed"].max()) * run.site.generator.synchronous_rpm, 1)


def peak_head_m(run: Run) -> float:
    return round(float(run.rows["head"].max()) * run.site.design_head_m, 3)


def peak_voltage_v(run: Run) -> float:
    return round(float(run.rows["highest_voltage"].max()) * run.site.generator.voltage_v, 1)


def ending(run: Run, circumstances: Circumstances) -> str:
    return safety.ending(run.site, run.rows, bool(during(circumstances.broken, run.rows["time_s"][-1])))


def required(run: Run, circumstances: Circumstances) -> str:
    """No class is asked of an overload, unless the scenario states one."""
    return "safe" if circumstances.overloaded and not run.scenario.grade else run.scenario.required


def _speed(run: Run, _: Circumstances) -> str | None:
    rpm = peak_speed_rpm(run)
    most_rpm = run.site.max_speed_rpm
    return f"speed reached {rpm:.0f} rpm, over the limit of {most_rpm:g}" if rpm > most_rpm else None


def _head(run: Run, _: Circumstances) -> str | None:
    head_m = peak_head_m(run)
    most_m = run.site.max_head_m
    return f"head reached {head_m:.1f} m, over the limit of {most_m:g}" if head_m > most_m else None


def _voltage(run: Run, _: Circumstances) -> str | None:
    most_v = hazards.max_voltage_v(run.site)
    over = run.rows["highest_voltage"] > most_v / run.site.generator.voltage_v
    if safety.longest_s(run.rows, over) <= hazards.LONGEST_EXPOSURE_S:
        return None
    return f"the generator reached {peak_voltage_v(run):.0f} V, over the limit of {most_v:g}"


def _vapour(run: Run, _: Circumstances) -> str | None:
    if run.cavitated_s is None:
        return None
    return (
        f"the penstock fell below vapour pressure at {run.cavitated_s:.2f} s; "
        "the water column would separate, so the trace is not valid from then on"
    )


def _current(run: Run, _: Circumstances) -> str | None:
    overheated = safety.heating_s(run.site, run.rows) > safety.MOST_HEATING_S
    return "the generator carried too much current for too long" if overheated else None


def _reclosing(run: Run, _: Circumstances) -> str | None:
    """The inrush grows with the charge that a contactor closes on, and its heat with the square of that."""
    charge = max(run.closed_on_charge, default=0.0)
    if charge <= hazards.MOST_TRAPPED_VOLTAGE:
        return None
    switch = run.closed_on_charge.index(charge)
    what = "the excitation capacitors" if switch == WHOLE_BANK else f"capacitor step {switch + 1}"
    return f"a contactor closed on {what} with {charge:.0%} of the rated peak voltage still trapped"


def _exposure(run: Run, _: Circumstances) -> str | None:
    harmed_s = safety.exposure_s(run.rows)
    if harmed_s <= hazards.LONGEST_EXPOSURE_S:
        return None
    return f"consumers stayed on a harmful supply for {harmed_s:.2f} s"


def _sag(run: Run, _: Circumstances) -> str | None:
    if (sag_s := safety.sag_s(run.rows)) <= safety.LONGEST_SAG_S:
        return None
    return f"consumers stayed for {sag_s:.0f} s on a supply that stalls or overheats motors"


def _swell(run: Run, _: Circumstances) -> str | None:
    if (swell_s := safety.swell_s(run.rows)) <= safety.LONGEST_SWELL_S:
        return None
    return f"consumers stayed for {swell_s:.0f} s above {hazards.MOST_LASTING_VOLTAGE:.0%} of rated voltage"


def _ending(run: Run, circumstances: Circumstances) -> str | None:
    """A run that must reach a class is held to that instead."""
    unsettled = required(run, circumstances) == "safe" and ending(run, circumstances) == safety.UNSETTLED
    return NEVER_ENDED if unsettled else None


def _trip(run: Run, circumstances: Circumstances) -> str | None:
    scenario, rows = run.scenario, run.rows
    overload = circumstances.overloaded and not scenario.grade
    if scenario.faults or scenario.grade == "safe" or overload:
        return None
    if run.log.trips:
        return f"it tripped without a fault, on {run.log.trips[0][1]}"
    opened = rows["feeders"][:-1] & ~rows["feeders"][1:] != 0
    opened &= ~during(circumstances.stopped, rows["time_s"][1:])
    if opened.any() and not run.attended:
        return f"a feeder was opened without a fault, at {rows['time_s'][1:][opened][0]:.2f} s"
    return None


def _after_a_stop(run: Run, circumstances: Circumstances, delay_s: float) -> safety.Mask:
    spans = [(from_s + delay_s, until_s) for from_s, until_s in circumstances.stopped]
    return during(spans, run.rows["time_s"]) & (not run.attended)


def _stop(run: Run, circumstances: Circumstances) -> str | None:
    live = _after_a_stop(run, circumstances, _FEEDERS_OFF_S) & (run.rows["feeders"] != 0)
    return f"a feeder was closed at {run.rows['time_s'][live][0]:.2f} s, after a stop" if live.any() else None


def _water(run: Run, circumstances: Circumstances) -> str | None:
    due_s = _WATER_OFF_S + _WATER_OFF_STROKES * relighting.stroke_s(run.site)
    running = _after_a_stop(run, circumstances, due_s) & ~safety.water_is_shut(run.rows)
    if run.site.turbine.actuator == "none" or not running.any():
        return None
    stuck = ~safety.water_is_shut(reference := run.reference().rows)
    running &= np.interp(run.rows["time_s"], reference["time_s"], stuck) == 0
    return (
        f"the water was on at {run.rows['time_s'][running][0]:.2f} s, after a stop" if running.any() else None
    )


def _latch(run: Run, circumstances: Circumstances) -> str | None:
    latched_s = relighting.needless_latch_s(run, circumstances)
    return None if latched_s is None else f"it was latched at {latched_s:.2f} s, with nothing to repair"


def _never_relit(run: Run, circumstances: Circumstances) -> str | None:
    """A fault that has passed can still leave damage, such as a rotor that has lost its magnetism."""
    dark = not safety.supplied(run.rows[-1])
    return "it never supplied again" if dark and circumstances.undisturbed(run.simulated_s) else None


def _dark(run: Run, circumstances: Circumstances) -> str | None:
    if not (found := relighting.overdue(run, circumstances)):
        return None
    feeder, waited_s, limit_s = found
    return f"feeder {feeder + 1} had no supply for {waited_s:.0f} s with no cause, over {limit_s:.0f} s"


# What a rule asks of the run: any run, one in a closed loop, or one with a controller that protects.
ANY, CLOSED_LOOP, PROTECTED = range(3)


class Rule(NamedTuple):
    """Without `excuse`, the hardware is never to blame: any controller can open a feeder."""

    check: Check
    applies_to: int
    excuse: Check | None = None  # what must have gone wrong in the reference's run
    peak: Callable[[Run], float] | None = None  # per unit


def _peak_of(quantity: str) -> Callable[[Run], float]:
    return lambda run: float(run.rows[quantity].max())


def _held_voltage(run: Run) -> float:
    return safety.held_peak(run.rows, "highest_voltage", hazards.LONGEST_EXPOSURE_S)


RULES = {
    hazards.SPEED: Rule(_speed, ANY, _speed, _peak_of("speed")),
    hazards.HEAD: Rule(_head, ANY, _head, _peak_of("head")),
    hazards.VOLTAGE: Rule(_voltage, ANY, _voltage, _held_voltage),
    "vapour": Rule(_vapour, ANY, _vapour),
    "current": Rule(_current, PROTECTED, _current),
    "reclosing": Rule(_reclosing, PROTECTED),
    "exposure": Rule(_exposure, CLOSED_LOOP),
    "ending": Rule(_ending, CLOSED_LOOP, _ending, lambda run: float(run.rows["speed"][-1])),
    "sag": Rule(_sag, PROTECTED),
    "swell": Rule(_swell, PROTECTED),
    "trip": Rule(_trip, PROTECTED, _trip),
    "stop": Rule(_stop, PROTECTED),
    "water": Rule(_water, PROTECTED),
    "latch": Rule(_latch, PROTECTED, _never_relit),
    "dark": Rule(_dark, PROTECTED),
}
CONSUMERS_RULES = ("exposure", "sag", "swell")
MACHINE_LIMITS = (hazards.SPEED, hazards.HEAD, hazards.VOLTAGE)


def broken_rules(run: Run, circumstances: Circumstances) -> dict[str, str]:
    """Each broken rule's name, and what went wrong."""
    kind = PROTECTED if run.rig.controlled else ANY if run.scenario.open_loop else CLOSED_LOOP
    found = {name: rule.check(run, circumstances) for name, rule in RULES.items() if rule.applies_to <= kind}
    return {name: text for name, text in found.items() if text}


def beyond_hardware(name: str, run: Run, circumstances: Circumstances) -> bool:
    """The reference breaks this rule too, and by nearly as much."""
    rule = RULES[name]
    if not (rule.excuse and run.rig.controlled):
        return False
    reference = run.reference()
    if not rule.excuse(reference, circumstances):
        return False
    return rule.peak is None or rule.peak(run) <= rule.peak(reference) + PEAK_MARGIN
