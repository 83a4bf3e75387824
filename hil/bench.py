"""Runs one scenario: settles the plant, joins the controller over a link, and steps."""

import time
from collections.abc import Callable
from contextlib import closing
from pkgutil import resolve_name
from typing import Any

from firmware_py.core.settings import Settings
from hil.faults import FAULTS, wrong_link
from hil.grading import overtime
from hil.grading.circumstances import Circumstances
from hil.links.base import Link, Opening
from hil.links.direct import Direct
from hil.links.own_controller import OwnController
from hil.run import WAVEFORM, Rig, Run
from hil.scenario import Scenario
from hil.setup.installation import Installation
from hil.setup.link_table import DIRECT, LINKS, links_that, links_with_option
from hil.setup.panel.terminals import as_drawn, without_wires
from hil.setup.settings import settings_for
from hil.stage import settling
from hil.stage.power_stage import PowerStage
from hil.stage.skipping import Skipper
from plant_model.errors import InputError

Watcher = Callable[[PowerStage], bool | None]
_DEFAULT_RIG = Rig()


def _stage_class(rig: Rig) -> type[PowerStage]:
    if rig.model != WAVEFORM:
        return PowerStage
    from hil.stage.waves.stage import WaveStage  # its kernel is compiled only for those who use it

    return WaveStage


def _open_link(stage: PowerStage, rig: Rig, settings: dict[str, Any], settled: bool) -> Link:
    kind = LINKS[rig.link]
    opening = Opening(kind, stage, settings, settled, rig.wired, rig.options)
    link: Link
    if rig.law:
        link = OwnController(stage, rig.law)
    elif rig.reference or not rig.controlled:
        link = Direct(stage)
    elif rig.realtime and kind.realtime_opener:
        return resolve_name(kind.realtime_opener)(opening)
    elif rig.model == WAVEFORM and kind.waveform_opener:
        link = resolve_name(kind.waveform_opener)(opening)
    else:
        link = resolve_name(kind.opener)(opening)
    if rig.realtime:
        from hil.links.realtime import Paced  # it needs Linux

        return Paced(stage, link)
    return link


def _check_link(rig: Rig) -> None:
    kind = LINKS[rig.link]
    if rig.model == WAVEFORM and kind.why_not_waveform:
        raise InputError(f"{kind.why_not_waveform}; add --link {DIRECT}")
    own_options = [option.name for option in kind.options]
    for name in rig.options:
        if name not in own_options:
            raise InputError(f"--{name} is for --link {links_with_option(name)}")
    if rig.panel and not kind.takes_panel:
        raise InputError(f"--panel needs --link {links_that(lambda link: link.takes_panel)}")
    if rig.realtime and kind.why_not_realtime:
        raise InputError(f"{kind.why_not_realtime}; leave out --realtime")
    if kind.requirement:
        resolve_name(kind.requirement)()


def check_rig(scenario: Scenario, rig: Rig) -> None:
    """Raises `InputError` if this rig cannot run this scenario."""
    kind = LINKS[rig.link]
    if rig.law and (not kind.takes_own_controller or rig.realtime):
        able = links_that(lambda link: link.takes_own_controller)
        raise InputError(f"your own controller runs on --link {able} only, without --realtime")
    if rig.reference and (not kind.takes_own_controller or rig.realtime):
        raise InputError(f"the reference needs no link; use --link {DIRECT}, without --realtime")
    commanded = scenario.start == "standstill" or any(each.command for each in scenario.event)
    if rig.law and (commanded or scenario.skip_ahead):
        raise InputError(
            "your own controller sets only the ballast, so it cannot run a scenario that starts from "
            "standstill, gives commands or has skip_ahead"
        )
    if rig.model == WAVEFORM and scenario.skip_ahead:
        raise InputError("the waveform model cannot skip ahead; use --model dq, or remove skip_ahead")
    _check_link(rig)
    for fault in scenario.faults:
        if FAULTS[fault].needs_panel and not rig.panel:
            raise InputError(f"the fault {fault} needs the panel; add --panel")
        if why := wrong_link(fault, rig.link, rig.controlled and not rig.law):
            raise InputError(why)
    if scenario.errors.adc_noise_counts is not None and kind.bought_devices:
        raise InputError("errors.adc_noise_counts is for a board's converter, not bought meters; remove it")
    if scenario.without_sensors and kind.bought_devices:
        raise InputError("without_sensors is for a board; with bought devices, remove them from [stage]")
    if scenario.ballast_kw is not None and (rig.controlled or rig.law):
        raise InputError(
            "the scenario fixes ballast_kw, which a controller would move; use --controller none"
        )
    can_skip = kind.skips_ahead and rig.controlled and not rig.realtime
    if scenario.skip_ahead and not can_skip:
        able = links_that(lambda link: link.skips_ahead)
        raise InputError(
            f"a scenario with skip_ahead needs --link {able} and a controller, without --realtime"
        )


