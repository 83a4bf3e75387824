"""One period of the host: regulate or watch, pass on a command, and keep up with the slow registers.

It has no clock or link of its own, so the same code runs on site and on the bench's simulated time.
"""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from firmware_py.core import signals
from firmware_py.core.protection import code_of
from firmware_py.core.registers import COMMAND, CONTROL, HOST_REGULATES
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING, STOPPED, STOPPING, TRIPPED
from firmware_py.host.modbus.master import LinkError, RefusedError
from firmware_py.host.readiness import Readiness
from firmware_py.host.remote import Bus, RemoteController, StaleError
from firmware_py.host.safe_stop import SafeStop
from firmware_py.host.site_check import match
from firmware_py.host.slow_registers import SlowRegisters

DONE, REFUSED, UNANSWERED = "done", "refused", "unanswered"
_SILENT_S = 1.0
_SILENT_PERIODS = 5
_SLOW_AFTER_S = 5.0
_HAND_BACK_S = 0.3
_SHUT = 0.02
_LINK_LOST = 1 << code_of("link_lost") - 1


@dataclass
class _Command:
    number: int
    code: int
    expires_s: float
    sent: bool = False


class HostCycle:
    """`held` is what `report` last gave under that name: the trip or stop that a bare stage cannot keep.

    `other_bases` are the same site's settings in each other per-unit base that its stage may have.
    """

    def __init__(
        self,
        settings: Settings,
        bus: Bus,
        unit: int,
        period_s: float,
        clock: Callable[[], float],
        regulates: bool = True,
        held: dict[str, Any] | None = None,
        other_bases: Sequence[Settings] = (),
    ) -> None:
        self._bases = [settings, *other_bases]
        self._safe_stop: SafeStop | None = None  # of a bare stage that is set for another plant
        self._settings = settings
        self._bus = bus
        self._unit = unit
        self._clock = clock
        self._period_s = period_s
        self._regulates = regulates
        self._silent_s = max(_SILENT_S, _SILENT_PERIODS * period_s)
        self.remote = RemoteController(settings, bus, unit, period_s)
        self.slow_registers = SlowRegisters(bus, unit)
        self.answers: list[tuple[int, str]] = []  # to commands, by number, for the caller to take
        self.failed = False  # in the last period
        self.has_left = False
        self._takeovers = 0
        self._writes = 0
        self._held = held or {"trip": 0, "stopped": False}
        self._resume_as_held()
        self._commands: deque[_Command] = deque()
        self._error = ""
        self._differences: list[str] | None = None  # None until the ratings are read
        self._heard_s = float("-inf")
        self._readiness = Readiness(period_s, settings.frequency_hz)
        self._line_good_s = clock()
        self._has_written = False
        self._had_control = False
        self._leave_by_s: float | None = None

    def _resume_as_held(self) -> None:
        if self._held["trip"]:
            self.remote.resume = TRIPPED, self._held["trip"]
        else:
            self.remote.resume = (STOPPED, 0) if self._held["stopped"] else None

    @property
    def link_up(self) -> bool:
        return self._clock() - self._heard_s <= self._silent_s

    @property
    def may_write(self) -> bool:
        """Whether the next period will regulate."""
        if not self._regulates or self._differences != []:
            return False
        return self.remote.bare or self._readiness.ready

    @property
    def standing(self) -> tuple[int, int] | None:
        """The plant's state and the cause of its trip, where some controller knows them."""
        remote = self.remote
        if self._safe_stop:
            return self._safe_stop.state, 0
        if remote.in_charge:
            return remote.controller.state, remote.controller.cause
        return (remote.live["state"], remote.live["cause"]) if remote.live and not remote.bare else None

    def command(self, number: int, code: int, expires_s: float) -> None:
        self._commands.append(_Command(number, code, expires_s))

    def leave(self) -> None:
        """Go on calling `period` until `has_left`. With no board to take over, the plant is stopped first."""
        if self._leave_by_s is None:
            stopping_s = 1.5 * self._settings.stroke_s + 5
            self._leave_by_s = self._clock() + (stopping_s if self.remote.in_charge else _HAND_BACK_S)
            self.remote.controller.command(signals.STOP)

    def period(self) -> float:
        """Returns the seconds spent on more than regulation, by which the period should be lengthened."""
        started_s = self._clock()
        standing = self.standing
        self.failed = False
        shutting = self._safe_stop and self._safe_stop.is_shutting and self.link_up
        if self._leave_by_s is not None and not (self.remote.in_charge or shutting):
            self._hand_back(self._leave_by_s)
            return 0.0
        if not self.link_up and self._differences is not None:
            self._differences = None
            self._safe_stop = None
            self.slow_registers.forget()
        if not self.link_up:
            self._line_good_s = started_s
        took_over = self._attend(started_s)
        regulated_s = self._clock()
        if took_over or self.standing != standing:
            self.slow_registers.refresh("status")
        self._drop_old_commands()
        did_more = not (self.failed or took_over) and self._slow_request(regulated_s)
        if self.remote.in_charge:
            self._keep_hold()
        return self._clock() - regulated_s if did_more else self._period_s * took_over

    def _attend(self, now_s: float) -> bool:
        """True if this period took over, which costs a further read."""
        remote = self.remote
        readiness = self._readiness
        in_control = remote.has_control(now_s)
        wrote = False
        if self._had_control and not in_control:  # it ran out: the line failed, or this process stood still
            self._had_control = False
            readiness.forget()
        try:
            if self.may_write:
                self._has_written = True
                wrote = remote.regulate(now_s)
            elif self._safe_stop:
                remote.read()
                words = self._safe_stop.step(remote.live["frequency_hz"], now_s)
                self._bus.write(self._unit, CONTROL.address, words)
            else:
                remote.read()
                took_s = self._clock() - now_s
                readiness.observe(now_s, took_s, remote.live["sample"], remote.reading, self._feeders_rest())
        except StaleError as error:  # usual after a late period, so a fault only if it lasts
            self._error = str(error)
            return False
        except LinkError as error:
            self._fail(error)
            if not in_control:
                readiness.forget()
            return False
        self._heard_s = self._clock()
        running = remote.live["state"] == RUNNING
        if not running:
            readiness.forget()
        if remote.bare or not running or readiness.line_is_good:
            self._line_good_s = self._heard_s
        self._had_control |= wrote
        self._writes += wrote
        self._takeovers += wrote and not in_control
        return wrote and not in_control

    def _feeders_rest(self) -> bool:
        status = self.slow_registers.blocks.get("status")
        every = self.remote.controller.feeders.every
        return bool(status and status["feeders"] | status["locked_feeders"] == every)

    def _fail(self, error: LinkError) -> None:
        self.failed = True
        self._error = str(error)

    def _slow_request(self, now_s: float) -> bool:
        """At most one request; True if there was one."""
        blocks = self.slow_registers.blocks
        status = blocks.get("status")
        try:
            if self._commands and self._leave_by_s is None:
                self._pass_on(self._commands[0])
                return True
            if status and self._alarm_is_stale(status):
                self.remote.hand_back()
                status["alarms"] &= ~_LINK_LOST
                return True
            if not (self.link_up and self.slow_registers.step(now_s, self.may_write)):
                return False
        except LinkError as error:
            self._fail(error)
        if "ratings" in blocks:
            self._check_site(blocks, now_s)
        if blocks.get("status") is not status and not self.remote.in_charge:
            # A reset, from here or at the board, frees a locked feeder.
            self.remote.controller.feeders.locked = blocks["status"]["locked_feeders"]
        return True

    def _check_site(self, blocks: dict[str, dict[str, Any]], now_s: float) -> None:
        settings, self._differences = match(blocks["ratings"], self._bases)
        if settings is not self._settings or (self._differences and self.remote.in_charge):
            self._settings = settings
            self.remote.begin_again(settings)
            self._resume_as_held()
        if not (self._differences and self._regulates and self.remote.bare):
            self._safe_stop = None
        elif not self._safe_stop and "status" in blocks:
            self._safe_stop = SafeStop(blocks, settings.stroke_s, now_s)

    def _alarm_is_stale(self, status: dict[str, Any]) -> bool:
        """Only a write clears the board's `link_lost`, and none is due while the plant is not running."""
        raised = self._regulates and status["alarms"] & _LINK_LOST
        return bool(raised and not self.remote.bare and self.remote.live["state"] != RUNNING)

    def _drop_old_commands(self) -> None:
        """A command that waited for the link must not start the machine when nobody expects it any more."""
        while self._commands and self._clock() > self._commands[0].expires_s:
            self._answer(UNANSWERED)

    def _pass_on(self, command: _Command) -> None:
        if not self.remote.bare:
            try:
                self._bus.write(self._unit, COMMAND.address, [command.code])
            except RefusedError:
                self._answer(REFUSED)
            else:
                self._answer(DONE)
        elif self._safe_stop:
            self._answer(REFUSED)
        elif command.code == signals.RESET and not command.sent:
            # The stage first forgets its verdicts on the banks, or they would trip the plant again.
            with suppress(RefusedError):
                self._bus.write(self._unit, COMMAND.address, [command.code])
            command.sent = True
        elif self.remote.in_charge:
            self._answer(DONE if self.remote.controller.command(command.code) else REFUSED)

    def _answer(self, outcome: str) -> None:
        self.answers.append((self._commands.popleft().number, outcome))

    def _keep_hold(self) -> None:
        state = self.remote.controller.state
        cause = self.remote.controller.cause
        stopped = state in (STOPPING, STOPPED)
        if self._leave_by_s is not None:
            stopped = self._held["stopped"]  # this stop is ours, and the next start undoes it
            shut = state == STOPPED or self.remote.reading.opening < _SHUT
            written = not self.failed and not self.remote.controller.outputs.feeders
            self.has_left = (shut and written) or not self.link_up or self._clock() > self._leave_by_s
        self._held = {"trip": cause if state == TRIPPED else 0, "stopped": stopped}

    def _hand_back(self, by_s: float) -> None:
        try:
            if self._has_written:
                self.remote.hand_back()
        except LinkError as error:
            self._fail(error)
        self.has_left = not self.failed or self._clock() > by_s

    def _regulator(self) -> str:
        remote = self.remote
        if remote.has_control(self._clock()):
            return "pi"
        if remote.bare:
            return "nobody"
        return "other" if remote.live["flags"] & HOST_REGULATES and not self._has_written else "board"

    def report(self) -> dict[str, Any]:
        """`stage` is None while the link is down, and until every block has been read once."""
        remote = self.remote
        blocks = self.slow_registers.blocks
        stage = None
        if self.link_up and "ratings" in blocks and "status" in blocks:
            status = blocks["status"] | {"alarms": self.slow_registers.alarms}
            if remote.in_charge:
                status = status | {"alarms": remote.controller.protection.alarms}
                status["locked_feeders"] = remote.controller.feeders.locked
            stage = {
                **blocks,
                "live": remote.live,
                "status": status,
                "standing": self.standing,
                "bare": remote.bare,
                "regulates": self._regulates,
                "regulator": self._regulator(),
                "differences": self._differences,
                "slow": self._regulates and self._clock() - self._line_good_s > _SLOW_AFTER_S,
            }
        counts = {"periods_regulated": self._writes, "takeovers": self._takeovers}
        return {"stage": stage, "error": self._error, "held": self._held, "counts": counts}
