"""`study finance`: the appraisal, its risk, and their tables."""

from argparse import Namespace
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from hydroelc.console import progress
from hydroelc.file_options import flows_from
from hydroelc.readers.flow_record import Floats
from hydroelc.report import Plots, significant
from hydroelc.site import Site
from hydroelc.site.study_tables import Finance, total
from hydroelc.studies import risk
from hydroelc.studies.cost import with_capital_cost
from hydroelc.studies.finance import Appraisal, CashFlows, appraise, cash_flows, present_value
from hydroelc.studies.report.findings import Findings, FindingsTable, shown
from hydroelc.studies.yearly_energy import Sales, design_sales, finance_of
from plant_model.errors import InputError

_PERCENTILES = (5, 50, 95)
_ENERGY_SOURCES = {
    "measured": "measured at the plant",
    "stated": "from the site file",
    "flows": "the design's, on the flow record",
    "design_power": "design output all year",
}


def _sales(site: Site, finance: Finance, args: Namespace) -> Sales:
    if args.db is None:
        return design_sales(site, finance, flows_from(args), args.site)
    if args.flows is not None:
        raise InputError("--db and --flows each give the year's energy; give one of them")
    from hydroelc.studies.measured import measured_sales

    return measured_sales(site, args.db)


def _percentiles(values: Floats, missing: float) -> dict[str, float | None]:
    """A run with no value ranks as `missing`, the worst, so that it is not lost from the count."""
    found = np.percentile(np.where(np.isnan(values), missing, values), _PERCENTILES, method="nearest")
    return {
        f"p{each}": float(at) if np.isfinite(at) else None
        for each, at in zip(_PERCENTILES, found, strict=True)
    }


def _risk_figures(draws: risk.Draws, swings: list[risk.Swing], seed: int) -> dict[str, Any]:
    return {
        "runs": len(draws.npv),
        "seed": seed,
        "chance_of_loss": float(np.mean(draws.npv < 0)),
        "npv": _percentiles(draws.npv, -np.inf),
        "irr": _percentiles(draws.irr, -np.inf),
        "lcoe_per_kwh": _percentiles(draws.lcoe_per_kwh, np.inf),
        "equity_payback_years": _percentiles(draws.equity_payback_years, np.inf),
        "tornado": [asdict(swing) for swing in swings],
    }


def _measures(finance: Finance, result: Appraisal, sales: Sales) -> FindingsTable:
    money = finance.currency
    a_kwh = f"{finance.currency} a kWh".strip()
    rows = [
        ("energy sold", f"{sales.kwh:,.0f}", f"kWh a year, {_ENERGY_SOURCES[sales.source]}"),
        ("net present value", f"{result.npv:,.0f}", money),
        ("IRR on equity", shown(result.irr, ".1%"), ""),
        ("IRR of the project", shown(result.project_irr, ".1%"), "with no debt and no grant"),
        ("simple payback", shown(result.simple_payback_years, ".1f", "never"), "years"),
        ("equity payback", shown(result.equity_payback_years, ".1f", "never"), "years"),
        ("benefit-cost ratio", shown(result.benefit_cost_ratio, ".2f"), "1 + NPV / equity"),
        ("income over costs", shown(result.income_over_costs, ".2f"), "of present values"),
        ("levelised cost", significant(result.lcoe_per_kwh), f"{a_kwh}, costs alone"),
        ("break-even tariff", significant(result.break_even_tariff_per_kwh), a_kwh),
    ]
    if result.debt_service_coverage is not None:
        rows.append(("debt service coverage", f"{result.debt_service_coverage:.2f}", "in the worst year"))
    if result.co2_avoided_t_per_year is not None:
        rows.append(("CO2 avoided", significant(result.co2_avoided_t_per_year), "t a year"))
    return FindingsTable("Appraisal", ("measure", "value", ""), rows)


def _costs(finance: Finance) -> FindingsTable:
    rows = []
    for key, when in (("capital_cost", "at the start"), ("annual_cost", "every year")):
        cost = getattr(finance, key)
        if isinstance(cost, dict):
            rows += [(name, f"{amount:,.0f}", when) for name, amount in cost.items()]
        rows.append((f"total {key.replace('_', ' ')}", f"{total(cost):,.0f}", when))
    rows += [(each.name, f"{each.cost:,.0f}", f"every {each.every_years} years") for each in finance.periodic]
    return FindingsTable("Costs at today's prices", ("item", finance.currency or "amount", "paid"), rows)


