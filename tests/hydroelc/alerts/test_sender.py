"""The hourly limit, storms, and services that refuse a message."""

import json
from types import SimpleNamespace

import pytest

from harness.telemetry import START_S, deliver, event
from harness.webhook import SECRET, Webhook
from hydroelc.alerts.sender import Sender
from hydroelc.language import speaking
from hydroelc.web.server import respond

pytest_plugins = ["harness.servers"]


def send(db, site, at_s, *events):
    for number, each in enumerate(events):
        deliver(db, site, "event", event(f"r.{at_s}.{number}", START_S + 3600 + at_s, *each.split()))


def over_160(text):
    return len(text) > 160


def use_up_the_hour(db, look):
    for at_s in (0, 20, 40):
        send(db, "Mill", at_s, "trip under_voltage")
        assert len(look(db, at_s)) == 1
        send(db, "Mill", at_s + 10, "state running")
        assert len(look(db, at_s + 10)) == 1


@pytest.mark.parametrize("cause", ["runaway", "overcurrent", "cause_99"])
def test_a_new_cause_passes_the_limit_that_three_brief_trips_used_up(tmp_path, look, cause):
    use_up_the_hour(db := tmp_path / "db", look)
    send(db, "Mill", 60, f"trip {cause}")
    (told,) = look(db, 60, for_s=2)
    assert told.startswith(f"Mill: TRIP, 2026-03-01 01:01. {cause}")


def test_worse_news_takes_along_what_waited_so_that_no_stale_clearing_follows_it(tmp_path, look):
    use_up_the_hour(db := tmp_path / "db", look)
    send(db, "Mill", 60, "trip under_voltage", "state running")
    assert look(db, 60) == []
    send(db, "Mill", 80, "trip runaway")
    (told,) = look(db, 80)
    assert [line[:11] for line in told.splitlines()] == ["Mill: TRIP,", "Mill: Clear", "Mill: TRIP,"]
    assert "runaway" in told.splitlines()[-1]
    assert not any("Cleared" in text for text in look(db, 4000))


def test_a_long_french_text_reaches_a_gateway_that_takes_160_letters(tmp_path, look, hook):
    db, hook.refuses = tmp_path / "db", over_160
    send(db, "Haute", 0, "trip ballast_open", "state running")
    send(db, "Basse", 0, "trip ballast_hot")
    with speaking("fr"):
        basse, first, second, cleared = look(db)
    assert basse.startswith("Basse: DÉCLENCHEMENT") and cleared.startswith("Haute: Fin du défaut")
    assert first.startswith("Haute: DÉCLENCHEMENT") and first.endswith(" (1/2)")
    assert second.endswith("thermostats. (2/2)")


def test_a_refused_alert_blocks_nothing_and_shows_on_the_pages_until_it_goes(db, look, hook):
    hook.refuses = lambda text: "runaway" in text
    send(db, "Haute", 0, "trip runaway")
    assert look(db) == []
    send(db, "Haute", 10, "trip overcurrent")
    send(db, "Basse", 10, "trip unbalance")
    assert sorted(text[:11] for text in look(db, 10)) == ["Basse: TRIP", "Haute: TRIP"]
    look(db, 20, for_s=0)
    (refused,) = json.loads(respond(db, "/api/sites", {}).body)["refused_alerts"]
    assert (refused["service"], refused["count"]) == ("urls, line 1 (JSON)", 1)
    pages = [
        respond(db, *each).body
        for each in (("/", {}), ("/site", {"name": "Haute"}), ("/site", {"name": "Basse"}))
    ]
    assert [b"Alerts that are stuck: 1." in page for page in pages] == [True, True, False]
    assert SECRET.encode() not in pages[0]
    hook.refuses = lambda text: False
    assert len(look(db, 60)) == 1
    assert json.loads(respond(db, "/api/sites", {}).body)["refused_alerts"] == []


def test_a_service_that_was_down_gives_a_trip_before_its_end(tmp_path, look, hook):
    db, hook.status = tmp_path / "db", 500
    send(db, "a", 0, "trip overcurrent")
    look(db)
    hook.status = 200
    send(db, "a", 10, "state running")
    assert [text[:7] for text in look(db, 10, for_s=2)] == ["a: TRIP", "a: Clea"]


def test_a_service_that_is_down_is_asked_less_and_less(tmp_path, look, hook):
    db, hook.status = tmp_path / "db", 500
    send(db, "a", 0, "trip x", "state running")
    for at_s in range(0, 200, 5):
        look(db, at_s, for_s=2)
    assert 2 * 4 <= hook.requests <= 2 * 8  # the wait doubles from 5 s


@pytest.mark.parametrize("is_sms", [False, True])
def test_one_storm_over_twenty_sites_is_one_message(tmp_path, look, hook, is_sms):
    db, hook.refuses = tmp_path / "db", over_160 if is_sms else hook.refuses
    for number in range(20):
        send(db, f"Site {number}", number, "trip short_circuit")
        assert look(db, number, for_s=0) == []
    (told,) = look(db, 20)
    assert told.startswith("20 sites at once.\nTRIP, short_circuit: Site 0, Site 1, ")
    assert told.endswith("Site 13, +6" if is_sms else "Site 18, Site 19")


def test_unlike_news_of_three_sites_is_no_storm_and_keeps_its_advice(tmp_path, look):
    db = tmp_path / "db"
    send(db, "a", 0, "trip ballast_hot")
    send(db, "b", 0, "trip runaway")
    send(db, "c", 0, "alarm valve_stuck")
    assert [text[:7] for text in look(db)] == ["a: TRIP", "b: TRIP", "c: ALAR"]


def test_one_name_that_a_service_refuses_does_not_hide_a_storm(tmp_path, look, hook):
    db, hook.refuses = tmp_path / "db", lambda text: "odd" in text
    for name in ("odd", "p", "q", "r", "s", "t"):
        send(db, name, 0, "trip short_circuit")
    assert [text[0] for text in look(db) + look(db, 30) + look(db, 90)] == list("pqrst")


def test_a_test_alert_goes_to_each_service_and_a_failure_is_named(tmp_path, hook, cli):
    words = ("collect", "--notify-test", "--notify-file", tmp_path / "urls")
    with Webhook() as dead:
        (tmp_path / "urls").write_text(f"{dead.url}\n{hook.url}")
        assert cli(*words, "--language", "es").status == 0
        assert [text[:18] for text in hook.messages + dead.messages] == ["Esta es una prueba"] * 2
        dead.status = 500
        status, out, _ = cli(*words)
        sent = [each["sent"] for each in json.loads(cli(*words, "--json").out)["services"]]
    assert (status, sent, SECRET in out) == (1, [False, True], False)
    assert "line 1 (JSON): FAILED" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--notify-test"], "needs --notify-file"),
        (["--http", "127.0.0.1:0"], "give --db"),
        *(
            (["--db", "x", f"--dark-after={text}"], "should be seconds")
            for text in ("-1", "nan", "5min", "1e9")
        ),
    ],
)
def test_a_bad_option_is_named(cli, words, message):
    outcome = cli("collect", *words)
    assert (outcome.status, message in outcome.err) == (2, True)


def test_a_repeated_alert_about_the_collector_outdates_all_that_were_refused_before_it():
    answers = iter([False, False, True])
    sender = Sender(SimpleNamespace(label="hook", send=lambda *_: next(answers)), shared=False)
    sender.unstored += ["failed", "working again", "failed"]
    sender.deliver_unstored(0.0)
    assert sender.unstored == []
