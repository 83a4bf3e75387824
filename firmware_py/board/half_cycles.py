"""Decides when a half cycle has ended, from the ring of captured edges."""

from firmware_py.board.layout import EDGES, LONGEST_HALF_CYCLE_US, SHORTEST_HALF_CYCLE_US
from firmware_py.core.signals import TICKS_MASK, Sample, ticks_between

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware_py.board.chip import Chip

_REST_US = 3000  # between two steps by the clock, in which the Modbus port can see that its line is quiet
_SPARE_EDGES = 4  # beyond one for each millisecond


class HalfCycles:
    """A step of the supervisor starts at the first crossing after the last step has ended.

    So a slow chip supervises every second half cycle, and has the rest of the time for Modbus.
    Without crossings, steps go by the clock.
    """

    def __init__(self, chip: "Chip", frequency_hz: float) -> None:
        self._chip = chip
        self._rated_us = round(500_000 / frequency_hz)
        self.half_cycle_us = self._rated_us
        self.in_step = False  # `half_cycle_us` is the wave's own
        self._by_edges = False
        self._edges_us: list[int] = []
        self._place = chip.edge_place()
        self._ended_us = chip.ticks_us()
        self._deadline_us = self._ended_us

    def _gather(self) -> bool:
        """Returns whether there were new edges."""
        chip = self._chip
        place = chip.edge_place()
        if place == self._place:
            return False
        while self._place != place:
            if len(self._edges_us) < EDGES:
                self._edges_us.append((chip.edge_origin_us - chip.edges[self._place]) & TICKS_MASK)
            self._place = (self._place + 1) % EDGES
        return True

    def _may_end_at(self, edge_us: int) -> bool:
        """An edge in the first three quarters of a half cycle is false."""
        return 4 * ticks_between(edge_us, self._ended_us) > 3 * self.half_cycle_us

    def ended(self, sample: Sample) -> bool:
        """If it is time for a step, puts its end and its edges in `sample`. It allocates nothing to wait."""
        edges_us = self._edges_us
        now_us = self._chip.ticks_us()
        has_new_edges = self._gather()
        if has_new_edges and self._by_edges and self._may_end_at(edges_us[-1]):
            fresh = ticks_between(now_us, edges_us[-1]) < self.half_cycle_us
            sample.now_us = edges_us[-1] if fresh else now_us
        elif ticks_between(now_us, self._deadline_us) >= 0:
            sample.now_us = now_us
        else:
            return False
        passed_ms = ticks_between(sample.now_us, self._ended_us) // 1000
        if len(edges_us) > _SPARE_EDGES + passed_ms:
            edges_us.clear()  # noise, not a wave: to check it would take the time that protection needs
        self._ended_us = sample.now_us
        # The two lists take turns, so that no new one is allocated.
        self._edges_us = sample.crossings_us
        self._edges_us.clear()
        sample.crossings_us = edges_us
        return True

    def follow(self, frequency: float, edges_come: bool = True) -> None:
        """Take the core's frequency, which is zero while it is not known."""
        known = frequency > 0
        half_cycle_us = int(self._rated_us / frequency) if known else self._rated_us
        self.half_cycle_us = max(min(half_cycle_us, LONGEST_HALF_CYCLE_US), SHORTEST_HALF_CYCLE_US)
        self.in_step = known and self.half_cycle_us == half_cycle_us
        self._by_edges = known and edges_come

    def step_done(self) -> None:
        self._gather()
        if self._by_edges:
            due_us = self._chip.ticks_us() + 5 * self.half_cycle_us // 4
        else:
            due_us = self._ended_us + 15 * self.half_cycle_us // 16
            rested_us = self._chip.ticks_us() + _REST_US
            if ticks_between(rested_us, due_us) > 0:
                due_us = rested_us
        self._deadline_us = due_us & TICKS_MASK
