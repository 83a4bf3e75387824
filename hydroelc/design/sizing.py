"""For each kind of turbine: how fast it may turn, its dimensions, and what speaks against it at a site."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, pi, radians, sin, sqrt

from hydroelc.design import runners
from hydroelc.site.design_tables import Works
from plant_model import pump
from plant_model.description import Plant
from plant_model.efficiency import EfficiencyCurve
from plant_model.friction import GRAVITY_M_S2
from plant_model.turbine_curves import runner_diameter_m
from plant_model.turbines import TurbineType

_LEAST_WHEEL_M = 0.08
_FASTEST_RPM = 10_000.0


@dataclass(frozen=True)
class PumpSize:
    """The best efficiency point to look for in a pump catalogue, or that of the site's own pump."""

    pump_head_m: float
    pump_flow_m3s: float
    pump_speed_rpm: float
    best_turbine_head_m: float
    best_turbine_flow_m3s: float


@dataclass(frozen=True)
class ScrewSize:
    """An Archimedes screw."""

    diameter_m: float
    inner_diameter_m: float
    pitch_m: float
    length_m: float
    slope_deg: float
    blades: int
    best_speed_rpm: float


@dataclass(frozen=True)
class WheelSize:
    """A water wheel."""

    form: str
    diameter_m: float
    width_m: float
    bucket_depth_m: float
    buckets: int
    best_speed_rpm: float


RunnerSize = (
    runners.TurgoWheel | runners.CrossflowRunner | runners.ReactionRunner | PumpSize | ScrewSize | WheelSize
)


def reaction_speed_rpm(curve: EfficiencyCurve) -> float:
    """The speed that gives the specific speed on which the efficiency curve rests."""
    shaft_kw = GRAVITY_M_S2 * curve.design_flow_m3s * curve.rated_head_m * max(curve.peak_efficiency, 0.1)
    return curve.specific_speed * curve.rated_head_m**1.25 / sqrt(shaft_kw)


class Sizing:
    """One kind's rules, for the head and flow of a plant that has such a turbine."""

    relative_price: float  # of a kW, over a kW of Pelton wheel; assumed

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.turbine = plant.turbine
        self.head_m = plant.design_head_m
        self.flow_m3s = plant.waterway.design_flow_m3s
        self.shaft_kw = plant.shaft_power_w / 1000

    def fastest_rpm(self) -> float:
        """A faster runner would be too small for its water."""
        raise NotImplementedError

    def dimensions(self, works: Works) -> RunnerSize:
        raise NotImplementedError

    def objections(self, speed_rpm: float) -> Iterator[str]:
        yield from ()


class Turgo(Sizing):
    """A wheel under one or more jets."""

    relative_price = 0.9
    least_wheel_over_jet = 4.5
    _SLOWEST_SMALL_RPM, _LARGE_HEAD_M = 500.0, 150.0

    def fastest_rpm(self) -> float:
        jet_m = runners.jet_diameter_m(self.head_m, self.flow_m3s, self.turbine.jets)
        wheel_m = max(self.least_wheel_over_jet * jet_m, _LEAST_WHEEL_M)
        return runners.rim_speed_rpm(runners.BUCKET_SPEED_RATIO, self.head_m, wheel_m)

    def dimensions(self, works: Works) -> RunnerSize:
        return runners.turgo_wheel(self.head_m, self.flow_m3s, self.turbine.speed_rpm, self.turbine.jets)

    def objections(self, speed_rpm: float) -> Iterator[str]:
        if speed_rpm < self._SLOWEST_SMALL_RPM and self.head_m < self._LARGE_HEAD_M:
            yield "would need a large, slow wheel for this much flow"


class Pelton(Turgo):
    """Its buckets need a wheel twice as large for the same jet."""

    relative_price = 1.0
    least_wheel_over_jet = 9.0

    def dimensions(self, works: Works) -> RunnerSize:
        return runners.pelton_wheel(self.head_m, self.flow_m3s, self.turbine.speed_rpm, self.turbine.jets)


class Crossflow(Sizing):
    """Banki's proportions."""

    relative_price = 0.8
    _MOST_DIAMETER_M = 1.25

    def fastest_rpm(self) -> float:
        diameter_m = max(runners.least_crossflow_diameter_m(self.head_m, self.flow_m3s), _LEAST_WHEEL_M)
        return runners.rim_speed_rpm(runners.CROSSFLOW_SPEED_RATIO, self.head_m, diameter_m)

    def dimensions(self, works: Works) -> RunnerSize:
        best_m = runners.rim_diameter_m(runners.CROSSFLOW_SPEED_RATIO, self.head_m, self.turbine.speed_rpm)
        return runners.crossflow_runner(self.head_m, self.flow_m3s, works.crossflow_diameter_m or best_m)

    def objections(self, speed_rpm: float) -> Iterator[str]:
        if runners.least_crossflow_diameter_m(self.head_m, self.flow_m3s) > self._MOST_DIAMETER_M:
            yield "would need too large a runner for this much flow"


