"""Works out, from each reading, the quantities that the protection table is held against."""

from firmware_py.core.parts import Parts
from firmware_py.core.protection import HELD, JUDGED_VOLTAGE
from firmware_py.core.reconnection import MOST_TO_CONNECT
from firmware_py.core.sensing import powers_disagree
from firmware_py.core.signals import RUNNING, SHUT_DOWN_STATES, TRIPPED, Reading

OVERSPEED = 0.1
MOST_SURPLUS = 0.15  # of power: a load that is this much too small ends in an overspeed
LOW_VOLTAGE = 0.9  # EN 50160's limits for an island
_LOW_FREQUENCY = 0.98
_DEAD_VOLTAGE = 0.04  # above the noise of an open input
_LIVE_VOLTAGE = 0.6
_SOME_BALLAST = 0.01
_NO_HEADROOM = 0.03
_LOW_LEVEL = 0.85
_LEAST_VOLTS_PER_HERTZ = 0.8  # below this motors stall, so the usual limits apply
_CLOSING_ERROR = 0.04  # a closing valve raises the head, and so at first the speed
_TOLD_AFTER_S = 1.0


def _is_blind(reading: Reading, lowest: float, highest: float, least_current: float) -> bool:
    """Voltage without a frequency, or a phase's current without its voltage, cannot be real."""
    if not reading.frequency and highest > _LIVE_VOLTAGE:
        return True
    if lowest < _DEAD_VOLTAGE:
        for voltage, current in zip(reading.voltage, reading.current):
            if voltage < _DEAD_VOLTAGE and current > least_current:
                return True
    return False


