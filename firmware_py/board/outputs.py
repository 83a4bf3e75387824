"""Hands the supervisor's outputs to the hardware: relays, lamp, valve and deflector."""

from firmware_py.board import layout
from firmware_py.core.station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware_py.board.chip import Chip


class Drivers:
    """Every output but the gates, which the interrupts drive."""

    def __init__(self, chip: "Chip", station: Station, wiring: "dict[str, Any]") -> None:
        self._chip = chip
        self._outputs = station.outputs
        self._banks = station.banks
        relay_banks = len(station.settings.bank_ratings) - wiring["gate_banks"]
        self._relay_banks = (1 << relay_banks) - 1  # as a bit mask
        self._always_on = station.settings.capacitor_thyristors << layout.RUNNING_BIT
        self._set_points = {name: -1.0 for name in ("valve", "deflector") if name in wiring["pins"]}
        self.lamp = False

    def apply(self) -> None:
        outputs = self._outputs
        coils = self._always_on | outputs.feeders | outputs.capacitor_steps << layout.FIRST_CAPACITOR_BIT
        coils |= (self._relay_banks & ~self._banks.closed) << layout.FIRST_BANK_OFF_BIT
        if not outputs.excitation:
            coils |= 1 << layout.EXCITATION_OFF_BIT
        if outputs.trip_water:
            coils |= 1 << layout.TRIP_BIT
        if self.lamp:
            coils |= 1 << layout.LAMP_BIT
        self._chip.set_relays(coils)  # every time, so that a bit flipped by a spark is soon put right
        for name in self._set_points:
            value = getattr(outputs, name)
            if value != self._set_points[name]:
                self._set_points[name] = value
                water = value if name == "valve" else 1 - value  # no signal means no water, for both
                self._chip.set_point(name, round(water * layout.FULL_DUTY))
