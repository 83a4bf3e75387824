"""Chooses the moments to write the flash, which wears it and stalls the processor.

In a stall the gates go on as they were, so a write waits for a moment when that is right: a steady plant.
"""

from firmware_py.board.store import StateFiles
from firmware_py.core.station import Station

COUNTERS_EVERY_MS = 900_000
# Writes are rate-limited, however often a master starts and stops: this many at once, then one in this time.
MOST_WRITES_AT_ONCE = 10
EARN_WRITE_MS = 120_000
_STEADY_FOR_MS = 300
_STEADY_FREQUENCY = 0.005
_STEADY_VOLTAGE = 0.02
_LATCH_WAITS_MS = 2000  # for a steady plant, at most
_COUNTERS_WAIT_MS = 60_000  # likewise
_LOOK_EVERY_US = 100_000


class Saver:
    """Saves the latch and the counters to flash. A latch above zero is a trip's code."""

    def __init__(self, station: Station, files: StateFiles) -> None:
        self._station = station
        self._files = files
        if files.saved:
            station.restore(files.saved)
        tripped = station.controller.latch > 0
        if files.damaged and not tripped:
            print("hydroelc: a saved state is unreadable and may have held a trip; staying stopped")
            state = station.saved()
            state["stopped"] = True
            station.restore(state)
        self._saved_latch = station.controller.latch
        self._saved_counters = station.meter.counters()
        self._credit_ms = MOST_WRITES_AT_ONCE * EARN_WRITE_MS
        self._failed = False  # the last write did
        self._since_look_us = 0
        self._since_save_ms = 0
        self._waited_ms = 0  # for a steady plant
        self._steady_ms = 0
        self._frequency = 0.0  # at the start of that steady time
        self._voltage = 0.0

    @property
    def latch_unsaved(self) -> bool:
        return self._station.controller.latch != self._saved_latch

    def due(self, step_us: int) -> bool:
        """Call after each step."""
        self._since_look_us += step_us
        if self._since_look_us < _LOOK_EVERY_US:
            return False
        passed_ms, self._since_look_us = divmod(self._since_look_us, 1000)
        self._credit_ms = min(self._credit_ms + passed_ms, MOST_WRITES_AT_ONCE * EARN_WRITE_MS)
        self._since_save_ms += passed_ms
        if not self.latch_unsaved and not self._counters_due():
            self._waited_ms = 0
            self._steady_ms = 0
            return False
        if not self._may_write():
            return False
        self._waited_ms += passed_ms
        longest_wait_ms = _LATCH_WAITS_MS if self.latch_unsaved else _COUNTERS_WAIT_MS
        return self._steady(passed_ms) or self._waited_ms >= longest_wait_ms

    def _may_write(self) -> bool:
        """A trip that is not yet in the flash has no rate limit: it takes a limited write to clear one."""
        new_trip = self._station.controller.latch > 0 and self._saved_latch <= 0
        if new_trip and not self._failed:
            return True
        return self._credit_ms >= EARN_WRITE_MS

    def _counters_due(self) -> bool:
        if self._since_save_ms < COUNTERS_EVERY_MS:
            return False
        if self._station.meter.counters() == self._saved_counters:
            self._since_save_ms = 0
            return False
        return True

    def _steady(self, passed_ms: int) -> bool:
        reading = self._station.reading
        frequency_moved = abs(reading.frequency - self._frequency) > _STEADY_FREQUENCY
        voltage_moved = abs(reading.voltage[0] - self._voltage) > _STEADY_VOLTAGE
        if frequency_moved or voltage_moved:
            self._frequency = reading.frequency
            self._voltage = reading.voltage[0]
            self._steady_ms = 0
        else:
            self._steady_ms += passed_ms
        return self._steady_ms >= _STEADY_FOR_MS

    def save(self) -> None:
        self._credit_ms = max(self._credit_ms - EARN_WRITE_MS, 0)
        self._waited_ms = 0
        self._steady_ms = 0
        self._failed = not self._files.save(self._station.saved())
        if not self._failed:
            self._saved_latch = self._station.controller.latch
            self._saved_counters = self._station.meter.counters()
            self._since_save_ms = 0
