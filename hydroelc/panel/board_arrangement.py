"""The parts and signal wires around a board that is built to the reference circuit."""

from collections.abc import Sequence
from math import pi, sqrt
from typing import TypeVar

from firmware_py.board import layout
from hil.setup.comparator import crossing_lag_s
from hil.setup.hazards import MOST_LASTING_VOLTAGE
from hil.setup.panel.board_rungs import RUNNING_RELAY, bit_terminal, resting_steps
from hil.setup.panel.breakers import relay_banks
from hil.setup.panel.chain import OVER_VOLTAGE_S, watches_voltage
from hil.setup.panel.description import PanelDescription
from hil.setup.panel.signals import BOARD_LIVE, ZERO
from hil.setup.panel.sizes import stock
from hil.setup.sensing_parts import SECONDARY_A, SENSOR_RATIO, SERIES_RESISTORS, CurrentInput, sensing_parts
from hil.setup.wiring import pin_signals, table_of, wiring_for
from hydroelc.panel.circuits import Branch, Item, Wire, item
from hydroelc.panel.parts import PartsList
from hydroelc.panel.supply_parts import LOOP_FUSE, LOOP_FUSE_NOTE
from hydroelc.panel.units import burden_text, figure
from hydroelc.site import Site

_T = TypeVar("_T")
_LAG_SPREAD_US = 70  # that the circuit's own tolerances give
_LOOP_OHM = 150
_BRIDGE_V = 1.6  # two diodes of a bank's bridge
_SENSORS = {"opening": "valve position", "level": "forebay level", "tank": "tank temperature", "head": "head"}
_RELAY_ROLES = {"KAL": "village", RUNNING_RELAY: "resting_steps"}
_SENSOR_REFERENCES = {"opening": "B4", "level": "B5", "tank": "B6", "head": "B10"}


def _groups(each: Sequence[_T], legs: Sequence[str]) -> list[tuple[_T, str, int]]:
    """One row for all legs, or one for each where their calibrations differ."""
    if len(set(each)) == 1:
        return [(each[0], "", len(legs))]
    return [(chosen, f"-{leg}", 1) for chosen, leg in zip(each, legs, strict=True)]


def ring_volt_seconds(chosen: CurrentInput, hertz: float, bridged: bool) -> float:
    """What a ring must give in a half cycle at full scale, without saturating.

    Behind a bridge it drives two diodes, and a burden that the other lines keep near its peak all the time.
    """
    mean_v = chosen.swing_v + _BRIDGE_V if bridged else 2 / pi * chosen.swing_v
    return mean_v / (2 * hertz)


