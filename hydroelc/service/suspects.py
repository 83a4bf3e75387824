"""The likely parts for each trip and alarm that stands, as on the fault-finding sheet."""

import logging
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hydroelc.panel.fault_finding.codes import BY_CAUSE, Findings
from hydroelc.panel.fault_finding.leads import Which
from hydroelc.site import Site
from plant_model.errors import InputError

if TYPE_CHECKING:
    from hydroelc.panel.fault_finding.finder import FaultFinder

_log = logging.getLogger(__name__)


class Suspects:
    """It names none at a site for which `panel` cannot list the parts.

    The panel's code brings its drawing library, so it is loaded only when there is something to name.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._findings = Findings()
        self._has_failed = False

    @cached_property
    def _finder(self) -> "FaultFinder | None":
        from hydroelc.panel.fault_finding.finder import FaultFinder

        try:
            return FaultFinder(self._site)
        except InputError as error:
            _log.info("no parts will be named for a trip: %s", error)
            return None

    def of(self, view: dict[str, Any], devices: dict[str, dict[str, Any]]) -> dict[str, list[str]]:
        """References by cause, the likeliest first. `devices` is the health of each bought device."""
        if self._has_failed:
            return {}
        try:
            return self._of_findings(view, devices)
        except Exception:  # with bought devices, a service that ends takes the village's supply with it
            _log.exception("no parts will be named for a trip, because of a bug")
            self._has_failed = True
            return {}

    def _of_findings(self, view: dict[str, Any], devices: dict[str, dict[str, Any]]) -> dict[str, list[str]]:
        if not view["banks"]:  # the power stage does not answer
            return {}
        standing = [cause for cause in (view["trip"], *view["alarms"]) if cause in BY_CAUSE]
        silent = [name for name, health in devices.items() if health["error"] and not health["asleep"]]
        findings = self._findings
        findings.update(standing, view["banks"]["open"] + view["banks"]["shorted"], silent)
        if not (standing and self._finder):
            return {}
        which = Which(findings.banks, view["feeders"]["locked"], silent_devices=findings.silent_devices)
        return {cause: self._finder.suspects(BY_CAUSE[cause], which) for cause in findings.causes}
