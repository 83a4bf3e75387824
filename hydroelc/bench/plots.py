"""Plots of a run's trace."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hil.grading.supply import CLASSES
from hil.run import Run
from hydroelc.bench.files import trace_columns
from hydroelc.bench.summary import LONG_RUN_S
from hydroelc.report import BLUE, GREEN, GREY, ORANGE, RED, new_figure

_MOST_POINTS = 6000


def _draw(axes: Any, run: Run, column: str, **style: Any) -> None:
    """A long trace is thinned to the lowest and highest point of each stretch, so no peak is lost."""
    values: NDArray[Any] = trace_columns(run.site, run.rows)[column]
    keep = np.arange(len(values))
    if len(values) > _MOST_POINTS:
        width = -(-2 * len(values) // _MOST_POINTS)
        stretches = values[: len(values) // width * width].reshape(-1, width)
        starts = keep[: stretches.size : width]
        gaps = np.flatnonzero(np.diff(run.rows["time_s"]) > 0.1)
        extremes = (starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
        keep = np.unique(np.concatenate((*extremes, gaps, gaps + 1, keep[[0, -1]])))
    axes.plot(run.rows["time_s"][keep] / _time_unit(run)[1], values[keep], **({"linewidth": 1.3} | style))


def _time_unit(run: Run) -> tuple[str, float]:
    return ("h", 3600.0) if run.simulated_s > LONG_RUN_S else ("s", 1.0)


def _finish(figure: Figure, run: Run) -> Figure:
    unit, seconds = _time_unit(run)
    for axes in figure.axes:
        for at_s, _ in run.log.trips:
            axes.axvline(at_s / seconds, color=GREY, linestyle=":")
        axes.ticklabel_format(useOffset=False)
        axes.margins(x=0)
    figure.axes[-1].set_xlabel(f"time ({unit})")
    return figure


def legend_above(axes: Any) -> None:
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=9, borderaxespad=0.1
    )


def supply_figure(run: Run, label: str, grade: str, baseline: Run | None = None) -> Figure:
    """Frequency and voltage within a class's limits, and the power that moved them."""
    generator = run.site.generator
    figure, (frequency, voltage, power) = new_figure(3, height_in=6.6, sharex=True)
    for axes, quantity, column, rated, unit in (
        (frequency, "frequency", "frequency_hz", generator.frequency_hz, "Hz"),
        (voltage, "voltage", "voltage_v", generator.voltage_v, "V"),
    ):
        limits = CLASSES[grade][quantity]
        low = rated * (1 - limits.dip_pct / 100)
        high = rated * (1 + limits.rise_pct / 100)
        band = rated * limits.recovery_band_pct / 100
        _draw(axes, run, column, color=BLUE, label=label, zorder=3)
        if baseline:
            _draw(axes, baseline, column, color=ORANGE, label="plain PI", linewidth=1.0)
        axes.axhspan(rated - band, rated + band, color=GREEN, alpha=0.15, linewidth=0, label="recovery band")
        axes.axhline(low, color=RED, linestyle="--", linewidth=1, label=f"{grade} limits")
        axes.axhline(high, color=RED, linestyle="--", linewidth=1)
        axes.set_ylabel(f"{quantity} ({unit})")
    legend_above(frequency)
    _draw(power, run, "generator_kw", color=GREY, label="generator", linewidth=1.0)
    _draw(power, run, "consumer_kw", color=GREEN, label="consumers")
    _draw(power, run, "ballast_kw", color=RED, label="ballast")
    power.set_ylabel("power (kW)")
    legend_above(power)
    return _finish(figure, run)


def water_figure(run: Run) -> Figure:
    figure, (speed, head, water) = new_figure(3, height_in=5.4, sharex=True)
    for axes, column, name in ((speed, "speed_rpm", "speed (rpm)"), (head, "head_m", "head at turbine (m)")):
        _draw(axes, run, column, color=BLUE)
        axes.set_ylabel(name)
        low, high = axes.get_ylim()
        middle = (low + high) / 2  # without a least span, a steady line would show its rounding
        axes.set_ylim(min(low, 0.98 * middle), max(high, 1.02 * middle))
    _draw(water, run, "opening", color=BLUE, label="opening")
    _draw(water, run, "forebay_level", color=GREEN, label="forebay level", linestyle="--")
    water.set_ylim(-0.05, max(1.05, water.get_ylim()[1]))
    water.set_ylabel("share of full")
    legend_above(water)
    return _finish(figure, run)
