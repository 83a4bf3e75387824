"""The busbar: stator, consumers, capacitors and motors, solved together in the rotor's dq frame.

    stator      v = -R i + D psi,     psi = psi'' - L i
    consumers   v = R i + L D i
    capacitors  i = C D v             where D = d/dt / w0 + j w

The derivative is the second-order backward difference. It is implicit, so the step is stable from no
load to a short circuit, and unlike the trapezoid it does not ring when the load is switched off.
"""

from plant_model.dynamics import motor
from plant_model.dynamics.jit import COMPLEX, REAL, Fields, Record, inverse, part, squared

FIELDS: Fields = [
    ("stator_resistance", REAL),
    ("stator_inductance", REAL),
    ("inner_flux", COMPLEX),  # psi''
    ("stator_flux", COMPLEX),
    ("stator_flux_before", COMPLEX),
    ("current", COMPLEX),
    ("voltage", COMPLEX),
    ("voltage_before", COMPLEX),
    ("load", REAL),  # connected consumers, as power at rated voltage
    ("dynamic_load", REAL),  # as much of them as is stepped here; the rest is in the static admittance
    ("load_resistance", REAL),  # of one per unit of them
    ("load_inductance", REAL),
    ("unit_current", COMPLEX),
    ("unit_current_before", COMPLEX),
    ("capacitance", REAL),
    ("static_admittance", COMPLEX),  # ballast, faults and the effect of unequal phases
]


def energise(s: Record, voltage: complex, current: complex) -> None:
    """Put the busbar in a steady state at rated frequency."""
    s["voltage"] = voltage
    s["voltage_before"] = voltage
    s["current"] = current
    s["stator_flux"] = s["stator_flux_before"] = (voltage + s["stator_resistance"] * current) / 1j
    s["unit_current"] = s["unit_current_before"] = voltage / complex(
        s["load_resistance"], s["load_inductance"]
    )


@part
def break_current(s: Record) -> None:
    """Take from the stator the current of whatever has just been switched off.

    Real contacts and triacs break at a current zero, so there is no spike from a chopped current.
    """
    drawn = s.static_admittance * s.voltage + s.unit_current * s.dynamic_load
    for each in range(2):
        drawn += s.motor_current[each] * s.motor_on_line[each]
    if s.capacitance == 0.0 and squared(drawn) < squared(s.current):
        released = (s.current - drawn) * s.stator_inductance
        s.stator_flux += released
        s.stator_flux_before += released
        s.current = drawn


@part
def _history(now: complex, before: complex, rate: float) -> complex:
    return now * (2 * rate) - before * (0.5 * rate)


@part
def _motor_source(s: Record, each: int, d: complex, rate: float) -> complex:
    return complex(
        d * s.motor_rotor_flux[each] - _history(s.motor_flux[each], s.motor_flux_before[each], rate)
    )


@part
def solve(s: Record) -> float:
    """One step; returns the air-gap torque."""
    rate = 1 / s.step_rad
    d = complex(1.5 * rate, s.speed)

    stator = inverse(s.stator_resistance + d * s.stator_inductance)
    emf = d * s.inner_flux - _history(s.stator_flux, s.stator_flux_before, rate)
    unit = inverse(s.load_resistance + d * s.load_inductance)
    unit_emf = _history(s.unit_current, s.unit_current_before, rate * s.load_inductance)
    charge = _history(s.voltage, s.voltage_before, rate * s.capacitance)
    source = stator * emf - unit * unit_emf * s.dynamic_load + charge
    total = stator + unit * s.dynamic_load + d * s.capacitance + s.static_admittance
    motors = s.motor_on_line[0] + s.motor_on_line[1] > 0.0
    winding = 0j
    if motors:
        winding = inverse(motor.RESISTANCE + d * motor.LEAKAGE)
        for each in range(2):
            if s.motor_on_line[each] > 0.0:
                motor.step_rotor(s, each)
                source += winding * _motor_source(s, each, d, rate) * s.motor_on_line[each]
                total += winding * s.motor_on_line[each]

    voltage = source * inverse(total)
    current = stator * (emf - voltage)
    flux = s.inner_flux - current * s.stator_inductance
    unit_current = unit * (voltage + unit_emf)
    s.stator_flux_before = s.stator_flux
    s.stator_flux = flux
    s.unit_current_before = s.unit_current
    s.unit_current = unit_current
    s.voltage_before = s.voltage
    s.voltage = voltage
    s.current = current
    if motors:
        for each in range(2):
            if s.motor_on_line[each] > 0.0:
                drawn = winding * (voltage - _motor_source(s, each, d, rate))
                linked = s.motor_rotor_flux[each] + drawn * motor.LEAKAGE
                s.motor_flux_before[each] = s.motor_flux[each]
                s.motor_flux[each] = linked
                s.motor_current[each] = drawn
                s.sum_motor_power += voltage * drawn.conjugate() * s.motor_on_line[each]

    s.sum_voltage_squared += squared(voltage)
    s.sum_current_squared += squared(current)
    s.sum_unit_power += voltage * unit_current.conjugate()
    s.sum_generator_power += voltage.real * current.real + voltage.imag * current.imag
    return float(flux.real * current.imag - flux.imag * current.real)
