import csv
import json
import re
from xml.etree import ElementTree

import pytest

from hydroelc import shipped

DRAWINGS = ["single_line.svg", "power_wiring.svg", "control_wiring.svg"]


@pytest.fixture
def panel(cli, tmp_path):
    def run(site="nyamusenyi", more="", change=("", "")):
        path = tmp_path / "site.toml"
        text = shipped.locate("sites", site).read_text(encoding="utf-8").replace(*change)
        path.write_text(f"{text}\n{more}", encoding="utf-8")
        return cli("panel", path, "--out", tmp_path / "panel", "--json")

    return run


def rows_in(folder, **dialect):
    with (folder / "parts.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


@pytest.mark.parametrize(
    ("site", "arrangement"), [("nyamusenyi", "board"), ("nyamusenyi_devices", "devices")]
)
def test_it_writes_three_drawings_and_the_parts(site, arrangement, panel, tmp_path):
    result = json.loads(panel(site).out)
    assert (result["arrangement"], result["files"]) == (
        arrangement,
        [*DRAWINGS, "parts.csv", *["board_parts.csv", "board.net", "switch.net"] * (arrangement == "board")],
    )
    (warning,) = result["warnings"]
    assert warning.startswith("State works.altitude_m")
    for name in DRAWINGS:
        words = " ".join(ElementTree.parse(tmp_path / "panel" / name).getroot().itertext())
        assert site in words
        assert "A qualified person must review it" in words
    header, *rows = rows_in(tmp_path / "panel")
    assert header == ["reference", "part", "quantity", "value", "unit", "rating", "reason", "kind", "role"]
    assert all(len(row) == 9 and int(row[2]) > 0 for row in rows)


@pytest.mark.parametrize(
    "stated", ["", "[board.calibration]\nvoltage_peak_v = [684.0, 679.5, 681.2]\ngenerator_peak_a = 250"]
)
def test_the_listed_parts_give_the_calibration_that_the_firmware_gets(stated, panel, cli, tmp_path):
    given = json.loads(panel(more=stated).out)["calibration"]
    firmware = cli("firmware", tmp_path / "site.toml", "--out", tmp_path / "board", "--json")
    assert given == json.loads(firmware.out)["calibration"]
    value = {row[0]: float(row[3]) for row in rows_in(tmp_path / "panel")[1:] if row[3]}
    leg = "-L2" if stated else ""
    volts = 1.65 * 4e3 * value[f"A1-R10{leg}"] / value[f"A1-R11{leg}"]
    ratio = 1000 / value["TG"] if stated else value["TG"] / 5 * 1000 / value["TG.S"]
    bank = 3.3 / value["A1-R16B1"] * 1000 / value["T11"]
    wanted = [given["voltage_peak_v"][1], given["generator_peak_a"][0], given["bank_peak_a"][0]]
    assert [volts, 1.65 / value["A1-R15G"] * ratio, bank] == pytest.approx(wanted, rel=5e-4)


def test_the_printed_calibration_can_be_copied_into_the_site_file(cli, panel, tmp_path):
    out = cli("panel", "akaki", "--out", tmp_path / "first").out
    table = re.search(r"\[board.calibration\]\n(.+\n)+", out)[0]
    changed = json.loads(panel("akaki", table, ("rating_kw = 7.5", "rating_kw = 9")).out)
    assert changed["calibration"] == json.loads(panel("akaki").out)["calibration"]


def test_a_lag_stated_for_another_circuit_is_a_warning(panel):
    (warning,) = json.loads(panel(more="[board]\ncrossing_lag_us = 0\n[works]\naltitude_m = 0").out)[
        "warnings"
    ]
    assert "needs board.crossing_lag_us = 35" in warning


def test_a_users_text_stays_text(panel, tmp_path):
    names = ["=1+1", "a;=cmd|'/c x'!A1", '$x^2$ <b>&"', "@SUM(1)\r\n+2\x07", "水" * 60, "007"]
    feeders = "".join(f"[[feeder]]\nname = {json.dumps(name)}\n" for name in names)
    assert panel(more=feeders, change=('name = "nyamusenyi"', 'name = "</svg> Río"')).status == 0
    for delimiter in ",;":
        cells = [cell.strip('" ') for row in rows_in(tmp_path / "panel", delimiter=delimiter) for cell in row]
        assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == []
    assert "Breaker, feeder 6: 007" in [row[1] for row in rows_in(tmp_path / "panel")]
    words = " ".join(
        " ".join(ElementTree.parse(tmp_path / "panel/single_line.svg").getroot().itertext()).split()
    )
    assert "</svg> Río" in words
    assert '$x^2$ <b>&"' in words


@pytest.mark.parametrize(
    ("site", "more", "change", "message"),
    [
        ("la_antigua", "", ("380.0", "3300.0"), "gives 1905 V to neutral"),
        ("la_antigua", "", ("380.0", "110.0"), "no stock"),
        ("nyamusenyi", "[board.pins]\nvalve = 3", ("", ""), "GP3 would carry both"),
        ("nyamusenyi", "[board.panel]\nchain_pin = 5", ("", ""), "move board.panel.chain_pin"),
        ("nyamusenyi", "[board.panel]\nbattery_input = 9", ("", ""), "carries another signal; use 12"),
        ("temecha", '[board]\nswitches = "solid state relay"', ("", ""), "cannot chop"),
        ("la_antigua", '[board]\nswitches = "solid_state_relay"', ("", ""), "are for 62 A at most"),
        ("nyamusenyi_devices", "", ("relays.relay_8", "relays.relay_9"), "no such value"),
    ],
)
def test_a_site_that_cannot_be_drawn_is_refused_before_anything_is_written(
    site, more, change, message, panel, tmp_path
):
    status, _, err = panel(site, more, change)
    assert (status, message in err, "site.toml" in err) == (2, True, True), err
    assert not (tmp_path / "panel").exists()


@pytest.mark.parametrize(
    ("site", "wires"),
    [
        (
            "nyamusenyi",
            {"board.panel.chain_pin": 9, "board.panel.battery_input": 12, "board.panel.trip": True},
        ),
        (
            "nyamusenyi_devices",
            {
                "stage.chain": "inputs.input_4_ma",
                "stage.battery": "inputs.input_5_ma",
                "stage.trip": "relays.relay_6",
            },
        ),
    ],
)
def test_the_printed_wires_can_be_copied_into_the_site_file(site, wires, cli, panel, tmp_path):
    assert json.loads(panel(site).out)["wires"] == wires
    drawn = (tmp_path / "panel/control_wiring.svg").read_bytes()
    out = cli("panel", site, "--out", tmp_path / "first").out
    table = re.search(r"\[(board.panel|stage)\]\n(.+\n)+", out)[0]
    stated = panel(site, change=("[stage]\n", table)) if "stage" in table else panel(site, table)
    assert json.loads(stated.out)["wires"] == {}
    assert (tmp_path / "panel/control_wiring.svg").read_bytes() == drawn
