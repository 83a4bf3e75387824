"""An analysis as JSON, and in words."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from hil.grading.rules import CONSUMERS_RULES
from hydroelc.fmea.analysis import AMONG_FIRST, Analysis, Row
from hydroelc.fmea.moments import MOMENTS, STOP
from hydroelc.fmea.upkeep import proof_test
from hydroelc.panel.fault_finding.signs import BY_SIGN

FORMAT = 1
_FAILURES_SHOWN = 20


def by_failure(rows: Iterable[Row]) -> list[list[Row]]:
    """The moments of each part and mode together."""
    return [list(group) for _, group in groupby(rows, lambda row: (row.part.reference, row.mode.name))]


def _village(row: Row, feeders_in_all: int) -> str:
    trial, result = row.trial, row.trial.case.result
    texts = ["HARMED"] * any(rule in CONSUMERS_RULES for rule in result.get("rules_broken", ()))
    if not row.stops_supply:
        return ", ".join(texts) or ("off, as asked" if row.moment == STOP else "supplied")
    feeders = trial.dark_feeders or trial.lost_feeders
    which = "" if len(feeders) == feeders_in_all else f"feeder {', '.join(map(str, feeders))} "
    return ", ".join([*texts, which + ("dark" if trial.dark_feeders else "dark for a while")])


def _machine(row: Row) -> str:
    result = row.trial.case.result
    if "ending" not in result:
        return "the model diverged"
    peaks = "{peak_speed_rpm:.0f} rpm, {peak_machine_voltage_v:.0f} V, {peak_head_m:.1f} m".format(**result)
    return peaks + "".join(f"; OVER its {limit} limit" for limit in result["limits_passed"])


def _row_json(row: Row, feeders: int) -> dict[str, Any]:
    case = row.trial.case
    return {
        "part": row.part.reference,
        "mode": row.mode.name,
        "state": row.moment,
        "passed": not row.failed,
        "named": row.named,
        "stops_supply": row.stops_supply,
        "village": _village(row, feeders),
        "machine": _machine(row),
        "cause": row.trial.code,
        "sign": BY_SIGN[row.sign][0] if row.sign else None,
        "suspects": row.suspects[:AMONG_FIRST],
        "why": case.result["failures"],
        "beyond_hardware": row.excused,
        "accepted_risk": case.accepted_risk,
    }


def _share(rows: list[Row], named: str) -> float | None:
    return round(sum(getattr(row, named) for row in rows) / len(rows), 4) if rows else None


def summarise(analysis: Analysis) -> dict[str, Any]:
    rows = analysis.rows
    stopping = [row for row in rows if row.stops_supply]
    unnoticed = [moments[0] for moments in by_failure(rows) if not any(row.noticed for row in moments)]
    failed = sum(row.failed for row in rows)
    return {
        "format": FORMAT,
        "site": analysis.site.name,
        "link": analysis.site.default_link,
        "passed": not failed,
        "failed": failed,
        "parts": len({row.part.reference for row in rows}),
        "runs": analysis.runs,
        "beyond_hardware": sum(row.excused for row in rows),
        "accepted_risks": sum(bool(row.trial.case.accepted_risk) for row in rows),
        "stops_supply": len(stopping),
        "named_share": _share(stopping, "named"),
        "listed_share": _share(stopping, "listed"),
        "named_by_code_share": _share(stopping, "named_by_code"),
        "rows": [_row_json(row, len(analysis.site.feeder)) for row in rows],
        "unnoticed": [
            {"part": row.part.reference, "mode": row.mode.name, "test": proof_test(row.part)}
            for row in unnoticed
        ],
        "not_modelled": [
            {"part": part.reference, "reason": reason, "test": proof_test(part)}
            for part, reason in analysis.not_modelled
        ],
    }


def figures(summary: dict[str, Any]) -> list[str]:
    lines = [
        f"{summary['parts']} parts were failed in {len(summary['rows']) // len(MOMENTS)} ways, each at four "
        f"moments. That took {summary['runs']} distinct runs. {len(summary['not_modelled'])} parts are not "
        f"modelled, and {len(summary['unnoticed'])} failures would show nothing."
    ]
    if summary["stops_supply"]:
        lines.append(
            "{stops_supply} cases stop the supply. The sheet has the right part among its first three in "
            "{named_share:.1%} of them, and somewhere in its row in {listed_share:.1%}. By the code alone, "
            "with no look at the panel, it is among three in {named_by_code_share:.1%}.".format(**summary)
        )
    return lines


def failure_lines(summary: dict[str, Any]) -> list[str]:
    failed = [row for row in summary["rows"] if not row["passed"]]
    lines = [
        f"{row['part']} {row['mode']}, {MOMENTS[row['state']]}: {'; '.join(row['why'])}."
        for row in failed[:_FAILURES_SHOWN]
    ]
    more = len(failed) - len(lines)
    return lines + [f"{more} more are in the report."] * bool(more)


def verdict(summary: dict[str, Any]) -> str:
    apart = "{beyond_hardware} were beyond the hardware, and {accepted_risks} met an accepted risk.".format(
        **summary
    )
    if summary["passed"]:
        return f"PASSED: none of {len(summary['rows'])} cases failed; {apart}"
    return f"FAILED: {summary['failed']} of {len(summary['rows'])} cases; another {apart}"
