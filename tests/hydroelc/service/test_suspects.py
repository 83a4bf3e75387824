import logging

import pytest

from harness.bench import site_named
from hydroelc.panel.fault_finding.finder import FaultFinder
from hydroelc.service.suspects import Suspects
from hydroelc.service.view import view_of
from plant_model.errors import InputError

VIEW = {"trip": "sense_lost", "alarms": [], "banks": {"open": [], "shorted": []}, "feeders": {"locked": []}}


@pytest.mark.parametrize(
    ("method", "error", "level"),
    [
        ("__init__", InputError("no panel can be drawn"), logging.INFO),
        ("__init__", KeyError("K0"), logging.ERROR),
        ("suspects", KeyError("K0"), logging.ERROR),
    ],
)
def test_a_defect_is_logged_once_as_an_error_and_ends_no_service(monkeypatch, caplog, method, error, level):
    def fail(*_):
        raise error

    monkeypatch.setattr(FaultFinder, method, fail)
    suspects = Suspects(site_named("andriantsemboka"))
    with caplog.at_level(logging.INFO, "hydroelc.service.suspects"):
        assert suspects.of(VIEW, {}) == suspects.of(VIEW, {}) == {}
    assert [(each.levelno, bool(each.exc_info)) for each in caplog.records] == [
        (level, level == logging.ERROR)
    ]


def test_a_power_stage_that_does_not_answer_is_no_defect(caplog):
    site = site_named("andriantsemboka")
    assert Suspects(site).of(view_of(None, site), {}) == {} and not caplog.records
