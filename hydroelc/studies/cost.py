"""What a plant costs to build: quantities times unit prices, beside published costs and a diesel set."""

from collections.abc import Iterable
from dataclasses import dataclass

from hydroelc.design.scheme import Scheme, scheme_of
from hydroelc.site import Site
from hydroelc.site.cost_table import ASSUMED, PRICE_YEAR, PRICES
from hydroelc.studies.quantities import Quantity, quantities
from plant_model.errors import InputError

YEARLY_PRICE_RISE = 0.025  # assumed; it brings each source's dollars to PRICE_YEAR
OWN = "site file"
_DOLLARS = ("", "usd", "us$", "$", "us dollar", "us dollars", "dollar", "dollars")
# The least and the most that an item may cost, over its estimate. All assumed.
_PRICE_RANGES = {OWN: (0.9, 1.1), ASSUMED: (0.6, 1.7)}
_SOURCED_RANGE = (0.7, 1.4)
_GROUND_RANGE = (0.8, 1.5)  # for civil works, whose quantities rest on no survey
# ogayar-vidal: euros for each kW of turbine, generator and regulator are a P^b H^c, with kW and metres.
_PELTON, _FRANCIS, _AXIAL = (
    (17_693, -0.3644725, -0.281735),
    (25_698, -0.560135, -0.127243),
    (19_498, -0.58338, -0.113901),
)
_OGAYAR_VIDAL = {
    "pelton": _PELTON,
    "turgo": _PELTON,
    "francis": _FRANCIS,
    "kaplan": _AXIAL,
    "propeller": _AXIAL,
}
_USD_A_EURO_2008 = 1.47
_FOOT_M = 0.3048
# onsset's diesel set for a village grid.
_DIESEL_KWH_PER_L = 0.33 * 9.94
_DIESEL_UPKEEP, _DIESEL_LIFE_YEARS = 0.1, 15


@dataclass(frozen=True)
class Item:
    """One priced line of the bill."""

    name: str
    group: str
    quantity: float
    unit: str
    unit_price: float
    cost: float
    low: float
    high: float
    source: str
    year: int | None


@dataclass(frozen=True)
class Published:
    """What a published formula or survey gives for this plant, beside the same part of the estimate."""

    source: str
    covers: str
    low: float
    high: float
    estimate: float


@dataclass(frozen=True)
class Terms:
    """How a cost is spread over the energy that is used. The rate is net of inflation."""

    energy_kwh: float  # in a year
    rate: float
    life_years: int
    annual_cost: float


def currency_of(site: Site) -> str:
    named = site.finance.currency if site.finance else ""
    return named or ("USD" if site.cost.exchange_rate in (None, 1) else "")


def _from_usd(site: Site, usd: float, year: int) -> float:
    return usd * (1 + YEARLY_PRICE_RISE) ** (PRICE_YEAR - year) * (site.cost.exchange_rate or 1)


def unit_price(site: Site, key: str, scale: float = 1.0) -> tuple[float, str, int | None]:
    """The user's price, or else the default with the local factors; and its source and year."""
    if (own := getattr(site.cost.prices, key)) is not None:
        return own, OWN, None
    price, cost = PRICES[key], site.cost
    local = price.labour_share * cost.labour_factor + (1 - price.labour_share) * cost.equipment_factor
    return _from_usd(site, price.usd * scale, price.year) * local, price.source, price.year


def _priced(site: Site, each: Quantity) -> Item:
    price, source, year = unit_price(site, each.price, each.scale)
    low, high = _PRICE_RANGES.get(source, _SOURCED_RANGE)
    if each.group == "civil works":
        low, high = low * _GROUND_RANGE[0], high * _GROUND_RANGE[1]
    cost = price * each.amount
    unit = PRICES[each.price].unit
    return Item(each.name, each.group, each.amount, unit, price, cost, low * cost, high * cost, source, year)


def _share(site: Site, key: str, group: str, of: Iterable[Item], source: str, year: int) -> Item:
    """An item that is a share of others."""
    share = getattr(site.cost, key)
    items = list(of)
    cost, low, high = (sum(getattr(item, end) for item in items) for end in ("cost", "low", "high"))
    origin = (OWN, None) if key in site.cost.model_fields_set else (source, year)
    return Item(key, group, 100 * share, "%", cost / 100, share * cost, share * low, share * high, *origin)


