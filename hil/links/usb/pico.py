"""Borrows a Pico at its MicroPython prompt, runs programs on it, and gives it back as it was.

Ctrl-C would stop a firmware that is regulating, and darken its village. So the board is asked first,
and a firmware is stopped only if it sees the jumper that no plant has.
"""

import inspect
import struct
import time
from contextlib import suppress

from hil.links.board.board_chip import REPLY_MARK
from hil.links.usb import bench_files
from hil.links.usb.cable import Cable
from plant_model.errors import InputError

# The keys of MicroPython's console.
_RAW_PROMPT_KEY = b"\x01"
_PROMPT_KEY = b"\x02"  # a running firmware answers this one too, and goes on
_INTERRUPT_KEY = b"\x03"
_END_KEY = b"\x04"  # it runs the text so far, or restarts MicroPython if there is none
_PROMPT = b">>> "
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_LIVE = b"hydroelc: the plant is live"
_NO_JUMPER = b"hydroelc: no jumper"
_ON_A_DESK = b"hydroelc: on a desk"

LONGEST_START_S = 10.0
_ASK_EVERY_S = 0.25
_PRINTED_KEPT = 20_000

# The bench's messages have bytes of any value, so Ctrl-C must not act while a program runs.
_PROGRAM = """
import micropython
micropython.kbd_intr(-1)
try:
    {}
except SystemExit:
    pass
"""
_RESET = "import machine, time; time.sleep_ms(200); machine.reset()"


def live_plant(port: str) -> InputError:
    return InputError(
        f"{port}: this board sees a live plant, so it was left alone. "
        "Use a bare Pico, with only its USB cable and the jumper"
    )


class Pico:
    """Raises `InputError` for a board that is in use, or that is no Pico."""

    def __init__(self, port: str) -> None:
        self.cable = Cable(port)
        self.port = port
        self._files: dict[str, bytes] = {}
        self._printed = bytearray()
        self._borrowed = False
        self._stopped_firmware = False
        try:
            self._borrow()
        except BaseException:
            self.close()
            raise

    def _borrow(self) -> None:
        answer = self._ask(_LIVE, _NO_JUMPER, _ON_A_DESK, _PROMPT)
        if answer == _LIVE:
            raise live_plant(self.port)
        if answer == _NO_JUMPER:
            raise InputError(
                f"{self.port}: this board runs hydroelc and does not see the jumper. It may be wired to a "
                "plant, so it was left alone. On a bare Pico, join GP20 to GP26 with a wire, or S3 to adc if "
                "its settings move them"
            )
        if answer is None:
            raise InputError(
                f"{self.port}: no MicroPython prompt answers. A program may be running, such as an earlier "
                "hydroelc, and it may be regulating a plant. If this is a Pico on your desk, stop the "
                f"program with: mpremote connect {self.port} soft-reset"
            )
        self._borrowed = True
        if answer == _ON_A_DESK:
            self._stopped_firmware = True
            self.cable.write(_INTERRUPT_KEY)
        self._restart()
        platform = self.run("import sys; print(sys.platform)").strip()
        if platform != "rp2":
            raise InputError(f"{self.port}: this board's MicroPython is for {platform}; use a Pico or Pico 2")

    def _ask(self, *answers: bytes) -> bytes | None:
        """The first of these that the board gives. A program of the bench's ends when it is asked."""
        self.cable.take()  # what it printed earlier may no longer be true
        heard = b""
        asked_s = 0.0
        give_up_s = time.monotonic() + LONGEST_START_S
        while time.monotonic() < give_up_s:
            if time.monotonic() > asked_s + _ASK_EVERY_S:
                asked_s = time.monotonic()
                self.cable.write(_PROMPT_KEY)
            heard = heard[-_PRINTED_KEPT:] + self.cable.take()
            for answer in answers:
                if answer in heard:
                    return answer
        return None

    def _restart(self) -> None:
        """MicroPython starts again at its raw prompt, with its own flash, and without running main.py."""
        self._ask(_PROMPT)
        self.cable.write(b"\r" + _RAW_PROMPT_KEY)
        self.cable.read_past(_RAW_PROMPT)
        self.cable.write(_END_KEY)
        self.cable.read_past(b"soft reboot")
        self.cable.read_past(_RAW_PROMPT)

    def power_up(self, files: dict[str, bytes]) -> None:
        """Start afresh, with these files in the place of the flash. What the board writes goes into them."""
        self._restart()
        self._files = files
        self._type(inspect.getsource(bench_files))
        self._finish()

    def start(self, statements: str) -> None:
        """Begin one line of Python."""
        self._type(_PROGRAM.format(statements))

    def run(self, statements: str) -> str:
        """Returns what one line of Python prints."""
        self.start(statements)
        return self._finish()

    def _type(self, program: str) -> None:
        self._printed.clear()
        self.cable.write(program.encode() + _END_KEY)
        self.cable.read_past(b"OK")

    def _finish(self) -> str:
        self._listen_for(_END_KEY)
        printed = self.printed()
        self._printed.clear()
        self._listen_for(_END_KEY)
        self.cable.read_past(b">")
        if self._printed:
            raise InputError(f"{self.port}: the board failed:\n{self.printed().strip()}")
        return printed

    def await_reply(self) -> None:
        """Raises `InputError` if the program ends instead."""
        if self._listen_for(REPLY_MARK, _END_KEY) == _END_KEY:
            self._listen_for(_END_KEY)
            raise InputError(f"{self.port}: the firmware stopped:\n{self.printed().strip()}")

    def printed(self) -> str:
        return self._printed.decode(errors="replace").replace("\r", "")

    def _listen_for(self, *marks: bytes) -> bytes:
        """Meanwhile it serves the files, and keeps what is printed."""
        while (byte := self.cable.read(1)) not in marks:
            if byte == bench_files.REQUEST_MARK:
                self._serve_file()
            else:
                self._printed += byte
                del self._printed[:-_PRINTED_KEPT]
        return byte

    def _serve_file(self) -> None:
        header = self.cable.read(struct.calcsize(bench_files.REQUEST_HEADER))
        wanted, path_bytes, data_bytes = struct.unpack(bench_files.REQUEST_HEADER, header)
        path = self.cable.read(path_bytes).decode(errors="replace").strip("/")
        size, data = self._answer(wanted, path, self.cable.read(data_bytes))
        self.cable.write(bench_files.ANSWER_MARK + struct.pack(bench_files.ANSWER_HEADER, size) + data)

    def _answer(self, wanted: int, path: str, written: bytes) -> tuple[int, bytes]:
        if wanted == bench_files.WRITE:
            self._files[path] = written
        if path in self._files:
            data = self._files[path]
            return len(data), data if wanted == bench_files.READ else b""
        inside = [name.removeprefix(f"{path}/") for name in self._files if name.startswith(f"{path}/")]
        if inside and wanted == bench_files.STAT:
            return bench_files.FOLDER, b""
        if inside and wanted == bench_files.LIST:
            names = " ".join({name.partition("/")[0] for name in inside}).encode()
            return len(names), names
        return bench_files.MISSING, b""

    def close(self) -> None:
        """A firmware that was running starts again. Any other board is left at its prompt."""
        with suppress(InputError):
            if self._borrowed and not self.cable.broken:
                self._give_back()
        self._borrowed = False
        self.cable.close()

    def _give_back(self) -> None:
        self._restart()
        if self._stopped_firmware:
            self._type(_RESET)
        else:
            self._ask(_PROMPT)
