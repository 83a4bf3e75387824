"""Polls meters in threads of their own. Run it beside the control loop's process, never inside it."""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from firmware_py.host.devices import Device, Reading
from firmware_py.host.meters_energy import EnergyCounter
from firmware_py.host.modbus.master import Health, LinkError, Master, RefusedError

_GATEWAY_FAILURES = (10, 11)  # exceptions by which a gateway says that the device is silent
_MOST_OVERLOAD = 2  # times the rating; the plant cannot make more, so a faster rise is a fault of the meter
_SCALED_BY_RATIO = ("current_", "power_", "energy_")


@dataclass(frozen=True)
class Meter:
    """One installed meter. The fields are those of the site file's `[[meter]]`."""

    name: str
    device: Device
    link: str | tuple[str, int]
    unit: int
    measures: str
    ratio: float
    frequency_tolerance_hz: float
    voltage_tolerance_pu: float
    power_tolerance_pu: float
    alarm_after_s: float
    rated_w: float
    value: str | None = None
    range_m: float | None = None
    offset_m: float = 0.0


@dataclass(frozen=True)
class Poll:
    """The outcome of one poll: values or an error, never old values."""

    at_s: float  # on time.monotonic()
    values: Reading = field(default_factory=dict)
    error: str = ""
    counted_kwh: float | None = None  # since polling began, through resets and wraps; never falls
    warnings: Sequence[str] = ()  # of values that have two meanings
    answered: bool = False  # also with a refusal


class MeterPoller:
    """A thread for each bus, so a dead bus delays no other. Use it as a context manager."""

    def __init__(self, meters: Sequence[Meter]) -> None:
        self._stopping = threading.Event()
        self._samples: dict[str, Poll | None] = {meter.name: None for meter in meters}
        self._health: dict[Any, Health] = {}
        self._counters: dict[str, EnergyCounter] = {}
        for meter in meters:
            if energy := meter.device.values.get("energy_kwh"):
                most_kw = _MOST_OVERLOAD * meter.rated_w / 1000
                wraps_at_kwh = energy.wraps_at * meter.ratio if energy.wraps_at else None
                self._counters[meter.name] = EnergyCounter(most_kw, wraps_at_kwh)
        buses: dict[Any, list[Meter]] = {}
        for meter in meters:
            buses.setdefault(meter.link, []).append(meter)
        self._threads = [
            threading.Thread(target=self._poll_bus, args=(bus,), name=f"meters on {link}", daemon=True)
            for link, bus in buses.items()
        ]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Waits half a second at most; a thread still awaiting a reply then ends by itself."""
        self._stopping.set()
        deadline_s = time.monotonic() + 0.5
        for thread in self._threads:
            thread.join(max(0.0, deadline_s - time.monotonic()))

    def latest(self) -> Mapping[str, Poll | None]:
        """Each meter's last poll by name, None before its first. Never waits."""
        return dict(self._samples)

    def health(self) -> Health:
        """Of all buses together."""
        return Health.total(list(self._health.values()) or [Health()])

    def _poll_bus(self, meters: list[Meter]) -> None:
        # Every device hears every frame, so the most delicate sets the gap for all.
        gap_s = max(meter.device.gap_s for meter in meters)
        devices = {meter.name: replace(meter.device, gap_s=gap_s) for meter in meters}
        due_s = dict.fromkeys(devices, 0.0)
        with devices[meters[0].name].master(meters[0].link) as master:
            self._health[meters[0].link] = master.health
            while True:
                meter = min(meters, key=lambda each: due_s[each.name])
                if self._stopping.wait(max(0.0, due_s[meter.name] - time.monotonic())):
                    return
                due_s[meter.name] = time.monotonic() + meter.device.refresh_s
                master.timeout_s = devices[meter.name].timeout_s
                self._samples[meter.name] = self._poll(master, meter)

    def _poll(self, master: Master, meter: Meter) -> Poll:
        counter = self._counters.get(meter.name)
        values: Reading = {}
        warnings: list[str] = []
        error, answered = "", True
        try:
            values, warnings = meter.device.read_with_warnings(master, meter.unit)
        except LinkError as failure:
            error = str(failure)
            answered = isinstance(failure, RefusedError) and failure.code not in _GATEWAY_FAILURES
        for name, value in values.items():
            if value is not None and name.startswith(_SCALED_BY_RATIO) and "factor" not in name:
                values[name] = value * meter.ratio
        now_s = time.monotonic()
        if counter and (energy_kwh := values.get("energy_kwh")) is not None:
            counter.update(now_s, energy_kwh)
        return Poll(now_s, values, error, counter.counted_kwh if counter else None, warnings, answered)
