"""Direct-on-line cage motors: an inverse-Gamma circuit, per unit on the motor's own kVA.

    v = Rs i + dpsi/dt / w0 + j w psi,     psi = psi_R + L i
    dpsi_R/dt / w0 = Rr i - (Rr / Lm + j (w - wm)) psi_R
    2H dwm/dt = Im(psi_R* i) - load torque

There are two: the motor last started, and all earlier ones as one. The constants give six times rated
current at standstill, at a power factor of 0.5.
"""

from plant_model.dynamics.jit import COMPLEX, REAL, Fields, Record, inverse, part

RESISTANCE = 0.05
LEAKAGE = 0.14
_ROTOR_RESISTANCE = 0.035
_MAGNETISING = 2.2
_INERTIA_S = 0.12
_RATED_SLIP = 0.035
RATED_ADMITTANCE = complex(0.87, -0.53)
SHAFT_POWER = 0.78  # at rated slip
_FRICTION_SHARE = 0.15  # the rest of the load's torque rises with the square of speed, as a mill's fan does
RUNNING, NEWEST = range(2)

FIELDS: Fields = [
    ("motor_size", REAL, (2,)),  # kVA over design output
    ("motor_on_line", REAL, (2,)),  # the same, or zero while its feeder is open
    ("motor_speed", REAL, (2,)),
    ("motor_rotor_flux", COMPLEX, (2,)),
    ("motor_flux", COMPLEX, (2,)),
    ("motor_flux_before", COMPLEX, (2,)),
    ("motor_current", COMPLEX, (2,)),
]
_STATES = ("motor_speed", "motor_rotor_flux", "motor_flux", "motor_flux_before", "motor_current")


def resize(s: Record, shaft_power: float) -> None:
    """Set the motors' total rating; a rise is started from standstill."""
    sizes = s["motor_size"]
    wanted = shaft_power / SHAFT_POWER
    present = sizes.sum()
    if wanted <= present:
        sizes *= wanted / present if present else 0.0
        return
    for name in _STATES:
        s[name][RUNNING] = s[name] @ sizes / present if present else 0.0
        s[name][NEWEST] = 0.0
    sizes[:] = present, wanted - present


def run_up(s: Record, voltage: complex) -> None:
    """Put both motors near their rated point."""
    current = voltage * RATED_ADMITTANCE
    flux = (voltage - RESISTANCE * current) / 1j
    s["motor_speed"] = 1 - _RATED_SLIP
    s["motor_current"] = current
    s["motor_flux"] = flux
    s["motor_flux_before"] = flux
    s["motor_rotor_flux"] = flux - LEAKAGE * current


@part
def step_rotor(s: Record, motor: int) -> None:
    current, flux, speed = s.motor_current[motor], s.motor_rotor_flux[motor], s.motor_speed[motor]
    decay = complex(1 + s.step_rad * (_ROTOR_RESISTANCE / _MAGNETISING), s.step_rad * (s.speed - speed))
    s.motor_rotor_flux[motor] = (flux + current * (s.step_rad * _ROTOR_RESISTANCE)) * inverse(decay)
    share = _FRICTION_SHARE + (1 - _FRICTION_SHARE) * (speed / (1 - _RATED_SLIP)) ** 2
    surplus = (flux.conjugate() * current).imag - share * (SHAFT_POWER / (1 - _RATED_SLIP))
    s.motor_speed[motor] = max(speed + surplus * s.step_s / (2 * _INERTIA_S), 0.0)
