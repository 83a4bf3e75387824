"""A dark village is told once, whatever made it dark, and so is its return."""

import pytest

from firmware_py.host.telemetry.topics import timestamp
from harness.telemetry import deliver, energy, event, unpack_released
from harness.webhook import LOOKS_FROM_S, services_of
from hydroelc.collector.health import Health
from hydroelc.collector.store import Store
from hydroelc.collector.trips import trips_of

pytest_plugins = ["harness.servers"]
RUNNING = {"state": "running", "consumer_kw": 9.0, "generator_kw": 20.0}
DRY = {"state": "starting", "alarms": ["low_water", "no_water"]}
LATCHED = {"state": "tripped", "trip": "ballast_hot"}


@pytest.fixture
def site(tmp_path, look):
    """Sends these events and live values at a time, and gives the messages that follow."""

    def at(later_s, live, *events, **options):
        db, now_s = tmp_path / "db", LOOKS_FROM_S + later_s
        look(tmp_path / "clock", later_s)
        for number, each in enumerate(events):
            deliver(db, "a", "event", event(f"r.{later_s}.{number}", now_s, *each.split()))
        if live:
            deliver(db, "a", "telemetry", {"v": 1, "time": timestamp(now_s), "every_s": 10} | live)
        return look(db, later_s + 1, **options)

    return at


@pytest.mark.parametrize(
    ("live", "text"),
    [
        (DRY, "a: DARK since 2026-03-01 01:01. Cause: waiting for enough water"),
        ({"state": "stopped"}, "a: DARK since 2026-03-01 01:01. The plant is now: stopped."),
        ({"state": "newer_word"}, "a: DARK since 2026-03-01 01:01. The plant is now: newer_word."),
        (
            RUNNING | {"consumer_kw": 0.1, "alarms": ["feeder_open"]},
            "a: DARK since 2026-03-01 01:01. Cause: a feeder",
        ),
        (
            {"alarms": ["no_controller"]},
            "a: PROBABLY DARK since 2026-03-01 01:01. Cause: the power stage does not",
        ),
        ({"alarms": ["supply_silent"]}, "a: PROBABLY DARK since 2026-03-01 01:01. Cause: "),
    ],
)
def test_a_blackout_without_a_trip_is_told_after_five_minutes_and_so_is_its_end(site, live, text):
    assert site(0, RUNNING) + site(60, live) + site(355, live) == []
    (told,) = site(365, live)
    assert told.startswith(text)
    assert site(4000, live) + site(4200, RUNNING) + site(4250, RUNNING) == []
    assert site(4265, RUNNING) + site(4400, RUNNING) == ["a: Supply is back since 2026-03-01 02:10."]


@pytest.mark.parametrize(
    "live", [RUNNING | {"alarms": ["feeder_open"]}, RUNNING | {"consumer_kw": 0}, {"head_m": 9}]
)
def test_load_shedding_no_load_and_a_device_without_a_state_are_no_blackout(site, live):
    assert site(0, live) + site(400, live) == []


def test_a_short_stop_is_not_told_but_a_plant_that_runs_only_for_moments_is(site):
    assert site(0, DRY) + site(200, RUNNING) + site(270, RUNNING) + site(600, DRY) == []
    assert site(800, RUNNING) + site(850, DRY) + site(940, DRY) == []  # dark for 290 s of 340
    assert len(site(960, DRY)) == 1
    assert site(1000, RUNNING) + site(1030, DRY) + site(1400, DRY) == []


def test_a_latched_trip_says_dark_at_once_and_a_reset_alone_is_not_the_supply(site):
    (told,) = site(0, LATCHED, "trip ballast_hot", "state tripped")
    assert told.endswith("check its water. Dark until it is reset.")
    assert site(400, LATCHED) + site(500, {"alarms": ["no_controller"]}) + site(600, LATCHED) == []
    assert site(900, {"state": "stopped"}, "state stopped") == [
        "a: Cleared: ballast_hot. The plant is now: stopped."
    ]
    assert site(1200, RUNNING, "state running") + site(1270, RUNNING) == [
        "a: Supply is back since 2026-03-01 01:20."
    ]


