"""`init` and `check`: each finding, and that its advice corrects it."""

import json
import re
import subprocess
import sys

import pytest

from harness.bench import SITES, result, scenario, site_named, steps
from hil.setup.overspeed import peak_speed_pu
from hydroelc import shipped
from hydroelc.check import quality
from hydroelc.site import load_site


@pytest.fixture
def check(cli, tmp_path):
    """Checks a shipped site with some keys set, as `table.key`. Gives the status and the gravest finding."""

    def run(name, *words, extra="", **keys):
        text = shipped.locate("sites", name).read_text()
        for key, value in keys.items():
            table, key = key.split("__")
            head, body = text.split(f"[{table}]")
            own, *rest = re.split(r"(?m)^(?=\[)", body)
            own = re.sub(rf"(?m)^{key} = .*\n", "", own)
            text = "".join(
                [head, f"[{table}]\n{key} = {json.dumps(value)}", own.replace("  # ", "\n# ", 1), *rest]
            )
        (tmp_path / "site.toml").write_text(text + extra)
        status, out, _ = cli("check", tmp_path / "site.toml", "--json", *words)
        return status, json.loads(out)["findings"][0]

    return run


def advised(finding, key):
    return float(re.search(rf"{key} (?:=|to|of) ([\d.]*\d)", finding["mend"])[1])


@pytest.mark.parametrize("name", SITES)
def test_the_shipped_sites_pass(cli, name):
    assert cli("check", name).status == 0


@pytest.mark.parametrize(
    ("name", "key", "value", "topic"),
    [
        ("andriantsemboka", "ballast__rating_kw", 3.0, "ballast"),
        ("nyamusenyi", "ballast__rating_kw", 20.0, "ballast"),
        ("la_antigua", "ballast__rating_kw", 100.0, "ballast"),
        ("nyamusenyi", "generator__inertia_kg_m2", 0.15, "rotor"),
        ("nyamusenyi", "turbine__closing_time_s", 2.0, "valve"),
        ("nyamusenyi", "generator__rating_kva", 25.0, "generator"),
        ("akaki", "generator__capacitance_uf", 900.0, "capacitors"),
    ],
)
def test_what_will_not_work_fails_and_the_advice_corrects_it(check, monkeypatch, name, key, value, topic):
    monkeypatch.setattr(quality, "supply_quality", lambda _: ())  # it is slow, and gives no errors
    status, finding = check(name, **{key: value})
    assert (status, finding["level"], finding["topic"]) == (1, "error", topic)
    assert check(name, **{key: advised(finding, key.replace("__", "."))})[0] == 0


def test_the_advised_flywheel_gives_g3_on_the_bench_where_the_light_rotor_misses_g2(check):
    light = site_named("nyamusenyi").changed("generator", inertia_kg_m2=0.15)
    _, finding = check("nyamusenyi", generator__inertia_kg_m2=0.15)
    heavier = light.changed("generator", inertia_kg_m2=advised(finding, "inertia_kg_m2"))
    assert not result(light, steps())["passed"]
    assert result(heavier, steps())["grade"] == "G3"


def test_a_rotor_may_suit_the_board_and_not_a_slow_link(check):
    slow = {"extra": "[link]\nstage_feed_forward = false\nbaud = 38400", "generator__inertia_kg_m2": 0.9}
    assert check("nyamusenyi", **slow)[0] == 0
    status, finding = check("nyamusenyi", "--link", "rtu", **slow)
    assert (status, finding["topic"]) == (1, "rotor")


def test_an_energy_meter_is_too_slow_to_regulate_on(check):
    status, finding = check("akaki", "--regulate-on", "sdm120")
    assert (status, finding["topic"]) == (1, "meter")


def test_a_site_that_cannot_shut_its_water_is_told_so_and_the_bench_agrees(check):
    _, finding = check("andriantsemboka", turbine__actuator="none")
    assert "cannot shut down" in finding["text"]
    site = site_named("andriantsemboka").changed("turbine", actuator="none")
    found = result(site, scenario(6, (1, {"fault": "ballast_open"}), load_pu=0.3))
    assert not found["passed"]
    assert found["exposure_s"] <= 0.25


def test_a_stuck_valve_that_a_short_ballast_cannot_cover_is_foretold(cli):
    assert "valve sticks" in cli("check", "la_antigua").out
    what = scenario(25, (1, {"fault": "valve_stuck"}), (2, {"load_pu": 0.4}), load_pu=0.9)
    found = result("la_antigua", what)
    assert (found["ending"], found["trips"][-1]["cause"]) == ("unsettled", "runaway")
    assert found["exposure_s"] <= 0.25


@pytest.mark.parametrize(
    "table", ["over_voltage]\ndelay_s = 1", "sense_lost]\ndelay_s = 5", "overcurrent]\nlimit = 0.5"]
)
def test_a_trip_limit_that_is_unsafe_or_cannot_run_fails(check, table):
    status, finding = check("akaki", extra=f"[protection.{table}")
    assert (status, finding["topic"]) == (1, "protection")


def test_a_bold_gain_gets_a_warning(check):
    assert check("nyamusenyi", extra="[control]\ngain = 60")[1]["topic"] == "gain"


@pytest.mark.parametrize("name", SITES)
def test_the_estimate_of_overspeed_agrees_with_the_plant_model(name):
    site = site_named(name)
    what = scenario(8, (0.5, {"fault": "ballast_open"}), (0.6, {"load_pu": 0}), load_pu=0.9)
    peak_pu = result(site, what)["peak_speed_rpm"] / site.generator.synchronous_rpm
    assert peak_speed_pu(site, 0.0) == pytest.approx(peak_pu, rel=0.1)


def test_init_writes_a_site_that_passes_and_never_overwrites(cli, tmp_path):
    path = tmp_path / 'Río "A" $x.toml'
    assert cli("init", path.with_suffix("")).status == 0
    assert load_site(path).name == 'Río "A" $x'
    assert cli("check", path).status == cli("bench", path).status == 0
    path.write_text("mine")
    assert (cli("init", path).status, path.read_text()) == (2, "mine")


def test_inits_optional_lines_are_sound_when_switched_on(cli, tmp_path):
    cli("init", tmp_path / "a")
    path = tmp_path / "a.toml"
    path.write_text(re.sub(r"(?m)^# (\[\S+\]$|\w+ = )", r"\1", path.read_text()))
    assert load_site(path).control.gain == 6


def test_without_numpy_check_works_and_the_bench_says_what_is_missing():
    code = (
        "import sys; sys.modules['numpy'] = None; from hydroelc.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    check, bench = (
        subprocess.run([sys.executable, "-c", code, command, "akaki"], capture_output=True, text=True)
        for command in ("check", "bench")
    )
    assert (check.returncode, bench.returncode) == (0, 2)
    assert "32-bit ARM" in bench.stderr
