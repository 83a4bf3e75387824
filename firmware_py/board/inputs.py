"""Turns the ring of raw counts into the core's sample, with the site's calibration.

Power is the mean of v i. Reactive power is that of the fundamentals, from a Fourier sum over the half cycle:

    Q = 2 (mean(v sin a) mean(i cos a) - mean(v cos a) mean(i sin a))      a is the angle back in time

That leaves out the odd harmonics of rectifiers, which no capacitor step could supply.

A current transformer's output leads by a small angle d. The true powers are then

    P cos d - Q sin d  and  Q cos d + P sin d
"""

from array import array
from math import acos, cos, pi, radians, sin, sqrt

from firmware_py.board.layout import CHANNELS, COUNTS, FIRST_BANK, FRAME_US, FRAMES, SENSOR_CHANNELS
from firmware_py.board.sums import (
    COSINE,
    CROSS_SCALE,
    NEWEST,
    SINE,
    SIXTEENTHS,
    TURN_ONE,
    WHOLE,
    ZEROS,
    add_counts,
    add_phase,
)
from firmware_py.core.firing import power_share
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Sample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FINE = 64  # parts of a count, in which each zero is kept
_ZERO_SMOOTHING = 8
_LEAST_VOLTAGE = 0.05
_BROKEN = float("nan")  # the core keeps the last good value, and raises its alarm


def _banks_of(settings: Settings, gains: list[float]) -> list[tuple[int, float, float]]:
    """Each bank's input and gain, and its rating if it is fired by phase angle."""
    banks = []
    last = len(settings.bank_ratings) - 1
    for bank, rating in enumerate(settings.bank_ratings):
        fired_late = settings.drive == "phase_angle" or (settings.drive == "stepped" and bank == last)
        banks.append((FIRST_BANK + bank, gains[FIRST_BANK + bank], rating if fired_late else 0.0))
    return banks


def _sensors_of(wiring: "dict[str, Any]") -> "list[list[Any]]":
    """Each sensor's name in the sample, input, gain, offset, and least and most valid counts."""
    sensors = []
    for name, scale in wiring["sensors"].items():
        name_in_sample = "tank_c" if name == "tank" else name
        sensors.append([name_in_sample, SENSOR_CHANNELS[name]] + scale)
    if wiring.get("battery"):
        channel, volts_per_count = wiring["battery"]
        sensors.append(["battery_v", channel, volts_per_count, 0.0, 0, COUNTS])
    return sensors


