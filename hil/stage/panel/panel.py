"""The whole panel on the bench: what its trips see of the plant, its supplies, and what a person does."""

from collections.abc import Callable
from functools import lru_cache
from math import inf
from typing import NamedTuple

from firmware_py.core.signals import SHUT_DOWN_STATES, STOPPED, TRIPPED, Sample
from hil.faults import locate
from hil.setup.hazards import MOST_LASTING_VOLTAGE
from hil.setup.installation import Installation
from hil.setup.panel import signals
from hil.setup.panel.chain import OVER_VOLTAGE_S, chain_contacts
from hil.setup.panel.description import CONTROLLER, describe_panel
from hil.setup.panel.ladder import Failure
from hil.setup.settings import hand_stroke_s
from hil.stage.panel import BREAKER_OPENED, CHAIN_OPENED
from hil.stage.panel.battery import Charge
from hil.stage.panel.breakers import Breakers
from hil.stage.panel.circuit import DEFLECTOR, FEEDERS, STATE, STEPS, VALVE, ControlCircuit
from hil.stage.panel.indicators import Indicators
from hil.stage.panel.sensor_errors import SensorErrors
from hil.stage.supply import LIVE_VOLTAGE
from plant_model.dynamics.simulation import Simulation
from plant_model.fault import Fault

_PRESS_S = 0.3
_SLOW_STEP_S = 0.1  # for the battery, the tank and B3, which take many seconds to change
_WAITS_AT_VALVE_S = 5.0  # after a start, for the trip valve's latch to have power
_STOP_ARRIVES_S = 0.2  # a Pi takes a command in its next period
_FED_THROUGH = {"F2": "G2", "F5": "G3"}
_FAILURES: dict[str, Failure] = {"part_open": "open", "part_closed": "closed"}
_FAULT_SIGNALS = {"battery_flat": signals.BATTERY_DEAD, "earth_leak": signals.EARTH_FAULT}
_CAPACITOR_FUSES = {"F20": "fixed_capacitance", "F27": "second_capacitance"}
_BEFORE_BUSBAR = ("W1", "Q1")
_STRAY = 1e-6  # of a capacitor whose fuse is open


class Operation(NamedTuple):
    """A part of the panel that has opened."""

    at_s: float
    part: str
    cause: str  # one of `WIRED_TRIPS`


@lru_cache(maxsize=256)
def _with_quick_signals(slow: frozenset[str], live: bool, too_fast: bool, reset: bool) -> frozenset[str]:
    quick = {signals.GENERATOR_LIVE: live, signals.OVERSPEED: too_fast, signals.RESET_PRESSED: reset}
    return slow.union(signal for signal, holds in quick.items() if holds)


