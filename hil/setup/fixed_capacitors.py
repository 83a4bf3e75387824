"""The lagging load that an induction generator carries with no switched capacitors.

The ballast holds the voltage at 1, so the flux falls as psi / f. The frequency f rises until the capacitors
C cover the machine's magnetising current Im, its leakage L and the consumers' reactive power Q:

    C f = Im(psi / f) + L f + Q        Q = f tan(phi) at design output
"""

from math import atan, ceil, cos

from hil.setup.installation import Installation
from hil.setup.settings import protection_of
from plant_model.machines import capacitors_of, induction_of

_MARGIN = 0.02  # of frequency, for the overshoot as the load comes on


def least_power_factor(site: Installation) -> float | None:
    """With the village taking all the power. None where the generator needs no fixed capacitors."""
    if site.generator.type != "induction" or site.generator.capacitor_steps:
        return None
    machine = induction_of(site)
    frequency = 1 + protection_of(site)["frequency_drift"][0] - _MARGIN
    loaded = machine.point(1.0)
    bank = capacitors_of(site)
    flux = abs(loaded.stator_flux)
    leakage = loaded.susceptance - machine.magnetising_current(flux)
    spare = (bank.fixed + bank.second - leakage) * frequency - machine.magnetising_current(flux / frequency)
    return ceil(100 * cos(atan(max(spare, 0.0) / frequency))) / 100