def test_a_retry_that_gives_up_is_told_at_once_though_the_hour_is_used_up(site):
    retrying = {"state": "recovering", "trip": "under_voltage"}
    for at_s in (0, 20, 40):
        assert (
            len(site(at_s, retrying, "trip under_voltage") + site(at_s + 10, RUNNING, "state running")) == 2
        )
    assert site(60, retrying, "trip under_voltage") == []
    (told,) = site(70, retrying | {"state": "tripped"}, "state tripped") + site(75, None)
    assert told.endswith("It needs a reset.")


def test_a_site_that_goes_silent_while_dark_is_probably_dark_unless_the_collector_was_deaf(site):
    site(0, DRY, "state starting")
    assert (
        site(310, None, health=Health("broker_down", 0))
        + site(320, None, health=Health(None, LOOKS_FROM_S + 315))
        == []
    )
    (told,) = site(330, None)
    assert told.startswith("a: PROBABLY DARK since 2026-03-01 01:00.") and told.endswith(
        "sent nothing since."
    )


def test_events_alone_tell_of_a_blackout(site):
    assert site(0, None, "state running") + site(60, None, "state stopped") == []
    assert site(400, None) == ["a: DARK since 2026-03-01 01:01. The plant is now: stopped."]
    assert site(600, None, "state running") + site(700, None) == ["a: Supply is back since 2026-03-01 01:10."]


def test_energy_records_alone_tell_of_a_blackout(db, look):
    deliver(db, "a", "energy", energy(LOOKS_FROM_S - 600, 600, generated_wh=0, running_s=0))
    assert [text[:7] for text in look(db) + look(db, 310)] == ["a: DARK"]


@pytest.mark.parametrize("word", ["valve_stuck", "bank_open", "disk_failed", "of_a_later_release"])
def test_an_alarm_that_needs_a_person_is_told_at_once_and_not_again_if_it_flutters(site, word):
    raised = RUNNING | {"alarms": [word]}
    (told,) = site(0, raised)
    assert told.startswith(f"a: ALARM, 2026-03-01 01:00. {word}")
    assert site(60, RUNNING) + site(120, raised) + site(180, RUNNING) == []
    assert len(site(86_400, RUNNING) + site(86_460, raised)) == 1


def test_an_everyday_alarm_is_told_only_if_it_lasts_and_not_each_evening(site):
    shedding = RUNNING | {"alarms": ["feeder_open", "relay_held"]}
    assert site(0, shedding) + site(1700, RUNNING) + site(1750, shedding) + site(3500, shedding) == []
    (told,) = site(3600, shedding)
    assert "feeder_open" in told
    assert site(9000, RUNNING) + site(86_400, shedding) + site(90_000, shedding) == []


def test_a_backup_of_version_0_2_keeps_what_was_told_and_what_waits(tmp_path, look, hook, cli):
    db, backup = tmp_path / "db", unpack_released("backup_with_alert.sqlite", tmp_path / "backup")
    assert cli("db", "restore", "--db", db, "--from", backup).status == 0
    with Store(db, write=True) as store, store.db.transaction():  # our webhook has another port
        store.db.run("UPDATE outbox SET target = ?", services_of(tmp_path, hook)[0].key)
    assert [text[:36] for text in look(db)] == ["a: TRIP, 2026-03-01 01:00. runaway: "]
    deliver(db, "a", "event", event("s", LOOKS_FROM_S + 9, "state", "running"))
    assert look(db, 10) == ["a: Cleared: runaway. The plant is now: running."]


def test_a_latch_that_shows_before_its_event_comes_is_one_alert(site):
    site(0, {"state": "recovering", "trip": "ballast_hot"}, "trip ballast_hot")
    site(10, None)
    (told,) = (
        site(20, LATCHED) + site(22, None, "cleared ballast_hot", "trip ballast_hot") + site(40, LATCHED)
    )
    assert told.endswith("Dark until it is reset.")


