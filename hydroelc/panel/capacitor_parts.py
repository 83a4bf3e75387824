"""An induction generator's excitation capacitors, with their fuses, switches and discharge resistors."""

from dataclasses import replace
from math import floor, pi, sqrt

from hil.setup.panel.breakers import CAPACITOR_MARGIN, all_capacitors_amps, capacitors_uf
from hil.setup.panel.description import PanelDescription
from hil.setup.panel.sizes import stock
from hydroelc.panel.ballast_switches import MODULES_A, THYRISTOR_V
from hydroelc.panel.circuits import Branch, Item, item
from hydroelc.panel.parts import Part, PartsList
from hydroelc.panel.power_parts import COIL
from hydroelc.panel.units import figure, prefixed
from plant_model.parts import PLAIN_DISCHARGE_S

_DISCHARGE_S = 12.0  # five of these time constants are a minute
_TOLERANCE = 1.1  # of a capacitor and its resistor together
_BLOCKING_V = (1200, 1600, 1800, 2200, 2600, 3300, 4500)
_BLOCKING_MARGIN = 1.15
_INRUSH_RESONANCE = 20  # times rated frequency: far above the harmonics, and so no filter for them
_LEAST_RESISTOR_W = 5


def _two_digits_down(value: float) -> float:
    scale = 10.0 ** (len(str(int(1000 * value))) - 5)
    return floor(value / scale) * scale


def _quick_resistor(parts: PartsList, panel: PanelDescription, step: int) -> None:
    """It is across the capacitor only while that is off, so it can be small in ohms and in watts."""
    generator, supply = panel.site.generator, panel.supply
    farads = 1e-6 * capacitors_uf(panel.site)[step]
    ohms = _two_digits_down(generator.step_time_constant_s / farads / _TOLERANCE)
    joules = farads * supply.highest_peak_v**2 / 2
    watts = max(farads * supply.leg_v**2 / generator.capacitor_discharge_s, _LEAST_RESISTOR_W)
    rating = (
        f"5%, wire-wound, {figure(watts)} W, for pulses of {figure(joules)} J at {supply.switchgear_v:g} V"
    )
    reason = (
        f"Across C2{step}, through a normally closed auxiliary contact of K2{step}. Empties it to a tenth "
        f"in {generator.capacitor_discharge_s:g} s, on which the controller relies. Test it every year."
    )
    name, role, legs = f"Quick discharge resistor, step {step}", f"capacitor_{step}", len(supply.legs)
    parts.add(f"R2{step}", "resistor", role, name, (ohms, "Ω"), rating, reason, legs, prefixed(ohms, "Ω"))


def _contactor(parts: PartsList, panel: PanelDescription, step: int) -> Item:
    supply = panel.supply
    is_quick = panel.site.generator.capacitor_discharge_s < PLAIN_DISCHARGE_S
    rating = (
        f"AC-6b (for capacitors, with damping resistors), 100,000 operations, {supply.poles_text}, {COIL}"
    )
    if is_quick:
        rating += ", a normally closed auxiliary contact for each pole, which opens before that closes"
    size, reason = (panel.contactors_a[f"K2{step}"], "A"), f"No smaller than its fuse F2{step}."
    name = f"Contactor, capacitor step {step}"
    part = parts.add(f"K2{step}", "contactor", f"capacitor_{step}", name, size, rating, reason)
    if not is_quick:
        return item("contact", part)
    _quick_resistor(parts, panel, step)
    return item("contact", part, f"{part.label}\nwith R2{step}")


def _thyristors(parts: PartsList, panel: PanelDescription, step: int) -> Item:
    supply, fuse = panel.supply, panel.breakers[f"F2{step}"]
    legs, role = len(supply.legs), f"capacitor_{step}"
    volts = stock(_BLOCKING_MARGIN * 2 * supply.highest_peak_v, _BLOCKING_V, "thyristor switch")
    rating = (
        f" rms, {volts:g} V, for capacitors, with a heat sink: on within a cycle, where the voltage across "
        "it is least, control 24 V DC"
    )
    reason = (
        "It blocks the wave's peak and the trapped peak together. Each loses "
        f"{figure(THYRISTOR_V * fuse.needed_a)} W. A random-fire relay would be destroyed."
    )
    size, name = (stock(fuse.amps, MODULES_A, "thyristor switch"), "A"), f"Thyristor switch, step {step}"
    part = parts.add(f"K2{step}", "thyristors", role, name, size, rating, reason, legs)
    resonance_rad_s = 2 * pi * panel.site.generator.frequency_hz * _INRUSH_RESONANCE
    farads = 1e-6 * capacitors_uf(panel.site)[step]
    henries = 1 / (resonance_rad_s**2 * farads)
    inrush_a = 0.2 * sqrt(2) * supply.leg_v * sqrt(farads / henries)
    reason = f"In series with K2{step}. If that closes on a fifth of the peak, {figure(inrush_a)} A flow."
    size, rating = (float(figure(1e3 * henries)), "mH"), f"{fuse.amps:g} A, not saturating at that inrush"
    parts.add(f"LS{step}", "reactor", role, f"Inrush reactor, step {step}", size, rating, reason, legs)
    return item("triac", part, f"{part.label}\nwith LS{step}")


