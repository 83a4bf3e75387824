"""What keeps the plant safe without the controller: the parts of the safety chain, and the valves."""

from math import ceil

from hil.setup.panel.chain import chain_contacts
from hil.setup.panel.description import PanelDescription
from hil.setup.panel.signals import LIVE, ZERO
from hil.setup.tank import altitude_is_stated, altitude_m, boiling_c
from hydroelc.panel.circuits import Item, Wire, item
from hydroelc.panel.parts import PartsList
from hydroelc.panel.units import figure
from hydroelc.site import Site

_LEAST_PULSES_HZ = 20.0  # the relay then sees a change of speed within a tenth of a second


def _overspeed_relay(parts: PartsList, panel: PanelDescription) -> None:
    site, setting = panel.site, panel.overspeed.setting
    if panel.overspeed.wanted > setting:
        parts.warnings.append(
            f"The overspeed trip must be set as low as {setting:.0%} of rated speed to protect the machine, "
            "so it may act on a large loss of load. The check command says what would help."
        )
    targets = ceil(60 * _LEAST_PULSES_HZ / site.turbine.speed_rpm)
    rating = (
        f"with a proximity sensor and {targets} or more targets on the turbine's shaft, 24 V DC, "
        "a contact that is closed while healthy and opens if the sensor's wire breaks, "
        "and a lamp that stays on after a trip"
    )
    reason = (
        f"{setting:.0%} of rated speed. It uses no software, and also sees a broken belt. "
        f"Unloaded, the turbine can reach {figure(site.runaway_ratio * site.turbine.speed_rpm)} rpm."
    )
    size = (float(figure(setting * site.turbine.speed_rpm)), "rpm")
    parts.add("B1", "trip_relay", "overspeed", "Independent overspeed trip", size, rating, reason)


def _tank(parts: PartsList, panel: PanelDescription) -> None:
    site = panel.site
    boils = f"Water boils at {boiling_c(site):.0f} °C at works.altitude_m = {altitude_m(site):g}."
    reason = f"It shuts the water. One that switched the heaters off would let the turbine run away. {boils}"
    size = (panel.thermostat_c, "°C")
    parts.add("B2", "thermostat", "tank", "Tank thermostat", size, "opens when hot, within 2 K", reason)
    if not altitude_is_stated(site):
        parts.warnings.append(
            "State works.altitude_m. The thermostat B2 is listed for sea level, and higher up the tank may "
            "boil before it opens."
        )
    if panel.thermostat_c >= boiling_c(site):
        parts.warnings.append(
            f"protection.ballast_hot puts the thermostat B2 at {panel.thermostat_c:g} °C. {boils} "
            "Lower that limit, unless the ballast heats air or oil."
        )
    rating = "for boiling water, opens when the water is low"
    reason = "Set it 50 mm above the highest heater. A thermostat in the air sees a dry tank too late."
    parts.add("B7", "float_switch", "tank", "Tank float switch", None, rating, reason)


def _water(parts: PartsList, panel: PanelDescription) -> None:
    turbine, valve = panel.site.turbine, panel.valve
    gate = "valve" if panel.site.has_penstock else "inlet gate"
    surge = f" In under {valve.least_s:g} s, water hammer could damage the pipe." if valve.least_s else ""
    size, rating = (valve.closing_s, "s"), " to close, by spring or weight, when its 24 V supply is cut"
    if valve.opened_by_hand:
        reason = f"The safety chain or the controller closes it, and a person opens it again.{surge}"
        parts.add("Y1", "trip_valve", "valve", f"Trip {gate}", size, rating, reason, label=f"trip {gate}")
        parts.warnings.append(
            f"This site has only a hand valve. Fit the trip {gate} Y1, unless the makers confirm that "
            "turbine and generator can run away for hours."
        )
    else:
        if turbine.closing_time_s < valve.least_s:
            parts.warnings.append(
                f"turbine.closing_time_s is too short for the pipe, so Y1 is listed with {valve.least_s:g} s."
            )
        label = f"{'modulating' if turbine.actuator == 'modulating' else 'shut-off'} {gate}"
        reason = f"From the site file.{surge}"
        parts.add("Y1", "actuator", "valve", f"Actuator of the {label}", size, rating, reason, label=label)
    if turbine.deflector_time_s is not None:
        rating = " to take the jet off the wheel, by spring or weight, when its 24 V supply is cut"
        name, size = "Actuator of the deflector", (turbine.deflector_time_s, "s")
        parts.add("Y2", "actuator", "deflector", name, size, rating, "From the site file.", label="deflector")


def safety_chain(parts: PartsList, panel: PanelDescription) -> None:
    _overspeed_relay(parts, panel)
    _tank(parts, panel)
    rating = "red mushroom head, latching, one closed contact with direct opening action"
    reason = "The ballast and busbar stay live until the machine stops. Releasing it starts nothing."
    parts.add("S0", "button", "emergency_stop", "Emergency stop", None, rating, reason)
    rating = "blue, two open contacts"
    reason = "Press it after a trip of the chain or a loss of the 24 V. The plant can then start by itself."
    parts.add("S2", "button", "chain_reset", "Reset button of the safety chain", None, rating, reason)
    rating = "coil 24 V DC, two open contacts of 10 A, force-guided"
    reason = "Feeders and water have power only while it holds. One contact seals it in."
    parts.add("K0", "relay", "chain", "Safety relay", None, rating, reason)
    inputs = (len(chain_contacts(panel.site)), "inputs")
    rating = " of 24 V DC, each with an LED, and a first-out memory that a second contact of S2 clears"
    reason = (
        "One input after F6, and one after each contact of the chain. It keeps the contact that opened "
        "first, so it also finds a loose one. It is fed from +24V, and switches nothing."
    )
    parts.add("X4", "lamp", "chain", "First-out indicator", inputs, rating, reason)
    _water(parts, panel)


def indicator_wires(parts: PartsList) -> list[Wire]:
    """They switch nothing, so they are not in the ladder that the bench runs."""
    first_out = item("box", parts["X4"], "supply")
    return [
        Wire(LIVE, [first_out], ZERO, "It is fed before F6, so it also shows that fuse."),
        Wire(
            LIVE, [Item("button", "S2", "second contact")], "X4, P3 reset", "Read them before you press it."
        ),
        Wire(LIVE, [item("box", parts["P3"], "supply")], ZERO, "Each leakage indicator."),
    ]


def field_breaker(parts: PartsList, site: Site) -> list[Wire]:
    if not site.generator.field_breaker:
        return []
    rating = "one normally closed contact in the AVR's supply or the field, as the maker shows; coil 24 V DC"
    reason = "The controller opens it to take the voltage off the machine. A field needs a discharge path."
    breaker = parts.add("K20", "contactor", "excitation", "Field breaker", None, rating, reason)
    note = "May be at mains voltage. The generator's maker says where to break it."
    return [Wire("G1 field supply", [item("closed contact", breaker, "field breaker")], "G1 field", note)]
