"""Whole rehearsals. benchmarks/commissioning.py tries every mistake at every place."""

from dataclasses import replace

import pytest

from harness.bench import site_named
from harness.commissioning import fault, named, rehearse, rewired, with_faults
from harness.miswiring import mistakes_at, with_devices
from hydroelc.commission.rehearsal import Model, ModelTechnician
from hydroelc.commission.technician import Task
from hydroelc.site import load_site

DEVICES = load_site("nyamusenyi_devices")
OUTPUTS = [f"outputs.output_{number}_ma" for number in (1, 2, 3, 4)]


def assert_was_safe(model):
    """Only the first feeder, with the test load, may have had a voltage."""
    rows = model.stage.plant.rows()
    assert model.peak_speed < 1.1 and rows["feeders"][rows["voltage"] > 0.2].max(initial=0) <= 1


@pytest.mark.parametrize("name", ["andriantsemboka", "akaki", "nyamusenyi_devices"])
def test_a_sound_plant_gets_no_finding_and_its_inertia_is_measured(name):
    site = load_site(name)
    model = Model(site)
    record = rehearse(site, model)
    assert record.passed and {check.result for check in record.checks} == {"passed"}
    assert record.offers == {"generator.inertia_kg_m2": pytest.approx(site.inertia_kg_m2, rel=0.1)}
    assert_was_safe(model)


@pytest.mark.parametrize(
    ("name", "faults", "findings"),
    [
        (
            "nyamusenyi",
            [fault("ct_reversed", phase=2), fault("ct_swapped", ct="generator", phase=3)],
            {("TC", "reversed", (2,)), ("TG", "swapped", (1, 3))},
        ),
        ("akaki", [fault("gates_swapped", phase=2)], {(f"V1{n}", "swapped", (2, 3)) for n in (1, 2, 3)}),
        ("andriantsemboka", [fault("ct_ratio", at_s=500)], {("TC", "ratio", (1,))}),
        ("andriantsemboka", [fault("bank_open", bank=1)], {("V11", "bank_open", ())}),
        ("andriantsemboka", [fault("valve_stuck")], {("Y1", "no_effect", ())}),
        ("nyamusenyi_devices", [fault("gates_swapped")], {("V11", "swapped", ())}),
    ],
)
def test_a_mistake_is_named_by_its_part_and_phase(name, faults, findings):
    site = load_site(name)
    model = Model(site, with_faults(*faults))
    assert named(rehearse(site, model)) == findings
    assert_was_safe(model)


@pytest.mark.parametrize(
    ("built", "finding"),
    [
        (rewired(DEVICES, ballast=(*OUTPUTS[:2], OUTPUTS[3]), valve=OUTPUTS[2]), ("V13", "swapped")),
        (rewired(DEVICES, deflector="relays.relay_5", excitation="relays.relay_4"), ("K20", "swapped")),
        (with_devices(DEVICES, relays={"unit": 44}), ("A5", "wrong_address")),
        (with_devices(DEVICES, village_meter={"unit": 7}), ("A3", "wrong_address")),
    ],
)
def test_devices_that_are_not_as_the_site_file_says_are_named(built, finding):
    model = Model(built)
    assert named(rehearse(DEVICES, model)) == {(*finding, ())}
    assert_was_safe(model)


@pytest.mark.parametrize(
    ("name", "mistake"),
    [
        ("home_60hz", "gates ((0, 0), (1, 1))"),
        ("home_60hz", "transformers crossed (0, 1)"),
        ("pico_induction", "transformers crossed (0, 0)"),
        ("pico_induction", "ct_reversed consumers (1,)"),
        ("brush_3kw", "gates ((0, 0), (1, 0))"),
        ("brush_3kw", "bank_transformers (0, 1)"),
        ("brush_3kw", "sensors ('level', 'tank')"),
        ("brush_3kw", "loop ['tank']"),
        ("andriantsemboka", "sensors ('opening', 'level')"),
        ("low_head_1kw", "bank_transformers (2, 3)"),
        ("low_head_1kw", "outputs ('feeder_1', 'ballast_1')"),
        ("akaki", "outputs ('capacitor_1', 'capacitor_2')"),
        ("nyamusenyi_devices", "outputs ('feeder_2', 'dead_man')"),
    ],
)
def test_two_like_wires_that_have_changed_places_are_both_named(name, mistake):
    site = site_named(name)
    mistake = next(each for each in mistakes_at(site) if each.name == mistake)
    model = mistake.build()
    assert mistake.is_named_by(rehearse(site, model).findings)
    assert model.peak_speed < 1.1


