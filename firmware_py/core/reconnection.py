"""When the consumers may be connected: on a good supply, with water to carry them, after the dead time."""

from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import FOR_EVER, Settings
from firmware_py.core.signals import Reading

FIRST_DEAD_S = 4.0
LONGEST_DEAD_S = 300.0
_GOOD_FOR_S = 2.0
_DEAD_TIME_FORGOTTEN_S = 120.0  # of supply
_RETRIES_FORGIVEN_S = 600.0
_WATER_IN_HAND = 0.06
_STARVED_LEVEL = 0.6
_STARVED_WAIT_S = 60.0
_POWER_LAG_S = 1.5
_FADED_POWER = 0.6  # an overload leaves the power near 1
_FADED_FOR_S = 0.3  # a collapse comes sooner
_FULL_WATER = 0.9
_LEAST_WATER = 0.05
_STEADY_WATER = 0.01  # in `_STEADY_FOR_S`; tells a hand valve that is opened over ten minutes
_STEADY_FOR_S = 8.0
_RIPPLE_S = 0.5
_SLOW_ERROR = -0.02
MOST_TO_CONNECT = 0.13  # over rated frequency, on a machine that only its consumers can bring down
_MOST_VOLTAGE_TO_CONNECT = 0.2


class Reconnection:
    """Times the wait for supply. Each disconnection that follows soon on another doubles the dead time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.retries = 0  # since the last ten minutes of supply
        self.starved = False  # the forebay is low
        self.faded = False  # the supply sags, and the water gives little
        self._power = 0.0  # what the generator has lately been giving
        self._sagging_s = 0.0
        self._frequency = 0.0
        self._highest = 0.0
        self._lowest = 0.0
        self._steady_power = 0.0
        self._village = 0.0  # its load when the water last faded
        self.forget()
        self.begin()

    def begin(self) -> None:
        """A new state, or a new try."""
        self._supplied_s = 0.0
        self._came_up = False  # the supply has been good
        self._slow = False  # the machine is held, but under its speed
        self._good_s = 0.0
        self._steady_s = 0.0
        self._failing_s = 0.0  # for how long no good supply has come

    def forget(self) -> None:
        """A person has given a command, and need not wait for what went before."""
        self.dead_s = 0.0  # what is left of the dead time
        self._last_dead_s = 0.0
        self._dry = False  # the last supply ended for lack of water

    @property
    def lacks_water(self) -> bool:
        return self.starved or self._slow or self._dry

    @property
    def overdue(self) -> bool:
        return self._failing_s > self._settings.supply_timeout_s

    def observe(self, reading: Reading, step_s: float, sagging: bool) -> None:
        """`sagging` says that the consumers take all there is, and that no more water can be let in."""
        power = sum(reading.consumer_power) / self._settings.phases + reading.ballast_power
        self._power += (power - self._power) * step_s / (_POWER_LAG_S + step_s)
        self.starved = reading.level < _STARVED_LEVEL
        self.dead_s = max(self.dead_s - step_s, 0.0)
        self._sagging_s = min(self._sagging_s + step_s, _FADED_FOR_S) if sagging else 0.0
        settings = self._settings
        water_unknown = settings.actuator == "none" or not settings.level_sensor
        little_water = self.starved or (water_unknown and self._power < _FADED_POWER)
        self.faded = little_water and self._sagging_s >= _FADED_FOR_S

    def count_supply(self, step_s: float) -> None:
        self._supplied_s = min(self._supplied_s + step_s, _RETRIES_FORGIVEN_S)
        if self._supplied_s >= _RETRIES_FORGIVEN_S:
            self.retries = 0

    def wait_for_water(self, village: float) -> None:
        """The water has faded under a load of `village`."""
        self._double_dead_time()
        self._village = village
        self._dry = True

    def wait_to_retry(self, feeder_locked: bool) -> bool:
        """After a disconnection. False if the site allows no more retries."""
        most = self._settings.retries
        if most != FOR_EVER and self.retries >= most:
            return False
        self.retries += 1
        self._dry = False
        if most != FOR_EVER:
            self.dead_s = _GOOD_FOR_S * self.retries
        elif feeder_locked:
            self.dead_s = _GOOD_FOR_S
        else:
            self._double_dead_time()
        return True

    def _double_dead_time(self) -> None:
        if self._supplied_s > _DEAD_TIME_FORGOTTEN_S:
            self._last_dead_s = 0.0
        self._last_dead_s = min(max(2 * self._last_dead_s, FIRST_DEAD_S), LONGEST_DEAD_S)
        self.dead_s = self._last_dead_s

    def wants_water(self, reading: Reading, regulator: Regulator, was_up: bool) -> bool:
        """Whether a held machine gets more than the starting opening, which a weak one may need."""
        live = regulator.voltage > 1 - 2 * self._settings.good_voltage
        late = 2 * self._failing_s >= self._settings.supply_timeout_s
        return (live and (was_up or self._came_up)) or (late and 0 < reading.frequency < 1)

    def due(
        self, reading: Reading, regulator: Regulator, headroom: float, proved: bool, step_s: float
    ) -> bool:
        settings = self._settings
        self._good_s = self._good_s + step_s if self._is_good(reading, regulator, step_s) else 0.0
        self._came_up = self._came_up or self._good_s > _GOOD_FOR_S / 2
        self._failing_s = 0.0 if self._good_s >= _GOOD_FOR_S else self._failing_s + step_s
        slow = regulator.error < _SLOW_ERROR and reading.frequency < 1
        had_its_water = proved and 2 * self._failing_s >= settings.supply_timeout_s
        self._slow = slow and (settings.actuator == "none" or had_its_water)
        if self._slow or self.starved:
            self.allow_more_time()
        if self._good_s and self._needs_consumers(regulator):
            return not self.dead_s
        # What the first feeder will draw is not known, so first let in all that the ballast can hold.
        water_s = _STARVED_WAIT_S if self.starved else 0.0
        if min(headroom, regulator.most - regulator.ballast) > _WATER_IN_HAND:
            water_s += settings.stroke_s
        arrived = settings.actuator == "modulating" or self._water_has_arrived(regulator, step_s)
        if not arrived or self._good_s < _GOOD_FOR_S + water_s:
            return False
        enough_again = self._dry and regulator.ballast > min(self._village, _FULL_WATER)
        return not self.dead_s or enough_again

    def allow_more_time(self) -> None:
        """The wait for water or for capacitors has no limit, and half of a start's time is left after it."""
        self._failing_s = min(self._failing_s, self._settings.supply_timeout_s / 2)

    def _needs_consumers(self, regulator: Regulator) -> bool:
        """The ballast is full and the machine too fast, and no valve trims the water soon enough."""
        governed = self._settings.actuator == "modulating" and regulator.most == regulator.rating
        return regulator.surplus and not governed

    def _is_good(self, reading: Reading, regulator: Regulator, step_s: float) -> bool:
        settings = self._settings
        # Whole cycles fired in bursts make a ripple that no waiting removes, so there the means count.
        share = step_s / (_RIPPLE_S + step_s) if settings.drive == "burst" else 1.0
        self._frequency += (reading.frequency - self._frequency) * share
        self._highest += (max(reading.voltage) - self._highest) * share
        self._lowest += (min(reading.voltage) - self._lowest) * share
        frequency_band = settings.good_frequency
        voltage_band = settings.good_voltage
        if self._needs_consumers(regulator):
            frequency_band = MOST_TO_CONNECT
            voltage_band = _MOST_VOLTAGE_TO_CONNECT
        return (
            abs(self._frequency - 1) < frequency_band
            and self._highest < 1 + voltage_band
            and self._lowest > 1 - settings.good_voltage
        )

    def _water_has_arrived(self, regulator: Regulator, step_s: float) -> bool:
        """A valve that the controller does not position may still be opening."""
        self._steady_s += step_s
        if abs(self._power - self._steady_power) > _STEADY_WATER:
            self._steady_power = self._power
            self._steady_s = 0.0
        steady = self._steady_s >= _STEADY_FOR_S and self._power > _LEAST_WATER
        return steady or regulator.ballast > _FULL_WATER
