"""The running plant, as the bench handles it: in SI at this surface, per unit inside."""

from collections.abc import Iterable
from math import ceil, pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_model.description import Plant
from plant_model.dynamics import (
    ballast,
    capacitor_steps,
    faults,
    induction,
    instruments,
    kernel,
    motor,
    network,
    shaft,
    switchboard,
    synchronous,
    turbine,
    waterway,
)
from plant_model.dynamics.trace import Trace
from plant_model.fault import Fault
from plant_model.machines import induction_of
from plant_model.steady import flow_at_opening

NEVER = 2**62
_STEPS_PER_ROW_AT_50_HZ = 50  # 100 us; a higher frequency keeps the count, and a lower one the step
_RESTING_FLOW = 0.005
_AT_ONCE = 1e9  # strokes a second


class Simulation:
    """Starts at standstill with the valve shut. `refine` divides the step, to show convergence."""

    def __init__(self, plant: Plant, refine: int = 1) -> None:
        self.plant = plant
        self._states = np.zeros(1, kernel.STATE)
        self._drives = np.zeros(1, switchboard.DRIVE)
        self._halves = np.zeros(1, instruments.HALF_CYCLE)
        self.state = self._states[0]
        self.drive = self._drives[0]
        self.half_cycle = self._halves[0]
        # The same two records as plain floats, in the order of their fields.
        self.drive_values = self._drives.view(np.float64)
        self.half_cycle_values = self._halves.view(np.float64)
        self.trace = Trace()
        self.faults: tuple[Fault, ...] = ()
        self._half_cycle_waits = False
        self._power_factor = 1.0
        self._leading = False

        s, frequency_hz = self.state, plant.generator.frequency_hz
        row_every = max(ceil(_STEPS_PER_ROW_AT_50_HZ * 50 / frequency_hz), _STEPS_PER_ROW_AT_50_HZ) * refine
        s["row_every"] = row_every
        s["until_row"] = row_every
        s["steps_per_cycle"] = steps_per_cycle = row_every * instruments.ROWS_PER_CYCLE
        s["step_s"] = self.step_s = 1 / frequency_hz / steps_per_cycle
        s["step_rad"] = 2 * pi / steps_per_cycle
        self._pipe = waterway.build(s, plant, self.step_s)
        for module in (turbine, shaft, ballast, switchboard, capacitor_steps):
            module.build(s, plant)
        if plant.generator.type == "induction":
            induction.build(s, plant)
        else:
            synchronous.build(s, plant, self.step_s)
        s["hand"] = 1.0
        s["hand_target"] = 1.0
        s["load_resistance"] = 1.0
        waterway.fill(s, self._pipe, 0.0)
        self.drive["excitation"] = 1.0

    @property
    def time_s(self) -> float:
        return float(self.state["steps"]) * self.step_s

    def step_at(self, time_s: float) -> int:
        return round(time_s / self.step_s)

    def advance(self, until_step: int = NEVER) -> bool:
        """Run to the half cycle's end and return True, or stop at `until_step` and return False."""
        if self._half_cycle_waits:
            self._half_cycle_waits = False
            return True
        while True:
            why = kernel.advance(
                self._states, self._drives, self._halves, self._pipe, self.trace.block, until_step
            )
            if why != kernel.TRACE_FULL:
                return why == kernel.HALF_CYCLE_DONE
            self.trace.turn_page()
            self.state["rows"] = 0

    def run_to(self, time_s: float) -> None:
        """Run with the drive as it stands."""
        until_step = self.step_at(time_s)
        while self.advance(until_step):
            pass

    def reserve_trace(self, seconds: float) -> None:
        self.trace.reserve(round(seconds * self.plant.generator.frequency_hz * instruments.ROWS_PER_CYCLE))

    def rows(self) -> NDArray[Any]:
        """The trace so far."""
        return self.trace.rows(int(self.state["rows"]))

    def set_load(self, power_w: float) -> None:
        self._rewire("demand", power_w / self.plant.design_power_w)

    def set_power_factor(self, factor: float | None = None, leading: bool | None = None) -> None:
        """Of the load that is not electronic. What is not given stays as it was."""
        self._power_factor = factor = self._power_factor if factor is None else factor
        self._leading = leading = self._leading if leading is None else leading
        lagging = 1.0 if leading else factor
        self._rewire("load_resistance", lagging**2)
        self._rewire("load_inductance", lagging * sqrt(1 - lagging**2))
        self._rewire("leading_susceptance", sqrt(1 - factor**2) / factor if leading else 0.0)

    def set_electronic_share(self, share: float) -> None:
        self._rewire("electronic_share", share)

    def set_half_wave_share(self, share: float) -> None:
        """A half-wave load is a resistance here: only the waveform model carries direct current."""

    def set_pulse_power(self, power_w: float) -> None:
        self._rewire("pulse_demand", power_w / self.plant.design_power_w)

    def set_pulse_cycles(self, on: int, off: int) -> None:
        """The pattern starts with the next cycle."""
        self._rewire("pulse_on_cycles", on)
        self._rewire("pulse_off_cycles", off)
        self._rewire("pulse_cycle", on + off)

    def set_phase_shares(self, shares: tuple[float, ...]) -> None:
        """One for each leg."""
        self.state["phase_weight"][: len(shares)] = len(shares) * np.array(shares) / sum(shares)
        self.state["rewired"] = True

    def set_motors(self, shaft_power_w: float) -> None:
        motor.resize(self.state, shaft_power_w / self.plant.design_power_w)
        self.state["rewired"] = True

    def set_river(self, flow_m3s: float) -> None:
        water = self.plant.waterway
        self.state["inflow"] = max(flow_m3s - water.residual_flow_m3s, 0.0) / water.design_flow_m3s

    def set_opening(self, opening: float, over_s: float = 0.0) -> None:
        s = self.state
        s["hand_target"] = opening
        s["hand_rate"] = abs(opening - s["hand"]) / over_s if over_s else _AT_ONCE

    def set_faults(self, standing: Iterable[Fault]) -> None:
        """These faults stand from now on, and all others have cleared."""
        before = self.faults
        self.faults = tuple(standing)
        faults.set_faults(self.state, self.faults, before)
        self.state["rewired"] = True

    def repair(self) -> None:
        """Clear every fault, and give an induction generator its remanence back."""
        self.set_faults(())
        faults.remagnetise(self.state)

    def override_gates(self, driven: bool | None) -> None:
        """Drive every gate without a break, or none at all. With None they follow the controller again."""
        s = self.state
        wanted = (driven is True, driven is False)
        if (s["gates_held"], s["gates_dead"]) != wanted:
            s["gates_held"], s["gates_dead"] = wanted
            s["rewired"] = True

    def ballast_range(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """By bank and phase: the share of its rating that a heater draws with its gate off, and full on."""
        return ballast.shares_drawn(self.state)

    def hold_speed(self, speed_rpm: float) -> None:
        self.state["speed"] = speed_rpm / self.plant.generator.synchronous_rpm
        self.state["speed_held"] = True

    def _rewire(self, field: str, value: object) -> None:
        self.state[field] = value
        self.state["rewired"] = True

    def spin_up(self, valve: float, power: float) -> None:
        """Jump to the phasor solution at rated voltage and frequency, with every feeder closed.

        `power` is the whole electrical load. What the solution leaves out dies away in a short run.
        """
        s, plant = self.state, self.plant
        s["hand"] = s["hand_target"]
        s["servo"] = valve
        s["gate"] = valve
        self.drive["valve"] = valve
        s["relays"] = self.drive["feeders"] = 2 ** len(plant.feeder) - 1
        s["load"] = s["demand"]
        s["speed"] = 1.0
        flow_m3s = flow_at_opening(plant, valve * s["hand"])
        waterway.fill(s, self._pipe, flow_m3s / plant.waterway.design_flow_m3s)
        if s["induction"]:
            point = induction_of(plant).point(power)
            voltage = 1 + 0j
            current = point.current
            s["rotor_flux"] = point.rotor_flux
            s["speed"] = 1 + point.slip
            s["steps_preset"] = True
        else:
            admittance = complex(power, -self.reactive_demand)
            voltage = synchronous.excite(s, admittance)
            current = voltage * admittance
        network.energise(s, voltage, current)
        motor.run_up(s, voltage)

    @property
    def active_demand(self) -> float:
        """The consumers' mean power at rated voltage, per unit."""
        motors = self.state["motor_size"].sum() * motor.RATED_ADMITTANCE.real
        return float(self.state["demand"] + self.mean_pulse_demand + motors)

    @property
    def mean_pulse_demand(self) -> float:
        s = self.state
        cycles = max(s["pulse_on_cycles"] + s["pulse_off_cycles"], 1)
        return float(s["pulse_demand"] * s["pulse_on_cycles"] / cycles)

    @property
    def reactive_demand(self) -> float:
        s = self.state
        linear = s["demand"] * (1 - s["electronic_share"])
        lamps = linear * (s["load_inductance"] / s["load_resistance"] - s["leading_susceptance"])
        return float(lamps - s["motor_size"].sum() * motor.RATED_ADMITTANCE.imag)

    def restart_clock(self) -> float:
        """Make the next zero crossing time zero, forgetting trace and totals. Returns the time it was.

        So an event meets the wave at the same point however long the plant took to settle. The next
        `advance` hands over the half cycle that ends there.
        """
        s = self.state
        self.advance()
        self._half_cycle_waits = True
        was_s = self.time_s
        last_row = self.rows()[-1].copy()
        for name in instruments.ENERGIES:
            s[name] = 0.0
        for name in ("consumer_energy", "ballast_energy", "generator_energy", "current_squared"):
            s[f"row_{name}"] = 0.0
        s["quarter_voltage_squared"][s["quarter"]] = 0.0
        s["until_row"] = s["row_every"]
        s["relay_due_s"] -= was_s
        capacitor_steps.restart_clock(s, was_s)
        self.half_cycle["crossing_s"] -= was_s
        self.half_cycle["end_s"] = 0.0
        s["steps"] = 0
        s["rows"] = 1
        s["relay_operations"] = 0
        s["cavitated_s"] = min(s["cavitated_s"], 0.0)
        ballast.soak(s, np.inf)
        self.trace = Trace()
        self.trace.block[0] = last_row
        self.trace.block[0]["time_s"] = 0.0
        return was_s

    def energies(self) -> dict[str, float]:
        """The running totals, per unit times seconds."""
        return {name: float(self.state[name]) for name in instruments.ENERGIES}

    @property
    def at_rest(self) -> bool:
        """Nothing is under way that is too slow to show in a few seconds of the trace."""
        s = self.state
        surplus = s["inflow"] - s["flow"]
        forebay_rests = abs(surplus) < _RESTING_FLOW or (surplus > 0 and s["level"] >= s["crest"])
        tank_rests = not s["tank_dry"] or not s["bank_load"].any()
        moving = s["hand"] != s["hand_target"] or s["rack_blocked"] != s["rack_debris"] or s["drained"] > 0
        return bool(forebay_rests and tank_rests and not moving)

    def skip(self, seconds: float, rates: dict[str, float]) -> None:
        """Jump ahead in a settled state, with each total growing at its rate."""
        s = self.state
        s["steps"] += self.step_at(seconds)
        self.half_cycle["crossing_s"] += seconds
        for name, rate in rates.items():
            s[name] += rate * seconds
            if f"row_{name}" in (kernel.STATE.names or ()):
                s[f"row_{name}"] += rate * seconds
        ballast.soak(s, seconds)
