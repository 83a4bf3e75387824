"""Analyses five sites, and writes their table into docs/validation.md.

    python benchmarks/fmea.py [--jobs N] [SITE ...]

It fails if a case fails, if the sheet names too few parts, or if a site needs over five minutes of two cores.
"""

import argparse
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.measured import publish, table
from hydroelc.fmea.analysis import analyse
from hydroelc.fmea.summary import failure_lines, summarise
from hydroelc.panel.fault_finding.finder import FaultFinder
from hydroelc.site import load_site

SITES = ("nyamusenyi", "nyamusenyi_devices", "temecha", "crossflow_20kw", "pump_2kw")
LEAST_NAMED_SHARE = 0.9
MOST_CPU_S = 2 * 300.0
COLUMNS = {
    "Site": "{site}",
    "Cases": "{cases:,}",
    "Failed": "{failed}",
    "Beyond the hardware": "{beyond_hardware}",
    "Stop the supply": "{stops_supply}",
    "Named": "{named_share:.1%}",
    "In the row": "{listed_share:.0%}",
    "By code alone": "{named_by_code_share:.0%}",
    "CPU time": "{cpu_s:.0f} s",
}


def _cpu_s() -> float:
    """Of this process, and of the workers that have ended."""
    return sum(os.times()[:4])


def measure(name: str, jobs: int) -> dict:
    site = load_site(name)
    before_s = _cpu_s()
    finder = FaultFinder(site)
    summary = summarise(analyse(site, finder, list(finder.parts.values()), jobs))
    for line in failure_lines(summary):
        print(f"{name}: {line}", file=sys.stderr, flush=True)
    return summary | {"cases": len(summary["rows"]), "cpu_s": _cpu_s() - before_s}


def meets_targets(summary: dict) -> bool:
    return summary["passed"] and summary["named_share"] >= LEAST_NAMED_SHARE and summary["cpu_s"] < MOST_CPU_S


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sites", nargs="*", default=SITES, metavar="SITE")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    summaries = []

    def row(name: str) -> list[str]:
        summaries.append(measure(name, args.jobs))
        return [cell.format(**summaries[-1]) for cell in COLUMNS.values()]

    text = table(list(COLUMNS), map(row, args.sites))
    if tuple(args.sites) == SITES:
        publish("fmea", text)
    return int(not all(map(meets_targets, summaries)))


if __name__ == "__main__":
    sys.exit(main())
