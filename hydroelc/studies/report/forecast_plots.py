"""The backtest, the duration curves and the ten-year outlooks."""

import numpy as np
from matplotlib.figure import Figure

from hydroelc.report import BLUE, GREEN, GREY, ORANGE, Plots, new_figure
from hydroelc.studies.backtest import INTERVAL, LEADS
from hydroelc.studies.forecast import PLANT_FACTORS, Forecast
from hydroelc.studies.forecasters import label

_COLOURS = (GREY, BLUE, ORANGE, GREEN)
_SHOWN_MONTHS = 120
_FLOW_AXIS = "flow (m³/s)"


def _backtest(result: Forecast) -> Figure:
    figure, (left, right) = new_figure(1, 2, width_ratios=(2, 1))
    counted = np.arange(1, len(result.scored) + 1)  # not dates, which a gap of years would crowd
    left.plot(counted, result.flows_m3s[result.scored], "k.", label="recorded", zorder=3)
    for method, colour in zip(result.methods, _COLOURS, strict=True):
        left.plot(
            counted, method.hindcast.mean_m3s[:, 0], color=colour, linewidth=1, label=label(method.name)
        )
        right.plot(range(1, LEADS + 1), method.skill.rmse_by_lead_m3s, ".-", color=colour)
    first, last = result.months[result.scored[[0, -1]]]
    left.set(xlabel=f"scored month, {first} to {last}", ylabel=_FLOW_AXIS)
    right.set(xlabel="months ahead", ylabel="RMSE (m³/s)", ylim=(0, None), xticks=(1, 3, 6, 9, 12))
    figure.legend(loc="outside upper center", ncols=5)
    return figure


def _outlooks(result: Forecast) -> Figure:
    figure, axes = new_figure(len(result.methods), height_in=8, sharex=True, sharey=True)
    known = len(result.flows_m3s)
    past = slice(max(known - _SHOWN_MONTHS, 0), known)
    future = result.months[known:]
    for each, method, colour in zip(axes, result.methods, _COLOURS, strict=True):
        outlook = method.outlook
        each.plot(result.months[past], result.flows_m3s[past], color="black", linewidth=0.8)
        each.fill_between(future, outlook.low_m3s, outlook.high_m3s, color=colour, alpha=0.25, linewidth=0)
        each.plot(future, outlook.mean_m3s, color=colour, linewidth=1)
        each.set_title(label(method.name), loc="left", fontsize="medium")
        each.set_ylabel(_FLOW_AXIS)
    return figure


def _durations(result: Forecast) -> Figure:
    figure, axes = new_figure()
    percent = np.linspace(0, 100, 201)
    axes.plot(percent, np.nanpercentile(result.flows_m3s, 100 - percent), "k", linewidth=2, label="record")
    for method, colour in zip(result.methods, _COLOURS, strict=True):
        axes.plot(
            percent,
            np.percentile(method.outlook.mean_m3s, 100 - percent),
            color=colour,
            label=label(method.name),
        )
    axes.axvspan(100 * PLANT_FACTORS[0], 100 * PLANT_FACTORS[-1], color=GREY, alpha=0.12)
    axes.set(xlabel="share of months with at least this flow (%)", ylabel=_FLOW_AXIS, yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend()
    return figure


def draw(result: Forecast) -> Plots:
    yield _backtest(result), "Forecasts made one month before, and the error at each lead."
    yield _outlooks(result), f"The record's end, and ten years ahead with {INTERVAL:.0%} intervals."
    yield (
        _durations(result),
        "Duration curves of the record and the smooth forecasts; plant factors are shaded.",
    )
