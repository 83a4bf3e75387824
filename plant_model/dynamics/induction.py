"""The self-excited induction generator: a Gamma circuit in the rotor's frame.

    dpsi_r/dt = w0 Rr (psi_s - psi_r) / Ll
    -i = (psi_s - psi_rem) / Ls(|psi_s|) + (psi_s - psi_r) / Ll

Remanent flux psi_rem turns with the rotor and starts the build-up. The main flux overwrites it, and
running under load without voltage wipes it.
"""

from math import sqrt

import numpy as np

from plant_model.description import Plant
from plant_model.dynamics.jit import COMPLEX, INTEGER, REAL, Fields, Record, part, squared
from plant_model.machines import capacitors_of, induction_of

REMANENCE = 0.02
_ROWS = 513
_MOST_FLUX = 2.0
_OVERWRITING_FLUX = 0.3
_WIPING_LOAD = 0.5
_WIPING_S = 2.0  # time constant of the loss of remanence
_FAINTEST_FLUX = 0.004  # iron's permeability is too low below this for a build-up

FIELDS: Fields = [
    ("induction", INTEGER),
    ("reluctance_table", REAL, (_ROWS,)),  # 1 / Ls against flux
    ("inverse_leakage", REAL),
    ("rotor_resistance", REAL),
    ("fixed_capacitance", REAL),
    ("step_capacitance", REAL),
    ("second_capacitance", REAL),  # 2C, on C-2C
    ("capacitors_lost", INTEGER),  # bit mask of phases
    ("remanence", REAL),
    ("rotor_flux", COMPLEX),
]


def build(s: Record, plant: Plant) -> None:
    machine = induction_of(plant)
    capacitors = capacitors_of(plant)
    s["induction"] = True
    s["stator_resistance"] = machine.rs
    s["rotor_resistance"] = machine.rr
    s["inverse_leakage"] = 1 / machine.leakage
    s["stator_inductance"] = 1 / (1 / machine.leakage + machine.magnetising_current(1.0))
    fluxes = np.linspace(1e-9, _MOST_FLUX, _ROWS).tolist()
    s["reluctance_table"] = [machine.magnetising_current(flux) / flux for flux in fluxes]
    s["fixed_capacitance"] = capacitors.fixed
    s["step_capacitance"] = capacitors.step
    s["second_capacitance"] = capacitors.second
    s["remanence"] = REMANENCE


@part
def step_cage(s: Record) -> None:
    rotor_current = (s.stator_flux - s.rotor_flux) * s.inverse_leakage
    s.rotor_flux += rotor_current * (s.rotor_resistance * s.step_rad)
    s.copper_energy += s.rotor_resistance * s.step_s * squared(rotor_current)


@part
def step_rotor(s: Record) -> None:
    step_cage(s)
    # Saturation taken from the last step would undamp the capacitors' resonance, so it looks a step
    # ahead. Without capacitors the stator flux is algebraic, and a lag is what keeps it steady.
    resonant = s.capacitance > 0.0
    saturate(s, s.stator_flux * 2.0 - s.stator_flux_before if resonant else s.stator_flux, resonant)


@part
def saturate(s: Record, main_flux: complex, resonant: bool) -> None:
    """Set the stator's inductance, and the flux behind it."""
    flux = sqrt(squared(main_flux))
    place = flux * ((_ROWS - 1) / _MOST_FLUX)
    row = int(place) if place < _ROWS - 2 else _ROWS - 2  # past the table's end saturation goes on deepening
    table = s.reluctance_table
    reluctance = table[row] + (place - row) * (table[row + 1] - table[row])
    if not resonant:
        reluctance = 0.25 * reluctance + 0.75 * (1 / s.stator_inductance - s.inverse_leakage)
    remanent = s.remanence * max(1 - flux / _OVERWRITING_FLUX, 0.0)
    s.stator_inductance = 1 / (reluctance + s.inverse_leakage)
    s.inner_flux = (s.rotor_flux * s.inverse_leakage + remanent * reluctance) * s.stator_inductance


@part
def remember_flux(s: Record, step_s: float) -> None:
    flux = sqrt(squared(s.rotor_flux))
    if flux > _OVERWRITING_FLUX:
        if s.remanence > 0:
            s.remanence = REMANENCE
    elif s.conductance > _WIPING_LOAD and s.speed > 0.5:
        s.remanence -= s.remanence * step_s / _WIPING_S
    if s.remanence < _FAINTEST_FLUX:
        s.remanence = 0.0
        if flux < REMANENCE:
            s.rotor_flux = 0j


@part
def slip(s: Record) -> float:
    """How much slower than the rotor its flux turns."""
    pull = (s.stator_flux * s.rotor_flux.conjugate()).imag * s.inverse_leakage
    return float(-s.rotor_resistance * pull / max(squared(s.rotor_flux), _OVERWRITING_FLUX**2))
