"""The controller under the loads that villages have, on the waveform plant."""

import pytest
from pydantic import ValidationError

from harness.bench import result, run, scenario, site_named
from harness.waves import hob
from hil.run import WAVEFORM
from hydroelc.bench.scenarios import load_scenario
from plant_model.errors import InputError


@pytest.mark.parametrize(
    ("name", "cycles", "most"),
    [
        ("andriantsemboka", (1, 1), 0.5),
        ("nyamusenyi", (2, 3), 0.5),
        ("akaki", (1, 1), 1.0),
        ("akaki", (4, 1), 1.0),
        ("temecha", (1, 1), 1.0),
    ],
)
def test_a_hob_flickers_less_than_with_no_controller(name, cycles, most):
    cooking = hob(site_named(name), cycles)
    ours, nobody = (run(name, cooking, model=WAVEFORM, controlled=each) for each in (True, False))
    assert not ours.log.trips and not ours.log.alarms
    assert ours.waves.flicker_pst < most * nobody.waves.flicker_pst


def test_with_no_controller_the_ballast_balances_the_hob_s_mean():
    rows = run("nyamusenyi", hob(site_named("nyamusenyi"), (1, 3)), controlled=False).rows
    assert rows["frequency"][-200:].mean() == pytest.approx(1.0, abs=0.005)


def test_a_hob_that_is_switched_on_and_off_keeps_the_best_class():
    cooking = scenario(9, (1, {"pulse_kw": 8, "pulse_cycles": (1, 2)}), (5, {"pulse_kw": 0}), load_pu=0.4)
    found = result("nyamusenyi", cooking)
    assert found["grade"] == "G3"
    assert not found["alarms"]
    assert found["energy"]["consumer_kwh"] * 3600 == pytest.approx(
        0.4 * 9 * site_named("nyamusenyi").design_power_w / 1000 + 8 * 4 / 3, rel=0.01
    )


@pytest.mark.parametrize("name", ["andriantsemboka", "temecha"])
def test_steps_of_the_village_s_mix_are_g3(name):
    assert result(name, load_scenario("village_steps", site_named(name)), model=WAVEFORM)["grade"] == "G3"


@pytest.mark.parametrize(
    ("events", "keys", "message"),
    [
        ((), {"pulse_kw": 1}, "needs a pattern"),
        (((2, {"pulse_cycles": (1, 1)}), (1, {"pulse_kw": 1})), {}, "needs a pattern"),
        ((), {"pulse_kw": 1, "pulse_cycles": (0, 1)}, "pulse_cycles"),
        ((), {"pulse_kw": 1, "pulse_cycles": (1.5, 1)}, "pulse_cycles"),
        ((), {"pulse_kw": 1, "pulse_cycles": (1, 2, 3)}, "pulse_cycles"),
    ],
)
def test_a_pulse_needs_whole_cycles_on_and_off(events, keys, message):
    with pytest.raises(ValidationError, match=message):
        scenario(5, *events, **keys)


def test_a_pulse_in_watts_is_refused():
    with pytest.raises(InputError, match="pulse_kw = 1200 does not fit"):
        scenario(5, pulse_kw=1200, pulse_cycles=(1, 1)).check_against(site_named("akaki"), "hob.toml")
