"""The controller on the waveform plant. Each part prints the table that docs/validation.md holds.

python benchmarks/waveform.py steps        90% steps beside the dq model; seconds
python benchmarks/waveform.py flicker      Pst at 60 steady loads, half electronic; two minutes
python benchmarks/waveform.py comparator   the comparator's filter, on the hardest waves; one minute
python benchmarks/waveform.py runs         500 seeded runs without a fault; five minutes
python benchmarks/waveform.py chip         the emulated chip, half the load electronic; half a minute
"""

import argparse
import random
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.bench import SITES, run, scenario, site_named
from harness.plants import varied
from harness.waves import village_life, with_reactance
from hil.bench import run_scenario
from hil.grading.verdict import judge
from hil.run import WAVEFORM, Rig
from hil.setup.supply_limits import MOST_FLICKER_PST
from hil.steady_loads import at_steady_loads
from hydroelc.bench.scenarios import load_scenario

_LOADS_PU = np.linspace(0.0, 0.98, 60).round(4).tolist()
_REACTANCES = (0.08, 0.14, 0.2)
_MOST_DIFFERENCE_PCT, _MOST_DC_PCT = 0.5, 1.0
_BANK_ALARMS = {"bank_open", "bank_short", "ballast_open", "ballast_short"}


def _peaks(result: dict) -> tuple[float, float]:
    return result["frequency"]["rise_pct"], result["frequency"]["dip_pct"]


def steps(_: argparse.Namespace) -> bool:
    worst = 0.0
    for name, steps_name in [*((name, "steps") for name in SITES), ("la_antigua", "small_steps")]:
        what = load_scenario(steps_name, site_named(name))
        dq, waves = (judge(run(name, what, model=model)) for model in ("dq", WAVEFORM))
        apart = max(abs(a - b) for a, b in zip(_peaks(dq), _peaks(waves), strict=True))
        worst = max(worst, apart)
        cells = ("+{:.2f} / -{:.2f}%".format(*_peaks(result)) for result in (dq, waves))
        print(
            f"| `{name}` | `{steps_name}` |",
            " | ".join(cells),
            f"| {apart:.2f} |",
            *(each["cause"] for each in waves["trips"]),
        )
    return worst <= _MOST_DIFFERENCE_PCT


def _sweep(label: str, site, loads_pu=_LOADS_PU) -> bool:
    points = at_steady_loads(site, loads_pu, electronic_share=0.5)
    held = [point for point in points if point.flicker_pst is not None]
    worst = max(held, key=lambda point: point.flicker_pst)
    over = sum(point.flicker_pst > MOST_FLICKER_PST for point in held) + len(points) - len(held)
    middle, thd = (
        np.median([point.flicker_pst for point in held]),
        max(point.voltage_thd_pct for point in held),
    )
    print(
        f"| {label} | {middle:.2f} | {worst.flicker_pst:.2f} at {worst.load_pu:.0%} | {over} of "
        f"{len(points)} | {thd:.1f}% |",
        flush=True,
    )
    return not over


def flicker(_: argparse.Namespace) -> bool:
    met = [
        _sweep(f"`{name}`, X'' {reactance}", with_reactance(site_named(name), reactance))
        for name in ("nyamusenyi", "andriantsemboka")
        for reactance in _REACTANCES
    ]
    for banks in (2, 1):
        one_phase = with_reactance(varied("andriantsemboka", ballast={"banks": banks}), 0.2)
        _sweep(f"`andriantsemboka`, X'' 0.2, banks = {banks}", one_phase)
    for drive in ("pwm", "stepped", "burst"):
        _sweep(f"`nyamusenyi`, `{drive}`", varied("nyamusenyi", ballast={"drive": drive}), _LOADS_PU[2::4])
    return all(met)


