"""`study sensitivity`: which keys of the site file move an output, with its table."""

from argparse import Namespace
from dataclasses import asdict
from functools import partial
from math import isfinite

import numpy as np

from hydroelc.console import progress
from hydroelc.file_options import flows_from
from hydroelc.readers.flow_record import counted
from hydroelc.report import Plots, significant
from hydroelc.site import Site
from hydroelc.site.keys import Keys
from hydroelc.studies.cost import with_capital_cost
from hydroelc.studies.drive import speed_factor
from hydroelc.studies.outputs import OUTPUTS, WatchedOutput
from hydroelc.studies.ranges import default_ranges, given_ranges
from hydroelc.studies.report.findings import Findings, FindingsTable, unused_flows
from hydroelc.studies.sensitivity import Analysis, Index, analyse, least_runs
from hydroelc.studies.yearly_energy import pulley_notes
from plant_model.errors import InputError

_USUAL_RUNS = 7625  # as in the Andriantsemboka study
_NEGLIGIBLE = 0.005
_NEAR_BEST = 0.95  # of the power at the runner's best speed


def evaluate(keys: Keys, output: WatchedOutput, values: dict[str, float]) -> float:
    """One run. The ranges' ends are valid in pairs, but several together may leave no plant."""
    changed = keys.changed(values)
    try:
        result = output.of(changed) if changed.design_head_m > 0 else float("nan")
    except (ArithmeticError, ValueError):
        result = float("nan")
    if not isfinite(result):
        listed = ", ".join(f"{key} = {value:.4g}" for key, value in values.items())
        raise InputError(f"no plant works with {listed}; narrow these ranges")
    return result


def _direction(index: Index) -> str:
    """A straight-line effect has a first-order index of its correlation squared."""
    if index.total_order < _NEGLIGIBLE:
        return "little or none"
    if index.correlation**2 < index.total_order / 4:
        return "both ways"
    return "raises it" if index.correlation > 0 else "lowers it"


def _table(analysis: Analysis) -> FindingsTable:
    rows = [
        (
            index.key,
            *(f"{end:,.0f}" if abs(end) >= 1000 else f"{end:.4g}" for end in (index.low, index.high)),
            f"{index.first_order:.3f}",
            f"{index.total_order:.3f}"
            + ("" if index.total_order_error is None else f" +/- {index.total_order_error:.3f}"),
            _direction(index),
        )
        for index in analysis.indices
    ]
    return FindingsTable(
        "Shares of the variance", ("key", "low", "high", "alone", "in all", "more of it"), rows
    )


def _notes(
    site: Site, base: Site, output: WatchedOutput, analysis: Analysis, spread: dict[str, float]
) -> list[str]:
    if analysis.constant:
        return [f"None of these keys moves the {output.label}.", *output.notes()]
    first = analysis.indices[0]
    low = significant(spread["p5"])
    high = f"{significant(spread['p95'])} {output.unit}".strip()
    notes = [
        f"The {output.label} lies between {low} and {high} in nine runs of ten. {first.key} matters most, "
        f"with {first.total_order:.0%} of the variance. The ranking holds for these ranges only.",
        *output.notes(),
    ]
    if any(index.key.startswith("pulleys.") for index in analysis.indices):
        if site.pulleys is None:
            notes.append(
                "The site has no [pulleys], so a pair that turns the runner at its best speed is assumed."
            )
        else:
            notes += [note for note in pulley_notes(site) if note not in notes]
        if speed_factor(base, base.pulleys) < _NEAR_BEST:
            notes.append("Near the runner's best speed the pulleys would matter much less.")
    if idle := np.count_nonzero(analysis.outputs == 0):
        notes.append(f"The {output.label} is zero in {idle:,} of the runs.")
    return notes


def study(site: Site, args: Namespace) -> Findings:
    record = flows_from(args)
    watched = args.output or ("energy" if record else "power")
    site, cost_notes = with_capital_cost(site, args.site) if watched == "npv" else (site, [])
    base, ranges = given_ranges(site, args.vary, args.site)
    output = OUTPUTS[watched](base, record, args.site)
    if not ranges:
        base, ranges = default_ranges(site, output.default_keys)
    runs = args.runs or max(least_runs(args.method, len(ranges)), 0 if output.slow else _USUAL_RUNS)
    nominal = output.of(base)
    with progress(f"Varying {counted(len(ranges), 'key')} in about {runs:,} runs") as advance:
        analysis = analyse(
            partial(evaluate, Keys(base), output), ranges, args.method, runs, args.seed, advance
        )
    spread = {f"p{each}": float(np.percentile(analysis.outputs, each)) for each in (5, 50, 95)}
    figures = {
        "output": watched,
        "unit": output.unit,
        "method": args.method,
        "runs": len(analysis.outputs),
        "seed": args.seed,
        "nominal": nominal,
        "spread": spread,
        "indices": [asdict(index) for index in analysis.indices],
    }
    label = f"{output.label} ({output.unit})" if output.unit else output.label

    def plots() -> Plots:
        from hydroelc.studies.report.sensitivity_plots import draw

        return draw(analysis, label)

    notes = _notes(site, base, output, analysis, spread) + cost_notes
    if watched not in ("energy", "npv"):
        notes += unused_flows(args.flows)
    method = {"fast": "FAST", "sobol": "Sobol"}[args.method]
    title = f"Sensitivity of {site.name}'s {output.label}, by {method} in {len(analysis.outputs):,} runs"
    return Findings(title, figures, notes, [_table(analysis)], plots)
