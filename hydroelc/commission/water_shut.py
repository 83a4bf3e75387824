"""The steps with the water shut: the inputs, each output, the valve and the dead-man relay."""

from firmware_py.core.governor import Governor
from firmware_py.core.lockout import Lockout
from firmware_py.core.protection import code_of
from firmware_py.core.signals import STOPPED
from hydroelc.commission.devices import DevicesPlant
from hydroelc.commission.inputs import MOVED, Inputs
from hydroelc.commission.plant import StepError
from hydroelc.commission.record import Finding
from hydroelc.commission.references import CONTROLLER
from hydroelc.commission.step import Steps
from hydroelc.commission.technician import NO, YES, Task
from hydroelc.language import N_, _, number

_AT_REST_VOLTAGE = 0.015
_LONGEST_COAST_S = 180.0
_START_FAILED = code_of("start_failed")  # the only trip that a start without water can give
_PROOF_POWER = 0.15
_FASTEST, _SLOWEST = 0.75, 1.35  # of the valve's stated time
_TIMER_TOLERANCE_S = 0.25

# Each output's share while it is tested, and what the part must then do.
_EFFECTS = {
    "dead_man": (0.0, N_("{part} drops")),
    "feeder": (1.0, N_("{part} closes")),
    "capacitor": (1.0, N_("{part} closes")),
    "excitation": (1.0, N_("{part} opens")),
    "deflector": (1.0, N_("{part} leaves the jet")),
    "trip": (1.0, N_("{part} picks up")),
    "ballast": (0.5, N_("the input of {part} falls to the middle of its own range, as 12 mA of 4 to 20 mA")),
    "valve": (1.0, N_("{part} opens")),
}
# Without a supply, the monitoring relay keeps the feeders' contactors open.
_CONTACT_CLOSES = N_("the module's contact in the coil circuit of {part} closes")
_GETS_SIGNAL = N_("the control input of {part} gets its voltage")  # thyristors show nothing
_LOSES_SUPPLY = N_("{part} loses its 24 V supply")