def test_the_end_of_a_trip_is_not_told_while_the_next_trip_is_on_its_way(tmp_path, site, look):
    """The controller disconnects, looks again, and then latches."""
    site(0, {"state": "recovering", "trip": "ballast_hot"}, "trip ballast_hot")
    site(10, None)
    look(tmp_path / "clock", 20)
    deliver(tmp_path / "db", "a", "event", event("r.15", LOOKS_FROM_S + 20, "cleared", "ballast_hot"))
    assert look(tmp_path / "db", 20.1) == []
    (told,) = site(20.2, LATCHED, "trip ballast_hot", "state tripped")
    assert told == "a: The fault is still there: ballast_hot. Dark until it is reset."


@pytest.mark.parametrize("seen_running", [True, False])
def test_after_a_restore_the_same_trip_again_is_told_and_listed(tmp_path, site, cli, seen_running):
    """The end of the first trip is lost. Live values, or else the ids, tell the two trips apart."""
    db, mark = tmp_path / "db", "" if seen_running else "0123abcd~"
    deliver(db, "a", "event", event(f"{mark}1", LOOKS_FROM_S, "trip", "ballast_hot"))
    assert len(site(0, LATCHED)) == 1
    assert cli("db", "backup", "--db", db, "--to", tmp_path / "night").status == 0
    site(100, RUNNING, "state running")
    db.unlink()
    assert cli("db", "restore", "--db", db, "--from", tmp_path / "night").status == 0
    if seen_running:
        site(200, RUNNING)
    deliver(db, "a", "event", event(f"{mark}3", LOOKS_FROM_S + 300, "trip", "ballast_hot"))
    (told,) = site(300, LATCHED)
    assert told.startswith("a: TRIP, 2026-03-01 01:05. ballast_hot")
    with Store(db) as store:
        assert [trip.ended_s is None for trip in trips_of(store, "a")] == [False, True]
        assert [each.kind for each in store.events("a", 9)] == ["trip", "trip"]


def test_a_fault_that_latches_on_its_second_look_is_one_alert(site):
    retrying = {"state": "recovering", "trip": "ballast_hot"}
    assert site(0, retrying, "trip ballast_hot", "state recovering") == []
    (told,) = site(3, LATCHED, "cleared ballast_hot", "trip ballast_hot", "state tripped") + site(20, LATCHED)
    assert told.endswith("Dark until it is reset.")


def test_one_that_does_not_latch_is_told_within_ten_seconds(site):
    retrying = {"state": "recovering", "trip": "ballast_hot"}
    (told,) = site(0, retrying, "trip ballast_hot", "state recovering") + site(9, retrying)
    assert "TRIP" in told and "reset" not in told


@pytest.mark.parametrize(
    ("earlier_kw", "is_told"),
    [([6, 4, 5], True), ([6, 0, 4, 5], True), ([0, 0, 5, 0], False), ([6, 4], False), ([0.4] * 3, False)],
)
def test_a_village_that_takes_nothing_is_probably_dark_if_it_usually_takes_power(
    tmp_path, site, earlier_kw, is_told
):
    for day, kilowatts in enumerate(earlier_kw, 1):
        record = energy(LOOKS_FROM_S - day * 86_400, 60, generated_wh=3000 * kilowatts / 120)
        deliver(tmp_path / "db", "a", "energy", record)  # two thirds of it went to consumers
    open_breaker = RUNNING | {"consumer_kw": 0.02}
    assert site(0, RUNNING) + site(60, open_breaker) + site(350, open_breaker) == []
    told = site(370, open_breaker) + site(900, open_breaker) + site(1200, RUNNING)
    expected = [
        "a: PROBABLY DARK since 2026-03-01 01:01. The plant runs with no load; "
        f"{sorted(earlier_kw)[1]:.1f} kW or more is usual. Check the breakers and the line.",
        "a: Supply is back since 2026-03-01 01:20.",
    ]
    assert told == (expected if is_told else [])
