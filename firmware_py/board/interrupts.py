"""Runs the fast path in each leg's interrupt, which comes about 0.8 ms before that leg's crossing.

An interrupt may come at any moment of the supervisor's work, a garbage collection included. So nothing here
allocates, and the supervisor hands over a whole plan at once.
"""

from array import array

from firmware_py.board.gates import follow_wave, timing_for, wave_weights, word_for, write_word
from firmware_py.board.sums import SCALE_ONE, ZEROS, conductance
from firmware_py.core.fast_path import (
    DUTIES,
    GATES,
    MOST_BANKS,
    ONE,
    PERIOD_US,
    balance,
    fill,
    find_pattern,
    take_in,
)
from firmware_py.core.regulator import LEAST_SQUARE
from firmware_py.core.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware_py.board.chip import Chip
    from firmware_py.core.station import Station

# The numbers of `layout` and `fast_path` again, since machine code sees only its own module's constants.
_CHANNELS = const(16)
_EDGES = const(128)
_SHORTEST_HALF_CYCLE_US = const(2000)
_LONGEST_HALF_CYCLE_US = const(16_000)
_BIAS = const(64 << 14)
_PERIOD_US = const(2)
_CLEAN = const(3)
_MOST_BANKS = const(4)
_SEARCHING = const(45)

_LAST_EDGE = const(_EDGES - 1)
_EDGE_COUNTS = const(0x3FFFFFFF)
_ROW = const(_MOST_BANKS)
_KEPT = const(3)  # gate words for each leg: one waits, and the supervisor's sample lies within the other two
_KEPT_BURSTS = const(2)
_RAN = const(3 * _KEPT * _ROW)  # after three legs' duties: 1 for each leg whose interrupt has come


@micropython.viper
def _remember(duties: ptr32, history: ptr32, leg: int):  # type: ignore[no-untyped-def]
    first = leg * _KEPT * _ROW
    place = first + _KEPT * _ROW
    while place > first:
        place -= 1
        if place >= first + _ROW:
            history[place] = history[place - _ROW]
        else:
            history[place] = duties[place - first]
    history[_RAN + leg] = 1


@micropython.viper
def _add_range(history: ptr32, legs: int, kept: int, sums: ptr32):  # type: ignore[no-untyped-def]
    """For each bank, adds up the legs' least duties, and a row further on their greatest."""
    bank = 0
    while bank < _ROW:
        sums[bank] = 0
        sums[_ROW + bank] = 0
        leg = 0
        while leg < legs:
            place = leg * _KEPT * _ROW + bank
            least = history[place]
            most = least
            older = 1
            while older < kept:
                duty = history[place + older * _ROW]
                least = duty if duty < least else least
                most = duty if duty > most else most
                older += 1
            sums[bank] += least
            sums[_ROW + bank] += most
            leg += 1
        bank += 1


@micropython.viper
def _all_ran(history: ptr32, legs: int) -> bool:
    for leg in range(legs):
        if not history[_RAN + leg]:
            return False
    for leg in range(legs):
        history[_RAN + leg] = 0
    return True


