"""The main dimensions of each kind of runner, from net head, flow and speed."""

from dataclasses import dataclass
from math import atan2, ceil, cos, degrees, pi, radians, sin, sqrt

from plant_model.friction import GRAVITY_M_S2
from plant_model.turbine_curves import runner_diameter_m

_NOZZLE_COEFFICIENT = 0.96
BUCKET_SPEED_RATIO = 0.45  # of the spouting velocity
CROSSFLOW_SPEED_RATIO = 0.98 * cos(radians(16)) / 2  # half the whirl of a jet that enters at 16 degrees
_CROSSFLOW_JET_SHARE = 0.15  # the jet's thickness over the runner's diameter
_CROSSFLOW_WIDTH_SHARE = 1.5  # wider blades need a supporting disc
_NOZZLE_OVER_JET = 1.25
_NEEDLE_HALF_ANGLE = radians(22.5)
_HUB_SHARE = 0.465
_VAPOUR_HEAD_M = 0.24  # at 20 C


@dataclass(frozen=True)
class TurgoWheel:
    """A wheel and its jets."""

    jets: int
    jet_velocity_m_s: float
    jet_diameter_m: float
    nozzle_diameter_m: float
    needle_stroke_m: float
    bucket_velocity_m_s: float
    wheel_diameter_m: float
    wheel_over_jet: float


@dataclass(frozen=True)
class PeltonWheel(TurgoWheel):
    """The same, with its buckets."""

    buckets: int
    bucket_length_m: float
    bucket_width_m: float
    bucket_depth_m: float


@dataclass(frozen=True)
class CrossflowRunner:
    """A drum of curved blades."""

    diameter_m: float
    inner_diameter_m: float
    width_m: float
    jet_thickness_m: float
    blades: int
    blade_radius_m: float
    best_speed_rpm: float


@dataclass(frozen=True)
class ReactionRunner:
    """A runner in a spiral casing, with its draft tube."""

    specific_speed: float  # rpm, kW and metres
    diameter_m: float
    casing_inlet_m: float
    casing_width_m: float
    draft_tube_length_m: float
    draft_tube_outlet_m: float
    highest_setting_m: float  # above the tailwater, before it cavitates


@dataclass(frozen=True)
class AxialRunner(ReactionRunner):
    """The same, with its hub and guide vanes."""

    hub_diameter_m: float
    axial_velocity_m_s: float
    tip_speed_m_s: float
    guide_vane_circle_m: float
    guide_vanes: int
    guide_vane_angle_deg: float  # from the tangent, at the tip


def spouting_m_s(head_m: float) -> float:
    return sqrt(2 * GRAVITY_M_S2 * head_m)


def rim_speed_rpm(speed_ratio: float, head_m: float, diameter_m: float) -> float:
    """The speed at which a rim moves at `speed_ratio` of the spouting velocity."""
    return 60 * speed_ratio * spouting_m_s(head_m) / (pi * diameter_m)


def rim_diameter_m(speed_ratio: float, head_m: float, speed_rpm: float) -> float:
    return rim_speed_rpm(speed_ratio, head_m, 1.0) / speed_rpm


def jet_diameter_m(head_m: float, flow_m3s: float, jets: int) -> float:
    return sqrt(4 * flow_m3s / jets / (pi * _NOZZLE_COEFFICIENT * spouting_m_s(head_m)))


def needle_stroke_m(nozzle_m: float, jet_m: float) -> float:
    """The lesser s that opens the jet's area: pi sin a (d s - s^2 sin 2a / 2)."""
    bend = sin(2 * _NEEDLE_HALF_ANGLE) / 2
    area = jet_m**2 / 4 / sin(_NEEDLE_HALF_ANGLE)
    return (nozzle_m - sqrt(nozzle_m**2 - 4 * bend * area)) / (2 * bend)


def turgo_wheel(head_m: float, flow_m3s: float, speed_rpm: float, jets: int) -> TurgoWheel:
    jet_m = jet_diameter_m(head_m, flow_m3s, jets)
    wheel_m = rim_diameter_m(BUCKET_SPEED_RATIO, head_m, speed_rpm)
    return TurgoWheel(
        jets=jets,
        jet_velocity_m_s=_NOZZLE_COEFFICIENT * spouting_m_s(head_m),
        jet_diameter_m=jet_m,
        nozzle_diameter_m=_NOZZLE_OVER_JET * jet_m,
        needle_stroke_m=needle_stroke_m(_NOZZLE_OVER_JET * jet_m, jet_m),
        bucket_velocity_m_s=BUCKET_SPEED_RATIO * spouting_m_s(head_m),
        wheel_diameter_m=wheel_m,
        wheel_over_jet=wheel_m / jet_m,
    )


