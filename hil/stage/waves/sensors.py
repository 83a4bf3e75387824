"""The core's sample, made from the converter's raw counts by the board's own code."""

from collections import deque
from copy import deepcopy
from math import inf, pi

from firmware_py.board.inputs import Inputs
from firmware_py.board.wave import Wave
from firmware_py.core.crossings import FrequencyMeter
from firmware_py.core.settings import Settings
from firmware_py.core.signals import TICKS_WRAP, Sample, ticks_between
from hil.stage import sensors
from hil.stage.sensors import Sensors
from hil.stage.waves.plant import WiredPlant


class WaveSensors(Sensors):
    """The dq bench's sensor faults and comparator errors, applied to the circuits."""

    def __init__(
        self, plant: WiredPlant, settings: Settings, late_half_cycles: int, noise_counts: float
    ) -> None:
        self._plant = plant
        self._noise_counts = noise_counts
        super().__init__(plant.plant, plant.half_cycle_values, late_half_cycles)
        self.inputs = Inputs(plant.counts, settings, plant.wiring)
        self._sampled_wave = Wave(plant.counts, self.inputs.window, plant.wiring["gains"])
        self._meter = FrequencyMeter(settings.frequency_hz)
        self._late_samples: deque[Sample] = deque()
        self._sample = self.inputs.sample
        self.set_noise(1.0, 0)  # the flickermeter must be used to it before the run begins

    def set_noise(self, scale: float, seed: int) -> None:
        super().set_noise(scale, seed)
        self._plant.waves["dice"] = seed

    def _draw(self) -> None:
        w, noisy = self._plant.waves, self.faults.noisy
        per_us = 2e-6 * pi * self._plant.plant.generator.frequency_hz  # a rated sine's slope at its zero
        strength = self._scale * (sensors.NOISY if noisy else 1.0)
        w["noise_counts"] = self._noise_counts * (sensors.NOISY if noisy else 1.0)
        w["comparator_noise"] = sensors.JITTER_US * strength * per_us
        w["comparator_offset"] = (
            sensors.NOISY_OFFSET_US if noisy else sensors.OFFSET_US * self._scale
        ) * per_us
        self._plant.wire_sensing(self.faults)
        if self.faults.frozen:
            w["scan_due_s"] = inf
        elif w["scan_due_s"] == inf:
            w["scan_due_s"] = w["clock_s"]

    def sample(self) -> Sample:
        plant, sample = self._plant, self.inputs.sample
        place = int(plant.waves["conversions"]) % len(plant.counts)
        self._sampled_wave.measure(place, plant.now_us, sample)
        sample.now_us = plant.now_us
        sample.crossings_us = plant.edges_us
        plant.follow(self._meter.update(sample))
        self.inputs.measure(place, 0, plant.half_cycle_us, plant.in_step)
        if "opening" not in plant.wiring["sensors"]:
            sample.opening = float(plant.state["servo"])
        edges_us: list[float] = [plant.now_us + ticks_between(edge, plant.now_us) for edge in plant.edges_us]
        if self.faults.noisy and 0 not in self.faults.without_edges:
            self._spoil_edges(edges_us, plant.now_us)
        sample.now_us = plant.now_us
        sample.crossings_us = [round(edge) % TICKS_WRAP for edge in edges_us]
        if self._late:
            self._late_samples.append(deepcopy(sample))
            if len(self._late_samples) > self._late:
                late = self._late_samples.popleft()
                late.now_us = sample.now_us
                late.crossings_us = sample.crossings_us
                late.wave_halves_us = sample.wave_halves_us
                return late
        return sample