class _Leg:
    """One leg's interrupt. To look up a name takes microseconds, so it gets all it needs at once."""

    def __init__(self, owner: "Interrupts", chip: "Chip", leg: int, wiring: "dict[str, Any]") -> None:
        voltage_gain, current_gain = wiring["gains"][3 * leg : 3 * leg + 2]
        scale = round(SCALE_ONE * current_gain / voltage_gain)
        floor = int(LEAST_SQUARE / voltage_gain**2)
        zeros = memoryview(owner.window)[ZEROS:]
        memory = memoryview(owner.memory)
        first = MOST_BANKS * leg
        gates = memory[GATES + first + owner.banks - wiring["gate_banks"] :]
        timing = owner.timings[leg]
        twin = owner.timings[1 - leg] if owner.legs == 2 else timing
        wave_timing = timing_for(wiring["gate_banks"], wiring["chopped"], 0)
        searched = (leg, leg + 1)  # the legs whose patterns this interrupt looks for, as a range
        if owner.legs == 2:  # the first leg's interrupt is due as the second's ends
            searched = (0, 0 if leg else 2)
        self._needs: Any = (
            (owner, chip.edges, chip.edges_left, chip.timed_by_wave),
            (conductance, chip.samples, chip.samples_left, zeros[3 * leg :], scale, floor),
            (take_in, balance, fill, owner.memory, owner.legs, leg),
            (write_word, gates, timing, twin, chip.gate_fifos[leg], memory[DUTIES + first :]),
            (follow_wave, zeros, wave_weights(leg, owner.legs), wave_timing),
            (find_pattern, searched[0], searched[1]),
        )

    @micropython.viper
    def interrupt(self, _):  # type: ignore[no-untyped-def]
        timer, sensor, law, driver, without_comparator, patterns = self._needs
        owner, edges, edges_left, timed_by_wave = timer
        measure, samples, samples_left, zeros, scale, floor = sensor
        take, balance_legs, fill_banks, memory, legs, leg = law
        write, gates, timing, twin, fifo, duties = driver

        plan = owner.plan
        seen = ptr32(plan)
        period_us = seen[_PERIOD_US]
        if seen[_CLEAN]:
            counts = ptr32(edges)
            place = 0 - ptr32(edges_left)[0]
            newest_us = (counts[(place - 3) & _LAST_EDGE] - counts[(place - 1) & _LAST_EDGE]) & _EDGE_COUNTS
            if newest_us <= period_us + (period_us >> 4) and newest_us >= period_us - (period_us >> 4):
                period_us = newest_us  # further from what the supervisor saw, an edge must be false
        half_us = period_us >> 1
        if half_us > _LONGEST_HALF_CYCLE_US:
            half_us = _LONGEST_HALF_CYCLE_US
        elif half_us < _SHORTEST_HALF_CYCLE_US:
            half_us = _SHORTEST_HALF_CYCLE_US
        place = 0 - ptr32(samples_left)[0]
        if ptr32(timed_by_wave)[0] >> int(leg) & 1:
            follow, every_zero, weights, timing = without_comparator
            follow(samples, place, every_zero, weights, half_us, timing)
            twin = timing
        place = (place & -_CHANNELS) + 3 * int(leg)
        consumers = int(measure(samples, place, half_us, zeros, scale, floor))
        smoothed_us = take(plan, memory, leg, _BIAS + consumers, period_us)
        balance_legs(plan, memory, legs, smoothed_us)
        fill_banks(plan, memory, leg)
        write(gates, timing, half_us, fifo, twin)
        _remember(duties, owner.history, leg)
        search, first, end = patterns
        for each in range(int(first), int(end)):
            if ptr32(memory)[_SEARCHING + each]:
                search(memory, each)


class Interrupts:
    """The fast path on a board: from the rings of samples and edges to each leg's gate word."""

    def __init__(
        self, chip: "Chip", station: "Station", wiring: "dict[str, Any]", window: "array[int]"
    ) -> None:
        self._chip = chip
        self._settings = station.settings
        self._banks = station.banks
        self.legs = self._settings.phases
        self.banks = len(self._settings.bank_ratings)
        self.window = window
        self.memory = self._banks.memory
        self.plan = array("i", self._banks.plan)
        self._spare_plan = array("i", self._banks.plan)
        self.history = array("i", [ONE] * _RAN + [0, 0, 0])  # of duties; the first word fires all
        self._kept = _KEPT_BURSTS if self._settings.drive == "burst" else _KEPT
        self._sums = array("i", [0] * (2 * _ROW))
        self._banks.fired_most = list(self._banks.fired)
        drive = (wiring["gate_banks"], wiring["chopped"], wiring["crossing_lag_us"])
        self.timings = [timing_for(*drive) for _ in range(self.legs)]
        if self.legs == 2:
            self.timings[1] = timing_for(*drive, ends_first=True)
        timing = timing_for(*drive)
        self._first_word = word_for([1.0] * wiring["gate_banks"], timing, self.plan[PERIOD_US] // 2)
        self._each = [_Leg(self, chip, leg, wiring) for leg in range(self.legs)]

    def start(self) -> None:
        self.hand_over()
        for leg in self._each:
            leg.interrupt(None)  # the first call is slow, so it is made while no gate waits for it
        self._chip.start(self._first_word, [leg.interrupt for leg in self._each], self._settings)

    def hand_over(self) -> None:
        """Give the interrupts the supervisor's newest plan."""
        plan = self._spare_plan
        plan[:] = self._banks.plan
        self._spare_plan = self.plan
        self.plan = plan

    def alive(self) -> bool:
        """Every leg's interrupt has come since this was last true. MicroPython drops one that raises."""
        return _all_ran(self.history, self.legs)

    def tell_what_fired(self) -> None:
        """Set the banks' range of duty. It holds for a sample taken now, even after a stall."""
        banks = self._banks
        sums = self._sums
        _add_range(self.history, self.legs, self._kept, sums)
        share = 1 / (ONE * self.legs)
        for bank in range(self.banks):
            banks.fired[bank] = sums[bank] * share
            banks.fired_most[bank] = sums[_ROW + bank] * share
