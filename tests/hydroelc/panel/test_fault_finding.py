"""The table from cause to likely parts, and that the sheet, `status` and the page all use it."""

import re

import pytest

from firmware_py.core.protection import TABLE
from harness.bench import site_named
from hydroelc import shipped
from hydroelc.fmea.sheet import write_sheet
from hydroelc.language import speaking
from hydroelc.panel.fault_finding.codes import BY_CAUSE
from hydroelc.panel.fault_finding.finder import FaultFinder
from hydroelc.panel.fault_finding.leads import Which
from hydroelc.panel.fault_finding.signs import BY_SIGN
from hydroelc.service.status_text import suspect_rows
from hydroelc.service.suspects import Suspects


def view(trip=None, alarms=(), open_banks=(), locked=()):
    banks = {"open": list(open_banks), "shorted": []}
    return {"trip": trip, "alarms": list(alarms), "banks": banks, "feeders": {"locked": list(locked)}}


def test_every_cause_has_its_parts():
    assert list(BY_CAUSE) == [rule.cause for rule in TABLE]


def test_every_part_in_the_tables_is_at_some_site():
    finders = [FaultFinder(site_named(name)) for name in (*shipped.names("sites"), "pump_2kw")]
    which = Which(silent_devices=list(site_named("nyamusenyi_devices").stage.device)[:1])
    for lead in (*BY_CAUSE.values(), *(lead for _, lead in BY_SIGN.values())):
        for pattern in lead.parts:
            alone = lead._replace(parts=(pattern,))
            assert any(finder.suspects(alone, which) for finder in finders), pattern


def test_status_names_the_bank_and_the_feeder_that_the_controller_found():
    suspects = Suspects(site_named("nyamusenyi"))
    named = suspects.of(view("short_circuit", ["bank_open", "clock_unset"], open_banks=[2], locked=[3]), {})
    assert list(named) == ["short_circuit", "bank_open"]
    assert named["bank_open"][:3] == ["F12", "V12", "E12"] and named["short_circuit"][0] == "line 3"
    with speaking("fr"):
        assert suspect_rows({"suspects": named})[0] == ("Pièces probables", "short_circuit: ligne 3, W2")


def test_a_code_that_has_found_a_part_comes_before_one_that_tells_of_the_supply():
    named = Suspects(site_named("nyamusenyi")).of(view("under_frequency", ["no_water", "valve_stuck"]), {})
    assert list(named) == ["valve_stuck", "under_frequency", "no_water"]


def test_what_was_found_is_kept_until_no_trip_or_alarm_stands():
    suspects = Suspects(site_named("nyamusenyi"))
    suspects.of(view(alarms=["ballast_open"], open_banks=[3]), {})
    assert next(iter(suspects.of(view("safety_chain"), {}).values()))[0] == "F13"
    suspects.of(view(), {})
    assert list(suspects.of(view("safety_chain"), {})) == ["safety_chain"]


def test_one_silent_device_is_named_before_the_cable_and_several_after_it():
    site = site_named("nyamusenyi_devices")
    meter, other = site.stage.generator, site.stage.consumers
    silent, answers = {"error": "no reply", "asleep": False}, {"error": "", "asleep": False}

    def first(devices):
        return Suspects(site).of(view("device_lost"), devices)["device_lost"][0]

    assert FaultFinder(site).parts[first({meter: silent, other: answers})].role == "generator_meter"
    assert first({meter: silent, other: silent}) == "Modbus cable"


def test_a_site_that_has_no_panel_still_runs_and_names_nothing():
    site = site_named("nyamusenyi").changed("generator", voltage_v=690)
    assert Suspects(site).of(view("sense_lost"), {}) == {}


@pytest.mark.parametrize("name", ["nyamusenyi", "nyamusenyi_devices"])
def test_the_sheet_names_the_same_parts_as_status(name, tmp_path):
    site = site_named(name).model_copy(update={"name": "a<b>"})
    write_sheet(site, FaultFinder(site), tmp_path / "sheet.html")
    page = (tmp_path / "sheet.html").read_text(encoding="utf-8")
    assert "a&lt;b&gt;" in page
    for cause in ("sense_lost", "bank_open", "battery_low"):
        row = re.search(f"<b>{cause}</b>(.*?)</tr>", page, re.S)[1]
        of_bank_1 = [each.partition(" to ")[0] for each in re.findall("<b>(.*?)</b>", row)]
        assert of_bank_1 == Suspects(site).of(view(cause, open_banks=[1]), {})[cause]
    lamp = re.search(r"<b>33</b>(.*?)</td>", page)[1]
    assert (lamp.count('"long"'), lamp.count("<i>")) == ((0, 0) if site.stage else (3, 3))
