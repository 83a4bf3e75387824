"""The Pi's loop against the emulated devices, on simulated time."""

from math import inf
from typing import Any

from firmware_py.core.settings import Settings
from firmware_py.host.modbus.master import LinkError, Master, Query
from firmware_py.host.stage.cycle import DeviceCycle
from hil.links.base import Opening
from hil.links.devices.bus_answers import RTU_BYTES
from hil.links.devices.cabinet import Cabinet
from hil.setup.stage_plan import stage_plan
from hil.stage.power_stage import PowerStage

LEAD_IN_S = 3.0


class _Wire(Master):
    """Hands each request to its device, and moves the plant on by the time of the frames and the reply."""

    def __init__(self, name: str, stage: PowerStage, cabinet: Cabinet) -> None:
        self._stage = stage
        self._cabinet = cabinet
        self._bus = cabinet.plan.buses[name]
        self._modules = cabinet.on_bus(name)
        self.dead = False  # its Pi has been killed
        super().__init__(name, 0.0, 0.0)

    def close(self) -> None:
        """Nothing was opened."""

    def _wait(self, seconds: float) -> None:
        self._stage.run_to(self._stage.time_s + seconds)

    def _exchange(self, request: Query, deadline_s: float) -> bytes:
        if self.dead or self._cabinet.now_s() > self.expires_s:
            raise LinkError(f"{self.name}: the request was out of date before it could be sent")
        module, pdu = self._modules[request.unit], request.pdu
        sent_s = self._bus.frame_s(len(pdu) + RTU_BYTES)
        self._wait(sent_s)
        reply = module.answer(pdu)
        if not reply:
            self._wait(self.timeout_s - sent_s)
            raise self._timed_out(request.unit)
        self._wait(
            module.device.usual_reply_s + self._bus.frame_s(len(reply) + RTU_BYTES) + self._bus.pause_s
        )
        return reply


class DeviceLockstep:
    """The loop ends when its Pi dies, and a new one starts when that fault clears, as under systemd."""

    def __init__(self, stage: PowerStage, settings: Settings) -> None:
        self._stage = stage
        self._settings = settings
        self._plan = stage_plan(stage.site)
        self.cabinet = Cabinet(stage, self._plan, settings)
        self.cabinet.commands = self._command
        self.cabinet.follow_pi = self._follow_pi
        self.cabinet.silent_devices = self._silent_devices
        self.cycle: DeviceCycle | None = None
        self._wires: dict[str, _Wire] = {}
        self._held: dict[str, Any] | None = None
        self._start_pi()

    def _start_pi(self) -> None:
        cabinet = self.cabinet
        self._wires = {name: _Wire(name, self._stage, cabinet) for name in self._plan.buses}
        self.cycle = DeviceCycle(self._settings, self._plan, self._wires, cabinet.now_s, self._held)
        cabinet.pi = cabinet.station = self.cycle.station
        self._due_s = cabinet.now_s()

    def _command(self, code: int) -> None:
        if self.cycle:
            self.cycle.command(0, code, inf)

    def _silent_devices(self) -> list[str]:
        devices = self.cycle.report()["devices"] if self.cycle else {}
        return [name for name, health in devices.items() if health["error"] and not health["asleep"]]

    def _follow_pi(self) -> None:
        if self.cabinet.pi_is_dead and self.cycle:
            self._held = self.cycle.report()["held"]
            self.cycle = None
            self.cabinet.pi = None
            for wire in self._wires.values():
                wire.dead = True
        elif not self.cabinet.pi_is_dead and not self.cycle:
            self._start_pi()

    def lead_in(self) -> None:
        self.cabinet.warm_up()
        if self.cycle:  # it stands for a Pi that has long been in charge, so its open capacitors are empty
            self.cycle.station.controller.capacitors.lockout.adopt(self._stage.station.outputs, 0)
        self.run_to(self._stage.time_s + LEAD_IN_S)

    def run_to(self, time_s: float) -> None:
        """A period that has begun is finished, so the plant may end a little past `time_s`."""
        stage, period_s = self._stage, self._plan.period_s
        ahead_s = self.cabinet.now_s() - stage.time_s
        while self._due_s - ahead_s < time_s:
            stage.run_to(self._due_s - ahead_s)
            self._due_s += period_s
            if self.cycle:
                self.cycle.period()
            self._due_s = max(self._due_s, self.cabinet.now_s())
        stage.run_to(time_s)

    def close(self) -> None:
        """Nothing was opened."""


def open_link(opening: Opening) -> DeviceLockstep:
    return DeviceLockstep(opening.stage, Settings(opening.settings))
