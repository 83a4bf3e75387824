"""The references that the panel's drawings give to the parts under test."""

from hil.setup.panel.device_rungs import device_references
from hil.setup.stage_plan import stage_plan
from hydroelc.panel.design import panel_of
from hydroelc.site import Site

CONTROLLER = "A1"
_SWITCHES = ("triac", "thyristors", "solid_state_relay", "igbt", "power_regulator", "contactor")
_ACTING = ("contactor", "thyristors", "actuator", "trip_valve")


class References:
    """Raises `InputError` for a site that has no panel."""

    def __init__(self, site: Site) -> None:
        self._parts = panel_of(site).parts.rows
        self.kinds = {part.reference: part.kind for part in self._parts}
        self.devices = device_references(stage_plan(site)) if site.stage else {}
        self.generator = self.of("generator", "generator")
        self.sensing_fuse = self.of("voltage_sensing", "fuse")
        self.generator_transformers = self._transformers(
            "generator_current", site.stage.generator if site.stage else None
        )
        self.village_transformers = self._transformers(
            "village_current", site.stage.consumers if site.stage else None
        )

    def of(self, role: str, *kinds: str) -> str:
        """The first part with this role and one of these kinds, or else the controller."""
        fitting = (part for part in self._parts if part.role == role and (not kinds or part.kind in kinds))
        return next((part.reference for part in fitting), CONTROLLER)

    def _transformers(self, role: str, meter: str | None) -> str:
        """A small plant's meter takes the current itself."""
        reference = self.of(role, "current_transformer")
        return self.devices[meter] if meter and reference == CONTROLLER else reference

    def switch(self, bank: int) -> str:
        return self.of(f"bank_{bank}", *_SWITCHES)

    def of_bank(self, bank: int) -> dict[str, str]:
        """For the texts about a bank."""
        return {
            "switch": self.switch(bank),
            "fuse": self.of(f"bank_{bank}", "fuse"),
            "heater": self.of(f"bank_{bank}", "heater"),
        }

    def sensor(self, name: str) -> str:
        """`name` is a key of a stage's plan, such as `level`."""
        return self.of(name, "transmitter", "signal_source")

    def bank_transformer(self, bank: int) -> str:
        return self.of(f"bank_{bank}_current", "current_transformer")

    def driven_by(self, output: str) -> str:
        """`output` is a key of a stage's plan, such as `feeder_2`."""
        kind, _, number = output.partition("_")
        if kind == "ballast":
            return self.switch(int(number))
        if output == "trip":
            relay = self.of("trip", "relay")
            return self.of("valve", *_ACTING) if relay == CONTROLLER else relay
        if output == "dead_man":
            return self.of("dead_man", "relay")
        return self.of(output, *_ACTING)
