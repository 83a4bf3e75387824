"""The Modbus TCP master. A connection that has once gone wrong is dropped, and its late replies with it."""

import select
import socket
import threading
import time
from concurrent.futures import Future
from typing import Any

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from firmware_py.core.modbus import EXCEPTION_FLAG
from firmware_py.host.modbus.master import LinkError, Master, Query, reply_head, reply_size

_HEADER_BYTES = 7


def _left_s(deadline_s: float) -> float:
    # A socket reads a timeout of zero as "do not block", which fails with another error.
    return max(deadline_s - time.monotonic(), 1e-6)


class TcpMaster(Master):
    """`gap_s` is the least time from a reply to the next request, for a meter behind a gateway."""

    def __init__(self, host: str, port: int = 502, timeout_s: float = 0.1, *, gap_s: float = 0.0) -> None:
        super().__init__(f"{host}:{port}", timeout_s, gap_s)
        self._address = (host, port)
        self._framer = FramerSocket(DecodePDU(False))
        self._socket: socket.socket | None = None
        self._lookup: Future[list[Any]] | None = None
        self._transaction = 0

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _exchange(self, request: Query, deadline_s: float) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        frame = self._framer.encode(request.pdu, request.unit, self._transaction)
        wait_s = min(self._quiet_at_s, deadline_s) - time.monotonic()
        if wait_s > 0:
            time.sleep(wait_s)
        if self.gap_s and self._quiet_at_s > deadline_s:
            raise LinkError(f"{self.name}: the gap between requests is longer than the timeout")
        # Readable while idle: the server has hung up, or sent what nobody asked for.
        if self._socket and select.select([self._socket], [], [], 0)[0]:
            self.close()
        try:
            link = self._socket or self._connect(deadline_s)
            link.settimeout(_left_s(deadline_s))
            self._check_in_time(deadline_s)
            link.sendall(frame)
            return self._reply(link, request, deadline_s)
        except TimeoutError:
            self.close()
            raise self._timed_out(request.unit) from None
        finally:
            self._start_gap()

    def _reply(self, link: socket.socket, request: Query, deadline_s: float) -> bytes:
        frame = self._receive(link, _HEADER_BYTES + 2, deadline_s)
        refusal = bytes((request.function | EXCEPTION_FLAG,))
        head = refusal if frame[_HEADER_BYTES] == refusal[0] else reply_head(request)
        expected = self._framer.encode(bytes(reply_size(head)), request.unit, self._transaction)
        if frame[:_HEADER_BYTES] == expected[:_HEADER_BYTES]:
            frame += self._receive(link, len(expected) - len(frame), deadline_s)
            if frame.startswith(head, _HEADER_BYTES):
                return frame[_HEADER_BYTES:]
        self.health.discarded_bytes += len(frame)
        raise OSError("the reply does not match the request")

    @staticmethod
    def _receive(link: socket.socket, size: int, deadline_s: float) -> bytes:
        data = b""
        while len(data) < size:
            link.settimeout(_left_s(deadline_s))
            more = link.recv(size - len(data))
            if not more:
                raise OSError("the device closed the connection")
            data += more
        return data

    def _connect(self, deadline_s: float) -> socket.socket:
        failure = OSError("the name has no address")
        places = self._resolve(deadline_s)
        for index, (family, kind, protocol, _, address) in enumerate(places):
            try:
                self._socket = socket.socket(family, kind, protocol)
                self._socket.settimeout(_left_s(deadline_s) / (len(places) - index))
                self._socket.connect(address)
            except OSError as error:
                self.close()
                failure = error
                continue
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.health.connections += 1
            return self._socket
        raise failure

    def _resolve(self, deadline_s: float) -> list[Any]:
        """A name look-up has no timeout, so it runs in a thread, and a later call may collect it."""
        if self._lookup is None:
            self._lookup = Future()
            threading.Thread(target=self._look_up, args=(self._lookup,), daemon=True).start()
        self._lookup.exception(_left_s(deadline_s))
        lookup = self._lookup
        self._lookup = None
        return lookup.result()

    def _look_up(self, lookup: Future[list[Any]]) -> None:
        try:
            lookup.set_result(socket.getaddrinfo(*self._address, type=socket.SOCK_STREAM))
        except (OSError, ValueError) as error:
            lookup.set_exception(OSError(f"the name cannot be looked up: {error}"))