def run_reference(run: Run) -> Run:
    """The reference on the same plant, for at least as long. It has no link, so none of a link's faults."""
    events = [
        event
        for event in run.scenario.event
        if event.fault not in FAULTS or FAULTS[event.fault].runs_on(DIRECT)
    ]
    same_time = run.scenario.model_copy(update={"duration_s": run.simulated_s, "event": events})
    rig = Rig(model=run.rig.model, reference=True, panel=run.rig.panel, coasts=False)
    return run_scenario(run.site, same_time, rig)


def run_scenario(
    site: Installation,
    scenario: Scenario,
    rig: Rig = _DEFAULT_RIG,
    watcher: Watcher | None = None,
    watch_every_s: float = 1.0,
) -> Run:
    """`watcher` is called with the stage at the start and after every `watch_every_s` of simulated time.

    By returning true it gives up the rest of `duration_s`, in a scenario that runs `until_settled`.
    """
    check_rig(scenario, rig)
    site = scenario.site_as_run(site)
    site = as_drawn(site) if rig.panel else without_wires(site)
    tuning = rig.tuning or {}
    stage_class = _stage_class(rig)
    if rig.reference:
        stage = settling.prepare_reference(
            site, scenario, Settings(settings_for(site)), stage_class, rig.panel
        )
    else:
        settings = Settings(settings_for(site) | tuning)
        stage = settling.prepare(site, scenario, settings, rig.controlled, rig.refine, stage_class, rig.panel)
    settled = scenario.start == "settled"
    with closing(_open_link(stage, rig, settings_for(site, rig.link) | tuning, settled)) as link:
        if settled:
            link.lead_in()
        settling.begin(stage, scenario)
        skipper = Skipper(stage)
        run_to = skipper.run_to if scenario.skip_ahead else link.run_to
        if not scenario.skip_ahead:
            stage.plant.reserve_trace(scenario.duration_s)
        wall_s = _step_through(stage, run_to, scenario.duration_s, watcher, watch_every_s)
        if scenario.until_settled:
            wall_s += _run_on(stage, run_to, scenario, rig)
        timing = link.timing() if hasattr(link, "timing") else None
        chip = link.figures() if hasattr(link, "figures") else None
    state = stage.plant.state
    return Run(
        site=site,
        scenario=scenario,
        rig=rig,
        rows=stage.plant.rows(),
        log=stage.log,
        simulated_s=stage.time_s if scenario.until_settled else scenario.duration_s,
        wall_s=wall_s,
        skipped_s=skipper.skipped_s,
        energies=stage.plant.energies(),
        cavitated_s=float(state["cavitated_s"]) if state["cavitated_s"] >= 0 else None,
        relay_operations=int(state["relay_operations"].max()),
        capacitor_closings=int(state["closings"].max()),
        closed_on_charge=tuple(state["closed_on_charge"].tolist()),
        timing=timing,
        chip=chip,
        waves=stage.plant.figures() if hasattr(stage.plant, "figures") else None,
        law_error=link.error if isinstance(link, OwnController) else None,
        operations=stage.panel.operations if stage.panel else (),
        run_reference=run_reference,
    )


def _run_on(stage: PowerStage, run_to: Callable[[float], None], scenario: Scenario, rig: Rig) -> float:
    """Step past the scenario's end until the plant has settled. Returns the wall time."""
    wall_s = 0.0
    circumstances = Circumstances(stage.site, scenario)
    while stage.time_s < scenario.duration_s + overtime.LONGEST_S:
        if overtime.is_over(stage.site, scenario, rig, stage.plant.rows(), circumstances):
            break
        wall_s += _step_through(stage, run_to, stage.time_s + overtime.STEP_S, None, 0.0)
    return wall_s


def _step_through(
    stage: PowerStage,
    run_to: Callable[[float], None],
    end_s: float,
    watcher: Watcher | None,
    every_s: float,
) -> float:
    """Returns the wall time spent stepping."""
    wall_s, reached_s = 0.0, stage.time_s
    if watcher:
        watcher(stage)
    while reached_s < end_s:
        reached_s = min(reached_s + every_s, end_s) if watcher else end_s
        started = time.perf_counter()
        run_to(reached_s)
        wall_s += time.perf_counter() - started
        if watcher and watcher(stage):
            break
    return wall_s
