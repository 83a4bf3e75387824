"""Everything a power stage does each half cycle: sense, protect, regulate or stand by, fire and meter.

A Modbus master may regulate instead, for a command timeout that each of its writes restarts. It
may do so only while the plant is running: starting, stopping and trips always belong to the board, which
protects throughout and takes over when that time ends. The master may also leave the feed-forward to the
board, which answers a step of load before the news of it could cross the wire.
"""

from firmware_py.core import signals
from firmware_py.core.banks import Banks
from firmware_py.core.controller import HELD_STOPPED, LONGEST_STEP_S, Controller
from firmware_py.core.fault_record import FaultRecorder
from firmware_py.core.metering import COUNTERS, Counters
from firmware_py.core.protection import TABLE, code_of
from firmware_py.core.sensing import Sensing
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING, Sample, clamp, ticks_between

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware_py.core.trial import Trial

SAVED_FORMAT = 1
_LONGEST_STEP_US = int(LONGEST_STEP_S * 1e6)
_GOOD_FREQUENCY = 0.02  # EN 50160's limits for an island
_GOOD_VOLTAGE = 0.1
_FULL_OPEN = 0.98
_DISAGREE = code_of("readings_disagree")


class Station:
    """Sensing, controller, banks, counters and fault record, stepped together."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.sensing = Sensing(settings)
        self.controller = Controller(settings)
        self.banks = Banks(settings)
        self.meter = Counters(settings.design_power_w)
        self.recorder = FaultRecorder()
        self.reading = self.sensing.reading
        self.outputs = self.controller.outputs
        self.samples = 0
        self.master_timeout_s = 0.0  # what is left of the master's command timeout
        self.trial: Trial | None = None  # while the plant is being commissioned
        self._total_load = 0.0
        self._asked_ballast: list[float] = []
        self._asked_totals: list[float] = []
        self._rating = sum(settings.bank_ratings)
        self._last_us = -1
        self._trips_recorded = 0
        self._cause_recorded = 0

    def half_cycle(self, sample: Sample, react: bool = True) -> None:
        """Call as a half cycle ends. `outputs` and the fast path's plan are then for the next crossing.

        With `react` it also runs the fast path, on the plan from before, and `banks.gates` are for the half
        cycle that starts now. A board leaves that to its interrupts.
        """
        step_us = ticks_between(sample.now_us, self._last_us) if self._last_us >= 0 else 0
        step_us = _LONGEST_STEP_US if step_us > _LONGEST_STEP_US else step_us if step_us > 0 else 0
        step_s = step_us / 1e6
        self._last_us = sample.now_us
        self.samples = (self.samples + 1) & 0xFFFF
        controller = self.controller
        banks = self.banks
        banks.age(step_s)
        reading = self.sensing.update(sample, banks.fired, banks.fired_most)
        if self.settings.induction:
            reading.pulse = banks.pulse()
        if self.trial:
            self.trial.measure(sample.bank_power)
            self.trial.step(step_s)
        else:
            self.control(step_s)
        if react:
            banks.react(controller.regulator.loads)
        self.fire()

        controller.protection.watched.relay_held = banks.relay_held
        consumer = sum(reading.consumer_power) / self.settings.phases
        self.account(step_us, consumer, reading.ballast_power, self.sensing.useful_power)
        if controller.trips != self._trips_recorded:
            self.note_trip()
        self.recorder.add(
            step_us,
            reading.frequency,
            max(reading.voltage),
            max(reading.current),
            consumer,
            reading.ballast_power,
            reading.opening,
            controller.state,
        )

    def note_trip(self) -> None:
        """Begin a fault record. A latch that only confirms its cause keeps the record of how that began."""
        controller = self.controller
        if controller.cause != self._cause_recorded:
            self.recorder.trigger(controller.cause)
        self._trips_recorded = controller.trips
        self._cause_recorded = controller.cause

    def control(self, step_s: float) -> None:
        controller = self.controller
        if self.master_timeout_s > 0.0:
            self.master_timeout_s -= step_s
            if self.master_timeout_s > 0.0 and controller.may_stand_by:
                controller.stand_by(self.reading, step_s)
                self._keep_total_load()
                return
            controller.protection.watched.link_lost = controller.may_stand_by
            self.master_timeout_s = 0.0
        controller.step(self.reading, step_s)

    def fire(self) -> None:
        """Write the fast path's plan, for whoever regulates."""
        banks = self.banks
        settings = self.settings
        regulator = self.controller.regulator
        reading = self.reading
        crossings = self.sensing.crossings
        faults = (reading.banks_dead, reading.banks_stuck) if self.controller.questions.seen else (0, 0)
        if faults[0]:
            banks.overflow = regulator.overflow
        banks.time(crossings.period_us, crossings.clean)
        if self.trial and self.trial.bank:
            self.trial.fire()
        elif self.master_timeout_s > 0.0 and self._total_load:
            ballast = sum(self.outputs.ballast) / settings.phases * self._rating
            banks.follow(self._asked_totals, 1.0, 0.0, ballast, (0.0, self._rating), faults)
        elif self.master_timeout_s > 0.0 or not regulator.regulating:
            banks.prepare(self.outputs.ballast, faults[0], faults[1])
        else:
            totals = regulator.totals()
            gain = settings.gain * reading.frequency
            banks.follow(totals, settings.feed_forward, gain, regulator.ballast, regulator.limits, faults)

    def obey_master(self, seconds: float, total_load: float = 0.0) -> None:
        """The master has set `outputs`; with no seconds it hands back on purpose."""
        self.master_timeout_s = seconds
        self._total_load = total_load
        regulator = self.controller.regulator
        asked = list(self.outputs.ballast)
        mean = sum(asked) / len(asked)
        regulator.regulating = False
        self._asked_ballast = asked
        self._asked_totals = [
            total_load + (share - mean) * self._rating + extra
            for share, extra in zip(asked, regulator.unevenness)
        ]
        self.controller.protection.watched.link_lost = False
        self._keep_total_load()
        self.fire()

    def _keep_total_load(self) -> None:
        """Keep `outputs` as the fast path has them: moved against what the consumers have done since."""
        if self._total_load and self.controller.state == RUNNING:
            asked = self._asked_ballast
            wanted = (self._total_load - self.controller.regulator.consumers) / self._rating
            shift = wanted - sum(asked) / len(asked)
            self.outputs.ballast[:] = [clamp(share + shift, 0.0, 1.0) for share in asked]

    def command(self, command: int) -> bool:
        accepted = self.controller.command(command)
        if accepted and command == signals.RESET:
            self.sensing.forget_bank_faults()
            self._cause_recorded = 0
            self.controller.protection.watched.link_lost = False
        return accepted

    def account(self, step_us: int, consumer: float, ballast: float, useful: float) -> None:
        """Meter this long at these powers, in the present state. Readings in doubt count for nothing."""
        meter = self.meter
        reading = self.reading
        protection = self.controller.protection
        disagree = protection.watched.readings_disagree and protection.alarms >> _DISAGREE - 1 & 1
        if reading.implausible or disagree:
            return
        meter.add_energy(step_us, consumer, ballast, useful)
        if meter.due:
            supplied = self.outputs.feeders != 0
            if supplied:
                self._cause_recorded = 0
            limit = self.controller.governor.limit
            short = limit < _FULL_OPEN and self.outputs.valve > limit - (1 - _FULL_OPEN)
            meter.add_time(
                (
                    supplied,
                    supplied and abs(reading.frequency - 1) <= _GOOD_FREQUENCY,
                    supplied and abs(self.controller.regulator.voltage - 1) <= _GOOD_VOLTAGE,
                    supplied and not short and self.outputs.valve < _FULL_OPEN,
                    supplied and short,
                )
            )

    def saved(self) -> dict:
        """What must outlive a power cut."""
        latch = self.controller.latch
        return {
            "format": SAVED_FORMAT,
            "trip": max(latch, 0),
            "stopped": latch == HELD_STOPPED or (latch == 0 and self.trial is not None),
            "counters": self.meter.counters(),
        }

    def restore(self, saved: dict) -> None:
        if saved["format"] != SAVED_FORMAT or len(saved["counters"]) != len(COUNTERS):
            raise ValueError("saved state of format " + str(saved["format"]) + " needs a newer firmware")
        if not 0 <= saved["trip"] <= len(TABLE):
            raise ValueError("saved state holds an unknown trip")
        self.meter.restore(saved["counters"])
        self.controller.restore(saved["trip"] or (HELD_STOPPED if saved["stopped"] else 0))
