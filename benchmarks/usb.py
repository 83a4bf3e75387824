"""The usb link and the one-file install, on an emulated Pico. It exits with 1 if a trial fails.

python benchmarks/usb.py [TRIAL ...]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from itertools import product
from pathlib import Path

from firmware_py.board import store
from firmware_py.core.settings import Settings
from harness import boot_rom
from harness.bench import between, scenario, site_named
from harness.desk_pico import DeskPico, booted
from hil.links.chip import install
from hil.links.usb.link import UsbBoard
from hil.links.usb.pico import Pico
from hil.links.usb.self_test import self_test
from hil.setup.firmware_files import board_files
from hil.setup.settings import settings_for
from hil.stage import settling

SITE = "nyamusenyi"
MOST_POINTS_APART = 0.1
# pyserial itself has another module for Windows, so it is loaded first.
WITHOUT_POSIX = (
    "import sys, serial; import harness.no_posix; sys.modules['serial'] = serial; "
    "from hydroelc.cli import main; sys.exit(main())"
)
REBOOT = 'duration_s = 3\nload_pu = 0.5\ngrade = "safe"\n[[event]]\nat_s = 0.1\nfault = "reboot"\n'


def hydroelc(*words):
    command = [sys.executable, "-m", "hydroelc", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def bench(name, *words):
    done = hydroelc("bench", SITE, "--scenario", name, "--json", *words)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def steps(folder):
    """Both links give the same peaks, and no byte of the flash changes."""
    with DeskPico(folder) as desk:
        usb = bench("steps", "--link", "usb", "--port", desk.port)
    board = bench("steps", "--link", "board")
    print(usb["chip"], desk.report, sep="\n")
    for quantity, key in product(("frequency", "voltage"), ("rise_pct", "dip_pct", "steady_pct")):
        print(f"{quantity} {key}: usb {usb[quantity][key]}, board {board[quantity][key]}")
        assert abs(usb[quantity][key] - board[quantity][key]) <= MOST_POINTS_APART
    assert (usb["passed"], usb["grade"]) == (True, board["grade"])
    assert desk.flash == desk.first_flash


def drives(folder):
    """The self-test passes with each kind of gate."""
    three_phase = site_named(SITE)
    sites = {
        "burst": three_phase.changed("ballast", drive="burst"),
        "stepped": three_phase.changed("ballast", drive="stepped"),
        "pwm": site_named("temecha"),
        "split phase, 60 Hz": site_named("home_60hz"),
        "200 MHz": three_phase.changed("board", clock_mhz=200),
    }
    with DeskPico(folder) as desk, closing(Pico(desk.port)) as pico:
        for name, site in sites.items():
            print(name, self_test(pico, board_files(site, settings_for(site, "usb"))), flush=True)


def installed(folder):
    """A board whose own firmware runs keeps its counters through a scenario that resets the controller."""
    site = site_named("akaki")
    station = {"format": 1, "trip": 0, "stopped": True, "counters": [1500, 1000, 500, 0, 900, 890, 880, 0, 0]}
    own = board_files(site, settings_for(site, "usb"))
    own["state1.json"] = store.seal({"format": 1, "serial": 1, "station": station})
    (folder / "reboot.toml").write_text(REBOOT, encoding="utf-8")
    with DeskPico(folder, own) as desk:
        usb = bench(folder / "reboot.toml", "--link", "usb", "--port", desk.port)
    board = bench(folder / "reboot.toml", "--link", "board")
    saved = store.unseal(desk.files["state0.json"])["station"]  # by its firmware, as that stopped
    print(desk.report, saved, sorted(set(desk.files) - set(own)), usb["ending"], sep="\n")
    assert (usb["ending"], usb["trips"]) == (board["ending"], board["trips"])
    assert {name: desk.files[name] for name in own} == own
    assert (saved["stopped"], saved["counters"]) == (True, station["counters"])
    assert desk.report["resets"] == 1


def unplugged(folder):
    """The cable comes out in the middle of a run."""
    with DeskPico(folder, unplug_after=400_000) as desk:
        started_s = time.monotonic()
        done = hydroelc("bench", SITE, "--link", "usb", "--port", desk.port)
    print(f"After {time.monotonic() - started_s:.0f} s, status {done.returncode}: {done.stderr}")
    assert (done.returncode, "Traceback" in done.stderr, "unplugged" in done.stderr) == (2, False, True)
    assert desk.flash == desk.first_flash


def abandoned(folder):
    """A bench is killed in a run. The next one, with POSIX hidden as on Windows, takes the board over."""
    site = site_named(SITE)
    settings = settings_for(site, "usb")
    stage = settling.prepare(site, scenario(1, load_pu=0.5), Settings(settings), controlled=True)
    (folder / "short.toml").write_text('duration_s = 0.2\nload_pu = 0.5\ngrade = "safe"\n', encoding="utf-8")
    with DeskPico(folder) as desk:
        UsbBoard(stage, settings, desk.port)._pico.cable.close()
        words = ["bench", SITE, "--scenario", folder / "short.toml", "--link", "usb", "--port", desk.port]
        subprocess.run([sys.executable, "-c", WITHOUT_POSIX, *words, "--out", folder / "out"], check=True)
    assert desk.flash == desk.first_flash


def uf2(folder):
    """The file is dragged on to a used board, which starts the plant from standstill and takes a step."""
    assert hydroelc("firmware", SITE, "--out", folder, "--uf2", install.default_image()).returncode == 0
    flash = boot_rom.drag((folder / "hydroelc.uf2").read_bytes(), b"old!" * (1 << 19))
    story = scenario(23, (21, {"load_pu": 0.0}), load_pu=0.9, start="standstill")
    with booted(flash, SITE, story) as (stage, chip):
        chip.run_to(story.duration_s)
        rows = stage.plant.rows()
    before, after = between(rows, 20, 21), between(rows, 21, 23)
    errors_pct = [100 * abs(part["frequency"] - 1).max() for part in (before, after)]
    print("Frequency error before and after 90% of the load goes: {:.2f}% and {:.2f}%".format(*errors_pct))
    assert stage.log.alarms == []
    assert before["consumer_power"].min() > 0.85
    assert (errors_pct[0] < 0.5, 1 < errors_pct[1] < 2, stage.log.trips) == (True, True, [])


TRIALS = {trial.__name__: trial for trial in (steps, drives, installed, unplugged, abandoned, uf2)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help=f"{', '.join(TRIALS)}; by default all")
    for name in parser.parse_args().trials or TRIALS:
        print(f"{name}: {TRIALS[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            TRIALS[name](Path(folder))


if __name__ == "__main__":
    main()
