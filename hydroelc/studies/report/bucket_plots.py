"""The water's paths over a bucket, its speed and pressure, the forces, and efficiency against speed."""

import numpy as np

from hydroelc.design.runners import PeltonWheel
from hydroelc.readers.flow_record import Floats
from hydroelc.report import BLUE, GREY, Plots, new_figure
from hydroelc.studies.bucket import EXIT_ANGLE_DEG, Passage, cup_m

_EVERY = 7  # of the particles; it shares no factor with their count in one pitch


def draw(wheel: PeltonWheel, found: Passage, ratio: float, ratios: Floats, efficiencies: Floats) -> Plots:
    places_mm = 1000 * found.places_m[:, ::_EVERY]
    speeds_m_s = found.speeds_m_s[:, ::_EVERY]
    half_mm, length_mm, depth_mm = 1000 * cup_m(wheel)
    turn = np.linspace(0, 2 * np.pi, 121)
    figure, (front, section) = new_figure(1, 2, height_in=3.8)
    for side in (-1, 1):
        rim_mm = side * half_mm * (1 + np.cos(turn))
        front.plot(rim_mm, length_mm * np.sin(turn), color=GREY, linewidth=1)
        section.plot(rim_mm[:61], -depth_mm * np.sin(turn[:61]), color=GREY, linewidth=1)
        for axes, across in ((front, places_mm[..., 1]), (section, -places_mm[..., 2])):
            dots = axes.scatter(side * places_mm[..., 0], across, 1.5, speeds_m_s, linewidths=0)
    front.set(xlabel="axial (mm)", ylabel="radial, from the pitch circle (mm)", aspect="equal")
    section.set(xlabel="axial (mm)", ylabel="depth (mm)", aspect="equal")
    figure.colorbar(dots, label="speed over the wall (m/s)", shrink=0.8)
    yield figure, "The paths of the water over a bucket, seen from the jet and from the shaft."

    figure, (speed, pressure) = new_figure(1, 2)
    for particle, on in enumerate(~np.isnan(speeds_m_s.T)):
        steps_mm = np.linalg.norm(np.diff(places_mm[on, particle], axis=0), axis=1)
        path_mm = np.append(0, np.cumsum(steps_mm))[: on.sum()]
        style = {"color": BLUE, "linewidth": 0.6, "alpha": 0.5}
        speed.plot(path_mm, speeds_m_s[on, particle], **style)
        pressure.plot(path_mm, found.pressures_pa[on, _EVERY * particle] / 1000, **style)
    speed.set(xlabel="path over the wall (mm)", ylabel="speed over the wall (m/s)")
    pressure.set(xlabel="path over the wall (mm)", ylabel="pressure above the air's (kPa)", ylim=(0, None))
    yield (
        figure,
        "Speed and pressure along the paths. Water that moves outwards on the turning wheel gains speed over "
        "the wall. The blow where it first meets the wall is not shown.",
    )

    figure, (forces, curve) = new_figure(1, 2)
    loaded = np.convolve(np.abs(found.forces_n).sum(axis=0), np.ones(5), "same") > 0
    for name, force_n in zip(
        ("tangential", "radial, outwards", "axial, on one half"), found.forces_n, strict=True
    ):
        forces.plot(found.angles_deg[loaded], force_n[loaded], label=name)
    forces.set(xlabel="angle of the bucket (degrees; 0 is square to the jet)", ylabel="force (N)")
    formula = 2 * ratios * (1 - ratios) * (1 - np.cos(np.radians(EXIT_ANGLE_DEG)))
    curve.plot(ratios, 100 * efficiencies, "o-", label="particles")
    curve.plot(ratios, 100 * formula, "--", label="momentum formula")
    curve.axvline(ratio, color=GREY, linestyle=":", label="design")
    curve.set(xlabel="speed of the buckets over that of the jet", ylabel="hydraulic efficiency (%)")
    for axes in (forces, curve):
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="x-small")
    yield figure, "The three forces on one bucket as it passes the jet, and efficiency against speed."
