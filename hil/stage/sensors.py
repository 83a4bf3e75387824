"""What a power stage's hardware makes of the plant's true values: noisy, quantised, late, and sometimes
wrong."""

from collections import deque
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from firmware_py.board.layout import COUNTS, FRAME_US
from firmware_py.core.signals import TICKS_WRAP, Sample
from hil.setup.installation import Installation
from hil.setup.wiring import sensing_for
from hil.stage.sampled_wave import SampledWave
from hil.stage.sensing_faults import SensingFaults
from plant_model.description import Plant
from plant_model.dynamics.instruments import HALF_CYCLE
from plant_model.dynamics.jit import Array, cached

# Standard deviation of a half cycle's mean, per unit; values come in steps of half of it.
_NOISE = {
    "voltage": 0.001,
    "current": 0.002,
    "consumer_power": 0.002,
    "consumer_reactive": 0.002,
    "bank_power": 0.001,
    "opening": 0.0005,
    "level": 0.001,
    "head": 0.001,
    "tank_c": 0.1,
}
JITTER_US = 10.0
OFFSET_US = 30.0  # a DC offset of 1% moves the crossings this far, each the other way
_LEAST_NOISE = 1e-4  # values that repeat exactly would be taken for a frozen converter
NOISY = 4.0
NOISY_OFFSET_US = 250.0
_EXTRA_EDGE_CHANCE, _MISSING_EDGE_CHANCE = 0.3, 0.05
_SPIKE_S = 60e-6  # so short that a board times it as one edge
_EDGES_DUE_ABOVE = 0.1  # of rated voltage: a comparator that is silent then is dead
_BLOCK = 512
POWER_UP_TICKS_US = TICKS_WRAP - 5e6  # so that most runs cross a wrap
# The counts of the nine alternating inputs at zero: off centre, as 1% resistors leave them.
BIAS_COUNTS = COUNTS / 2 + np.array([11, -7, 19, -16, 4, -12, 8, 15, -20])


def _place(name: str) -> int:
    return int(dict(HALF_CYCLE.fields or {})[name][1]) // 8


_VOLTAGE, _CURRENT, _POWER, _REACTIVE, _BANKS, _OPENING, _END, _COUNT, _CROSSINGS = map(
    _place,
    (
        *("voltage", "current", "consumer_power", "consumer_reactive", "bank_power", "opening"),
        *("end_s", "crossings", "crossing_s"),
    ),
)


def input_noise(site: Installation, counts: float) -> Array:
    """That much noise on a board's converter, per unit, at the places of the values that it disturbs."""
    phases = site.generator.legs
    gains = np.abs(sensing_for(site)["gains"])
    noise = np.zeros(_END)
    for first, channel in ((_VOLTAGE, 0), (_POWER, 1), (_CURRENT, 2)):
        noise[first : first + phases] = counts * gains[channel : 3 * phases : 3]
    return noise


@cached
def _quantise(noise: Array, measured: Array, per_quantum: Array, quantum: Array, floor: Array) -> None:
    """Turns `noise`, in steps of the converter, into the readings. On so few values numpy is far slower."""
    for place in range(len(noise)):
        noise[place] = np.rint(noise[place] + measured[place] * per_quantum[place]) * quantum[place]
        if place < _POWER:  # an rms value holds the input's noise, even with no signal
            noise[place] = sqrt(noise[place] * noise[place] + floor[place] * floor[place])


