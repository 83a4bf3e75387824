"""One run with the panel: the campaigns' verdict, and what a person would then find in the powerhouse."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from firmware_py.core.protection import TABLE, causes_in
from firmware_py.core.signals import RUNNING, STOPPED, TRIPPED
from firmware_py.core.station import Station
from hil.bench import run_scenario
from hil.campaign import Case, case_of
from hil.grading import safety
from hil.links.devices.cabinet import Cabinet
from hil.run import Rig, Run
from hil.scenario import Scenario
from hil.stage.firmware import Core
from hil.stage.panel.indicators import Indicators
from hil.stage.power_stage import PowerStage
from hydroelc.panel.fault_finding.codes import Findings
from hydroelc.site import Site

_SLOWEST_ALARM_S = 9.0  # for a feeder that is shed
_LEAST_WATCHED_S = 2.0
_READ_VOLTAGE = 0.5
_VISIBLE_OPENING = 0.1
_DEFLECTED = 0.9
_CAUSES = {rule.cause for rule in TABLE}


@dataclass(frozen=True)
class Trial:
    """Banks and feeders count from 1. The values of controller and panel are those at the end."""

    case: Case
    dark_feeders: tuple[int, ...]  # at the end
    lost_feeders: tuple[int, ...]  # that had supply, and lost it
    controller_runs: bool
    restarted: bool
    state: int
    reads_voltage: bool  # at some time
    misreads_opening: bool
    named_causes: tuple[str, ...]  # those for which `status` names parts, in its order
    failed_banks: tuple[int, ...]
    locked_feeders: tuple[int, ...]
    silent_devices: tuple[str, ...]
    break_in_chain: str | None  # the contact that is open now
    indicators: Indicators
    trip_valve_is_shut: bool
    jet_is_deflected: bool
    relays_on: frozenset[str]

    @property
    def operations(self) -> list[dict[str, Any]]:
        """Of the panel's chain and breakers."""
        return self.case.result["panel"]

    @property
    def past_trips(self) -> list[str]:
        """The controller's own, oldest first."""
        return [each["cause"] for each in self.case.result["trips"] if each["cause"] in _CAUSES]

    @property
    def causes(self) -> list[str]:
        """All that `status` shows, with the past trips last."""
        return [*self.named_causes, *reversed(self.past_trips)] if self.controller_runs else []

    @property
    def code(self) -> str | None:
        return next(iter(self.causes), None)


def numbers_in(mask: int) -> tuple[int, ...]:
    return tuple(bit + 1 for bit in range(8) if mask >> bit & 1)


def _feeders(run: Run) -> tuple[tuple[int, ...], tuple[int, ...]]:
    dark, lost = [], []
    for feeder in range(len(run.site.feeder)):
        supplied = safety.supplied(run.rows, 1 << feeder)
        dark += [feeder + 1] * (not supplied[-1])
        lost += [feeder + 1] * bool(np.any(supplied[:-1] & ~supplied[1:]))
    return tuple(dark), tuple(lost)


def _controller_runs(stage: PowerStage) -> bool:
    return stage.supply.running and not (isinstance(stage.firmware, Cabinet) and stage.firmware.pi_is_dead)


def _is_shut_down_for_good(stage: PowerStage) -> bool:
    if stage.next_event_s < inf or stage.time_s < _LEAST_WATCHED_S:
        return False
    rows = stage.plant.rows()
    return rows["state"][-1] in (STOPPED, TRIPPED) and safety.coasting(stage.site, rows)


class _Watcher:
    """Looks once a second, as the service does."""

    stage: PowerStage
    station: Station

    def __init__(self) -> None:
        self.findings = Findings()
        self.restarted = False
        self.reads_voltage = False

    def look(self, stage: PowerStage) -> bool:
        """Returns true once there is nothing more to see."""
        self.stage = stage
        self.station = stage.firmware.station if isinstance(stage.firmware, Core) else stage.station
        reading, controller = self.station.reading, self.station.controller
        trips = [TABLE[controller.cause - 1].cause] if controller.cause else []
        standing = trips + causes_in(controller.protection.alarms)
        silent = stage.firmware.silent_devices() if isinstance(stage.firmware, Cabinet) else []
        self.findings.update(standing, numbers_in(reading.banks_dead | reading.banks_stuck), silent)
        self.reads_voltage |= max(reading.voltage) > _READ_VOLTAGE
        self.restarted |= not _controller_runs(stage)
        return _is_shut_down_for_good(stage)


def _watched(site: Site, rig: Rig, scenario: Scenario) -> tuple[Run, _Watcher]:
    watcher = _Watcher()
    run = run_scenario(site, scenario, rig, watcher.look)
    watcher.look(watcher.stage)
    return run, watcher


def _alarm_is_coming(watcher: _Watcher) -> bool:
    controller = watcher.station.controller
    protection = controller.protection
    shows_a_code = protection.alarms or controller.cause
    return not (protection.quiet or shows_a_code or _is_shut_down_for_good(watcher.stage))


def run_trial(site: Site, rig: Rig, scenario: Scenario) -> Trial:
    run, watcher = _watched(site, rig, scenario)
    if _alarm_is_coming(watcher) and watcher.station.controller.state == RUNNING:
        longer = scenario.model_copy(update={"duration_s": round(run.simulated_s + _SLOWEST_ALARM_S, 1)})
        run, watcher = _watched(site, rig, longer)
    stage, panel, controller = watcher.stage, watcher.stage.panel, watcher.station.controller
    assert panel
    true_opening = float(stage.plant.half_cycle["opening"])
    return Trial(
        case_of(0, run),
        *_feeders(run),
        controller_runs=_controller_runs(stage),
        restarted=watcher.restarted,
        state=controller.state,
        reads_voltage=watcher.reads_voltage,
        misreads_opening=abs(watcher.station.reading.opening - true_opening) > _VISIBLE_OPENING,
        named_causes=tuple(watcher.findings.causes),
        failed_banks=tuple(watcher.findings.banks),
        locked_feeders=numbers_in(controller.feeders.locked),
        silent_devices=tuple(watcher.findings.silent_devices),
        indicators=panel.indicators,
        jet_is_deflected=bool(stage.plant.state["deflector_servo"] > _DEFLECTED),
        break_in_chain=None if panel.chain_holds else panel.break_in_chain(),
        trip_valve_is_shut=panel.trip_valve_is_shut,
        relays_on=frozenset(panel.circuit.relays.on),
    )
