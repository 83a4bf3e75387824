"""`study exergy`: the balance at design flow and against flow, with its tables."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

from hydroelc.design.energy import turbine_flow_m3s
from hydroelc.file_options import flows_from
from hydroelc.readers.flow_record import FlowRecord
from hydroelc.report import Plots, significant
from hydroelc.site import Site
from hydroelc.studies.drive import speed_factor
from hydroelc.studies.exergy import Balance, balance
from hydroelc.studies.report.findings import Findings, FindingsTable
from hydroelc.studies.yearly_energy import pulley_notes

_STEPS = 50
_TABLE_EVERY = 5
_EFFICIENCIES = {
    "generation_efficiency": "to the generator",
    "efficiency": "to consumers",
    "useful_efficiency": "used at this demand",
}
_OFTEN_ABSENT = ("spillway", "tailwater", "line")


def _figures(point: Balance) -> dict[str, Any]:
    return asdict(point) | {"closure_error": point.closure_error}


def _yearly_means_w(site: Site, curve: list[Balance], record: FlowRecord) -> dict[str, float]:
    flows_m3s = turbine_flow_m3s(site, record.flow_m3s)
    grid_m3s = [0.0, *(point.flow_m3s for point in curve)]
    ends = [{"water": point.water_w} | point.ends_w for point in curve]
    return {
        name: float(record.weights @ np.interp(flows_m3s, grid_m3s, [0.0, *(each[name] for each in ends)]))
        for name in ends[0]
    }


def _design_table(point: Balance) -> FindingsTable:
    def row(name: str, out_w: float, *before_w: float) -> tuple[str, ...]:
        cells = [f"{each:,.0f}" for each in before_w] or ["", "", ""]
        return name, *cells, f"{out_w:,.0f}", f"{out_w / point.water_w:.1%}"

    rows = [
        row(part.name, part.lost_w, part.in_w, part.destroyed_w, part.waste_heat_w)
        for part in point.parts
        if part.lost_w or part.name not in _OFTEN_ABSENT
    ]
    rows += [row("consumers", point.consumer_w), row("useful heat", point.useful_heat_w)]
    rows.append(row("sum", sum(point.ends_w.values())))
    header = ("part", "in, W", "destroyed, W", "in waste heat, W", "ends here, W", "share")
    return FindingsTable(f"Balance at the design flow of {point.flow_m3s:g} m3/s", header, rows)


def _flow_table(curve: list[Balance]) -> FindingsTable:
    rows = [
        (
            significant(point.flow_m3s),
            f"{point.water_w:,.0f}",
            f"{point.generated_w:,.0f}",
            *(f"{getattr(point, key):.1%}" for key in _EFFICIENCIES),
        )
        for point in curve[_TABLE_EVERY - 1 :: _TABLE_EVERY]
    ]
    return FindingsTable(
        "Efficiency against flow", ("flow, m3/s", "water, W", "generated, W", *_EFFICIENCIES.values()), rows
    )


def _notes(site: Site, design: Balance, closure_error: float) -> list[str]:
    parts = {part.name: part for part in design.parts}
    ballast, spillway = parts.pop("ballast"), parts.pop("spillway")
    worst = max(parts.values(), key=lambda part: part.lost_w)
    assumed = "" if "load_pu" in site.exergy.model_fields_set else " (assumed; set exergy.load_pu)"
    wanted_w = site.exergy.load_pu * site.design_power_w
    met = (
        f"the ballast takes {ballast.in_w:,.0f} W" if ballast.in_w else f"they get {design.consumer_w:,.0f} W"
    )
    notes = [
        f"Of the water's {design.water_w:,.0f} W, {design.efficiency:.1%} can reach consumers. The largest "
        f"loss on the way is the {worst.name}'s. The balance closes within {closure_error:.3%} at every "
        "flow.",
        f"With consumers wanting {wanted_w:,.0f} W, which is {site.exergy.load_pu:.0%} of design "
        f"power{assumed}, {met}, and {design.useful_efficiency:.1%} of the water's exergy is used.",
    ]
    if spillway.lost_w:
        notes[-1] += (
            f" The ballast is full, so the turbine can take only {significant(design.turbine_flow_m3s)} m3/s "
            "and the rest spills."
        )
    if not site.design.transformer_loss:
        notes.append("No transformer is counted; if there is one, set design.transformer_loss.")
    return notes + pulley_notes(site)


def study(site: Site, args: Namespace) -> Findings:
    record = flows_from(args)
    factor = speed_factor(site, site.pulleys)
    flows_m3s = [site.waterway.design_flow_m3s * (step / _STEPS) for step in range(1, _STEPS + 1)]
    curve = [balance(site, site.exergy, site.design, flow_m3s, factor) for flow_m3s in flows_m3s]
    design = curve[-1]
    closure_error = max(point.closure_error for point in curve)
    figures = _figures(design) | {
        "closure_error": closure_error,
        "against_flow": [_figures(each) for each in curve],
    }
    notes = _notes(site, design, closure_error)
    tables = [_design_table(design), _flow_table(curve)]
    if record:
        means = _yearly_means_w(site, curve, record)
        figures["yearly_mean_w"] = {name.replace(" ", "_"): mean_w for name, mean_w in means.items()}
        rows = [(name, f"{mean_w:,.0f}") for name, mean_w in means.items() if mean_w or name == "water"]
        tables.append(FindingsTable("Means over a year", ("exergy of, or lost in", "W"), rows))
        notes += [
            f"The year's means are on {record.source}: {record.describe()}.",
            *record.notes,
            *record.cautions(),
        ]

    def plots() -> Plots:
        from hydroelc.studies.report.exergy_plots import draw

        return draw(curve, _EFFICIENCIES)

    return Findings(f"Exergy of {site.name}", figures, notes, tables, plots)
