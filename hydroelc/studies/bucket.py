"""Follows the water of one jet over the buckets of a turning Pelton wheel, as particles.

A particle flies straight until it meets a bucket. It then slides on the bucket's wall, which pushes only
at right angles to itself, and friction slows it by dw/ds = -cf w / 2h. Here w is its speed over the wall,
s its path, cf the friction coefficient and h the thickness of the sheet of water.

A place in the wheel's plane is a complex number: towards the jet from the shaft, plus i times along the jet.
"""

from dataclasses import dataclass
from math import cos, pi, radians, sin

import numpy as np

from hydroelc.design.runners import PeltonWheel
from hydroelc.readers.flow_record import Floats
from plant_model.friction import WATER_DENSITY_KG_M3

EXIT_ANGLE_DEG = 165.0  # through which the wall turns the water, as in the Nyamusenyi study
_TIP_SHARE = 1 / 3  # of the bucket's length, from the pitch circle to the splitter's tip
_STRAIGHT_RADIUS_M = 1e5
_SPREAD_SHARE = 0.8  # of the bucket's length, which the sheet covers when it leaves
_STEPS_A_JET_DIAMETER = 50
_MOST_STEPS = 20_000
_RINGS, _SECTORS, _PHASES = 2, 6, 24
_ANGLE_BINS = 120  # in half a turn


@dataclass(frozen=True)
class Passage:
    """What one jet does at one speed of the wheel. Paths have a row a step and a column a particle."""

    force_n: float  # the jet's mean torque on the wheel, over the pitch radius
    euler_force_n: float  # the same by Euler's turbine equation, which holds with no friction
    efficiency: float  # the wheel's power over the jet's
    missed_share: float  # of the water, which no bucket catches
    angles_deg: Floats  # of one bucket, from where it is square to the jet
    forces_n: Floats  # on it at each angle: tangential, radial outwards, and axial on one half
    places_m: Floats  # on the bucket: axial, along its length and into its depth; NaN off its wall
    speeds_m_s: Floats  # over the wall
    pressures_pa: Floats  # on the wall, above the air's


def jet_flow_m3s(wheel: PeltonWheel) -> float:
    return pi / 4 * wheel.jet_diameter_m**2 * wheel.jet_velocity_m_s


def momentum_force_n(wheel: PeltonWheel, speed_ratio: float) -> float:
    """rho Q (V - u) (1 - cos b): buckets that move in a straight line, with no friction."""
    relative_m_s = wheel.jet_velocity_m_s * (1 - speed_ratio)
    return WATER_DENSITY_KG_M3 * jet_flow_m3s(wheel) * relative_m_s * (1 - cos(radians(EXIT_ANGLE_DEG)))


def cup_m(wheel: PeltonWheel) -> Floats:
    """The semi-axes of the half ellipsoid that stands for each side: axial, along, and into the bucket."""
    return np.array([wheel.bucket_width_m / 4, wheel.bucket_length_m / 2, wheel.bucket_depth_m])


def _jet(wheel: PeltonWheel) -> tuple[Floats, Floats, Floats]:
    """Equal masses of half the jet in one pitch of the buckets: their axial and radial places, and the share
    of a pitch by which the next bucket is ahead."""
    ring, sector, phase = (np.indices((_RINGS, _SECTORS, _PHASES)).reshape(3, -1) + 0.5).astype(float)
    radius_m = wheel.jet_diameter_m / 2 * np.sqrt(ring / _RINGS)
    angle = pi * sector / _SECTORS
    stagger = ((ring - 0.5) * _SECTORS + sector) / (_RINGS * _SECTORS) - 0.5  # spreads them evenly in time
    return radius_m * np.sin(angle), radius_m * np.cos(angle), (phase + stagger) / _PHASES


def _onto_wall(place_m: Floats, axes_m: Floats) -> tuple[Floats, Floats]:
    """The nearest points of the ellipsoid, and its outward normals there."""
    for _ in range(3):
        slope = 2 * place_m / axes_m**2
        beyond = ((place_m / axes_m) ** 2).sum(axis=1) - 1
        place_m = place_m - slope * (beyond / (slope**2).sum(axis=1))[:, None]
    return place_m, slope / np.linalg.norm(slope, axis=1)[:, None]


