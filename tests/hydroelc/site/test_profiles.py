from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.host.devices import Value
from hydroelc.site.device_tables import DeviceTables, MeterTable
from hydroelc.site.profiles import Profile, ValueTable, load_meters, load_profile
from plant_model.errors import InputError
from plant_model.section import validate

VERSION_1 = Path(__file__).with_name("profile_v1.toml")
METER = {"name": "a", "profile": "sdm630", "serial": "/no/such/tty"}


def meters(*tables, folder=Path("."), stage=None):
    return load_meters(
        validate(DeviceTables, {"meter": tables}, "site.toml"), folder / "site.toml", 1e4, [stage]
    )


def test_a_version_1_profile_opens():
    device = load_profile(VERSION_1)
    assert device.requests == [(3, 0, 3), (3, 3, 2), (3, 10, 1), (4, 0, 1)]
    assert device.values["flow_m3s"].decode({0: 0, 1: 0x4120}) == 0.01
    assert device.values["temperature_c"].decode({2: 0xFFF6}) == -1
    assert device.values["temperature_c"].decode({2: 0x8000}) is None
    assert (device.baud, device.parity, device.refresh_s) == (19200, "even", 2)


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ("format = 2\nvalues.a = { address = 0 }", "this release reads 1"),
        ("values.a = { adress = 0 }", "did you mean address"),
        ("values.a = { address = 70000 }", "values.a.address"),
        ('values.a = { address = 65535, type = "int32" }', "last address"),
        ('values.a = { address = 0, type = "double" }', "float32"),
        ("values.a = { address = 0, scale = 0 }", "scale"),
        ("values.a = { address = 0, unit_address = 1 }", "together"),
        ("values.error = { address = 0 }", "cannot name"),
        ('values.a = { address = 0 }\nsums.b = ["c"]', "sums.b"),
        ("", "values is missing"),
    ],
)
def test_a_bad_profile_is_explained(tmp_path, text, mention):
    path = tmp_path / "bad.toml"
    path.write_text(f"function = 3\n{text}\n")
    with pytest.raises(InputError, match=f"bad.toml.*{mention}"):
        load_profile(path)


@given(st.sampled_from(["uint16", "int16", "uint32", "int32", "float32"]), *[st.integers(0, 65535)] * 2)
def test_any_registers_decode_to_a_finite_number_or_nothing(type, first, second):
    value = Value(3, 0, type).decode({0: first, 1: second})
    assert value == Value(3, 0, type, "low_first").decode({0: second, 1: first}) or "16" in type
    assert value is None or abs(value) < 3.5e38


def test_every_key_is_in_the_manual():
    manual = (Path(__file__).parents[3] / "docs/reference/profiles.md").read_text()
    for model in (Profile, ValueTable, MeterTable):
        for key, field in model.model_fields.items():
            assert field.description
            assert model is MeterTable or f"`{key}`" in manual


def test_a_meter_finds_its_profile_beside_the_site_file_and_gives_its_refresh_time():
    (meter,) = meters(METER | {"profile": VERSION_1.name, "baud": 4800}, folder=VERSION_1.parent)
    assert (meter.device.refresh_s, meter.device.baud, meter.device.parity) == (2, 4800, "even")


@pytest.mark.parametrize(
    ("tables", "mention"),
    [
        ([METER | {"host": "127.0.0.1"}], "either serial"),
        ([METER | {"serial": None, "host": "127.0.0.1:502"}], "as port"),
        ([METER | {"profile": "sdm999"}], r"meter\[1\].*sdm630"),
        ([METER | {"serial": "/no/such/../stage"}], "delay the control loop"),
        ([METER, METER], "two meters are named a"),
        ([METER, METER | {"name": "b"}], "its own unit"),
        ([METER, METER | {"name": "b", "unit": 2, "profile": "sdm120"}], "same baud"),
    ],
)
def test_a_bad_meter_is_explained(tables, mention):
    with pytest.raises(InputError, match=f"site.toml.*{mention}"):
        meters(*tables, stage="/no/stage")
