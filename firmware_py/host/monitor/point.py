"""The meters at one point of the plant, such as the generator, taken together."""

from collections.abc import Mapping, Sequence
from math import exp

from firmware_py.host.devices import Reading
from firmware_py.host.meters import Meter, Poll
from firmware_py.host.monitor.count import MeterCount
from firmware_py.host.stage.plan import FREQUENCY, POWER, VOLTAGES
from firmware_py.host.telemetry.meter_recorder import GAPS, LOSSES, USUAL_W
from firmware_py.host.telemetry.snapshot import COUNTER_WRAP

# One lost frame is no blackout.
_FAILURES = 2
_FAILING_S = 3.0
_OLDEST_S = 20.0
_USUAL_S = 60.0  # the time constant of the usual power


class MeterState:
    """What one device says at present."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.values: Reading = {}
        """Empty while it is silent."""
        self.at_s = float("-inf")
        self.is_new = False
        self.was_away = False
        """The new values come long after the last, as when the Pi has stalled."""
        self.refuses = False
        """It answers, but with nothing of use. So it has a supply."""
        self._polled_s = float("-inf")
        self._failures = 0

    @property
    def is_decided(self) -> bool:
        """False just after the start."""
        return bool(self.values) or self._failures >= _FAILURES

    def take(self, now_s: float, poll: Poll | None) -> None:
        oldest_s = self.meter.device.refresh_s + _OLDEST_S
        self.is_new = False
        self.was_away = False
        if poll and poll.at_s > self._polled_s:
            self._polled_s = poll.at_s
            self.is_new = any(value is not None for value in poll.values.values())
            self.refuses = poll.answered and not self.is_new
            self._failures = 0 if self.is_new else self._failures + 1
        if poll and self.is_new:
            self.was_away = poll.at_s - self.at_s > oldest_s
            self.values = poll.values
            self.at_s = poll.at_s
        age_s = now_s - self.at_s
        has_failed = self._failures >= _FAILURES and age_s > _FAILING_S
        if has_failed or age_s > oldest_s:
            self.values = {}
            self.is_new = False


class Point:
    """Several meters add up, as when each phase or each feeder has its own.

    `name` is that of its energy in a record. `kept` are the counters of the service's last run.
    """

    def __init__(
        self, name: str, meters: Sequence[MeterState], design_w: float, kept: Mapping[str, int]
    ) -> None:
        self.name = name
        self.meters = meters
        self._kept = kept
        self.counts: dict[str, MeterCount] = {}
        for meter in (each.meter for each in meters):
            # Under another ratio the same counter means another energy.
            key = f"{name} of {meter.name} x {meter.ratio:g}"
            self.counts[key] = MeterCount(meter, design_w, kept.get(key))
        self._usual_w = float(kept.get(f"{name} {USUAL_W}", 0))

    def count(self) -> None:
        for device, count in zip(self.meters, self.counts.values(), strict=True):
            if device.was_away or not device.values:
                count.interrupt()
            if device.is_new:
                count.update(device.at_s, device.values.get("energy_kwh"), device.values.get(POWER))

    def note_supplied(self, seconds: float) -> None:
        if (power_w := self.power_w) is not None:
            weight = 1 - exp(-seconds / _USUAL_S) if self._usual_w else 1.0
            self._usual_w += weight * (max(power_w, 0.0) - self._usual_w)

    @property
    def is_counting(self) -> bool:
        return all(count.counting for count in self.counts.values())

    @property
    def step_wh(self) -> float:
        return sum(count.step_wh for count in self.counts.values())

    @property
    def voltages_v(self) -> list[float]:
        """Of each phase of each meter that answers."""
        values = (each.values.get(name) for each in self.meters for name in VOLTAGES)
        return [value for value in values if value is not None]

    @property
    def frequency_hz(self) -> float | None:
        return next((value for each in self.meters if (value := each.values.get(FREQUENCY))), None)

    @property
    def power_w(self) -> float | None:
        powers_w = [value for each in self.meters if (value := each.values.get(POWER)) is not None]
        return sum(powers_w) if len(powers_w) == len(self.meters) else None

    def counters(self) -> dict[str, int]:
        """As `MeterRecorder` takes them, with what the next run needs to go on from here."""
        counts = self.counts.values()
        added = {
            self.name: round(sum(count.counted_wh for count in counts)),
            f"{self.name} {GAPS}": sum(count.gaps for count in counts),
            f"{self.name} {LOSSES}": sum(count.losses for count in counts),
        }
        counters = {key: (self._kept.get(key, 0) + more) % COUNTER_WRAP for key, more in added.items()}
        counters[f"{self.name} {USUAL_W}"] = round(self._usual_w)
        for key, count in self.counts.items():
            if count.position_wh is not None:
                counters[key] = round(count.position_wh)
        return counters
