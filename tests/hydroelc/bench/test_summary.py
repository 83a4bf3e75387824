import pytest

from hydroelc.bench.summary import moment, remarks


@pytest.mark.parametrize(
    ("at_s", "run_s", "told"),
    [
        (2.125, 30, "2.12 s"),
        (12 * 3600 + 97.38, 86_400, "12:01:37"),
        (86_399.9, 86_400.01, "23:59:59"),
        (86_400 + 7 * 3600, 3 * 86_400, "07:00:00 on day 2"),
    ],
)
def test_a_long_run_tells_the_time_of_day(at_s, run_s, told):
    assert moment(at_s, run_s) == told


def test_a_days_trips_alarms_and_openings_are_told_in_order_by_the_time_of_day():
    day = {
        "required": "safe",
        "simulated_s": 86_400,
        "skipped_s": 0,
        "warnings": [],
        "trips": [{"at_s": 46_800, "cause": "over_voltage"}],
        "alarms": [{"at_s": 43_200, "cause": "low_water"}],
        "panel": [{"at_s": 64_800, "part": "K0"}],
    }
    alarm, trip, opening = remarks(day)
    assert trip.startswith("Trip at 13:00:00: over_voltage")
    assert alarm.startswith("Alarm at 12:00:00: low_water")
    assert opening == "In the panel, K0 opened at 18:00:00."
