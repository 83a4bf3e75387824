"""The devices of a `[stage]` and what is wired to them, in place of the power stage's firmware.

The modules' relays work the stage's control circuit. Its relay K1 follows the dead-man relay. Released, K1
gives every power regulator the full signal of N1.
"""

from collections.abc import Callable
from functools import partial
from math import exp

from firmware_py.core.firing import conduction
from firmware_py.core.settings import Settings
from firmware_py.core.signals import (
    RUNNING,
    STARTING,
    STOPPED,
    STOPPING,
    TRIPPED,
    Outputs,
    Sample,
    clamp,
)
from firmware_py.core.station import Station
from firmware_py.host.stage.plan import StagePlan
from firmware_py.host.stage.regulators import Regulators
from firmware_py.host.stage.shares import shares_of
from firmware_py.host.stage.water_sensors import BATTERY_SPAN_V, TANK_SPAN_C
from hil.faults import FAULTS
from hil.links.devices.meter import Meter
from hil.links.devices.module import InputModule, Module
from hil.setup.panel import signals
from hil.setup.panel.device_rungs import device_references
from hil.stage.firmware import Core, drive_values
from hil.stage.panel.circuit import ControlCircuit
from hil.stage.panel.monitoring_relay import FilteredCrossings
from hil.stage.power_stage import PowerStage
from hil.stage.sensing_faults import SensingFaults
from plant_model.fault import Fault

_SLOW_CLOCKS = (0.01, 0.02)  # of the two meters, so that their refreshes drift past each other and the poll
_FIRST_REFRESHES = 2.5
_SHUT = 0.02


