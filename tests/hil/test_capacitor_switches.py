"""Contactors on the capacitor steps, on the bench: lit, never reclosed, and seldom worked."""

import numpy as np
import pytest
from pytest import approx

from harness.bench import between, result, run, scenario, site_named
from hil.grading.verdict import judge
from hydroelc.bench.scenarios import load_scenario
from hydroelc.check.capacitor_switch import largest_motor_kw, motor_dip
from hydroelc.panel.design import panel_of

OFF_AND_ON = scenario(
    12, (1, {"load_pu": 0.0}), (4, {"load_pu": 0.9}), load_pu=0.9, power_factor=0.85, grade="safe"
)


def with_contactors(name="temecha", discharge_s=28.0):
    return site_named(name).changed(
        "generator", capacitor_switch="contactor", capacitor_discharge_s=discharge_s
    )


@pytest.mark.parametrize(
    "rig", [{}, {"reference": True}, {"link": "rtu", "wired": False}, {"link": "board"}], ids=str
)
def test_a_lagging_load_that_returns_at_once_recloses_no_step(rig):
    done = run(with_contactors(), OFF_AND_ON, **rig)
    assert max(done.closed_on_charge) == 0
    assert done.rows["capacitor_steps"][0] > 32 > done.rows["capacitor_steps"][-1]


def test_with_too_few_steps_one_feeder_goes_and_the_rest_stay_lit():
    done = run(with_contactors(), OFF_AND_ON)
    assert (done.log.trips, done.rows["feeders"].min()) == ([], 0b011)


def test_quick_discharge_carries_that_load():
    done = run(with_contactors(discharge_s=1.0), OFF_AND_ON)
    assert judge(done)["passed"] and done.rows["feeders"].min() == 0b111
    assert np.abs(between(done.rows, 10, 12)["frequency"] - 1).max() < 0.01


@pytest.mark.parametrize("untrue", [{"capacitor_thyristors": True}, {"capacitor_discharge_s": 1.0}])
def test_a_controller_that_is_wrong_about_its_switches_fails_by_reclosing_alone(untrue):
    assert result(with_contactors(), OFF_AND_ON, tuning=untrue)["rules_broken"] == ["reclosing"]


@pytest.mark.parametrize("discharge_s", [1.0, 28.0])
def test_after_a_reboot_the_village_is_lit_again_with_no_reclosing(discharge_s):
    what = scenario(4, (1, {"fault": "reboot"}), load_pu=0.6, until_settled=True)
    found = result(with_contactors(discharge_s=discharge_s), what)
    assert found["rules_broken"] == []
    assert found["ending"] == "regulating"
    assert discharge_s < found["longest_dark_s"] < 1.3 * discharge_s + 25


def test_a_restless_load_soon_stops_working_the_contactors():
    flips = [(2.0 * n, {"load_pu": 0.45 + 0.1 * (n % 2)}) for n in range(1, 70)]
    done = run(with_contactors("akaki", 0.5), scenario(140, *flips, load_pu=0.45, power_factor=0.85))
    early, late = between(done.rows, 0, 20), between(done.rows, 100, 140)
    assert np.count_nonzero(np.diff(early["capacitor_steps"])) >= 8
    assert np.ptp(late["capacitor_steps"]) == 0
    assert np.abs(late["frequency"] - 1).max() < 0.05


@pytest.mark.parametrize("switch", ["contactor", "thyristor"])
@pytest.mark.parametrize("name", ["akaki", "temecha"])
def test_check_predicts_a_motors_dip_and_its_largest_motor_starts(name, switch):
    site = site_named(name).changed("generator", capacitor_switch=switch)
    found = result(site, load_scenario("motor_start", site))
    assert found["trips"] == []
    assert 100 * motor_dip(site, switch) == approx(found["voltage"]["dip_pct"], abs=2)
    largest = scenario(2, (0.5, {"motor_kw": largest_motor_kw(site, switch)}), load_pu=0.4)
    assert 14 < result(site, largest)["voltage"]["dip_pct"] < 21


@pytest.mark.parametrize("discharge_s", [0.5, 1.0, 10.0])
def test_the_listed_resistors_discharge_each_step_in_the_stated_time(discharge_s):
    parts = panel_of(with_contactors(discharge_s=discharge_s)).parts
    for step in range(1, 7):
        time_constant_s = parts[f"R2{step}"].value * 1e-6 * parts[f"C2{step}"].value
        assert 0.8 * discharge_s < time_constant_s * np.log(10) < discharge_s / 1.09
        assert parts[f"K2{step}"].kind == "contactor"


def test_thyristors_block_twice_the_peak_behind_a_quick_fuse_and_no_moving_contact():
    parts = panel_of(site_named("temecha")).parts
    assert parts["K26"].kind == "thyristors"
    assert float(parts["K26"].rating.split(", ")[1].removesuffix(" V")) > 2 * 1.5 * 400 * (2 / 3) ** 0.5
    assert "gR" in parts["F26"].rating and "gR" not in parts["F20"].rating
    assert "solid-state" in parts["KA13"].rating and "solid-state" not in parts["KA0"].rating
