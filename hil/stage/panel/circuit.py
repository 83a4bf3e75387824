"""A ladder between the controller's outputs and the plant: its contactors and valves are what really move."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache

from hil.setup.installation import Installation
from hil.setup.panel import signals
from hil.setup.panel.device_rungs import device_rungs
from hil.setup.panel.ladder import Element, Relays, Rung
from hil.setup.stage_plan import stage_plan
from hil.stage.panel import DEAD_MAN, MONITORING_RELAY
from hil.stage.panel.monitoring_relay import MonitoringRelay
from plant_model.dynamics.simulation import Simulation
from plant_model.dynamics.switchboard import DRIVE, RELAY_S


def _place(name: str) -> int:
    return int(dict(DRIVE.fields or {})[name][1]) // 8


FEEDERS, STEPS, EXCITATION, VALVE, DEFLECTOR, STATE = map(
    _place, ("feeders", "capacitor_steps", "excitation", "valve", "deflector", "state")
)
_LINE_CONTACTOR = "K30"
_SETTLED_S = 1.0  # longer than any relay takes
_MOST_BITS = 8
_SWITCHES = (signals.EXCITATION_OFF, signals.VALVE, signals.DEFLECTOR)


def _numbered(kind: str, mask: int) -> list[str]:
    return [f"{kind}_{bit + 1}" for bit in range(_MOST_BITS) if mask >> bit & 1]


@lru_cache(maxsize=1024)
def _asked(
    others: frozenset[str], feeders: float, steps: float, banks_off: int, *switches: bool
) -> frozenset[str]:
    """`switches` are those of `_SWITCHES`."""
    numbered = _numbered("feeder", int(feeders)) + _numbered("capacitor", int(steps))
    single = [signal for signal, is_asked in zip(_SWITCHES, switches, strict=True) if is_asked]
    return others.union(numbered, _numbered("bank_off", banks_off), single)


def _with_delays(rungs: Iterable[Rung], change: Callable[[Element, float], float]) -> list[Rung]:
    def changed(each: Element) -> Element:
        return replace(each, pick_up_s=change(each, each.pick_up_s), drop_out_s=change(each, each.drop_out_s))

    return [replace(rung, elements=[changed(each) for each in rung.elements]) for rung in rungs]


def _beyond_the_plants(element: Element, delay_s: float) -> float:
    """The plant itself delays the contactors of feeders and banks a little, and capacitor steps in full."""
    family, number = element.reference[:2], element.reference[2:]
    switches_a_step = family == "K2" and number not in ("", "0")
    if switches_a_step or element.signal.startswith("capacitor_"):
        return 0.0
    return max(delay_s - RELAY_S, 0.0) if family in ("K1", "K3") and number else delay_s


class ControlCircuit:
    """An output whose contactor or actuator is not in the ladder reaches the plant as it is."""

    def __init__(
        self, site: Installation, plant: Simulation, rungs: Iterable[Rung], log_trip: Callable[[str], None]
    ) -> None:
        rungs = _with_delays(rungs, _beyond_the_plants)
        self.relays = Relays(rungs)
        self._plant = plant
        self._log_trip = log_trip
        self._loads = {rung.load.name for rung in rungs if rung.load}
        self._relay_banks = self._mask("K1", self._loads).bit_length()
        self._has_steps = bool(self._mask("K2", self._loads))
        delay_s = site.stage and site.stage.monitoring_relay_s
        self.monitor = MonitoringRelay(site, delay_s) if delay_s else None
        self._last_s: float | None = None
        self._on: set[str] = set()
        self._feeders = 0
        self._steps = 0
        self._banks = 0

    @classmethod
    def of_devices_alone(
        cls, site: Installation, plant: Simulation, log_trip: Callable[[str], None]
    ) -> "ControlCircuit":
        """The dead-man relay and the monitoring relay, with a supply that never fails and no safety chain."""
        plan = stage_plan(site)
        contactors = {f"K3{number}": 0.0 for number in range(1, len(site.feeder) + 1)}
        contactors |= {"K20": 0.0} if signals.EXCITATION_OFF in plan.outputs else {}
        own = [rung for rungs in device_rungs(site, plan, contactors).values() for rung in rungs]
        own = _with_delays(own, lambda each, delay_s: 0.0 if each.reference in contactors else delay_s)
        wires = (signals.LIVE, signals.SAFE, signals.AUX)
        supplies = [Rung(wire, [Element("supply", "G")], signals.ZERO) for wire in wires]
        return cls(site, plant, own + supplies, log_trip)

    @staticmethod
    def _mask(family: str, names: set[str]) -> int:
        return sum(1 << bit for bit in range(_MOST_BITS) if f"{family}{bit + 1}" in names)

    def _signals(self, drive: list[float], others: frozenset[str]) -> frozenset[str]:
        banks_off = 0
        for bank in range(self._relay_banks):
            banks_off |= (drive[3 * bank] < 0.5) << bank
        if self.monitor and self.monitor.signals:
            others |= self.monitor.signals
        switches = drive[EXCITATION] < 0.5, drive[VALVE] > 0, drive[DEFLECTOR] < 0.5
        return _asked(others, drive[FEEDERS], drive[STEPS], banks_off, *switches)

    def settle(self, drive: list[float], others: frozenset[str]) -> None:
        """As if it had been switched on and reset long ago, with these outputs."""
        standing = self._signals(drive, others)
        self.relays.run(_SETTLED_S, standing | {signals.RESET_PRESSED})
        self.relays.run(_SETTLED_S, standing)

    def switch(self, drive: list[float], others: frozenset[str], ahead_s: float) -> None:
        """At a crossing, change what the controller asks into what the plant gets.

        `others` are the signals that `drive` does not hold. The panel's clock leads the plant's by `ahead_s`.
        """
        now_s = self._plant.time_s + ahead_s
        if self._last_s is None:
            self.settle(drive, others)
            self._last_s = now_s
        if self.monitor:
            self.monitor.watch(self._plant.half_cycle, ahead_s)
        self.relays.run(max(now_s - self._last_s, 0.0), self._signals(drive, others))
        self._last_s = now_s
        if self.relays.on != self._on:
            self._follow_relays(wants_feeders=drive[FEEDERS] > 0)
        self._rewrite(drive)

    def _follow_relays(self, wants_feeders: bool) -> None:
        on = self._on = set(self.relays.on)
        line_is_open = _LINE_CONTACTOR in self._loads - on
        feeders = 0 if line_is_open else self._mask("K3", on)
        if wants_feeders and self._feeders and not feeders and signals.SAFE in self.relays.live:
            if "K1" in self._loads - on:
                self._log_trip(DEAD_MAN)
            elif self.monitor and signals.SUPPLY_UNFIT in self.monitor.signals:
                self._log_trip(MONITORING_RELAY)
        self._feeders = feeders
        self._steps = self._mask("K2", on)
        self._banks = self._mask("K1", on)

    def _rewrite(self, drive: list[float]) -> None:
        on, loads = self._on, self._loads
        drive[FEEDERS] = self._feeders
        if self._has_steps:
            drive[STEPS] = self._steps
        for bank in range(self._relay_banks):
            drive[3 * bank : 3 * bank + 3] = [float(self._banks >> bank & 1)] * 3
        if "K20" in loads:
            drive[EXCITATION] = float("K20" not in on)
        if "Y1" not in on:
            drive[VALVE] = 0.0
        if "Y2" in loads and "Y2" not in on:
            drive[DEFLECTOR] = 1.0
