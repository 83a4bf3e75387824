"""One period of a Pi that regulates and protects through bought devices.

Their outputs hold the last value when the Pi dies, so the plant runs only while a timed relay, the dead-man
relay, is renewed. When it drops, wiring alone opens the feeders, turns the ballast fully on and shuts the
water. The Pi renews it only in a period in which every output was written.

Like `HostCycle`, whose place it takes, it has no clock or link of its own.
"""

from collections import deque
from collections.abc import Callable, Mapping
from math import ceil, inf
from typing import Any

from firmware_py.core import signals
from firmware_py.core.controller import HELD_STOPPED, LONGEST_STEP_S
from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.registers import LIVE
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING, SHUT_DOWN_STATES, STOPPED, TRIPPED
from firmware_py.core.station import Station
from firmware_py.host.host_cycle import DONE, REFUSED, UNANSWERED
from firmware_py.host.modbus.master import Master
from firmware_py.host.remote import doubt_capacitors, read_block, track
from firmware_py.host.slow_registers import SlowRegisters
from firmware_py.host.stage.device_io import DeviceIo
from firmware_py.host.stage.fast_meters import FastMeters, MeterState
from firmware_py.host.stage.plan import TURNAROUND_S, StagePlan
from firmware_py.host.stage.regulators import Regulators
from firmware_py.host.stage.shares import closed_relays, safe_shares, shares_of, take_up
from firmware_py.host.stage.water_sensors import WaterSensors

_SILENT_S = 1.0
_LEAVE_S = 1.0
_A_LITTLE_LATE = 0.05  # such a period is still one step
_LONGEST_ROW_US = 150_000  # a fault record's times are milliseconds in 16 bits


class _OwnRegisters:
    """The station's register map without a wire, so that the service reads it as it reads a board's."""

    def __init__(self, station: Station) -> None:
        self._bank = RegisterBank(station)

    def read_input(self, unit: int, address: int, count: int) -> list[int]:
        return self._bank.read_input(address, count)

    def write(self, unit: int, address: int, values: list[int]) -> None:
        self._bank.write_holding(address, values)


