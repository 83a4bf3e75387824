"""Grades the supply from the plant's true values, against the classes of ISO 8528-5 and EN 50160's island
limits.

That standard covers engine-driven sets and its figures come from secondary sources, so the classes are a
yardstick and no claim of compliance. Every band is centred on the rated value.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[Any]


@dataclass(frozen=True)
class Limits:
    """All in per cent, but for the time."""

    rise_pct: float
    dip_pct: float
    recovery_s: float
    recovery_band_pct: float  # either side of rated
    steady_pct: float  # peak to peak for frequency, either side of rated for voltage


CLASSES = {
    "G3": {"frequency": Limits(10, 7, 3, 1.0, 0.5), "voltage": Limits(20, 15, 4, 1.0, 1.0)},
    "G2": {"frequency": Limits(12, 10, 5, 1.0, 1.5), "voltage": Limits(25, 20, 6, 2.5, 2.5)},
    "G1": {"frequency": Limits(18, 15, 10, 1.75, 2.5), "voltage": Limits(30, 25, 10, 5.0, 5.0)},
}
NO_CLASS = "none"
_ISLAND_FREQUENCY, _ISLAND_VOLTAGE, _ISLAND_SHARE = 0.02, 0.10, 0.95
_ISLAND_FREQUENCY_ALWAYS = 0.15


@dataclass(frozen=True)
class Figures:
    """Recovery and steadiness are measured as the class in `grade` defines them, or as G1 does."""

    grade: str
    rise_pct: float
    dip_pct: float
    recovery_s: float | None  # None if it never came back
    steady_pct: float


def rank(grade: str) -> int:
    return (NO_CLASS, "G1", "G2", "G3").index(grade)


def _figures(
    name: str, times_s: Rows, errors_pct: Rows, events_s: list[float], peak_to_peak: bool, limits: Limits
) -> Figures:
    starts = np.searchsorted(times_s, [-np.inf, *events_s], side="right")
    recovery_s: float | None = 0.0
    longest_s = steady_pct = 0.0
    disturbed_s: float | None = None  # since when, if an earlier event's excursion is still going on
    for event_s, start, end in zip([None, *events_s], starts, [*starts[1:], len(times_s)], strict=True):
        if start == end:
            continue
        times, errors = times_s[start:end], errors_pct[start:end]
        since_s = disturbed_s if disturbed_s is not None else times[0] if event_s is None else event_s
        outside = np.flatnonzero(~(np.abs(errors) <= limits.recovery_band_pct))
        disturbed_s = since_s if outside.size and outside[-1] == len(errors) - 1 else None
        if outside.size:
            longest_s = max(longest_s, float(times[outside[-1]] - since_s))
        steady = errors if event_s is None else errors[times >= event_s + limits.recovery_s]
        if steady.size:
            steady_pct = max(steady_pct, float(np.ptp(steady) if peak_to_peak else np.abs(steady).max()))
    recovery_s = None if disturbed_s is not None else longest_s
    rise_pct = max(float(errors_pct.max()), 0.0)
    dip_pct = max(-float(errors_pct.min()), 0.0)
    met = (
        rise_pct <= limits.rise_pct
        and dip_pct <= limits.dip_pct
        and recovery_s is not None
        and recovery_s <= limits.recovery_s
        and steady_pct <= limits.steady_pct
    )
    recovery_s = None if recovery_s is None else round(recovery_s, 3)
    return Figures(
        name if met else NO_CLASS, round(rise_pct, 3), round(dip_pct, 3), recovery_s, round(steady_pct, 3)
    )


def grade_quantity(rows: Rows, quantity: str, events_s: list[float]) -> Figures:
    """The best class that frequency or voltage meets."""
    times_s = np.ascontiguousarray(rows["time_s"])
    errors_pct = 100 * (rows[quantity] - 1)
    for name, limits in CLASSES.items():
        figures = _figures(name, times_s, errors_pct, events_s, quantity == "frequency", limits[quantity])
        if figures.grade != NO_CLASS:
            break
    return figures


def island_limits(rows: Rows) -> dict[str, Any]:
    """EN 50160, on every row rather than on its 10 s and 10 min means, which is stricter."""
    spans_s = np.diff(rows["time_s"], append=rows["time_s"][-1])
    supplied = rows["feeders"] != 0
    frequency_errors = np.abs(rows["frequency"] - 1)

    def share(within: Rows) -> float:
        return round(float(spans_s[within & supplied].sum() / max(spans_s.sum(), 1e-9)), 5)

    frequency_share = share(frequency_errors <= _ISLAND_FREQUENCY)
    voltage_share = share(np.abs(rows["voltage"] - 1) <= _ISLAND_VOLTAGE)
    always = bool(np.all(frequency_errors[supplied] <= _ISLAND_FREQUENCY_ALWAYS))
    return {
        "met": always and min(frequency_share, voltage_share) >= _ISLAND_SHARE,
        "frequency_share": frequency_share,
        "voltage_share": voltage_share,
    }


def grade_supply(rows: Rows, events_s: list[float]) -> dict[str, Any]:
    """Only the time in which consumers were connected is graded; with none there is no grade."""
    supplied = rows["feeders"] != 0
    if not supplied.any():
        return {"grade": NO_CLASS, "frequency": None, "voltage": None, "en50160": island_limits(rows)}
    connections_s = rows["time_s"][1:][np.diff(rows["feeders"].astype(np.int16)) != 0].tolist()
    events_s = sorted({*events_s, *connections_s})
    graded = rows if supplied.all() else rows[supplied]
    figures = {quantity: grade_quantity(graded, quantity, events_s) for quantity in ("frequency", "voltage")}
    return {
        "grade": min((each.grade for each in figures.values()), key=rank),
        **{quantity: asdict(each) for quantity, each in figures.items()},
        "en50160": island_limits(rows),
    }
