"""The bench's side of the messages to `board_chip`, wherever that runs."""

import struct
from abc import ABC, abstractmethod
from collections import namedtuple
from typing import Any

from firmware_py.core.signals import TICKS_WRAP
from hil.links.board import board_chip

Reply = namedtuple("Reply", board_chip.REPLY)  # type: ignore[misc]
_HEADER = struct.Struct("<B6i")
_REPLY = struct.Struct(f"<{len(board_chip.REPLY)}I")


class Exchange(ABC):
    """One start of the firmware, which runs a half cycle at a time. `ring` fills its ring of samples."""

    def __init__(self, ring: bytes, now_us: int) -> None:
        self.sent = b""  # by its UART, until it is taken from here
        self.reply: Any = None
        self.dead_comparators = 0  # a bit mask of phases
        self.chain_open = False
        self._take_reply()  # which says that it listens
        self.half_cycle(now_us, ring, [])

    def half_cycle(self, now_us: int, samples: bytes, edges_us: list[int], received: bytes = b"") -> None:
        lengths = (len(samples) // 2, len(edges_us), len(received))
        header = _HEADER.pack(board_chip.HALF_CYCLE, now_us, *lengths, self.dead_comparators, self.chain_open)
        counts = struct.pack(f"<{len(edges_us)}I", *(-edge_us % TICKS_WRAP for edge_us in edges_us))
        self._write(header + samples + counts + received)
        self.sent += self._take_reply()

    def run(self, code: str) -> bytes:
        """Run Python on the board, where `chip`, `loop` and `station` are known. Returns its `answer`."""
        text = code.encode()
        header = _HEADER.pack(board_chip.PYTHON, 0, 0, 0, len(text), self.dead_comparators, self.chain_open)
        self._write(header + text)
        return self._take_reply()

    def _take_reply(self) -> bytes:
        """Returns the bytes that follow it."""
        self._await_mark()
        self.reply = Reply._make(_REPLY.unpack(self._read(_REPLY.size)))
        return self._read(self.reply.bytes)

    @abstractmethod
    def _write(self, message: bytes) -> None: ...

    @abstractmethod
    def _await_mark(self) -> None:
        """Read to the end of the next `REPLY_MARK`."""

    @abstractmethod
    def _read(self, count: int) -> bytes:
        """It raises an error if fewer come."""

    @abstractmethod
    def close(self) -> str:
        """Cut the power. Returns what the board printed."""
