import numpy as np
import pytest

from firmware_py.core.protection import code_of
from firmware_py.core.signals import RUNNING, STARTING, STOPPED, TRIPPED
from harness.bench import SITES, between, scenario, site_named
from hil.grading import safety
from hil.grading.supply import rank
from hil.scenario import ScenarioEvent
from tests.attended import Attended

STEP_AT_S = 2.0
WATER_SAVERS = ("akaki", "nyamusenyi", "temecha")


def regulating(site="akaki", what=None, **options):
    plant = Attended(site, what or scenario(60, load_pu=0.5), **options).new_loop().run_to(1.5)
    assert plant.seen["regulator"] == "pi"
    return plant


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("rejection", [True, False])
def test_killing_the_loop_at_a_load_step_leaves_the_supply_within_g2(site, rejection):
    gates_govern = site == "la_antigua"
    low = 0.7 if gates_govern else 0.0
    first, second = (0.9, low) if rejection else (low, 0.9)
    plant = regulating(site, scenario(9, (STEP_AT_S, {"load_pu": second}), load_pu=first))
    plant.run_to(STEP_AT_S - 0.015)
    plant.stage.run_to(STEP_AT_S + 0.3)
    plant.new_loop().run_to(9)
    assert rank(plant.grades()["grade"]) >= rank("G2")
    assert (plant.stage.log.trips, plant.alarms) == ([], ["link_lost"])
    assert plant.seen["regulator"] == "pi"
    assert not plant.seen["status"]["alarms"]


def test_a_stage_without_feed_forward_holds_g2_too():
    site = site_named("nyamusenyi").changed("link", stage_feed_forward=False)
    plant = regulating(site, scenario(8, (STEP_AT_S, {"load_pu": 0.0}), load_pu=0.9))
    plant.run_to(STEP_AT_S - 0.015).stage.run_to(8)
    assert rank(plant.grades()["grade"]) >= rank("G2")


@pytest.mark.parametrize(
    ("site", "save_water"), [*((site, None) for site in SITES), *((site, True) for site in WATER_SAVERS)]
)
def test_control_leaves_and_returns_without_a_bump(site, save_water):
    plant = regulating(site_named(site).changed("control", save_water=save_water))
    plant.stage.run_to(2.5)
    plant.new_loop().run_to(5)
    rows = between(plant.rows, 1, 5)
    assert plant.seen["regulator"] == "pi"
    # Half of G3's steady band for frequency, and no relay or capacitor moves.
    assert np.ptp(rows["frequency"]) < (0.004 if save_water else 0.0025)  # a governed valve wanders
    assert np.ptp(rows["feeders"]) == np.ptp(rows["capacitor_steps"]) == 0


def test_a_thawed_loop_takes_up_the_plant_as_it_now_is():
    plant = regulating("nyamusenyi", scenario(30, (2, {"opening": 0.7, "over_s": 3}), load_pu=0.3))
    plant.stage.run_to(12)
    plant.run_to(15)
    assert plant.seen["regulator"] == "pi"
    assert np.abs(between(plant.rows, 12, 15)["frequency"] - 1).max() < 0.0025


def test_a_new_loop_that_finds_an_old_command_keeps_the_village_on():
    plant = regulating()
    plant.wire.bank.write_holding(0, [10_000, 4000])
    plant.new_loop().run_for(2)
    assert plant.seen["regulator"] == "pi"
    assert plant.rows["feeders"].min() == plant.rows["feeders"].max() > 0


def test_one_lost_frame_passes_without_a_handover():
    plant = regulating()
    plant.wire.lost = 1
    plant.run_for(0.5)
    plant.wire.before_write = lambda: setattr(plant.wire, "lost", 1)
    plant.run_for(0.5)
    assert (plant.wire.lost, plant.alarms) == (0, [])


def test_leaving_hands_back_without_an_alarm():
    plant = regulating()
    plant.loop.leave()
    plant.run_for(0.02)
    assert plant.loop.has_left
    assert plant.stage.station.master_timeout_s == 0
    plant.stage.run_to(3)
    assert plant.alarms == []
    assert plant.grades()["grade"] == "G3"


def test_a_supervisor_writes_nothing_but_commands():
    plant = Attended("akaki", scenario(60, load_pu=0.5)).new_loop(regulates=False).run_to(2)
    assert (plant.seen["regulator"], plant.wire.writes) == ("board", [])
    assert plant.command("stop") == "done"
    plant.loop.leave()
    plant.run_for(1)
    assert plant.wire.writes == [(100, [2])]


