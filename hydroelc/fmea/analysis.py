"""Plans the runs, and turns their results into a row for each part, mode and moment.

Many parts fail with the same effect: a blown fuse, a dead triac and a burnt heater all open one bank. Each
effect is run once for each moment, and serves all those parts.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from hil.campaign import quick_rig
from hil.scenario import Scenario
from hil.setup.panel.terminals import as_drawn
from hil.spread import spread
from hydroelc.fmea.modes import Mode, modes_of
from hydroelc.fmea.moments import MOMENTS, SOUND, START, STOP, scenario_of
from hydroelc.fmea.signs import sign_of
from hydroelc.fmea.trial import Trial, run_trial
from hydroelc.fmea.upkeep import why_not_modelled
from hydroelc.panel.fault_finding.codes import BY_CAUSE
from hydroelc.panel.fault_finding.finder import FaultFinder
from hydroelc.panel.fault_finding.leads import Which
from hydroelc.panel.fault_finding.signs import BY_SIGN
from hydroelc.panel.parts import Part
from hydroelc.site import Site

AMONG_FIRST = 3


@dataclass(frozen=True)
class Row:
    """One failure at one moment. `suspects` are what the fault-finding sheet names, in its order."""

    part: Part
    mode: Mode
    moment: str
    trial: Trial
    sign: str | None  # the row of the sheet's signs that applies
    suspects: list[str]
    by_code: list[str]  # the same, from the controller's code alone

    @property
    def failed(self) -> bool:
        """A restart must need no person, even where the reference would need one too."""
        case = self.trial.case
        return case.failed or (self.mode.is_a_restart and bool(case.result.get("needless_latch")))

    @property
    def excused(self) -> bool:
        return self.trial.case.excused and not self.failed

    @property
    def named(self) -> bool:
        return self.part.reference in self.suspects[:AMONG_FIRST]

    @property
    def listed(self) -> bool:
        return self.part.reference in self.suspects

    @property
    def named_by_code(self) -> bool:
        return self.part.reference in self.by_code[:AMONG_FIRST]

    @property
    def stops_supply(self) -> bool:
        """To some feeder, even for a moment. During a stop there is none to lose."""
        return self.moment != STOP and bool(self.trial.dark_feeders or self.trial.lost_feeders)

    @property
    def noticed(self) -> bool:
        return bool(self.stops_supply or self.trial.code or self.sign)


@dataclass(frozen=True)
class Analysis:
    """`runs` counts the distinct runs."""

    site: Site
    finder: FaultFinder
    rows: list[Row]
    not_modelled: list[tuple[Part, str]]
    runs: int


def _whole_fuses_last(finder: FaultFinder, suspects: list[str]) -> list[str]:
    """No fuse's indicator shows it blown, so only its holder can be loose."""
    return sorted(suspects, key=lambda reference: finder.parts[reference].has_indicator)


def row_of(site: Site, finder: FaultFinder, part: Part, mode: Mode, moment: str, trial: Trial) -> Row:
    """As on the sheet, a sign comes before the code."""
    found = Which(trial.failed_banks, trial.locked_feeders, silent_devices=trial.silent_devices)
    by_code = finder.suspects(BY_CAUSE[trial.code], found) if trial.code else []
    sign = sign_of(trial, mode, site, was_stopped=moment == STOP)
    if not sign:
        return Row(part, mode, moment, trial, None, _whole_fuses_last(finder, by_code), by_code)
    which = sign.which._replace(banks=sign.which.banks or trial.failed_banks)
    return Row(part, mode, moment, trial, sign.row, finder.suspects(BY_SIGN[sign.row][1], which), by_code)


def failures_of(site: Site, parts: Iterable[Part]) -> list[tuple[Part, Mode]]:
    wired = as_drawn(site)
    return [(part, mode) for part in parts for mode in modes_of(part, wired)]


def analyse(
    site: Site,
    finder: FaultFinder,
    parts: Sequence[Part],
    jobs: int | None = None,
    cluster: str | None = None,
    show: Callable[[float], None] = lambda _: None,
) -> Analysis:
    """`show` is called with the share that is done. Raises `InputError`."""
    work = partial(run_trial, site, replace(quick_rig(site.default_link), panel=True))
    start_s = work(scenario_of(site, SOUND, START)).case.result["simulated_s"]
    failures = failures_of(site, parts)
    scenarios: dict[str, Scenario] = {}

    def plan(mode: Mode, moment: str) -> str:
        scenario = scenario_of(site, mode, moment, start_s)
        key = scenario.model_dump_json(exclude_defaults=True)
        scenarios.setdefault(key, scenario)
        return key

    planned = [(part, mode, moment, plan(mode, moment)) for part, mode in failures for moment in MOMENTS]
    trials: dict[str, Trial] = {}
    for key, trial in zip(scenarios, spread(work, list(scenarios.values()), jobs, cluster), strict=True):
        trials[key] = trial
        show(len(trials) / len(scenarios))
    reasons = [(part, why_not_modelled(part)) for part in parts]
    return Analysis(
        site=site,
        finder=finder,
        rows=[row_of(site, finder, part, mode, moment, trials[key]) for part, mode, moment, key in planned],
        not_modelled=[(part, reason) for part, reason in reasons if reason],
        runs=len(scenarios),
    )
