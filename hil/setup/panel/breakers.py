"""The breakers and fuses on the mains side: their sizes, and how soon each opens.

Q1 comes first, and all the others hang on its busbar. Opening Q1 takes the ballast off a running turbine, so
each of the others is smaller, and opens before it.
"""

from dataclasses import dataclass
from math import inf, pi, sqrt
from typing import NamedTuple

from hil.setup.installation import Installation
from hil.setup.panel.sizes import BREAKERS_A, FUSES_A, stock
from hil.setup.panel.supply import Supply
from plant_model.machines import capacitors_of
from plant_model.parts import Bank

HIGH_VOLTAGE = 1.1  # of rated, which a heater must take without a limit of time
FUSE_MARGIN = 1.25
CAPACITOR_MARGIN = 1.5  # for harmonics, high voltage and the capacitors' tolerance
FEEDER_MARGIN = 1.5  # over its share, because villages do not load their lines as planned
_LAGGING_LOAD = 1.2  # of the design current. With a breaker's own 1.13, a power factor of 0.74
_LEAST_FUSE_A = 2
_CHARGER_W_PER_A, _LEAST_CHARGER_INPUT_V = 33.0, 100.0  # 28 V at an efficiency of 0.85


class Curve(NamedTuple):
    """At x times its rating it opens after `scale_s` / ((x / `holds`) ** `power` - 1).

    These are usual curves, and no maker's.
    """

    name: str
    holds: float
    power: int
    scale_s: float
    instant: float = inf  # from this multiple it opens in `instant_s`
    instant_s: float = 0.0


QUICK_BREAKER = Curve("curve B", 1.3, 2, 50.0, 4.0, 0.01)
DELAYED_BREAKER = Curve("curve D, or a short-time delay of 0.3 s", 1.3, 2, 50.0, 15.0, 0.3)
FUSE = Curve("gG", 1.45, 4, 300.0)
SEMICONDUCTOR_FUSE = Curve("gR (for semiconductors)", 1.45, 4, 20.0)


@dataclass(frozen=True)
class Breaker:
    """A breaker or a fuse. `role` is that of the parts list, and `needed_a` what it must carry."""

    reference: str
    role: str
    amps: float
    curve: Curve
    needed_a: float
    set_a: float | None = None  # its overload release, where that is below its size

    def opens_after_s(self, amps: float) -> float:
        """From cold, at this rms current in one pole. It is infinite for a current that it carries."""
        curve = self.curve
        excess = (amps / (self.set_a or self.amps) / curve.holds) ** curve.power - 1
        heated_s = curve.scale_s / excess if excess > 0 else inf
        return min(heated_s, curve.instant_s) if amps >= curve.instant * self.amps else heated_s


def relay_banks(site: Installation) -> int:
    """How many banks, from the first, have a contactor in place of a gate."""
    return len(site.ballast.bank_list) - 1 if site.ballast.drive == "stepped" else 0


def bank_amps(site: Installation, supply: Supply, bank: Bank) -> float:
    """A heater that is larger than the plant pulls the voltage down, and takes only what the water gives."""
    heater_w = 1000 * bank.rating_kw / len(supply.legs)
    voltage = min(HIGH_VOLTAGE, sqrt(site.design_power_w / heater_w))
    return voltage * heater_w / supply.leg_v


def capacitors_uf(site: Installation) -> dict[int, float]:
    """In each line, by the last digit of the reference: 0 is fixed, 1 to 6 are steps, and 7 is C-2C's 2C."""
    generator = site.generator
    if generator.type != "induction":
        return {}
    bank = capacitors_of(site)
    in_series = 2 if generator.legs == 2 else 1  # two make up the capacitor of split phase
    per_unit_uf = bank.microfarads_per_unit * in_series
    found = {0: bank.fixed * per_unit_uf}
    for step in range(generator.capacitor_steps):
        found[step + 1] = bank.step * 2**step * per_unit_uf
    if generator.connection == "c2c":
        found[7] = bank.second_uf
    return found


