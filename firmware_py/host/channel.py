"""Messages between two processes, as lines of JSON on a socket. Nothing here ever waits."""

import json
import socket
from typing import Any

Message = dict[str, Any]
_MOST_BYTES = 1 << 18  # in a line, and waiting to be sent


class Channel:
    """One end of a non-blocking socket that carries a JSON message on each line."""

    def __init__(self, link: socket.socket) -> None:
        link.setblocking(False)
        self.socket = link
        self.ended = False  # the other side has gone, or does not speak this
        self._in = b""
        self._out = b""

    def fileno(self) -> int:
        return self.socket.fileno()

    @property
    def backed_up(self) -> bool:
        return bool(self._out)

    def send(self, message: Message) -> None:
        """Dropped whole if the other side has long stopped reading."""
        if len(self._out) < _MOST_BYTES:
            self._out += json.dumps(message, separators=(",", ":")).encode() + b"\n"
        self._flush()

    def receive(self) -> list[Message]:
        self._flush()
        try:
            while len(self._in) <= _MOST_BYTES and (data := self.socket.recv(65_536)):
                self._in += data
            if not data:
                self.ended = True
        except BlockingIOError:
            pass
        except OSError:
            self.ended = True
        *lines, self._in = self._in.split(b"\n")
        try:
            messages = [json.loads(line) for line in lines]
            if len(self._in) <= _MOST_BYTES and all(isinstance(each, dict) for each in messages):
                return messages
        except (ValueError, RecursionError):
            pass
        self.ended = True
        self._in = b""
        return []

    def close(self) -> None:
        self.socket.close()

    def _flush(self) -> None:
        try:
            if self._out:
                sent = self.socket.send(self._out)
                self._out = self._out[sent:]
        except BlockingIOError:
            pass
        except OSError:
            self.ended = True
            self._out = b""
