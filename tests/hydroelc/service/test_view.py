import pytest

from firmware_py.core.protection import TABLE
from harness.bench import SITES, scenario, site_named
from hydroelc import shipped
from hydroelc.language import meanings
from hydroelc.service import status_text, view
from tests.attended import Attended


def stage_of(site):
    plant = Attended(site, scenario(9, load_pu=0.4)).new_loop(regulates=False).run_to(0.3)
    return plant.seen


@pytest.mark.parametrize("name", SITES)
def test_readings_are_in_the_units_of_the_site_file_and_meters_get_volts_to_neutral(name):
    site = site_named(name)
    shown, generator = view.view_of(stage_of(site), site), site.generator
    values = view.stage_values(shown, generator.phases)
    assert shown["readings"]["voltage_v"] == pytest.approx(generator.voltage_v, rel=0.02)
    assert values.phase_voltage_v == pytest.approx(generator.voltage_v / generator.phases**0.5, rel=0.02)
    assert values.frequency_hz == pytest.approx(generator.frequency_hz, rel=0.01)
    assert values.consumer_w == pytest.approx(0.4 * site.design_power_w, rel=0.05)


def test_a_sensor_that_is_not_fitted_gives_no_value():
    site = site_named("akaki")
    readings = view.view_of(stage_of(site), site.changed("board", sensors=["tank"]))["readings"]
    assert (readings["opening"], readings["forebay_level"]) == (None, None)
    assert readings["tank_c"] > 0


def test_a_newer_boards_states_and_causes_are_shown_as_they_come():
    site = site_named("akaki")
    shown = view.view_of(stage_of(site) | {"standing": (9, len(TABLE) + 1)}, site)
    assert (shown["state"], meanings.explained(shown["trip"])) == ("unknown", f"cause_{len(TABLE) + 1}")


def test_a_board_tells_of_its_last_reset_and_another_stage_does_not():
    site = site_named("akaki")
    stage = stage_of(site)
    assert view.view_of(stage, site)["board"] is None
    registers = {"uptime_s": 7380, "boots": 12, "reset_cause": 1, "crossings_lost": 0b110, "scan_repairs": 0}
    board = view.view_of(stage | {"board": registers}, site)["board"]
    assert status_text.board_rows(board) == [
        ("Board", "running for 2 h 3 min; start number 12"),
        ("", "the last reset: the watchdog: the firmware had hung"),
        ("", "no zero crossings from phases: 2, 3"),
    ]


def test_the_manual_names_every_alarm_of_the_service():
    manual = (shipped.CONFIGS.parent / "docs/install/service.md").read_text()
    assert [word for word in meanings.SERVICE_ALARMS if f"| `{word}` |" not in manual] == []


def test_each_phase_is_shown_in_volts_amps_and_kilowatts():
    site = site_named("nyamusenyi")
    shown = view.view_of(stage_of(site), site)
    volts, watts = 415 / 3**0.5, site.design_power_w / 3
    expected = {"voltage_v": volts, "generator_a": watts / volts, "consumer_kw": 0.4 * watts / 1000}
    assert shown["phases"] == [pytest.approx(expected, rel=0.08)] * 3
