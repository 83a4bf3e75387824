"""Relays, feeders and capacitors, and the load that they make. It acts between half cycles."""

import numpy as np

from plant_model.description import Plant
from plant_model.dynamics import ballast, capacitor_steps, network, pulses, unbalance
from plant_model.dynamics.jit import COMPLEX, INTEGER, REAL, Fields, Record, inverse, part, squared
from plant_model.parts import MAX_BANKS, MAX_FEEDERS

# What the controller's hardware drives. All floats, so that one assignment writes them.
DRIVE = np.dtype(
    [
        ("gates", REAL, (MAX_BANKS, 3)),
        ("feeders", REAL),  # bit mask
        ("capacitor_steps", REAL),
        ("excitation", REAL),  # 1 while the capacitors' contactor, or the field breaker, is closed
        ("valve", REAL),
        ("deflector", REAL),
        ("state", REAL),  # not an input to the plant: only written to the trace
    ]
)
RELAY_S = 0.018  # from coil to contact; it then acts at the next zero crossing
LOST_CAPACITOR_SHARE = 0.5  # of one phase's fixed bank
LEAST_ELECTRONIC_VOLTAGE = 0.4  # a supply made for 90 to 264 V holds its power down to here
_ELECTRONIC_FOLLOWING = 0.3  # of a change of voltage, each half cycle: its capacitor bridges about 30 ms

FIELDS: Fields = [
    ("phases", INTEGER),  # the legs that carry load
    ("feeders", INTEGER),
    ("feeder_share", REAL, (MAX_FEEDERS,)),
    ("demand", REAL),  # consumers' power at rated voltage with every feeder closed
    ("phase_weight", REAL, (3,)),  # mean 1
    ("electronic_share", REAL),  # of that demand, drawn at constant power
    ("leading_susceptance", REAL),  # for each unit of the rest
    ("electronic_voltage_squared", REAL),  # that the electronics have adjusted to
    ("static_load", COMPLEX),  # the admittance of the electronics, the pulses and the leading part
    ("short_conductance", REAL, (MAX_FEEDERS, 3)),  # of a fault on each feeder's phases
    ("phases_lost", INTEGER),  # bit mask
    ("relays", INTEGER),  # bit mask of closed contacts: the feeders, then the banks
    ("relay_due_s", REAL, (MAX_FEEDERS + MAX_BANKS,)),
    ("relay_operations", INTEGER, (MAX_FEEDERS + MAX_BANKS,)),
    ("conductance", REAL),  # of everything connected
    ("short_load", REAL, (3,)),  # the faults on closed feeders
    ("phase_admittance", COMPLEX, (3,)),
    ("voltage_ratio", REAL, (3,)),  # each phase's over the positive sequence's
    ("current_ratio", REAL, (3,)),
]


def build(s: Record, plant: Plant) -> None:
    shares = np.array([feeder.share for feeder in plant.feeder])
    s["phases"] = plant.generator.legs
    s["feeders"] = len(shares)
    s["feeder_share"][: len(shares)] = shares / shares.sum()
    s["phase_weight"] = 1.0
    s["voltage_ratio"] = 1.0
    s["current_ratio"] = 1.0
    s["electronic_voltage_squared"] = 1.0
    s["relay_due_s"] = np.inf


@part
def _move_relays(s: Record, drive: Record) -> None:
    wanted = int(drive.feeders) & ((1 << s.feeders) - 1)
    for bank in range(s.banks):
        if s.relay_banks >> bank & 1 and drive.gates[bank, 0] >= 0.5:
            wanted |= 1 << (MAX_FEEDERS + bank)
    now_s = s.steps * s.step_s
    for relay in range(MAX_FEEDERS + MAX_BANKS):
        if not (wanted ^ s.relays) >> relay & 1:
            s.relay_due_s[relay] = np.inf
        elif now_s >= s.relay_due_s[relay]:
            s.relays ^= 1 << relay
            s.relay_operations[relay] += 1
            s.relay_due_s[relay] = np.inf
        else:
            s.relay_due_s[relay] = min(s.relay_due_s[relay], now_s + RELAY_S)


