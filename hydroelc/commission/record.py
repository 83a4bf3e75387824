"""What commissioning found, as JSON and as a page to sign."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from hydroelc import __version__
from hydroelc.language import N_, _
from hydroelc.report import Report

PASSED, FAILED, NOT_CHECKED = "passed", "failed", "not_checked"
_RESULTS = {PASSED: N_("passed"), FAILED: N_("FAILED"), NOT_CHECKED: N_("not checked")}
_LINE = "_" * 30


@dataclass(frozen=True)
class Finding:
    """`part` is a reference of the panel's drawings. `problem` also says what to change."""

    part: str
    kind: str
    problem: str
    phases: tuple[int, ...] = ()  # counted from 1


@dataclass(frozen=True)
class Check:
    """One row of the record."""

    part: str
    check: str
    result: str
    measured: str = ""


def phase_names(phases: Iterable[int]) -> str:
    return ", ".join(f"L{phase}" for phase in phases)


def swapped_sensors(one: str, other: str) -> Finding:
    text = _("The sensors {one} and {other} are swapped. Wire each to its own input.", one=one, other=other)
    return Finding(one, "swapped", text)


@dataclass
class Record:
    """`offers` are values for the site file, by their table and key."""

    site: str
    rehearsal: bool
    began: datetime
    checks: list[Check] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    offers: dict[str, Any] = field(default_factory=dict)
    finished: bool = False  # every step was reached

    @property
    def passed(self) -> bool:
        return self.finished and not self.findings

    def add(self, part: str, check: str, findings: Iterable[Finding] = (), measured: str = "") -> None:
        found = list(findings)
        self.checks.append(Check(part, check, FAILED if found else PASSED, measured))
        self.findings += [finding for finding in found if finding not in self.findings]

    def skip(self, part: str, check: str, why: str) -> None:
        self.checks.append(Check(part, check, NOT_CHECKED, why))

    def as_json(self) -> dict[str, Any]:
        return {
            "site": self.site,
            "passed": self.passed,
            "finished": self.finished,
            "findings": [vars(finding) for finding in self.findings],
            "checks": [vars(check) for check in self.checks],
            "offers": self.offers,
        }

    def _verdict(self) -> str:
        if self.findings:
            return _(
                "FAILED. Do not connect the village. Shut the water, correct each finding, and run again."
            )
        if not self.finished:
            return _("NOT FINISHED. Do not connect the village.")
        unchecked = sum(check.result == NOT_CHECKED for check in self.checks)
        if unchecked:
            return _(
                "PASSED, but not every check was made ({count} left). "
                "Make them by hand before you connect the village.",
                count=unchecked,
            )
        return _("PASSED. The village may be connected.")

    def report(self) -> Report:
        report = Report(_("Commissioning record: {site}", site=self.site))
        report.paragraph(f"{self.began:%Y-%m-%d %H:%M %Z}, hydroelc {__version__}")
        if self.rehearsal:
            report.paragraph(_("This was a rehearsal on the model. It says nothing about a real plant."))
        with report.page_only():  # the checks can fill the first sheet
            report.verdict(self.passed, self._verdict())
        report.heading(_("Checks"))
        rows = [(each.part, each.check, _(_RESULTS[each.result]), each.measured) for each in self.checks]
        report.table((_("Part"), _("Check"), _("Result"), _("Measured")), rows)
        if self.offers:
            report.heading(_("For the site file"))
            places = [(*key.rsplit(".", 1), value) for key, value in self.offers.items()]
            rows_of_keys = [(f"[{table}]", f"{key} = {value}") for table, key, value in places]
            report.table((_("Under"), _("Write")), rows_of_keys)
        if self.findings:
            report.heading(_("Findings"))
        for finding in self.findings:
            report.paragraph(f"{finding.part}: {finding.problem}")
        report.verdict(self.passed, self._verdict())
        with report.page_only():
            report.heading(_("Signatures"))
            signers = [(who, _LINE, _LINE, _LINE) for who in (_("Technician"), _("Operator"))]
            report.table(("", _("Name"), _("Date"), _("Signature")), signers)
        return report
