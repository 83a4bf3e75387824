"""The ways in which each kind of part fails, and what each does to the plant on the bench.

A part that is fitted once for each phase fails on the first, from which the controller takes its frequency.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from hil.faults import lacks_for
from hil.setup.panel.description import describe_panel
from hydroelc.fmea.upkeep import why_not_modelled
from hydroelc.panel.earthing import has_own_fuse
from hydroelc.panel.parts import Part
from hydroelc.site import Site

Change = dict[str, Any]  # a scenario's event, without its time; it comes `after_s` later than the failure
Effect = tuple[Change, ...]
OPEN, SHORT, STUCK, REVERSED = "open", "short", "stuck", "reversed"
HIGH, LOW, INTERMITTENT, LEAK = "drifting high", "drifting low", "intermittent", "earth fault"
_PASSING_S = 2.0
_BREAKER_CLOSED: Effect = ({"command": "reset", "after_s": 3 * _PASSING_S},)
_OVERLOAD_PU, _BLOCKED_OPENING = 1.4, 0.6


class Mode(NamedTuple):
    """An `intermittent` one's effect comes and goes.

    `shows` is a breaker or fuse that is then seen open, and `leaks_after` the fuse of the branch that leaks.
    """

    name: str
    effect: Effect
    shows: str = ""
    leaks_after: str = ""

    @property
    def intermittent(self) -> bool:
        return self.name == INTERMITTENT

    @property
    def is_a_restart(self) -> bool:
        """Of the controller. It leaves nothing to repair, unlike a loose wire."""
        return any(change.get("fault") == "reboot" for change in self.effect)


def _fault(name: str, **where: Any) -> Effect:
    return ({"fault": name, **where},)


def _opens(name: str) -> Effect:
    return _fault("part_open", part=name)


def _closes(name: str) -> Effect:
    return _fault("part_closed", part=name)


def _breaks(effect: Effect, name: str = OPEN) -> list[Mode]:
    """Whatever can open can also be loose."""
    return [Mode(name, effect), Mode(INTERMITTENT, effect)]


def _switch(name: str) -> list[Mode]:
    """A contact, or a relay by its coil."""
    return [*_breaks(_opens(name)), Mode(STUCK, _closes(name))]


def _drifts(sensor: str, **where: Any) -> list[Mode]:
    return [
        Mode(HIGH, _fault("sensor_high", part=sensor, **where)),
        Mode(LOW, _fault("sensor_low", part=sensor, **where)),
    ]


def _number(role: str) -> int:
    return int(role.split("_")[1])


def _switched_by(role: str) -> str:
    """The contactor of a feeder, a bank or a capacitor step, or that of the excitation."""
    families = {"feeder": "K3", "bank": "K1", "capacitor": "K2"}
    return "K20" if role == "excitation" else f"{families[role.split('_')[0]]}{_number(role)}"


def _bank(name: str, part: Part) -> Effect:
    return _fault(name, bank=_number(part.role), phase=1)


def _interrupted(part: Part, site: Site) -> Effect:
    """The circuit in which a fuse, a cable or a capacitor lies."""
    if part.role.startswith("bank_"):
        return _bank("bank_open", part)
    fixed: dict[str, Effect] = {
        "voltage_sensing": _fault("sense_lost", phase=1),
        "generator": _fault("phase_lost") if site.generator.legs > 1 else _opens("W1"),
        "village": _opens("Q2"),
        "excitation": _opens("W29"),
        "capacitor_fixed": _opens("F20"),
        "capacitor_2c": _opens("F27"),
        "charger": _opens("G2") + _fault("battery_drained"),  # as it is some hours later
        "aux_supply": _opens("F5"),
        "battery": _fault("battery_flat"),
        "chain": _opens("F6"),
    }
    return fixed.get(part.role) or _opens(_switched_by(part.role))


def _fuse(part: Part, site: Site) -> list[Mode]:
    effect = _interrupted(part, site)
    return [Mode(OPEN, effect, shows=part.reference * (part.kind == "fuse")), Mode(INTERMITTENT, effect[:1])]


def _leak(part: Part, site: Site) -> Mode:
    fuses = describe_panel(site).breakers.values() if has_own_fuse(part) else ()
    fuse = next((each.reference for each in fuses if each.role == part.role), "")
    return Mode(LEAK, _fault("earth_leak"), leaks_after=fuse)


def _cable(part: Part, site: Site) -> list[Mode]:
    modes = [*_breaks(_interrupted(part, site)), _leak(part, site)]
    return modes + [Mode("open neutral", _fault("neutral_open"))] * (part.role == "generator")


def _breaker(part: Part, _: Site) -> list[Mode]:
    """One that is stuck does nothing until a second fault comes. A feeder's two devices are in series."""
    return [Mode(OPEN, _opens(part.reference.replace("Q3", "F3")), shows=part.reference), Mode(STUCK, ())]


