"""Brings the machine to speed on a small flow, and says what is wrong if it does not come."""

from statistics import fmean

from firmware_py.core.governor import Governor
from firmware_py.core.protection import TABLE
from firmware_py.core.signals import SHUT_DOWN_STATES
from hydroelc.commission import board_ballast, transformers
from hydroelc.commission.devices import DevicesPlant
from hydroelc.commission.devices_ballast import size_of
from hydroelc.commission.plant import Means, Plant, StepError
from hydroelc.commission.record import Finding, Record, phase_names
from hydroelc.commission.references import CONTROLLER
from hydroelc.commission.step import Steps
from hydroelc.commission.technician import Task, Technician
from hydroelc.language import _, number
from hydroelc.language.meanings import explained

_STEADY_S = 2.0
_NEAR = 0.05  # of rated speed
_ROUNDS = 5
_TOLERANCE = 0.2  # of the wanted power
_MOST_CORRECTION = 0.15
_WAKING_MARGIN = 1.25
_BUILD_UP_POWER = 0.08  # nothing holds the machine while its voltage builds up
_LOST_PHASE = 0.5
_OF_SENSING = ("sense_lost", "phase_lost")
_OF_BALLAST = ("ballast_open", "ballast_short", "bank_open", "bank_short")
_OF_GENERATOR = ("runaway", "excitation_high", "excitation_lost", "over_voltage", "voltage_drift")
_ROLES = {"ballast_hot": "tank", "valve_stuck": "valve", "safety_chain": "chain", "battery_low": "battery"}


