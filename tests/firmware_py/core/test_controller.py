"""The sequence: commands, retries, stops for lack of water. `test_states.py` walks them all."""

import pytest
from pytest import approx

from firmware_py.core.protection import code_of
from firmware_py.core.signals import RUNNING, TRIPPED
from harness.core import AT_REST, RELAXED, Core

SHORT = {"current": 4.0, "voltage": 0.5}
BLIND = {"voltage": 0.0, "frequency": 0.0}
INDUCTION = {"induction": True, "capacitance": 0.6, "capacitor_nominal_steps": 5, "capacitor_most_steps": 63}
INDUCTION |= {"capacitor_thyristors": True}


def tripped(cause="ballast_hot", **settings):
    core = Core.running(**settings)
    core.controller.trip(code_of(cause))
    return core


def dead_time_s(core):
    """After a short circuit that has cleared."""
    assert core.until_state("recovering", 1, **SHORT)
    return round(core.until_feeders(1, 400, 0.1) - 0.1)


def test_it_starts_by_itself_only_if_it_is_set_to():
    assert (Core().hold(1), Core(auto_start=False).hold(5)) == ("starting", "stopped")


def test_a_stop_opens_the_feeders_at_once_and_ends_when_the_valve_is_shut():
    core = Core.running(deflector=True)
    assert core.command("start") and core.state == "running"
    assert core.command("stop") and core.outputs.feeders == 0
    core.hold(0.01, 0.01, opening=1.0)
    assert (core.outputs.valve, core.outputs.deflector) == (0, 1)
    assert core.hold(1, opening=0.021) == "stopping"
    assert core.hold(0.05, opening=0.019) == "stopped"
    assert core.command("stop") and core.state == "stopped"
    assert not core.command("none")
    assert core.command("reset") and core.state == "stopped"


def test_a_stop_can_be_taken_back_and_ends_a_recovery():
    core = Core.running()
    core.until_state("recovering", 1, **SHORT)
    assert core.command("stop") and (core.state, core.cause) == ("stopping", None)
    assert core.command("start") and core.state == "starting"
    assert core.until_feeders(1, 5, opening=1.0) == approx(2.05, abs=0.11)  # and no dead time


def test_with_a_hand_valve_a_stop_is_complete_at_once():
    core = Core.running(actuator="none")
    core.command("stop")
    assert core.hold(0.05, opening=1.0) == "stopped"


def test_a_restart_takes_the_valve_where_it_stands():
    core = Core(actuator="modulating", stroke_s=10.0)
    core.hold(0.01, 0.01, opening=0.7)
    assert core.outputs.valve == approx(0.7, abs=0.005)
    assert core.controller.run_up.proved
    assert core.controller.governor.water == approx(0.7, abs=0.01)


def test_a_step_returns_the_outputs_blind_or_not():
    core = Core.running()
    for changes in ({}, BLIND):
        assert core.controller.step(core.reading(**changes), 0.01) is core.outputs


def test_a_trip_that_is_taken_over_stands():
    core = Core()
    core.outputs.feeders = 1
    core.controller.adopt(core.reading(), TRIPPED, code_of("runaway"))
    assert (core.hold(3), core.cause, core.outputs.feeders) == ("tripped", "runaway", 0)


def test_a_stalled_processor_counts_for_a_tenth_of_a_second_at_most():
    core = Core.running()
    assert core.until(lambda: not core.outputs.valve, 200, 10.0, tank_c=95.0) / 10 == approx(10.5, abs=0.6)


def test_dead_times_double_up_to_five_minutes_and_never_latch():
    core = Core.running()
    assert [dead_time_s(core) for _ in range(8)] == [4, 8, 16, 32, 64, 128, 256, 300]
    assert (core.controller.trips, core.controller.reconnection.retries) == (8, 8)


