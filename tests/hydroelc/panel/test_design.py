"""Ratings against sums done by hand, and every shipped site's drawings."""

import re
from functools import cache
from math import sqrt
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.drawings import collisions
from hydroelc import shipped
from hydroelc.panel.design import panel_of, sheets_of
from hydroelc.panel.frame import items_in
from hydroelc.panel.sheet import width_of, wrapped
from hydroelc.site import load_site
from plant_model.machines import capacitors_of
from plant_model.parts import Feeder

SITES = [*shipped.names("sites"), *shipped.names("examples")]


@cache
def panel(name):
    return panel_of(load_site(name))


def values(name, *references):
    return [panel(name).parts[reference].value for reference in references]


def rungs_of(drawn):
    return [rung for rungs in drawn.control.values() for rung in rungs]


def rung_with(drawn, reference, symbol="coil"):
    (rung,) = [
        rung
        for rung in rungs_of(drawn)
        if (reference, symbol) in [(i.reference, i.symbol) for i in rung.items]
    ]
    return rung


@pytest.mark.parametrize("name", SITES)
def test_every_shipped_site_has_readable_drawings_of_listed_parts(name):
    drawn = panel(name)
    assert [collisions(sheet) for sheet in sheets_of(load_site(name), drawn).values()] == [[]] * 3
    listed = [part.reference for part in drawn.parts.rows]
    assert len(set(listed)) == len(listed)
    power = items_in([drawn.generator, *drawn.branches])
    control = [item for rung in rungs_of(drawn) + drawn.earthing for item in rung.items]
    named = {each for item in power + control for each in item.reference.split(", ")}
    assert named - set(listed) <= {"", "Pi"}
    # Every contactor that is listed has its coil wired.
    coils = {item.reference for item in control if item.symbol == "coil"}
    assert {each for each in listed if re.fullmatch(r"K\w+", each)} <= coils


def test_the_ratings_of_a_three_phase_triac_ballast():
    # 14 kW a bank at 239.6 V is 12.3 ohms and 19.5 A, or 21.4 A at 110%.
    # The triac loses 0.85 x 0.9 x 21.4 + 0.01 x 21.4^2 = 21 W, and 65 K / 21 W - 1.2 = 1.9 K/W.
    assert values("nyamusenyi", "E11", "F11", "V11", "H11", "W11") == pytest.approx(
        [4.67, 32, 40, 1.8, 10], abs=0.11
    )
    assert "12.3 Ω at 240 V" in panel("nyamusenyi").parts["E11"].rating
    assert [panel("nyamusenyi").parts[each].quantity for each in ("E11", "V11", "K31")] == [3, 3, 1]
    # 45 kVA at 415 V is 62.6 A, and a feeder is given half of that.
    assert values("nyamusenyi", "Q1", "Q31", "K31", "B1", "RV11") == [63, 32, 32, 1250, 385]


def test_an_800_v_triac_is_not_listed_where_the_peak_is_higher():
    magnets = panel_of(load_site("magnet_500w").changed("ballast", drive="phase_angle"))
    assert (magnets.parts["V11"].kind, panel("brush_3kw").parts["V11"].kind) == ("thyristors", "triac")


def test_large_choppers_get_a_gate_booster_and_a_fan():
    # Nine choppers at 47.6 A lose 4.5 V each: 1.93 kW. Air takes 1.15 kJ a cubic metre for each of 10 K.
    assert values("temecha", "V11", "N31") == [150, 8]
    assert values("temecha", "M1") == pytest.approx([1.5 * 3600 * 1.93 / 11.5], rel=0.01)
    high_up = panel_of(load_site("temecha").changed("works", altitude_m=3000))
    assert high_up.parts["M1"].value == pytest.approx(910 / 0.692, rel=0.01)
    assert "M1" not in {part.reference for part in panel("pump_2kw").parts.rows}


def test_a_stepped_ballast_stays_on_without_the_board():
    drawn = panel("la_antigua")
    for number in (1, 2, 3):
        rung = rung_with(drawn, f"K1{number}")
        assert (rung.start, rung.items[0].symbol, rung.end) == ("Line after F5", "closed contact", "N")
        assert rung_with(drawn, rung.items[0].reference).end == f"A1 BIT2_{number - 1}"
    assert "Thyristor" in drawn.parts["V14"].name
    assert drawn.parts["V14"].value >= 1.5 * 116_700 / 380 / sqrt(3)


def test_the_capacitors_are_those_of_the_controller():
    bank, drawn = capacitors_of(load_site("temecha")), panel("temecha")
    wanted = [bank.fixed, *(bank.step * 2**step for step in range(6))]
    listed = values("temecha", *(f"C2{step}" for step in range(7)))
    assert listed == pytest.approx([each * bank.microfarads_per_unit for each in wanted], rel=0.005)
    assert [rung_with(drawn, f"KA{bit}").end for bit in (6, 8, 13)] == ["A1 BIT0_6", "A1 BIT1_0", "A1 BIT1_5"]
    assert [rung_with(drawn, each).items[0].reference for each in ("K20", "K21", "K26")] == [
        "KA6",
        "KA8",
        "KA13",
    ]