class Water(Steps):
    """A governed valve is limited by the trial's orders. Any other is set by the technician."""

    def __init__(self, plant: Plant, technician: Technician, record: Record) -> None:
        super().__init__(plant, technician, record)
        self._opening_for = Governor(self.settings).opening_for
        self._governed = self.settings.actuator == "modulating"
        self._correction = 0.0  # of power: what the turbine lacks against its curve
        self._dark_phases: tuple[int, ...] = ()
        self._has_been_live = False

    def start(self, power: float) -> None:
        """Raises `StepError`, as all its methods do."""
        plant = self.plant
        first = max(power, self._waking_power())
        if self._governed:
            self.have_done(Task.SET_WATER, _("Open the hand valve slowly, all the way."), 1.0)
        elif self.settings.actuator == "shutoff":
            # Until a voltage builds up, the run-up works the speed out from a full flow.
            self._let_in(1.0 if self.settings.needs_light_load else first)
        plant.order(valve=self._opening_for(first))
        plant.start()
        if self.settings.actuator == "none":
            self._reopen_trip_valve()
            self._let_in(min(first, _BUILD_UP_POWER) if self.settings.self_excited else first)
        self.technician.tell(_("Starting. If the speed keeps rising, shut the water by hand."))
        self.set_power(power)

    def _reopen_trip_valve(self) -> None:
        """Each stop drops it, and it latches only once the plant is starting."""
        if "trip" in self.plant.outputs:
            valve = self.references.driven_by("valve")
            self.have_done(Task.WATCH, _("Open the trip valve {valve} until it latches.", valve=valve))

    def _waking_power(self) -> float:
        """Behind a hand valve the whole ballast is on until the meters wake, which takes this much water."""
        if self.settings.actuator != "none" or not isinstance(self.plant, DevicesPlant):
            return 0.0
        speed = _WAKING_MARGIN * self.plant.wake_voltage
        runaway = self.settings.runaway
        return sum(self.settings.bank_ratings) * speed * (runaway - 1) / (runaway - speed)

    def _let_in(self, power: float) -> None:
        opening = self._opening_for(power + self._correction)
        self.plant.order(valve=opening)
        if not self._governed:
            text = _(
                "Set the hand valve slowly to about {percent}% of the design flow.",
                percent=number(100 * opening),
            )
            self.have_done(Task.SET_WATER, text, opening)

    def set_power(self, power: float) -> None:
        """As near as a few tries come. The checks use the power that they measure."""
        self.wait_for_speed()
        if self._is_near(power, self.plant.measure(0.5)):
            return
        for _round in range(_ROUNDS):
            self._let_in(power)
            self.plant.wait(self.settings.stroke_s * 0.3 + 4 * self.settings.water_lag_s + _STEADY_S)
            self.wait_for_speed(may_be_short=True)
            means = self.plant.measure(1.0)
            if self._is_near(power, means):
                break
            correction = self._correction + power - means.ballast
            self._correction = max(min(correction, _MOST_CORRECTION), -power / 2)
        self.wait_for_speed()

    @staticmethod
    def _is_near(power: float, means: Means) -> bool:
        """Bought meters and the banks' signals may still disagree. Then any power between them will do."""
        estimates = [means.ballast]
        if means.generator_power and means.samples:
            estimates.append(max(size_of(means.generator_power), size_of(means.consumer_power)))
        return min(estimates) < (1 + _TOLERANCE) * power and max(estimates) > (1 - _TOLERANCE) * power

    def _at_speed(self) -> bool:
        reading = self.plant.reading
        if self.settings.induction:
            return abs(fmean(reading.voltage) - 1) < _NEAR
        return abs(reading.frequency - 1) < _NEAR and fmean(reading.voltage) > 1 - 4 * _NEAR

    def wait_for_speed(self, may_be_short: bool = False) -> None:
        plant = self.plant
        off_speed_s = plant.clock()

        def steady() -> bool:
            nonlocal off_speed_s
            self.watch()
            if not self._at_speed():
                off_speed_s = plant.clock()
            return plant.clock() - off_speed_s > _STEADY_S

        longest_s = 2 * self.settings.supply_timeout_s + 10 * self.settings.starting_s
        if not plant.wait(3 * _STEADY_S if may_be_short else longest_s, steady) and not may_be_short:
            raise StepError(*self._why_no_speed())

    def watch(self) -> None:
        """Raises `StepError` once the controller has given up."""
        plant = self.plant
        voltage = plant.reading.voltage
        if max(voltage) > _LOST_PHASE:
            self._has_been_live = True
            self._dark_phases = tuple(
                n for n, each in enumerate(voltage, 1) if each < _LOST_PHASE * max(voltage)
            )
        if silent := plant.silent_meters():
            raise StepError(*silent)
        if plant.state in SHUT_DOWN_STATES and plant.cause:
            raise StepError(self.finding_of(TABLE[plant.cause - 1].cause))

    def finding_of(self, cause: str) -> Finding:
        """For a trip or an alarm of the controller."""
        references = self.references
        if cause in _OF_SENSING and self._dark_phases:
            text = _(
                "No voltage is measured on {phases}. Check the fuse {fuse}, and the generator's wires.",
                phases=phase_names(self._dark_phases),
                fuse=references.sensing_fuse,
            )
            return Finding(references.sensing_fuse, "no_signal", text, self._dark_phases)
        if cause == "start_failed":
            return self._why_no_speed()[0]
        part = references.of(_ROLES[cause]) if cause in _ROLES else CONTROLLER
        if cause in _OF_SENSING:
            part = references.sensing_fuse
        elif cause in _OF_BALLAST:
            failed = self.plant.reading.banks_dead | self.plant.reading.banks_stuck
            part = references.switch(max(failed.bit_length(), 1))
        elif cause in _OF_GENERATOR:
            part = references.generator
        return Finding(part, cause, _("The controller reports {cause}.", cause=explained(cause)))

    def _why_no_speed(self) -> list[Finding]:
        plant = self.plant
        references = self.references
        if alarms := [alarm for alarm in plant.alarms() if alarm in _ROLES]:
            return [self.finding_of(alarm) for alarm in alarms]
        if not self._has_been_live and max(plant.reading.voltage) < _NEAR * 2:
            text = _(
                "No voltage came. Check the water, the belt, the excitation and the fuse {fuse}.",
                fuse=references.sensing_fuse,
            )
            if isinstance(plant, DevicesPlant):
                text += " " + _("If the machine has voltage, check the wires A and B of both meters.")
            return [Finding(references.generator, "no_voltage", text)]
        plant.order(bank=0)
        means = plant.measure(1.0)
        if means.bank_power:  # a board that takes its ballast for consumers may swing
            village = [abs(power) for power in means.consumer_power]
            if crossed := transformers.with_village_off(references, means.current, village, means.ballast):
                return crossed
        if means.bank_power and means.asked < means.ballast / 2:
            strays = board_ballast.stray_banks(references, self.settings, means, [])
            if strays:
                return strays
        power = (
            max(size_of(means.generator_power), size_of(means.consumer_power)) if means.generator_power else 0
        )
        if means.asked < power / 2:
            text = _(
                "The ballast takes power while its signals are zero. Look for a shorted regulator, "
                "and check that output and input have the same range."
            )
            return [Finding(references.switch(1), "bank_short", text)]
        text = _(
            "The machine does not settle at its rated values: {frequency} Hz, {voltage} V. "
            "Check the water, the belt and the excitation.",
            frequency=number(plant.reading.frequency * self.settings.frequency_hz, 1),
            voltage=number(fmean(plant.reading.voltage) * self.settings.voltage_v),
        )
        return [Finding(references.generator, "no_speed", text)]
