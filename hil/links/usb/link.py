"""The shipped firmware on a physical Pico, in lockstep with the plant.

As on the `board` link, `board_chip` takes the place of the hardware layer. The self-test covers that layer.
"""

from pathlib import Path
from typing import Any

from hil.links.base import Opening
from hil.links.board import board_chip
from hil.links.board.exchange import Exchange
from hil.links.board.link import LockstepBoard
from hil.links.usb.cable import boards_present
from hil.links.usb.pico import Pico
from hil.links.usb.self_test import self_test
from hil.setup.firmware_files import board_files, compiled
from hil.stage.power_stage import PowerStage
from plant_model.errors import InputError


class _OverUsb(Exchange):
    def __init__(self, pico: Pico, files: dict[str, bytes], ring: bytes, now_us: int) -> None:
        self._pico = pico
        pico.power_up(files)
        pico.start("import board_chip; board_chip.boot()")
        super().__init__(ring, now_us)

    def _write(self, message: bytes) -> None:
        self._pico.cable.write(message)

    def _await_mark(self) -> None:
        self._pico.await_reply()

    def _read(self, count: int) -> bytes:
        return self._pico.cable.read(count)

    def close(self) -> str:
        """The firmware waits for a half cycle that never comes, until the Pico is next restarted."""
        return self._pico.printed()


class UsbBoard(LockstepBoard):
    """The firmware's files and saves stay on this computer, where they outlive a scenario's power cut."""

    def __init__(self, stage: PowerStage, settings: dict[str, Any], port: str) -> None:
        self._files = board_files(stage.site, settings)
        self._files["board_chip.mpy"] = compiled(Path(board_chip.__file__).read_bytes(), "board_chip.py")
        self._pico = Pico(port)
        try:
            self._figures = self_test(self._pico, self._files)
            super().__init__(stage, settings)
        except BaseException:
            self._pico.close()
            raise

    def _start(self, ring: bytes, now_us: int) -> Exchange:
        return _OverUsb(self._pico, self._files, ring, now_us)

    def figures(self) -> dict[str, Any]:
        """The `chip` of result.json."""
        return self._figures

    def close(self) -> None:
        self._pico.close()


def open_link(opening: Opening) -> UsbBoard:
    port = opening.options.get("port")
    if not port:
        raise InputError(
            f"--link usb runs only as `hydroelc bench --link usb --port DEV`. {boards_present()}"
        )
    return UsbBoard(opening.stage, opening.settings, port)
