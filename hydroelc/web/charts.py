"""Columns and lines for the pages, as SVG paths on a grid one unit a step wide and 100 high.

The labels are HTML beside the drawing, so that they keep their size on a phone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import ceil, floor, isnan, log10

from hydroelc.language import N_, number

LAYERS = {
    "consumer": N_("Delivered"),
    "useful": N_("Usefully dumped"),
    "wasted": N_("Wasted"),
    "generated": N_("Generated"),
}
SHADES = {"outage": N_("Outage"), "missing": N_("No data")}
_HEIGHT = 100
_TICK_STEPS = (1, 2, 2.5, 5, 10)


@dataclass(frozen=True)
class Column:
    """One step of a stacked chart."""

    amounts: Mapping[str, float]
    """By the names in LAYERS. What is generated beyond the other three goes on top."""
    design: float | None
    outage: float
    """The share of its time in which no consumer was supplied."""
    missing: float
    """The share of its time that has no data."""


@dataclass(frozen=True)
class Chart:
    """What the template needs to draw one."""

    width: float
    paths: dict[str, str]
    """By CSS class, the lowest first. Those with nothing to draw are left out."""
    ticks: list[tuple[float, str]]
    """Height in per cent, and label."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """For the legend, by CSS class, and not yet translated."""


class _Scale:
    """Round ticks that take in a range of values."""

    def __init__(self, least: float, most: float) -> None:
        decade = 10.0 ** floor(log10((most - least) / 4))
        self._step = next(
            decade * each for each in _TICK_STEPS if 4 * decade * each >= (most - least) * 0.999
        )
        self._numbers = range(floor(least / self._step + 1e-6), ceil(most / self._step - 1e-3) + 1)
        self.low = self._numbers[0] * self._step
        self.high = self._numbers[-1] * self._step

    def y(self, value: float) -> str:
        return f"{_HEIGHT * (1 - min((value - self.low) / (self.high - self.low), 1)):.1f}"

    def ticks(self) -> list[tuple[float, str]]:
        decimals = len(f"{self._step:.8f}".rstrip("0").partition(".")[2])
        return [
            (round(100 * at / (len(self._numbers) - 1), 1), number(each * self._step, decimals))
            for at, each in enumerate(self._numbers)
        ]


def stacked(columns: Sequence[Column], gap: float = 0.0) -> Chart:
    tops = [max(c.design or 0, c.amounts.get("generated", 0)) for c in columns]
    scale = _Scale(0, max([*tops, 0.01]) * 1.02)
    paths = dict.fromkeys((*LAYERS, *SHADES, "design"), "")
    y = scale.y
    for x, column in enumerate(columns):
        heights = {name: column.amounts.get(name, 0.0) for name in LAYERS}
        heights["generated"] -= sum(heights.values()) - heights["generated"]
        heights |= {name: getattr(column, name) * (column.design or scale.high) for name in SHADES}
        low = 0.0
        for name, height in heights.items():
            if name == "outage" and height > 0:  # even a short one shows
                height = max(height, scale.high / 50)
            if height > scale.high / 400:
                paths[name] += f"M{x + gap / 2:g} {y(low)}V{y(low + height)}h{1 - gap:g}V{y(low)}z"
                low += height
        if column.design:
            paths["design"] += f"{'L' if paths['design'] else 'M'}{x} {y(column.design)}h1"
    drawn = {name: path for name, path in paths.items() if path}
    return Chart(len(columns), drawn, scale.ticks(), LAYERS | SHADES | {"design": N_("Design")})


def _runs(values: Sequence[object]) -> list[range]:
    """The places of each unbroken run of true values."""
    runs = (list(run) for is_true, run in groupby(range(len(values)), lambda at: bool(values[at])) if is_true)
    return [range(run[0], run[-1] + 1) for run in runs]


def _scale_of(series: Sequence[Sequence[float]], least_range: float) -> _Scale:
    known = [value for values in series for value in values if not isnan(value)] or [0.0]
    least = min(known)
    most = max(known)
    spare = max(least_range - (most - least), 0) / 2
    low = max(least - spare, 0) if least >= 0 else least - spare
    return _Scale(low, max(most + spare, low + least_range))


def band(
    series: Sequence[Sequence[float]], shades: Mapping[str, Sequence[object]], least_range: float
) -> Chart:
    """Means within their lows and highs. The line breaks at NaN, and `shades` says why, by SHADES' names."""
    mean, low, high = series
    scale = _scale_of((low, high), least_range)
    paths = {
        name: "".join(f"M{run.start} 0V{_HEIGHT}H{run.stop}V0z" for run in _runs(flags))
        for name, flags in shades.items()
    }
    paths |= {"band": "", "line": ""}
    for run in _runs([not isnan(value) for value in mean]):
        paths["line"] += f"M{run.start} {scale.y(mean[run.start])}"
        paths["line"] += "".join(f"L{x + 0.5} {scale.y(mean[x])}" for x in run) + f"H{run.stop}"
        if any(low[x] < high[x] for x in run):
            paths["band"] += f"M{run.start} {scale.y(low[run.start])}"
            paths["band"] += "".join(f"V{scale.y(high[x])}h1" for x in run)
            paths["band"] += "".join(f"V{scale.y(low[x])}h-1" for x in reversed(run)) + "z"
    labels = SHADES | {"band": N_("Lowest to highest"), "line": N_("Mean")}
    return Chart(len(mean), {name: path for name, path in paths.items() if path}, scale.ticks(), labels)


def lines(xs: Sequence[float], series: Mapping[str, Sequence[float]], marked_x: float) -> Chart:
    """Up to three lines by their labels, against rising `xs`, with an upright line where the trip is."""
    scale = _scale_of(list(series.values()), 10.0)
    first = xs[0]
    paths = {}
    labels = {"moment": N_("Trip")}
    for place, (label, values) in enumerate(series.items()):
        points = (f"{x - first:g} {scale.y(value)}" for x, value in zip(xs, values, strict=True))
        paths[f"line n{place}"] = "M" + "L".join(points)
        labels[f"line n{place}"] = label
    paths["moment"] = f"M{marked_x - first:g} 0V{_HEIGHT}"
    return Chart(max(xs[-1] - first, 1), paths, scale.ticks(), labels)


def level(values: Sequence[float], least: float) -> Chart:
    """Per cent in even steps, with a dashed line at the `least` that is normal. The line breaks at NaN."""
    scale = _scale_of((values, (least - 1, 101)), 10.0)
    line = ""
    for run in _runs([not isnan(value) for value in values]):
        line += f"M{run.start} {scale.y(values[run.start])}" + "".join(
            f"V{scale.y(values[x])}h1" for x in run
        )
    paths = {"line": line, "moment": f"M0 {scale.y(least)}H{len(values)}"}
    labels = {"line": N_("Output for the same water"), "moment": N_("Limit of the noise")}
    return Chart(len(values), paths, scale.ticks(), labels)
