"""The bench for Python programs. `hydroelc.run_bench` is a stable interface: docs/design/python.md."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from numpy.typing import NDArray

from hil.links.own_controller import LawFactory
from hydroelc.bench import job
from hydroelc.bench.files import trace_columns
from hydroelc.bench.scenarios import default_scenario, load_scenario
from hydroelc.site import Site


@dataclass(frozen=True)
class BenchRun:
    """A finished run: the verdict, the keys of result.json, and the columns of trace.csv as arrays."""

    passed: bool
    result: dict[str, Any]
    trace: dict[str, NDArray[Any]] = field(repr=False)


def run_bench(
    site: Site,
    scenario: str | Path | None = None,
    controller: LawFactory | Literal["elc", "reference", "pi", "none"] | None = None,
) -> BenchRun:
    """Run a scenario on the plant model and grade it, as `hydroelc bench` does.

    `site` comes from `load_site`. `scenario` is a file or a shipped name. `controller` is a class that is
    built with the site, and whose `step(reading, step_s)` returns the ballast's share from 0 to 1. By default
    hydroelc's own controller runs. An error in the class fails the run, and its traceback goes to stderr.
    """
    if not isinstance(site, Site):
        raise TypeError(f"site should come from load_site(), and is {site!r:.60}")
    if not (controller is None or controller in job.CONTROLLERS or callable(controller)):
        raise TypeError(
            f'controller should be a class, "elc", "reference", "pi" or "none", and is {controller!r:.60}'
        )
    loaded = load_scenario(default_scenario(site) if scenario is None else scenario, site)
    chosen = controller or job.default_controller(loaded)
    run, result = job.run_and_judge(site, loaded, job.default_link(site, chosen), chosen)
    return BenchRun(result["passed"], result, trace_columns(site, run.rows))