@pytest.mark.parametrize(("supplied_s", "dead_s"), [(119, 8), (121, 4)])
def test_two_minutes_of_supply_bring_back_the_shortest_dead_time(supplied_s, dead_s):
    core = Core.running()
    dead_time_s(core)
    core.hold(supplied_s, 0.1)
    assert dead_time_s(core) == dead_s


def test_a_reset_ends_the_dead_time():
    core = Core.running()
    assert [dead_time_s(core) for _ in range(2)] == [4, 8]
    core.until_state("recovering", 1, **SHORT)
    core.hold(3)
    assert core.command("reset") and core.controller.reconnection.retries == 0
    assert core.until_feeders(1, 0.2)
    assert dead_time_s(core) == 4


def test_a_stated_count_of_retries_latches_and_is_forgiven_after_ten_minutes():
    core = Core.running(retries=2)
    assert [dead_time_s(core) for _ in range(2)] == [2, 4]
    core.hold(599, 0.1)
    assert (core.controller.reconnection.retries, core.controller.at_rest) == (2, False)
    core.hold(2, 0.1)
    assert (core.controller.reconnection.retries, core.controller.at_rest) == (0, True)
    assert [dead_time_s(core) for _ in range(2)] == [2, 4]
    assert (core.hold(0.2, **SHORT), core.cause) == ("tripped", "short_circuit")
    assert Core.running(retries=0).hold(0.2, **SHORT) == "tripped"


def test_it_is_at_rest_only_while_no_timer_would_change_anything():
    assert [Core(auto_start=start).controller.at_rest for start in (True, False)] == [False, True]
    assert tripped().controller.at_rest
    for core in (Core.running(), tripped()):
        core.hold(0.1, sensor_fault=True)
        assert not core.controller.at_rest
    core = Core.running(feeders=2)
    core.outputs.feeders = 1
    assert not core.controller.at_rest


def test_a_disconnection_means_nothing_unless_consumers_are_on():
    core = Core()
    core.controller.trip(code_of("under_voltage"))
    assert (core.state, core.controller.trips) == ("starting", 0)


@pytest.mark.parametrize("fault", [{"banks_dead": 7}, {"banks_stuck": 7}])
def test_a_ballast_trip_is_reset_only_when_mended_or_when_there_is_no_voltage_to_judge_by(fault):
    core = Core.running()
    core.controller.trip(code_of("over_voltage"))
    assert core.hold(3.5, **fault) == "tripped"
    core.hold(0.1, voltage=0.51, **fault)
    assert not core.command("reset")
    core.hold(0.1, voltage=0.49, **fault)
    assert core.command("reset")


def test_at_rest_a_cause_that_can_be_seen_still_bars_a_reset():
    core = tripped()
    core.hold(0.1, tank_c=95.0, **AT_REST)
    assert not core.command("reset")
    core.hold(0.1, sensor_fault=True, **AT_REST)  # an alarm bars nothing
    assert core.command("reset")


@pytest.mark.parametrize(("frequency", "accepted"), [(1.19, True), (1.25, False)])
def test_capacitors_are_not_put_back_on_a_machine_that_coasts_unseen_above_its_speed(frequency, accepted):
    core = tripped(**INDUCTION)
    core.hold(0.1, frequency=frequency, voltage=1.4)
    core.hold(0.1, **AT_REST)
    assert core.command("reset") == accepted
    core.hold(5, **AT_REST)
    assert core.command("reset")


def test_every_trip_is_counted_a_repeated_one_too():
    core = Core.running()
    for _ in range(2):
        assert core.hold(4.2, tank_c=95.0) == "tripped"
        core.hold(0.1)
        core.command("reset")
    assert core.controller.trips == 3  # the disconnection, and each latch


