"""Protection, as one table. A cause's code is its place in the table, from 1, so rows are only ever added.

A rule *stands* once its limit has been passed for its delay. It then denies that the machine is held, that
the supply is fit, or both. The controller acts on those answers, not on the rule.
"""

from firmware_py.core.settings import Settings

ALARM, DISCONNECT, SHUT_DOWN = "alarm", "disconnect", "shut down"
ABOVE, BELOW = 1, -1
NOTHING, HELD, FIT, BOTH = 0, 1, 2, 3  # what a rule denies, as bits
DANGEROUS_VOLTAGE = 1.35  # above any overshoot of a healthy machine on the bench, which reaches 1.25
JUDGED_VOLTAGE = 0.5  # below this no bank can prove itself


class Watched:
    """What the table is held against. A condition reads 1 when it is true."""

    def __init__(self) -> None:
        self.blind = 0.0
        self.implausible = 0.0
        self.device_lost = 0.0
        self.chain_open = 0.0
        self.sensor_fault = 0.0
        self.crossing_lost = 0.0
        self.readings_disagree = 0.0
        self.battery_low = 0.0
        self.valve_stuck = 0.0
        self.link_lost = 0.0
        self.feeder_open = 0.0
        self.relay_held = 0.0
        self.low_water = 0.0
        self.no_water = 0.0
        self.brown_out = 0.0
        self.no_supply = 0.0
        self.tank_c = 0.0
        self.forget_machine()
        self.forget_supply()

    def forget_machine(self) -> None:
        """What is not seen breaks no rule."""
        self.frequency = 1.0
        self.voltage = 1.0
        self.weakest_phase = 1.0
        self.banks_dead = 0.0
        self.banks_stuck = 0.0
        self.surplus_unheld = 0.0
        self.unexcited = 0.0

    def forget_supply(self) -> None:
        self.supply_frequency = 1.0
        self.supply_low_frequency = 1.0
        self.volts_per_hertz = 1.0
        self.supply_voltage = 1.0
        self.supply_low_voltage = 1.0
        self.supply_mean_voltage = 1.0
        self.frequency_error = 0.0
        self.voltage_error = 0.0
        self.unbalance = 0.0
        self.current = 0.0
        self.supply_current = 0.0


class Rule:
    """One row of the table. `action` is what it comes to if it goes on standing."""

    def __init__(
        self,
        cause: str,
        watches: str,
        side: int,
        limit: float,
        delay_s: float,
        denies: int,
        action: str,
        text: str,
    ):
        self.cause = cause
        self.watches = watches
        self.side = side
        self.limit = limit
        self.delay_s = delay_s
        self.denies = denies
        self.action = action
        self.text = text


