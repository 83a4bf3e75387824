"""Runs the failure analyses that docs/validation.md reports, and prints their table.

    python benchmarks/fmea.py [--jobs N] [SITE ...]

It fails if a case fails, if the sheet names too few parts, or if a site takes over five minutes.
"""

import argparse
import os
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydroelc.fmea.analysis import analyse
from hydroelc.fmea.summary import failure_lines, summarise
from hydroelc.panel.fault_finding.finder import FaultFinder
from hydroelc.site import load_site

SITES = ("nyamusenyi", "nyamusenyi_devices", "temecha", "crossflow_20kw", "pump_2kw")
LEAST_NAMED_SHARE, LONGEST_S = 0.9, 300.0
COLUMNS = {
    "Site": "{site}",
    "Cases": "{cases:,}",
    "Runs": "{runs}",
    "Failed": "{failed}",
    "Beyond the hardware": "{beyond_hardware}",
    "Accepted risks": "{accepted_risks}",
    "Named": "{named_share:.0%}",
    "In the row": "{listed_share:.0%}",
    "By code alone": "{named_by_code_share:.0%}",
    "CPU time": "{cpu_s:.0f} s",
    "Wall time": "{wall_s:.0f} s",
}


def _cpu_s() -> float:
    """Of this process, and of the workers that have ended."""
    return sum(os.times()[:4])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sites", nargs="*", default=SITES, metavar="SITE")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    met = True
    for name in args.sites:
        site, cpu_s, wall_s = load_site(name), _cpu_s(), time.perf_counter()
        finder = FaultFinder(site)
        summary = summarise(analyse(site, finder, list(finder.parts.values()), args.jobs))
        summary |= {
            "cases": len(summary["rows"]),
            "cpu_s": _cpu_s() - cpu_s,
            "wall_s": time.perf_counter() - wall_s,
        }
        print(f"| {' | '.join(cell.format(**summary) for cell in COLUMNS.values())} |", flush=True)
        for line in failure_lines(summary):
            print(line, file=sys.stderr)
        met &= (
            summary["passed"]
            and summary["named_share"] >= LEAST_NAMED_SHARE
            and summary["wall_s"] < LONGEST_S
        )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
