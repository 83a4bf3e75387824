"""The ballast (dump load): heaters, fuses, the choppers' filter, and the panel's fan."""

from collections.abc import Callable
from math import ceil

from firmware_py.board.layout import PWM_HZ
from hil.setup.panel.breakers import FUSE, FUSE_MARGIN, Breaker
from hil.setup.panel.description import PanelDescription
from hil.setup.tank import pressure_ratio
from hydroelc.panel.ballast_switches import AIR_C, BankSwitch, Switch
from hydroelc.panel.circuits import Branch, Item, item
from hydroelc.panel.parts import PartsList
from hydroelc.panel.units import figure

_RIPPLE = 0.1  # of the peak voltage, from peak to peak, that a chopper's filter capacitor leaves
_ROOM_C = 35.0
_AIR_J_M3_K = 1150.0  # at sea level and 35 degrees C
_WALLS_W = 100.0  # what a closed steel box of 2 m2 loses, 10 K above the room
_FILTER_MARGIN = 1.5  # for a dusty filter


def _bank(
    parts: PartsList, panel: PanelDescription, number: int, switch: Switch, sensor: list[Item]
) -> Branch:
    supply, bank = panel.supply, panel.site.ballast.bank_list[number - 1]
    legs, chosen = len(supply.legs), panel.breakers[f"F1{number}"]
    reason = f"{FUSE_MARGIN:g} times the {figure(chosen.needed_a)} A that the generator can drive through it."
    more = f", total I²t under {switch.let_through}" if switch.let_through else ""
    fuse = parts.add_fuse(chosen, supply, f"Fuse, bank {number}", reason, legs, more)
    parts.add_cable(f"W1{number}", chosen.role, f"Cable, bank {number}", legs, chosen.amps, fuse.reference)

    watts = 1000 * bank.rating_kw / legs
    ohms = supply.leg_v**2 / watts
    named = f"bank {number}" + f": {bank.name}" * (bank.name != f"bank {number}")
    if bank.useful:
        protection = "its own thermostat, and a cut-out against running dry"
    else:  # one that opened would take the ballast off a running turbine
        protection = "no thermostat, and no cut-out that can open before B2 and B7 have shut the water"
    rating = f"{figure(ohms)} Ω at {figure(supply.leg_v)} V, earthed, with {protection}"
    reason = f"The bank's {figure(bank.rating_kw)} kW{', from each line to the neutral' * (legs > 1)}."
    label = f"{legs} x " * (legs > 1) + f"{figure(watts / 1000)} kW\n{figure(ohms)} Ω"
    size = (float(figure(watts / 1000)), "kW")
    heater = parts.add(
        f"E1{number}", "heater", chosen.role, f"Heater, {named}", size, rating, reason, legs, label
    )
    items = [item("fuse", fuse), *sensor, switch.item, item("heater", heater)]
    return Branch(f"Ballast {named}", supply.legs, items)


def _chopper_filter(parts: PartsList, panel: PanelDescription) -> list[Branch]:
    """A winding's current cannot be chopped. At half duty the ripple is I / (4 f C), for the largest bank."""
    site, supply = panel.site, panel.supply
    if site.ballast.drive != "pwm" or site.generator.type == "induction":
        return []
    legs = len(supply.legs)
    siemens = 1000 * max(bank.rating_kw for bank in site.ballast.bank_list) / legs / supply.leg_v**2
    size = (float(figure(1e6 * siemens / (4 * PWM_HZ * _RIPPLE))), "µF")
    rating = f"{supply.capacitor_v:g} V AC, film, for {figure(siemens * supply.leg_v / 2)} A of ripple"
    reason = f"Keeps the choppers' ripple to {_RIPPLE:.0%} of the peak voltage."
    part = parts.add("C10", "capacitor", "chopper_filter", "Filter capacitor", size, rating, reason, legs)
    parts.warnings.append(
        "The choppers need the filter capacitors C10. They raise an alternator's voltage and can resonate "
        "with it, and the bench does not know their value. Have an engineer check them, or use phase_angle."
    )
    return [Branch("Chopper filter", supply.legs, [item("capacitor", part)])]


def _fan(parts: PartsList, panel: PanelDescription, loss_w: float) -> list[Branch]:
    """Thin air carries less heat."""
    if loss_w <= _WALLS_W:
        return []
    supply = panel.supply
    flow_m3s = loss_w / (_AIR_J_M3_K * pressure_ratio(panel.site) * (AIR_C - _ROOM_C))
    size = (10 * ceil(_FILTER_MARGIN * 3600 * flow_m3s / 10), "m³/h")
    rating = f" through a dust filter, {figure(supply.leg_v)} V AC, with an outlet at the top"
    reason = (
        f"The switches lose {figure(loss_w)} W. This cooling keeps the panel at {AIR_C:g} °C in a room at "
        f"{_ROOM_C:g} °C."
    )
    fan = parts.add("M1", "fan", "cooling", "Cooling fan, panel", size, rating, reason)
    reason = "Feeds M1, and the fans of heat sinks."
    fuse = parts.add_fuse(Breaker("F7", "cooling", 2, FUSE, 0.0), supply, "Fuse, fans", reason)
    return [Branch("Cooling", supply.legs[-1:], [item("fuse", fuse), item("box", fan, f"fan\n{fan.label}")])]


def ballast_branches(
    parts: PartsList, panel: PanelDescription, sensor_of: Callable[[int], list[Item]]
) -> list[Branch]:
    branches, loss_w = _chopper_filter(parts, panel), 0.0
    for number in range(1, len(panel.site.ballast.bank_list) + 1):
        switch = BankSwitch(parts, panel, number).choose()
        branches.append(_bank(parts, panel, number, switch, sensor_of(number)))
        loss_w += switch.loss_w
    return _fan(parts, panel, loss_w) + branches
