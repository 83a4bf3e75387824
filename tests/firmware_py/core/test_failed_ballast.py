"""What the controller does when the ballast is full, or some of its banks are dead."""

import pytest
from pytest import approx

from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING
from firmware_py.core.station import Station
from harness.core import RELAXED, SETTINGS, Core

FULL = {"frequency": 1.05, "load": 0.0}  # which fills the ballast in one step


@pytest.mark.parametrize(
    ("settings", "changes", "seconds", "cause"),
    [
        (RELAXED, {"voltage": 1.235}, 1, None),
        (RELAXED, {"voltage": 1.245}, 1, "over_voltage"),
        ({}, {"voltage": 1.235}, 1, "over_voltage"),
        (RELAXED, {"voltage": 1.135}, 11, None),
        (RELAXED, {"voltage": 1.145}, 11, "voltage_drift"),
        ({}, {"voltage": 1.135}, 11, "voltage_drift"),
        (RELAXED, {"frequency": 1.09}, 16, None),
        ({}, {"frequency": 1.09}, 16, "frequency_drift"),
    ],
)
def test_the_limits_are_a_little_wider_while_the_ballast_is_full(settings, changes, seconds, cause):
    core = Core.running(actuator="none", **settings)
    core.hold(0.2, **FULL)
    core.until(lambda: core.cause, seconds, 0.1, **FULL | changes)
    assert core.cause == cause


@pytest.mark.parametrize(
    ("settings", "changes", "full_rate"),
    [
        ({}, {"banks_dead": 0b001}, True),
        ({}, {"banks_weak": 0b001}, True),
        ({}, {"banks_dead": 0b001, "frequency": 1.019}, False),
        ({"useful_banks": 0b001}, {"banks_dead": 0b001}, False),
        ({}, {}, False),
    ],
)
def test_the_water_closes_at_its_full_rate_while_a_failed_ballast_is_full(settings, changes, full_rate):
    """The governor alone would stop at an opening of more than a half."""
    core = Core.running(actuator="modulating", stroke_s=4.0, **settings)
    core.hold(3, opening=1.0, **FULL | changes)
    assert (core.outputs.valve == approx(1 - 3 / 4, abs=0.03)) == full_rate
    assert core.state == "running"


@pytest.mark.parametrize(("dead", "proved"), [(0b011, True), (0b111, False)])
def test_a_ballast_with_no_live_bank_must_prove_itself_again(dead, proved):
    core = Core.running()
    core.hold(0.1, banks_dead=dead)
    assert core.controller.run_up.proved == proved


@pytest.mark.parametrize(("load", "duty"), [(0.3, 0.15), (0.1, 0.25), (0.0, 0.5)])
def test_a_dead_bank_is_fired_for_what_the_others_cannot_take(load, duty):
    """The water gives 1.0, the live banks take 0.8, and the dead one is rated at 0.4."""
    station = Station(Settings(SETTINGS | {"actuator": "none"}))
    reading = station.reading
    reading.frequency = 1.0
    reading.voltage = [1.0] * 3
    reading.consumer_power = [load] * 3
    reading.banks_dead = 0b001
    station.controller.adopt(reading, RUNNING, 0)
    station.control(0.01)
    station.fire()
    station.banks.react((load,))
    assert station.banks.fired[0] == approx(duty, abs=0.01)


def test_a_dead_bank_is_only_probed_while_an_induction_generator_must_build_up():
    """Its thermostat may have closed again, which cannot be seen without a voltage."""
    station = Station(Settings(SETTINGS | {"actuator": "none", "induction": True}))
    station.reading.frequency = 1.2
    station.reading.voltage = [0.1] * 3
    station.reading.banks_dead = 0b001
    station.control(0.01)
    station.fire()
    station.banks.react()
    assert station.banks.fired == approx([0.15, 0, 0], abs=0.01)
