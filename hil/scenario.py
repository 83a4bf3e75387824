"""The scenario file: what happens to the plant, and what is asked of the supply."""

from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hil.faults import FAULTS, REPAIR_ALL, SELECTORS, FaultHistory, Span, wrong_place, wrong_selectors
from hil.setup.installation import Installation
from hil.setup.wiring import table_of
from plant_model.errors import InputError
from plant_model.parts import MAX_BANKS, MAX_FEEDERS
from plant_model.section import Section

MAX_EVENTS = 10_000
MAX_STEPPED_S = 90_000  # a day and a bit; its trace takes 1.2 GB
MAX_SKIPPED_S = 31 * 86_400
_MOST_LOAD_PU = 10.0
_BARE_PICO_NOISE_COUNTS = 1.4  # a bare Pico measures 1.0 to 1.4, before any wiring
_MOST_PULSE_CYCLES = 3000
_Cycles = Annotated[int, Field(ge=1, le=_MOST_PULSE_CYCLES)]
_Share = Annotated[float, Field(ge=0, le=1000)]

if TYPE_CHECKING:
    FaultName = str
else:
    FaultName = Literal[(*FAULTS, REPAIR_ALL)]


class Conditions(Section):
    """What the start of a run, or an event, may set."""

    load_pu: float | None = Field(
        None, ge=0, le=_MOST_LOAD_PU, description="consumers at rated voltage, as a fraction of design output"
    )
    load_kw: float | None = Field(None, ge=0, description="or that load in kW")
    power_factor: float | None = Field(
        None, ge=0.2, le=1, description="power factor of that load, without its electronics"
    )
    leading: bool | None = Field(None, description="true if that power factor leads; by default it lags")
    electronic_share: float | None = Field(
        None,
        ge=0,
        le=1,
        description="share of that load behind capacitor-input rectifiers, at constant power",
    )
    half_wave_share: float | None = Field(
        None, ge=0, le=0.5, description="share of the rest behind one diode, which draws direct current"
    )
    pulse_kw: float | None = Field(
        None,
        ge=0,
        description="a load on top of the rest that takes whole cycles, such as a hob; kW while on",
    )
    pulse_cycles: tuple[_Cycles, _Cycles] | None = Field(
        None, description="its cycles on and its cycles off, such as [1, 3]"
    )
    phase_shares: tuple[_Share, ...] | None = Field(
        None,
        min_length=2,
        max_length=3,
        description="how that load falls on the three phases, such as [2, 1, 1], or on two legs",
    )
    motor_kw: float | None = Field(
        None,
        ge=0,
        description="all motors' shaft rating; a rise is started direct on line, on the last feeder",
    )
    motor_pu: float | None = Field(
        None, ge=0, le=2, description="or as a fraction of the generator's kW rating"
    )
    river_flow_m3s: float | None = Field(
        None, ge=0, le=1e5, description="river flow at the intake; by default more than enough"
    )
    opening: float | None = Field(
        None,
        ge=0,
        le=1.2,
        description="a hand valve's position, 1 for design flow; it multiplies the governor's opening",
    )

    @model_validator(mode="after")
    def _one_unit_each(self) -> Self:
        for name in ("load", "motor"):
            if getattr(self, f"{name}_pu") is not None and getattr(self, f"{name}_kw") is not None:
                raise ValueError(f"give {name}_pu or {name}_kw, not both")
        if self.phase_shares is not None and sum(self.phase_shares) == 0:
            raise ValueError("phase_shares cannot all be zero")
        return self

    def load_w(self, site: Installation) -> float | None:
        if self.load_pu is not None:
            return self.load_pu * site.design_power_w
        return None if self.load_kw is None else 1000 * self.load_kw

    def motor_w(self, site: Installation) -> float | None:
        if self.motor_pu is not None:
            return self.motor_pu * site.generator.rating_w
        return None if self.motor_kw is None else 1000 * self.motor_kw


class ScenarioEvent(Conditions):
    """One `[[event]]`: a change of load or water, a fault or a command, at a given time."""

    at_s: float = Field(ge=0, description="when, in seconds")
    over_s: float = Field(
        0.0,
        ge=0,
        le=3600,
        description="seconds that the change of opening takes; by default as slow as the valve's stroke",
    )
    fault: FaultName | None = Field(None, description="a fault to inject; none repairs them all")
    for_s: float | None = Field(
        None, gt=0, le=MAX_SKIPPED_S, description="seconds after which that fault clears by itself"
    )
    phase: int | None = Field(None, ge=1, le=3, description="the fault's phase, counted from 1")
    feeder: int | None = Field(None, ge=1, le=MAX_FEEDERS, description="its feeder, counted from 1")
    bank: int | None = Field(None, ge=1, le=MAX_BANKS, description="its ballast bank, counted from 1")
    ct: Literal["consumers", "generator"] | None = Field(
        None, description="its current transformers: consumers or generator"
    )
    part: str | None = Field(
        None, max_length=40, description="its part of the panel, such as K31, or its sensor, such as tank"
    )
    command: Literal["start", "stop", "reset"] | None = Field(None, description="start, stop or reset")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.model_dump(exclude={"at_s", "over_s"}, exclude_none=True):
            raise ValueError("changes nothing; add load_pu, a fault or another key")
        if self.over_s and self.opening is None:
            raise ValueError("over_s is the time for a change of opening; add opening or remove it")
        return self

    @model_validator(mode="after")
    def _fault_takes_its_keys(self) -> Self:
        keys = list(self.model_dump(include={"for_s", *SELECTORS}, exclude_none=True))
        if self.fault is None and keys:
            raise ValueError(f"{keys[0]} belongs to a fault; add fault or remove it")
        if self.fault == REPAIR_ALL and keys:
            raise ValueError(f"fault = none repairs all faults at once; remove {keys[0]}")
        if self.fault in FAULTS and (why := wrong_selectors(self.fault, self.where)):
            raise ValueError(why)
        return self

    @property
    def where(self) -> dict[str, Any]:
        """The selectors that it gives."""
        return {key: getattr(self, key) for key in SELECTORS if getattr(self, key) is not None}