def _relay(part: Part, _: Site) -> list[Mode]:
    """An interposing relay does just what its contactor does. That of a bank has a closed contact."""
    if not part.role.startswith(("feeder_", "capacitor_", "excitation", "bank_")):
        return _switch(part.reference)
    contactor = _switched_by(part.role)
    if part.role.startswith("bank_"):
        return [*_breaks(_closes(contactor)), Mode(STUCK, _opens(contactor))]
    return _switch(contactor)


def _button(part: Part, _: Site) -> list[Mode]:
    if part.role == "controller_button":
        return [Mode(OPEN, ()), Mode(SHORT, ({"command": "stop"},))]
    return _switch(part.reference)


def _capacitor(part: Part, site: Site) -> list[Mode]:
    """One that shorts blows its fuse, but a snubber lies across its switch."""
    if part.role.startswith("bank_"):
        return _across_a_switch(part, site)
    lost = _interrupted(part, site)
    worn = [Mode(LOW, _fault("capacitor_lost"))] * (part.role == "capacitor_fixed")
    return [Mode(OPEN, lost), Mode(SHORT, lost, shows=f"F{part.reference[1:]}"), *worn]


def _across_a_switch(part: Part, _: Site) -> list[Mode]:
    return [Mode(OPEN, ()), Mode(SHORT, _bank("bank_short", part))]


def _semiconductor(part: Part, _: Site) -> list[Mode]:
    if part.role.startswith("capacitor_"):
        return _switch(part.reference)
    half_wave = Mode("half wave", _bank("triac_half_wave", part))
    return [*_breaks(_bank("bank_open", part)), Mode(SHORT, _bank("bank_short", part)), half_wave]


def _power_regulator(part: Part, site: Site) -> list[Mode]:
    bank = _number(part.role)
    whole = [Mode("dead", _fault("bank_open", bank=bank)), Mode(STUCK, _fault("bank_short", bank=bank))]
    return _semiconductor(part, site) + whole


def _heater(part: Part, site: Site) -> list[Mode]:
    """One that shorts blows its fuse."""
    lost = _bank("bank_open", part)
    return [*_breaks(lost), Mode(SHORT, lost, shows=f"F{part.reference[1:]}"), _leak(part, site)]


def _ct_of(part: Part) -> str:
    return "generator" if part.role == "generator_current" else "consumers"


def _current_transformer(part: Part, _: Site) -> list[Mode]:
    if part.role.startswith("bank_"):  # its current is rectified, so it has no direction
        return _breaks(_fault("sensor_dead", part=f"bank_{_number(part.role)}", phase=1))
    ct = _ct_of(part)
    return [
        *_breaks(_fault("ct_open", ct=ct, phase=1)),
        Mode(REVERSED, _fault("ct_reversed", ct=ct, phase=1)),
        Mode("swapped", _fault("ct_swapped", ct=ct)),
        Mode("wrong ratio", _fault("ct_ratio", ct=ct)),
    ]


