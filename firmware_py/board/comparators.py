"""Notices a zero-crossing comparator that stays silent while the sampled wave shows a turning machine."""

from firmware_py.core.signals import Sample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware_py.board.chip import Chip

_SILENT_HALF_CYCLES = 2
_LIVE_VOLTAGE = 0.1  # five times what the reference circuit's comparator needs


class Comparators:
    """A silent comparator's triacs are timed by the wave. If its phase has voltage, it is named as lost."""

    def __init__(self, chip: "Chip", count: int) -> None:
        self._chip = chip
        self._every = (1 << count) - 1
        self._silent_us = [0] * count
        self._without_edge = 0  # this and the next two are bit masks of legs
        self._live = 0
        self.silent = 0

    def check(self, sample: Sample, step_us: int, period_us: int) -> None:
        """Sets `sample.crossings_lost`. `period_us` is the wave's, or zero if that is not known."""
        without_edge = self._every & ~self._chip.comparators_switched() if period_us else 0
        if not without_edge and not self._without_edge:
            return
        self._without_edge = without_edge
        timeout_us = _SILENT_HALF_CYCLES * period_us // 2
        silent = 0
        live = 0
        for leg in range(len(self._silent_us)):
            bit = 1 << leg
            if not without_edge & bit:
                self._silent_us[leg] = 0
            elif self.silent & bit or self._silent_us[leg] + step_us > timeout_us:
                silent |= bit
            else:
                self._silent_us[leg] += step_us
            if sample.voltage[leg] > _LIVE_VOLTAGE:
                live |= bit
        # A voltage that has only now come back has not yet had time to cross.
        sample.crossings_lost = silent & live & self._live
        self._live = live
        if silent != self.silent:
            self.silent = silent
            self._chip.time_by_wave(silent)
