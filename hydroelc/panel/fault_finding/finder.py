"""Fills the tables' rows with one site's parts."""

import re
from collections.abc import Iterable

from hil.setup.panel.device_rungs import device_references
from hil.setup.stage_plan import stage_plan
from hydroelc.panel.design import panel_of
from hydroelc.panel.fault_finding.leads import BANK, DRIVER, FEEDER, SILENT_DEVICE, STEP, Lead, Which
from hydroelc.panel.outside import outside_parts
from hydroelc.panel.parts import Part
from hydroelc.site import Site
from plant_model.errors import InputError

_NUMBERS = range(1, 7)
_UNKNOWN = Which()


def _is_a_driver(part: Part) -> bool:
    return part.kind in ("module", "trip_relay") or part.reference.startswith("KA")


class FaultFinder:
    """The tables, with one site's parts. Raises `InputError` for a site that `panel` cannot draw."""

    def __init__(self, site: Site) -> None:
        self.parts = {part.reference: part for part in (*panel_of(site).parts.rows, *outside_parts(site))}
        self._devices = device_references(stage_plan(site)) if site.stage else {}
        self._on_any_phase: dict[str, list[Part]] = {}  # a board's phases can have resistors of their own
        for reference, part in self.parts.items():
            self._on_any_phase.setdefault(re.sub("-L[1-3]$", "", reference), []).append(part)

    def parts_named(self, references: Iterable[str]) -> list[Part]:
        """As a person types them. Raises `InputError`."""
        known = {reference.casefold(): part for reference, part in self.parts.items()}
        wanted = dict.fromkeys(reference.strip().casefold() for reference in references)
        for reference in wanted.keys() - known.keys():
            raise InputError(f"this site has no part {reference[:40]!r}; it has {', '.join(self.parts)}")
        return [known[reference] for reference in wanted]

    def _drivers(self, signal: str) -> list[str]:
        drivers = (part for part in self.parts.values() if _is_a_driver(part))
        return [part.reference for part in drivers if signal in part.role.split()]

    def _references(self, pattern: str, which: Which) -> list[str]:
        if pattern == SILENT_DEVICE:
            silent = [self._devices[name] for name in which.silent_devices if name in self._devices]
            return silent if len(silent) == 1 else []
        for key, known in ((BANK, which.banks), (FEEDER, which.feeders), (STEP, which.steps)):
            if key in pattern:
                numbered = [pattern.replace(key, str(number)) for number in known or _NUMBERS]
                return [reference for each in numbered for reference in self._references(each, which)]
        return self._drivers(pattern.removeprefix(DRIVER)) if pattern.startswith(DRIVER) else [pattern]

    def groups(self, lead: Lead, which: Which = _UNKNOWN) -> list[list[Part]]:
        """The likeliest first. A group is one kind of part, of these banks or feeders, or of all."""
        found = [dict.fromkeys(self._references(pattern, which)) for pattern in lead.parts]
        groups = [[part for each in group for part in self._on_any_phase.get(each, ())] for group in found]
        return [group for group in groups if group]

    def suspects(self, lead: Lead, which: Which = _UNKNOWN) -> list[str]:
        """Their references."""
        return list(dict.fromkeys(part.reference for group in self.groups(lead, which) for part in group))
