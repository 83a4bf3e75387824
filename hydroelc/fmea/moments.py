"""The four moments at which a part fails, as scenarios."""

from hil.faults import FAULTS
from hil.grading.relighting import stroke_s
from hil.scenario import Scenario
from hil.setup.settings import WHOLE_OUTPUT, ballast_pu, ridden_step_pu
from hydroelc.fmea.modes import Change, Mode
from hydroelc.site import Site

START, NIGHT, PEAK, STOP = "start", "night", "peak", "stop"
MOMENTS = {START: "during a start", NIGHT: "at night", PEAK: "at the evening peak", STOP: "during a stop"}
SOUND = Mode("sound", ())

_LOADS_PU = {START: 0.5, NIGHT: 0.1, PEAK: 0.9, STOP: 0.5}
_FAILS_AT_S = 0.5
_STEP_AT_S, _STEP_PU = 2.5, 0.3  # the village's load moves, so that a part which only acts then is tried
_WATCHED_S = 7.0  # for the alarms; the run then goes on until the plant has settled
_BREAKS, _BREAK_S, _BREAK_EVERY_S = 3, 0.15, 1.5
_STOP_TAKEN_S = 0.5
_DRAINS_S = 45.0  # for a forebay to fall


def _load_pu(site: Site, wanted_pu: float) -> float:
    """Where nothing governs the water, a short ballast needs the village to take the rest."""
    governed = site.turbine.actuator == "modulating"
    least_pu = 0.0 if governed else min(WHOLE_OUTPUT - ballast_pu(site), _LOADS_PU[PEAK])
    return round(max(wanted_pu, least_pu), 3)


def _failure(mode: Mode, at_s: float) -> list[Change]:
    if not mode.intermittent:
        events = [dict(change) for change in mode.effect]
        return [{"at_s": at_s + event.pop("after_s", 0.0), **event} for event in events]
    times_s = [at_s + turn * _BREAK_EVERY_S for turn in range(_BREAKS)]
    return [{"at_s": time_s, "for_s": _BREAK_S, **change} for time_s in times_s for change in mode.effect]


def _felt_within_s(change: Change) -> float:
    if "river_flow_m3s" in change:
        return _DRAINS_S
    is_felt_at_once = change.get("fault") in (None, "ballast_hot")  # the float switch sees a dry tank
    return 0.0 if is_felt_at_once else FAULTS[change["fault"]].felt_within_s


def _late_s(mode: Mode, moment: str, start_s: float) -> float:
    """A loose wire comes half way through a start. A controller restarts once it has taken the stop."""
    if moment == START and mode.intermittent:
        return round(start_s / 2, 1)
    return _STOP_TAKEN_S if moment == STOP and mode.is_a_restart else 0.0


def scenario_of(site: Site, mode: Mode, moment: str, start_s: float = 0.0) -> Scenario:
    """`start_s` is how long the sound plant takes to start."""
    load_pu = _load_pu(site, _LOADS_PU[moment])
    events = _failure(mode, _FAILS_AT_S + _late_s(mode, moment, start_s))
    duration_s = max([_WATCHED_S, *map(_felt_within_s, mode.effect)])
    if moment == START:
        duration_s = max(duration_s, start_s + _WATCHED_S / 2) if start_s else 2 * _FAILS_AT_S
    elif moment == STOP:
        events.append({"at_s": _FAILS_AT_S, "command": "stop"})
        duration_s = max(_WATCHED_S, 1.5 * stroke_s(site) + 3)
    elif not any("load_pu" in change for change in mode.effect):
        step_pu = min(_STEP_PU, ridden_step_pu(site))
        after_pu = _load_pu(site, load_pu + step_pu if moment == NIGHT else load_pu - step_pu)
        events.append({"at_s": _STEP_AT_S, "load_pu": after_pu})
    keys = {"duration_s": round(duration_s, 1), "load_pu": load_pu, "event": events, "grade": "safe"}
    start = "standstill" if moment == START else "settled"
    if moment == START and not site.control.auto_start:
        events.insert(0, {"at_s": 0.0, "command": "start"})
    return Scenario.model_validate(keys | {"start": start, "until_settled": True})
