"""A run's result in words and tables, for the terminal and the report alike."""

import time
from typing import Any

from firmware_py.core.protection import TABLE
from hil.grading.supply import CLASSES
from hil.setup.supply_limits import MOST_FLICKER_PST, MOST_VOLTAGE_THD_PCT
from hil.stage.panel import WIRED_TRIPS
from hydroelc.service.status_text import timing_lines

GRADE_HEADER = ("", "class", "rise", "dip", "recovery", "steady")
LONG_RUN_S = 7200  # a longer run is told in hours, and begins at midnight
_DAY_S = 86_400
_MOST_EVENTS = 10
_MEANING = {rule.cause: rule.text for rule in TABLE} | WIRED_TRIPS


def grade_rows(result: dict[str, Any], label: str = "") -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for quantity in ("frequency", "voltage"):
        if figures := result.get(quantity):
            recovery = "never" if figures["recovery_s"] is None else f"{figures['recovery_s']:.2f} s"
            steady = f"{figures['steady_pct']:.2f}%"
            rise, dip = f"+{figures['rise_pct']:.2f}%", f"-{figures['dip_pct']:.2f}%"
            rows.append((f"{quantity}{label}", figures["grade"], rise, dip, recovery, steady))
    return rows


def limit_rows(grade: str) -> list[tuple[str, ...]]:
    return [
        (
            f"{quantity} limit",
            grade,
            f"+{of.rise_pct}%",
            f"-{of.dip_pct}%",
            f"{of.recovery_s} s",
            f"{of.steady_pct}%",
        )
        for quantity, of in CLASSES[grade].items()
    ]


def verdict(result: dict[str, Any]) -> str:
    """The headline. A run that ends safe but dark must not read like one that kept the lights on."""
    if (share := result.get("supplied_share")) is None:
        return _outcome(result)
    percent = 100 if share == 1 else min(round(100 * share), 99)
    return f"{_outcome(result)} The village was supplied for {percent}% of the run."


def _outcome(result: dict[str, Any]) -> str:
    if not result["passed"]:
        return "FAILED: " + "; ".join(result["failures"]) + "."
    if result["dark"]:
        return f"DARK: the plant was safe but mostly without supply, and ended {result['ending']}."
    if result["required"] == "safe":
        return f"PASSED: no safety rule was broken, and the plant ended {result['ending']}."
    reached = "" if result["required"] == "EN50160" else f" and the supply is {result['grade']}"
    return f"PASSED: {result['required']} is required{reached}."


def floor_line(result: dict[str, Any]) -> str:
    return (
        f"Peak frequency error {result['peak_frequency_error_pct']:.2f}% is "
        f"{result['ratio_to_floor']:.2f} times the delay error of {result['floor_pct']:.2f}% "
        f"(step x delay / 2H, with {1000 * result['delay_s']:.0f} ms of delay)."
    )


def wave_line(result: dict[str, Any]) -> str:
    waves = result["waveform"]
    thd_pct, pst = waves["voltage_thd_pct"], waves["flicker_pst"]
    thd = "not measured" if thd_pct is None else f"{thd_pct:.1f}% (limit {MOST_VOLTAGE_THD_PCT:g}%)"
    flicker = (
        "not measured" if pst is None else f"{pst:.2f} (limit {MOST_FLICKER_PST:g}, steps of load included)"
    )
    return (
        f"At the consumers, voltage THD is {thd} and flicker Pst is {flicker}. Direct current in the ballast "
        f"is {waves['ballast_dc_pct']:.2f}% of rated current. Triac misfires: {waves['misfires']}."
    )


def _chip_line(chip: dict[str, Any]) -> str:
    if "board" in chip:
        return (
            "{board} at {clock_mhz} MHz, MicroPython {micropython}, passed its self-test: an interrupt took "
            "at most {reaction_us} us, gates were within {gate_error_us} us of their time, "
            "and {free_heap_kb} kB of heap is free."
        ).format(**chip)
    return (
        f"Emulated RP2040 at {chip['clock_mhz']} MHz, MicroPython {chip['micropython']}: gates followed "
        f"each interrupt within {chip['reaction_us']} us, {chip['missed_half_cycles']} half cycles were "
        f"missed, Modbus replied within {chip['reply_ms']} ms, and {chip['free_heap_kb']} kB of heap is free."
    )


def _reference_lines(result: dict[str, Any]) -> list[str]:
    lines = []
    if result.get("reference") and result["controller"] != "reference":
        lines.append(
            "The reference controller reached {peak_speed_rpm:.0f} rpm, {peak_head_m:.1f} m and "
            "{peak_machine_voltage_v:.0f} V, and ended {ending}.".format(**result["reference"])
        )
    if result.get("beyond_hardware"):
        lines.append("This run is beyond the hardware: the reference does no better.")
    if risk := result.get("accepted_risk"):
        lines.append(f'This run meets the accepted risk "{risk}", which no sensor can show.')
    return lines


def moment(at_s: float, run_s: float) -> str:
    """Seconds in a short run, and the time of day in a long one."""
    if run_s <= LONG_RUN_S:
        return f"{at_s:.2f} s"
    days, second_of_day = divmod(int(at_s), _DAY_S)
    clock = time.strftime("%H:%M:%S", time.gmtime(second_of_day))
    return f"{clock} on day {days + 1}" if run_s > _DAY_S + 1 else clock


def _event_lines(result: dict[str, Any]) -> list[str]:
    """The first trips, alarms and openings in the panel, in the order of their times."""

    def when(event: dict[str, Any]) -> str:
        return moment(event["at_s"], result["simulated_s"])

    timed, left_out = [], []
    for kind in ("trip", "alarm"):
        events = result[f"{kind}s"]
        for event in events[:_MOST_EVENTS]:
            cause = event["cause"]
            timed.append((event["at_s"], f"{kind.title()} at {when(event)}: {cause} ({_MEANING[cause]})."))
        if len(events) > _MOST_EVENTS:
            left_out.append(f"{len(events) - _MOST_EVENTS} more {kind}s are in the JSON result.")
    for event in result.get("panel", [])[:_MOST_EVENTS]:
        timed.append((event["at_s"], f"In the panel, {event['part']} opened at {when(event)}."))
    return [line for _, line in sorted(timed)] + left_out


def remarks(result: dict[str, Any]) -> list[str]:
    """Everything worth a line beside the grades."""
    lines = []
    stepped = result.get("ratio_to_floor") and result["required"] != "EN50160"
    if stepped and not result["trips"] and result["controller"] != "none":
        lines.append(floor_line(result))
        if result["feed_forward_on_stage"]:
            lines.append(
                "The Pi regulates, and between its writes the power stage moves the ballast against the "
                "load; [link] stage_feed_forward = false shows a stage that cannot."
            )
    if result["required"] == "EN50160":
        island = result["en50160"]
        lines.append(
            f"Frequency was within 2% for {island['frequency_share']:.2%} of the time, "
            f"and voltage within 10% for {island['voltage_share']:.2%}."
        )
    lines += _event_lines(result)
    lines += [f"Warning: {warning}." for warning in result["warnings"]]
    lines += _reference_lines(result)
    lines += timing_lines(result.get("timing", {}))
    if "waveform" in result:
        lines.append(wave_line(result))
    if "chip" in result:
        lines.append(_chip_line(result["chip"]))
    if result["skipped_s"]:
        share = result["skipped_s"] / result["simulated_s"]
        lines.append(
            f"The run skipped ahead over {share:.1%} of its time, while plant and controller were settled."
        )
    return lines
