"""The supervisor's loop. A step measures a half cycle, steps the core, and hands over outputs and plan.

The interrupts fire the gates meanwhile. Protection runs in the steps, so at most one slow job comes between
two of them: a garbage collection or a save. Modbus is served in the gaps that have no such job.
"""

import gc
import sys

from firmware_py.board.comparators import Comparators
from firmware_py.board.contact import Contact
from firmware_py.board.half_cycles import HalfCycles
from firmware_py.board.history import History
from firmware_py.board.inputs import Inputs
from firmware_py.board.interrupts import Interrupts
from firmware_py.board.layout import COUNTS, JUMPER_BIT, JUMPER_COUNTS_OFF
from firmware_py.board.outputs import Drivers
from firmware_py.board.port import UartSlave
from firmware_py.board.saver import Saver
from firmware_py.board.store import StateFiles
from firmware_py.board.wave import Wave
from firmware_py.core.button import ButtonAndLamp
from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.signals import clamp, ticks_between
from firmware_py.core.station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware_py.board.chip import Chip

# To ask the heap what is left means a walk through it, so the garbage is estimated instead, on the high side.
_WORD = 8 if sys.maxsize > 1 << 32 else 4
_STEP_GARBAGE = 1500 * _WORD  # on a calm supply: about 1,050 words, and 1,400 on unequal phases
_BUSY_STEP_GARBAGE = 2600 * _WORD  # with every rule checked, dead banks and unequal phases
_REQUEST_GARBAGE = 800 * _WORD
_SAVE_GARBAGE = 1200 * _WORD
_RESERVE = 4000 * _WORD  # for a single large step, such as one that finishes a fault record
_GARBAGE_AHEAD = 2 * (_STEP_GARBAGE + _REQUEST_GARBAGE)  # that may come before a collection that is due
_MASTERS_TIMEOUT_US = 100_000
_LONGEST_PRESS_MS = 40  # of one step, so that a single look at the button cannot count as a press
_COUNT_MASK = 0xFFFFFFF


