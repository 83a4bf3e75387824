"""The core on the far side of a Modbus link: one period is one read and one write."""

from contextlib import suppress
from typing import Any, Protocol

from firmware_py.core import registers
from firmware_py.core.controller import LONGEST_STEP_S, Controller
from firmware_py.core.modbus import ILLEGAL_VALUE
from firmware_py.core.protection import FIT, TABLE, code_of
from firmware_py.core.registers import CONTROL, LIVE, MORE_STATUS, STATUS, Block
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING, TRIPPED, Reading
from firmware_py.host.modbus.master import LinkError, RefusedError

PERIOD_S = 0.02
_COMMAND_TIMEOUT_PERIODS = 3.5  # one lost period, or two, passes without a handover
_PASSING_S = 1.0
_LOCKOUT_MARGIN_S = 0.3  # so that the stage's own lock-out always ends first
_TRACKING_STEPS = 50  # of the longest step: several times the core's slowest filter
# What a board is sent for a trip that is newer than its firmware. Every release knows these two.
_LATCHING_TRIP, _PASSING_TRIP = code_of("sense_implausible"), code_of("voltage_drift")


class Bus(Protocol):
    """What the remote controller needs of a Modbus master: to read and to write registers."""

    def read_input(self, unit: int, address: int, count: int) -> list[int]: ...

    def write(self, unit: int, address: int, values: list[int]) -> None: ...


class StaleError(LinkError):
    """The power stage answers, but has measured nothing new."""


def read_block(bus: Bus, unit: int, block: Block) -> dict[str, Any]:
    return block.decode(bus.read_input(unit, block.address, block.words))


def track(controller: Controller, reading: Reading, trim: bool) -> None:
    """Bring a new controller's filters to where they would be had it watched all along."""
    regulator, outputs, water = controller.regulator, controller.outputs, controller.governor.water
    for _ in range(_TRACKING_STEPS):
        regulator.track(reading, water, LONGEST_STEP_S if trim else 0.0, outputs)
        if controller.settings.induction:
            controller.capacitors.track(reading, regulator, LONGEST_STEP_S, outputs)


def doubt_capacitors(controller: Controller) -> None:
    """A write has failed. So a step that it should have opened may be closed still, and charged."""
    lockout = controller.capacitors.lockout
    lockout.restart(lockout.charged)


