"""Yearly cash flows before tax, and the measures drawn from them.

RETScreen's timing: the plant is paid for in year 0, all else falls at the end of years 1 to n, and a
price given at today's level has already risen once by year 1.
"""

from dataclasses import dataclass

import numpy as np
import pyxirr

from hydroelc.readers.flow_record import Floats
from hydroelc.site.study_tables import Finance, total

_LEAST_MONEY = 1e-9  # less is rounding, and nothing to divide by


@dataclass(frozen=True)
class CashFlows:
    """Each array runs from year 0 to the last, and each amount is positive whichever way it goes."""

    sales: Floats
    savings: Floats
    co2_credit: Floats
    running_cost: Floats
    periodic_cost: Floats
    debt_payment: Floats
    equity: Floats

    @property
    def income(self) -> Floats:
        return self.sales + self.savings + self.co2_credit

    @property
    def outgoings(self) -> Floats:
        return self.running_cost + self.periodic_cost + self.debt_payment + self.equity

    @property
    def net(self) -> Floats:
        """What the owner gains each year."""
        return self.income - self.outgoings


@dataclass(frozen=True)
class Appraisal:
    """A measure that does not exist, such as the payback of a loss-making plant, is None."""

    npv: float
    irr: float | None  # on the owner's equity
    project_irr: float | None  # on the whole capital cost, with no debt and no grant
    simple_payback_years: float | None
    equity_payback_years: float | None
    benefit_cost_ratio: float | None  # RETScreen's: 1 + NPV / equity
    income_over_costs: float | None  # of present values, whoever pays
    lcoe_per_kwh: float
    break_even_tariff_per_kwh: float
    debt_service_coverage: float | None  # in the worst year
    co2_avoided_t_per_year: float | None


def co2_avoided_t(finance: Finance, energy_kwh: float) -> float:
    return energy_kwh * (finance.co2_kg_per_kwh or 0.0) / 1000


def cash_flows(finance: Finance, energy_kwh: float) -> CashFlows:
    """`energy_kwh` is what is sold in a year."""
    years = np.arange(finance.life_years + 1)
    running = years > 0
    prices = running * (1 + finance.inflation_rate) ** years
    to_raise = total(finance.capital_cost) - finance.grant
    debt = finance.debt_ratio * to_raise
    term = finance.debt_term_years or 1
    payment = debt / np.sum((1 + (finance.debt_interest_rate or 0.0)) ** -np.arange(1.0, term + 1))
    credit = co2_avoided_t(finance, energy_kwh) * finance.co2_price_per_t
    credited = running & (years <= (finance.co2_credit_years or finance.life_years))
    return CashFlows(
        sales=running * energy_kwh * finance.tariff_per_kwh * (1 + finance.tariff_escalation_rate) ** years,
        savings=finance.annual_savings * prices,
        co2_credit=credited * credit * (1 + finance.co2_escalation_rate) ** years,
        running_cost=total(finance.annual_cost) * prices,
        periodic_cost=sum(each.cost * (years % each.every_years == 0) for each in finance.periodic) * prices,
        debt_payment=np.where(running & (years <= term), payment, 0.0),
        equity=np.where(running, 0.0, to_raise - debt),
    )


def present_value(finance: Finance, amounts: Floats) -> float:
    return float(amounts @ (1 + finance.discount_rate) ** -np.arange(len(amounts), dtype=float))


def npv(finance: Finance, energy_kwh: float) -> float:
    return present_value(finance, cash_flows(finance, energy_kwh).net)


def irr(net: Floats) -> float | None:
    """The return on an outlay; None unless money goes out before any comes in."""
    moving = net[net != 0]
    if not len(moving) or moving[0] > 0:
        return None
    rate = pyxirr.irr(np.trim_zeros(net).tolist(), silent=True)
    return rate if rate is not None and np.isfinite(rate) and rate > -1 else None


def lcoe_per_kwh(finance: Finance, flows: CashFlows, energy_kwh: float) -> float:
    """Discounted costs over discounted energy. No income, saving or grant is set against the costs."""
    energy = np.full(finance.life_years + 1, energy_kwh)
    energy[0] = 0.0
    return (present_value(finance, flows.outgoings) + finance.grant) / present_value(finance, energy)


def payback_years(net: Floats) -> float | None:
    """When the running total turns positive for good, interpolated within the year."""
    balance = np.cumsum(net)
    owing = np.flatnonzero(balance < -1e-9 * np.abs(net).max())
    if not len(owing):
        return 0.0
    year = int(owing[-1])
    return None if year == len(net) - 1 else year - float(balance[year] / net[year + 1])


def _ratio(above: float, below: float) -> float | None:
    return float(above / below) if below > _LEAST_MONEY else None


def appraise(finance: Finance, energy_kwh: float) -> Appraisal:
    flows = cash_flows(finance, energy_kwh)
    value = present_value(finance, flows.net)
    capital = total(finance.capital_cost)
    unfinanced = flows.net + flows.debt_payment
    unfinanced[0] = -capital
    avoided_t = co2_avoided_t(finance, energy_kwh)
    margin = energy_kwh * finance.tariff_per_kwh + finance.annual_savings - total(finance.annual_cost)
    margin += avoided_t * finance.co2_price_per_t
    at_unit_tariff = cash_flows(finance.model_copy(update={"tariff_per_kwh": 1.0}), energy_kwh)
    break_even = finance.tariff_per_kwh - value / present_value(finance, at_unit_tariff.sales)
    repaying = flows.debt_payment > _LEAST_MONEY
    coverage = unfinanced[repaying] / flows.debt_payment[repaying]
    return Appraisal(
        npv=value,
        irr=irr(flows.net),
        project_irr=irr(unfinanced),
        simple_payback_years=_ratio(capital - finance.grant, margin),
        equity_payback_years=payback_years(flows.net),
        benefit_cost_ratio=_ratio(value + flows.equity[0], flows.equity[0]),
        income_over_costs=_ratio(
            present_value(finance, flows.income), present_value(finance, flows.outgoings) + finance.grant
        ),
        lcoe_per_kwh=lcoe_per_kwh(finance, flows, energy_kwh),
        break_even_tariff_per_kwh=max(break_even, 0.0),
        debt_service_coverage=float(coverage.min()) if repaying.any() else None,
        co2_avoided_t_per_year=None if finance.co2_kg_per_kwh is None else avoided_t,
    )
