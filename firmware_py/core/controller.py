"""The controller: one state machine for the board, a Pi on a bare stage, and a Pi with bought devices.

Each step asks three questions (`questions.py`), and each answer moves one thing:

    seen?   no: the ballast (dump load) keeps the last good total load
    held?   no: the water is taken away
    fit?    no: the feeders open, and are tried again later

`diagnosis.py` only names the cause. Off is not safe: the ballast regulates in every state.
"""

from firmware_py.core import diagnosis
from firmware_py.core.parts import Parts
from firmware_py.core.protection import DISCONNECT, FIT, SHUT_DOWN, TABLE
from firmware_py.core.questions import Questions
from firmware_py.core.settings import Settings
from firmware_py.core.signals import (
    RECOVERING,
    RESET,
    RUNNING,
    SHUT_DOWN_STATES,
    START,
    STARTING,
    STOP,
    STOPPED,
    STOPPING,
    TRIPPED,
    Outputs,
    Reading,
    clamp,
)

LONGEST_STEP_S = 0.1
HELD_STOPPED = -1  # the latch of a plant that a person has stopped
_SLOW_STEP_S = 0.035  # the water and the feeders need no more than every second period of a Pi
_CALM_STEP_S = 0.075  # and less still, while the ballast holds a calm supply
_FAULT_CURRENT = 1.5  # of the generator's rating
_A_LONG_TIME_S = 1e6  # in which every filter settles

# Events, beside the three commands.
READY = 4  # the supply has been good for long enough, and the dead time is over
UNFIT = 5  # consumers may not have this supply
DRY = 6  # the water does not suffice, which is no fault
CONFIRMED = 7  # a second look has found the fault again
SHUT = 8  # the water is off

TRANSITIONS = {
    STOPPED: {START: STARTING, CONFIRMED: TRIPPED},
    STARTING: {STOP: STOPPING, READY: RUNNING, CONFIRMED: TRIPPED},
    RUNNING: {STOP: STOPPING, UNFIT: RECOVERING, DRY: STARTING, CONFIRMED: TRIPPED},
    RECOVERING: {STOP: STOPPING, READY: RUNNING, DRY: STARTING, CONFIRMED: TRIPPED},
    STOPPING: {START: STARTING, SHUT: STOPPED, CONFIRMED: TRIPPED},
    TRIPPED: {RESET: STOPPING},
}