def test_swapped_meters_hide_no_other_mistake():
    built = rewired(DEVICES, generator="village_meter", consumers="generator_meter")
    model = Model(built, with_faults(fault("ct_reversed", ct="generator")))
    assert named(rehearse(DEVICES, model)) == {("A2", "swapped", ()), ("TG", "reversed", (1, 2, 3))}
    assert_was_safe(model)


class Silent(ModelTechnician):
    """Does as asked, and answers no question."""

    def ask(self, question, keep_up):
        super().ask(question, keep_up)
        return ""


def test_a_voltage_output_on_a_current_input_shows_in_the_banks_answer_alone():
    site = DEVICES.changed("turbine", actuator="none")
    built = rewired(site, valve=None, opening=None)
    stated = rewired(built, span=built.stage.span.model_copy(update={"ballast": (0.0, 10.0)}))
    model = Model(built)
    record = rehearse(stated, model, Silent(model))
    assert named(record) == {(f"V1{bank}", "signal_range", ()) for bank in (1, 2, 3)}
    assert "not_checked" in {check.result for check in record.checks}
    assert_was_safe(model)


def test_a_board_is_found_at_another_baud_rate():
    site = site_named("andriantsemboka")
    record = rehearse(site, Model(site.changed("link", baud=19200)))
    assert named(record) == {("A1", "wrong_baud", ())} and "19200" in record.findings[0].problem


def test_the_technicians_readings_become_the_calibration():
    class ReadsMoreVolts(ModelTechnician):
        def ask(self, question, keep_up):
            answer = super().ask(question, keep_up)
            more = question.task is Task.READ_VOLTS
            return f"{1.05 * float(answer):.1f} V".replace(".", ",") if more else answer

    site = site_named("andriantsemboka")
    model = Model(site)
    record = rehearse(site, model, ReadsMoreVolts(model))
    default_peak_v = 2 * 2**0.5 * site.generator.voltage_v
    assert record.offers["board.calibration.voltage_peak_v"] == [
        pytest.approx(1.05 * default_peak_v, rel=0.005)
    ]


@pytest.mark.parametrize("name", ["nyamusenyi", "nyamusenyi_devices"])
def test_with_no_clean_up_at_all_the_plant_stops_by_itself(name):
    class Dies(ModelTechnician):
        def tell(self, text):
            if text == "Testing bank 2.":
                model.answer = lambda *_: (b"", 0.0)  # not even a last stop comes through
                raise KeyboardInterrupt

    site = load_site(name)
    model = Model(site)
    with pytest.raises(KeyboardInterrupt):
        rehearse(site, model, Dies(model))
    assert model.stage.plant.rows()[-1]["speed"] > 0.95
    model.sleep(20.0)
    last = model.stage.plant.rows()[-1]
    assert last["opening"] < 0.02 and last["speed"] < 0.5
    assert_was_safe(model)


def test_ctrl_c_in_the_test_of_the_field_breaker_leaves_the_field_on():
    class Leaves(ModelTechnician):
        def ask(self, question, keep_up):
            answer = super().ask(question, keep_up)
            if question.part == "K20":
                assert model.outputs()["excitation"] == 1
                raise KeyboardInterrupt
            return answer

    model = Model(DEVICES)
    with pytest.raises(KeyboardInterrupt):
        rehearse(DEVICES, model, Leaves(model))
    assert model.outputs()["excitation"] == 0


def test_too_much_water_is_not_laid_to_the_banks():
    class OpensFully(ModelTechnician):
        def ask(self, question, keep_up):
            is_water = question.task is Task.SET_WATER and question.value
            return super().ask(replace(question, value=1.0) if is_water else question, keep_up)

    site = site_named("andriantsemboka")
    model = Model(site)
    assert named(rehearse(site, model, OpensFully(model))) == {("Y1", "flow", ())}


def test_a_lost_link_is_a_finding():
    site = site_named("andriantsemboka")
    model = Model(site, with_faults(fault("link_lost", at_s=50)))
    assert named(rehearse(site, model)) == {("A1", "link_lost", ())}
    model.sleep(10.0)
    assert model.stage.plant.rows()[-1]["opening"] < 0.02


@pytest.mark.parametrize("faults", [[], [fault("magnetism_lost")]])
def test_the_valve_is_not_opened_fully_if_the_water_was_not_shut(faults):
    """Without its magnetism the machine turns, and no sensor shows it."""

    class LeavesWaterOpen(ModelTechnician):
        def tell(self, text):
            if text.startswith("Making sure"):
                model.stage.plant.set_opening(1.0)
            if text.startswith("Step 3"):
                raise KeyboardInterrupt

    site = site_named("akaki")
    model = Model(site, with_faults(*faults))
    with pytest.raises(KeyboardInterrupt):
        rehearse(site, model, LeavesWaterOpen(model))
    assert model.stage.plant.rows()["opening"].max() < 0.6
    assert_was_safe(model)
