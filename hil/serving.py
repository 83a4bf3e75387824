"""Serves the plant in real time to any Modbus master, and keeps what happened for grading."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.settings import Settings
from firmware_py.host.meters import Meter
from firmware_py.host.modbus.line import Line, Place
from firmware_py.host.modbus.port import Port
from hil.bench import run_reference
from hil.links.devices.bus_answers import BusAnswers
from hil.links.devices.cabinet import Cabinet
from hil.links.devices.true_meters import true_meters
from hil.links.listeners import Answers, Listener, SerialListener, StageAnswers, TcpListener
from hil.links.realtime import Served
from hil.run import Rig, Run
from hil.scenario import Scenario
from hil.setup.installation import Installation
from hil.setup.link_table import LINKS
from hil.setup.settings import settings_for
from hil.setup.stage_plan import stage_plan
from hil.stage import settling
from hil.stage.bare import BareBank
from hil.stage.power_stage import Log
from plant_model.errors import InputError

ENDLESS = Scenario(duration_s=3600, load_pu=0.5, grade="safe")  # only its first hour is kept and graded
_LEAD_IN_S = 1.0
_PI_START_S = 15.0  # running devices would otherwise drop the dead-man relay before `run` had started
_STRIDE_S = 0.5


def open_listener(line: Line, place: Place) -> Listener:
    """`place` is a serial device, or a host and a port. Raises `InputError`."""
    try:
        if not isinstance(place, str):
            return TcpListener(*place)
        port = Port(place, *line)
        port.open()
        return SerialListener(port, place, line)
    except (OSError, UnicodeError, TypeError) as error:
        if isinstance(place, str):
            raise InputError(f"{place}: {error}") from error
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {place[0]}:{place[1]}: {cause}; choose another address"
        ) from error


class Serving:
    """With `rig.controlled` the power stage is a board with its own controller; without, it is bare.

    On the link `devices` it is the site's `[stage]`, and `listeners` has a listener for each bus, by name.
    With `meters`, only those answer, as at a site that is monitored.
    """

    def __init__(
        self,
        site: Installation,
        scenario: Scenario,
        rig: Rig,
        listeners: Mapping[str, Listener],
        meters: Sequence[Meter] = (),
    ) -> None:
        site = scenario.site_as_run(site)
        self._scenario = scenario
        self._rig = rig
        stage = self.stage = settling.prepare(
            site, scenario, Settings(settings_for(site) | (rig.tuning or {})), rig.controlled
        )
        served: dict[Listener, Answers]
        if meters:
            bus = BusAnswers(meters[0].device.line, true_meters(meters, stage))
            served = dict.fromkeys(listeners.values(), bus)
        elif LINKS[rig.link].bought_devices:
            cabinet = Cabinet(stage, stage_plan(site), Settings(settings_for(site, rig.link)))
            cabinet.warm_up()
            served = {
                listener: BusAnswers(cabinet.plan.buses[name].line, cabinet.on_bus(name))
                for name, listener in listeners.items()
            }
        else:
            bank = RegisterBank(stage.station) if rig.controlled else BareBank(stage)
            served = {listener: StageAnswers(site.link.unit, bank) for listener in listeners.values()}
        self._link = Served(stage, served)
        stage.run_to(stage.time_s)  # from standstill nothing has run yet, and the kernel is slow to load

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._link.stopping = True

    def timing(self) -> dict[str, Any]:
        return self._link.timing() | {"replies": self._link.replies}

    def serve(self, wait_for_master: bool, watcher: Callable[[], None]) -> Run:
        """Until the scenario ends or `stop` is called. `watcher` is called twice a second."""
        stage, scenario = self.stage, self._scenario
        settled = scenario.start == "settled"
        needs_pi = settled and LINKS[self._rig.link].bought_devices
        patience_s = _PI_START_S if needs_pi else 0.0
        if wait_for_master:
            patience_s = float("inf")
        if patience_s and self._link.await_master(patience_s) and settled:
            self._link.run_to(stage.time_s + _LEAD_IN_S)
        settling.begin(stage, scenario)
        stage.plant.reserve_trace(scenario.duration_s)
        started_s = time.monotonic()
        self._run_to(scenario.duration_s, watcher)
        run = self._so_far(time.monotonic() - started_s)
        if scenario is ENDLESS and not self._link.stopping:
            run.rows = run.rows.copy()
            stage.plant.trace.keep = False
            stage.log = Log()
            self._run_to(float("inf"), watcher)
        return run

    def _run_to(self, end_s: float, watcher: Callable[[], None]) -> None:
        reached_s = self.stage.time_s
        while reached_s < end_s and not self._link.stopping:
            reached_s = min(reached_s + _STRIDE_S, end_s)
            self._link.run_to(reached_s)
            watcher()

    def _so_far(self, wall_s: float) -> Run:
        stage, plant = self.stage, self.stage.plant
        happened = [event for event in self._scenario.event if event.at_s <= stage.time_s]
        cavitated_s = float(plant.state["cavitated_s"])
        return Run(
            site=stage.site,
            scenario=self._scenario.model_copy(
                update={"duration_s": stage.time_s, "event": happened, "until_settled": False}
            ),
            rig=self._rig,
            rows=plant.rows(),
            log=stage.log,
            simulated_s=stage.time_s,
            wall_s=wall_s,
            skipped_s=0.0,
            energies=plant.energies(),
            cavitated_s=cavitated_s if cavitated_s >= 0 else None,
            relay_operations=int(plant.state["relay_operations"].max()),
            capacitor_closings=int(plant.state["closings"].max()),
            closed_on_charge=tuple(plant.state["closed_on_charge"].tolist()),
            attended=True,
            run_reference=run_reference,
        )
