"""The steps with a test load: the village's transformers, the calibration, the inertia and the delay.

The water stays as it is, so the test load is as large as what the ballast gives up for it. That is known
without the transformers that are under test.
"""

from math import atan2, degrees
from statistics import fmean

from firmware_py.core.protection import FIT, TABLE
from firmware_py.core.signals import RUNNING
from hil.setup.link_table import timing_of
from hil.setup.wiring import peaks_of
from hil.tuning.identify import NotIdentifiedError
from hydroelc.commission import transformers
from hydroelc.commission.devices import DevicesPlant
from hydroelc.commission.low_flow import gains_text, ratio_key
from hydroelc.commission.plant import Means, StepError
from hydroelc.commission.record import Finding, phase_names
from hydroelc.commission.references import CONTROLLER
from hydroelc.commission.step import Steps
from hydroelc.commission.technician import Task
from hydroelc.commission.transformers import Input
from hydroelc.commission.water import Water
from hydroelc.language import _, number

_MOST_POWER = 0.4
_OF_BALLAST = 0.7
_LOAD_SHARE = 0.6  # of the power on one phase
_LEAST_LOAD_SHARE = 0.15  # of the load that was asked for
_EVEN = 0.25  # the least that each input reads of an even load, against the largest
_MEASURE_S = 2.0
_TOO_SLOW = 0.93
_NO_BALLAST = 0.03  # with more left, a dip is only the answer to a transformer that is wired wrongly
_WORTH_OFFERING = 0.02
_LEAST_TRIM_DEG, _MOST_TRIM_DEG = 0.5, 10.0
_LATE = 1.6  # a measured delay this far over the expected one is more than polling explains
_ALARMS = ("crossing_lost", "sensor_fault", "valve_stuck", "battery_low")


