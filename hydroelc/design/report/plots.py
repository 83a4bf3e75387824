"""The design's plots, each with its caption."""

import calendar
from typing import Any

import numpy as np

from hydroelc.design.energy import power_kw
from hydroelc.design.output import Output
from hydroelc.design.scheme import Scheme
from hydroelc.design.selection import with_kind
from hydroelc.readers.flow_record import FlowRecord
from hydroelc.report import BLUE, GREEN, GREY, ORANGE, RED, Plots, new_figure

_PERCENTS = np.linspace(0, 100, 401)


def _legend_above(axes: Any) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")


def flow_plot(scheme: Scheme, record: FlowRecord) -> Plots:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter

    figure, (history, duration) = new_figure(1, 2, sharey=True)
    water = scheme.site.waterway
    # A point of NaN after each gap breaks the line there.
    longest = np.timedelta64(31 if record.step == "month" else 2, "D")
    gaps = np.flatnonzero(np.diff(record.dates) > longest) + 1
    dates = np.insert(record.dates, gaps, record.dates[gaps])
    flows_m3s = np.insert(record.flow_m3s, gaps, np.nan)
    sparse = record.samples < 100 or len(gaps) > record.samples / 10  # a lone reading draws no line
    history.plot(dates, flows_m3s, ".-" if sparse else "-", linewidth=0.6, markersize=4)
    history.set_ylabel("river flow (m³/s)")
    ticks = AutoDateLocator(minticks=3, maxticks=7)
    history.xaxis.set_major_locator(ticks)
    history.xaxis.set_major_formatter(DateFormatter("%b") if record.averaged else ConciseDateFormatter(ticks))
    duration.plot(_PERCENTS, record.exceeded_m3s(_PERCENTS), label="river")
    duration.set(xlabel="time exceeded (%)", xlim=(0, 100))
    for axes in (history, duration):
        axes.axhline(water.design_flow_m3s + water.residual_flow_m3s, color=ORANGE, label="full power")
        if water.residual_flow_m3s:
            axes.axhline(water.residual_flow_m3s, color=GREEN, linestyle="--", label="residual")
    history.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(water.design_flow_m3s / 10)), linscale=0.4)
    history.yaxis.set_major_formatter("{x:g}")
    history.set_ylim(0, 1.5 * max(record.flow_m3s.max(), water.design_flow_m3s + water.residual_flow_m3s))
    _legend_above(duration)
    yield figure, "The record, and its flow duration curve."


def energy_plot(scheme: Scheme, record: FlowRecord, output: Output) -> Plots:
    figure, (duration, months) = new_figure(1, 2)
    power = power_kw(scheme.site, record.flow_m3s, scheme.site.design.flood_tailwater_m)
    duration.plot(_PERCENTS, np.percentile(power, 100 - _PERCENTS), label="whole record")
    dry = output.dry_year
    width = 0.4 if output.dry_year else 0.8
    mean_mwh = [np.nan if each is None else each for each in output.monthly_mwh]
    months.bar(np.arange(12) - (width / 2 if dry else 0), mean_mwh, width, label="mean year")
    if dry:
        in_year = record.month_index // 12 + 1970 == dry.year
        duration.plot(
            _PERCENTS, np.percentile(power[in_year], 100 - _PERCENTS), label=f"dry year, {dry.year}"
        )
        months.bar(np.arange(12) + width / 2, dry.monthly_mwh, width, label=f"dry year, {dry.year}")
    if scheme.demand:
        needed_kw = scheme.demand.peak_kw / scheme.site.design.delivered_share
        duration.axhline(needed_kw, color=RED, linestyle="--", label="peak demand")
    duration.set(xlabel="time exceeded (%)", ylabel="power (kW)", xlim=(0, 100), ylim=(0, None))
    months.set_xticks(range(12), [name[0] for name in calendar.month_abbr[1:]])
    months.set(xlabel="month", ylabel="energy (MWh)")
    _legend_above(duration)
    _legend_above(months)
    yield figure, "The power duration curve, and energy by month."


def demand_plot(scheme: Scheme, hourly_kw: list[float]) -> Plots:
    figure, axes = new_figure(height_in=2.8)
    axes.stairs(hourly_kw, range(25), fill=True, color=BLUE, alpha=0.7, label="demand")
    axes.axhline(scheme.delivered_kw, color=ORANGE, label="delivered at design flow")
    if scheme.output:
        firm_kw = scheme.output.firm_power_kw * scheme.site.design.delivered_share
        axes.axhline(firm_kw, color=RED, linestyle="--", label="delivered 95% of the time")
    axes.set(xlabel="hour", ylabel="power (kW)", xlim=(0, 24), xticks=range(0, 25, 3))
    _legend_above(axes)
    yield figure, "A mean day's demand against the plant."


def efficiency_plot(scheme: Scheme) -> Plots:
    figure, axes = new_figure()
    site = scheme.site
    shares = np.linspace(0, 1, 201)
    flow_m3s = site.waterway.design_flow_m3s
    for each in scheme.candidates:
        own = each.type == site.turbine.type
        curve = (site if own else with_kind(site, each.type, each.jets)).efficiency_curve
        if own or not each.objections:
            axes.plot(
                100 * shares, 100 * curve(shares * flow_m3s), linewidth=3 if own else 1.3, label=each.type
            )
    axes.set(xlabel="flow (% of design flow)", ylabel="efficiency (%)", xlim=(0, 100), ylim=(0, 100))
    figure.legend(loc="outside right center", frameon=False)
    yield figure, "Efficiency at this site. The bold curve is its turbine; the others would suit it too."


def sweep_plot(scheme: Scheme) -> Plots:
    figure, grid = new_figure(1, 2 if scheme.output else 1, squeeze=False)
    key, label = (
        ("design_flow_m3s", "design flow (m³/s)")
        if scheme.swept == "flow"
        else ("gross_head_m", "gross head (m)")
    )

    def column(name: str) -> np.ndarray:
        return np.array([getattr(point, name) for point in scheme.sweep], dtype=float)

    power = grid[0, 0]
    power.plot(column(key), column("delivered_kw"), "o-", label="delivered")
    if scheme.demand:
        power.axhline(scheme.demand.peak_kw, color=RED, linestyle="--", label="peak demand")
    power.set_ylabel("power (kW)")
    if scheme.output:
        grid[0, 1].plot(column(key), column("annual_energy_mwh"), "o-", label="mean year")
        if scheme.output.dry_year:
            grid[0, 1].plot(column(key), column("dry_year_mwh"), "o-", label="dry year")
        grid[0, 1].set_ylabel("energy (MWh)")
    for axes in grid.flat:
        axes.axvline(getattr(scheme.site.waterway, key), color=GREY, linestyle=":", label="this design")
        axes.set(xlabel=label, ylim=(0, None))
        _legend_above(axes)
    yield figure, "The turbine is resized, and the pipe loses the same share of the head."
