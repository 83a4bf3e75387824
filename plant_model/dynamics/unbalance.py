"""What unequal legs do, on three phases, on split phase and on C-2C.

The network carries the positive sequence in time. The negative and zero sequences are taken as
settled: with Ym, Yp, Yn the mean and the two turning parts of the phases' admittances, and Y2, Y0
the sources' own,

    (Y2 + Ym) V2 + Yn V0 = -Yp V1        Yp V2 + (Y0 + Ym) V0 = -Yn V1

and the positive sequence sees Yn V2 / V1 + Yp V0 / V1 on top of Ym.
Split phase has only V0, which raises one leg
and lowers the other. C-2C has only V2, as in `plant_model.c2c`.

Each function sets the legs' voltage and current ratios, and returns that added admittance.
"""

from math import sqrt

from plant_model.c2c import THIRD_TURN
from plant_model.dynamics import induction, motor
from plant_model.dynamics.jit import REAL, Fields, Record, inverse, part, squared

ZERO_SEQUENCE_SHARE = 0.5  # X0 over X'', assumed

FIELDS: Fields = [
    ("unbalance_loss", REAL),  # in the generator, at rated voltage
    ("motor_unbalance_loss", REAL),
    ("neutral_resistance", REAL),  # between the busbar's neutral and the star point; zero while it is sound
]


@part
def _zero_sequence(s: Record) -> complex:
    reactance = s.stator_inductance * max(s.speed, 0.1)
    resistance = s.stator_resistance + 0.05 * reactance + s.phases * s.neutral_resistance
    return inverse(complex(resistance, ZERO_SEQUENCE_SHARE * reactance))


@part
def three_phase(s: Record, mean: complex) -> complex:
    phase, a = s.phase_admittance, THIRD_TURN
    forward = (phase[0] + a * phase[1] + a * a * phase[2]) * (1 / 3)
    backward = (phase[0] + a * a * phase[1] + a * phase[2]) * (1 / 3)
    reactance = s.stator_inductance * max(s.speed, 0.1)
    negative = inverse(complex(s.stator_resistance + 0.1 * reactance, reactance))
    zero = _zero_sequence(s)
    motors = (s.motor_on_line[0] + s.motor_on_line[1]) * inverse(complex(motor.RESISTANCE, motor.LEAKAGE))
    scale = inverse((negative + motors + mean) * (zero + mean) - forward * backward)
    v2 = (backward * backward - forward * (zero + mean)) * scale
    v0 = (forward * forward - backward * (negative + motors + mean)) * scale
    added = backward * v2 + forward * v0
    s.unbalance_loss = negative.real * squared(v2) + zero.real * squared(v0)
    s.motor_unbalance_loss = motors.real * squared(v2)
    positive = mean + added + (s.motor_on_line[0] + s.motor_on_line[1]) * motor.RATED_ADMITTANCE + 1e-9
    turn = 1 + 0j
    for each in range(3):
        part2 = v2 * turn.conjugate()
        part0 = v0 * turn
        s.voltage_ratio[each] = sqrt(squared(1 + part2 + part0))
        s.current_ratio[each] = sqrt(squared(positive - negative * part2 - zero * part0) / squared(positive))
        turn *= a
    return added


@part
def split_phase(s: Record, mean: complex) -> complex:
    """Motors are taken to lie across both legs."""
    difference = (s.phase_admittance[0] - s.phase_admittance[1]) * 0.5
    zero = _zero_sequence(s)
    v0 = -difference * inverse(zero + mean)
    s.unbalance_loss = zero.real * squared(v0)
    motors = (s.motor_on_line[0] + s.motor_on_line[1]) * motor.RATED_ADMITTANCE
    positive = mean + difference * v0 + motors + 1e-9
    for each in range(2):
        shift = v0 * (1.0 - 2 * each)
        s.voltage_ratio[each] = sqrt(squared(1 + shift))
        s.current_ratio[each] = sqrt(squared(positive - zero * shift) / squared(positive))
    return complex(difference * v0)


@part
def c2c(s: Record, output: complex, second: float, speed: float) -> complex:
    """`output` is all that lies across L1-L2 but the motors. The current that is measured is that of L1."""
    frequency = max(speed - induction.slip(s), 0.1)
    drawn = s.motor_current[0] * s.motor_on_line[0] + s.motor_current[1] * s.motor_on_line[1]
    motors = drawn * s.voltage.conjugate() * (1 / (squared(s.voltage) + 1e-4))
    # As the voltage collapses a motor feeds back, and its current over that voltage is no admittance at all.
    # Held for a half cycle, it would make the network unstable. So it stays passive, and within locked rotor.
    motors = complex(max(motors.real, 0.0), motors.imag)
    locked = (s.motor_on_line[0] + s.motor_on_line[1]) / sqrt(motor.RESISTANCE**2 + motor.LEAKAGE**2)
    if squared(motors) > locked * locked:
        motors *= locked / sqrt(squared(motors))
    first = output + motors + 1j * (frequency - speed) * s.capacitance
    lagging = 1j * frequency * second
    a = THIRD_TURN
    resistance = s.stator_resistance + s.rotor_resistance / 2 * (s.stator_inductance * s.inverse_leakage) ** 2
    negative = inverse(complex(resistance, s.stator_inductance * frequency))
    v2 = -(first + a * lagging) * inverse(negative + first + lagging)
    added = (first + a * a * lagging) * v2
    s.unbalance_loss = negative.real * squared(v2)
    s.voltage_ratio[0] = sqrt(squared(1 + v2))
    s.motor_unbalance_loss = motors.real * (squared(1 + v2) - 1)
    s.current_ratio[0] = sqrt(squared(first * (1 + v2)) / (squared(first + lagging + added) + 1e-9))
    return complex(added)
