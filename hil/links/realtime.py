"""Links that keep to the wall clock. Their runs do not repeat exactly, and they report their overruns."""

import select
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING
from firmware_py.host.loop_config import LoopConfig
from firmware_py.host.loop_process import LoopProcess
from firmware_py.host.modbus.line import Line, Place
from firmware_py.host.pacing import Metronome, real_time_priority
from hil.links.base import Link, Opening
from hil.links.devices.bus_answers import BusAnswers
from hil.links.devices.cabinet import Cabinet
from hil.links.devices.lockstep import LEAD_IN_S
from hil.links.listeners import Answers, Listener, Pty, SerialListener, StageAnswers, TcpListener
from hil.setup.link_table import LINKS, timing_of
from hil.setup.stage_plan import placed, stage_plan
from hil.stage.power_stage import PowerStage
from plant_model.errors import InputError

TICK_S = 0.01
_PRIORITY = 30  # below the control loop's
_LONGEST_STRIDE_S = 0.25  # of catching up, between looks at the link
_LEAD_IN_S = 0.6
_LONGEST_START_S = 30.0
_NO_LOOP = "the control loop could not take the plant in real time on this machine; leave out --realtime"


class _WallClock:
    """Moves the stage on at every tick. After a stall it catches up, so plant time stays wall time."""

    def __init__(
        self, stage: PowerStage, advance: Callable[[float], None], idle: Callable[[float], None]
    ) -> None:
        self._stage = stage
        self._advance = advance
        self._metronome = Metronome(TICK_S, sleep=idle)
        self._stack = ExitStack()
        self._real_time = False
        self._idle = idle
        self._origin_s = 0.0
        self._end_s = 0.0
        self._seen_s = float("inf")
        self.stopping = False  # a signal handler may set it

    def catch_up(self) -> None:
        now_s = self._stage.time_s
        wanted_s = min(time.monotonic() - self._origin_s, self._end_s, now_s + _LONGEST_STRIDE_S)
        if wanted_s > now_s:
            self._advance(wanted_s)

    def run_to(self, time_s: float) -> None:
        stage = self._stage
        if stage.time_s < self._seen_s:  # the first call, or the stage's clock has restarted
            self._origin_s = time.monotonic() - stage.time_s
            self._metronome = Metronome(TICK_S, sleep=self._idle)
        self._end_s = time_s
        with real_time_priority(_PRIORITY) as self._real_time:
            while stage.time_s < time_s - stage.plant.step_s and not self.stopping:
                self._metronome.wait()
                self.catch_up()
        self._end_s = 0.0
        self._seen_s = stage.time_s

    def timing(self) -> dict[str, Any]:
        """How well each side has kept its deadlines since the stage's clock started."""
        return {"plant": self._metronome.figures() | {"real_time_priority": self._real_time}}

    def close(self) -> None:
        self._stack.close()


class Paced(_WallClock):
    """Any other link, held to the wall clock."""

    def __init__(self, stage: PowerStage, link: Link) -> None:
        super().__init__(stage, link.run_to, time.sleep)
        self._link = link
        self._stack.callback(link.close)

    def lead_in(self) -> None:
        self._link.lead_in()


class Served(_WallClock):
    """The stage answers any master at each listener, each request from the plant as it is at that moment."""

    def __init__(self, stage: PowerStage, listeners: Mapping[Listener, Answers]) -> None:
        super().__init__(stage, stage.run_to, self._serve)
        self._listeners = listeners

    @property
    def replies(self) -> int:
        return sum(listener.replies for listener in self._listeners)

    def _serve(self, most_s: float) -> None:
        due_s = min(listener.due_s() for listener in self._listeners)
        wait_s = max(min(most_s, due_s - time.monotonic()), 0.0)
        sources = {listener: listener.sources() for listener in self._listeners}
        readable = select.select([each for own in sources.values() for each in own], [], [], wait_s)[0]
        if readable or wait_s < most_s:
            self.catch_up()
            for listener, answers in self._listeners.items():
                listener.attend(
                    [each for each in readable if each in sources[listener]], answers, self._stage.link_up
                )

    def await_master(self, most_s: float) -> bool:
        """The plant stands still until a request has been answered."""
        deadline_s = time.monotonic() + most_s
        while not (self.replies or self.stopping) and time.monotonic() < deadline_s:
            self._serve(0.1)
        return bool(self.replies)


class _WithLoop(Served):
    """The service's own control loop, in its own process."""

    def __init__(self, stage: PowerStage, listeners: Mapping[Listener, Answers], config: LoopConfig) -> None:
        super().__init__(stage, listeners)
        for listener in listeners:
            self._stack.callback(listener.close)
        self._loop = LoopProcess(config)
        self._stack.callback(self._loop.close)

    def run_to(self, time_s: float) -> None:
        if not self.await_master(_LONGEST_START_S):
            raise InputError(_NO_LOOP)
        super().run_to(time_s)

    def catch_up(self) -> None:
        super().catch_up()
        self._loop.receive()

    def timing(self) -> dict[str, Any]:
        report = self._loop.report
        return super().timing() | ({"loop": report["timing"]} if report else {})


def _local_front(serial: bool, line: Line) -> tuple[Listener, Place]:
    """A pseudo-terminal or a local TCP port, and where a master finds it."""
    if serial:
        pty = Pty()
        return SerialListener(pty, pty.name, line), pty.name
    listener = TcpListener("127.0.0.1", 0)
    return listener, listener.address


class RealTime(_WithLoop):
    """The loop against a power stage, over a pseudo-terminal or local TCP."""

    def __init__(self, stage: PowerStage, settings: dict[str, Any], link: str) -> None:
        line, unit = stage.site.link.line, stage.site.link.unit
        listener, place = _local_front(LINKS[link].serial_line, line)
        config = LoopConfig(settings, place, line, unit, timing_of(stage.site, link).period_s)
        super().__init__(stage, {listener: StageAnswers(unit, RegisterBank(stage.station))}, config)

    def lead_in(self) -> None:
        stage = self._stage
        last_s = stage.time_s + _LONGEST_START_S
        while not stage.station.master_timeout_s and stage.station.controller.state == RUNNING:
            if stage.time_s > last_s:
                raise InputError(_NO_LOOP)
            self.run_to(stage.time_s + 0.1)
        self.run_to(stage.time_s + _LEAD_IN_S)


class RealTimeDevices(_WithLoop):
    """The loop against emulated devices, with a pseudo-terminal or a local TCP port for each bus."""

    def __init__(self, stage: PowerStage, settings: dict[str, Any]) -> None:
        plan = stage_plan(stage.site)
        cabinet = Cabinet(stage, plan, Settings(settings))
        cabinet.commands = lambda code: self._loop.command(0, code, float("inf"))
        cabinet.warm_up()
        ends = {
            name: _local_front(not isinstance(bus.place, tuple), bus.line) for name, bus in plan.buses.items()
        }
        plan = placed(plan, None, {name: place for name, (_, place) in ends.items()})
        listeners: dict[Listener, Answers] = {
            listener: BusAnswers(plan.buses[name].line, cabinet.on_bus(name))
            for name, (listener, _) in ends.items()
        }
        super().__init__(stage, listeners, LoopConfig.for_devices(settings, plan))

    def lead_in(self) -> None:
        self.run_to(self._stage.time_s + LEAD_IN_S)


def open_power_stage(opening: Opening) -> RealTime:
    return RealTime(opening.stage, opening.settings, opening.kind.name)


def open_devices(opening: Opening) -> RealTimeDevices:
    return RealTimeDevices(opening.stage, opening.settings)