# fmt: off
TABLE = (
    Rule("sense_lost", "blind", ABOVE, 0.5, 0.15, BOTH, SHUT_DOWN,
         "current flows but no voltage or frequency is seen: check the sensing fuse and leads"),
    Rule("sense_implausible", "implausible", ABOVE, 0.5, 0.1, BOTH, SHUT_DOWN,
         "the measurements are frozen or impossible: check the sensing board"),
    Rule("ballast_open", "surplus_unheld", ABOVE, 0.5, 0.05, HELD, SHUT_DOWN,
         "the ballast (dump load) cannot hold the speed: check heaters, fuses and thermostats"),
    Rule("ballast_short", "banks_stuck", ABOVE, 0.6, 0.2, HELD, SHUT_DOWN,
         "part of the ballast draws power while switched off: check the triacs"),
    Rule("ballast_hot", "tank_c", ABOVE, 90.0, 1.0, HELD, SHUT_DOWN,
         "the ballast tank is too hot: check its water"),
    Rule("phase_lost", "weakest_phase", BELOW, 0.5, 0.1, BOTH, SHUT_DOWN,
         "one phase has far less voltage than the others: check its fuse and terminals"),
    Rule("runaway", "frequency", ABOVE, 1.2, 5.0, BOTH, SHUT_DOWN,
         "the machine stays far too fast: check the ballast, the AVR and the valve"),
    Rule("excitation_high", "voltage", ABOVE, 1.22, 3.0, BOTH, SHUT_DOWN,
         "the voltage stays far too high: check the AVR or the capacitors"),
    Rule("start_failed", "no_supply", ABOVE, 0.5, 0.0, BOTH, SHUT_DOWN,
         "no good supply came in time: check the water, the belt and the generator's magnetism"),
    Rule("short_circuit", "supply_current", ABOVE, 2.5, 0.08, FIT, DISCONNECT,
         "the current is several times the generator's rating: look for a fault on a line"),
    Rule("over_frequency", "supply_frequency", ABOVE, 1.14, 0.08, FIT, DISCONNECT,
         "the frequency is too high for appliances"),
    Rule("over_voltage", "supply_voltage", ABOVE, 1.22, 0.08, FIT, DISCONNECT,
         "the voltage on some phase is too high for appliances"),
    Rule("voltage_collapse", "supply_mean_voltage", BELOW, 0.45, 0.1, FIT, DISCONNECT,
         "the voltage has collapsed: a fault on a line, or too large a motor"),
    Rule("under_frequency", "supply_low_frequency", BELOW, 0.85, 2.0, FIT, DISCONNECT,
         "the frequency is too low: too much load, or too little water"),
    Rule("under_voltage", "supply_low_voltage", BELOW, 0.8, 3.0, FIT, DISCONNECT,
         "the voltage on some phase is too low"),
    Rule("frequency_drift", "frequency_error", ABOVE, 0.06, 15.0, FIT, DISCONNECT,
         "the frequency stays too far from rated"),
    Rule("voltage_drift", "voltage_error", ABOVE, 0.12, 10.0, FIT, DISCONNECT,
         "the voltage stays too far from rated"),
    Rule("overcurrent", "current", ABOVE, 1.2, 10.0, FIT, DISCONNECT,
         "some phase stays above the generator's rated current, which overheats it"),
    Rule("unbalance", "unbalance", ABOVE, 0.12, 3.0, FIT, DISCONNECT,
         "the phases' voltages differ too much: balance the load, and check the capacitors"),
    Rule("bank_open", "banks_dead", ABOVE, 0.0, 0.5, NOTHING, ALARM,
         "a ballast bank draws nothing when switched on; the others take its share"),
    Rule("bank_short", "banks_stuck", ABOVE, 0.0, 0.5, NOTHING, ALARM,
         "a ballast bank draws power while switched off, which leaves less for the village"),
    Rule("valve_stuck", "valve_stuck", ABOVE, 0.5, 3.0, NOTHING, ALARM,
         "the valve does not follow, so only the ballast holds the speed: shut the water by hand"),
    Rule("link_lost", "link_lost", ABOVE, 0.5, 0.0, NOTHING, ALARM,
         "the Modbus master stopped writing, and the board regulates alone"),
    Rule("sensor_fault", "sensor_fault", ABOVE, 0.5, 1.0, NOTHING, ALARM,
         "the valve, level, head or temperature sensor is out of range"),
    Rule("feeder_open", "feeder_open", ABOVE, 0.5, 8.0, NOTHING, ALARM,
         "a feeder is off: load shedding, or locked out for a fault on its line"),
    Rule("low_water", "low_water", ABOVE, 0.5, 5.0, NOTHING, ALARM,
         "the forebay is falling: the river is low, or the intake is blocked"),
    Rule("excitation_lost", "unexcited", ABOVE, 0.5, 0.2, BOTH, SHUT_DOWN,
         "the generator turns but gives no voltage, so the ballast cannot hold its speed: check the AVR"),
    Rule("relay_held", "relay_held", ABOVE, 0.5, 1.0, NOTHING, ALARM,
         "the load changes too often; one ballast relay is held closed to limit wear"),
    Rule("brown_out", "brown_out", ABOVE, 0.5, 2.0, NOTHING, ALARM,
         "the load is more than the water can supply, so frequency or voltage is low: switch loads off"),
    Rule("no_water", "no_water", ABOVE, 0.5, 5.0, NOTHING, ALARM,
         "waiting for enough water; if the water is on, check the belt and the generator's magnetism"),
    Rule("volts_per_hertz", "volts_per_hertz", ABOVE, 1.15, 5.0, FIT, DISCONNECT,
         "the voltage is too high for the frequency, which overheats motors: check the AVR's roll-off"),
    Rule("device_lost", "device_lost", ABOVE, 0.5, 0.0, BOTH, DISCONNECT,
         "a bought device stopped answering, or the Pi stalled: check the bus and its supply"),
    Rule("safety_chain", "chain_open", ABOVE, 0.5, 0.0, BOTH, DISCONNECT,
         "the panel's safety chain is open: find what opened it, then press the panel's reset button"),
    Rule("crossing_lost", "crossing_lost", ABOVE, 0.5, 1.0, NOTHING, ALARM,
         "one phase has voltage but no zero crossings: check its comparator"),
    Rule("battery_low", "battery_low", ABOVE, 0.5, 30.0, NOTHING, ALARM,
         "the control battery is low, so a start may fail: check it and its charger"),
    Rule("readings_disagree", "readings_disagree", ABOVE, 0.5, 5.0, NOTHING, ALARM,
         "the currents and powers cannot all be true: check the current transformers' direction and ratio"),
)
# fmt: on


