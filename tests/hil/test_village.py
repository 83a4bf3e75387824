"""A village's ordinary day, on the plants that people own. `VILLAGE_LINK=board` runs it on MicroPython."""

import os
from pathlib import Path

import numpy as np
import pytest

from firmware_py.core.signals import RUNNING, STATES, TRIPPED
from harness.bench import between, causes, result, run, scenario, site_named, steps
from harness.core import RELAXED
from hil.grading.verdict import judge
from hil.setup.fixed_capacitors import least_power_factor
from hil.setup.hazards import field_runaway
from hil.setup.settings import settings_for
from hydroelc.bench.scenarios import load_scenario
from hydroelc.check.site import check_site
from tests.board import on_the_bench

CASES = Path(__file__).parent / "village"
LINK = os.environ.get("VILLAGE_LINK", "direct")


def case(name, what, link=LINK, **rig):
    site = site_named(name) if isinstance(name, str) else name
    path = CASES / f"{what}.toml"
    done = run(site, load_scenario(path if path.exists() else what, site), link, **rig)
    return done.rows, judge(done)


def lit_at_the_end(rows):
    return (rows["state"][-1], rows["feeders"][-1]) == (RUNNING, 1) and TRIPPED not in rows["state"]


@pytest.mark.parametrize(
    ("what", "link", "trips"), [("start_without_sensing", "board", 1), ("reset_without_sensing", LINK, 3)]
)
def test_a_start_without_sensing_stays_slow_and_names_the_fuse(what, link, trips):
    _, found = case("nyamusenyi", what, link)
    assert causes(found["trips"]) == ["sense_lost"] * trips
    assert found["peak_speed_rpm"] < 1050 and found["passed"]


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        ("andriantsemboka", "sense_frozen", "sense_implausible"),
        ("andriantsemboka", "avr_low", "excitation_lost"),
        ("nyamusenyi", "ballast_open", "ballast_open"),
        ("akaki", "sense_lost", "sense_lost"),
        ("akaki", "sense_frozen", "sense_implausible"),
        ("akaki", "ballast_open", "ballast_open"),
        ("akaki", "magnetism_lost", "start_failed"),
    ],
)
def test_a_start_that_nothing_holds_stays_under_the_limit_with_a_light_rotor(name, fault, cause):
    keys = {"start": "standstill", "until_settled": True, "errors": {"inertia": 0.7}}
    three_tries_s = 150 if cause == "start_failed" else 1
    found = result(name, scenario(three_tries_s, (0, {"fault": fault}), **keys), LINK, coasts=False)
    assert (causes(found["trips"]), found["failures"]) == ([cause], [])
    assert found["peak_speed_rpm"] < 1.3 * site_named(name).generator.speed_rpm


def test_a_broken_belt_does_not_make_the_valve_hammer_a_long_pipe():
    what = scenario(1, (0.2, {"fault": "belt_broken"}), load_pu=0.8, until_settled=True)
    found = result("nyamusenyi", what, coasts=False)
    assert found["peak_head_m"] < 1.35 * 84 and found["passed"]


@pytest.mark.parametrize(("what", "hertz", "volts"), [("evening_105", 46, 390), ("evening_130", 41, 345)])
def test_an_overload_with_nothing_to_shed_is_a_brown_out(what, hertz, volts):
    """Below the AVR's knee the voltage is f / 0.95, and settles where the load takes what the water gives."""
    rows, found = case("crossflow_20kw", what)
    dim = between(rows, 50, 55)
    assert (50 * dim["frequency"].mean(), 400 * dim["voltage"].mean()) == pytest.approx(
        (hertz, volts), rel=0.02
    )
    assert (found["trips"], causes(found["alarms"]), found["supplied_share"]) == ([], ["brown_out"], 1)


def test_an_overload_that_the_frequency_meter_cannot_follow_does_not_latch():
    what = scenario(8, (1, {"load_pu": 3.2}), (2, {"load_pu": 0.8}), load_pu=0.8, grade="safe")
    done = run("crossflow_20kw", what)
    assert len(done.log.trips) <= 1 and lit_at_the_end(done.rows)


@pytest.mark.parametrize(
    ("name", "opening", "within_s"),
    [
        ("pump_2kw", 0.5, 30),
        ("nyamusenyi", 0.55, 40),
        ("la_antigua", 0.75, 70),
        ("andriantsemboka", 0.55, 40),
    ],
)
def test_a_start_on_part_water_lights_a_small_load(name, opening, within_s):
    rows = run(name, scenario(within_s, load_pu=0.05, start="standstill", opening=opening)).rows
    assert rows["feeders"][-1] and TRIPPED not in rows["state"]


