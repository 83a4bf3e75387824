"""The ballast regulator.

    ballast = water + trim + gain (f - 1) - consumers        dtrim/dt = gain error / reset_s

All are conductances (power over the square of voltage), so the generator sees a constant load whatever
the voltage does. `water` is the power that the valve's position should give. The error is of frequency
on a synchronous generator and of voltage on an induction one, where the frequency term only damps.
An alternator with no AVR has a weighted mean of the two.
The trim stands still while the ballast is at a limit, so it keeps the plant's true output.

This is the supervisor's part. The fast path carries the same sum forward between its steps.
"""

from math import sqrt

from firmware_py.core.banks import live_range
from firmware_py.core.fast_path import balanced
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING, TRIPPED, Outputs, Reading, clamp

MOST_TRIM = 2.0
LEAST_SQUARE = 0.1  # keeps a conductance finite as the voltage fails
_BALANCED_WITHIN = 0.03
_UNEVEN_VOLTAGE = 0.06
_EXCITING_BELOW = 0.45  # an induction generator builds up only without load
_EXCITED_ABOVE = 0.8
_SOME_VOLTAGE = 0.1  # more than the noise of an open input
_TELLING_LOAD = 0.5  # the current in a smaller one says too little of the voltage
_ESTIMATE_LAG_S = 0.05  # the current is that of an earlier ballast
_UNSEEN_MARGIN = 1.1
_UNSEEN_GAIN = 10.0
_UNSEEN_EXCITING_FREQUENCY = 0.95
_NO_LOAD_YET = 1e9
_BRAKING_VOLTAGE = 1.2
_BRAKING_SPAN = 0.22  # from there to the whole ballast
_AT_LIMIT = 0.03
_SURPLUS_ERROR = 0.02
_TRACKING_S = 0.5
_MOST_VOLTAGE_ERROR = 0.2  # a larger one is a fault or a motor's start, and no matter for the trim


