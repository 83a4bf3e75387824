"""The slow loop on the water.

    power asked of the water = consumers + aim + bias - governor_gain x error

`aim` is the ballast to keep in use: the reserve while saving water, else all that the banks can take,
which leaves the valve full open wherever they are large enough. The error is zero while the ballast
regulates, so that term acts only once it has run out. A falling forebay caps the opening.
"""

from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs, Reading, clamp

_HEADROOM = 0.03  # of ballast left unused, to regulate with
_STARTING_POWER = 0.35
_FULL_OPEN_LEVEL = 0.9
SHUT_LEVEL = 0.5
SHUT = 0.02  # of the opening
_AIM_DEADBAND = 0.015
_ERROR_DEADBAND = 0.004
_LEAST_MOVE = 0.008  # spares the linkage from following noise
_MOST_BIAS = 1.5
_DEFLECT_FROM = 0.06
_DEFLECT_SPAN = 0.08
_FOLLOWS_WITHIN = 0.08
_MOVED = 0.01
_FOLLOWING_S = 30.0


class Governor:
    """Moves the valve and the deflector, and knows the power that the water should be giving."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._table = settings.power_at_opening
        self._modulating = settings.actuator == "modulating"
        self._useful = [
            (1 << n, r) for n, r in enumerate(settings.bank_ratings) if settings.useful_banks >> n & 1
        ]
        self._bias = 0.0
        self._target = 0.0
        self._stood_at = 0.0
        self._still_s = 0.0
        self.water = 0.0  # the power that the valve's position should be giving by now
        self.limit = 1.0  # the most opening that the river allows
        self.not_following = False

    def power_at(self, opening: float) -> float:
        table = self._table
        place = clamp(opening, 0.0, 0.99999) * (len(table) - 1)
        row = int(place)
        return table[row] + (place - row) * (table[row + 1] - table[row])

    def opening_for(self, power: float) -> float:
        table = self._table
        if power <= 0.0:
            return 0.0
        for row in range(1, len(table)):
            if table[row] > power:
                return (row - (table[row] - power) / (table[row] - table[row - 1])) / (len(table) - 1)
        return 1.0

    def observe(self, reading: Reading, step_s: float, outputs: Outputs) -> None:
        settings = self._settings
        opening = 1.0 if settings.actuator == "none" else reading.opening
        self.water += (self.power_at(opening) - self.water) * step_s / (settings.water_lag_s + step_s)
        if self._modulating:
            self.limit = clamp((reading.level - SHUT_LEVEL) / (_FULL_OPEN_LEVEL - SHUT_LEVEL), 0.0, 1.0)
        follows = settings.actuator == "none" or abs(outputs.valve - opening) < _FOLLOWS_WITHIN
        if follows or abs(opening - self._stood_at) > _MOVED:
            self._stood_at = opening
            self._still_s = 0.0
        else:
            self._still_s += step_s
        self.not_following = self._still_s > 2 * _MOVED * settings.stroke_s

    def is_shut(self, reading: Reading) -> bool:
        """Nothing tells that of a hand valve."""
        return self._settings.actuator != "none" and reading.opening < SHUT

    @property
    def headroom(self) -> float:
        """Power that opening further would still give."""
        return max(self.power_at(self.limit) - self.water, 0.0) if self._modulating else 0.0

    def aim(self, reading: Reading, regulator: Regulator, extra: float) -> float:
        most = max(regulator.most - _HEADROOM, regulator.most / 2)
        if not self._settings.save_water:
            return most
        useful = sum([rating for bit, rating in self._useful if not reading.banks_dead & bit])
        reserve = min(self._settings.reserve, (regulator.most - regulator.least) / 2)
        return min(max(regulator.least + max(reserve, extra), useful), most)

    def govern(
        self, reading: Reading, regulator: Regulator, extra: float, step_s: float, outputs: Outputs
    ) -> None:
        """`extra` is ballast to keep in reserve, for a feeder that is about to close."""
        settings = self._settings
        error = regulator.error - clamp(regulator.error, -_ERROR_DEADBAND, _ERROR_DEADBAND)
        self._deflect(reading, outputs)
        if not self._modulating:
            outputs.valve = 1.0
            return
        aim = self.aim(reading, regulator, extra)
        wanted = self.opening_for(regulator.consumers + aim + self._bias - settings.governor_gain * error)
        short = aim - regulator.ballast
        short -= clamp(short, -_AIM_DEADBAND, _AIM_DEADBAND)
        push = 0.5 * short - settings.governor_gain * error
        arrived = abs(reading.opening - wanted) < _FOLLOWS_WITHIN / 2
        if (arrived and (wanted < self.limit if push > 0 else wanted > 0.0)) or push * self._bias < 0:
            self._bias = clamp(
                self._bias + push * step_s / settings.governor_reset_s, -_MOST_BIAS, _MOST_BIAS
            )
        self._move(min(wanted, self.limit), step_s, outputs)

    def run_up(
        self, reading: Reading, regulator: Regulator, most_opening: float, step_s: float, outputs: Outputs
    ) -> None:
        """Enough water to reach speed, and little enough for the ballast to catch the machine."""
        self._bias = 0.0
        if reading.frequency or self._settings.actuator == "none" or reading.opening < most_opening + SHUT:
            self._deflect(reading, outputs)  # else it stays in the jet until the valve has come down
        if self._modulating:
            power = regulator.least + min(_STARTING_POWER, (regulator.most - regulator.least) / 2)
            self._move(min(self.opening_for(power), self.limit, most_opening), step_s, outputs)
        else:
            outputs.valve = 1.0 if most_opening else 0.0

    def shut(self, step_s: float, outputs: Outputs) -> None:
        outputs.deflector = 1.0 if self._settings.deflector else 0.0
        if self._modulating:
            self._move(0.0, step_s, outputs)
        else:
            outputs.valve = 0.0

    def track(self, reading: Reading, regulator: Regulator, outputs: Outputs) -> None:
        """Take up the valve where another controller, or an earlier run, has it."""
        self._target = outputs.valve
        self._bias = 0.0
        if self._modulating and 0.0 < outputs.valve < self.limit - _LEAST_MOVE:
            self._bias = (
                self.power_at(outputs.valve) - regulator.consumers - self.aim(reading, regulator, 0.0)
            )
            self._bias = clamp(self._bias, -0.2, 0.2)  # more than this is a valve in travel, not a bias

    def follow(self, reading: Reading, regulator: Regulator, step_s: float, outputs: Outputs) -> None:
        """As `track`, but too slowly to take a valve that lags a step of load for a bias."""
        bias = self._bias
        self.track(reading, regulator, outputs)
        self._bias = bias + (self._bias - bias) * step_s / _FOLLOWING_S

    def _deflect(self, reading: Reading, outputs: Outputs) -> None:
        if self._settings.deflector:
            outputs.deflector = clamp((reading.frequency - 1 - _DEFLECT_FROM) / _DEFLECT_SPAN, 0.0, 1.0)

    def _move(self, wanted: float, step_s: float, outputs: Outputs) -> None:
        if abs(wanted - self._target) > _LEAST_MOVE or wanted in (0.0, 1.0):
            self._target = wanted
        most = step_s / self._settings.stroke_s
        outputs.valve = clamp(outputs.valve + clamp(self._target - outputs.valve, -most, most), 0.0, 1.0)
