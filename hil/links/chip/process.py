"""The emulated board, in a Node process of its own. It runs one slice of time when it is asked to."""

import base64
import json
import struct
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.board.layout import BANK_BITS
from hil.links.board.process import end_process
from hil.links.chip import install
from hil.setup.flash import Flash
from hil.setup.uf2 import RP2040
from plant_model.errors import InputError

_CONSOLE_KEPT = 20_000


@dataclass
class Slice:
    """What the board's input pins see for a few milliseconds. Times are from its start."""

    seconds: float
    times_s: NDArray[np.floating]
    volts: NDArray[np.floating]  # a row of the multiplexer's 16 inputs at each time; straight lines between
    edges: list[tuple[float, int, bool]] = field(
        default_factory=list
    )  # time, leg, level; may be after its end
    frozen: bool = False  # the converter gives no results
    ahead: list[tuple[int, float]] = field(default_factory=list)  # legs whose gates to predict, and how far
    chain_open: bool = False  # on a board that has a pin for the safety chain


@dataclass
class Pins:
    """The board's outputs at the end of a slice. A mask has a bit for each bank whose gate is driven."""

    gate_changes: list[tuple[float, int, int]]  # of triacs, in the slice: time, leg, mask
    gates_ahead: list[list[tuple[float, int]]]  # for each leg in `Slice.ahead`: time from now, mask
    words: list[int]  # the last gate word handed to each leg's state machine
    coils: int
    valve: float  # duties
    deflector: float
    writing: bool  # the flash is stalling the processor
    sent: list[int]  # by the UART, in the slice

    @classmethod
    def in_reset(cls, legs: int, legs_ahead: int) -> "Pins":
        """The board's resistors hold every pin low, and low fires a gate."""
        every_bank = (1 << BANK_BITS) - 1
        return cls([], [[(0.0, every_bank)]] * legs_ahead, [0] * legs, 0, 0.0, 0.0, False, [])


class Emulator:
    """Raises `InputError` if a part is missing, or if `uf2` is no MicroPython image for an RP2040."""

    def __init__(self, files: dict[str, bytes], wiring: dict[str, Any], uf2: Path | None = None) -> None:
        install.require()
        self._flash = Flash(uf2 or install.default_image())
        if self._flash.chip != RP2040:
            raise InputError(f"{uf2}: the emulator has no {self._flash.chip}; use an image for the Pico")
        image = self._flash.image(files)
        self._comparators = wiring["pins"]["crossings"]
        self._chain = wiring["pins"].get("chain")
        self.console = ""  # what the board has printed on USB
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            ["node", install.PROGRAM / "main.mjs", install.folder(), install.addon()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,  # Ctrl-C is for the bench, which then closes the pipe
        )
        self._ask("load", image, wiring=wiring)
        self.power_up()

    def run(self, inputs: Slice, received: bytes = b"", levels: Sequence[tuple[int, bool]] = ()) -> Pins:
        """`received` starts to arrive at the UART now, and each GPIO in `levels` takes its level now."""
        pins = self._comparators
        edges = [(at_s, pins[leg], level) for at_s, leg, level in inputs.edges if leg < len(pins)]
        if self._chain is not None:
            edges.append((0, self._chain, inputs.chain_open))
        reply = self._ask(
            "run",
            np.concatenate((inputs.times_s, inputs.volts.ravel()), dtype=np.float32).tobytes(),
            seconds=inputs.seconds,
            edges=edges + [(0, *level) for level in levels],
            received=list(received),
            frozen=inputs.frozen,
            ahead=inputs.ahead,
        )
        self.console = (self.console + reply.pop("console"))[-_CONSOLE_KEPT:]
        return Pins(**reply)

    def power_up(self) -> None:
        self._ask("power_up")

    def power_cut(self) -> None:
        """A flash write in progress is left part done. Nothing runs until `power_up`."""
        self._ask("power_cut")

    def hang(self) -> None:
        """The processor stops, and the rest of the chip goes on."""
        self._ask("hang")

    def lose_conversion(self) -> None:
        """The converter gives no result for its next start."""
        self._ask("lose_conversion")

    def stall(self, seconds: float) -> None:
        """The processor stops for a time, as in a flash write that is slower than the usual."""
        self._ask("stall", seconds=seconds)

    def type(self, text: str) -> None:
        """At most 500 characters at a time, on the USB console."""
        self._ask("type", text=text)

    def files(self) -> dict[str, bytes]:
        return self._flash.files(base64.b64decode(self._ask("flash", start=self._flash.files_start)))

    def figures(self) -> dict[str, Any]:
        """The fast path's timing as the emulator saw it, the count of resets, and the clock."""
        return dict(self._ask("figures"))

    def _ask(self, action: str, block: bytes = b"", **values: Any) -> Any:
        to_node, from_node = self._process.stdin, self._process.stdout
        assert to_node and from_node
        text = json.dumps({"do": action, **values}).encode()
        with suppress(BrokenPipeError):
            to_node.write(struct.pack("=II", len(text), len(block)) + text + block)
            to_node.flush()
        if line := from_node.readline():
            return json.loads(line)
        raise RuntimeError(f"the emulator has stopped:\n{self.close()}")

    def close(self) -> str:
        """Returns the errors that Node printed."""
        return end_process(self._process, self._errors)
