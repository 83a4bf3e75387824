"""`run --monitor` as a user runs it, on a serial line whose meters were written apart from our profiles."""

import json
import re
import time
from pathlib import Path
from urllib.request import urlopen

import pytest

from firmware_py.host.meters import MeterPoller
from firmware_py.host.monitor.watch import Watch
from harness.servers import eventually, free_port
from harness.telemetry import drain
from hydroelc import shipped
from hydroelc.service.control_socket import NoServiceError, ask
from hydroelc.service.monitor_plan import rated_of
from hydroelc.site import load_any_site
from hydroelc.site.profiles import load_profile
from tests.modbus_bus import PtyDevice, rtu_reply, wait_until
from tests.monitoring import SINGLE_PHASE, THREE_PHASE, meters_in, registers, site_file
from tests.processes import hydroelc

READS = {3, 4}
METER = '[[meter]]\nname = "m"\nprofile = "sdm630"\nserial = "/no/such/tty"\n'


def test_the_tests_know_every_shipped_meter():
    meters = {name for name in shipped.names("profiles") if "power_w" in load_profile(name).names}
    assert meters == {*THREE_PHASE, *SINGLE_PHASE}


@pytest.mark.parametrize("profile", [*THREE_PHASE, *SINGLE_PHASE])
def test_every_shipped_meter_is_read_and_never_written(tmp_path, profile):
    path = site_file(tmp_path, (profile, "generator"), phases=3 if profile in THREE_PHASE else 1)
    table = registers(profile, volts=231, hertz=50.5, watts=15_000, kwh=812.5)
    with PtyDevice(lambda request: rtu_reply(request, table.__getitem__)) as bus:
        meters = meters_in(path, bus.path)
        with MeterPoller(meters) as poller:
            wait_until(lambda: poller.latest()["m1"])
    snapshot = Watch(meters, rated_of(load_any_site(path)), {}).update(time.monotonic(), poller.latest())
    assert (snapshot.state, snapshot.frequency_hz, snapshot.generator_kw) == ("running", 50.5, 15)
    assert snapshot.voltage_v == pytest.approx(400 if profile in THREE_PHASE else 231, abs=0.2)
    assert (812_500 in snapshot.counters.values()) == (profile != "gencomm")
    assert {request[1] for request in bus.requests} <= READS


def test_the_service_shows_what_it_knows_and_refuses_commands(tmp_path, cli):
    path, state, port = site_file(tmp_path, ("em530", "generator")), tmp_path / "state", free_port()
    table = registers("em530", volts=231, hertz=50, watts=18_000, kwh=10)

    def becomes(wanted):
        try:
            return ask(state, "status")["status"]["state"] == wanted
        except NoServiceError:
            return False

    def page():
        with urlopen(f"http://127.0.0.1:{port}/") as answer:
            return answer.read().decode()

    with PtyDevice(lambda request: rtu_reply(request, table.__getitem__)) as bus:
        options = "--monitor", "--serial", bus.path, "--state", state, "--http", f"127.0.0.1:{port}"
        with hydroelc(tmp_path / "log", "run", path, *options) as service:
            eventually(lambda: becomes("running"))
            code, out, _ = cli("status", "--state", state)
            assert (code, "18.00 kW" in out, "Consumers" in out) == (0, True, False)
            assert "Generated" in page()
            assert "Delivered" not in page()
            code, out, _ = cli("control", "stop", "--state", state)
            assert (code, "only monitors" in out) == (1, True)
            bus.respond = lambda _: b""
            eventually(lambda: becomes("unknown"))
            code, out, _ = cli("status", "--state", state, "--json")
            status = json.loads(out)
            assert (code, status["readings"], status["today"]["consumer_kwh"]) == (1, None, None)
            assert "may be dark" in page()
            assert "probably DARK" in cli("status", "--state", state)[1]
            service.terminate()
            assert service.wait() == 0
    assert {request[1] for request in bus.requests} <= READS
    messages = drain(state)
    assert ("alarm", "supply_silent") in [
        (each["kind"], each["what"]) for kind, each in messages if kind == "event"
    ]
    assert sum(each["generated_wh"] for kind, each in messages if kind == "energy") < 100


def test_a_whole_site_file_serves_too_and_a_stage_lends_its_two_meters(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(shipped.locate("sites", "akaki").read_text() + METER)
    assert [meter.measures for meter in meters_in(path)] == ["generator"]
    meters = meters_in(shipped.locate("sites", "nyamusenyi_devices"), "/no/such/tty")
    assert [(meter.measures, meter.unit, meter.device.baud) for meter in meters] == [
        ("generator", 1, 115_200),
        ("consumers", 2, 115_200),
    ]


@pytest.mark.parametrize(
    ("meters", "more", "message"),
    [
        ([("sdm630", "consumers")], "", 'needs a [[meter]] with measures = "generator"'),
        ([("qdy30a", "generator")], "", "so it is no energy meter"),
        ([("sdm630", "generator"), ("qdy30a", "level")], "", "plant.forebay_depth_m is missing"),
        ([("sdm630", "generator"), ("sdm630", "level")], "forebay_depth_m = 1", "no value in metres or mA"),
        ([("waveshare_ai_current", "level")], "forebay_depth_m = 1", "value should be one of input_1_ma"),
        ([("waveshare_ai_current", "level", 'value = "input_1_ma"')], "forebay_depth_m = 1", "give range_m"),
        ([("sdm630", "generator")], "gross_head_m = 30\nnet_head_m = 31", "swap them"),
        ([("sdm630", "generator")], "output_kW = 3", "did you mean output_kw?"),
        ([("sdm630", "generator")], "", "check that the adapter is plugged in"),
    ],
)
def test_a_wrong_site_file_gets_a_message(tmp_path, cli, meters, more, message):
    code, _, err = cli(
        "run", site_file(tmp_path, *meters, more=more), "--monitor", "--state", tmp_path / "state"
    )
    assert (code, message in err) == (2, True), err


def test_other_commands_say_what_the_short_file_is_for(cli):
    code, _, err = cli("run", "monitored", "--serial", "/no/such/tty")
    assert (code, "run --monitor" in err) == (2, True)


def test_the_guides_file_and_the_example_with_all_its_devices_load(tmp_path):
    path, guide = tmp_path / "site.toml", Path(__file__).parents[3] / "docs/install/monitoring.md"
    path.write_text(re.findall(r"(?s)```toml\n(.*?)```", guide.read_text())[0])
    assert [meter.measures for meter in meters_in(path)] == ["generator"]
    path.write_text(re.sub(r"(?m)^# (\[\[|\w+ = )", r"\1", shipped.locate("sites", "monitored").read_text()))
    assert [meter.measures for meter in meters_in(path)] == ["generator", "consumers", "level", "head"]


def test_a_misspelt_plant_table_is_named(tmp_path, cli):
    path = site_file(tmp_path, ("sdm630", "generator"))
    path.write_text(path.read_text().replace("[plant]", "[Plant]"))
    assert "did you mean plant?" in cli("run", path, "--monitor")[2]
