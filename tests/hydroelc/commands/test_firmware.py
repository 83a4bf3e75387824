import json
import re
from pathlib import Path

import pytest

from firmware_py.board import store
from harness.bench import SITES
from hil.setup.board_table import BoardTable, Calibration, Pins
from hydroelc import shipped

PICO_PINS = {f"GP{gpio}" for gpio in (*range(23), 26, 27, 28)}
STATED = '[control]\nretries = "unlimited"\n[board]\ncrossing_lag_us = 350\npins.button = 5\n'


@pytest.fixture
def firmware(cli, tmp_path):
    def run(board_tables="", site="nyamusenyi"):
        path = tmp_path / "site.toml"
        path.write_text(shipped.locate("sites", site).read_text() + "\n" + board_tables, encoding="utf-8")
        return cli("firmware", path, "--out", tmp_path / "board", "--json")

    return run


@pytest.mark.parametrize("name", SITES)
def test_every_shipped_site_fits_a_pico(name, firmware, tmp_path):
    result = json.loads(firmware(site=name).out)
    assert set(result["pins"]) <= PICO_PINS
    written = {path.relative_to(tmp_path / "board").as_posix() for path in (tmp_path / "board").rglob("*.*")}
    assert written == set(result["files"]) >= {"main.py", "settings.json", "firmware_py/board/chip.mpy"}
    assert not [file for file in written if "host" in file]


def test_it_says_what_to_wire_and_how_to_copy(cli, tmp_path):
    status, out, _ = cli("firmware", "andriantsemboka", "--out", tmp_path / "my board")
    assert status == 0
    assert re.search(r"GP21 +crossing, L1", out)
    assert "voltage_peak_v = [650.54]" in out  # 2 x 230 V x the root of 2
    assert "my board' && mpremote cp -r firmware_py settings.json main.py : + reset" in out


def test_the_site_file_reaches_the_board(firmware, tmp_path):
    tables = """
        [link]
        baud = 19200
        unit = 7
        [protection.ballast_hot]
        limit = 80
        [board]
        sensors = "Tank"
        pins.valve = 9
        calibration.voltage_peak_v = 600
    """
    assert firmware(tables).status == firmware(tables).status == 0
    content = store.unseal((tmp_path / "board/settings.json").read_bytes())
    wiring = content["wiring"]
    assert (wiring["baud"], wiring["unit"], wiring["pins"]["valve"], *wiring["sensors"]) == (
        19200,
        7,
        9,
        "tank",
    )
    assert wiring["gains"][3] * 2048 * 415 / 3**0.5 == pytest.approx(600)
    assert content["core"]["protection"]["ballast_hot"][0] == 80


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            "[board.pins]\nvalve = 3",
            "GP3 would carry both gate of bank 2, L1 and valve; move board.pins.valve",
        ),
        ("banks = 4", "GP13 would carry both gate of bank 4, L3 and deflector"),
        ("[board.pins]\nrelays = 29", "would put relays' clock on GP30"),
        ("[board.pins]\ngates = 2", "board.pins.gates needs 3 pins"),
        ("[board.pins]\nvalve = 29", "share one PWM output"),
        ("[board]\nclock_mhz = 175", "cannot make; use 174 or 176"),
        ('[board.pins]\nbutton = "no"', 'or "none"'),
        ('[control]\nretries = "many"', 'or "unlimited"'),
        ("[control]\nretries = 11", "less than or equal to 10"),
        ("[board.pins]\nadc = 5", "board.pins.adc = 5"),
        ("[board.pins]\ngates = [true, 6, 10]", "board.pins.gates[1]"),
        ("[board.pins]\nvalv = 5", "did you mean valve?"),
        ("[board.calibration]\nvoltage_peak_v = 240", "voltage_peak_v = 240 should be 542.2 to"),
        ("[board.calibration]\ngenerator_peak_a = 100", "clips before protection acts"),
        ("[board.calibration]\nbank_peak_a = [100, 100]", "has 2 numbers; give one, or 3"),
        ("[board.calibration]\nconsumer_peak_a = nan", "consumer_peak_a"),
        ("[board.calibration]\nlevel_v = [1, 1]", "should differ"),
        ("[board.calibration]\nlevel_v = [4, 20]", "board.calibration.level_v[1] = 4"),
        (
            'banks = 4\n[board]\nsensors = ["head"]\npins.deflector = 24',
            "head needs the input that bank 4 has",
        ),
    ],
)
def test_wiring_that_cannot_work_is_refused_before_anything_is_written(tables, message, firmware, tmp_path):
    status, _, err = firmware(tables)
    assert (status, message in err, "site.toml" in err) == (2, True, True), err
    assert not (tmp_path / "board").exists()


def test_a_pin_that_a_pico_keeps_inside_gives_a_warning(firmware):
    assert json.loads(firmware(STATED).out)["warnings"] == []
    (warning,) = json.loads(firmware(f"{STATED}pins.valve = 25").out)["warnings"]
    assert warning.startswith("GP25 carries valve, but a Pico")


def test_a_clock_over_the_data_sheets_133_mhz_gives_a_warning(firmware):
    assert json.loads(firmware(f"{STATED}clock_mhz = 133").out)["warnings"] == []
    (warning,) = json.loads(firmware(f"{STATED}clock_mhz = 200").out)["warnings"]
    assert warning.startswith("board.clock_mhz = 200 is over")


def test_each_default_that_has_changed_gives_a_warning_until_it_is_stated(firmware, tmp_path):
    def stored():
        content = store.unseal((tmp_path / "board/settings.json").read_bytes())
        wiring = content["wiring"]
        return wiring["crossing_lag_us"], content["core"]["retries"], wiring["pins"].get("button")

    keys = [warning.split()[0] for warning in json.loads(firmware().out)["warnings"]]
    assert keys == ["board.crossing_lag_us", "control.retries", "board.pins.button"]
    by_default = stored()
    assert (json.loads(firmware(STATED).out)["warnings"], stored()) == ([], by_default)
    as_first_release = '[control]\nretries = 3\n[board]\ncrossing_lag_us = 0\npins.button = "None"'
    assert (json.loads(firmware(as_first_release).out)["warnings"], stored()) == ([], (0, 3, None))


def test_the_sources_of_an_earlier_set_are_removed(firmware, tmp_path):
    (tmp_path / "board/firmware_py/core").mkdir(parents=True)
    (tmp_path / "board/main.py").write_text('"""hydroelc: runs at power-up."""')
    (tmp_path / "board/firmware_py/core/station.py").touch()
    assert firmware().status == 0
    assert [path.name for path in (tmp_path / "board").rglob("*.py")] == ["main.py"]


@pytest.mark.parametrize("name", ["main.py", "settings.json", "firmware_py"])
def test_it_writes_over_nothing_but_its_own(name, cli, tmp_path):
    (tmp_path / name).write_text("mine")
    status, _, err = cli("firmware", "akaki", "--out", tmp_path)
    assert (status, [path.read_text() for path in tmp_path.iterdir()]) == (2, ["mine"])
    assert "choose another folder" in err


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[3] / "docs/reference/site-file.md").read_text(encoding="utf-8")
    keys = {*BoardTable.model_fields, *Pins.model_fields, *Calibration.model_fields} - {"pins", "calibration"}
    assert not [key for key in keys if f"`{key}`" not in manual]
