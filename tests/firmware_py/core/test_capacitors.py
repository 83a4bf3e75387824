"""The two laws for capacitor steps, on readings written by hand."""

from math import exp

import pytest

from harness.core import Core

STEP = 0.018
STEPS = {
    "induction": True,
    "drive": "pwm",
    "voltage_per_frequency": 2.0,
    "flux_lag_s": 0.5,
    "capacitor_step": STEP,
    "capacitor_nominal_steps": 12,
    "capacitor_most_steps": 63,
    "frequency_per_step": 0.01,
}


def running(thyristors=True, **settings):
    core = Core.running(**STEPS | settings, capacitor_thyristors=thyristors, capacitor_discharge_s=1.0)
    core.outputs.capacitor_steps = 12
    core.hold(3)
    return core


def test_a_frequency_that_is_two_steps_too_high_is_trimmed_within_a_second():
    core = running()
    assert core.until(lambda: core.outputs.capacitor_steps > 12, 1.05, frequency=1.02)


def test_a_flux_that_is_only_catching_up_is_not_trimmed():
    """The right steps are closed, and a speed of 1.012 raises the voltage toward 1.024."""
    core = running()
    core.hold(0.1, voltage=0.98)
    for tick in range(1, 60):
        core.hold(0.01, 0.01, frequency=1.012, voltage=1.024 - 0.035 * exp(-0.01 * tick / 0.5))
        assert core.outputs.capacitor_steps == 12
    assert abs(core.controller.capacitors.trim) < 0.1


@pytest.mark.parametrize(("voltage", "steps"), [(1.03, 2), (0.9, 12)])
def test_a_leading_load_takes_steps_off_at_once_but_an_inrush_does_not(voltage, steps):
    core = running()
    core.hold(0.01, 0.01, voltage=voltage, consumer_reactive=-10 * STEP * voltage**2)
    assert core.outputs.capacitor_steps == steps


@pytest.mark.parametrize("thyristors", [True, False])
def test_a_load_beyond_all_the_steps_leaves_no_wrong_trim(thyristors):
    core = running(thyristors)
    core.hold(8, frequency=1.02, consumer_reactive=60 * STEP)
    assert core.outputs.capacitor_steps == 63
    assert core.controller.capacitors.trim > -1


@pytest.mark.parametrize(("frequency", "fewer"), [(1.02, True), (1.12, False)])
def test_a_high_voltage_costs_steps_unless_the_frequency_is_nearer_its_trip(frequency, fewer):
    core = running()
    core.hold(0.1, frequency=frequency, voltage=1.18)
    assert (core.outputs.capacitor_steps < 12) == fewer


def test_contactors_give_more_steps_to_a_machine_that_stays_fast_and_low_in_voltage():
    core = running(thyristors=False)
    hanging = {"frequency": 1.2, "voltage": 0.7}
    core.hold(0.8, **hanging)
    assert (core.outputs.feeders, core.outputs.capacitor_steps) == (0, 12)
    assert core.until(lambda: core.outputs.capacitor_steps > 16, 1.0, **hanging)


def test_contactors_close_the_steps_that_they_have_before_a_feeder_is_shed():
    core = running(thyristors=False, feeders=2)
    core.hold(0.06, 0.01, frequency=1.125, voltage=0.88, consumer_reactive=12 * STEP)
    assert core.outputs.feeders == 0b11
    assert core.outputs.capacitor_steps > 20


@pytest.mark.parametrize("thyristors", [True, False])
def test_one_phase_near_the_voltage_that_costs_all_capacitors_sheds_steps_at_once(thyristors):
    core = running(thyristors)
    core.hold(0.02, 0.01, frequency=1.1, voltage=[1.4, 1.4, 0.0], current=[1.0, 1.0, 0.0])
    assert core.outputs.capacitor_steps < 8


@pytest.mark.parametrize(
    ("frequency", "voltage", "steps"),
    [(0.98, 1.0, 12), (1.05, 1.15, 12), (1.05, 1.0, 30), (0.98, 0.85, 30)],
)
def test_an_unseen_machine_loses_the_consumers_steps_unless_it_is_fast_or_weak(frequency, voltage, steps):
    """One phase is not seen, and the other two show the voltage."""
    core = running()
    core.changes = {"frequency": frequency, "voltage": [voltage, voltage, 0.0]}
    core.hold(1)
    core.outputs.capacitor_steps = 30
    core.hold(0.1)
    assert (core.outputs.feeders, core.outputs.capacitor_steps) == (0, steps)


def test_a_fuse_that_blows_within_a_half_cycle_takes_no_ballast_off():
    core = running()
    ballast = core.outputs.ballast[0]
    core.hold(0.01, 0.01, voltage=0.5)
    core.hold(0.1, 0.01, voltage=0.0)
    assert (core.state, core.outputs.ballast[0]) == ("running", pytest.approx(ballast, abs=0.01))


def test_senses_that_freeze_in_a_sag_leave_neither_the_motors_steps_nor_a_light_ballast():
    core = running(actuator="none")
    core.hold(0.2, voltage=0.6, consumer_reactive=10 * STEP)
    assert core.outputs.capacitor_steps > 30
    core.hold(1, voltage=0.6, frequency=0.97, implausible=True)
    assert core.outputs.capacitor_steps == 12
    assert core.controller.regulator.ballast > 1


def test_no_step_is_switched_on_an_unseen_machine_whose_excitation_is_off():
    """The fixed capacitors are then charged."""
    core = running()
    assert core.until(lambda: not core.outputs.excitation, 1, voltage=1.5)
    core.outputs.capacitor_steps = 19
    core.hold(0.1, voltage=1.5, implausible=True)
    assert core.outputs.capacitor_steps == 19
