"""Counts one meter's energy through its steps, false readings, resets and silences.

The meter's own counter decides. It moves in steps of up to 0.1 kWh, which a small plant takes minutes to
make, so the measured power fills in between two steps, and never goes past the next one.
"""

from math import inf
from typing import NamedTuple

from firmware_py.host.counter_rise import plausible_rise
from firmware_py.host.meters import Meter
from firmware_py.host.meters_energy import CONFIRM_S

_MOST_OVERLOAD = 4  # times design output; a counter that rises faster has jumped
_FLOAT_STEP_KWH = 0.01
_FLOAT_PRECISION = 2**-23
_LARGEST_STEP_WH = 110.0  # of any meter, whatever its profile says
_UNSAVED_S = 300  # a meter that loses its supply may fall back by this much output
_LONGEST_WRAP_S = 86_400  # of an absence of unknown length; a larger fall is taken for a reset
_STUCK_STEPS, _STUCK_S = 3, 120  # the output that a counter may owe before it is called stuck
_REVERSED = -0.02  # of design output


class _Reading(NamedTuple):
    at_s: float
    register_wh: float


class MeterCount:
    """`position_wh` is where the meter's counter stood when the service last ran, if that is known."""

    def __init__(self, meter: Meter, design_w: float, position_wh: float | None = None) -> None:
        self._value = meter.device.values.get("energy_kwh")
        self._ratio = meter.ratio
        self._design_w = design_w
        self.counted_wh = 0.0
        self.position_wh = position_wh
        """The counter's value, with the part of a step that it does not show yet."""
        self.gaps = 0
        """How often the counting was interrupted."""
        self.losses = 0
        """How often energy went uncounted in such a gap."""
        self.reversed = False
        self._trusted: _Reading | None = None
        if position_wh is not None:
            self._trusted = _Reading(-inf, max(position_wh - self.step_wh - 1, 0.0))
        self._doubted: _Reading | None = None
        self._in_gap = True
        self._saw_a_step = True
        self._owed_wh = 0.0
        self._last_s = -inf
        self._last_w = 0.0

    @property
    def step_wh(self) -> float:
        value = self._value
        if not value:
            return 0.0
        if value.type != "float32":
            return 1000 * self._ratio * (value.resolution or abs(value.scale))
        least_wh = 1000 * self._ratio * (value.resolution or _FLOAT_STEP_KWH)
        return max(least_wh, _FLOAT_PRECISION * (self.position_wh or 0.0))

    @property
    def stuck(self) -> bool:
        """The meter shows power, and its counter does not move."""
        return self._owed_wh > _STUCK_STEPS * self.step_wh + self._design_w * _STUCK_S / 3600

    @property
    def counting(self) -> bool:
        return not (self._in_gap or self.stuck or self.reversed)

    def interrupt(self) -> None:
        """The meter is silent."""
        if not self._in_gap:
            self.gaps += 1
        self._in_gap = True
        self._doubted = None

    def update(self, at_s: float, register_kwh: float | None, power_w: float | None) -> None:
        was_sound = not (self.stuck or self.reversed)
        if power_w is None:
            power_w = self._last_w
        self.reversed = power_w < _REVERSED * self._design_w
        made_wh = 0.0
        if not self._in_gap:
            mean_w = min((power_w + self._last_w) / 2, _MOST_OVERLOAD * self._design_w)
            made_wh = max(mean_w, 0.0) * (at_s - self._last_s) / 3600
        self._last_s = at_s
        self._last_w = power_w
        if not self._value:
            self._count_without_counter(made_wh)
        elif register_kwh is None:
            self._go_by_power(made_wh)
        else:
            self._take(_Reading(at_s, 1000 * register_kwh), made_wh)
        if was_sound and (self.stuck or self.reversed):
            self.gaps += 1
            self.losses += 1

    def _count_without_counter(self, made_wh: float) -> None:
        self.counted_wh += made_wh
        if self._in_gap:
            self.losses += 1
        self._in_gap = False

    def _go_by_power(self, made_wh: float) -> None:
        """While the counter cannot be believed."""
        self.counted_wh += made_wh
        if self.position_wh is not None:
            self.position_wh += made_wh

    def _take(self, reading: _Reading, made_wh: float) -> None:
        trusted, doubted = self._trusted, self._doubted
        if not trusted:
            self.losses += 1
            self._start_from(reading)
            return
        rise_wh = self._rise_wh(trusted, reading)
        repeats = doubted is not None and self._rise_wh(doubted, reading) is not None
        # At power-up a meter may show any value for a moment, and zero for longer.
        has_settled = repeats and (reading.register_wh > 0 or trusted.register_wh == 0)
        if rise_wh is not None and (has_settled or not self._in_gap):
            self._follow(trusted, reading, rise_wh, made_wh)
            return
        self._go_by_power(made_wh)
        if not (doubted and repeats):
            self._doubted = reading
        elif reading.register_wh > doubted.register_wh or reading.at_s - doubted.at_s >= CONFIRM_S:
            # A false reading neither counts up nor lasts, so the counter has been reset or replaced.
            is_from_zero = self._in_gap and self._count_reset_in_gap(trusted, reading)
            self._start_from(reading)
            self._saw_a_step = is_from_zero

    def _rise_wh(self, old: _Reading, new: _Reading) -> float | None:
        elapsed_s = new.at_s - old.at_s
        if elapsed_s == inf and new.register_wh < old.register_wh:
            elapsed_s = _LONGEST_WRAP_S
        wraps_at = self._value and self._value.wraps_at
        return plausible_rise(
            old.register_wh,
            new.register_wh,
            elapsed_s,
            _MOST_OVERLOAD * self._design_w / 3600,
            max(_LARGEST_STEP_WH * self._ratio, 2 * self.step_wh),
            1000 * self._ratio * wraps_at if wraps_at else None,
        )

    def _follow(self, trusted: _Reading, reading: _Reading, rise_wh: float, made_wh: float) -> None:
        assert self.position_wh is not None
        # Counted from the present register, so that a wrap needs no care.
        before_wh = self.position_wh - trusted.register_wh - rise_wh
        after_wh = max(min(before_wh + made_wh, self.step_wh), before_wh, 0.0)
        is_one_step = abs(rise_wh - self.step_wh) < self.step_wh / 2
        if is_one_step and not (self._saw_a_step or self._in_gap):
            # Part of the first step was made before the counting began.
            self.counted_wh += min(after_wh - before_wh, made_wh)
        else:
            self.counted_wh += after_wh - before_wh
        self.position_wh = reading.register_wh + after_wh
        if rise_wh > 0:
            self._saw_a_step = True
        self._owed_wh = 0.0 if rise_wh else self._owed_wh + made_wh
        self._trusted = reading
        self._doubted = None
        self._in_gap = False

    def _count_reset_in_gap(self, trusted: _Reading, reading: _Reading) -> bool:
        """True if the counter has started from zero, and all that it shows is counted."""
        fall_wh = trusted.register_wh - reading.register_wh
        if 0 < fall_wh < min(self._design_w * _UNSAVED_S / 3600, reading.register_wh):
            return False
        self.losses += 1
        from_zero_wh = self._rise_wh(_Reading(trusted.at_s, 0.0), reading)
        if fall_wh <= 0 or from_zero_wh is None:
            return False
        self.counted_wh += from_zero_wh
        return True

    def _start_from(self, reading: _Reading) -> None:
        self.position_wh = reading.register_wh
        self._trusted = reading
        self._doubted = None
        self._in_gap = False
        self._saw_a_step = False
        self._owed_wh = 0.0
