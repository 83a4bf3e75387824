"""The parts and signal wires around a Pi that regulates through bought Modbus devices."""

from firmware_py.core.protection import DANGEROUS_VOLTAGE
from firmware_py.host.stage.water_sensors import BATTERY_SPAN_V
from hil.setup.panel.description import PanelDescription
from hil.setup.panel.device_rungs import device_references, second_contact_hold_s
from hil.setup.panel.signals import LIVE, ZERO
from hil.setup.sensing_parts import SECONDARY_A, primary_for
from hil.setup.settings import protection_of
from hil.setup.stage_plan import stage_plan
from hydroelc.panel.circuits import Branch, Item, Wire, item
from hydroelc.panel.parts import Kind, PartsList
from hydroelc.panel.supply_parts import LOOP_FUSE, LOOP_FUSE_NOTE
from hydroelc.panel.units import figure
from hydroelc.site import Site

_SENSORS = {
    "opening": ("B4", "valve position", "shut to design flow"),
    "level": ("B5", "forebay level", "the forebay's bottom to its crest"),
    "tank": ("B6", "tank temperature", "0 to 100 °C"),
    "battery": ("B11", "battery voltage", f"0 to {BATTERY_SPAN_V:g} V"),
}
_UNITS = {"ma": "mA", "v": "V", "c": "°C"}
_ORDERING = {  # by shipped profile
    "em530": (
        " Buy the variant X or PFC, such as EM530DINAV53XS1X, and set its measuring mode (register 0x1103) "
        "to bidirectional. Otherwise its power has no sign."
    ),
}
_UNWIRED = {
    "chain": "No input is free for the safety chain, so the Pi cannot name its trips. Add an input module.",
    "battery": "No input is free for the battery, so the Pi gives no alarm for it. Add an input module.",
    "trip": "No relay is free for stage.trip, so the Pi cannot trip the water. Add a relay module.",
}


