"""The ballast's banks, as the supervisor sees them: it works their relays and writes the fast path's plan.

Banks fill in their order, so useful dump loads come first. A gate is the share of a half cycle in which one
leg of one bank conducts.
"""

from firmware_py.core import fast_path
from firmware_py.core.fast_path import (
    CLEAN,
    DUTIES,
    FEED_FORWARD,
    FINE,
    GAIN,
    GATES,
    HELD,
    LEAST,
    LOADS,
    MOST,
    MOST_BANKS,
    ONE,
    OVERLAPS,
    PERIOD_US,
    PULSES,
    ROOMS,
    SEARCHING,
    SMOOTH,
    TOTALS,
    biased,
)
from firmware_py.core.settings import Settings
from firmware_py.core.signals import clamp

_PROBE_DUTY = 0.15  # keeps asking a dead bank, whose thermostat may close again
_SHARE = 1 / ONE
_MOST_GAIN = 100.0  # that fits the fast path's integers
_SMOOTHING = 0.2
_SMOOTHING_OF_PULSES = 0.02  # relays are too slow for them, so they follow the mean
_UNKNOWN = -1e6
RELAY_BURST = 12  # openings that a relay may make in quick succession
_RELAY_RESERVE = 3  # of them are kept for when the consumers need everything
_NOTHING = 0.005
RELAY_REST_S = 60.0  # and the time in which it earns one more


def live_range(ratings: list[float], dead: int, stuck: int) -> tuple[float, float]:
    """The least and the most conductance that the ballast can now take."""
    least = most = 0.0
    for bank, rating in enumerate(ratings):
        if stuck >> bank & 1:
            least += rating
        if not dead >> bank & 1:
            most += rating
    return least, most


def overlap(ratings: list[float], bank: int) -> float:
    """How far, each way, a bank fired late shares its handover with the next one."""
    return fast_path.OVERLAP * min(ratings[bank], ratings[bank + 1]) if bank + 1 < len(ratings) else 0.0


