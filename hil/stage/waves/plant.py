"""The waveform plant with a board's hardware on it. To the stage it looks like the dq plant.

A half cycle ends at an edge of the first phase's comparator, not at the true crossing. The drive's gates
become the board's own gate words, which each phase plays from its own comparator's edge.
"""

from array import array
from collections.abc import Callable
from math import exp, pi, sqrt, tan
from typing import Any

import numpy as np

from firmware_py.board import layout
from firmware_py.board.gates import timing_for, word_for
from firmware_py.board.layout import BANK_BITS, CHANNELS, COUNTS, EXTRA_TICKS, FIRST_BANK, WAIT_BITS
from firmware_py.core.signals import TICKS_WRAP
from hil.setup import comparator
from hil.stage.gate_wiring import LONGEST_WAIT_S, GateWiring
from hil.stage.sensing_faults import SensingFaults
from hil.stage.sensors import BIAS_COUNTS, POWER_UP_TICKS_US
from hil.stage.waves.figures import WaveFigures
from plant_model.description import Plant
from plant_model.dynamics.simulation import NEVER
from plant_model.waveform import front_end, gate_timer, kernel
from plant_model.waveform.simulation import Pattern, WaveSimulation

_LOOK_AWAY_S = 120e-6  # the capture program's, after each edge
_SENSORS = {
    "opening": front_end.OPENING,
    "level": front_end.LEVEL,
    "head": front_end.HEAD,
    "tank": front_end.TANK_C,
}


def pattern_of(word: int, chopped: bool, first_bank: int) -> Pattern:
    """What the PIO does with a gate word."""
    tick_s = 1 / (layout.PWM_HZ * layout.PWM_TICKS) if chopped else layout.TRIAC_TICK_US * 1e-6
    pattern = []
    ticks = 0
    every = (1 << BANK_BITS) - 1
    for _ in range(3):
        pattern.append((ticks * tick_s, (~word & every) << first_bank))
        last = ticks
        ticks += (word >> BANK_BITS & (1 << WAIT_BITS) - 1) + EXTRA_TICKS
        word >>= BANK_BITS + WAIT_BITS
    return pattern if chopped else [*pattern, ((last + layout.TRIAC_PULSE_TICKS) * tick_s, 0)]