class Propeller(Sizing):
    """An axial runner."""

    relative_price = 1.0
    least_specific_speed = 150.0  # rpm, kW and metres

    def fastest_rpm(self) -> float:
        return min(reaction_speed_rpm(self.plant.efficiency_curve), _FASTEST_RPM)

    def dimensions(self, works: Works) -> RunnerSize:
        speed_rpm = self.turbine.speed_rpm
        return runners.axial_runner(self.head_m, self.flow_m3s, speed_rpm, self.shaft_kw, works.altitude_m)

    def objections(self, speed_rpm: float) -> Iterator[str]:
        narrow = runners.specific_speed(speed_rpm, self.shaft_kw, self.head_m) < self.least_specific_speed
        if narrow and self.head_m <= self.turbine.kind.heads_m[1]:
            yield "needs more flow at this head"


class Kaplan(Propeller):
    """Its hub must hold the blades' linkage."""

    relative_price = 2.1
    _LEAST_DIAMETER_M = 0.25

    def objections(self, speed_rpm: float) -> Iterator[str]:
        yield from super().objections(speed_rpm)
        large_enough = self.shaft_kw >= self.turbine.kind.shaft_kw[0]
        if large_enough and runner_diameter_m(self.flow_m3s) < self._LEAST_DIAMETER_M:
            yield "would be too small for moving blades"


class Francis(Propeller):
    """A radial runner."""

    relative_price = 1.6
    least_specific_speed = 40.0

    def dimensions(self, works: Works) -> RunnerSize:
        speed_rpm = self.turbine.speed_rpm
        return runners.francis_runner(self.head_m, self.flow_m3s, speed_rpm, self.shaft_kw, works.altitude_m)


class Pump(Sizing):
    """A single-stage centrifugal pump. These are made for specific speeds of about 10 to 60."""

    relative_price = 0.35
    _LEAST_NQ, _MOST_NQ = 10.0, 60.0  # rpm, m3/s and metres

    def fastest_rpm(self) -> float:
        return min(self._MOST_NQ * self.head_m**0.75 / sqrt(self.flow_m3s), _FASTEST_RPM)

    def dimensions(self, works: Works) -> RunnerSize:
        if given := self.turbine.pump:
            best = pump.as_turbine(given, self.turbine.speed_rpm)
            return PumpSize(given.head_m, given.flow_m3s, given.speed_rpm, best.head_m, best.flow_m3s)
        wanted = pump.pump_for(pump.BestPoint(self.head_m, self.flow_m3s), self.plant.efficiency_range.middle)
        return PumpSize(wanted.head_m, wanted.flow_m3s, self.turbine.speed_rpm, self.head_m, self.flow_m3s)

    def objections(self, speed_rpm: float) -> Iterator[str]:
        if speed_rpm * sqrt(self.flow_m3s) / self.head_m**0.75 < self._LEAST_NQ:
            yield "needs more flow at this head"


class Screw(Sizing):
    """D = 1.61 Q^(3/7) [yoosefdoost2021], at Muysken's highest speed of 50 / D^(2/3) rpm."""

    relative_price = 2.0
    _SLOPE_DEG, _MOST_DIAMETER_M = 22.0, 5.0

    def _size(self) -> ScrewSize:
        diameter_m = 1.61 * self.flow_m3s ** (3 / 7)
        length_m = self.head_m / sin(radians(self._SLOPE_DEG))
        speed_rpm = 50 / diameter_m ** (2 / 3)
        return ScrewSize(diameter_m, diameter_m / 2, diameter_m, length_m, self._SLOPE_DEG, 3, speed_rpm)

    def fastest_rpm(self) -> float:
        return self._size().best_speed_rpm

    def dimensions(self, works: Works) -> RunnerSize:
        return self._size()

    def objections(self, speed_rpm: float) -> Iterator[str]:
        if self._size().diameter_m > self._MOST_DIAMETER_M:
            yield "would be too large to transport for this much flow"


class Wheel(Sizing):
    """Assumed proportions: a rim at 1.5 m/s, and buckets half full so that they do not spill early."""

    relative_price = 2.0
    _RIM_M_S, _FILL, _MOST_WIDTH_M = 1.5, 0.5, 6.0
    _LEAST_OVERSHOT_M, _CHUTE_M = 2.5, 0.5  # the chute and the clearance below take some of the head

    def _size(self) -> WheelSize:
        overshot = self.head_m >= self._LEAST_OVERSHOT_M
        diameter_m, depth_m = (self.head_m - self._CHUTE_M, 0.3) if overshot else (2 * self.head_m + 1.5, 0.5)
        return WheelSize(
            form="overshot" if overshot else "breastshot",
            diameter_m=diameter_m,
            width_m=self.flow_m3s / (self._FILL * depth_m * self._RIM_M_S * (1 - depth_m / diameter_m)),
            bucket_depth_m=depth_m,
            buckets=ceil(pi * diameter_m / depth_m),
            best_speed_rpm=60 * self._RIM_M_S / (pi * diameter_m),
        )

    def fastest_rpm(self) -> float:
        return self._size().best_speed_rpm

    def dimensions(self, works: Works) -> RunnerSize:
        return self._size()

    def objections(self, speed_rpm: float) -> Iterator[str]:
        if self._size().width_m > self._MOST_WIDTH_M:
            yield "would be too wide for this much flow"


_SIZINGS: dict[TurbineType, type[Sizing]] = {
    "pelton": Pelton,
    "turgo": Turgo,
    "crossflow": Crossflow,
    "propeller": Propeller,
    "francis": Francis,
    "kaplan": Kaplan,
    "pump": Pump,
    "screw": Screw,
    "wheel": Wheel,
}


def sizing_of(plant: Plant) -> Sizing:
    return _SIZINGS[plant.turbine.type](plant)
