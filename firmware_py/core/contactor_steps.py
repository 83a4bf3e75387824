"""Capacitor steps on contactors, which are slow, wear out, and must wait for each step to discharge.

The need is that of `capacitors.py`, whose trim cannot wind up while a step is locked out. An error must last
for a time that falls with its size: so a small motor starts before anything moves.

Opening a step loses it for a while, and leaves gaps among the sums that the others can make. So each choice
is weighed by its error, and by how near it can still come if the load goes back, or goes altogether.
"""

from firmware_py.core.capacitors import Capacitors
from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs, Reading, clamp

# A contactor closes at most once in two changes. So this pace makes 100,000 closings last for ten years.
CHANGE_EVERY_S = 1600.0
_FREE_CHANGES = 20  # beyond that pace. As many again widen the dead band to its widest

# Errors are of frequency, per unit. The times and costs were found on the bench.
_BAND_STEPS = 0.7
_NARROWEST_BAND = 0.006
_WIDEST_BAND = 0.035
_DARK_BAND = 0.02  # inside what consumers are connected at
_SMALL_ERROR_DELAY = 0.006  # a small error times its duration, in lock-out times
_LONGEST_DARK_WAIT_S = 8.0
_LARGE_ERROR = 0.04
_LARGE_ERROR_DELAY_S = 0.03
_MOTOR_ERROR = 0.23  # a motor of a tenth of the rating makes more while it starts
_MOTOR_DELAY_S = 0.01

_MOVING_S = 0.12  # until a change shows in the readings
_OVERLAP_S = 0.03  # a contactor opens sooner than it closes, which would leave a gap
_USUAL_LAG_S = 2.0
_TRIM_LAG_S = 1.0
_STEADY_VOLTAGE = 0.015
_EXCITED = 0.5
_BUILT_UP = 0.9
_WEAK_FLUX = 0.93
_HANGING_S = 1.0  # too fast and too low in voltage for longer than a build-up or a small motor's start
_HANGING_SHARE = 0.4
_SHIFT_FROM = 0.02  # the ballast lets the frequency follow a larger error
_SHED_FREQUENCY = 1.145  # a feeder goes just before `over_frequency` would take them all
_URGENT_VOLTAGE = 1.37  # a little more would cost all the capacitors, and the set would run away
_SOONER_IN_A_SAG = 0.3  # the machine then gives less power, and so gains speed
_MOST_SAG = 0.09  # of voltage
_MOST_SHIFT = 0.1  # of frequency
_VOLTAGE_DAMPING = 0.5  # of the regulator's gain
_SETTLED_STEPS = 1.5
_GAP_COST = 8  # half that of an error, while the load is moving
_TOLERANCE = 0.15  # of a large error may be left, so that few contactors move


def _gap(free: int, wanted: int) -> int:
    """From `wanted` to the nearest sum of the steps in the bit mask `free`."""
    below = 0
    gap = 64
    step = 32
    while step:
        if free & step:
            if below + step <= wanted:
                below += step
            else:
                gap = min(gap, below + step - wanted)
        step >>= 1
    return min(gap, wanted - below)


