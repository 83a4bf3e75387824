"""Keeps a contactor from closing on a charged capacitor, which welds contacts and bursts capacitors.

An opened capacitor keeps the wave's peak, and loses it through its discharge resistor. It may be switched in
again once that has fallen to a tenth of the rated peak. What is found open has, for all that is known, only
just been opened: so a restart begins with the whole wait.
"""

from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs

WHOLE_BANK = 64  # the excitation contactor's bit, above the six steps
_SWITCHES = 7
_WAIT_IN_DISCHARGES = 1.3  # the stated time is from rated voltage; this allows for twice that
_LONGER_IF_OVERCHARGED = 1.15  # allows for three times
_OPENING_S = 0.2  # from the output to the contact, at the most
_BANK_DISCHARGE_S = 28.0  # the fixed capacitors have no quick resistors


class Lockout:
    """One timer for each contactor. Thyristors need none, since they wait for the wave themselves."""

    def __init__(self, settings: Settings) -> None:
        discharge_s = settings.capacitor_discharge_s
        self.wait_s = _WAIT_IN_DISCHARGES * discharge_s + _OPENING_S  # of a step
        self.bank_wait_s = _WAIT_IN_DISCHARGES * max(discharge_s, _BANK_DISCHARGE_S) + _OPENING_S
        self.margin_s = 0.0  # for outputs that reach the contactors over a link
        self.overcharged = False  # the whole bank was last opened at about twice its voltage, or more
        self._guarded = WHOLE_BANK if settings.induction else 0
        if not settings.capacitor_thyristors:
            self._guarded |= settings.capacitor_most_steps
        self._left_s = [0.0] * _SWITCHES
        self._closed = self._guarded
        self.charged = self._guarded  # bit mask of the contactors that must stay open

    def follow(self, outputs: Outputs, step_s: float) -> None:
        """Call before each change of `outputs`, with the time since the last call."""
        if self.charged:
            for switch in range(_SWITCHES):
                if self.charged >> switch & 1:
                    self._left_s[switch] -= step_s
                    if self._left_s[switch] <= 0.0:
                        self.charged ^= 1 << switch
        closed = outputs.capacitor_steps
        if outputs.excitation:
            closed |= WHOLE_BANK
        closed &= self._guarded
        if closed != self._closed:
            self.restart(self._closed & ~closed)
            self.charged &= ~closed
            self._closed = closed

    def restart(self, switches: int) -> None:
        """These have just opened, or may have."""
        self.charged |= switches & self._guarded
        for switch in range(_SWITCHES):
            if switches >> switch & 1:
                wait_s = self.bank_wait_s if 1 << switch == WHOLE_BANK else self.wait_s
                if self.overcharged and 1 << switch == WHOLE_BANK:
                    wait_s *= _LONGER_IF_OVERCHARGED
                self._left_s[switch] = wait_s + self.margin_s

    def adopt(self, outputs: Outputs, charged: int) -> None:
        """Another controller has watched the contactors, and knows that only these are charged."""
        self.follow(outputs, 0.0)
        self.charged &= charged
