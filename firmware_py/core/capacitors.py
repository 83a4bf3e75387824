"""Capacitor steps for an induction generator, on thyristors. `contactor_steps.py` has the law for contactors.

    need = nominal + the load's share + reactive load + trim           all in steps

With the ballast holding the voltage, capacitance sets the frequency. The consumers' reactive load is met at
once. The trim is what the frequency has shown the sum to be wrong by. The flux follows the frequency slowly,
so the frequency at which the present steps will give rated voltage is

    f - error - flux_lag_s d(error)/dt           with the regulator's error of voltage, in terms of frequency

Each step back under an unchanged load widens the dead band, so any hunting dies out.
"""

from math import pi, sin

from firmware_py.core.banks import overlap
from firmware_py.core.firing import conduction
from firmware_py.core.lockout import WHOLE_BANK, Lockout
from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs, Reading, clamp

_DEAD_BAND_STEPS = 0.6
_AT_ONCE_STEPS = 1.7  # a smaller change must last, or noise would work the switches
_REACTIVE_OF_AN_EDGE = 0.3  # a pulse that fills part of a half cycle looks reactive, by up to 1 / pi
_REACTIVE_OF_AN_INRUSH = 0.5  # electronics that charge up look like a leading load, but lower the voltage
_SAGGING_VOLTAGE = 0.97
_TRIM_EVERY_S = 0.5
_TRIM_SHARE = 0.8  # under a lagging load, a step moves the frequency by up to half as much again
_TRIM_GAIN = 0.7  # the first half second after a step of load is not yet quite true
_FINEST_TRIM = 0.002  # of frequency
_STEADY_VOLTAGE = 0.012
_MEAN_LAG_S = 0.3
_LOAD_LAG_S = 1.5  # the ballast swings for a second after each change
_MOST_LOAD = 1.5
_LEAST_SQUARE = 0.25  # of voltage
_NEW_DEMAND = 0.06
_TAKEOVER_WIDENING = 2.0  # the other controller's choice stands until the load changes
_WIDENING_FOR_A_REVERSAL = 1.3
_MOST_WIDENING = 3.0
_BUILT_UP = 0.9
_BUILD_UP_BOOST = 1.5  # extra susceptance for each per unit of voltage still to gain
_SHEDDING_GAIN = 3.0
_USUAL_UNBALANCE = 0.05  # of the highest phase over the mean
_HARMLESS_EXCESS = 0.03  # of frequency
_VOLTAGE_FOR_FREQUENCY = 1.6  # the margin of `over_voltage` over that of `over_frequency`
_FIRED_LATE = ("phase_angle", "stepped")


def _demand_of(reading: Reading, regulator: Regulator) -> float:
    return regulator.consumers + 2 * reading.consumer_reactive


