"""Tests the judge: a campaign must catch each planted bug, and the reference must pass the same campaigns.

    python benchmarks/planted_bugs.py [--runs 300] [--seed 1] [--jobs N] [--no-reference] [--write | BUG ...]

A campaign stops at its first catch: a run that fails with the bug, and does not fail without it.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import site_named
from harness.measured import publish, table
from harness.planted_bugs import BUGS, first_catch
from hil.campaign import Case, quick_rig, run_campaign
from hil.spread import spread

MISSED = "MISSED"


def hunt(seed: int, runs: int, name: str) -> Case | None:
    return first_catch(BUGS[name].change, site_named(BUGS[name].site), seed, runs)


def row_of(name: str, case: Case | None) -> tuple[object, ...]:
    caught = (case.number, ", ".join(case.result["rules_broken"])) if case else (MISSED, "")
    return BUGS[name].acts_on, name.replace("_", " "), BUGS[name].site, *caught


def missed_bugs(names: list[str], args: argparse.Namespace) -> int:
    catches = spread(partial(hunt, args.seed, args.runs), names, args.jobs)
    text = table(("Acts on", "Bug", "Site", "Caught in run", "By the rules"), map(row_of, names, catches))
    if args.write:
        publish("planted_bugs", text)
    return text.count(MISSED)


def failures_of_the_reference(sites: list[str], args: argparse.Namespace) -> int:
    rig, total = quick_rig("direct", reference=True), 0
    for name in sites:
        cases = list(run_campaign(site_named(name), rig, args.seed, args.runs, args.jobs))
        failed = [case.number for case in cases if case.failed]
        beyond = sum(case.excused for case in cases)
        print(
            f"The reference at {name}: {args.runs} runs, {beyond} beyond the hardware, failed {failed}",
            flush=True,
        )
        total += len(failed)
    return total


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bugs", nargs="*", metavar="BUG", help="by default all")
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--no-reference", action="store_true")
    parser.add_argument("--write", action="store_true", help="put the table in docs/validation.md")
    args = parser.parse_args()
    if args.write and args.bugs:
        parser.error("--write needs all the bugs")
    if unknown := set(args.bugs) - set(BUGS):
        parser.error(f"no bug is called {min(unknown)}; there are {', '.join(BUGS)}")
    names = args.bugs or list(BUGS)
    wrong = missed_bugs(names, args)
    if not args.no_reference:
        wrong += failures_of_the_reference(sorted({BUGS[name].site for name in names}), args)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
