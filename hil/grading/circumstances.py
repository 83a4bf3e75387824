"""What a scenario does to the plant, and when. The judge asks this, and never a fault's name."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.faults import BROKEN, FAULTS, HARMLESS
from hil.scenario import Scenario
from hil.setup.installation import Installation
from plant_model.steady import power_at_opening

BRIEF_S = 1.0  # a fault that passes within this time leaves nothing to repair
_MOTOR_EFFICIENCY = 0.85
_MOST_WATER_LEFT_OUT = 0.5

Times = NDArray[Any] | float
Spans = list[tuple[float, float]]


def during(spans: Spans, times_s: Times) -> NDArray[np.bool_]:
    within = np.zeros(np.shape(times_s), bool)
    for from_s, until_s in spans:
        within |= (times_s >= from_s) & (times_s < until_s)
    return within


class Circumstances:
    """Each attribute that is a list holds spans of time. One that nothing ends lasts for ever."""

    def __init__(self, site: Installation, scenario: Scenario) -> None:
        self._site = site
        self._scenario = scenario
        self._events = scenario.timeline(site)
        self.faulty: Spans = []  # a fault stands that may take the supply away
        self.broken: Spans = []  # and it is one that needs a repair
        self.link_cut: Spans = []  # a Pi or one of its buses is down
        restarts_s = []
        for span in scenario.fault_spans(site):
            kind = FAULTS[span.fault.name]
            if kind.cure != HARMLESS:
                self.faulty.append((span.from_s, span.until_s))
            if kind.cure == BROKEN and round(span.until_s - span.from_s, 6) > BRIEF_S:
                self.broken.append((span.from_s, span.until_s))
            if kind.acts_on == "link":
                self.link_cut.append((span.from_s, span.until_s))
            if kind.acts_on == "controller":
                restarts_s.append(span.from_s)
        self.stopped = self._until_started(self.commands_s("stop"))
        # With auto_start off, a controller waits for a person after each power-up.
        powered_s = [0.0, *restarts_s] if scenario.start == "standstill" else restarts_s
        self.not_started = [] if site.control.auto_start else self._until_started(powered_s)
        self.not_started += self._until_started(self.commands_s("reset") if self.broken else [])
        self.overloaded, self.short_of_water = self._loads_and_water()
        cleared_s = [until_s for _, until_s in self.faulty if until_s < inf]
        self.changes_s = sorted([0.0, *cleared_s, *(event.at_s + event.over_s for event in self._events)])

    def commands_s(self, command: str) -> list[float]:
        return [event.at_s for event in self._events if event.command == command]

    def _until_started(self, times_s: list[float]) -> Spans:
        starts_s = self.commands_s("start")
        return [(at_s, min((each for each in starts_s if each >= at_s), default=inf)) for at_s in times_s]

    def _loads_and_water(self) -> tuple[Spans, Spans]:
        """When the village asks for more than the water gives, and when most of the water is missing."""
        site, water = self._site, self._site.waterway
        now = {"load": self._scenario.first_load_w(site), "motor": 0.0, "opening": 1.0, "river": inf}
        times_s = [0.0, *(event.at_s for event in self._events), inf]
        overloaded, short_of_water = [], []
        for number, change in enumerate((self._scenario, *self._events)):
            given = (change.load_w(site), change.motor_w(site), change.opening, change.river_flow_m3s)
            now |= {name: value for name, value in zip(now, given, strict=True) if value is not None}
            opening = min(
                now["opening"], max(now["river"] - water.residual_flow_m3s, 0) / water.design_flow_m3s
            )
            power = 1.0 if opening == 1 else power_at_opening(site, opening)
            span = (times_s[number], times_s[number + 1])
            if (now["load"] + now["motor"] / _MOTOR_EFFICIENCY) / site.design_power_w > power + 1e-6:
                overloaded.append(span)
            if opening < _MOST_WATER_LEFT_OUT:
                short_of_water.append(span)
        return overloaded, short_of_water

    def undisturbed(self, at_s: float) -> bool:
        """Nothing in the scenario keeps any feeder from its supply."""
        troubles = self.faulty + self.stopped + self.not_started + self.overloaded + self.short_of_water
        return not during(troubles, at_s)
