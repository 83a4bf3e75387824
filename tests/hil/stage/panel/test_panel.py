"""The panel between controller and plant. Times and limits come from the parts list and the drawings."""

import pytest

from firmware_py.core.signals import TRIPPED
from harness.bench import between, causes, result, run, scenario, site_named
from hil.grading.verdict import judge
from hil.setup.panel.description import describe_panel
from plant_model.errors import InputError

BOTH = [("nyamusenyi", "direct"), ("nyamusenyi_devices", "devices")]


def opened(finished):
    return [each.part for each in finished.operations]


def fails(part, how="part_open", **keys):
    return {"fault": how, "part": part, **keys}


@pytest.mark.parametrize(("name", "link"), BOTH)
def test_releasing_the_emergency_stop_starts_nothing_until_the_reset(name, link):
    story = scenario(22, (0.5, fails("S0", for_s=1.5)), (6, {"command": "reset"}), load_pu=0.3)
    finished = run(name, story, link, panel=True)
    waiting = between(finished.rows, 0.7, 6)
    assert opened(finished) == ["S0"]
    assert not waiting["feeders"].any() and (waiting["state"] == TRIPPED).all()
    assert waiting["opening"][-1] < waiting["opening"][0] - 0.3
    assert "safety_chain" in [cause for _, cause in finished.log.trips + finished.log.alarms]
    assert finished.rows["opening"][-1] > waiting["opening"][-1] + 0.1


def test_a_chain_that_opens_while_a_stop_is_on_its_way_to_the_pi_is_no_latch():
    story = scenario(1.5, (0.5, fails("S0", for_s=0.15)), (0.5, {"command": "stop"}), load_pu=0.5)
    finished = run("nyamusenyi_devices", story, "devices", panel=True)
    assert opened(finished) == ["S0"] and not (finished.rows["state"] == TRIPPED).any()


def test_a_stop_drops_the_trip_valve_and_a_start_opens_it_by_hand():
    closing_s = describe_panel(site_named("crossflow_20kw")).valve.closing_s
    story = scenario(8, (0.5, {"command": "stop"}), (4, {"command": "start"}), load_pu=0.5)
    rows = run("crossflow_20kw", story, panel=True).rows
    assert rows["time_s"][rows["opening"] < 0.01][0] == pytest.approx(0.5 + closing_s, abs=0.15)
    assert rows["opening"][-1] > 0.2
    assert run("crossflow_20kw", story).rows["opening"].min() > 0.99


@pytest.mark.parametrize("reference", [False, True])
def test_the_overspeed_trip_sees_a_broken_belt_whoever_controls(reference):
    story = scenario(4, (0.5, {"fault": "belt_broken"}), load_pu=0.5)
    finished = run("crossflow_20kw", story, panel=True, reference=reference)
    assert opened(finished) == ["B1"] and finished.rows["opening"][-1] < 0.01


def test_the_reference_of_a_run_gets_the_same_panel():
    finished = run("nyamusenyi", scenario(2, (0.5, {"fault": "earth_leak"}), load_pu=0.5), panel=True)
    assert opened(finished) == opened(finished.reference()) == ["B8"]
    assert finished.operations[0].at_s == pytest.approx(1.0, abs=0.06)


def test_a_dry_tank_opens_the_float_switch_before_it_is_hot():
    finished = run("nyamusenyi", scenario(1, (0.5, {"fault": "ballast_hot"}), load_pu=0.2), panel=True)
    assert opened(finished) == ["B7"]


def test_a_short_opens_its_own_feeder_s_breaker_and_not_q1():
    story = scenario(3, (0.5, {"fault": "feeder_short", "feeder": 2}), load_pu=0.5)
    finished = run("nyamusenyi", story, panel=True)
    assert opened(finished) == ["Q32"] and not finished.rows["feeders"][-1] & 0b010
    assert judge(finished)["panel"][0]["cause"] == "breaker_opened"


def test_q1_takes_all_load_off_and_shuts_the_water():
    rows = run("nyamusenyi", scenario(2, (0.5, fails("Q1")), load_pu=0.5), panel=True).rows
    late = between(rows, 0.7, 2)
    assert late["generator_power"].max() < 0.01 and late["opening"][-1] < late["opening"][0] - 0.1


@pytest.mark.parametrize(("name", "link"), BOTH)
def test_the_line_contactor_opens_a_welded_feeder_on_a_stop(name, link):
    story = scenario(2, (0.2, fails("K31", "part_closed")), (0.5, {"command": "stop"}), load_pu=0.5)
    assert not between(run(name, story, link, panel=True).rows, 1, 2)["feeders"].any()


def test_a_feeder_closes_as_late_as_its_contactor():
    story = scenario(1.5, (0.2, fails("KA0", for_s=0.8)), load_pu=0.5)
    rows = between(run("nyamusenyi", story, panel=True).rows, 0.5, 1.5)
    loads = [rung.load for rung in describe_panel(site_named("nyamusenyi")).rungs if rung.load]
    coil = next(load for load in loads if load.name == "K31")
    assert rows["time_s"][rows["feeders"] & 1 == 1][0] == pytest.approx(1.01 + coil.pick_up_s, abs=0.025)


def test_the_charger_hides_a_dead_battery_and_aux_keeps_the_ballast_on_without_either():
    story = scenario(2, (0.2, {"fault": "battery_flat"}), (1, fails("F2")), load_pu=0.5)
    rows = run("nyamusenyi", story, panel=True).rows
    assert between(rows, 0, 1)["feeders"].all()
    assert not between(rows, 1.2, 2)["feeders"].any() and between(rows, 1.2, 1.3)["ballast_power"].min() > 0.8


def test_a_battery_that_is_not_charged_raises_its_alarm():
    story = scenario(32, (0, fails("G2")), (0, {"fault": "battery_drained"}), load_pu=0.5)
    assert causes(result("crossflow_20kw", story, panel=True)["alarms"]) == ["battery_low"]


def test_the_over_voltage_relay_drops_the_chain_when_the_board_reads_too_low():
    story = scenario(18, (0.5, fails("voltage", "sensor_low")), load_pu=0.1)
    finished = run("pump_2kw", story, panel=True)
    rows = finished.rows
    assert opened(finished) == ["B3"] and rows["opening"][-1] < 0.9
    assert between(rows, 5, 15)["feeders"].all() and between(rows, 5, 15)["voltage"].min() > 1.15
    assert not rows["feeders"][-1]


def test_the_board_s_own_firmware_reads_the_chain():
    found = result("nyamusenyi", scenario(1, (0.3, fails("B2")), load_pu=0.5), "board", panel=True)
    assert causes(found["trips"]) == ["chain_opened", "safety_chain"]


def test_what_needs_the_panel_or_cannot_have_it_is_refused():
    with pytest.raises(InputError, match="add --panel"):
        run("nyamusenyi", scenario(1, (0.3, fails("B2"))))
    with pytest.raises(InputError, match="--panel needs --link direct"):
        run("nyamusenyi", scenario(1), "chip", panel=True)
    with pytest.raises(InputError, match="part = K99 is no place for part_open at this site; use G3 or"):
        scenario(1, (0.3, fails("K99"))).check_against(site_named("nyamusenyi"), "file")
    with pytest.raises(ValueError, match="needs part"):
        scenario(1, (0.3, {"fault": "part_open"}))
