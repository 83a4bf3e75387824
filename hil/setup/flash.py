"""The flash of a Pico: MicroPython from a UF2 file, and the board's files in littlefs."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from hil.setup.uf2 import ERASED, FLASH_START, MOST_FLASH_BYTES, PAGE_BYTES, read_uf2
from plant_model.errors import InputError

_OLDEST = (1, 24)  # MicroPython that main.py accepts
_NEWEST = (1, 29)  # MicroPython that is known to read the compiled files
_SECTOR_BYTES = 4096
_LITTLEFS_2_0 = 0x0002_0000

# The Pico SDK's "binary information": a list of entries, in which a program describes itself.
_MARKER = struct.pack("<I", 0x7188EBF2)
_MARKER_WITHIN_BYTES = 1024
_MOST_ENTRIES = 4096
_ENTRY = struct.Struct("<H2sIII")  # its kind, its owner, and three words
_TEXT_ENTRY = (6, b"RP")  # what the text is, and its address
_BLOCK_DEVICE_ENTRY = (7, b"MP")  # the address of its name, its own address, and its size
_VERSION_TEXT = 0x11A9BC3A
_BOARD_TEXT = 0xB63CFFBB
_LONGEST_TEXT = 60


def _entries(program: bytes) -> Iterator[tuple[Any, ...]]:
    """It ends early at an address that is outside the program."""
    marker = program.find(_MARKER, 0, _MARKER_WITHIN_BYTES)
    if marker < 0:
        return
    try:
        first, last = struct.unpack_from("<II", program, marker + len(_MARKER))
        for pointer in range(first, last, 4)[:_MOST_ENTRIES]:
            (entry,) = struct.unpack_from("<I", program, pointer - FLASH_START)
            yield _ENTRY.unpack_from(program, entry - FLASH_START)
    except struct.error:
        return


def _text_at(program: bytes, address: int) -> str:
    start = address - FLASH_START
    return program[start : start + _LONGEST_TEXT].partition(b"\0")[0].decode("ascii", "replace")


class Flash:
    """The layout of one MicroPython image. Raises `InputError` for a file that is not one."""

    def __init__(self, uf2: Path) -> None:
        self._path = uf2
        self._uf2 = read_uf2(uf2)
        program = self._uf2.flash
        texts: dict[int, str] = {}
        devices: dict[str, tuple[int, int]] = {}
        for kind, owner, first, second, third in _entries(program):
            if (kind, owner) == _TEXT_ENTRY:
                texts[first] = _text_at(program, second)
            elif (kind, owner) == _BLOCK_DEVICE_ENTRY:
                devices[_text_at(program, first)] = (second % MOST_FLASH_BYTES, third)
        self.chip = self._uf2.chip
        self.board = texts.get(_BOARD_TEXT, "unknown")
        self.version = texts.get(_VERSION_TEXT, "unknown").removeprefix("v")
        self.files_start, self._files_bytes = devices.get("MicroPython", (0, 0))
        if not self._has_room_for_files():
            raise InputError(f"{uf2}: is not a whole MicroPython image, since it names no file system")

    def _has_room_for_files(self) -> bool:
        start, size = self.files_start, self._files_bytes
        whole_sectors = start % _SECTOR_BYTES == 0 and size % _SECTOR_BYTES == 0
        return whole_sectors and 0 < start < start + size <= MOST_FLASH_BYTES

    def check_for_firmware(self) -> list[str]:
        """Returns warnings. Raises `InputError` if the firmware would refuse to start on this image."""
        warnings = []
        numbers = re.match(r"(\d+)\.(\d+)", self.version)
        version = (int(numbers[1]), int(numbers[2])) if numbers else None
        known = "{}.{} to {}.{}".format(*_OLDEST, *_NEWEST)
        if version and version < _OLDEST:
            raise InputError(f"{self._path}: is MicroPython {self.version}, which is too old; use {known}")
        if not version or version > _NEWEST:
            warnings.append(f"the image's version is {self.version}; the firmware may start only on {known}")
        if self.board.endswith("_w"):
            warnings.append(f"the image is for {self.board}, a board with wireless; choose one without")
        return warnings

    def _littlefs(self, content: bytes | None = None) -> Any:
        """A new one is in the older of the two layouts, which every MicroPython reads."""
        try:
            from littlefs import LittleFS, UserContext
        except ImportError as error:
            raise InputError("a board's flash needs littlefs: pip install littlefs-python") from error

        context = UserContext(self._files_bytes)
        sizes: dict[str, Any] = {
            "block_size": _SECTOR_BYTES,
            "block_count": self._files_bytes // _SECTOR_BYTES,
            "prog_size": PAGE_BYTES,
        }
        if content is None:
            return LittleFS(context, disk_version=_LITTLEFS_2_0, **sizes)
        context.buffer[:] = content
        system = LittleFS(context, mount=False, **sizes)
        system.mount()
        return system

    def image(self, files: dict[str, bytes]) -> bytes:
        """The whole flash, with these files on it and no others."""
        sectors = sum(len(data) // _SECTOR_BYTES + 2 for data in files.values())  # with its share of folders
        if sectors * _SECTOR_BYTES > self._files_bytes:
            raise InputError(
                f"{self._path}: has {self._files_bytes // 1024} kB for files, "
                f"and the firmware needs {sectors * _SECTOR_BYTES // 1024} kB"
            )
        system = self._littlefs()
        for name, data in files.items():
            if folder := name.rpartition("/")[0]:
                system.makedirs(folder, exist_ok=True)
            with system.open(name, "wb") as file:
                file.write(data)
        program = self._uf2.flash[: self.files_start]
        return program.ljust(self.files_start, ERASED) + bytes(system.context.buffer)

    def uf2(self, files: dict[str, bytes]) -> bytes:
        """`image` as one file. It has the empty sectors too, or littlefs could find old folders in them."""
        return replace(self._uf2, flash=self.image(files)).encode()

    def files(self, content: bytes) -> dict[str, bytes]:
        """The files in the flash from `files_start` on."""
        system = self._littlefs(content)
        files = {}
        for folder, _, names in system.walk("/"):
            for name in names:
                with system.open(f"{folder}/{name}", "rb") as file:
                    files[f"{folder}/{name}".lstrip("/")] = file.read()
        return files
