"""The site against Mosquitto, as mosquitto_sub sees it."""

import json
import re
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import jinja2
import jsonschema
import pytest

from firmware_py.host.telemetry.access import PASSWORD_VARIABLE, Access, access_to
from firmware_py.host.telemetry.clock import SimulatedClock
from firmware_py.host.telemetry.discovery import discovery
from firmware_py.host.telemetry.publisher import SendRates
from firmware_py.host.telemetry.service import Telemetry
from firmware_py.host.telemetry.topics import site_and_kind, topic
from harness.delivery import Program, bytes_a_day, certificate, kill_trial
from harness.servers import HOST, Mosquitto, eventually, program
from harness.telemetry import START_S, board_at, stored_wh
from hydroelc import shipped
from hydroelc.account.days import account
from hydroelc.collector.receiver import Collector
from hydroelc.collector.schemas import FOLDER
from hydroelc.collector.store import Store
from hydroelc.demo.replay import collecting
from hydroelc.service.uplink import options_of
from hydroelc.site import load_site
from hydroelc.web.api import fleet

pytest_plugins = ["harness.servers"]
DOCS = Path(__file__).parents[4] / "docs/reference/telemetry.md"
OPTIONS = replace(
    options_of(load_site("nyamusenyi")), pace=SendRates(reconnect_s=(0.05, 0.2), repeat_s=(0.2, 0.2))
)


def publishing(folder, access, minutes=2, **values):
    clock = SimulatedClock(START_S)
    telemetry = Telemetry(replace(OPTIONS, durable=False), folder, access, clock)
    for clock.elapsed_s in range(0, 60 * minutes + 1, 60):
        telemetry.update(board_at(clock.elapsed_s, **values))
    return telemetry


def test_stored_energy_is_metered_energy_through_kills_and_a_week_without_the_broker(tmp_path):
    outcome = kill_trial(tmp_path, kills=4)
    assert outcome.seconds > 7 * 86_400
    assert outcome.stored_wh == outcome.metered_wh


def test_lean_mode_stays_well_under_a_megabyte_a_day(tmp_path):
    connecting, daily = bytes_a_day(tmp_path, lean=True, hours=4)
    assert 100_000 < daily + 48 * connecting < 1_000_000


def test_mosquitto_sub_shows_what_the_topic_reference_says(mosquitto, tmp_path):
    rows = re.findall(r"^\| `(\w+)` \| \w+ \| ([01]) \| (yes|no) \|", DOCS.read_text(), re.MULTILINE)
    documented = {(kind, int(qos), retained == "yes") for kind, qos, retained in rows}
    access = Access(*mosquitto.address)
    with mosquitto.listening("hydroelc/#") as heard, collecting(Collector(access, str(tmp_path / "db"))):
        with publishing(tmp_path, access, head_m=70.0, frequency_hz=50.0) as telemetry:
            eventually(lambda: not telemetry.waiting)
        eventually(lambda: any('"online":false' in message[3] for message in heard()))
        messages = [(name.removeprefix("hydroelc/nyamusenyi/"), *rest) for name, *rest in heard()]
    assert {message[:3] for message in messages} == documented
    for kind, _, _, payload in messages:
        schema, fields = json.loads((FOLDER / f"{kind}.json").read_text()), json.loads(payload)
        jsonschema.validate(fields, schema)
        assert set(fields) <= set(schema["properties"])


def test_the_will_tells_of_a_site_that_dies(mosquitto, tmp_path):
    (tmp_path / "time").write_text("0")
    with Program(tmp_path / "log", sys.executable, "-m", "harness.paced_site", tmp_path, mosquitto.port):
        assert json.loads(mosquitto.first("hydroelc/trial/status"))["online"] is True
    assert eventually(lambda: json.loads(mosquitto.first("hydroelc/trial/status"))["online"] is False)


def test_records_that_only_a_broker_took_are_sent_again_when_a_collector_comes(mosquitto, tmp_path):
    access, db = Access(*mosquitto.address), str(tmp_path / "db")
    with mosquitto.listening("hydroelc/+/energy") as heard, publishing(tmp_path, access, 450) as telemetry:
        eventually(lambda: len(heard()) >= 450)
        assert telemetry.waiting >= 450
        with collecting(Collector(access, db)):
            eventually(lambda: not telemetry.waiting)
    assert stored_wh(db, "nyamusenyi") == 8 * 60 * 450


