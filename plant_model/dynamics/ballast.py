"""Ballast banks and their tank.

A gate is the share of the half cycle in which a bank's phase conducts. Chopped or switched, the bank
is that share of its conductance. Fired late by a triac, with c the gate, its fundamental is

    G = c - sin(2 pi c) / 2 pi        B = -sin^2(pi c) / pi
"""

from math import exp, pi, sin

import numpy as np

from plant_model.alternators import filter_susceptance
from plant_model.description import Plant
from plant_model.dynamics.jit import INTEGER, REAL, Array, Fields, Record, clamp, part
from plant_model.parts import MAX_BANKS

_WATER_J_KG_K = 4186.0
_LITRES_PER_KW = 5.0
_INLET_C = 20.0
_FULL_POWER_RISE_K = 40.0
_THERMOSTAT_OPENS_C, _THERMOSTAT_CLOSES_C = 110.0, 80.0
_DRY_SHARE_OF_CAPACITY = 0.02  # the heaters and the tank's wall

FIELDS: Fields = [
    ("banks", INTEGER),
    ("bank_rating", REAL, (MAX_BANKS,)),
    ("triac_banks", INTEGER),  # these seven are bit masks of banks
    ("relay_banks", INTEGER),
    ("tank_banks", INTEGER),
    ("thermostat_open", INTEGER),
    ("banks_open", INTEGER, (3,)),  # on each phase
    ("banks_shorted", INTEGER, (3,)),
    ("banks_half_wave", INTEGER, (3,)),  # their triacs do not fire in a negative half cycle
    ("gates_held", INTEGER),  # by the resistors of a board in reset
    ("gates_dead", INTEGER),  # the gate drivers have no supply
    ("heater_conductance", REAL, (MAX_BANKS, 3)),
    ("bank_load", REAL, (MAX_BANKS,)),  # power over the square of voltage, as now fired
    ("filter_susceptance", REAL),
    ("tank_heating", REAL),  # kelvins a second at design output
    ("tank_cooling", REAL),  # a second
    ("tank_dry", INTEGER),
    ("tank_c", REAL),
]


def build(s: Record, plant: Plant) -> None:
    ballast, banks = plant.ballast, plant.ballast.bank_list
    s["banks"] = len(banks)
    s["bank_rating"][: len(banks)] = [1000 * bank.rating_kw / plant.design_power_w for bank in banks]
    s["filter_susceptance"] = filter_susceptance(plant)
    every = 2 ** len(banks) - 1
    s["relay_banks"] = every >> 1 if ballast.drive == "stepped" else 0
    s["triac_banks"] = every & ~s["relay_banks"] if ballast.drive in ("stepped", "phase_angle") else 0
    s["tank_banks"] = sum(1 << number for number, bank in enumerate(banks) if not bank.useful)
    capacity_j_k = (ballast.tank_litres or _LITRES_PER_KW * ballast.rating_kw) * _WATER_J_KG_K
    s["tank_heating"] = plant.design_power_w / capacity_j_k
    s["tank_cooling"] = 1000 * ballast.rating_kw / _FULL_POWER_RISE_K / capacity_j_k
    s["tank_c"] = _INLET_C


def soak(s: Record, seconds: float) -> None:
    """Let the tank take its present power for a long time at once."""
    power = sum(load for bank, load in enumerate(s["bank_load"]) if s["tank_banks"] >> bank & 1)
    final_c = _INLET_C + power * s["tank_heating"] / s["tank_cooling"]
    s["tank_c"] = final_c + (s["tank_c"] - final_c) * exp(-seconds * s["tank_cooling"])


def shares_drawn(s: Record) -> tuple[Array, Array]:
    banks = np.arange(s["banks"])[:, np.newaxis]
    phases = np.arange(s["phases"])

    def marked(masks: Record) -> Array:
        return np.asarray(np.broadcast_to(masks, 3)[phases] >> banks & 1, float)

    whole = (1 - marked(s["banks_open"] | s["thermostat_open"])) * (1 - (s["phases_lost"] >> phases & 1))
    fired = (1 - marked(s["banks_half_wave"]) / 2) * (1 - s["gates_dead"])
    least = marked(s["banks_shorted"])
    return least * whole, np.maximum(np.maximum(fired, marked(s["relay_banks"])), least) * whole


@part
def admittance(s: Record, bank: int, phase: int, gate: float, relay_closed: bool) -> complex:
    """One phase of one bank."""
    bit = 1 << bank
    if (s.banks_open[phase] | s.thermostat_open) & bit:
        return 0j
    if s.gates_held:
        gate = 1.0
    if s.gates_dead or (s.banks_half_wave[phase] & bit and s.wave < 0.0):
        gate = 0.0
    gate = 1.0 * relay_closed if s.relay_banks & bit else clamp(gate, 0.0, 1.0)
    if s.banks_shorted[phase] & bit:
        gate = 1.0
    share = complex(gate, 0.0)
    if s.triac_banks & bit and 0.0 < gate < 1.0:
        share = complex(gate - sin(2 * pi * gate) / (2 * pi), -(sin(pi * gate) ** 2) / pi)
    return complex(share * s.bank_rating[bank])


@part
def heat(s: Record, energy: float, seconds: float) -> None:
    if s.tank_dry:
        s.tank_c += energy * s.tank_heating / _DRY_SHARE_OF_CAPACITY
    else:
        s.tank_c += energy * s.tank_heating - (s.tank_c - _INLET_C) * s.tank_cooling * seconds
    if s.tank_c > _THERMOSTAT_OPENS_C:
        s.thermostat_open = s.tank_banks
    elif s.tank_c < _THERMOSTAT_CLOSES_C:
        s.thermostat_open = 0
