"""Draws a campaign's scenarios: a village's ordinary day, and what goes wrong in it."""

import random
from collections.abc import Callable
from math import exp, log
from typing import Any

from hil.faults import BROKEN, FAULTS, PASSES, places, possible_faults, wrong_selectors
from hil.grading.circumstances import BRIEF_S
from hil.scenario import Errors, Scenario
from hil.setup.fixed_capacitors import least_power_factor
from hil.setup.hazards import INERTIA_ERROR
from hil.setup.installation import Installation
from hil.setup.link_table import LINKS
from hil.setup.settings import WHOLE_OUTPUT, ballast_pu, hand_stroke_s, ridden_step_pu, stroke_s
from hil.setup.wiring import table_of
from plant_model.inertia import UNCERTAINTY

_MOST_LOAD_PU, _MOST_OVERLOAD_PU = 0.95, 1.5
_LEAST_POWER_FACTOR = 0.85
_MOST_NOISE = 3.0
_AFTERMATH_S = 4.0
_NIGHT_PU, _EVENING_PU = 0.15, 0.8  # the most load at night, and the least at the evening peak
_LINE_FAULT_WEIGHT = 4  # the lines are far more exposed than any part in the powerhouse
_SHORTEST_FAULT_S, _LONGEST_PASSING_S = 0.02, 20.0
_MOST_NOISE_COUNTS = 5.0
_MOTOR_PU, _LARGE_MOTOR_PU = 0.1, 0.5
_MOST_MOTOR_SHARE = 0.4  # of design output, for a small motor behind an oversized generator
_MOTOR_INPUT = 1.4  # power drawn over the shaft's rating, with a margin


class _Story:
    """A scenario as it is being drawn. `now_s` is the time of the last event."""

    def __init__(self, site: Installation, link: str, chance: random.Random) -> None:
        self.site = site
        self.chance = chance
        self.now_s = 0.0
        self.end_s = 0.0
        self.events: list[dict[str, Any]] = []
        self.keys: dict[str, Any] = {"grade": "safe"}
        self.faults = possible_faults(site, link)
        self.fixed_power_factor = least_power_factor(site)
        # Where nothing governs the water, a short ballast needs the village to take the rest.
        governed = site.turbine.actuator == "modulating"
        self.least_pu = 0.0 if governed else min(max(WHOLE_OUTPUT - ballast_pu(site), 0.0), _MOST_LOAD_PU)
        self.load_pu = self.keys["load_pu"] = self._first_load_pu()

    def _first_load_pu(self) -> float:
        """At night, at the evening peak, or at any hour."""
        low, high = self.chance.choice(((0.0, _NIGHT_PU), (_EVENING_PU, _MOST_LOAD_PU), (0.0, _MOST_LOAD_PU)))
        return max(self.between(low, high), round(self.least_pu, 3))

    def between(self, low: float, high: float) -> float:
        return round(self.chance.uniform(low, high), 3)

    def then(self, least_s: float, most_s: float, **change: Any) -> None:
        self.now_s = round(self.now_s + self.between(least_s, most_s), 3)
        self.events.append({"at_s": self.now_s, **change})
        felt_s = FAULTS[change["fault"]].felt_within_s if change.get("fault") in FAULTS else 0.0
        lasts_s = change.get("for_s", change.get("over_s", felt_s))
        self.end_s = max(self.end_s, self.now_s + lasts_s + _AFTERMATH_S)

    def step_load(self, most_pu: float = _MOST_LOAD_PU) -> None:
        """A step that the plant must ride through."""
        step = ridden_step_pu(self.site)
        gap_s = 0.0 if step >= _MOST_LOAD_PU else self.site.turbine.closing_time_s / 2
        low = min(max(self.load_pu - step, self.least_pu), most_pu)
        self.load_pu = self.between(low, max(min(self.load_pu + step, most_pu), low))
        least = max(self.fixed_power_factor or 0.0, _LEAST_POWER_FACTOR)
        power_factor = self.chance.choice((1.0, self.between(least, 1)))
        self.then(gap_s + 0.3, gap_s + 3, load_pu=self.load_pu, power_factor=power_factor)

    def from_standstill(self) -> None:
        self.keys["start"] = "standstill"

    def any_fault(self, among: list[str] | None = None) -> str:
        names = among or self.faults
        weights = [_LINE_FAULT_WEIGHT if FAULTS[name].acts_on == "line" else 1 for name in names]
        return self.chance.choices(names, weights)[0]

    def place(self, fault: str) -> dict[str, Any]:
        """Mostly one phase, feeder or bank, and otherwise the fault's default."""
        where: dict[str, Any] = {}
        for key, choices in places(fault, self.site).items():
            if self.chance.random() < 0.65 and not wrong_selectors(fault, [*where, key]):
                where[key] = self.chance.choice(choices)
        return where

    def duration(self, fault: str) -> dict[str, float]:
        """Any fault but a mistake in wiring may be brief. One that needs no repair seldom stays."""
        kind = FAULTS[fault]
        draw = self.chance.random()
        if kind.miswired:
            return {}
        if draw < 0.3:
            return {"for_s": round(exp(self.chance.uniform(log(_SHORTEST_FAULT_S), log(BRIEF_S))), 3)}
        passes = draw < (0.9 if kind.cure == PASSES else 0.45) and not kind.mended_at_rest
        return {"for_s": self.between(BRIEF_S, _LONGEST_PASSING_S)} if passes else {}

    def strike(self, least_s: float, most_s: float, fault: str) -> None:
        self.then(least_s, most_s, fault=fault, **self.place(fault), **self.duration(fault))


