"""One row of the fault-finding tables, and what may stand in it besides a part's reference."""

from collections.abc import Sequence
from typing import NamedTuple

BANK, FEEDER, STEP = "{bank}", "{feeder}", "{step}"  # each stands for a number
SILENT_DEVICE = "{device}"  # the Modbus device that does not answer, if it is the only one
DRIVER = "driver of "  # before a signal: the relay or the module that carries it


class Lead(NamedTuple):
    """The likely parts in their order, and how to tell them apart."""

    parts: tuple[str, ...]
    measure: str


def lead(parts: str, measure: str) -> Lead:
    return Lead(tuple(parts.split(", ")), measure)


class Which(NamedTuple):
    """Those that the controller or a lamp has pointed at. Where none is known, a row means them all."""

    banks: Sequence[int] = ()
    feeders: Sequence[int] = ()
    steps: Sequence[int] = ()
    silent_devices: Sequence[str] = ()  # by their names in the site file
