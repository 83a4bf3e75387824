"""An energy meter: it shows the means of one refresh time during the whole of the next."""

import random
from collections.abc import Callable
from math import hypot, inf, sqrt

from firmware_py.core.settings import Settings
from firmware_py.core.signals import Sample
from firmware_py.host.stage.fast_meters import phase_volts
from firmware_py.host.stage.plan import CURRENTS, FREQUENCY, POWER, POWERS, REACTIVE, VOLTAGES, Node
from hil.links.devices.module import Module
from hil.stage.sensing_faults import Transformers

_FLICKER_COUNTS = 1.5  # a converter's own noise in a loaded meter's last digit
_STARTING_POWER = 0.004  # per unit; below its starting current a meter shows no current and no power
_JOULES_PER_KWH = 3.6e6


class Meter(Module):
    """At the generator or before the feeders. `slow` is how much its own clock lags, as a share."""

    def __init__(
        self, node: Node, settings: Settings, at_generator: bool, slow: float, clock: Callable[[], float]
    ) -> None:
        super().__init__(node.device, clock)
        self._at_generator = at_generator
        self._ratio = node.ratio
        self._volts = phase_volts(settings)
        self._watts = settings.design_power_w / node.ratio
        self._refresh_s = node.device.refresh_s * (1 + slow)
        self._random = random.Random(node.unit)
        self.frozen = False
        self.blown_fuses: set[int] = set()  # of its voltage inputs
        self.transformers = Transformers(settings.phases)
        self._boots_s = -inf  # from when it answers; infinite while it has no supply
        self._rows: list[tuple[list[float], list[float], list[float], float, float]] = []
        self._crossings_s: list[float] = []
        self._window: tuple[list, list[float]] | None = None  # finished, and not yet in the registers
        self._due_s = clock()
        self._energy_kwh = 0.0

    @property
    def answers(self) -> bool:
        return not self.cut and self._clock() >= self._boots_s

    def measure(self, now_s: float, sample: Sample, crossings_s: list[float]) -> None:
        """Take one half cycle."""
        voltage = sample.voltage
        if self.blown_fuses:
            voltage = [0.0 if phase in self.blown_fuses else each for phase, each in enumerate(voltage)]
        if max(voltage) * self._volts < self.device.powered_above_v:
            self._boots_s = inf
        elif self._boots_s == inf:
            self._boots_s = now_s + self.device.boot_s
        ballast = sum(sample.bank_power) if self._at_generator else 0.0
        self._rows.append((voltage, sample.current, sample.consumer_power, sample.consumer_reactive, ballast))
        self._crossings_s += crossings_s
        if now_s >= self._due_s:
            self._due_s = max(self._due_s + self._refresh_s, now_s)
            if not self.frozen:
                self._window = self._rows, self._crossings_s
                watts = self._watts * sum(self._powers(self._rows)).real / len(voltage)
                self._energy_kwh += max(watts, 0.0) * self._refresh_s / _JOULES_PER_KWH
            self._rows = []
            self._crossings_s = self._crossings_s[-1:] if crossings_s else []

    def refresh(self) -> None:
        if self._window:
            self.show(self._means(*self._window))
            self._window = None

    def _flickering(self, name: str, number: float) -> float:
        value = self.device.values.get(name)
        if not (value and number):
            return number
        step = value.resolution or (1e-5 * number if value.type == "float32" else value.scale)
        return number + step * self._random.uniform(-_FLICKER_COUNTS, _FLICKER_COUNTS)

    def _true_powers(self, rows: list) -> list[complex]:
        """Each phase's mean P + jQ."""
        _, _, power_rows, reactives, ballasts = zip(*rows, strict=True)
        shared = complex(sum(ballasts), sum(reactives))
        return [(sum(phase) + shared) / len(rows) for phase in zip(*power_rows, strict=True)]

    def _powers(self, rows: list) -> list[complex]:
        """The same, as its transformers and fuses let it see them."""
        powers = self._true_powers(rows)
        if self.transformers.miswired:
            powers = self.transformers.powers(powers, rows[-1][0])
        return [0j if phase in self.blown_fuses else power for phase, power in enumerate(powers)]

    def _means(self, rows: list, crossings_s: list[float]) -> dict[str, float]:
        voltage_rows, current_rows, *_ = zip(*rows, strict=True)
        voltages = [hypot(*phase) / sqrt(len(rows)) for phase in zip(*voltage_rows, strict=True)]
        if self._at_generator:
            currents = [hypot(*phase) / sqrt(len(rows)) for phase in zip(*current_rows, strict=True)]
        else:
            true_powers = self._true_powers(rows)
            currents = [
                abs(each) / max(volts, 0.01) for each, volts in zip(true_powers, voltages, strict=True)
            ]
        currents = self.transformers.currents(currents)
        phases = len(voltages)
        if max(currents) < _STARTING_POWER:
            currents = [0.0] * phases
        seen = self._powers(rows) if any(currents) else [0j] * phases
        powers = [each.real for each in seen]
        reactive = sum(seen).imag / phases
        loaded = {
            POWER: self._watts * sum(powers) / phases,
            REACTIVE: self._watts * reactive,
            **{name: self._watts / phases * each for name, each in zip(POWERS, powers, strict=False)},
            **{
                name: self._watts / phases / self._volts * each
                for name, each in zip(CURRENTS, currents, strict=False)
            },
        }
        half_cycles = (len(crossings_s) - 1) // 2 * 2  # whole cycles, so that an offset cancels
        timed = half_cycles > 0 and len(self.blown_fuses) < phases
        return {
            FREQUENCY: half_cycles / 2 / (crossings_s[-1] - crossings_s[-1 - half_cycles]) if timed else 0.0,
            "energy_kwh": self._energy_kwh,
            **{name: self._volts * each for name, each in zip(VOLTAGES, voltages, strict=False)},
            **{name: self._flickering(name, number) for name, number in loaded.items()},
        }
