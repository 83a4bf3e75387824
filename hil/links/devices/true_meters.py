"""The meters and water sensors of a monitored site, on a plant that its own controller regulates."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, sqrt

from firmware_py.host.meters import Meter
from firmware_py.host.stage.plan import CURRENTS, FREQUENCY, POWER, POWERS, VOLTAGES
from hil.links.devices.module import Module
from hil.stage.power_stage import PowerStage

_PARTS = {"generator": "generator", "consumers": "consumer", "ballast": "ballast"}
_LEAST_SUPPLY_V, _BOOT_S, _REPLY_S = 80.0, 2.0, 0.05  # assumed, where the profile gives none
_ROWS = 20  # of the trace, which are averaged: five cycles
_JOULES_PER_KWH = 3.6e6


class TrueMeter(Module):
    """Shows the plant's true values, in its registers' steps. Its counter starts at zero.

    A meter with an energy counter is powered by the voltage that it measures. Other devices have a battery.
    """

    def __init__(self, meter: Meter, stage: PowerStage) -> None:
        device = replace(meter.device, reply_s=meter.device.reply_s or _REPLY_S)
        super().__init__(device, lambda: stage.time_s)
        self._meters = [meter]
        self._stage = stage
        self._measures = meter.measures
        self._ratio = meter.ratio
        self._boots_s = -inf
        self._zero_kwh = 0.0

    def add_input(self, meter: Meter) -> None:
        """A further sensor on the same module."""
        self._meters.append(meter)

    def reset_counter(self) -> None:
        self._zero_kwh = self._energy_kwh()

    def _mean(self, name: str) -> float:
        rows = self._stage.plant.rows()[-_ROWS:]
        return float(rows[name].mean()) if len(rows) else 0.0

    def _volts(self) -> float:
        """Line to neutral. The consumers' meter is behind their contactors."""
        generator = self._stage.site.generator
        if self._measures == "consumers" and not self._mean("feeders"):
            return 0.0
        return self._mean("voltage") * generator.voltage_v / (sqrt(3) if generator.legs == 3 else 1)

    def _energy_kwh(self) -> float:
        energy_s = self._stage.plant.energies()[f"{_PARTS[self._measures]}_energy"]
        return energy_s * self._stage.site.design_power_w / _JOULES_PER_KWH

    @property
    def answers(self) -> bool:
        if self._measures in _PARTS and "energy_kwh" in self.device.values:
            if self._volts() < (self.device.powered_above_v or _LEAST_SUPPLY_V):
                self._boots_s = inf
            elif self._boots_s == inf:
                self._boots_s = self._clock() + (self.device.boot_s or _BOOT_S)
        return not self.cut and self._clock() >= self._boots_s

    def refresh(self) -> None:
        if self._measures in _PARTS:
            self.show(self._electrical())
        self.show({meter.value: self._sensed(meter) for meter in self._meters if meter.value})

    def _electrical(self) -> dict[str, float]:
        site = self._stage.site
        volts = self._volts()
        phases = 3 if site.generator.legs == 3 else 1
        watts = self._mean(f"{_PARTS[self._measures]}_power") * site.design_power_w / self._ratio
        return {
            FREQUENCY: self._mean("frequency") * site.generator.frequency_hz if volts > 1 else 0.0,
            POWER: watts,
            "energy_kwh": max(self._energy_kwh() - self._zero_kwh, 0.0) / self._ratio,
            **dict.fromkeys(VOLTAGES[:phases], volts),
            **dict.fromkeys(POWERS[:phases], watts / phases),
            **dict.fromkeys(CURRENTS[:phases], watts / phases / max(volts, 1.0)),
        }

    def _sensed(self, meter: Meter) -> float:
        site = self._stage.site
        full_m = site.forebay_depth_m if meter.measures == "level" else site.design_head_m
        reading_m = max(self._mean(meter.measures), 0.0) * full_m - meter.offset_m
        return 4 + 16 * reading_m / meter.range_m if meter.range_m else reading_m


def true_meters(meters: Sequence[Meter], stage: PowerStage) -> dict[int, TrueMeter]:
    """By unit."""
    modules: dict[int, TrueMeter] = {}
    for meter in meters:
        if meter.unit in modules:
            modules[meter.unit].add_input(meter)
        else:
            modules[meter.unit] = TrueMeter(meter, stage)
    return modules