def test_a_long_sag_fails_a_run_whose_limits_were_set_to_allow_it(tmp_path):
    tables = "".join(f"[protection.{cause}]\ndelay_s = 60\n" for cause in RELAXED["brown_out_limits"])
    (tmp_path / "site.toml").write_text((CASES / "regulated_500w.toml").read_text() + tables)
    what = scenario(22, (1, {"load_pu": 2.2}), (14, {"load_pu": 0.8}), load_pu=0.8, grade="safe")
    (failure,) = result(site_named(tmp_path / "site.toml"), what)["failures"]
    assert "stalls or overheats motors" in failure


def test_strict_limits_disconnect_that_overload():
    site = site_named("crossflow_20kw").changed("control", strict_limits=True)
    found = result(site, scenario(18, (1, {"load_pu": 1.05}), load_pu=0.9))
    assert causes(found["trips"]) == ["frequency_drift"]


def test_the_settings_are_relaxed_except_where_the_site_file_says_otherwise(tmp_path):
    usual = settings_for(site_named("crossflow_20kw"))
    assert (usual["brown_out_limits"], usual["retries"]) == (RELAXED["brown_out_limits"], -1)
    assert (usual["inverse_time"], usual["protection"]["overcurrent"]) == (True, [1.1, 30])
    tables = (
        "[control]\nretries = 2\n[protection.overcurrent]\nlimit = 1\n[protection.under_voltage]\ndelay_s = 1"
        "\n[protection.over_voltage]\ndelay_s = 0.1"
    )
    (tmp_path / "site.toml").write_text((CASES / "regulated_500w.toml").read_text() + tables)
    stated = settings_for(site_named(tmp_path / "site.toml"))
    assert (stated["inverse_time"], stated["protection"]["overcurrent"], stated["retries"]) == (
        False,
        [1, 10],
        2,
    )
    assert sorted(stated["brown_out_limits"]) == ["frequency_drift", "under_frequency", "voltage_drift"]
    assert usual["surplus_limits"] == RELAXED["surplus_limits"]
    assert sorted(stated["surplus_limits"]) == ["frequency_drift", "voltage_drift"]
    strict = settings_for(site_named("crossflow_20kw").changed("control", strict_limits=True))
    assert strict["brown_out_limits"] == strict["surplus_limits"] == {}


def test_a_cold_load_is_lit():
    rows, found = case("crossflow_20kw", "cold_load")
    assert lit_at_the_end(rows) and found["ending"] == "regulating"


def test_a_branch_on_the_line_is_retried_with_growing_dead_times():
    rows, found = case("crossflow_20kw", "branch_on_line")
    assert np.diff([trip["at_s"] for trip in found["trips"]]) == pytest.approx([4, 8], abs=0.5)
    assert lit_at_the_end(rows) and found["passed"]


@pytest.mark.parametrize("link", ["direct", "rtu"])
def test_a_feeder_that_was_locked_out_returns_when_its_fault_has_cleared(link):
    what = scenario(45, (0.5, {"fault": "feeder_short"}), (15, {"fault": "none"}), load_pu=0.5)
    rows = run("andriantsemboka", what, link, wired=False).rows
    assert (between(rows, 30, 31)["feeders"][0], rows["feeders"][-1]) == (0b011, 0b111)


@pytest.mark.parametrize(
    ("what", "least_hz"),
    [("valve_shut_at_night", 34), ("valve_opened_late", 48), ("valve_opened_slowly", 48)],
)
def test_with_a_hand_valve_no_water_is_a_normal_stop(what, least_hz):
    rows, found = case("crossflow_20kw", what)
    assert (found["trips"], found["failures"]) == ([], [])
    assert lit_at_the_end(rows) and "no_water" in causes(found["alarms"])
    assert 50 * rows["frequency"][rows["feeders"] != 0].min() > least_hz


def test_a_hand_valve_takes_time_to_open():
    rows, found = case("crossflow_20kw", "start_stop")
    assert between(rows, 5, 5.1)["opening"][0] == pytest.approx(0.5, abs=0.01)
    assert (found["failures"], found["ending"]) == ([], "held by the ballast")


