"""Lets water in only as fast as there is proof that the machine is held.

The proof is a voltage, and a ballast that draws power from it. Until then the machine is taken to be
unloaded. Its speed w is measured if it has a frequency, and is otherwise worked out from the opening y:

    2H dw/dt = torque(y) (runaway - w) / (runaway - 1) - drag

The opening is limited so that w, plus what the water would add while the valve closes, stays near rated
speed. A try that brings no proof ends with the water shut. The next one begins when w has fallen.
"""

from firmware_py.core.governor import SHUT, SHUT_LEVEL, Governor
from firmware_py.core.protection import JUDGED_VOLTAGE
from firmware_py.core.reconnection import LONGEST_DEAD_S
from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import FOR_EVER, Settings
from firmware_py.core.signals import Outputs, Reading

TRIES = 3  # that must fail, with water there, before the plant latches
_DEAD_VOLTAGE = 0.3
_SOME_VOLTAGE = 0.1  # shows that the sensing fuse is whole
_TEST_LOAD = 0.2
_MOST_OF_BALLAST = 0.6
_PROOF_SHARE = 0.3  # of the power that the test load should draw
_MOST_SPEED = 1.05  # leaves room for a rotor 30% lighter than stated
_FASTER_EACH_TRY = 0.07  # the rotor may be heavier than stated, or the turbine weaker
_SILENT_MARGIN = 0.2  # silent meters show no current, so the braking is a guess. They wake at half speed
_NEARLY = 0.15
_HALVINGS = 7
_REOPEN_BELOW = 1.0  # for a valve that can only open or close
_LESS_CAUTION = 0.6
_LEAST_CAUTION = 0.3
_VALVE_REST_S = 2.0
_VALVE_DELAY_S = 0.1
_NO_LOAD_TORQUE = 0.03  # the water that gives no output still turns the rotor
_LEAST_NO_LOAD_OPENING = 0.1
_DRAG = 0.01  # of the bearings, and as much again of the fan at rated speed
_AT_SPEED = 0.9
_RETRY_BELOW = 0.35  # a speed that is only worked out may be wrong by all of itself
_REST_S = 4.0
_MOST_DOUBLINGS = 7
_BUILT_UP = 0.7
_FLUX_LAG_S = 0.3
_FLUX_RISE = 1.05
_FLUX_NOISE = 0.005
_MOST_EXCITING_SPEED = 1.2
_BUILD_UP_S = 10.0  # the voltage of a healthy machine at speed comes within a few seconds


