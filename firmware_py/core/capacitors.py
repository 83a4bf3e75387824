"""Capacitor steps for an induction generator, on thyristors. `contactor_steps.py` has the law for contactors.

With the ballast holding the voltage, capacitance sets the frequency. The consumers' reactive load is
met at once; a slow trim then moves the frequency, and rests while it is within a step of rated.
Each step back under an unchanged load widens every dead band, so any hunting dies out.
"""

from math import pi, sin

from firmware_py.core.banks import overlap
from firmware_py.core.firing import conduction
from firmware_py.core.lockout import WHOLE_BANK, Lockout
from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs, Reading, clamp

_HYSTERESIS_STEPS = 0.8
_AT_ONCE_STEPS = 1.7  # a smaller change must last, or noise would work the switches
_REACTIVE_OF_AN_EDGE = 0.3  # a pulse that fills part of a half cycle looks reactive, by up to 1 / pi
_TRIM_EVERY_S = 0.5
_TRIM_BEYOND_STEPS = 0.62
_TRIM_SHARE = 0.6  # under a lagging load, a step moves the frequency by half as much again
_FINEST_TRIM = 0.002  # of frequency
_STEADY_VOLTAGE = 0.012
_LOAD_LAG_S = 0.3
_NEW_DEMAND = 0.06
_TAKEOVER_WIDENING = 2.0  # the other controller's choice stands until the load changes
_WIDENING_FOR_A_REVERSAL = 1.3
_MOST_WIDENING = 3.0
_BUILT_UP = 0.9
_BUILD_UP_BOOST = 1.5  # extra susceptance for each per unit of voltage still to gain
_SHEDDING_GAIN = 3.0
_HARMLESS_EXCESS = 0.03  # of frequency
_FIRED_LATE = ("phase_angle", "stepped")


def _demand_of(reading: Reading, regulator: Regulator) -> float:
    return regulator.consumers + 2 * reading.consumer_reactive