class Controller(Parts):
    """It has no I/O and no clock. Only its own methods change `state`, `cause` and `trips`."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.questions = Questions(self)
        self.state = STARTING if settings.auto_start else STOPPED
        self.cause = 0  # why it is recovering or tripped, as a code of the protection table
        self.trips = 0  # counts every disconnection and every latch
        self._since_slow_s = 0.0
        self._awake = False

    @property
    def latch(self) -> int:
        """What must outlive a restart: the cause of a trip, HELD_STOPPED, or 0."""
        if self.state == TRIPPED:
            return self.cause
        return HELD_STOPPED if self.state in SHUT_DOWN_STATES else 0

    @property
    def at_rest(self) -> bool:
        """No timer is running that would change anything by itself."""
        if self.state == RUNNING:
            settled = not self.reconnection.retries and self.outputs.feeders == self.feeders.every
        else:
            settled = self.state in (STOPPED, TRIPPED)
        return settled and self.protection.quiet and not self.capacitors.lockout.charged

    @property
    def may_stand_by(self) -> bool:
        """Another controller may regulate only a running plant that is held."""
        return self.state == RUNNING and self.questions.held

    def restore(self, latch: int) -> None:
        """Begin from a stored `latch`."""
        if latch > 0:
            self._enter(TRIPPED, latch)
        elif latch == HELD_STOPPED and self.state != TRIPPED:
            self._enter(STOPPED, 0)

    def adopt(self, reading: Reading, state: int, cause: int) -> None:
        """Take up a plant that is already in `state`, with `outputs` as they stand."""
        self._enter(state, cause)
        self._awake = True
        self.regulator.measure(reading)
        self.run_up.adopt(reading)
        self.reconnection.observe(reading, _A_LONG_TIME_S, False)
        self.governor.observe(reading, _A_LONG_TIME_S, self.outputs)
        self.governor.track(reading, self.regulator, self.outputs)

    def command(self, command: int) -> bool:
        """Start, stop or reset. False if it is refused."""
        if self.state == TRIPPED:
            may_reset = not (self.protection.repair_is_due or self.run_up.too_fast)
            if command == START or (command == RESET and not may_reset):
                return False
        if self._happen(command) or command == RESET:
            self.reconnection.forget()
            self.questions.forget()
        if command == RESET:
            self.reconnection.retries = 0
            self.feeders.unlock()
        return command in (START, STOP, RESET)

    def trip(self, code: int) -> None:
        """A Modbus master's trip. It is obeyed without a second look."""
        action = self.protection.actions[code - 1]
        if action == SHUT_DOWN:
            self._happen(CONFIRMED, code)
        elif action == DISCONNECT and self.state == RUNNING:
            self._disconnect(code, TABLE[code - 1].denies == FIT)

    def step(self, reading: Reading, step_s: float) -> Outputs:
        step_s = clamp(step_s, 0.0, LONGEST_STEP_S)
        slow_s = self._protect(reading, step_s)
        outputs = self.outputs
        if self.state in SHUT_DOWN_STATES or not self.questions.held:
            self.governor.shut(step_s, outputs)
        if slow_s:
            _EACH_STATE[self.state](self, reading, slow_s)
        if not self.questions.seen:
            self.regulator.hold_unseen(reading.frequency, self.governor.water, self.state, outputs)
            if self.settings.induction and self.state != RUNNING:
                self.capacitors.shed(reading, self.regulator, outputs)
            return outputs
        self.regulator.regulate(reading, self.governor.water, step_s, outputs)
        if self.settings.induction:
            self.capacitors.switch(reading, self.regulator, step_s, outputs)
        return outputs

    def stand_by(self, reading: Reading, step_s: float) -> None:
        """Another controller writes `outputs`. Protect all the same, and be ready to take over."""
        step_s = clamp(step_s, 0.0, LONGEST_STEP_S)
        slow_s = self._protect(reading, step_s)
        if slow_s:
            self.governor.follow(reading, self.regulator, slow_s, self.outputs)
            self.feeders.follow(self.outputs)
        if self.questions.seen:
            self.regulator.track(reading, self.governor.water, step_s, self.outputs)
            if self.settings.induction:
                self.capacitors.track(reading, self.regulator, step_s, self.outputs)

    def _protect(self, reading: Reading, step_s: float) -> float:
        """Ask the questions, and change state. Returns the slow step's length if one is due, or zero."""
        if not self._awake:  # after a restart the valve may be anywhere, and must not be slammed
            self.outputs.valve = clamp(reading.opening, 0.0, 1.0)
            self.adopt(reading, self.state, self.cause)
        if self.settings.induction:
            self.capacitors.age(self.outputs, step_s)
        slow_s = self._since_slow_s + step_s
        if slow_s < self._slow_step_s(reading, step_s):
            self._since_slow_s = slow_s
            slow_s = 0.0
        else:
            self._since_slow_s = 0.0
        questions = self.questions
        questions.ask(reading, self.state, self.cause, step_s, slow_s)
        if self.state != RUNNING:
            if questions.confirmed:
                self._happen(CONFIRMED, diagnosis.of_latch(questions.last_fault, reading))
        elif self.reconnection.faded and not questions.fit:
            self.reconnection.wait_for_water(self.regulator.consumers)
            self._happen(DRY)
        elif not questions.fit:
            # A short on a line can also take the voltage that the senses, or bought meters, work on.
            high_current = self.protection.watched.supply_current > _FAULT_CURRENT
            by_load = self.protection.denied == FIT or high_current or reading.meters_silent
            self._disconnect(diagnosis.of_disconnection(self, reading), by_load)
        return slow_s

    def _slow_step_s(self, reading: Reading, step_s: float) -> float:
        regulator = self.regulator
        if regulator.surplus and self.outputs.feeders | self.feeders.locked != self.feeders.every:
            return 0.0  # its consumers may yet hold it
        if self.state != RUNNING or reading.chain_open or self.protection.watched.link_lost:
            return _SLOW_STEP_S
        if reading.is_late:  # the outputs of the quick rules must wait no longer
            return step_s + LONGEST_STEP_S
        in_hand = self.questions.calm and regulator.least < regulator.ballast < regulator.most
        return _CALM_STEP_S if in_hand and step_s < _SLOW_STEP_S else _SLOW_STEP_S

    def _happen(self, event: int, cause: int = 0) -> bool:
        """False if the event means nothing in this state."""
        state = TRANSITIONS[self.state].get(event)
        if state is None:
            return False
        if cause:
            self.trips += 1
        self._enter(state, cause)
        return True

    def _enter(self, state: int, cause: int) -> None:
        self.state = state
        self.cause = cause
        self.reconnection.begin()
        if state not in SHUT_DOWN_STATES:
            self.outputs.trip_water = 0
        if state != RUNNING:
            self.feeders.drop_all(self.outputs)

    def _disconnect(self, cause: int, by_load: bool) -> None:
        """A feeder that has just closed is locked out, if the supply gave way under it or does so again."""
        gave_way = by_load and (not self.regulator.surplus or self.reconnection.retries > 0)
        plant_is_sound = not (self.reconnection.starved or self.protection.watched.surplus_unheld)
        locked = gave_way and plant_is_sound and self.feeders.blame()
        may_retry = self.reconnection.wait_to_retry(locked)
        self._happen(UNFIT if may_retry else CONFIRMED, cause)

    def _while_running(self, reading: Reading, step_s: float) -> None:
        """Shed and restore feeders, and govern the water."""
        questions = self.questions
        regulator = self.regulator
        self.reconnection.count_supply(step_s)
        self.outputs.trip_water = int(questions.confirmed)  # its consumers stay on while the water goes
        if not questions.seen:
            return
        regulator.floor = self._least_ballast(reading, False)
        self.feeders.step(reading, regulator, self.governor.headroom, step_s, self.outputs)
        if self.capacitors.too_few or (self.protection.strained and not regulator.surplus):
            self.feeders.relieve(regulator, self.outputs)
        if questions.held:
            self.governor.govern(reading, regulator, self.feeders.wanted_in_hand, step_s, self.outputs)

    def _while_waiting(self, reading: Reading, step_s: float) -> None:
        """Starting or recovering: connect on a good supply, and until then let in the water that is safe."""
        run_up = self.run_up
        reconnection = self.reconnection
        self.regulator.floor = self._least_ballast(reading, False)
        if not self.questions.seen or self.protection.denied or not self.outputs.excitation:
            reconnection.begin()
        elif run_up.resting:
            if self.questions.held:  # or else it is being shut already, as fast as the pipe bears
                self.governor.shut(step_s, self.outputs)
        elif run_up.failed or reconnection.overdue:
            self._give_up(reading)
        else:
            self._try_to_supply(reading, step_s)

    def _try_to_supply(self, reading: Reading, step_s: float) -> None:
        regulator = self.regulator
        run_up = self.run_up
        due = self.reconnection.due(reading, regulator, self.governor.headroom, run_up.proved, step_s)
        if self.capacitors.waiting:
            self.reconnection.allow_more_time()
        elif due:
            run_up.forget()
            self._happen(READY)
        if due or not self.questions.held:
            return
        if run_up.proved and self.reconnection.wants_water(reading, regulator, self.state == RECOVERING):
            self.governor.govern(reading, regulator, regulator.most, step_s, self.outputs)
        else:
            self.governor.run_up(reading, regulator, run_up.most_opening, step_s, self.outputs)

    def _give_up(self, reading: Reading) -> None:
        """No good supply came. That confirms a fault only if water is known to be there."""
        self.reconnection.begin()
        if self.run_up.give_up(reading):
            self._happen(CONFIRMED, diagnosis.of_failed_start(self, self.cause, reading))
        elif self.run_up.may_lack_water:
            self._happen(DRY)

    def _while_shut_down(self, reading: Reading, step_s: float) -> None:
        """Stopping, stopped or tripped: once the water is shut, the ballast brakes the machine."""
        # With frozen senses, an induction generator keeps its voltage only while the water stays as it is.
        if not (self.state == TRIPPED and reading.implausible and self.settings.induction):
            self.outputs.trip_water = 1
        shut = self.governor.is_shut(reading)
        self.regulator.floor = self._least_ballast(reading, shut)
        self.run_up.forget()
        if shut or self.settings.actuator == "none":
            self._happen(SHUT)

    def _least_ballast(self, reading: Reading, water_is_shut: bool) -> float:
        if self.excitation.lately_dangerous and not self.settings.induction:
            return self.regulator.most  # a slower machine gives less voltage when its field comes back
        return self.run_up.least_ballast(reading, water_is_shut)


_EACH_STATE = {
    STOPPED: Controller._while_shut_down,
    STARTING: Controller._while_waiting,
    RUNNING: Controller._while_running,
    RECOVERING: Controller._while_waiting,
    STOPPING: Controller._while_shut_down,
    TRIPPED: Controller._while_shut_down,
}
