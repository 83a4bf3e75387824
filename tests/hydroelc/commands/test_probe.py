import json
import struct
from collections import defaultdict

import pytest

from hydroelc import shipped
from hydroelc.commands import probe
from tests.modbus_bus import PtyDevice, TcpDevice, rtu_reply, tcp_reply


def floats(values):
    registers = defaultdict(int)
    for address, value in values.items():
        registers[address], registers[address + 1] = struct.unpack(">HH", struct.pack(">f", value))
    return registers


EASTRON = floats({0: 230.1, 6: 4.5, 0x0C: 1000.5, 0x34: 3100, 0x46: 49.98, 0x48: 12345.67})
SINGLE = {
    "voltage_v": 230.1,
    "current_a": 4.5,
    "power_w": 1000.5,
    "frequency_hz": 49.98,
    "energy_kwh": 12345.67,
}
PZEM = dict(enumerate([2301, 0x1170, 1, 0x86A0, 1, 0x967F, 0x98, 499, 95]))
GENCOMM = defaultdict(
    int, {1030: 1500, 1031: 501, 1033: 2305, 1052: 0xFFFF, 1053: 0xFF9C, 1055: 700, 1056: 1}
)
EM530 = defaultdict(
    int, {0: 2396, 0x0C: 0x1170, 0x0D: 1, 0x28: 0xFFFE, 0x29: 0xFFFF, 0x33: 499, 0x34: 1, 0x35: 1}
)
EM511 = defaultdict(int, {0: 2301, 2: 4500, 4: 10005, 0x0F: 501})
CASES = [
    ("sdm120", 4, EASTRON, SINGLE),
    ("sdm230", 4, EASTRON, SINGLE),
    ("sdm630", 4, EASTRON, SINGLE | {"power_w": 3100, "power_l1_w": 1000.5}),
    ("sdm120", 4, floats({0: float("nan"), 6: float("inf")}), {"voltage_v": None, "current_a": None}),
    ("pzem004t", 4, PZEM, {"voltage_v": 230.1, "current_a": 70, "power_w": 10000, "energy_kwh": 9999.999}),
    ("pzem004t", 4, PZEM, {"frequency_hz": 49.9, "power_factor": 0.95}),
    ("pzem004t", 4, PZEM | {5: 0xFFFF, 6: 0xFFFF, 7: 0}, {"energy_kwh": None, "frequency_hz": None}),
    ("gencomm", 3, GENCOMM, {"speed_rpm": 1500, "frequency_hz": 50.1, "voltage_v": 230.5, "power_w": 66136}),
    ("gencomm", 3, GENCOMM | {1030: 0xFFF8, 1031: 0xFFF7}, {"speed_rpm": None, "frequency_hz": 6552.7}),
    ("gencomm", 3, GENCOMM | {1052: 0x7FFF, 1053: 0xFFF8}, {"power_l1_w": None, "power_w": None}),
    ("qdy30a", 3, {2: 17, 3: 1, 4: 1234}, {"level_m": 1.234}),
    ("qdy30a", 3, {2: 18, 3: 0, 4: 0xFFFB}, {"level_m": -0.005}),
    ("qdy30a", 3, {2: 99, 3: 0, 4: 5}, {"level_m": None}),
    ("qdy30a", 3, {2: 1, 3: 0, 4: 150}, {"level_m": 1.5}),
    ("qdy30a", 3, {2: 2, 3: 0, 4: 1500}, {"level_m": 1.5}),
    ("qdy30a", 3, {2: 5, 3: 1, 4: 100}, {"level_m": 1.0197}),
    ("qdy30a_kpa", 3, {2: 1, 3: 1, 4: 100}, {"level_m": 1.0197}),
    ("em530", 4, EM530, {"voltage_v": 239.6, "current_a": 70, "power_w": -0.2, "frequency_hz": 49.9}),
    ("em530", 4, EM530 | {0x28: 0xFFFF, 0x29: 0x7FFF}, {"power_w": None, "energy_kwh": 6553.7}),
    ("em511", 4, EM511, {"voltage_v": 230.1, "current_a": 4.5, "power_w": 1000.5, "frequency_hz": 50.1}),
    ("waveshare_ai_current", 4, dict.fromkeys(range(8), 12000), {"input_8_ma": 12}),
    ("waveshare_ao_current", 3, dict.fromkeys(range(8), 4000), {"output_8_ma": 4}),
    ("waveshare_ao_voltage", 3, dict.fromkeys(range(8), 2500), {"output_1_v": 2.5}),
    (
        "waveshare_relay",
        1,
        dict(enumerate([1, 0, 0, 0, 0, 0, 1, 0])),
        {"relay_1": 1, "relay_7": 1, "relay_8": 0},
    ),
]


def device_with(registers):
    return PtyDevice(lambda request: rtu_reply(request, registers.__getitem__))


