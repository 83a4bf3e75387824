import pytest

from harness.bench import site_named
from hydroelc.design.report.findings import findings
from hydroelc.design.scheme import scheme_of
from tests.designs import daily


@pytest.mark.parametrize(
    ("name", "table", "keys", "warning"),
    [
        ("nyamusenyi", "turbine", {"closing_time_s": 2}, "raise turbine.closing_time_s"),
        ("nyamusenyi", "works", {"pipe_material": "pvc", "pipe_wall_mm": 5}, "thicker wall"),
        ("nyamusenyi", "works", {"canal_slope": 1e-5}, "will silt up"),
        ("nyamusenyi", "generator", {"rating_kva": 30}, "kVA is under"),
        ("temecha", "penstock", {"diameter_m": 0.35}, "penstock loses"),
        ("temecha", "turbine", {"speed_rpm": 2500}, "will cavitate"),
        ("temecha", "turbine", {"speed_rpm": 200}, "gearbox"),
        ("akaki", "turbine", {"type": "pelton"}, "needs 20 m of head"),
        ("andriantsemboka", "works", {"crossflow_diameter_m": 0.5}, "change the pulleys"),
    ],
)
def test_a_flaw_brings_its_warning(name, table, keys, warning):
    site = site_named(name)
    assert warning not in " ".join(findings(scheme_of(site)))
    assert warning in " ".join(findings(scheme_of(site.changed(table, **keys))))


def test_a_second_jet_helps_a_wheel_that_is_small_for_its_jet():
    site = site_named("nyamusenyi")
    assert "use more jets" in " ".join(findings(scheme_of(site)))
    assert "use more jets" not in " ".join(findings(scheme_of(site.changed("turbine", jets=2))))


@pytest.mark.parametrize(
    ("flows", "warning"),
    [
        ([1] * 59, "lacks 10 calendar months"),
        ([1] * 730, "has 2 whole years"),
        ([0.001] * 365, "check the record's unit"),
        ([0.3] * 365, "takes the whole river"),
    ],
)
def test_a_doubtful_river_brings_its_warning(flows, warning):
    site = site_named("temecha")
    assert warning not in " ".join(findings(scheme_of(site, daily([1] * 2000))))
    assert warning in " ".join(findings(scheme_of(site, daily(flows))))