class BoardArrangement:
    """Adds each part to `parts` when it is asked for. Raises `InputError` where `firmware` would."""

    def __init__(self, parts: PartsList, site: Site, panel: PanelDescription) -> None:
        self._parts, self._site, self._panel, self._supply = parts, site, panel, panel.supply
        self._wiring, self._chosen = wiring_for(site), sensing_parts(site)
        self._gpios = {signal: f"GP{gpio}" for gpio, signal in pin_signals(site).items()}
        self._transformers: list[Wire] = []
        fourth_gate = "B" if self._wiring["gate_banks"] == 4 else "A"
        links = f"JP1 and JP3 at {fourth_gate}, JP2 at {'B' if len(site.ballast.bank_list) == 4 else 'A'}"
        lag_us = round(1e6 * crossing_lag_s(site.generator.frequency_hz))
        if abs(self._wiring["crossing_lag_us"] - lag_us) > _LAG_SPREAD_US:
            parts.warnings.append(f"The reference circuit needs board.crossing_lag_us = {lag_us}.")
        rating = f"the reference circuit, with {links}"
        reason = "board_parts.csv lists its parts. The rows here that start with A1 set its calibration."
        parts.add("A1", "board", "controller", "Controller board", None, rating, reason)

    def _current(
        self, reference: str, role: str, what: str, inputs: Sequence[CurrentInput], burden: str
    ) -> list[Item]:
        parts, labels = self._parts, []
        bridged, hertz = role.startswith("bank"), self._site.generator.frequency_hz
        for chosen, leg, count in _groups(inputs, self._supply.legs):
            turns = "turns" if chosen.turns > 1 else "turn"
            label, ring = f"{SENSOR_RATIO}:1\n{chosen.turns} {turns}", f"{reference}{leg}"
            through_a, wire = chosen.line_peak_a, "the cable"
            if chosen.primary_a:
                limit = stock(chosen.line_peak_a / sqrt(2) / chosen.primary_a, (5, 10, 20))
                rating = f" to {SECONDARY_A} A, class 1 and 5P{limit:g}, 2.5 VA or more, with a shorting link"
                reason = "P1 faces the generator. Never open its secondary while current flows."
                name, size = f"Current transformer, {what}", (chosen.primary_a, "A")
                parts.add(ring, "current_transformer", role, name, size, rating, reason, count)
                through_a, wire = through_a * SECONDARY_A / chosen.primary_a, f"the secondary of {ring}"
                label, ring = f"{chosen.primary_a:g}/{SECONDARY_A} A", f"{reference}.S{leg}"
            volt_seconds = ring_volt_seconds(chosen, hertz, bridged)
            rating = (
                f" of {wire} through a {SENSOR_RATIO}:1 ring, linear to {figure(through_a * chosen.turns)} "
                f"ampere-turns peak with {figure(1000 * volt_seconds)} mV·s at its terminals (a sine of "
                f"{figure(volt_seconds * pi * hertz / sqrt(2))} V rms), insulated for mains, with an "
                "SMAJ10CA clamp across its leads"
            )
            name, size = f"Small current transformer, {what}", (chosen.turns, turns)
            reason = "The clamp makes a loose wire harmless."
            parts.add(ring, "current_transformer", role, name, size, rating, reason, count)
            reason = f"{chosen.peak:.5g} A peak then move the input by {chosen.swing_v:g} V."
            size, rating = (chosen.burden.ohms, "Ω"), f"made of {burden_text(chosen.burden)}, 1%, 1 W"
            quantity = 1 if bridged else count
            parts.add(
                f"A1-{burden}{leg}", "resistor", role, f"Burden, {what}", size, rating, reason, quantity
            )
            labels.append(label)
        return [Item("transformer", reference, labels[0] if len(set(labels)) == 1 else "parts.csv")]

    def _metered(self, letter: str, what: str, inputs: Sequence[CurrentInput]) -> list[Item]:
        items = self._current(f"T{letter}", f"{what}_current", what, inputs, f"R15{letter}")
        start = "A1 " + ", ".join(f"I{letter}{leg[1]}" for leg in self._supply.legs)
        note = f"{what.capitalize()} current: one for each line."
        self._transformers.append(Wire(start, _ring(f"T{letter}", inputs[0]), "A1 MID", note))
        return items

    def generator_sensor(self) -> list[Item]:
        return self._metered("G", "generator", self._chosen.generator)

    def consumer_sensor(self) -> list[Item]:
        return self._metered("C", "village", self._chosen.consumer)

    def bank_sensor(self, number: int) -> list[Item]:
        inputs, what = [self._chosen.bank[number - 1]] * len(self._supply.legs), f"bank {number}"
        items = self._current(f"T1{number}", f"bank_{number}_current", what, inputs, f"R16B{number}")
        ring, note = _ring(f"T1{number}", inputs[0]), "One for each line, each to its own bridge."
        self._transformers.append(Wire(f"A1 {what} AC1", ring, f"A1 {what} AC2", note))
        return items

    def voltage_sensing(self) -> Branch:
        parts, legs, role = self._parts, self._supply.legs, "voltage_sensing"
        name, reason = "Fuse switch, voltage sensing", "Opening it tests a trip."
        fuse = parts.add_fuse(self._panel.breakers["F1"], self._supply, name, reason, len(legs))
        for chosen, leg, count in _groups(self._chosen.voltage, legs):
            reason = f"{SERIES_RESISTORS} in series for each line: about 1 mA at rated voltage."
            size, rating = (chosen.series_ohm / 1000, "kΩ"), "1%, 1 W, 350 V, metal film"
            name = "Series resistor, voltage"
            parts.add(f"A1-R10{leg}", "resistor", role, name, size, rating, reason, SERIES_RESISTORS * count)
            name, rating = "Voltage transformer", " to 2 mA, ZMPT101B, the bare transformer and not a module"
            reason = "Isolates the board."
            parts.add(f"A1-T1{leg}", "voltage_transformer", role, name, (2, "mA"), rating, reason, count)
            reason = f"{chosen.peak:.5g} V peak then move the input by {layout.REFERENCE_V / 2:g} V."
            size, rating = (chosen.burden.ohms, "Ω"), f"made of {burden_text(chosen.burden)}, 1%"
            parts.add(f"A1-R11{leg}", "resistor", role, "Burden, voltage", size, rating, reason, count)
        end = Item("box", "A1", "controller\nboard")
        if watches_voltage(self._site):
            self._over_voltage_relay()
            end = Item("box", "A1, B3", "board and\nover-voltage relay")
        return Branch("Voltage sensing", legs, [item("fuse", fuse), end])

    def _over_voltage_relay(self) -> None:
        size = (round(MOST_LASTING_VOLTAGE * self._supply.leg_v), "V")
        rating = f" to neutral, supply 24 V DC, opens after {OVER_VOLTAGE_S:g} s, with a lamp that stays on"
        reason = "With no AVR, a board that reads too low raises the voltage. This relay then drops K0."
        self._parts.add("B3", "trip_relay", "over_voltage", "Over-voltage relay", size, rating, reason)

    def _relays(self) -> None:
        rating = (
            "coil 24 V DC under 40 mA, one changeover contact of 6 A at 250 V, reinforced insulation, LED"
        )
        solid_state = (
            "solid-state, input 24 V DC under 40 mA, output 24 V DC at 0.1 A, on and off within 1 ms, LED"
        )
        for rung in self._panel.rungs:
            if rung.load and rung.load.reference.startswith("KA"):
                role = _RELAY_ROLES.get(rung.load.reference) or rung.load.signal.replace("bank_off", "bank")
                is_quick = role.startswith("capacitor_") and not self._site.generator.has_step_contactors
                self._parts.add(
                    rung.load.reference,
                    "relay",
                    role,
                    "Interposing relay",
                    None,
                    solid_state if is_quick else rating,
                    rung.note,
                )

    def _set_points(self) -> list[Wire]:
        turbine, wires = self._site.turbine, []
        if turbine.actuator == "modulating":
            note = f"From {self._gpios['valve']}: 0 V is shut, 10 V is design flow."
            wires.append(Wire("A1 OUT_VALVE", [Item("box", "Y1", "set point")], ZERO, note))
        if turbine.deflector_time_s is not None:
            note = f"From {self._gpios['deflector']}: at 10 V the whole jet is on the wheel."
            wires.append(Wire("A1 OUT_DEFLECTOR", [Item("box", "Y2", "set point")], ZERO, note))
        return wires

    def _gates(self) -> list[Wire]:
        site, wires = self._site, []
        for place, bank in enumerate(range(relay_banks(site) + 1, len(site.ballast.bank_list) + 1), 1):
            pins = ", ".join(self._gpios[f"gate of bank {bank}, {leg}"] for leg in self._supply.legs)
            note = f"Bank {bank}, from {pins}. One twisted pair for each line."
            start = f"A1 LED{place}_{'/'.join(self._supply.legs)}"
            label = "input" if self._parts[f"V1{bank}"].kind == "solid_state_relay" else "coupler"
            wires.append(Wire(start, [Item("box", f"V1{bank}", label)], "A1 GND", note))
        return wires

    def _loops(self) -> list[Wire]:
        calibration, wires = table_of(self._site).calibration, []
        ends = {
            "opening": "shut to design flow",
            "level": "the forebay's bottom to its crest",
            "tank": "{:g} to {:g} °C".format(*calibration.tank_c),
            "head": f"0 to {calibration.head_m or 2 * self._site.waterway.gross_head_m:g} m",
        }
        for name, what in _SENSORS.items():
            if name in self._wiring["sensors"]:
                low, high = (figure(1000 * volts / _LOOP_OHM) for volts in getattr(calibration, f"{name}_v"))
                span, reference = f"{low} to {high} mA for {ends[name]}", _SENSOR_REFERENCES[name]
                rating = f"two wires, {span}, {LOOP_FUSE}"
                reason = "Leave it out of board.sensors if it is not fitted."
                self._parts.add(reference, "transmitter", name, f"Transmitter, {what}", None, rating, reason)
                note = f"{span}. {LOOP_FUSE_NOTE}"
                wires.append(
                    Wire(BOARD_LIVE, [Item("box", reference, name)], f"A1 LOOP_{name.upper()}", note)
                )
        return wires

    def _board(self) -> list[Wire]:
        parts, link, wired = self._parts, self._site.link, table_of(self._site).panel
        note = "Shows the state, and the cause of a trip."
        parts.add("P1", "lamp", "lamp", "Lamp", (24, "V"), "LED, 20 mA", note)
        wires = [Wire(BOARD_LIVE, [Item("lamp", "P1")], bit_terminal(layout.LAMP_BIT), note)]
        if pin := self._gpios.get("button"):
            use = "Start, stop and reset of the controller."
            parts.add("S1", "button", "controller_button", "Push button", None, "one open contact", use)
            wires.append(
                Wire("A1 R3", [Item("button", "S1")], "A1 GND", f"{use} The net BUTTON goes to {pin}.")
            )
        else:
            parts.warnings.append("No pin is free for the button, so a reset needs a Pi or a laptop.")
        if wired.chain_pin is None:
            parts.warnings.append("No pin is free for the safety chain, so the board cannot name its trips.")
        if wired.battery_input is None:
            parts.warnings.append(
                "No input is free for the battery, so the board gives no alarm for it. Fit a voltmeter, or "
                "leave a sensor out of board.sensors."
            )
        note = f"Optional. Modbus unit {link.unit}, {link.baud} baud."
        return [*wires, Wire("A1 RS485_A", [Item("box", "Pi", "RS-485")], "A1 RS485_B", note)]

    def signals(self) -> dict[str, list[Wire]]:
        self._relays()
        reason, count = (
            "From the coil of KAL to each feeder's output, with the cathode there.",
            len(self._site.feeder),
        )
        self._parts.add("D9", "diode", "village", "Diode", None, "1N4007", reason, count)
        if steps := resting_steps(self._site):
            reason = "From KA15 to the control input of each step that it fires, with the cathode there."
            self._parts.add("D8", "diode", "resting_steps", "Diode", None, "1N4007", reason, len(steps))
        return {
            "Water": self._set_points(),
            "Board": self._board(),
            "Gates": self._gates(),
            "Current transformers": self._transformers,
            "Sensors": self._loops(),
        }


def _ring(reference: str, chosen: CurrentInput) -> list[Item]:
    """Only the small transformer is wired to the board: a 5 A secondary would burn the burden."""
    if chosen.primary_a:
        label = f"{SENSOR_RATIO}:1 ring on\nthe secondary of {reference}"
        return [Item("transformer", f"{reference}.S", label)]
    return [Item("transformer", reference, f"{SENSOR_RATIO}:1 ring")]