@pytest.mark.parametrize(
    ("load", "changes", "cause"),
    [
        (0.3, BLIND, "sense_lost"),
        (0.3, {"frequency": 0.0}, "sense_lost"),
        (3.0, {"frequency": 0.0, "voltage": 0.7}, "under_frequency"),
        (0.3, {"voltage": 0.0, "current": 2.0}, "short_circuit"),
    ],
)
def test_whatever_the_diagnosis_says_an_unseen_machine_is_treated_alike(load, changes, cause):
    core = Core.running()
    core.hold(0.03, 0.01, load=load)
    assert core.until_feeders(0, 1, 0.01, load=load, **changes) == approx(0.155, abs=0.01)
    assert (core.state, core.cause, core.outputs.valve) == ("recovering", cause, 0)
    assert core.until_state("tripped", 4, **changes) == approx(3, abs=0.06)
    assert core.cause == "sense_lost"


def test_a_dead_short_is_cut_off_by_its_current_though_it_leaves_no_voltage():
    core = Core.running()
    assert core.until_feeders(0, 1, 0.01, current=4.0, **BLIND) == approx(0.085, abs=0.01)


def test_the_noise_of_a_large_generators_transformers_is_no_current():
    core = Core(rated_current=8.0)
    assert core.hold(5, **AT_REST | {"current": 0.19}) == "starting"
    assert core.hold(5, **AT_REST | {"current": 0.21}) == "tripped"


def test_a_fault_that_hides_at_rest_is_confirmed_over_several_tries():
    core = Core.running()
    for state in ("recovering", "recovering", "tripped"):
        assert core.hold(1.2, **BLIND) == state
        core.hold(5, **AT_REST)


@pytest.mark.parametrize(
    ("actuator", "frequency", "voltage", "falls"),
    [
        ("none", 0.85, 0.75, True),
        ("none", 1.0, 0.75, False),
        ("none", 0.0, 0.5, False),
        ("none", 0.85, 0.4, False),
        ("modulating", 0.95, 0.75, False),
    ],
)
def test_an_induction_generator_that_its_ballast_holds_below_speed_is_unloaded(
    actuator, frequency, voltage, falls
):
    core = Core(induction=True, actuator=actuator, gain=1.0)
    core.hold(1, frequency=frequency, voltage=voltage, opening=1.0)
    assert (core.controller.regulator.trim < 0) == falls


def fading(load, **settings):
    """A running set whose output has fallen to `load` at 90% voltage, which is 0.81 of it in power."""
    core = Core.running(**RELAXED | {"actuator": "none"} | settings)
    core.controller.regulator.trim = load - 1
    core.changes = {"load": load}
    core.hold(8, frequency=0.9, voltage=0.9)
    assert core.state == "running"
    return core


def test_a_hand_valve_that_is_shut_is_a_normal_stop_and_supply_returns_with_the_water():
    core = fading(0.3, retries=0)
    assert core.hold(0.1, frequency=0.71, voltage=0.75) == "running"
    assert core.hold(0.05, frequency=0.69, voltage=0.72) == "starting"
    assert (core.hold(100, 0.1, **AT_REST), core.alarms, core.cause) == ("starting", ["no_water"], None)
    core.controller.regulator.trim = 0.0
    assert core.until_feeders(1, 3) == approx(2.05, abs=0.11)
    assert (core.controller.trips, core.controller.reconnection.retries) == (0, 0)


@pytest.mark.parametrize(
    ("load", "settings", "changes", "cause"),
    [
        (0.72, {}, {}, None),
        (0.9, {}, {}, "voltage_collapse"),
        (0.3, {"actuator": "shutoff"}, {"level": 0.61}, "voltage_collapse"),
        (0.3, {"actuator": "shutoff"}, {"level": 0.59}, None),
        (0.3, {"actuator": "shutoff", "level_sensor": False}, {}, None),
        (0.9, {}, {"current": 4.0}, "short_circuit"),
    ],
)
def test_a_sag_is_a_trip_unless_the_water_has_faded(load, settings, changes, cause):
    core = fading(load, **settings)
    core.until(lambda: core.state != "running", 1, frequency=0.9, voltage=0.4, **changes)
    assert (core.state, core.cause) == ("recovering" if cause else "starting", cause)