class Loop:
    """The public figures are for a look at the REPL, and the counts among them wrap."""

    def __init__(self, chip: "Chip", station: Station, wiring: "dict[str, Any]") -> None:
        settings = station.settings
        self.station = station
        self.saver = Saver(station, StateFiles())
        self.steps = 0
        self.skipped = 0  # steps that came after a half cycle without one
        self.collections = 0
        self.longest_step_us = 0
        self.longest_gap_us = 0  # from one step's outputs to the next one's

        self._chip = chip
        self._history = History(chip.reset_cause)
        self._inputs = Inputs(chip.samples, settings, wiring)
        self._wave = Wave(chip.samples, self._inputs.window, wiring["gains"])
        self._comparators = Comparators(chip, len(wiring["pins"]["crossings"]))
        self._chain = Contact(chip.chain_open) if "chain" in wiring["pins"] else None
        self._interrupts = Interrupts(chip, station, wiring, self._inputs.window)
        self._drivers = Drivers(chip, station, wiring)
        self._button = ButtonAndLamp(station)
        registers = RegisterBank(station, self._history.registers)
        self._port = UartSlave(chip, registers, wiring["unit"], wiring["baud"])
        self._half_cycles = HalfCycles(chip, settings.frequency_hz)

        self._stroke_us = 0.0 if "opening" in wiring["sensors"] else 1e6 * settings.stroke_s
        self._sampled_us = chip.ticks_us()
        self._applied_us = self._sampled_us
        self._shifted_us = 0  # for this long a half cycle still has samples from before a repair of the scan
        self._free_after_collection = 0  # bytes of the heap
        self._free = 0  # and an estimate of those that are free now
        self._save_due = False
        self._job: Callable[[], None] | None = None  # the slow one that is due

    def run(self) -> None:
        """For ever."""
        chip = self._chip
        half_cycles = self._half_cycles
        sample = self._inputs.sample
        gc.collect()
        self._free_after_collection = gc.mem_free() - _RESERVE  # type: ignore[attr-defined]
        self._free = self._free_after_collection
        self._interrupts.start()
        self._applied_us = chip.ticks_us()
        while True:
            if half_cycles.ended(sample):
                self._port.look()
                step_us = self._step()
                self._after_step(step_us)
            elif not self._serve():
                if chip.asked():
                    self._answer()
                chip.idle()

    def _answer(self) -> None:
        """The bench asks before it stops a board. With no frequency, water may still be flowing."""
        samples = self._chip.samples
        reads_low = samples[0] < JUMPER_COUNTS_OFF
        reads_high = samples[1 << JUMPER_BIT] > COUNTS - JUMPER_COUNTS_OFF
        if self.station.reading.frequency > 0 or self.station.outputs.feeders:
            print("hydroelc: the plant is live")
        elif reads_low and reads_high:
            print("hydroelc: on a desk")
        else:
            print("hydroelc: no jumper")

    def _after_step(self, step_us: int) -> None:
        """Serve a request or do the slow job, even if the next step is due already, but never both."""
        if self._job:  # it gave way to a request after the last step
            self._job()
            return
        served = self._serve()
        self._choose_job(step_us)
        if self._job and not served and not self._port.look():
            self._job()

    def apply(self) -> None:
        """Hand the station's plan and outputs to the hardware."""
        self._interrupts.hand_over()
        self._drivers.apply()

    def _step(self) -> int:
        """Returns the time since the last step's sample."""
        chip = self._chip
        half_cycles = self._half_cycles
        station = self.station
        sample = self._inputs.sample
        step_us = ticks_between(sample.now_us, self._sampled_us)
        self._sampled_us = sample.now_us
        self._measure(step_us)
        station.half_cycle(sample, False)
        sample.is_late = False
        step_ms = min((step_us + 500) // 1000, _LONGEST_PRESS_MS)
        self._drivers.lamp = self._button.step(chip.button_pressed(), step_ms)
        first_leg_is_silent = self._comparators.silent & 1
        half_cycles.follow(station.reading.frequency, not first_leg_is_silent)
        self.apply()
        half_cycles.step_done()
        self._count_step(step_us)
        if self._interrupts.alive():  # or the gates would repeat their last word, whatever the speed
            chip.feed_watchdog()
        return step_us

    def _measure(self, step_us: int) -> None:
        """Fill the sample."""
        chip = self._chip
        half_cycles = self._half_cycles
        station = self.station
        sample = self._inputs.sample
        place = chip.sample_place()
        now_us = chip.ticks_us()
        ago_us = ticks_between(now_us, sample.now_us)
        self._interrupts.tell_what_fired()
        if chip.restore_scan_order():
            self._history.count_scan_repair()
            self._shifted_us = ago_us + 3 * half_cycles.half_cycle_us // 2  # the speed may fall meanwhile
        elif self._shifted_us > 0:
            self._shifted_us -= step_us
        if self._shifted_us <= 0:
            self._inputs.measure(place, ago_us, half_cycles.half_cycle_us, half_cycles.in_step)
        self._wave.measure(place, now_us, sample)
        self._comparators.check(sample, step_us, station.sensing.crossings.period_us)
        self._history.crossings_lost = sample.crossings_lost
        if self._chain:
            sample.chain_open = self._chain.read(step_us)
        if self._stroke_us:  # without a sensor, the valve is taken to follow at its own pace
            most = step_us / self._stroke_us
            sample.opening += clamp(station.outputs.valve - sample.opening, -most, most)

    def _count_step(self, step_us: int) -> None:
        now_us = self._chip.ticks_us()
        self.longest_step_us = max(self.longest_step_us, ticks_between(now_us, self._sampled_us))
        self.longest_gap_us = max(self.longest_gap_us, ticks_between(now_us, self._applied_us))
        self._applied_us = now_us
        calm = self.station.controller.questions.calm
        self._free -= _STEP_GARBAGE if calm else _BUSY_STEP_GARBAGE
        self._history.add_time(step_us)
        self.steps = (self.steps + 1) & _COUNT_MASK
        if 2 * step_us > 3 * self._half_cycles.half_cycle_us:
            self.skipped = (self.skipped + 1) & _COUNT_MASK

    def _choose_job(self, step_us: int) -> None:
        needed = _GARBAGE_AHEAD + _SAVE_GARBAGE if self._save_due else _GARBAGE_AHEAD
        if self._free < needed:
            self._job = self._collect
        elif self._save_due:
            self._job = self._save
        if not self._save_due:
            self._save_due = self.saver.due(step_us)

    def _save(self) -> None:
        self.saver.save()
        self._chip.feed_watchdog()
        if ticks_between(self._chip.ticks_us(), self._applied_us) > _MASTERS_TIMEOUT_US:
            self._port.forget()
        self._job = None
        self._inputs.sample.is_late = True
        self._save_due = False
        self._free -= _SAVE_GARBAGE

    def _serve(self) -> bool:
        if not self._port.serve():
            return False
        self.apply()  # a master's write takes effect at the next crossing, not the one after
        self._free -= _REQUEST_GARBAGE
        if self._free < _STEP_GARBAGE:  # only a line that is never quiet uses so much
            self._collect()
        return True

    def _collect(self) -> None:
        gc.collect()
        self._inputs.sample.is_late = True
        self._job = None
        self._free = self._free_after_collection
        self.collections = (self.collections + 1) & _COUNT_MASK
