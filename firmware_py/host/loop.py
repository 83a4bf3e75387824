"""The control loop's own process. It touches no disk, and never waits for the process that started it.

`LoopProcess` starts it with a socket, on which the first message is its `LoopConfig`. After that come
commands, and it answers with reports, answers and fault records. It leaves when the socket closes.
"""

import ctypes
import gc
import select
import signal
import socket
import time
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from dataclasses import asdict

from firmware_py.core.settings import Settings
from firmware_py.host.channel import Channel, Message
from firmware_py.host.host_cycle import HostCycle
from firmware_py.host.loop_config import LoopConfig
from firmware_py.host.modbus.line import Line
from firmware_py.host.modbus.master import Health, Master
from firmware_py.host.modbus.opening import master_for
from firmware_py.host.pacing import Metronome, real_time_priority
from firmware_py.host.stage.cycle import DeviceCycle
from firmware_py.host.stage.plan import StagePlan

_PRIORITY = 40  # below the kernel's interrupt threads, at 50, which carry our bytes
_REPORT_EVERY_S = 0.2
_REGULATING_TIMEOUT_PERIODS = 1.5  # leaves time to try again before the command timeout
_WATCHING_TIMEOUT_S = 0.25  # and two periods, which on a slow line are long
_MCL_CURRENT, _MCL_ONFAULT = 1, 4


def _stay_in_memory() -> None:
    """Keep the pages in use from being dropped and read again from the card. It may not be allowed."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mlockall(_MCL_CURRENT | _MCL_ONFAULT)


class _Loop(ABC):
    """Paces a cycle, and carries its commands and reports."""

    def __init__(
        self, cycle: HostCycle | DeviceCycle, masters: list[Master], period_s: float, channel: Channel
    ) -> None:
        self._cycle = cycle
        self._masters = masters
        self._channel = channel
        self._metronome = Metronome(period_s)
        self._reported_s = float("-inf")
        self.real_time = False
        self.asked_to_leave = False

    @abstractmethod
    def _period(self) -> None:
        """Run one period, and tell the metronome of any wait that misses no deadline."""

    def run(self, messages: list[Message]) -> None:
        cycle = self._cycle
        self._report()
        while not cycle.has_left:
            self._metronome.wait()
            if self.asked_to_leave or self._channel.ended:
                cycle.leave()
            standing = cycle.standing
            self._period()
            for message in messages + self._channel.receive():
                cycle.command(message["number"], message["code"], message["expires_s"])
            messages = []
            news = cycle.standing != standing or cycle.answers or cycle.has_left
            due = time.monotonic() - self._reported_s >= _REPORT_EVERY_S and not self._channel.backed_up
            if news or due:
                self._report()

    def _report(self) -> None:
        cycle = self._cycle
        self._reported_s = time.monotonic()
        report = cycle.report()
        report["at_s"] = self._reported_s
        report["health"] = asdict(Health.total([master.health for master in self._masters]))
        report["timing"] = self._metronome.figures() | report.pop("counts")
        report["timing"]["real_time_priority"] = self.real_time
        records = cycle.slow_registers.records
        self._channel.send({"report": report, "answers": cycle.answers, "records": records})
        cycle.answers = []
        cycle.slow_registers.records = []


class _PowerStageLoop(_Loop):
    _cycle: HostCycle

    def __init__(self, config: LoopConfig, channel: Channel, stack: ExitStack) -> None:
        self._master = stack.enter_context(master_for(config.place, Line(*config.line), 0.0))
        settings = Settings(config.settings)
        period_s = config.period_s
        other_bases = [Settings(each) for each in config.other_bases]
        cycle = HostCycle(
            settings,
            self._master,
            config.unit,
            period_s,
            time.monotonic,
            config.regulates,
            config.held,
            other_bases,
        )
        super().__init__(cycle, [self._master], period_s, channel)

    def _period(self) -> None:
        cycle, master, metronome = self._cycle, self._master, self._metronome
        regulating = cycle.may_write
        if regulating:
            master.timeout_s = _REGULATING_TIMEOUT_PERIODS * metronome.period_s
            master.expires_s = time.monotonic() + cycle.remote.command_timeout_s
        else:
            master.timeout_s = _WATCHING_TIMEOUT_S + 2 * metronome.period_s
            master.expires_s = float("inf")
        metronome.stretch(min(cycle.period(), metronome.period_s))
        if cycle.failed and not regulating:  # waiting on a dead link misses no deadline that matters
            time.sleep(metronome.period_s)
            metronome.restart()


class _DevicesLoop(_Loop):
    def __init__(self, config: LoopConfig, channel: Channel, stack: ExitStack) -> None:
        plan = StagePlan.from_json(config.stage or {})
        masters = {
            name: stack.enter_context(master_for(bus.place or "", bus.line, 0.0, bus.gap_s))
            for name, bus in plan.buses.items()
        }
        cycle = DeviceCycle(Settings(config.settings), plan, masters, time.monotonic, config.held)
        super().__init__(cycle, list(masters.values()), config.period_s, channel)

    def _period(self) -> None:
        self._metronome.stretch(self._cycle.period())


def main(descriptor: int) -> None:
    channel = Channel(socket.socket(fileno=descriptor))
    while not (messages := channel.receive()):
        if channel.ended:
            return
        select.select([channel], [], [])
    config = LoopConfig(**messages[0])
    with ExitStack() as stack:
        kind = _DevicesLoop if config.stage else _PowerStageLoop
        loop = kind(config, channel, stack)
        loop.real_time = stack.enter_context(real_time_priority(_PRIORITY))
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: setattr(loop, "asked_to_leave", True))
        gc.freeze()  # a full collection then walks only what the loop itself has made
        _stay_in_memory()
        loop.run(messages[1:])
