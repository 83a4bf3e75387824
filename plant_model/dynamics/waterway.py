"""Forebay, trash rack and elastic penstock, by the method of characteristics.

Along dx/dt = +a and -a, with B the pipe's impedance and R one reach's friction:

    h + B q - R q|q|   travels downstream,      h - B q + R q|q|   travels upstream.

Heads are measured from the tailwater. The pipe is taken to fall in a straight line.

With an air vent, the head behind the rack cannot fall below the inlet. A rack that passes too little then
lets air in, and the water's surface sinks down the pipe until the turbine takes no more than arrives.
"""

from math import sqrt

import numpy as np

from plant_model.description import Plant
from plant_model.dynamics.jit import INTEGER, REAL, Array, Fields, Record, clamp, part, toward
from plant_model.friction import GRAVITY_M_S2, pipe_area_m2

HEAD, FLOW, DOWNSTREAM, UPSTREAM, VAPOUR = range(5)  # the rows of the pipe's array

_VAPOUR_HEAD_M = -10.1  # gauge, at sea level and 20 C
_STEPS_PER_WATER_STEP = range(12, 21)
_CLEAN_RACK_LOSS = 0.005  # of design head; it is part of the site's minor losses
_RACK_BLOCKS_IN_S = 20.0  # for the whole rack; assumed, as a raft of leaves in a flood
_MOST_INLET_FLOW = 1.5  # into a pipe that is not full; assumed

FIELDS: Fields = [
    ("water_every", INTEGER),  # electrical steps in one step of the water
    ("water_step_s", REAL),
    ("pipe_impedance", REAL),
    ("reach_friction", REAL),
    ("rack_debris", REAL),  # the share of the rack's area that is to be blocked
    ("rack_blocked", REAL),  # and the share that is by now
    ("vented", INTEGER),
    ("drained", REAL),  # how far below the inlet the water stands, in a pipe that has drawn air
    ("crest", REAL),
    ("forebay_floor", REAL),
    ("vapour_head", REAL),
    ("forebay_rate", REAL),  # fall of level a second at design flow, within the forebay
    ("pipe_rate", REAL),  # and once the surface is down in the pipe
    ("inflow", REAL),
    ("level", REAL),
    ("head", REAL),  # at the turbine
    ("flow", REAL),
    ("cavitated_s", REAL),  # when the pipe first fell below vapour pressure; negative if never
]


def build(s: Record, plant: Plant, step_s: float) -> Array:
    """Fill the constants and return the pipe's array."""
    pipe, head_m, flow_m3s = plant.penstock, plant.design_head_m, plant.waterway.design_flow_m3s
    travel_steps = pipe.length_m / pipe.wave_speed_m_s / step_s

    def reaches_for(every: int) -> int:
        return max(round(travel_steps / every), 1)

    every = min(
        reversed(_STEPS_PER_WATER_STEP), key=lambda n: round(abs(reaches_for(n) * n / travel_steps - 1), 3)
    )
    reaches = reaches_for(every)
    s["water_every"] = every
    s["water_step_s"] = every * step_s
    # The wave speed gives way so that the grid fits; the water's inertia stays exact.
    wave_speed_m_s = pipe.length_m / (reaches * every * step_s)
    area_m2 = pipe_area_m2(pipe.diameter_m)
    s["pipe_impedance"] = wave_speed_m_s / (GRAVITY_M_S2 * area_m2) * flow_m3s / head_m
    s["crest"] = s["level"] = plant.static_head_m / head_m
    s["reach_friction"] = (s["crest"] - 1) / reaches
    s["forebay_floor"] = s["crest"] - plant.forebay_depth_m / head_m
    s["forebay_rate"] = flow_m3s / plant.forebay_area_m2 / head_m
    s["pipe_rate"] = flow_m3s / (area_m2 * max(pipe.length_m / plant.static_head_m, 1.0)) / head_m
    if not plant.has_penstock:  # the channel goes on draining as the forebay did
        s["pipe_rate"] = s["forebay_rate"]
    s["vented"] = plant.has_penstock and pipe.air_vent
    s["inflow"] = np.inf
    s["cavitated_s"] = -1.0
    nodes = np.zeros((5, reaches + 1))
    s["vapour_head"] = _VAPOUR_HEAD_M / head_m
    nodes[VAPOUR] = np.linspace(s["forebay_floor"], 0, reaches + 1) + s["vapour_head"]
    return nodes


