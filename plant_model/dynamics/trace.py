"""Holds the trace's rows, in memory that is claimed only as it is written."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_model.dynamics.instruments import ROW

_BLOCK_ROWS = 4096


class Trace:
    """The kernel writes into `block`. With `keep` off only that block is held, for an endless run."""

    def __init__(self) -> None:
        self.keep = True
        self._store = np.zeros(_BLOCK_ROWS, ROW)
        self._start = 0
        self.block = self._store[:]

    def reserve(self, rows: int) -> None:
        """Make room at once for a run of known length, so that nothing is copied later."""
        if rows + _BLOCK_ROWS > self._store.size:
            store = np.zeros(rows + _BLOCK_ROWS, ROW)
            used = self._start + _BLOCK_ROWS
            store[:used] = self._store[:used]
            self._store = store
            self.block = store[self._start : used]

    def turn_page(self) -> None:
        if not self.keep:
            return
        if self._start + 2 * _BLOCK_ROWS > self._store.size:
            self.reserve(2 * self._store.size)
        self._start += _BLOCK_ROWS
        self.block = self._store[self._start : self._start + _BLOCK_ROWS]

    def rows(self, in_block: int) -> NDArray[Any]:
        return self._store[: self._start + in_block]
