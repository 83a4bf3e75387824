"""Compares a meter with the power stage. It only raises alarms: nothing here trips the plant."""

from collections.abc import Mapping
from typing import NamedTuple

from firmware_py.host.meters import Meter, Poll

ALARMS = {
    "meter_silent": "the meter gives no valid reading",
    "meter_frequency": "the meter and the power stage disagree on frequency",
    "meter_voltage": "the meter and the power stage disagree on voltage",
    "meter_power": "the meter and the power stage disagree on power",
}


class StageValues(NamedTuple):
    """What the power stage measures. Powers are of all phases together."""

    frequency_hz: float
    phase_voltage_v: float  # line to neutral, as meters give it
    consumer_w: float
    ballast_w: float


class DelayedAlarms:
    """An alarm is raised when its cause has held for `after_s`, and cleared after as long without."""

    def __init__(self, after_s: float) -> None:
        self._after_s = after_s
        self._raised: set[str] = set()
        self._changing_since_s: dict[str, float] = {}

    def update(self, now_s: float, findings: Mapping[str, bool]) -> set[str]:
        """Takes whether each cause is present. An alarm that is not among them stays as it is."""
        self._changing_since_s = {
            word: self._changing_since_s.get(word, now_s)
            for word, wrong in findings.items()
            if wrong != (word in self._raised)
        }
        for word, since_s in list(self._changing_since_s.items()):
            if now_s - since_s >= self._after_s:
                self._raised ^= {word}
                del self._changing_since_s[word]
        return self._raised


class CrossCheck:
    """Its alarms wait, so that a meter that lags by a second or two can catch up after a load step."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._alarms = DelayedAlarms(meter.alarm_after_s)

    def update(self, now_s: float, sample: Poll | None, stage: StageValues | None) -> list[str]:
        """The words of `ALARMS` now raised. Call it about once a second, on the samples' clock.

        Give no `stage` while the plant is not supplying its consumers, or the power stage is silent:
        a meter may then be unpowered, so the alarms stay as they are.
        """
        findings = self._findings(now_s, sample, stage) if stage else {}
        raised = self._alarms.update(now_s, findings)
        return [word for word in ALARMS if word in raised]

    def _findings(self, now_s: float, sample: Poll | None, stage: StageValues) -> dict[str, bool]:
        """Whether each cause is present, for those that can be judged."""
        meter = self._meter
        oldest_s = meter.device.refresh_s + meter.alarm_after_s
        if sample is None or now_s - sample.at_s > oldest_s:
            return {"meter_silent": True}
        if all(value is None for value in sample.values.values()):
            return {"meter_silent": True}
        findings = {"meter_silent": False}
        for word, name, expected, tolerance in self._comparisons(stage):
            if name in sample.values:
                # A value marked invalid on a running plant is no agreement: it may be off the scale.
                value = sample.values[name]
                findings[word] = value is None or abs(value - expected) > tolerance
        return findings

    def _comparisons(self, stage: StageValues) -> list[tuple[str, str, float, float]]:
        meter = self._meter
        if meter.measures not in ("generator", "consumers"):
            return []
        power_w = stage.consumer_w + (stage.ballast_w if meter.measures == "generator" else 0.0)
        volts = stage.phase_voltage_v
        return [
            ("meter_frequency", "frequency_hz", stage.frequency_hz, meter.frequency_tolerance_hz),
            ("meter_voltage", "voltage_v", volts, meter.voltage_tolerance_pu * volts),
            ("meter_power", "power_w", power_w, meter.power_tolerance_pu * meter.rated_w),
        ]