class WiredPlant(WaveSimulation):
    """`counts` is the board's ring of samples, and `edges_us` the edges of the half cycle just ended."""

    def __init__(self, site: Plant, wiring: dict[str, Any], refine: int = 1) -> None:
        self.counts = array("H", bytes(2 * layout.FRAMES * CHANNELS))
        super().__init__(site, refine, np.frombuffer(self.counts, np.uint16))
        self.wiring = wiring
        self._first_gated = len(site.ballast.bank_list) - wiring["gate_banks"]
        self._rated_us = 5e5 / site.generator.frequency_hz
        self.half_cycle_us = round(self._rated_us)
        self.in_step = False
        self._timing = timing_for(wiring["gate_banks"], wiring["chopped"], wiring["crossing_lag_us"])
        self.words = [-1] * self.phases
        self._gate_of_bank: list[int] = []  # empty while each bank has its own
        self.takes_gates = True  # false while something else gives the gate words
        self.interrupt: Callable[[int], None] | None = (
            None  # is called with a leg that asks for its next word
        )
        self.edge_counts = array("I", bytes(4 * layout.EDGES))
        self.captured = 0
        self._paces = 0
        self.edges_us: list[int] = []
        self.now_us = self.ticks_us(0.0)
        self._ended_s = 0.0
        self._edge_s = -1.0
        self._ended = True
        self._chip_drives = False
        self._wire_inputs(wiring)
        self._wire_gates(wiring)

    def _wire_inputs(self, wiring: dict[str, Any]) -> None:
        w = self.waves
        rad_s = 2 * pi * self.plant.generator.frequency_hz
        # The site file states the comparator's lag, so its filter is the one that gives that lag.
        unfiltered_s = comparator.crossing_lag_s(self.plant.generator.frequency_hz, 0.0)
        filter_s = tan(rad_s * max(wiring["crossing_lag_us"] * 1e-6 - unfiltered_s, 0.0)) / rad_s
        w["comparator_rate"] = self.step_s / (self.step_s + filter_s)
        w["hysteresis"] = comparator.COMPARATOR_HYSTERESIS
        w["transformer_rate"] = 2 * pi * comparator.TRANSFORMER_CORNER_HZ * self.step_s
        w["filter_rate"] = 1 - exp(-2 * pi * comparator.INPUT_FILTER_HZ * self.step_s)
        w["signal"] = front_end.NOTHING
        w["most_counts"] = COUNTS - 1
        w["at_once"] = 1
        w["scan_s"] = layout.FRAME_US * 1e-6 / CHANNELS
        w["scan_due_s"] = 0.0
        for channel, gain in enumerate(wiring["gains"]):
            if gain and channel < FIRST_BANK:
                # A transformer that the calibration calls backwards is fitted backwards.
                w["signal"][channel] = channel
                w["counts_per_unit"][channel] = sqrt(2) / gain
                w["counts_at_zero"][channel] = BIAS_COUNTS[channel]
            elif gain:
                w["signal"][channel] = front_end.FIRST_BANK + channel - FIRST_BANK
                w["counts_per_unit"][channel] = pi / 2 / self.phases / gain
        for name, (gain, offset, *_) in wiring["sensors"].items():
            channel = layout.SENSOR_CHANNELS[name]
            w["signal"][channel] = _SENSORS[name]
            w["counts_per_unit"][channel] = 1 / gain
            w["counts_at_zero"][channel] = -offset / gain
        self.ring.reshape(-1, CHANNELS)[:] = w["counts_at_zero"].clip(0, COUNTS - 1)

    def _wire_gates(self, wiring: dict[str, Any]) -> None:
        w = self.waves
        w["timing"] = gate_timer.REPEATING if wiring["chopped"] else gate_timer.FROM_CROSSING
        w["start_delay_s"] = layout.TRIAC_START_US * 1e-6
        w["longest_wait_s"] = LONGEST_WAIT_S
        w["repeat_s"] = 1 / layout.PWM_HZ

    def wire_sensing(self, faults: SensingFaults) -> None:
        w, gains = self.waves, self.wiring["gains"]
        for phase, port in enumerate(self.ports[: self.phases]):
            port["voltage_gain"] = phase not in faults.lost
            port["comparator_dead"] = phase in faults.dead_comparators
            for signal, transformers in (
                (front_end.CONSUMER_CURRENT, faults.consumers),
                (front_end.GENERATOR_CURRENT, faults.generator),
            ):
                channel = 3 * phase + signal
                w["signal"][channel] = 3 * transformers.sources[phase] + signal
                w["counts_per_unit"][channel] = transformers.gains[phase] * sqrt(2) / gains[channel]

    def wire_switches(self, wiring: GateWiring) -> None:
        self.ports["timer"][: self.phases] = wiring.phases
        self._gate_of_bank = [] if wiring.banks == sorted(wiring.banks) else wiring.banks
        for phase, word in enumerate(self.words):
            if word >= 0:
                self._play(phase, word)

    def _play(self, phase: int, word: int) -> None:
        pattern = pattern_of(word, self.wiring["chopped"], self._first_gated)
        if self._gate_of_bank:
            pattern = [
                (at_s, sum((driven >> gate & 1) << bank for bank, gate in enumerate(self._gate_of_bank)))
                for at_s, driven in pattern
            ]
        self.set_pattern(phase, pattern)

    @staticmethod
    def ticks_us(clock_s: float) -> int:
        """What the board's microsecond counter shows at this time."""
        return round(POWER_UP_TICKS_US + 1e6 * clock_s) & (TICKS_WRAP - 1)

    def fire(self, phase: int, word: int) -> None:
        """Hand a gate word to one phase's timer."""
        if word != self.words[phase]:
            self.words[phase] = word
            self._play(phase, word)

    def let_chip_drive(self) -> None:
        """From now on an emulated chip times the half cycles, and is given every edge."""
        self.interrupt = None
        self.takes_gates = False
        self._chip_drives = True

    def restart_clock(self) -> float:
        self._half_cycle_waits = self._chip_drives  # a chip must miss nothing, so the plant does not run on
        return super().restart_clock()

    def figures(self) -> WaveFigures:
        analyser = self.measured()
        return WaveFigures(
            analyser.voltage_thd(),
            analyser.flicker_pst(),
            analyser.ballast_direct_current(),
            int(self.waves["misfires"]),
            analyser.waves,
            self.step_s,
        )

    def take_drive(self) -> None:
        self.state["rewired"] = True
        if self.takes_gates:
            gates = self.drive["gates"][self._first_gated :].T.tolist()
            for phase in range(self.phases):
                self.fire(phase, word_for(gates[phase], self._timing, self.half_cycle_us))

    def _capture(self) -> bool:
        """Note the first phase's new edges. Returns whether the last of them ends the half cycle."""
        captured = False
        for time_s, phase, _ in self.take_edges():
            if not phase and time_s > self._edge_s + _LOOK_AWAY_S:
                self._edge_s = time_s
                captured = True
                self.edges_us.append(edge_us := self.ticks_us(time_s))
                self.edge_counts[self.captured % layout.EDGES] = -edge_us % TICKS_WRAP
                self.captured += 1
        shortest_us = 0.75 * self.half_cycle_us if self.in_step else 0.5 * self._rated_us
        return captured and 1e6 * (self._edge_s - self._ended_s) > shortest_us

    def advance(self, until_step: int = NEVER) -> bool:
        if self._half_cycle_waits:
            self._half_cycle_waits = False
            return True
        if self._ended:
            self._ended = False
            self.edges_us = []
            self.take_drive()
        step = int(self.state["steps"])
        origin = step - int(self.waves["ticks"])  # the step at which the hardware's clock was zero
        due_step = origin + self.step_at(self._ended_s + 1.5e-6 * self.half_cycle_us)
        while step < until_step:
            paced_step = origin + self._next_pace() if self.wiring["chopped"] else NEVER
            why = self.run(min(until_step, due_step, paced_step), kernel.EDGE | kernel.RELEASED)
            step = int(self.state["steps"])
            ended = why & kernel.EDGE and self._capture()
            if step >= paced_step:
                why |= 1 << self._paces % 3
                self._paces += 1
            if why & kernel.RELEASED and self.interrupt:
                for leg in range(self.phases):
                    if why >> leg & 1:
                        self.interrupt(leg)
            if ended or step >= due_step:
                return self._end_half_cycle(self._edge_s if ended else self.clock_s)
        return False

    def _next_pace(self) -> int:
        """Choppers need no crossings, so a clock interrupts for each leg in turn, once a rated half cycle."""
        return self.step_at(self._paces * self._rated_us / 3e6)

    def _end_half_cycle(self, clock_s: float) -> bool:
        self._ended = True
        self._ended_s = clock_s
        self.now_us = self.ticks_us(clock_s)
        self.half_cycle["consumer_reactive"] = self.waves["consumer_reactive"]  # for the reference
        return True

    def follow(self, frequency: float) -> None:
        """Pace the half cycles by the measured frequency, as a board does. Zero means not known."""
        half_cycle_us = round(self._rated_us / (frequency or 1.0))
        self.half_cycle_us = max(
            min(half_cycle_us, layout.LONGEST_HALF_CYCLE_US), layout.SHORTEST_HALF_CYCLE_US
        )
        self.in_step = frequency > 0 and self.half_cycle_us == half_cycle_us