def code_of(cause: str) -> int:
    return [rule.cause for rule in TABLE].index(cause) + 1


def causes_in(mask: int) -> list[str]:
    """The names in a bit mask, whose lowest bit is the table's first row."""
    return [rule.cause for row, rule in enumerate(TABLE) if mask >> row & 1]


# Shedding a feeder may remove these, and their delays leave time to try.
_LOAD_RULES = ("overcurrent", "unbalance", "under_voltage", "voltage_drift", "frequency_drift")
_LOAD_ROWS = [code_of(cause) - 1 for cause in _LOAD_RULES]
_STRAINED_FROM = 0.5  # of a rule's delay
_QUICK_S = 0.5  # a rule with a longer delay needs no look in every half cycle
_OVERCURRENT = code_of("overcurrent") - 1
# IEC 60034-1 asks a generator to withstand 1.5 times its current for 30 s. (I^2 - 1) t is kept the same.
_HEATING_AT_DELAY = 1.25
_COOLING = 0.125  # from a trip to cold in eight delays


class _Rules:
    """Rows that are checked together, and the timers of those that are or were lately broken."""

    def __init__(self) -> None:
        self.above: list[tuple[str, int]] = []
        self.below: list[tuple[str, int]] = []
        self.broken: list[int] = []
        self.standing: list[int] = []  # broken for their whole delay, and more than an alarm
        self.timers_s: dict[int, float] = {}