def test_a_board_alone_is_stopped_and_started_by_its_button():
    with on_the_bench("crossflow_20kw", scenario(9, load_pu=0.5)) as (stage, board):

        def press(seconds):
            for pressed, for_s in ((True, seconds), (False, 0.3)):
                board.process.run(f"chip.pressed = {pressed}")
                stage.run_to(stage.time_s + for_s)
            return STATES[board.process.reply.state], board.process.reply.coils >> 7 & 1

        assert press(0.0) == ("running", 1)
        assert press(0.2) == ("stopped", 0)
        assert press(2.1)[0] == "starting"


def test_a_field_at_its_ceiling_is_braked_or_broken():
    rows, found = case("crossflow_20kw", "avr_high")
    assert found["peak_machine_voltage_v"] < 1.5 * 400 and rows["speed"][-1] < 0.8
    rows, found = case("nyamusenyi", "avr_high")
    assert (found["failures"], found["trips"][-1]["cause"]) == ([], "excitation_high")
    assert between(rows, 17, 25)["voltage"].max() < 0.1


@pytest.mark.parametrize("what", ["ballast_open", "two_faults"])
def test_a_runaway_fails_and_the_capacitors_are_dropped(what):
    rows, found = case("akaki", what, coasts=False)
    assert (found["passed"], found["limits_passed"]) == (False, ["speed"])
    assert "generator.max_speed_rpm" in found["failures"][0]
    assert np.count_nonzero(rows["highest_voltage"] > 1.5) / 200 < 0.25  # seconds, at four rows a cycle
    assert found["peak_machine_voltage_v"] < 1.7 * 380 and between(rows, 4.5, 6)["voltage"].max() < 0.2


def test_an_induction_generator_that_loses_ballast_and_voltage_sensing_drops_its_capacitors():
    what = scenario(3, (0.2, {"fault": "ballast_open"}), (0.29, {"fault": "sense_lost"}), load_pu=0.6)
    assert result("temecha", what)["peak_machine_voltage_v"] < 1.4 * 400


def test_a_field_at_its_ceiling_that_cannot_be_seen_is_foretold():
    site = site_named("la_antigua")
    what = scenario(3, (0.2, {"fault": "sense_frozen"}), (0.3, {"fault": "avr_high"}), load_pu=0.9)
    assert result(site, what)["limits_passed"] == ["voltage"]
    assert any("sensing has failed too" in finding.text for finding in check_site(site))
    assert [field_runaway(site).follows(what.faults[start:]) for start in (0, 1)] == [True, False]


def test_fixed_capacitors_run_on_at_a_higher_frequency():
    rows, found = case("pico_induction", "lagging_load")
    assert (found["trips"], found["failures"], found["supplied_share"]) == ([], [], 1)
    assert 52 < 50 * rows["frequency"][-1] < 56


def test_the_least_power_factor_that_check_gives_is_carried_and_a_much_lower_one_is_not():
    site = site_named("pico_induction")
    least = least_power_factor(site)
    assert any(f"carries is {least:.2f}" in finding.text for finding in check_site(site))
    for power_factor, tripped in ((least, False), (least - 0.15, True)):
        what = scenario(18, (0.5, {"load_pu": 0.98, "power_factor": power_factor}), load_pu=0.5)
        assert bool(result(site, what)["trips"]) == tripped


def test_a_mill_that_collapses_the_set_is_retried_and_supply_returns_when_it_is_switched_off():
    rows, found = case("pico_induction", "mill")
    assert TRIPPED not in rows["state"] and found["passed"]
    what = scenario(20, (1, {"motor_pu": 0.2}), (10, {"motor_pu": 0}), load_pu=0.2)
    assert lit_at_the_end(run("pico_induction", what, LINK).rows)


@pytest.mark.parametrize(("motor_pu", "at_s"), [(0.402, 0.905), (0.407, 0.873)])
def test_a_collapse_under_a_large_motor_creates_no_energy_on_c2c(motor_pu, at_s):
    what = scenario(2, (at_s, {"motor_pu": motor_pu}), load_pu=0.318, errors={"inertia": 1.133})
    found = result("pico_induction", what)
    assert causes(found["trips"]) == ["voltage_collapse"]
    assert found["peak_machine_voltage_v"] < 1.3 * 230 and abs(found["energy"]["residual_pct"]) < 2


def test_one_large_bank_on_a_small_alternator_settles_and_check_warns():
    site = site_named(CASES / "regulated_500w.toml")
    assert result(site, steps(), LINK)["passed"]
    assert "hunting" in [finding.topic for finding in check_site(site)]
