import numpy as np
import pytest

from harness.bench import site_named
from harness.plants import after, inject, running, settled, varied, with_turbine
from hil.faults import lacks_for
from plant_model.dynamics.faults import EFFECTS

SITE = varied("nyamusenyi", ballast={"drive": "pwm"})
RATING = 42_000 / SITE.design_power_w


@pytest.mark.parametrize(
    ("faults", "share"),
    [
        (["ballast_open"], 0),
        (["thermostat_open"], 0),
        (["ballast_short"], 1),
        (["bank_open"], 0.4 * 2 / 3),
        (["bank_open", "bank_open"], 0.4 / 3),
        (["bank_short"], (1 + 0.4 * 2) / 3),
    ],
)
def test_ballast_faults_leave_the_power_of_the_banks_that_conduct(faults, share):
    plant = running(SITE, 0.0, ballast=0.4 * RATING, held=True)
    for fault in faults:
        inject(plant, fault)
    assert settled(plant, 4)["ballast_power"] == pytest.approx(share * RATING, abs=0.002)


def test_a_broken_belt_lets_the_runner_run_away_and_the_generator_stop():
    plant = running(SITE)
    inject(plant, "belt_broken")
    assert settled(plant, 10)["speed"] < 0.1
    assert 1.8 < plant.state["runner_speed"] < 1.9


def test_a_stuck_valve_stays_while_the_deflector_still_works():
    plant = running(SITE)
    inject(plant, "valve_stuck")
    plant.drive["valve"], plant.drive["deflector"] = 0, 1
    assert settled(plant, 1)["opening"] == 1
    assert plant.state["drive_torque"] == 0


def test_a_blocked_rack_loses_head_as_the_square_of_its_velocity_in_a_pipe_without_a_vent():
    plant = running(SITE.changed("penstock", air_vent=False), held=True)
    inject(plant, "rack_blocked")
    row = settled(plant, 20)
    clean = SITE.net_head_m(row["flow"] * 0.0736) / SITE.design_head_m
    assert clean - row["head"] == pytest.approx(0.005 * (5**2 - 1) * row["flow"] ** 2, rel=0.01)


@pytest.mark.parametrize("vented", [True, False])
def test_a_vent_keeps_a_high_head_s_pipe_from_a_vacuum(vented):
    site = with_turbine("pelton").changed("waterway", gross_head_m=160).changed("penstock", length_m=400)
    plant = running(site.changed("penstock", air_vent=vented), held=True)
    inject(plant, "rack_blocked")
    after(plant, 25)
    assert (plant.state["cavitated_s"] < 0) == vented


def test_a_vented_pipe_drains_until_the_turbine_takes_what_the_forebay_pushes_through_the_rack():
    site = with_turbine("pelton").changed("penstock", length_m=85, diameter_m=0.16, friction_factor=0.001)
    plant = running(site, held=True)
    inject(plant, "rack_blocked")
    row = settled(plant, 250)
    through_rack = (site.forebay_depth_m / site.design_head_m / (0.005 * (5**2 - 1))) ** 0.5
    assert (row["flow"], row["level"]) == pytest.approx((through_rack, 1.0), abs=0.005)
    assert row["head"] == pytest.approx(through_rack**2, abs=0.005)  # a jet's flow is the root of its head
    plant.repair()
    rows = after(plant, 200)
    assert rows[-1]["head"] == pytest.approx(1.0, abs=0.005)
    assert rows["head"].max() < 1.05
    assert plant.state["cavitated_s"] < 0


def test_a_slipping_belt_passes_its_grip_and_the_runner_speeds_up_to_match():
    plant = running(SITE, held=True)
    after(plant, 1)
    full = plant.state["drive_torque"]
    inject(plant, "belt_slip")
    after(plant, 5)
    assert plant.state["drive_torque"] == pytest.approx(0.7 * full, rel=0.002)
    assert 1.2 < plant.state["runner_speed"] < 1.4  # a Pelton's torque falls from 1 to 0 between 1 and 1.85
    plant.drive["valve"] = 0.5
    after(plant, 30)
    assert plant.state["runner_speed"] == 1
    assert plant.state["drive_torque"] < 0.6 * full


def test_a_slack_belt_holds_a_small_torque_as_a_sound_one_does():
    slack, sound = (running(SITE, 0.4, valve=0.45) for _ in range(2))
    inject(slack, "belt_slip")
    assert np.array_equal(after(slack, 1)["speed"], after(sound, 1)["speed"])


def test_a_heater_that_fails_on_one_phase_leaves_its_other_phases():
    plant = running(SITE, 0.0, ballast=0.4 * RATING, held=True)
    inject(plant, "bank_open", bank=2, phase=3)
    inject(plant, "bank_short", bank=3, phase=1)
    after(plant, 0.1)
    shares = plant.state["heater_conductance"][:3] / (RATING / 3)
    assert shares == pytest.approx(np.array([[0.4, 0.4, 0.4], [0.4, 0.4, 0], [1, 0.4, 0.4]]))
    least, most = plant.ballast_range()
    assert least.tolist() == [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
    assert most.tolist() == [[1, 1, 1], [1, 1, 0], [1, 1, 1]]


def test_a_short_is_fed_only_while_its_own_feeder_is_closed():
    plant = running(SITE, 0.3, held=True)
    inject(plant, "feeder_short", feeder=1, phase=2)
    for feeders, shorted in ((0b011, True), (0b110, False)):
        plant.drive["feeders"] = feeders
        after(plant, 0.2)
        plant.advance()
        currents = plant.half_cycle["current"]
        assert (currents[1] > 5 * max(currents[0], currents[2])) == shorted


def test_a_lost_capacitor_raises_the_frequency_and_unbalances_the_phases():
    plant = running(site_named("temecha"))
    inject(plant, "capacitor_lost")
    assert settled(plant, 5)["frequency"] > 1.015
    assert plant.half_cycle["voltage"].max() > 1.005 * plant.half_cycle["voltage"].min()


def test_lost_magnetism_shows_only_when_it_next_has_to_build_up():
    plant = running(site_named("akaki"), 0.0, held=True)
    inject(plant, "magnetism_lost")
    assert settled(plant, 1)["voltage"] > 0.9
    for excitation in (0, 1):
        plant.drive["excitation"] = excitation
        assert settled(plant, 8)["voltage"] < 0.001


@pytest.mark.parametrize("fault", EFFECTS)
def test_every_fault_can_be_repaired(fault):
    site = site_named("temecha") if lacks_for(fault, SITE) else SITE
    plant, sound = (running(site, 0.6, ballast=0.4, held=True) for _ in range(2))
    inject(plant, fault)
    after(plant, 0.3)
    plant.repair()
    for each in (plant, sound):
        each.drive["valve"] = 0.9
        after(each, 15)
    for field in ("voltage", "current", "head", "drive_torque"):
        assert abs(plant.state[field]) == pytest.approx(abs(sound.state[field]), abs=0.003)
