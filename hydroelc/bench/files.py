"""Writes a run's trace and fault records as CSV."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.core import fault_record
from firmware_py.core.signals import STATES
from hil.run import Run
from plant_model.description import Plant

_ROWS_AT_ONCE = 20_000


def trace_columns(plant: Plant, rows: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """The trace in the units and the order of trace.csv."""
    generator = plant.generator
    power_kw = plant.design_power_w / 1000
    return {
        "time_s": rows["time_s"],
        "frequency_hz": rows["frequency"] * generator.frequency_hz,
        "voltage_v": rows["voltage"] * generator.voltage_v,
        "consumer_kw": rows["consumer_power"] * power_kw,
        "ballast_kw": rows["ballast_power"] * power_kw,
        "generator_kw": rows["generator_power"] * power_kw,
        "speed_rpm": rows["speed"] * generator.synchronous_rpm,
        "head_m": rows["head"] * plant.design_head_m,
        "flow_m3s": rows["flow"] * plant.waterway.design_flow_m3s,
        "opening": rows["opening"],
        "state": np.array(STATES)[rows["state"]],
        "feeders": rows["feeders"],
        "highest_voltage_v": rows["highest_voltage"] * generator.voltage_v,
        "capacitor_steps": rows["capacitor_steps"],
        "forebay_level": rows["level"],
        "tank_c": rows["tank_c"],
    }


def write_trace(run: Run, path: Path) -> None:
    names = list(trace_columns(run.site, run.rows[:0]))
    line = ",".join({"time_s": "%.6f", "state": "%s"}.get(name, "%.7g") for name in names) + "\n"
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(names) + "\n")
        for start in range(0, len(run.rows), _ROWS_AT_ONCE):
            columns = trace_columns(run.site, run.rows[start : start + _ROWS_AT_ONCE]).values()
            file.writelines(line % row for row in zip(*(column.tolist() for column in columns), strict=True))


def write_fault_records(records: Sequence[tuple[str, list[int]]], folder: Path) -> None:
    for old in folder.glob("fault_[0-9]*_*.csv"):  # an earlier run's would pass for this one's
        old.unlink()
    for number, (cause, words) in enumerate(records, 1):
        (folder / f"fault_{number}_{cause}.csv").write_text(fault_record.as_csv(words), encoding="ascii")
