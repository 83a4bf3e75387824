"""A day's account as part of an HTML report."""

from datetime import date
from pathlib import Path

import numpy as np

from hydroelc.account import wording
from hydroelc.account.days import CAUSES, Period, account, profile
from hydroelc.collector.store import Store
from hydroelc.report import BLUE, GREEN, GREY, ORANGE, RED, Report, new_figure
from hydroelc.site import Site
from hydroelc.site.design_output import design_output_of

_STEP_S = 300
_LAYERS = (
    ("consumer_kw", "Delivered", BLUE),
    ("useful_kw", "Usefully dumped", GREEN),
    ("wasted_kw", "Wasted", ORANGE),
)


def add_day(report: Report, site: Site, db: str | Path, day: date) -> Period:
    """Add the day's verdict, plot and tables under a heading of their own, and return its account."""
    design = design_output_of(site)
    with Store(db) as store:
        result = account(store, site.name, design, day, day)
        steps = profile(store, site.name, design, day, _STEP_S)
    period = result.days[0]
    figure, (power, causes) = new_figure(1, 2, width_ratios=(2, 1))
    hours = np.arange(len(steps) + 1) * _STEP_S / 3600
    floor = np.zeros(len(steps))
    for key, label, colour in _LAYERS:
        top = floor + [step[key] if step else 0.0 for step in steps]
        power.stairs(top, hours, baseline=floor, fill=True, color=colour, label=label)
        floor = top
    if None in steps:
        missing = [0.0 if step else design.power_kw for step in steps]
        power.stairs(missing, hours, fill=True, color=GREY, alpha=0.2, label="No data")
    power.axhline(design.power_kw, color="black", linestyle="--", linewidth=1, label="Design")
    power.set(xlabel="Hours from local midnight", ylabel="kW", xlim=(0, hours[-1]), xticks=range(0, 25, 3))
    figure.legend(loc="outside upper left", ncols=5, frameon=False)
    causes.barh(
        [name.replace("_", " ").capitalize() for name in CAUSES], period["causes_kwh"].values(), color=RED
    )
    causes.invert_yaxis()
    left_kwh, right_kwh = causes.get_xlim()
    least_kwh = 0.05 * period["design_kwh"]  # so that rounding does not pass for a loss
    causes.set(xlabel="Gap to the design, kWh", xlim=(left_kwh, max(right_kwh, least_kwh)))

    report.heading(f"The account of {day.isoformat()}")
    for text in (wording.verdict(period), *result.notes):
        report.paragraph(text)
    report.figure(figure, "Where the day's power went, and the causes of its gap to the design.")
    report.table(("Figure", "Value"), wording.figure_rows(period))
    report.table(wording.CAUSE_HEADER, wording.cause_rows(period))
    return period
