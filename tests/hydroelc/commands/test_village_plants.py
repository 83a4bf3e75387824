"""What `init`, `check` and `design` make of the village plants."""

import json

import pytest
import tomlkit
from pytest import approx

from harness.plants import EXAMPLES
from hydroelc import shipped
from hydroelc.site import load_site


@pytest.fixture
def edited(tmp_path):
    """An example with keys set as `table__key`; None removes a key or a table."""

    def write(name, **keys):
        document = tomlkit.parse(shipped.locate("sites", name).read_text(encoding="utf-8")).unwrap()
        for path, value in keys.items():
            *tables, key = path.split("__")
            table = document
            for each in tables:
                table = table.setdefault(each, {})
            table.pop(key, None)
            table |= {} if value is None else {key: value}
        (tmp_path / "site.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
        return tmp_path / "site.toml"

    return write


CHECKED = {}


def checked(cli, site):
    """An example is checked once, since measuring its supply takes seconds."""
    if site not in EXAMPLES or site not in CHECKED:
        CHECKED[site] = cli("check", site, "--json")
    return CHECKED[site]


def said(cli, site, topic):
    found = json.loads(checked(cli, site).out)["findings"]
    return [(each["level"], f"{each['text']} {each['mend']}") for each in found if each["topic"] == topic]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_passes_check_and_can_be_designed(cli, name):
    assert checked(cli, name).status == 0
    designed = json.loads(cli("design", name, "--json").out)
    assert (
        designed["power_range_kw"][0]
        <= designed["power_kw"] * 1.000001
        <= designed["power_range_kw"][1] * 1.00001
    )


def test_c2c_gives_c_2c_the_rotation_and_the_currents(cli):
    wiring = json.loads(cli("check", "pico_induction", "--json").out)["c2c"]
    assert wiring["second_uf"] == approx(2 * wiring["c_uf"], abs=0.02)
    assert wiring["balanced_at_kw"] == approx(3**0.5 * 314.16 * wiring["c_uf"] * 1e-9 * 230**2, rel=1e-3)
    assert [row["load_kw"] for row in wiring["windings"]] == approx([0, 0.28, 0.55, 0.83, 1.11], abs=0.01)
    assert wiring["windings"][-1]["frequency_hz"] == 50
    text = " ".join(text for _, text in said(cli, "pico_induction", "c2c"))
    assert f"C = {wiring['c_uf']:.3g} uF across L1-L2" in text
    assert "Direction of rotation" in text


def test_the_star_value_fitted_as_c_is_an_error_and_the_advice_fixes_it(cli, edited):
    ((level, text),) = said(cli, edited("pico_induction", generator__capacitance_uf=106), "capacitors")
    assert (level, "too large" in text) == ("error", True)
    advised = float(text.split("capacitance_uf = ")[1].rstrip("."))
    assert cli("check", edited("pico_induction", generator__capacitance_uf=advised)).status == 0


def test_one_phase_with_no_connection_points_to_c2c_and_three_phases_give_the_delta_value(cli, edited):
    assert '"c2c"' in said(cli, edited("pico_induction", generator__connection=None), "capacitors")[-1][1]
    star, delta = (
        float(part.split()[-1]) for part in said(cli, "akaki", "capacitors")[0][1].split(" uF fixed")[:2]
    )
    assert delta == approx(star / 3, rel=0.01)


def test_an_estimated_inertia_warns_and_points_to_the_test(cli):
    ((level, text),) = said(cli, "brush_3kw", "inertia")
    assert (level, "tune --identify" in text) == ("warning", True)
    assert said(cli, "crossflow_20kw", "inertia") == []


def test_a_ballast_must_cover_the_top_of_an_estimated_power(cli, edited):
    assert said(cli, edited("brush_3kw", ballast__rating_kw=2.5), "power")[0][0] == "warning"
    assert said(cli, "brush_3kw", "power")[0][0] == "note"
    assert said(cli, "home_60hz", "power") == []


def test_magnets_on_one_late_fired_bank_are_told_why_the_voltage_is_poor(cli, edited):
    level, text = said(cli, edited("magnet_500w", ballast__drive="phase_angle", ballast__banks=1), "voltage")[
        0
    ]
    assert (level, "pwm" in text) == ("warning", True)
    far_too_large = edited("magnet_500w", generator__rating_kva=3, generator__no_load_voltage_v=300)
    assert said(cli, far_too_large, "voltage")[0][0] == "error"


def test_a_pump_that_does_not_match_the_site_is_an_error(cli, edited):
    assert said(cli, edited("pump_2kw", turbine__pump__flow_m3s=0.034), "pump")[0][0] == "error"
    assert "almost no power" in cli("check", edited("pump_2kw", turbine__pump__head_m=30)).err


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("brush_3kw", {"battery__voltage_v": 48}, "Battery and DC systems are not supported"),
        ("brush_3kw", {"generator__voltage_v": 24}, "Battery and DC systems are not supported"),
        ("brush_3kw", {"generator__type": "DC"}, "Battery and DC systems are not supported"),
        ("brush_3kw", {"solar__kw": 2}, "Solar panels (PV) are not supported"),
        ("brush_3kw", {"generator__grid_tied": True}, "the grid is not supported"),
        ("brush_3kw", {"generator": [{"phases": 1}, {"phases": 1}]}, "in parallel are not supported"),
        ("brush_3kw", {"penstock": None}, "penstock"),
        ("brush_3kw", {"generator__connection": "C2C"}, 'needs type = "induction"'),
        ("brush_3kw", {"generator__avr__knee": 0.9}, 'does not apply to excitation = "compound"'),
        ("brush_3kw", {"generator__no_load_voltage_v": 400}, "should be 218 to 276"),
        ("magnet_500w", {"generator__field_breaker": True}, 'does not apply to type = "permanent_magnet"'),
        ("home_60hz", {"generator__voltage_v": 120}, "240 for 120/240 V"),
        ("home_60hz", {"generator__phases": 3}, "set phases = 1"),
        ("home_60hz", {"control__voltage_weight": 0.5}, "only to an alternator with no AVR"),
    ],
)
@pytest.mark.parametrize("command", ["check", "design"])
def test_what_cannot_be_is_refused_in_clear_words(cli, edited, command, name, keys, words):
    outcome = cli(command, edited(name, **keys))
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


