"""Splits each record's gap to the design into causes.

While the plant runs, its power steps down from the design in the order that the water meets the causes:

    design  >  what the river allows  >  what the opening would pass through a clean intake
            >  what this flow should give at this head  >  what was generated
       river short            held back               lost head           lost efficiency

A step that no sensor measures is skipped, and what it would have explained stays unexplained.
Powers here are shares of design output; flows and heads are shares of their design values. NaN is unknown.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hydroelc.site.design_output import CURVE_STEP, DesignOutput

Array = NDArray[np.float64]
MEASURED_CAUSES = ("river_short", "held_back", "outage", "lost_head", "lost_efficiency")
_FULL_LEVEL, _EMPTY_LEVEL = 0.9, 0.1
_TAKES_THE_RIVER = 0.95  # of the flow on offer, allowing for the gauge
_TINY = 1e-9


def _given(figure: float | None) -> float:
    """A monitored site's design may leave out its water."""
    return np.nan if figure is None else figure


class Curves:
    """The design's steady curves, per unit."""

    def __init__(self, design: DesignOutput) -> None:
        self._powers = np.array(design.power_curve)
        self._flows = np.arange(self._powers.size) * CURVE_STEP
        self._static = _given(design.static_head_m) / _given(design.head_m)
        self._slope = design.flow_slope

    def power(self, flow: Array) -> Array:
        return np.interp(flow, self._flows, self._powers)

    def head(self, flow: Array) -> Array:
        return np.maximum(self._static - (self._static - 1) * flow**2, _TINY)

    def flow_an_opening(self, head: Array) -> Array:
        return np.maximum((1 - self._slope) * np.sqrt(head) + self._slope, _TINY)

    def clean_flow(self, opening: Array) -> Array:
        """The opening's flow and the pipe's loss together are a quadratic in the root of the head."""
        slope = self._slope
        loss = (self._static - 1) * opening**2
        a = 1 + loss * (1 - slope) ** 2
        b = loss * (1 - slope) * slope
        c = loss * slope**2 - self._static
        root = (np.sqrt(np.maximum(b * b - a * c, 0)) - b) / a
        return opening * ((1 - slope) * root + slope)


def _known(values: Array) -> NDArray[np.bool_]:
    return ~np.isnan(values)


def _or(values: Array, fallback: Array | float) -> Array:
    return np.where(np.isnan(values), fallback, values)


def causes_wh(record: Mapping[str, Array], design: DesignOutput) -> dict[str, Array]:
    """Energy lost to each of MEASURED_CAUSES in each record."""
    curves = Curves(design)
    design_wh_a_s = design.power_kw / 3.6
    seconds = record["seconds"]
    running_s = np.minimum(record["running_s"], seconds)
    made_s = record["generated_wh"] / design_wh_a_s  # seconds at design output

    offered = np.clip((record["river_flow_m3s"] - design.residual_flow_m3s) / _given(design.flow_m3s), 0, 1)
    allowed = _or(curves.power(offered), 1.0)
    made = made_s / np.maximum(running_s, _TINY)
    steps, expected = _running_steps(record, design, curves, offered, allowed, made)

    # What the ballast took with the consumers off, as in a start, lessens the outage.
    stood_s = seconds - running_s
    made_standing_s = np.clip(made_s - _or(expected, allowed) * running_s, 0, allowed * stood_s)
    losses_s = {name: power * running_s for name, power in steps.items()}
    losses_s["river_short"] = _or(losses_s["river_short"], 0.0) + (1 - allowed) * seconds
    standing_loss_s = allowed * stood_s - made_standing_s
    # With no gauge, a forebay that stays empty under a standing plant still shows a dry river.
    dry = (running_s == 0) & ~_known(offered) & (record["forebay_level"] < _EMPTY_LEVEL)
    losses_s["river_short"] += dry * standing_loss_s
    losses_s["outage"] = ~dry * standing_loss_s
    losses_s["lost_efficiency"] = np.where(
        running_s > 0, expected * running_s - (made_s - made_standing_s), 0.0
    )
    return {name: _or(losses_s[name], 0.0) * design_wh_a_s for name in MEASURED_CAUSES}


def _running_steps(
    record: Mapping[str, Array],
    design: DesignOutput,
    curves: Curves,
    offered: Array,
    allowed: Array,
    made: Array,
) -> tuple[dict[str, Array], Array]:
    """The power lost at each step below `allowed`, and what the measured flow and head should give."""
    running_s = np.maximum(np.minimum(record["running_s"], record["seconds"]), _TINY)
    short = np.minimum(_or(record["short_s"] / running_s, 0.0), 1)
    held = np.minimum(_or(record["held_s"] / running_s, 0.0), 1 - short)
    free = 1 - short - held
    level = record["forebay_level"]
    head = record["head_m"] / _given(design.head_m)

    passed = curves.flow_an_opening(head)
    flow = _or(record["flow_m3s"] / _given(design.flow_m3s), record["opening"] * passed)
    clean = curves.clean_flow(np.minimum(_or(record["opening"], flow / passed), 2))
    flow, clean = _or(flow, clean), _or(clean, flow)
    # A governor chooses the flow, and opens further against a blocked rack; a fixed opening loses flow to it.
    wanted = np.minimum(flow + free * (clean - flow), np.maximum(flow, _or(offered, np.inf)))

    # With no flow to go by, only the governor's own word says why power is down.
    head_share = np.minimum(head / curves.head(_or(offered, 1.0)), 1)
    blind_head_loss = allowed * (1 - _or(head_share, 1.0) ** 1.5)
    blind_closure = (1 - free) * np.maximum(allowed - blind_head_loss - made, 0)
    closure = np.where(_known(flow), allowed - curves.power(wanted), blind_closure)
    expected = curves.power(flow) * head / curves.head(flow)
    head_loss = np.where(_known(flow), _or(curves.power(wanted) - expected, 0.0), blind_head_loss)

    # An unflagged closure is the river's if the forebay is down, and a choice if water is being spilt.
    falling = level < _FULL_LEVEL
    spilling = ~falling & (_known(level) | _known(offered))
    flagged = np.maximum(short + held, _TINY)
    short = np.where(_known(flow), short + free * falling, short / flagged)
    held = np.where(_known(flow), held + free * spilling, held / flagged)
    beyond_river = np.where(_known(offered), np.minimum(closure, 0), 0.0)
    closure = closure - beyond_river

    # Low head is a blocked rack or a penstock that the river cannot keep full: level or river tells which.
    takes_all = (offered < 1) & ~(flow < _TAKES_THE_RIVER * offered) & (free > 0.5)
    starved = np.where(_known(level), level < _EMPTY_LEVEL, takes_all)
    fed = ~starved & (_known(level) | _known(offered))
    drawdown = (1 - np.minimum(_or(level, 1.0), 1)) * _given(design.forebay_depth_m) / _given(design.head_m)
    drawn = np.clip(
        _or(drawdown, 0.0) * curves.power(_or(flow, 0.0)) * (1 + free / 2), 0, np.maximum(head_loss, 0)
    )
    river = beyond_river + short * closure + starved * head_loss + fed * drawn
    # With a level sensor alone, a forebay that runs empty says why the rest is missing.
    is_blind = ~_known(flow) & ~_known(head)
    river += is_blind * starved * np.maximum(allowed - closure - made, 0)
    return {
        "river_short": river,
        "held_back": held * closure,
        "lost_head": fed * (head_loss - drawn),
    }, expected