def _resistor(part: Part, _: Site) -> list[Mode]:
    """A burden is two resistors in parallel, so it reads high when one opens."""
    if part.role == "voltage_sensing":
        is_burden = part.reference.startswith("A1-R11")
        return [
            *_breaks(_fault("sense_lost", phase=1), SHORT if is_burden else OPEN),
            *_drifts("voltage", phase=1),
        ]
    if part.role.startswith("bank_"):
        sensor = f"bank_{_number(part.role)}"
        return [Mode(SHORT, _fault("sensor_dead", part=sensor)), *_drifts(sensor)]
    where = {"ct": _ct_of(part), "phase": 1}
    return [Mode(SHORT, _fault("ct_open", **where)), Mode(OPEN, _fault("ct_ratio", **where))]


def _voltage_transformer(_: Part, __: Site) -> list[Mode]:
    """Reversed, it turns its phase's power round."""
    reverses_power = _fault("ct_reversed", ct="consumers", phase=1)
    return [*_breaks(_fault("sense_lost", phase=1)), Mode(REVERSED, reverses_power)]


def _transmitter(part: Part, _: Site) -> list[Mode]:
    stuck = Mode(STUCK, _fault("sensor_stuck", part=part.role))
    return [*_breaks(_fault("sensor_dead", part=part.role)), stuck, *_drifts(part.role)]


def _trip_relay(part: Part, _: Site) -> list[Mode]:
    if part.role == "monitoring":
        second = [
            Mode("second contact open", _opens("B3 second")),
            Mode("second contact short", _closes("B3 second")),
        ]
        return _switch("B3 first") + second
    return _switch(part.reference)


def _actuator(part: Part, _: Site) -> list[Mode]:
    modes = _breaks(_opens(part.reference))
    if part.role == "deflector":
        return [*modes, Mode(STUCK, _fault("deflector_stuck"))]
    return [*modes, Mode(STUCK, _fault("valve_stuck")), Mode("runs open", _fault("valve_runs_open"))]


def _signal_source(part: Part, _: Site) -> list[Mode]:
    return _switch("N2 chain") if part.role == "chain" else _breaks(_opens(part.reference))


def _generator(_: Part, site: Site) -> list[Mode]:
    modes = [Mode("winding open", _fault("phase_lost")), Mode(LEAK, _fault("earth_leak"))]
    modes += _breaks(_fault("avr_low"), "field open")
    return [*modes, Mode("magnetism lost", _fault("magnetism_lost"))]


def _board(_: Part, __: Site) -> list[Mode]:
    return [
        Mode("dead", _opens("A1")),
        Mode(INTERMITTENT, _fault("reboot")),
        Mode("converter stuck", _fault("sense_frozen")),
        Mode("noisy", _fault("sense_noisy")),
        Mode("comparator dead", _fault("crossing_lost")),
        Mode("gates swapped", _fault("gates_swapped")),
        Mode("chain input open", _opens("A1 chain")),
        Mode("chain input short", _closes("A1 chain")),
    ]


def _computer(_: Part, __: Site) -> list[Mode]:
    return [Mode("dead", _fault("pi_killed")), Mode("restarts", _fault("reboot"))]


def _meter(part: Part, _: Site) -> list[Mode]:
    frozen = "sense_frozen" if part.role == "generator_meter" else "consumer_meter_frozen"
    drifts = _drifts("voltage") if part.role == "generator_meter" else []
    return [*_breaks(_opens(part.reference), "silent"), Mode(STUCK, _fault(frozen)), *drifts]


def _module(part: Part, site: Site) -> list[Mode]:
    """As a whole, and each of its channels. One that serves a contactor or a sensor fails as that does."""
    modes = _breaks(_opens(part.reference), "silent")
    for signal in part.role.split():
        modes += [mode._replace(name=f"{signal} {mode.name}") for mode in _channel(part, signal, site)]
    return modes


