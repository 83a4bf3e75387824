"""The host's loop against the stage, on simulated time."""

from contextlib import ExitStack, suppress

from firmware_py.core.modbus import ModbusError
from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.settings import Settings
from firmware_py.host.modbus.master import RefusedError
from firmware_py.host.remote import Bus, RemoteController, StaleError
from hil.links import wires
from hil.links.base import Opening
from hil.setup import timing
from hil.setup.link_table import LINKS, timing_of
from hil.stage.power_stage import PowerStage

_LEAD_IN_S = 0.6


class _NoWire:
    """The same frames and times without the bytes, for the searches that need many runs."""

    def __init__(self, bank: RegisterBank, pass_frame: wires.PassFrame) -> None:
        self._bank = bank
        self._pass_frame = pass_frame

    def read_input(self, unit: int, address: int, count: int) -> list[int]:
        self._pass_frame(timing.READ_REQUEST_BYTES)
        words = self._bank.read_input(address, count)
        self._pass_frame(timing.read_reply_bytes(count))
        return words

    def write(self, unit: int, address: int, values: list[int]) -> None:
        self._pass_frame(timing.write_request_bytes(len(values)))
        try:
            self._bank.write_holding(address, values)
        except ModbusError as error:
            raise RefusedError(unit, error.code) from error
        finally:
            self._pass_frame(timing.WRITE_REPLY_BYTES)


class Lockstep:
    """The link on which the Pi's loop and the plant take turns, on simulated time."""

    def __init__(self, stage: PowerStage, settings: Settings, link: str, wired: bool = True) -> None:
        self._stage = stage
        self._serial = LINKS[link].serial_line
        self._period_s = timing_of(stage.site, link).period_s
        self._stack = ExitStack()
        self._frames = 0
        self._periods = 0
        self._due_s = self._seen_s = stage.time_s
        bank = RegisterBank(stage.station)
        self.bus: Bus = _NoWire(bank, self._pass_frame)
        if wired:
            open_wire = wires.open_rtu if self._serial else wires.open_tcp
            self.bus = open_wire(self._stack, stage.site, bank, self._pass_frame)
        self._remote = RemoteController(settings, self.bus, stage.site.link.unit, self._period_s)

    def _pass_frame(self, size: int) -> None:
        self._frames += 1
        work_s = 0.0 if self._frames % 2 else timing.HOST_WORK_S  # the host thinks after each reply
        frame_s = timing.frame_s(self._stage.site, size, self._serial)
        self._stage.run_to(self._stage.time_s + frame_s + work_s)

    def lead_in(self) -> None:
        self.run_to(self._stage.time_s + _LEAD_IN_S)

    def run_to(self, time_s: float) -> None:
        stage = self._stage
        if stage.time_s < self._seen_s:  # the stage's clock has restarted
            self._due_s = stage.time_s
        while self._due_s < time_s:
            stage.run_to(self._due_s)
            if stage.link_up:
                # The service reads this among its slow registers, which take no part in the timing here.
                self._remote.controller.feeders.locked = stage.station.controller.feeders.locked
                with suppress(RefusedError, StaleError):  # the board has tripped meanwhile, or has no news
                    self._remote.regulate(self._periods * self._period_s)
            reached_s = max(stage.time_s, self._due_s)  # the plant's nearest step may fall just short
            while self._due_s <= reached_s:
                self._due_s += self._period_s
                self._periods += 1
        stage.run_to(time_s)
        self._seen_s = stage.time_s

    def close(self) -> None:
        self._stack.close()


def open_link(opening: Opening) -> Lockstep:
    return Lockstep(opening.stage, Settings(opening.settings), opening.kind.name, opening.wired)