def pelton_wheel(head_m: float, flow_m3s: float, speed_rpm: float, jets: int) -> PeltonWheel:
    wheel = turgo_wheel(head_m, flow_m3s, speed_rpm, jets)
    return PeltonWheel(
        **vars(wheel),
        buckets=ceil(wheel.wheel_over_jet / 2 + 15),  # Tygun's rule
        bucket_length_m=3.0 * wheel.jet_diameter_m,
        bucket_width_m=3.4 * wheel.jet_diameter_m,
        bucket_depth_m=1.2 * wheel.jet_diameter_m,
    )


def least_crossflow_diameter_m(head_m: float, flow_m3s: float) -> float:
    return sqrt(flow_m3s / spouting_m_s(head_m) / (0.98 * _CROSSFLOW_JET_SHARE * _CROSSFLOW_WIDTH_SHARE))


def crossflow_runner(head_m: float, flow_m3s: float, diameter_m: float) -> CrossflowRunner:
    """Banki's proportions."""
    jet_m = _CROSSFLOW_JET_SHARE * diameter_m
    return CrossflowRunner(
        diameter_m=diameter_m,
        inner_diameter_m=0.66 * diameter_m,
        width_m=flow_m3s / (0.98 * spouting_m_s(head_m) * jet_m),
        jet_thickness_m=jet_m,
        blades=24,
        blade_radius_m=0.163 * diameter_m,
        best_speed_rpm=rim_speed_rpm(CROSSFLOW_SPEED_RATIO, head_m, diameter_m),
    )


def specific_speed(speed_rpm: float, shaft_kw: float, head_m: float) -> float:
    return speed_rpm * sqrt(shaft_kw) / head_m**1.25


def highest_setting_m(
    head_m: float, flow_m3s: float, speed_rpm: float, axial: bool, altitude_m: float
) -> float:
    """Atmosphere less vapour pressure less Thoma's sigma times head, with the ESHA guide's fits for sigma."""
    n_qe = speed_rpm / 60 * sqrt(flow_m3s) / (GRAVITY_M_S2 * head_m) ** 0.75
    sigma = 1.5241 * n_qe**1.46 if axial else 1.2715 * n_qe**1.41
    atmosphere_m = 10.33 * (1 - 2.25577e-5 * altitude_m) ** 5.25588
    return atmosphere_m - _VAPOUR_HEAD_M - sigma * head_m


def _reaction_runner(speed: float, diameter_m: float, setting_m: float) -> ReactionRunner:
    """A spiral casing, and a cone that doubles its bore over four diameters: 7 degrees a side."""
    return ReactionRunner(
        speed, diameter_m, 1.2 * diameter_m, 4 * diameter_m, 4 * diameter_m, 2 * diameter_m, setting_m
    )


def axial_runner(
    head_m: float, flow_m3s: float, speed_rpm: float, shaft_kw: float, altitude_m: float = 0.0
) -> AxialRunner:
    speed = specific_speed(speed_rpm, shaft_kw, head_m)
    diameter_m = rim_diameter_m(0.0242 * speed ** (2 / 3), head_m, speed_rpm)
    axial_m_s = flow_m3s / (pi / 4 * diameter_m**2 * (1 - _HUB_SHARE**2))
    tip_m_s = pi * diameter_m * speed_rpm / 60
    whirl_m_s = shaft_kw / flow_m3s / tip_m_s  # Euler, with no whirl left at the exit
    setting_m = highest_setting_m(head_m, flow_m3s, speed_rpm, True, altitude_m)
    return AxialRunner(
        **vars(_reaction_runner(speed, diameter_m, setting_m)),
        hub_diameter_m=_HUB_SHARE * diameter_m,
        axial_velocity_m_s=axial_m_s,
        tip_speed_m_s=tip_m_s,
        guide_vane_circle_m=1.5 * diameter_m,
        guide_vanes=ceil(sqrt(1000 * diameter_m) / 4 + 5),
        guide_vane_angle_deg=degrees(atan2(axial_m_s, whirl_m_s)),
    )


def francis_runner(
    head_m: float, flow_m3s: float, speed_rpm: float, shaft_kw: float, altitude_m: float = 0.0
) -> ReactionRunner:
    setting_m = highest_setting_m(head_m, flow_m3s, speed_rpm, False, altitude_m)
    return _reaction_runner(
        specific_speed(speed_rpm, shaft_kw, head_m), runner_diameter_m(flow_m3s), setting_m
    )