class WaterShut(Steps):
    """Outputs are switched only while the machine has no voltage."""

    def run(self) -> None:
        """Raises `StepError`."""
        plant = self.plant
        if not self._come_to_rest():
            why = _("the machine turned, so the water was not shut")
            self.record.skip(CONTROLLER, _("inputs and outputs at rest"), why)
            return
        self._inputs = Inputs(plant, self.technician, self.record)
        self._inputs.run()
        self._stop_if_found()
        if "dead_man" in plant.outputs:  # the other outputs reach their parts through it
            self._try_output("dead_man")
            self._stop_if_found()
        plant.set_at_rest({})
        self._see_valve_stay_shut()
        for output in plant.outputs:
            if output not in ("dead_man", "valve"):
                self._try_output(output)
        plant.set_at_rest({})
        self._stop_if_found()
        if "valve" not in plant.outputs:
            self._time_dead_man()
        elif self._water_is_shut():
            self._time_valve()
        else:
            valve = self.references.driven_by("valve")
            self.record.skip(valve, _("closing time"), _("it is not certain that the water was shut"))
            self._time_dead_man()
        self._stop_if_found()

    def _stop_if_found(self) -> None:
        if self.record.findings:
            raise StepError

    def _come_to_rest(self) -> bool:
        plant = self.plant
        plant.stop()
        plant.wait(1.0)
        if plant.is_live:
            self.technician.tell(_("Waiting for the machine to stop."))
        plant.wait(
            _LONGEST_COAST_S, lambda: max(plant.reading.voltage) < _AT_REST_VOLTAGE and not plant.is_live
        )
        if plant.is_live:
            return False
        if self.settings.induction:  # until its capacitors have discharged
            plant.wait(Lockout(self.settings).bank_wait_s + 1.0)
        plant.set_at_rest({})
        plant.wait(2 * self.settings.stroke_s, lambda: plant.state == STOPPED)
        return True

    def _swapped(self, output: str, acting: str) -> Finding:
        one, other = sorted((self.references.driven_by(output), acting))
        text = _(
            "The outputs to {one} and {other} are swapped. "
            "Exchange their wires, or their places in the site file.",
            one=one,
            other=other,
        )
        return Finding(one, "swapped", text)

    def _see_valve_stay_shut(self) -> None:
        """The ballast's outputs are full at rest, so one that is wired to the valve opens it."""
        plant = self.plant
        if "opening" not in plant.sensors or plant.reading.opening < MOVED:
            return
        valve = self.references.driven_by("valve")
        plant.wait(2 * self.settings.stroke_s, lambda: plant.reading.opening < MOVED)
        if plant.reading.opening < MOVED:
            return
        for output in (each for each in plant.outputs if each.startswith("ballast")):
            before = plant.reading.opening
            plant.set_at_rest({output: 0.0})
            if plant.wait(self.settings.stroke_s / 4 + 1, lambda: before - plant.reading.opening > MOVED):  # noqa: B023
                raise StepError(self._swapped(output, valve))
        raise StepError(self._valve_fails(plant.reading.opening, 0.0))

    def _valve_fails(self, reached: float, wanted: float) -> Finding:
        valve = self.references.driven_by("valve")
        text = _(
            "The valve stands at {reached}% when its signal is {wanted}%. "
            "Check that K0 is on, the wires of {valve} "
            "and its sensor, and that output and input have the same range, such as 4 to 20 mA.",
            reached=number(100 * reached),
            wanted=number(100 * wanted),
            valve=valve,
        )
        return Finding(valve, "signal_range" if MOVED < reached < 1 - MOVED else "no_effect", text)

    def _effect_of(self, output: str) -> tuple[float, str]:
        """The output's share during its test, and what the technician should see."""
        part = self.references.driven_by(output)
        kind = output.rstrip("_0123456789")
        share, effect = _EFFECTS[kind]
        if self.references.kinds[part] == "thyristors":
            effect = _GETS_SIGNAL
        elif isinstance(self.plant, DevicesPlant):
            effect = {"feeder": _CONTACT_CLOSES, "trip": _LOSES_SUPPLY}.get(kind, effect)
        return share, _(effect, part=part)

    def _try_output(self, output: str) -> None:
        part = self.references.driven_by(output)
        share, expected = self._effect_of(output)
        self.plant.set_at_rest({})
        self.have_done(Task.WATCH, _("Get ready to see that {expected}.", expected=expected))
        self.plant.set_at_rest({output: share})
        text = _("Did it? Type y or n, or the reference of a part that acted instead. Only Enter skips.")
        answer = self.choose(Task.NAME_WHAT_ACTS, text, part, references=self.references.kinds)
        if not answer:
            self.record.skip(part, expected, _("no answer was given"))
        elif answer in (YES, part):
            self.record.add(part, expected)
        elif answer == NO:
            text = _("It does not follow its output. Check its wires and its supply, and that K0 is on.")
            if output.startswith(("ballast", "valve")):
                text += " " + _(
                    "Output and input must have the same range: 0 to 10 V does not drive 4 to 20 mA."
                )
            self.record.add(part, expected, [Finding(part, "no_effect", text)])
        else:
            self.record.add(part, expected, [self._swapped(output, answer)])

    def _water_is_shut(self) -> bool:
        """The valve opens fully only after the controller's own careful start has found no water.

        The sensing is not proved yet, so the technician must also have seen the shaft stand still.
        """
        plant = self.plant
        self.technician.tell(_("Making sure that no water comes. Watch the shaft."))
        plant.order(valve=Governor(self.settings).opening_for(_PROOF_POWER))
        plant.start()
        wait_s = 4 * self.settings.starting_s + self.settings.stroke_s / 2 + 12
        came = plant.wait(wait_s, lambda: plant.is_live or plant.cause not in (0, _START_FAILED))
        if not self._come_to_rest() or came:
            return False
        return self.confirm(Task.SEE_SHAFT_STILL, _("Did the shaft stand still all the time?")) == YES

    def _time_dead_man(self) -> None:
        plant = self.plant
        plant.tick()
        taken_s = plant.cut_off()
        if taken_s is None or not isinstance(plant, DevicesPlant):
            return
        part = self.references.devices[plant.plan.dead_man.node]
        text = _(
            "The dead-man relay did not open after its {stated} s. Use a module with timed relays, "
            "and check timer_step_s in its profile.",
            stated=number(plant.plan.dead_man_s, 1),
        )
        in_time = abs(taken_s - plant.plan.dead_man_s) < _TIMER_TOLERANCE_S
        findings = [] if in_time else [Finding(part, "dead_man", text)]
        self.record.add(part, _("dead-man time"), findings, f"{number(taken_s, 2)} s")

    def _time_valve(self) -> None:
        """With bought devices the dead-man relay closes it, which proves that wiring too."""
        plant = self.plant
        part = self.references.driven_by("valve")
        stated_s = self.settings.stroke_s
        closing_s: float | None
        if "opening" in plant.sensors:
            plant.set_at_rest({"valve": 1.0})
            if not plant.wait(3 * stated_s + 5, lambda: plant.reading.opening > 1 - MOVED):
                raise StepError(self._inputs.moved_instead() or self._valve_fails(plant.reading.opening, 1.0))
            self._time_dead_man()
            closing_s = self._watch_valve_close()
        else:
            self._try_output("valve")
            self.have_done(Task.WATCH, _("Wait until the valve is fully open. Get a stopwatch ready."))
            self._time_dead_man()
            closing_s = self.ask_number(Task.TIME_VALVE, _("How many seconds did the valve take to close?"))
        plant.wait(stated_s / 2 if closing_s else stated_s)  # the hand valve opens next
        if closing_s is None:
            self.record.skip(part, _("closing time"), _("no answer was given"))
            return
        text = _(
            "The valve closes in {measured} s, and the site file says {stated} s. Too fast can burst the "
            "pipe, and too slow lets the machine run away. "
            "Set the actuator, or correct turbine.closing_time_s.",
            measured=number(closing_s, 1),
            stated=number(stated_s, 1),
        )
        findings = [] if _FASTEST < closing_s / stated_s < _SLOWEST else [Finding(part, "valve_time", text)]
        self.record.add(part, _("closing time"), findings, f"{number(closing_s, 1)} s")

    def _watch_valve_close(self) -> float:
        """The time of a whole stroke, from the part of it that was seen."""
        plant = self.plant
        longest_s = 3 * self.settings.stroke_s + 5
        began = (plant.clock(), plant.reading.opening)
        if plant.wait(longest_s, lambda: plant.reading.opening < 1 - 2 * MOVED):
            if plant.reading.opening > 0.5:
                began = (plant.clock(), plant.reading.opening)
            if plant.wait(longest_s, lambda: plant.reading.opening < 4 * MOVED):
                return (plant.clock() - began[0]) / (began[1] - plant.reading.opening)
        if isinstance(plant, DevicesPlant):
            text = _(
                "The valve stayed open when the dead-man relay opened. Remove any bridge across its contacts."
            )
            raise StepError(Finding(self.references.driven_by("dead_man"), "dead_man", text))
        raise StepError(self._valve_fails(plant.reading.opening, 0.0))
