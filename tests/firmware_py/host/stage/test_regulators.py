from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_py.core.settings import Settings
from firmware_py.core.signals import Reading
from firmware_py.host.stage.regulators import Regulators
from hil.setup.stage_plan import stage_plan
from tests.devices import example

PLAN = stage_plan(example())
RATINGS = [0.4, 0.4, 0.5]


def drawn(duties, faults):
    """Each fault is None, 0 for an open bank or 1 for a shorted one."""
    return sum(
        rating * (duty if fault is None else fault)
        for rating, duty, fault in zip(RATINGS, duties, faults, strict=True)
    )


def settle(regulators, wanted, faults, first_s, tolerance=1.0):
    reading = Reading(1)
    reading.voltage = [1.0]
    for period in range(60):
        reading.ballast_power = tolerance * drawn(regulators.duties, faults)
        reading.current = [reading.ballast_power]
        regulators.judge(first_s + 0.1 * period, reading)
        regulators.share_out(wanted / sum(RATINGS))
    return reading


@settings(max_examples=60, derandomize=True)
@given(
    st.tuples(*[st.sampled_from([None, None, 0, 1])] * 3),
    st.lists(st.floats(0, 1.3), min_size=1, max_size=3),
)
def test_whatever_banks_fail_the_ballast_draws_what_is_asked_or_as_near_as_it_can(faults, asked):
    regulators = Regulators(PLAN, Settings({"bank_ratings": RATINGS}))
    least, most = drawn([0] * 3, faults), drawn([1] * 3, faults)
    for number, wanted in enumerate(asked):
        reading = settle(regulators, wanted, faults, 6.0 * number)
        assert abs(reading.ballast_power - min(max(wanted, least), most)) < 0.07 + 0.12 * wanted


@given(st.floats(0, 1.3), st.floats(0.9, 1.1))
@settings(max_examples=20, derandomize=True)
def test_heaters_within_their_tolerance_are_never_suspected(wanted, tolerance):
    reading = settle(Regulators(PLAN, Settings({"bank_ratings": RATINGS})), wanted, [None] * 3, 0, tolerance)
    assert reading.banks_dead == reading.banks_stuck == 0


def test_useful_dump_loads_are_served_first():
    regulators = Regulators(PLAN, Settings({"bank_ratings": [0.4, 0.4], "useful_banks": 1}))
    assert [round(duty, 6) for duty in regulators.share_out(0.75)] == [1, 0.5]
    assert round(regulators.useful_share(), 6) == round(0.4 / 0.6, 6)


def test_a_village_that_seems_to_give_power_is_not_laid_to_the_banks():
    regulators = Regulators(PLAN, Settings({"bank_ratings": RATINGS}))
    reading = Reading(1)
    reading.voltage = reading.current = [1.0]
    reading.consumer_power = [-0.4]  # its transformer is fitted backwards
    reading.ballast_power = 1.4
    for period in range(60):
        regulators.judge(0.1 * period, reading)
        regulators.share_out(0.6 / sum(RATINGS))
    assert (reading.banks_dead, reading.banks_stuck) == (0, 0)