class Capacitors:
    """The frequency control of an induction generator: capacitor steps, by feed-forward and a slow trim."""

    load_lag_s = _LOAD_LAG_S
    high_voltage = 1.12  # above this, steps are taken off

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.lockout = Lockout(settings)
        self.trim: float = 0  # in steps
        self.too_few = False  # the steps that may close cannot carry the consumers
        self._rest_s = 0.0
        self._widening = 1.0  # of every dead band
        self._demand = 0.0  # the consumers', when it last changed
        self._last_change = 0
        self._relays = 0  # of a stepped ballast, that are closed
        self._load = 1.0
        self._fed = settings.capacitor_nominal_steps  # the steps that the feed-forward gives
        self._mean_steps = float(self._fed)
        self._steady_s = 0.0
        self._error_integral = 0.0

    @property
    def waiting(self) -> bool:
        """Steps that the consumers would need are still discharging."""
        return False

    def age(self, outputs: Outputs, step_s: float) -> None:
        """Call in every step, before anything is switched."""
        self.lockout.follow(outputs, step_s)

    def nearest(self, outputs: Outputs, wanted: int, most: int) -> int:
        """The steps that may be closed now in place of `wanted`."""
        return wanted

    def shed(self, reading: Reading, regulator: Regulator, outputs: Outputs) -> None:
        """Unseen, and with the consumers off. Their steps would slow the machine and raise its voltage."""
        settings = self._settings
        voltage = regulator.machine_voltage
        if voltage < _BUILT_UP or (reading.frequency > 1 and voltage < self.high_voltage):
            return
        for_ballast = self._ballast_reactive(regulator.ballast) / settings.capacitor_step
        own = max(round(settings.capacitor_nominal_steps + self.trim + for_ballast), 0)
        if (outputs.capacitor_steps - own) * settings.frequency_per_step > _HARMLESS_EXCESS:
            outputs.capacitor_steps = self.nearest(outputs, own, outputs.capacitor_steps)

    def permit(self, outputs: Outputs, asked: dict) -> None:
        """Change what a Modbus master has `asked` for, so that it closes on no charged capacitor."""
        self.lockout.follow(outputs, 0.0)  # the board's own last step may have opened one
        most = self._settings.capacitor_most_steps
        asked["capacitor_steps"] = self.nearest(outputs, asked["capacitor_steps"], most)
        if self.lockout.charged & WHOLE_BANK:
            asked["excitation"] = 0

    def _for_high_voltage(self, voltage: float) -> float:
        """In steps, and never positive."""
        return _SHEDDING_GAIN * min(self.high_voltage - voltage, 0.0) / self._settings.capacitor_step

    def _ballast_reactive(self, ballast: float) -> float:
        """A bank fired late draws lagging current."""
        drive = self._settings.drive
        ratings = self._settings.bank_ratings
        if drive not in _FIRED_LATE:
            return 0.0
        if drive == "stepped":  # the relays may be across a link, so follow them by their own rule
            while self._relays < len(ratings) - 1 and ballast - sum(ratings[: self._relays]) > ratings[-1]:
                self._relays += 1
            while sum(ratings[: self._relays]) > ballast:
                self._relays -= 1
            ballast -= sum(ratings[: self._relays])
            ratings = ratings[-1:]
        reactive = 0.0
        for bank, rating in enumerate(ratings):  # as the fast path fills them
            reach = overlap(ratings, bank)
            beyond = ballast - rating
            onward = (beyond + reach) ** 2 / (4 * reach) if abs(beyond) < reach else max(beyond, 0.0)
            duty = (ballast - onward) / rating
            if duty < 1:
                reactive += rating * sin(pi * conduction(duty)) ** 2 / pi
            if not onward:
                break
            ballast = onward
        return reactive

    def _predict(self, reading: Reading, regulator: Regulator, step_s: float) -> float:
        """The steps that the machine, the consumers and the ballast need."""
        settings = self._settings
        load = min(regulator.ballast + regulator.consumers, 1.5)
        self._load += (load - self._load) * step_s / self.load_lag_s
        reactive = reading.consumer_reactive / max(regulator.voltage**2, 0.25)
        reactive = settings.feed_forward * reactive + self._ballast_reactive(regulator.ballast)
        steps = settings.capacitor_nominal_steps + settings.capacitor_steps_per_load * (self._load**2 - 1)
        return steps + reactive / settings.capacitor_step

    def _feed_forward(self, reading: Reading, regulator: Regulator, step_s: float) -> int:
        steps = self._predict(reading, regulator, step_s)
        self._mean_steps += (steps - self._mean_steps) * step_s / _LOAD_LAG_S
        apparent_steps = _REACTIVE_OF_AN_EDGE * reading.pulse / self._settings.capacitor_step
        if abs(steps - self._fed) > _AT_ONCE_STEPS * self._widening + apparent_steps:
            self._fed = round(steps)
            self._mean_steps = steps
        elif abs(self._mean_steps - self._fed) > _HYSTERESIS_STEPS * self._widening:
            self._fed = round(self._mean_steps)
        return self._fed

    def _trim(self, reading: Reading, regulator: Regulator, step_s: float, steps: int) -> None:
        settings = self._settings
        self._rest_s = max(self._rest_s - step_s, 0.0)
        if abs(regulator.voltage - 1) > _STEADY_VOLTAGE or not reading.frequency or self._rest_s:
            self._restart_mean()
            return
        self._steady_s += step_s
        self._error_integral += (reading.frequency - 1 - regulator.error) * step_s
        if self._steady_s >= _TRIM_EVERY_S:
            error = self._error_integral / self._steady_s
            if (
                abs(error)
                > max(_TRIM_BEYOND_STEPS * settings.frequency_per_step, _FINEST_TRIM) * self._widening
            ):
                change = max(round(_TRIM_SHARE * abs(error) / settings.frequency_per_step), 1)
                wanted = steps + (change if error > 0 else -change)
                self._correct(int(clamp(wanted, 0, settings.capacitor_most_steps)) - steps)
                self._rest_s = settings.reset_s  # the flux is slow to follow, and would call for more
            self._restart_mean()

    def _restart_mean(self) -> None:
        self._steady_s = 0.0
        self._error_integral = 0.0

    def _correct(self, steps: int) -> None:
        """A late-fired bank's current settles slowly, so the feed-forward may be about to make this change.

        It then makes it now. Left to the trim, the change would be made twice and then taken back.
        """
        near = abs(self._mean_steps - self._fed - steps) < _HYSTERESIS_STEPS
        if near and self._settings.drive in _FIRED_LATE:
            self._fed += steps
        else:
            self.trim += steps

    def switch(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> None:
        settings = self._settings
        voltage = regulator.voltage
        demand = _demand_of(reading, regulator)
        if abs(demand - self._demand) > _NEW_DEMAND:
            self._demand = demand
            self._widening = 1.0
            self._last_change = 0
        steps = self._feed_forward(reading, regulator, step_s) + int(self.trim)
        self._trim(reading, regulator, step_s, int(clamp(steps, 0, settings.capacitor_most_steps)))
        extra = self._for_high_voltage(voltage)
        if voltage < _BUILT_UP and not outputs.feeders:
            extra = _BUILD_UP_BOOST * (_BUILT_UP - voltage) / settings.capacitor_step
        steps = int(clamp(steps + round(extra), 0, settings.capacitor_most_steps))
        change = steps - outputs.capacitor_steps
        if change:
            if change * self._last_change < 0 and not extra:
                self._widening = min(self._widening * _WIDENING_FOR_A_REVERSAL, _MOST_WIDENING)
            outputs.capacitor_steps = steps
            self._last_change = change

    def track(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> None:
        """Follow another controller's steps whenever the supply is steady."""
        fed = self._feed_forward(reading, regulator, step_s)
        self._steady_s = self._steady_s + step_s if abs(regulator.voltage - 1) < _STEADY_VOLTAGE else 0.0
        if self._steady_s >= _TRIM_EVERY_S:
            self.trim = outputs.capacitor_steps - fed
            self._restart_mean()
            self._demand = _demand_of(reading, regulator)
            self._widening = _TAKEOVER_WIDENING
