"""Turns the control loop's report, in registers and per unit, into what people and telemetry are given."""

from math import sqrt
from typing import Any

from firmware_py.core.protection import TABLE, causes_in
from firmware_py.core.registers import RESET_CAUSES
from firmware_py.core.signals import STATES
from firmware_py.host.meters_check import StageValues
from hydroelc.site import Site

View = dict[str, Any]
UNKNOWN = "unknown"


def cause_of(code: int) -> str | None:
    """A newer board may know causes that this release does not."""
    return None if not code else TABLE[code - 1].cause if code <= len(TABLE) else f"cause_{code}"


def _numbers(mask: int) -> list[int]:
    return [bit + 1 for bit in range(16) if mask >> bit & 1]


def _readings(stage: dict[str, Any], site: Site, state: str) -> dict[str, Any]:
    """None where there is no sensor: the power stage gives a harmless constant there."""
    live, ratings = stage["live"], stage["ratings"]
    sensors = [key for key, _ in site.stage.signals()] if site.stage else site.board.sensors
    has_head = live["head"] and not stage["differences"]
    phases = min(max(ratings["phases"], 1), 3)
    power_kw = ratings["design_power_w"] / 1000
    consumer_kw = sum(live["consumer_power"][:phases]) / phases * power_kw
    ballast_kw = live["ballast_power"] * power_kw
    if state != "running":  # only noise, while on a running plant a negative power shows a wiring mistake
        consumer_kw, ballast_kw = max(consumer_kw, 0.0), max(ballast_kw, 0.0)
    return {
        "frequency_hz": live["frequency_hz"],
        "voltage_v": round(sum(live["voltage"][:phases]) / phases * ratings["rated_voltage_v"], 1),
        "consumer_kw": round(consumer_kw, 3),
        "ballast_kw": round(ballast_kw, 3),
        "generator_kw": round(consumer_kw + ballast_kw, 3),
        "opening": live["opening"] if "opening" in sensors and site.turbine.actuator != "none" else None,
        "head_m": round(live["head"] * site.design_head_m, 2) if has_head else None,
        "forebay_level": live["level"] if "level" in sensors else None,
        "tank_c": live["tank_c"] if "tank" in sensors else None,
    }


def _phases(stage: dict[str, Any]) -> list[dict[str, float]]:
    """Volts to neutral, the generator's amps and the consumers' power, with its sign as measured."""
    live, ratings = stage["live"], stage["ratings"]
    count = min(max(ratings["phases"], 1), 3)
    volts = ratings["rated_voltage_v"] / (sqrt(3) if count == 3 else count)
    watts = ratings["design_power_w"] / count
    return [
        {
            "voltage_v": round(live["voltage"][phase] * volts, 1),
            "generator_a": round(live["current"][phase] * watts / max(volts, 1.0), 2),
            "consumer_kw": round(live["consumer_power"][phase] * watts / 1000, 3),
        }
        for phase in range(count)
    ]


def _board(registers: dict[str, Any]) -> dict[str, Any] | None:
    if not registers.get("boots"):
        return None
    cause = registers["reset_cause"]
    return {
        "uptime_s": registers["uptime_s"],
        "boots": registers["boots"],
        "reset_cause": RESET_CAUSES[cause] if cause < len(RESET_CAUSES) else UNKNOWN,
        "dead_comparators": _numbers(registers["crossings_lost"]),
        "scan_repairs": registers["scan_repairs"],
    }


def view_of(stage: dict[str, Any] | None, site: Site) -> View:
    """While the link is down nothing is known, and no old value is shown as if it were."""
    if not stage:
        unknown = dict.fromkeys(("trip", "regulator", "readings", "feeders", "banks", "totals", "board"))
        return {"state": UNKNOWN, "alarms": [], "phases": None, **unknown}
    live = stage["live"]
    status = stage["status"]
    totals = stage.get("totals")
    state, cause = stage["standing"] or (len(STATES), 0)
    state_name = STATES[state] if state < len(STATES) else UNKNOWN
    raised = {"wrong_site": stage["differences"], "link_slow": stage["slow"]}
    raised["unregulated"] = stage["regulator"] == "nobody" and not stage["regulates"]
    return {
        "state": state_name,
        "trip": cause_of(cause),
        "alarms": causes_in(status["alarms"]) + [word for word, is_raised in raised.items() if is_raised],
        "regulator": stage["regulator"],
        "readings": _readings(stage, site, state_name),
        "phases": _phases(stage),
        "feeders": {"closed": _numbers(status["feeders"]), "locked": _numbers(status["locked_feeders"])},
        "banks": {"open": _numbers(live["bank_faults"] & 15), "shorted": _numbers(live["bank_faults"] >> 4)},
        "totals": totals,
        "board": _board(stage.get("board", {})),
    }


def stage_values(view: View, phases: int) -> StageValues | None:
    """For the meters' cross-check: only while consumers are supplied, and in volts line to neutral."""
    if view["state"] != "running" or not view["feeders"]["closed"]:
        return None
    readings = view["readings"]
    return StageValues(
        readings["frequency_hz"],
        readings["voltage_v"] / (sqrt(3) if phases == 3 else phases),
        1000 * readings["consumer_kw"],
        1000 * readings["ballast_kw"],
    )
