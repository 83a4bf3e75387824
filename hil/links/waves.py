"""Joins the `board` and `chip` links to the waveform plant, whose circuits take the place of their sines."""

import numpy as np
from numpy.typing import NDArray

from firmware_py.board.layout import CHANNELS, COUNTS, REFERENCE_V
from firmware_py.core.signals import Sample
from hil.links.base import Opening
from hil.links.board.circuits import Circuits
from hil.links.board.link import Board
from hil.links.chip import link as chip_link
from hil.links.chip.process import Pins, Slice
from hil.setup.wiring import wiring_for
from hil.stage.waves.stage import WaveStage
from plant_model.waveform import kernel

_ROW_S = 25e-6  # between the values of all inputs that the emulated converter reads from
_LONGEST_SLICE_S = 0.004  # the ring holds more rows than this
_CHOPPER_SLICE_S = 0.001  # a chopper takes a new word at any moment, and the plant at the end of a slice
_REACTION_S = 300e-6  # from a leg's interrupt until its word is taken; a later word waits a half cycle


class WaveCircuits(Circuits):
    """For `board`: the firmware gets the converter's own counts."""

    def __init__(self, stage: WaveStage) -> None:
        super().__init__(stage.station.settings, wiring_for(stage.site))
        self._plant = stage.plant
        self._sent = int(stage.plant.waves["conversions"]) // CHANNELS * CHANNELS

    def frames(self, sample: Sample) -> NDArray[np.uint16]:
        plant, first = self._plant, self._sent
        self._half_cycle_us = plant.half_cycle_us
        self._sent = int(plant.waves["conversions"])
        return plant.ring.take(np.arange(first, self._sent), mode="wrap")


class WaveFrontEnd:
    """For `chip`. The plant's gate timers play the words that the chip hands to its state machines.

    Both hear the same edges, so the plant can lead until just after a leg's gates are let go, when the
    chip's interrupt has given the next word.
    """

    def __init__(self, stage: WaveStage) -> None:
        self._sensors = stage.sensors
        self._circuits = WaveCircuits(stage)
        plant = self._plant = stage.plant
        plant.let_chip_drive()
        w = plant.waves
        w["at_once"] = CHANNELS
        w["scan_s"] = _ROW_S
        w["conversions"] = 0
        w["scan_due_s"] = plant.clock_s
        self._rows = plant.ring.reshape(-1, CHANNELS)
        plant.take_edges()  # they came before the chip was there
        self._longest_s = _CHOPPER_SLICE_S if plant.wiring["chopped"] else _LONGEST_SLICE_S
        self._word_due_steps = 0

    def advance(self, until_s: float) -> Slice:
        plant, w = self._plant, self._plant.waves
        start_s = plant.clock_s
        first = max(int(w["conversions"]) // CHANNELS - 1, 0)
        step = int(plant.state["steps"])
        last_step = min(
            plant.step_at(until_s), step + (self._word_due_steps or plant.step_at(self._longest_s))
        )
        why = plant.run(last_step, kernel.RELEASED | kernel.EDGE)
        self._word_due_steps = max(self._word_due_steps - (int(plant.state["steps"]) - step), 0)
        if why & kernel.RELEASED and not self._word_due_steps:
            self._word_due_steps = plant.step_at(_REACTION_S)

        count = int(w["conversions"]) // CHANNELS
        frozen = self._sensors.faults.frozen
        rows = np.arange(first, count)
        times_s = np.zeros(len(rows)) if frozen else w["scan_due_s"] - start_s - _ROW_S * (count - rows)
        volts = self._rows.take(rows, axis=0, mode="wrap") * (REFERENCE_V / COUNTS)
        edges = [(max(at_s - start_s, 0.0), leg, bool(level)) for at_s, leg, level in plant.take_edges()]
        if self._sensors.faults.noisy:
            half_s = plant.half_cycle_us / 1e6
            edges = [
                (at, leg, to)
                for at_s, leg, level in edges
                for at, to in self._sensors.edges(leg, at_s, level, half_s)
            ]
        return Slice(plant.clock_s - start_s, times_s, volts, edges, frozen)

    def take(self, pins: Pins, state: int) -> None:
        plant = self._plant
        for leg, word in enumerate(pins.words):
            plant.fire(leg, word)
        drive = self._circuits.drive(
            self._circuits.gates(plant.words), pins.coils, pins.valve, pins.deflector, state
        )
        if drive != plant.drive_values.tolist():
            plant.drive_values[:] = drive
            plant.state["rewired"] = True


def open_board(opening: Opening) -> Board:
    assert isinstance(opening.stage, WaveStage)
    return Board(opening.stage, opening.settings, circuits=WaveCircuits(opening.stage))


def open_chip(opening: Opening) -> chip_link.Chip:
    assert isinstance(opening.stage, WaveStage)
    return chip_link.open_link(opening, WaveFrontEnd(opening.stage))
