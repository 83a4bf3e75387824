"""Where a Modbus link is, and the settings of a serial line."""

import os
from typing import NamedTuple

Place = str | tuple[str, int]
"""A serial device, or a host and a port."""


class Line(NamedTuple):
    """`parity` is "none", "even" or "odd". There are always eight data bits."""

    baud: int
    parity: str = "none"
    stop_bits: int = 1

    @property
    def byte_s(self) -> float:
        """A byte's time on the wire, with its start, parity and stop bits."""
        parity_bits = 0 if self.parity == "none" else 1
        return (1 + 8 + parity_bits + self.stop_bits) / self.baud


def is_pseudo_terminal(device: str) -> bool:
    """Such a device has no wire: no time passes on it, and it refuses a parity setting."""
    return os.path.realpath(device).startswith("/dev/pts/")


def place_name(place: Place) -> str:
    return place if isinstance(place, str) else f"{place[0]}:{place[1]}"
