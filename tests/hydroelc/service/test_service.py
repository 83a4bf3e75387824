"""`hydroelc run` as real processes, against a plant in a thread. Behaviour only, never timing."""

import configparser
import json
import os
import shlex
import signal
import socket
import struct
from contextlib import closing, suppress
from pathlib import Path

import pytest

from firmware_py.core.signals import RUNNING
from harness.servers import PATIENCE_S, eventually
from hil.links.listeners import Pty
from hydroelc import shipped
from hydroelc.service import control_socket
from hydroelc.service.state_folder import read_kept
from hydroelc.site import load_site
from tests.modbus_bus import TcpDevice, tcp_reply
from tests.powerhouse import AKAKI, Powerhouse

pytest_plugins = ["harness.servers"]


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


def test_the_service_outlives_its_loop_and_its_adapter_and_hands_back_on_sigterm(tmp_path, cli):
    with Powerhouse(tmp_path) as house:
        service = house.start()
        status = house.until_regulating()
        for pid in (service.pid, status["loop"]["pid"]):
            assert not any(name in Path(f"/proc/{pid}/maps").read_text() for name in ("numpy", "llvmlite"))
        assert "Regulator  the " in cli("status", "--state", house.state).out
        for restarts, blow in enumerate((signal.SIGKILL, signal.SIGSTOP), 1):
            os.kill(old := status["loop"]["pid"], blow)
            status = house.until_regulating(restarts)
            assert has_ended(old) and "loop_restarted" in status["alarms"]

        house.unplug()
        down = house.until(
            lambda status: "no such device" in status["link"]["last_error"] and not status["link"]["up"]
        )
        assert (down["state"], down["readings"]) == ("unknown", None)
        outcome = cli("status", "--state", house.state)
        assert (outcome.status, "is DOWN" in outcome.out) == (1, True)
        house.plug()
        status = house.until_regulating()

        service.terminate()
        assert service.wait(PATIENCE_S) == 0
        assert has_ended(status["loop"]["pid"])
        station = house.stage.station
        assert (station.master_timeout_s, station.controller.protection.watched.link_lost) == (0, False)
        assert (station.controller.state, house.stage.log.trips) == (RUNNING, [])


def test_a_bare_stage_stays_tripped_through_a_killed_service_until_a_reset(tmp_path, cli):
    with Powerhouse(tmp_path, bare=True) as house:
        service = house.start()
        house.until_regulating()
        house.events.put({"fault": "sense_lost"})
        status = house.until(lambda status: status["state"] == "tripped")
        house.events.put({"fault": "none"})
        eventually(lambda: read_kept(house.state).held.trip)
        os.kill(status["loop"]["pid"], signal.SIGSTOP)  # as in a power cut, neither gets to tidy up
        service.kill()
        with suppress(ProcessLookupError):
            os.kill(status["loop"]["pid"], signal.SIGKILL)

        house.start()
        status = house.until_regulating()
        assert (status["state"], status["trip"]) == ("tripped", "sense_lost")
        assert {trip["cause"] for trip in status["trips"]} == {"sense_lost"}
        shown = cli("status", "--state", house.state)
        assert (shown.status, "check the sensing fuse" in shown.out) == (1, True)
        refused = cli("control", "start", "--state", house.state)
        assert (refused.status, "tripped on sense_lost" in refused.out) == (1, True)
        eventually(lambda: cli("control", "reset", "--state", house.state).status == 0)
        house.until(lambda status: status["state"] in ("stopping", "stopped") and not status["trip"])
        house.unplug()  # so that the service need not wait for the valve