class Panel:
    """Once it has `changed`, the stage must call `take_faults`, and read `supplies` again."""

    def __init__(self, site: Installation, plant: Simulation, log_trip: Callable[[str], None]) -> None:
        self._site = site
        self._plant = plant
        self._log_trip = log_trip
        self.changed = False
        self._described = described = describe_panel(site)
        self.circuit = ControlCircuit(site, plant, described.rungs, log_trip)
        self.operations: list[Operation] = []
        self.indicators = Indicators()
        self.supplies = (True, True)  # of the controller, and of the gates
        self._breakers = Breakers(described)
        self._charge = Charge(described.battery)
        self._errors = SensorErrors(site.generator.legs)
        self._capacitance = {fuse: float(plant.state[field]) for fuse, field in _CAPACITOR_FUSES.items()}
        self._standing: tuple[Fault, ...] = ()
        self._tripped: set[str] = set()
        self._open: set[str] = set()
        self._fault_names: set[str] = set()
        self._fault_signals: frozenset[str] = frozenset()
        self._cut_feeders = 0
        self._cut_steps = 0
        self._pressed_until_s = -inf
        self._at_valve_until_s = -inf
        self._last_s = 0.0
        self._voltage_was_safe_s = 0.0
        self._since_slow_s = 0.0
        self._next_slow_s = 0.0
        self._slow_signals: frozenset[str] = frozenset()
        self._battery_v = 0.0
        self._generator_is_live = False
        self._busbar_is_cut = False
        self._chain_holds = True
        self._valve_is_latched = True
        self._chain_seems_open = False
        self._stop_is_taken_s = -inf
        self._on: set[str] = set()
        self._closing_rate = plant.state["servo_rate"] = 1 / described.valve.closing_s
        self._has_steps = site.generator.type == "induction" and site.generator.capacitor_steps > 0
        self._most_speed = described.overspeed.setting
        self._hand_rate = 1 / hand_stroke_s(site)

    @property
    def chain_holds(self) -> bool:
        return self._chain_holds

    @property
    def trip_valve_is_shut(self) -> bool:
        return not self._valve_is_latched

    @property
    def at_rest(self) -> bool:
        return self._breakers.cold

    def _consequences(self) -> tuple[Fault, ...]:
        """What the open fuses and breakers do to the rest of the plant."""
        site = self._site
        banks = range(1, len(site.ballast.bank_list) + 1)
        faults = [locate("bank_open", site, {"bank": bank}) for bank in banks if self._cuts(f"F1{bank}")]
        return (*faults, locate("sense_lost", site, {})) if self._cuts("F1") else tuple(faults)

    def _cuts(self, *references: str) -> bool:
        """One of these is open, or the busbar has lost the generator."""
        return not self._open.isdisjoint((*_BEFORE_BUSBAR, *references))

    def take_faults(self, standing: tuple[Fault, ...]) -> tuple[Fault, ...]:
        """Returns them, and their consequences."""
        self.changed = False
        self._next_slow_s = 0.0  # so that the next crossing looks at everything
        if standing != self._standing:
            self._errors = SensorErrors(self._site.generator.legs, standing)
        self._standing = standing
        failed = {fault.part: _FAILURES[fault.name] for fault in standing if fault.name in _FAILURES}
        failed |= dict.fromkeys(self._tripped, "open")
        failed |= {supply: "open" for fuse, supply in _FED_THROUGH.items() if failed.get(fuse) == "open"}
        self.circuit.relays.failed = failed
        self._open = {part for part, failure in failed.items() if failure == "open"}
        self._fault_names = {fault.name for fault in standing}
        self._fault_signals = frozenset(
            _FAULT_SIGNALS[name] for name in self._fault_names & {*_FAULT_SIGNALS}
        )
        if "battery_drained" in self._fault_names:
            self._charge.drain()
        self._cut_feeders = sum(1 << n for n in range(8) if self._cuts("Q2", f"Q3{n + 1}", f"F3{n + 1}"))
        self._cut_steps = sum(1 << n for n in range(6) if self._cuts("W29", f"F2{n + 1}"))
        for fuse, field in _CAPACITOR_FUSES.items():
            self._plant.state[field] = self._capacitance[fuse] * (_STRAY if self._cuts("W29", fuse) else 1.0)
        self._busbar_is_cut = self._cuts()
        return standing + self._consequences()

    def attend(self, command: str) -> None:
        """The person who gives a command also does its part at the panel."""
        now_s = self._plant.time_s
        if command == "reset":
            self._pressed_until_s = now_s + _PRESS_S
            self._tripped.clear()
            self.indicators.reset()
            self.changed = True
        if command == "stop":
            self._stop_is_taken_s = now_s + _STOP_ARRIVES_S
        if command == "start":
            self._at_valve_until_s = now_s + _WAITS_AT_VALVE_S

    def _look_slowly(self, now_s: float, running: bool) -> None:
        state = self._plant.state
        self._charge.flow(self._since_slow_s, self._is_charging, running)
        self._since_slow_s = 0.0
        self._next_slow_s = _SLOW_STEP_S
        has_battery = signals.BATTERY_DEAD not in self._fault_signals and self._open.isdisjoint(("G4", "F4"))
        self._battery_v = self._charge.volts(self._is_charging) if has_battery or self._is_charging else 0.0
        highest_voltage = max(self._plant.half_cycle["voltage"].tolist()[: self._site.generator.legs])
        if highest_voltage < MOST_LASTING_VOLTAGE or now_s < self._voltage_was_safe_s:
            self._voltage_was_safe_s = now_s
        true = (
            (signals.VOLTAGE_HIGH, now_s - self._voltage_was_safe_s > OVER_VOLTAGE_S),
            (signals.TANK_HOT, state["tank_c"] > self._described.thermostat_c),
            (signals.TANK_LOW, state["tank_dry"]),
            (signals.BATTERY_LOW, self._charge.is_low),
        )
        self._slow_signals = self._fault_signals.union([signal for signal, holds in true if holds])

    def _plant_signals(self, now_s: float, step_s: float, running: bool) -> frozenset[str]:
        state = self._plant.state
        self._generator_is_live = abs(complex(state["voltage"])) > LIVE_VOLTAGE and not self._busbar_is_cut
        self._since_slow_s += step_s
        if self._since_slow_s >= self._next_slow_s:
            self._look_slowly(now_s, running)
        too_fast = float(state["runner_speed"]) > self._most_speed
        reset_is_pressed = now_s < self._pressed_until_s
        return _with_quick_signals(self._slow_signals, self._generator_is_live, too_fast, reset_is_pressed)

    def switch(self, drive: list[float], asked: frozenset[str], ahead_s: float) -> None:
        """As `ControlCircuit.switch`, with all else that the panel does to the plant."""
        now_s = self._plant.time_s
        step_s = max(now_s - self._last_s, 0.0)
        self._last_s = now_s
        for reference in self._breakers.heat(self._plant, step_s):
            if reference not in self._tripped:
                self._tripped.add(reference)
                self._note(reference, BREAKER_OPENED)
                self.changed = True
        if "valve_runs_open" in self._fault_names or self._described.valve.opened_by_hand:
            drive[VALVE] = 1.0
        of_plant = self._plant_signals(now_s, step_s, running=drive[FEEDERS] > 0)
        steps_asked = drive[STEPS]
        self.circuit.switch(drive, asked | of_plant, ahead_s)
        if self.circuit.relays.on != self._on:
            self._follow_relays(of_plant)
        self._follow_power_side(drive, now_s)
        if self._has_steps and self._generator_is_live and self.supplies[0] and drive[STATE] != STOPPED:
            self.indicators.see_steps(int(steps_asked), int(drive[STEPS]), now_s)

    def _follow_relays(self, true_signals: frozenset[str]) -> None:
        relays = self.circuit.relays
        self.indicators.see_relays(self._on - relays.on, true_signals)
        self._on = set(relays.on)
        self._chain_seems_open = self._described.chain_is_open(relays)
        holds = signals.SAFE in relays.live
        if self._chain_holds and not holds:
            part = self.break_in_chain()
            self._note(part, CHAIN_OPENED)
            self.indicators.first_out = None if part in ("B9", "K0") else part
        self._chain_holds = holds
        supplies = (CONTROLLER in relays.on, CONTROLLER in relays.on or signals.AUX in relays.live)
        if supplies != self.supplies:
            self.supplies = supplies
            self.changed = True

    def break_in_chain(self) -> str:
        """The first contact that is open now. It is B9 if there is no 24 V, and K0 if all are closed."""
        relays = self.circuit.relays
        if signals.LIVE not in relays.live:
            return "B9"
        contact = relays.first_open(chain_contacts(self._site))
        return contact.reference if contact else "K0"

    def _follow_power_side(self, drive: list[float], now_s: float) -> None:
        if self._open:
            drive[FEEDERS] = int(drive[FEEDERS]) & ~self._cut_feeders
            drive[STEPS] = int(drive[STEPS]) & ~self._cut_steps
        if "deflector_stuck" in self._fault_names:
            drive[DEFLECTOR] = float(self._plant.state["deflector_servo"])
        if self._described.valve.opened_by_hand:
            is_attended = now_s < self._at_valve_until_s
            self._valve_is_latched = "Y1" in self._on and (self._valve_is_latched or is_attended)
            drive[VALVE] = float(self._valve_is_latched)
            self._plant.state["servo_rate"] = (
                self._hand_rate if self._valve_is_latched else self._closing_rate
            )
        waits_for_a_person = not (self._chain_holds and self._valve_is_latched)
        is_meant_to_be_off = drive[STATE] in SHUT_DOWN_STATES or now_s < self._stop_is_taken_s
        if waits_for_a_person and not is_meant_to_be_off:
            drive[STATE] = TRIPPED  # to the judge that is a latch, whatever the controller believes

    def _note(self, part: str, cause: str) -> None:
        self.operations.append(Operation(self._plant.time_s, part, cause))
        self._log_trip(cause)

    @property
    def _is_charging(self) -> bool:
        return self._generator_is_live and "G2" not in self._open

    def sense(self, sample: Sample, frozen: bool) -> None:
        """Add the panel's wires to what the controller measures. A `frozen` converter repeats its values."""
        sample.chain_open = self._chain_seems_open
        sample.battery_v = self._battery_v
        if self._errors and not frozen:
            self._errors.spoil(sample)