def _risk_table(figures: dict[str, Any]) -> FindingsTable:
    rows = [
        ("net present value", *(shown(each, ",.0f") for each in figures["npv"].values())),
        ("IRR on equity", *(shown(each, ".1%") for each in figures["irr"].values())),
        ("levelised cost", *map(significant, figures["lcoe_per_kwh"].values())),
        (
            "equity payback, years",
            *(shown(each, ".1f", "never") for each in figures["equity_payback_years"].values()),
        ),
    ]
    title = f"Risk, from {figures['runs']:,} runs with seed {figures['seed']}"
    return FindingsTable(title, ("percentile", *(f"{each}th" for each in _PERCENTILES)), rows)


def _swing_table(swings: list[risk.Swing]) -> FindingsTable:
    rows = [
        (each.key, f"{100 * each.share:g}%", f"{each.npv_at_low:z,.0f}", f"{each.npv_at_high:z,.0f}")
        for each in swings
    ]
    return FindingsTable(
        "Net present value with one input changed", ("input", "by", "if lower", "if higher"), rows
    )


def _years(flows: CashFlows) -> list[dict[str, float]]:
    columns = {each.name: getattr(flows, each.name) for each in fields(flows)} | {"net": flows.net}
    return [
        {"year": year, **{name: float(column[year]) for name, column in columns.items()}}
        for year in range(len(flows.net))
    ]


def _notes(finance: Finance, result: Appraisal, flows: CashFlows, chance_of_loss: float) -> list[str]:
    notes = [
        f"At a discount rate of {100 * finance.discount_rate:g}% the project "
        f"{'gains' if result.npv >= 0 else 'loses'} {f'{abs(result.npv):,.0f} {finance.currency}'.strip()}, "
        f"and it makes a loss in {chance_of_loss:.1%} of the risk runs.",
        f"Costs alone are {significant(result.lcoe_per_kwh)} a kWh, against a tariff of "
        f"{significant(finance.tariff_per_kwh)}.",
    ]
    if finance.annual_savings:
        without = result.npv - present_value(finance, flows.savings)
        notes[-1] += (
            f" Without the yearly savings of {finance.annual_savings:,.0f} the NPV is {without:,.0f}."
        )
    if result.debt_service_coverage is not None and result.debt_service_coverage < 1:
        notes.append(
            "Income does not cover the debt payments in every year, so the owner must find the rest."
        )
    if result.simple_payback_years is not None and result.simple_payback_years > finance.life_years:
        notes.append("The simple payback is longer than the project's life.")
    balance = np.cumsum(flows.net)
    if result.irr is not None and np.count_nonzero(np.diff(balance > 0)) > 1:
        notes.append(
            "The running total changes sign more than once, so there may be other IRRs; use the NPV."
        )
    return notes


def study(site: Site, args: Namespace) -> Findings:
    costed, cost_notes = with_capital_cost(site, args.site)
    finance = finance_of(costed, args.site)
    sales = _sales(site, finance, args)
    result = appraise(finance, sales.kwh)
    flows = cash_flows(finance, sales.kwh)
    with progress(f"Drawing {args.runs:,} risk runs") as advance:
        draws = risk.simulate(finance, sales.kwh, args.runs, args.seed, advance)
    swings = risk.swings(finance, sales.kwh)
    risk_figures = _risk_figures(draws, swings, args.seed)
    years = _years(flows)

    def plots() -> Plots:
        from hydroelc.studies.report.finance_plots import draw

        return draw(flows, result.npv, draws.npv, swings, finance.currency)

    header = [name.replace("_", " ").replace("co2", "CO2") for name in years[0]]
    tables = [
        _measures(finance, result, sales),
        _costs(finance),
        *([_risk_table(risk_figures), _swing_table(swings)] if swings else []),
        FindingsTable(
            "Year by year", header, [[f"{each:z,.0f}" for each in year.values()] for year in years], True
        ),
    ]
    figures = asdict(result) | {
        "currency": finance.currency,
        "capital_cost": total(finance.capital_cost),
        "capital_cost_source": "estimated" if cost_notes else "stated",
        "annual_cost": total(finance.annual_cost),
        "annual_energy_kwh": sales.kwh,
        "energy_source": sales.source,
        "risk": risk_figures,
        "years": years,
    }
    notes = [*_notes(finance, result, flows, risk_figures["chance_of_loss"]), *cost_notes, *sales.notes]
    return Findings(f"Finance of {site.name}", figures, notes, tables, plots)