def test_a_supervisor_checks_meters_publishes_and_feeds_the_watchdog(tmp_path, cli, mosquitto):
    site = load_site("akaki")
    # An SDM630 that agrees on volts line to neutral and on power, but not on frequency.
    floats = {0x00: site.generator.voltage_v / 3**0.5, 0x34: site.design_power_w / 2, 0x46: 47.0}
    words = {
        at + half: struct.unpack(">2H", struct.pack(">f", floats[at]))[half]
        for at in floats
        for half in (0, 1)
    }
    with (
        TcpDevice(lambda request: tcp_reply(request, lambda address: words.get(address, 0))) as meter,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind("")
        systemd.settimeout(PATIENCE_S)
        table = f'host = "127.0.0.1"\nport = {meter.address[1]}\nmeasures = "consumers"\nalarm_after_s = 0.5'
        with Powerhouse(tmp_path, f'[[meter]]\nname = "village"\nprofile = "sdm630"\n{table}') as house:
            environment = os.environ | {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()}
            service = house.start("--supervise", "--broker", mosquitto.endpoint, env=environment)
            assert systemd.recv(999) == b"READY=1"
            eventually(lambda: b"WATCHDOG=1" in systemd.recv(999))
            with mosquitto.listening("hydroelc/akaki/#") as heard:
                status = house.until(
                    lambda status: status["meters"]["village"]["alarms"] == ["meter_frequency"]
                )
                assert (status["regulator"], house.stage.station.master_timeout_s) == ("board", 0)
                assert status["readings"]["consumer_kw"] == pytest.approx(
                    site.design_power_w / 2000, rel=0.05
                )
                eventually(lambda: any("meter_frequency" in message[3] for message in heard()))
                assert cli("control", "stop", "--state", house.state).status == 0
                house.until(lambda status: status["state"] == "stopping" and status["totals"]["generated_wh"])
                service.terminate()
                record = eventually(lambda: [each for each in heard() if each[0].endswith("/energy")])[0]
            assert json.loads(record[3])["v"] == 1


def test_a_trip_from_before_the_service_is_fetched_and_the_loop_ends_with_a_killed_service(tmp_path):
    with Powerhouse(tmp_path) as house:
        house.events.put({"fault": "sense_lost"})
        eventually(lambda: house.stage.log.trips)
        service = house.start()
        # The latch counts as a second trip, and gets the record if it comes before that has been fetched.
        status = house.until(lambda status: any(trip["record"] for trip in status["trips"]))
        (record,) = [trip["record"] for trip in status["trips"] if trip["record"]]
        rows = (house.state / record).read_text().splitlines()
        assert rows[0].startswith("time_ms,frequency") and len(rows) == 301
        service.kill()
        eventually(lambda: has_ended(status["loop"]["pid"]))


def test_bad_input_is_refused_before_the_power_stage_is_touched(tmp_path, cli, monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    monkeypatch.setattr(control_socket, "_LOCK_WAIT_S", 0)
    slow, device = tmp_path / "slow.toml", tmp_path / "tty"
    slow.write_text(f"{AKAKI}\n[link]\nbaud = 4800\n")
    with closing(control_socket.ControlSocket(tmp_path / "busy")), closing(Pty()) as pty:
        for site, serial, state, message in [
            ("akaki", device, tmp_path, "tty: no such device"),
            (slow, device, tmp_path, "link.baud = 4800 takes"),
            ("akaki", device, tmp_path / "busy", "another service uses this state folder"),
            ("akaki", pty.name, slow, "cannot be used as a folder"),
        ]:
            outcome = cli("run", site, "--serial", serial, "--state", state)
            assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_status_finds_the_one_running_service(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setattr(control_socket, "SYSTEM_FOLDER", tmp_path / "system")
    folders = [control_socket.default_folder(name) for name in ("Río/alto", "Río alto", "..")]
    assert len(set(folders)) == 3 and {folder.parent for folder in folders} == {tmp_path / "hydroelc"}
    for folder in folders:
        folder.mkdir(parents=True)
    with closing(control_socket.ControlSocket(folders[1])):
        assert control_socket.find_folder(None) == folders[1]
        with closing(control_socket.ControlSocket(folders[2])):
            assert "choose with --state" in cli("status").err


def test_the_shipped_unit_runs_a_valid_command_as_its_own_user(cli, monkeypatch):
    unit, deploy = configparser.ConfigParser(interpolation=None), shipped.CONFIGS / "deploy"
    unit.read(deploy / "hydroelc.service")
    service = unit["Service"]
    assert (service["Type"], service["User"], int(service["WatchdogSec"]) > 0) == ("notify", "hydroelc", True)
    (options,) = shlex.split((deploy / "service.env").read_text(), comments=True)
    command = service["ExecStart"].replace("$HYDROELC_OPTIONS", options.partition("=")[2])
    given = []
    monkeypatch.setattr("hydroelc.service.launch.run_service", given.append)
    assert cli(*command.split()[1:]).status == 0
    assert given[0].state == control_socket.SYSTEM_FOLDER == Path("/var/lib", service["StateDirectory"])


def test_a_bare_stage_is_regulated_under_a_new_estimate_and_stopped_under_another_voltage(tmp_path, cli):
    with Powerhouse(tmp_path, bare=True) as house:
        house.site.write_text(house.site.read_text().replace('curve = "retscreen"', ""))
        service = house.start()
        status = house.until_regulating()
        assert (status["differences"], status["state"]) == ([], "running")
        os.kill(status["loop"]["pid"], signal.SIGSTOP)  # or it would stop the plant as it leaves
        service.kill()
        with suppress(ProcessLookupError):
            os.kill(status["loop"]["pid"], signal.SIGKILL)

        house.site.write_text(house.site.read_text().replace("voltage_v = ", "voltage_v = 1.05e3 # "))
        house.start()
        house.until(lambda status: "wrong_site" in status["alarms"] and not status["feeders"]["closed"])
        assert cli("status", "--state", house.state).status == 1
        assert "wrong_site" in cli("control", "start", "--state", house.state).out
        house.unplug()  # so that the service need not wait for the valve


def test_check_status_and_the_log_warn_of_a_level_probe_whose_answer_has_two_meanings(tmp_path, cli):
    with TcpDevice(lambda request: tcp_reply(request, {2: 1, 3: 1, 4: 100}.get)) as probe:
        table = f'profile = "qdy30a"\nhost = "127.0.0.1"\nport = {probe.address[1]}\nmeasures = "other"'
        with Powerhouse(tmp_path, f'[[meter]]\nname = "weir"\n{table}') as house:
            assert "qdy30a_kpa" in cli("check", house.site).out
            house.start("--supervise")
            house.until(lambda status: status["meters"]["weir"]["warnings"])
            assert "qdy30a_kpa" in cli("status", "--state", house.state).out
            eventually(lambda: "qdy30a_kpa" in (tmp_path / "run.log").read_text())