def test_c2c_may_be_spelt_as_the_trade_does(edited):
    assert load_site(edited("pico_induction", generator__connection="C-2C")).generator.connection == "c2c"


def test_a_file_that_version_0_1_accepted_opens_though_its_power_has_risen(edited):
    keys = {"turbine__efficiency": None, "generator__type": "synchronous", "generator__rating_kva": 0.15}
    assert load_site(edited("magnet_500w", **keys)).design_power_w > 400


@pytest.mark.parametrize(
    ("like", "example"),
    [
        ("Pump_2kW.toml", "pump_2kw"),
        ("crosflow_20kw", "crossflow_20kw"),
        ("Pelton C-2C", "pico_induction"),
        ("water wheel", "wheel_3kw"),
        ("wheel", "wheel_3kw"),
        ("split phase", "home_60hz"),
        ("magnets", "magnet_500w"),
        ("kaplan 70 kW", "temecha"),
        ("20kW", "crossflow_20kw"),
        ("pico", "pico_induction"),
    ],
)
def test_init_copies_the_nearest_example_under_the_new_name(cli, tmp_path, like, example):
    outcome = cli("init", tmp_path / "my mill", "--like", like)
    assert f"like {example}." in outcome.out
    site, original = load_site(tmp_path / "my mill.toml"), load_site(example)
    assert (site.name, site.turbine, site.generator) == ("my mill", original.turbine, original.generator)


@pytest.mark.parametrize("like", ["windmill", "", "0 kW"])
def test_init_names_the_examples_when_none_is_near(cli, tmp_path, like):
    outcome = cli("init", tmp_path / "mill", "--like", like)
    assert (outcome.status, "pump_2kw" in outcome.err, list(tmp_path.iterdir())) == (2, True, [])


PIPE = "[penstock]\nlength_m = {}\n"
OWN_PUMP = "[turbine.pump]\nhead_m = 12\nflow_m3s = 0.02\nefficiency = 0.7\nspeed_rpm = 1450\n"


@pytest.mark.parametrize(
    ("head_m", "flow_m3s", "more", "kind"),
    [
        (1.2, 0.2, PIPE.format(3), "propeller"),
        (1.6, 3.25, "", "screw"),
        (3.0, 0.05, "", "wheel"),
        (3.5, 0.18, "[turbine]\ntype = 'wheel'\n[generator]\nexcitation = 'capacitor'\n", "wheel"),
        (20, 0.028, PIPE.format(90) + "[turbine]\ntype = 'pump'\n[generator]\nconnection = 'c2c'\n", "pump"),
        (20, None, PIPE.format(90) + OWN_PUMP, "pump"),
        (65, 0.016, PIPE.format(600) + "[generator]\nconnection = 'split_phase'\n", "pelton"),
        (1.5, 0.07, PIPE.format(1.5) + "[generator]\ntype = 'permanent_magnet'\n", "propeller"),
    ],
)
def test_a_brief_is_completed_with_a_machine_that_suits_it(cli, tmp_path, head_m, flow_m3s, more, kind):
    flow = f"design_flow_m3s = {flow_m3s}\n" if flow_m3s else ""
    (tmp_path / "brief.toml").write_text(
        f"[waterway]\ngross_head_m = {head_m}\n{flow}{more}", encoding="utf-8"
    )
    outcome = cli("design", tmp_path / "brief.toml", "--write", tmp_path / "site.toml", "--json")
    assert outcome.status == 0, outcome.err
    result = json.loads(outcome.out)
    assert result["turbine"]["type"] == kind
    assert (result["waterway"]["penstock"] is None) == ("penstock" not in more)
    assert result["machines"]["ballast"]["rating_kw"] > 1.03 * result["power_range_kw"][1]
    checked = cli("check", tmp_path / "site.toml")
    assert checked.status == 0, checked.out


def test_a_screw_gets_its_size_and_a_gearbox(cli):
    machines = json.loads(cli("design", "screw_37kw", "--json").out)["machines"]
    assert (machines["runner"]["diameter_m"], machines["runner"]["best_speed_rpm"]) == approx(
        (2.67, 26), rel=0.01
    )
    assert (machines["belt_drive"], machines["gearbox"]["ratio"]) == (None, approx(1520 / 25))


def test_a_sweep_resizes_a_pump_too(cli):
    points = json.loads(cli("design", "pump_2kw", "--sweep", "head=5,20,40", "--json").out)["sweep"]
    assert [point["efficiency"] for point in points] == approx([0.56] * 3, abs=0.001)


def test_a_wheel_s_sensitivity_varies_neither_pipe_nor_pulleys(cli):
    outcome = cli("study", "sensitivity", "wheel_3kw", "--json")
    assert (outcome.status, "gross_head_m" in outcome.out) == (0, True)
    assert "penstock" not in outcome.out
    assert "pulleys" not in outcome.out
