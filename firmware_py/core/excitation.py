"""Switches the excitation: an induction generator's capacitors, or an alternator's field.

Without excitation no ballast can hold the speed. So it is taken off only while the voltage is the greater
danger, and it comes back for as long as water drives the machine or a supply is wanted.
"""

from firmware_py.core.lockout import WHOLE_BANK, Lockout
from firmware_py.core.protection import DANGEROUS_VOLTAGE, JUDGED_VOLTAGE, Protection, code_of
from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs, Reading

MOST_RETURNS = 100  # after a latch. They outlast any valve's stroke, and spare the contactor
_DANGER_S = 0.02  # one half cycle may be a spike
_UNSEEN_DANGER_S = 0.06  # the feeders take a moment to open
# Capacitors stay off for half a minute, in which the set runs away. So they go as late as they may.
_MOST_CAPACITOR_VOLTAGE = 1.44
_CAPACITOR_DANGER_S = 0.15
_OVERCHARGING_VOLTAGE = 1.8
_EVIDENCE_S = 1.2  # for this long after it is taken off, the high voltage counts as still there
_SAFE_VOLTAGE = 0.9
_HELD_FREQUENCY = 1.15
_LEAST_UNSEEN_VOLTAGE = 0.75
_MOST_UNSEEN_VOLTAGE = 1.2
_EXCITATION_HIGH = code_of("excitation_high")


class Excitation:
    """Sets `outputs.excitation`."""

    def __init__(
        self,
        settings: Settings,
        regulator: Regulator,
        protection: Protection,
        lockout: Lockout,
        outputs: Outputs,
    ) -> None:
        self._settings = settings
        self._regulator = regulator
        self._protection = protection
        self._lockout = lockout
        self._outputs = outputs
        usual = _MOST_CAPACITOR_VOLTAGE if settings.induction else DANGEROUS_VOLTAGE
        stated = settings.protection.get("excitation_high", (0.0,))[0]
        self._dangerous_voltage = max(usual, stated)
        self._patience_s = _CAPACITOR_DANGER_S if settings.induction else _DANGER_S
        self.lately_dangerous = False
        self._danger_s = 0.0
        self._off_s = _EVIDENCE_S
        self._returns = 0

    def switch(
        self, reading: Reading, seen: bool, wanted: bool, water_is_shut: bool, too_fast: bool, step_s: float
    ) -> None:
        """`wanted` says that the plant is not shut down."""
        settings = self._settings
        if not (settings.induction or settings.field_breaker):
            return
        self._off_s = min(self._off_s + step_s, _EVIDENCE_S)
        if self._outputs.excitation:
            needless = water_is_shut and not wanted
            dangerous = self._is_too_high(reading) if seen else needless or self._may_be_too_high(reading)
            self._danger_s = self._danger_s + step_s if dangerous else 0.0
            if self._danger_s >= (self._patience_s if seen else _UNSEEN_DANGER_S):
                self._outputs.excitation = 0
                self._lockout.overcharged = max(reading.voltage) > _OVERCHARGING_VOLTAGE
                self._danger_s = 0.0
                self._off_s = 0.0
        elif settings.induction:
            discharged = not self._lockout.charged & WHOLE_BANK
            self._outputs.excitation = int(wanted and discharged and not too_fast)
        elif self._field_may_return(reading, seen, wanted, water_is_shut):
            self._outputs.excitation = 1
            self._returns = 0 if wanted else self._returns + 1
        self.lately_dangerous = self._off_s < _EVIDENCE_S

    def _is_too_high(self, reading: Reading) -> bool:
        settings = self._settings
        may_unload = settings.field_breaker and settings.can_stop_water  # or else the ballast brakes it
        if may_unload and self._protection.stands(_EXCITATION_HIGH):
            return True
        return max(reading.voltage) > self._dangerous_voltage

    def _may_be_too_high(self, reading: Reading) -> bool:
        """By the senses that are left."""
        settings = self._settings
        if reading.device_lost or self._outputs.feeders:
            return False
        was_live = self._regulator.voltage > JUDGED_VOLTAGE
        if reading.implausible:  # only the crossings are left
            too_fast = reading.frequency > _HELD_FREQUENCY or (was_live and not reading.frequency)
            return settings.induction and too_fast
        voltage = self._regulator.machine_voltage
        # A current that has fallen may also be that of the capacitors alone, with the ballast failed too.
        water_is_going = settings.trip_valve and self._outputs.trip_water  # which explains it better
        fallen = settings.induction and was_live and voltage < _LEAST_UNSEEN_VOLTAGE and not water_is_going
        if fallen and max(reading.voltage) < voltage / 2:
            return max(reading.current) > _MOST_UNSEEN_VOLTAGE * settings.capacitance
        return voltage > self._dangerous_voltage

    def _field_may_return(self, reading: Reading, seen: bool, wanted: bool, water_is_shut: bool) -> bool:
        if seen and max(reading.voltage) >= _SAFE_VOLTAGE:
            return False
        driven = not (self._settings.deflector or water_is_shut)
        if driven and seen:  # the speed cannot wait
            return wanted or self._returns < MOST_RETURNS
        return wanted and not self.lately_dangerous
