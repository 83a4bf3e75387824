"""Faults in which a controller can cause a runaway or a blackout itself, on plants that are not shipped.

The plants' figures are invented or typical, and the right results are model-labelled.
`CONTROL_LINK=board` runs them on MicroPython, and `CONTROL_LINK=chip` on the emulated Pico.
"""

import os
from pathlib import Path

import pytest

from firmware_py.core.signals import RUNNING, TRIPPED
from harness.bench import between, causes, run, scenario, site_named
from hil.grading.verdict import judge
from hydroelc.bench.scenarios import load_scenario

CASES = Path(__file__).parent / "control"
LINK = os.environ.get("CONTROL_LINK", "direct")


def site_of(name):
    path = CASES / f"{name}.toml"
    return site_named(path if path.exists() else name)


def case(name, what, link=LINK):
    site = site_of(name)
    done = run(site, load_scenario(CASES / f"{what}.toml", site) if isinstance(what, str) else what, link)
    return done.rows, judge(done)


def lit_again(rows):
    return rows["state"][-1] == RUNNING and rows["feeders"][-1] and TRIPPED not in rows["state"]


@pytest.mark.parametrize("name", ["peltric", "akaki", "temecha"])
def test_a_village_that_holds_the_set_stays_on_when_the_thermostat_opens(name):
    rows, found = case(name, "thermostat_at_evening")
    assert rows["speed"].max() < 1.2
    assert (found["failures"], found["supplied_share"], causes(found["alarms"])) == ([], 1, ["bank_open"])


@pytest.mark.parametrize(
    ("name", "what", "cause"),
    [
        ("cross12", "short_on_one_phase", "short_circuit"),
        ("nyamusenyi", "short_on_one_phase", "short_circuit"),
        ("cross12", scenario(12, (2, {"fault": "sense_lost", "for_s": 0.5}), load_pu=0.6), "sense_lost"),
    ],
)
def test_a_fault_that_passes_costs_four_seconds(name, what, cause):
    rows, found = case(name, what)
    assert causes(found["trips"]) == [cause] and rows["speed"].max() < 1.1
    assert lit_again(rows) and between(rows, 7, 40)["feeders"].all()


def test_a_valve_that_only_shuts_does_so_before_a_creeping_speed_costs_the_village():
    what = scenario(7, (0.5, {"fault": "ballast_open"}), load_pu=0.93, errors={"inertia": 0.8}, grade="safe")
    rows, found = case("andriantsemboka_pulleys", what)
    assert rows["speed"].max() < 1.2 and found["failures"] == []


def test_a_sensing_lead_that_is_loose_for_a_tenth_of_a_second_costs_nothing():
    _, found = case("cross12", "sensing_drops_out")
    assert (found["failures"], found["trips"], found["supplied_share"]) == ([], [], 1)


@pytest.mark.parametrize("what", ["noise_and_short", "noise_and_motor", "noise_and_motor_light_rotor"])
def test_a_noisy_line_and_a_hard_load_end_safe_without_a_latch(what):
    rows, found = case("cross12", what)
    assert found["failures"] == [] and TRIPPED not in rows["state"]
    assert rows["speed"].max() < 1.15


def test_noise_behind_a_blown_fuse_is_not_taken_for_a_stopped_machine():
    what = scenario(
        6, (1, {"fault": "sense_lost"}), load_pu=0.0, opening=0.35, errors={"adc_noise_counts": 4}
    )
    rows, found = case("rio60", what, "board")
    assert rows["speed"].max() < 1.05
    assert (rows["state"][-1], causes(found["trips"])[-1]) == (TRIPPED, "sense_lost")


def test_a_meter_that_never_wakes_behind_a_hand_valve_is_named():
    rows, found = case("devices_hand_valve", "fuse_open_at_start", "devices")
    assert rows["speed"].max() < 1.05
    assert (found["failures"], causes(found["trips"])) == ([], ["sense_lost"])


def test_with_both_meters_silent_behind_a_hand_valve_the_ballast_holds_the_set():
    what = scenario(40, (0, {"fault": "meter_bus_cut"}), start="standstill", grade="safe")
    rows, found = case("devices_hand_valve", what, "devices")
    assert rows["speed"].max() < 1.05 and found["failures"] == []


def test_a_drought_latches_nothing_where_no_level_is_measured():
    rows, found = case("cross30s_no_level", "drought")
    assert lit_again(rows) and (found["trips"], found["failures"]) == ([], [])


def test_a_pump_behind_a_valve_that_only_opens_or_shuts_starts():
    rows, found = case("pat15", scenario(50, load_pu=0.4, start="standstill", grade="no_trip"))
    assert lit_again(rows) and (found["failures"], found["alarms"]) == ([], [])


def test_a_set_that_ran_away_is_held_again_when_its_thermostat_has_closed():
    rows, found = case("peltric", "thermostat_closes_again")
    assert lit_again(rows) and between(rows, 41, 60)["speed"].max() < 1.1
    assert found["limits_passed"] == ["speed"]  # nothing can stop its water, but the voltage stays in bounds


@pytest.mark.parametrize("what", ["stop", scenario(40, load_pu=0.4, start="standstill", grade="no_trip")])
def test_a_slow_valve_is_not_a_stuck_one(what):
    _, found = case("cross30s_slow_valve", what)
    assert (found["failures"], found["alarms"]) == ([], [])


def test_a_blocked_rack_draws_air():
    _, found = case("pelton45", "rack_blocks")
    assert (found["failures"], found["cavitated_s"]) == ([], None)


def test_an_induction_set_that_starts_behind_a_blown_fuse_is_held_by_its_current():
    what = scenario(14, (0, {"fault": "sense_lost"}), start="standstill", grade="safe")
    rows, found = case("pump_2kw", what)
    assert rows["speed"].max() < 1.2 and causes(found["trips"]) == ["sense_lost"]


def test_a_ballast_that_has_died_is_looked_at_again_with_little_water():
    what = scenario(9, (0.5, {"fault": "thermostat_open"}), load_pu=0.69, grade="safe")
    rows, found = case("wheel_3kw", what)
    assert rows["speed"].max() < 1.12 and found["failures"] == []


def test_the_ballast_brakes_for_the_highest_phase():
    what = scenario(5, (0.2, {"fault": "avr_high"}), (2, {"fault": "phase_lost"}), load_pu=0.5, grade="safe")
    rows, _ = case("home_60hz", what)
    assert between(rows, 3, 5)["highest_voltage"].max() < 1.5


def test_the_monitoring_relay_gives_the_field_back_after_a_brief_high_voltage():
    what = scenario(45, (0.5, {"fault": "avr_high", "for_s": 0.3}), load_pu=0.5, grade="safe")
    rows, _ = case("nyamusenyi_devices", what, "devices")
    assert rows["highest_voltage"].max() > 1.35 and lit_again(rows)


def test_a_heater_whose_sensor_is_dead_still_regulates():
    dead = {"fault": "sensor_dead", "part": "bank_1"}
    what = scenario(8, (0.5, dead), (2.5, {"load_pu": 0.6}), load_pu=0.9, grade="safe")
    rows = run("pump_2kw", what, panel=True).rows
    assert abs(between(rows, 6, 8)["voltage"] - 1).max() < 0.05


def test_a_weak_turbine_is_let_up_to_the_speed_that_wakes_bought_meters():
    what = scenario(38, (0.5, {"opening": 0.6}), start="standstill", load_pu=0.5, grade="safe")
    assert lit_again(case("nyamusenyi_devices", what, "devices")[0])
