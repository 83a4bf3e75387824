"""Finds the half cycles of the generator's fundamental in the ring of samples.

The signal is 2 v1 - v2 - v3, with a missing phase as zero. That cancels the third harmonic, which is alike
in all phases and is all that a three-phase short circuit leaves of the voltage. It keeps a fundamental
through every other short circuit, and with any one or two sensing leads off.

The signal goes through a low-pass filter. A crossing of zero counts once the signal has gone on to a
threshold. That threshold rises with the roughness of the inputs, so noise and harmonics do not reach it.
"""

from array import array
from math import sqrt

from firmware_py.board.layout import CHANNELS, FRAME_US, FRAMES, LEAST_WAVE
from firmware_py.board.sums import ZEROS
from firmware_py.core.signals import Sample, ticks_between
from firmware_py.core.viper import const, micropython, ptr16, ptr32

# The numbers of `layout` again, since machine code sees only its own module's constants.
_CHANNELS = const(16)
_FRAME_US = const(200)
_FRAMES = const(256)

_LAST_PLACE = const(_FRAMES * _CHANNELS - 1)
_PER_UNIT = 1 << 16  # of rms voltage, in the signal
_FILTER_BITS = const(4)  # a time constant of 16 frames, which is a corner of 50 Hz
_ROUGHNESS_BITS = const(5)
_LONGEST_US = const(1_000_000)  # of a half cycle; time stops counting there
_OFFSET = const(1 << 28)  # is added to a stored value that may be negative
_RING_US = (FRAMES - 16) * FRAME_US  # that can be read before the converter overwrites it

# Places in the state.
_WEIGHTS = const(0)  # of each phase's counts; zero for a missing phase
_FLOOR = const(3)  # the threshold on a smooth wave
_LEVEL = const(4)  # the filtered signal, with the sign that makes the next crossing a rise
_FALLING = const(5)  # 1 while that sign is minus
_TOTAL = const(6)  # v1 + v2 + v3 in the last frame
_ROUGHNESS = const(7)  # the mean change of that total from frame to frame
_SINCE_US = const(8)  # the last crossing that counted
_CROSSED_US = const(9)  # from that crossing to the one that has yet to reach the threshold
_HALVES = const(10)  # the lengths found
_MOST_HALVES = const(24)


@micropython.viper
def _find_halves(ring: ptr16, place: int, end: int, zeros: ptr32, state: ptr32) -> int:
    """Takes the frames from `place` up to `end`. Returns how many half cycles ended in them."""
    level = state[_LEVEL] - _OFFSET
    last_total = state[_TOTAL] - _OFFSET
    roughness = state[_ROUGHNESS]
    since_us = state[_SINCE_US]
    found = 0
    while place != end:
        first = (ring[place] - zeros[0]) * state[_WEIGHTS]
        others = (ring[place + 3] - zeros[3]) * state[_WEIGHTS + 1]
        others += (ring[place + 6] - zeros[6]) * state[_WEIGHTS + 2]
        change = first + others - last_total
        last_total += change
        roughness += ((change if change > 0 else 0 - change) - roughness) >> _ROUGHNESS_BITS

        signal = others - first - first if state[_FALLING] else first + first - others
        rise = (signal - level) >> _FILTER_BITS
        level += rise
        since_us += _FRAME_US
        if level > 0:
            if level <= rise:
                state[_CROSSED_US] = since_us - level * _FRAME_US // rise
            if level > state[_FLOOR] + roughness + roughness and found < _MOST_HALVES:
                state[_HALVES + found] = state[_CROSSED_US]
                found += 1
                since_us -= state[_CROSSED_US]
                state[_FALLING] = state[_FALLING] ^ 1
                level = 0 - level
        place = (place + _CHANNELS) & _LAST_PLACE
    state[_LEVEL] = level + _OFFSET
    state[_TOTAL] = last_total + _OFFSET
    state[_ROUGHNESS] = roughness
    state[_SINCE_US] = since_us if since_us < _LONGEST_US else _LONGEST_US
    if state[_CROSSED_US] > _LONGEST_US:
        state[_CROSSED_US] = _LONGEST_US
    return found


class Wave:
    """Reads each frame of the ring once. `window` holds the inputs' zeros, and `gains` their calibration."""

    def __init__(self, ring: "array[int]", window: "array[int]", gains: list[float]) -> None:
        self._ring = ring
        self._zeros = memoryview(window)[ZEROS:]
        self._state = array("i", [0] * (_HALVES + _MOST_HALVES))
        for phase in range(3):
            self._state[_WEIGHTS + phase] = round(_PER_UNIT * gains[3 * phase])
        self._state[_FLOOR] = round(_PER_UNIT * sqrt(2) * LEAST_WAVE)
        self._state[_LEVEL] = _OFFSET
        self._state[_TOTAL] = _OFFSET
        self._place = -1
        self._read_us = 0

    def measure(self, place: int, now_us: int, sample: Sample) -> None:
        """Set `sample.wave_halves_us` from the frames that have come. The ring is at `place` at `now_us`."""
        state = self._state
        end = place - place % CHANNELS
        start = self._place
        read_in_time = 0 <= ticks_between(now_us, self._read_us) < _RING_US
        overrun = start < 0 or not read_in_time
        if overrun:
            start = (end - _RING_US // FRAME_US * CHANNELS) & _LAST_PLACE
        self._place = end
        self._read_us = now_us
        found = _find_halves(self._ring, start, end, self._zeros, state)
        skipped = 2 if overrun else 0  # the gap spoils one, and the filter another as it settles
        halves_us = sample.wave_halves_us
        halves_us.clear()
        for number in range(skipped, found):
            halves_us.append(state[_HALVES + number])
