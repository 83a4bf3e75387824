"""The fault-finding sheet, to print for the panel's door."""

import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from firmware_py.core.protection import TABLE
from hil.setup.panel.chain import watches_voltage
from hydroelc.language.meanings import brief
from hydroelc.panel.fault_finding import signs as rows
from hydroelc.panel.fault_finding.codes import BY_CAUSE, FOUND_A_PART
from hydroelc.panel.fault_finding.finder import FaultFinder
from hydroelc.panel.fault_finding.leads import Lead, Which
from hydroelc.panel.parts import Part
from hydroelc.site import Site

_BOARD_ONLY, _DEVICES_ONLY = ("crossing_lost", "link_lost", "relay_held"), ("device_lost",)
_NEEDS = {  # the part that gives a sign
    rows.EXCITATION_OFF: "K20",
    rows.SEVERAL_STEPS: "P4",
    rows.DEAD_MAN_OUT: "K1",
    rows.JET_DEFLECTED: "Y2",
}


def _entry(group: list[Part]) -> tuple[str, str]:
    """The references, and their name. A part outside the panel has a word as its reference, so needs none."""
    first, last = group[0], group[-1]
    references = first.reference if first is last else f"{first.reference} to {last.reference}"
    name = "" if first.kind == "outside" else re.split("[,:]", first.name)[0]
    return references, name if name[:2].isupper() else name[:1].lower() + name[1:]


def _cells(finder: FaultFinder, lead: Lead, which: Which) -> dict[str, Any]:
    return {"parts": list(dict.fromkeys(map(_entry, finder.groups(lead, which)))), "measure": lead.measure}


def _sign_cells(finder: FaultFinder, row: str, lead: Lead) -> dict[str, Any]:
    """The fixed capacitors have fuses and lamps P3 too, under the numbers 0 and 7."""
    is_of_any_capacitor = row in (rows.CAPACITOR_FUSE, rows.CAPACITOR_LEAKS)
    return _cells(finder, lead, Which(steps=range(8) if is_of_any_capacitor else ()))


def _can_show(row: str, site: Site, finder: FaultFinder) -> bool:
    if row == rows.TRIP_VALVE:
        return finder.parts["Y1"].kind == "trip_valve"
    if row in _NEEDS:
        return _NEEDS[row] in finder.parts
    return row != "B3" or watches_voltage(site)


def write_sheet(site: Site, finder: FaultFinder, path: Path) -> None:
    impossible = _BOARD_ONLY if site.stage else _DEVICES_ONLY
    codes = [
        {
            "code": code,
            "cause": rule.cause,
            "comes_first": rule.cause in FOUND_A_PART,
            "meaning": brief(rule.cause),
            **_cells(finder, BY_CAUSE[rule.cause], Which()),
        }
        for code, rule in enumerate(TABLE, 1)
        if rule.cause not in impossible
    ]
    signs = [
        {"sign": text, **_sign_cells(finder, row, lead)}
        for row, (text, lead) in rows.BY_SIGN.items()
        if _can_show(row, site, finder)
    ]
    templates = Environment(loader=PackageLoader("hydroelc"), autoescape=True, trim_blocks=True)
    page = templates.get_template("fault_finding.html").render(
        site=site.name,
        has_lamp="P1" in finder.parts,
        codes=[each for each in codes if each["parts"]],
        signs=[each for each in signs if each["parts"]],
    )
    path.write_text(page, encoding="utf-8")
