"""Brings a power stage to the start of a scenario: settled, or at standstill."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.core.banks import Banks
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING, Reading, clamp
from hil.scenario import Conditions, Scenario
from hil.setup.installation import Installation
from hil.setup.settings import saves_water
from hil.stage.firmware import Core, Fixed
from hil.stage.power_stage import PowerStage
from hil.stage.reference import Reference

_WINDOW_S = 0.6  # a whole number of cycles at 50 and 60 Hz
_LONGEST_REFERENCE_SETTLING_S = 6.0
_STEADY = {"frequency": 1e-4, "voltage": 2e-4, "generator_power": 1e-3, "opening": 1e-3, "level": 5e-4}


def drifts(rows: NDArray[Any], slack: float = 1.0) -> bool:
    """Whether the later half of these rows differs in the mean from the earlier."""
    half = len(rows) // 2
    return not all(
        abs(np.mean(rows[name][-half:], dtype=float) - np.mean(rows[name][:half], dtype=float))
        <= most * slack
        for name, most in _STEADY.items()
    )


def run_until_steady(stage: PowerStage, longest_s: float = inf) -> None:
    longest_s = min(longest_s, stage.longest_settling_s)
    started_s = stage.time_s
    rows = round(8 * _WINDOW_S * stage.site.generator.frequency_hz)
    stage.run_to(started_s + 2 * _WINDOW_S)
    # Whole cycles, fired in bursts or taken by a load, leave a ripple that never dies away.
    ripples = stage.site.ballast.drive == "burst" or stage.plant.mean_pulse_demand > 0
    slack = 10.0 if ripples else stage.roughness
    while stage.time_s < started_s + longest_s and (
        drifts(stage.plant.rows()[-rows:], slack) or _busy(stage)
    ):
        stage.run_to(stage.time_s + _WINDOW_S)


def _busy(stage: PowerStage) -> bool:
    return isinstance(stage.firmware, Core) and not stage.station.controller.protection.quiet


def _spin_up(stage: PowerStage, scenario: Scenario, governed: bool) -> None:
    """Put plant and controller at the operating point, as near as it can be worked out."""
    plant, station = stage.plant, stage.station
    settings, controller, outputs = station.settings, station.controller, station.outputs
    governor = controller.governor
    rating = sum(settings.bank_ratings)
    reading = Reading(settings.phases)
    reading.frequency = 1.0
    reading.consumer_reactive = plant.reactive_demand
    reading.voltage = [1.0] * settings.phases
    reading.consumer_power = [plant.active_demand] * settings.phases
    outputs.valve = 1.0
    if governed and settings.actuator == "modulating":
        wanted = plant.active_demand + governor.aim(reading, controller.regulator, 0.0)
        outputs.valve = min(governor.opening_for(wanted), max(float(plant.state["inflow"]), 0.05))
    reading.opening = outputs.valve
    power = governor.power_at(outputs.valve * (1.0 if scenario.opening is None else scenario.opening))
    outputs.feeders = controller.feeders.every
    outputs.ballast[:] = [clamp((power - plant.active_demand) / rating, 0.0, 1.0)] * settings.phases
    controller.adopt(reading, RUNNING, 0)
    controller.regulator.trim = power - governor.water - (1 - settings.feed_forward) * plant.active_demand
    outputs.capacitor_steps = settings.capacitor_nominal_steps
    if settings.induction:
        extra = round(plant.reactive_demand / settings.capacitor_step)
        controller.capacitors.trim = 0 if settings.feed_forward else extra
        outputs.capacitor_steps = min(outputs.capacitor_steps + extra, settings.capacitor_most_steps)
        controller.capacitors.lockout.adopt(outputs, 0)
    station.fire()
    station.banks.react()
    plant.spin_up(outputs.valve, power)
    # The controller wakes on a plant already in step: its sensing has been listening all along.
    plant.drive_values[:] = stage.firmware.drive()
    for _ in range(6):
        plant.advance()
        station.sensing.update(stage.sensors.sample(), station.banks.fired, station.banks.fired)
    station.sensing.forget_bank_faults()


def _let_go(stage: PowerStage, scenario: Scenario) -> None:
    """Take the controller away, leaving its outputs or the scenario's."""
    station, outputs = stage.station, stage.station.outputs
    if scenario.open_loop:
        share = (scenario.ballast_kw or 0.0) / stage.site.ballast.rating_kw
        outputs.ballast[:] = [share] * len(outputs.ballast)
        outputs.capacitor_steps = station.settings.capacitor_nominal_steps
    stage.firmware = Fixed(Banks(station.settings) if scenario.open_loop else station.banks, outputs)


