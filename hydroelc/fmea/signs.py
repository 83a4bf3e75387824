"""What a person sees at the panel after a run, without tools: the first row of the signs that applies."""

from typing import NamedTuple

from firmware_py.core.signals import RUNNING, STOPPED, STOPPING, TRIPPED
from hil.stage.panel import BREAKER_OPENED
from hil.stage.supply import LIVE_VOLTAGE
from hydroelc.fmea.modes import Mode
from hydroelc.fmea.trial import Trial, numbers_in
from hydroelc.panel.fault_finding import signs as rows
from hydroelc.panel.fault_finding.codes import CHAIN, FOUND_A_PART
from hydroelc.panel.fault_finding.leads import BANK, FEEDER, STEP, Which
from hydroelc.site import Site

_STOPPED_BY_A_PERSON = (STOPPED, STOPPING)
_TURNING = 0.05  # of rated speed
_TRIP_RELAYS = ("B1", "B3", "B8")
_HIGH_VOLTAGE = ("excitation_high", "over_voltage")
_UNSEEN = ("sense_lost", "sense_implausible")
_UNLOADED = ("over_frequency", "voltage_collapse")
_LACKS_SPEED = ("under_frequency", "voltage_collapse", "no_water", "start_failed", "valve_stuck")


class Sign(NamedTuple):
    """`row` is a key of `BY_SIGN`."""

    row: str
    which: Which = Which()


def _numbered(row: str, reference: str) -> Sign:
    """The reference ends in the number of its bank, feeder or step."""
    number = (int(reference[2:]),)
    return Sign(row, Which(banks=number, feeders=number, steps=number))


def _of_breakers(trial: Trial, mode: Mode) -> Sign | None:
    tripped = [each["part"] for each in trial.operations if each["cause"] == BREAKER_OPENED]
    for reference in filter(None, (mode.shows, *tripped)):
        if reference in rows.BY_SIGN:
            return Sign(reference)
        for row in (reference[:2] + number for number in (FEEDER, BANK, STEP)):
            if row in rows.BY_SIGN and reference[2:]:
                return _numbered(row, reference)
    return None


def _of_supplies(trial: Trial) -> Sign | None:
    if trial.break_in_chain == "B9":
        return Sign(rows.NO_SUPPLY)
    return None if trial.controller_runs else Sign(rows.NO_CONTROLLER)


def _of_chain(trial: Trial, mode: Mode) -> Sign | None:
    """An overspeed has many causes, so it waits for the machine's signs."""
    if trial.break_in_chain is None:
        return Sign(rows.CHAIN_WIRE) if trial.code == CHAIN and not trial.operations else None
    shown = trial.indicators.first_out
    if shown is None:
        return Sign(rows.NOTHING_SHOWN)
    if shown in _TRIP_RELAYS and shown not in trial.indicators.trip_lamps:
        return Sign(rows.RELAY_FAILED)
    if shown == "B8" and mode.leaks_after:
        is_bank = mode.leaks_after.startswith("F1")
        return _numbered(rows.BANK_LEAKS if is_bank else rows.CAPACITOR_LEAKS, mode.leaks_after)
    return None if shown == "B1" else Sign(shown)


def _of_excitation(trial: Trial) -> Sign | None:
    has_reason = any(cause in (*FOUND_A_PART, *_HIGH_VOLTAGE, "phase_lost") for cause in trial.causes)
    if "K20" in trial.relays_on and not has_reason:
        return Sign(rows.EXCITATION_OFF)
    if steps := numbers_in(trial.indicators.steps_astray):
        return Sign(rows.ONE_STEP if len(steps) == 1 else rows.SEVERAL_STEPS, Which(steps=steps))
    if trial.indicators.first_out != "B1":
        return None
    if trial.code in (None, CHAIN, "no_water") and not set(trial.causes) & set(_UNLOADED):
        return Sign(rows.OVERSPEED)
    return Sign(rows.UNLOADED) if trial.code in (CHAIN, *_UNLOADED) else None


def _of_water(trial: Trial, site: Site) -> Sign | None:
    if trial.break_in_chain or trial.state in _STOPPED_BY_A_PERSON:
        return None
    if site.stage and "K1" not in trial.relays_on and not (trial.silent_devices or trial.code in _UNSEEN):
        return Sign(rows.DEAD_MAN_OUT)
    if trial.state == TRIPPED:
        return None
    if trial.code == "valve_stuck" and trial.misreads_opening:
        return Sign(rows.OPENING_MISREAD)
    if trial.jet_is_deflected and trial.code in _LACKS_SPEED:
        return Sign(rows.JET_DEFLECTED)
    return Sign(rows.TRIP_VALVE) if trial.trip_valve_is_shut else None


def _of_failed_start(trial: Trial, site: Site) -> Sign | None:
    """These codes only say that no supply came."""
    result = trial.case.result
    never_ran = trial.state != RUNNING and not result.get("supplied_share", 1.0)
    if not never_ran or trial.code not in (None, "start_failed", "no_water"):
        return None
    if result["peak_speed_rpm"] < _TURNING * site.generator.synchronous_rpm:
        return Sign(rows.STANDS_STILL)
    if result["peak_machine_voltage_v"] < LIVE_VOLTAGE * site.generator.voltage_v:
        return Sign(rows.NO_VOLTAGE)
    return Sign(rows.UNFIT if trial.reads_voltage else rows.UNREAD)


def _of_darkness(trial: Trial, site: Site) -> Sign | None:
    """The controller shows nothing wrong, yet the village knows better."""
    if trial.restarted:
        return Sign(rows.RESTARTS)
    feeders = trial.dark_feeders or trial.lost_feeders
    if not feeders:
        return None

    def drops_out(contactor: str) -> bool:
        return contactor not in trial.relays_on or contactor in trial.indicators.dropped

    out = tuple(feeder for feeder in feeders if drops_out(f"K3{feeder}"))
    if drops_out("K30"):
        return Sign(rows.ALL_CONTACTORS if len(out) == len(site.feeder) else rows.LINE_CONTACTOR)
    return (
        Sign(rows.ONE_CONTACTOR, Which(feeders=out))
        if out
        else Sign(rows.CONTACTORS_IN, Which(feeders=feeders))
    )


def sign_of(trial: Trial, mode: Mode, site: Site, was_stopped: bool) -> Sign | None:
    sign = _of_breakers(trial, mode) or _of_supplies(trial) or _of_chain(trial, mode) or _of_excitation(trial)
    if sign or was_stopped:
        return sign
    if trial.state in _STOPPED_BY_A_PERSON and not trial.code:
        return Sign(rows.STOPPED)
    sign = _of_water(trial, site) or _of_failed_start(trial, site)
    return sign if sign or trial.code else _of_darkness(trial, site)
