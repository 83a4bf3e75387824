"""The rungs that both arrangements share: the 24 V supplies, and the safety chain."""

from hil.setup.installation import Installation
from hil.setup.panel import signals
from hil.setup.panel.ladder import Element, Rung
from hil.setup.panel.signals import AUX, BATTERY, LIVE, SAFE, ZERO

# Usual figures, unchecked. A coil of 24 V DC is slow to pull in.
_CONTACTORS_S = ((40, 0.06, 0.02), (150, 0.08, 0.03), (float("inf"), 0.1, 0.06))  # up to amps: in, out
_OVERSPEED_S, EARTH_FAULT_S = 0.1, 0.5
OVER_VOLTAGE_S = 15.0  # longer than the controller's voltage_drift, so that the controller acts first
_FUSED, _TANK, _HEALTHY = "CTRL", "CHAIN1", "CHAIN2"
_SEALED = "CHAIN3"


def contact(reference: str, closed: bool = False, label: str = "") -> Element:
    """Of the relay or contactor of this reference. A `closed` one is closed at rest."""
    return Element("contact", reference, reference, inverted=closed, label=label)


def relay(reference: str, signal: str = "") -> Element:
    return Element("coil", reference, signal, pick_up_s=0.01, drop_out_s=0.01)


def contactor(reference: str, amps: float) -> Element:
    pick_up_s, drop_out_s = next(times for most_a, *times in _CONTACTORS_S if amps <= most_a)
    return Element("coil", reference, pick_up_s=pick_up_s, drop_out_s=drop_out_s)


def supply_rungs() -> list[Rung]:
    battery = Element("battery", "G4", signals.BATTERY_DEAD, inverted=True)
    charger = Element("supply", "G2", signals.GENERATOR_LIVE, label="charger")
    second = Element("supply", "G3", signals.GENERATOR_LIVE, label="second supply")
    guard = Element("contact", "B9", signals.BATTERY_LOW, inverted=True, label="battery guard")
    black_start = Element("button", "S3", signals.BLACK_START_PRESSED, label="black start")
    return [
        Rung(AUX, [second], ZERO, "Fed through F5. It keeps the ballast on without the battery."),
        Rung(BATTERY, [Element("fuse", "F4"), battery], ZERO, "Join 0V to the earth bar X1 at one point."),
        Rung(BATTERY, [charger], ZERO, "Fed by the generator, through F2."),
        Rung(BATTERY, [guard], LIVE, "Opens on a low battery, and so saves enough for a start."),
        Rung(BATTERY, [black_start], LIVE, "Hold it and press S2. Let go when B9 has closed."),
    ]


def watches_voltage(site: Installation) -> bool:
    """Without an AVR a board's own reading sets the voltage, so one resistor that drifts can raise it."""
    return not (site.stage or site.generator.has_avr)


def chain_contacts(site: Installation) -> list[Element]:
    """In their order from the supply. An input of X4 follows each."""
    return [
        Element("fuse", "F6"),
        Element("button", "S0", signals.STOP_PRESSED, inverted=True, label="emergency stop"),
        contact("B1", label="overspeed"),
        *[contact("B3", label="over-voltage")] * watches_voltage(site),
        Element("contact", "Q1", signals.Q1_OPEN, inverted=True, label="auxiliary"),
        Element("contact", "B2", signals.TANK_HOT, inverted=True, label="thermostat"),
        Element("contact", "B7", signals.TANK_LOW, inverted=True, label="float switch"),
        contact("B8", label="earth fault"),
    ]


def chain_rungs(site: Installation) -> list[Rung]:
    """K0 feeds its own coil, so once it has dropped only the reset button brings it back."""
    overspeed = Element(
        "device", "B1", signals.OVERSPEED, inverted=True, label="overspeed relay", drop_out_s=_OVERSPEED_S
    )
    earth_fault = Element(
        "device",
        "B8",
        signals.EARTH_FAULT,
        inverted=True,
        label="earth-fault relay",
        drop_out_s=EARTH_FAULT_S,
    )
    over_voltage = Element("device", "B3", signals.VOLTAGE_HIGH, inverted=True, label="over-voltage relay")
    fuse, *contacts = chain_contacts(site)
    machine, tank = contacts[:-3], contacts[-3:]
    reset = Element("button", "S2", signals.RESET_PRESSED, label="reset")
    safety_relay = Element("coil", "K0", pick_up_s=0.05, drop_out_s=0.02)
    return [
        Rung(LIVE, [fuse], _FUSED, "A fault in the chain leaves the controller its supply."),
        Rung(_FUSED, [overspeed], ZERO, "On while the speed is safe."),
        Rung(_FUSED, [earth_fault], ZERO, "On while no current flows in the link X2."),
        *[Rung(_FUSED, [over_voltage], ZERO, "On while the voltage after F1 is safe.")]
        * watches_voltage(site),
        Rung(_FUSED, machine, _TANK, "The chain. Any one contact drops K0."),
        Rung(_TANK, tank, _HEALTHY, "An input of X4 follows each contact. It shows which opened first."),
        Rung(_HEALTHY, [reset], _SEALED, "Only a person brings K0 back. The plant can then start."),
        Rung(_HEALTHY, [contact("K0")], _SEALED, "The seal-in contact."),
        Rung(_SEALED, [safety_relay], ZERO, "The safety relay."),
        Rung(_FUSED, [contact("K0")], SAFE, "When K0 drops, the feeders open and the water shuts."),
    ]