def _hard_wave(name: str, lag_us: int, load_pu: float) -> tuple[float, int, int]:
    """Pst, false edges and misfires in one second."""
    site = with_reactance(varied(name, ballast={"banks": 1}, board={"crossing_lag_us": lag_us}), 0.2)
    edges: list[int] = []
    done = run_scenario(
        site,
        scenario(1.0, load_pu=load_pu, electronic_share=0.5, power_factor=0.7),
        Rig(model=WAVEFORM),
        lambda stage: edges.append(int(stage.plant.waves["edges"])),
    )
    true_edges = 2 * site.generator.legs * site.generator.frequency_hz * done.rows["frequency"].mean()
    false_edges = max(edges[-1] - edges[0] - round(true_edges) - 1, 0)
    return done.waves.flicker_pst or np.inf, false_edges, done.waves.misfires


def comparator(_: argparse.Namespace) -> bool:
    """One bank on a weak machine, with a lagging load that lets its notch cross zero."""
    for lag_us, hysteresis in ((0, 0.003), (64, 0.02), (200, 0.02), (360, 0.02), (500, 0.02)):
        with patch("hil.setup.comparator.COMPARATOR_HYSTERESIS", hysteresis):
            pst, false_edges, misfires = np.transpose(
                [
                    _hard_wave(name, lag_us, load_pu)
                    for name in ("nyamusenyi", "andriantsemboka")
                    for load_pu in (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.93)
                ]
            )
        cells = f"{false_edges.sum():.0f} | {misfires.sum():.0f} | {np.median(pst):.2f} | {pst.max():.2f}"
        print(f"| {lag_us} | {hysteresis:.1%} | {cells} |", flush=True)
    return True


def _sites() -> dict:
    one_bank = {
        f"{name}, one bank": varied(name, ballast={"banks": 1}) for name in ("nyamusenyi", "andriantsemboka")
    }
    examples = ("crossflow_20kw", "brush_3kw", "home_60hz")
    return {name: site_named(name) for name in (*SITES, *examples)} | one_bank


def runs(args: argparse.Namespace) -> bool:
    sites, trips, alarms, misfires, worst_dc_pct = list(_sites().items()), 0, 0, 0, 0.0
    for number in range(args.first, args.first + args.runs):
        name, site = sites[number % len(sites)]
        if site.generator.has_avr:
            site = with_reactance(site, round(random.Random(f"{args.seed}/{number}").uniform(0.08, 0.2), 3))
        done = run(site, village_life(site, args.seed, number), model=WAVEFORM)
        dc_pct = 100 * done.waves.ballast_direct_current
        false = [cause for _, cause in done.log.alarms if cause in _BANK_ALARMS]
        trips, alarms = trips + bool(done.log.trips), alarms + bool(false)
        misfires, worst_dc_pct = misfires + done.waves.misfires, max(worst_dc_pct, dc_pct)
        if done.log.trips or false or dc_pct >= _MOST_DC_PCT or done.waves.misfires:
            print(
                f"run {number}, {name}:",
                done.log.trips,
                false,
                f"DC {dc_pct:.2f}%,",
                done.waves.misfires,
                "misfires",
                flush=True,
            )
    print(
        f"{args.runs} runs: {trips} tripped, {alarms} had a bank alarm, {misfires} misfires; "
        f"DC in the ballast up to {worst_dc_pct:.2f}%"
    )
    return not trips and not alarms and worst_dc_pct < _MOST_DC_PCT


def chip(_: argparse.Namespace) -> bool:
    what = load_scenario("steps", site_named("nyamusenyi")).model_copy(update={"electronic_share": 0.5})
    for link in ("direct", "board", "chip"):
        done = run("nyamusenyi", what, link, model=WAVEFORM)
        result = judge(done)
        cells = (
            "{grade}: +{rise_pct:.2f} / -{dip_pct:.2f}%".format(**result[each])
            for each in ("frequency", "voltage")
        )
        print(f"| `{link}` |", " | ".join(cells), "|", done.chip or "")
    return bool(result["frequency"]["grade"] == "G3")


def main() -> int:
    parts = {part.__name__: part for part in (steps, flicker, comparator, runs, chip)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the number of the first run")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    return 0 if parts[args.part](args) else 1


if __name__ == "__main__":
    sys.exit(main())
