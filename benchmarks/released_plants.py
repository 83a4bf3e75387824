"""The pairs of `released.py` that regulate a plant. Each side is its own version's command, in real time.

The power stage is `hydroelc plant`: that version's core and registers as a board has them, or a bare stage.
"""

import json
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from firmware_py.core.protection import ALARM, TABLE
from firmware_py.core.registers import CONTROL
from firmware_py.host.modbus.line import Line
from firmware_py.host.modbus.opening import master_for
from harness.bench import result as bench_result
from harness.bench import scenario
from harness.changes import with_old_values_kept
from harness.releases import CHECKOUT, RELEASED, Version
from harness.servers import HOST, PATIENCE_S, eventually, free_port
from hil.setup.firmware_files import board_files
from hydroelc.site import load_site
from hydroelc.site.changed_defaults import design_output_note

STEPS = """
duration_s = 9
load_pu = 0.9
grade = "safe"
event = [{ at_s = 3, load_pu = 0.2 }, { at_s = 6, load_pu = 0.9 }]
"""
MOST_ERROR_PCT = 7.0  # of frequency: the stricter of class G3's two limits for a load step
LEAST_SHARE = 0.5  # of the periods, in which the Pi must regulate; a busy computer gives some to the board
COMPILING_S = 600
CONTROLLERS = {"bare stage": "none", "board": "elc", "devices": "elc"}