def estimate(scheme: Scheme, source: str) -> list[Item]:
    """`source` names the site file in a message."""
    site = scheme.site
    if site.cost.exchange_rate is None and currency_of(site).lower() not in _DOLLARS:
        raise InputError(
            f"{source}: the default prices are in US dollars, and finance.currency is {currency_of(site)!r}; "
            "add exchange_rate under [cost], as units of your currency for one dollar"
        )
    items = [_priced(site, each) for each in quantities(scheme)]
    machines = (item for item in items if item.group == "machines")
    items.append(_share(site, "installation", "machines", machines, ASSUMED, PRICE_YEAR))
    items += [_share(site, key, "other", items, "jica-peru", 2008) for key in ("engineering", "contingency")]
    items += [
        Item(name, "other", 1, "sum", cost, cost, cost, cost, OWN, None)
        for name, cost in site.cost.extra.items()
    ]
    return [item for item in items if item.quantity]


def total_of(items: Iterable[Item], group: str | None = None, end: str = "cost") -> float:
    return sum(getattr(item, end) for item in items if group in (None, item.group))


def published(scheme: Scheme, items: list[Item]) -> list[Published]:
    site = scheme.site
    power_kw = scheme.power_kw
    whole = total_of(items)
    head_m = site.design_head_m
    found = []
    if fit := _OGAYAR_VIDAL.get(site.turbine.type):
        euros = fit[0] * power_kw ** (1 + fit[1]) * head_m ** fit[2]
        cost = _from_usd(site, euros * _USD_A_EURO_2008, 2008)
        found.append(
            Published("ogayar-vidal", "machines, at European prices", cost, cost, total_of(items, "machines"))
        )
    low, high = (_from_usd(site, usd * power_kw, 1994) for usd in (247, 578))
    found.append(Published("vaidya", "machines, in Nepal", low, high, total_of(items, "machines")))
    cost = _from_usd(site, 9_605_710 * (power_kw / 1000) ** 0.977 * (head_m / _FOOT_M) ** -0.126, 2014)
    found.append(Published("ornl-2015", "a whole new plant, in the USA", cost, cost, whole))
    low, high = (_from_usd(site, usd * power_kw, 1998) for usd in (1136, 5630))
    return [*found, Published("village-costs", "whole village schemes", low, high, whole)]


def capital_recovery(rate: float, years: int) -> float:
    """The yearly payment that repays 1."""
    return 1 / sum((1 + rate) ** -year for year in range(1, years + 1))


def hydro_per_kwh(capital: float, terms: Terms) -> float:
    return (capital * capital_recovery(terms.rate, terms.life_years) + terms.annual_cost) / terms.energy_kwh


def diesel_per_kwh(scheme: Scheme, terms: Terms) -> float:
    """A set in the village, sized for the peak that the hydro plant would meet, at its best efficiency."""
    site = scheme.site
    peak_kw = min(scheme.demand.peak_kw, scheme.delivered_kw) if scheme.demand else scheme.delivered_kw
    capital = unit_price(site, "diesel_set_per_kw")[0] * peak_kw
    yearly = capital * (capital_recovery(terms.rate, _DIESEL_LIFE_YEARS) + _DIESEL_UPKEEP)
    return yearly / terms.energy_kwh + fuel_per_l(site) / _DIESEL_KWH_PER_L


def fuel_per_l(site: Site) -> float:
    own = getattr(site.cost.prices, "diesel_per_l", None)
    default = PRICES["diesel_per_l"]
    return _from_usd(site, default.usd, default.year) if own is None else own


def with_capital_cost(site: Site, source: str) -> tuple[Site, list[str]]:
    """The site with the estimate as its capital cost if it states none, and a note that says so."""
    if site.finance is None or site.finance.capital_cost is not None:
        return site, []
    items = estimate(scheme_of(site), source)
    capital, low, high = (total_of(items, end=end) for end in ("cost", "low", "high"))
    if site.finance.grant > capital:
        raise InputError(
            f"{source}: finance.grant is more than the estimated cost of {capital:,.0f}; lower it"
        )
    groups = {group: total_of(items, group) for group in dict.fromkeys(item.group for item in items)}
    note = (
        "The site file gives no finance.capital_cost, so the estimate of `study cost` is used: "
        f"{capital:,.0f} {currency_of(site)}, within {low:,.0f} to {high:,.0f}. Replace it with quotations "
        "before you decide."
    )
    finance = site.finance.model_copy(update={"capital_cost": groups})
    return site.model_copy(update={"finance": finance}), [note]