class DeviceCycle:
    """`held` is what `report` last gave under that name: the trip or stop that the devices cannot keep."""

    def __init__(
        self,
        settings: Settings,
        plan: StagePlan,
        masters: Mapping[str, Master],
        clock: Callable[[], float],
        held: dict[str, Any] | None = None,
    ) -> None:
        self._settings = settings
        self._plan = plan
        self._clock = clock
        self.station = Station(settings)
        self._controller = self.station.controller
        self._reading = self.station.reading
        self._io = DeviceIo(plan, masters, clock)
        self._meters = FastMeters(plan, settings, self._io, clock)
        self._water = WaterSensors(plan, settings, self._io, clock)
        self._regulators = Regulators(plan, settings)
        self._registers = _OwnRegisters(self.station)
        self.slow_registers = SlowRegisters(self._registers, 0)
        self.answers: list[tuple[int, str]] = []  # to commands, by number, for the caller to take
        self.has_left = False
        self._held = held or {"trip": 0, "stopped": False}
        self._commands: deque[tuple[int, int, float]] = deque()
        self._in_charge = False
        self._written = False
        self._held_until_s: float | None = None  # by the dead-man relay; None while that is released
        self._outputs_lost = False  # the dead-man relay has dropped, and no write has come through since
        self._leave_by_s: float | None = None
        self._stepped_s = -inf
        self._written_s = -inf
        self._periods = 0
        self._takeovers = 0

    @property
    def link_up(self) -> bool:
        return self._clock() - self._written_s <= _SILENT_S + self._plan.period_s

    @property
    def standing(self) -> tuple[int, int] | None:
        """The plant's state and the cause of its trip, once the devices have been read."""
        return (self._controller.state, self._controller.cause) if self._in_charge else None

    def command(self, number: int, code: int, expires_s: float) -> None:
        self._commands.append((number, code, expires_s))

    def leave(self) -> None:
        """Go on calling `period` until `has_left`. The wiring then stops the plant, until the next start."""
        if self._leave_by_s is None:
            self._leave_by_s = self._clock() + _LEAVE_S

    def period(self) -> float:
        """Returns the seconds spent waiting for silent devices, by which the period should be lengthened."""
        started_s = self._clock()
        standing = self.standing
        if self._leave_by_s is not None:
            self._held_until_s = None
            self.has_left = not self._in_charge or self._write() or self._clock() > self._leave_by_s
            return 0.0
        self._meters.poll(self._water_is_off())
        self._meters.fill(self._reading)
        if self._in_charge or self._take_charge():
            self._control()
        self._obey()
        if self.standing != standing:
            self.slow_registers.refresh("status")
        self.slow_registers.step(self._clock(), False)
        beyond_s = max(self._clock() - started_s - self._plan.period_s, 0.0)
        return beyond_s + TURNAROUND_S if beyond_s and (self._io.errors or not standing) else 0.0

    def _water_is_off(self) -> bool:
        """Or the plant is shut down, and the wiring holds it with the whole ballast."""
        controller = self._controller
        if controller.state in SHUT_DOWN_STATES or controller.governor.is_shut(self._reading):
            return True
        return controller.outputs.deflector >= 1

    def _take_charge(self) -> bool:
        """A plant that is found running, with the dead-man relay still closed, is taken up as it stands."""
        self._water.poll_all()
        shares = self._io.read_back()
        if shares is None:
            return False
        controller = self._controller
        reading = self._reading
        outputs = self._controller.outputs
        feeders = closed_relays(shares, "feeder")
        found_running = shares["dead_man"] and feeders and self._meters.state is MeterState.SEEN
        state = controller.state
        cause = self._held["trip"]
        if cause or self._held["stopped"]:
            state = TRIPPED if cause else STOPPED
        elif found_running:
            state = RUNNING
            self._held_until_s = self._clock() + self._plan.dead_man_s
            take_up(outputs, shares, self._plan, self._settings)
            reading.opening = outputs.valve
        self._water.fill(reading, outputs.valve, 0.0)
        controller.adopt(reading, state, cause)
        if state == RUNNING:
            track(controller, reading, trim=True)
        self._in_charge = True
        self._stepped_s = self._clock()
        return True

    def _control(self) -> None:
        controller = self._controller
        reading = self._reading
        now_s = self._clock()
        step_s = min(now_s - self._stepped_s, _SILENT_S)
        self._stepped_s = now_s
        trips = controller.trips
        was_holding = self._held_until_s is not None
        if self._held_until_s is not None and now_s > self._held_until_s:
            self._release()
            self._outputs_lost = True
        elif self._outputs_lost and self._written:
            self._outputs_lost = False
        reading.device_lost = reading.device_lost or self._outputs_lost
        if reading.device_lost and not self._written:  # the whole bus is cut, so their silence tells nothing
            reading.meters_silent = False
        self._water.fill(reading, controller.outputs.valve if was_holding else 0.0, step_s)
        if self._meters.state is MeterState.SEEN and self._held_until_s is not None:
            self._regulators.judge(now_s, reading)
        else:
            self._regulators.forget()
        self._step(step_s)
        if self._outputs_lost and not self._settings.capacitor_thyristors:
            controller.outputs.capacitor_steps = 0  # a module that has lost its supply has opened them
        self._choose_who_holds()
        self._written = self._write()
        if not self._written:
            doubt_capacitors(controller)
        self._account(step_s, controller.trips != trips)

    def _choose_who_holds(self) -> None:
        """The wiring holds a plant that cannot be reached, or that is shut down and cannot be watched."""
        unwatched = self._controller.state in SHUT_DOWN_STATES and self._meters.state is not MeterState.SEEN
        if unwatched or self._outputs_lost:
            self._release()
        elif self._held_until_s is None and self._written and self._controller.state not in SHUT_DOWN_STATES:
            self._held_until_s = self._clock() + self._plan.dead_man_s
            self._takeovers += 1

    def _release(self) -> None:
        """From now on the wiring holds the plant, and the outputs say the same."""
        self._held_until_s = None

    def _step(self, step_s: float) -> None:
        steps = max(ceil(step_s / LONGEST_STEP_S - _A_LITTLE_LATE), 1)
        for _ in range(steps):
            self._step_controller(step_s / steps)

    def _step_controller(self, step_s: float) -> None:
        self._controller.step(self._reading, step_s)

    def _duties(self) -> list[float]:
        ballast = self._controller.outputs.ballast
        return self._regulators.share_out(sum(ballast) / len(ballast))

    def _shares(self) -> dict[str, float]:
        outputs = self._controller.outputs
        if self._held_until_s is None:
            return safe_shares(outputs, self._plan, self._settings)
        return shares_of(outputs, self._duties(), self._plan, self._settings)

    def _write(self) -> bool:
        """The ballast first. The relays and the sensors share one place in the period."""
        io = self._io
        shares = self._shares()
        until_s = self._held_until_s
        expires_s = inf if until_s is None else until_s
        written = io.write_analogue(shares, expires_s)
        relays_due = io.relays_due(shares)
        if relays_due:
            written &= io.write_relays(shares, expires_s)
        if written and until_s is not None:
            sent_s = self._clock()
            written = io.renew_dead_man(until_s)
            if written:
                self._held_until_s = sent_s + self._plan.dead_man_s
                self._periods += 1
        if written:
            self._written_s = self._clock()
        if not relays_due:
            self._water.poll()
        return written

    def _account(self, step_s: float, tripped: bool) -> None:
        station = self.station
        reading = self._reading
        controller = self._controller
        step_us = round(1e6 * step_s)
        consumer = sum(reading.consumer_power) / len(reading.voltage)
        ballast = reading.ballast_power
        station.account(step_us, consumer, ballast, ballast * self._regulators.useful_share())
        if tripped:
            station.note_trip()
        peaks = reading.frequency, max(reading.voltage), max(reading.current)
        row_us = min(step_us, _LONGEST_ROW_US)
        station.recorder.add(row_us, *peaks, consumer, ballast, reading.opening, controller.state)

    def _obey(self) -> None:
        """A command that waited for the devices must not start the machine when nobody expects it."""
        controller = self._controller
        while self._commands:
            number, code, expires_s = self._commands[0]
            if self._clock() > expires_s:
                outcome = UNANSWERED
            elif not self._in_charge or not (self.link_up or code == signals.STOP):
                break
            else:
                outcome = DONE if self.station.command(code) else REFUSED
            if outcome == DONE and code == signals.RESET:
                self._regulators.forget_faults()
            self.answers.append((number, outcome))
            self._commands.popleft()
        if self._in_charge:
            self._held = {"trip": max(controller.latch, 0), "stopped": controller.latch == HELD_STOPPED}

    def report(self) -> dict[str, Any]:
        """As `HostCycle.report`. `stage` is None while the outputs cannot be written."""
        blocks = self.slow_registers.blocks
        stage: dict[str, Any] | None = None
        if self.link_up and "ratings" in blocks and "status" in blocks:
            stage = {
                **blocks,
                "live": read_block(self._registers, 0, LIVE),
                "standing": self.standing,
                "bare": True,
                "regulates": True,
                "regulator": "pi",
                "differences": [],
                "slow": False,
            }
        counts = {"periods_regulated": self._periods, "takeovers": self._takeovers}
        return {
            "stage": stage,
            "error": self._io.last_error,
            "held": self._held,
            "counts": counts,
            "devices": {name: self._health_of(name) for name in self._plan.nodes if self._io.requests[name]},
        }

    def _health_of(self, name: str) -> dict[str, Any]:
        """`error` is that of its last request, or empty."""
        error = self._io.errors.get(name, "").removeprefix(f"{name}: ")
        has_no_supply = name in self._plan.meters and self._meters.state is MeterState.ASLEEP
        return {
            "requests": self._io.requests[name],
            "failures": self._io.failures[name],
            "error": error,
            "asleep": bool(error) and has_no_supply,
        }