def test_a_board_set_for_another_plant_is_only_watched():
    plant = Attended("akaki", scenario(60, load_pu=0.5)).new_loop({"frequency_hz": 60.0}).run_to(12)
    assert (plant.seen["differences"], plant.wire.writes) == (["50 Hz, not 60"], [])


def test_a_slow_line_is_left_to_the_board():
    plant = Attended("akaki", scenario(60, load_pu=0.5)).new_loop()
    plant.wire.extra_s = 0.04
    plant.run_to(6)
    assert (plant.seen["slow"], plant.wire.writes) == (True, [])
    plant.wire.extra_s = 0.0
    plant.run_for(1)
    assert (plant.seen["slow"], plant.seen["regulator"]) == (False, "pi")


def test_a_lost_link_shows_nothing_old_and_a_waiting_command_lapses():
    plant = regulating()
    plant.stage.link_up = False
    assert plant.command("stop") == "unanswered"
    assert plant.seen is None
    plant.stage.link_up = True
    plant.run_for(1.5)
    assert (plant.seen["standing"], plant.seen["regulator"]) == ((RUNNING, 0), "pi")


def test_a_stage_that_stops_measuring_counts_as_down():
    plant = regulating()
    frozen = plant.wire.bank.read_input(0, 22)
    plant.wire.bank.read_input = lambda address, count: frozen[:count] if not address else [0] * count
    plant.run_for(0.1)
    written = len(plant.wire.writes)
    plant.run_for(1.5)
    assert (plant.seen, len(plant.wire.writes)) == (None, written)
    assert "sample counter has stopped" in plant.loop.report()["error"]


@pytest.mark.parametrize("bare", [False, True])
def test_a_trip_is_recorded_and_stays_until_a_reset_and_a_start(bare):
    plant = regulating("akaki", scenario(90, (2, {"fault": "sense_lost"}), load_pu=0.3), bare=bare).run_to(9)
    tripped = (TRIPPED, code_of("sense_lost"))
    assert plant.seen["standing"] == tripped
    assert safety.exposure_s(plant.rows) <= 0.25
    (record,) = plant.loop.slow_registers.records
    assert record == {"cause": tripped[1], "words": list(plant.stage.station.recorder.record)}

    plant.stage.run_to(10)
    plant.stage.apply(ScenarioEvent(at_s=0, fault="none"))
    plant.new_loop(held=plant.loop.report()["held"]).run_to(20)
    assert plant.seen["standing"] == tripped
    assert not between(plant.rows, 3, 20)["feeders"].any()
    assert [plant.command(each) for each in ("start", "reset", "start")] == ["refused", "done", "done"]
    plant.run_to(70)
    assert (plant.seen["standing"], plant.seen["regulator"]) == ((RUNNING, 0), "pi")
    assert safety.ending(plant.site, plant.rows) == safety.REGULATING


def test_link_lost_clears_when_the_loop_returns_to_a_stopped_plant():
    plant = regulating()
    plant.stage.run_to(2)
    plant.stage.apply(ScenarioEvent(at_s=0, command="stop"))
    plant.new_loop().run_for(1.5)
    assert (plant.alarms, plant.seen["status"]["alarms"]) == (["link_lost"], 0)


@pytest.mark.parametrize("site", ["akaki", "temecha"])
def test_the_host_alone_takes_up_a_running_bare_stage_and_regulates_it(site):
    plant = regulating(site, scenario(8, (2, {"load_pu": 0.0}), load_pu=0.9), bare=True).run_to(8)
    assert plant.seen["bare"]
    assert np.ptp(between(plant.rows, 0, 2)["frequency"]) < 0.0025
    assert plant.grades()["grade"] == "G3"


def test_the_host_alone_starts_a_bare_stage_and_stops_it_before_leaving():
    plant = Attended("akaki", scenario(90, load_pu=0.5, start="standstill"), bare=True).new_loop().run_to(1)
    assert plant.seen["standing"] == (STARTING, 0)
    plant.run_to(30)
    assert safety.ending(plant.site, plant.rows) == safety.REGULATING
    plant.loop.leave()
    plant.run_to(90)
    assert plant.loop.has_left
    plant.stage.run_to(plant.stage.time_s + 3)
    assert safety.ending(plant.site, plant.rows) in (safety.SHUTTING_DOWN, safety.SHUT_DOWN)
    assert plant.rows["speed"].max() < 1.1
    assert plant.loop.report()["held"] == {"trip": 0, "stopped": False}


def test_a_bare_stage_that_was_stopped_stays_stopped():
    plant = regulating(bare=True)
    assert plant.command("stop") == "done"
    plant.run_for(0.1).new_loop(held=plant.loop.report()["held"]).run_for(3)
    assert (plant.seen["standing"], plant.rows["feeders"][-1]) == ((STOPPED, 0), 0)