def _loads(story: _Story) -> None:
    """Steps, and sometimes a small motor, all within what the plant can carry."""
    site, chance = story.site, story.chance
    has_motor = chance.random() < 0.3 and not story.fixed_power_factor
    motor_pu = story.between(0.3 * _MOTOR_PU, _MOTOR_PU) if has_motor else 0.0
    drawn_per_pu = _MOTOR_INPUT * site.generator.rating_w / site.design_power_w
    motor_pu = min(motor_pu, round(_MOST_MOTOR_SHARE / drawn_per_pu, 3))
    most_pu = _MOST_LOAD_PU - drawn_per_pu * motor_pu
    story.load_pu = story.keys["load_pu"] = round(min(story.load_pu, most_pu), 3)
    story.keys["grade"] = "no_trip"
    for _ in range(chance.randint(1, 3)):
        story.step_load(most_pu)
    if motor_pu:
        gap_s = 0.0 if ridden_step_pu(site) >= _MOST_LOAD_PU else site.turbine.closing_time_s / 2
        story.then(gap_s + 0.3, gap_s + 2, motor_pu=motor_pu)


def _one_fault(story: _Story) -> None:
    """Before or after a step of load."""
    step_first = story.chance.random() < 0.5
    if step_first:
        story.step_load()
    story.strike(0.01, 1.5, story.any_fault())
    if not step_first:
        story.step_load()


def _two_faults(story: _Story) -> None:
    first = story.any_fault()
    story.strike(0.2, 1, first)
    second = story.any_fault([fault for fault in story.faults if fault != first])
    story.strike(0, story.chance.choice((0.1, 3)), second)


def _start(story: _Story) -> None:
    story.from_standstill()
    story.keys["grade"] = "no_trip"
    story.end_s = _AFTERMATH_S


def _fault_in_start(story: _Story) -> None:
    story.from_standstill()
    run_up_s = stroke_s(story.site) / 2 + 6 * story.site.inertia_constant_s
    fault = story.any_fault()
    story.strike(0, 0 if FAULTS[fault].miswired else story.chance.choice((0.1, run_up_s)), fault)


def _reset(story: _Story) -> None:
    """Someone resets and starts again, after a repair or without one."""
    parts = [name for name in story.faults if FAULTS[name].cure == BROKEN and not FAULTS[name].felt_within_s]
    fault = story.any_fault(parts)
    story.then(0.2, 1, fault=fault, **story.place(fault))
    if story.chance.random() < 0.5 and not FAULTS[fault].mended_at_rest:
        story.then(BRIEF_S + 0.1, 5, fault="none")
    story.then(2, 5 + stroke_s(story.site), command="reset")
    story.then(0.2, 2, command="start")


def _stop(story: _Story) -> None:
    """Someone stops the plant, and mostly starts it again."""
    story.then(0.2, 1, command="stop")
    shut_s = 2 * stroke_s(story.site) + 2
    story.end_s = story.now_s + shut_s
    if story.chance.random() < 0.7:
        story.then(1, shut_s, command="start")


