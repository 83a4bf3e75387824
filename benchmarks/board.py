"""The firmware's timing on an emulated RP2040: the table in docs/validation.md.

    python benchmarks/board.py [--uf2 FILE] [--write]

It needs `hydroelc emulator`, and takes about two minutes. The grades are in grades.py.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from firmware_py.board import store
from firmware_py.core.settings import Settings
from harness.bench import scenario
from harness.measured import publish, table
from hil.links.chip.link import Chip
from hil.scenario import Scenario
from hil.setup.board_table import BoardTable
from hil.setup.settings import settings_for
from hil.stage import settling
from hydroelc.site import Site, load_site

HEADER = (
    *("Case", "Peak, %", "Interrupt to gate word, us", "Missed half cycles", "Steps a second"),
    *("Longest gap in protection, ms", "Slowest reply, ms", "Free heap, kB"),
)
STEP_EVERY_S = 0.3
# Large counters make each save two pages long, so that one in seven must erase.
OLD_PLANT = {"format": 1, "trip": 0, "stopped": False, "counters": [500_000_000] * 9}
OLD_STATE = {"state1.json": store.seal({"format": 1, "serial": 1, "station": OLD_PLANT})}


def steps(moments: int, **keys: object) -> Scenario:
    """90% off and on again, at this many moments spread over a half cycle of 50 Hz."""
    times_s = [0.1 + STEP_EVERY_S * n + 0.01 * (n // 2) / moments for n in range(2 * moments)]
    events = [(at_s, {"load_pu": 0.9 * (n % 2)}) for n, at_s in enumerate(times_s)]
    return scenario(times_s[-1] + STEP_EVERY_S, *events, load_pu=0.9, **keys)


def cases() -> Iterator[tuple[str, Site, Scenario]]:
    site, small = load_site("nyamusenyi"), load_site("andriantsemboka")
    yield "nyamusenyi, steps at 10 moments", site, steps(10)
    yield (
        "the same at 200 MHz, one moment",
        site.model_copy(update={"board": BoardTable(clock_mhz=200)}),
        steps(1),
    )
    yield "unequal phases, one at its limit", site, steps(1, phase_shares=(3, 1, 1))
    yield "`burst`", site.changed("ballast", drive="burst"), steps(2)
    yield "`stepped`", site.changed("ballast", drive="stepped"), steps(1)
    yield "temecha: induction, `pwm`", load_site("temecha"), steps(2)
    yield "andriantsemboka: one phase, 5 moments", small, steps(5)
    yield "home_60hz: split phase", load_site("home_60hz"), steps(1)
    commands = [(2.2 + 0.7 * n, {"command": ("stop", "start")[n % 2]}) for n in range(10)]
    at_rest = scenario(9.5, *commands, load_pu=0.5, start="standstill", opening=0.0)
    yield (
        "at rest, 60 Hz, ten saves, one erasing",
        small.changed("generator", frequency_hz=60.0, speed_rpm=1800.0),
        at_rest,
    )


def measure(site: Site, story: Scenario, uf2: Path | None) -> tuple[object, ...]:
    settings, settled = settings_for(site, "chip"), story.start == "settled"
    stage = settling.prepare(site, story, Settings(settings), controlled=True)
    with closing(Chip(stage, settings, settled, uf2, {} if settled else OLD_STATE)) as chip:
        if settled:
            chip.lead_in()
        settling.begin(stage, story)
        assert chip.master
        chip.run_to(story.duration_s - 0.5)
        before, start_s = chip.master.live["sample"], stage.time_s
        chip.run_to(story.duration_s)
        rate = (chip.master.live["sample"] - before) / (stage.time_s - start_s)
        figures = chip.figures()
    missed = f"{figures['missed_half_cycles']}"
    missed += f", and {figures['missed_in_flash_writes']} in saves" * bool(figures["missed_in_flash_writes"])
    reply = f"{figures['reply_ms']:.0f}" + f", {figures['lost_replies']} lost" * bool(figures["lost_replies"])
    peak = f"{100 * np.abs(stage.plant.rows()['frequency'] - 1).max():.2f}" if settled else ""
    gap = round(figures["protection_gap_ms"])
    return peak, figures["reaction_us"], missed, round(rate), gap, reply, figures["free_heap_kb"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--uf2", type=Path, metavar="FILE")
    parser.add_argument("--write", action="store_true", help="put the table in the manual")
    args = parser.parse_args()
    text = table(HEADER, ((name, *measure(site, story, args.uf2)) for name, site, story in cases()))
    if args.write:
        publish("timing", text)


if __name__ == "__main__":
    main()
