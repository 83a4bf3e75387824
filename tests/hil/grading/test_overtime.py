"""A run may end early only when nothing more could change its verdict."""

import pytest

from firmware_py.core.signals import RECOVERING, RUNNING, STOPPED, TRIPPED
from harness.bench import scenario
from harness.traces import SITE, changed, trace
from hil.grading.circumstances import Circumstances
from hil.grading.overtime import is_over
from hil.run import Rig

BROKEN = [(1, {"fault": "ballast_open"})]
SHORT = [(1, {"fault": "feeder_short"})]
PASSED = [(1, {"fault": "feeder_short", "for_s": 2})]
STOP = [(1, {"command": "stop"})]


# Each scenario lasts 5 s. Supply that is owed from then is overdue after 5 + 90 + 3 x 3 + 5 s.
@pytest.mark.parametrize(
    ("events", "state", "columns", "not_yet_s", "over_s"),
    [
        (PASSED, RUNNING, {}, None, 5),
        (PASSED, RUNNING, {"feeders": 0b011}, 109, 113),
        (SHORT, RUNNING, {"feeders": 0b011}, None, 5),
        (PASSED, RECOVERING, {}, 109, 113),
        (PASSED, RECOVERING, {"speed": 1.8}, 109, 113),
        (PASSED, STOPPED, {"opening": 0}, 109, 113),
        (STOP, STOPPED, {"opening": 0}, None, 5),
        (BROKEN, TRIPPED, {"opening": 0}, None, 5),
        (BROKEN, TRIPPED, {"speed": 1.8}, None, 5),
        (BROKEN, RECOVERING, {}, 55, 57),
        (BROKEN, RUNNING, {"feeders": 0}, None, 7),
        (PASSED, RUNNING, {"feeders": 0}, 109, 113),
        (BROKEN, RUNNING, {"frequency": 1.1}, 24, 26),
        (BROKEN, RUNNING, {"frequency": 1.2}, 300, None),
    ],
)
def test_when_a_campaign_s_run_ends(events, state, columns, not_yet_s, over_s):
    what = scenario(5, *events)
    for time_s, expected in ((not_yet_s, False), (over_s, True)):
        if time_s:
            rows = changed(trace((time_s, state)), 0, time_s, **columns)
            assert is_over(SITE, what, Rig(coasts=False), rows, Circumstances(SITE, what)) == expected


def is_over_at(time_s, events, state, site=SITE, coasts=False, **columns):
    """The plant was stopped for the first second, which must not count."""
    what = scenario(5, *events)
    rows = changed(
        trace((1, STOPPED if state != STOPPED else TRIPPED), (time_s, state)), 1, time_s, **columns
    )
    return is_over(site, what, Rig(coasts=coasts), rows, Circumstances(site, what))


def test_only_the_last_row_tells_the_state_and_the_feeders():
    assert is_over_at(5, PASSED, RUNNING)
    assert is_over_at(57, BROKEN, RECOVERING)
    assert not is_over_at(5, BROKEN, RECOVERING)
    assert not is_over_at(5, PASSED, STOPPED, opening=0)
    assert is_over_at(5, PASSED, TRIPPED, opening=0)


def test_supply_is_owed_from_a_fault_s_end_if_that_comes_after_the_scenario_s():
    late = [(1, {"fault": "feeder_short", "for_s": 19})]  # 20 + 90 + 3 x 3 + 20 s
    assert [is_over_at(time_s, late, RECOVERING) for time_s in (140, 142)] == [False, True]


def test_a_run_that_may_coast_waits_until_the_rotor_is_at_rest():
    assert not is_over_at(5, BROKEN, TRIPPED, coasts=True, opening=0)
    assert is_over_at(5, BROKEN, TRIPPED, coasts=True, opening=0, speed=0)


def test_a_hand_valve_adds_no_strokes_to_the_time_for_a_retry():
    site = SITE.changed("turbine", actuator="none")
    assert [is_over_at(time_s, BROKEN, RECOVERING, site) for time_s in (49, 51)] == [False, True]