class RunUp:
    """What is known of a machine that is not yet held, and how much water is safe."""

    def __init__(
        self, settings: Settings, regulator: Regulator, governor: Governor, outputs: Outputs
    ) -> None:
        self._settings = settings
        self._regulator = regulator
        self._governor = governor
        self._outputs = outputs
        test_load = max(_TEST_LOAD, 2 * settings.least_current)
        self._test_load = min(test_load, _MOST_OF_BALLAST * sum(settings.bank_ratings))
        powerless = settings.power_at_opening.count(0.0) / (len(settings.power_at_opening) - 1)
        self._no_load_opening = (
            powerless if _LEAST_NO_LOAD_OPENING < powerless < 1 else _LEAST_NO_LOAD_OPENING
        )
        self.proved = False
        self.building_up = False  # an alternator has little voltage yet, but it is growing
        self.most_opening = 1.0
        self.speed = 0.0
        self._flux = 0.0
        self._shut_s = 0.0
        self._rested_s = 0.0
        self.forget()

    def forget(self) -> None:
        """The tries so far no longer count."""
        self.resting = False  # between two tries
        self.may_lack_water = False  # the last try saw nothing, and no sensor shows water
        self._tries = 0
        self._caution = 1.0
        self._at_speed_s = 0.0

    @property
    def failed(self) -> bool:
        """It has been at speed for long enough, and nothing holds it."""
        return self._at_speed_s > _BUILD_UP_S

    @property
    def too_fast(self) -> bool:
        """To be excited safely. Unseen, this is all that is known of a machine that coasts from a runaway."""
        return self.speed > _MOST_EXCITING_SPEED and self._settings.actuator != "none"

    def adopt(self, reading: Reading) -> None:
        """A plant that is found live has been held until now. One with its valve open may be at speed."""
        self.proved = self._regulator.voltage > JUDGED_VOLTAGE
        self._flux = self._regulator.voltage
        if not reading.meters_silent:  # or else the wiring has braked it with the whole ballast
            self.speed = reading.frequency or max(self.speed, min(2 * reading.opening, 1.0))

    def give_up(self, reading: Reading) -> bool:
        """End this try. True if so many have failed, with water there, that a part must be broken."""
        settings = self._settings
        self.may_lack_water = not (settings.level_sensor or reading.frequency > _AT_SPEED)
        self.resting = True
        self._at_speed_s = 0.0
        self._shut_s = 0.0
        self._rested_s = 0.0
        self._caution = 1.0
        self._tries += 1
        most_tries = TRIES if settings.retries == FOR_EVER else min(settings.retries + 1, TRIES)
        return self._tries >= most_tries and not self.may_lack_water

    def least_ballast(self, reading: Reading, water_is_shut: bool) -> float:
        """A test load, so that a machine whose voltage is not seen shows its current. It also brakes."""
        settings = self._settings
        if reading.meters_silent and settings.actuator == "none" and not settings.needs_light_load:
            return self._regulator.most  # they would not show a current either, and nothing limits the water
        if (water_is_shut or self.resting) and not settings.induction:
            return self._test_load
        known_to_be_slow = settings.actuator != "none" and self.speed < _MOST_SPEED - _SILENT_MARGIN
        if reading.meters_silent and known_to_be_slow and self.most_opening:
            return 0.0  # it could keep a weak turbine too slow to wake them
        if self.proved or _SOME_VOLTAGE < self._regulator.voltage <= JUDGED_VOLTAGE:
            return 0.0  # it would show nothing here, and could keep a weak turbine slow
        return self._test_load

    def observe(self, reading: Reading, seen: bool, trying: bool, step_s: float) -> None:
        """`trying` says that water is wanted, so that time without a voltage counts against the try."""
        settings = self._settings
        voltage = self._regulator.voltage if seen else 0.0
        if voltage < _DEAD_VOLTAGE or not self._regulator.most:
            self.proved = False
        elif not self.proved and voltage > JUDGED_VOLTAGE:
            self.proved = reading.ballast_power > _PROOF_SHARE * self._test_load * voltage * voltage
        measured = 0.0 if reading.meter_frozen else reading.frequency
        speed = measured or (self.speed if settings.starting_s else 0.0)
        self._watch_flux(voltage, speed, step_s)
        self._shut_s = min(self._shut_s + step_s, _REST_S) if reading.opening < SHUT else 0.0
        if self.proved or not settings.starting_s or settings.actuator == "none":
            self.speed = speed
            self.most_opening = 1.0
            self.may_lack_water = False
            self.resting = False
            self._caution = 1.0
            self._at_speed_s = 0.0
            return
        rise = self._rise(reading.opening, speed) * (1 - self._outputs.deflector)
        braking = _DRAG * (1 + speed * speed)
        if not seen and self._outputs.excitation:  # its current says that the ballast works
            braking += self._regulator.ballast * min(speed, 1.0)
        self.speed = max(speed + (rise - braking / settings.starting_s) * step_s, 0.0)
        most_speed = _MOST_SPEED + _FASTER_EACH_TRY * min(self._tries, TRIES - 1)
        if reading.meters_silent and not settings.needs_light_load:
            most_speed -= _SILENT_MARGIN
        if self.resting:
            self._rest(reading, step_s)
        elif not trying:
            self._at_speed_s = 0.0
        elif speed > most_speed - _NEARLY:
            self._at_speed_s += step_s
        self._limit_opening(reading, speed, most_speed)

    def _rest(self, reading: Reading, step_s: float) -> None:
        """The wait doubles with each try, and lasts until the speed is known or low."""
        self._rested_s += step_s
        waited = self._rested_s >= _REST_S * (1 << min(self._tries - 1, _MOST_DOUBLINGS))
        ready = waited and self._shut_s > 0 and (reading.frequency > 0 or self.speed < _RETRY_BELOW)
        self.resting = not ready and self._rested_s < LONGEST_DEAD_S

    def _watch_flux(self, voltage: float, speed: float, step_s: float) -> None:
        flux = voltage / max(speed, 1.0)
        self.building_up = voltage < _BUILT_UP and flux > _FLUX_RISE * self._flux + _FLUX_NOISE
        lagging = self._flux + (flux - self._flux) * step_s / (_FLUX_LAG_S + step_s)
        self._flux = min(lagging, flux)

    def _limit_opening(self, reading: Reading, speed: float, most_speed: float) -> None:
        """It falls smoothly, because a valve that turns back and forth can build up water hammer."""
        if self._settings.actuator == "modulating":
            opening = 0.0
            step = 0.5
            for _ in range(_HALVINGS):
                if self._peak(opening + step, speed) < most_speed:
                    opening += step
                step /= 2
            at_speed = self._at_speed_s and speed > most_speed - _NEARLY
            self.most_opening = min(opening, self.most_opening) if at_speed else opening
        elif reading.level <= SHUT_LEVEL or self._peak(reading.opening, speed) > most_speed:
            self.most_opening = 0.0
        elif self._shut_s >= _VALVE_REST_S and speed < _REOPEN_BELOW:
            if not self.most_opening and 0 < reading.frequency < most_speed - _NEARLY:
                # The last opening gave less speed than was predicted.
                self._caution = max(self._caution * _LESS_CAUTION, _LEAST_CAUTION)
            self.most_opening = 1.0

    def _rise(self, opening: float, speed: float) -> float:
        """Of the unloaded rotor's speed, each second."""
        settings = self._settings
        torque = self._governor.power_at(opening) + _NO_LOAD_TORQUE * min(
            opening / self._no_load_opening, 1.0
        )
        at_speed = min((settings.runaway - speed) / (settings.runaway - 1), settings.most_torque)
        return torque * at_speed / settings.starting_s

    def _peak(self, opening: float, speed: float) -> float:
        """The speed that would be reached if the valve began to close now."""
        settings = self._settings
        powered = max(opening - self._no_load_opening + _LEAST_NO_LOAD_OPENING, 0.0)  # of the stroke
        closing_s = _VALVE_DELAY_S + powered * (settings.stroke_s / 2 + settings.water_lag_s)
        return speed + self._rise(opening, speed) * closing_s * self._caution
