"""The plant's true values: energy totals, each half cycle's means, and the trace."""

from math import sqrt

import numpy as np

from plant_model.dynamics import ballast, induction
from plant_model.dynamics.jit import COMPLEX, INTEGER, REAL, Fields, Record, clamp, part
from plant_model.parts import MAX_BANKS, MAX_FEEDERS

MOST_CROSSINGS = 3
ROWS_PER_CYCLE = 4

# One half cycle as perfect sensors would see it. All floats, so that one call reads them.
HALF_CYCLE = np.dtype(
    [
        ("voltage", REAL, (3,)),
        ("current", REAL, (3,)),
        ("consumer_power", REAL, (3,)),  # each per unit of its phase's share of design output
        ("consumer_reactive", REAL),
        ("bank_power", REAL, (MAX_BANKS,)),
        ("opening", REAL),  # of the actuator
        ("level", REAL),  # 1 at the forebay's crest, 0 at its floor
        ("head", REAL),
        ("tank_c", REAL),
        ("end_s", REAL),
        ("crossings", REAL),
        ("crossing_s", REAL, (MOST_CROSSINGS,)),
    ]
)
ROW = np.dtype(
    [("time_s", REAL)]
    + [
        (name, "f4")
        for name in (
            *("frequency", "voltage", "highest_voltage", "lowest_voltage", "current"),
            *("consumer_power", "ballast_power", "generator_power"),
            *("speed", "head", "flow", "opening", "level", "tank_c"),
        )
    ]
    + [("state", "u1"), ("feeders", "u1"), ("capacitor_steps", "u1")],
    align=True,
)
ENERGIES = (
    *("drive_energy", "drag_energy", "copper_energy", "generator_energy"),
    *("consumer_energy", "ballast_energy", "water_energy", "water_volume"),
)

FIELDS: Fields = [
    *((name, REAL) for name in ENERGIES),  # in seconds of design output, or of design flow
    ("summed_steps", INTEGER),  # the sums gather steps while nothing is switched
    ("sum_voltage_squared", REAL),
    ("sum_current_squared", REAL),
    ("sum_generator_power", REAL),
    ("sum_unit_power", COMPLEX),
    ("sum_motor_power", COMPLEX),
    ("half_cycle_steps", INTEGER),
    ("row_every", INTEGER),
    ("rows", INTEGER),  # written into the trace's present block
    ("row_consumer_energy", REAL),  # the totals when the last row was written
    ("row_ballast_energy", REAL),
    ("row_generator_energy", REAL),
    ("row_current_squared", REAL),
    ("highest_voltage", REAL),  # of the last row
    ("quarter", INTEGER),
    ("quarter_voltage_squared", REAL, (ROWS_PER_CYCLE, 3)),
    ("quarter_slip", REAL, (ROWS_PER_CYCLE,)),
]


@part
def gather(s: Record, half: Record) -> None:
    """Share the sums among phases and banks. Must run before anything is switched."""
    step_s, voltage_squared = s.step_s, s.sum_voltage_squared
    consumers = s.sum_unit_power * (s.load * (1 - s.electronic_share))
    consumers += voltage_squared * s.static_load.conjugate()
    for phase in range(s.phases):
        ratio = s.voltage_ratio[phase] ** 2
        power = consumers * s.phase_weight[phase] + voltage_squared * s.short_load[phase]
        power = power * ratio + s.sum_motor_power + voltage_squared * s.motor_unbalance_loss
        half.voltage[phase] += voltage_squared * ratio
        half.current[phase] += s.sum_current_squared * s.current_ratio[phase] ** 2
        half.consumer_power[phase] += power.real
        half.consumer_reactive += power.imag / s.phases
        s.consumer_energy += power.real * step_s / s.phases
        s.quarter_voltage_squared[s.quarter, phase] += voltage_squared * ratio
    into_tank = 0.0
    for bank in range(s.banks):
        heating = voltage_squared * s.bank_load[bank]
        half.bank_power[bank] += heating
        s.ballast_energy += heating * step_s
        into_tank += heating * step_s * (s.tank_banks >> bank & 1)
    ballast.heat(s, into_tank, s.summed_steps * step_s)
    unbalance = voltage_squared * s.unbalance_loss
    s.copper_energy += (s.stator_resistance * s.sum_current_squared + unbalance) * step_s
    s.generator_energy += (s.sum_generator_power - unbalance) * step_s
    s.row_current_squared += s.sum_current_squared * (
        s.current_ratio[0] ** 2 if s.second_capacitance else 1.0
    )
    s.summed_steps = 0
    s.sum_voltage_squared = 0.0
    s.sum_current_squared = 0.0
    s.sum_generator_power = 0.0
    s.sum_unit_power = 0j
    s.sum_motor_power = 0j


