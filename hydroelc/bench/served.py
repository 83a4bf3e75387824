"""The served plant from end to end: serve it, say what happens meanwhile, and judge it."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

from firmware_py.host.meters import Meter
from firmware_py.host.modbus.line import Line, Place
from hil.bench import check_rig
from hil.grading.verdict import judge
from hil.run import Rig, Run
from hil.scenario import Scenario
from hil.serving import ENDLESS, Serving, open_listener
from hil.setup.link_table import DIRECT, LINKS
from hil.tuning.baseline import baseline_tuning
from hydroelc import console
from hydroelc.bench import summary
from hydroelc.bench.drives import drive_figures
from hydroelc.bench.scenarios import load_scenario
from hydroelc.service.system import on_stop_signals
from hydroelc.site import Site
from plant_model.errors import InputError

_OVERRUNS_EVERY_S = 10.0


def choose(site: Site, name: str | None, controller: str | None, link: str) -> tuple[Scenario, Rig]:
    """Raises `InputError`."""
    scenario = load_scenario(name, site) if name else ENDLESS
    if scenario.skip_ahead:
        raise InputError(
            f"{name}: skip_ahead cannot be served in real time; remove it from a copy of the file"
        )
    if LINKS[link].bought_devices and any(event.command for event in scenario.event):
        raise InputError(f"{name}: served devices take no commands; remove them, and use `hydroelc control`")
    controlled = controller != "none" if controller else not scenario.open_loop
    tuning = baseline_tuning(site, DIRECT) if controller == "pi" else None
    rig = Rig(link, controlled=controlled, tuning=tuning, realtime=True)
    check_rig(scenario, rig)
    return scenario, rig


def print_result(result: dict[str, Any]) -> None:
    if rows := summary.grade_rows(result):
        console.print_table(summary.GRADE_HEADER, rows)
    print(*summary.remarks(result), summary.verdict(result), sep="\n")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class _Commentary:
    def __init__(self, serving: Serving) -> None:
        self._serving = serving
        self._told: set[tuple[str, float, str]] = set()
        self._overruns = 0
        self._overruns_s = -_OVERRUNS_EVERY_S

    def __call__(self) -> None:
        stage = self._serving.stage
        entries = [("trip", *each) for each in stage.log.trips[-20:]]
        entries += [("alarm", *each) for each in stage.log.alarms[-20:]]
        for kind, at_s, cause in sorted(set(entries) - self._told, key=lambda entry: entry[1]):
            _say(f"{at_s:.2f} s: {kind} {cause}")
        self._told = set(entries)
        overruns = self._serving.timing()["plant"]["overruns"]
        if overruns > self._overruns and stage.time_s - self._overruns_s >= _OVERRUNS_EVERY_S:
            self._overruns = overruns
            self._overruns_s = stage.time_s
            _say(f"{stage.time_s:.2f} s: overruns so far: {overruns}")


def _units(site: Site, rig: Rig, bus: str, meters: Sequence[Meter]) -> str:
    if meters:
        return ", ".join(f"unit {meter.unit} ({meter.name})" for meter in meters)
    if not (site.stage and LINKS[rig.link].bought_devices):
        return f"unit {site.link.unit}"
    devices = site.stage.device.items()
    return ", ".join(f"unit {each.unit} ({name})" for name, each in devices if site.stage.bus_of(name) == bus)


def serve_and_judge(
    site: Site,
    scenario: Scenario,
    rig: Rig,
    places: Mapping[str, tuple[Line, Place]],
    wait_for_master: bool,
    meters: Sequence[Meter] = (),
) -> tuple[Run, dict[str, Any]]:
    """`places` has each bus by name."""
    with ExitStack() as stack:
        listeners = {
            name: stack.enter_context(closing(open_listener(*each))) for name, each in places.items()
        }
        _say(f"{site.name}: settling the plant ...")
        serving = Serving(site, scenario, rig, listeners, meters)
        with on_stop_signals(serving.stop):
            where = ", ".join(
                f"{listener.name} as {_units(site, rig, name, meters)}"
                for name, listener in listeners.items()
            )
            _say(f"Serving {site.name} on {where}. Ctrl-C ends the run.")
            run = serving.serve(wait_for_master, _Commentary(serving))
    verdict = judge(run)
    if run.simulated_s < scenario.duration_s - 0.01 and scenario is not ENDLESS:
        part = f"{run.simulated_s:.1f} s of {scenario.duration_s:g} s"
        verdict["warnings"].append(f"the run was stopped after {part}, and only that part is graded")
    controller = "pi" if rig.tuning else "elc" if rig.controlled else "none"
    result = {"site": site.name, "link": rig.link, "controller": controller}
    return run, result | verdict | {"ballast_drives": drive_figures(site), "timing": serving.timing()}
