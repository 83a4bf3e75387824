"""The synchronous generator's rotor, and its voltage regulator.

A field winding and one damper on each axis, in the usual sixth-order form with X''d = X''q:

    T'd0  dE'/dt    = Efd - E' - (Xd - X') (k id + (1 - k) (E' - psi1) / (X' - Xl)) - S psi''d
    T''d0 dpsi1/dt  = E' - psi1 - (X' - Xl) id
    T''q0 dpsi''q/dt = -psi''q - (Xq - X'') iq
    psi''d = k E' + (1 - k) psi1,     k = (X'' - Xl) / (X' - Xl)

Saturation S is quadratic above 0.8 of rated flux. The AVR is a PI with a ceiling behind an exciter
lag; below its knee it holds volts per hertz. With no AVR the field follows `plant_model.alternators`,
behind the same lag and ceiling. Magnets hold psi'' fixed.
"""

from math import sqrt

from plant_model.alternators import CHOKE_RESISTANCE, exciter_of
from plant_model.description import Plant
from plant_model.dynamics.jit import INTEGER, REAL, Fields, Record, clamp, part, squared
from plant_model.machines import SATURATION_KNEE, no_load_voltage, synchronous_of

AVR_SOUND, AVR_HIGH, AVR_LOW = range(3)
LEAKAGE_SHARE = 0.6  # Xl over X''
_REMANENT_FIELD = 0.03
_SENSING_S = 0.01
_EXCITER_S = 0.015
_LONGEST_RESET_S = 0.4
_CAPACITOR_FADES_BELOW = 0.2  # load impedance; assumed. Such a machine cannot feed a short circuit

FIELDS: Fields = [
    ("field_reaction", REAL),  # Xd - X'
    ("damper_reaction", REAL),  # X' - Xl
    ("quadrature_reaction", REAL),  # Xq - X''
    ("field_share", REAL),  # k
    ("field_rate", REAL),  # each rate is the step over a time constant
    ("damper_rate", REAL),
    ("quadrature_rate", REAL),
    ("field_work", REAL),  # energy that the stator passes to the field, over reaction times change of flux
    ("damper_heat", REAL),  # energy lost in a step, over the square of the change of flux
    ("quadrature_heat", REAL),
    ("saturation_gain", REAL),
    ("saturation", REAL),  # S
    ("transient_emf", REAL),
    ("damper_flux", REAL),
    ("field_voltage", REAL),
    ("avr_gain", REAL),
    ("avr_reset_rate", REAL),
    ("avr_ceiling", REAL),
    ("avr_knee", REAL),
    ("avr_fault", INTEGER),
    ("field_breaker", INTEGER),
    ("field_open", INTEGER),  # the field then dies away through its discharge diode
    ("avr_sensed", REAL),
    ("avr_integral", REAL),
    ("magnets", INTEGER),
    ("exciter_shunt", REAL),  # zero with an AVR
    ("exciter_compounding", REAL),
    ("exciter_lagging_share", REAL),
    ("exciter_by_capacitor", INTEGER),
]


def build(s: Record, plant: Plant, step_s: float) -> None:
    machine = synchronous_of(plant)
    given = plant.generator.constants
    avr = plant.generator.avr
    leakage = LEAKAGE_SHARE * machine.x_subtransient
    s["stator_resistance"] = machine.ra
    s["stator_inductance"] = machine.x_subtransient
    if plant.generator.type == "permanent_magnet":
        s["magnets"] = True
        s["inner_flux"] = s["stator_flux"] = s["stator_flux_before"] = no_load_voltage(plant.generator)
        return
    if plant.generator.unregulated:
        exciter = exciter_of(plant)
        s["exciter_shunt"] = exciter.shunt
        s["exciter_compounding"] = exciter.compounding
        s["exciter_lagging_share"] = exciter.lagging_share
        s["exciter_by_capacitor"] = exciter.by_capacitor
    s["field_reaction"] = machine.xd - machine.xd_transient
    s["damper_reaction"] = machine.xd_transient - leakage
    s["quadrature_reaction"] = machine.xq - machine.x_subtransient
    s["field_share"] = (machine.x_subtransient - leakage) / (machine.xd_transient - leakage)
    s["field_rate"] = step_s / machine.td0_transient_s
    s["damper_rate"] = step_s / given.td0_subtransient_s
    s["quadrature_rate"] = step_s / given.tq0_subtransient_s
    radian_s = step_s / s["step_rad"]
    s["field_work"] = -radian_s / s["field_reaction"]
    s["damper_heat"] = radian_s * (1 - s["field_share"]) / (s["damper_rate"] * s["damper_reaction"])
    s["quadrature_heat"] = radian_s / (s["quadrature_rate"] * s["quadrature_reaction"])
    s["saturation_gain"] = machine.saturation / (1 - SATURATION_KNEE) ** 2
    s["avr_gain"] = machine.td0_transient_s / avr.response_s
    s["avr_reset_rate"] = 1 / min(machine.td0_transient_s, _LONGEST_RESET_S)
    s["avr_ceiling"] = avr.ceiling
    s["avr_knee"] = avr.knee
    s["field_breaker"] = plant.generator.field_breaker