@part
def open_half_cycle(half: Record) -> None:
    for phase in range(3):
        half.voltage[phase] = 0.0
        half.current[phase] = 0.0
        half.consumer_power[phase] = 0.0
    for bank in range(MAX_BANKS):
        half.bank_power[bank] = 0.0
    half.consumer_reactive = 0.0
    half.crossings = 0.0


@part
def close_half_cycle(s: Record, half: Record) -> None:
    share = 1.0 / s.half_cycle_steps
    for phase in range(s.phases):
        half.voltage[phase] = sqrt(half.voltage[phase] * share)
        half.current[phase] = sqrt(half.current[phase] * share)
        half.consumer_power[phase] *= share
    for bank in range(s.banks):
        half.bank_power[bank] *= share
    half.consumer_reactive *= share
    half.opening = s.servo
    half.head = s.head
    half.tank_c = s.tank_c
    half.level = clamp((s.level - s.forebay_floor) / (s.crest - s.forebay_floor), 0.0, 1.0)
    half.end_s = s.steps * s.step_s
    s.half_cycle_steps = 0


@part
def write_row(s: Record, drive: Record, row: Record) -> None:
    """Voltage and slip are means over the last cycle, and the powers over its last quarter."""
    s.quarter_slip[s.quarter] = induction.slip(s) if s.induction else 0.0
    slip = total = highest = 0.0
    lowest = np.inf
    for quarter in range(ROWS_PER_CYCLE):
        slip += s.quarter_slip[quarter] / ROWS_PER_CYCLE
    for phase in range(s.phases):
        mean_square = 0.0
        for quarter in range(ROWS_PER_CYCLE):
            mean_square += s.quarter_voltage_squared[quarter, phase] / (ROWS_PER_CYCLE * s.row_every)
        total += sqrt(mean_square)
        highest = max(highest, sqrt(mean_square))
        lowest = min(lowest, sqrt(mean_square))
    s.highest_voltage = highest
    row_s = s.row_every * s.step_s
    row.time_s = s.steps * s.step_s
    row.frequency = s.speed - slip
    row.speed = s.speed
    row.voltage = total / s.phases
    row.highest_voltage = highest
    row.lowest_voltage = lowest
    row.current = sqrt(s.row_current_squared / s.row_every)
    row.consumer_power = (s.consumer_energy - s.row_consumer_energy) / row_s
    row.ballast_power = (s.ballast_energy - s.row_ballast_energy) / row_s
    row.generator_power = (s.generator_energy - s.row_generator_energy) / row_s
    row.head = s.head
    row.flow = s.flow
    row.opening = s.opening
    row.tank_c = s.tank_c
    row.level = (s.level - s.forebay_floor) / (s.crest - s.forebay_floor)
    row.state = drive.state
    row.capacitor_steps = s.steps_closed
    row.feeders = s.relays & ((1 << MAX_FEEDERS) - 1)
    s.row_consumer_energy = s.consumer_energy
    s.row_ballast_energy = s.ballast_energy
    s.row_generator_energy = s.generator_energy
    s.row_current_squared = 0.0
    s.quarter = (s.quarter + 1) % ROWS_PER_CYCLE
    for phase in range(3):
        s.quarter_voltage_squared[s.quarter, phase] = 0.0
    s.rows += 1
