"""Makes the loop's plan from a site's `[stage]` and its profiles. Needs no numpy."""

import os
from collections.abc import Mapping
from dataclasses import replace

from firmware_py.host.devices import Device
from firmware_py.host.modbus.line import Line, Place
from firmware_py.host.modbus.master import READ_COILS
from firmware_py.host.stage.plan import CURRENTS, FREQUENCY, POWER, VOLTAGES, Bus, Node, Signal, StagePlan
from hil.setup.installation import Installation
from hil.setup.stage_table import SENSORS, BusTable, StageTable, nearest
from plant_model.errors import InputError

_SPANS_BY_UNIT = {"_ma": (4.0, 20.0), "_v": (0.0, 10.0)}
_CELSIUS_SPAN = (0.0, 100.0)
_RELAYS = ("feeder", "capacitor", "excitation", "trip", "dead_man")
_ANALOGUE = ("ballast", "opening", "level", "tank", "battery")
_NO_STAGE = (
    "the devices link needs a [stage] table in the site file, which maps signals to devices; "
    "the shipped site nyamusenyi_devices has one"
)


def _table(site: Installation) -> StageTable:
    if site.stage is None:
        raise InputError(_NO_STAGE)
    return site.stage


def _check_against_plant(site: Installation, stage: StageTable) -> None:
    turbine, generator = site.turbine, site.generator
    if site.ballast.drive == "stepped":
        raise InputError('stage.ballast drives power regulators, so ballast.drive cannot be "stepped"')
    steps = generator.capacitor_steps if generator.type == "induction" else 0
    for key, count, each, setting in (
        ("ballast", len(site.ballast.bank_list), "bank", "ballast.banks"),
        ("feeders", len(site.feeder), "feeder", "the [[feeder]] tables"),
        ("capacitors", steps, "capacitor step", "generator.capacitor_steps"),
    ):
        if (given := len(getattr(stage, key))) != count:
            raise InputError(
                f"stage.{key} lists {given}, and needs {count}: one for each {each}; change it, or {setting}"
            )
    for key, fitted, setting in (
        ("valve", turbine.actuator != "none", "turbine.actuator"),
        ("deflector", turbine.deflector_time_s is not None, "turbine.deflector_time_s"),
    ):
        if fitted != (getattr(stage, key) is not None):
            state = "is missing, but the site has" if fitted else "is given, but the site has no"
            raise InputError(f"stage.{key} {state} {'one' if fitted else key}; change it, or {setting}")
    if generator.field_breaker and not stage.excitation:
        raise InputError(
            "stage.excitation is missing; give the field breaker's relay, or remove generator.field_breaker"
        )
    if stage.opening and turbine.actuator == "none":
        raise InputError("stage.opening is given, but the site has no valve; change it, or turbine.actuator")


def _profile(stage: StageTable, name: str) -> Device:
    try:
        return stage.profile(name)
    except InputError as error:
        raise InputError(f"stage.device.{name}: {error}") from error


def _check_meter(key: str, name: str, device: Device, needed: tuple[str, ...]) -> None:
    if lacking := [value for value in needed if value not in device.names]:
        raise InputError(f"stage.{key}: the profile of {name} lacks {', '.join(lacking)}; use another meter")


def _span(stage: StageTable, kind: str, text: str, device: Device) -> tuple[float, float]:
    name = text.partition(".")[2]
    usual = next((span for unit, span in _SPANS_BY_UNIT.items() if name.endswith(unit)), None)
    span = getattr(stage.span, kind) or (_CELSIUS_SPAN if kind == "tank" and name.endswith("_c") else usual)
    if span is None:
        raise InputError(f"stage.span.{kind} is missing; give what {text} reads at the signal's two ends")
    least, most = device.values[name].valid_range or (min(span), max(span))
    if kind not in SENSORS and not least <= min(span) < max(span) <= most:
        raise InputError(f"stage.span.{kind} is outside the {least:g} to {most:g} that {text} can give")
    return span


