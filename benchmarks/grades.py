"""The tables of grades in README.md and docs/validation.md, and the README's picture.

    python benchmarks/grades.py [--only chip|links] [--write]

The chip's table needs `hydroelc emulator`, and takes about four minutes.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import SITES
from harness.measured import ROOT, publish, table
from hil.run import Run
from hydroelc.bench.job import run_and_judge
from hydroelc.bench.plots import supply_figure
from hydroelc.bench.scenarios import default_scenario, load_scenario
from hydroelc.site import Site, load_site

CHIP_HEADER = (
    "Site",
    "Plant",
    "Class",
    "Frequency, %",
    "Voltage, %",
    "Share of a PI's peak",
    "`direct`, %",
)
LINKS_HEADER = ("Site", "Link", "Scenario", "Class", "Frequency, %", "Voltage, %", "Over floor", "Over PI")
PICTURED = "nyamusenyi"
PI_PEAKS_BY_S = 10.0  # a second after the last step of `steps`


def swing(figures: dict[str, Any]) -> str:
    return "+{rise_pct:.1f} / -{dip_pct:.1f}".format(**figures)


def graded(result: dict[str, Any]) -> tuple[str, str, str]:
    return (
        result["grade"] + ("" if result["passed"] else " FAILED"),
        swing(result["frequency"]),
        swing(result["voltage"]),
    )


def over(result: dict[str, Any], baseline: dict[str, Any]) -> str:
    return f"{result['peak_frequency_error_pct'] / baseline['peak_frequency_error_pct']:.2f}"


def draw(ours: Run, baseline: Run) -> None:
    figure = supply_figure(ours, "hydroelc", "G3", baseline)
    figure.set_figheight(5)
    figure.savefig(ROOT / "docs/pictures/steps.png", dpi=90, metadata={"Software": None})


def chip_rows(write: bool) -> Iterator[tuple[str, ...]]:
    for site in map(load_site, SITES):
        if default_scenario(site) != "steps":
            continue  # its ballast cannot take a 90% step
        scenario, pictured = load_scenario("steps", site), write and site.name == PICTURED
        trial = scenario if pictured else scenario.model_copy(update={"duration_s": PI_PEAKS_BY_S})
        ours, result = run_and_judge(site, scenario, "chip", "elc")
        theirs, baseline = run_and_judge(site, trial, "chip", "pi")
        if pictured:
            draw(ours, theirs)
        direct = run_and_judge(site, scenario, "direct", "elc")[1]
        machine = f"{site.design_power_w / 1000:.0f} kW {site.generator.type}, `{site.ballast.drive}`"
        yield site.name, machine, *graded(result), over(result, baseline), swing(direct["frequency"])


def link_row(site: Site, link: str, name: str, remark: str = "") -> tuple[str, ...]:
    scenario, ratios = load_scenario(name, site), ("", "")
    result = run_and_judge(site, scenario, link, "elc")[1]
    if name == "steps":
        ratios = (
            f"{result['ratio_to_floor']:.2f}",
            over(result, run_and_judge(site, scenario, link, "pi")[1]),
        )
    return site.name, f"`{link}`{remark}", f"`{name}`", *graded(result), *ratios


def link_rows() -> Iterator[tuple[str, ...]]:
    for site in map(load_site, SITES):
        name = default_scenario(site)
        for link in ("rtu", "tcp") if name == "steps" else ("direct", "rtu", "tcp"):
            yield link_row(site, link, name)
        yield link_row(site.changed("link", stage_feed_forward=False), "rtu", name, ", plain stage")
        yield link_row(site, "direct", "motor_start")


def print_limits() -> None:
    site = load_site("la_antigua")
    _, lost = run_and_judge(site, load_scenario("full_rejection", site), "direct", "elc")
    print(
        f"\nla_antigua, full_rejection: {lost['peak_speed_rpm']:.0f} rpm of {site.max_speed_rpm:.0f}, "
        f"{lost['peak_head_m']:.1f} m of {site.max_head_m:.1f}, trips {lost['trips']}, ends {lost['ending']}"
    )
    site = load_site("temecha")
    _, day = run_and_judge(site, load_scenario("temecha_day", site), "direct", "elc")
    saved = 1 - day["energy"]["water_m3"] / (site.waterway.design_flow_m3s * day["simulated_s"])
    print(f"temecha, temecha_day: {saved:.1%} less water, {day['en50160']}, trips {day['trips']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=("chip", "links"))
    parser.add_argument("--write", action="store_true", help="put the tables and the picture in the manual")
    args = parser.parse_args()
    for name, header, rows in (
        ("chip", CHIP_HEADER, chip_rows(args.write)),
        ("links", LINKS_HEADER, link_rows()),
    ):
        if args.only in (None, name):
            text = table(header, rows)
            if args.write:
                publish(name, text)
    if args.only != "chip":
        print_limits()


if __name__ == "__main__":
    main()
