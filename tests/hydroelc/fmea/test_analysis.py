"""Single failures, run to their row. Each sign follows from the drawings."""

from dataclasses import replace

import pytest

from harness.bench import site_named
from hil.campaign import quick_rig
from hydroelc.fmea.analysis import failures_of, row_of
from hydroelc.fmea.moments import PEAK, START, STOP, scenario_of
from hydroelc.fmea.trial import run_trial
from hydroelc.panel.fault_finding import signs
from hydroelc.panel.fault_finding.finder import FaultFinder


def row(name, reference, mode_name, moment=PEAK, **generator):
    site = site_named(name).changed("generator", **generator)
    finder = FaultFinder(site)
    failures = failures_of(site, finder.parts_named([reference]))
    part, mode = next(failure for failure in failures if failure[1].name == mode_name)
    trial = run_trial(
        site, replace(quick_rig(site.default_link), panel=True), scenario_of(site, mode, moment)
    )
    return row_of(site, finder, part, mode, moment, trial)


@pytest.mark.parametrize(
    ("name", "reference", "mode", "sign"),
    [
        ("nyamusenyi", "W12", "earth fault", signs.BANK_LEAKS),
        ("pump_2kw", "W27", "earth fault", signs.CAPACITOR_LEAKS),
        ("pump_2kw", "F27", "open", signs.CAPACITOR_FUSE),
        ("pump_2kw", "KA6", "stuck", signs.EXCITATION_OFF),
        ("pump_2kw", "drive", "broken", signs.OVERSPEED),
        ("pump_2kw", "D9", "intermittent", signs.LINE_CONTACTOR),
        ("pump_2kw", "W2", "intermittent", signs.CONTACTORS_IN),
        ("temecha", "KA10", "open", signs.ONE_STEP),
    ],
)
def test_the_sign_names_the_part(name, reference, mode, sign):
    found = row(name, reference, mode)
    assert (found.sign, found.named) == (sign, True)


def test_a_start_that_fails_is_named_by_how_far_it_gets():
    assert row("temecha", "G1", "magnetism lost", START).sign == signs.NO_VOLTAGE


def test_a_meter_that_fell_silent_first_is_still_named_once_the_machine_has_stopped():
    assert row("nyamusenyi_devices", "A3", "silent").suspects[0] == "A3"


def test_a_fuse_that_shows_itself_whole_is_left_until_last():
    found = row("pump_2kw", "A1-R11", "short")
    assert found.by_code[0] == found.suspects[-1] == "F1"


def test_thyristor_steps_keep_the_excitation_through_a_restart():
    found = row("temecha", "A1", "intermittent")
    result = found.trial.case.result
    assert result["passed"] and not result["panel"] and result["ending"] == "regulating"
    assert result["peak_speed_rpm"] < 1.1 * 1500


def test_a_restart_that_needs_a_person_fails_though_the_reference_does_no_better():
    found = row("temecha", "A1", "intermittent", capacitor_switch="contactor")
    assert found.trial.case.excused and found.failed and not found.excused


def test_a_stop_outlives_a_restart():
    assert not row("pump_2kw", "A1", "intermittent", STOP).failed