@part
def _connect_consumers(s: Record) -> None:
    load = 0.0
    s.pulse_load = 0.0
    s.short_load[0] = 0.0
    s.short_load[1] = 0.0
    s.short_load[2] = 0.0
    for feeder in range(s.feeders):
        if s.relays >> feeder & 1:
            load += s.demand * s.feeder_share[feeder]
            s.pulse_load += s.pulse_demand * s.feeder_share[feeder]
            for phase in range(3):
                s.short_load[phase] += s.short_conductance[feeder, phase]
    if load > s.load:  # what is newly connected starts without current
        s.unit_current *= s.load / load
        s.unit_current_before *= s.load / load
    s.load = load
    last_closed = s.relays >> (s.feeders - 1) & 1
    for each in range(2):
        s.motor_on_line[each] = s.motor_size[each] * last_closed
        if not last_closed:  # its starter drops out, and it starts again from rest
            s.motor_speed[each] = 0.0
            s.motor_rotor_flux[each] = 0j
            s.motor_current[each] = 0j
            s.motor_flux[each] = 0j
            s.motor_flux_before[each] = 0j


@part
def _static_load(s: Record, speed: float) -> complex:
    s.electronic_voltage_squared += (
        squared(s.voltage) - s.electronic_voltage_squared
    ) * _ELECTRONIC_FOLLOWING
    electronic = s.electronic_share / max(s.electronic_voltage_squared, LEAST_ELECTRONIC_VOLTAGE**2)
    leading = s.load * (1 - s.electronic_share) * s.leading_susceptance * speed
    return complex(s.load * electronic + pulses.drawn(s), leading)


@part
def switch(s: Record, drive: Record) -> None:
    """Take the drive's gates and relays, and work out what the network is loaded with."""
    _move_relays(s, drive)
    _connect_consumers(s)
    s.field_open = s.field_breaker != 0 and drive.excitation < 0.5
    speed = max(s.speed, 0.1)
    linear_load = s.load * (1 - s.electronic_share)
    consumers = linear_load * inverse(complex(s.load_resistance, s.load_inductance * speed))
    s.static_load = _static_load(s, speed)
    if s.induction:
        capacitor_steps.move(s, drive)
        s.voltage *= s.kept_voltage
        s.voltage_before *= s.kept_voltage
    s.capacitance = (s.fixed_capacitance + s.step_capacitance * s.steps_closed) * drive.excitation
    total = 0j
    for phase in range(s.phases):
        admittance = (consumers + s.static_load) * s.phase_weight[phase]
        admittance += s.short_load[phase] + 1j * speed * (s.capacitance + s.filter_susceptance)
        live = not s.phases_lost >> phase & 1
        for bank in range(s.banks):
            closed = s.relays >> (MAX_FEEDERS + bank) & 1 == 1
            heater = ballast.admittance(s, bank, phase, drive.gates[bank, phase], closed) * live
            admittance += heater
            s.heater_conductance[bank, phase] = heater.real
        if s.capacitors_lost >> phase & 1:
            admittance -= 1j * speed * s.fixed_capacitance * drive.excitation * LOST_CAPACITOR_SHARE
        s.phase_admittance[phase] = admittance * live
        total += admittance * live
    mean = total * (1 / s.phases)
    positive = mean
    if s.phases == 3:
        positive += unbalance.three_phase(s, mean)
    elif s.phases == 2:
        positive += unbalance.split_phase(s, mean)
    elif s.second_capacitance > 0.0:
        second = s.second_capacitance * drive.excitation
        positive += unbalance.c2c(s, mean, second, speed) + 1j * speed * second
        s.capacitance += second
    # A static remainder with a negative conductance would feed any oscillation too fast for the consumers.
    stepped = max(positive.real, 0.0) / consumers.real if max(positive.real, 0.0) < consumers.real else 1.0
    s.dynamic_load = linear_load * stepped
    s.static_admittance = positive - consumers * stepped - 1j * speed * s.capacitance
    for phase in range(s.phases):
        if s.phases_lost >> phase & 1:
            s.voltage_ratio[phase] = 0.0
            s.current_ratio[phase] = 0.0
    for bank in range(s.banks):
        s.bank_load[bank] = 0.0
        for phase in range(s.phases):
            s.bank_load[bank] += s.heater_conductance[bank, phase] * s.voltage_ratio[phase] ** 2 / s.phases
    s.conductance = mean.real + s.motor_on_line[0] + s.motor_on_line[1]
    network.break_current(s)