@pytest.mark.parametrize(("sagging_s", "state"), [(0.1, "recovering"), (0.3, "starting")])
def test_a_sudden_collapse_is_a_trip_even_on_little_water(sagging_s, state):
    core = Core.running(**RELAXED)
    core.changes = {"level": 0.5}
    core.hold(1, load=1.5)
    core.hold(0.1)
    core.hold(sagging_s, load=1.5)
    assert core.hold(0.15, load=5.0, voltage=0.4) == state


def test_when_the_water_fades_the_other_feeders_are_shed_first():
    core = Core.running(feeders=3, **RELAXED)
    core.hold(0.5, load=0.5, level=0.5)
    assert (core.hold(0.05, load=0.5, level=0.5, frequency=0.69), core.alarms) == ("running", [])
    assert not core.controller.protection.watched.brown_out


@pytest.mark.parametrize(
    ("settings", "changes", "state"),
    [
        ({"actuator": "none"}, {"frequency": 0.97, "voltage": 0.9}, "starting"),  # a trickle
        ({"actuator": "none"}, {"frequency": 0.99, "voltage": 0.9}, "tripped"),  # at speed: a wrong AVR
        ({"actuator": "none", "induction": True}, {"frequency": 0.99, "voltage": 0.9}, "starting"),
        ({"actuator": "none", "induction": True}, {"frequency": 1.01, "voltage": 0.9}, "tripped"),
        ({}, {"frequency": 0.8, "voltage": 0.8, "level": 0.59}, "starting"),
        ({}, {"frequency": 0.8, "voltage": 0.8}, "starting"),  # a second valve is part shut
    ],
)
def test_a_start_waits_for_water_for_ever_but_not_for_a_faulty_machine(settings, changes, state):
    core = Core(supply_timeout_s=3.0, **settings)
    assert core.hold(15, **changes) == state
    assert ("no_water" in core.alarms) == (state == "starting")


def test_a_stopped_plant_raises_no_alarm_for_water():
    core = Core(auto_start=False, actuator="none")
    assert (core.hold(7, **AT_REST), core.alarms) == ("stopped", [])


def test_the_water_is_let_in_fully_only_once_the_supply_has_come_up():
    core = Core(actuator="modulating", stroke_s=1.0)
    core.hold(3, voltage=0.9)
    assert core.outputs.valve == approx(0.35, abs=0.01)
    core.hold(0.9)
    assert core.outputs.valve == approx(0.35, abs=0.01)
    core.hold(0.2)
    core.hold(2, voltage=0.89)
    assert core.outputs.valve == 1
    core.hold(2, voltage=0.87)
    assert core.outputs.valve == approx(0.35, abs=0.01)


def test_a_recovery_keeps_the_water_on_and_a_blind_start_holds_the_valve_still():
    core = Core.running(actuator="modulating")
    core.controller.trip(code_of("over_voltage"))
    core.hold(0.5)
    assert core.outputs.valve == 1
    blind = Core(actuator="modulating", protection={"sense_implausible": [0.5, 9.0]})
    blind.hold(1, implausible=True)
    assert blind.outputs.valve == 0


def test_a_running_plant_is_governed():
    core = Core.running(actuator="modulating", save_water=True)
    core.hold(3)
    assert core.outputs.valve == approx(0.3 + 0.2, abs=0.05)


@pytest.mark.parametrize(
    ("settings", "changes", "ballast"),
    [
        ({}, {"opening": 0.5}, 0.0),
        ({}, {}, 0.2),  # a brake, once the water is shut
        (INDUCTION, {}, 0.0),
        ({}, {"opening": 0.5, "implausible": True}, 1.2),
    ],
)
def test_the_ballast_of_a_machine_that_is_shut_down(settings, changes, ballast):
    core = tripped(**settings)
    core.hold(0.3, frequency=0.7, voltage=0.85, **changes)
    assert sum(core.outputs.ballast) * 0.4 == approx(ballast)


