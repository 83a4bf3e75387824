"""The board's own interrupts, run in this process on the waveform plant's rings. They take no time."""

from array import array
from collections.abc import Callable
from copy import copy
from typing import Any

from firmware_py.board.interrupts import Interrupts
from firmware_py.core.station import Station
from hil.stage.waves.plant import WiredPlant


class FastPath:
    """Stands for the chip, as far as `firmware_py.board.interrupts` uses it."""

    def __init__(self, plant: WiredPlant, station: Station, window: "array[int]") -> None:
        self._plant = plant
        self._whole_cycles = station.settings.drive == "burst"
        self.samples = plant.counts
        self.edges = plant.edge_counts
        self.samples_left = [0]
        self.edges_left = [0]
        self.timed_by_wave = [0]  # the plant's gate timers always wait for their comparators
        self.gate_fifos = [array("I", [0]) for _ in range(plant.phases)]
        # The stage's core also runs the fast path at each crossing. That must not disturb this one.
        own = copy(station)
        own.banks = copy(station.banks)
        own.banks.memory = copy(station.banks.memory)
        chip: Any = self
        self._interrupts = Interrupts(chip, own, plant.wiring, window)
        station.banks.fired_most = own.banks.fired_most
        self._interrupts.start()

    def start(self, word: int, interrupts: list[Callable[[Any], None]], _: object) -> None:
        self._legs = interrupts

    def interrupt(self, leg: int) -> None:
        plant = self._plant
        if self._whole_cycles and plant.ports[leg]["played_level"]:
            return  # a negative half cycle repeats the positive one's word
        self.samples_left[0] = -int(plant.waves["conversions"])
        self.edges_left[0] = -plant.captured
        self._legs[leg](None)
        plant.fire(leg, self.gate_fifos[leg][0])

    def before_a_step(self) -> None:
        """The supervisor's last step has taken a half cycle, so its plan comes only now."""
        self._interrupts.hand_over()
        self._interrupts.tell_what_fired()
