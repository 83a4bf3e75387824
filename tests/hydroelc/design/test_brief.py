"""Completing a site file."""

import tomllib

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from benchmarks.designed_sites import prove
from hydroelc.check import machine
from hydroelc.design.brief import completed, read_brief, site_text
from hydroelc.design.report.findings import findings
from hydroelc.design.scheme import scheme_of
from hydroelc.readers.load_file import LoadProfile
from hydroelc.site import Site
from plant_model.errors import InputError
from tests.designs import daily


@pytest.fixture(scope="module")
def complete(tmp_path_factory):
    path = tmp_path_factory.mktemp("brief") / "mill.toml"

    def run(head_m, peak_kw, record=None, **more):
        tables = {"waterway": {"gross_head_m": head_m}, "penstock": {"length_m": 4 * head_m}}
        tables |= {"demand": {"peak_kw": peak_kw}} if peak_kw else {}
        path.write_text(tomlkit.dumps(tables | {name: tables.get(name, {}) | more[name] for name in more}))
        brief = read_brief(path)
        site, choices = completed(brief, record)
        assert Site.model_validate(tomllib.loads(site_text(brief, choices))).model_dump() == site.model_dump()
        return site

    return run


@pytest.mark.parametrize(
    ("head_m", "peak_kw", "usual"),
    [
        (2, 0.3, {"propeller", "crossflow"}),
        (3, 50, {"propeller", "kaplan"}),
        (2.3, 250, {"propeller", "kaplan"}),
        (15, 1, {"turgo", "crossflow"}),
        (40, 25, {"pelton", "turgo", "crossflow"}),
        (60, 800, {"francis"}),
        (200, 40, {"pelton"}),
    ],
)
def test_the_turbine_is_one_that_is_built_for_such_a_site(complete, head_m, peak_kw, usual):
    assert complete(head_m, peak_kw).turbine.type in usual


@given(st.floats(2, 400), st.floats(0.3, 500))
def test_any_plant_meets_its_demand_and_bears_its_own_surge(complete, head_m, peak_kw):
    site = complete(head_m, peak_kw)
    scheme = scheme_of(site)
    assert 1.1 <= scheme.power_kw / peak_kw < 1.4
    assert site.ballast.rating_kw > scheme.power_kw < site.generator.rating_w / 1000
    assert scheme.waterway.penstock_wall.holds
    assert scheme.waterway.penstock_wall.head_on_closing_m <= site.max_head_m


@pytest.mark.parametrize("peak_kw", [0.8, 3, 50])
def test_an_induction_generator_is_rated_for_its_magnetising_current_too(complete, peak_kw):
    site = complete(20, peak_kw, generator={"type": "induction"})
    assert list(machine.generator(site)) == []


def test_a_small_river_limits_the_plant_and_the_shortfall_is_told(complete):
    record = daily([0.1] * 365)
    site = complete(40, 100, record)
    assert (site.waterway.residual_flow_m3s, site.waterway.design_flow_m3s) == approx((0.01, 0.09))
    assert any("peak demand of 100 kW is above" in each for each in findings(scheme_of(site, record)))


def test_the_design_flow_may_be_chosen_by_exceedance_or_from_a_gauging(complete):
    record, none_left = daily([each / 100 for each in range(101)]), {"residual_flow_m3s": 0}
    by_time = complete(40, 5, record, waterway=none_left, design={"exceedance_percent": 90})
    assert by_time.waterway.design_flow_m3s == approx(0.1)
    gauging = {"widths_m": [2], "depths_m": [0.1], "length_m": 10, "times_s": [10], "surface_factor": 0.5}
    assert complete(40, None, gauging=gauging).waterway.design_flow_m3s == approx(0.09)


def test_what_the_author_gave_is_kept_and_built_on(complete):
    site = complete(
        40,
        10,
        turbine={"type": "Crossflow"},
        generator={"type": "induction", "speed_rpm": 1750},
        penstock={"diameter_m": 0.15},
    )
    assert (site.turbine.type, site.penstock.diameter_m, site.generator.speed_rpm) == (
        "crossflow",
        0.15,
        1750,
    )
    assert (site.generator.frequency_hz, site.generator.voltage_v, site.ballast.drive) == (60, 480, "pwm")


@pytest.mark.parametrize(
    ("peak_kw", "record", "more", "message"),
    [
        (None, None, {}, "give --flows"),
        (5, daily([0] * 300 + [1] * 65), {}, "leaves no flow at 50% exceedance"),
        (0.01, None, {}, "least plant is 50 W"),
        (5, None, {"waterway": {"design_flow_m3s": 70}, "penstock": {"diameter_m": 0.2}}, "is in m3/s"),
        (5, None, {"penstock": {"diametre_m": 0.2}}, "did you mean diameter_m"),
    ],
)
def test_a_site_that_cannot_be_completed_says_why(complete, peak_kw, record, more, message):
    with pytest.raises(InputError, match=rf"mill\.toml: .*{message}"):
        complete(40, peak_kw, record, **more)


@pytest.mark.parametrize(
    "text",
    [
        "# Surveyed in May\nwaterway.gross_head_m = 40\npenstock.length_m = 200\ndemand.peak_kw = 5",
        "# Surveyed in May\nwaterway = {gross_head_m = 40}\npenstock = {length_m = 200}\n"
        "demand = {peak_kw = 5}",
        "[penstock]\r\nlength_m = 200 # Surveyed in May\r\n[generator.avr]\r\nknee = 0.9\r\n[waterway]\r\n"
        'gross_head_m = 40\r\n[[demand.appliance]]\r\nname = "mill"\r\npower_w = 5000\r\nhours_per_day = 4',
    ],
)
def test_any_spelling_of_toml_is_completed_with_its_comments(tmp_path, text):
    (tmp_path / "a.toml").write_bytes(text.encode("utf-8-sig"))
    brief = read_brief(tmp_path / "a.toml", LoadProfile([1.0] * 24, [1.0] * 24, []))
    site, choices = completed(brief, None)
    written = site_text(brief, choices)
    assert "# Surveyed in May" in written
    assert Site.model_validate(tomllib.loads(written)).model_dump() == site.model_dump()


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_completed_site_passes_check_and_bench_at_its_design_power(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("hydroelc.bench.job._LONGEST_COMPARED_S", 0)  # tuning a PI for the report is slow
    outcome = prove(seed, tmp_path)
    assert outcome.failures == []
    assert outcome.bench_kw == approx(outcome.design_kw, 0.02)