def capacitor_amps(site: Installation, supply: Supply, microfarads: float) -> float:
    return 2e-6 * pi * site.generator.frequency_hz * supply.leg_v * microfarads


def all_capacitors_amps(site: Installation, supply: Supply) -> float:
    """In the most loaded line with every step in, and with the margin."""
    microfarads = capacitors_uf(site)
    second_uf = microfarads.pop(7, 0.0)
    return CAPACITOR_MARGIN * capacitor_amps(site, supply, max(sum(microfarads.values()), second_uf))


def _fuse(reference: str, role: str, amps: float, margin: float, curve: Curve = FUSE) -> Breaker:
    return Breaker(reference, role, stock(max(margin * amps, _LEAST_FUSE_A), FUSES_A, "fuse"), curve, amps)


def _fuses(site: Installation, supply: Supply, charger_a: float) -> list[Breaker]:
    fuses = [
        Breaker("F1", "voltage_sensing", 2 if site.stage else 1, FUSE, 0.0),
        _fuse("F2", "charger", charger_a * _CHARGER_W_PER_A / _LEAST_CHARGER_INPUT_V, FUSE_MARGIN),
        _fuse("F5", "aux_supply", _CHARGER_W_PER_A / _LEAST_CHARGER_INPUT_V, FUSE_MARGIN),
    ]
    for number, bank in enumerate(site.ballast.bank_list, 1):
        curve = FUSE if number <= relay_banks(site) else SEMICONDUCTOR_FUSE
        fuses.append(
            _fuse(f"F1{number}", f"bank_{number}", bank_amps(site, supply, bank), FUSE_MARGIN, curve)
        )
    for digit, microfarads in capacitors_uf(site).items():
        role = {0: "capacitor_fixed", 7: "capacitor_2c"}.get(digit, f"capacitor_{digit}")
        has_thyristors = site.generator.capacitor_switch == "thyristor" and digit not in (0, 7)
        curve = SEMICONDUCTOR_FUSE if has_thyristors else FUSE
        amps = capacitor_amps(site, supply, microfarads)
        fuses.append(_fuse(f"F2{digit}", role, amps, CAPACITOR_MARGIN, curve))
    return fuses


def _feeders(site: Installation, supply: Supply) -> list[Breaker]:
    """Each is below the generator's own size, unless it could then not carry its share of the output."""
    most_a = max((size for size in BREAKERS_A if size < supply.lead_a), default=BREAKERS_A[0])
    shares = sum(feeder.share for feeder in site.feeder)
    breakers = []
    for number, feeder in enumerate(site.feeder, 1):
        share = feeder.share / shares
        needed_a = _LAGGING_LOAD * share * supply.design_a
        wanted_a = min(FEEDER_MARGIN * share * supply.rated_a, most_a)
        amps = stock(max(wanted_a, needed_a), BREAKERS_A, "breaker")
        breakers.append(Breaker(f"Q3{number}", f"feeder_{number}", amps, QUICK_BREAKER, needed_a))
    return breakers


def _size_above(least_a: float, others: list[Breaker]) -> float:
    return stock(max(least_a, *(1.01 * each.amps for each in others)), BREAKERS_A, "breaker")


def breakers_of(site: Installation, supply: Supply, charger_a: float) -> dict[str, Breaker]:
    """By reference. Raises `InputError`.

    Where a fuse makes Q1 larger than the generator needs, its overload release still protects the generator.
    """
    feeders = _feeders(site, supply)
    fuses = _fuses(site, supply, charger_a)
    overload_a = _size_above(supply.lead_a, feeders)
    amps = _size_above(overload_a, fuses)
    set_a = overload_a if overload_a < amps else None
    first = Breaker("Q1", "generator", amps, DELAYED_BREAKER, supply.lead_a, set_a)
    return {each.reference: each for each in (first, *feeders, *fuses)}
