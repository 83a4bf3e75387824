"""The water readings that a monitored site's sensors give."""

from collections.abc import Iterable
from typing import Any

from firmware_py.host.monitor.point import MeterState

FLOWS = ("river_flow_m3s", "flow_m3s")  # which any profile may give
_LEAST_MA, _SPAN_MA = 4.0, 16.0
_SOUND_MA = (3.6, 21.0)  # outside it, the loop is open or the transmitter reports a fault


def metres(device: MeterState) -> float | None:
    """What a level or pressure sensor reads, in metres of water."""
    meter = device.meter
    reading = device.values.get(meter.value or "")
    if reading is None:
        return None
    if meter.range_m:
        if not _SOUND_MA[0] <= reading <= _SOUND_MA[1]:
            return None
        reading = meter.range_m * (reading - _LEAST_MA) / _SPAN_MA
    return reading + meter.offset_m


def water_readings(devices: Iterable[MeterState], forebay_depth_m: float | None) -> dict[str, Any]:
    """By their names in a snapshot."""
    readings: dict[str, Any] = {}
    for device in devices:
        readings |= {name: value for name in FLOWS if (value := device.values.get(name)) is not None}
        if (reading_m := metres(device)) is None:
            continue
        if device.meter.measures == "head":
            readings["head_m"] = round(reading_m, 3)
        elif device.meter.measures == "level" and forebay_depth_m:
            readings["forebay_level"] = round(max(reading_m, 0.0) / forebay_depth_m, 4)
    return readings