class Sensors:
    """Emulated sensors, which add noise, delay and faults to the plant's true values."""

    def __init__(self, plant: Plant, true_values: NDArray[np.float64], late_half_cycles: int) -> None:
        self.faults = SensingFaults(plant.generator.legs)
        self._faulty = False
        self.clock_us = POWER_UP_TICKS_US  # the ticks at the plant's time zero
        self._true_values = true_values
        self._measured = true_values[:_END]
        self._phases = plant.generator.legs
        self._banks = len(plant.ballast.bank_list)
        self._sample = Sample(self._phases, self._banks)
        self._late = late_half_cycles
        self._queue: deque[list[float]] = deque()
        self._side = 1.0
        self._wave = SampledWave()
        self._input_noise = np.zeros(_END)
        self._averaged = 5e5 / plant.generator.frequency_hz / FRAME_US  # conversions in a half cycle
        self.set_noise(0.0, 0)

    def set_input_noise(self, noise: Array | float) -> None:
        """As `input_noise` gives it; zero for a link that has a converter or meters of its own."""
        self._input_noise[:] = noise

    def set_noise(self, scale: float, seed: int) -> None:
        self.noise = (scale, seed)
        self._scale = max(scale, _LEAST_NOISE)
        self._random = np.random.default_rng(seed)
        deviations = [np.full(HALF_CYCLE[name].shape or 1, deviation) for name, deviation in _NOISE.items()]
        averaged_noise = self._input_noise / sqrt(self._averaged) if scale else 0.0
        self._quantum = np.maximum(np.concatenate(deviations) * self._scale, averaged_noise) / 2
        self._per_quantum = 1 / self._quantum
        self._draw()

    def set_faults(self, faults: SensingFaults) -> None:
        changed = self._faulty or faults
        self.faults = faults
        self._faulty = bool(faults)
        if changed:
            self._sample.crossings_lost = 0
            self._draw()

    def _draw(self) -> None:
        strength = NOISY if self.faults.noisy else 1.0
        self._wave.noise = self._scale * strength
        self._noise = iter(self._random.normal(0, 2 * strength, (_BLOCK, _END)))
        self._jitter = iter(self._random.normal(0, JITTER_US * self._scale * strength, 4 * _BLOCK).tolist())

    def shift_clock(self, seconds: float) -> None:
        """The plant's clock has been moved on by this much, which the hardware must not notice."""
        self.clock_us -= seconds * 1e6

    def sample(self) -> Sample:
        """The half cycle that has just ended."""
        noise = next(self._noise, None)
        if noise is None:
            self._draw()
            noise = next(self._noise)
        _quantise(noise, self._measured, self._per_quantum, self._quantum, self._input_noise)
        values = noise.tolist()
        true_values = self._true_values.tolist()
        sample = self._sample
        if self._late:
            self._queue.append(values)
            values = self._queue.popleft() if len(self._queue) > self._late else values
        now_us = self.clock_us + true_values[_END] * 1e6
        edges_us = []
        offset_us = NOISY_OFFSET_US if self.faults.noisy else OFFSET_US * self._scale
        crossings_s = true_values[_CROSSINGS : _CROSSINGS + int(true_values[_COUNT])]
        sampled = true_values[_VOLTAGE:_CURRENT]
        if self._faulty:
            sampled = self.faults.sampled(sampled)
        sample.wave_halves_us = self._wave.halves(crossings_s, self.clock_us, max(sampled))
        for crossing_s in crossings_s:
            self._side = -self._side
            edges_us.append(self.clock_us + crossing_s * 1e6 + next(self._jitter) + self._side * offset_us)
        sample.opening, sample.level, sample.head, sample.tank_c = values[_OPENING:_END]
        if self._faulty:
            self._spoil(values, edges_us, now_us)
        sample.now_us = round(now_us) & (TICKS_WRAP - 1)
        sample.crossings_us = [round(edge_us) & (TICKS_WRAP - 1) for edge_us in edges_us]
        if not self.faults.frozen:
            sample.voltage = values[_VOLTAGE : _VOLTAGE + self._phases]
            sample.current = values[_CURRENT : _CURRENT + self._phases]
            sample.consumer_power = values[_POWER : _POWER + self._phases]
            sample.consumer_reactive = values[_REACTIVE]
            sample.bank_power = values[_BANKS : _BANKS + self._banks]
        return sample

    def edges(self, leg: int, at_s: float, level: bool, half_cycle_s: float) -> list[tuple[float, bool]]:
        """A leg's comparator's times and levels, for a crossing to `level` and the half cycle after it."""
        noisy = self.faults.noisy
        missing, extra, where = self._random.random(3).tolist()
        missed = noisy and missing < _MISSING_EDGE_CHANCE / 2  # it then misses two
        if missed or leg in self.faults.without_edges:
            return []
        offset_us = NOISY_OFFSET_US if noisy else OFFSET_US * self._scale
        jitter_us = self._random.normal(0, JITTER_US * self._scale * (NOISY if noisy else 1.0))
        at_s += (jitter_us + (2 * offset_us if level else 0.0)) / 1e6  # no edge comes before its cause
        spike_s = at_s + 0.9 * where * half_cycle_s
        spike = [(spike_s, not level), (spike_s + _SPIKE_S, level)]
        return [(at_s, level), *(spike if noisy and extra < _EXTRA_EDGE_CHANCE else [])]

    def _spoil(self, values: list[float], edges_us: list[float], now_us: float) -> None:
        self._spoil_currents(values)
        self._spoil_voltages(values)
        self._sample.crossings_lost = sum(
            1 << phase
            for phase in self.faults.dead_comparators
            if values[_VOLTAGE + phase] > _EDGES_DUE_ABOVE
        )
        if 0 in self.faults.without_edges:
            edges_us.clear()
        elif self.faults.noisy:
            self._spoil_edges(edges_us, now_us)

    def _spoil_currents(self, values: list[float]) -> None:
        """The plant gives only the phases' mean reactive power, so each is taken to have that."""
        faults, phases = self.faults, self._phases
        values[_CURRENT : _CURRENT + phases] = faults.generator.currents(values[_CURRENT : _CURRENT + phases])
        if faults.consumers.miswired:
            true = [complex(power, values[_REACTIVE]) for power in values[_POWER : _POWER + phases]]
            seen = faults.consumers.powers(true, values[_VOLTAGE : _VOLTAGE + phases])
            values[_POWER : _POWER + phases] = [power.real for power in seen]
            values[_REACTIVE] = sum(seen).imag / phases

    def _spoil_voltages(self, values: list[float]) -> None:
        """Behind a blown fuse there is only noise. Currents are still seen, but a power needs the voltage."""
        for phase in self.faults.lost:
            scatter = self._random.normal(1, 1 / sqrt(2 * self._averaged))
            values[_VOLTAGE + phase] = float(self._input_noise[_VOLTAGE + phase] * scatter)
            values[_POWER + phase] = 0.0
        seen = 1 - len(self.faults.lost) / self._phases
        values[_REACTIVE:_OPENING] = [seen * value for value in values[_REACTIVE:_OPENING]]

    def _spoil_edges(self, edges_us: list[float], now_us: float) -> None:
        missing, extra, where = self._random.random(3)
        if edges_us and missing < _MISSING_EDGE_CHANCE:
            edges_us.pop()
        if extra < _EXTRA_EDGE_CHANCE:
            since_us = (round(now_us) - self._sample.now_us) % TICKS_WRAP
            edges_us.append(now_us - where * since_us)
            edges_us.sort()