@contextmanager
def running(version: Version, log: Path, *words: object) -> Iterator[subprocess.Popen[bytes]]:
    with (
        log.open("wb") as file,
        version.start("-m", "hydroelc", *words, stdout=subprocess.PIPE, stderr=file) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(COMPILING_S)  # a plant grades its run as it ends
            finally:
                process.kill()


class Pair(ExitStack):
    """One version's Pi on another's power stage, with one site file."""

    def __init__(self, pi: Version, stage: Version, site: Path, folder: Path) -> None:
        super().__init__()
        self.pi, self._stage, self._site, self._folder = pi, stage, site, folder
        self.address = HOST, free_port()
        self._link = "--tcp", "{}:{}".format(*self.address)

    def serve(self, *words: object) -> subprocess.Popen[bytes]:
        log = self._folder / "plant.log"
        plant = self.enter_context(running(self._stage, log, "plant", self._site, *self._link, *words))
        eventually(lambda: "Serving" in log.read_text() or plant.poll() is not None, COMPILING_S)
        assert plant.poll() is None, log.read_text()
        return plant

    def run(self, *words: object) -> subprocess.Popen[bytes]:
        words = ("run", self._site, *self._link, "--state", self._folder / "state", *words)
        return self.enter_context(running(self.pi, self._folder / "run.log", *words))

    def verdict_of(self, plant: subprocess.Popen[bytes]) -> dict[str, Any]:
        """Grading may have to compile more of the model."""
        with suppress(subprocess.TimeoutExpired, ValueError):
            return json.loads(plant.communicate(timeout=COMPILING_S)[0])
        raise RuntimeError("the plant gave no verdict: " + (self._folder / "plant.log").read_text())

    def status(self) -> tuple[int, dict[str, Any]]:
        done = self.pi.run("-m", "hydroelc", "status", "--json", "--state", self._folder / "state")
        return done.returncode, json.loads(done.stdout or '{"running": false}')

    def until(self, condition: Callable[[dict[str, Any]], Any]) -> tuple[int, dict[str, Any]]:
        def met() -> tuple[int, dict[str, Any]] | None:
            time.sleep(0.5)
            code, status = self.status()
            return (code, status) if status["running"] and condition(status) else None

        return eventually(met)


def _regulated(result: dict[str, Any]) -> tuple[bool, str]:
    peak_pct, trips = result["peak_frequency_error_pct"], [trip["cause"] for trip in result["trips"]]
    return peak_pct < MOST_ERROR_PCT and not trips, f"{result['grade']}, peak {peak_pct:.1f}%, trips {trips}"


def _with_efficiency_stated(site: Path, folder: Path) -> Path:
    """The step that docs/install/upgrade.md gives for a Pi that stays on 0.1."""
    (line,) = re.findall(r"efficiency = [\d.]+", design_output_note(load_site(site)) or "")
    (folder / site.name).write_text(site.read_text().replace("[turbine]\n", f"[turbine]\n{line}\n"))
    return folder / site.name


def load_steps(
    pi: Version,
    stage: Version,
    kind: str,
    site: Path,
    folder: Path,
    stated: bool = False,
    watches: bool = False,
) -> tuple[bool, str]:
    """With `watches` the Pi is expected to raise `wrong_site`, and to leave the plant to the board."""
    (folder / "steps.toml").write_text(STEPS)
    with Pair(pi, stage, _with_efficiency_stated(site, folder) if stated else site, folder) as pair:
        plant = pair.serve(
            "--controller", CONTROLLERS[kind], "--scenario", folder / "steps.toml", "--wait", "--json"
        )
        pair.run()
        code, status = pair.until(lambda status: status["link"]["up"])
        result = pair.verdict_of(plant)
        timing = pair.status()[1]["loop"]["timing"]
    passed, figures = _regulated(result)
    share = timing["periods_regulated"] * timing["period_ms"] / 1000 / (result["simulated_s"] + 1)
    alarmed = "wrong_site" in status["alarms"]
    as_expected = alarmed and share == 0 if watches else not alarmed and code == 0 and share >= LEAST_SHARE
    return passed and as_expected, f"{figures}, the Pi regulated {share:.0%}{', wrong_site' * alarmed}"


def upgrade_in_place(release: Version, kind: str, site: Path, folder: Path) -> tuple[bool, str]:
    """The release's service is ended, and today's starts with the same file and state folder."""

    def regulates(status: dict[str, Any]) -> bool:
        return (status["state"], status["regulator"]) == ("running", "pi")

    with Pair(release, release, site, folder) as pair:
        plant = pair.serve("--controller", CONTROLLERS[kind], "--wait", "--json")
        service = pair.run()
        pair.until(regulates)
        service.terminate()
        service.wait(PATIENCE_S)
        pair.pi = CHECKOUT
        pair.run()
        code, status = pair.until(regulates)
        plant.terminate()
        result = pair.verdict_of(plant)
    passed, figures = _regulated(result)
    return passed and code == 0 and not status["differences"], figures


def newest_trip(pi: Version, site: Path, folder: Path) -> tuple[bool, str]:
    """A released Pi must show a trip that it does not know, fetch its record, and pass on a command."""
    code = max(code for code, rule in enumerate(TABLE, 1) if rule.action != ALARM)
    with Pair(pi, CHECKOUT, site, folder) as pair:
        pair.serve()
        pair.run("--supervise")
        pair.until(lambda status: status["state"] == "running")
        with master_for(pair.address, Line(115_200), PATIENCE_S) as master:
            master.write(1, CONTROL.address_of("trip"), [code])
        _, status = pair.until(lambda status: status["trips"] and status["trips"][-1]["record"])
        stopped = pi.run("-m", "hydroelc", "control", "stop", "--state", folder / "state")
    cause = status["trips"][-1]["cause"]
    known = cause in (TABLE[code - 1].cause, f"cause_{code}")
    return known and not (stopped.returncode or status["loop"]["restarts"]), f"code {code} shows as {cause}"


def stored_settings(release: Version, site: Path, folder: Path) -> tuple[bool, str]:
    """Today's modules under real MicroPython, with the settings.json that the release wrote."""
    release.output("-m", "hydroelc", "firmware", site, "--out", folder)
    stored = {"settings.json": (folder / "settings.json").read_bytes()}
    steps = scenario(4, (1, {"load_pu": 0.2}), (2.5, {"load_pu": 0.9}), load_pu=0.9)
    with patch("hil.links.board.link.board_files", lambda *given: board_files(*given) | stored):
        return _regulated(
            bench_result(with_old_values_kept(load_site(site), release.name), steps, link="board")
        )


def trials(release: Version, sites: list[Path]) -> Iterator[tuple[str, Callable[[Path], tuple[bool, str]]]]:
    old, first = release.name, release.name == "0.1"
    for site in sites:
        for kind in ("bare stage", "board"):
            yield f"today's Pi, {old} {kind}, {site.name}", partial(load_steps, CHECKOUT, release, kind, site)
            title = f"{old} Pi, today's {kind}, {site.name}{' with its efficiency stated' * first}"
            yield title, partial(load_steps, release, CHECKOUT, kind, site, stated=first)
        if first:
            watching = partial(load_steps, release, CHECKOUT, "board", site, watches=True)
            yield f"{old} Pi, today's board, {site.name} unchanged", watching
        yield f"today's firmware, {old} settings.json, {site.name}", partial(stored_settings, release, site)
    for kind in ("bare stage", "board"):
        yield f"{old} Pi upgraded in place, {old} {kind}", partial(upgrade_in_place, release, kind, sites[-1])
    yield f"{old} Pi, today's board with its newest trip", partial(newest_trip, release, sites[0])
    for site in (RELEASED / old).glob("*_devices.toml"):
        yield f"today's Pi, {old} devices", partial(load_steps, CHECKOUT, release, "devices", site)
        yield f"{old} Pi, today's devices", partial(load_steps, release, CHECKOUT, "devices", site)
