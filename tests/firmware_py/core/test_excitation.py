"""The excitation is off only while the voltage is the greater danger."""

import pytest
from pytest import approx

from firmware_py.core.protection import code_of
from harness.core import AT_REST, Core

BLIND = {"voltage": 0.0, "frequency": 0.0}
INDUCTION = {"induction": True, "capacitance": 0.6, "capacitor_nominal_steps": 5, "capacitor_most_steps": 63}
INDUCTION |= {"capacitor_thyristors": True, "capacitor_step": 0.01}
BREAKER = {"field_breaker": True}


def tripped(**settings):
    core = Core.running(**settings)
    core.controller.trip(code_of("runaway"))
    return core


def seconds_to(excitation, core, most_s, **changes):
    return core.until(lambda: core.outputs.excitation == excitation, most_s, 0.01, **changes)


# Unseen, the ballast is 1.1. With capacitors of 0.6, a machine that is held then draws 1.253.
@pytest.mark.parametrize(
    ("settings", "changes", "seconds"),
    [
        (INDUCTION, {"voltage": 1.439}, None),
        (INDUCTION, {"voltage": [1.0, 1.441, 1.0]}, 0.15),
        (INDUCTION, BLIND | {"current": 0.71}, None),  # the capacitors alone would draw that at 1.18
        (INDUCTION, BLIND | {"current": [0.5, 0.97, 0.5]}, None),
        (INDUCTION, BLIND | {"current": 1.85}, None),
        (INDUCTION, {"implausible": True, "frequency": 1.149}, None),
        (INDUCTION, {"implausible": True, "frequency": 1.151}, 0.06),
        (INDUCTION, {"implausible": True, "frequency": 0.0}, 0.06),
        (INDUCTION, {"implausible": True, "opening": 0.0}, 0.06),
        (INDUCTION | {"actuator": "none"}, {"implausible": True, "opening": 0.0}, None),
        (BREAKER, {"voltage": 1.351}, 0.02),
        (BREAKER | {"protection": {"excitation_high": [1.6, 3.0]}}, {"voltage": 1.59}, None),
        (BREAKER | {"protection": {"excitation_high": [1.22, 0.3]}}, {"voltage": 1.25}, 0.31),
        (BREAKER, BLIND | {"current": 1.6}, None),
        (BREAKER, BLIND | {"opening": 0.0}, 0.06),
        ({}, {"voltage": 1.8}, None),
    ],
)
def test_it_is_taken_off_when_it_is_the_greater_danger(settings, changes, seconds):
    assert seconds_to(0, tripped(**settings), 0.5, **{"opening": 1.0} | changes) == approx(seconds, abs=0.021)


@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        (INDUCTION, {"current": 0.73}),  # the capacitors alone draw that at 1.22
        (INDUCTION, {"current": 2.0}),  # with the whole ballast of 1.2 they draw that at 1.49
        (INDUCTION, {"current": 1.0, "voltage": [1.5, 0.0, 1.5]}),
        (BREAKER, {"current": 1.65}),  # the whole ballast draws that at 1.375
    ],
)
def test_unseen_it_is_taken_off_when_the_senses_that_are_left_show_a_high_voltage(settings, changes):
    assert 0.06 <= seconds_to(0, tripped(**settings), 0.5, opening=1.0, **BLIND | changes) < 0.25


@pytest.mark.parametrize(("voltage", "ballast"), [(0.3, 0.0), (0.625, 0.6), (1.0, 1.1), (1.42, 1.2)])
def test_an_unseen_induction_generator_gets_the_load_that_its_voltage_bears(voltage, ballast):
    """None under 45%, where it must build up, and all above 80%. The current is the only witness."""
    core = tripped(**INDUCTION)
    core.hold(0.1, 0.01, opening=1.0, **AT_REST)
    for _ in range(100):
        admittance = abs(complex(1.2 * core.outputs.ballast[0], core.controller.susceptance))
        core.hold(0.01, 0.01, opening=1.0, current=voltage * admittance, **BLIND)
    assert 1.2 * core.outputs.ballast[0] == approx(ballast, abs=0.02)


@pytest.mark.parametrize("voltage", [1.5, 1.79, 2.3, 3.0])
def test_capacitors_hold_under_a_tenth_of_rated_voltage_when_they_return(voltage):
    core = Core.running(actuator="none", **INDUCTION)
    assert seconds_to(0, core, 1, voltage=voltage)
    waited_s = core.until(lambda: core.outputs.excitation, 60, **AT_REST)
    assert voltage * 0.1 ** (waited_s / 28) < 0.1


def test_the_consumers_current_does_not_cost_an_unseen_machine_its_capacitors():
    core = Core.running(protection={"sense_lost": [0.5, 1.0]}, **INDUCTION)
    assert seconds_to(0, core, 0.9, current=2.0, **BLIND) is None


def test_a_field_that_was_high_for_a_moment_comes_back_and_so_does_the_supply():
    core = Core.running(**BREAKER)
    assert seconds_to(0, core, 1, voltage=1.4)
    assert (core.state, core.cause, core.outputs.valve) == ("recovering", "excitation_high", 0)
    assert seconds_to(1, core, 0.3, voltage=0.91, opening=1.0) is None
    assert seconds_to(1, core, 0.3, voltage=0.89, opening=1.0) == approx(0.01)
    assert core.until_feeders(1, 6)


@pytest.mark.parametrize(
    ("settings", "returns"), [({"actuator": "none"}, 100), ({"actuator": "none", "deflector": True}, 0)]
)
def test_after_a_latch_the_field_returns_only_while_water_drives_the_machine(settings, returns):
    core = tripped(**BREAKER | settings)
    count = 0
    while seconds_to(0, core, 0.1, voltage=1.4) and seconds_to(1, core, 0.1, voltage=0.5):
        count += 1
    assert count == returns


def test_capacitors_return_only_when_they_have_discharged_and_the_third_failure_latches():
    core = Core.running(actuator="none", **INDUCTION)
    for back_s in (36.6, 36.6, None):
        assert seconds_to(0, core, 1, voltage=1.5, banks_dead=7)
        assert seconds_to(1, core, 40, banks_dead=7, **AT_REST) == approx(back_s, abs=0.05)
    assert (core.state, core.cause) == ("tripped", "ballast_open")


def test_where_the_water_can_be_shut_capacitors_wait_for_the_rotor_to_slow():
    core = Core.running(**INDUCTION)
    assert seconds_to(0, core, 1, voltage=1.5)
    assert seconds_to(1, core, 40, **AT_REST | {"frequency": 1.25}) is None
    assert seconds_to(1, core, 1, **AT_REST | {"frequency": 1.19})
