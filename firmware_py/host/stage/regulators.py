"""Shares the ballast among the banks' power regulators, and judges the banks by their sum.

Only the whole ballast's power is measured. So every set of open and shorted banks is a hypothesis, and when
the one in use stops explaining that power, the simplest one that does takes its place. A bank held to be open
is driven fully on: then a wrong guess only slows the machine, and a bank that comes back shows at once.
"""

from collections import deque
from itertools import product
from typing import NamedTuple

from firmware_py.core.sensing import powers_disagree
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Reading, clamp
from firmware_py.host.stage.plan import StagePlan

_JUDGED_VOLTAGE = 0.5
_TOLERANCE = 0.06  # per unit
_HEATER_TOLERANCE = 0.1  # of the expected power
_DOUBTS = 3  # readings in a row
_EVIDENCE = 40  # readings
_STEADY_LOAD = 0.05
_STEADY_VOLTAGE = 0.03
_REGULATOR_LAGS = 3  # time constants, in which a regulator comes within 5% of a step


class _Evidence(NamedTuple):
    """A measured conductance, and the least and most duty that each bank had while it was measured."""

    measured: float
    least: list[float]
    most: list[float]


class Regulators:
    """Banks fill in their order, so useful dump loads come first and only one bank is ever chopping."""

    def __init__(self, plan: StagePlan, settings: Settings) -> None:
        self._ratings = settings.bank_ratings
        self._useful_banks = settings.useful_banks
        # A reading covers one refresh and may be another old, and is held against the duties of that time.
        self._memory_s = 2 * plan.refresh_s + 2 * plan.period_s + _REGULATOR_LAGS * plan.regulator_s
        self._recent: deque[tuple[float, list[float], float, float]] = deque()
        self._evidence: deque[_Evidence] = deque(maxlen=_EVIDENCE)
        self._doubts = 0
        self.duties = [0.0] * len(self._ratings)
        self.dead = self.stuck = 0  # bit masks

    def forget(self) -> None:
        """The duties no longer tell what the banks were given."""
        self._recent.clear()
        self._doubts = 0

    def forget_faults(self) -> None:
        self._evidence.clear()
        self.dead = 0
        self.stuck = 0

    def share_out(self, share: float) -> list[float]:
        """Each bank's duty for this share of the whole ballast."""
        ratings = self._ratings
        left = share * sum(ratings) - sum(each for bank, each in enumerate(ratings) if self.stuck >> bank & 1)
        self.duties = []
        for bank, rating in enumerate(ratings):
            if (self.dead | self.stuck) >> bank & 1:
                self.duties.append(float(self.dead >> bank & 1))
            else:
                self.duties.append(clamp(left / rating, 0.0, 1.0))
                left -= rating
        return self.duties

    def useful_share(self) -> float:
        """Of the ballast's power, the share that useful dump loads take."""
        powers = self._conductances(self.duties, self.dead, self.stuck)
        useful = sum(power for bank, power in enumerate(powers) if self._useful_banks >> bank & 1)
        return useful and useful / sum(powers)

    def judge(self, now_s: float, reading: Reading) -> None:
        """Set the reading's verdicts on the banks. Call it before `share_out` in each period."""
        recent = self._recent
        voltage = sum(reading.voltage) / len(reading.voltage)
        recent.append((now_s, self.duties, sum(reading.consumer_power) / len(reading.voltage), voltage))
        full = now_s - recent[0][0] >= self._memory_s
        while len(recent) > 1 and now_s - recent[1][0] >= self._memory_s:
            recent.popleft()
        _, duties, loads, voltages = zip(*recent, strict=True)
        # The two meters see a change at different times, so their difference means nothing just after one.
        steady = (
            max(loads) - min(loads) < _STEADY_LOAD
            and max(voltages[-2:]) - min(voltages[-2:]) < _STEADY_VOLTAGE
        )
        if full and steady and voltage > _JUDGED_VOLTAGE and not powers_disagree(reading):
            banks = list(zip(*duties, strict=True))
            measured = reading.ballast_power / voltage**2
            self._weigh(_Evidence(measured, list(map(min, banks)), list(map(max, banks))))
        reading.banks_dead = self.dead
        reading.banks_stuck = self.stuck

    def _conductances(self, duties: list[float], dead: int, stuck: int) -> list[float]:
        return [
            0.0 if dead >> bank & 1 else rating if stuck >> bank & 1 else rating * duties[bank]
            for bank, rating in enumerate(self._ratings)
        ]

    def _explains(self, evidence: _Evidence, dead: int, stuck: int) -> bool:
        least = (1 - _HEATER_TOLERANCE) * sum(self._conductances(evidence.least, dead, stuck))
        most = (1 + _HEATER_TOLERANCE) * sum(self._conductances(evidence.most, dead, stuck))
        return least - _TOLERANCE <= evidence.measured <= most + _TOLERANCE

    def _weigh(self, evidence: _Evidence) -> None:
        if self._explains(evidence, self.dead, self.stuck):
            self._doubts = 0
            return
        self._evidence.append(evidence)
        self._doubts += 1
        if self._doubts >= _DOUBTS:
            self._doubts = 0
            masks = range(1 << len(self._ratings))
            sets = [(dead, stuck) for dead, stuck in product(masks, masks) if not dead & stuck]
            self.dead, self.stuck = min(sets, key=self._rank)

    def _rank(self, faults: tuple[int, int]) -> tuple[list[bool], int, list[bool]]:
        """It must explain the newest evidence. Then the fewest faults decide, and then older evidence."""
        misses = [not self._explains(evidence, *faults) for evidence in reversed(self._evidence)]
        return misses[:_DOUBTS], (faults[0] | faults[1]).bit_count(), misses