class LoadProfile(Section):
    """A load for each hour from midnight, repeated every day."""

    hourly_pu: list[Annotated[float, Field(ge=0, le=_MOST_LOAD_PU)]] | None = Field(
        None, min_length=24, max_length=24, description="24 loads, as fractions of design output"
    )
    hourly_kw: list[Annotated[float, Field(ge=0)]] | None = Field(
        None, min_length=24, max_length=24, description="or 24 loads in kW"
    )
    file: str | None = Field(None, description="or a table of hour and load_kw, beside the scenario file")
    stage_pu: float = Field(0.15, ge=0.01, le=_MOST_LOAD_PU, description="the most load switched at once")
    stage_s: float = Field(10.0, ge=0.1, le=300, description="seconds between stages")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.hourly_pu, self.hourly_kw, self.file].count(None) != 2:
            raise ValueError("give one of hourly_pu, hourly_kw and file")
        return self

    def loads_pu(self, site: Installation) -> list[float]:
        if self.hourly_pu is not None:
            return self.hourly_pu
        return [1000 * load_kw / site.design_power_w for load_kw in self.hourly_kw or ()]

    def events(self, site: Installation, duration_s: float) -> list[ScenarioEvent]:
        loads = self.loads_pu(site)
        events = []
        for hour in range(1, ceil(duration_s / 3600)):
            before = loads[(hour - 1) % 24]
            after = loads[hour % 24]
            stages = min(ceil(abs(after - before) / self.stage_pu - 1e-9), int(3600 / self.stage_s))
            for stage in range(stages):
                load_pu = max(before + (after - before) * (stage + 1) / stages, 0.0)
                events.append(ScenarioEvent(at_s=3600 * hour + stage * self.stage_s, load_pu=load_pu))
        return [event for event in events if event.at_s < duration_s]


class Errors(Section):
    """How the plant on the bench differs from the site file that the controller is set from."""

    inertia: float = Field(1.0, ge=0.2, le=5, description="true inertia over the site file's")
    delay_half_cycles: int = Field(0, ge=0, le=20, description="extra delay of the measurements")
    noise: float = Field(1.0, ge=0, le=20, description="sensor noise over the usual")
    adc_noise_counts: float | None = Field(
        None,
        ge=0,
        le=100,
        description="rms noise on every input of a board's converter, a dead one too; by default noise times "
        f"a bare Pico's {_BARE_PICO_NOISE_COUNTS:g}",
    )

    @property
    def converter_noise_counts(self) -> float:
        given = self.adc_noise_counts
        return _BARE_PICO_NOISE_COUNTS * self.noise if given is None else given


