"""A served plant, the service, Mosquitto and the collector, as real processes."""

import json
import re
import time
from urllib.request import urlopen

from harness.delivery import Program
from harness.servers import eventually
from harness.telemetry import HYDROELC
from harness.webhook import SECRET, Webhook
from hydroelc.web.server import respond
from tests.powerhouse import Powerhouse

pytest_plugins = ["harness.servers"]


def test_a_power_stage_that_falls_silent_is_one_alert_and_its_return_another(tmp_path, mosquitto):
    words = ("--db", tmp_path / "db", "--notify-file", tmp_path / "urls", "--dark-after", 1)
    with Webhook() as hook, Powerhouse(tmp_path) as house:
        (tmp_path / "urls").write_text(hook.url)
        with Program(
            tmp_path / "log", *HYDROELC, "collect", "--broker", mosquitto.endpoint, *words
        ) as collector:
            eventually(lambda: collector.said("collecting"))
            house.start("--supervise", "--broker", mosquitto.endpoint)
            house.until(lambda status: status["telemetry"]["connected"] and status["state"] == "running")
            house.unplug()
            eventually(lambda: hook.messages)
            house.plug()
            eventually(lambda: len(hook.messages) > 1)
    assert [text.partition(" since")[0] for text in hook.messages] == [
        "akaki: PROBABLY DARK",
        "akaki: Supply is back",
    ]


def test_a_trip_reaches_the_webhook_once_through_restarts_and_shows_on_both_pages(tmp_path, mosquitto, cli):
    db = str(tmp_path / "db")
    words = ("collect", "--broker", mosquitto.endpoint, "--db", db, "--notify-file", tmp_path / "urls")
    with Webhook() as hook, Powerhouse(tmp_path) as house:
        (tmp_path / "urls").write_text(hook.url)
        with Program(tmp_path / "collector.log", *HYDROELC, *words) as collector:
            service = house.start("--supervise", "--broker", mosquitto.endpoint, "--http", ":0")
            eventually(lambda: collector.said("collecting"))
            house.until(lambda status: status["telemetry"]["connected"] and status["today"]["generated_kwh"])
            url = re.search(r"http://127\.0\.0\.1:\d+/", (tmp_path / "run.log").read_text())[0]
            collector.kill()
            house.events.put({"fault": "ballast_open"})
            eventually(lambda: house.stage.log.trips)
            collector.start()
            eventually(lambda: hook.messages)

            def trips():
                return json.loads(respond(db, "/api/trips", {"name": "akaki"}).body)["trips"]

            eventually(lambda: trips()[-1]["record"])
            with urlopen(url) as page:
                assert b"000001_" in page.read()
            house.until(lambda status: status["state"] == "tripped")
            eventually(lambda: "until it is reset" in hook.messages[-1])
            assert "DÉCLENCHÉE" in cli("status", "--state", house.state, "--language", "fr").out
            # The rotor still coasts, and the ballast is still open.
            reset = cli("control", "reset", "--state", house.state)
            assert (reset.status, "Refused" in reset.out) == (1, True)

            assert collector.end() == 0 and SECRET not in collector.said()
            service.terminate()
            service.wait()
            collector.start()
            house.start("--supervise", "--broker", mosquitto.endpoint)
            status = house.until(lambda status: status["trip"] and status["today"]["generated_kwh"])
            eventually(lambda: collector.said("collecting"))
            time.sleep(2)
            house.until(
                lambda status: status["telemetry"]["connected"] and not status["telemetry"]["waiting"]
            )
            assert collector.end() == 0
    causes = [trip["cause"] for trip in status["trips"]]
    assert (
        [trip["cause"] for trip in reversed(trips())]
        == causes
        == [cause for _, cause, *_ in house.stage.log.trips]
    )
    told = [re.sub(r"akaki: TRIP, [^.]*\. (\w+).*", r"\1", text) for text in hook.messages if "TRIP" in text]
    assert told == list(dict.fromkeys(causes))  # a second look that latches is the same fault
    assert len(hook.messages) <= len(causes)
