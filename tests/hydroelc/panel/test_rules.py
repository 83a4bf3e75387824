"""The rules that an electrician would check, on every shipped site's list and drawings."""

import re
from functools import cache
from math import sqrt

import pytest

from hydroelc import shipped
from hydroelc.panel.design import panel_of
from hydroelc.panel.frame import items_in
from hydroelc.site import load_site

SITES = [*shipped.names("sites"), *shipped.names("examples")]
# IEC 60364-5-52, three loaded wires of copper in PVC in trunking, times 0.87 for air at 40 degrees C.
CABLE_A = {1.5: 13.5, 2.5: 18.3, 4: 24.4, 6: 31.4, 10: 43.5, 16: 59.2, 25: 77.5, 35: 95.7, 50: 116.6}
CABLE_A |= {70: 148.8, 95: 180.1, 120: 208}
pytestmark = pytest.mark.parametrize("name", SITES)


@cache
def panel(name):
    return panel_of(load_site(name))


def protected(drawn, branches, before):
    """Each part of the power circuit, with the breaker or fuse that is before it on the drawing."""
    for branch in branches:
        nearest = before
        for item in branch.items:
            if item.reference in {part.reference for part in drawn.parts.rows}:
                part = drawn.parts[item.reference]
                yield part, nearest
                nearest = part if part.kind in ("breaker", "fuse") else nearest
        yield from protected(drawn, branch.branches, nearest)


def test_each_breaker_is_smaller_than_the_one_before_it_and_protects_what_follows(name):
    drawn = panel(name)
    pairs = list(protected(drawn, drawn.branches, drawn.parts["Q1"]))
    for part, before in pairs:
        if part.kind in ("breaker", "fuse"):
            assert part.value < before.value, part.reference
        elif part.kind in ("contactor", "switch", "residual_current_device"):
            assert part.value >= before.value, part.reference
        elif part.kind == "capacitor" and part.reference != "C10":
            assert before.role == part.role, part.reference
    assert len(pairs) > 12
    assert drawn.parts["F6"].value < drawn.parts["F4"].value


def test_each_cable_carries_the_rating_of_what_protects_it(name):
    parts, legs = panel(name).parts, load_site(name).generator.legs
    for cable in (part for part in parts.rows if part.kind == "cable"):
        fuse = "Q1" if cable.reference in ("W1", "W2", "W29") else f"F{cable.reference[1:]}"
        assert CABLE_A[cable.value] * max(cable.quantity // (legs + 1), 1) >= parts[fuse].value
        assert "earth wire" in cable.rating


def test_there_is_one_earth_bond_and_no_switch_breaks_it(name):
    drawn = panel(name)
    wires = drawn.earthing + [wire for wires in drawn.control.values() for wire in wires]
    (bond,) = [wire for wire in wires if "PE" in wire.start + wire.end and "N" in (wire.start, wire.end)]
    assert [(item.reference, item.symbol) for item in bond.items] == [("B8", "transformer"), ("X2", "link")]
    assert [part.reference for part in drawn.parts.rows if part.role == "earth_bond"] == ["X2"]
    # Only a device that opens every line with it may open the neutral.
    for branch in (drawn.generator, *drawn.branches[-1].branches):
        assert all(set(item.poles) > set(branch.poles) for item in branch.items if "N" in item.poles)


def test_earth_faults_open_a_feeder_or_shut_the_water_and_never_take_the_ballast_off(name):
    drawn = panel(name)
    *powerhouse, village = drawn.branches
    assert "residual current" not in [item.symbol for item in items_in([drawn.generator, *powerhouse])]
    assert "residual current" not in [item.symbol for item in village.items]
    assert all("residual current" in [item.symbol for item in feeder.items] for feeder in village.branches)
    assert drawn.parts["B8"].value >= 3 * float(drawn.parts["F31"].label.split()[0]) / 1000


def test_each_part_has_its_own_reference_and_a_role(name):
    rows = panel(name).parts.rows
    assert len({part.reference for part in rows}) == len(rows)
    assert all(re.fullmatch(r"[a-z0-9_]+( [a-z0-9_]+)*", part.role) for part in rows)


def test_the_charger_and_the_second_supply_have_a_fuse_each(name):
    drawn = panel(name)
    fuses = {
        part.reference: before.reference
        for part, before in protected(drawn, drawn.branches, drawn.parts["Q1"])
    }
    assert (fuses["G2"], fuses["G3"]) == ("F2", "F5")


def test_the_switchgear_withstands_the_highest_voltage(name):
    site, drawn = load_site(name), panel(name)
    highest_v = 1.5 * site.generator.leg_voltage_v
    if name == "magnet_500w":
        highest_v = 700  # its voltage follows its speed, up to runaway
    for part, _ in protected(drawn, drawn.branches, drawn.parts["Q1"]):
        volts = [float(each) for each in re.findall(r"(\d+) V\b(?! DC)", part.rating)]
        if part.kind in ("fuse", "breaker", "switch", "capacitor", "arrester"):
            assert volts[0] >= highest_v, part.reference
        elif part.kind in ("triac", "thyristors", "igbt"):
            assert volts[0] > sqrt(2) * highest_v, part.reference


def test_a_capacitors_fuse_carries_half_as_much_again_as_the_capacitor(name):
    generator, parts = load_site(name).generator, panel(name).parts
    for part in (each for each in parts.rows if each.role.startswith("capacitor") and each.unit == "µF"):
        amps = 6.283e-6 * generator.frequency_hz * part.value * generator.leg_voltage_v
        assert parts[f"F{part.reference[1:]}"].value >= 1.49 * amps


def test_the_overspeed_trip_is_above_the_controllers_limit_and_below_the_rotors(name):
    site = load_site(name)
    share = panel(name).parts["B1"].value / site.turbine.speed_rpm
    assert 1.12 < share < site.max_speed_rpm / site.generator.synchronous_rpm


def test_no_bought_part_defeats_the_protection(name):
    parts = panel(name).parts
    for number, bank in enumerate(load_site(name).ballast.bank_list, 1):
        assert ("no thermostat" in parts[f"E1{number}"].rating) == (not bank.useful)
    for reference in ("B1", "B8"):
        assert "wire breaks" in parts[reference].rating
    for transmitter in (part for part in parts.rows if part.kind == "transmitter"):
        assert "fused terminal" in transmitter.rating
