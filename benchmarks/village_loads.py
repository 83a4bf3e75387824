"""The loads that villages have, on the waveform plant: the tables in README.md and docs/validation.md.

    python benchmarks/village_loads.py hob     every pattern of up to eight cycles; a minute
    python benchmarks/village_loads.py steps   90% steps, resistive and mixed; five minutes on the chip
    python benchmarks/village_loads.py causes  the mix, one part at a time; seconds

`--write` puts the table in the manual. The chip needs `hydroelc emulator`.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import run, site_named
from harness.measured import publish, table
from harness.waves import hob
from hil.run import WAVEFORM
from hydroelc.bench.job import run_and_judge
from hydroelc.bench.scenarios import load_scenario

BALLAST_SITES = ("akaki", "andriantsemboka", "nyamusenyi", "temecha")
LONGEST_PATTERN = 8
PARTS_OF_THE_MIX = {
    "Resistive": {"power_factor": 1.0, "electronic_share": 0.0},
    "Power factor 0.85": {"electronic_share": 0.0},
    "30% electronics": {"power_factor": 1.0},
    "Both": {},
}
Rows = Iterator[tuple[str, ...]]


def hob_cell(name: str, cycles: tuple[int, int], link: str) -> str:
    cooking = hob(site_named(name), cycles)
    ours = run(name, cooking, link, model=WAVEFORM).waves.flicker_pst
    nobody = run(name, cooking, model=WAVEFORM, controlled=False).waves.flicker_pst
    return f"{ours:.1f} / {nobody:.1f} = {ours / nobody:.2f}"


def hob_rows(link: str) -> Rows:
    for length in range(2, LONGEST_PATTERN + 1):
        for on in range(1, length):
            cells = (hob_cell(name, (on, length - on), link) for name in BALLAST_SITES)
            yield f"{on}, {length - on}", *cells


def judged(name: str, scenario: str, link: str, controller: str, **changes: float) -> dict:
    site = site_named(name)
    story = load_scenario(scenario, site).model_copy(update=changes)
    return run_and_judge(site, story, link, controller, model=WAVEFORM, compare_drives=False)[1]


def steps_rows(link: str) -> Rows:
    """Only ours on the mix takes the chip's time. On `direct` the same interrupts run, in no time."""
    for name in BALLAST_SITES:
        for load, scenario, our_link in (("Resistive", "steps", "direct"), ("Mix", "village_steps", link)):
            ours = judged(name, scenario, our_link, "elc")
            pi, reference = (judged(name, scenario, "direct", each) for each in ("pi", "reference"))
            cells = (
                f"{each['grade']}, {each['peak_frequency_error_pct']:.1f}%" for each in (ours, pi, reference)
            )
            over = ours["peak_frequency_error_pct"] / reference["peak_frequency_error_pct"]
            yield name, load, f"`{our_link}`", *cells, f"{over:.2f}"


def causes_rows(link: str) -> Rows:
    for label, changes in PARTS_OF_THE_MIX.items():
        results = (judged(name, "village_steps", link, "elc", **changes) for name in BALLAST_SITES)
        yield label, *("+{rise_pct:.1f} / -{dip_pct:.1f}".format(**each["frequency"]) for each in results)


TABLES = {
    "hob": (("Cycles on, off", *BALLAST_SITES), hob_rows, "direct"),
    "steps": (
        ("Site", "Load", "Our link", "hydroelc", "PI", "Reference", "Our peak over the reference's"),
        steps_rows,
        "chip",
    ),
    "causes": (("Load", *BALLAST_SITES), causes_rows, "direct"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--link", choices=("direct", "chip"), help="for our controller")
    parser.add_argument("--write", action="store_true", help="put the table in the manual")
    args = parser.parse_args()
    header, rows, usual_link = TABLES[args.table]
    text = table(header, rows(args.link or usual_link))
    if args.write:
        publish(f"village_{args.table}", text)


if __name__ == "__main__":
    main()