class WithTestLoad(Steps):
    """Only the first feeder closes, and only for a few seconds at a time."""

    def run(self, water: Water, meters_swapped: bool) -> None:
        """Raises `StepError`."""
        self._water = water
        self._meters_swapped = meters_swapped
        self._on_board = not isinstance(self.plant, DevicesPlant)
        self._load_ratios: dict[int, float] = {}  # the technician's reading over the board's
        self._trims_deg: list[float] = []
        power = min(_MOST_POWER, _OF_BALLAST * sum(self.settings.bank_ratings))
        water.set_power(power)
        self._wait_until_running()
        if self._on_board:
            self._calibrate()
        self._try_transformers(min(power, self.plant.measure(1.0).ballast))
        alarms = [water.finding_of(alarm) for alarm in self.plant.alarms() if alarm in _ALARMS]
        self.record.add(CONTROLLER, _("alarms"), alarms)
        if self.record.findings:
            raise StepError
        self._offer_load_calibration()
        self._identify()

    def _wait_until_running(self) -> None:
        """The controller closes a feeder only on a good supply."""
        plant = self.plant
        longest_s = 2 * self.settings.supply_timeout_s + self.settings.stroke_s

        def running() -> bool:
            self._water.watch()
            return plant.state == RUNNING

        if not plant.wait(longest_s, running):
            raise StepError(self._water.finding_of("start_failed"))

    def _amps(self) -> float:
        """One per unit of a phase's current."""
        site = self.plant.site
        return site.design_power_w / site.generator.legs / site.generator.leg_voltage_v

    def _calibrate(self) -> None:
        references = self.references
        volts = self.plant.site.generator.leg_voltage_v
        voltage_ratios, current_ratios = {}, {}
        for phase in range(self.settings.phases):
            name = phase_names([phase + 1])
            text = _("Measure the volts from {phase} to neutral.", phase=name)
            if read := self.ask_number(Task.READ_VOLTS, text, phase + 1):
                voltage_ratios[phase] = read / max(volts * self.plant.measure(0.5).voltage[phase], 1e-3)
            text = _("Measure the generator's amps on {phase}, with a true-rms clamp.", phase=name)
            if read := self.ask_number(Task.READ_GENERATOR_AMPS, text, phase + 1):
                current_ratios[phase] = read / max(
                    self._amps() * self.plant.measure(0.5).current[phase], 1e-3
                )
        self._offer(references.of("voltage_sensing", "voltage_transformer"), "voltage_peak_v", voltage_ratios)
        if not self.record.findings:  # which are then of these transformers
            self._offer(references.generator_transformers, "generator_peak_a", current_ratios)

    def _offer(self, part: str, key: str, ratios: dict[int, float]) -> None:
        """`ratios` are the technician's readings over the board's."""
        if not ratios:
            self.record.skip(part, _("calibration"), _("no answer was given"))
            return
        findings = []
        if off := tuple(phase + 1 for phase, ratio in ratios.items() if not transformers.is_near(ratio)):
            text = _(
                "On {phases} the board reads {times} times what your meter reads. Measure again. "
                "If it stands, this part has another ratio: correct {key}.",
                phases=phase_names(off),
                times=number(1 / ratios[off[0] - 1], 2),
                key=f"board.calibration.{key}",
            )
            findings.append(Finding(part, "ratio", text, off))
        measured = "; ".join(f"L{phase + 1}: {number(1 / ratio, 3)}" for phase, ratio in ratios.items())
        self.record.add(part, _("calibration"), findings, measured)
        if any(abs(ratio - 1) > _WORTH_OFFERING for ratio in ratios.values()):
            peaks = peaks_of(self.plant.site)[key]
            offered = [float(f"{peak * ratios.get(phase, 1.0):.4g}") for phase, peak in enumerate(peaks)]
            self.record.offers[f"board.calibration.{key}"] = offered

    def _try_transformers(self, power: float) -> None:
        phases = self.settings.phases
        wanted = _LOAD_SHARE * power
        inputs: dict[int, Input] = {}
        for source in range(phases):
            text = _(
                "Open Q2, and prove that the first feeder is dead. In place of the village's line, connect "
                "a heater of about {kilowatts} kW from {phase} to neutral, behind {contactor}. "
                "Close that feeder's breaker, and Q2.",
                kilowatts=number(wanted * self.plant.site.design_power_w / phases / 1000, 2),
                phase=phase_names([source + 1]),
                contactor=self.references.driven_by("feeder_1"),
            )
            self.have_done(Task.SET_TEST_LOAD, text, wanted / phases, source + 1)
            load, powers = self._switch_load(source, wanted / phases)
            sizes = sorted(map(abs, powers))
            is_seen = sizes[-1] > phases * transformers.DEAD * load
            is_on_all_phases = phases > 1 and sizes[0] > _EVEN * sizes[-1]
            if is_seen and is_on_all_phases:
                inputs = dict(enumerate(transformers.from_all_phases([each / load for each in powers])))
                self._load_ratios.clear()
                break
            phase, found = transformers.from_one_phase(powers, phases * load, source)
            if abs(found.gain) > transformers.DEAD:
                inputs[phase] = found
        self.have_done(Task.SET_TEST_LOAD, _("Open Q2, and take the test load away."))
        inputs = {phase: inputs.get(phase, Input(phase, 0.0)) for phase in range(phases)}
        key = "board.calibration.consumer_peak_a"
        if isinstance(self.plant, DevicesPlant):
            key = ratio_key(self.plant, self.plant.plan.consumers)
        part = self.references.village_transformers
        findings = transformers.findings_of(part, inputs, key)
        self.record.add(part, _("direction, phase and ratio"), findings, gains_text(inputs))

    def _settled(self) -> Means:
        plant = self.plant
        if plant.wait(1.5 + 5 * self.settings.reset_s, self._gives_way):
            plant.order(feeders=0)
            raise StepError(self._why_it_gave_way())
        return plant.measure(_MEASURE_S)

    def _gives_way(self) -> bool:
        plant = self.plant
        self._water.watch()
        speed = fmean(plant.reading.voltage) if self.settings.induction else plant.reading.frequency
        overloaded = speed < _TOO_SLOW and plant.reading.ballast_power < _NO_BALLAST
        return bool(plant.orders["feeders"]) and (plant.state != RUNNING or overloaded)

    def _why_it_gave_way(self) -> Finding:
        """A load can make the supply unfit. Any other trip has a cause of its own."""
        rule = TABLE[self.plant.cause - 1] if self.plant.cause else None
        if rule and rule.denies != FIT:
            return self._water.finding_of(rule.cause)
        text = _("The test load is too large for this flow, or has a short. Use the size that is asked for.")
        return Finding(self.references.driven_by("feeder_1"), "test_load", text)

    def _switch_load(self, source: int, wanted: float) -> tuple[float, list[float]]:
        """The load's true power, and what each input makes of it."""
        plant = self.plant
        self._wait_until_running()
        before = self._settled()
        plant.order(feeders=1)
        loaded = self._settled()
        if self._on_board:
            self._read_load(source, loaded)
        plant.order(feeders=0)
        after = self._settled()
        load = (before.ballast + after.ballast) / 2 - loaded.ballast
        if load < _LEAST_LOAD_SHARE * wanted:
            contactor = self.references.driven_by("feeder_1")
            text = _(
                "The test load took no power. Check it, Q2, the feeder's breaker and {contactor}.",
                contactor=contactor,
            )
            raise StepError(Finding(contactor, "test_load", text))
        return load, loaded.generator_power if self._meters_swapped else loaded.consumer_power

    def _read_load(self, source: int, loaded: Means) -> None:
        power = loaded.consumer_power[source]
        total = sum(loaded.consumer_power)
        self._trims_deg.append(-degrees(atan2(loaded.consumer_reactive * self.settings.phases, total)))
        amps = self.ask_number(Task.READ_LOAD_AMPS, _("Measure the amps of the test load."), source + 1)
        if amps and power > 0:
            self._load_ratios[source] = amps / self._amps() * loaded.voltage[source] / power

    def _offer_load_calibration(self) -> None:
        if not self._on_board:
            return
        part = self.references.village_transformers
        self._offer(part, "consumer_peak_a", self._load_ratios)
        trim_deg = fmean(self._trims_deg)
        lead_deg = self.plant.site.board.calibration.current_lead_deg + trim_deg
        if abs(lead_deg) > _MOST_TRIM_DEG:
            self.record.skip(part, _("phase trim"), _("the test load was not a plain heater"))
            return
        self.record.add(part, _("phase trim"), measured=f"{number(lead_deg, 1)}°")
        if abs(trim_deg) > _LEAST_TRIM_DEG:
            self.record.offers["board.calibration.current_lead_deg"] = round(lead_deg, 1)

    def _identify(self) -> None:
        plant = self.plant
        generator = self.references.generator
        self.technician.tell(_("Measuring the inertia and the delay."))
        plant.wait(_MEASURE_S)
        try:
            inertia_kg_m2, delay_s = plant.identify()
        except NotIdentifiedError:
            why = _("the speed could not be followed; calculate the inertia")
            self.record.skip(generator, _("inertia"), why)
            self.record.skip(CONTROLLER, _("delay"), why)
            return
        self.record.add(generator, _("inertia"), measured=f"{inertia_kg_m2:.3g} kg m²")
        self.record.offers["generator.inertia_kg_m2"] = float(f"{inertia_kg_m2:.3g}")
        if delay_s is None:  # a Pico reacts faster than its link can show, whatever the wiring
            return
        findings = []
        if isinstance(plant, DevicesPlant):
            expected_s = timing_of(plant.site, plant.site.default_link).delay_s
            text = _(
                "The ballast answers after {measured} ms, and the gains are set for {expected} ms. "
                "Turn off the regulators' soft start and the meters' filters, or correct stage.regulator_s.",
                measured=number(1000 * delay_s),
                expected=number(1000 * expected_s),
            )
            if delay_s > _LATE * expected_s:
                findings.append(Finding(self.references.switch(1), "delay", text))
        self.record.add(CONTROLLER, _("delay"), findings, f"{number(1000 * delay_s)} ms")
