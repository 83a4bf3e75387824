"""The controller's own supply, and what the plant gets while the controller is not running."""

from collections.abc import Callable, Iterable
from math import inf
from typing import Protocol

from plant_model.dynamics.simulation import Simulation
from plant_model.fault import Fault

LIVE_VOLTAGE = 0.43  # the supply that the generator feeds needs about 100 V of 230
_LOOK_EVERY_S = 0.01


class Restartable(Protocol):
    """A controller that can lose its supply."""

    boot_s: float  # from its supply's return until `power_up`

    def power_cut(self) -> None:
        """Its outputs fall to their reset state."""

    def power_up(self) -> None:
        """It starts from what it had saved."""


class Supply:
    """Stops and starts the controller. `look` must be called at `next_look_s`."""

    def __init__(self, plant: Callable[[], Simulation], controller: Restartable) -> None:
        self._plant = plant
        self.controller = controller  # a link with a controller of its own puts that here
        self.running = True
        self.boots_s = inf
        self.next_look_s = inf
        self._in_reset = False
        self._battery_flat = False
        self._from_panel: tuple[bool, bool] | None = None

    def set_faults(self, standing: Iterable[Fault], from_panel: tuple[bool, bool] | None = None) -> None:
        """A panel says itself whether the controller and the gates have a supply."""
        names = {fault.name for fault in standing}
        now = ("reboot" in names, "battery_flat" in names and not from_panel, from_panel)
        if now != (self._in_reset, self._battery_flat, self._from_panel):
            self._in_reset, self._battery_flat, self._from_panel = now
            self.look(self._plant().time_s)

    def look(self, now_s: float) -> None:
        plant = self._plant()
        now_s = max(now_s, plant.time_s)
        live = not self._battery_flat or bool(abs(plant.state["voltage"]) > LIVE_VOLTAGE)
        supplied, gates_supplied = self._from_panel or (live, live)
        if self._in_reset or not supplied:
            if self.running:
                self.controller.power_cut()
            self.running = False
            self.boots_s = inf
        elif not self.running:
            self.boots_s = min(self.boots_s, now_s + self.controller.boot_s)
            if now_s >= self.boots_s:
                self.running = True
                self.boots_s = inf
                self.controller.power_up()
        plant.override_gates(None if self.running else gates_supplied)
        self.next_look_s = min(self.boots_s, now_s + _LOOK_EVERY_S if self._battery_flat else inf)
