"""What harms consumers and machines, and how a run ends, measured on the plant's true values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.core.signals import RECOVERING, RUNNING, STARTING
from hil.setup.hazards import (
    HARMFUL_FREQUENCY,
    HARMFUL_VOLTAGE,
    LEAST_SUPPLY,
    MOST_LASTING_CURRENT,
    MOST_LASTING_VOLTAGE,
    MOST_VOLTS_PER_HERTZ,
)
from hil.setup.installation import Installation
from plant_model.machines import loaded_current, rated_current

REGULATING, BROWN_OUT, HELD_BY_VILLAGE = "regulating", "in a brown-out", "held by the village"
WAITING, SHUTTING_DOWN, SHUT_DOWN = "waiting", "shutting down", "shut down"
HELD, UNSETTLED = "held by the ballast", "unsettled"

LONGEST_SAG_S, LONGEST_SWELL_S = 10.0, 30.0
# IEC 60034-1 asks a generator to bear 1.5 times its current for 30 s. This allows that about twice over.
MOST_HEATING_S = 60.0

# EN 50160 allows an island these voltages at all times, and the wide band of frequency.
_VOLTAGE_BAND, _FREQUENCY_BAND, _WIDE_FREQUENCY_BAND = (0.85, 1.1), 0.05, 0.15
_LAST_S = 1.0
_DEAD_VOLTAGE, _LIVE_VOLTAGE = 0.2, 0.5
_NO_BALLAST = 0.05
_SHUT = 0.01
_HELD_SPEED, _RESTING_SPEED = 1.1, 0.1
_STILL_SPEED, _STEADY_SPEED = 0.002, 0.01

Rows = NDArray[Any]
Mask = NDArray[np.bool_]


def supplied(rows: Rows, feeders: int = 0xFF) -> Mask:
    """The rows with one of these feeders closed on a live supply."""
    return np.asarray((rows["feeders"] & feeders != 0) & (rows["voltage"] > _LIVE_VOLTAGE))


def share_of(rows: Rows, mask: Mask) -> float:
    """The share of the run's time in which `mask` holds."""
    spans_s = np.diff(rows["time_s"])
    return float(spans_s[mask[1:]].sum() / max(spans_s.sum(), 1e-9))


def longest_s(rows: Rows, mask: Mask) -> float:
    """The longest stretch of rows in which `mask` holds."""
    padded = np.concatenate(([False], mask, [False]))
    starts, ends = np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2).T
    # Each stretch is counted from the last row before it, so the rows' spacing cannot flatter it.
    times_s = rows["time_s"]
    return float(np.max(times_s[ends - 1] - times_s[np.maximum(starts - 1, 0)], initial=0.0))


def held_peak(rows: Rows, quantity: str, for_s: float) -> float:
    """The highest value that the quantity stays above for longer than this."""
    low = 0.0
    high = float(rows[quantity].max())
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if longest_s(rows, rows[quantity] > middle) > for_s else (low, middle)
    return high


def exposure_s(rows: Rows) -> float:
    """The longest stretch in which consumers were connected to a harmful supply."""
    harmful = (rows["frequency"] > HARMFUL_FREQUENCY) | (rows["highest_voltage"] > HARMFUL_VOLTAGE)
    return longest_s(rows, harmful & (rows["feeders"] != 0))


def sag_s(rows: Rows) -> float:
    """The longest stretch in which consumers had a live supply that stalls or overheats motors."""
    frequency, voltage = rows["frequency"], rows["voltage"]
    low = (frequency < LEAST_SUPPLY) | (rows["lowest_voltage"] < LEAST_SUPPLY)
    harmful = low | (voltage > MOST_VOLTS_PER_HERTZ * frequency)
    return longest_s(rows, harmful & (voltage > _DEAD_VOLTAGE) & (rows["feeders"] != 0))


def swell_s(rows: Rows) -> float:
    """The longest stretch in which consumers had a voltage that wears out lamps and appliances."""
    return longest_s(rows, (rows["highest_voltage"] > MOST_LASTING_VOLTAGE) & (rows["feeders"] != 0))


