"""Commissioning on the plant model, in simulated time, with a model of the technician."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import sqrt
from statistics import fmean
from typing import Any

from firmware_py.core import modbus
from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Sample
from firmware_py.host.modbus.line import Line
from firmware_py.host.modbus.master import LinkError, Master, Query
from firmware_py.host.stage.plan import Bus
from hil.faults import FAULTS, wrong_link
from hil.links.devices.bus_answers import RTU_BYTES
from hil.links.devices.cabinet import Cabinet
from hil.scenario import Scenario, ScenarioEvent
from hil.setup.link_table import DEVICES
from hil.setup.settings import settings_for
from hil.setup.stage_plan import stage_plan
from hil.stage import settling
from hil.stage.gate_wiring import GateWiring
from hydroelc.commission.inputs import SENSORS
from hydroelc.commission.plant import Access
from hydroelc.commission.references import References
from hydroelc.commission.technician import NO, YES, Question, Task, Technician
from hydroelc.site import Site
from plant_model.errors import InputError

_REPLY_S = 0.002
_TIMEOUT_S = 0.5
_LOOK_S = 0.6  # that the technician takes to see a part act, or to read a meter
_CHANGE = 0.1
_SHUT = 0.02
_STILL = 0.01  # of rated speed
_NO_SCENARIO = Scenario(duration_s=1.0)


def _mistakes(scenario: Scenario, link: str) -> list[ScenarioEvent]:
    """A scenario's faults. Those of wiring are there from the start, whatever their time."""
    events = []
    for event in scenario.event:
        if event.fault in FAULTS:
            if why := wrong_link(event.fault, link, True):
                raise InputError(why)
            if FAULTS[event.fault].needs_panel:
                raise InputError(f"the fault {event.fault} needs `bench --panel`; a rehearsal cannot have it")
        if event.fault:
            keys = event.model_dump(include={"at_s", "fault", "for_s", *event.where}, exclude_none=True)
            if event.fault in FAULTS and FAULTS[event.fault].miswired:
                keys |= {"at_s": 0.0, "for_s": None}
            events.append(ScenarioEvent(**keys))
    return sorted(events, key=lambda event: event.at_s)


class Model:
    """A plant at rest with its water shut. `site` is the plant as it was built."""

    def __init__(self, site: Site, scenario: Scenario | None = None) -> None:
        """Raises `InputError`."""
        scenario = scenario or _NO_SCENARIO
        link = DEVICES if site.stage else "rtu"
        at_rest = Scenario(
            duration_s=1.0,
            start="standstill",
            opening=0.0,
            seed=scenario.seed,
            errors=scenario.errors,
        )
        self.site = site
        self.stage = settling.prepare(site, at_rest, Settings(settings_for(site)), controlled=True)
        self.cabinet: Cabinet | None = None
        if site.stage:
            self.cabinet = Cabinet(self.stage, stage_plan(site), Settings(settings_for(site, link)))
        settling.begin(self.stage, at_rest)
        self.stage.schedule(_mistakes(scenario, link))
        self._now_s = 0.0
        self.access = Access(lambda: self._now_s, self.sleep, self._master)

    def sleep(self, seconds: float) -> None:
        self._now_s += seconds
        self.stage.run_to(self._now_s)

    def _master(self, bus: str, line: Line) -> Master:
        built = self.cabinet.plan.buses[bus].line if self.cabinet else self.site.link.line
        return _Wire(self, bus, Bus(None, line, 0.0), understood=line == built)

    def answer(self, bus: str, unit: int, pdu: bytes) -> tuple[bytes, float]:
        """The reply, or nothing, and the time that it takes."""
        if self.cabinet:
            module = self.cabinet.on_bus(bus).get(unit)
            return (module.answer(pdu), module.device.usual_reply_s) if module else (b"", 0.0)
        if not self.stage.link_up or unit != self.site.link.unit:
            return b"", 0.0
        return modbus.answer(RegisterBank(self.stage.station), pdu), _REPLY_S

    def outputs(self) -> dict[str, float]:
        """The signal that each part really gets, keyed as in a stage's plan."""
        if self.cabinet:
            modules = self.cabinet.modules
            signals = self.cabinet.plan.outputs.items()
            given = {key: each.from_device(modules[each.node].outputs[each.value]) for key, each in signals}
            wired_to = enumerate(GateWiring(self.site, self.stage.faults.standing).banks, 1)
            dead_man = self.cabinet.plan.dead_man
            given["dead_man"] = modules[dead_man.node].outputs[dead_man.value]
            return given | {f"ballast_{bank}": given[f"ballast_{source + 1}"] for bank, source in wired_to}
        drive = self.stage.plant.drive
        shares = {
            "excitation": 1.0 - float(drive["excitation"]),
            "deflector": 1.0 - float(drive["deflector"]),
            "trip": float(self.stage.station.outputs.trip_water),
            "valve": float(drive["valve"]),
        }
        for bit in range(6):
            shares[f"feeder_{bit + 1}"] = int(drive["feeders"]) >> bit & 1
            shares[f"capacitor_{bit + 1}"] = int(drive["capacitor_steps"]) >> bit & 1
        if self.site.ballast.drive == "stepped":
            for bank in range(len(self.site.ballast.bank_list) - 1):
                shares[f"ballast_{bank + 1}"] = float(drive["gates"][bank][0])
        return shares

    @contextmanager
    def true_half_cycles(self) -> Iterator[list[Any]]:
        """Collects them as perfect sensors see them. The plant has each only while it is being sampled."""
        sensors = self.stage.sensors
        sample = sensors.sample
        rows = []

        def sample_and_keep() -> Sample:
            rows.append(self.stage.plant.half_cycle.copy())
            return sample()

        vars(sensors)["sample"] = sample_and_keep
        try:
            yield rows
        finally:
            del vars(sensors)["sample"]

    @property
    def peak_speed(self) -> float:
        return float(self.stage.plant.rows()["speed"].max(initial=0.0))


