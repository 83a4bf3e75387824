"""No more water than an unloaded rotor can bear, until the ballast has shown that it holds the machine."""

import pytest
from pytest import approx

from harness.core import AT_REST, Core

MODULATING = {"actuator": "modulating", "stroke_s": 4.0}


def unloaded_start(core, seen, seconds=16.0):
    """A rotor with 2H = 1 s and a runaway of 2 that never gives a voltage. Its speeds and openings."""
    speed = opening = 0.0
    speeds, openings, most = [], [], 0.05 / core.controller.settings.stroke_s
    while core.state == "starting" and not core.controller.run_up.resting and len(speeds) < seconds / 0.05:
        core.hold(
            0.05, **AT_REST | {"opening": opening, "frequency": speed if seen and speed > 0.15 else 0.0}
        )
        opening += max(min(core.outputs.valve - opening, most), -most)
        torque = (opening + min(0.3 * opening, 0.03)) * (2 - speed) - 0.01 - 0.01 * speed**2
        speed = max(speed + 0.05 * torque, 0.0)
        speeds.append(speed)
        openings.append(opening)
    return speeds, openings


@pytest.mark.parametrize("settings", [{}, MODULATING])
@pytest.mark.parametrize(
    ("seen", "induction", "cause"),
    [(True, False, "excitation_lost"), (False, False, "start_failed"), (True, True, "start_failed")],
)
def test_a_machine_without_voltage_is_held_near_rated_speed_for_ten_seconds(settings, seen, induction, cause):
    core = Core(induction=induction, **settings)
    speeds, _ = unloaded_start(core, seen)
    assert 0.97 < max(speeds) < 1.09
    assert 0.05 * sum(speed > 0.9 for speed in speeds) == approx(10, abs=0.3)
    assert core.state == "starting"
    for _ in range(2):
        assert core.until(lambda: not core.controller.run_up.resting, 90, **AT_REST)
        assert max(unloaded_start(core, seen, 40)[0], default=0) < 1.25
    assert (core.state, core.cause) == ("tripped", cause)


def test_with_no_level_sensor_a_try_that_sees_nothing_may_be_a_dry_river_and_never_latches():
    core = Core(level_sensor=False, **MODULATING)
    for _ in range(6):
        unloaded_start(core, False, 30)
        assert core.until(lambda: not core.controller.run_up.resting, 301, 0.1, **AT_REST) > 30
        assert (core.state, core.alarms) == ("starting", ["no_water"])
    assert core.until_feeders(1, 20)


def test_a_modulating_valve_opens_once_and_then_only_closes():
    """Turning back and forth at a small opening builds up water hammer."""
    _, openings = unloaded_start(Core(**MODULATING), False)
    closing = openings[openings.index(max(openings)) :]
    assert closing == sorted(closing, reverse=True)
    assert closing[80] < 0.04


def test_the_largest_opening_is_the_one_that_would_coast_to_105_per_cent():
    """At half speed: 0.5 + 1.5 (y + 0.03) (0.1 + 2.5 y) / 2 = 1.05 gives y = 0.507."""
    core = Core(starting_s=2.0, **MODULATING)
    core.hold(0.05, **AT_REST | {"frequency": 0.5})
    assert core.controller.run_up.most_opening == approx(0.503, abs=0.004)


def test_the_unseen_speed_follows_the_turbines_torque_less_drag():
    """With a runaway of 3 at an opening of 0.05, 2 dw/dt = 0.065 (3 - w) / 2 - 0.01 (1 + w^2)."""
    core = Core(starting_s=2.0, runaway=3.0, auto_start=False)
    core.hold(0.05, opening=0.05, voltage=0.0, current=0.0, frequency=0.6)
    core.hold(1.95, opening=0.05, **AT_REST)
    assert core.controller.run_up.speed == approx(0.6 + 0.0632, abs=0.0005)
    resting = Core(auto_start=False)
    resting.hold(1, **AT_REST)
    assert resting.controller.run_up.speed == 0


def test_a_shutoff_valve_rests_for_two_seconds_before_it_opens_again():
    core = Core()
    core.changes = {"voltage": 0.0, "current": 0.0}
    core.hold(0.1, frequency=1.04, opening=0.1)
    assert core.outputs.valve == 0
    assert core.until(lambda: core.outputs.valve, 3, frequency=0.8, opening=0.021) is None
    assert core.until(lambda: core.outputs.valve, 3, frequency=0.8) == approx(2, abs=0.06)
    core.hold(0.1, frequency=1.04)
    assert core.until(lambda: core.outputs.valve, 3, frequency=1.01) is None
    assert core.until(lambda: core.outputs.valve, 3, frequency=0.99) == approx(0.05)


def test_an_empty_forebay_is_left_to_fill_and_fails_no_start():
    core = Core()
    assert (core.hold(1, level=0.49, **AT_REST), core.outputs.valve) == ("starting", 0)
    assert core.hold(12, level=0.55, frequency=0.95, voltage=0.0, current=0.0, opening=0.0) == "starting"
    assert core.outputs.valve == 1


