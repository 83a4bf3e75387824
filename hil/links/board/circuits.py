"""The circuits around the chip: sensors' values become counts, and its outputs become the plant's drive."""

from collections.abc import Sequence
from math import cos, pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.board import layout
from firmware_py.board.layout import BANK_BITS, CHANNELS, COUNTS, EXTRA_TICKS, FIRST_BANK, FRAME_US, WAIT_BITS
from firmware_py.core.crossings import FrequencyMeter
from firmware_py.core.firing import conduction
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs, Sample, ticks_between
from hil.stage.firmware import drive_values
from hil.stage.sensors import BIAS_COUNTS

_NOISE_FRAMES = 4099
_LEAST_VOLTAGE = 1e-3
# Ten times the voltage's noise. Below it, power over voltage is noise over noise, and no current that flows.
_LEAST_VOLTAGE_FOR_CURRENT = 0.01
_FEEDERS = _CAPACITORS = 63


def conduction_of(word: int, bank: int, period_ticks: float, gone_ticks: float = 0.0) -> float:
    """The share of a period from when a gate word first fires this bank."""
    ticks = 0
    for _ in range(3):
        if not word >> bank & 1:
            return max(1 - (ticks + gone_ticks) / period_ticks, 0.0) if ticks else 1.0
        ticks += (word >> BANK_BITS & (1 << WAIT_BITS) - 1) + EXTRA_TICKS
        word >>= BANK_BITS + WAIT_BITS
    return 0.0


class Circuits:
    """Waves are sines whose size changes at each crossing, and a bank's input stands at its mean."""

    def __init__(self, settings: Settings, wiring: dict[str, Any], noise_counts: float = 0.0) -> None:
        self._settings, self._wiring = settings, wiring
        self._meter = FrequencyMeter(settings.frequency_hz)
        self._half_cycle_us = 5e5 / settings.frequency_hz
        self._noise = np.random.default_rng(0).normal(0, noise_counts, (_NOISE_FRAMES + 1000, CHANNELS))
        self._frames = self._spare_us = 0
        self._last_us: int | None = None
        self._angle = 0.0
        self._relay_banks = len(settings.bank_ratings) - wiring["gate_banks"]
        self._relays = [1.0] * (3 * self._relay_banks)
        self.turns = [np.exp(-2j * pi * phase / settings.phases).item() for phase in range(settings.phases)]
        self.outputs = Outputs(settings.phases)  # as `drive` last read them from the pins

    def at_rest(self) -> NDArray[np.uint16]:
        """A whole ring with no signal."""
        return self._counts(Sample(self._settings.phases, len(self._settings.bank_ratings)), layout.FRAMES)

    def frames(self, sample: Sample) -> NDArray[np.uint16]:
        """What the converter has read since the last sample."""
        frequency = self._meter.update(sample)
        if frequency:
            self._half_cycle_us = 5e5 / self._settings.frequency_hz / frequency
        passed_us = (
            self._half_cycle_us if self._last_us is None else ticks_between(sample.now_us, self._last_us)
        )
        count, self._spare_us = divmod(round(passed_us) + self._spare_us, FRAME_US)
        self._last_us = sample.now_us
        return self._counts(sample, count)

    def _counts(self, sample: Sample, count: int) -> NDArray[np.uint16]:
        step = pi * FRAME_US / self._half_cycle_us
        angles = self._angle + step * np.arange(count)
        self._angle = (self._angle + step * count) % (2 * pi)
        counts = self.inputs(sample, angles) + 0.5
        return counts.clip(0, COUNTS - 1, out=counts).astype(np.uint16)

    def inputs(self, sample: Sample, angles: NDArray[np.floating]) -> NDArray[np.float64]:
        """The sixteen inputs in counts, with a row for each angle of the first leg's voltage, a cosine."""
        first, self._frames = self._frames, (self._frames + len(angles)) % _NOISE_FRAMES
        counts: NDArray[np.float64] = self._noise[first : first + len(angles)] + self._levels(sample)
        phasors = self._phasors(sample)
        counts[:, : len(phasors)] += (
            np.multiply.outer(np.exp(1j * angles), phasors).real + BIAS_COUNTS[: len(phasors)]
        )
        return counts

    def _phasors(self, sample: Sample) -> list[complex]:
        phasors: list[complex] = []
        for phase, turn in enumerate(self.turns):
            voltage = sample.voltage[phase]
            power = complex(sample.consumer_power[phase], -sample.consumer_reactive)
            consumer_current = power / voltage if voltage > _LEAST_VOLTAGE_FOR_CURRENT else 0
            for value in (voltage, consumer_current, sample.current[phase]):
                phasors.append(sqrt(2) * value * turn / self._wiring["gains"][len(phasors)])
        return phasors

    def _levels(self, sample: Sample) -> list[float]:
        levels, settings = [0.0] * CHANNELS, self._settings
        voltage = max(sum(sample.voltage) / settings.phases, _LEAST_VOLTAGE)
        for bank, power in enumerate(sample.bank_power):
            current, full = power / voltage, settings.bank_ratings[bank] * voltage
            if settings.drive in ("phase_angle", "stepped") and bank >= self._relay_banks and current < full:
                current = full * (1 - cos(pi * conduction(current / full))) / 2
            levels[FIRST_BANK + bank] = current / self._wiring["gains"][FIRST_BANK + bank]
        for name, (gain, offset, *_) in self._wiring["sensors"].items():
            value = getattr(sample, "tank_c" if name == "tank" else name)
            levels[layout.SENSOR_CHANNELS[name]] = (value - offset) / gain
        if self._wiring.get("battery"):
            channel, volts_per_count = self._wiring["battery"]
            levels[channel] = sample.battery_v / volts_per_count
        return levels

    def gates(self, words: Sequence[int]) -> list[float]:
        """Three to a bank, from each leg's gate word. The relays' banks are as `drive` last had them."""
        period, gone = float(layout.PWM_TICKS), 0.0
        if not self._wiring["chopped"]:
            period = self._half_cycle_us / layout.TRIAC_TICK_US
            gone = (self._wiring["crossing_lag_us"] + layout.TRIAC_START_US) / layout.TRIAC_TICK_US
        banks = range(self._wiring["gate_banks"])
        return self._relays + [conduction_of(word, bank, period, gone) for bank in banks for word in words]

    def drive(
        self, gates: list[float], coils: int, valve: float, deflector: float, state: int
    ) -> list[float]:
        """`gates` ends with those of the gated banks, and the set points are duties."""
        off = coils >> layout.FIRST_BANK_OFF_BIT
        self._relays = [1.0 - (off >> bank & 1) for bank in range(self._relay_banks) for _ in range(3)]
        gates = self._relays + gates[-3 * self._wiring["gate_banks"] :]
        outputs, pins = self.outputs, self._wiring["pins"]
        outputs.feeders = coils & _FEEDERS
        outputs.capacitor_steps = coils >> layout.FIRST_CAPACITOR_BIT & _CAPACITORS
        outputs.excitation = 1 - (coils >> layout.EXCITATION_OFF_BIT & 1)
        outputs.trip_water = coils >> layout.TRIP_BIT & 1
        outputs.valve = valve if "valve" in pins else 1.0
        outputs.deflector = 1 - deflector if "deflector" in pins else 0.0
        return drive_values(gates, outputs, state)