def test_the_site_listens_only_for_receipts_and_survives_bad_ones(tmp_path):
    with (
        Mosquitto(tmp_path, "log_type all") as broker,
        publishing(tmp_path, Access(*broker.address)) as telemetry,
    ):
        eventually(lambda: telemetry.connected)
        log = next(tmp_path.glob("mosquitto*.log")).read_text()
        assert set(re.findall(r"\t(\S+) \(QoS", log)) == {
            "hydroelc/nyamusenyi/receipt",
            "homeassistant/status",
        }
        waiting, known = telemetry.waiting, json.loads(broker.first("hydroelc/+/energy"))["id"]
        bad = ["stop", "[]", '{"ids": 3}', '{"ids": [null, {}, "\\ud800"]}', "[" * 50_000]
        broker.publish("hydroelc/nyamusenyi/receipt", *bad, json.dumps({"v": 1, "ids": [known]}))
        eventually(lambda: telemetry.waiting == waiting - 1)


def test_home_assistant_finds_sensors_and_finds_them_again_when_it_restarts(mosquitto, tmp_path):
    with (
        mosquitto.listening("#") as heard,
        Telemetry(
            OPTIONS, tmp_path, Access(*mosquitto.address), clock := SimulatedClock(START_S)
        ) as telemetry,
    ):
        eventually(lambda: telemetry.connected)
        for clock.elapsed_s in (0, 120):
            telemetry.update(board_at(clock.elapsed_s, frequency_hz=49.9))

        def payloads(ending):
            return [json.loads(payload) for name, _, _, payload in heard() if name.endswith(ending)]

        live = eventually(lambda: [p for p in payloads("/telemetry") if p.get("generated_kwh") == 0.96])[0]
        mosquitto.publish("homeassistant/status", "online")
        eventually(lambda: len(payloads("/config")) == 2)
        components = payloads("/config")[0]["components"]
    shown = {
        key: jinja2.Template(c["value_template"]).render(value_json=live) for key, c in components.items()
    }
    assert (shown["frequency_hz"], shown["consumer_kwh"], shown["problem"]) == ("49.9", "0.6", "OFF")
    assert shown["voltage_v"] == "None"
    assert components["generator_kw"]["expire_after"] == 60
    assert components["generated_kwh"]["state_class"] == "total_increasing"
    assert {each["platform"] for each in components.values()} == {"sensor", "binary_sensor"}


@pytest.mark.parametrize("name", ["a/b", "#", "50% +", "Río Frío", "a%2Fb"])
def test_any_name_is_one_level_of_a_topic(name):
    assert re.fullmatch(r"hydroelc/[^/+#]+/energy", topic(name, "energy"))
    assert site_and_kind(topic(name, "energy")) == (name, "energy")
    assert re.fullmatch(r"homeassistant/device/[a-z0-9_]+/config", discovery(name, 10)[0])


def test_tls_and_a_password_let_the_right_site_in_and_stay_out_of_the_log(tmp_path, caplog, monkeypatch):
    cert, settings = certificate(tmp_path)
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "site", "right-word"], check=True
    )
    (tmp_path / "password").write_text("right-word\r\n", encoding="utf-16")
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong-word")
    caplog.set_level("DEBUG")
    with Mosquitto(tmp_path, *settings, f"password_file {tmp_path / 'users'}") as broker:
        right = access_to(broker.address, ca_file=cert, username="site", password_file=tmp_path / "password")
        refusals = {
            ("Not authorized", "broker_login"): access_to(broker.address, ca_file=cert, username="site"),
            ("certificate verify failed", "broker_certificate"): access_to(
                broker.address, tls=True, username="site"
            ),
        }
        for (cause, alarm), access in refusals.items():
            with publishing(tmp_path / cause, access) as telemetry:
                eventually(lambda cause=cause: cause in caplog.text)
                eventually(lambda alarm=alarm: alarm in telemetry.alarms)
                assert set(telemetry.alarms) == {"broker_down", alarm}
        with collecting(Collector(right, str(tmp_path / "db"))), publishing(tmp_path, right) as telemetry:
            eventually(lambda: not telemetry.waiting)
    assert stored_wh(tmp_path / "db", "nyamusenyi") == 960
    assert "-word" not in caplog.text + repr(right)


