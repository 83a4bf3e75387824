"""`study bucket`: the jet's force and the efficiency of the Pelton wheel that `design` sized."""

from argparse import Namespace
from math import pi

import numpy as np

from hydroelc.design.runners import PeltonWheel
from hydroelc.design.sizing import sizing_of
from hydroelc.report import significant
from hydroelc.site import Site
from hydroelc.studies.bucket import EXIT_ANGLE_DEG, best_speed_ratio, momentum_force_n, passage
from hydroelc.studies.report.bucket_plots import draw
from hydroelc.studies.report.findings import Findings, FindingsTable, unused_flows
from plant_model.errors import InputError

_RATIOS = np.linspace(0.2, 0.7, 11)
_WHEEL_OVER_JET = (5.0, 200.0)  # below it the buckets touch each other, and above it nobody builds a wheel
_LEFT_OUT = (
    "This is a particle model and not CFD. It leaves out the pressure between the particles, splash, "
    "turbulence, the bucket's cut-out, water that hits the back of the next bucket, and jets that disturb "
    "each other. Nozzle, air drag and bearings lose more, so a real turbine is less efficient."
)


def _wheel(site: Site, source: str) -> PeltonWheel:
    wheel = sizing_of(site).dimensions(site.works)
    if not isinstance(wheel, PeltonWheel):
        raise InputError(
            f"{source}: study bucket is for a Pelton wheel, and turbine.type is {site.turbine.type}; try the "
            "example nyamusenyi"
        )
    least, most = _WHEEL_OVER_JET
    if not least <= wheel.wheel_over_jet <= most:
        raise InputError(
            f"{source}: the wheel is {wheel.wheel_over_jet:.3g} times as wide as its jet, and the buckets "
            f"need {least:g} to {most:g}; change turbine.speed_rpm or turbine.jets"
        )
    return wheel


def study(site: Site, args: Namespace) -> Findings:
    wheel = _wheel(site, args.site)
    ratio = wheel.bucket_velocity_m_s / wheel.jet_velocity_m_s
    found = passage(wheel, ratio, args.friction)
    smooth = passage(wheel, ratio, 0.0)
    formula_n = momentum_force_n(wheel, ratio)
    straight_n = passage(wheel, ratio, 0.0, straight=True).force_n
    efficiencies = np.array([passage(wheel, each, args.friction).efficiency for each in _RATIOS.tolist()])
    best = best_speed_ratio(_RATIOS, efficiencies)
    best_rpm = 60 * best * wheel.jet_velocity_m_s / (pi * wheel.wheel_diameter_m)
    peak_n = float(found.forces_n[0].max())
    figures = {
        "force_n": found.force_n,
        "hydraulic_efficiency": found.efficiency,
        "speed_ratio": ratio,
        "best_speed_ratio": best,
        "friction": args.friction,
        "peak_bucket_force_n": peak_n,
        "missed_share": found.missed_share,
        "frictionless_force_n": smooth.force_n,
        "euler_force_n": smooth.euler_force_n,
        "straight_line_force_n": straight_n,
        "momentum_force_n": formula_n,
        "against_speed": [
            {"speed_ratio": round(each, 2), "hydraulic_efficiency": efficiency}
            for each, efficiency in zip(_RATIOS.tolist(), efficiencies.tolist(), strict=True)
        ],
    }
    size = " x ".join(
        f"{1000 * side_m:.0f}"
        for side_m in (wheel.bucket_width_m, wheel.bucket_length_m, wheel.bucket_depth_m)
    )
    results = [
        (
            "jet",
            f"{1000 * wheel.jet_diameter_m:.1f} mm at {wheel.jet_velocity_m_s:.1f} m/s; {wheel.jets} in all",
        ),
        ("wheel", f"{1000 * wheel.wheel_diameter_m:.0f} mm, with {wheel.buckets} buckets of {size} mm"),
        ("speed ratio, buckets over jet", f"{ratio:.3f}"),
        ("mean force of one jet, with friction", f"{significant(found.force_n)} N"),
        ("highest force on one bucket", f"{significant(peak_n)} N"),
        ("hydraulic efficiency", f"{found.efficiency:.1%}"),
        ("water that misses the buckets", f"{found.missed_share:.1%}"),
        ("best speed ratio", f"{best:.3f}, at {best_rpm:,.0f} rpm"),
    ]
    formula, euler = "momentum formula", "Euler's turbine equation"
    checks = [
        (name, significant(force_n, 4), method, significant(wanted_n, 4), f"{force_n / wanted_n - 1:+.1%}")
        for name, force_n, method, wanted_n in (
            ("buckets in a straight line", straight_n, formula, formula_n),
            ("turning wheel", smooth.force_n, euler, smooth.euler_force_n),
        )
    ]
    tables = [
        FindingsTable("At design flow", ("figure", "value"), results),
        FindingsTable(
            "Checks with no friction", ("motion", "particles, N", "formula", "N", "difference"), checks
        ),
    ]

    notes = [
        f"The buckets turn {found.efficiency:.1%} of the jet's power into work. Friction costs "
        f"{smooth.efficiency - found.efficiency:.1%}, and the rest leaves with the water.",
        "The mean force is one jet's torque on the wheel, divided by the pitch radius. With no friction it "
        f"is {smooth.force_n / formula_n:.1%} of the momentum formula's. That formula has all the water "
        f"leave at the pitch circle, turned by {EXIT_ANGLE_DEG:g} degrees. On a wheel it leaves at other "
        "radii, and at a slant.",
        _LEFT_OUT,
        *unused_flows(args.flows),
    ]
    return Findings(
        f"Pelton bucket of {site.name}",
        figures,
        notes,
        tables,
        lambda: draw(wheel, found, ratio, _RATIOS, efficiencies),
    )
