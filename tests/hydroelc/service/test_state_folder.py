import json
from pathlib import Path

import pytest

from firmware_py.core.protection import code_of
from hydroelc.service import state_folder as module
from hydroelc.service.state_folder import StateFolder
from plant_model.errors import InputError

VERSION_1 = Path(__file__).with_name("service_v1.json").read_text()


def words(mark):
    return [mark, 1000, 1000, 1000, 500, 500, 1000, 2]


def trips(store):
    return [(trip.cause, trip.latched, trip.record) for trip in store.kept.trips]


def test_a_version_1_file_opens_whole_and_its_trip_is_not_counted_twice(tmp_path):
    (tmp_path / "service.json").write_text(VERSION_1)
    store = StateFolder(tmp_path)
    store.note("ballast_hot", True, "2026-04-01T00:00:00Z")
    assert store.held == {"trip": code_of("ballast_hot"), "stopped": False}
    assert store.kept.model_dump() == json.loads(VERSION_1) | {"trip_count": None}


def test_status_shows_the_kept_trips_without_a_service(tmp_path, cli):
    (tmp_path / "service.json").write_text(VERSION_1)
    status, out, _ = cli("status", "--state", tmp_path)
    assert status == 1
    assert "is not running" in out
    assert "--state" in out
    assert "2026-03-29 10:15:00 UTC  ballast_hot (latched)  faults/000001_ballast_hot.csv" in out
    assert "date unknown  under_frequency" in out
    assert cli("control", "reset", "--state", tmp_path).status == 1


def test_a_newer_file_is_refused_and_left_alone(tmp_path):
    (tmp_path / "service.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match=r"service\.json: has format 2.*upgrade"):
        StateFolder(tmp_path)
    assert (tmp_path / "service.json").read_text() == '{"format": 2}'


@pytest.mark.parametrize("text", ["", "\0" * 99, VERSION_1[:90], "[]", VERSION_1.replace("_hot", "_hat")])
def test_a_damaged_file_is_set_aside_and_a_bare_stage_stays_stopped(tmp_path, text):
    (tmp_path / "service.json").write_text(text)
    assert StateFolder(tmp_path).damaged
    assert (tmp_path / "service.json.damaged").read_text() == text
    assert StateFolder(tmp_path).held == {"trip": 0, "stopped": True}


def test_each_trip_is_listed_once_with_its_record(tmp_path):
    store = StateFolder(tmp_path)
    for cause, latched in [
        ("overcurrent", False),
        (None, False),
        ("overcurrent", False),
        ("overcurrent", True),
    ]:
        store.note(cause, latched, None)
    for _ in range(2):
        store.add_record("overcurrent", words(0))
        store.save()
        store = StateFolder(tmp_path)
    assert trips(store) == [
        ("overcurrent", False, None),
        ("overcurrent", True, "faults/000001_overcurrent.csv"),
    ]
    (record,) = (tmp_path / "faults").iterdir()
    assert record.read_text().splitlines()[1] == "0,1.0,1.0,1.0,0.5,0.5,1.0,running"


def test_only_the_newest_trips_and_records_stay(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MOST_RECORDS", 3)
    store = StateFolder(tmp_path)
    for number in range(2 * module.MOST_TRIPS + 10):
        store.note(None if number % 2 else "overcurrent", False, str(number))
    for number in range(5):
        store.add_record("overcurrent", words(number))
        store.save()
    assert [trip.time for trip in StateFolder(tmp_path).kept.trips] == [str(n) for n in range(10, 210, 2)]
    assert sorted(path.name[:6] for path in (tmp_path / "faults").iterdir()) == ["000003", "000004", "000005"]


def test_what_a_failing_disk_refuses_is_written_once_it_works_again(tmp_path):
    folder = tmp_path / "state"
    folder.write_text("in the way")
    store = StateFolder(folder)
    store.note("runaway", True, None)
    store.add_record("runaway", words(0))
    store.save()
    assert store.unsaved
    folder.unlink()
    store.save(retry=True)
    assert not store.unsaved
    assert trips(StateFolder(folder)) == [("runaway", True, "faults/000001_runaway.csv")]


def test_a_trip_that_shows_only_in_the_count_is_listed_and_the_first_is_not_listed_twice(tmp_path):
    def note(store, *reports):
        repeats = [store.note(cause, True, None, count) for cause, count in reports for _ in range(3)]
        store.save()
        return sum(repeats), len(store.kept.trips)

    store = StateFolder(tmp_path)
    assert note(store, (None, 4), ("ballast_open", 4), ("ballast_open", 5)) == (0, 1)  # the count lags
    assert note(store, ("ballast_open", 6)) == (1, 2)
    assert note(StateFolder(tmp_path), ("ballast_open", 6)) == (0, 2)  # the service restarts
    assert note(StateFolder(tmp_path), ("ballast_open", 0)) == (0, 2)  # the board restarts
    assert note(StateFolder(tmp_path), ("ballast_open", 1)) == (1, 3)  # while the service was away
