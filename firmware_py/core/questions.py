"""The three questions, answered from measurements alone. No answer depends on what the fault may be.

    seen    the senses agree with each other
    held    the speed is under control
    fit     consumers may have this supply

The protection table gives the limits, and how long each may be passed. A fault is `confirmed` once a rule
that calls for a repair has stood for longer than a passing fault and its after-effects can last.
"""

from firmware_py.core.parts import Parts
from firmware_py.core.protection import BOTH, FIT, HELD, code_of
from firmware_py.core.signals import RUNNING, SHUT_DOWN_STATES, Reading
from firmware_py.core.watch import LOW_VOLTAGE, MOST_SURPLUS, OVERSPEED, Watch

_RUNAWAY = code_of("runaway")
_CONFIRMING_S = 3.0
_FORGETTING = 0.25  # how fast evidence fades on a sound machine: a fault that flutters still adds up
_MOST_LASTING_VOLTAGE = 1.14  # above this lamps and transformers soon fail
_GAINING_FREQUENCY = 1.01
_DRY_FREQUENCY = 0.7
_BEYOND_GOOD = 1.4  # fixed capacitors have a wide band of good frequency, and an overspeed lies beyond it
# Within these bands no quick rule can be broken, whatever limit a site states.
_LEAST_CALM_FREQUENCY = 0.97
_MOST_CALM_FREQUENCY = 1.03
_LEAST_CALM_VOLTAGE = 0.95
_MOST_CALM_VOLTAGE = 1.05


class Questions:
    """The answers for the last reading."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._watch = Watch(parts)
        self._most_frequency = 1 + max(OVERSPEED, _BEYOND_GOOD * parts.settings.good_frequency)
        self.seen = True
        self.held = True
        self.fit = True
        self.confirmed = False
        self.last_fault = 0  # the code of the rule that last added to the evidence
        self._evidence_s = 0.0
        self.calm = False  # the machine is held, and near its rated values

    def forget(self) -> None:
        """A person has given a command, so a fault must show itself anew."""
        self._evidence_s = 0.0
        self.confirmed = False

    def ask(self, reading: Reading, state: int, cause: int, step_s: float, slow_s: float) -> None:
        """`slow_s` is zero, but in a step that also looks at the water and the slow rules."""
        parts = self._parts
        calm = self._is_calm(reading)
        if calm and self.calm and not slow_s:  # the usual step, in which no answer can change
            parts.regulator.measure(reading)
            return
        self.seen = self._watch.look(reading, state, step_s)
        if slow_s:
            self._watch.look_slowly(reading, state, cause, self.seen, self.held, slow_s)
        parts.protection.check(step_s, slow_s)
        wanted = state not in SHUT_DOWN_STATES
        water_is_shut = parts.governor.is_shut(reading)
        parts.excitation.switch(reading, self.seen, wanted, water_is_shut, parts.run_up.too_fast, step_s)
        denied = parts.protection.denied
        if parts.excitation.lately_dangerous or not parts.outputs.excitation:
            denied = BOTH
        self.held = not (denied & HELD or (self.seen and self._is_running_away(reading, state)))
        self.fit = self._is_fit(reading, denied)
        self._weigh_evidence(step_s, slow_s)
        self.calm = calm and self.held and not parts.protection.quick_timers

    def _is_calm(self, reading: Reading) -> bool:
        if reading.implausible or reading.device_lost or reading.banks_dead or reading.banks_stuck:
            return False
        for voltage in reading.voltage:
            if not _LEAST_CALM_VOLTAGE < voltage < _MOST_CALM_VOLTAGE:
                return False
        rated_current = self._parts.settings.rated_current
        for current in reading.current:
            if current >= rated_current:
                return False
        return _LEAST_CALM_FREQUENCY < reading.frequency < _MOST_CALM_FREQUENCY

    def _is_running_away(self, reading: Reading, state: int) -> bool:
        """It is too fast, or soon will be: the water gives more than all loads can take at this voltage."""
        parts = self._parts
        regulator = parts.regulator
        if reading.frequency > self._most_frequency:
            return True
        governed = parts.settings.actuator == "modulating"
        ballast_failed = governed and (reading.banks_dead | reading.banks_weak) & ~parts.settings.useful_banks
        if regulator.surplus and (ballast_failed or regulator.voltage > _MOST_LASTING_VOLTAGE):
            return True
        if regulator.voltage > LOW_VOLTAGE and governed:
            return False  # that is the governor's work
        if state != RUNNING and not parts.run_up.proved:
            return False  # and this is the run-up's
        may_be_gaining = reading.frequency > _GAINING_FREQUENCY or not reading.frequency
        room = (regulator.consumers + regulator.most) * regulator.voltage * regulator.voltage
        return may_be_gaining and parts.water > room + MOST_SURPLUS

    def _is_fit(self, reading: Reading, denied: int) -> bool:
        parts = self._parts
        if denied & FIT:
            return False
        if denied:  # the water is going, and consumers stay for as long as they relieve the ballast
            closing = parts.settings.actuator != "none" and not parts.regulator.exhausted
            return closing or parts.water > parts.regulator.most or not parts.settings.can_stop_water
        run_dry = parts.reconnection.faded and 0 < reading.frequency < _DRY_FREQUENCY
        return not (run_dry and parts.feeders.on_last(parts.outputs))

    def _weigh_evidence(self, step_s: float, slow_s: float) -> None:
        parts = self._parts
        fault = parts.protection.first_fault
        if fault == _RUNAWAY and parts.capacitors.waiting:  # without its steps a sound machine is fast too
            fault = 0
        evident = fault > 0 or parts.excitation.lately_dangerous
        if evident:
            if fault or not self._evidence_s:
                self.last_fault = fault
            self._evidence_s = min(self._evidence_s + step_s, _CONFIRMING_S)
        elif self._evidence_s and self.held and parts.run_up.proved:
            self._evidence_s = max(self._evidence_s - _FORGETTING * slow_s, 0.0)
        self.confirmed = evident and self._evidence_s >= _CONFIRMING_S
