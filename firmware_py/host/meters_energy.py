"""Turns a meter's energy register into a count that never falls and never jumps."""

from typing import NamedTuple

from firmware_py.host.counter_rise import plausible_rise

# A false reading at power-up lasts a moment. One that holds this long is the register's new state.
CONFIRM_S = 30.0
# Meters count in steps, of up to 0.1 kWh, so even an instant may hold one.
_STEP_KWH = 0.11


class _Mark(NamedTuple):
    at_s: float
    register_kwh: float


class EnergyCounter:
    """Counts only the rises that `most_kw` could have made in the time that passed."""

    def __init__(self, most_kw: float, wraps_at_kwh: float | None = None) -> None:
        self.counted_kwh = 0.0
        self._most_kw = most_kw
        self._wraps_at_kwh = wraps_at_kwh
        self._trusted: _Mark | None = None
        self._doubted: _Mark | None = None

    def update(self, now_s: float, register_kwh: float) -> None:
        mark = _Mark(now_s, register_kwh)
        rise_kwh = self._rise_kwh(self._trusted, mark) if self._trusted else 0.0
        if rise_kwh is None:
            rise_kwh = self._rise_kwh(self._doubted, mark) if self._doubted else None
            if self._doubted is None or rise_kwh is None:
                self._doubted = mark
                return
            if now_s - self._doubted.at_s < CONFIRM_S:
                return
        self.counted_kwh += rise_kwh
        self._trusted = mark
        self._doubted = None

    def _rise_kwh(self, old: _Mark, new: _Mark) -> float | None:
        elapsed_s = new.at_s - old.at_s
        most_kwh_a_s = self._most_kw / 3600
        return plausible_rise(
            old.register_kwh, new.register_kwh, elapsed_s, most_kwh_a_s, _STEP_KWH, self._wraps_at_kwh
        )