def excite(s: Record, admittance: complex) -> complex:
    """Put the rotor in its steady state at rated voltage and speed; returns the terminal voltage."""
    resistance, inductance = s["stator_resistance"], s["stator_inductance"]
    if s["magnets"]:  # their voltage is what the load makes it
        return complex(1j * s["inner_flux"] / (1 + complex(resistance, inductance) * admittance))
    behind_xq = 1 + complex(resistance, s["quadrature_reaction"] + inductance) * admittance
    voltage = complex(1j * abs(behind_xq) / behind_xq)
    current = voltage * admittance
    inner = (voltage + complex(resistance, inductance) * current) / 1j
    s["inner_flux"] = inner
    s["transient_emf"] = inner.real + (1 - s["field_share"]) * s["damper_reaction"] * current.real
    s["damper_flux"] = s["transient_emf"] - s["damper_reaction"] * current.real
    s["saturation"] = s["saturation_gain"] * max(abs(inner) - SATURATION_KNEE, 0) ** 2 / abs(inner)
    field = s["transient_emf"] + s["field_reaction"] * current.real + s["saturation"] * inner.real
    s["field_voltage"] = field
    s["avr_integral"] = field
    s["avr_sensed"] = 1.0
    return voltage


@part
def step_rotor(s: Record) -> None:
    if s.magnets:
        return
    current, inner, share = s.current, s.inner_flux, s.field_share
    lead = s.transient_emf - s.damper_flux
    reaction = s.field_reaction * (share * current.real + (1 - share) / s.damper_reaction * lead)
    field = s.field_rate * (s.field_voltage - s.transient_emf - reaction - s.saturation * inner.real)
    damper = s.damper_rate * (lead - s.damper_reaction * current.real)
    quadrature = -s.quadrature_rate * (inner.imag + s.quadrature_reaction * current.imag)
    s.transient_emf += field
    s.damper_flux += damper
    s.inner_flux = complex(share * s.transient_emf + (1 - share) * s.damper_flux, inner.imag + quadrature)
    heat = s.damper_heat * damper * damper + s.quadrature_heat * quadrature * quadrature
    s.copper_energy += heat + s.field_work * reaction * field


@part
def _self_excitation(s: Record) -> float:
    choke = sqrt((1 + CHOKE_RESISTANCE**2) / (s.speed * s.speed + CHOKE_RESISTANCE**2))
    shunt = s.exciter_shunt * choke
    series = s.exciter_compounding
    if s.exciter_by_capacitor:
        shunt = s.exciter_shunt * s.speed
        series *= min(sqrt(squared(s.voltage) / (squared(s.current) + 1e-12)) / _CAPACITOR_FADES_BELOW, 1.0)
    reactive = (s.voltage * s.current.conjugate()).imag
    square = shunt * shunt * squared(s.voltage) + series * series * squared(s.current)
    return sqrt(max(square + 2 * s.exciter_lagging_share * shunt * series * reactive, 0.0))


@part
def regulate_field(s: Record, step_s: float) -> None:
    """The AVR and the saturation, which are slow enough to take a longer step."""
    if s.magnets:
        return
    flux = sqrt(squared(s.inner_flux))
    s.saturation = s.saturation_gain * max(flux - SATURATION_KNEE, 0.0) ** 2 / max(flux, SATURATION_KNEE)
    s.avr_sensed += (sqrt(squared(s.voltage)) - s.avr_sensed) * step_s / _SENSING_S
    push = s.avr_gain * (min(s.speed / s.avr_knee, 1.0) - s.avr_sensed)
    wanted = clamp(s.avr_integral + push, _REMANENT_FIELD, s.avr_ceiling)
    s.avr_integral += (wanted - s.avr_integral) * s.avr_reset_rate * step_s
    if s.exciter_shunt > 0.0:
        wanted = clamp(_self_excitation(s), _REMANENT_FIELD, s.avr_ceiling)
    if s.avr_fault != AVR_SOUND:
        wanted = s.avr_ceiling if s.avr_fault == AVR_HIGH else _REMANENT_FIELD
    if s.field_open:
        wanted = _REMANENT_FIELD
        s.avr_integral = _REMANENT_FIELD
    s.field_voltage += (wanted - s.field_voltage) * step_s / _EXCITER_S