class _Water:
    """The particles, each with the angle of the bucket that it is to meet."""

    def __init__(self, wheel: PeltonWheel, speed_ratio: float, friction: float, straight: bool) -> None:
        self.wheel = wheel
        self.friction = friction
        self.cup_m = cup_m(wheel)
        self.pitch_m = _STRAIGHT_RADIUS_M if straight else wheel.wheel_diameter_m / 2
        self.tip_m = self.pitch_m + _TIP_SHARE * wheel.bucket_length_m
        self.omega = speed_ratio * wheel.jet_velocity_m_s / self.pitch_m
        self.entry_m_s = wheel.jet_velocity_m_s * (1 - speed_ratio)
        self.step_s = wheel.jet_diameter_m / _STEPS_A_JET_DIAMETER / self.entry_m_s
        across_m, radial_m, ahead = _jet(wheel)
        entry = 0 * ahead if straight else -np.arccos((self.pitch_m + radial_m) / self.tip_m)
        self.place = (self.pitch_m + radial_m) * (1 + 1j * np.tan(entry))
        self.angle = entry + (0 if straight else ahead * 2 * pi / wheel.buckets)
        self.velocity = np.full(len(ahead), 1j * wheel.jet_velocity_m_s)
        self.axial_m = across_m - self.cup_m[0]
        self.axial_m_s = 0 * ahead
        self.path_m = 0 * ahead
        self.caught = np.zeros(len(ahead), bool)
        self.done = np.zeros(len(ahead), bool)
        # For a unit of mass: the moment of momentum given up, and the impulses at each angle.
        self.moment_m2_s = 0.0
        self.impulses_m_s = np.zeros((3, _ANGLE_BINS))
        self.paths: list[Floats] = []
        self.jet_arm_m = self.place.real

    def step(self) -> None:
        moving_s = self.step_s * ~self.done
        self.place = self.place + self.velocity * moving_s
        self.axial_m += self.axial_m_s * moving_s
        self.angle += self.omega * moving_s
        local = self.place * np.exp(-1j * self.angle) - self.pitch_m
        self.done |= ~self.caught & (np.abs(self.place) > self.tip_m) & (self.place.imag > 0)
        self.caught |= ~self.done & (local.imag > 0)
        self.done |= self.caught & (local.imag < 0)
        in_cup_m = np.column_stack((self.axial_m, local.real, local.imag))
        on = np.flatnonzero(self.caught & ~self.done & (((in_cup_m / self.cup_m) ** 2).sum(axis=1) > 1))
        if len(on):
            self._slide(on, *_onto_wall(in_cup_m[on], self.cup_m))

    def euler_moment_m2_s(self) -> float:
        """r1 V - r2 (u2 - w2 cos b2), for a unit of mass with no friction. The particles give only the radius
        r2 and the angle b2 at which they left. Their energy in the turning frame gives
        w2^2 = V^2 - 2 omega r1 V + u2^2."""
        jet_m_s = self.wheel.jet_velocity_m_s
        exit_m = np.abs(self.place)
        wall_m_s = self.omega * exit_m
        relative = self.velocity * exit_m / self.place - 1j * wall_m_s
        cos_exit = -relative.imag / np.hypot(np.abs(relative), self.axial_m_s)
        exit_m_s = np.sqrt(jet_m_s**2 - 2 * self.omega * self.jet_arm_m * jet_m_s + wall_m_s**2)
        return float(np.mean(self.jet_arm_m * jet_m_s - exit_m * (wall_m_s - exit_m_s * cos_exit)))

    def _sheet_m(self, path_m: Floats, speed_m_s: Floats) -> Floats:
        """Half the jet flows through it, and it widens evenly from the jet's diameter."""
        jet_m = self.wheel.jet_diameter_m
        wall_m = 2 * np.hypot(self.cup_m[0], self.cup_m[2])
        width_m = np.interp(path_m, (0, wall_m), (jet_m, _SPREAD_SHARE * self.wheel.bucket_length_m))
        return pi * jet_m**2 / 8 / width_m * self.entry_m_s / speed_m_s

    def _slide(self, on: np.ndarray, at_m: Floats, normal: Floats) -> None:
        """The sheet is open to the air, so the wall changes its direction and only friction its speed."""
        turn = np.exp(1j * self.angle[on])
        relative = (self.velocity[on] - 1j * self.omega * self.place[on]) / turn
        before = np.column_stack((self.axial_m_s[on], relative.real, relative.imag))
        into_m_s = np.maximum((before * normal).sum(axis=1), 0)
        speed_m_s = np.linalg.norm(before, axis=1)
        sheet_m = self._sheet_m(self.path_m[on], speed_m_s)
        kept_m_s = speed_m_s * np.exp(-self.friction * speed_m_s * self.step_s / (2 * sheet_m))
        along = before - normal * into_m_s[:, None]
        after = along * (kept_m_s / np.linalg.norm(along, axis=1))[:, None]

        arm = self.pitch_m + at_m[:, 1] + 1j * at_m[:, 2]
        velocity = after[:, 1] + 1j * after[:, 2] + 1j * self.omega * arm
        push = self.velocity[on] / turn - velocity
        self.moment_m2_s += float((push * arm.conj()).imag.sum())
        bins = np.clip((self.angle[on] / pi + 0.5) * _ANGLE_BINS, 0, _ANGLE_BINS - 1).astype(int)
        for row, part in enumerate((push.imag, push.real, (self.axial_m_s[on] - after[:, 0]) / 2)):
            self.impulses_m_s[row] += np.bincount(bins, part, _ANGLE_BINS)

        # The first blow turns a particle in one step, which gives no real pressure.
        pressure_pa = WATER_DENSITY_KG_M3 * sheet_m * into_m_s / self.step_s
        pressure_pa[self.path_m[on] < 2 * speed_m_s * self.step_s] = np.nan
        self.paths.append(np.full((len(self.place), 5), np.nan))
        self.paths[-1][on] = np.column_stack((at_m[:, 0] + self.cup_m[0], at_m[:, 1:], kept_m_s, pressure_pa))
        self.place[on] = arm * turn
        self.velocity[on] = velocity * turn
        self.axial_m[on] = at_m[:, 0]
        self.axial_m_s[on] = after[:, 0]
        self.path_m[on] += speed_m_s * self.step_s
        self.done[on] = (after[:, 2] < 0) & (normal[:, 2] <= sin(radians(EXIT_ANGLE_DEG)))


