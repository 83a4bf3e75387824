"""The board's own files under real MicroPython, in lockstep with the plant.

Only `firmware_py.board.chip` is replaced. The firmware gets raw counts and edges, and gives gate words,
relay bits and set points, so its sampling, calibration and gate timing are all in the loop.
"""

import struct
import tempfile
from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pymodbus.framer import FramerRTU

from firmware_py.board.layout import FULL_DUTY
from firmware_py.core.modbus import WRITE_ONE
from firmware_py.core.registers import COMMAND
from firmware_py.core.settings import Settings
from firmware_py.core.signals import TICKS_WRAP, Sample, ticks_between
from hil.links.base import Opening
from hil.links.board import handover
from hil.links.board.circuits import Circuits
from hil.links.board.exchange import Exchange, Reply
from hil.links.board.process import ARCHITECTURE, BoardProcess
from hil.setup.firmware_files import board_files, write_files
from hil.setup.wiring import wiring_for
from hil.stage.firmware import Firmware, signals_of
from hil.stage.power_stage import PowerStage
from hil.stage.restart import BOARD_BOOT_S

_LISTEN_S, _LEAD_IN_S = 0.1, 0.6


class LockstepBoard(ABC):
    """Both the link and the stage's firmware. A subclass says where MicroPython runs."""

    boot_s = BOARD_BOOT_S

    def __init__(self, stage: PowerStage, settings: dict[str, Any], circuits: Circuits | None = None) -> None:
        self._stage = stage
        self._circuits = circuits or Circuits(Settings(settings), wiring_for(stage.site), stage.noise_counts)
        stage.sensors.set_input_noise(0.0)
        self.received = b""  # for the board's UART, in the next half cycle
        self._core: Firmware = stage.firmware
        self._listening = False
        self._now_us = round(stage.sensors.clock_us + 1e6 * stage.time_s) % TICKS_WRAP
        self.power_up()
        stage.firmware = self
        stage.supply.controller = self

    @abstractmethod
    def _start(self, ring: bytes, now_us: int) -> Exchange:
        """Start the firmware, with the files that its last start left."""

    @abstractmethod
    def close(self) -> None: ...

    def power_up(self) -> None:
        self._powered = True
        self.process = self._start(self._circuits.at_rest().tobytes(), self._now_us)

    def power_cut(self) -> None:
        """Until `power_up`, the board's resistors hold every gate, coil and set point low."""
        self.process.close()
        self._powered = False
        self.process.reply = Reply._make([0] * len(Reply._fields))

    def lead_in(self) -> None:
        """The board listens while the stage's core still regulates, and then takes on that core's state."""
        stage = self._stage
        self._listening = True
        stage.run_to(stage.time_s + _LISTEN_S)
        lines = handover.assignments(stage.station)
        for start in range(0, len(lines), 10):  # in pieces that a small heap can compile
            self.process.run("\n".join([handover.PREAMBLE, *lines[start : start + 10]]))
        self.process.run("loop.apply()")
        self._listening = False
        stage.run_to(stage.time_s + _LEAD_IN_S)

    def run_to(self, time_s: float) -> None:
        self._stage.run_to(time_s)

    def half_cycle(self, sample: Sample) -> list[float] | None:
        gates = self._core.half_cycle(sample) if self._listening else None
        frames = self._circuits.frames(sample).tobytes()
        if self._stage.sensors.faults.frozen:
            frames = b""
        edges_us = sample.crossings_us
        # Noise can put a crossing after the plant's own, and a chip cannot know of an edge before it comes.
        self._now_us = (
            edges_us[-1] if edges_us and ticks_between(edges_us[-1], sample.now_us) > 0 else sample.now_us
        )
        if self._powered:
            self.process.dead_comparators = sample.crossings_lost
            self.process.chain_open = sample.chain_open
            self.process.half_cycle(self._now_us, frames, edges_us, self.received)
        self.received = b""
        return gates if self._listening else self._circuits.gates(self.process.reply[:3])

    def drive(self) -> list[float]:
        if self._listening:
            return self._core.drive()
        reply = self.process.reply
        duties = (reply.valve / FULL_DUTY, reply.deflector / FULL_DUTY)
        return self._circuits.drive(self._circuits.gates(reply[:3]), reply.coils, *duties, reply.state)

    def panel_signals(self) -> frozenset[str]:
        return signals_of(self._circuits.outputs.trip_water)

    def command(self, command: int) -> bool:
        """Sent over Modbus, so the board's answer comes only after this returns."""
        frame = struct.pack(">BBHH", self._stage.site.link.unit, WRITE_ONE, COMMAND.address, command)
        self.received += frame + FramerRTU.compute_CRC(frame).to_bytes(2, "big")
        return True

    def report(self) -> tuple[int, int, int, int]:
        if self._listening:
            return self._core.report()
        reply = self.process.reply
        return reply.trips, reply.cause, reply.alarms | reply.more_alarms << 32, reply.records

    def fault_record(self) -> tuple[int, list[int]]:
        cause = int(self.process.run("answer = str(station.recorder.cause).encode()"))
        words = array("h")
        while piece := self.process.run(
            f"answer = bytes(station.recorder.record[{len(words)}:{len(words) + 240}])"
        ):
            words.frombytes(piece)  # in pieces, for a small heap
        return cause, list(words)


class Board(LockstepBoard):
    """MicroPython runs in a process of its own, with a folder as its flash."""

    def __init__(
        self,
        stage: PowerStage,
        settings: dict[str, Any],
        interpreter: Sequence[str] = (),
        circuits: Circuits | None = None,
    ) -> None:
        self._interpreter = interpreter
        self._flash = tempfile.TemporaryDirectory(prefix="hydroelc-board-")
        self.folder = Path(self._flash.name)
        try:
            write_files(board_files(stage.site, settings, ARCHITECTURE), self.folder)
            super().__init__(stage, settings, circuits)
        except BaseException:
            self._flash.cleanup()
            raise

    def _start(self, ring: bytes, now_us: int) -> Exchange:
        return BoardProcess(self.folder, ring, now_us, self._interpreter)

    def close(self) -> None:
        self.process.close()
        self._flash.cleanup()


def open_link(opening: Opening) -> Board:
    return Board(opening.stage, opening.settings)
