"""Profile files, which describe a Modbus device, and the meters that a site file makes of them."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from firmware_py.core.modbus import READ_INPUT
from firmware_py.host.devices import Device, Value, registers_in
from firmware_py.host.meters import Meter
from firmware_py.host.modbus.line import Place
from firmware_py.host.modbus.master import READ_COILS
from hil.setup.stage_plan import same_place
from hil.setup.stage_table import Baud, Parity, StopBits
from hydroelc import shipped
from hydroelc.site.device_tables import SENSORS, DeviceTables, MeterTable
from hydroelc.text_files import load_toml
from plant_model.errors import InputError
from plant_model.section import Section

Address = Annotated[int, Field(ge=0, le=0xFFFF)]
Function = Literal[1, 3, 4]
WordOrder = Literal["high_first", "low_first"]

_VALUE_NAME = re.compile(r"(?!(error|time)$)[a-z][a-z0-9_]{0,39}")
_INHERITED = ("function", "word_order", "invalid_top")
_LINE_SETTINGS = ("baud", "parity", "stop_bits")


class ValueTable(Section):
    """One value of a device profile: its address, type and scale."""

    address: Address = Field(description="its first register, counted from zero")
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = Field(
        "uint16", description="how it is coded"
    )
    scale: float = Field(1.0, description="what one count is worth, in the unit that the name ends with")
    function: Function | None = Field(None, description="its function, if not the profile's")
    word_order: WordOrder | None = Field(None, description="its word order, if not the profile's")
    invalid: tuple[float, ...] = Field((), description="raw values that mean no reading")
    invalid_top: int | None = Field(None, ge=0, le=256, description="as in the profile, for this value")
    valid_range: tuple[float, float] | None = Field(None, description="its least and most, after scaling")
    wraps_at: float | None = Field(None, gt=0, description="where a counter returns to zero, after scaling")
    decimals_address: Address | None = Field(None, description="a register that holds its decimal places")
    unit_address: Address | None = Field(None, description="a register that holds a code for its unit")
    unit_scales: dict[int, float] = Field({}, description="a further scale for each code of unit")
    unit_warnings: dict[int, Annotated[str, Field(min_length=1, max_length=400)]] = Field(
        {}, description="what to tell the user, for each code of unit that has two meanings"
    )
    resolution: float | None = Field(None, gt=0, description="its converter's step, if more than one count")
    writable: bool = Field(False, description="true for an output: a coil or a holding register")
    timer_address: Address | None = Field(
        None, description="a coil address at which function 5 closes this relay for a given time"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale should not be zero")
        if self.address + registers_in(self.type) > 0x10000:
            raise ValueError("runs past the last address, 65535")
        if self.valid_range and self.valid_range[0] >= self.valid_range[1]:
            raise ValueError("valid_range should be [least, most]")
        if (self.unit_address is None) == bool(self.unit_scales):
            raise ValueError("give unit_address and unit_scales together")
        if not set(self.unit_warnings) <= set(self.unit_scales):
            raise ValueError("each code in unit_warnings should also be in unit_scales")
        if self.writable and (self.decimals_address, self.unit_address) != (None, None):
            raise ValueError("is writable, so it needs a fixed scale")
        return self


class Profile(Section):
    """A device profile: the line settings, timing and values of one kind of Modbus device."""

    format: Literal[1] = Field(1, description="version of the profile's format; this release reads 1")
    function: Function = Field(description="1 for coils, 3 for holding registers, 4 for input registers")
    word_order: WordOrder = Field("high_first", description="which half of a 32-bit value comes first")
    invalid_top: int = Field(
        0, ge=0, le=256, description="how many of an integer type's highest values mean no reading"
    )
    baud: Baud = Field(9600, description="the baud rate")
    parity: Parity = Field("none", description="the parity")
    stop_bits: StopBits = Field(1, description="the stop bits")
    refresh_s: float = Field(1.0, ge=0.01, le=3600, description="how often the device has new values")
    gap_s: float = Field(0.05, ge=0, le=60, description="the least silence before a request")
    response_s: float = Field(1.0, ge=0.01, le=60, description="the longest it takes to begin a reply")
    reply_s: float | None = Field(None, ge=0, le=60, description="the usual time; by default response_s")
    write_singly: bool = Field(False, description="true if it has functions 5 and 6 but not 15 and 16")
    timer_step_s: float = Field(
        0.1, ge=0.001, le=60, description="what one count of a relay's timer is worth"
    )
    powered_above_v: float = Field(
        0.0, ge=0, le=1000, description="the least voltage on which a meter without its own supply works"
    )
    boot_s: float = Field(0.0, ge=0, le=60, description="how long such a meter then takes to answer")
    max_registers: int = Field(125, ge=1, le=125, description="the most registers in one request")
    read_across_gaps: bool = Field(False, description="whether a request may cover unlisted registers")
    values: dict[str, ValueTable] = Field(min_length=1, max_length=200, description="its values, by name")
    sums: dict[str, tuple[str, ...]] = Field({}, description="further values, each the sum of those listed")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in (*self.values, *self.sums):
            if not _VALUE_NAME.fullmatch(name):
                raise ValueError(
                    f"{name[:60]!r} cannot name a value; use up to 40 small letters, digits and _, "
                    "as in voltage_v, and neither error nor time"
                )
        for name, parts in self.sums.items():
            if name in self.values or not parts or not set(parts) <= set(self.values):
                raise ValueError(f"sums.{name} should have a name of its own, and list names from [values]")
        for name, value in self.values.items():
            function = value.function or self.function
            if value.writable and function == READ_INPUT:
                raise ValueError(f"values.{name} is an input register, which cannot be writable")
            if value.timer_address is not None and not (value.writable and function == READ_COILS):
                raise ValueError(f"values.{name} has a timer_address, so it should be a writable coil")
            if function == READ_COILS and value.type != "uint16":
                raise ValueError(f"values.{name} is a coil, which is 0 or 1; remove its type")
            if registers_in(value.type) > self.max_registers:
                raise ValueError(f"values.{name} takes two registers; raise max_registers")
        return self


def load_profile(name_or_path: str | Path, **line_settings: Any) -> Device:
    """Read a profile file, or a shipped profile by name. Raises `InputError`.

    `baud`, `parity` and `stop_bits` replace the profile's, unless they are None.
    """
    profile = load_toml(Profile, shipped.locate("profiles", name_or_path))
    inherited = {key: getattr(profile, key) for key in _INHERITED}
    values = {
        name: Value(**inherited | table.model_dump(exclude_none=True))
        for name, table in profile.values.items()
    }
    device = Device(values=values, **profile.model_dump(exclude={"format", "values", *_INHERITED}))
    return replace(device, **{key: value for key, value in line_settings.items() if value is not None})


@dataclass(frozen=True)
class ProfileFolder:
    """Reads the profiles that a site file names, each once: a file beside it, or else a shipped one."""

    folder: Path = field(compare=False)
    _read: dict[str, Device] = field(default_factory=dict, compare=False)

    def path(self, name: str) -> Path:
        beside = self.folder / name
        is_shipped = name.lower() in shipped.names("profiles") and not os.path.isfile(beside)
        return shipped.CONFIGS / "profiles" / f"{name.lower()}.toml" if is_shipped else beside

    def __call__(self, name: str) -> Device:
        if name not in self._read:
            self._read[name] = load_profile(self.path(name))
        return self._read[name]


def load_meters(
    site: DeviceTables, site_path: Path, rated_w: float, stage_links: Iterable[Place | None] = ()
) -> list[Meter]:
    """The site's meters with their profiles, none of them on the power stage's link. Raises `InputError`."""
    meters: list[Meter] = []
    taken = list(stage_links)
    for number, table in enumerate(site.meter, 1):
        try:
            meters.append(_joined(_meter(table, site_path.parent, rated_w), meters, taken))
        except InputError as error:
            raise InputError(f"{site_path}: meter[{number}]: {error}") from error
    return meters


def _sensor_value(table: MeterTable, device: Device) -> str:
    names = sorted(name for name in device.names if name.endswith(("_m", "_ma")))
    if not names:
        raise InputError(
            f"the profile {table.profile} has no value in metres or mA, so it gives no {table.measures}"
        )
    name = table.value or (names[0] if len(names) == 1 else None)
    if name not in names:
        raise InputError(f"value should be one of {', '.join(names)}")
    if name.endswith("_ma") != bool(table.range_m):
        raise InputError("give range_m, the metres of water at 20 mA, for a value in mA and for no other")
    return name


def _meter(table: MeterTable, folder: Path, rated_w: float) -> Meter:
    path = ProfileFolder(folder).path(table.profile)
    device = load_profile(path, **table.model_dump(include=set(_LINE_SETTINGS)))
    return Meter(
        device=device,
        value=_sensor_value(table, device) if table.measures in SENSORS else None,
        link=table.serial or (str(table.host), table.port),
        rated_w=rated_w,
        **table.model_dump(exclude={"profile", "serial", "host", "port", "value", *_LINE_SETTINGS}),
    )


def _joined(meter: Meter, others: list[Meter], stage_links: list[Place | None]) -> Meter:
    """The meter, with its link spelt as by the first meter on the same bus."""
    if any(same_place(meter.link, link) for link in stage_links):
        raise InputError("is on the power stage's link, and would delay the control loop; give it its own")
    for other in others:
        if not same_place(meter.link, other.link):
            continue
        is_another_input = meter.value and other.value and meter.value != other.value
        if meter.unit == other.unit and not is_another_input:
            raise InputError(f"has the link and the unit of {other.name}; give each its own unit")
        is_serial = isinstance(meter.link, str)
        for key in _LINE_SETTINGS:
            if is_serial and getattr(meter.device, key) != getattr(other.device, key):
                raise InputError(f"shares a bus with {other.name}, so both need the same {key}")
        meter = replace(meter, link=other.link)
    return meter
