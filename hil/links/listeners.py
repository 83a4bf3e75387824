"""Where a served plant meets its masters: a serial line, or a TCP port. Nothing here waits."""

import os
import socket
import time
from collections import deque
from contextlib import suppress
from typing import Any, Protocol

from firmware_py.core.modbus import RtuSlave, answer
from firmware_py.host.modbus.line import Line, is_pseudo_terminal
from firmware_py.host.modbus.rtu import frame_gap_s
from hil.links.tcp_slave import TcpSlave

_NEVER = float("inf")
_REOPEN_S = 0.5
_MOST_CLIENTS = 16


class Answers(Protocol):
    """What is at the far end of a link. The two times are those of the last request."""

    reply_s: float  # which the device takes before its reply
    gateway_s: float  # which the frames take on the serial side of a TCP gateway

    def feed(self, data: bytes) -> bytes:
        """As `RtuSlave`."""

    def silence(self) -> bytes: ...

    def answer(self, unit: int, pdu: bytes) -> bytes:
        """The reply to one request on TCP, or nothing."""


class StageAnswers(RtuSlave):
    """A power stage. On TCP it answers any unit, as a device that is alone at its address does."""

    reply_s = gateway_s = 0.0

    def answer(self, unit: int, pdu: bytes) -> bytes:
        return answer(self.bank, pdu)


class Listener(Protocol):
    """A serial line or TCP port on which the served plant answers Modbus requests."""

    name: str
    replies: int

    def sources(self) -> list[Any]:
        """What to wait on."""

    def due_s(self) -> float:
        """When to call `attend` even if nothing has come."""

    def attend(self, readable: list[Any], answers: Answers, link_up: bool) -> None: ...

    def close(self) -> None: ...


class SerialLine(Protocol):
    """As `firmware_py.host.modbus.port.Port`."""

    @property
    def is_open(self) -> bool: ...

    def fileno(self) -> int: ...

    def open(self) -> None: ...

    def close(self) -> None: ...

    def read(self, deadline_s: float) -> bytes: ...

    def write(self, frame: bytes) -> None: ...


class Pty:
    """The far end of a new pseudo-terminal. A master opens `name`."""

    def __init__(self) -> None:
        self._far, self._near = os.openpty()
        os.set_blocking(self._far, False)
        self.name = os.ttyname(self._near)
        self.is_open = True

    def fileno(self) -> int:
        return self._far

    def open(self) -> None:
        raise OSError("a pseudo-terminal does not come back")

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            os.close(self._far)
            os.close(self._near)

    def read(self, deadline_s: float) -> bytes:
        return os.read(self._far, 4096)

    def write(self, frame: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._far, frame)


class SerialListener:
    """A pseudo-terminal has no wire, so there each frame is held back for the time that it would take."""

    def __init__(self, line: SerialLine, name: str, settings: Line) -> None:
        self._line = line
        self.name = name
        self.replies = 0
        self._gap_s = frame_gap_s(settings.baud)
        self._byte_s = settings.byte_s if is_pseudo_terminal(name) else 0.0
        self._heard = b""
        self._reply = b""
        self._heard_s = _NEVER
        self._reply_s = _NEVER
        self._silence_s = _NEVER
        self._reopen_s = _NEVER

    def sources(self) -> list[Any]:
        return [self._line] if self._line.is_open and not self._heard else []

    def due_s(self) -> float:
        return min(self._heard_s, self._reply_s, self._silence_s, self._reopen_s)

    def attend(self, readable: list[Any], answers: Answers, link_up: bool) -> None:
        now_s = time.monotonic()
        try:
            if now_s >= self._reopen_s:
                self._line.open()
                self._reopen_s = _NEVER
            if readable and (data := self._line.read(0.0)) and link_up:
                self._heard = data
                self._silence_s = _NEVER
                self._heard_s = now_s + len(data) * self._byte_s
            if now_s >= self._heard_s:
                reply = answers.feed(self._heard)
                self._queue(reply, self._heard_s + self._gap_s + answers.reply_s)
                self._heard = b""
                self._heard_s = _NEVER
                self._silence_s = now_s + self._gap_s
            elif now_s >= self._silence_s:
                self._queue(answers.silence(), now_s)
                self._silence_s = _NEVER
            if now_s >= self._reply_s:
                self._reply_s = _NEVER
                self._line.write(self._reply)
                self.replies += 1
        except OSError:
            self._line.close()
            self._heard = b""
            self._reopen_s = now_s + _REOPEN_S
            self._heard_s = _NEVER
            self._reply_s = _NEVER
            self._silence_s = _NEVER

    def _queue(self, reply: bytes, from_s: float) -> None:
        if reply:
            self._reply = reply
            self._reply_s = from_s + len(reply) * self._byte_s

    def close(self) -> None:
        self._line.close()


class TcpListener:
    """Port 0 takes a free one. When there are too many clients, the one longest idle makes way."""

    def __init__(self, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._listener = socket.create_server((host, port), family=family)
        self._listener.setblocking(False)
        self.address = host, self._listener.getsockname()[1]
        self.name = f"[{host}]:{self.address[1]}" if ":" in host else f"{host}:{self.address[1]}"
        self.replies = 0
        self._clients: dict[socket.socket, TcpSlave] = {}  # the longest idle first
        self._waiting: deque[tuple[float, socket.socket, bytes]] = deque()  # replies, each with its time

    def sources(self) -> list[Any]:
        return [*self._clients, self._listener]

    def due_s(self) -> float:
        return self._waiting[0][0] if self._waiting else _NEVER

    def attend(self, readable: list[Any], answers: Answers, link_up: bool) -> None:
        for source in readable:
            if source is self._listener:
                self._accept(answers)
            elif source in self._clients:
                self._answer(source, answers, link_up)
        while self.due_s() <= time.monotonic():
            self._send(*self._waiting.popleft()[1:])

    def _accept(self, answers: Answers) -> None:
        with suppress(OSError):
            client = self._listener.accept()[0]
            self._clients[client] = TcpSlave(answers.answer)
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if len(self._clients) > _MOST_CLIENTS:
            self._drop(next(iter(self._clients)))

    def _answer(self, client: socket.socket, answers: Answers, link_up: bool) -> None:
        slave = self._clients[client] = self._clients.pop(client)
        with suppress(OSError, ValueError):  # it has gone, or does not speak Modbus
            if data := client.recv(512):
                if link_up and (reply := slave.feed(data)):
                    self._waiting.append(
                        (time.monotonic() + answers.reply_s + answers.gateway_s, client, reply)
                    )
                return
        self._drop(client)

    def _send(self, client: socket.socket, reply: bytes) -> None:
        try:
            client.sendall(reply)
            self.replies += 1
        except OSError:  # it has gone, or does not read
            self._drop(client)

    def _drop(self, client: socket.socket) -> None:
        self._clients.pop(client, None)
        client.close()

    def close(self) -> None:
        for each in self.sources():
            each.close()
