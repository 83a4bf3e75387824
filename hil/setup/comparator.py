"""The measuring circuit that the firmware is made for. The reference circuit is built to these numbers, and
the waveform bench simulates them. docs/validation.md gives the measurements that chose them."""

from math import asin, atan, pi

COMPARATOR_FILTER_S = 300e-6  # one RC, straight from the voltage transformer
COMPARATOR_HYSTERESIS = 0.02  # either side of zero, as a part of the rated peak
INPUT_FILTER_HZ = 1592.0  # 1 kohm and 100 nF, before each alternating input of the converter
TRANSFORMER_CORNER_HZ = 0.15  # a lead of 10 minutes of arc, half of what the reference circuit's may have


def crossing_lag_s(frequency_hz: float, filter_s: float = COMPARATOR_FILTER_S) -> float:
    """How long after a rated sine's zero the comparator switches. The transformer's phase leads a little."""
    rad_s = 2 * pi * frequency_hz
    late_rad = atan(rad_s * filter_s) + asin(COMPARATOR_HYSTERESIS)
    return (late_rad - atan(TRANSFORMER_CORNER_HZ / frequency_hz)) / rad_s
