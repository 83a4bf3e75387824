"""From snapshots to the spool, with no broker."""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.host.telemetry.clock import SimulatedClock
from firmware_py.host.telemetry.events import EVENTS_A_DAY
from firmware_py.host.telemetry.fault_rows import pack_rows, unpack_rows
from firmware_py.host.telemetry.recorder import Recorder
from firmware_py.host.telemetry.service import Options, Telemetry
from firmware_py.host.telemetry.snapshot import COUNTER_WRAP, Snapshot
from firmware_py.host.telemetry.spool import Message, Spool
from harness.servers import program
from harness.telemetry import DAY_S, START_S, board_at, drain, fault_words, unpack_released

OPTIONS = Options("site", design_power_w=30_000)


def run(telemetry, clock, times_s, board=board_at):
    for clock.elapsed_s in times_s:
        telemetry.update(board(clock.elapsed_s))


def meter(folder, times_s, clock=None, board=board_at):
    clock = clock or SimulatedClock(START_S)
    clock.elapsed_s = times_s[0]
    with Telemetry(OPTIONS, folder, None, clock) as telemetry:
        run(telemetry, clock, times_s, board)


def spooled(folder, kind="energy"):
    return [fields for its_kind, fields in drain(folder) if its_kind == kind]


def spans(records):
    return [(datetime.fromisoformat(r["start"]).timestamp() - START_S, r["seconds"]) for r in records]


def total_wh(records):
    return sum(record["generated_wh"] for record in records)


