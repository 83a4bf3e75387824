"""A plant together with what the site file says about its controller."""

import difflib
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from firmware_py.core.protection import TABLE
from firmware_py.host.modbus.line import Line
from hil.setup.stage_table import Parity, StageTable, StopBits
from plant_model.description import Plant
from plant_model.section import Section, none_as

# What a limit may be set to, by the quantity watched. The rest are conditions and take only a delay.
LIMIT_RANGES = {
    "frequency": (1.03, 2.5),
    "supply_frequency": (1.03, 1.3),
    "supply_low_frequency": (0.5, 0.98),
    "voltage": (1.05, 2.0),
    "supply_voltage": (1.05, 1.5),
    "supply_low_voltage": (0.4, 0.95),
    "supply_mean_voltage": (0.1, 0.8),
    "frequency_error": (0.015, 0.3),
    "voltage_error": (0.03, 0.4),
    "unbalance": (0.02, 0.6),
    "volts_per_hertz": (1.05, 2.0),
    "weakest_phase": (0.1, 0.9),
    "current": (0.3, 3.0),
    "supply_current": (1.0, 10.0),
    "banks_stuck": (0.0, 0.99),
    "tank_c": (30.0, 200.0),
}


class Control(Section):
    """The `[control]` table: gains, water saving, and how the plant starts and retries."""

    gain: float | None = Field(
        None,
        ge=0.1,
        le=200,
        description="proportional gain (Kp), per unit. A higher value reacts faster but can oscillate. "
        "By default calculated from the inertia",
    )
    reset_s: float | None = Field(
        None, ge=0.02, le=60, description="integral time (Ti) in seconds; by default calculated"
    )
    voltage_weight: float | None = Field(
        None, ge=0, le=1, description="with no AVR: 0 holds the frequency and 1 the voltage; by default 0.25"
    )
    governor_gain: float | None = Field(
        None, ge=0, le=50, description="the governor's proportional gain, per unit; by default calculated"
    )
    governor_reset_s: float | None = Field(
        None, ge=0.5, le=600, description="the governor's integral time in seconds; by default calculated"
    )
    save_water: bool | None = Field(
        None,
        description="give only as much water as the load needs; by default only if the ballast is too small",
    )
    reserve_pu: float = Field(
        0.2, ge=0.03, le=1, description="ballast kept in use while saving water, per unit"
    )
    auto_start: bool = Field(
        True, description="start by itself at power-up, unless stopped or tripped before"
    )
    retries: Annotated[int | None, none_as("unlimited")] = Field(
        None,
        ge=0,
        le=10,
        description='reconnections before a harmless trip latches, or "unlimited", the default',
    )
    strict_limits: bool = Field(
        False, description="true allows no brown-out, no inverse-time current and no wider frequency band"
    )


class LinkTable(Section):
    """The `[link]` table: the Modbus line to the power stage."""

    baud: int = Field(115_200, ge=1200, le=2_000_000, description="baud rate of the line to the power stage")
    parity: Parity = Field("none", description="none, even or odd; the Modbus standard's default is even")
    stop_bits: StopBits = Field(1, description="1 or 2; without parity the Modbus standard asks for 2")
    unit: int = Field(1, ge=1, le=247, description="the power stage's Modbus address")
    stage_feed_forward: bool = Field(
        True, description="the power stage answers load steps between a Pi's writes; false if yours cannot"
    )

    @property
    def line(self) -> Line:
        return Line(self.baud, self.parity, self.stop_bits)


class Limit(Section):
    """One `[protection.CAUSE]` table: a changed limit or delay."""

    limit: float | None = Field(None, description="the trip limit, per unit, or in degrees C for the tank")
    delay_s: float | None = Field(None, ge=0, le=600, description="the trip delay, in seconds")


class Installation(Plant):
    """A plant with its controller's settings, link and protection limits."""

    control: Control = Control()
    link: LinkTable = LinkTable()
    stage: StageTable | None = Field(
        None, description="bought Modbus devices in place of a board; see docs/install/devices.md"
    )
    protection: dict[str, Limit] = Field(
        {}, description="a table for each cause whose limit or delay is changed"
    )

    @field_validator("protection")
    @classmethod
    def _known_causes(cls, given: dict[str, Limit]) -> dict[str, Limit]:
        watches = {rule.cause: rule.watches for rule in TABLE}
        for cause, setting in given.items():
            if cause not in watches:
                nearest = difflib.get_close_matches(cause.lower(), watches, n=1, cutoff=0)[0]
                raise ValueError(f"unknown cause {cause[:60]}; did you mean {nearest}?")
            if setting.limit is None:
                continue
            if watches[cause] not in LIMIT_RANGES:
                raise ValueError(f"{cause} has no limit, only delay_s")
            low, high = LIMIT_RANGES[watches[cause]]
            if not low <= setting.limit <= high:
                unit = "degrees C" if watches[cause] == "tank_c" else "per unit"
                raise ValueError(f"{cause}.limit = {setting.limit:g} should be {low:g} to {high:g} ({unit})")
        return given

    @model_validator(mode="after")
    def _valve_can_save_water(self) -> Self:
        if self.control.save_water and self.turbine.actuator != "modulating":
            raise ValueError('control.save_water needs turbine.actuator = "modulating"')
        return self

    @property
    def default_link(self) -> str:
        """A proof counts only on what the site will have."""
        return "devices" if self.stage else "direct"

    @model_validator(mode="after")
    def _balance_is_free(self) -> Self:
        if self.control.voltage_weight is not None and not self.generator.unregulated:
            raise ValueError("control.voltage_weight applies only to an alternator with no AVR; remove it")
        return self

    def changed(self, table: str, **keys: Any) -> Self:
        """A copy with some keys of one table changed, unchecked."""
        return self.model_copy(update={table: getattr(self, table).model_copy(update=keys)})