class ContactorSteps(Capacitors):
    """The frequency control of an induction generator whose steps have contactors."""

    high_voltage = 1.25  # the ballast deals with less, and needs no lock-out

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._timer = 0.0  # an inverse-time delay: the steps change when it reaches 1
        self._moving_s = 0.0  # what is left of the last change
        self._urgent = False  # the lack of steps is about to trip the plant
        self._weak_s = 0.0  # for which the machine has been too fast and too low in voltage
        self._opening = 0  # bit mask of the steps that open after the overlap
        self._usual = float(settings.capacitor_nominal_steps)  # the need of the last seconds of supply
        self._wear = 0  # changes beyond the pace that the contactors last at
        self._aged_s = 0.0

    @property
    def waiting(self) -> bool:
        """Feeders close one by one, so the need passes through every value up to the usual one."""
        settings = self._settings
        if not self.lockout.charged & settings.capacitor_most_steps:
            return False
        nominal = settings.capacitor_nominal_steps
        usual = int(self._usual)
        return any(self._out_of_reach(need) for need in (nominal, (nominal + usual) // 2, usual))

    def _lacks_its_own(self, outputs: Outputs) -> bool:
        """Not even the steps that the machine needs at design load may close, as after a restart."""
        nominal = self._settings.capacitor_nominal_steps
        return outputs.capacitor_steps < nominal and self._out_of_reach(nominal)

    def _out_of_reach(self, need: int) -> bool:
        """No choice of the steps that may close comes near it."""
        free = self._settings.capacitor_most_steps & ~self.lockout.charged
        return _gap(free, need) * self._settings.frequency_per_step > _LARGE_ERROR

    def age(self, outputs: Outputs, step_s: float) -> None:
        self.lockout.follow(outputs, step_s)
        self._aged_s += step_s
        while self._aged_s > CHANGE_EVERY_S:
            self._aged_s -= CHANGE_EVERY_S
            self._wear = max(self._wear - 1, 0)

    def track(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> None:
        self._opening = 0
        self._need(reading, regulator, step_s, outputs)

    def nearest(self, outputs: Outputs, wanted: int, most: int) -> int:
        self._opening = 0
        if wanted & self.lockout.charged:
            return self._choose(outputs, wanted, most)
        return wanted

    def switch(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> None:
        need = self._need(reading, regulator, step_s, outputs)
        self.too_few = self._urgent and self._out_of_reach(round(need))
        if not outputs.feeders and self._lacks_its_own(outputs):
            # More ballast would only weaken the flux and raise the speed. So it holds the voltage alone.
            regulator.shift = max(reading.frequency - 1 - _VOLTAGE_DAMPING * regulator.error, 0.0)
        if self._moving_s > 0.0:
            self._moving_s -= step_s
            if self._moving_s < _MOVING_S - _OVERLAP_S:
                outputs.capacitor_steps &= ~self._opening
                self._opening = 0
            return
        closed = outputs.capacitor_steps
        error = abs(need - closed) * self._settings.frequency_per_step
        self._timer = max(self._timer + self._timer_rate(error, outputs) * step_s, 0.0)
        must_add = self._urgent and not self.too_few
        must_shed = need < closed and max(reading.voltage) > _URGENT_VOLTAGE
        if self._timer < 1.0 and not (must_add or must_shed):
            return
        self._timer = 0.0
        chosen = self._choose(outputs, need, self._settings.capacitor_most_steps)
        if chosen != closed and outputs.excitation:
            self._moving_s = _MOVING_S
            self._steady_s = 0.0
            self._wear = min(self._wear + 1, 2 * _FREE_CHANGES)
            self._opening = closed & ~chosen if chosen > closed else 0
            outputs.capacitor_steps = chosen | self._opening

    def _need(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> float:
        settings = self._settings
        voltage = regulator.voltage
        closed = outputs.capacitor_steps
        extra = self._for_high_voltage(reading, regulator, outputs)
        fast_and_weak = _EXCITED < voltage < _WEAK_FLUX and reading.frequency > 1 + _LARGE_ERROR
        steps_are_in = closed >= settings.capacitor_nominal_steps and self._moving_s <= 0.0
        self._weak_s = self._weak_s + step_s if fast_and_weak and steps_are_in and not extra else 0.0
        hanging = self._weak_s > _HANGING_S
        least_voltage = _EXCITED if outputs.feeders or hanging else _BUILT_UP
        if voltage < least_voltage and not extra:  # the readings say nothing of the need
            self._steady_s = 0.0
            self._allow_for(0.0, reading, regulator)
            return max(closed, settings.capacitor_nominal_steps)
        need = self._predict(reading, regulator, step_s) + self.trim
        # Far from the need, the frequency no longer goes in proportion to the steps.
        possible = clamp(need, 0, settings.capacitor_most_steps)
        near = abs(possible - closed) * settings.frequency_per_step < _LARGE_ERROR
        steady = abs(voltage - 1) < _STEADY_VOLTAGE and near and reading.frequency
        self._steady_s = min(self._steady_s + step_s, settings.reset_s) if steady else 0.0
        if self._steady_s >= settings.reset_s:
            shown = closed + (reading.frequency - 1 - regulator.error) / settings.frequency_per_step
            shown = clamp(shown, 0, settings.capacitor_most_steps)
            self.trim += (shown - possible) * step_s / (_TRIM_LAG_S + step_s)
        if hanging:  # it needs more steps, whatever the model says
            shown = closed + _HANGING_SHARE * (reading.frequency - 1) / settings.frequency_per_step
            missing = max(min(shown, settings.capacitor_most_steps) - need, 0.0)
            self.trim += missing
            need += missing
        need += extra
        if max(reading.voltage) < _WEAK_FLUX * reading.frequency:  # fewer steps could lose the excitation
            need = max(closed, need)
        need = clamp(need, 0, settings.capacitor_most_steps)
        if outputs.feeders:
            self._usual += (need - self._usual) * step_s / _USUAL_LAG_S
        error = (need - closed) * settings.frequency_per_step
        self._allow_for(error if outputs.feeders else 0.0, reading, regulator)
        return need

    def _allow_for(self, error: float, reading: Reading, regulator: Regulator) -> None:
        """With too few steps the machine must turn faster. A ballast that fought that would collapse it.

        A lower voltage saturates the iron less, and so spares part of that speed.
        """
        settings = self._settings
        most_frequency = _SHED_FREQUENCY - _SOONER_IN_A_SAG * (1 - regulator.voltage)
        too_fast = reading.frequency > max(most_frequency, 1 + 2 * _LARGE_ERROR)
        self._urgent = error > _LARGE_ERROR and too_fast
        sag = clamp(error - _LARGE_ERROR, 0.0, _MOST_SAG)
        shift = error - clamp(error, -_SHIFT_FROM, _SHIFT_FROM) - sag / settings.voltage_per_frequency
        regulator.voltage_aim = 1 - sag
        # The same power at that voltage takes more ballast.
        regulator.shift = clamp(shift, -_MOST_SHIFT, _MOST_SHIFT) - 2 * sag / settings.gain

    def _timer_rate(self, error: float, outputs: Outputs) -> float:
        """The inverse of the time for which this error may last."""
        wait_s = self.lockout.wait_s
        if outputs.feeders:
            worn = _WIDEST_BAND * (self._wear - _FREE_CHANGES) / _FREE_CHANGES
            band = max(_BAND_STEPS * self._settings.frequency_per_step, _NARROWEST_BAND, worn)
        else:
            band = _DARK_BAND
            wait_s = min(wait_s, _LONGEST_DARK_WAIT_S)
        rate = (error - band) / (_SMALL_ERROR_DELAY * wait_s)
        if error > _LARGE_ERROR:
            rate = min(rate, 1.0) + (error - _LARGE_ERROR) / _LARGE_ERROR_DELAY_S
            rate += (error / _MOTOR_ERROR) ** 6 / _MOTOR_DELAY_S
        return rate

    def _choose(self, outputs: Outputs, need: float, most: int) -> int:
        """The cheapest steps that may be closed now.

        An error of one step costs 16, and goes with its square. So costs are whole numbers, in which a board
        is quick.
        """
        settings = self._settings
        closed = outputs.capacitor_steps
        free = settings.capacitor_most_steps & ~self.lockout.charged
        error = abs(need - closed)
        wanted = round(4 * need)
        usual = round(self._usual)
        tolerance = 0
        opening_cost = int(self.lockout.wait_s / 16)
        gap_cost = opening_cost
        large = error * settings.frequency_per_step > _LARGE_ERROR
        if large:
            tolerance = int(4 * _TOLERANCE * error)
        if not outputs.feeders:  # `waiting` keeps the consumers off while there are gaps
            opening_cost = 1
            gap_cost = 1
        elif large or abs(need - usual) > _SETTLED_STEPS:
            gap_cost = _GAP_COST
        best = 0
        least = 1 << 29
        for steps in range(most + 1):
            if steps & ~free:
                continue
            cost = max(abs(4 * steps - wanted) - tolerance, 0) ** 2
            if 4 * steps < wanted:  # too few cost the voltage too
                cost *= 2
            if cost < least:
                opened = closed & ~steps
                left = free & ~opened
                gaps = _gap(left, settings.capacitor_nominal_steps) ** 2 + _gap(left, usual) ** 2
                moved = bin(steps ^ closed).count("1")
                cost += gap_cost * gaps + opening_cost * opened + moved
                if cost < least:
                    best = steps
                    least = cost
        return best