def _capacitor(parts: PartsList, panel: PanelDescription, digit: int, name: str) -> Part:
    microfarads, legs = float(figure(capacitors_uf(panel.site)[digit])), len(panel.supply.legs)
    rating = (
        f"{panel.supply.capacitor_v:g} V AC, 5%, for continuous duty, "
        f"with a discharge resistor of {figure(1e3 * _DISCHARGE_S / microfarads)} kΩ or less"
    )
    reason = "From each line to the neutral." if legs > 1 else "Never use motor-start capacitors."
    if legs == 3:
        reason += f" In delta, fit {figure(microfarads / 3)} µF for 1.73 times the voltage."
    label = f"{legs} x " * (legs > 1) + f"{microfarads:g} µF"
    role, size = panel.breakers[f"F2{digit}"].role, (microfarads, "µF")
    return parts.add(f"C2{digit}", "capacitor", role, f"Capacitor: {name}", size, rating, reason, legs, label)


def _branch(parts: PartsList, panel: PanelDescription, digit: int, name: str) -> Branch:
    supply, chosen = panel.supply, panel.breakers[f"F2{digit}"]
    reason = f"{CAPACITOR_MARGIN:g} times the capacitor's {figure(chosen.needed_a)} A."
    fuse = parts.add_fuse(chosen, supply, f"Fuse, capacitor: {name}", reason, len(supply.legs))
    parts.add_cable(
        f"W2{digit}", chosen.role, f"Cable, capacitor: {name}", len(supply.legs), chosen.amps, fuse.reference
    )
    items = [item("fuse", fuse), item("capacitor", _capacitor(parts, panel, digit, name))]
    if 1 <= digit <= panel.site.generator.capacitor_steps:
        switch = _contactor if panel.site.generator.has_step_contactors else _thyristors
        items.insert(1, switch(parts, panel, digit))
    return Branch(name[0].upper() + name[1:], supply.legs, items)


def _excitation(parts: PartsList, panel: PanelDescription, poles: tuple[str, ...]) -> list[Item]:
    """The cable to the capacitors' busbar, and the contactor that takes them all off."""
    amps = max(panel.breakers["Q1"].amps, round(all_capacitors_amps(panel.site, panel.supply)))
    source = "Q1" if amps == panel.breakers["Q1"].amps else "all the capacitors, with their margin,"
    parts.add_cable("W29", "excitation", "Cable, to the capacitors' busbar", len(poles), amps, source)
    if "K20" not in panel.contactors_a:
        return []
    size, rating = (panel.contactors_a["K20"], "A"), f"{len(poles)} normally closed main contacts, {COIL}"
    reason = (
        "The controller opens it to take the voltage off the machine. Large ones are rare. An ordinary "
        "contactor on the relay's other contact also works, but unloads the turbine if the 24 V is lost."
    )
    contactor = parts.add("K20", "contactor", "excitation", "Contactor, excitation", size, rating, reason)
    return [item("closed contact", contactor)]


def _as_one(steps: list[Branch]) -> list[Branch]:
    if len(steps) < 2:
        return steps
    values = "\n".join(step.items[-1].label for step in steps)
    items = [
        Item("fuse", f"F21 to F2{len(steps)}"),
        Item(steps[0].items[1].symbol, f"K21 to K2{len(steps)}"),
        Item("capacitor", f"C21 to C2{len(steps)}", values),
    ]
    return [Branch(f"{len(steps)} steps", steps[0].poles, items)]


def capacitor_branch(parts: PartsList, panel: PanelDescription) -> list[Branch]:
    generator, poles = panel.site.generator, panel.supply.legs
    if generator.type != "induction":
        return []
    is_c2c = generator.connection == "c2c"
    always = [_branch(parts, panel, 0, "C, fixed" if is_c2c else "fixed")]
    if is_c2c:
        always.append(replace(_branch(parts, panel, 7, "2C, on L3"), poles=("L3",)))
        poles = (*poles, "L3")
    steps = [_branch(parts, panel, n, f"step {n}") for n in range(1, generator.capacitor_steps + 1)]
    if steps and generator.has_step_contactors and not panel.site.stage:
        parts.warnings.append(
            "The capacitor steps open when the board restarts. Under load the set may then overspeed "
            "and trip B1, which needs a person. The panel keeps thyristor steps in."
        )
    if steps:
        rating = "a ring with an LED, which the current lights: it needs no supply"
        reason = "One on a wire of each step. Nothing else shows that a step follows its relay."
        parts.add(
            "P4", "lamp", "capacitor_steps", "Current lamp, capacitor steps", None, rating, reason, len(steps)
        )
    items = _excitation(parts, panel, poles) or [Item("wire", "W29")]
    return [Branch("Excitation capacitors", poles, items, "C", always + steps, always + _as_one(steps))]