def test_the_shipped_access_list_lets_records_receipts_and_discovery_through(tmp_path, caplog):
    shutil.copy(shipped.CONFIGS / "deploy/mosquitto.acl", tmp_path / "acl")
    with (
        Mosquitto(tmp_path, f"acl_file {tmp_path / 'acl'}") as broker,
        collecting(Collector(Access(*broker.address, "collector"), str(tmp_path / "db"))),
        publishing(tmp_path, Access(*broker.address, "nyamusenyi")) as telemetry,
    ):
        eventually(lambda: not telemetry.waiting)
        command = [
            program("mosquitto_sub"),
            "-h",
            HOST,
            "-p",
            str(broker.port),
            "-u",
            "homeassistant",
            "-C",
            "2",
        ]
        topics = ["-t", "homeassistant/device/+/config", "-t", "hydroelc/+/status"]
        assert "generator_kw" in subprocess.check_output([*command, *topics], text=True, timeout=60)
    assert stored_wh(tmp_path / "db", "nyamusenyi") == 960
    assert "access list" not in caplog.text


def test_a_silent_controller_is_unknown_in_home_assistant(mosquitto, tmp_path):
    clock = SimulatedClock(START_S)
    with (
        mosquitto.listening("hydroelc/+/telemetry") as heard,
        Telemetry(OPTIONS, tmp_path, Access(*mosquitto.address), clock) as telemetry,
    ):
        for clock.elapsed_s, snapshot in ((0, board_at(0, generator_kw=30.0)), (70, None)):
            telemetry.update(snapshot)
        live = json.loads(eventually(lambda: [m[3] for m in heard() if "no_controller" in m[3]])[0])
    template = json.loads(discovery("a", 10)[1])["components"]["generator_kw"]["value_template"]
    assert jinja2.Template(template).render(value_json=live) == "None"


def test_the_overflow_alarm_tells_of_a_lost_collector_and_ends(mosquitto, tmp_path):
    access, clock = Access(*mosquitto.address), SimulatedClock(START_S)
    options = replace(OPTIONS, spool_days=1, durable=False, pace=SendRates(reconnect_s=(60, 60)))
    with Telemetry(options, tmp_path, access, clock) as telemetry:
        with collecting(Collector(access, str(tmp_path / "db"))):
            telemetry.update(board_at(0))
            eventually(lambda: not telemetry.waiting)
        mosquitto.kill()
        raised = []
        for clock.elapsed_s in (30 * 3600, 34 * 3600, 48 * 3600, 49 * 3600):  # it holds 32 hours
            telemetry.update(board_at(clock.elapsed_s))
            raised.append("spool_overflow" in telemetry.alarms)
    assert (raised[0], raised[1], raised[3]) == (False, True, False)


def test_two_sites_with_one_name_are_parted_and_both_told(mosquitto, tmp_path):
    access, db = Access(*mosquitto.address), str(tmp_path / "db")
    clocks = [SimulatedClock(START_S, boot=boot) for boot in "ab"]
    with (
        collecting(Collector(access, db)),
        Telemetry(OPTIONS, tmp_path / "a", access, clocks[0]) as first,
        Telemetry(OPTIONS, tmp_path / "b", access, clocks[1]) as second,
    ):
        for seconds in range(0, 601, 60):
            clocks[0].elapsed_s = clocks[1].elapsed_s = seconds
            for site, snapshot in (
                (first, board_at(seconds)),
                (second, board_at(0, state="tripped", trip="runaway")),
            ):
                site.update(snapshot)
                eventually(lambda site=site: not site.waiting)
        assert first.alarms == second.alarms == ("name_shared",)
        with Store(db) as store:
            sites = fleet(store, time.time())["sites"]
            notes = account(store, "nyamusenyi", None).notes
    assert [(site["condition"], site["day"]["generated_kwh"]) for site in sites] == [
        ("tripped", 0),
        ("alarm", 4.8),
    ]
    assert re.fullmatch(r"nyamusenyi \([0-9a-f]{8}\)", sites[0]["name"])
    assert ["same name" in note for note in notes] == [True]


def test_a_lean_site_that_trips_all_day_stays_within_its_budget(tmp_path):
    _, daily = bytes_a_day(tmp_path, lean=True, hours=8, trips=True)
    assert daily < 1_000_000


def test_telemetry_on_site_loads_no_numerical_library():
    libraries = {"numpy", "numba", "matplotlib", "amqtt"}
    code = f"import sys, hydroelc.service.uplink; print(*{libraries} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
