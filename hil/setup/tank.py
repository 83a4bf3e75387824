"""The ballast tank's two temperature limits, which must both be under the local boiling point.

Boiling water gets no hotter, so a limit above it acts only once the tank is dry.
"""

from math import floor, log10

from hil.setup.installation import Installation

_THERMOSTAT_BELOW_BOILING_K = 3.0  # its own tolerance
_CONTROLLER_BELOW_BOILING_K = 6.0
_THERMOSTAT_ABOVE_CONTROLLER_K = 5.0


def altitude_m(site: Installation) -> float:
    works = getattr(site, "works", None)
    return works.altitude_m if works else 0.0


def altitude_is_stated(site: Installation) -> bool:
    works = getattr(site, "works", None)
    return bool(works and "altitude_m" in works.model_fields_set)


def pressure_ratio(site: Installation) -> float:
    """Of the standard atmosphere at the powerhouse, over that at sea level."""
    return float((1 - 2.25577e-5 * altitude_m(site)) ** 5.25588)


def boiling_c(site: Installation) -> float:
    """By Antoine's equation for water, whose constants are for mmHg."""
    return 1730.63 / (8.07131 - log10(760 * pressure_ratio(site))) - 233.426


def highest_limit_c(site: Installation) -> float:
    """For the controller's `ballast_hot`."""
    return float(floor(boiling_c(site) - _CONTROLLER_BELOW_BOILING_K))


def thermostat_c(site: Installation, controller_c: float) -> float:
    """A site whose file puts the controller's limit above boiling is taken to heat air or oil."""
    wanted_c = controller_c + _THERMOSTAT_ABOVE_CONTROLLER_K
    if controller_c >= boiling_c(site):
        return wanted_c
    return min(wanted_c, floor(boiling_c(site) - _THERMOSTAT_BELOW_BOILING_K))
