"""What contactors or thyristors on the capacitor steps cost, in class and in the largest motor.

Until the steps answer, a starting motor's reactive current Q drops the voltage across the leakage x, and
drains the rotor's flux through its resistance r. With the answer's delay t, on the generator's rating:

    dip = 1 - exp(-Q (0.85 x + r w t))
"""

from collections.abc import Iterator
from math import exp, log, pi

from firmware_py.core.lockout import Lockout
from firmware_py.core.settings import Settings
from hil.setup.installation import Installation
from hil.setup.settings import settings_for
from hydroelc.check.finding import NOTE, WARNING, Finding
from plant_model.machines import capacitors_of, induction_of
from plant_model.parts import PLAIN_DISCHARGE_S

_STARTING_REACTIVE = 5.5  # of a motor's rating
_LEAKAGE_SHARE = 0.85  # found on the bench, as are the delays
_ANSWER_S = {"contactor": 0.08, "thyristor": 0.02}
_USUAL_MOTOR = 0.1  # of the generator's rating, as in the scenario `motor_start`
_DIPS = {"G3": 0.15, "G2": 0.2, "G1": 0.25}  # of ISO 8528-5
_QUICK_DISCHARGE_S = 2.0  # with more, the frequency cannot recover in G2's five seconds
_LIFE_STARTS = 100_000


def _depth(site: Installation, switch: str) -> float:
    """-ln(1 - dip), for each unit of motor."""
    machine = induction_of(site)
    rating = site.generator.rating_w / site.design_power_w
    drained = machine.rr * 2 * pi * site.generator.frequency_hz * _ANSWER_S[switch]
    return _STARTING_REACTIVE * rating * (_LEAKAGE_SHARE * machine.leakage + drained)


def motor_dip(site: Installation, switch: str, motor: float = _USUAL_MOTOR) -> float:
    return 1 - exp(-motor * _depth(site, switch))


def largest_motor_kw(site: Installation, switch: str) -> float:
    """That starts direct on line within G2's dip, and whose reactive current the spare steps can give."""
    bank = capacitors_of(site)
    spare_w = (bank.most_steps - bank.nominal_steps) * bank.step * site.design_power_w
    by_dip_w = -log(1 - _DIPS["G2"]) / _depth(site, switch) * site.generator.rating_w
    return min(by_dip_w, spare_w / _STARTING_REACTIVE) / 1000


def _cost(site: Installation, switch: str) -> str:
    largest_kw = largest_motor_kw(site, switch)
    usual_kw = _USUAL_MOTOR * site.generator.rating_w / 1000
    text = f"motors up to about {largest_kw:.2g} kW start within class G2"
    dip = motor_dip(site, switch)
    if dip <= _DIPS["G2"] and largest_kw < usual_kw:
        return text + ", because the steps are small"
    grade = next((f"at best {name}" for name, most in _DIPS.items() if dip <= most), "no class")
    return text + f", and one of {usual_kw:.2g} kW dips the voltage by {dip:.0%} ({grade})"


def _contactors(site: Installation) -> Iterator[Finding]:
    wait_s = Lockout(Settings(settings_for(site))).wait_s
    text = f"A step stays open for {wait_s:.2g} s, until it has discharged."
    fix = ""
    if site.generator.capacitor_discharge_s > _QUICK_DISCHARGE_S:
        text += (
            " So the frequency may stay several per cent off for that long, which is no class. A lagging "
            "load that returns sooner may lose a feeder or trip the plant. A restart is as much longer."
        )
        fix = "Fit quick discharge resistors, and then set generator.capacitor_discharge_s = 1."
    elif site.generator.capacitor_discharge_s < PLAIN_DISCHARGE_S:
        fix = "This is safe only with the quick discharge resistors that `hydroelc panel` lists."
    text += f" Each start of a large motor takes one of a contactor's {_LIFE_STARTS:,} operations."
    yield Finding(NOTE, "capacitor_switch", text, fix)


def choice(site: Installation) -> Iterator[Finding]:
    generator = site.generator
    if generator.type != "induction" or not generator.capacitor_steps:
        return
    fitted = generator.capacitor_switch
    other = "thyristor" if generator.has_step_contactors else "contactor"
    text = f"With {fitted}s on the steps, {_cost(site, fitted)}. With {other}s, {_cost(site, other)}."
    yield Finding(NOTE, "capacitor_switch", text)
    if generator.has_step_contactors:
        yield from _contactors(site)
    elif site.stage:
        text = "Steps on thyristors switch often, and bought devices are too slow to follow a motor's start."
        yield Finding(
            WARNING, "capacitor_switch", text, "Drive them from transistor outputs, not from relays."
        )
