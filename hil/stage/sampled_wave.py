"""What a board finds of the half cycles in its sampled wave, for a plant model that has no waves.

`firmware_py.board.wave` does the real work. Its tests hold this stand-in to the same delay and threshold.
"""

from itertools import cycle

import numpy as np

from firmware_py.board.layout import LEAST_WAVE

_LONGEST_US = 1_000_000
_JITTER_US = 2.0  # at rated voltage: 2 counts of noise, of which the filter passes a quarter, on 1,024
_JITTERS_US = np.random.default_rng(0).normal(0, _JITTER_US, 997).tolist()


class SampledWave:
    """The filter delays each crossing, so a half cycle is known only when the next one has ended."""

    def __init__(self) -> None:
        self.noise = 0.0  # times the usual
        self._jitters_us = cycle(_JITTERS_US)
        self._last_us = -float("inf")
        self._halves_us: list[int] = []

    def halves(self, crossings_s: list[float], clock_us: float, voltage: float) -> list[int]:
        """`crossings_s` are the true ones, and `voltage` is the highest that reaches the converter."""
        known_us = self._halves_us
        self._halves_us = []
        if voltage > LEAST_WAVE:
            for crossing_s in crossings_s:
                found_us = clock_us + 1e6 * crossing_s + self.noise * next(self._jitters_us) / voltage
                half_us = found_us - self._last_us
                self._halves_us.append(round(half_us) if half_us < _LONGEST_US else _LONGEST_US)
                self._last_us = found_us
        return known_us