def _steady_the_pulses(stage: PowerStage) -> None:
    """Settle on their mean, so that a ballast which then stays as it is takes the rest of the power."""
    plant = stage.plant
    plant.set_pulse_power(plant.mean_pulse_demand * stage.site.design_power_w)
    plant.set_pulse_cycles(1, 0)


def _open_by_hand(stage: PowerStage) -> None:
    """At standstill, a person opens a hand valve as far as the scenario's opening."""
    if stage.site.turbine.actuator == "none":
        state = stage.plant.state
        state["servo"] = 1.0
        state["gate"] = 1.0
        state["hand"] = 0.0
        stage.plant.set_opening(state["hand_target"], state["hand_target"] * stage.hand_stroke_s)


def prepare_reference(
    site: Installation,
    scenario: Scenario,
    settings: Settings,
    stage_class: type[PowerStage],
    panel: bool = False,
) -> PowerStage:
    """As `prepare`, for the reference. It settles the plant itself, so no bug in the core can spoil it."""
    stage = stage_class(site, settings, scenario.errors)
    if panel:
        stage.fit_panel()
    stage.apply(scenario)
    stage.plant.set_load(scenario.first_load_w(site))
    reference = stage.firmware = Reference(stage, saves_water(site))
    if scenario.start == "settled":
        reference.spin_up()
        run_until_steady(stage, _LONGEST_REFERENCE_SETTLING_S)
    else:
        _open_by_hand(stage)
    if scenario.hold_speed_rpm is not None:
        stage.plant.hold_speed(scenario.hold_speed_rpm)
    return stage


def prepare(
    site: Installation,
    scenario: Scenario,
    settings: Settings,
    controlled: bool,
    refine: int = 1,
    stage_class: type[PowerStage] = PowerStage,
    panel: bool = False,
) -> PowerStage:
    """A stage in the scenario's first state, without noise. Its clock has still to be restarted."""
    stage = stage_class(site, settings, scenario.errors, refine)
    if panel:
        stage.fit_panel()
    if (
        scenario.open_loop or not controlled
    ):  # a test of the physics, such as of water hammer, may want a true step
        stage.hand_stroke_s = 0.0
    stage.apply(scenario)
    stage.plant.set_load(scenario.first_load_w(site))
    if not controlled:
        _steady_the_pulses(stage)
    if scenario.start == "settled":
        _spin_up(stage, scenario, governed=controlled or not scenario.open_loop)
    else:
        _open_by_hand(stage)
    if scenario.hold_speed_rpm is not None:
        stage.plant.hold_speed(scenario.hold_speed_rpm)
    if not controlled and (scenario.open_loop or scenario.start == "standstill"):
        _let_go(stage, scenario)
    if scenario.start == "settled":
        run_until_steady(stage)
    if not controlled:
        _let_go(stage, scenario)
        stage.apply(Conditions(pulse_kw=scenario.pulse_kw, pulse_cycles=scenario.pulse_cycles))
    return stage


def begin(stage: PowerStage, scenario: Scenario) -> None:
    """Start the scenario's clock, its noise and its events."""
    stage.restart_clock()
    stage.sensors.set_noise(scenario.errors.noise, scenario.seed)
    stage.schedule(scenario.timeline(stage.site))
