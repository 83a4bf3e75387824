"""`hydroelc fmea`: fail every part on the bench, and write the fault-finding sheet."""

import argparse
import time
from pathlib import Path

from hydroelc import console

_DEFAULT_FOLDER = Path("hydroelc-fmea")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_site(parser)
    parser.add_argument(
        "--part",
        action="append",
        metavar="REFERENCE",
        help="fail only this part, such as K31 or drive; give it again for more",
    )
    console.add_workers(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=_DEFAULT_FOLDER,
        metavar="DIR",
        help=f"for report.html, fault_finding.html, rows.csv and result.json; by default ./{_DEFAULT_FOLDER}",
    )
    console.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from hydroelc.fmea.sheet import write_sheet
    from hydroelc.panel.fault_finding.finder import FaultFinder
    from hydroelc.site import load_site

    site = load_site(args.site)
    finder = FaultFinder(site)
    parts = finder.parts_named(args.part) if args.part else list(finder.parts.values())
    folder = console.make_folder(args.out)
    write_sheet(site, finder, folder / "fault_finding.html")

    from hydroelc.fmea import analysis, report, summary  # numba loads only once the input is known to be good

    started = time.perf_counter()
    with console.progress(f"{site.name}: failing {len(parts)} parts") as show:
        found = analysis.analyse(site, finder, parts, args.jobs, args.cluster, show)
    result = summary.summarise(found) | {"wall_s": round(time.perf_counter() - started, 1)}
    report.write_outputs(found, result, folder)
    if args.json:
        print(console.to_json(result))
    else:
        print(*summary.failure_lines(result), *summary.figures(result), summary.verdict(result), sep="\n")
        print(
            f"Report: {folder / 'report.html'}\nSheet for the panel's door: {folder / 'fault_finding.html'}"
        )
    return 0 if result["passed"] else 1