class Inputs:
    """Measures one half cycle for the supervisor. `window` also holds the zeros that the fast path uses."""

    def __init__(self, ring: "array[int]", settings: Settings, wiring: "dict[str, Any]") -> None:
        self.sample = Sample(settings.phases, len(settings.bank_ratings))
        self.window = array("i", [0] * (ZEROS + CHANNELS))
        self._ring = ring
        self._phases = settings.phases
        self._sums = array("i", [0] * 4)
        gains = wiring["gains"]  # per unit for a count
        self._gains = [  # of each phase's voltage, generator current and consumers' power
            (abs(gains[first]), abs(gains[first + 2]), gains[first] * gains[first + 1])
            for first in range(0, 3 * settings.phases, 3)
        ]
        lead = radians(wiring.get("current_lead_deg") or 0.0)
        self._cos_lead = cos(lead)
        self._sin_lead = sin(lead)
        self._banks = _banks_of(settings, gains)
        self._sensors = _sensors_of(wiring)
        self._zeros = [self._middle(channel) for channel in range(3 * settings.phases)]
        for channel, zero in enumerate(self._zeros):
            self.window[ZEROS + channel] = zero // _FINE
        self._zero_channel = 0  # whose zero was followed last
        self._place = -1

    def _middle(self, channel: int) -> int:
        """A first zero that holds at any speed, and at rest. A spike of one sample is left out."""
        ring = self._ring
        least = COUNTS
        most = 0
        for place in range(channel + CHANNELS, FRAMES * CHANNELS, CHANNELS):
            before = ring[place - CHANNELS]
            count = ring[place]
            if before < least and count < least:
                least = max(before, count)
            if before > most and count > most:
                most = min(before, count)
        return (least + most) * _FINE // 2

    def measure(self, place: int, ago_us: int, half_cycle_us: int, in_step: bool) -> None:
        """Fill `sample` from the half cycle that ended `ago_us` before the ring reached `place`.

        `in_step` says that `half_cycle_us` is the wave's own. A late sample leaves out the slow sensors.
        """
        if place == self._place:
            return  # the converter has stopped, which the core tells from values that stand still
        self._place = place
        end = min(place, place + CHANNELS // 2 - ago_us * CHANNELS // FRAME_US)
        sixteenths = 16 * half_cycle_us // FRAME_US  # of a frame, in the half cycle
        window = self.window
        window[NEWEST] = (end // CHANNELS - 1) % FRAMES * CHANNELS
        window[WHOLE] = sixteenths >> 4
        window[SIXTEENTHS] = sixteenths & 15
        share = 16 / sixteenths  # of one frame in the mean
        window[COSINE] = round(TURN_ONE * cos(pi * share))
        window[SINE] = round(TURN_ONE * sin(pi * share))
        self._measure_phases(share)
        self._measure_banks(share / 16)
        if self.sample.is_late:
            return
        self._measure_sensors(sixteenths)
        if in_step:
            self._follow_zero(sixteenths)

    def _measure_phases(self, share: float) -> None:
        sample = self.sample
        sums = self._sums
        cross_share = 2 * CROSS_SCALE * share
        total_reactive = 0.0
        phase = 0
        for voltage_gain, current_gain, power_gain in self._gains:
            add_phase(self._ring, self.window, 3 * phase, sums)
            sample.voltage[phase] = sqrt(sums[0] * share) * voltage_gain
            sample.current[phase] = sqrt(sums[1] * share) * current_gain
            scale = share * power_gain
            power = sums[2] * scale
            reactive = sums[3] * scale * cross_share
            if self._sin_lead:
                true_power = power * self._cos_lead - reactive * self._sin_lead
                reactive = reactive * self._cos_lead + power * self._sin_lead
                power = true_power
            sample.consumer_power[phase] = power
            total_reactive += reactive
            phase += 1
        sample.consumer_reactive = total_reactive / phase

    def _measure_banks(self, share: float) -> None:
        """A bank's input is the sum of its phases' rectified currents.

        Fired for the last share c of each half cycle, that is (1 - cos pi c) / 2 of the full current.
        """
        powers = self.sample.bank_power
        voltage = sum(self.sample.voltage) / self._phases
        for channel, gain, late_rating in self._banks:
            current = add_counts(self._ring, self.window, channel, 1) * share * gain
            if late_rating and voltage > _LEAST_VOLTAGE:
                full = late_rating * voltage
                if current < full:
                    current = full * power_share(acos(1 - 2 * current / full) / pi)
            powers[channel - FIRST_BANK] = current * voltage

    def _measure_sensors(self, sixteenths: int) -> None:
        for name, channel, gain, offset, least, most in self._sensors:
            counts = add_counts(self._ring, self.window, channel, 1)
            valid = least * sixteenths <= counts <= most * sixteenths
            value = counts * gain / sixteenths + offset if valid else _BROKEN
            setattr(self.sample, name, value)

    def _follow_zero(self, sixteenths: int) -> None:
        """A transformer passes no direct current, so an input's mean over a cycle is its zero.

        One input has its turn each step. It moves by a count at most, as a step of load also moves the mean.
        """
        channel = (self._zero_channel + 1) % len(self._zeros)
        self._zero_channel = channel
        mean = add_counts(self._ring, self.window, channel, 2) * (_FINE // 2) // sixteenths
        move = (mean - self._zeros[channel]) // _ZERO_SMOOTHING
        self._zeros[channel] += max(min(move, _FINE), -_FINE)
        self.window[ZEROS + channel] = (self._zeros[channel] + _FINE // 2) // _FINE