def heating_s(site: Installation, rows: Rows) -> float:
    """The most that the generator's I2t rose above that of a current which it can bear for long."""
    current = rows["current"][1:] / max(rated_current(site), loaded_current(site))
    heat_s = np.cumsum((current**2 - MOST_LASTING_CURRENT**2) * np.diff(rows["time_s"]))
    coldest_s = np.minimum.accumulate(np.minimum(heat_s, 0.0))
    return float(np.max(heat_s - coldest_s, initial=0.0))


def in_band(site: Installation, rows: Rows) -> Mask:
    """The rows whose supply consumers may have for ever."""
    generator = site.generator
    # One ballast cannot hold both voltage and frequency, unless an AVR or switched capacitors help.
    holds_both = generator.has_avr or (generator.type == "induction" and generator.capacitor_steps > 0)
    frequency_band = _FREQUENCY_BAND if holds_both else _WIDE_FREQUENCY_BAND
    low, high = _VOLTAGE_BAND
    voltage_within = (rows["voltage"] > low) & (rows["voltage"] < high)
    return np.asarray(voltage_within & (np.abs(rows["frequency"] - 1) < frequency_band))


def _last_second(site: Installation, rows: Rows) -> Rows:
    return rows[-round(4 * site.generator.frequency_hz * _LAST_S) :]


def _supplying(site: Installation, last: Rows, broken: bool) -> str:
    if in_band(site, last).all():
        return REGULATING
    frequency, voltage = last["frequency"], last["voltage"]
    usable = min(frequency.min(), voltage.min()) > LEAST_SUPPLY
    harmless = frequency.max() < HARMFUL_FREQUENCY and voltage.max() < MOST_LASTING_VOLTAGE
    if not (usable and harmless and np.ptp(last["speed"]) < _STEADY_SPEED):
        return UNSETTLED
    if frequency.min() > 1 and voltage.min() > _VOLTAGE_BAND[0]:
        return HELD_BY_VILLAGE if broken else UNSETTLED
    # With every part sound, a low supply is a brown-out only if no power goes to the ballast.
    return BROWN_OUT if broken or last["ballast_power"].mean() < _NO_BALLAST else UNSETTLED


def _slowing(site: Installation, last: Rows) -> bool:
    """The water is shut, is being shut or is deflected."""
    speed, opening = last["speed"], last["opening"]
    least_fall = _STILL_SPEED if site.turbine.deflector_time_s else 0.05
    return bool(opening[-1] < _SHUT or opening[-1] < opening[0] or speed[-1] < speed[0] - least_fall)


def ending(site: Installation, rows: Rows, broken: bool = False) -> str:
    """How the run's last second finds the plant. `broken` says that a part is."""
    last = _last_second(site, rows)
    speed, opening = last["speed"], last["opening"]
    wants_to_supply = last["state"][-1] in (STARTING, RECOVERING, RUNNING)
    if last["feeders"].all():
        found = _supplying(site, last, broken)
        closing = not wants_to_supply and opening[-1] < opening[0]  # the village brakes it meanwhile
        return SHUTTING_DOWN if closing else found
    if wants_to_supply:
        return WAITING if speed[-1] < _HELD_SPEED or opening.max() < _SHUT else UNSETTLED
    if last["feeders"][-1]:
        return UNSETTLED
    if speed.max() < _RESTING_SPEED and speed[-1] <= speed[0] and opening[-1] >= opening[0]:
        return SHUT_DOWN
    if _slowing(site, last):
        return SHUTTING_DOWN
    # With no valve that shuts, the safest state there is: consumers off, and the machine held.
    return HELD if np.all(last["ballast_power"] > 0) and speed.max() < _HELD_SPEED else UNSETTLED


def water_is_shut(rows: Rows) -> Mask:
    return np.asarray(rows["opening"] < _SHUT)


def coasting(site: Installation, rows: Rows) -> bool:
    """Water and consumers have been off for a second, so only friction is left to act."""
    last = _last_second(site, rows)
    return bool(water_is_shut(last).all() and not last["feeders"].any())


def running_away(site: Installation, rows: Rows) -> bool:
    """Without consumers, and as fast as it will get."""
    last = _last_second(site, rows)
    still = np.ptp(last["speed"]) < _STILL_SPEED and not np.ptp(last["opening"])
    return bool(not last["feeders"].any() and still and last["speed"].min() >= _HELD_SPEED)