def _channel(part: Part, signal: str, site: Site) -> list[Mode]:
    assert site.stage
    if signal.startswith("ballast_"):
        bank = _number(signal)
        return [Mode(OPEN, _fault("bank_open", bank=bank)), Mode(STUCK, _fault("bank_short", bank=bank))]
    if signal in ("opening", "level", "tank", "battery"):
        return [
            Mode(OPEN, _fault("sensor_dead", part=signal)),
            Mode(STUCK, _fault("sensor_stuck", part=signal)),
        ]
    if signal == "valve" and site.turbine.actuator == "modulating":
        return [Mode(OPEN, _opens("Y1")), Mode(STUCK, _fault("valve_runs_open"))]
    if signal == "chain":
        name = "N2 chain"
    elif signal.startswith(("feeder_", "capacitor_", "excitation")):
        name = _switched_by(signal)
    else:
        name = f"{part.reference} {getattr(site.stage, signal).partition('.')[2]}"
    return [Mode(OPEN, _opens(name)), Mode(STUCK, _closes(name))]


def _line(part: Part) -> list[Mode]:
    feeder = _number(part.role)
    return [
        *_breaks(_opens(f"F3{feeder}")),
        Mode(SHORT, _fault("feeder_short", feeder=feeder)),
        Mode("short on one phase", _fault("feeder_short", feeder=feeder, phase=1)),
        Mode("passing short", _fault("feeder_short", feeder=feeder, for_s=_PASSING_S) + _BREAKER_CLOSED),
        Mode(LEAK, _opens(f"F3{feeder}"), shows=f"F3{feeder}"),
        Mode("overload", ({"load_pu": _OVERLOAD_PU},)),
    ]


def _outside(part: Part, _: Site) -> list[Mode]:
    if part.role.startswith("feeder_"):
        return _line(part)
    return {
        "avr": [*_breaks(_fault("avr_low")), Mode(SHORT, _fault("avr_high"))],
        "drive": [Mode("broken", _fault("belt_broken")), Mode("slipping", _fault("belt_slip"))],
        "turbine": [Mode("partly blocked", ({"opening": _BLOCKED_OPENING},))],
        "rack": [Mode("blocked", _fault("rack_blocked"))],
        "intake": [Mode("blocked", ({"river_flow_m3s": 0.0},))],
        "tank": [Mode("dry", _fault("ballast_hot"))],
        "bus": [
            *_breaks(_fault("link_lost")),
            Mode("open to the meters", _fault("meter_bus_cut")),
            Mode("open to the outputs", _fault("output_bus_cut")),
        ],
    }.get(part.role, [])


def _contact(part: Part, _: Site) -> list[Mode]:
    return _switch(part.reference)


_BY_KIND: dict[str, Callable[[Part, Site], list[Mode]]] = {
    **dict.fromkeys(("fuse", "supply", "battery"), _fuse),
    **dict.fromkeys(("breaker", "residual_current_device", "switch"), _breaker),
    **dict.fromkeys(("contactor", "thermostat", "float_switch"), _contact),
    **dict.fromkeys(
        ("triac", "thyristors", "solid_state_relay", "igbt", "gate_driver", "bridge"), _semiconductor
    ),
    **dict.fromkeys(("actuator", "trip_valve"), _actuator),
    "cable": _cable,
    "reactor": _cable,
    "relay": _relay,
    "button": _button,
    "diode": lambda part, _: _breaks(_opens(part.reference)),
    "capacitor": _capacitor,
    "varistor": _across_a_switch,
    "heat_sink": lambda part, _: [Mode("loose, so that its switch shorts", _bank("bank_short", part))],
    "power_regulator": _power_regulator,
    "heater": _heater,
    "current_transformer": _current_transformer,
    "resistor": _resistor,
    "voltage_transformer": _voltage_transformer,
    "transmitter": _transmitter,
    "trip_relay": _trip_relay,
    "signal_source": _signal_source,
    "generator": _generator,
    "board": _board,
    "computer": _computer,
    "meter": _meter,
    "module": _module,
    "outside": _outside,
}


def modes_of(part: Part, site: Site) -> list[Mode]:
    """Those that this site can suffer. `site` has the panel's wires."""
    if why_not_modelled(part) or part.kind not in _BY_KIND:
        return []
    modes = _BY_KIND[part.kind](part, site)
    return [
        mode
        for mode in modes
        if not any(lacks_for(each["fault"], site) for each in mode.effect if "fault" in each)
    ]