@contextmanager
def no_room_to_write():
    """The kernel refuses every write to a file, as on a card that has failed."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 8)), max_size=30), st.integers(0, 3000))
def test_records_add_up_to_the_counter_at_any_spacing_and_over_its_wrap(steps, below_wrap):
    recorder, now_s, made_wh, records = Recorder(60, 30_000), 0, 0, []

    def counters():
        return {"generated_wh": (made_wh - below_wrap) % COUNTER_WRAP}

    recorder.begin(0, counters())
    for step_s, rate in steps:
        now_s, made_wh = now_s + step_s, made_wh + step_s * rate
        gains = recorder.rise(recorder.last[1], counters(), step_s)
        records += recorder.advance(now_s, 17, gains, Snapshot(counters(), "running"))
    records += recorder.cut()
    assert sum(each.fields["generated_wh"] for each in records) == made_wh
    assert sum(each.fields["seconds"] for each in records) == now_s
    assert all((each.start_s + 17) % 60 == 0 for each in records[1:])


def test_records_are_whole_numbers_on_round_minutes(tmp_path):
    meter(tmp_path, range(45, 136))
    records = spooled(tmp_path)
    assert spans(records) == [(45, 15), (60, 60), (120, 15)]
    whole = {"generated_wh": 480, "consumer_wh": 300, "ballast_wh": 180, "running_s": 60}
    assert repr({key: records[1][key] for key in whole}) == repr(whole)


def test_a_sensor_that_gives_nothing_sensible_is_left_out(tmp_path):
    meter(tmp_path, range(61), board=lambda s: board_at(s, head_m=float("nan"), opening=9.0, flow_m3s=0.07))
    (record,) = spooled(tmp_path)
    assert record["flow_m3s"] == 0.07
    assert not {"head_m", "opening", "river_flow_m3s"} & set(record)


def test_what_the_board_metered_during_a_restart_is_recovered(tmp_path):
    meter(tmp_path, range(0, 91, 10))
    rebooted = SimulatedClock(START_S + 2 * DAY_S, boot="second")
    meter(tmp_path, range(0, 61, 10), rebooted, lambda s: board_at(2 * DAY_S + s))
    records = spooled(tmp_path)
    assert total_wh(records) == 8 * (2 * DAY_S + 60)
    assert spans([r for r in records if r.get("recovered")]) == [(90, DAY_S), (90 + DAY_S, DAY_S - 90)]


def test_a_power_cut_that_also_clears_the_counters_loses_only_the_open_interval(tmp_path):
    clock = SimulatedClock(START_S)
    with Telemetry(OPTIONS, tmp_path / "live", None, clock) as telemetry:
        run(telemetry, clock, range(180))
        shutil.copytree(tmp_path / "live", tmp_path / "cut")
    meter(tmp_path / "cut", range(61), SimulatedClock(START_S + 600, boot="second"))
    messages = drain(tmp_path / "cut")
    assert spans([fields for kind, fields in messages if kind == "energy"]) == [(0, 60), (60, 60), (600, 60)]
    assert "counter_jump" in [fields.get("what") for _, fields in messages]


def test_a_lost_link_raises_an_alarm_and_loses_no_energy(tmp_path):
    clock = SimulatedClock(START_S)
    with Telemetry(OPTIONS, tmp_path, None, clock) as telemetry:
        run(telemetry, clock, range(400), lambda s: board_at(s) if s < 100 else None)
        assert telemetry.alarms == ("no_controller",)
        run(telemetry, clock, range(400, 481))
        assert telemetry.alarms == ()
    assert total_wh(spooled(tmp_path)) == 8 * 480


def test_records_made_before_the_clock_was_set_get_their_time_afterwards(tmp_path):
    clock = SimulatedClock(0, is_set=False)
    with Telemetry(OPTIONS, tmp_path, None, clock) as telemetry:
        run(telemetry, clock, range(0, 121, 10))
        assert telemetry.alarms == ("clock_unset",)
        clock.start_s, clock.is_set = START_S, True
        run(telemetry, clock, range(130, 181, 10))
        assert telemetry.alarms == ()
    records = spooled(tmp_path)
    assert spans(records) == [(0, 60), (60, 60), (120, 60)]
    assert not any("unplaced" in record for record in records)


def test_records_of_a_boot_that_never_knew_the_time_wait_and_then_go_as_unplaced(tmp_path):
    meter(tmp_path, range(0, 121, 10), SimulatedClock(START_S - DAY_S, is_set=False))
    assert spooled(tmp_path) == []
    meter(tmp_path, range(0, 61, 10), SimulatedClock(START_S, boot="second"), lambda s: board_at(120 + s))
    assert [record.get("unplaced") for record in spooled(tmp_path)] == [True, True, None]


def test_a_clock_that_is_put_back_costs_no_energy_and_reuses_no_id(tmp_path):
    clock = SimulatedClock(START_S)
    with Telemetry(OPTIONS, tmp_path, None, clock) as telemetry:
        run(telemetry, clock, range(0, 301, 10))
        clock.start_s -= 217
        run(telemetry, clock, range(310, 601, 10))
    records = spooled(tmp_path)
    assert total_wh(records) == 8 * 600
    assert len({record["id"] for record in records}) == len(records)


def test_a_disk_that_fails_raises_an_alarm_and_gets_everything_afterwards(tmp_path, caplog):
    caplog.set_level("CRITICAL")
    clock = SimulatedClock(START_S)
    with Telemetry(OPTIONS, tmp_path, None, clock) as telemetry:
        run(telemetry, clock, range(0, 121, 10))
        with no_room_to_write():
            run(telemetry, clock, range(130, 301, 10))
        assert telemetry.alarms == ("disk_failed",)
        run(telemetry, clock, range(310, 421, 10))
        assert telemetry.alarms == ()
    assert spans(spooled(tmp_path)) == [(60 * minute, 60) for minute in range(7)]


def test_a_full_disk_is_named_as_such(tmp_path):
    spool = Spool(tmp_path / "spool.sqlite", 1000)
    spool._db.execute("PRAGMA max_page_count = 1")
    spool.add([Message(str(n), "energy", {"seconds": 60}, START_S) for n in range(500)], None)
    assert (spool.trouble, len(spool)) == ("disk_full", 500)
    spool.close()


def test_a_long_backlog_stays_on_a_failing_disk_and_comes_back_whole(tmp_path, caplog):
    caplog.set_level("CRITICAL")
    spool = Spool(tmp_path / "spool.sqlite", 100_000)
    spool.add([Message(str(n), "energy", {}, START_S) for n in range(12_000)], None)
    with no_room_to_write():
        spool.add([Message("late", "energy", {}, START_S)], None)
    assert len(spool) == 10_001
    spool.add([], None)
    assert (spool.trouble, len(spool)) == (None, 12_001)
    spool.close()


def test_a_state_folder_that_cannot_be_made_does_not_stop_metering(tmp_path):
    (tmp_path / "file").touch()
    clock = SimulatedClock(START_S)
    with Telemetry(OPTIONS, tmp_path / "file" / "state", None, clock) as telemetry:
        run(telemetry, clock, range(0, 601, 60))
        assert telemetry.alarms == ("disk_failed",)
        assert telemetry.waiting >= 10


def test_a_damaged_spool_is_kept_aside_and_a_new_one_begun(tmp_path):
    (tmp_path / "spool.sqlite").write_bytes(b"not a database" * 100)
    meter(tmp_path, range(0, 121, 10))
    assert total_wh(spooled(tmp_path)) == 8 * 120
    assert [path.read_bytes()[:3] for path in tmp_path.glob("*.damaged-*")] == [b"not"]


def test_a_newer_spool_is_left_as_it_is(tmp_path, caplog):
    with closing(sqlite3.connect(path := tmp_path / "spool.sqlite")) as db:
        db.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    meter(tmp_path, range(0, 121, 10))
    assert path.read_bytes() == before
    assert "newer hydroelc" in caplog.text


def test_a_spool_of_format_1_is_sent_and_its_counters_taken_up(tmp_path):
    with closing(sqlite3.connect(tmp_path / "spool.sqlite")) as db:
        db.executescript(Path(__file__).with_name("spool_v1.sql").read_text())
    meter(
        tmp_path, range(0, 61, 10), SimulatedClock(START_S + 600, boot="second"), lambda s: board_at(600 + s)
    )
    records = spooled(tmp_path)
    assert spans(records) == [(0, 60), (60, 60), (120, 480), (600, 60)]
    assert total_wh(records) == 8 * 660


@pytest.mark.parametrize(("count", "first_kept"), [(100, "0"), (130, "30")])
def test_a_spool_past_its_bound_drops_the_oldest_and_says_so(tmp_path, count, first_kept):
    spool = Spool(tmp_path / "spool.sqlite", 100)
    spool.add([Message(str(n), "energy", {}, START_S) for n in range(count)], None)
    assert (len(spool), spool.unsent(1)[0].id, spool.overflowed) == (100, first_kept, count > 100)
    spool.close()


def test_a_chattering_alarm_is_rationed_and_a_trip_still_told(tmp_path):
    def board(seconds):
        return board_at(
            seconds, alarms=("low_water",) * (seconds % 2), trip="runaway" if seconds > 1790 else None
        )

    meter(tmp_path, range(1800), board=board)
    events = spooled(tmp_path, "event")
    assert len(events) <= 40 + EVENTS_A_DAY / 48
    assert ("trip", "runaway") in [(event["kind"], event["what"]) for event in events]


def test_a_spool_that_the_release_left_in_a_kill_is_sent_whole_and_its_counters_taken_up(tmp_path):
    for name in ("spool.sqlite", "spool.sqlite-wal"):
        unpack_released(name, tmp_path / name)
    meter(
        tmp_path, range(0, 61, 10), SimulatedClock(START_S + 40_000, boot="e"), lambda s: board_at(30_000 + s)
    )
    messages = drain(tmp_path)
    assert sum("~" not in fields["id"] for _, fields in messages) == 51
    assert total_wh([fields for kind, fields in messages if kind == "energy"]) == 8 * 30_060


@pytest.mark.parametrize("reboots_without_a_date", [0, 1])
def test_forty_days_away_lose_nothing_though_the_date_comes_late(tmp_path, reboots_without_a_date):
    meter(tmp_path, range(0, 121, 10))
    back_s = 40 * DAY_S
    if reboots_without_a_date:
        meter(
            tmp_path,
            range(0, 61, 10),
            SimulatedClock(START_S, is_set=False, boot="b"),
            lambda s: board_at(back_s - 60 + s),
        )
    clock = SimulatedClock(START_S, is_set=False, boot="c")
    with Telemetry(OPTIONS, tmp_path, None, clock) as telemetry:
        run(telemetry, clock, range(0, 30, 5), lambda s: board_at(back_s + s))
        clock.start_s, clock.is_set = START_S + back_s, True
        run(telemetry, clock, range(30, 121, 5), lambda s: board_at(back_s + s))
    records = spooled(tmp_path)
    assert total_wh(records) == 8 * (back_s + 120)
    assert total_wh([record for record in records if record.get("unplaced")]) == 480 * reboots_without_a_date


def test_a_year_away_from_a_site_that_never_knows_the_date_is_kept_as_unplaced(tmp_path):
    meter(tmp_path, range(0, 61, 10), SimulatedClock(0, is_set=False))
    meter(
        tmp_path,
        range(0, 61, 10),
        SimulatedClock(0, is_set=False, boot="b"),
        lambda s: board_at(365 * DAY_S + s),
    )
    meter(tmp_path, [0], SimulatedClock(START_S, boot="c"), lambda s: board_at(365 * DAY_S + 60))
    assert total_wh(spooled(tmp_path)) == 8 * (365 * DAY_S + 60)


def test_a_site_that_never_had_a_collector_drops_old_records_without_an_alarm(tmp_path):
    clock = SimulatedClock(START_S)
    with Telemetry(replace(OPTIONS, spool_days=1, durable=False), tmp_path, None, clock) as telemetry:
        run(telemetry, clock, range(0, 3 * DAY_S, DAY_S))
        assert (telemetry.alarms, telemetry.waiting) == ((), 1440 + EVENTS_A_DAY)


def changes(folder):
    return [(event["kind"], event["what"]) for event in spooled(folder, "event")]


def test_a_trip_is_told_once_however_often_the_service_restarts(tmp_path):
    def tripped(seconds):
        return (
            board_at(0, state="tripped", trip="runaway", alarms=("low_water",)) if seconds % 100 > 2 else None
        )

    for start_s in (0, 100, 200):
        meter(tmp_path, range(start_s, start_s + 9), board=tripped)
    meter(tmp_path, range(300, 309), board=lambda s: board_at(0, state="stopped"))
    assert changes(tmp_path) == [
        *(("trip", "runaway"), ("state", "tripped"), ("alarm", "low_water")),
        *(("cleared", "runaway"), ("state", "stopped"), ("cleared", "low_water")),
    ]


def test_a_repeated_trip_is_told_again_and_its_fault_record_once(tmp_path):
    clock, tripped = SimulatedClock(START_S), board_at(0, state="tripped", trip="runaway")
    for repeats in (True, False):
        with Telemetry(OPTIONS, tmp_path, None, clock) as telemetry:
            telemetry.add_fault_record("runaway", fault_words())
            telemetry.update(tripped)
            if repeats:
                telemetry.note_repeated_trip()
                telemetry.update(tripped)
    assert [kind for kind, _ in changes(tmp_path)] == ["trip", "state", "record", "cleared", "trip"]


@given(
    st.integers(1, 300).flatmap(
        lambda rows: st.randoms(use_true_random=True).map(
            lambda r: [r.randint(-32768, 32767) for _ in range(8 * rows)]
        )
    )
)
def test_any_fault_record_comes_back_the_same_and_fits_one_event(words):
    assert unpack_rows(text := pack_rows(words)) == words
    assert len(text) < 7000


def test_a_record_has_the_supplys_mean_and_extremes_and_each_meters_energy(tmp_path):
    def board(seconds):
        supply = {"frequency_hz": 49.0 if seconds <= 15 else 51.0, "voltage_v": 400.0}
        values = supply if seconds <= 30 else {"state": "stopping", "frequency_hz": 20.0}
        return board_at(seconds, tank_c=40.0, meters_wh={"village": 700 + 2 * seconds}, **values)

    meter(tmp_path, range(121), board=board)
    first, second = spooled(tmp_path)
    assert [first[f"frequency_{name}"] for name in ("min_hz", "hz", "max_hz")] == [49, 50, 51]
    assert "frequency_hz" not in second
    assert [(r["tank_c"], r["meters_wh"]) for r in (first, second)] == [(40, {"village": 120})] * 2


def test_todays_energy_outlives_a_restart_ends_at_midnight_and_needs_no_date(tmp_path):
    meter(tmp_path, range(0, 3601, 60))
    clock = SimulatedClock(0, is_set=False, boot="b")
    with Telemetry(OPTIONS, tmp_path, None, clock) as telemetry:
        run(telemetry, clock, range(0, 101, 10), lambda s: board_at(7200 + s))
        assert telemetry.today == {
            "dated": False,
            "generated_kwh": 0.8,
            "consumer_kwh": 0.5,
            "ballast_kwh": 0.3,
        }
        clock.start_s, clock.is_set = START_S + 7200, True
        run(telemetry, clock, [110], lambda s: board_at(7200 + s))
        assert telemetry.today["generated_kwh"] == 8 * 7310 / 1000
        run(telemetry, clock, [DAY_S - 7200 + 600], lambda s: board_at(7200 + s))
        assert telemetry.today["generated_kwh"] == 8 * 600 / 1000


_SYNC_COUNTER = """
#include <unistd.h>
int fsync(int file) { return write(1, "S", 1) < 0; }
int fdatasync(int file) { return fsync(file); }
"""
_METER_TEN_MINUTES = """
import os, pathlib, sys
from firmware_py.host.telemetry.clock import SimulatedClock
from firmware_py.host.telemetry.service import Options, Snapshot, Telemetry
clock = SimulatedClock(1772323200)
telemetry = Telemetry(Options("site", 30_000), pathlib.Path(sys.argv[1]), None, clock)
for clock.elapsed_s in range(0, 601, 30):
    telemetry.update(Snapshot({"generated_wh": clock.elapsed_s}, "running"))
    os.write(1, b",")
"""


def test_each_record_is_synced_to_the_disk_and_nothing_between(tmp_path):
    """A kill cannot show this, so the C library's sync calls are replaced by ones that report."""
    library = tmp_path / "syncs.so"
    subprocess.run(
        [program("gcc"), "-shared", "-fPIC", "-xc", "-", "-o", library],
        input=_SYNC_COUNTER,
        text=True,
        check=True,
    )
    command = [sys.executable, "-c", _METER_TEN_MINUTES, tmp_path]
    said = subprocess.check_output(command, env=os.environ | {"LD_PRELOAD": str(library)}, text=True)
    assert said.split(",")[1:21] == ["", "S"] * 10