class Protection:
    """A rule's timer runs up while it is broken and down while it is not, so a flutter counts too."""

    def __init__(self, settings: Settings) -> None:
        self._inverse_time = settings.inverse_time
        self.watched = Watched()
        self.denied = NOTHING  # by the rules that stand
        self.first_trip = 0  # the lowest code among them
        self.first_fault = 0  # and among those that call for a repair
        self.alarms = 0  # bit mask
        self.first_alarm = 0
        self.actions = [rule.action for rule in TABLE]
        if not settings.can_stop_water:  # without consumers the tank would take all
            self.actions[code_of("ballast_hot") - 1] = ALARM
        self._quick = _Rules()
        self._slow = _Rules()
        self.quick_timers = self._quick.timers_s
        self._usual_limits: list[float] = []
        self._brown_out_limits = []
        self._surplus_limits = []
        self._limits = self._usual_limits
        self._delays_s = []
        for row, rule in enumerate(TABLE):
            limit, delay_s = settings.protection.get(rule.cause, (rule.limit, rule.delay_s))
            self._usual_limits.append(limit)
            self._brown_out_limits.append(settings.brown_out_limits.get(rule.cause, limit))
            self._surplus_limits.append(settings.surplus_limits.get(rule.cause, limit))
            self._delays_s.append(delay_s)
            rules = self._quick if delay_s < _QUICK_S else self._slow
            (rules.above if rule.side == ABOVE else rules.below).append((rule.watches, row))

    @property
    def quiet(self) -> bool:
        """No timer is on its way to a verdict."""
        for rules in (self._quick, self._slow):
            for row, timer_s in rules.timers_s.items():
                if row not in rules.broken or timer_s < self._delays_s[row]:
                    return False
        return True

    @property
    def strained(self) -> bool:
        """A trip that the consumers' load may be causing is half way there."""
        slow = self._slow
        for row in slow.broken:
            if row in _LOAD_ROWS and slow.timers_s[row] > _STRAINED_FROM * self._delays_s[row]:
                return True
        return False

    @property
    def repair_is_due(self) -> bool:
        """A cause for shutting down can be seen now."""
        return SHUT_DOWN in [self.actions[row] for row in self._quick.broken + self._slow.broken]

    def stands(self, code: int) -> bool:
        return code - 1 in self._quick.standing or code - 1 in self._slow.standing

    def choose_limits(self, held_by_consumers: bool) -> None:
        """They are wider while the ballast can do no more, because to disconnect would then be worse."""
        if self.watched.brown_out:
            self._limits = self._brown_out_limits
        else:
            self._limits = self._surplus_limits if held_by_consumers else self._usual_limits

    def check(self, step_s: float, slow_step_s: float) -> None:
        """The slow rules are checked only if they have a step."""
        self._check(self._quick, step_s)
        if slow_step_s:
            self._check(self._slow, slow_step_s)
        if self.denied or self._quick.standing or self._slow.standing:
            self.denied = 0
            self.first_trip = 0
            self.first_fault = 0
            for row in sorted(self._quick.standing + self._slow.standing, reverse=True):
                self.denied |= TABLE[row].denies
                self.first_trip = row + 1
                if self.actions[row] == SHUT_DOWN:
                    self.first_fault = row + 1

    def set_alarm(self, code: int, raised: bool) -> None:
        """From code 31 on the mask is a long integer, which costs a board some memory and nothing else."""
        if raised != self.alarms >> code - 1 & 1:
            self.alarms ^= 1 << code - 1
            rows = [row for row in range(len(TABLE)) if self.alarms >> row & 1]
            self.first_alarm = rows[0] + 1 if rows else 0

    def _check(self, rules: _Rules, step_s: float) -> None:
        watched = self.watched
        broken = rules.broken
        limits = self._limits
        broken.clear()
        for name, row in rules.above:
            if getattr(watched, name) > limits[row]:
                broken.append(row)
        for name, row in rules.below:
            if getattr(watched, name) < limits[row]:
                broken.append(row)
        if broken or rules.timers_s:
            self._run_timers(rules, step_s)

    def _run_timers(self, rules: _Rules, step_s: float) -> None:
        timers_s = rules.timers_s
        heating = _OVERCURRENT if self._inverse_time else -1
        for row in [row for row in timers_s if row not in rules.broken]:
            timers_s[row] -= step_s * _COOLING if row == heating else step_s
            if timers_s[row] <= 0.0:
                del timers_s[row]
                if self.actions[row] == ALARM:
                    self.set_alarm(row + 1, False)
        rules.standing.clear()
        for row in rules.broken:
            pace = (self.watched.current**2 - 1) / _HEATING_AT_DELAY if row == heating else 1
            timers_s[row] = min(timers_s.get(row, 0.0) + step_s * pace, self._delays_s[row])
            if timers_s[row] < self._delays_s[row]:
                continue
            if self.actions[row] == ALARM:
                self.set_alarm(row + 1, True)
            else:
                rules.standing.append(row)