class RemoteController:
    """Regulates a power stage. One that has a controller of its own is left alone unless it is running.

    A bare stage has none, so `controller` then starts, stops and protects too. It begins in `resume`, a
    state and a cause; without that, it runs on if it finds consumers connected.
    """

    def __init__(self, settings: Settings, bus: Bus, unit: int = 1, period_s: float = PERIOD_S) -> None:
        self._settings = settings
        self._bus = bus
        self._unit = unit
        self._period_s = period_s
        self.command_timeout_s = _COMMAND_TIMEOUT_PERIODS * period_s
        self.controller = Controller(settings)
        self.reading = Reading(settings.phases)
        self.live: dict[str, Any] = {}  # the last LIVE block
        self.resume: tuple[int, int] | None = None
        self.in_charge = False  # of a bare stage
        self._stepped_at_s: float | None = None
        self._written_at_s = float("-inf")
        self._trips_sent = 0

    @property
    def bare(self) -> bool:
        roles = registers.HOST_REGULATES | registers.BOARD_REGULATES
        return bool(self.live) and not self.live["flags"] & roles

    def begin_again(self, settings: Settings) -> None:
        """With other settings. The next period takes the stage up as it finds it."""
        self._settings = settings
        self.controller = Controller(settings)
        self.in_charge = False
        self._written_at_s = float("-inf")

    def has_control(self, now_s: float) -> bool:
        """Whether the last write is still within its command timeout."""
        return now_s - self._written_at_s <= self.command_timeout_s

    def read(self) -> None:
        """Refresh `live` and `reading`. Raises `LinkError`."""
        live = read_block(self._bus, self._unit, LIVE)
        if live["version"] != registers.VERSION:
            raise LinkError(f"the power stage has register map {live['version']}, not {registers.VERSION}")
        if self.live and live["sample"] == self.live["sample"]:
            raise StaleError(f"the power stage's sample counter has stopped at {live['sample']}")
        self.live = live
        registers.fill_reading(self.reading, live, self._settings.frequency_hz)

    def regulate(self, now_s: float) -> bool:
        """One period; True if outputs were written. Raises `LinkError`, and then the command times out."""
        self.read()
        if self.bare:
            if not self.in_charge:
                self._take_charge()
        elif self.live["state"] != RUNNING:
            self._written_at_s = float("-inf")
            return False
        # The control that the flag shows may be an earlier process's, or from a write that came very late.
        elif self.live["flags"] & registers.BOARD_REGULATES or not self.has_control(now_s):
            self._take_over()
        step_s = self._period_s if self._stepped_at_s is None else now_s - self._stepped_at_s
        self._stepped_at_s = now_s
        controller = self.controller
        values = registers.output_values(controller.step(self.reading, step_s))
        values["lease_ms"] = 1000 * self.command_timeout_s
        total_load = controller.regulator.consumers + controller.regulator.ballast
        feeds_forward = self._settings.stage_feed_forward and controller.state == RUNNING
        values["total_load"] = total_load if feeds_forward else 0.0
        values["trip"] = controller.cause if controller.trips != self._trips_sent else 0
        if not (self.bare or controller.may_stand_by):
            values["trip"] = self._trip_for_board()
            if not values["trip"]:
                self.hand_back()
                return False
        try:
            self._write(values)
        except LinkError:
            doubt_capacitors(controller)
            raise
        self._trips_sent = controller.trips
        self._written_at_s = now_s
        return True

    def _trip_for_board(self) -> int:
        """A board latches at once on a master's cause for shutting down. What may yet pass is left to it."""
        controller = self.controller
        code = controller.protection.first_trip
        if controller.state == TRIPPED or not (code or controller.excitation.lately_dangerous):
            return controller.cause
        if not code or controller.protection.denied == FIT:
            return code
        rule = TABLE[code - 1]
        usual = [rule.limit, rule.delay_s]
        stated = self._settings.protection.get(rule.cause, usual) != usual  # the board may not know of it
        return code if stated and rule.delay_s >= _PASSING_S else 0

    def _write(self, values: dict[str, Any]) -> None:
        """An older stage refuses a trip code that it does not know, and with it the whole write."""
        try:
            self._bus.write(self._unit, CONTROL.address, CONTROL.encode(values))
        except RefusedError as error:
            if error.code != ILLEGAL_VALUE or not values["trip"]:
                raise
            older_trip = _LATCHING_TRIP if self.controller.state == TRIPPED else _PASSING_TRIP
            trip = 0 if self.bare else older_trip  # a bare stage needs only the outputs
            self._bus.write(self._unit, CONTROL.address, CONTROL.encode(values | {"trip": trip}))

    def hand_back(self) -> None:
        """Give up control on purpose, so that the board takes over at once and raises no alarm."""
        self._written_at_s = float("-inf")
        self._bus.write(self._unit, CONTROL.address_of("lease_ms"), [0])

    def _begin_from_outputs(self) -> dict[str, Any]:
        status = read_block(self._bus, self._unit, STATUS)
        self.controller = Controller(self._settings)
        registers.fill_outputs(self.controller.outputs, status)
        self._stepped_at_s = None
        self._trips_sent = 0
        self.in_charge = self.bare
        if self._settings.induction:
            self._take_up_lockout()
        return status

    def _take_up_lockout(self) -> None:
        """An older stage cannot say which capacitors are charged. Then every open one counts as charged."""
        lockout = self.controller.capacitors.lockout
        lockout.margin_s = _LOCKOUT_MARGIN_S
        if self._settings.capacitor_thyristors and self.controller.outputs.excitation:
            return
        with suppress(RefusedError):
            status = read_block(self._bus, self._unit, MORE_STATUS)
            lockout.adopt(self.controller.outputs, status["charged_capacitors"])

    def _take_over(self) -> None:
        status = self._begin_from_outputs()
        controller = self.controller
        controller.regulator.trim = status["trim"]
        controller.capacitors.trim = status["capacitor_trim"]
        controller.feeders.locked = status["locked_feeders"]
        controller.reconnection.retries = status["retries"]
        controller.adopt(self.reading, RUNNING, 0)
        track(controller, self.reading, trim=False)

    def _take_charge(self) -> None:
        self._begin_from_outputs()
        controller = self.controller
        found_state = RUNNING if controller.outputs.feeders else controller.state
        state, cause = self.resume or (found_state, 0)
        if state != RUNNING:
            controller.outputs.feeders = 0
        controller.adopt(self.reading, state, cause)
        track(controller, self.reading, trim=bool(self.reading.frequency))
