"""DPsim, the whole plant and the closed loop side by side; a second start; a run ten times as long.

    python benchmarks/speed.py

Speeds are simulated seconds for a second of CPU time. A ratio to DPsim is the median of nine pairs of runs.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory
from typing import Any

import dpsimpy

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.peer import Peer
from harness import plants
from harness.bench import SITES, scenario, site_named
from hil.bench import run_scenario

ROOT = Path(__file__).resolve().parents[1]
_ROUNDS = 3
_PAIRS = 9
_PEER_S, _PLANT_S, _LOOP_S, _SHORT_RUN_S = 10.0, 200.0, 30.0, 100.0
_PLANT_OVER_PEER, _LOOP_OVER_PEER, _LONGEST_START_S = 10.0, 4.0, 1.5
_SLACK = 1.2  # on the tenfold time and on the trace's size

# The real command, ended as soon as the plant has taken its first steps.
_START = """
import json, os, sys, time
from hydroelc.cli import main
from plant_model.dynamics import kernel

def first_steps(*arguments, advance=kernel.advance):
    advance(*arguments)
    figures = {"at": time.time(), "cpu_s": time.process_time(), "compiled": len(advance.stats.cache_misses)}
    print(json.dumps(figures), file=sys.__stdout__, flush=True)
    os._exit(0)

kernel.advance = first_steps
main(["bench", "nyamusenyi"])
"""
_RUN = """
import json, re, sys, time
from hil.bench import run_scenario
from harness.bench import scenario
from harness.bench import site_named

seconds, marks = float(sys.argv[1]), []
mark = lambda _: marks.append(time.process_time())
steady = scenario(seconds, load_pu=0.5)
run = run_scenario(site_named("nyamusenyi"), steady, watcher=mark, watch_every_s=seconds)
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps({"cpu_s": marks[-1] - marks[0], "peak": peak, "trace": run.rows.nbytes}))
"""


def peer_speed() -> float:
    peer = Peer(site_named("nyamusenyi"), 1.0)
    peer.add_resistor(1.0)
    simulation = peer.simulation(100e-6, _PEER_S)
    started = time.process_time()
    simulation.run()
    return _PEER_S / (time.process_time() - started)


def plant_speed(name: str) -> float:
    plant = plants.running(site_named(name))
    plant.run_to(0.1)
    plant.reserve_trace(_PLANT_S)
    started = time.process_time()
    plant.run_to(0.1 + _PLANT_S)
    return _PLANT_S / (time.process_time() - started)


def loop_speed(name: str) -> float:
    steps = scenario(_LOOP_S, (2, {"load_pu": 0.6}), (_LOOP_S / 2, {"load_pu": 0.8}), load_pu=0.8)
    marks: list[float] = []
    run_scenario(
        site_named(name), steps, watcher=lambda _: marks.append(time.process_time()), watch_every_s=_LOOP_S
    )
    return _LOOP_S / (marks[-1] - marks[0])


def _child(program: str, *words: object, **environment: str) -> dict[str, Any]:
    command = [sys.executable, "-c", program, *map(str, words)]
    started = time.time()
    output = subprocess.check_output(
        command, cwd=ROOT, env=os.environ | environment, stderr=subprocess.DEVNULL
    )
    figures: dict[str, Any] = json.loads(output)
    return figures | {"wall_s": figures.get("at", time.time()) - started}


def side_by_side() -> dict[str, bool]:
    """A shared machine's speed drifts, so each run is compared with a run of DPsim just before it."""
    peers = []
    plants_over_peer: dict[str, list[float]] = {name: [] for name in SITES}
    loops_over_peer: dict[str, list[float]] = {name: [] for name in SITES}
    with TemporaryDirectory() as logs:
        dpsimpy.Logger.set_log_dir(logs)
        for name in SITES * _PAIRS:
            peers.append(peer_speed())
            loops_over_peer[name].append(loop_speed(name) / peers[-1])
            plants_over_peer[name].append(plant_speed(name) / peers[-1])
    plant = {name: median(ratios) for name, ratios in plants_over_peer.items()}
    loop = {name: median(ratios) for name, ratios in loops_over_peer.items()}
    print(f"DPsim's generator and resistor at 100 us: {min(peers):.0f} to {max(peers):.0f}")
    print(f"{'times DPsim':16} {'whole plant':>12} {'closed loop':>12}")
    for name in SITES:
        print(f"{name:16} {plant[name]:12.1f} {loop[name]:12.1f}")
    return {
        f"every plant at {_PLANT_OVER_PEER:g} times DPsim": min(plant.values()) >= _PLANT_OVER_PEER,
        f"every closed loop at {_LOOP_OVER_PEER:g} times DPsim": min(loop.values()) >= _LOOP_OVER_PEER,
    }


def starts() -> dict[str, bool]:
    with TemporaryDirectory() as cache:
        installed = {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        _child(_START, **installed)  # leaves the bytecode that an install would
        first, *later = (_child(_START, NUMBA_CACHE_DIR=cache, **installed) for _ in range(1 + _ROUNDS))
    second = min(later, key=lambda each: each["wall_s"])
    for name, start in (("First", first), ("Second", second)):
        print(f"{name} start: stepping after {start['wall_s']:.2f} s, {start['cpu_s']:.2f} s of it CPU")
    return {
        "a second start compiles nothing": first["compiled"] and not any(each["compiled"] for each in later),
        f"a second start steps within {_LONGEST_START_S} s": second["wall_s"] <= _LONGEST_START_S,
    }


def tenfold() -> dict[str, bool]:
    # A shared machine's speed drifts, so ten short runs stand around each long one.
    lengths = ([1] * 5 + [10] + [1] * 5) * _ROUNDS
    runs = [(length, _child(_RUN, length * _SHORT_RUN_S)) for length in lengths]
    short, long = (
        {
            key: fmean(run[key] for length, run in runs if length == wanted)
            for key in ("cpu_s", "peak", "trace")
        }
        for wanted in (1, 10)
    )
    ratio = long["cpu_s"] / short["cpu_s"]
    memory_mb, trace_mb = ((long[key] - short[key]) / 1e6 for key in ("peak", "trace"))
    print(
        f"Ten times as long: {ratio:.1f} x the time, {memory_mb:.1f} MB more for {trace_mb:.1f} MB of trace"
    )
    return {
        "time in proportion to length": ratio <= 10 * _SLACK,
        "no more memory than the trace": memory_mb <= trace_mb * _SLACK,
    }


def main() -> int:
    targets = side_by_side() | starts() | tenfold()
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED':7}{target}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    raise SystemExit(main())