def test_c2c_has_c_across_the_output_and_twice_that_on_the_third_lead():
    drawn = panel("pump_2kw")
    capacitors = next(branch for branch in drawn.branches if branch.busbar == "C").branches
    assert [(branch.poles, branch.items[-1].reference) for branch in capacitors] == [
        (("L1",), "C20"),
        (("L3",), "C27"),
    ]
    assert drawn.parts["C27"].value == pytest.approx(2 * drawn.parts["C20"].value, rel=0.01)
    assert [item.poles for item in drawn.generator.items[:2]] == [("L1",), ("N", "L1", "L3")]
    assert all(branch.poles == ("L1",) for branch in drawn.branches if branch.busbar != "C")


def test_split_phase_has_a_heater_and_a_gate_on_each_leg():
    site, drawn = load_site("home_60hz"), panel("home_60hz")
    watts = 1000 * site.ballast.bank_list[0].rating_kw / 2
    assert drawn.generator.poles == ("L1", "L2")
    assert (drawn.parts["E11"].quantity, drawn.parts["V11"].quantity) == (2, 2)
    assert f"{120**2 / watts:.3g} Ω at 120 V" in drawn.parts["E11"].rating
    assert "GP2, GP6" in drawn.control["Gates"][0].note


def test_magnets_need_parts_for_the_voltage_at_runaway():
    assert panel("magnet_500w").parts["F3"].value > 2 * 220
    assert "Unloaded at runaway speed" in " ".join(panel("magnet_500w").parts.warnings)


def test_a_screw_has_a_gate_and_enough_targets_for_its_slow_shaft():
    parts, rpm = panel("screw_37kw").parts, load_site("screw_37kw").turbine.speed_rpm
    assert "inlet gate" in parts["Y1"].name
    assert int(re.search(r"(\d+) or more targets", parts["B1"].rating)[1]) * rpm / 60 >= 20


def test_bought_devices_give_full_ballast_when_the_dead_man_drops():
    drawn = panel("nyamusenyi_devices")
    assert any(item.label.startswith("relay_8") for item in rung_with(drawn, "K1").items)
    for number in (1, 2, 3):
        into = [rung for rung in rungs_of(drawn) if rung.end == f"V1{number} input"]
        assert [(rung.start, rung.items[-1].reference, rung.items[-1].symbol) for rung in into] == [
            (f"A4 output_{number}_ma", "K1", "contact"),
            (f"N1.{number} 20 mA", "K1", "closed contact"),  # a shared source would give each a third
        ]
    assert values("nyamusenyi_devices", "B3", "TG") == [
        292,
        100,
    ]  # 122% of 239.6 V; 1.2 times 62.6 A is over 75


def test_what_the_site_file_lacks_is_a_warning():
    fast = panel_of(load_site("nyamusenyi").changed("turbine", closing_time_s=0.5))
    assert fast.parts["Y1"].value > 3  # Michaud: 2 x 380 m x 2.34 m/s / (9.81 x 42 m) is 4.3 s
    assert "too short for the pipe" in " ".join(fast.parts.warnings)
    assert "Fit the trip valve Y1" in " ".join(panel("crossflow_20kw").parts.warnings)
    weak = panel_of(load_site("nyamusenyi").changed("generator", max_speed_rpm=1200))
    assert (weak.parts["B1"].value, "as low as 114%" in " ".join(weak.parts.warnings)) == (1140, True)
    chopped = panel_of(load_site("nyamusenyi").changed("ballast", drive="pwm"))
    assert chopped.parts["C10"].value == pytest.approx(1e6 / 12.3 / (4 * 3100 * 0.1), rel=0.01)


@settings(max_examples=12)
@given(
    st.sampled_from(["nyamusenyi", "temecha", "home_60hz", "pump_2kw", "wheel_3kw"]),
    st.sampled_from(["phase_angle", "burst", "pwm", "stepped"]),
    st.integers(1, 4),
    st.lists(st.text("Wi 水", min_size=1, max_size=60), min_size=1, max_size=6),
)
def test_any_ballast_and_any_feeders_are_drawn_readably(name, drive, banks, names):
    site = load_site(name).changed("ballast", drive=drive, banks=banks, bank=[])
    site = site.changed("turbine", deflector_time_s=None)
    site = site.model_copy(update={"feeder": [Feeder(name=each) for each in names], "name": names[0]})
    assert [collisions(sheet) for sheet in sheets_of(site, panel_of(site)).values()] == [[]] * 3


@given(st.text(max_size=80).filter(lambda text: "\n" not in text))
def test_wrapped_text_fits_and_loses_no_letter(text):
    lines = wrapped(text, 3.0).split("\n")
    assert max(map(width_of, lines)) <= 3.0
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


def test_the_manuals_drawing_is_current():
    drawn = sheets_of(load_site("nyamusenyi"), panel("nyamusenyi"))["single_line.svg"].svg()
    shown = Path(__file__).parents[3] / "docs/pictures/single_line.svg"
    assert shown.read_text(encoding="utf-8") == drawn, "run `python -m hardware`"


def test_no_feeders_neutral_has_the_name_of_another_wire():
    # Wires of one name are one wire, so a shared name would bridge the residual-current devices.
    sheet = sheets_of(load_site("nyamusenyi"), panel("nyamusenyi"))["power_wiring.svg"]
    names = re.findall(r">(\d[LN]\d?)<", sheet.svg())
    assert sorted(names) == [feeder + wire for feeder in "123" for wire in ("L1", "L2", "L3", "N")]
