"""The reference controller: what this ballast, valve and these contactors can do if nothing is unknown.

It is the judge's yardstick, and cannot run a real plant. It reads the plant's true values one cycle late, so
no fault of the sensing touches it. It never latches, and shares no code with the core.

    ballast = trim + water + gain (speed - 1) - consumers        d trim / dt = error / reset time

Quantities are per unit, and loads are conductances.
"""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from firmware_py.core.signals import RECOVERING, RUNNING, START, STOP, STOPPED
from hil.setup import hazards
from hil.setup.installation import Installation
from hil.setup.wiring import missing_sensors
from hil.stage.firmware import signals_of
from hil.stage.power_stage import PowerStage
from hil.stage.reference_capacitors import CapacitorSwitches
from plant_model.dynamics.instruments import ROW, ROWS_PER_CYCLE
from plant_model.machines import loaded_current, rated_current
from plant_model.parts import MAX_BANKS
from plant_model.steady import power_at_opening, safe_closing_time_s

_MARGIN = 0.02  # it acts this far inside the judge's limits
_QUICK_S, _SLOW_S = 0.15, 5.0  # how long it bears a harmful supply, and a poor one
_CLOSE_AFTER_S, _SHED_AFTER_S, _RETRY_S = 0.5, 1.0, 10.0
_COLLAPSED_VOLTAGE, _SHORTED_VOLTAGE, _WEAK_SUPPLY, _GOOD_VOLTAGES = 0.25, 0.5, 0.93, (0.87, 1.1)
_LONGEST_STEP_S = 0.1
_HELD_SPEED, _MOST_IDLE_SPEED = 1.03, 1.08
_HOT_TANK_C, _LOW_LEVEL = 95.0, 0.7
_SHARES = np.linspace(0, 1, 21)
_TRIAC_POWERS = _SHARES - np.sin(2 * pi * _SHARES) / (2 * pi)  # at each share of the half cycle


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@dataclass(slots=True)
class _Truth:
    """The last whole cycle."""

    speed: float
    frequency: float
    voltage: float  # of the highest phase
    lowest_voltage: float
    current: float
    consumers: float
    water: float  # the power on the shaft
    level: float


class _Timer:
    """How long a condition has held without a break."""

    lasted_s = 0.0

    def passes(self, limit_s: float, holds: bool, step_s: float) -> bool:
        self.lasted_s = self.lasted_s + step_s if holds else 0.0
        return self.lasted_s > limit_s


class _Feeders:
    """Consumers stay on while the supply is fit. A feeder that spoils it is tried again later."""

    def __init__(self, site: Installation) -> None:
        generator = site.generator
        self.closed = 0  # bit mask
        fixed_capacitors = generator.type == "induction" and not generator.capacitor_steps
        self._good_frequency = 0.1 if fixed_capacitors else 0.04
        self._most_current = hazards.MOST_LASTING_CURRENT * max(rated_current(site), loaded_current(site))
        self._waits_s = [0.0] * len(site.feeder)
        self._newest = 0  # the feeder that closed last
        self._newest_for_s = np.inf
        self._harmful = _Timer()
        self._poor = _Timer()
        self._weak = _Timer()
        self._good = _Timer()

    def step(self, truth: _Truth, spare: float, step_s: float) -> list[int]:
        """Opens what must open. Returns the feeders that may be tried now."""
        frequency, lowest, highest = truth.frequency, truth.lowest_voltage, truth.voltage
        too_fast = frequency > hazards.HARMFUL_FREQUENCY - _MARGIN
        harmful = too_fast or highest > hazards.HARMFUL_VOLTAGE - _MARGIN or lowest < _SHORTED_VOLTAGE
        low = min(frequency, lowest) < hazards.LEAST_SUPPLY + _MARGIN
        high = highest > min(hazards.MOST_LASTING_VOLTAGE, hazards.MOST_VOLTS_PER_HERTZ * frequency) - _MARGIN
        hot = truth.current > self._most_current
        weak = hot or (spare < 0 and min(frequency, highest) < _WEAK_SUPPLY)
        good_voltage = lowest > _GOOD_VOLTAGES[0] and highest < _GOOD_VOLTAGES[1]
        good = good_voltage and abs(frequency - 1) < self._good_frequency and not hot

        self._newest_for_s += step_s
        self._waits_s = [wait_s - step_s for wait_s in self._waits_s]
        lit = self.closed != 0
        several = self.closed.bit_count() > 1
        unfit = lit and highest < _COLLAPSED_VOLTAGE  # such a load brakes nothing, so it goes at once
        unfit |= self._harmful.passes(_QUICK_S, lit and harmful, step_s)
        unfit |= self._poor.passes(_SLOW_S, lit and (low or high or hot), step_s)
        if unfit:
            self.closed = 0
            if self._newest_for_s < 2 * _SLOW_S:
                self._waits_s[self._newest] = _RETRY_S
        elif self._weak.passes(_SHED_AFTER_S, several and weak, step_s):
            last = self.closed.bit_length() - 1
            self.closed ^= 1 << last
            self._waits_s[last] = _RETRY_S
            self._weak.lasted_s = 0.0
            self._poor.lasted_s = 0.0
        if not self._good.passes(_CLOSE_AFTER_S, good, step_s):
            return []
        return [
            each for each, wait_s in enumerate(self._waits_s) if wait_s <= 0 and not self.closed >> each & 1
        ]

    def close(self, feeder: int) -> None:
        self.closed |= 1 << feeder
        self._newest = feeder
        self._newest_for_s = 0.0
        self._good.lasted_s = 0.0


