"""The likely parts for each trip and alarm that stands, as on the fault-finding sheet."""

import logging
from functools import cached_property
from typing import TYPE_CHECKING, Any

from firmware_py.core.protection import TABLE
from hydroelc.panel.fault_finding.codes import BY_CAUSE, by_precedence
from hydroelc.panel.fault_finding.leads import Which
from hydroelc.site import Site
from plant_model.errors import InputError

if TYPE_CHECKING:
    from hydroelc.panel.fault_finding.finder import FaultFinder

_log = logging.getLogger(__name__)
_CAUSES = {rule.cause for rule in TABLE}


class Suspects:
    """It names none at a site for which `panel` cannot list the parts.

    The panel's code brings its drawing library, so it is loaded only when there is something to name.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._banks: list[int] = []  # a bank shows its failure only at some duties, so the last are kept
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
        causes = [cause for cause in (view["trip"], *view["alarms"]) if cause in _CAUSES]
        if not causes or self._has_failed:
            self._banks = []
            return {}
        try:
            return self._of_causes(causes, view, devices)
        except Exception:  # with bought devices, a service that ends takes the village's supply with it
            _log.exception("no parts will be named for a trip, because of a bug")
            self._has_failed = True
            return {}

    def _of_causes(
        self, causes: list[str], view: dict[str, Any], devices: dict[str, dict[str, Any]]
    ) -> dict[str, list[str]]:
        if not self._finder:
            return {}
        self._banks = sorted(view["banks"]["open"] + view["banks"]["shorted"]) or self._banks
        silent = [name for name, health in devices.items() if health["error"] and not health["asleep"]]
        which = Which(self._banks, view["feeders"]["locked"], silent_devices=silent)
        return {cause: self._finder.suspects(BY_CAUSE[cause], which) for cause in by_precedence(causes)}