class Watch:
    """Brings a controller's parts, and `protection.watched`, up to date."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._watched = parts.protection.watched
        self._standing_s = 0.0
        self._told = 0

    def look(self, reading: Reading, state: int, step_s: float) -> bool:
        """At the electrical values. Returns whether the machine is seen."""
        parts = self._parts
        watched = self._watched
        lowest = min(reading.voltage)
        highest = max(reading.voltage)
        blind = not reading.implausible and _is_blind(reading, lowest, highest, parts.settings.least_current)
        watched.blind = blind or reading.meter_lost
        watched.implausible = reading.implausible
        watched.device_lost = reading.device_lost
        seen = not (watched.blind or reading.implausible or reading.device_lost)
        if seen:
            parts.regulator.measure(reading)
            self._look_at_machine(reading, lowest, highest)
            self._look_at_ballast(reading, state == RUNNING)
        else:
            watched.forget_machine()
            if state != RUNNING and not (reading.implausible or reading.device_lost):
                parts.regulator.estimate_voltage(reading, parts.susceptance, step_s)
            elif state == RUNNING and reading.implausible:  # a sag in which the senses froze will pass
                parts.regulator.machine_voltage = max(parts.regulator.machine_voltage, 1.0)
        if state != RUNNING:
            watched.forget_supply()
        elif seen:
            self._look_at_supply(reading, lowest, highest)
        else:  # a dead short leaves no voltage to see, but its current shows
            watched.supply_current = max(reading.current) / self._parts.settings.rated_current
        return seen

    def _look_at_machine(self, reading: Reading, lowest: float, highest: float) -> None:
        parts = self._parts
        watched = self._watched
        watched.voltage = highest
        if highest > _LIVE_VOLTAGE:
            watched.frequency = reading.frequency
            watched.weakest_phase = lowest / highest
            watched.unexcited = False
            return
        watched.frequency = watched.weakest_phase = 1.0  # it may only be coasting, with its water shut
        has_field = parts.outputs.excitation > 0 and not (
            parts.settings.induction or parts.run_up.building_up
        )
        held_down = max(reading.current) >= parts.settings.rated_current
        watched.unexcited = has_field and reading.frequency > 1 + OVERSPEED and not held_down

    def _look_at_ballast(self, reading: Reading, running: bool) -> None:
        watched = self._watched
        regulator = self._parts.regulator
        if regulator.voltage < JUDGED_VOLTAGE:
            watched.banks_dead = 0.0
            watched.banks_stuck = 0.0
            watched.surplus_unheld = 0.0
            return
        # A useful dump load that is hot enough opens its own thermostat, which is no fault.
        watched.banks_dead = (reading.banks_dead | reading.banks_weak) & ~self._parts.settings.useful_banks
        leak = _SOME_BALLAST if reading.banks_leaking else 0.0
        watched.banks_stuck = max(regulator.least / regulator.rating, leak)
        watched.surplus_unheld = reading.banks_dead > 0 and self._ballast_is_too_small(reading, running)

    def _ballast_is_too_small(self, reading: Reading, running: bool) -> bool:
        """With some banks dead. It is not while the others and the consumers keep the speed down."""
        regulator = self._parts.regulator
        actuator = self._parts.settings.actuator
        some_left = regulator.most > regulator.least
        if not (some_left or running):
            return True
        if some_left and actuator == "modulating":  # the governor gives only what they can hold
            return False
        too_much_water = self._parts.water > regulator.most + regulator.consumers + MOST_SURPLUS
        creeping = regulator.surplus and regulator.error > _CLOSING_ERROR
        if actuator == "shutoff" and (too_much_water or creeping or self._watched.surplus_unheld):
            return True  # once it closes it goes all the way, or it would swing to and fro
        return max(reading.frequency - 1, regulator.error) > (OVERSPEED if running else MOST_TO_CONNECT)

    def _look_at_supply(self, reading: Reading, lowest: float, highest: float) -> None:
        watched = self._watched
        frequency = reading.frequency
        mean = self._parts.regulator.voltage
        watched.supply_frequency = frequency
        watched.supply_low_frequency = frequency
        watched.supply_voltage = highest
        watched.supply_low_voltage = lowest
        watched.supply_mean_voltage = mean
        watched.current = watched.supply_current = max(reading.current) / self._parts.settings.rated_current
        watched.unbalance = highest - lowest
        watched.volts_per_hertz = mean / frequency if frequency else 1.0
        watched.frequency_error = abs(frequency - 1)
        watched.voltage_error = abs(mean - 1)

    def look_slowly(
        self, reading: Reading, state: int, cause: int, seen: bool, held: bool, step_s: float
    ) -> None:
        """At the water, the panel and the feeders."""
        parts = self._parts
        watched = self._watched
        running = state == RUNNING
        waiting = not running and state not in SHUT_DOWN_STATES
        sagging = running and parts.regulator.exhausted
        parts.governor.observe(reading, step_s, parts.outputs)
        parts.reconnection.observe(
            reading, step_s, sagging and held and parts.governor.headroom < _NO_HEADROOM
        )
        hindered = parts.protection.denied or parts.reconnection.starved or not parts.outputs.excitation
        trying = waiting and not (hindered or parts.capacitors.waiting)
        parts.run_up.observe(reading, seen, trying, step_s)
        parts.feeders.age(step_s)
        watched.tank_c = reading.tank_c
        watched.sensor_fault = reading.sensor_fault
        watched.crossing_lost = reading.crossings_lost
        watched.battery_low = 0 < reading.battery_v < parts.settings.battery_low_v
        watched.chain_open = reading.chain_open and (running or waiting)
        watched.readings_disagree = seen and powers_disagree(reading)
        watched.valve_stuck = parts.governor.not_following
        watched.low_water = reading.level < _LOW_LEVEL
        watched.feeder_open = running and parts.outputs.feeders != parts.feeders.every
        came_to_nothing = parts.run_up.may_lack_water or parts.run_up.resting
        watched.no_water = waiting and (parts.reconnection.lacks_water or came_to_nothing)
        watched.brown_out = sagging and parts.feeders.on_last(parts.outputs) and self._is_dim(reading)
        parts.protection.choose_limits(running and parts.regulator.surplus)
        self._tell_what_stands(state, cause, step_s)

    def _is_dim(self, reading: Reading) -> bool:
        voltage = self._parts.regulator.voltage
        low = reading.frequency < _LOW_FREQUENCY or voltage < LOW_VOLTAGE
        return low and voltage > _LEAST_VOLTS_PER_HERTZ * reading.frequency

    def _tell_what_stands(self, state: int, cause: int, step_s: float) -> None:
        """A rule that keeps the water off, but is not the cause of the present trip, shows as an alarm."""
        protection = self._parts.protection
        code = protection.first_trip if protection.denied & HELD and state != TRIPPED else 0
        self._standing_s = self._standing_s + step_s if code else 0.0
        if self._standing_s < _TOLD_AFTER_S or code == cause:
            code = 0
        if code != self._told:
            if self._told:
                protection.set_alarm(self._told, False)
            if code:
                protection.set_alarm(code, True)
            self._told = code
