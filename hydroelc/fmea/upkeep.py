"""The parts that the bench cannot fail, and the test by which a person finds a failure that shows nothing."""

from hydroelc.panel.parts import Part

# Each table is looked up by kind and role, then by role, then by kind. A role has no number here.
_NOT_MODELLED = {
    "arrester": "The plant model has no lightning. A failed arrester takes itself off the busbar",
    "earthing": "The plant model has no currents in the earth, and no touch voltages",
    "lamp": "It only shows a state, and switches nothing",
    "cooling": "The panel's temperature is not modelled. A switch that overheats is run as a short",
    "resistor bus": "Reflections on the cable are not modelled. A bus that is lost is run under its cable",
    "resistor capacitor": "The plant takes a step's discharge time from the site file, and keeps it",
    "chopper_filter": "It acts on the choppers' ripple, which the dq model does not have",
    "transmitter head": "The head is only shown, and the controller does not act on it",
    "penstock": "A burst or a leak is not modelled. A loss of water is run under the rack and the turbine",
}
_CLAMP = "Compare the controller's currents and powers with a clamp meter, on each phase"
_CONTACTOR = "Stopped: measure that its contacts are open. Running: measure its current"
_STOP = "Stop the plant. It must drop out, and the water must shut"
_TESTS = {
    "arrester": "Look at its window after each storm",
    "earthing": "Measure each conductor's continuity, and the electrode's resistance",
    "lamp": "See it lit at a start",
    "cooling": "Feel for the air from the fan",
    "resistor bus": "With all power off, measure 60 ohms between A and B",
    "resistor capacitor": "Stopped and discharged: measure its resistance",
    "penstock": "Walk its length, and look for leaks",
    "breaker": "Stopped: switch it off and on, and measure that each pole opens",
    "switch": "Stopped: switch it off and on, and measure that each pole opens",
    "residual_current_device": "Press its test button",
    "aux_supply": "Running: measure 24 V on AUX",
    "charger": "Running: measure about 27 V on the battery",
    "transmitter battery": "Compare the controller's reading with a voltmeter",
    "trip_relay battery": "Feed it from a supply that you can turn down. It must open at its cut-off",
    "battery": "Stop the plant. After ten minutes the battery must have over 24 V",
    "black_start": "With B9 disconnected, only a press on it may give 24 V",
    "emergency_stop": "Press it. K0 must drop",
    "chain_reset": "Press and release S0. K0 must stay off until you press S2, and then hold",
    "chain": "Press S0. K0 must drop, and the controller must show safety_chain",
    "overspeed": "Running: turn its setting down. K0 must drop at the running speed",
    "earth_fault": "Press its test button. K0 must drop",
    "monitoring": "Running: open F1. Its contacts must move as the drawing shows",
    "over_voltage": "Running: turn its setting down. K0 must drop at the running voltage",
    "thermostat": "Put its bulb in boiling water. K0 must drop",
    "float_switch": "Push its float down. K0 must drop",
    "dead_man": "Running: unplug the Pi's bus. K1 must drop, and the ballast must go fully on",
    "resting_steps": "Running with no consumers: restart the board. The voltage must stay, and B1 not trip",
    "controller_button": "Stop and start the plant with it",
    "trip": _STOP,
    "valve": _STOP,
    "deflector": "Press S0. The jet must leave the wheel",
    "excitation": "Stopped: give its coil 24 V, and measure that the contacts open and close",
    "contactor": _CONTACTOR,
    "relay": "Stopped: measure that its contactor is open. Running: see that the contactor closes",
    "diode": "Running on one feeder: see that K30 is closed",
    "transmitter": "Compare the controller's reading with the true value, at two points",
    "voltage_sensing": "Compare each phase's voltage in `hydroelc status` with a voltmeter",
    "current_transformer": _CLAMP,
    "resistor": _CLAMP,
    "meter": _CLAMP,
    "varistor": "Look for cracks and soot. Replace it after a lightning strike",
    "contactor capacitor": _CONTACTOR,
    "capacitor": "Stopped and discharged: measure the capacitance, through its fuse and switch",
    "module": "Move each output and each sensor, and compare with `hydroelc status`",
    "board": "Follow the commissioning tests",
    "computer": "Read `hydroelc status`",
    "generator": "Measure each phase's voltage and current, and the insulation to earth",
    "outside avr": "Measure the voltage with no load and at full load",
    "outside": "Look at it, and compare the output with that of earlier days",
}
_CIRCUIT_TEST = "Running, with its circuit switched on: measure the current in each of its wires"


def _looked_up(table: dict[str, str], part: Part) -> str | None:
    role = part.role.rstrip("_123456")
    return next((table[key] for key in (f"{part.kind} {role}", role, part.kind) if key in table), None)


def why_not_modelled(part: Part) -> str | None:
    by_kind = _NOT_MODELLED.get(part.kind)
    return by_kind or _looked_up(_NOT_MODELLED, part)


def proof_test(part: Part) -> str:
    by_kind_first = part.kind in ("lamp", "breaker")
    return _TESTS[part.kind] if by_kind_first else _looked_up(_TESTS, part) or _CIRCUIT_TEST