def test_a_machine_that_coasts_after_a_stop_fails_no_start():
    core = Core(auto_start=False)
    core.changes = {"frequency": 0.95, "voltage": 0.0, "current": 0.0, "opening": 0.0}
    core.hold(12)
    core.command("start")
    assert core.hold(9) == "starting"
    core.hold(0.5, voltage=0.9)
    assert core.hold(9) == "starting"  # a proof begins the ten seconds again


@pytest.mark.parametrize("settings", [{"actuator": "none"}, {"starting_s": 0.0}])
def test_without_a_valve_or_a_known_inertia_nothing_is_held_back(settings):
    core = Core(**settings)
    assert core.hold(12, frequency=1.08, voltage=0.0, current=0.0) == "starting"
    assert core.outputs.valve == 1


@pytest.mark.parametrize(("banks", "load"), [([0.6, 0.6], 0.2), ([0.25], 0.15)])
def test_the_ballast_is_on_from_rest_so_that_a_blown_sensing_fuse_shows_as_current(banks, load):
    core = Core(bank_ratings=banks)
    core.hold(0.1, **AT_REST)
    assert core.outputs.ballast[0] * sum(banks) == approx(load)


@pytest.mark.parametrize(
    ("voltage", "power", "proved"),
    [(0.49, 0.05, False), (0.51, 0.05, True), (0.7, 0.029, False), (0.7, 0.03, True)],
)
def test_the_proof_is_half_voltage_and_a_ballast_that_draws(voltage, power, proved):
    core = Core()
    core.hold(0.1, **AT_REST)
    core.hold(0.1, frequency=0.6, voltage=voltage, ballast_power=power)
    assert (core.controller.run_up.proved, core.outputs.ballast[0] == 0) == (proved, proved or voltage < 0.5)


@pytest.mark.parametrize(("voltage", "loaded"), [(0.09, True), (0.11, False), (0.49, False), (0.51, True)])
def test_the_test_load_is_off_while_it_can_show_nothing(voltage, loaded):
    core = Core()
    core.hold(0.1, **AT_REST)
    core.hold(0.1, frequency=0.4, voltage=voltage, ballast_power=0.0)
    assert (core.outputs.ballast[0] > 0) == loaded


@pytest.mark.parametrize(
    ("voltage", "frequency", "more"), [(0.7, 0.7, True), (0.4, 0.4, False), (0.7, 1.0, False)]
)
def test_a_held_machine_that_is_still_slow_after_half_the_time_gets_more_water(voltage, frequency, more):
    core = Core(starting_s=20.0, **MODULATING)
    core.changes = {"voltage": voltage, "frequency": frequency}
    core.hold(19.8)
    assert core.outputs.valve == approx(0.35, abs=0.01)
    core.hold(2)
    assert (core.outputs.valve > 0.4) == more


def test_the_proof_stands_until_the_voltage_has_gone():
    core = Core()
    core.hold(0.1, ballast_power=0.0)
    core.hold(0.1, voltage=0.31)
    assert core.controller.run_up.proved
    core.hold(0.1, voltage=0.29)
    assert not core.controller.run_up.proved


@pytest.mark.parametrize(("growth_a_second", "cause"), [(0.18, "excitation_lost"), (0.45, None)])
def test_an_alternator_is_given_time_only_while_its_voltage_grows(growth_a_second, cause):
    """It must stay 5% and 0.005 ahead of its own value 0.35 s earlier: at 0.1, a growth of 0.3 a second."""
    core = Core(actuator="none")
    for step in range(100):
        core.hold(0.05, frequency=1.15, voltage=0.1 * (1 + growth_a_second * 0.05) ** step, current=0.0)
    assert core.cause == cause


def test_a_voltage_that_rises_only_with_the_speed_is_no_build_up():
    core = Core(actuator="none")
    core.hold(3, frequency=1.0, voltage=0.1, current=0.0)
    for step in range(70):
        core.hold(0.05, frequency=1.11 + 0.02 * step, voltage=0.111 + 0.002 * step, current=0.0)
    assert core.cause == "excitation_lost"


def test_the_rest_between_tries_doubles_and_ends_even_if_the_valve_never_reads_shut():
    core = Core(level_sensor=False, supply_timeout_s=1.0)
    run_up = core.controller.run_up
    rests_s = []
    for opening in (0.0, 0.0, 0.0, 0.03):
        core.changes = AT_REST | {"frequency": 0.5, "opening": opening}
        assert core.until(lambda: run_up.resting, 5, 0.1)
        rests_s.append(core.until(lambda: not run_up.resting, 400, 0.1))
    assert rests_s == approx([4, 8, 16, 300], abs=0.21)


def test_settings_without_an_inertia_remember_no_overspeed():
    core = Core(starting_s=0.0)
    core.hold(0.2, frequency=1.4)
    core.hold(0.2, **AT_REST)
    assert not core.controller.run_up.too_fast


def test_a_machine_that_is_too_fast_after_a_failed_try_loses_its_water_no_faster_than_the_stroke():
    core = Core(**MODULATING)
    core.changes = AT_REST | {"frequency": 1.0, "opening": 0.9}
    assert core.until(lambda: core.controller.run_up.resting, 11)
    core.outputs.valve = 0.9
    core.hold(1, frequency=1.12, voltage=0.7, ballast_power=0.0)
    assert core.outputs.valve == approx(0.9 - 1 / 4, abs=0.01)