@part
def _rack_friction(blocked: float) -> float:
    """The extra loss at design flow with this share of the rack's area blocked."""
    return _CLEAN_RACK_LOSS * (1 / (1 - blocked) ** 2 - 1)


def fill(s: Record, pipe: Array, flow: float) -> None:
    """Put the pipe in steady flow, behind a clean rack."""
    pipe[FLOW] = flow
    pipe[HEAD] = s["level"] - flow**2 * s["reach_friction"] * np.arange(pipe.shape[1])
    s["head"] = pipe[HEAD, -1]
    s["flow"] = flow


@part
def _through_rack(s: Record) -> float:
    """The flow into a pipe with air at its inlet, driven by the forebay's depth alone."""
    depth = max(s.level - s.forebay_floor, 0.0)
    return min(sqrt(depth / (_rack_friction(s.rack_blocked) + 1e-12)), _MOST_INLET_FLOW)


@part
def _enter(s: Record, pipe: Array) -> None:
    """Advance the first node, and the surface of the water above it."""
    impedance, wave = s.pipe_impedance, pipe[UPSTREAM, 1]
    under_water = s.level > s.forebay_floor
    drive = s.level - wave
    rack = _rack_friction(s.rack_blocked) if under_water or not s.vented else 0.0
    flow = taken = 2 * drive / (impedance + sqrt(impedance * impedance + 4 * rack * abs(drive)))
    sucks = under_water and rack > 0.0 and wave + impedance * flow < s.forebay_floor
    if s.vented and (sucks or s.drained > 0.0):
        flow = (s.forebay_floor - s.drained - wave) / impedance
        taken = _through_rack(s)
        s.drained = clamp(s.drained + (flow - taken) * s.pipe_rate * s.water_step_s, 0.0, s.forebay_floor)
    pipe[FLOW, 0] = flow
    pipe[HEAD, 0] = wave + impedance * flow
    rate = s.forebay_rate if under_water else s.pipe_rate
    lowest = s.forebay_floor if s.drained > 0.0 else 0.0
    s.level = clamp(s.level + (s.inflow - taken) * rate * s.water_step_s, lowest, s.crest)


@part
def propagate(s: Record, pipe: Array) -> float:
    """Advance every node but the turbine's, and return the wave that arrives there."""
    head, flow, downstream, upstream = pipe[HEAD], pipe[FLOW], pipe[DOWNSTREAM], pipe[UPSTREAM]
    vapour = pipe[VAPOUR]
    impedance, friction = s.pipe_impedance, s.reach_friction
    last = head.size - 1
    surface, arriving = s.level, s.inflow
    if s.drained > 0.0:
        surface = s.forebay_floor - s.drained
        arriving = _through_rack(s)
    if surface <= 0.0 and flow[0] > arriving:  # the pipe has run dry, and passes only what arrives
        for node in range(last + 1):
            head[node] = 0.0
            flow[node] = arriving
    boiling = 0
    at_surface = surface + s.vapour_head  # a pipe that is draining holds no water higher than this
    for node in range(last + 1):
        push = flow[node] * (impedance - friction * abs(flow[node]))
        downstream[node] = head[node] + push
        upstream[node] = head[node] - push
        boiling += head[node] < min(vapour[node], at_surface)
    half_admittance = 0.5 / impedance
    for node in range(last - 1):
        head[node + 1] = 0.5 * (downstream[node] + upstream[node + 2])
        flow[node + 1] = half_admittance * (downstream[node] - upstream[node + 2])
    if boiling and s.cavitated_s < 0:
        s.cavitated_s = max(s.steps * s.step_s, 0.0)

    s.rack_blocked = toward(s.rack_blocked, s.rack_debris, s.water_step_s / _RACK_BLOCKS_IN_S)
    _enter(s, pipe)
    return float(downstream[last - 1])
