"""Runs on the Pico: puts files that the bench holds in the place of the board's flash.

The flash stays unmounted until the next reset, so nothing can change the board's own files.
"""

import io
import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A request is a header, a path and data. An answer is a header and data.
REQUEST_MARK = b"\x0f"
REQUEST_HEADER = "<BHH"  # what is wanted, and the two lengths
STAT = 0
READ = 1
WRITE = 2
LIST = 3
ANSWER_MARK = b"A"
ANSWER_HEADER = "<i"  # the file's length, or one of these two
FOLDER = -1
MISSING = -2

_NO_SUCH_FILE = 2
_FOLDER_MODE = 0x4000
_FILE_MODE = 0x8000


def _ask(wanted: int, path: str, data: bytes = b"") -> int:
    name = path.encode()
    sys.stdout.buffer.write(REQUEST_MARK + struct.pack(REQUEST_HEADER, wanted, len(name), len(data)))
    sys.stdout.buffer.write(name + data)
    if sys.stdin.buffer.read(1) != ANSWER_MARK:
        raise SystemExit  # the bench has gone
    size: int = struct.unpack(ANSWER_HEADER, sys.stdin.buffer.read(4))[0]
    if size == MISSING:
        raise OSError(_NO_SUCH_FILE)
    return size


def _fetch(wanted: int, path: str) -> bytes:
    size = _ask(wanted, path)
    return sys.stdin.buffer.read(size) if size else b""


class _NewFile:
    """It goes to the bench whole, at the end of a `with` block."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._data = b""

    def write(self, data: bytes) -> None:
        self._data += data

    def __enter__(self) -> "_NewFile":
        return self

    def __exit__(self, *_: object) -> None:
        _ask(WRITE, self._path, self._data)


class _FileSystem:
    """As much of MicroPython's file system interface as the firmware uses."""

    def mount(self, *_: object) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        size = _ask(STAT, path)
        mode = _FOLDER_MODE if size == FOLDER else _FILE_MODE
        return (mode, 0, 0, 0, 0, 0, max(size, 0), 0, 0, 0)

    def ilistdir(self, path: str) -> "Any":
        return iter([(name, 0, 0) for name in _fetch(LIST, path).decode().split()])

    def open(self, path: str, mode: str) -> "Any":
        if "w" in mode:
            return _NewFile(path)
        data = _fetch(READ, path)
        return io.BytesIO(data) if "b" in mode else io.StringIO(data.decode())


if __name__ == "__main__":
    try:
        import vfs
    except ImportError:  # a MicroPython that is too old, which the self-test will then say
        import os as vfs

    vfs.umount("/")
    vfs.mount(_FileSystem(), "/")
