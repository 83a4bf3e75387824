"""Stability margins of the ballast loop, from a small step on the full plant model.

The step's response carries all that a formula would leave out: the AVR, the load angle, the water and
the half cycle's timing. A host link samples it at its own period, at each lateness that its poll can have.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_py.core.fast_path import SMOOTHED_SIXTEENTHS
from firmware_py.core.settings import Settings
from hil.scenario import Scenario
from hil.setup.installation import Installation
from hil.setup.link_table import LINKS
from hil.setup.settings import ballast_pu, settings_for
from hil.stage import settling
from hil.stage.firmware import Fixed

_STEP_PU = 0.004
_HALF_CYCLES = 400
_LOADS_PU = (0.1, 0.5, 0.85)  # a bank fired late draws reactive current, so the point matters
_POINTS = 600


@dataclass(frozen=True)
class Margins:
    """A loop's gain margin, phase margin and crossover frequency."""

    gain_db: float
    phase_deg: float
    crossover_hz: float


def _respond(site: Installation, settings: Settings, load_pu: float, step_pu: float) -> NDArray[np.float64]:
    """Frequency and voltage as the core would read them, for each half cycle after the step is ordered."""
    stage = settling.prepare(site, Scenario(duration_s=1, load_pu=load_pu), settings, controlled=False)
    plant = stage.plant
    fixed = stage.firmware
    crossings_s = []
    readings = []
    assert isinstance(fixed, Fixed)
    for number in range(-3, _HALF_CYCLES):
        plant.advance()
        plant.drive_values[:] = fixed.drive()
        crossings_s.append(float(plant.half_cycle["crossing_s"][0]))
        if number == 0:
            fixed.outputs.ballast[:] = [share + step_pu / ballast_pu(site) for share in fixed.outputs.ballast]
        fixed.fire()
        if number >= 0:
            frequency = 1 / (crossings_s[-1] - crossings_s[-3]) / settings.frequency_hz
            readings.append((frequency, plant.half_cycle["voltage"][: settings.phases].mean()))
    return np.array(readings)


class LoopModel:
    """The open loop's frequency response at one site on one link."""

    def __init__(self, site: Installation, link: str, plain_pi: bool = False) -> None:
        # hydroelc's fast path smooths the period for triacs. A plain PI does not, nor does a Pi.
        kind = LINKS[link]
        on_board = not kind.pi_regulates
        smoothed = on_board and not plain_pi and site.ballast.drive in ("phase_angle", "stepped")
        # Bursts and relay steps are too coarse for a small signal; their mean is what a chopper gives.
        if site.ballast.drive in ("burst", "stepped"):
            site = site.changed("ballast", drive="pwm")
        self._settings = settings = Settings(settings_for(site) | ({"feed_forward": 0.0} if plain_pi else {}))
        half_cycle_s = 0.5 / site.generator.frequency_hz
        timing = kind.timing(site)
        period_s = timing.period_s if kind.pi_with_power_stage else half_cycle_s
        self._rad_s = np.geomspace(0.5, np.pi / period_s, _POINTS)
        shift = np.exp(-1j * self._rad_s * period_s)
        self._integral = period_s / (1 - shift)
        share = SMOOTHED_SIXTEENTHS / 16
        self._smoothing = share / (1 - (1 - share) * shift) if smoothed else 1.0
        measured_s = half_cycle_s * np.arange(_HALF_CYCLES)
        polled_s = np.arange(0, measured_s[-1], period_s)
        powers = shift[:, None] ** np.arange(len(polled_s))
        taper = np.minimum(np.linspace(2, 0, len(polled_s)), 1)[:, None]
        self._responses = []
        for load_pu in _LOADS_PU:
            load_pu = max(load_pu, 1.05 - ballast_pu(site))
            change = (
                _respond(site, settings, load_pu, 0.0) - _respond(site, settings, load_pu, _STEP_PU)
            ) / _STEP_PU
            for late in timing.extra_half_cycles:
                seen = np.column_stack(
                    [np.interp(polled_s - late * half_cycle_s, measured_s, each) for each in change.T]
                )
                # The speed ramps without end, but its second difference dies away and so can be transformed.
                bends = np.diff(seen, 2, axis=0, prepend=np.zeros((2, 2))) * taper
                self._responses.append(powers @ bends / (1 - shift)[:, None])

    def margins(self, gain: float, reset_s: float) -> Margins:
        """The least of each over the range of load and lateness."""
        settings = self._settings
        found = []
        for frequency, voltage in (response.T for response in self._responses):
            weight = 1.0 if settings.induction else settings.voltage_weight
            error = (frequency + weight * (voltage - frequency)) / (
                1 + weight * (settings.voltage_per_frequency - 1)
            )
            found.append(self._of(gain * (frequency * self._smoothing + error * self._integral / reset_s)))
        weakest = min(found, key=lambda each: each.phase_deg)
        return Margins(min(each.gain_db for each in found), weakest.phase_deg, weakest.crossover_hz)

    def _of(self, loop: NDArray[np.complex128]) -> Margins:
        size = np.abs(loop)
        first = int(np.argmax(size < 1)) if (size < 1).any() else len(size) - 1
        # Far below crossover, a PI on an inertia nears -180 degrees without harm, so that part is left out.
        turns = np.flatnonzero((loop.imag[:-1] * loop.imag[1:] <= 0) & (loop.real[:-1] < 0))
        turns = turns[self._rad_s[turns] > 0.5 * self._rad_s[first]]
        worst = max(size[turns].max(initial=1e-3), -loop.real[-1])
        phase_deg = np.degrees(np.angle(-loop[first]))
        return Margins(
            float(-20 * np.log10(worst)), float(phase_deg), float(self._rad_s[first] / (2 * np.pi))
        )
