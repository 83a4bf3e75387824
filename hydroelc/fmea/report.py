"""An analysis's files: the report, its rows, and a scenario for each run that broke a rule."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from hil.grading.accepted_risks import RISKS
from hydroelc.bench.scenarios import scenario_text
from hydroelc.console import to_json
from hydroelc.fmea.analysis import Analysis
from hydroelc.fmea.moments import MOMENTS
from hydroelc.fmea.summary import figures, verdict
from hydroelc.panel.parts import csv_of
from hydroelc.report import Report

JsonRow = dict[str, Any]
_SIMULATION_ONLY = "All of this ran in simulation. It does not replace a review by a qualified person."
_CSV_COLUMNS = (
    "part",
    "mode",
    "state",
    "passed",
    "named",
    "village",
    "machine",
    "cause",
    "sign",
    "suspects",
    "why",
)


def _merged(rows: Iterable[JsonRow], cells: Callable[[JsonRow], Sequence[str]]) -> list[tuple[str, ...]]:
    """Part, mode and moments, and then the cells. Moments with the same cells share a line."""
    moments = defaultdict(list)
    for row in rows:
        moments[row["part"], row["mode"], *cells(row)].append(row["state"])
    return [
        (part, mode, "all" if len(states) == len(MOMENTS) else ", ".join(states), *rest)
        for (part, mode, *rest), states in moments.items()
    ]


def _said(row: JsonRow) -> str:
    return "; ".join(filter(None, (row["cause"], row["sign"]))) or "nothing"


def _named(row: JsonRow) -> str:
    if not row["suspects"]:
        return "no part" if row["stops_supply"] else ""
    return ("yes: " if row["named"] else "NO: ") + ", ".join(row["suspects"])


def _add_broken_rules(report: Report, rows: list[JsonRow]) -> None:
    def section(title: str, text: str, chosen: list[JsonRow]) -> None:
        if chosen:
            report.heading(title)
            report.paragraph(text)
            lines = _merged(
                chosen, lambda row: ["; ".join(why.partition(": ")[0] for why in row["why"]), row["file"]]
            )
            report.table(("Part", "Failure", "When", "What went wrong", "Replay"), lines)

    section(
        "Failed",
        "The reference controller, with the same panel, does better. Or a mere restart needs a person.",
        [r for r in rows if not r["passed"]],
    )
    for risk in dict.fromkeys(filter(None, (row["accepted_risk"] for row in rows))):
        text = next(each.text for each in RISKS if each.name == risk)
        section(f"Accepted risk: {risk}", f"{text}.", [row for row in rows if row["accepted_risk"] == risk])
    text = "Consumers were safe, and the reference controller does no better. Only other hardware would help."
    section("Beyond the hardware", text, [row for row in rows if row["beyond_hardware"]])


def _add_upkeep(report: Report, summary: dict[str, Any], names: dict[str, str]) -> None:
    report.heading("Failures that nobody would notice")
    report.paragraph(
        "At no moment did these stop the supply, or give a code or a sign. Many are protections "
        "that would be missing at the next fault. Do each test at commissioning, and then once a year."
    )
    tests: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for each in summary["unnoticed"]:
        tests[each["test"]][each["part"]].append(each["mode"])
    lines = [
        (test, "; ".join(f"{part} ({', '.join(modes)})" for part, modes in parts.items()))
        for test, parts in tests.items()
    ]
    report.table(("Test", "It finds"), lines)
    report.heading("Parts that are not modelled")
    parts = [
        (f"{each['part']} {names[each['part']]}", each["reason"], each["test"])
        for each in summary["not_modelled"]
    ]
    report.table(("Part", "Why not", "Test"), parts)


def _write_report(analysis: Analysis, summary: dict[str, Any], rows: list[JsonRow], path: Path) -> None:
    names = {reference: part.name for reference, part in analysis.finder.parts.items()}
    report = Report(f"{analysis.site.name}: failure modes and effects")
    report.verdict(summary["passed"], verdict(summary))
    for line in (*figures(summary), _SIMULATION_ONLY):
        report.paragraph(line)
    _add_broken_rules(report, rows)
    _add_upkeep(report, summary, names)
    for reference in dict.fromkeys(row["part"] for row in rows):
        report.heading(f"{reference}: {names[reference]}")
        report.table(
            ("Failure", "When", "Village", "Machine, at most", "Code and sign", "Named among three"),
            (
                (row["mode"], row["state"], row["village"], row["machine"], _said(row), _named(row))
                for row in rows
                if row["part"] == reference
            ),
        )
    report.write(path)


def _write_scenarios(analysis: Analysis, folder: Path) -> list[str]:
    """Returns each row's file, which is empty for one that broke no rule."""
    for old in folder.glob("failure_*.toml"):  # an earlier analysis's would pass for this one's
        if old.stem.removeprefix("failure_").isdigit():
            old.unlink()
    files: dict[int, str] = {}
    for row in analysis.rows:
        case = row.trial.case
        if case.result["passed"] or id(case) in files:
            continue
        name = files[id(case)] = f"failure_{len(files) + 1}.toml"
        header = f"# {row.part.reference} {row.mode.name}, {MOMENTS[row.moment]}.\n"
        header += "# Replay: hydroelc bench SITE --panel --scenario THIS_FILE\n"
        (folder / name).write_text(header + scenario_text(case.scenario), encoding="utf-8")
    return [files.get(id(row.trial.case), "") for row in analysis.rows]


def write_outputs(analysis: Analysis, summary: dict[str, Any], folder: Path) -> None:
    def cell(value: object) -> object:
        return " / ".join(value) if isinstance(value, list) else "" if value is None else value

    files = _write_scenarios(analysis, folder)
    rows = [row | {"file": file} for row, file in zip(summary["rows"], files, strict=True)]
    (folder / "result.json").write_text(to_json(summary) + "\n", encoding="utf-8")
    lines = ([cell(row[column]) for column in _CSV_COLUMNS] for row in rows)
    (folder / "rows.csv").write_bytes(csv_of(_CSV_COLUMNS, lines))
    _write_report(analysis, summary, rows, folder / "report.html")
