"""The usb link and the one-file install on an emulated Pico. benchmarks/usb.py has the long trials."""

import json
import sys
from contextlib import closing

import pytest
import serial

from harness import boot_rom
from harness.bench import between, result, scenario, site_named
from harness.desk_pico import DeskPico, booted
from hil.links.chip import install
from hil.links.usb.pico import Pico
from hil.setup.firmware_files import board_files
from hil.setup.settings import settings_for
from plant_model.errors import InputError

SITE = "andriantsemboka"
FIRST_GATE = 2
VALVE = 28
OWN_FILES = {"notes.txt": b"mine", "state1.json": b"the counters"}


def installed():
    site = site_named(SITE)
    return board_files(site, settings_for(site, "usb"))


@pytest.fixture(autouse=True)
def emulator(monkeypatch):
    monkeypatch.setattr("hil.links.usb.pico.LONGEST_START_S", 120.0)  # the emulator is slow
    try:
        install.require()
    except InputError as missing:
        pytest.skip(str(missing))


@pytest.fixture
def bench(cli, tmp_path):
    """A short run on a Pico that has files of its own. Whatever happens, no byte of its flash may change."""

    def run(**keys):
        story = tmp_path / "step.toml"
        story.write_text(
            'duration_s = 0.3\nload_pu = 0.9\ngrade = "safe"\n[[event]]\nat_s = 0.1\nload_pu = 0\n'
        )
        with DeskPico(tmp_path, OWN_FILES, **keys) as desk:
            done = cli("bench", SITE, "--scenario", story, "--link", "usb", "--port", desk.port, "--json")
        assert desk.flash == desk.first_flash
        return done, desk.report["driven"]

    return run


def test_a_pico_passes_its_self_test_and_agrees_with_the_board_link(bench, monkeypatch):
    monkeypatch.setitem(sys.modules, "termios", None)  # as on Windows
    monkeypatch.setattr("hil.links.board.link._LEAD_IN_S", 0.1)
    monkeypatch.setattr("hydroelc.bench.job.drive_figures", lambda _: [])
    (status, out, err), driven = bench()
    assert status == 0, err
    assert FIRST_GATE in driven
    assert VALVE not in driven
    usb = json.loads(out)
    board = result(SITE, scenario(0.3, (0.1, {"load_pu": 0}), load_pu=0.9, grade="safe"), "board")
    assert 0.5 < usb["peak_frequency_error_pct"] == pytest.approx(board["peak_frequency_error_pct"], abs=0.1)
    chip = usb["chip"]
    assert (chip["board"], chip["clock_mhz"]) == ("Raspberry Pi Pico with RP2040", 125)
    assert 150 < chip["reaction_us"] < 400  # the emulator itself counts about 165 us to the gate word
    assert chip["gate_error_us"] <= 16  # one tick
    assert 50 < chip["free_heap_kb"] < 100


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"jumper": None},
            "self-test failed: the converter does not see the jumper. On a bare Pico, join GP20 to GP26",
        ),
        ({"mains_pin": 21}, "sees a live plant"),
        ({"unplug_after": 2000}, "the USB cable was unplugged"),
    ],
    ids=["no jumper", "crossings from outside", "unplugged"],
)
def test_what_is_wrong_on_the_desk_is_told_in_one_line_before_an_output_is_driven(bench, keys, message):
    (status, _, err), driven = bench(**keys)
    assert (status, message in err.splitlines()[-1]) == (2, True), err
    assert driven == []


def test_a_firmware_that_sees_neither_a_frequency_nor_the_jumper_is_not_stopped(tmp_path):
    """So it is in a start, and when the fuse of the voltage sensing has blown."""
    with DeskPico(tmp_path, installed(), jumper=None) as desk:
        with pytest.raises(InputError, match=r"does not see the jumper\. It may be wired to a plant"):
            Pico(desk.port)
        with pytest.raises(InputError, match="runs hydroelc"):
            Pico(desk.port)
    assert desk.report["resets"] == 0


def test_a_firmware_on_a_desk_starts_again_after_ctrl_c(tmp_path):
    with DeskPico(tmp_path, installed()) as desk:
        with pytest.raises(KeyboardInterrupt), closing(Pico(desk.port)) as pico:
            pico.power_up({"notes.txt": b"text"})
            pico.start("open('notes.txt')")  # it now waits for the file, and is deaf to Ctrl-C
            raise KeyboardInterrupt
        Pico(desk.port).cable.close()  # which waits for the new start
    assert desk.report["resets"] == 1


class Console:
    """The serial port of a chip that is on a plant. Each read lets the plant run on."""

    in_waiting = 0

    def __init__(self, stage, chip):
        self._stage = stage
        self._chip = chip

    def write(self, data):
        self._chip.emulator.type(data.decode())

    def read(self, _):
        self._chip.run_to(self._stage.time_s + 0.02)
        printed, self._chip.emulator.console = self._chip.emulator.console, ""
        return printed.encode()

    def close(self):
        pass


def test_the_written_uf2_boots_and_regulates_and_the_bench_leaves_that_board_alone(
    cli, tmp_path, monkeypatch
):
    assert cli("firmware", SITE, "--out", tmp_path, "--uf2", install.default_image()).status == 0
    flash = boot_rom.drag((tmp_path / "hydroelc.uf2").read_bytes(), b"old!" * (1 << 19))
    monkeypatch.setattr("hil.links.chip.link._LEAD_IN_S", 0.2)
    with booted(flash, SITE, scenario(9, (0.2, {"load_pu": 0.1}), load_pu=0.9)) as (stage, chip):
        monkeypatch.setattr(serial, "Serial", lambda *_, **__: Console(stage, chip))
        with pytest.raises(InputError, match="COM5: this board sees a live plant"):
            Pico("COM5")
        chip.run_to(stage.time_s + 0.4)
        rows = between(stage.plant.rows(), 0, 9)
        assert "stopped" not in chip.emulator.console
        assert stage.plant.drive["feeders"]
    assert abs(rows["frequency"] - 1).max() < 0.015  # with no controller it would rise by a third
