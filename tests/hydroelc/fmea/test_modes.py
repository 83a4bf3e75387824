"""Every part of every shipped site is either failed or listed as not modelled."""

from functools import cache

import pytest

from harness.bench import site_named
from hil.setup.panel.terminals import as_drawn
from hydroelc import shipped
from hydroelc.fmea.modes import modes_of
from hydroelc.fmea.moments import MOMENTS, NIGHT, scenario_of
from hydroelc.fmea.upkeep import why_not_modelled
from hydroelc.panel.design import panel_of
from hydroelc.panel.fault_finding.finder import FaultFinder

SITES = [*shipped.names("sites"), *shipped.names("examples")]


@cache
def failures(name):
    site = site_named(name)
    wired = as_drawn(site)
    return {part: modes_of(part, wired) for part in FaultFinder(site).parts.values()}


@pytest.mark.parametrize("name", SITES)
def test_no_part_is_in_neither_list(name):
    listed = {part.reference for part in panel_of(site_named(name)).parts.rows}
    failed = {part.reference for part, modes in failures(name).items() if any(mode.effect for mode in modes)}
    excused = {part.reference for part in failures(name) if why_not_modelled(part)}
    assert listed | {"drive", "rack", "intake", "line 1"} <= failed | excused
    assert len(excused) < len(listed) / 4


def test_thyristor_switches_and_their_reactors_are_failed_too():
    site = site_named("temecha").changed("generator", capacitor_switch="thyristor")
    parts = FaultFinder(site).parts.values()
    assert "reactor" in {part.kind for part in parts}
    assert all(why_not_modelled(part) or modes_of(part, as_drawn(site)) for part in parts)


@pytest.mark.parametrize("name", ["nyamusenyi_devices", "la_antigua", "pump_2kw"])
def test_every_failure_is_a_scenario_that_the_site_can_replay(name):
    site = site_named(name)
    modelled = failures(name).values()
    for mode in {repr(mode.effect): mode for modes in modelled for mode in modes}.values():
        scenario_of(site, mode, NIGHT).check_against(site, mode.name)
    assert all(len({mode.name for mode in modes}) == len(modes) for modes in modelled)


def test_an_intermittent_failure_leaves_nothing_standing():
    site = site_named("nyamusenyi")
    loose = next(
        mode
        for part, modes in failures("nyamusenyi").items()
        if part.reference == "F11"
        for mode in modes
        if mode.intermittent
    )
    for moment in MOMENTS:
        spans = scenario_of(site, loose, moment, start_s=18).fault_spans(site)
        assert len(spans) == 3 and all(span.until_s - span.from_s < 1 for span in spans)
