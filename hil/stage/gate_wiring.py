"""Gates that reach the wrong switch, or that no crossing times.

A phase's timer drives a triac's gate from its firing time until just before the next crossing. The triac
conducts from the first moment of its own half cycle at which that gate is driven. So a gate that is timed
by another phase, or by none, does not give the power that was asked for.
"""

from collections.abc import Collection, Iterable

from hil.setup.installation import Installation
from plant_model.fault import Fault

LONGEST_WAIT_S = 0.0042  # for an edge; a board's timer then plays its gates all the same
_RELEASE = 0.94  # of the half cycle


def conduction(asked: float, starts: Iterable[float]) -> float:
    """The share of its half cycle for which a triac conducts, if its gate's timer starts at these times."""
    if asked <= 0.0:
        return 0.0
    firing = min(1.0 - asked, _RELEASE)
    driven_from = (max(start + firing, 0.0) for start in starts if start + _RELEASE > 0.0)
    return max(1.0 - min(driven_from, default=1.0), 0.0)


class GateWiring:
    """Which gate reaches each switch. It is false while each gets its own, in time."""

    def __init__(
        self, site: Installation, standing: Iterable[Fault] = (), untimed: Collection[int] = ()
    ) -> None:
        count = len(site.ballast.bank_list)
        drive = site.ballast.drive
        self.phases = list(range(site.generator.legs))
        self.banks = list(range(count))
        for fault in standing:
            if fault.name == "gates_swapped":
                order, (one, other) = (
                    (self.banks, fault.banks) if fault.banks else (self.phases, fault.phases)
                )
                order[one], order[other] = order[other], order[one]
        self._gated = range(count - 1 if drive == "stepped" else 0, count)
        self._triacs = drive != "pwm"
        self._free_starts = dict.fromkeys(untimed if self._triacs else (), 0.0)  # in half cycles from now

    def __bool__(self) -> bool:
        return (
            bool(self._free_starts) or self.phases != sorted(self.phases) or self.banks != sorted(self.banks)
        )

    def rewire(self, drive: list[float], half_cycle_s: float) -> None:
        """For the dq model: change the gates that begin `drive` into what conducts in the next half cycle."""
        asked = drive.copy()
        period = _RELEASE + LONGEST_WAIT_S / half_cycle_s
        for phase, timer in enumerate(self.phases):
            lag = 2 * (timer - phase) / len(self.phases) % 1
            starts = [lag - 1, lag]
            if timer in self._free_starts:
                starts = [self._free_starts[timer] + turn * period for turn in range(3)]
            for bank in self._gated:
                gate = asked[3 * self.banks[bank] + timer]
                drive[3 * bank + phase] = conduction(gate, starts) if self._triacs else gate
        for timer, start in self._free_starts.items():
            self._free_starts[timer] = (start - 1) % -period