class Regulator:
    """A PI controller with feed-forward of the consumers' load, and anti-windup."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.rating = sum(settings.bank_ratings)
        self._dead = 0
        self._stuck = 0
        self._phase_loads = [0.0] * settings.phases
        self._even = (0.0,) * settings.phases
        self.loads: tuple[float, ...] = (0.0,)  # each leg's consumers, or their mean if the legs are even
        self.unevenness = self._even  # each leg's load less the mean
        self.regulating = False  # `wanted` and `limits` are current
        self.wanted = 0.0  # the ballast, before its limits
        self.limits = (0.0, self.rating)
        self.trim = 0.0
        self.voltage_aim = 1.0  # of an induction generator
        self.shift = 0.0  # of its frequency, by capacitor steps that cannot be switched yet
        self.voltage = 0.0  # mean of the phases
        self.machine_voltage = 0.0  # the same, or near the highest if they differ. Unseen, an estimate
        self.consumers = 0.0
        self.error = 0.0  # in terms of frequency
        self.ballast = 0.0
        self.least = 0.0  # what the shorted banks take
        self.most = self.rating  # what the banks that work can take
        self._seen_load = 0.0
        self.floor = 0.0  # a test load, or a brake, whatever the speed

    @property
    def exhausted(self) -> bool:
        """The consumers take everything."""
        return self.ballast <= self.least + _AT_LIMIT

    @property
    def surplus(self) -> bool:
        """The ballast is full, and the machine is still too fast."""
        return self.error > _SURPLUS_ERROR and self.ballast >= self.most - _AT_LIMIT

    @property
    def overflow(self) -> float:
        """What is wanted beyond the banks that work. Nothing is while the voltage must build up."""
        if self.surplus:
            return self.rating
        return self.wanted - self.most if self.machine_voltage > _EXCITED_ABOVE else 0.0

    def measure(self, reading: Reading) -> None:
        settings = self._settings
        loads = self._phase_loads
        powers = reading.consumer_power
        total = total_voltage = heaviest = highest = 0.0
        lightest = _NO_LOAD_YET
        phase = 0
        for voltage in reading.voltage:  # one plain loop is the quickest, and this runs every half cycle
            square = voltage * voltage
            load = powers[phase] / (square if square > LEAST_SQUARE else LEAST_SQUARE)
            if load < 0.0:  # a transformer is wired wrongly
                load = 0.0
            if load < lightest:
                lightest = load
            if load > heaviest:
                heaviest = load
            if voltage > highest:
                highest = voltage
            loads[phase] = load
            total += load
            total_voltage += voltage
            phase += 1
        self.consumers = total / phase
        self.voltage = self.machine_voltage = total_voltage / phase
        if highest - self.voltage > _UNEVEN_VOLTAGE:
            self.machine_voltage = highest - _UNEVEN_VOLTAGE
        if heaviest - lightest < _BALANCED_WITHIN:
            self.loads = (self.consumers,)
            self.unevenness = self._even
        else:
            self.loads = tuple(loads)
            self.unevenness = tuple([load - self.consumers for load in loads])
        if settings.induction:
            self.error = (self.machine_voltage - self.voltage_aim) / settings.voltage_per_frequency
        elif reading.frequency:
            self.error = reading.frequency - 1
            weight = settings.voltage_weight
            if weight:
                voltage_error = clamp(self.voltage - 1, -_MOST_VOLTAGE_ERROR, _MOST_VOLTAGE_ERROR)
                self.error += weight * (voltage_error - self.error)
                self.error /= 1 + weight * (settings.voltage_per_frequency - 1)
        elif self.voltage < _EXCITING_BELOW:
            self.error = -1.0
        if reading.banks_dead != self._dead or reading.banks_stuck != self._stuck:
            self._dead = reading.banks_dead
            self._stuck = reading.banks_stuck
            self.least, self.most = live_range(settings.bank_ratings, self._dead, self._stuck)

    def estimate_voltage(self, reading: Reading, susceptance: float, step_s: float) -> None:
        """Without consumers. It is that of a phase which is still seen, or what drives the current."""
        voltage = max(reading.voltage)
        if voltage < _SOME_VOLTAGE:
            admittance = sqrt(self.ballast * self.ballast + susceptance * susceptance)
            voltage = max(reading.current) / max(admittance, _TELLING_LOAD)
        self.machine_voltage += (voltage - self.machine_voltage) * step_s / (_ESTIMATE_LAG_S + step_s)

    def _limits(self) -> tuple[float, float]:
        """A low voltage needs a light load to build up. A high one falls when the machine is slowed."""
        voltage = self.machine_voltage
        least = self.least
        span = self.most - least
        if self._settings.induction and voltage < _EXCITED_ABOVE:
            share = max(voltage - _EXCITING_BELOW, 0.0) / (_EXCITED_ABOVE - _EXCITING_BELOW)
            return least, least + share * span
        return least + clamp((voltage - _BRAKING_VOLTAGE) / _BRAKING_SPAN, 0.0, 1.0) * span, self.most

    def _demand(self, reading: Reading, water: float) -> float:
        settings = self._settings
        swing = reading.frequency - 1 - self.shift if reading.frequency else self.error
        return water + self.trim + settings.gain * swing - settings.feed_forward * self.consumers

    def regulate(self, reading: Reading, water: float, step_s: float, outputs: Outputs) -> None:
        settings = self._settings
        least = self.least
        most = self.most
        trims = True
        if self.machine_voltage > _BRAKING_VOLTAGE:
            least, most = self._limits()
            trims = self.error > 0  # the trim must not undo the braking
        elif settings.induction and self.machine_voltage < _EXCITED_ABOVE:
            least, most = self._limits()
            # With part water that is not measured, the ballast could hold the voltage down for ever.
            held_down = 0 < reading.frequency < 1 and most > least
            trims = held_down and not outputs.feeders and settings.actuator != "modulating"
        wanted = self._demand(reading, water)
        if trims and (wanted < most if self.error > 0 else wanted > least):
            trim = self.trim + settings.gain * self.error * step_s / settings.reset_s
            self.trim = clamp(trim, -MOST_TRIM, MOST_TRIM)
        if self.floor:
            least = clamp(self.floor, least, most)
        self.regulating = True
        self.wanted = wanted
        self.limits = (least, most)
        self._seen_load = water + self.trim
        self.ballast = clamp(wanted, least, most)
        if len(self.loads) == 1:
            outputs.ballast[:] = [self.ballast / self.rating] * len(outputs.ballast)
        else:
            legs = balanced([wanted - extra for extra in self.unevenness], least, most)
            outputs.ballast[:] = [min(ballast / self.rating, 1.0) for ballast in legs]

    def totals(self) -> list[float]:
        """Each leg's ballast, before the fast path takes off the feed-forward of its consumers."""
        feed_forward = self._settings.feed_forward
        total = self.wanted + feed_forward * self.consumers
        if feed_forward == 1.0:
            return [total] * len(self._even)
        return [total - (1 - feed_forward) * extra for extra in self.unevenness]

    def hold_unseen(self, frequency: float, water: float, state: int, outputs: Outputs) -> None:
        """Keep the generator's last good load. Once the consumers are off, err toward slowing the machine."""
        settings = self._settings
        offset = self.trim + (1 - settings.feed_forward) * self.consumers
        load = water + offset * min(2 * water, 1.0)
        least, most = self._limits()
        if state == RUNNING:
            wanted = load - self.consumers
            most = self.most  # the last voltage seen may be half of a failing fuse's
        elif not settings.needs_light_load or (state == TRIPPED and not settings.induction):
            wanted = self.most
        elif (
            frequency and self.machine_voltage < _EXCITING_BELOW
        ):  # not yet excited, and only its speed is known
            wanted = _UNSEEN_GAIN * (frequency - _UNSEEN_EXCITING_FREQUENCY)
            most = self.most
        else:  # much more than its water gives would take its excitation away
            wanted = _UNSEEN_MARGIN * (load if settings.induction else max(load, self._seen_load))
        self.regulating = False
        self.ballast = clamp(max(wanted, self.floor), least, most)
        # No verdict on a bank can be checked now, so all are fired, and a dead one counts for nothing.
        share = min((self.ballast + self.rating - self.most) / self.rating, 1.0)
        outputs.ballast[:] = [share] * len(outputs.ballast)

    def track(self, reading: Reading, water: float, step_s: float, outputs: Outputs) -> None:
        """Follow another regulator slowly enough to ignore its delay, ready to take over."""
        self.regulating = False
        self.ballast = sum(outputs.ballast) / len(outputs.ballast) * self.rating
        if self.least < self.ballast < 0.999 * self.most:
            trim = self.trim + (self.ballast - self._demand(reading, water)) * step_s / _TRACKING_S
            self.trim = clamp(trim, -MOST_TRIM, MOST_TRIM)