def _signal(site: Installation, key: str, text: str, nodes: Mapping[str, Node]) -> Signal:
    node, _, name = text.partition(".")
    device = nodes[node].device
    kind = key.rstrip("_0123456789")
    where = f"stage: {key} = {text[:90]}"
    if name not in device.values:
        raise InputError(f"{where}: its profile has no such value; {nearest(name, device.values)}")
    value = device.values[name]
    is_relay = value.function == READ_COILS
    if kind not in SENSORS and not value.writable:
        raise InputError(f"{where}: its profile does not mark it as writable")
    if kind in _RELAYS and not is_relay:
        raise InputError(f"{where}: should be a relay")
    modulated = kind == "valve" and site.turbine.actuator == "modulating"
    if is_relay and (kind in _ANALOGUE or modulated):
        raise InputError(f"{where}: should be analogue, not a relay")
    if kind == "dead_man" and value.timer_address is None:
        raise InputError(f"{where}: should be a timed relay, with a timer_address in its profile")
    return Signal(node, name) if is_relay else Signal(node, name, *_span(_table(site), kind, text, device))


def _bus(table: BusTable, devices: list[Device]) -> Bus:
    place = table.serial or (table.host and (table.host, table.port)) or None
    return Bus(place, Line(table.baud, table.parity, table.stop_bits), max(each.gap_s for each in devices))


def stage_plan(site: Installation) -> StagePlan:
    """Raises `InputError`."""
    stage = _table(site)
    _check_against_plant(site, stage)
    nodes = {
        name: Node(_profile(stage, name), stage.bus_of(name), table.unit, table.ratio)
        for name, table in stage.device.items()
    }
    phases = site.generator.legs
    needed = (FREQUENCY, POWER, *VOLTAGES[:phases], *CURRENTS[:phases])
    _check_meter("generator", stage.generator, nodes[stage.generator].device, needed)
    _check_meter("consumers", stage.consumers, nodes[stage.consumers].device, (POWER, *VOLTAGES[:phases]))
    signals = {key: _signal(site, key, text, nodes) for key, text in stage.signals()}
    timer_step_s = nodes[signals["dead_man"].node].device.timer_step_s
    buses = {
        name: _bus(table, devices)
        for name, table in stage.buses.items()
        if (devices := [node.device for node in nodes.values() if node.bus == name])
    }
    return StagePlan(
        buses=buses,
        nodes=nodes,
        generator=stage.generator,
        consumers=stage.consumers,
        outputs={key: each for key, each in signals.items() if key not in (*SENSORS, "dead_man")},
        sensors={key: each for key, each in signals.items() if key in SENSORS},
        dead_man=signals["dead_man"],
        dead_man_s=round(max(round(stage.dead_man_s / timer_step_s), 1) * timer_step_s, 6),
        fires_by_angle=stage.regulator_input == "angle" and site.ballast.drive == "phase_angle",
        regulator_s=stage.regulator_s,
        deflector_s=site.turbine.deflector_time_s or 0.0,
    )


def same_place(one: Place | None, other: Place | None) -> bool:
    if isinstance(one, str) and isinstance(other, str):
        return os.path.realpath(one) == os.path.realpath(other)
    return one == other


def placed(plan: StagePlan, only: Place | None, named: Mapping[str, Place]) -> StagePlan:
    """With the command line's places: one for the only bus, or some by name. Raises `InputError`."""
    if only and len(plan.buses) > 1:
        raise InputError(f"this site has the buses {', '.join(plan.buses)}; name each with --bus NAME=DEV")
    for name in named:
        if name not in plan.buses:
            raise InputError(f"--bus {name[:60]}: the site has no such bus; {nearest(name, plan.buses)}")
    buses = {
        name: replace(bus, place=named.get(name) or only or bus.place) for name, bus in plan.buses.items()
    }
    for name, bus in buses.items():
        if bus.place is None:
            flag = f"--bus {name}=DEV" if len(buses) > 1 else "--serial DEV or --tcp HOST:PORT"
            raise InputError(f"the bus {name} has no serial device; give stage.bus.{name}.serial, or {flag}")
        first = next(other for other in buses if same_place(buses[other].place, bus.place))
        if first != name and (isinstance(bus.place, str) or bus.place[1]):
            raise InputError(f"the buses {first} and {name} are on the same device; make them one bus")
    return replace(plan, buses=buses)
