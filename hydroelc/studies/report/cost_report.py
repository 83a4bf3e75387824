"""`study cost`: the bill of quantities, its range, and what it is compared with."""

from argparse import Namespace
from dataclasses import asdict

from hydroelc.design.scheme import Scheme, scheme_of
from hydroelc.file_options import flows_from
from hydroelc.readers.flow_record import DAYS_A_YEAR, FlowRecord
from hydroelc.report import significant
from hydroelc.site import Site
from hydroelc.site.cost_table import ASSUMED, PRICE_YEAR
from hydroelc.site.study_tables import total
from hydroelc.studies import cost
from hydroelc.studies.cost import Item, Published, Terms, total_of
from hydroelc.studies.report.cost_plots import draw
from hydroelc.studies.report.findings import Findings, FindingsTable
from hydroelc.studies.yearly_energy import design_sales, generated_kwh, water_notes
from plant_model.errors import InputError

_PICO_W = 5000
# Assumed, for a site with no [finance] table.
_REAL_RATE, _LIFE_YEARS, _UPKEEP, _USED_SHARE = 0.08, 25, 0.04, 0.4


def _terms(scheme: Scheme, record: FlowRecord | None, capital: float, source: str) -> tuple[Terms, list[str]]:
    site, finance = scheme.site, scheme.site.finance
    if finance:
        sales = design_sales(site, finance, record, source)
        rate = (1 + finance.discount_rate) / (1 + finance.inflation_rate) - 1
        repairs = sum(each.cost / each.every_years for each in finance.periodic)
        terms = Terms(sales.kwh, rate, finance.life_years, total(finance.annual_cost) + repairs)
        return terms, ["The energy, the running cost and the interest are those of [finance].", *sales.notes]
    offered_kwh = generated_kwh(site, record) * site.design.delivered_share
    if offered_kwh < 1:
        raise InputError(f"{source}: the plant makes no energy; check the flows and their unit")
    if scheme.demand and scheme.demand.daily_kwh:
        kwh = min(DAYS_A_YEAR * scheme.demand.daily_kwh, offered_kwh)
        used = "the energy of [demand]"
    else:
        kwh = _USED_SHARE * offered_kwh
        used = f"that {_USED_SHARE:.0%} of the energy is used"
    assumed = (
        f"With no [finance] table, the cost of a kWh assumes {used}, {_LIFE_YEARS} years, interest of "
        f"{_REAL_RATE:.0%} above inflation, and a yearly running cost of {_UPKEEP:.0%} of the capital."
    )
    return Terms(kwh, _REAL_RATE, _LIFE_YEARS, _UPKEEP * capital), [assumed, *water_notes(record)]


def _bill(items: list[Item], currency: str) -> FindingsTable:
    rows = [
        (
            item.name,
            f"{significant(item.quantity)} {item.unit}",
            "" if item.unit in ("%", "sum") else significant(item.unit_price),
            f"{item.cost:,.0f}",
            f"{item.source}, {item.year}" if item.year else item.source,
        )
        for item in items
    ]
    header = ("item", "quantity", "unit price", currency or "cost", "source of the price")
    return FindingsTable(
        "Bill of quantities", header, [*rows, ("total", "", "", f"{total_of(items):,.0f}", "")]
    )


def _beside(site: Site, others: list[Published], capital: float) -> FindingsTable:
    rows = [
        (
            each.source,
            each.covers,
            f"{each.low:,.0f} to {each.high:,.0f}" if each.high > each.low else f"{each.low:,.0f}",
            f"{each.estimate:,.0f}",
        )
        for each in others
    ]
    if site.finance and site.finance.capital_cost is not None:
        rows.append(
            (
                "site file",
                "finance.capital_cost",
                f"{total(site.finance.capital_cost):,.0f}",
                f"{capital:,.0f}",
            )
        )
    return FindingsTable(
        f"Beside other figures, at prices of {PRICE_YEAR}", ("source", "for", "theirs", "here"), rows
    )


def _limits(site: Site, items: list[Item]) -> list[str]:
    assumed = sum(item.cost for item in items if item.source == ASSUMED) / (total_of(items) or 1)
    lengths = {
        "canal (cost.canal_length_m)": site.cost.canal_length_m,
        "access track (cost.road_length_m)": site.cost.road_length_m,
        "line to the village (works.line_length_m)": site.works.line_length_m,
    }
    lacking = [name for name, length_m in lengths.items() if not length_m]
    notes = [
        f"This is a first estimate, with no survey. {assumed:.0%} of it is based on assumed prices: put your "
        "own under [cost.prices]. The range adds up the low and the high end of every item. Land, permits, "
        "taxes, the village's grid and house wiring are not included: add them under [cost.extra]."
    ]
    if site.design_power_w < _PICO_W:
        notes.append(
            "The bill has concrete works and a powerhouse. A plant this small is often built much more "
            "cheaply, with plastic pipe (works.pipe_material) and the owner's labour (cost.labour_factor)."
        )
    if lacking:
        notes.append(f"Not included, because no length is given: {', '.join(lacking)}.")
    return notes


def study(site: Site, args: Namespace) -> Findings:
    scheme = scheme_of(site)
    currency = cost.currency_of(site)
    items = cost.estimate(scheme, args.site)
    capital, low, high = (total_of(items, end=end) for end in ("cost", "low", "high"))
    others = cost.published(scheme, items)
    terms, energy_notes = _terms(scheme, flows_from(args), capital, args.site)
    hydro = cost.hydro_per_kwh(capital, terms)
    diesel = cost.diesel_per_kwh(scheme, terms)
    hydro_range = [cost.hydro_per_kwh(end, terms) for end in (low, high)]

    notes = [
        f"The plant costs about {capital:,.0f} {currency} at prices of {PRICE_YEAR}, or "
        f"{capital / scheme.power_kw:,.0f} for each of its {significant(scheme.power_kw)} kW. The range is "
        f"{low:,.0f} to {high:,.0f}.",
        f"At {terms.energy_kwh:,.0f} kWh a year, a kWh costs {significant(hydro)} "
        f"({' to '.join(map(significant, hydro_range))}). From a diesel set it costs {significant(diesel)}, "
        f"with fuel at {significant(cost.fuel_per_l(site))} a litre. A set at low load burns more than this.",
        *_limits(site, items),
        *energy_notes,
    ]
    figures = {
        "currency": currency,
        "price_year": PRICE_YEAR,
        "capital_cost": capital,
        "capital_cost_range": [low, high],
        "cost_per_kw": capital / scheme.power_kw,
        "items": [asdict(item) for item in items],
        "published": [asdict(each) for each in others],
        "annual_energy_kwh": terms.energy_kwh,
        "cost_per_kwh": hydro,
        "diesel_cost_per_kwh": diesel,
    }
    tables = [_bill(items, currency), _beside(site, others, capital)]
    return Findings(f"Cost of {site.name}", figures, notes, tables, lambda: draw(items, others, currency))
