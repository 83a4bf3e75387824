"""The test mode of `hydroelc commission`. A board loads this file only when a master asks for that mode.

The controller starts, regulates and protects as always. A trial only narrows its choices: the feeders that
may close, the most water, and the bank and phase that take the load. When the master's orders stop coming,
the trial ends with a stop command.
"""

from math import sqrt

from firmware_py.core.fast_path import HELD, MOST_BANKS
from firmware_py.core.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusError
from firmware_py.core.registers import SIGNED, TRIAL_ADDRESS, UNSIGNED, Block, Register
from firmware_py.core.signals import SHUT_DOWN_STATES, STOP, STOPPED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LIVE_VOLTAGE = 0.1  # above this the machine turns, so the water is not shut
MOST_MOVED = 0.3  # of load, to one phase; it keeps the voltages within a few percent of each other
_TOO_FAST = 0.04  # the regulator's error at which all banks are used again
_BACK_AT_SPEED = 0.01
_MOST_VOLTAGE = 1.15
_EXCITED_VOLTAGE = 0.8  # below this, load would take an induction generator's excitation away
_LEAST_OF_ASKED = 0.75  # of the power that the whole ballast should take
_MOST_OF_ASKED = 1.3
_SETTLING_STEPS = 3  # a sample is of gates that were planned up to this many steps before

ORDERS = Block(  # holding registers, written all at once
    TRIAL_ADDRESS,
    Register("timeout_ms", 1, UNSIGNED, 1, "the plant stops if no orders follow in this time", 15_000),
    Register("measurement", 1, UNSIGNED, 1, "a new number starts the means again"),
    Register("bank", 1, UNSIGNED, 1, "the bank that takes the load alone, from 1; 0 for all", MOST_BANKS),
    Register("phase", 1, UNSIGNED, 1, "the phase that takes it first, from 1; 0 for all", 3),
    Register("feeders", 1, UNSIGNED, 1, "bit mask of the feeders that may close", 63),
    Register("valve", 1, UNSIGNED, 10_000, "the most opening", 10_000),
    Register(
        "dry", 1, UNSIGNED, 1, "1 sets feeders, valve and the next four, while the machine is at rest", 1
    ),
    Register("capacitor_steps", 1, UNSIGNED, 1, "switched capacitors, as a binary number", 63),
    Register("excitation", 1, UNSIGNED, 1, "1 closes the capacitors' contactor or the field breaker", 1),
    Register("deflector", 1, UNSIGNED, 10_000, "1 takes the whole jet off the wheel", 10_000),
    Register("trip_water", 1, UNSIGNED, 1, "1 trips the water", 1),
)
MEANS = Block(  # input registers
    TRIAL_ADDRESS,
    Register("samples", 1, UNSIGNED, 1, "samples in the means; only those taken as ordered count"),
    Register("frequency", 1, UNSIGNED, 10_000, "per unit"),
    Register("asked", 1, UNSIGNED, 10_000, "the power that the fired banks should take, per unit"),
    Register("consumer_reactive", 1, SIGNED, 10_000, "per unit"),
    Register("voltage", 3, UNSIGNED, 10_000, "of each phase, per unit"),
    Register("current", 3, UNSIGNED, 10_000, "the generator's, rms, per unit"),
    Register("consumer_power", 3, SIGNED, 10_000, "of each phase, per unit"),
    Register("bank_power", MOST_BANKS, SIGNED, 10_000, "of each bank, per unit"),
)


