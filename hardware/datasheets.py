"""Every value that the simulations take from a part's maker.

`source` is a key of docs/reference/sources.md.
A value without one was not found in a data sheet that could be opened.
It is a cautious assumption, and the manual marks it as unchecked.
"""

from typing import NamedTuple


class Limit(NamedTuple):
    """The range of one value, in base units."""

    what: str
    low: float
    high: float
    unit: str
    source: str | None = None


LIMITS = {
    "air": Limit("Air in the panel (a design choice)", -10, 70, "°C", "-"),
    "battery": Limit("Battery and AUX (a design choice)", 21, 29, "V", "-"),
    "five volts": Limit("TSR 1-2450 and TSR 2-2450: output (twice the stated 2%)", 4.8, 5.2, "V", "tsr"),
    "three volts": Limit("Pico: 3V3 output", 3.2, 3.4, "V"),
    "pull down": Limit("RP2040: a pin's own pull-down", 50e3, 80e3, "Ω", "rp2040"),
    "pin high": Limit("RP2040: a high output at 4 mA", 2.62, 3.3, "V", "rp2040"),
    "pin low": Limit("RP2040: a low output at 4 mA", 0, 0.5, "V", "rp2040"),
    "pin leakage": Limit("RP2350 A2: leakage of a pin that is not driven", 0, 120e-6, "A", "rp2350-e9"),
    "gain": Limit("BC337-25: current gain (160 or more is stated at 100 mA)", 100, 400, "", "bc337"),
    "opto-triac volts": Limit("IL4208: LED at 10 mA (the least is assumed)", 1.0, 1.35, "V", "il4208"),
    "opto-triac trigger": Limit("IL4208: trigger current, typical and most", 1e-3, 2e-3, "A", "il4208"),
    "substitute volts": Limit("MOC3052M: LED at 10 mA, typical and most", 1.18, 1.5, "V", "moc3052"),
    "substitute trigger": Limit("MOC3052M: advised and most LED current", 15e-3, 60e-3, "A", "moc3052"),
    "gate driver volts": Limit("ACPL-3130: LED at 10 mA", 1.2, 1.8, "V", "acpl3130"),
    "gate driver current": Limit("ACPL-3130: advised LED current", 7e-3, 16e-3, "A", "acpl3130"),
    "relay input": Limit("Solid-state relay: input current (as `parts.csv` asks)", 2e-3, 15e-3, "A", "-"),
    "led drift": Limit("LEDs: fall of voltage for each °C", 1.8e-3, 1.8e-3, "V"),
    "buffer threshold": Limit("74AHCT125: input threshold (as for a 74HCT125)", 0.8, 2.0, "V"),
    "buffer output": Limit("74AHCT125: output resistance", 10, 90, "Ω"),
    "register threshold": Limit(
        "TPIC6B595: input threshold, as a share of VCC (as for a TPIC6259)", 0.15, 0.85, ""
    ),
    "register on": Limit("TPIC6B595: typical on-resistance", 5, 5, "Ω", "tpic6b595"),
    "register leakage": Limit("TPIC6B595: leakage of an output", 0, 8e-6, "A"),
    "supervisor trip": Limit("MCP102-300: trip point", 2.857, 3.003, "V", "mcp102"),
    "supervisor drop": Limit("MCP102-300: a high output, below VDD", 0, 0.6, "V", "mcp102"),
    "amplifier offset": Limit("MCP6V74: offset", -8e-6, 8e-6, "V", "mcp6v74"),
    "set point offset": Limit("LM358: offset, with its bias current", -25e-3, 25e-3, "V"),
    "comparator offset": Limit("MCP6544: offset", -7e-3, 7e-3, "V"),
    "comparator hysteresis": Limit(
        "MCP6544: own hysteresis (3.3 mV typical is checked)", 1.5e-3, 6.5e-3, "V"
    ),
    "comparator delay": Limit("MCP6544: delay (4 µs typical is checked)", 4e-6, 12e-6, "s"),
    "transformer lead": Limit("ZMPT101B: phase error", 0, 1 / 3, "degrees", "zmpt101b"),
    "transformer winding": Limit("ZMPT101B: resistance of a winding", 90, 130, "Ω"),
    "switch on": Limit("74HC4067: on-resistance at 3.3 V (80 Ω typical at 4.5 V is checked)", 60, 500, "Ω"),
    "switch load": Limit("74HC4067: common pin, with the track and the converter", 50e-12, 90e-12, "F"),
    "switch delay": Limit("74HC4067: from address to output", 30e-9, 500e-9, "s"),
}
