"""Published efficiencies of small turbines, and the estimate that rests on them.

A turbine's loss, 1 - efficiency, falls with the fifth root of its diameter (Moody's rule), which is
the tenth root of its water power. Each measurement is scaled so to one size. A family's middle is the
mean over its machines, and the range is the same share of the loss either way.

The data is thin: docs/validation.md says how thin. The sources' keys are in docs/reference/sources.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

_SIZE_EXPONENT = -0.1
_ENOUGH_MACHINES = 3  # a family with fewer is averaged with the Nepali plants
# Machines in laboratories lose about this much less than the Nepali plants. The poor side is taken to match.
_SPREAD = 0.35
_MOST_LOSS = 0.75


class Estimate(NamedTuple):
    """A range, and its middle."""

    low: float
    middle: float
    high: float


@dataclass(frozen=True)
class Measurement:
    """A published efficiency. One from water to wire is divided by an assumed generator and drive."""

    source: str
    what: str
    water_kw: float  # assumed where the source gives no size
    efficiency: float
    generator_and_drive: float = 1.0
    machines: int = 1

    @property
    def loss_at_1_kw(self) -> float:
        return (1 - self.efficiency / self.generator_and_drive) / self.water_kw**_SIZE_EXPONENT


Family = tuple[Measurement, ...]

NEPAL = Measurement(
    "acharya2013", "19 village plants in Nepal, their mean", 30, 0.598, 0.89 * 0.96, machines=19
)
IMPULSE: Family = (
    NEPAL,
    Measurement("cobb2011", "Pelton wheel in a laboratory", 1, 0.70),
    Measurement("cobb2011", "Turgo wheel in a laboratory", 1, 0.80),
    Measurement("kaunda2014", "crossflow turbine in a laboratory, at 5 m", 3, 0.79),
)
AXIAL: Family = (
    Measurement("garuda5278705", "250 W propeller in a laboratory, at 1.53 m", 0.35, 0.725),
    Measurement("powerspout", "propeller set at 5 m, the maker's figures", 2.7, 0.593, 0.79),
)
PUMPS: Family = (
    Measurement("pump6kw", "6.2 kW pump impeller with added guide vanes", 7.8, 0.79),
    Measurement("kiprop2017", "250 W submersible pump with its own motor", 0.99, 0.21, 0.65),
)
# The abstract speaks of its six best plants, so there were at least as many.
SCREWS: Family = (
    Measurement("lashofer2012", "screws in service, their mean", 50, 0.69, 0.9 * 0.95, machines=6),
)
WHEELS: Family = (
    Measurement("tmw", "overshot wheels, a handbook figure", 5, 0.75),
    Measurement("tmw", "undershot wheels, a handbook figure", 5, 0.40),
)
UNMEASURED: Family = (NEPAL,)


def small_efficiency(family: Family, water_kw: float) -> Estimate:
    """At the turbine's shaft, at design flow."""
    machines = sum(each.machines for each in family)
    loss = sum(each.machines * each.loss_at_1_kw for each in family) / machines
    if machines < _ENOUGH_MACHINES:
        loss = (loss + NEPAL.loss_at_1_kw) / 2
    loss *= water_kw**_SIZE_EXPONENT
    return Estimate(*(1 - min(loss * (1 + way * _SPREAD), _MOST_LOSS) for way in (1, 0, -1)))
