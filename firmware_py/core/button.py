"""One button and one lamp, so that a board can be run without a computer.

A press stops the plant. To start it, or to reset a trip, the button must be held: a knock does neither.
The lamp blinks a cause's code: a long flash for each ten, then a short one for each unit, then a pause.
"""

from firmware_py.core.signals import RESET, RUNNING, START, STOP, STOPPED, STOPPING, TRIPPED
from firmware_py.core.station import Station

_PRESS_MS = 50
_HOLD_MS = 2000
_RELEASE_MS = 200  # a shorter break is a dirty contact, and must not begin a new press
_LONG_MS = 1600
_LONG_LIT_MS = 1200
_SHORT_MS = 600
_SHORT_LIT_MS = 200
_PAUSE_MS = 2400
_WAITING_MS = 1000
_REFUSAL_MS = 2000
_FLICKER_MS = 160


class ButtonAndLamp:
    """Gives a station the button's commands, and shows its state on the lamp. It uses integers only."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._pressed_ms = 0
        self._released_ms = 0
        self._shown_ms = 0
        self._refusal_ms = 0
        self._code = 0
        self._command = 0  # that this press will give; a button that is down at power-up gives none

    def step(self, pressed: bool, step_ms: int) -> bool:
        """Returns whether the lamp is lit."""
        controller = self._station.controller
        state = controller.state
        self._released_ms = 0 if pressed else min(self._released_ms + step_ms, _RELEASE_MS)
        if not pressed:
            self._pressed_ms = 0
            if self._released_ms == _RELEASE_MS:
                self._command = RESET if state == TRIPPED else START if state in (STOPPED, STOPPING) else STOP
        elif self._command:
            self._pressed_ms += step_ms
            if self._pressed_ms >= (_PRESS_MS if self._command == STOP else _HOLD_MS):
                if not self._station.command(self._command):
                    self._refusal_ms = _REFUSAL_MS
                self._command = 0
        if self._refusal_ms > 0:
            self._refusal_ms -= step_ms
            return self._refusal_ms % _FLICKER_MS >= _FLICKER_MS // 2
        code = controller.cause or controller.protection.first_alarm
        if code != self._code:
            self._code = code  # a count must begin from a dark lamp
            self._shown_ms = -_PAUSE_MS
        if code:
            return self._blink(code, step_ms)
        if state in (RUNNING, STOPPED, STOPPING):
            return state == RUNNING
        self._shown_ms = (self._shown_ms + step_ms) % _WAITING_MS
        return self._shown_ms < _WAITING_MS // 2

    def _blink(self, code: int, step_ms: int) -> bool:
        longs_ms = code // 10 * _LONG_MS
        self._shown_ms += step_ms
        if self._shown_ms >= longs_ms + code % 10 * _SHORT_MS:
            self._shown_ms = -_PAUSE_MS
        if self._shown_ms < longs_ms:
            return self._shown_ms >= 0 and self._shown_ms % _LONG_MS < _LONG_LIT_MS
        return (self._shown_ms - longs_ms) % _SHORT_MS < _SHORT_LIT_MS
