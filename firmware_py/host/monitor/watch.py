"""Says from the meters' last polls what the plant is doing. It does no I/O."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean
from typing import Any

from firmware_py.host.meters import Meter, Poll
from firmware_py.host.meters_check import DelayedAlarms
from firmware_py.host.monitor.count import MeterCount
from firmware_py.host.monitor.point import MeterState, Point
from firmware_py.host.monitor.water import metres, water_readings
from firmware_py.host.stage.plan import FREQUENCY
from firmware_py.host.telemetry.meter_recorder import BALLAST, CONSUMER, GENERATED, MeterRecorder
from firmware_py.host.telemetry.snapshot import Snapshot

ALARMS = {
    "supply_silent": "the meter is silent: it has no supply, or its cable is broken",
    "supply_poor": "frequency or voltage is far from rated: check the load controller and the ballast",
    "meter_reversed": "a meter shows negative power: turn its current transformers round",
    "meter_implausible": "the meters show an impossible power: check their ratios, and which is which",
    "counter_stuck": "a meter shows power, but its energy counter does not move: check the meter",
}
ENERGY_AT = {"generator": GENERATED, "consumers": CONSUMER, "ballast": BALLAST}
_LIVE_VOLTAGE = 0.5  # of rated
# As shares of rated: the account's limits, and those of the alarm.
_FREQUENCY_OK, _FREQUENCY_POOR = 0.02, 0.1
_VOLTAGE_OK, _VOLTAGE_POOR = 0.1, 0.2
_MOST_POWER = 2.0  # times design output
_METERS_DIFFER = 0.1  # of design output
_START_S = 8.0  # until every meter has answered or failed
_SECOND_METER_S = 15.0  # after a blackout it may answer this much later than the generator's


@dataclass(frozen=True)
class Rated:
    """What the readings are compared with."""

    power_w: float
    voltage_v: float
    """Line to line, on two or three phases."""
    frequency_hz: float
    phases: int
    forebay_depth_m: float | None


def meter_recorder(meters: Sequence[Meter], rated: Rated, interval_s: int) -> MeterRecorder:
    steps_wh: dict[str, float] = {}
    for meter in meters:
        if name := ENERGY_AT.get(meter.measures):
            steps_wh[name] = steps_wh.get(name, 0.0) + MeterCount(meter, rated.power_w).step_wh
    return MeterRecorder(interval_s, rated.power_w, steps_wh)


def _gives_a_reading(device: MeterState) -> bool:
    return metres(device) is not None if device.meter.value else bool(device.values)


class Watch:
    """`kept` are the counters at the end of the last record, from the service's last run."""

    def __init__(self, meters: Sequence[Meter], rated: Rated, kept: Mapping[str, int]) -> None:
        self._rated = rated
        self.meters = {meter.name: MeterState(meter) for meter in meters}
        self._points: dict[str, Point] = {}
        for measures, name in ENERGY_AT.items():
            if at_point := [each for each in self.meters.values() if each.meter.measures == measures]:
                self._points[name] = Point(name, at_point, rated.power_w, kept)
        self._generator = self._points[GENERATED]
        self._second = self._points.get(CONSUMER) or self._points.get(BALLAST)
        self._supply = self._points.get(CONSUMER, self._generator)
        self._alarms = DelayedAlarms(self._generator.meters[0].meter.alarm_after_s)
        self._started_s: float | None = None
        self._now_s = 0.0
        self._back_s = 0.0
        self._is_recording = False

    def update(self, now_s: float, polls: Mapping[str, Poll | None]) -> Snapshot | None:
        """Call it about once a second, on the polls' clock. None in the first moments."""
        if self._started_s is None:
            self._started_s = now_s
            self._now_s = now_s
            self._back_s = now_s
        step_s = now_s - self._now_s
        self._now_s = now_s
        for name, device in self.meters.items():
            device.take(now_s, polls[name])
        state = self._state()
        for point in self._points.values():
            point.count()
            if state == "running":
                point.note_supplied(step_s)
        is_decided = all(device.is_decided for point in self._points.values() for device in point.meters)
        if not is_decided and now_s - self._started_s < _START_S:
            return None
        meters_wh = {}
        for name, device in self.meters.items():
            poll = polls[name]
            if device.meter.measures != "generator" and poll and poll.counted_kwh is not None:
                meters_wh[name] = round(1000 * poll.counted_kwh)
        alarms = self._raised(state)
        return Snapshot(
            self._counters(trusts_second="meter_implausible" not in alarms),
            state,
            alarms=alarms,
            in_limits=self._within(_FREQUENCY_OK, _VOLTAGE_OK),
            meters_wh=meters_wh,
            **self._electrical(),
            **water_readings(self.meters.values(), self._rated.forebay_depth_m),
        )

    def _line_voltages_v(self, point: Point) -> list[float]:
        """Meters measure from line to neutral, but a single one on split phase is across both lines."""
        voltages_v, phases = point.voltages_v, self._rated.phases
        is_across = phases == 2 and len(point.meters) == len(voltages_v) == 1
        if is_across:
            return voltages_v
        factor = sqrt(3) if phases == 3 else phases
        return [factor * each for each in voltages_v]

    def _is_live(self, point: Point) -> bool | None:
        voltages_v = self._line_voltages_v(point)
        if max(voltages_v, default=0.0) > _LIVE_VOLTAGE * self._rated.voltage_v:
            return True
        return False if voltages_v else None

    def _state(self) -> str:
        live = {name: self._is_live(point) for name, point in self._points.items()}
        if live.get(CONSUMER):
            return "running"
        if live[GENERATED] is False or (CONSUMER in live and live[CONSUMER] is False):
            return "recovering" if live[GENERATED] else "stopped"
        return "running" if CONSUMER not in live and any(live.values()) else "unknown"

    def _measuring(self) -> Point:
        """The point whose frequency and voltage are shown: the nearest to the consumers that has a supply."""
        points = (self._supply, *self._points.values())
        return next((point for point in points if self._is_live(point)), self._generator)

    @property
    def _second_w(self) -> float | None:
        return self._second.power_w if self._second else None

    def _electrical(self) -> dict[str, Any]:
        point = self._measuring()
        voltages_v = self._line_voltages_v(point)
        values = {"frequency_hz": point.frequency_hz, "voltage_v": None}
        if voltages_v:
            values["voltage_v"] = round(fmean(voltages_v), 1)
        powers_w = {name: each.power_w for name, each in self._points.items()}
        generator_w, second_w = powers_w[GENERATED], self._second_w
        if generator_w is not None and second_w is not None:
            for name in (CONSUMER, BALLAST):
                powers_w.setdefault(name, max(generator_w - second_w, 0.0))
        for name, key in ((GENERATED, "generator_kw"), (CONSUMER, "consumer_kw"), (BALLAST, "ballast_kw")):
            power_w = powers_w.get(name)
            values[key] = None if power_w is None else round(power_w / 1000, 3)
        return values

    def _within(self, frequency_share: float, voltage_share: float) -> dict[str, bool]:
        """A meter gives no frequency outside its range, which is wider than any of the limits."""
        point = self._measuring()
        rated = self._rated
        errors = (abs(each / rated.voltage_v - 1) for each in self._line_voltages_v(point))
        within = {"voltage_ok_s": max(errors, default=1.0) <= voltage_share}
        if any(FREQUENCY in each.meter.device.names for each in point.meters):
            error = abs((point.frequency_hz or 0.0) / rated.frequency_hz - 1)
            within["frequency_ok_s"] = round(error, 6) <= frequency_share
        return within

    def _raised(self, state: str) -> tuple[str, ...]:
        counts = [count for point in self._points.values() for count in point.counts.values()]
        refuses = any(device.refuses for device in self.meters.values())
        findings = {"meter_silent": True} if refuses else {}
        if state == "running":
            findings = {
                "meter_silent": not all(_gives_a_reading(device) for device in self.meters.values()),
                "supply_poor": not all(self._within(_FREQUENCY_POOR, _VOLTAGE_POOR).values()),
                "meter_reversed": any(count.reversed for count in counts),
                "meter_implausible": self._is_implausible(),
                "counter_stuck": any(count.stuck for count in counts),
            }
        else:
            findings["supply_poor"] = False
        raised = sorted(self._alarms.update(self._now_s, findings))
        is_silent = state == "unknown" and not any(device.refuses for device in self._supply.meters)
        return ("supply_silent", *raised) if is_silent else tuple(raised)

    def _is_implausible(self) -> bool:
        generator_w, second_w = self._generator.power_w, self._second_w
        if generator_w is None or generator_w < 0:
            return False
        is_too_high = generator_w > _MOST_POWER * self._rated.power_w
        return is_too_high or (second_w or 0.0) > generator_w + _METERS_DIFFER * self._rated.power_w

    def _counters(self, trusts_second: bool) -> dict[str, int]:
        second = self._second
        if not self._generator.is_counting:
            self._is_recording = False
            self._back_s = self._now_s
            return {}
        has_second = second is not None and second.is_counting
        # The gap's record needs both counters.
        is_waiting = second is not None and not has_second and self._now_s - self._back_s < _SECOND_METER_S
        if is_waiting and not self._is_recording:
            return {}
        self._is_recording = True
        if second and has_second and trusts_second:
            return self._generator.counters() | second.counters()
        return self._generator.counters()