class Scenario(Conditions):
    """A scenario file: the starting conditions, the events, and the grade that is required."""

    format: Literal[1] = Field(1, description="version of the scenario file's format; this release reads 1")
    duration_s: float = Field(ge=0.05, le=MAX_SKIPPED_S, description="length of the run, in seconds")
    event: list[ScenarioEvent] = Field([], max_length=MAX_EVENTS, description="changes, each at its time")
    profile: LoadProfile | None = None
    start: Literal["settled", "standstill"] = Field("settled", description="settled, or standstill")
    grade: Literal["g3", "g2", "g1", "en50160", "no_trip", "safe"] | None = Field(
        None,
        description="what must be met to pass: G3, G2, G1 or EN50160; no_trip for the safety rules and no "
        "trip without a fault; safe for the safety rules alone",
    )
    save_water: bool | None = Field(None, description="overrides the site's setting")
    without_sensors: tuple[Literal["opening", "level", "tank"], ...] = Field(
        (), description="run as if these of the site's board.sensors were not fitted: opening, level, tank"
    )
    ballast_kw: float | None = Field(
        None, ge=0, description="open loop: a fixed ballast at rated voltage, in kW"
    )
    hold_speed_rpm: float | None = Field(
        None, ge=1, description="open loop: hold the generator at this speed, with no ballast but ballast_kw"
    )
    skip_ahead: bool = Field(
        False, description="jump over the time in which plant and controller are settled"
    )
    until_settled: bool = Field(False, description="continue, up to 5 minutes, until supplying or at rest")
    seed: int = Field(0, ge=0, le=2**63 - 1, description="random seed of the sensors' noise")
    errors: Errors = Errors()

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.duration_s > MAX_STEPPED_S and not self.skip_ahead:
            raise ValueError(
                f"duration_s is over the limit of {MAX_STEPPED_S} s; shorten it or set skip_ahead"
            )
        for number, event in enumerate(self.event, 1):
            if event.at_s >= self.duration_s:
                raise ValueError(
                    f"event[{number}].at_s = {event.at_s:g} is not before duration_s = {self.duration_s:g}"
                )
        changes: list[Conditions] = [self, *sorted(self.event, key=lambda event: event.at_s)]
        for change in changes:
            if change.pulse_cycles:
                break
            if change.pulse_kw:
                raise ValueError("pulse_kw needs a pattern; add pulse_cycles = [on, off], such as [1, 3]")
        if self.profile and (self.load_pu is not None or self.load_kw is not None):
            raise ValueError("the profile sets the first load; remove load_pu or load_kw")
        return self

    @property
    def open_loop(self) -> bool:
        return self.ballast_kw is not None or self.hold_speed_rpm is not None

    @property
    def faults(self) -> list[str]:
        return [event.fault for event in self.event if event.fault in FAULTS]

    def fault_spans(self, site: Installation) -> list[Span]:
        """Each fault with its place and the time for which it stands, in the order in which they come."""
        history = FaultHistory(site)
        for event in sorted(self.event, key=lambda event: event.at_s):
            if event.fault:
                history.inject(event.fault, event.at_s, event.where, event.for_s)
        return history.spans

    @property
    def required(self) -> str:
        """G2, unless the scenario itself takes the supply away or is a day's service."""
        if self.grade:
            return "safe" if self.grade == "no_trip" else self.grade
        if (
            self.faults
            or self.open_loop
            or self.start == "standstill"
            or any(each.command or 0 in (each.opening, each.river_flow_m3s) for each in self.event)
        ):
            return "safe"
        return "en50160" if self.profile else "g2"

    def site_as_run(self, site: Installation) -> Installation:
        """The site, with what this scenario overrides."""
        if self.save_water is not None:
            site = site.changed("control", save_water=self.save_water)
        if self.without_sensors:
            board = table_of(site)
            fitted = [name for name in board.sensors if name not in self.without_sensors]
            site = site.model_copy(update={"board": board.model_copy(update={"sensors": fitted})})
        return site

    def first_load_w(self, site: Installation) -> float:
        return (
            self.profile.loads_pu(site)[0] * site.design_power_w if self.profile else self.load_w(site) or 0.0
        )

    def timeline(self, site: Installation) -> list[ScenarioEvent]:
        events = self.event + (self.profile.events(site, self.duration_s) if self.profile else [])
        return sorted(events, key=lambda event: event.at_s)

    def check_against(self, site: Installation, source: str | Path) -> None:
        """Raise `InputError` for what cannot happen at this site."""
        design_kw = site.design_power_w / 1000
        places: list[tuple[str, Any]] = [
            ("", self),
            *((f"event[{n}].", each) for n, each in enumerate(self.event, 1)),
        ]
        for prefix, table in places:
            for key, most_pu in (("load_kw", _MOST_LOAD_PU), ("pulse_kw", _MOST_LOAD_PU), ("motor_kw", 2)):
                if (getattr(table, key) or 0) > most_pu * design_kw:
                    raise InputError(
                        f"{source}: {prefix}{key} = {getattr(table, key):g} does not fit a plant of "
                        f"{design_kw:.3g} kW; check its unit"
                    )
            if getattr(table, "fault", None) in FAULTS and (
                why := wrong_place(table.fault, table.where, site)
            ):
                raise InputError(f"{source}: {prefix}{why}")
            if table.phase_shares and len(table.phase_shares) != (legs := site.generator.legs):
                fix = (
                    "three phases or split phase; remove it" if legs == 1 else f"{legs} numbers at this site"
                )
                raise InputError(f"{source}: {prefix}phase_shares needs {fix}")
        for wrong, message in (
            (
                self.profile and max(self.profile.loads_pu(site)) > _MOST_LOAD_PU,
                f"the profile does not fit a plant of {design_kw:.3g} kW; check its unit",
            ),
            (
                (self.ballast_kw or 0) > site.ballast.rating_kw,
                f"ballast_kw is more than the site's ballast of {site.ballast.rating_kw:g} kW",
            ),
            (
                (self.hold_speed_rpm or 0) > 3 * site.generator.speed_rpm,
                f"hold_speed_rpm is over three times the generator's {site.generator.speed_rpm:g} rpm",
            ),
            (
                self.save_water and site.turbine.actuator != "modulating",
                'save_water needs a site with turbine.actuator = "modulating"',
            ),
        ):
            if wrong:
                raise InputError(f"{source}: {message}")