class Cabinet(Core):
    """Takes over a stage as it stands. `pi` is the Pi's station where that runs in this process."""

    boot_s = 30.0  # assumed, for Linux and the service on a Pi

    def __init__(self, stage: PowerStage, plan: StagePlan, settings: Settings) -> None:
        super().__init__(Station(settings))  # with no Pi, this one stands for it and reports nothing
        self._stage = stage
        self.plan = plan
        self._settings = settings
        self.pi: Station | None = None
        self.commands: Callable[[int], None] = lambda _: None  # passes a scenario's command to the Pi
        self.follow_pi: Callable[[], None] = lambda: None  # is called when `pi_is_dead` may have changed
        self.silent_devices: Callable[[], list[str]] = list  # as the Pi's `status` names them
        self._sample = Sample(settings.phases, len(settings.bank_ratings))
        self._meters = [
            Meter(plan.nodes[name], settings, name == plan.generator, slow, self.now_s)
            for name, slow in zip(plan.meters, _SLOW_CLOCKS, strict=True)
        ]
        self._inputs = {
            name: InputModule(plan.nodes[name].device, self.now_s, partial(self._sensed, name))
            for name in plan.sensor_modules
            if name not in plan.meters
        }
        self.modules: dict[str, Module] = {
            name: Module(node.device, self.now_s) for name, node in plan.nodes.items()
        }
        self.modules |= self._inputs | dict(zip(plan.meters, self._meters, strict=True))
        self._outputs = Outputs(settings.phases)
        self._inputs_seen = [0.0] * len(settings.bank_ratings)  # by the regulators, after their lag
        self._gates = [0.0] * len(self._inputs_seen)
        self._owed = [0.0] * len(self._inputs_seen)
        self._mid_cycle = False
        self._cut = False
        self._crossings = FilteredCrossings(settings.frequency_hz)
        self._last_s = self.now_s()
        if stage.station.controller.state == RUNNING or stage.station.outputs.feeders:
            self._take_up(stage.station.outputs)
        self._read_outputs()
        if not stage.circuit:
            stage.circuit = ControlCircuit.of_devices_alone(stage.site, stage.plant, stage.log_trip)
            stage.circuit.settle(drive_values([], self._outputs, STOPPED), self.panel_signals())
        self._relays = stage.circuit.relays
        self._regulate(0.0)
        self._faults: tuple[Fault, ...] = ()
        self._pi_is_off = False
        stage.firmware = self
        stage.supply.controller = self
        stage.takes_faults = self.take_faults
        stage.sensors.set_input_noise(0.0)

    def now_s(self) -> float:
        """A clock that goes on when the stage's restarts."""
        return self._stage.time_s + self._stage.clock_ahead_s

    def _take_up(self, outputs: Outputs) -> None:
        """Set the devices as a Pi would have left them."""
        duties = Regulators(self.plan, self._settings).share_out(sum(outputs.ballast) / len(outputs.ballast))
        shares = shares_of(outputs, duties, self.plan, self._settings)
        for key, signal in self.plan.outputs.items():
            self.modules[signal.node].show({signal.value: signal.to_device(shares[key])})
        self._inputs_seen = [shares[f"ballast_{bank + 1}"] for bank in range(len(duties))]
        self._hold(self.plan.dead_man_s)

    def _hold(self, seconds: float) -> None:
        self.modules[self.plan.dead_man.node].pulse(self.plan.dead_man.value, seconds)

    def warm_up(self) -> None:
        """Let a running plant's meters take their first values. A Pi then has one dead-man time to come."""
        if self.k1_closed:
            seconds = _FIRST_REFRESHES * self.plan.refresh_s
            self._hold(seconds + self.plan.dead_man_s)
            self._stage.run_to(self._stage.time_s + seconds)

    def on_bus(self, bus: str) -> dict[int, Module]:
        """By unit."""
        return {node.unit: self.modules[name] for name, node in self.plan.nodes.items() if node.bus == bus}

    def command(self, command: int) -> bool:
        self.commands(command)
        return True

    @property
    def k1_closed(self) -> bool:
        return "K1" in self._relays.on

    def _sensed(self, node: str) -> dict[str, float]:
        sample = self._sample
        shares = {"opening": sample.opening, "level": sample.level, "tank": sample.tank_c / TANK_SPAN_C}
        shares |= {"chain": float(not sample.chain_open), "battery": sample.battery_v / BATTERY_SPAN_V}
        return {
            each.value: each.to_device(shares[key])
            for key, each in self.plan.sensors.items()
            if each.node == node
        }

    def half_cycle(self, sample: Sample) -> None:
        stage = self._stage
        now_s = self.now_s()
        self._sample = sample
        crossings_s = self._crossings.within(stage.plant.half_cycle, stage.clock_ahead_s)
        for meter in self._meters:
            meter.measure(now_s, sample, crossings_s)
        for module in self._inputs.values():
            module.convert(now_s)

    def _share(self, key: str, default: float = 0.0) -> float:
        signal = self.plan.outputs.get(key)
        if signal is None:
            return default
        return clamp(signal.from_device(self.modules[signal.node].outputs[signal.value]), 0.0, 1.0)

    def _mask(self, kind: str, count: int) -> int:
        return sum(int(self._share(f"{kind}_{bit + 1}")) << bit for bit in range(count))

    def _read_outputs(self) -> None:
        outputs = self._outputs
        self.modules[self.plan.dead_man.node].end_pulses()
        outputs.feeders = self._mask("feeder", self._settings.feeders)
        outputs.valve = self._share("valve", 1.0)
        outputs.deflector = 1 - self._share("deflector", 1.0)
        outputs.excitation = int(not self._share("excitation"))
        outputs.capacitor_steps = self._mask("capacitor", self._settings.capacitor_most_steps.bit_length())

    def panel_signals(self) -> frozenset[str]:
        dead_man = self.plan.dead_man
        closed = {signals.DEAD_MAN: self.modules[dead_man.node].outputs[dead_man.value]}
        closed[signals.TRIP] = self._share("trip")
        return frozenset(signal for signal, is_closed in closed.items() if is_closed)

    def _regulate(self, step_s: float) -> None:
        """From the analogue outputs, through K1 and the regulators, to the gates."""
        plan = self.plan
        k1_closed = self.k1_closed
        full = float("N1" in self._relays.on)
        follows = 1 - exp(-step_s / plan.regulator_s) if plan.regulator_s else 1.0
        self._mid_cycle = not self._mid_cycle
        for bank, seen in enumerate(self._inputs_seen):
            seen += ((self._share(f"ballast_{bank + 1}") if k1_closed else full) - seen) * follows
            self._inputs_seen[bank] = seen
            self._gates[bank] = self._gate(bank, seen)

    def _gate(self, bank: int, seen: float) -> float:
        drive = self._settings.drive
        if drive != "burst":
            return conduction(seen) if drive == "phase_angle" and not self.plan.fires_by_angle else seen
        if self._mid_cycle:
            return self._gates[bank]
        gate = float(self._owed[bank] + seen >= 0.5)
        self._owed[bank] += seen - gate
        return gate

    def _state(self) -> int:
        """For the trace: the Pi's while it can reach the plant, or else what the plant is seen to do."""
        outputs, opening = self._outputs, self._sample.opening
        if self.pi and (self.k1_closed or not self._cut or self.pi.controller.state == TRIPPED):
            return self.pi.controller.state
        if self._stage.plant.drive["feeders"]:
            return RUNNING
        if self.k1_closed and outputs.valve >= max(opening - _SHUT, _SHUT):
            return STARTING
        return STOPPED if opening < _SHUT else STOPPING

    def drive(self) -> list[float]:
        now_s = self.now_s()
        step_s = now_s - self._last_s
        self._last_s = now_s
        self._read_outputs()
        self._regulate(step_s)
        return drive_values([gate for gate in self._gates for _ in range(3)], self._outputs, self._state())

    def take_faults(self, standing: tuple[Fault, ...]) -> tuple[Fault, ...]:
        """Returns those that are not the devices' own. Of the sensing, only noise comes from outside."""
        self._faults = standing
        generator, consumers = self._meters
        sensing = SensingFaults(self._settings.phases, standing)
        generator.frozen = sensing.frozen
        generator.blown_fuses = sensing.lost
        generator.transformers = sensing.generator
        consumers.transformers = sensing.consumers
        consumers.frozen = any(fault.name == "consumer_meter_frozen" for fault in standing)
        self._cut_buses()
        return tuple(
            fault
            for fault in standing
            if fault.name == "sense_noisy"
            or not (fault.ct or FAULTS[fault.name].acts_on in ("sensing", "link"))
        )

    def power_cut(self) -> None:
        self._pi_is_off = True
        self._cut_buses()

    def power_up(self) -> None:
        self._pi_is_off = False
        self._cut_buses()

    @property
    def pi_is_dead(self) -> bool:
        return self._pi_is_off or any(fault.name == "pi_killed" for fault in self._faults)

    def _cut_buses(self) -> None:
        """To the devices, a dead Pi is a silent bus."""
        names = {fault.name for fault in self._faults}
        parts = {fault.part for fault in self._faults if fault.name == "part_open"}
        silent = {name for name, reference in device_references(self.plan).items() if reference in parts}
        self._cut = bool(names & {"link_lost", "output_bus_cut"})
        cut = set(self.modules) if self.pi_is_dead or "link_lost" in names else silent
        if "meter_bus_cut" in names:
            cut.update(self.plan.meters)
        if "output_bus_cut" in names:
            cut.add(self.plan.outputs["ballast_1"].node)
        for name, module in self.modules.items():
            module.cut = name in cut
        self.follow_pi()
