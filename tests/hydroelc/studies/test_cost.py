import json
from math import pi

import pytest
from pytest import approx

from hydroelc import shipped
from hydroelc.site.cost_table import ASSUMED, PRICES
from plant_model.turbines import KINDS

FINANCE = "[finance]\nannual_cost = 3000\ntariff_per_kwh = 0.2\ndiscount_rate = 0.1\nlife_years = 15\n"
FINANCE += "annual_energy_kwh = 100000\n"
SITES = [*shipped.names("sites"), *shipped.names("examples")]


@pytest.fixture
def study(cli, tmp_path):
    def run(added="", *words, name="cost", site="nyamusenyi"):
        path = tmp_path / "site.toml"
        path.write_text(f"{shipped.locate('sites', site).read_text('utf-8')}\n{added}", "utf-8")
        status, out, err = cli("study", name, path, "--json", *words)
        return json.loads(out) if status == 0 else err

    return run


def items(result):
    return {item["name"]: item for item in result["items"]}


@pytest.mark.parametrize("site", SITES)
def test_every_shipped_site_has_a_bill_that_adds_up(cli, site):
    result = json.loads(cli("study", "cost", site, "--json").out)
    low, high = result["capital_cost_range"]
    assert low < result["capital_cost"] == approx(sum(item["cost"] for item in result["items"]))
    assert high > result["capital_cost"]
    for item in result["items"]:
        assert 0 < item["cost"] == approx(item["quantity"] * item["unit_price"])


def test_every_kind_of_turbine_has_a_price_and_every_source_a_row():
    from hydroelc.design.sizing import _SIZINGS

    assert {kind for kind, sizing in _SIZINGS.items() if sizing.relative_price > 0} == set(KINDS)
    sources = (shipped.CONFIGS.parent / "docs/reference/sources.md").read_text("utf-8")
    assert all(f"| `{price.source}` |" in sources for price in PRICES.values() if price.source != ASSUMED)


def test_quantities_come_from_the_design(study):
    bill = items(study("[works]\npipe_wall_mm = 4\nline_length_m = 150\n[cost]\ncanal_length_m = 100"))
    assert bill["pipe, steel"]["quantity"] == approx(1.15 * pi * 0.204 * 0.004 * 380 * 7850)
    assert (bill["generator, synchronous"]["quantity"], bill["line"]["quantity"]) == (45, 150)
    assert 100 * 0.12 * 0.9 < bill["concrete, canal"]["quantity"] < 100 * 0.12 * 2  # its lining's girth


def test_own_prices_are_used_as_they_are_and_factors_change_only_the_defaults(study):
    plain = items(study())
    changed = study(
        "[cost]\nlabour_factor = 0\nequipment_factor = 2\nengineering = 0.2\ncontingency = 0\n"
        "extra = { land = 500 }\n[cost.prices]\ngenerator_per_kva = 100"
    )
    bill = items(changed)
    assert (bill["generator, synchronous"]["cost"], bill["generator, synchronous"]["source"]) == (
        4500,
        "site file",
    )
    assert bill["turbine, pelton"]["cost"] == approx(2 * plain["turbine, pelton"]["cost"])
    assert bill["concrete, weir"]["unit_price"] == approx(
        2 * 100 * 1.025**18
    )  # 130 less 30 of labour, in 2007
    assert bill["engineering"]["cost"] == approx((changed["capital_cost"] - 500) / 6)
    assert "contingency" not in bill


def test_another_currency_needs_its_rate(study):
    assert "add exchange_rate under [cost]" in study(f'{FINANCE}currency = "BIF"')
    francs = study(f'{FINANCE}currency = "BIF"\n[cost]\nexchange_rate = 3000')
    assert (francs["currency"], francs["capital_cost"]) == ("BIF", approx(3000 * study()["capital_cost"]))


def test_a_kwh_from_water_and_from_diesel(study):
    result = study(
        f"{FINANCE}[demand]\npeak_kw = 20\n[cost.prices]\ndiesel_set_per_kw = 500\ndiesel_per_l = 2"
    )
    annuity = 0.131474  # 10% over 15 years, from tables
    assert result["cost_per_kwh"] == approx((annuity * result["capital_cost"] + 3000) / 1e5, rel=1e-4)
    assert result["diesel_cost_per_kwh"] == approx(1e4 * (annuity + 0.1) / 1e5 + 2 / (0.33 * 9.94), rel=1e-4)


def test_the_published_formula_is_worked_out_as_printed(study):
    result = study()
    power_kw = result["capital_cost"] / result["cost_per_kw"]
    euros = power_kw * 17_693 * power_kw**-0.3644725 * 73.2**-0.281735
    assert result["published"][0]["low"] == approx(euros * 1.47 * 1.025**17, rel=0.005)


@pytest.mark.parametrize(
    "words", [("finance", "--runs", "100"), ("sensitivity", "--output", "npv", "--runs", "1300")]
)
def test_the_estimate_stands_in_for_a_missing_capital_cost_and_says_so(study, words):
    result = study(FINANCE, *words[1:], name=words[0])
    assert "the estimate of `study cost` is used" in " ".join(result["notes"])
    npv = 17_000 / 0.131474 - study()["capital_cost"]
    assert result.get("npv", result.get("nominal")) == approx(npv, rel=1e-3)


def test_a_stated_capital_cost_goes_first_and_a_grant_may_not_pass_the_estimate(study):
    result = study(f"{FINANCE}capital_cost = 5", "--runs", "100", name="finance")
    assert (result["capital_cost"], result["capital_cost_source"]) == (5, "stated")
    assert "grant is more than the estimated cost" in study(f"{FINANCE}grant = 1e7", name="finance")


def test_the_two_studies_beside_their_estimates(cli, tmp_path):
    """docs/validation.md explains the differences."""
    nyamusenyi = json.loads(cli("study", "cost", "nyamusenyi", "--json", "--out", tmp_path).out)
    akaki = json.loads(cli("study", "cost", "akaki", "--json").out)
    page = (shipped.CONFIGS.parent / "docs/validation.md").read_text("utf-8")
    assert all(f"{round(each['capital_cost'], -3):,.0f}" in page for each in (nyamusenyi, akaki))
    assert nyamusenyi["capital_cost_range"][0] < 95_339 < nyamusenyi["capital_cost_range"][1]
    assert akaki["capital_cost_range"][1] < 275_000
    assert (tmp_path / "cost.html").read_text("utf-8").count("<img") == 2
