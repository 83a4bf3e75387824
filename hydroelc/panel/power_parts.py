"""The generator's breaker, the surge arresters and the feeders."""

from dataclasses import replace

from hil.setup.panel.breakers import FEEDER_MARGIN
from hil.setup.panel.description import PanelDescription
from hil.setup.panel.sizes import FUSES_A, stock
from hil.setup.panel.supply import Supply
from hydroelc.panel.circuits import Branch, Item, item
from hydroelc.panel.earthing import FEEDER_LEAKAGE_A
from hydroelc.panel.parts import Part, PartsList
from hydroelc.panel.units import figure

COIL = "coil 24 V DC"
_KINDS = {"synchronous": "alternator", "induction": "induction", "permanent_magnet": "permanent magnet"}
_ARRESTERS_V = (150, 275, 320, 385, 440, 600, 750, 1000, 1200)
_LEAST_SWITCH_A, _LEAST_RCD_A = 16, 25


def _generator(parts: PartsList, panel: PanelDescription) -> Part:
    site, given = panel.site, panel.site.generator
    wiring = {"c2c": "C-2C, in delta", "split_phase": "split phase"}.get(
        given.connection or "", "3 phases, in star" if given.phases == 3 else "1 phase"
    )
    size = (given.rating_kva, "kVA") if given.rating_kva else (given.rating_kw or 0.0, "kW")
    facts = [f"{given.voltage_v:g} V, {given.frequency_hz:g} Hz", _KINDS[given.type], wiring]
    if given.type == "synchronous":
        facts.append({"avr": "with AVR"}.get(given.excitation, f"{given.excitation} excited"))
    label = "\n".join([f"{size[0]:g} {size[1]}", *facts])
    reason = "From the site file. Take out any link between its neutral and its frame: X2 is the only one."
    if site.stage:
        reason += f" With its flywheel, the set must have {figure(site.inertia_kg_m2)} kg m² at this shaft."
    return parts.add("G1", "generator", "generator", "Generator", size, ", ".join(facts), reason, label=label)


def _generator_breaker(parts: PartsList, panel: PanelDescription, poles_text: str) -> Part:
    supply, breaker = panel.supply, panel.breakers["Q1"]
    rating = f"{poles_text}, {supply.switchgear_v:g} V, {breaker.curve.name}"
    rating += ", with an auxiliary contact that is closed while it is on"
    reason = (
        f"The generator's {figure(supply.lead_a)} A, and larger than each breaker and fuse after it. "
        "Opening it takes the ballast off, so its contact shuts the water."
    )
    if breaker.set_a:
        rating += f", and an overload release set to {breaker.set_a:g} A"
    return parts.add("Q1", "breaker", "generator", "Generator breaker", (breaker.amps, "A"), rating, reason)


def generator_branch(parts: PartsList, panel: PanelDescription, sensor: list[Item]) -> Branch:
    """A C-2C machine's L2 is the neutral, and its L3 goes only to 2C."""
    is_c2c = panel.site.generator.connection == "c2c"
    poles = ("L1", "L3") if is_c2c else panel.supply.legs
    machine = _generator(parts, panel)
    breaker = _generator_breaker(parts, panel, "3 poles" if is_c2c else panel.supply.poles_text)
    parts.add_cable("W1", "generator", "Cable, generator", len(poles), panel.breakers["Q1"].amps, "Q1")
    opens = item("breaker", breaker)
    if is_c2c:
        opens = replace(opens, poles=("N", *poles))
        sensor = [replace(each, poles=("L1",)) for each in sensor]
        parts.warnings.append(
            "C-2C: the machine's phases must peak in the order L1, N, L3. In the wrong order it runs hot and "
            "gives little power: then swap the L1 and L3 wires at the machine."
        )
    return Branch("Generator", poles, [*sensor, opens, item("generator", machine)])


def _feeder(parts: PartsList, panel: PanelDescription, number: int) -> Branch:
    supply, given = panel.supply, panel.site.feeder[number - 1]
    named = f"feeder {number}" + f": {given.name}" * (given.name != f"feeder {number}")
    role, poles = f"feeder_{number}", f"{supply.poles_text}, {supply.switchgear_v:g} V"
    chosen = panel.breakers[f"Q3{number}"]
    reason = (
        f"Up to {FEEDER_MARGIN:g} times its share of the generator's current, and smaller than Q1. "
        "The line's wires must carry it."
    )
    size, rating = (chosen.amps, "A"), f"{poles}, {chosen.curve.name} or an adjustable trip"
    breaker = parts.add(chosen.reference, "breaker", role, f"Breaker, {named}", size, rating, reason)

    size, leakage = (max(chosen.amps, _LEAST_RCD_A), "A"), f"{1000 * FEEDER_LEAKAGE_A:g} mA"
    rating = f"{leakage}, type A, selective (S), {len(supply.legs) + 1} poles with the neutral, lockable"
    reason = (
        "Takes off only this feeder on an earth fault. Do not earth the neutral after it. "
        "Each house needs its own device of 30 mA."
    )
    name = f"Residual-current device, {named}"
    rcd = parts.add(f"F3{number}", "residual_current_device", role, name, size, rating, reason, label=leakage)

    size, rating = (panel.contactors_a[f"K3{number}"], "A"), f"AC-3, {poles}, {COIL}"
    reason = "Choose one that opens quickly. A plain diode across its coil would slow it."
    contactor = parts.add(f"K3{number}", "contactor", role, f"Contactor, {named}", size, rating, reason)
    items = [
        item("breaker", breaker),
        replace(item("residual current", rcd), poles=("N", *supply.legs)),
        item("contact", contactor),
        Item("line", ""),
    ]
    return Branch(f"F{named[1:]}", supply.legs, items, str(number))


def village_branch(parts: PartsList, panel: PanelDescription, sensor: list[Item]) -> Branch:
    supply = panel.supply
    size = (stock(max(panel.breakers["Q1"].amps, _LEAST_SWITCH_A), FUSES_A), "A")
    rating = f"{supply.poles_text}, {supply.switchgear_v:g} V, lockable"
    reason = (
        "Switches the village off, and leaves the ballast connected. It does not trip: Q1 protects it. "
        "For work on a line, also open that feeder's residual-current device, which breaks the neutral."
    )
    switch = parts.add("Q2", "switch", "village", "Main switch", size, rating, reason)
    parts.add_cable("W2", "village", "Cable, busbar to the feeders", len(supply.legs), size[0], "Q2")
    size, rating = (
        (panel.contactors_a["K30"], "A"),
        f"AC-3, {supply.poles_text}, {supply.switchgear_v:g} V, {COIL}",
    )
    reason = "Takes the village off a harmful supply when a feeder's contactor has welded."
    line = parts.add("K30", "contactor", "village", "Line contactor", size, rating, reason)
    items = [*sensor, item("switch", switch), item("contact", line)]
    feeders = [_feeder(parts, panel, number) for number in range(1, len(panel.site.feeder) + 1)]
    return Branch("Village", supply.legs, items, "V", feeders, feeders)


def arrester_branch(parts: PartsList, supply: Supply) -> Branch:
    size = (stock(supply.highest_v, _ARRESTERS_V, "arrester"), "V")
    rating = " AC continuous, type 2, with its own fuse or disconnector"
    reason = "Overhead lines bring lightning to the panel. It stays off at the generator's highest voltage."
    part = parts.add("F3", "arrester", "busbar", "Surge arrester", size, rating, reason, len(supply.legs))
    return Branch("Lightning", supply.legs, [item("arrester", part)])
