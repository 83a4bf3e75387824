"""The relays of bought devices, and what they switch."""

from collections.abc import Mapping
from math import ceil

from firmware_py.core.lockout import Lockout
from firmware_py.core.settings import Settings
from firmware_py.host.stage.plan import StagePlan
from hil.setup.installation import Installation
from hil.setup.panel import signals
from hil.setup.panel.chain import contact, contactor, relay
from hil.setup.panel.ladder import Element, Rung
from hil.setup.panel.signals import LIVE, RUN, SAFE, WATER, ZERO
from hil.setup.settings import settings_for

_FIT = "FEED"  # RUN, after the monitoring relay
_FIELD_OFF = "FIELD_OFF"
_FIELD_HOLD_S = 1.0


def device_references(plan: StagePlan) -> dict[str, str]:
    """By the device's name. A1 is the Pi."""
    return {name: f"A{number}" for number, name in enumerate(plan.nodes, 2)}


def second_contact_hold_s(site: Installation) -> float:
    """B3 keeps the excitation off for this long. Without it no ballast holds the set, so it must return."""
    if site.generator.type != "induction":
        return _FIELD_HOLD_S
    return ceil(Lockout(Settings(settings_for(site))).bank_wait_s)


def _module_contact(plan: StagePlan, key: str, closed: bool = False) -> Element:
    signal = plan.dead_man if key == signals.DEAD_MAN else plan.outputs[key]
    reference = device_references(plan)[signal.node]
    return Element("contact", reference, key, inverted=closed, label=signal.value, terminal=signal.value)


def _contactors(plan: StagePlan, contactors_a: Mapping[str, float]) -> list[Rung]:
    monitor = Element("contact", "B3", signals.SUPPLY_UNFIT, inverted=True, label="healthy", terminal="first")
    rungs = [Rung(RUN, [monitor], _FIT, "Opens on a harmful supply.")]
    for reference, amps in contactors_a.items():
        coil = contactor(reference, amps)
        number = reference[2:]
        if reference == "K20":
            second = Element("contact", "B3", signals.VOLTAGE_DANGEROUS, label="second", terminal="second")
            rungs += [
                Rung(LIVE, [_module_contact(plan, signals.EXCITATION_OFF)], _FIELD_OFF, "When the Pi asks."),
                Rung(LIVE, [second], _FIELD_OFF, "At a voltage that harms the machine, and a while after."),
                Rung(_FIELD_OFF, [coil], ZERO, "Takes the excitation off."),
            ]
        elif reference == "K30":
            rungs.append(
                Rung(_FIT, [coil], ZERO, "In series with all feeders, in case a contact has welded.")
            )
        elif reference.startswith("K3"):
            closes = _module_contact(plan, f"feeder_{number}")
            rungs.append(Rung(_FIT, [closes, coil], ZERO, f"Closes feeder {number}."))
        else:
            closes = _module_contact(plan, f"capacitor_{number}")
            rungs.append(Rung(LIVE, [closes, coil], ZERO, f"Closes capacitor step {number}."))
    return rungs


def _water(site: Installation, plan: StagePlan) -> list[Rung]:
    """A person must open a trip valve again, so the dead-man relay alone does not drop one."""

    def switched(key: str) -> list[Element]:
        is_relay = key in plan.outputs and plan.is_relay(plan.outputs[key])
        return [_module_contact(plan, key)] if is_relay else []

    by_hand = site.turbine.actuator == "none"
    trip = [_module_contact(plan, signals.TRIP, closed=True)] if signals.TRIP in plan.outputs else []
    rungs = [Rung(SAFE, trip, WATER, "The Pi's way into the chain.")] if trip else []
    supply = WATER if trip else SAFE
    valve = [*switched(signals.VALVE), Element("device", "Y1", label="supply")]
    if not by_hand:
        valve.insert(0, contact("K1"))
    rungs.append(Rung(supply, valve, ZERO, "The water shuts when Y1 has no power."))
    if signals.DEFLECTOR in plan.outputs:
        deflector = [contact("K1"), *switched(signals.DEFLECTOR), Element("device", "Y2", label="supply")]
        rungs.append(Rung(supply, deflector, ZERO, "Without power it takes the jet off."))
    return rungs


def device_rungs(
    site: Installation, plan: StagePlan, contactors_a: Mapping[str, float]
) -> dict[str, list[Rung]]:
    dead_man = [_module_contact(plan, signals.DEAD_MAN), relay("K1")]
    pi = Element("device", "A1", terminal="controller", label="and the modules")
    full_ballast = Element("device", "N1", label="full signal")
    supervision = [
        Rung(LIVE, [pi], ZERO, "The Pi's supply."),
        Rung(SAFE, dead_man, ZERO, f"The dead-man relay holds K1 for {plan.dead_man_s:g} s at a time."),
        Rung(
            WATER if signals.TRIP in plan.outputs else SAFE, [contact("K1")], RUN, "K1 comes back by itself."
        ),
        Rung(signals.AUX, [full_ballast], ZERO, "It turns the ballast fully on when K1 drops."),
    ]
    if "chain" in plan.sensors:
        wire = Element("device", "N2", terminal="chain", label="supply")
        supervision.append(Rung(SAFE, [wire], ZERO, "Tells the Pi that K0 holds."))
    return {
        "Pi and dead-man relay": supervision,
        "Contactors": _contactors(plan, contactors_a),
        "Water": _water(site, plan),
    }
