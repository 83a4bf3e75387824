"""The relays that a board drives, and what they switch."""

from collections.abc import Mapping

from firmware_py.board import layout
from hil.setup.installation import Installation
from hil.setup.panel import signals
from hil.setup.panel.chain import contact, contactor, relay
from hil.setup.panel.ladder import Element, Rung
from hil.setup.panel.signals import BOARD_LIVE, LIVE, SAFE, WATER, ZERO
from hil.setup.settings import settings_for
from hil.setup.wiring import table_of

BANK_COILS = "Line after F5"  # the generator feeds them, so that they stay in when the board has no power
RUNNING_RELAY = f"KA{layout.RUNNING_BIT}"


def bit_terminal(bit: int) -> str:
    return f"A1 BIT{bit // 8}_{bit % 8}"


def _driven(bit: int, signal: str, note: str) -> Rung:
    return Rung(BOARD_LIVE, [relay(f"KA{bit}", signal)], bit_terminal(bit), note)


def _switching(reference: str) -> tuple[int, str, str, str]:
    """For a contactor: the bit of the shift registers, its signal, the coil's supply, and what it does."""
    family = reference[:2]
    number = int(reference[2:])
    if family == "K3":
        return number - 1, f"feeder_{number}", SAFE, f"Closes feeder {number}."
    if family == "K1":
        return (
            layout.FIRST_BANK_OFF_BIT + number - 1,
            f"bank_off_{number}",
            BANK_COILS,
            f"Opens bank {number}.",
        )
    if number == 0:
        return layout.EXCITATION_OFF_BIT, signals.EXCITATION_OFF, LIVE, "Takes the excitation off."
    note = f"Closes capacitor step {number}."
    return layout.FIRST_CAPACITOR_BIT + number - 1, f"capacitor_{number}", LIVE, note


def _line_relay(site: Installation) -> Rung:
    """A diode leads from its coil to each feeder's output, so it needs no output of its own."""
    count = len(site.feeder)
    any_feeder = " or ".join(f"feeder_{number}" for number in range(1, count + 1))
    outputs = bit_terminal(0) + f" to BIT0_{count - 1}" * (count > 1)
    elements = [relay("KAL", any_feeder), Element("link", "D9", label="diodes")]
    return Rung(BOARD_LIVE, elements, outputs, "One diode to each. It is on while any feeder is.")


def resting_steps(site: Installation) -> list[int]:
    """The capacitor steps that the panel fires while the board is not running, counted from 1.

    Without them the ballast takes the voltage away, and the set runs away within a restart. A contactor
    could close on a charged capacitor, so only thyristors are fired.
    """
    generator = site.generator
    if generator.type != "induction" or generator.capacitor_switch != "thyristor" or site.stage:
        return []
    nominal = settings_for(site)["capacitor_nominal_steps"]
    return [step + 1 for step in range(generator.capacitor_steps) if nominal >> step & 1]


def _resting_step(bit: int, switch: Element, note: str) -> list[Rung]:
    wire = f"{switch.reference} control"
    at_rest = [contact(RUNNING_RELAY, closed=True), Element("link", "D8", label="diode")]
    return [
        Rung(LIVE, [contact(f"KA{bit}")], wire, note),
        Rung(signals.AUX, at_rest, wire, "Keeps the excitation while the board is not running."),
        Rung(wire, [switch], ZERO),
    ]


def _water(site: Installation) -> tuple[list[Rung], list[Rung]]:
    """The relays, and the actuators' supplies."""
    trip = f"KA{layout.TRIP_BIT}"
    relays = [_driven(layout.TRIP_BIT, signals.TRIP, "Trips the water.")]
    water = [Rung(SAFE, [contact(trip, closed=True)], WATER, "The controller's way into the chain.")]
    valve = [Element("device", "Y1", label="supply")]
    if site.turbine.actuator == "shutoff":
        relays.append(Rung(BOARD_LIVE, [relay("KAV", signals.VALVE)], "A1 COIL_VALVE", "Opens the valve."))
        valve.insert(0, contact("KAV"))
    water.append(Rung(WATER, valve, ZERO, "The water shuts when Y1 has no power."))
    if site.turbine.deflector_time_s is not None:
        deflector = Element("device", "Y2", label="supply")
        water.append(Rung(WATER, [deflector], ZERO, "Without power it takes the jet off."))
    return relays, water


def board_rungs(site: Installation, contactors_a: Mapping[str, float]) -> dict[str, list[Rung]]:
    relays, contactors = [], []
    resting = [f"K2{step}" for step in resting_steps(site)]
    for reference, amps in contactors_a.items():
        if reference == "K30":
            relays.append(_line_relay(site))
            note = "Opens with the last feeder, in case a feeder's contactor has welded."
            contactors.append(Rung(SAFE, [contact("KAL"), contactor(reference, amps)], ZERO, note))
            continue
        bit, signal, supply, note = _switching(reference)
        relays.append(_driven(bit, signal, note))
        coil = contactor(reference, amps)
        if supply == BANK_COILS:
            note = "The bank is on unless the board opens it."
            contactors.append(Rung(supply, [contact(f"KA{bit}", closed=True), coil], "N", note))
        elif reference in resting:
            contactors += _resting_step(bit, coil, note)
        else:
            contactors.append(Rung(supply, [contact(f"KA{bit}"), coil], ZERO, note))
    if resting:
        relays.append(_driven(layout.RUNNING_BIT, signals.DEAD_MAN, "On while the firmware runs."))
    if any(rung.start == BANK_COILS for rung in contactors):
        generator = Element("supply", "G1", signals.GENERATOR_LIVE)
        contactors.append(Rung(BANK_COILS, [Element("fuse", "F5"), generator], "N", "From the busbar."))
    water_relays, water = _water(site)
    board = [
        Rung(LIVE, [Element("link", "A1", label="BAT")], BOARD_LIVE, "The board's supply."),
        Rung(BOARD_LIVE, [Element("device", "A1", terminal="controller", label="chip")], ZERO),
        Rung(signals.AUX, [Element("device", "A1", terminal="AUX", label="AUX")], ZERO, "For the gates."),
    ]
    if (pin := table_of(site).panel.chain_pin) is not None:
        wire = Element("device", "A1", terminal="chain", label="CHAIN")
        board.append(Rung(SAFE, [wire], ZERO, f"Pulls GP{pin} low while K0 holds."))
    return {
        "Relays that the board drives": relays + water_relays,
        "Contactors": contactors,
        "Water": water,
        "Board": board,
    }