class DevicesArrangement:
    """Adds each part to `parts` when it is asked for. Raises `InputError` where `run` would."""

    def __init__(self, parts: PartsList, site: Site, panel: PanelDescription) -> None:
        assert site.stage
        self._parts, self._site, self._stage = parts, site, site.stage
        self._panel, self._supply = panel, panel.supply
        self._plan = plan = stage_plan(site)
        self._signals = {**plan.outputs, **plan.sensors, "dead_man": plan.dead_man}
        self._references = device_references(plan)
        rating = (
            "with a 24 V to 5 V converter of 3 A, and an isolated RS-485 adapter or a Modbus TCP "
            "gateway for each bus"
        )
        reason = "It regulates and protects: see docs/install/devices.md."
        parts.add("A1", "computer", "controller", "Raspberry Pi", None, rating, reason)
        for name in plan.nodes:
            self._device(name)
        parts.warnings += [text for key, text in _UNWIRED.items() if key not in self._signals]

    def _device(self, name: str) -> None:
        """A module's role lists the signals that it carries."""
        node, stage = self._plan.nodes[name], self._stage
        line = self._plan.buses[node.bus].line
        meter = {stage.generator: "generator_meter", stage.consumers: "village_meter"}.get(name)
        kind: Kind = "meter" if meter else "module"
        role = meter or " ".join(key for key, signal in self._signals.items() if signal.node == name)
        rating = f"profile {stage.device[name].profile}, unit {node.unit}, on the bus {node.bus}"
        reason = f"Set it to {line.baud} baud, parity {line.parity}, stop bits {line.stop_bits}."
        reason += _ORDERING.get(stage.device[name].profile, "")
        self._parts.add(self._references[name], kind, role, f"Modbus device: {name}", None, rating, reason)

    def _terminal(self, key: str) -> str:
        signal = self._signals[key]
        return f"{self._references[signal.node]} {signal.value}"

    def _span(self, key: str) -> tuple[str, str]:
        signal = self._signals[key]
        unit = _UNITS.get(signal.value.rpartition("_")[2], "")
        return f"{figure(signal.low)} {unit}".strip(), f"{figure(signal.high)} {unit}".strip()

    def _metered(self, reference: str, what: str, name: str) -> list[Item]:
        meter, ratio = self._references[name], self._plan.nodes[name].ratio
        primary_a, setting = ratio * SECONDARY_A, "1, because the site file has the ratio"
        if ratio == 1:
            primary_a = primary_for(self._supply.rated_a)
            setting = figure(primary_a / SECONDARY_A)
        if primary_a < self._supply.rated_a:
            self._parts.warnings.append(
                f"stage.device.{name}.ratio means a transformer of {primary_a:g}/{SECONDARY_A} A, which is "
                f"too small for the generator's {figure(self._supply.rated_a)} A."
            )
        size, rating = (primary_a, "A"), f" to {SECONDARY_A} A, class 1, 2.5 VA or more, with a shorting link"
        reason = (
            f"Set the ratio in {meter} to {setting}. P1 faces the generator. Never open its secondary while "
            "current flows. A meter for direct connection needs none."
        )
        role, name, count = f"{what}_current", f"Current transformer, {what}", len(self._supply.legs)
        part = self._parts.add(reference, "current_transformer", role, name, size, rating, reason, count)
        return [item("transformer", part, f"{primary_a:g}/{SECONDARY_A} A\nto {meter}")]

    def generator_sensor(self) -> list[Item]:
        return self._metered("TG", "generator", self._stage.generator)

    def consumer_sensor(self) -> list[Item]:
        return self._metered("TC", "village", self._stage.consumers)

    def bank_sensor(self, number: int) -> list[Item]:
        return []

    def _monitoring_relay(self) -> None:
        limits, leg_v = protection_of(self._site), self._supply.leg_v
        hertz = limits["over_frequency"][0] * self._site.generator.frequency_hz
        seconds = self._stage.monitoring_relay_s
        rating = (
            f" to neutral, {figure(hertz)} Hz, and below {figure(limits['voltage_collapse'][0] * leg_v)} V: "
            f"opens within {seconds or 0.1:g} s, and closes again by itself"
        )
        if self._stage.excitation:
            rating += (
                f". A second contact closes above {figure(DANGEROUS_VOLTAGE * leg_v)} V, "
                f"and opens {second_contact_hold_s(self._site):g} s after the voltage has fallen"
            )
        reason = "The meters are too slow to protect appliances. This relay opens the feeders without the Pi."
        name, size = "Voltage and frequency monitoring relay", (round(limits["over_voltage"][0] * leg_v), "V")
        self._parts.add("B3", "trip_relay", "monitoring", name, size, rating, reason)
        if seconds is None:
            self._parts.warnings.append(
                "Fit the relay B3, and give its operating time as stage.monitoring_relay_s."
            )

    def voltage_sensing(self) -> Branch:
        legs = self._supply.legs
        name, reason = "Fuse switch, voltage sensing", "Opening it tests a trip."
        fuse = self._parts.add_fuse(self._panel.breakers["F1"], self._supply, name, reason, len(legs))
        self._monitoring_relay()
        meters = [self._references[name] for name in (self._stage.generator, self._stage.consumers)]
        end = Item("box", ", ".join([*meters, "B3"]), "meters and\nmonitoring relay")
        return Branch("Voltage sensing", legs, [item("fuse", fuse), end])

    def _ballast(self) -> list[Wire]:
        wires, count = [], len(self._stage.ballast)
        low, high = self._span("ballast_1")
        rating = f"coil 24 V DC, three open contacts of 6 A, and {count} changeover contacts for signals"
        reason = "Follows the dead-man relay. When it drops, the feeders open and the ballast goes fully on."
        self._parts.add("K1", "relay", "dead_man", "Dead-man follower relay", None, rating, reason)
        rating = f"gives {high}, supply 24 V DC"
        reason = (
            "One for each bank, from N1.1 upward. It gives full ballast when K1 drops, whatever the Pi last "
            "asked for. AUX feeds it, not the battery."
        )
        self._parts.add("N1", "signal_source", "dead_man", "Fixed signal source", None, rating, reason, count)
        for number in range(1, count + 1):
            regulator, note = f"V1{number} input", f"Bank {number}: {low} is off, {high} is full."
            wires.append(Wire(self._terminal(f"ballast_{number}"), [Item("contact", "K1")], regulator, note))
            note = "Full ballast when K1 drops. Join the signal's minus to 0V."
            wires.append(Wire(f"N1.{number} {high}", [Item("closed contact", "K1")], regulator, note))
        return wires

    def _set_points(self) -> list[Wire]:
        wires = []
        for key, reference, ends in (
            ("valve", "Y1", "{} is shut, {} is design flow."),
            ("deflector", "Y2", "{} is no jet, {} is the whole jet."),
        ):
            if key in self._signals and not self._plan.is_relay(self._signals[key]):
                note = ends.format(*self._span(key))
                wires.append(Wire(self._terminal(key), [Item("box", reference, "set point")], ZERO, note))
        return wires

    def _loops(self) -> list[Wire]:
        wires = []
        for key, (reference, what, ends) in _SENSORS.items():
            if key in self._signals:
                span = "{} to {} for ".format(*self._span(key)) + ends
                name = f"Transmitter, {what}"
                note = f"{span}. {LOOP_FUSE_NOTE}"
                rating = f"{span}, {LOOP_FUSE}"
                self._parts.add(reference, "transmitter", key, name, None, rating, f"It is stage.{key}.")
                wires.append(Wire(LIVE, [Item("box", reference, key)], self._terminal(key), note))
        if "chain" in self._signals:
            is_digital = self._plan.is_relay(self._signals["chain"])
            high = "a closed contact" if is_digital else self._span("chain")[1]
            rating, reason = (
                f"gives {high}, supply 24 V DC",
                "It is stage.chain. It has power while K0 holds.",
            )
            self._parts.add(
                "N2", "signal_source", "chain", "Fixed signal source, chain", None, rating, reason
            )
            wires.append(
                Wire(ZERO, [Item("box", "N2", "output")], self._terminal("chain"), f"It gives {high}.")
            )
        return wires

    def _modbus(self) -> list[Wire]:
        wires = []
        for name, node in self._plan.nodes.items():
            note = f"{name}: unit {node.unit}, {self._plan.buses[node.bus].line.baud} baud."
            device = Item("box", self._references[name], "RS-485")
            wires.append(Wire(f"A1 {node.bus} A", [device], f"A1 {node.bus} B", note))
        reason = "One at each end of a bus. Run one twisted pair and a ground from device to device."
        count = 2 * len(self._plan.buses)
        self._parts.add("R1", "resistor", "bus", "Bus terminator", (120, "Ω"), "0.25 W", reason, count)
        return wires

    def signals(self) -> dict[str, list[Wire]]:
        return {
            "Water": self._set_points(),
            "Ballast signals": self._ballast(),
            "Modbus": self._modbus(),
            "Sensors": self._loops(),
        }
