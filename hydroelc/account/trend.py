"""Finds a loss of output that the water does not explain, such as a worn runner behind a dry season.

Each day has a level of output, free of its flow. A loss is a fall from the level of the plant's first weeks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import groupby
from math import exp, isnan
from statistics import median
from typing import NamedTuple

import numpy as np

from hydroelc.account.causes import Array
from hydroelc.account.own_curve import levels_of, noise_of
from hydroelc.account.performance import FLOW_METER, Performance

NOZZLE, DRIVE, NOT_KNOWN = "nozzle", "drive", "not_known"
WINDOW_DAYS = 21
_LEAST_LIMIT = 0.03  # a meter and a valve's sensor drift by about 1% each with the seasons
_LIMIT_IN_NOISE = 2.0  # times one day's scatter, which is over three times the error of a window's level
_CURVE_ERROR = 0.1  # of output against the design's curve, between flows that are e times each other
_PENSTOCK_ERROR = 0.03  # likewise of the head
_SUDDEN_DAYS, _REPAIRED_DAYS = 3, 2
_IMPROVED_DAYS = 60
_NOISE_LAG_DAYS = 7  # so that errors which last some days count as noise
_LEAST_HEAD_RISE = 0.004  # a pressure sensor drifts by about half of this


class Loss(NamedTuple):
    """A spell of low output."""

    first: date
    last: date
    share: float
    kwh_a_day: float
    cause: str
    """NOZZLE, DRIVE or NOT_KNOWN."""


@dataclass(frozen=True)
class Trend:
    """It is empty if no sensor shows the water."""

    months: dict[str, float] = field(default_factory=dict)
    """Output for the same water, where 1 is the sound plant."""
    limit: float = _LEAST_LIMIT
    """A smaller loss may be noise."""
    ended: list[Loss] = field(default_factory=list)
    standing: Loss | None = None
    first: date | None = None
    days: int = 0


def _levels(days: Sequence[Performance], values: Sequence[float], slope: float) -> Array:
    flows = np.array([day.flow for day in days])
    sensors = [(day.source, isnan(day.head)) for day in days]
    return levels_of(np.array(values), flows, sensors, slope)


def _noise(levels: Array) -> float:
    return noise_of(levels, _NOISE_LAG_DAYS if len(levels) > 2 * WINDOW_DAYS else 1)


def _sound_levels(levels: Array, limit: float) -> Array:
    """That of the first weeks, until the plant does clearly better for months, as with a new runner."""
    sound = np.full(len(levels), np.median(levels[:WINDOW_DAYS]))
    for end in range(_IMPROVED_DAYS, len(levels), WINDOW_DAYS):
        recent = levels[end - _IMPROVED_DAYS : end]
        if np.quantile(recent, 0.1) > sound[end] + limit:
            sound[end:] = np.median(recent)
    return sound


def _spells(losses: Sequence[float], limit: float) -> tuple[list[range], range | None]:
    """Those that have ended, and the one that has not. A loss of twice the limit shows within days."""
    ended: list[range] = []
    start, free_from = None, 0
    for end in range(1, len(losses) + 1):
        window = losses[max(end - WINDOW_DAYS, free_from if start is None else start) : end]
        is_whole = len(window) == WINDOW_DAYS
        if start is None:
            if len(window) >= _SUDDEN_DAYS and min(window[-_SUDDEN_DAYS:]) > 2 * limit:
                start = end - _SUDDEN_DAYS
            elif is_whole and median(window) > limit:
                start = end - WINDOW_DAYS + next(at for at, loss in enumerate(window) if loss > limit)
            continue
        is_repaired = max(window[-_REPAIRED_DAYS:]) < min(limit, median(window) - 2 * limit)
        if is_repaired or (is_whole and median(window) < limit / 3):
            ended.append(range(start, end - (_REPAIRED_DAYS if is_repaired else WINDOW_DAYS // 2)))
            start = None
            free_from = end - _REPAIRED_DAYS
    return ended, None if start is None else range(start, len(losses))


def _head_rises(days: Sequence[Performance]) -> tuple[Array, float]:
    """Each day's, against the first weeks, and their noise."""
    rises = np.full(len(days), np.nan)
    measured = [at for at, day in enumerate(days) if not isnan(day.head)]
    if not measured:
        return rises, 0.0
    levels = _levels([days[at] for at in measured], [days[at].head for at in measured], _PENSTOCK_ERROR)
    rises[measured] = levels - np.median(levels[:WINDOW_DAYS])
    return rises, _noise(levels)


def _cause(day: Performance, loss: float, rise: float, head_noise: float) -> str:
    """A narrower nozzle passes less water, which raises the head. A loss after it leaves the head alone."""
    if day.source == FLOW_METER:  # the water did pass
        return DRIVE
    rise_if_nozzle = day.head_per_loss * loss
    if isnan(rise) or rise_if_nozzle < max(_LEAST_HEAD_RISE, 2 * _LIMIT_IN_NOISE * head_noise):
        return NOT_KNOWN
    return NOZZLE if rise > rise_if_nozzle / 2 else DRIVE


def trend_of(days: Sequence[Performance], first: date) -> Trend:
    """`first` is the date of day number 0."""
    if not days:
        return Trend()
    levels = _levels(days, [day.output for day in days], _CURVE_ERROR)
    limit = max(_LEAST_LIMIT, _LIMIT_IN_NOISE * _noise(levels))
    losses = _sound_levels(levels, limit) - levels
    rises, head_noise = _head_rises(days)
    dates = [first + timedelta(day.day) for day in days]

    def described(spell: range, judged: Sequence[int]) -> Loss:
        loss, rise = float(np.median(losses[judged])), float(np.median(rises[judged]))
        typical = sorted((days[at] for at in judged), key=lambda day: day.flow)[len(judged) // 2]
        cause = _cause(typical, loss, rise, head_noise)
        # With a clean nozzle the head would be lower again, so part of the allowed output is not to be had.
        to_regain = max(loss - rise * typical.allowed_per_head, 0) if cause == NOZZLE else loss
        kwh_a_day = 24 * median(days[at].kw for at in judged) * (exp(to_regain) - 1)
        return Loss(dates[spell[0]], dates[spell[-1]], 1 - exp(-to_regain), kwh_a_day, cause)

    ended, standing = _spells(losses.tolist(), limit)
    by_month = groupby(range(len(days)), lambda at: f"{dates[at]:%Y-%m}")
    return Trend(
        months={month: exp(-np.median(losses[list(its)])) for month, its in by_month},
        limit=1 - exp(-limit),
        ended=[described(spell, list(spell)) for spell in ended],
        standing=described(standing, list(standing[-WINDOW_DAYS:])) if standing else None,
        first=dates[0],
        days=len(days),
    )