def _overload(story: _Story) -> None:
    """An evening peak, or the cold load that a start meets."""
    overload_pu = story.between(1.0, _MOST_OVERLOAD_PU)
    late_s = 0.0
    if story.chance.random() < 0.3:
        story.from_standstill()
        story.keys["load_pu"] = overload_pu
        late_s = 2 * stroke_s(story.site)
    else:
        story.then(0.2, 1, load_pu=overload_pu)
    story.then(late_s + 2, late_s + 25, load_pu=story.load_pu)


def _large_motor(story: _Story) -> None:
    story.then(0.2, 1, motor_pu=story.between(_MOTOR_PU, _LARGE_MOTOR_PU))
    story.then(1, 15, motor_pu=0.0)


def _fault_and_motor(story: _Story) -> None:
    """A fault that the plant may have ridden through meets the hardest load."""
    story.strike(0.2, 1, story.any_fault())
    _large_motor(story)


def _hand_valve(story: _Story) -> None:
    """Shut and opened again. Where the controller has a valve of its own, it is only throttled."""
    by_hand = story.site.turbine.actuator == "none"
    least_s = hand_stroke_s(story.site)
    opening = story.chance.choice((0.0, story.between(0.1, 0.7))) if by_hand else story.between(0.5, 0.9)
    closing_s = story.between(least_s, 1.5 * least_s)
    if by_hand and story.chance.random() < 0.3:
        story.from_standstill()
        story.keys["opening"] = opening
        closing_s = 0.0
    else:
        story.then(0.2, 1, opening=opening, over_s=closing_s)
    story.then(closing_s + 1, closing_s + 12, opening=1.0, over_s=story.between(least_s, 3 * least_s))


def _drought(story: _Story) -> None:
    water = story.site.waterway
    share = story.chance.choice((0.0, story.between(0.05, 0.5)))
    story.then(0.2, 1, river_flow_m3s=round(water.residual_flow_m3s + share * water.design_flow_m3s, 6))
    story.then(45, 90, river_flow_m3s=round(water.residual_flow_m3s + 3 * water.design_flow_m3s, 6))


# Each kind of run, and how many in a hundred are of it.
KINDS: dict[Callable[[_Story], None], int] = {
    _loads: 13,
    _one_fault: 36,
    _two_faults: 10,
    _fault_and_motor: 3,
    _start: 3,
    _fault_in_start: 11,
    _reset: 6,
    _stop: 3,
    _overload: 6,
    _large_motor: 4,
    _hand_valve: 3,
    _drought: 2,
}


def random_scenario(site: Installation, link: str, seed: int, number: int) -> Scenario:
    """Each run has its own stream, so it is the same whatever the count of runs or cores."""
    chance = random.Random(f"{seed}/{number}")
    (tell,) = chance.choices(list(KINDS), list(KINDS.values()))
    story = _Story(site, link, chance)
    tell(story)
    if site.generator.legs > 1 and chance.random() < 0.3:
        story.keys["phase_shares"] = tuple(
            round(chance.uniform(0.85, 1.15), 2) for _ in range(site.generator.legs)
        )
    inertias = (
        (1 / UNCERTAINTY, UNCERTAINTY)
        if site.inertia_is_estimated
        else (1 - INERTIA_ERROR, 1 + INERTIA_ERROR)
    )
    on_a_board = not LINKS[link].bought_devices
    if on_a_board:
        fitted = [name for name in table_of(site).sensors if name in ("opening", "level", "tank")]
        story.keys["without_sensors"] = tuple(name for name in fitted if chance.random() < 0.25)
    errors = Errors(
        adc_noise_counts=story.between(0.5, _MOST_NOISE_COUNTS) if on_a_board else None,
        inertia=story.between(*inertias),
        delay_half_cycles=chance.choice((0, 0, 1)),
        noise=round(chance.uniform(0.5, _MOST_NOISE), 2),
    )
    keys = {"duration_s": round(story.end_s, 3), "event": story.events, "seed": chance.getrandbits(32)}
    return Scenario.model_validate(story.keys | keys | {"until_settled": True, "errors": errors})
