"""When the host should take over from a board: on a good line, and at a quiet moment.

The board regulates well by itself, so waiting costs nothing. In mid-swing a new controller would lose what
the board's governor and feeder timers know.
"""

from firmware_py.core.signals import Reading

_PROMPT_READS = 10  # in a row
LEAST_PACE = 0.8  # the share of half cycles that a board must count; a Pico counts half at most
_CALM_FOR_S = 0.5
_LONGEST_WAIT_S = 10.0
# How far each may be off in a steady plant, per unit.
_CALM_FREQUENCY = 0.01
_CALM_VOLTAGE = 0.04
_CALM_OPENING = 0.01


class Readiness:
    """Tells when the link is good, the board quick and the plant steady enough for the Pi to take over.

    A board that skips half cycles is too busy to answer in time, even where a slow line hides that in a read.
    """

    def __init__(self, period_s: float, frequency_hz: float) -> None:
        self._period_s = period_s
        self._frequency_hz = frequency_hz
        self.ready = False
        self._prompt_reads = 0
        self._sample = 0
        self._observed_s = 0.0
        self._spare_samples = 0.0
        self._opening = 0.0
        self._calm_from_s = 0.0
        self._prompt_from_s = 0.0

    @property
    def line_is_good(self) -> bool:
        return self._prompt_reads >= _PROMPT_READS

    def forget(self) -> None:
        self.ready = False
        self._prompt_reads = 0

    def _keeps_pace(self, now_s: float, sample: int, frequency: float) -> bool:
        """Judged over all the prompt reads, once there are enough of them."""
        least = LEAST_PACE * 2 * frequency * self._frequency_hz * (now_s - self._observed_s)
        counted = (sample - self._sample) % 0x10000
        spare = self._spare_samples + counted - least
        self._spare_samples = spare if self._prompt_reads else 0.0
        self._observed_s = now_s
        self._sample = sample
        return self._spare_samples >= 0 or self._prompt_reads + 1 < _PROMPT_READS

    def observe(self, now_s: float, took_s: float, sample: int, reading: Reading, feeders_rest: bool) -> None:
        """Take one read of a running plant, which took `took_s`."""
        keeps_pace = self._keeps_pace(now_s, sample, reading.frequency)
        if took_s > self._period_s or not keeps_pace:
            self.forget()
            return
        calm = (
            feeders_rest
            and abs(reading.frequency - 1) < _CALM_FREQUENCY
            and abs(sum(reading.voltage) / len(reading.voltage) - 1) < _CALM_VOLTAGE
            and abs(reading.opening - self._opening) < _CALM_OPENING
        )
        if not self._prompt_reads:
            self._prompt_from_s = now_s
        if not (calm and self._prompt_reads):
            self._calm_from_s = now_s
            self._opening = reading.opening
        self._prompt_reads = min(self._prompt_reads + 1, _PROMPT_READS)
        waited = now_s - self._calm_from_s >= _CALM_FOR_S or now_s - self._prompt_from_s >= _LONGEST_WAIT_S
        self.ready = self.line_is_good and waited
