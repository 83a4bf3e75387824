"""The frequency meter. The sampled wave says what the period is, and the comparator times it sooner.

A comparator is prompt, but noise, notches and harmonics add edges to it and take edges away. The sampled
wave is filtered first, so it has none of those faults, and comes half a cycle later. So only the wave can
start a reading, and the comparator's period is used only while every edge agrees with the wave.

Both take the period over a whole cycle, so a DC offset, which makes the two halves unequal, cancels.
"""

from firmware_py.core.signals import Sample, ticks_between

_SLOWEST = 0.15  # per unit
_FASTEST = 4.0
_TOLERANCE = 8  # one part in this of a period: a step of load shifts the wave by less, and a rotor is slower
_HALVES_TO_LOCK = 4  # of about equal length, in a row
_HOLD_HALVES = 5  # for which the wave's last period stands without a new one
_EDGES_TO_TRUST = 200  # that must agree after one that did not


class FrequencyMeter:
    """Gives the frequency of the wave's fundamental, or zero when that is not known."""

    def __init__(self, frequency_hz: float) -> None:
        self.period_us = 0  # zero when it is not known
        self.clean = False  # the period is the comparator's, and no edge has lately been missing or false
        self._rated_period_us = 1e6 / frequency_hz
        self._shortest_us = int(self._rated_period_us / _FASTEST)
        self._longest_us = int(self._rated_period_us / _SLOWEST)

        self._wave_period_us = 0
        self._wave_timed_us = 0  # when that period came
        self._last_half_us = 0
        self._even_halves = 0

        self._edge_period_us = 0
        self._last_edge_us = 0
        self._edge_before_us = 0
        self._edges_to_trust = 0

    def update(self, sample: Sample, converter_stopped: bool = False) -> float:
        """Returns the frequency per unit."""
        now_us = sample.now_us
        if 2 * abs(ticks_between(now_us, self._wave_timed_us)) > _HOLD_HALVES * self._wave_period_us:
            self._wave_period_us = 0
        for half_us in sample.wave_halves_us:
            self._take_half(half_us, now_us)

        # If the converter stops, a comparator that runs evenly keeps the reading, or starts one.
        expected_us = self._wave_period_us or self.period_us
        for edge_us in sample.crossings_us:
            if converter_stopped:
                self._take_half(ticks_between(edge_us, self._last_edge_us), now_us)
            self._take_edge(edge_us, expected_us)

        edge_is_fresh = abs(ticks_between(now_us, self._last_edge_us)) < self._edge_period_us
        self.clean = edge_is_fresh and not self._edges_to_trust
        period_us = self._edge_period_us if self.clean else self._wave_period_us
        if self._shortest_us < period_us < self._longest_us:
            self.period_us = period_us
            return self._rated_period_us / period_us
        self.period_us = 0
        self.clean = False
        return 0.0

    def _take_half(self, half_us: int, now_us: int) -> None:
        """A new period must follow from the last one. With none, it needs a run of even half cycles."""
        period_us = half_us + self._last_half_us
        even = _TOLERANCE * abs(half_us - self._last_half_us) < period_us
        self._even_halves = min(self._even_halves + 1, _HALVES_TO_LOCK) if even else 1
        self._last_half_us = half_us
        if self._wave_period_us:
            believed = _TOLERANCE * abs(period_us - self._wave_period_us) < period_us
        else:
            believed = self._even_halves == _HALVES_TO_LOCK
        if believed:
            self._wave_period_us = period_us
            self._wave_timed_us = now_us

    def _take_edge(self, edge_us: int, expected_us: int) -> None:
        period_us = ticks_between(edge_us, self._edge_before_us)
        self._edge_before_us = self._last_edge_us
        self._last_edge_us = edge_us
        if _TOLERANCE * abs(period_us - expected_us) < expected_us:
            self._edge_period_us = period_us
            if self._edges_to_trust:
                self._edges_to_trust -= 1
        else:
            self._edge_period_us = 0
            if self.period_us:
                self._edges_to_trust = _EDGES_TO_TRUST
