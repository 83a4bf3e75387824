"""The 24 V supplies: battery, charger and second supply, and what lets a stopped plant start."""

from hil.setup.panel.battery import ACTUATOR_A, COIL_A, CUT_OFF_V, RECHARGE_H, STANDBY_H
from hil.setup.panel.breakers import FUSE_MARGIN
from hil.setup.panel.description import PanelDescription
from hil.setup.panel.sizes import FUSES_A, stock
from hydroelc.panel.circuits import Branch, item
from hydroelc.panel.parts import PartsList
from hydroelc.panel.units import figure

_USUAL_HIGHEST_V = 500.0  # that wide-range supplies are made for
_RECONNECT_V = 25.0

# Without it, a short in a transmitter's long cable would take the controller's supply away.
LOOP_FUSE = "with a fused terminal of 100 mA in the panel"
LOOP_FUSE_NOTE = "Fuse its supply at 100 mA."


def _battery(parts: PartsList, panel: PanelDescription) -> None:
    battery = panel.battery
    reason = (
        f"{battery.standby_a:g} A for {STANDBY_H:g} hours, to half charge. The plant cannot start without it."
    )
    parts.add(
        "G4", "battery", "battery", "Battery", (battery.amp_hours, "Ah"), "24 V, sealed lead-acid", reason
    )
    chain_a = stock(FUSE_MARGIN * battery.running_a, FUSES_A)
    main_a = stock(max(FUSE_MARGIN * battery.charger_a, 1.01 * chain_a), FUSES_A)
    reason = "Above the charger's current, and above F6. The 24 V wires must carry it."
    parts.add(
        "F4", "fuse", "battery", "Fuse, battery", (main_a, "A"), " DC, at the battery's terminal", reason
    )
    reason = (
        f"Feeds the chain, the actuators and the feeders' contactors, at {COIL_A:g} A for each coil. A large "
        "contactor takes many amperes as it pulls in: check F6, F4 and the relays' contacts for your coils."
    )
    parts.add("F6", "fuse", "chain", "Fuse, safety chain", (chain_a, "A"), " DC", reason)
    rating = f" to open, after a minute or more, and {_RECONNECT_V:g} V to close, for {main_a:g} A"
    reason = "A low-voltage disconnect. In a long stop it keeps enough charge for a black start."
    parts.add("B9", "trip_relay", "battery", "Battery guard", (CUT_OFF_V, "V"), rating, reason)
    reason = "Bridges B9. If the battery has nothing left, connect two vehicle batteries in its place."
    parts.add(
        "S3", "button", "black_start", "Black start button", (main_a, "A"), " DC, one open contact", reason
    )


def supplies(parts: PartsList, panel: PanelDescription) -> list[Branch]:
    """The two feeds have a fuse each, and a line each where there are several."""
    supply, battery = panel.supply, panel.battery
    if supply.highest_v > _USUAL_HIGHEST_V:
        parts.warnings.append(
            f"Unloaded at runaway speed, this generator can give {figure(supply.highest_v)} V. Everything on "
            "its busbar must withstand that, and ordinary chargers do not: G2 and G3 may need a transformer."
        )
    mains = f"input from 100 V AC or less to {figure(supply.highest_v)} V AC or more"
    rating = f" for 24 V, isolated, which also works with a flat battery or none, with a lamp, {mains}"
    reason = (
        f"About {battery.running_a:.1f} A of load, assuming {COIL_A:g} A for each coil and {ACTUATOR_A:g} A "
        f"for each actuator, and a full charge in {RECHARGE_H:g} hours. Correct it for your own parts."
    )
    charger = parts.add(
        "G2", "supply", "charger", "Battery charger", (battery.charger_a, "A"), rating, reason
    )
    rating = f" DC, 1 A, isolated, {mains}"
    reason = "Keeps the ballast on when the battery is lost. It must not depend on G2."
    second = parts.add("G3", "supply", "aux_supply", "Second supply, AUX", (24, "V"), rating, reason)
    first_fuse = parts.add_fuse(panel.breakers["F2"], supply, "Fuse switch, charger", "Feeds G2.")
    second_fuse = parts.add_fuse(panel.breakers["F5"], supply, "Fuse switch, second supply", "Feeds G3.")
    _battery(parts, panel)
    return [
        Branch("Charger", supply.legs[:1], [item("fuse", first_fuse), item("box", charger)]),
        Branch("AUX supply", supply.legs[:2][-1:], [item("fuse", second_fuse), item("box", second)]),
    ]
