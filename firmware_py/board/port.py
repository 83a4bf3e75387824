"""The Modbus RTU slave on the UART."""

from firmware_py.core.modbus import RtuSlave
from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.signals import ticks_between

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware_py.board.chip import Chip

_LEAST_GAP_US = 1750  # the standard's 3.5 characters, which it fixes above 19,200 baud
_GAP_BITS = 39
_PIECE = 64  # bytes read between two looks at the plant, so that a noisy line cannot delay protection
_LONGEST_FRAME = 256


class UartSlave:
    """Bytes wait in the UART's buffer until the line is quiet, which is also when a reply may start."""

    def __init__(self, chip: "Chip", bank: RegisterBank, unit: int, baud: int) -> None:
        self._chip = chip
        self._uart = chip.uart
        self._slave = RtuSlave(unit, bank)
        self._gap_us = max(_LEAST_GAP_US, _GAP_BITS * 1_000_000 // baud)
        self._waiting = 0
        self._since_us = 0

    def look(self) -> int:
        """Notes when bytes were last seen to come, and returns how many wait."""
        waiting: int = self._uart.any()
        if waiting != self._waiting:
            self._waiting = waiting
            self._since_us = self._chip.ticks_us()
        return waiting

    def serve(self) -> bool:
        """True if it took any bytes. It allocates nothing to wait."""
        waiting = self.look()
        if not waiting:
            return False
        quiet_us = ticks_between(self._chip.ticks_us(), self._since_us)
        quiet = quiet_us >= self._gap_us or quiet_us < 0  # so long ago that the ticks have wrapped
        if not quiet and waiting <= _LONGEST_FRAME:
            return False
        piece = self._take(min(waiting, _PIECE))
        reply = self._slave.feed(piece)
        if not self._waiting:
            reply = self._slave.silence() or reply
        if reply and quiet:
            self._uart.write(reply)
        return True

    def forget(self) -> None:
        """After a stall the master has given up what waits here, and a reply could cross its next request."""
        self._take(self._uart.any())
        self._waiting = 0

    def _take(self, count: int) -> bytes:
        self._waiting -= count
        if not count:
            return b""
        return self._uart.read(count) or b""
