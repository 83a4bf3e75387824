"""Runs the campaigns that docs/validation.md reports, and prints their table.

    python benchmarks/campaigns.py --out DIR [--runs 400] [--random-sites 50] [--seed 1] [--jobs N] [SITE ...]

Each site's result is kept in DIR, and one that is already there is not run again.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.random_sites import working_site
from hil.campaign import quick_rig, run_campaign
from hil.setup.installation import Installation
from hydroelc.bench.campaign import summarise
from hydroelc.console import to_json
from hydroelc.site import load_site

SITES = (
    *("akaki", "andriantsemboka", "la_antigua", "nyamusenyi", "nyamusenyi_devices", "temecha"),
    *("andriantsemboka_pulleys", "brush_3kw", "crossflow_20kw", "home_60hz", "low_head_1kw", "magnet_500w"),
    *("nyamusenyi_feasibility", "pico_induction", "pump_2kw", "screw_37kw", "wheel_3kw"),
)
COLUMNS = {
    "Site": "{site}",
    "Runs": "{runs:,}",
    "With a fault": "{with_fault:,}",
    "Failed": "{failed}",
    "Consumers harmed": "{consumers_harmed}",
    "Needless latches": "{needless_latches}",
    "Beyond the hardware": "{beyond}",
    "Accepted risks": "{accepted}",
    "Longest exposure": "{longest_exposure_s:.2f} s",
    "Longest dark": "{longest_dark_s:.0f} s",
}
_COUNTS = ("runs", "with_fault", "failed", "consumers_harmed", "needless_latches", "beyond", "accepted")
_LONGEST = ("longest_exposure_s", "longest_dark_s")
_RANDOM_RUNS = 30
_SEEDS = 1000


def _campaign(site: Installation, seed: int, runs: int, args: argparse.Namespace) -> dict[str, Any]:
    path = args.out / f"{site.name}_{runs}_runs_seed_{seed}.json"
    if not path.exists():
        rig = quick_rig(site.default_link)
        cases = []
        for case in run_campaign(site, rig, seed, runs, args.jobs):
            cases.append(case)
            if case.failed:
                print(
                    f"{site.name}, run {case.number}: {case.result['failures']}", file=sys.stderr, flush=True
                )
        path.write_text(to_json(summarise(site, rig, seed, cases)), encoding="utf-8")
    summary = json.loads(path.read_text(encoding="utf-8"))
    return summary | {"beyond": len(summary["beyond_hardware"]), "accepted": len(summary["accepted_risks"])}


def _together(name: str, summaries: list[dict[str, Any]]) -> dict[str, Any]:
    counts = {key: sum(each[key] for each in summaries) for key in _COUNTS}
    return {"site": name} | counts | {key: max(each[key] for each in summaries) for key in _LONGEST}


def _print_row(summary: dict[str, Any]) -> None:
    print(f"| {' | '.join(cell.format(**summary) for cell in COLUMNS.values())} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sites", nargs="*", default=SITES, metavar="SITE")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--random-sites", type=int, default=50, metavar="N")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    shipped = []
    for name in args.sites:  # a seed draws much the same runs at any site, so each site gets its own
        number = SITES.index(name) if name in SITES else 0
        shipped.append(_campaign(load_site(name), _SEEDS * args.seed + number, args.runs, args))
        _print_row(shipped[-1] | {"site": name})
    seeds = [_SEEDS * args.seed + len(SITES) + number for number in range(args.random_sites)]
    drawn = [_campaign(working_site(seed), seed, _RANDOM_RUNS, args) for seed in seeds]
    if drawn:
        _print_row(_together(f"{len(drawn)} random sites", drawn))
    total = _together("All", shipped + drawn)
    _print_row(total)
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
