"""The one bond between neutral and earth, the earth conductors, and the relay that watches the bond.

Every earth fault returns to the generator through that bond. A device that cut the current there would take
the ballast off a running turbine, so the relay shuts the water instead.
"""

from hil.setup.panel.chain import EARTH_FAULT_S
from hydroelc.panel.circuits import Item, Wire, item
from hydroelc.panel.parts import Part, PartsList, cable, earth_mm2
from hydroelc.site import Site

FEEDER_LEAKAGE_A = 0.3
_BOND_LEAKAGE_A = 1.0  # over three times a feeder's, so that the feeder's device opens first
_LEAST_MM2, _BURIED_MM2 = 6, 25  # that a knock or corrosion does not break
_TOUCH_V = 50.0
_EARTHED = ("G1 frame", "turbine and pipe", "tank and heaters", "panel, heat sinks")


def _relay(parts: PartsList, site: Site) -> Item:
    kind = "B" if site.ballast.drive == "pwm" else "A"  # a chopper's heater is on the DC side
    rating = (
        f" after {EARTH_FAULT_S:g} s, type {kind}, with a ring for the link X2 and a test button, 24 V DC, "
        "a contact that is closed while healthy and opens if the ring's wire breaks, "
        "and a lamp that stays on after a trip"
    )
    reason = (
        "Sees a heater, cable or winding that leaks to earth. It shuts the water, and leaves the ballast on."
    )
    part = parts.add(
        "B8", "trip_relay", "earth_fault", "Earth-fault relay", (_BOND_LEAKAGE_A, "A"), rating, reason
    )
    return item("transformer", part, "ring")


def _leakage_indicators(parts: PartsList) -> None:
    cables = [part.reference for part in parts.rows if part.kind == "cable" and has_own_fuse(part)]
    rating = (
        "of B8's type, with a ring round the cable's lines and neutral, 24 V DC, and a lamp that stays on"
    )
    reason = (
        f"One on each of {', '.join(cables)}. It shows in which branch B8's leak is, and switches nothing."
    )
    size = (_BOND_LEAKAGE_A / 2, "A")
    parts.add("P3", "lamp", "earth_fault", "Leakage indicator", size, rating, reason, len(cables))


def has_own_fuse(part: Part) -> bool:
    """It is in the branch of a bank or of a capacitor."""
    return part.role.startswith(("bank_", "capacitor_"))


def earthing(parts: PartsList, site: Site) -> list[Wire]:
    """Call it once Q1 and the cables are listed."""
    _leakage_indicators(parts)
    area_mm2, parallel = cable(parts["Q1"].value or 0.0)
    size = (max(earth_mm2(area_mm2) * parallel, _LEAST_MM2), "mm²")
    rating, reason = "copper, one screw for each wire", "The net PE. Every earth wire ends here."
    parts.add("X1", "earthing", "earth_bar", "Earth bar", None, rating, reason)
    reason = (
        "The only bond between neutral and earth. Take it out only to test the insulation, with no water."
    )
    link = parts.add(
        "X2", "earthing", "earth_bond", "Neutral to earth link", size, " of copper, bolted", reason
    )
    rating = " or less in the dry season; the local rules may ask for less"
    reason = f"{_BOND_LEAKAGE_A:g} A through it then raises the frames by {_TOUCH_V / 5:g} V."
    ohms = (_TOUCH_V / 5 / _BOND_LEAKAGE_A, "Ω")
    rod = parts.add("X3", "earthing", "earth_electrode", "Earth electrode", ohms, rating, reason)
    name, buried = "Earth conductor, to the electrode", (_BURIED_MM2, "mm²")
    lead = parts.add("W3", "earthing", "earth_electrode", name, buried, " of bare copper", "It is buried.")
    name, reason = "Earth conductor, protective", f"One to each of: {'; '.join(_EARTHED)}."
    rating = " of copper, green and yellow"
    frames = parts.add("W4", "earthing", "earth_frames", name, size, rating, reason, len(_EARTHED))
    bar = "PE, bar X1"
    return [
        Wire(bar, [_relay(parts, site), item("link", link)], "N", "At the main busbar, and nowhere else."),
        Wire(bar, [item("wire", lead), item("box", rod, f"electrode {rod.label}")], "ground"),
        *(Wire(bar, [item("wire", frames)], each) for each in _EARTHED),
        Wire(bar, [Item("wire", "")], "0V", "An earth fault in the chain then blows F6."),
    ]
