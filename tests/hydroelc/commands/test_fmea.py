"""`hydroelc fmea`, on a few parts. `benchmarks/fmea.py` runs whole sites."""

import csv
import json

import pytest

from harness.bench import result, site_named
from hil.grading import rules
from hydroelc.bench.scenarios import load_scenario
from hydroelc.cli import main

PARTS = ("B7", "b1", "X2")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("fmea")
    parts = [word for part in PARTS for word in ("--part", part)]
    assert main(["fmea", "crossflow_20kw", *parts, "--jobs", "1", "--out", str(out)]) == 0
    return out


@pytest.fixture(scope="module")
def found(folder):
    return json.loads((folder / "result.json").read_text())


def row(found, part, mode, state):
    return next(
        each for each in found["rows"] if (each["part"], each["mode"], each["state"]) == (part, mode, state)
    )


def test_each_mode_is_run_at_four_moments(found):
    assert found["failed"] == 0 and len(found["rows"]) == 2 * 3 * 4
    assert {each["state"] for each in found["rows"]} == {"start", "night", "peak", "stop"}
    assert [each["part"] for each in found["not_modelled"]] == ["X2"] and found["not_modelled"][0]["reason"]


def test_an_open_float_switch_stops_the_supply_and_its_lamp_names_it(found):
    opened = row(found, "B7", "open", "peak")
    assert (opened["village"], opened["cause"], opened["named"]) == ("dark", "safety_chain", True)
    assert opened["sign"] == "X4 shows B7"


def test_x4_keeps_a_contact_that_has_closed_again_and_a_relay_that_fails_has_no_lamp(found):
    assert row(found, "B7", "intermittent", "peak")["sign"] == "X4 shows B7"
    assert row(found, "B1", "intermittent", "peak")["sign"] == "X4 shows a relay whose own lamp is dark"


def test_a_trip_that_is_stuck_shows_nothing_and_is_listed_with_its_test(found, folder):
    assert [(each["part"], each["mode"]) for each in found["unnoticed"]] == [("B7", "stuck"), ("B1", "stuck")]
    assert "Push its float down" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_files_hold_every_row_and_replay_a_broken_rule(found, folder):
    rows = list(csv.DictReader((folder / "rows.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert len(rows) == len(found["rows"]) and (folder / "fault_finding.html").exists()
    site = site_named("crossflow_20kw")
    replayed = result(site, load_scenario(folder / "failure_1.toml", site), panel=True, coasts=False)
    assert replayed["rules_broken"] == ["latch"] and replayed["beyond_hardware"]


def test_a_broken_rule_fails_the_command(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(rules.RULES, "exposure", rules.Rule(lambda *_: "harm", rules.ANY))
    assert (
        main(["fmea", "crossflow_20kw", "--part", "H11", "--jobs", "1", "--json", "--out", str(tmp_path)])
        == 1
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["failed"] == 4 and printed["rows"][0]["village"].startswith("HARMED")


def test_an_unknown_part_is_refused_with_the_site_s_parts(tmp_path, capsys):
    assert main(["fmea", "pump_2kw", "--part", "K99", "--out", str(tmp_path)]) == 2
    assert "has no part 'k99'; it has A1, " in capsys.readouterr().err
