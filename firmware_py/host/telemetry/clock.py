"""Time on a computer that may not know the date."""

import ctypes
import sys
import time
import uuid
from pathlib import Path

_EARLIEST_S = 1_735_689_600  # 2025, before any release: an earlier date is a clock that was never set
_STEP_S = 2.0
_SET_BY_HAND_S = 60.0
_TIME_ERROR = 5  # what adjtimex(2) returns while the clock is not synchronised
_TIMEX_BYTES = 512


class Clock:
    """The computer's clocks. `source` is the site file's `telemetry.clock`."""

    def __init__(self, source: str = "auto") -> None:
        single_board = Path("/proc/device-tree/model").exists()
        self.keeps_time = source == "battery" or (source == "auto" and not single_board)
        try:
            self.boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        except OSError:
            self.boot = uuid.uuid4().hex

    def uptime_s(self) -> float:
        """Never steps, and means the same to every process until `boot` changes."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        return time.monotonic()

    def wall_s(self) -> float:
        return time.time()

    def synchronised(self) -> bool:
        """Whether NTP or GPS has set the kernel's clock. A zeroed request only reads."""
        if sys.platform != "linux":
            return False
        state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))
        return 0 <= state < _TIME_ERROR


class SimulatedClock(Clock):
    """Stands still until `elapsed_s` is moved."""

    def __init__(self, start_s: float, *, is_set: bool = True, boot: str = "simulated") -> None:
        self.start_s = start_s
        self.is_set = is_set
        self.boot = boot
        self.elapsed_s = 0.0
        self.keeps_time = False

    def uptime_s(self) -> float:
        return self.elapsed_s

    def wall_s(self) -> float:
        return self.start_s + self.elapsed_s

    def synchronised(self) -> bool:
        return self.is_set


class Calendar:
    """Whole seconds of uptime, and the offset that turns them into dates once the clock is believed."""

    def __init__(self, clock: Clock, not_before_s: int, believed_offset_s: int | None = None) -> None:
        self._clock = clock
        self._not_before_s = not_before_s
        self.offset_s = round(clock.wall_s() - clock.uptime_s())
        self.is_set = believed_offset_s is not None and abs(believed_offset_s - self.offset_s) <= _STEP_S

    def read(self) -> int:
        """Uptime. Brings `offset_s` and `is_set` up to date."""
        clock = self._clock
        uptime_s = clock.uptime_s()
        wall_s = clock.wall_s()
        step_s = abs(wall_s - uptime_s - self.offset_s)
        if step_s > _STEP_S:
            self.offset_s = round(wall_s - uptime_s)
        if not self.is_set or step_s > _STEP_S:
            kept = clock.keeps_time and wall_s >= self._not_before_s - _STEP_S
            chosen = self.is_set or step_s > _SET_BY_HAND_S
            self.is_set = ((kept or chosen) and wall_s >= _EARLIEST_S) or clock.synchronised()
        return round(uptime_s)
