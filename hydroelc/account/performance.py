"""Each day's output against what its water should have given, by the design's curves.

The water is known from the opening, or else a flow meter, or else a river gauge, and from the head if that
is measured. Ratios are kept as natural logarithms, in which a small loss reads as its share.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hydroelc.account.causes import Array, Curves
from hydroelc.site.design_output import DesignOutput

OPENING, FLOW_METER, RIVER_GAUGE = range(3)
_WHOLE = 0.98  # of a record's time: a start or a stop in it would pass for a loss
_AT_SPEED = 0.9  # likewise
_EMPTY_LEVEL = 0.1  # below this the penstock may draw air
_LEAST_FLOW = 0.25  # of design flow; below this a small error in the opening is a large one in power
_LEAST_DAY_S = 2 * 3600
_NARROWER = 0.95  # the step by which the effect of a narrower nozzle is worked out


class Performance(NamedTuple):
    """Of one day."""

    day: int
    """Its place among the edges."""
    source: int
    """OPENING, FLOW_METER or RIVER_GAUGE."""
    flow: float
    """Over design flow."""
    output: float
    """The log of what was made, over what the water allowed."""
    kw: float
    head: float
    """The log of the head, over that of a clean nozzle at this opening. NaN if either is not measured."""
    head_per_loss: float
    """How far `head` would rise for each step down in `output`, were a narrower nozzle the cause."""
    allowed_per_head: float
    """How far the allowed output rises with `head`."""


def _allowed(curves: Curves, flow: Array, head: Array) -> Array:
    return curves.power(flow) * head / curves.head(flow)


def _nozzle_effects(curves: Curves, opening: float) -> tuple[float, float]:
    """Less water loses less head in the penstock, so the head at the turbine rises."""
    flows = curves.clean_flow(np.array([opening, _NARROWER * opening]))
    heads = curves.head(flows)
    allowed = _allowed(curves, opening * curves.flow_an_opening(heads), heads)
    head_rise = np.log(heads[1] / heads[0])
    loss = np.log(allowed[1] / curves.power(flows)[1])
    if head_rise <= 0 or loss <= 0:
        return 0.0, 0.0
    return float(head_rise / loss), float(np.log(allowed[1] / allowed[0]) / head_rise)


def _water(record: Mapping[str, Array], design: DesignOutput, curves: Curves) -> dict[str, Array]:
    """Each record's source, flow and head, and the log of that head over what a clean nozzle would leave."""
    design_flow_m3s, design_head_m = design.flow_m3s or np.nan, design.head_m or np.nan
    opening = np.minimum(record["opening"], 2)
    metered = record["flow_m3s"] / design_flow_m3s
    offered = np.clip((record["river_flow_m3s"] - design.residual_flow_m3s) / design_flow_m3s, 0, 1)
    offered[record["held_s"] > 0] = np.nan  # the governor chose to take less
    has_opening, has_meter = ~np.isnan(opening), ~np.isnan(metered)
    source = np.select([has_opening, has_meter], [OPENING, FLOW_METER], RIVER_GAUGE)
    flow = np.select([has_opening, has_meter], [curves.clean_flow(opening), metered], offered)

    empty_share = 1 - np.minimum(np.nan_to_num(record["forebay_level"], nan=1.0), 1)
    clean_head = np.maximum(
        curves.head(flow) - empty_share * (design.forebay_depth_m or 0) / design_head_m, 1e-9
    )
    measured = np.where(record["head_m"] > 0, record["head_m"] / design_head_m, np.nan)
    head = np.where(np.isnan(measured), clean_head, measured)
    flow = np.where(has_opening, opening * curves.flow_an_opening(head), flow)
    return {"source": source, "flow": flow, "head": head, "rise": np.log(measured / clean_head)}


def performances(record: Mapping[str, Array], design: DesignOutput, edges_s: Array) -> list[Performance]:
    """Of the days between `edges_s` that have enough steady running. `record` has the columns of PACKED."""
    curves = Curves(design)
    seconds = record["seconds"]
    water = _water(record, design, curves)
    allowed_wh = _allowed(curves, water["flow"], water["head"]) * design.power_kw / 3.6 * seconds
    day = np.searchsorted(edges_s, record["start_s"] + seconds / 2, "right") - 1
    # An overloaded machine runs slow, off the turbine's best speed.
    is_steady = (record["running_s"] >= _WHOLE * seconds) & ~(record["frequency_ok_s"] < _AT_SPEED * seconds)
    is_fed = (water["flow"] >= _LEAST_FLOW) & ~(record["forebay_level"] < _EMPTY_LEVEL)
    is_used = is_fed & is_steady & (record["generated_wh"] > 0) & (allowed_wh > 0)
    is_used &= (day >= 0) & (day < len(edges_s) - 1)
    found = []
    for place in np.unique(day[is_used]):
        its = np.flatnonzero(is_used & (day == place))
        source = int(np.bincount(water["source"][its].astype(int), seconds[its]).argmax())
        its = its[water["source"][its] == source]
        weights = seconds[its]
        if weights.sum() < _LEAST_DAY_S:
            continue
        made_wh = record["generated_wh"][its].sum()
        head, effects = np.nan, (0.0, 0.0)
        if source == OPENING:
            head = np.average(water["rise"][its], weights=weights)
            effects = _nozzle_effects(curves, float(np.average(record["opening"][its], weights=weights)))
        flow = float(np.average(water["flow"][its], weights=weights))
        output = float(np.log(made_wh / allowed_wh[its].sum()))
        kw = float(made_wh * 3.6 / weights.sum())
        found.append(Performance(int(place), source, flow, output, kw, float(head), *effects))
    return found