class _Wire(Master):
    """Hands each request to the model, and moves that on by the time of the frames."""

    def __init__(self, model: Model, name: str, bus: Bus, understood: bool) -> None:
        super().__init__(name, _TIMEOUT_S, 0.0)
        self._model = model
        self._bus = bus
        self._understood = understood

    def close(self) -> None:
        """Nothing was opened."""

    def _exchange(self, request: Query, deadline_s: float) -> bytes:
        model = self._model
        if model.access.clock() > self.expires_s:
            raise LinkError(f"{self.name}: the request was out of date before it could be sent")
        sent_s = self._bus.frame_s(len(request.pdu) + RTU_BYTES)
        model.sleep(sent_s)
        reply, reply_s = (
            model.answer(self.name, request.unit, request.pdu) if self._understood else (b"", 0.0)
        )
        if not reply:
            model.sleep(max(self.timeout_s - sent_s, 0.0))
            raise self._timed_out(request.unit)
        model.sleep(reply_s + self._bus.frame_s(len(reply) + RTU_BYTES) + self._bus.pause_s)
        return reply


class ModelTechnician:
    """Does as asked, and reads the model's true values. `learner` sees it all, and sets the pace."""

    def __init__(self, model: Model, learner: Technician | None = None, waits: bool = False) -> None:
        self._model = model
        self._references = References(model.site)
        self._learner = learner
        self._waits = waits
        self._before: dict[str, float] = {}

    def tell(self, text: str) -> None:
        if self._learner:
            self._learner.tell(text)

    def ask(self, question: Question, keep_up: Callable[[], None]) -> str:
        answer = self._answer(question, keep_up)
        if self._learner and self._waits and not answer:
            self._learner.ask(question, lambda: time.sleep(0.05))
        else:
            self.tell(f"{question.text}\n> {answer}")
        return answer

    def _spend(self, seconds: float, keep_up: Callable[[], None]) -> None:
        clock = self._model.access.clock
        end_s = clock() + seconds
        while clock() < end_s:
            keep_up()

    def _answer(self, question: Question, keep_up: Callable[[], None]) -> str:
        model = self._model
        stage = model.stage
        match question.task:
            case Task.WATCH:
                self._spend(_LOOK_S, keep_up)
                if model.outputs().get("valve", 0.0) > 1 - _CHANGE:
                    self._spend(2 * stage.station.settings.stroke_s, keep_up)
                self._before = model.outputs()
            case Task.NAME_WHAT_ACTS:
                self._spend(_LOOK_S, keep_up)
                return self._what_acted(question.part)
            case Task.JUDGE_SENSOR:
                return self._judge_sensor(question, keep_up)
            case Task.SEE_SHAFT_STILL:
                return YES if model.peak_speed < _STILL else NO
            case Task.FIND_HEATER_CURRENT:
                return self._find_heater_current(question.part, keep_up)
            case Task.TIME_VALVE:
                return self._time_valve(keep_up)
            case Task.SET_WATER:
                over_s = abs(question.value - float(stage.plant.state["hand"])) * stage.hand_stroke_s
                stage.plant.set_opening(question.value, over_s)
                self._spend(over_s, keep_up)
            case Task.SET_TEST_LOAD:
                self._connect_load(question)
            case Task.READ_VOLTS | Task.READ_GENERATOR_AMPS | Task.READ_LOAD_AMPS:
                return self._read_meter(question, keep_up)
        return ""

    def _what_acted(self, part: str) -> str:
        changes = {key: abs(share - self._before[key]) for key, share in self._model.outputs().items()}
        output = max(changes, key=changes.__getitem__)
        if changes[output] < _CHANGE:
            return NO
        if self._references.driven_by(output) != part:
            return self._references.driven_by(output)
        wrong_range = output.startswith("ballast") and abs(self._model.outputs()[output] - 0.5) > _CHANGE
        return NO if wrong_range else YES

    def _look(self, keep_up: Callable[[], None]) -> list[Any]:
        with self._model.true_half_cycles() as rows:
            self._spend(_LOOK_S, keep_up)
        return rows

    def _judge_sensor(self, question: Question, keep_up: Callable[[], None]) -> str:
        sensor = next(
            each for name, each in SENSORS.items() if self._references.sensor(name) == question.part
        )
        true_share = self._look(keep_up)[-1][sensor.field] / sensor.span
        return YES if abs(question.value - true_share) < _CHANGE else NO

    def _find_heater_current(self, heater: str, keep_up: Callable[[], None]) -> str:
        banks = range(1, len(self._model.site.ballast.bank_list) + 1)
        bank = next(each for each in banks if self._references.of_bank(each)["heater"] == heater)
        powers = [row["bank_power"] for row in self._look(keep_up)]
        return YES if sum(each[bank - 1] for each in powers) > _CHANGE * sum(map(sum, powers)) else NO

    def _time_valve(self, keep_up: Callable[[], None]) -> str:
        clock = self._model.access.clock
        began_s = clock()
        longest_s = 4 * self._model.stage.station.settings.stroke_s
        while self._model.stage.plant.state["servo"] > _SHUT and clock() - began_s < longest_s:
            keep_up()
        return f"{max(clock() - began_s, 0.1):.1f}"

    def _connect_load(self, question: Question) -> None:
        site = self._model.site
        plant = self._model.stage.plant
        first_share = site.feeder[0].share / sum(feeder.share for feeder in site.feeder)
        plant.set_load(question.value * site.design_power_w / first_share)
        if question.phase and site.generator.legs > 1:
            plant.set_phase_shares(
                tuple(float(leg + 1 == question.phase) for leg in range(site.generator.legs))
            )

    def _read_meter(self, question: Question, keep_up: Callable[[], None]) -> str:
        site = self._model.site
        volts = site.generator.leg_voltage_v
        amps = site.design_power_w / site.generator.legs / volts
        phase = question.phase - 1
        rows = self._look(keep_up)

        def rms(name: str) -> float:
            return sqrt(fmean(row[name][phase] ** 2 for row in rows))

        if question.task is Task.READ_VOLTS:
            return f"{volts * rms('voltage'):.4g}"
        if question.task is Task.READ_GENERATOR_AMPS:
            return f"{amps * rms('current'):.4g}"
        return f"{amps * rms('consumer_power') / rms('voltage'):.4g}"
