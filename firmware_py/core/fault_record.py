"""Keeps the seconds around a trip: a row each half cycle, in a fixed ring of 16-bit integers."""

from array import array

from firmware_py.core.signals import STATES

COLUMNS = (
    "time_ms",
    "frequency",
    "voltage",
    "current",
    "consumer_power",
    "ballast_power",
    "opening",
    "state",
)
ROWS, ROWS_AFTER = 300, 100
SCALE = 1000  # of every column but time and state; time is from the trip
_WIDTH = len(COLUMNS)
_MOST = 32.0


class FaultRecorder:
    """A ring buffer of readings, from which each trip's fault record is copied."""

    def __init__(self) -> None:
        self._ring = array("h", bytearray(2 * ROWS * _WIDTH))
        self._place = 0
        self._rows_left = 0
        self._pending_cause = 0
        self.record = array("h", self._ring)  # the last finished one, oldest row first
        self.cause = 0
        self.count = 0

    def trigger(self, cause: int) -> None:
        """A second trip within the same record shows in its rows, and starts no new one."""
        if not self._rows_left:
            self._rows_left = ROWS_AFTER
            self._pending_cause = cause

    def add(
        self,
        step_us: int,
        frequency: float,
        voltage: float,
        current: float,
        consumer: float,
        ballast: float,
        opening: float,
        state: int,
    ) -> None:
        ring = self._ring
        place = self._place
        if current + abs(consumer) + abs(ballast) > _MOST:
            current, consumer, ballast = (
                max(min(each, _MOST), -_MOST) for each in (current, consumer, ballast)
            )
        ring[place] = step_us // 10  # until the record is finished, the row's own length
        ring[place + 1] = int(frequency * SCALE)
        ring[place + 2] = int(voltage * SCALE)
        ring[place + 3] = int(current * SCALE)
        ring[place + 4] = int(consumer * SCALE)
        ring[place + 5] = int(ballast * SCALE)
        ring[place + 6] = int(opening * SCALE)
        ring[place + 7] = state
        self._place = (place + _WIDTH) % (ROWS * _WIDTH)
        if self._rows_left:
            self._rows_left -= 1
            if not self._rows_left:
                self._finish()

    def _finish(self) -> None:
        record = self.record
        size = ROWS * _WIDTH
        oldest = self._place
        ring = memoryview(self._ring)  # a slice of the array itself would be a copy, in a small heap
        memoryview(record)[: size - oldest] = ring[oldest:]
        memoryview(record)[size - oldest :] = ring[:oldest]
        elapsed = -sum([record[row * _WIDTH] for row in range(ROWS - ROWS_AFTER + 1)])
        for place in range(0, size, _WIDTH):
            elapsed += record[place]
            record[place] = (elapsed + 50) // 100
        self.cause = self._pending_cause
        self.count += 1


def as_csv(words: list[int]) -> str:
    """A record's signed words as a table. Voltage and current are the highest phase's; all is per unit."""
    lines = [",".join(COLUMNS)]
    for start in range(0, len(words), _WIDTH):
        row = words[start : start + _WIDTH]
        lines.append(",".join([str(row[0])] + [str(word / SCALE) for word in row[1:-1]] + [STATES[row[-1]]]))
    return "\n".join(lines) + "\n"