@pytest.fixture
def quick_profile(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("function = 3\nrefresh_s = 0.1\nresponse_s = 0.4\nvalues.head_m = { address = 7 }\n")
    return path


def test_every_shipped_profile_has_a_case():
    assert {case[0] for case in CASES} == set(shipped.names("profiles"))


@pytest.mark.parametrize(("profile", "function", "registers", "expected"), CASES)
def test_reads_a_shipped_device(cli, profile, function, registers, expected):
    with device_with(registers) as device:
        status, out, _ = cli("probe", profile, "--serial", device.path, "--json")
    assert status == 0
    assert {name: json.loads(out)[name] for name in expected} == expected
    eastron = profile.startswith("sdm")  # some of these refuse over 50 registers
    assert len(device.requests) == (2 if eastron else 1)
    assert all(
        request[1] == function and request[5] <= (50 if eastron else 80) for request in device.requests
    )


def test_a_late_reply_is_an_error_line_and_shifts_nothing(cli, quick_profile):
    replies = []

    def respond(request):
        replies.append(rtu_reply(request, lambda _: len(device.requests)))
        return [] if len(replies) == 1 else replies[-2:] if len(replies) == 2 else replies[-1]

    with PtyDevice(respond) as device:
        status, out, _ = cli(
            "probe", quick_profile, "--serial", device.path, "--json", "--count", 3, "--unit", 9
        )
    first, *others = map(json.loads, out.splitlines())
    assert status == 1 and "no valid reply from unit 9" in first["error"] and "head_m" not in first
    assert [line["head_m"] for line in others] == [3, 4]


def test_reads_over_tcp_as_text(cli):
    with TcpDevice(lambda request: tcp_reply(request, (PZEM | {7: 0}).__getitem__)) as device:
        status, out, _ = cli("probe", "pzem004t", "--tcp", f"127.0.0.1:{device.address[1]}")
    assert status == 0 and "frequency_hz=invalid  voltage_v=230.1" in out


def test_silence_says_what_to_check(cli, quick_profile):
    with PtyDevice(lambda _: b"") as device:
        status, out, _ = cli("probe", quick_profile, "--serial", device.path, "--baud", 19200)
    assert status == 1 and "19200 baud" in out and "A and B" in out


def test_bad_input_is_exit_2(cli, tmp_path, quick_profile):
    for words, mention in [
        (("sdm999", "--serial", tmp_path / "none"), "sdm630"),
        (("sdm120", "--serial", tmp_path / "none"), "plugged in"),
        (("sdm120", "--serial", quick_profile), "serial port"),
        (("sdm120", "--serial", tmp_path / "none", "--count", 0), "whole number"),
    ]:
        status, _, err = cli("probe", *words)
        assert status == 2 and mention in err


def test_sets_outputs_and_then_reads_them(cli):
    with device_with(dict.fromkeys(range(8), 0)) as device:
        words = ("--serial", device.path, "--set", "output_2_ma=12.5", "--set", "output_3_ma=4")
        assert cli("probe", "waveshare_ao_current", *words)[0] == 0
        assert cli("probe", "waveshare_relay", "--serial", device.path, "--set", "relay_3=1")[0] == 0
    assert [request[1:-2].hex() for request in device.requests] == [
        "10000100020430d40fa0",
        "0300000008",
        "0f000200010101",
        "0100000008",
    ]


@pytest.mark.parametrize(
    ("installed", "words", "request_hex"),
    [
        (False, ("--set", "relay_8=1"), "0502070032"),  # flash on, for 50 tenths of a second
        (False, ("--set", "relay_8=0"), "0f000700010100"),
        (False, ("--set", "relay_8=1", "--site", "nyamusenyi"), "0f000700010101"),
        (True, ("--set", "relay_6=1"), "0502050032"),
        (True, ("--set", "relay_8=1"), "0f000700010101"),
    ],
)
def test_only_the_dead_man_relay_opens_again(cli, tmp_path, monkeypatch, installed, words, request_hex):
    monkeypatch.setattr(probe, "INSTALLED_SITE", tmp_path / "site.toml")
    if installed:
        text = shipped.locate("sites", "nyamusenyi_devices").read_text()
        text = text.replace("relay_8", "relay_6").replace("unit = 1", "unit = 9")
        (tmp_path / "site.toml").write_text(text.replace("unit = 4", "unit = 1"))
    with device_with(dict.fromkeys(range(8), 0)) as device:
        status, _, err = cli("probe", "waveshare_relay", "--serial", device.path, *words)
    assert status == 0 and ("opens again in 5 s" in err) == request_hex.startswith("05")
    assert [request[1:-2].hex() for request in device.requests] == [request_hex, "0100000008"]


@pytest.mark.parametrize(
    ("profile", "setting", "mention"),
    [
        ("waveshare_relay", "relay_1", "NAME=NUMBER"),
        ("waveshare_relay", "relay_1=nan", "NAME=NUMBER"),
        ("waveshare_relay", "relay1=1", "did you mean relay_1"),
        ("waveshare_relay", "relay_1=2", "0 or 1"),
        ("waveshare_ao_current", "output_1_ma=21", "0 to 20"),
        ("em530", "power_w=1", "no such output"),
    ],
)
def test_a_bad_setting_writes_nothing(cli, profile, setting, mention):
    with device_with({}) as device:
        status, _, err = cli("probe", profile, "--serial", device.path, "--set", setting)
    assert status == 2 and mention in err and not device.requests


@pytest.mark.parametrize(
    ("profile", "code", "warnings"), [("qdy30a", 1, 1), ("qdy30a", 17, 0), ("qdy30a_kpa", 1, 0)]
)
def test_a_unit_code_with_two_meanings_gives_a_warning_that_names_both_profiles(cli, profile, code, warnings):
    with device_with({2: code, 3: 1, 4: 100}) as device:
        status, _, err = cli("probe", profile, "--serial", device.path, "--json")
    assert (status, err.count("qdy30a reads cm"), err.count("qdy30a_kpa")) == (0, warnings, warnings)
