"""Valve, deflector and turbine.

With y the opening, h the head, w the speed and u = sqrt(h), the curves of `plant_model.runner` give

    q = y u flow(w / u)        T = c(y) h torque(w / u)

multiplied out, so that they hold at no head. c(y) is tabulated so that at rated speed the settled
electrical power is `Plant.power_w`. The drive's loss, and the generator's other than copper and drag,
are therefore taken from this torque.
"""

from math import sqrt

import numpy as np

from plant_model.description import Plant
from plant_model.dynamics import waterway
from plant_model.dynamics.jit import INTEGER, REAL, Array, Fields, Record, clamp, part, toward
from plant_model.dynamics.shaft import RATED_DRAG
from plant_model.machines import copper_losses
from plant_model.steady import flow_at_opening

MOST_OPENING = 1.2
SOUND_GRIP = 1e9
_ROWS = 121
_BEST_TURBINE = 0.99
_RUNNER_SHARE_OF_INERTIA = 0.3  # matters only while the belt slips or is broken

FIELDS: Fields = [
    ("torque_table", REAL, (_ROWS,)),
    ("flow_slope", REAL),
    ("torque_slope", REAL),
    ("torque_bend", REAL),
    ("starting_bend", REAL),
    ("braking_bend", REAL),
    ("runaway", REAL),
    ("servo_rate", REAL),  # strokes a second
    ("backlash", REAL),
    ("deflector_rate", REAL),
    ("modulating", INTEGER),
    ("valve_stuck", INTEGER),
    ("belt_grip", REAL),  # the most torque that the belt passes
    ("belt_slips", INTEGER),
    ("servo", REAL),  # the actuator's position, which its sensor reads
    ("gate", REAL),  # the same beyond the linkage's play
    ("hand", REAL),  # the scenario's own opening, which multiplies the gate's
    ("hand_target", REAL),
    ("hand_rate", REAL),
    ("opening", REAL),
    ("deflector_servo", REAL),
    ("deflector", REAL),  # the share of the jet that misses the wheel
    ("runner_speed", REAL),
    ("drive_torque", REAL),
]


def build(s: Record, plant: Plant) -> None:
    turbine, runner = plant.turbine, plant.runner
    for name in ("flow_slope", "torque_slope", "torque_bend", "starting_bend", "braking_bend", "runaway"):
        s[name] = getattr(runner, name)
    s["servo_rate"] = 0.0 if turbine.actuator == "none" else 1 / turbine.closing_time_s
    s["modulating"] = turbine.actuator == "modulating"
    s["backlash"] = turbine.backlash
    s["belt_grip"] = SOUND_GRIP
    s["deflector_rate"] = 1 / turbine.deflector_time_s if turbine.deflector_time_s else 0.0

    openings = np.linspace(0, MOST_OPENING, _ROWS)
    flows_m3s = flow_at_opening(plant, openings)
    heads = plant.net_head_m(flows_m3s) / plant.design_head_m
    powers = plant.power_w(flows_m3s) / plant.design_power_w
    knots = np.linspace(0, 1.2, 13)
    copper = np.interp(powers, knots, copper_losses(plant, knots.tolist()))
    # Below the opening where the curve first gives power, the water does not even cover the no-load losses.
    covered = np.minimum(openings / openings[np.argmax(powers > 0)], 1.0)
    water = flows_m3s / plant.waterway.design_flow_m3s * heads * plant.design_water_power_w
    # A machine that loses more than its nameplate admits gives less, rather than have the water give more.
    shaft = np.minimum(powers + covered * (copper + RATED_DRAG), _BEST_TURBINE * water / plant.design_power_w)
    s["torque_table"] = shaft / (heads * runner.torque(heads**-0.5))


def design_torque(s: Record) -> float:
    return float(s["torque_table"][round((_ROWS - 1) / MOST_OPENING)])


@part
def _through_belt(s: Record, torque: float) -> float:
    """Dry friction: a belt that slips passes its grip, until runner and generator meet again."""
    slip = s.runner_speed - s.speed
    if not s.belt_slips:
        if abs(torque) <= s.belt_grip:
            return torque
        s.belt_slips = 1
        slip = torque
    passed = s.belt_grip if slip > 0.0 else -s.belt_grip
    surplus = torque - passed - RATED_DRAG * s.runner_speed
    rise = surplus * s.acceleration / _RUNNER_SHARE_OF_INERTIA * s.water_step_s
    s.runner_speed = max(s.runner_speed + rise, 0.0)
    if s.belt_grip > 0.0 and (s.runner_speed - s.speed) * slip <= 0.0:
        s.belt_slips = 0
    return float(passed)


@part
def _through_linkage(position: float, servo: float, backlash: float) -> float:
    """The servo overtravels by the play, so that what it moves reaches both its stops."""
    reach = servo * (1 + backlash)
    return clamp(clamp(position, reach - backlash, reach), 0.0, 1.0)


@part
def move_valve(s: Record, wanted: float, deflector: float) -> None:
    step_s = s.water_step_s
    if not s.valve_stuck:
        target = clamp(wanted, 0.0, 1.0) if s.modulating else 1.0 * (wanted > 0.0)
        s.servo = toward(s.servo, target, s.servo_rate * step_s)
    s.gate = _through_linkage(s.gate, s.servo, s.backlash)
    s.hand = toward(s.hand, s.hand_target, s.hand_rate * step_s)
    s.opening = s.gate * s.hand
    s.deflector_servo = toward(s.deflector_servo, clamp(deflector, 0.0, 1.0), s.deflector_rate * step_s)
    s.deflector = _through_linkage(s.deflector, s.deflector_servo, s.backlash)


@part
def pass_water(s: Record, pipe: Array, wave: float) -> None:
    """Solve h = wave - B q with the turbine's flow law, and find the torque."""
    if s.belt_grip == SOUND_GRIP:
        s.belt_slips = 0
    if not s.belt_slips:
        s.runner_speed = s.speed
    speed = s.runner_speed
    pumped = s.opening * s.flow_slope * speed
    conductance = s.opening * (1 - s.flow_slope)
    half = 0.5 * s.pipe_impedance * conductance
    push = wave - s.pipe_impedance * pumped
    root = sqrt(half * half + abs(push)) - half
    if push < 0.0:  # suction holds back what a spinning runner would draw
        pumped = pumped - conductance * root
        root = 0.0
    s.flow = max(conductance * root + pumped, 0.0)
    s.head = wave - s.pipe_impedance * s.flow
    last = pipe.shape[1] - 1
    pipe[waterway.HEAD, last] = s.head
    pipe[waterway.FLOW, last] = s.flow

    place = clamp(s.opening / MOST_OPENING, 0.0, 1.0) * (_ROWS - 1)
    row = min(int(place), _ROWS - 2)
    scale = s.torque_table[row] + (place - row) * (s.torque_table[row + 1] - s.torque_table[row])
    slip = speed - root
    shape = root * root - s.torque_slope * root * slip - s.torque_bend * slip * slip
    below = min(slip, 0.0)
    beyond = max(speed - s.runaway * root, 0.0)
    shape += s.starting_bend * below * below - s.braking_bend * beyond * beyond
    s.drive_torque = _through_belt(s, (1 - s.deflector) * scale * shape)
