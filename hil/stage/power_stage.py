"""The emulated power stage: the plant on one side, firmware on the other, and the scenario acting on both.

At each zero crossing the hardware takes the outputs that were ready, and the firmware gets the half cycle
that has just ended. Its fast path sets the gates at once. All else waits for the next crossing.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from struct import Struct

from firmware_py.core.protection import TABLE, causes_in
from firmware_py.core.settings import Settings
from firmware_py.core.signals import COMMANDS, Sample
from firmware_py.core.station import Station
from hil.faults import REPAIR_ALL, FaultHistory
from hil.scenario import Conditions, Errors, ScenarioEvent
from hil.setup.installation import Installation
from hil.setup.settings import hand_stroke_s
from hil.setup.wiring import missing_sensors
from hil.stage.firmware import Core, Firmware
from hil.stage.gate_wiring import GateWiring
from hil.stage.panel.circuit import ControlCircuit
from hil.stage.panel.panel import Panel
from hil.stage.restart import InProcess
from hil.stage.sensing_faults import SensingFaults
from hil.stage.sensors import Sensors, input_noise
from hil.stage.supply import Supply
from plant_model.dynamics.simulation import Simulation
from plant_model.fault import Fault

_SLOWEST_TIMED = 0.6  # a board's gate timers can wait no longer than a half cycle at this speed


@dataclass
class Log:
    """Each entry is a time and a cause; a record also has its words."""

    trips: list[tuple[float, str]] = field(default_factory=list)
    alarms: list[tuple[float, str]] = field(default_factory=list)
    records: list[tuple[str, list[int]]] = field(default_factory=list)


class PowerStage:
    """The dq plant, its sensors and a firmware, stepped together through a scenario's events."""

    roughness = 1.0  # how much its settled plant may still drift, against the dq plant's
    longest_settling_s = 120.0

    def __init__(self, site: Installation, settings: Settings, errors: Errors, refine: int = 1) -> None:
        self.site = site
        true_plant = site.changed("generator", inertia_kg_m2=site.inertia_kg_m2 * errors.inertia)
        self.plant = Simulation(true_plant, refine)
        self.noise_counts = errors.converter_noise_counts
        self.sensors = Sensors(site, self.plant.half_cycle_values, errors.delay_half_cycles)
        self.sensors.set_input_noise(input_noise(site, self.noise_counts))
        self.station = Station(settings)
        self.firmware: Firmware = Core(self.station, missing_sensors(site))
        self.link_up = True
        self.faults = FaultHistory(site)
        # A link with circuits of its own takes their faults, and returns the rest.
        self.takes_faults: Callable[[tuple[Fault, ...]], tuple[Fault, ...]] = lambda standing: standing
        self.supply = Supply(lambda: self.plant, InProcess(self))
        self.panel: Panel | None = None
        self.circuit: ControlCircuit | None = None  # the panel's, or what bought devices have without it
        self._link_sound = True
        self._stray_gates: GateWiring | None = None
        self.hand_stroke_s = hand_stroke_s(site)
        self.log = Log()
        self._events: deque[ScenarioEvent] = deque()
        self._reported = (0, 0, 0, 0)

    @property
    def time_s(self) -> float:
        return self.plant.time_s

    @property
    def next_event_s(self) -> float:
        """When the scenario next acts, a fault clears, or the controller has booted."""
        scheduled_s = self._events[0].at_s if self._events else inf
        return min(scheduled_s, self.faults.next_clearing_s, self.supply.boots_s)

    @property
    def clock_ahead_s(self) -> float:
        """Of the hardware's clock, which goes on when the plant's restarts."""
        return self.sensors.clock_us / 1e6

    def fit_panel(self) -> None:
        self.panel = Panel(self.site, self.plant, self.log_trip)
        self.circuit = self.panel.circuit

    def log_trip(self, cause: str) -> None:
        self.log.trips.append((self.time_s, cause))

    def schedule(self, events: list[ScenarioEvent]) -> None:
        self._events = deque(events)

    def run_to(self, time_s: float, step_to: Callable[[float], None] | None = None) -> None:
        """`step_to` takes the plant from one event to the next, for a link that works at a finer pace."""
        step_to = step_to or self._step_to
        while True:
            due_s = min(self.next_event_s, self.supply.next_look_s)
            step_to(min(due_s, time_s))
            if self.panel and self.panel.changed:  # it has ended the step early
                self._set_faults()
            elif due_s > time_s:
                return
            elif due_s == self.faults.next_clearing_s:
                self.faults.clear_until(due_s)
                self._set_faults()
            elif due_s == self.supply.next_look_s:
                self.supply.look(due_s)
                self.link_up = self._link_sound and self.supply.running
            else:
                self.apply(self._events.popleft())

    def _step_to(self, time_s: float) -> None:
        plant, firmware, panel = self.plant, self.firmware, self.panel
        sample = self._sample_with_panel if panel else self.sensors.sample
        until_step = plant.step_at(time_s)
        drive = plant.drive_values.data
        write_drive = Struct(f"{len(drive)}d").pack_into  # quicker than numpy's assignment from a list
        stray_gates = self._stray_gates
        while plant.advance(until_step):
            values = firmware.drive()
            if gates := firmware.half_cycle(sample()):
                values[: len(gates)] = gates
            if stray_gates is not None:
                stray_gates.rewire(values, self._half_cycle_s)
            if self.circuit:
                self._switch(values)
            write_drive(drive, 0, *values)
            if (report := firmware.report()) != self._reported:
                self.note(report)
            if panel and panel.changed:
                return

    def _sample_with_panel(self) -> Sample:
        sample = self.sensors.sample()
        if self.panel:
            self.panel.sense(sample, self.sensors.faults.frozen)
        return sample

    def _switch(self, drive: list[float]) -> None:
        if switches := self.panel or self.circuit:
            switches.switch(drive, self.firmware.panel_signals(), self.clock_ahead_s)

    @property
    def _half_cycle_s(self) -> float:
        return 0.5 / self.site.generator.frequency_hz / max(float(self.plant.state["speed"]), _SLOWEST_TIMED)

    def note(self, report: tuple[int, int, int, int]) -> None:
        """Log what is new in a firmware's report."""
        trips, cause, alarms, records = report
        trips_before, _, alarms_before, records_before = self._reported
        self._reported = report
        if trips > trips_before and cause:
            self.log.trips.append((self.time_s, TABLE[cause - 1].cause))
        self.log.alarms += [(self.time_s, name) for name in causes_in(alarms & ~alarms_before)]
        if records > records_before:
            cause, words = self.firmware.fault_record()
            self.log.records.append((TABLE[cause - 1].cause, words))

    def apply(self, change: Conditions) -> None:
        plant, site = self.plant, self.site
        if change.power_factor is not None or change.leading is not None:
            plant.set_power_factor(change.power_factor, change.leading)
        if change.electronic_share is not None:
            plant.set_electronic_share(change.electronic_share)
        if change.half_wave_share is not None:
            plant.set_half_wave_share(change.half_wave_share)
        if (load_w := change.load_w(site)) is not None:
            plant.set_load(load_w)
        if change.pulse_kw is not None:
            plant.set_pulse_power(1000 * change.pulse_kw)
        if change.pulse_cycles is not None:
            plant.set_pulse_cycles(*change.pulse_cycles)
        if change.phase_shares is not None:
            plant.set_phase_shares(change.phase_shares)
        if (motor_w := change.motor_w(site)) is not None:
            plant.set_motors(motor_w)
        if change.river_flow_m3s is not None:
            plant.set_river(change.river_flow_m3s)
        if change.opening is not None:
            over_s = change.over_s if isinstance(change, ScenarioEvent) else 0.0
            if isinstance(change, ScenarioEvent) and "over_s" not in change.model_fields_set:
                over_s = abs(change.opening - float(plant.state["hand"])) * self.hand_stroke_s
            plant.set_opening(change.opening, over_s)
        if isinstance(change, ScenarioEvent):
            if change.fault:
                self.faults.inject(change.fault, max(change.at_s, self.time_s), change.where, change.for_s)
                self._set_faults()
            if change.fault == REPAIR_ALL:
                plant.repair()
            if change.command:
                self.firmware.command(COMMANDS.index(change.command))
                if self.panel:
                    self.panel.attend(change.command)

    def _set_faults(self) -> None:
        """Tell each part what stands now, so that one fault's end leaves the others as they are."""
        standing = self.panel.take_faults(self.faults.standing) if self.panel else self.faults.standing
        self.plant.set_faults(standing)
        standing = self.takes_faults(standing)
        self.sensors.set_faults(SensingFaults(self.site.generator.legs, standing))
        self._wire_gates(standing)
        self.supply.set_faults(standing, self.panel.supplies if self.panel else None)
        self._link_sound = all(fault.name != "link_lost" for fault in standing)
        self.link_up = self._link_sound and self.supply.running

    def _wire_gates(self, standing: tuple[Fault, ...]) -> None:
        wiring = GateWiring(self.site, standing, self.sensors.faults.untimed)
        self._stray_gates = wiring if wiring else None

    def restart_clock(self) -> None:
        """Make now time zero. What has tripped so far is logged at zero."""
        self.sensors.shift_clock(-self.plant.restart_clock())
        self.log.trips = [(0.0, cause) for _, cause in self.log.trips]
        self.log.alarms = [(0.0, cause) for cause in causes_in(self._reported[2])]
