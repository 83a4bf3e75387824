"""Which turbine suits a site, and at what speed, with the reasons."""

from dataclasses import dataclass
from math import ceil

from hydroelc.design.belt import BELT_EFFICIENCY, GEARBOX_EFFICIENCY, MOST_RATIO
from hydroelc.design.energy import annual_energy_kwh
from hydroelc.design.sizing import sizing_of
from hydroelc.readers.flow_record import FlowRecord
from plant_model.description import Plant
from plant_model.friction import GRAVITY_M_S2
from plant_model.inertia import is_direct
from plant_model.turbines import KINDS, TurbineType

WORTH_COMPLEXITY = 0.05  # more energy than this justifies a less simple machine
MOST_BELT_KW = 100.0
_LEAST_EFFICIENCY = 0.4
_SLOWEST_RPM = 20.0  # that a site file takes, but for a screw or a wheel


@dataclass(frozen=True)
class Candidate:
    """One kind of turbine in the plant's place."""

    type: TurbineType
    jets: int
    speed_rpm: float
    generator_rpm: float
    efficiency: float  # at design flow
    power_kw: float
    annual_energy_mwh: float | None
    objections: list[str]

    @property
    def merit(self) -> float:
        return self.annual_energy_mwh or self.power_kw


def with_kind(plant: Plant, kind: TurbineType, jets: int, drive: float = 1.0) -> Plant:
    """The plant with a typical turbine of this kind."""
    keys = {"type": kind, "jets": jets, "efficiency": None, "pump": None, "drive_efficiency": drive}
    return plant.model_copy(update={"turbine": plant.turbine.model_copy(update=keys)})


def _speeds(
    kind: TurbineType, plant: Plant, generator_rpm: float | None, jets: int | None
) -> tuple[int, float, float]:
    """Jets, turbine speed and generator speed: no belt if 4, 6 or 8 poles allow, and the fewest jets."""
    hertz, most_jets = plant.generator.frequency_hz, KINDS[kind].jets
    for count in [jets] if jets and most_jets else range(1, max(most_jets, 1) + 1):
        fastest_rpm = sizing_of(with_kind(plant, kind, count)).fastest_rpm()
        for direct_rpm in [generator_rpm] if generator_rpm else [60 * hertz / pairs for pairs in (2, 3, 4)]:
            if direct_rpm <= fastest_rpm:
                return count, direct_rpm, direct_rpm
    if KINDS[kind].open_channel:
        return count, max(round(fastest_rpm, 1), 1.0), generator_rpm or 30 * hertz
    fastest_rpm = max(fastest_rpm // 1, _SLOWEST_RPM)
    too_much_for_belts = 0.8 * plant.design_water_power_w / 1000 > MOST_BELT_KW
    if not generator_rpm and too_much_for_belts and fastest_rpm > 2.5 * hertz:
        direct_rpm = round(60 * hertz / ceil(60 * hertz / fastest_rpm), 1)
        return count, direct_rpm, direct_rpm
    pairs = next((pairs for pairs in (2, 3) if 60 * hertz / pairs <= 5 * fastest_rpm), 4)
    return count, fastest_rpm, generator_rpm or 60 * hertz / pairs


def _objections(trial: Plant, speed_rpm: float, generator_rpm: float) -> list[str]:
    kind, head_m, efficiency = trial.turbine.kind, trial.design_head_m, trial.efficiency_range.middle
    shaft_kw = GRAVITY_M_S2 * trial.waterway.design_flow_m3s * head_m * max(efficiency, _LEAST_EFFICIENCY)
    least_m, most_m = kind.heads_m
    least_kw, most_kw = kind.shaft_kw
    own = list(sizing_of(trial).objections(speed_rpm))
    slow = generator_rpm > MOST_RATIO * speed_rpm and not kind.open_channel and not (kind.jets and own)
    tests = (
        (head_m < least_m, f"needs {least_m:g} m of head or more"),
        (head_m > most_m, f"is not made for over {most_m:g} m of head"),
        (shaft_kw < least_kw, f"is not usually made below {least_kw:g} kW"),
        (shaft_kw > most_kw, f"is not made above {most_kw:g} kW"),
        (slow, "would turn too slowly for a belt drive"),
        (not trial.has_penstock and not kind.open_channel, "needs a penstock"),
        (efficiency < _LEAST_EFFICIENCY, f"would be under {_LEAST_EFFICIENCY:.0%} efficient"),
    )
    return [objection for applies, objection in tests if applies] + own


def drive_efficiency(kind: TurbineType, turbine_rpm: float, generator_rpm: float) -> float:
    if is_direct(turbine_rpm, generator_rpm):
        return 1.0
    return GEARBOX_EFFICIENCY if KINDS[kind].open_channel else BELT_EFFICIENCY


def candidates(
    plant: Plant, record: FlowRecord | None, generator_rpm: float | None = None, jets: int | None = None
) -> list[Candidate]:
    """Each type in this plant's place. Of the plant's own turbine nothing is used."""
    found = []
    for kind in KINDS:
        count, turbine_rpm, shaft_rpm = _speeds(kind, plant, generator_rpm, jets)
        trial = with_kind(plant, kind, count, drive_efficiency(kind, turbine_rpm, shaft_rpm))
        found.append(
            Candidate(
                type=kind,
                jets=count,
                speed_rpm=turbine_rpm,
                generator_rpm=shaft_rpm,
                efficiency=trial.efficiency_range.middle,
                power_kw=trial.design_power_w / 1000,
                annual_energy_mwh=annual_energy_kwh(trial, record) / 1000 if record else None,
                objections=_objections(trial, turbine_rpm, shaft_rpm),
            )
        )
    return found


def choose(found: list[Candidate]) -> Candidate:
    """Of those with the fewest objections, the simplest within `WORTH_COMPLEXITY` of the best.

    A screw or a wheel is large and dear for its power, so it is chosen only where no turbine suits as well.
    """
    working = [each for each in found if each.efficiency >= _LEAST_EFFICIENCY] or found

    def rank(each: Candidate) -> tuple[int, bool]:
        return len(each.objections), KINDS[each.type].open_channel

    first = min(map(rank, working))
    suited = [each for each in working if rank(each) == first]
    best = max(each.merit for each in suited)
    return next(each for each in suited if each.merit >= (1 - WORTH_COMPLEXITY) * best)


def reason(candidate: Candidate, chosen: Candidate) -> str:
    if candidate.objections:
        return "; ".join(candidate.objections)
    if candidate.type == chosen.type:
        return KINDS[candidate.type].merit
    gain = candidate.merit / chosen.merit - 1
    measure = "energy" if chosen.annual_energy_mwh else "power"
    if gain >= 0:
        return f"suits, but is less simple for {gain:.0%} more {measure}"
    return f"suits, but gives {-gain:.0%} less {measure}"
