"""Measured waves, played through the reference circuit's filters into the board's sensing.

    python benchmarks/recordings.py FOLDER [--write]

FOLDER holds, at any depth, CSV files of the Generators-Dataset in InnovaPower/MitDev-Eletrica, and
reference WAV files of ENF-WHU-Dataset. docs/reference/sources.md names both.
It fails if the meter locks falsely.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile
from scipy.signal import hilbert, resample_poly

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.measured import publish, table
from harness.played_waves import STEP_S, play

HEADER = ("Recording", "Plays", "Readings", "Without a frequency", "Worst error, %", "False locks")
FALSE_LOCK = 0.2  # an error of this share; the nearest false ratios are 2/3 and 3/2
GRID_HZ, FAULT_RATE_HZ = 60.0, 960  # the alternators are tied to a grid, which holds their speed
HEALTHY_CYCLES = 8  # at the start of each fault's file
FAULT_CYCLES = 3  # at its end, but for the last rows, in which the fault may clear
CLEARING_ROWS = 4
REPEATS = 6  # of those cycles, so that the fault lasts longer than the meter holds a reading
LOCK_WITHIN_S = 0.1
BUSY_S = (0.0, 0.015)  # a step of the supervisor, on a fast chip and on a Pico
MAINS_HZ, MAINS_PIECE_S = 50.0, 60

Values = NDArray[np.float64]


def resampled(values: Values, rate_hz: int) -> Values:
    return np.asarray(resample_poly(values, round(1 / STEP_S), rate_hz, axis=0, window=("kaiser", 8.0)))


def fault_errors(path: Path) -> Iterator[Values]:
    """For each phase taken as L1, and each speed of chip. A reading without a frequency gives NaN."""
    volts = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3))[:-CLEARING_ROWS]
    cycle = round(FAULT_RATE_HZ / GRID_HZ)
    healthy = volts[: HEALTHY_CYCLES * cycle]
    lasting = np.vstack([healthy, volts, *[volts[-FAULT_CYCLES * cycle :]] * REPEATS])
    voltages = resampled(lasting / np.sqrt(np.mean(healthy**2)), FAULT_RATE_HZ)
    for first, busy_s in product(range(3), BUSY_S):
        readings = play(np.roll(voltages, -first, axis=1), GRID_HZ, busy_s=busy_s)
        frequency = readings["frequency"][readings["time_s"] > LOCK_WITHIN_S]
        yield np.where(frequency > 0, frequency - 1, np.nan)


def mains_errors(path: Path) -> Iterator[Values]:
    """Against the phase of the analytic signal, over the last cycle."""
    rate_hz, values = wavfile.read(path)
    values = (values - values.mean()) / values.std()
    for start in range(0, len(values) - rate_hz, MAINS_PIECE_S * rate_hz):
        piece = values[start : start + MAINS_PIECE_S * rate_hz]
        times_s = np.arange(len(piece)) / rate_hz
        cycles = np.unwrap(np.angle(hilbert(piece))) / (2 * np.pi)
        readings = play(resampled(piece, rate_hz)[:, None], MAINS_HZ)
        readings = readings[(readings["time_s"] > 0.5) & (readings["time_s"] < times_s[-1] - 0.5)]
        at_s = readings["time_s"]
        true = np.interp(at_s, times_s, cycles) - np.interp(at_s - 1 / MAINS_HZ, times_s, cycles)
        yield np.where(readings["frequency"] > 0, readings["frequency"] / true - 1, np.nan)


def row(name: str, plays: list[Values]) -> tuple[str, int, int, str, str, int]:
    errors = np.abs(np.concatenate(plays))
    unknown, worst = f"{np.isnan(errors).mean():.0%}", f"{100 * np.nanmax(errors):.2f}"
    return name, len(plays), len(errors), unknown, worst, int((errors > FALSE_LOCK).sum())


def rows(folder: Path) -> Iterator[tuple[str, int, int, str, str, int]]:
    kinds: dict[str, list[Path]] = {}
    for path in sorted(folder.rglob("FAULT_*_TYPE_*.csv")):
        shorted = path.name.split("_TYPE_")[1].split("_")[0]
        phases = ("one phase", "two phases", "three phases")[len(shorted.removesuffix("G")) - 1]
        kinds.setdefault(f"Alternators, short circuit of {phases}", []).append(path)
    for name, paths in kinds.items():
        yield row(name, [errors for path in paths for errors in fault_errors(path)])
    if mains := sorted(folder.rglob("*.wav")):
        yield row("Mains", [errors for path in mains for errors in mains_errors(path)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="put the table in the manual")
    args = parser.parse_args()
    found = list(rows(args.folder))
    if not found:
        parser.error(f"{args.folder} holds no FAULT_*_TYPE_*.csv or .wav file")
    text = table(HEADER, found)
    if args.write:
        publish("recordings", text)
    if any(false_locks for *_, false_locks in found):
        sys.exit("the frequency meter locked falsely")


if __name__ == "__main__":
    main()
