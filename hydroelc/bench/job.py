"""One run from end to end: choose the controller, run, judge, and write the files."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from hil.bench import check_rig, run_scenario
from hil.grading.verdict import judge
from hil.links.own_controller import LawFactory
from hil.run import Rig, Run
from hil.scenario import Scenario
from hil.setup.link_table import DIRECT, LINKS
from hil.stage.power_stage import PowerStage
from hil.tuning.baseline import baseline_tuning
from hydroelc.bench.drives import drive_figures
from hydroelc.bench.files import write_fault_records, write_trace
from hydroelc.console import to_json
from hydroelc.site import Site

CONTROLLERS = ("elc", "reference", "pi", "none")
_LONGEST_COMPARED_S = 120
_PROGRESS_STEPS = 100


def default_controller(scenario: Scenario) -> str:
    return "none" if scenario.open_loop else "elc"


def default_link(site: Site, controller: str | LawFactory) -> str:
    """The reference and a user's law run in this process."""
    return DIRECT if controller == "reference" or not isinstance(controller, str) else site.default_link


def _rig(link: str, controller: str | LawFactory, realtime: bool, model: str, panel: bool) -> Rig:
    law = None if isinstance(controller, str) else controller
    controlled = not law and controller != "none"
    reference = controller == "reference"
    return Rig(link, controlled, realtime=realtime, law=law, model=model, reference=reference, panel=panel)


def check_choices(
    scenario: Scenario,
    link: str,
    controller: str | LawFactory,
    realtime: bool,
    model: str = "dq",
    panel: bool = False,
) -> None:
    """Raise `InputError` before any work is begun."""
    check_rig(scenario, _rig(link, controller, realtime, model, panel))


def _fail(result: dict[str, Any], cause: str) -> None:
    """It goes first, because it explains the verdict's own failures."""
    result.update(passed=False, beyond_hardware=False, accepted_risk=None)
    result["failures"] = [cause, *result["failures"]]


def run_and_judge(
    site: Site,
    scenario: Scenario,
    link: str,
    controller: str | LawFactory,
    realtime: bool = False,
    show: Callable[[float], None] = lambda _: None,
    options: dict[str, Any] | None = None,
    model: str = "dq",
    compare_drives: bool = True,
    panel: bool = False,
) -> tuple[Run, dict[str, Any]]:
    """Comparing the drives needs the waveform model, which is slow to compile the first time."""

    def watch(stage: PowerStage) -> None:
        show(stage.time_s / scenario.duration_s)

    tuning = baseline_tuning(site, link) if controller == "pi" else None
    rig = replace(_rig(link, controller, realtime, model, panel), tuning=tuning, options=options or {})
    run = run_scenario(site, scenario, rig, watch, max(scenario.duration_s / _PROGRESS_STEPS, 0.5))
    name = controller if isinstance(controller, str) else getattr(controller, "__name__", "own controller")
    result = {"site": site.name, "link": link, "model": model, "controller": name, **judge(run)}
    if error := run.law_error:
        print(error.traceback, end="", file=sys.stderr)
        _fail(result, error.message)
    if run.chip:
        result["chip"] = run.chip
        if run.chip.get("resets"):
            _fail(result, "the chip restarted during the run")
    result |= {"waveform": run.waves.as_result()} if run.waves else {}
    result |= {"timing": run.timing} if run.timing else {}
    result |= {"ballast_drives": drive_figures(site)} if compare_drives else {}
    return run, result


def write_outputs(site: Site, name: str, run: Run, result: dict[str, Any], folder: Path) -> None:
    """trace.csv, result.json, any fault records, and report.html with the baseline beside a graded run."""
    from hydroelc.bench import page, wave_page  # matplotlib is slow to import, and only a report needs it
    from hydroelc.report import Report

    (folder / "result.json").write_text(to_json(result) + "\n", encoding="utf-8")
    write_trace(run, folder / "trace.csv")
    write_fault_records(run.log.records, folder)
    report = Report(f"{site.name}: {name} on {result['link']}, {page.label(result)}")
    scenario, baseline = run.scenario, None
    compared = result.get("ratio_to_floor") and scenario.required != "safe" and not scenario.skip_ahead
    if compared and result["controller"] not in ("pi", "none") and scenario.duration_s <= _LONGEST_COMPARED_S:
        link = LINKS[result["link"]].quickest_alike
        baseline = run_and_judge(
            site, scenario, link, "pi", model=run.rig.model, compare_drives=False, panel=run.rig.panel
        )
    if "energy" in result:
        page.add_supply(report, run, result, baseline)
        wave_page.add_waves(report, run)
        page.add_machine(report, run, result)
    else:
        report.verdict(False, result["failures"][0])
    report.paragraph(page.SIMULATION_ONLY)
    report.write(folder / "report.html")