def test_a_blind_controller_keeps_the_load_that_the_water_can_carry():
    core = Core.running(**INDUCTION)
    core.hold(0.1, consumer_reactive=9.0)
    core.hold(0.02, 0.01, **BLIND)
    assert (sum(core.outputs.ballast) * 0.4, core.outputs.capacitor_steps) == (approx(0.7, abs=0.001), 14)
    core.hold(0.2, 0.01, opening=1.0, **BLIND)
    assert (sum(core.outputs.ballast) * 0.4, core.outputs.capacitor_steps) == (approx(1.1, abs=0.001), 5)


def test_standing_by_it_protects_and_follows_the_other_controller():
    core = Core.running(actuator="modulating", feeders=2, **INDUCTION)
    controller = core.controller
    core.outputs.ballast[:], core.outputs.valve, core.outputs.capacitor_steps = [0.25] * 3, 0.8, 9
    for feeders in [0b01] * 100 + [0b11]:
        core.outputs.feeders = feeders
        controller.stand_by(core.reading(load=0.3 / feeders.bit_count()), 0.05)
    assert controller.state == RUNNING
    assert (controller.regulator.trim, controller.capacitors.trim) == (
        approx(-0.2, abs=0.01),
        approx(4, abs=0.2),
    )
    for _ in range(2):
        controller.stand_by(core.reading(**SHORT), 0.05)
    assert (core.state, controller.feeders.locked) == ("recovering", 0b10)


def test_a_blind_controller_connects_no_consumers_and_leaves_the_feeders_as_they_are():
    core = Core(actuator="none", protection={"sense_implausible": [0.5, 30.0]})
    core.hold(1)
    assert core.hold(5, implausible=True) == "starting"


@pytest.mark.parametrize("fault", [BLIND, {"device_lost": True}, {"chain_open": True}])
def test_a_fault_in_the_powerhouse_locks_out_no_feeder(fault):
    core = Core(feeders=2, actuator="none", retries=3)
    assert core.until_feeders(0b01, 6)
    assert core.hold(0.2, **fault) == "recovering"
    assert core.until_feeders(0b11, 6)


def test_a_hot_tank_drops_the_trip_valve_while_its_consumers_still_hold_the_set():
    core = Core.running(actuator="none", trip_valve=True, bank_ratings=[0.3, 0.3, 0.3])
    assert core.until(lambda: core.outputs.trip_water, 5, tank_c=95.0) == approx(4, abs=0.16)
    assert core.outputs.feeders


@pytest.mark.parametrize(
    ("settings", "fault", "dropped"),
    [
        ({}, {"implausible": True}, 1),
        (INDUCTION, BLIND, 1),
        (INDUCTION, {"implausible": True}, 0),
    ],
)
def test_a_latch_drops_the_trip_valve_but_not_on_an_induction_generator_with_frozen_senses(
    settings, fault, dropped
):
    core = Core.running(actuator="none", trip_valve=True, **settings)
    assert (core.hold(4, current=1.25, **fault), core.outputs.trip_water) == ("tripped", dropped)


def test_a_late_step_checks_the_quick_rules_and_leaves_the_slow_work_to_the_next():
    core = Core.running()
    core.hold(0.05, is_late=True, tank_c=95.0)
    assert core.controller.protection.quiet
    core.hold(0.05, tank_c=95.0)
    assert not core.controller.protection.quiet
    assert core.until_state("recovering", 0.1, is_late=True, voltage=1.3)


@pytest.mark.parametrize(
    ("changes", "steps"), [({}, 8), ({"frequency": 1.035}, 4), ({"load": 1.1}, 4), ({"chain_open": True}, 4)]
)
def test_the_slow_rules_wait_twice_as_long_only_while_the_ballast_holds_a_calm_supply(changes, steps):
    core = Core.running()
    core.hold(0.1, **changes | {"chain_open": False})
    watched = core.controller.protection.watched
    assert core.until(lambda: watched.tank_c == 50, 1, 0.01, tank_c=50.0, **changes) == approx(0.01 * steps)
