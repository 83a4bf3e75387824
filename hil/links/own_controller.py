"""Runs a user's own control law in place of hydroelc's controller.

The law gets the power stage's sensors and its gate drive, and nothing else: no protection, no load shedding
and no governor. What it returns is fired from the next zero crossing on.
"""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any, Protocol

from firmware_py.core.signals import Sample, clamp, ticks_between
from hil.links.direct import Direct
from hil.stage.firmware import Fixed
from hil.stage.power_stage import PowerStage
from hil.stage.settling import run_until_steady

_LONGEST_LEAD_IN_S = 30.0
_OUR_PACKAGES = ("hil.", "hydroelc.")


@dataclass(frozen=True, slots=True)
class Measurement:
    """The half cycle that has just ended, as noisy sensors measured it."""

    frequency_hz: float  # zero when there are no crossings to time
    voltage_v: float  # rms, the mean of the phases, on the same base as the site's generator.voltage_v
    consumer_kw: float  # all phases together


class Law(Protocol):
    """A user's controller."""

    def step(self, reading: Measurement, step_s: float, /) -> float:
        """The share of the whole ballast to switch on, from 0 to 1."""


LawFactory = Callable[[Any], Law]  # usually the class; it is called with the site


@dataclass(frozen=True)
class LawError:
    """What went wrong in a user's code. The traceback has only their frames."""

    message: str
    traceback: str

    @classmethod
    def of(cls, error: BaseException) -> "LawError":
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(_OUR_PACKAGES):
            frames = frames.tb_next
        text = "".join(traceback.format_exception(type(error), error, frames))
        return cls(f"the controller raised {type(error).__name__}: {error}".removesuffix(": "), text)


class _Stepper(Fixed):
    """After an error the ballast stays as it was, as it would behind a program that has crashed."""

    def __init__(self, stage: PowerStage, factory: LawFactory) -> None:
        super().__init__(stage.station.banks, stage.station.outputs)
        self._site = stage.site
        self._sensing = stage.station.sensing
        self._design_kw = stage.site.design_power_w / 1000
        self._last_us: int | None = None
        self.error: LawError | None = None
        try:
            self._law = factory(stage.site)
        except (Exception, SystemExit) as error:
            self.error = LawError.of(error)

    def half_cycle(self, sample: Sample) -> None:
        generator = self._site.generator
        step_s = 0.5 / generator.frequency_hz
        if self._last_us is not None:
            step_s = ticks_between(sample.now_us, self._last_us) / 1e6
        self._last_us = sample.now_us
        self.banks.age(step_s)
        reading = self._sensing.update(sample, self.banks.fired, self.banks.fired)
        if not self.error:
            phases = len(reading.voltage)
            measured = Measurement(
                reading.frequency * generator.frequency_hz,
                sum(reading.voltage) / phases * generator.voltage_v,
                sum(reading.consumer_power) / phases * self._design_kw,
            )
            self._ask(measured, step_s)
        self.fire()

    def _ask(self, measured: Measurement, step_s: float) -> None:
        try:
            share = self._law.step(measured, step_s)
        except (Exception, SystemExit) as error:
            self.error = LawError.of(error)
            return
        if isinstance(share, Real) and isfinite(share):
            self.outputs.ballast[:] = [clamp(float(share), 0.0, 1.0)] * len(self.outputs.ballast)
        else:
            self.error = LawError(
                f"the controller's step returned {share!r:.60}, not a number from 0 to 1", ""
            )


class OwnController(Direct):
    """The link to a user's law. `error` is set once their code has failed."""

    def __init__(self, stage: PowerStage, factory: LawFactory) -> None:
        super().__init__(stage)
        self._stepper = stage.firmware = _Stepper(stage, factory)

    @property
    def error(self) -> LawError | None:
        return self._stepper.error

    def lead_in(self) -> None:
        """The law's integrator starts from nothing, and that start must not be graded."""
        run_until_steady(self._stage, _LONGEST_LEAD_IN_S)