def passage(wheel: PeltonWheel, speed_ratio: float, friction: float, straight: bool = False) -> Passage:
    """`speed_ratio` is the buckets' speed at the pitch circle over the jet's. With `straight`, they move in
    a straight line and square to the jet, as the momentum formula assumes."""
    water = _Water(wheel, speed_ratio, friction, straight)
    for _ in range(_MOST_STEPS):
        if water.done.all():
            break
        water.step()
    count = len(water.place)
    mass_flow_kg_s = WATER_DENSITY_KG_M3 * jet_flow_m3s(wheel)
    force_n = mass_flow_kg_s * water.moment_m2_s / count / water.pitch_m
    paths = np.array(water.paths).reshape(-1, count, 5)
    return Passage(
        force_n=force_n,
        euler_force_n=mass_flow_kg_s * water.euler_moment_m2_s() / water.pitch_m,
        efficiency=2 * force_n * speed_ratio / (mass_flow_kg_s * wheel.jet_velocity_m_s),
        missed_share=float(1 - water.caught.mean()),
        angles_deg=(np.arange(_ANGLE_BINS) + 0.5) * 180 / _ANGLE_BINS - 90,
        forces_n=water.impulses_m_s / count * mass_flow_kg_s * 2 * _ANGLE_BINS / wheel.buckets,
        places_m=paths[:, :, :3],
        speeds_m_s=paths[:, :, 3],
        pressures_pa=paths[:, :, 4],
    )


def best_speed_ratio(ratios: Floats, efficiencies: Floats) -> float:
    """The top of a cubic through the four points around the highest."""
    near = np.argsort(-efficiencies)[:4]
    between = np.linspace(ratios[near].min(), ratios[near].max(), 301)
    return float(between[np.argmax(np.polyval(np.polyfit(ratios[near], efficiencies[near], 3), between))])
