"""DMA that goes on for ever without the processor, and so also while a flash write stalls it."""

from array import array

import rp2

from firmware_py.board.addresses import PIO0_RX_FIFOS, PIO0_RX_REQUESTS

# Sizes of a transfer.
HALF_WORDS = 1
WORDS = 2
# Places among a channel's registers.
_COUNT = 2
_WRITE_ADDRESS_AND_START = 11


class EndlessCopy:
    """A DMA channel, and a second that starts it again whenever it reaches the end."""

    def __init__(self, source: int, request: int, target: int, count: int, size: int, advance: bool) -> None:
        self._count = count
        self._target = array("I", [target])
        copier = rp2.DMA()
        starter = rp2.DMA()
        self._copier = copier
        self._starter = starter
        self.left = copier.registers[_COUNT:]  # counts down to the end
        starter.config(
            read=self._target,
            write=copier.registers[_WRITE_ADDRESS_AND_START:],
            count=1,
            # To chain to itself means not to chain. Before 1.26, MicroPython's default is wrong on an RP2350.
            ctrl=starter.pack_ctrl(inc_read=False, inc_write=False, chain_to=starter.channel),
        )
        control = copier.pack_ctrl(
            size=size, inc_read=False, inc_write=advance, treq_sel=request, chain_to=starter.channel
        )
        copier.config(read=source, write=target, count=count, ctrl=control, trigger=True)

    def place(self) -> int:
        """Where the next item will go."""
        return -self._copier.count % self._count

    def close(self) -> None:
        # Both are disabled first, or aborting one could start the other.
        self._starter.ctrl = 0
        self._copier.ctrl = 0
        self._copier.active(False)
        self._starter.close()
        self._copier.close()


def copy_from_pio(number: int, target: int, count: int, advance: bool) -> EndlessCopy:
    """Copies the words that this state machine of PIO 0 pushes."""
    return EndlessCopy(PIO0_RX_FIFOS + 4 * number, PIO0_RX_REQUESTS + number, target, count, WORDS, advance)