class Banks:
    """`prepare` and `follow` write the plan. `react` runs the fast path, where no interrupt does."""

    def __init__(self, settings: Settings) -> None:
        self._ratings = settings.bank_ratings
        self._total = sum(self._ratings)
        self._legs = settings.phases
        count = len(self._ratings)
        self._relays = count - 1 if settings.drive == "stepped" else 0
        self._burst = settings.drive == "burst"
        self.plan = fast_path.new_plan(count, self._burst)
        self._fired_late = settings.drive in ("phase_angle", "stepped")
        self._overlaps = self._fired_late and settings.feed_forward > 0  # a plain PI has plain banks
        self.memory = fast_path.new_memory(self._fired_late)
        self.gates = [0.0] * (3 * count)  # three to a bank, for the half cycle that `react` has begun
        self.fired = [0.0] * count  # each bank's duty in that half cycle, or the least that it may have been
        self.fired_most = self.fired  # where the timing is in doubt, a board gives this a list of its own
        self._places = [(bank, 3 * bank) for bank in range(count)]  # in `gates`
        self.closed = 0  # bit mask of the relays' banks that are switched on
        self.relay_held = False  # one should open, but has used up its openings
        self.overflow = 0.0  # what the regulator wants beyond the banks that work
        self._closed = 0
        self._smoothed = 0.0
        self._taken = _UNKNOWN  # by the closed relays, while every bank works
        self._openings_left = [float(RELAY_BURST)] * count
        self._unearned_s = 0.0
        self._mid_cycle = False
        self._legs_alike = False
        self._own_patterns = False  # the legs beyond the first are following their loads' pulses
        self._faults = (-1, -1)
        self._stuck = 0.0
        self._room = 0.0
        self._feed_forward = 0.0
        self._rated_period_us = round(1e6 / settings.frequency_hz)
        self._heed_faults(0, 0)
        self._write([self._total] * self._legs, 0.0, 0.0, self._total)  # full ballast is the safe start
        self.time(0, False)

    def age(self, step_s: float) -> None:
        """The relays earn their openings back, a second at a time."""
        self._unearned_s += step_s
        if self._unearned_s < 1.0:
            return
        for bank in range(self._relays):
            earned = self._openings_left[bank] + self._unearned_s / RELAY_REST_S
            self._openings_left[bank] = min(earned, RELAY_BURST)
        self._unearned_s = 0.0

    def time(self, period_us: int, clean: bool) -> None:
        """The period is zero while there are no crossings."""
        self.plan[PERIOD_US] = period_us or self._rated_period_us
        self.plan[CLEAN] = 1 if clean and period_us else 0

    def pulse(self) -> float:
        """The size of the largest pulses that the fast path expects; zero with no pattern."""
        memory = self.memory
        return max(memory[PULSES], memory[PULSES + 1], memory[PULSES + 2]) * _SHARE

    def prepare(self, shares: list[float], dead: int, stuck: int) -> None:
        """Plan each leg's share of the whole ballast, whatever the consumers do."""
        totals = [share * self._total for share in shares]
        self.follow(totals, 0.0, 0.0, sum(totals) / self._legs, (0.0, self._total), (dead, stuck))

    def follow(
        self,
        totals: list[float],
        feed_forward: float,
        gain: float,
        ballast: float,
        limits: tuple[float, float],
        faults: tuple[int, int],
    ) -> None:
        """Plan the fast path's law. `ballast` is what it gives now, and `faults` are dead and stuck."""
        if faults != self._faults:
            self._heed_faults(faults[0], faults[1])
        taken = self._stuck
        plan = self.plan
        if faults[0]:
            self._probe(faults[0])
        if self._relays:
            taken += self._switch_relays(ballast - taken, faults[0], faults[1])
        if feed_forward != self._feed_forward:
            self._feed_forward = feed_forward
            plan[FEED_FORWARD] = round(FINE * feed_forward)
            plan[SMOOTH] = 1 if self._fired_late and feed_forward else 0
        plan[GAIN] = int(FINE * (gain if gain < _MOST_GAIN else _MOST_GAIN))
        self._write(totals, taken, limits[0], limits[1])

    def react(self, loads: tuple[float, ...] = (0.0,)) -> None:
        """Set `gates` and `fired` at a crossing, from each leg's consumers. One load stands for even legs."""
        if self._burst:
            self._mid_cycle = not self._mid_cycle
            if not self._mid_cycle:
                return  # half a cycle alone would put direct current in the generator
        plan = self.plan
        memory = self.memory
        gates = self.gates
        fired = self.fired
        if self._legs_alike and len(loads) == 1 and not self._own_patterns:  # one leg's sums serve for all
            period_us = fast_path.take_in(plan, memory, 0, biased(loads[0]), plan[PERIOD_US])
            memory[LOADS + 1] = memory[LOADS + 2] = memory[LOADS]
            fast_path.balance(plan, memory, 1, period_us)
            fast_path.fill(plan, memory, 0)
            if memory[SEARCHING]:
                fast_path.find_pattern(memory, 0)
            for bank, place in self._places:
                fired[bank] = memory[DUTIES + bank] * _SHARE
                gates[place] = gates[place + 1] = gates[place + 2] = memory[GATES + bank] * _SHARE
            return
        for leg in range(self._legs - 1, -1, -1):  # the first leg's period is the one that counts
            load = biased(loads[leg % len(loads)])
            period_us = fast_path.take_in(plan, memory, leg, load, plan[PERIOD_US])
        fast_path.balance(plan, memory, self._legs, period_us)
        for leg in range(self._legs):
            fast_path.fill(plan, memory, leg)
            if memory[SEARCHING + leg]:
                fast_path.find_pattern(memory, leg)
        self._own_patterns = memory[SEARCHING + 1] + memory[SEARCHING + 2] > 0
        for bank in range(len(fired)):
            duty = 0
            for leg in range(self._legs):
                duty += memory[DUTIES + MOST_BANKS * leg + bank]
                gates[3 * bank + leg] = memory[GATES + MOST_BANKS * leg + bank] / ONE
            fired[bank] = duty / ONE / self._legs

    def _write(self, totals: list[float], taken: float, least: float, most: float) -> None:
        """The plan is for the gated banks, so what the others have `taken` comes off."""
        plan = self.plan
        plan[TOTALS] = plan[TOTALS + 1] = plan[TOTALS + 2] = biased(totals[0] - taken)
        self._legs_alike = totals.count(totals[0]) == self._legs
        if not self._legs_alike:
            for leg in range(1, self._legs):
                plan[TOTALS + leg] = biased(totals[leg] - taken)
        most = most - taken if most - taken < self._room else self._room
        plan[MOST] = int(ONE * most) + 1 if most > 0.0 else 0
        plan[LEAST] = min(int(ONE * (least - taken)), plan[MOST]) if least > taken else 0

    def _probe(self, dead: int) -> None:
        """A dead bank stays fired, to show when it is back. It may help: only its sensor may be dead."""
        dead_rating = self._total - live_range(self._ratings, dead, 0)[1]
        duty = round(ONE * clamp(self.overflow / dead_rating, _PROBE_DUTY, 1.0))
        for bank in range(self._relays, len(self._ratings)):
            if dead >> bank & 1:
                self.plan[HELD + bank] = duty

    def _heed_faults(self, dead: int, stuck: int) -> None:
        self._faults = (dead, stuck)
        self._stuck = live_range(self._ratings, dead, stuck)[0]
        self._room = 0.0
        for bank in range(self._relays, len(self._ratings)):
            room = 0.0 if (dead | stuck) >> bank & 1 else self._ratings[bank]
            self._room += room
            self.plan[ROOMS + bank] = int(ONE * room)
            self.plan[HELD + bank] = 0
            # A gate word times two firings, and a dead bank's probe takes one of them.
            overlaps = self._overlaps and not dead | stuck
            self.plan[OVERLAPS + bank] = int(ONE * overlap(self._ratings, bank)) if overlaps else 0

    def _switch_relays(self, wanted: float, dead: int, stuck: int) -> float:
        """Step only when the trim bank has run out. Closing is the safe way, so only opening is rationed."""
        ratings = self._ratings
        unusable = dead | stuck
        pulse = self.pulse()
        change = wanted - self._smoothed  # noise must not work the relays, but a step of load must, at once
        if abs(change) <= ratings[0] + pulse:
            change *= _SMOOTHING_OF_PULSES if pulse else _SMOOTHING
        self._smoothed += change
        wanted = self._smoothed
        self.relay_held = False
        if not unusable and 0.01 * ratings[-1] < wanted - self._taken < 0.99 * ratings[-1]:
            return self._taken
        trim = 0.0 if unusable >> self._relays & 1 else ratings[-1]
        taken = 0.0
        for bank in range(self._relays):
            if (self._closed & ~unusable) >> bank & 1:
                taken += ratings[bank]
        for bank in range(self._relays):
            # With too little trim to bridge a step, the nearest step is the best there is.
            slack = max(0.0, 0.6 * ratings[bank] - trim / 2)
            if not (self._closed | unusable) >> bank & 1 and wanted - taken > 0.99 * trim + slack:
                self._closed |= 1 << bank
                taken += ratings[bank]
        for bank in range(self._relays - 1, -1, -1):
            slack = max(0.0, 0.6 * ratings[bank] - trim / 2)
            if taken - wanted > slack - 0.01 * trim and (self._closed & ~unusable) >> bank & 1:
                self.relay_held = self._openings_left[bank] < (1 if wanted < _NOTHING else 1 + _RELAY_RESERVE)
                if self.relay_held:
                    continue
                self._closed &= ~(1 << bank)
                self._openings_left[bank] -= 1
                taken -= ratings[bank]
        self.closed = self._closed & ~stuck
        for bank in range(self._relays):
            self.plan[HELD + bank] = ONE * (self.closed >> bank & 1)
        self._taken = _UNKNOWN if unusable else taken
        return taken