class Capacitors:
    """The frequency control of an induction generator: capacitor steps, by feed-forward and a slow trim."""

    high_voltage = 1.12  # above this, steps are taken off

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.lockout = Lockout(settings)
        self.trim: float = 0  # in steps
        self.too_few = False  # the steps that may close cannot carry the consumers
        self._dead_band = max(_DEAD_BAND_STEPS, _TRIM_SHARE * _FINEST_TRIM / settings.frequency_per_step)
        self._widening = 1.0  # of the dead band
        self._demand = 0.0  # the consumers', when it last changed
        self._last_change = 0
        self._fired_late = settings.drive in _FIRED_LATE
        self._relays = 0  # of a stepped ballast, that are closed
        self._load = 1.0
        self._mean_steps = float(settings.capacitor_nominal_steps)  # that the load has lately called for
        self._steady_s = 0.0  # the time that the next two have been summed for
        self._spare_integral = 0.0  # of the closed steps, less the predicted ones
        self._error_integral = 0.0  # of frequency
        self._tracked_s = 0.0  # of steady voltage under another controller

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
        needed = voltage < _BUILT_UP or (reading.frequency > 1 and voltage < self.high_voltage)
        if needed or not outputs.excitation:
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

    def _for_high_voltage(self, reading: Reading, regulator: Regulator, outputs: Outputs) -> float:
        """In steps, and never positive.

        Fewer steps let the machine turn faster. Consumers that hold it must lose their supply to neither
        trip, so they keep their steps while the frequency is nearer its limit than the voltage is.
        """
        voltage = max(regulator.voltage, max(reading.voltage) - _USUAL_UNBALANCE)
        if voltage <= self.high_voltage:
            return 0.0
        most_voltage = self.high_voltage
        if outputs.feeders:
            most_voltage = max(most_voltage, 1 + _VOLTAGE_FOR_FREQUENCY * (reading.frequency - 1))
        return _SHEDDING_GAIN * min(most_voltage - voltage, 0.0) / self._settings.capacitor_step

    def _ballast_reactive(self, ballast: float) -> float:
        """A bank fired late draws lagging current."""
        drive = self._settings.drive
        ratings = self._settings.bank_ratings
        if not self._fired_late:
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
        load = regulator.ballast + regulator.consumers
        if load > _MOST_LOAD:
            load = _MOST_LOAD
        load = self._load + (load - self._load) * step_s / _LOAD_LAG_S
        self._load = load
        square = regulator.voltage * regulator.voltage
        if square < _LEAST_SQUARE:
            square = _LEAST_SQUARE
        reactive = settings.feed_forward * reading.consumer_reactive / square
        if self._fired_late:
            reactive += self._ballast_reactive(regulator.ballast)
        steps = settings.capacitor_nominal_steps + settings.capacitor_steps_per_load * (load * load - 1)
        return steps + reactive / settings.capacitor_step

    def _follow_load(self, reading: Reading, regulator: Regulator, predicted: float, step_s: float) -> None:
        """The mean of the predicted steps follows a small change slowly, and a large one at once."""
        change = predicted - self._mean_steps
        apparent = _REACTIVE_OF_AN_EDGE * reading.pulse
        if change < 0 and regulator.voltage < _SAGGING_VOLTAGE:
            apparent = _REACTIVE_OF_AN_INRUSH
        apparent_steps = apparent / self._settings.capacitor_step
        if abs(change) > _AT_ONCE_STEPS * self._widening + apparent_steps:
            self._mean_steps = predicted
        else:
            self._mean_steps += change * step_s / _MEAN_LAG_S

    def _trim(
        self, reading: Reading, regulator: Regulator, closed: int, predicted: float, step_s: float
    ) -> None:
        """Correct the trim after each half second of steady voltage."""
        settings = self._settings
        if abs(regulator.voltage - 1) > _STEADY_VOLTAGE or not reading.frequency:
            self._steady_s = 0.0
            return
        if not self._steady_s:
            self._spare_integral = 0.0
            self._error_integral = settings.flux_lag_s * regulator.error
        self._steady_s += step_s
        self._spare_integral += (closed - predicted) * step_s
        self._error_integral += (reading.frequency - 1 - regulator.error) * step_s
        if self._steady_s < _TRIM_EVERY_S:
            return
        error = (self._error_integral - settings.flux_lag_s * regulator.error) / self._steady_s
        missing = _TRIM_SHARE * error / settings.frequency_per_step
        possible = clamp(missing, -closed, settings.capacitor_most_steps - closed)
        if possible:  # anti-windup: at either end of its range the trim stands still
            shown = self._spare_integral / self._steady_s + possible
            self.trim += _TRIM_GAIN * (shown - self.trim)
        self._steady_s = 0.0

    def switch(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> None:
        settings = self._settings
        voltage = regulator.voltage
        closed = outputs.capacitor_steps
        demand = _demand_of(reading, regulator)
        if abs(demand - self._demand) > _NEW_DEMAND:
            self._demand = demand
            self._widening = 1.0
            self._last_change = 0
        predicted = self._predict(reading, regulator, step_s)
        self._follow_load(reading, regulator, predicted, step_s)
        self._trim(reading, regulator, closed, predicted, step_s)
        extra = self._for_high_voltage(reading, regulator, outputs)
        if voltage < _BUILT_UP and not outputs.feeders:
            extra += _BUILD_UP_BOOST * (_BUILT_UP - voltage) / settings.capacitor_step
        need = clamp(self._mean_steps + self.trim + extra, 0, settings.capacitor_most_steps)
        if abs(need - closed) <= self._dead_band * self._widening:
            return
        outputs.capacitor_steps = round(need)
        change = outputs.capacitor_steps - closed
        if change * self._last_change < 0 and not extra:
            self._widening = min(self._widening * _WIDENING_FOR_A_REVERSAL, _MOST_WIDENING)
        self._last_change = change

    def track(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> None:
        """Follow another controller's steps whenever the supply is steady."""
        predicted = self._predict(reading, regulator, step_s)
        self._follow_load(reading, regulator, predicted, step_s)
        self._steady_s = 0.0
        steady = abs(regulator.voltage - 1) < _STEADY_VOLTAGE
        self._tracked_s = self._tracked_s + step_s if steady else 0.0
        if self._tracked_s >= _TRIM_EVERY_S:
            self._tracked_s = 0.0
            self.trim = outputs.capacitor_steps - self._mean_steps
            self._demand = _demand_of(reading, regulator)
            self._widening = _TAKEOVER_WIDENING
