"""Fills the two tables of the example plants in docs/validation.md."""

import argparse
import re

from harness.measured import ROOT, publish, table
from harness.plants import EXAMPLES, PUBLISHED_KW, with_nothing_stated
from hil.bench import run_scenario
from hil.grading.verdict import judge
from hil.run import Rig
from hil.scenario import Errors
from hil.setup.installation import Installation
from hydroelc.bench.scenarios import load_scenario
from hydroelc.check.finding import ERROR
from hydroelc.check.site import check_site
from hydroelc.site import Site, load_site

PAGE = ROOT / "docs/validation.md"


def measured_rows() -> dict[str, list[str]]:
    """The rows that the page has now."""
    block = PAGE.read_text(encoding="utf-8").partition("measured: proof")[2].partition("<!-- end")[0]
    return {row[1]: row[0][2:-2].split(" | ") for row in re.finditer(r"(?m)^\| `(\w+)`.*", block)}


def steps(site: Installation, model: str = "dq", inertia: float = 1.0) -> str:
    scenario = load_scenario("steps", site).model_copy(update={"errors": Errors(inertia=inertia)})
    result = judge(run_scenario(site, scenario, Rig("direct", model=model)))
    return f"{result['grade']}, {result['peak_frequency_error_pct']:.1f}%" + " TRIPPED" * bool(
        result["trips"]
    )


def proof_row(site: Site) -> list[str]:
    def word(passed: bool) -> str:
        return "passes" if passed else "FAILS"

    estimated = site.changed("generator", inertia_kg_m2=None)
    started = judge(run_scenario(site, load_scenario("start_stop", site), Rig("direct")))
    return [
        f"`{site.name}`",
        word(all(finding.level != ERROR for finding in check_site(site))),
        steps(site),
        steps(site, "waveform"),
        steps(estimated, inertia=0.5),
        steps(estimated, inertia=2.0),
        word(started["passed"]),
    ]


def power_row(name: str) -> list[object]:
    low, middle, high = (each / 1000 for each in with_nothing_stated(load_site(name)).power_range_w)
    published = PUBLISHED_KW[name]
    return [
        f"`{name}`",
        f"{published:g}",
        f"{low:.3g} to {high:.3g}",
        f"{middle:.3g}",
        f"{middle / published - 1:+.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXAMPLE", help="measure only these again")
    arguments = parser.parse_args()
    header: tuple[str, ...] = (
        "Plant",
        "Published, kW",
        "Estimated range, kW",
        "Middle, kW",
        "Error of the middle",
    )
    publish("power", table(header, map(power_row, PUBLISHED_KW)))
    header = (
        *("Example", "`check`", "`steps`", "On the waveform model", "At half the inertia", "At twice"),
        "`start_stop`",
    )
    rows = {name: [f"`{name}`"] for name in EXAMPLES} | measured_rows()
    for name in arguments.names or EXAMPLES:
        rows[name] = proof_row(load_site(name))
        publish("proof", table(header, rows.values()))


if __name__ == "__main__":
    main()
