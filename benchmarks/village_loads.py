"""The loads that villages have, and the switches that they buy: tables for README.md and docs/validation.md.

    python benchmarks/village_loads.py hob        every pattern of up to eight cycles; three minutes
    python benchmarks/village_loads.py steps      90% steps, resistive and mixed; five minutes on the chip
    python benchmarks/village_loads.py causes     the mix, one part at a time; a minute
    python benchmarks/village_loads.py switches   steps and a motor, with each capacitor switch; seconds
    python benchmarks/village_loads.py campaigns  with contactors, where the files state thyristors; minutes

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
from hil.campaign import quick_rig, run_campaign
from hil.grading.verdict import judge
from hil.run import WAVEFORM
from hydroelc.bench.campaign import summarise
from hydroelc.bench.job import run_and_judge
from hydroelc.bench.scenarios import load_scenario
from hydroelc.site import Site

BALLAST_SITES = ("akaki", "andriantsemboka", "nyamusenyi", "temecha")
SITES_WITH_STEPS = ("akaki", "temecha", "screw_37kw")
SWITCHES: dict[str, dict[str, object]] = {
    "Thyristors": {"capacitor_switch": "thyristor"},
    "Contactors, quick discharge": {"capacitor_switch": "contactor", "capacitor_discharge_s": 1.0},
    "Contactors": {"capacitor_switch": "contactor"},
}
CAMPAIGN_RUNS = 200
FIRST_SEED = 2501
LONGEST_PATTERN = 8
PEAK = "peak_frequency_error_pct"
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
        cells = []
        for scenario, our_link in (("steps", "direct"), ("village_steps", link)):
            ours = judged(name, scenario, our_link, "elc")
            pi = judged(name, scenario, "direct", "pi")
            reference = judged(name, scenario, "direct", "reference")
            cells += [f"{each['grade']}, {each[PEAK]:.1f}%" for each in (ours, pi, reference)]
        yield name, *cells, f"{ours[PEAK] / reference[PEAK]:.2f}"


def causes_rows(link: str) -> Rows:
    for label, changes in PARTS_OF_THE_MIX.items():
        results = (judged(name, "village_steps", link, "elc", **changes) for name in BALLAST_SITES)
        yield label, *("+{rise_pct:.1f} / -{dip_pct:.1f}".format(**each["frequency"]) for each in results)


def switched(name: str, switch: str) -> Site:
    return site_named(name).changed("generator", **SWITCHES[switch])


def outcome(site: Site, scenario: str, link: str, **changes: float) -> tuple[str, dict]:
    """The class, and whatever else the consumers would notice."""
    story = load_scenario(scenario, site).model_copy(update=changes)
    done = run(site, story, link)
    found = judge(done)
    text = found["grade"] if found["passed"] else f"{found['grade']}, fails"
    if found["trips"]:
        text += ", trips"
    elif done.rows["feeders"].min() < done.rows["feeders"][0]:
        text += ", sheds a feeder"
    if "reclosing" in found["rules_broken"]:
        text += ", recloses"
    return text, found


def switches_rows(link: str) -> Rows:
    for name in SITES_WITH_STEPS:
        for switch in SWITCHES:
            site = switched(name, switch)
            resistive, _ = outcome(site, "steps", link)
            lagging, _ = outcome(site, "steps", link, power_factor=0.85)
            motor, found = outcome(site, "motor_start", link)
            yield name, switch, resistive, lagging, motor, f"{found['voltage']['dip_pct']:.0f}%"


def campaigns_rows(link: str) -> Rows:
    for seed, name in enumerate(SITES_WITH_STEPS, start=FIRST_SEED):
        site = switched(name, "Contactors")
        rig = quick_rig(link)
        cases = list(run_campaign(site, rig, seed, CAMPAIGN_RUNS, 1))
        summary = summarise(site, rig, seed, cases)
        reclosed = sum("reclosing" in case.result["rules_broken"] for case in cases)
        counts = (seed, summary["runs"], summary["failed"], reclosed, len(summary["beyond_hardware"]))
        yield name, *map(str, counts), f"{summary['longest_dark_s']:.0f} s"


TABLES = {
    "hob": (("Cycles on, off", *BALLAST_SITES), hob_rows, "direct"),
    "steps": (
        (
            *("Site", "Resistive: hydroelc", "PI", "Reference"),
            *("Mix: hydroelc", "PI", "Reference", "Mix: our peak over the reference's"),
        ),
        steps_rows,
        "chip",
    ),
    "causes": (("Load", *BALLAST_SITES), causes_rows, "direct"),
    "switches": (
        ("Site", "Switch", "`steps`", "At power factor 0.85", "`motor_start`", "Its dip"),
        switches_rows,
        "direct",
    ),
    "campaigns": (
        ("Site", "Seed", "Runs", "Failed", "Reclosed a charged step", "Beyond the hardware", "Longest dark"),
        campaigns_rows,
        "direct",
    ),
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