class Trial:
    """Takes the place of a station's `control`, from the first orders until their timeout."""

    def __init__(self, station: "Any") -> None:
        self._station = station
        self._controller = station.controller
        self._settings = station.settings
        self._orders: dict[str, Any] = {}
        self._left_s = 0.0
        self._saves_water = station.settings.save_water
        self._was_dry = False
        self._samples = 0
        self._sums: list[float] = []
        self._steps_as_ordered = 0
        self.bank = 0  # that takes the load alone now, from 1; 0 while all are used

    def write(self, words: list[int]) -> None:
        """Take the words of ORDERS. Raises `ModbusError`."""
        if len(words) != ORDERS.words:
            raise ModbusError(ILLEGAL_ADDRESS)
        for word, register in zip(words, ORDERS.registers):
            if word > register.most:
                raise ModbusError(ILLEGAL_VALUE)
        orders = ORDERS.decode(words)
        if orders["bank"] > len(self._settings.bank_ratings) or orders["phase"] > self._settings.phases:
            raise ModbusError(ILLEGAL_VALUE)
        if orders["measurement"] != self._orders.get("measurement"):
            self._samples = 0
        self._orders = orders
        self._left_s = orders["timeout_ms"] / 1000

    def step(self, step_s: float) -> None:
        station = self._station
        feeders = self._controller.feeders
        outputs = station.outputs
        orders = self._orders
        self._left_s -= step_s
        if self._left_s <= 0.0:
            station.trial = None
            self._settings.save_water = self._saves_water
            station.command(STOP)
            self._leave_dry()
            feeders.unlock()
            station.control(step_s)
            return
        feeders.locked = feeders.every & ~orders["feeders"]
        self._settings.save_water = False  # so the valve stays at its limit, whatever the load
        self._judge_banks_by_their_sum()
        station.control(step_s)
        at_rest = max(station.reading.voltage) < LIVE_VOLTAGE and self._controller.questions.seen
        may_switch = self._was_dry or not self._controller.capacitors.lockout.charged
        if orders["dry"] and at_rest and may_switch and self._controller.state == STOPPED:
            self._set_dry()
        else:
            self._leave_dry()
            outputs.feeders &= orders["feeders"]
            if self._settings.actuator == "modulating":
                outputs.valve = min(outputs.valve, orders["valve"])
        self.bank = orders["bank"] if self._may_choose_bank() else 0

    def _asked(self) -> float:
        """The power that the fired banks should take."""
        banks = self._station.banks
        asked = 0.0
        for rating, least, most in zip(self._settings.bank_ratings, banks.fired, banks.fired_most):
            asked += rating * (least + most) / 2
        voltage = self._controller.regulator.voltage
        return asked * voltage * voltage

    def _judge_banks_by_their_sum(self) -> None:
        """With swapped wires one bank seems open and another shorted, though the ballast works."""
        reading = self._station.reading
        if reading.banks_dead or reading.banks_stuck:
            asked = self._asked()
            if asked > 0.0 and _LEAST_OF_ASKED < reading.ballast_power / asked < _MOST_OF_ASKED:
                reading.banks_dead = 0
                reading.banks_stuck = 0

    def _set_dry(self) -> None:
        outputs = self._station.outputs
        for name in ("feeders", "valve", "capacitor_steps", "excitation", "deflector", "trip_water"):
            setattr(outputs, name, self._orders[name])
        self._controller.run_up.speed = 0.0  # no water comes through this open valve
        self._was_dry = True

    def _leave_dry(self) -> None:
        if not self._was_dry:
            return
        outputs = self._station.outputs
        outputs.feeders = 0
        outputs.valve = 0.0
        outputs.excitation = 1
        outputs.capacitor_steps = 0
        outputs.trip_water = 1 if self._controller.state in SHUT_DOWN_STATES else 0
        self._controller.capacitors.lockout.adopt(outputs, 0)  # nothing was charged at rest
        self._was_dry = False

    def _may_choose_bank(self) -> bool:
        """One bank may have the load only for as long as it holds the machine."""
        controller = self._controller
        if controller.state in SHUT_DOWN_STATES or not controller.run_up.proved:
            return False
        if not (controller.questions.seen and controller.questions.held):
            return False
        if self._settings.induction and controller.regulator.voltage < _EXCITED_VOLTAGE:
            return False
        most_error = _TOO_FAST if self.bank else _BACK_AT_SPEED
        return controller.regulator.error < most_error and controller.regulator.voltage < _MOST_VOLTAGE

    def fire(self) -> None:
        """Write the fast path's plan for `bank`. A bank on a relay has the trim bank beside it."""
        settings = self._settings
        banks = self._station.banks
        regulator = self._controller.regulator
        count = len(settings.bank_ratings)
        idle = (1 << count) - 1 & ~(1 << self.bank - 1)
        if settings.drive == "stepped":
            idle &= ~(1 << count - 1)
        totals = regulator.totals()
        phase = self._orders["phase"]
        if phase and settings.phases > 1:
            moved = min(settings.bank_ratings[self.bank - 1], MOST_MOVED)
            totals = [total - moved / (settings.phases - 1) for total in totals]
            totals[phase - 1] += moved * settings.phases / (settings.phases - 1)
        gain = settings.gain * self._station.reading.frequency
        banks.follow(
            totals, settings.feed_forward, gain, regulator.ballast, (0.0, regulator.rating), (idle, 0)
        )
        banks.closed &= ~idle
        for bank in range(count):
            if idle >> bank & 1:
                banks.plan[HELD + bank] = 0

    def measure(self, bank_power: list[float]) -> None:
        """Add the station's reading to the means."""
        if self.bank != self._orders["bank"]:
            self._steps_as_ordered = 0
            return
        if self._steps_as_ordered < _SETTLING_STEPS:
            self._steps_as_ordered += 1
            return
        reading = self._station.reading
        if reading.implausible:
            return
        values = [reading.frequency, self._asked(), reading.consumer_reactive] + reading.voltage
        values += [current * current for current in reading.current]
        values += reading.consumer_power
        values += bank_power
        if self._samples:
            for place, value in enumerate(values):
                self._sums[place] += value
        else:
            self._sums = values
        self._samples += 1

    def read(self, count: int) -> list[int]:
        """The first words of MEANS. Raises `ModbusError`."""
        if count > MEANS.words:
            raise ModbusError(ILLEGAL_ADDRESS)
        phases = self._settings.phases
        means = [total / self._samples for total in self._sums] if self._samples else []
        means += [0.0] * MEANS.words
        values = {
            "samples": self._samples,
            "frequency": means[0],
            "asked": means[1],
            "consumer_reactive": means[2],
            "voltage": means[3 : 3 + phases],
            "current": [sqrt(square) for square in means[3 + phases : 3 + 2 * phases]],
            "consumer_power": means[3 + 2 * phases : 3 + 3 * phases],
            "bank_power": means[3 + 3 * phases :],
        }
        return MEANS.encode(values)[:count]
