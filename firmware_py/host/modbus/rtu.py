"""The Modbus RTU master, for a line with echo, noise, split frames and late replies."""

import time
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import islice

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from firmware_py.core.modbus import EXCEPTION_FLAG, MAX_READ, READ_HOLDING, READ_INPUT
from firmware_py.host.modbus.master import MIRRORED, WRITES, LinkError, Master, Query, reply_head, reply_size
from firmware_py.host.modbus.pending_replies import PendingReplies
from firmware_py.host.modbus.port import Port

_WRITE_REPLY_BYTES = 8
_MUTE_S = 5.0  # a USB adapter can go silent, with no error, until it is opened again


def frame_gap_s(baud: int) -> float:
    """The silence between frames: 3.5 characters of 11 bits, and 1.75 ms above 19200 baud."""
    return max(3.5 * 11 / baud, 0.00175)


def _crc_holds(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def _markers(request: Query) -> Iterator[Query]:
    """Harmless reads at the request's address, those first that a device is likeliest to serve.

    Even counts lead because some meters refuse half a float. A refusal serves as well as a value.
    """
    kinds = (READ_INPUT, READ_HOLDING) if request.function == READ_INPUT else (READ_HOLDING, READ_INPUT)
    most = 1 if request.function in MIRRORED else min(request.number, MAX_READ)
    for count in (*range(2, most + 1, 2), *range(1, most + 1, 2)):
        yield Query(request.unit, kinds[0], request.address, count)
    for count in range(most, MAX_READ + 1):
        yield Query(request.unit, kinds[1], request.address, count)
        yield Query(request.unit, kinds[0], request.address, min(count + 1, MAX_READ))


class RtuMaster(Master):
    """`parity` is "none", "even" or "odd". `gap_s` is the silence kept before each request: by
    default the protocol's own, more for a delicate meter, and 0 for a bench in lockstep.

    While an earlier request with the same reply is unanswered, a call first sends a marker, a read
    whose reply looks different, and goes on only when the `PendingReplies` is clear of the old one.
    """

    def __init__(
        self,
        device: str,
        baud: int = 115200,
        timeout_s: float = 0.1,
        *,
        parity: str = "none",
        stop_bits: int = 1,
        gap_s: float | None = None,
    ) -> None:
        super().__init__(str(device), timeout_s, frame_gap_s(baud) if gap_s is None else gap_s)
        self._port = Port(str(device), baud, parity, stop_bits)
        self._framer = FramerRTU(DecodePDU(False))
        self._pending: defaultdict[int, PendingReplies] = defaultdict(PendingReplies)
        self._received = bytearray()
        self._sent: deque[bytes] = deque(maxlen=4)
        self._echo_seen = False
        self._echo_due = b""  # of a request whose reply looks the same
        self._mute_since_s: float | None = None
        self._markers_sent = 0

    def open(self) -> None:
        if not self._port.is_open:
            self._port.open()
            self.health.connections += 1
            self._mute_since_s = None

    def close(self) -> None:
        # The pending replies stay: the device does not know that the adapter was away.
        self._port.close()

    def _exchange(self, request: Query, deadline_s: float) -> bytes:
        if not 1 <= request.unit <= 255:
            raise ValueError("the unit should be 1 to 255; a broadcast has no reply")
        frame = self._framer.encode(request.pdu, request.unit, 0)
        head = reply_head(request)
        pending = self._pending[request.unit]
        self.open()
        self._check_in_time(deadline_s)
        self._await_silence(deadline_s)
        while pending.owes(head):
            self._resynchronise(request, deadline_s)
        self._check_in_time(deadline_s)
        pending.add(head)
        self._send(frame)
        for reply in self._replies(request.unit, deadline_s):
            if not pending.owes(head):
                return reply
            self.health.late_replies += 1
        raise self._no_reply(request.unit)

    def _resynchronise(self, request: Query, deadline_s: float) -> None:
        started_s = time.monotonic()
        head = reply_head(request)
        pending = self._pending[request.unit]
        spent = pending.up_to(head)
        unspent = (each for each in _markers(request) if reply_head(each) not in spent)
        fresh = list(islice(unspent, 2))
        # Two take turns, in case the device ignores one of them.
        marker = fresh[self._markers_sent % len(fresh)] if fresh else next(_markers(request))
        self._markers_sent += 1
        pending.add_marker(reply_head(marker), after=head)
        self._send(self._framer.encode(marker.pdu, marker.unit, 0))
        answers = (reply_head(marker), bytes((marker.function | EXCEPTION_FLAG,)))
        for reply in self._replies(request.unit, deadline_s):
            if reply.startswith(answers):
                break
            self.health.late_replies += 1
        else:
            raise self._no_reply(request.unit)
        self._await_silence(deadline_s)
        # A request sent with too little time left would be late in its turn, and so on for ever.
        now_s = time.monotonic()
        if deadline_s - now_s < now_s - started_s:
            raise LinkError(f"{self.name}: unit {request.unit} answers again, too late for this request")

    def _no_reply(self, unit: int) -> LinkError:
        self._start_gap()
        now_s = time.monotonic()
        self._mute_since_s = self._mute_since_s or now_s
        if self._port.is_stale() or now_s - self._mute_since_s >= _MUTE_S:
            self.close()
        return self._timed_out(unit)

    def _await_silence(self, deadline_s: float) -> None:
        """Keep the gap. What comes before a request is sent cannot be its answer."""
        while data := self._port.read(min(self._quiet_at_s, deadline_s)):
            self._start_gap()
            self._received += data
            while self._take_reply():
                self.health.late_replies += 1
            if time.monotonic() >= deadline_s:
                break
        self._discard(len(self._received))
        if data or self._quiet_at_s > deadline_s:
            raise LinkError(f"{self.name}: the line is not quiet; check for noise or a second master")

    def _send(self, frame: bytes) -> None:
        if frame[1] in MIRRORED:  # the first copy is the echo, on a line where earlier requests had one
            self._echo_due = frame if self._echo_seen else b""
        else:
            self._sent.append(frame)
            self._echo_due = b""
        self._port.write(frame)

    def _replies(self, unit: int, deadline_s: float) -> Iterator[bytes]:
        """The PDUs from `unit` that settle a request, until the deadline."""
        while data := self._port.read(deadline_s):
            self._start_gap()
            self._received += data
            while frame := self._take_reply():
                if frame[0] == unit:
                    yield frame[1:-2]
                else:
                    self.health.late_replies += 1
            if time.monotonic() >= deadline_s:
                return

    def _take_reply(self) -> bytes:
        """The next whole frame that some request is owed, removed from the pending replies, or nothing
        yet."""
        data = self._received
        while data:
            # Echoes go first: with a 0x00 behind it, an echo can pass for a reply, CRC and all.
            if echo := next((frame for frame in self._sent if data.startswith(frame)), None):
                del data[: len(echo)]
                self._echo_seen = True
                continue
            if self._echo_due and data.startswith(self._echo_due):
                del data[: len(self._echo_due)]
                self._echo_due = b""
                continue
            if self._may_become_echo():
                break
            head = self._owed_head()
            if head is None:
                self._discard(1)
                continue
            size = reply_size(head) + 3
            if len(data) < size:
                break
            frame = bytes(data[:size])
            if not _crc_holds(frame):
                self._discard(1)
                continue
            del data[:size]
            self._pending[frame[0]].settle(head)
            self._mute_since_s = None
            return frame
        return b""

    def _may_become_echo(self) -> bool:
        data = self._received
        if not any(frame.startswith(data) for frame in self._sent):
            return False
        # At a few addresses the reply to a write is, CRC included, the start of the request.
        if self._echo_seen or len(data) != _WRITE_REPLY_BYTES or data[1] not in WRITES:
            return True
        return not _crc_holds(bytes(data))

    def _owed_head(self) -> bytes | None:
        """A head that the received bytes begin with, or may yet."""
        pending = self._pending.get(self._received[0])
        for owed in pending.heads() if pending else ():
            for head in (owed, bytes((owed[0] | EXCEPTION_FLAG,))):
                if head.startswith(self._received[1 : 1 + len(head)]):
                    return head
        return None

    def _discard(self, count: int) -> None:
        self.health.discarded_bytes += count
        del self._received[:count]