class Reference:
    """Takes the firmware's place in a power stage."""

    def __init__(self, stage: PowerStage, saves_water: bool) -> None:
        site, plant = stage.site, stage.plant
        self._site = site
        self._plant = plant
        self._missing = missing_sensors(site)  # without one, it does not foresee a hot tank or a low river
        generator = site.generator
        induction = generator.type == "induction"
        self._excites_itself = not generator.has_avr and generator.type != "permanent_magnet"
        self._capacitors = CapacitorSwitches(plant) if induction else None
        self._starting_s = 2 * plant.plant.inertia_constant_s
        self._stroke_s = max(site.turbine.closing_time_s, safe_closing_time_s(site))
        self._powers = np.maximum.accumulate([power_at_opening(site, each) for each in _SHARES.tolist()])
        self._ratings = plant.state["bank_rating"][: len(site.ballast.bank_list)]
        self._reserve = min(site.control.reserve_pu, 0.7 * sum(self._ratings)) if saves_water else np.inf
        self._most_voltage = hazards.max_voltage_v(site) / generator.voltage_v - _MARGIN
        # A late triac draws lagging current, which makes an induction generator hunt under a high gain.
        self._gain = min(self._starting_s / 0.15, 2.0 if induction else 6.0)
        # One ballast holds one quantity. Without an AVR the voltage depends on it too.
        self._voltage_weight = 1.0 if induction else 0.25 * generator.unregulated

        self.stopped = not site.control.auto_start
        self._gates = [0.0] * MAX_BANKS
        self._owed = [0.0] * MAX_BANKS
        self._half_cycles = 0
        self._feeders = _Feeders(site)
        self._excitation = 1
        self._valve = 0.0
        self._deflector = 0.0
        self._trips_water = False
        self._trim = 0.0
        self._spare = 0.0  # what the ballast could give up
        self._excess = 0.0  # what it is asked for and cannot take
        self._ranges: dict[object, tuple[list[float], list[float]]] = {}
        self._too_high = _Timer()
        self._unexcited = _Timer()
        self._last_s = plant.time_s

    def spin_up(self) -> None:
        """Put the plant near its operating point, with every feeder closed."""
        plant = self._plant
        modulating = self._site.turbine.actuator == "modulating"
        self._valve = self._opening_for(plant.active_demand, sum(self._ratings)) if modulating else 1.0
        power = float(np.interp(self._valve * plant.state["hand_target"], _SHARES, self._powers))
        plant.spin_up(self._valve, power)
        self.stopped = False
        self._feeders.closed = 2 ** len(self._site.feeder) - 1
        self._fire(power - plant.active_demand, *self._heaters())
        if self._capacitors:
            self._capacitors.switch(plant.reactive_demand, 1.0, 1.0, 0.0)
        plant.drive_values[:] = self.drive()
        plant.run_to(plant.time_s + 2 / self._site.generator.frequency_hz)
        self._trim = power - self._truth().water

    def half_cycle(self, sample: object) -> None:
        plant = self._plant
        step_s = plant.time_s - self._last_s
        self._last_s = plant.time_s
        if len(plant.rows()) < ROWS_PER_CYCLE or step_s < 0:  # the clock has been restarted
            return
        if step_s > _LONGEST_STEP_S:  # it was held in reset, so it starts from what it finds
            self._feeders.closed = int(plant.rows()[-1]["feeders"])
            self._valve = float(plant.state["servo"])
            return
        self._half_cycles += 1
        truth = self._truth()
        least, most = self._heaters()
        room = self._hold_speed(truth, least, most, step_s)
        self._move_water(truth, room, step_s)
        self._excite(truth, sum(most), step_s)
        self._switch_feeders(truth, step_s)

    def _truth(self) -> _Truth:
        state = self._plant.state
        cycle = self._plant.rows()[-ROWS_PER_CYCLE:]
        row: dict[str, Any] = dict(zip(ROW.names or (), cycle[-1].item(), strict=True))
        power = sum(cycle["consumer_power"].tolist()) / ROWS_PER_CYCLE
        return _Truth(
            speed=row["speed"],
            frequency=row["frequency"],
            voltage=row["highest_voltage"],
            lowest_voltage=row["lowest_voltage"],
            current=row["current"],
            consumers=power / max(row["voltage"], 0.1) ** 2,
            water=float(state["drive_torque"]) * row["speed"],
            level=row["level"],
        )

    def _heaters(self) -> tuple[list[float], list[float]]:
        """What each bank draws with its gates off, and full on."""
        state = self._plant.state
        causes = (self._plant.faults, int(state["thermostat_open"]), int(state["gates_dead"]))
        if causes not in self._ranges:
            least, most = (self._ratings * shares.mean(axis=1) for shares in self._plant.ballast_range())
            self._ranges[causes] = least.tolist(), most.tolist()
        return self._ranges[causes]

    def _hold_speed(self, truth: _Truth, least: list[float], most: list[float], step_s: float) -> float:
        """Sets the gates. Returns the most that the ballast can take now."""
        room = sum(most)
        if self._excites_itself:  # a load would keep it from building up its voltage
            room *= _within((truth.voltage - 0.55) / 0.25, 0.0, 1.0)
        wanted = self._trim + truth.water + self._gain * (truth.speed - 1) - truth.consumers
        self._excess = wanted - room
        self._spare = wanted - sum(least)
        weight = self._voltage_weight
        error = weight * (truth.voltage - 1) + (1 - weight) * (truth.frequency - 1)
        can_answer = self._excess < 0 if error > 0 else self._spare > 0
        if can_answer and truth.voltage > 0.7:
            self._trim = _within(self._trim + self._gain * error * step_s / 0.8, -0.6, 0.2)
        braking = 10 * max(truth.voltage - hazards.HARMFUL_VOLTAGE, 0.0)  # less speed gives less voltage
        self._fire(min(max(wanted, 0.0) + braking, room), least, most)
        return room

    def _fire(self, wanted: float, least: list[float], most: list[float]) -> None:
        """Fill the banks in their order."""
        drive = self._site.ballast.drive
        left = wanted - sum(least)
        for bank, (low, high) in enumerate(zip(least, most, strict=True)):
            share = _within(left / (high - low), 0.0, 1.0) if high > low else 0.0
            gate = share
            if drive == "stepped" and bank < len(most) - 1:
                # A relay changes over only when the banks after it cannot make up the difference.
                after = sum(most[bank + 1 :]) - sum(least[bank + 1 :])
                needed = left > after and share >= 0.5
                share = gate = float(needed or (self._gates[bank] > 0 and share >= 1))
            elif drive == "burst":
                gate = self._whole_cycle(bank, share)
            elif drive in ("stepped", "phase_angle") and 0 < share < 1:
                gate = float(np.interp(share, _TRIAC_POWERS, _SHARES))
            self._gates[bank] = gate
            left -= share * (high - low)

    def _whole_cycle(self, bank: int, share: float) -> float:
        """A bank is on or off for a cycle. What that leaves over is made up in the next cycles."""
        gate = self._gates[bank]
        if self._half_cycles % 2 == 0:
            gate = float(self._owed[bank] + share >= 0.5)
            self._owed[bank] += share - gate
        return gate

    def _opening_for(self, consumers: float, ballast: float) -> float:
        power = consumers + min(self._reserve, 0.9 * ballast)
        return float(np.interp(power, self._powers, _SHARES))

    def _move_water(self, truth: _Truth, room: float, step_s: float) -> None:
        """Water is taken away as soon as the speed that it would lead to cannot be held."""
        state, turbine = self._plant.state, self._site.turbine
        surplus = truth.water + self._trim - (truth.consumers + room) * truth.voltage**2
        closing_s = float(state["servo"]) * self._stroke_s
        acceleration = surplus / max(truth.speed, 0.05) / self._starting_s
        coming_speed = truth.speed + acceleration * (closing_s / 2 + 0.1)
        too_fast = max(surplus, self._excess) > 0 and coming_speed > _HELD_SPEED
        too_fast |= truth.speed > _MOST_IDLE_SPEED and not self._feeders.closed
        too_hot = "tank" not in self._missing and state["tank_c"] > _HOT_TANK_C
        self._deflector = float(self.stopped or too_hot or (too_fast and truth.speed > _HELD_SPEED))
        target = 0.0 if self.stopped or too_fast or too_hot else 1.0
        # A person must open a trip valve again, so that is the last resort.
        lost = too_fast and not self._feeders.closed and truth.speed > hazards.HARMFUL_FREQUENCY
        self._trips_water = turbine.actuator == "none" and bool(lost or too_hot)
        if turbine.actuator != "modulating":
            self._valve = target
            return
        if truth.voltage > 0.8:  # until then, no load is known
            shortfall = max(-self._spare, 0.0) + max(1 - truth.speed, 0.0)
            opening = self._opening_for(truth.consumers + shortfall, room)
            target = min(target, opening / max(float(state["hand"]), 0.1))
        if "level" not in self._missing and truth.level < _LOW_LEVEL:
            target = min(target, float(state["inflow"]) * max(truth.level / _LOW_LEVEL, 0.01))
        travel = step_s / self._stroke_s
        self._valve += _within(target - self._valve, -travel, travel)

    def _excite(self, truth: _Truth, ballast: float, step_s: float) -> None:
        """The excitation is off only while the voltage would harm the machine."""
        if self._too_high.passes(_QUICK_S, truth.voltage > self._most_voltage, step_s):
            self._excitation = 0
        can_hold = truth.speed < 1.1 or ballast >= truth.water
        discharged = not self._capacitors or self._capacitors.bank_is_discharged
        if self._unexcited.passes(_SLOW_S, not self._excitation, step_s) and can_hold and discharged:
            self._excitation = 1
        if self._capacitors:
            reactive = float(self._plant.half_cycle["consumer_reactive"]) / max(truth.voltage, 0.5) ** 2
            self._capacitors.switch(reactive, truth.voltage, truth.frequency, step_s)

    def _switch_feeders(self, truth: _Truth, step_s: float) -> None:
        feeders = self._feeders
        for feeder in feeders.step(truth, self._spare, step_s):
            load = self._plant.active_demand * self._plant.state["feeder_share"][feeder]
            # The first feeder is worth a brown-out. While water is saved, the reserve is all that is spare.
            if self._spare > min(load if feeders.closed else 0.6 * load, 0.7 * self._reserve):
                feeders.close(feeder)
                break
        if self.stopped:
            feeders.closed = 0

    def drive(self) -> list[float]:
        closed = self._feeders.closed
        state = STOPPED if self.stopped else RUNNING if closed else RECOVERING
        gates = [gate for gate in self._gates for _ in range(3)]
        steps = self._capacitors.steps() if self._capacitors else 0
        return [*gates, closed, steps, self._excitation, self._valve, self._deflector, state]

    def panel_signals(self) -> frozenset[str]:
        return signals_of(self.stopped or self._trips_water)

    def command(self, command: int) -> bool:
        if command in (START, STOP):
            self.stopped = command == STOP
        return True

    def report(self) -> tuple[int, int, int, int]:
        return 0, 0, 0, 0

    def fault_record(self) -> tuple[int, list[int]]:
        return 0, []
