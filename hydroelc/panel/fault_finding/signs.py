"""The likely parts for each thing that a person can see or hear at the panel, without tools.

The first row that applies is the one to follow.
"""

from hydroelc.panel.fault_finding.codes import (
    CAPACITOR_TEST,
    DEAD_BANK,
    LINE_TEST,
    STUCK_BANK,
    VOLTAGE_INPUT,
    VOLTAGE_TEST,
)
from hydroelc.panel.fault_finding.leads import BANK, DRIVER, FEEDER, STEP, Lead, lead
from hydroelc.panel.outside_names import AVR, BUS, DRIVE, INTAKE, LINE, TANK, TURBINE

# A row's key is one of these, or the reference of the breaker, fuse or contact that is found open.
NO_SUPPLY, NO_CONTROLLER, RESTARTS = "no_supply", "no_controller", "restarts"
RELAY_FAILED, NOTHING_SHOWN, CHAIN_WIRE = "relay_failed", "nothing_shown", "chain_wire"
BANK_LEAKS, CAPACITOR_LEAKS = "bank_leaks", "capacitor_leaks"
EXCITATION_OFF, ONE_STEP, SEVERAL_STEPS = "excitation_off", "one_step", "several_steps"
OVERSPEED, UNLOADED = "overspeed", "unloaded"
DEAD_MAN_OUT, JET_DEFLECTED, TRIP_VALVE, STOPPED = "dead_man_out", "jet_deflected", "trip_valve", "stopped"
ALL_CONTACTORS, LINE_CONTACTOR, ONE_CONTACTOR = "all_contactors", "line_contactor", "one_contactor"
CAPACITOR_FUSE = f"F2{STEP}"
STANDS_STILL, NO_VOLTAGE, UNREAD, UNFIT = "stands_still", "no_voltage", "unread", "unfit"
OPENING_MISREAD = "opening_misread"
CONTACTORS_IN = "contactors_in"

_MONITORING_RELAY = f"{DRIVER}monitoring"  # B3 with bought devices. On a board, B3 is in the chain
_INSULATION_TEST = "Stopped, with X2 open: each one's insulation to earth, at 500 V."
_COIL_TEST = "24 V on the coil. If there is none, follow its rung. Pull on its wires."
_EXCITATION = f"{AVR}, C20, C27, G1, W29, W1, W20, W27"

_BREAKERS = {
    "Q1": ("Q1 is off", lead("Q1, G1, W1, F3", "Stopped: the busbar's insulation, before you close it.")),
    "Q2": ("Q2 is off", lead("Q2", "Ask who works on the lines, before you close it.")),
    f"Q3{FEEDER}": ("A feeder's breaker is off", lead(f"{LINE}, Q3{FEEDER}", LINE_TEST)),
    f"F3{FEEDER}": (
        "A feeder's residual-current device is off",
        lead(f"{LINE}, F3{FEEDER}", "The line's insulation to earth."),
    ),
    "F1": ("F1 has blown", lead("F1", "The wires after it, for a short.")),
    f"F1{BANK}": (
        "A bank's fuse has blown",
        lead(f"F1{BANK}, E1{BANK}, W1{BANK}", "The heater's resistance."),
    ),
    CAPACITOR_FUSE: ("A capacitor's fuse has blown", lead(f"F2{STEP}, C2{STEP}, W2{STEP}", CAPACITOR_TEST)),
}
_SUPPLIES = {
    NO_SUPPLY: ("X4 and the controller are dark", lead("G4, F4, B9", "24 V before and after B9.")),
    NO_CONTROLLER: ("The controller is dark", lead("A1", "24 V at the controller.")),
}
_CHAIN = {
    "F6": ("X4 shows F6", lead("F6", "Its holder. The chain's wires to 0V, before you fit a new fuse.")),
    "S0": ("X4 shows S0", lead("S0", "Release it. Then 24 V on both its terminals.")),
    "B2": ("X4 shows B2", lead(f"{TANK}, B2", "The tank's temperature, with a thermometer.")),
    "B7": ("X4 shows B7", lead(f"{TANK}, B7", "The tank's water level.")),
    RELAY_FAILED: (
        "X4 shows a relay whose own lamp is dark",
        lead("B1, B3, B8", "That relay's supply and contact. Pull on its wires."),
    ),
    "B3": ("X4 shows B3", lead(f"{VOLTAGE_INPUT}, B3, K2{STEP}", VOLTAGE_TEST)),
    BANK_LEAKS: ("X4 shows B8, and a bank's lamp P3 is lit", lead(f"E1{BANK}, W1{BANK}", _INSULATION_TEST)),
    CAPACITOR_LEAKS: (
        "X4 shows B8, and a capacitor's lamp P3 is lit",
        lead(f"C2{STEP}, LS{STEP}, W2{STEP}", _INSULATION_TEST),
    ),
    "B8": ("X4 shows B8, and no lamp P3 is lit", lead("G1, W1, W2, W29, B8", _INSULATION_TEST)),
    NOTHING_SHOWN: (
        "K0 is off, and X4 shows nothing",
        lead("K0, B9, S2, F4, G4", "Press S2. If K0 then holds, pull on its wires and on those of the 24 V."),
    ),
    CHAIN_WIRE: (
        "The code is safety_chain, but K0 is on",
        lead(f"N2, {DRIVER}chain, A1", "The signal at the controller's input from the chain."),
    ),
}
_MACHINE = {
    EXCITATION_OFF: (
        "K20 is pulled in, and no code tells of a high voltage, the sensing or the ballast",
        lead(
            f"K20, {DRIVER}excitation, {_MONITORING_RELAY}",
            "K20's coil must have no 24 V. If it has, follow its rung.",
        ),
    ),
    ONE_STEP: (
        "One step's lamp P4 does not follow the LED of its relay",
        lead(
            f"K2{STEP}, {DRIVER}capacitor_{STEP}, C2{STEP}, LS{STEP}, W2{STEP}",
            f"The 24 V at its switch. {CAPACITOR_TEST}",
        ),
    ),
    SEVERAL_STEPS: (
        "Several lamps P4 do not follow",
        lead("W29, KA15", "The voltage on the capacitors' busbar. KA15 must be on."),
    ),
    UNLOADED: (
        "X4 shows B1, after the code over_frequency or voltage_collapse",
        lead(_EXCITATION, "At the next start: the voltage at the generator, and at the busbar."),
    ),
    OVERSPEED: (
        "X4 shows B1, and there is no other code than safety_chain",
        lead(
            f"{DRIVE}, {_EXCITATION}, {DEAD_BANK}, B1",
            "The belt. At the next start: the voltage, and the heaters' currents.",
        ),
    ),
    DEAD_MAN_OUT: (
        "K1 is out, though every device answers, and no code tells of the sensing",
        lead(f"K1, {DRIVER}dead_man", _COIL_TEST),
    ),
    OPENING_MISREAD: (
        "The code is valve_stuck, and the valve is not where `status` says",
        lead(f"B4, {DRIVER}opening", "B4's coupling to the valve, and its loop: 4 to 20 mA."),
    ),
    JET_DEFLECTED: (
        "The deflector is in the jet, though the plant lacks speed",
        lead(f"Y2, {DRIVER}deflector, {DRIVER}trip", "24 V at Y2, and its set point."),
    ),
    TRIP_VALVE: (
        "The trip valve has shut, with no stop or latched trip",
        lead(f"Y1, {DRIVER}trip", "24 V at Y1."),
    ),
}
_FAILED_START = {
    STANDS_STILL: (
        "A start fails (no code, start_failed or no_water), and the generator does not turn",
        lead(
            f"Y1, Y2, {DRIVER}deflector, {DRIVER}valve, {DRIVE}, {INTAKE}, {BUS}",
            "Is there water at the valve? Does the valve open, and the jet reach the wheel?",
        ),
    ),
    NO_VOLTAGE: (
        "Such a start fails, but the generator turns, and the charger's lamp stays dark",
        lead(
            f"{_EXCITATION}, {TURBINE}, {DRIVE}, {STUCK_BANK}", "The speed, and the voltage at the generator."
        ),
    ),
    UNREAD: (
        "Such a start fails, but the charger's lamp lights, and `status` shows no voltage",
        lead(f"A2, A3, {BUS}, F1, A1-T1, {VOLTAGE_INPUT}, {STUCK_BANK}", VOLTAGE_TEST),
    ),
    UNFIT: (
        "Such a start fails, though `status` shows a voltage",
        lead(f"{VOLTAGE_INPUT}, A2, {AVR}, C20, C27, TG, Y1, W20, W27", f"{VOLTAGE_TEST} The frequency."),
    ),
}
_WITHOUT_A_CODE = {
    STOPPED: ("No code: it has stopped by itself", lead("S1", "The button's contact, and water in it.")),
    RESTARTS: ("No code: the controller restarts", lead("A1, B9, F4, G4", "Its 24 V. Pull on the wires.")),
    ALL_CONTACTORS: (
        "No code: K30 and the feeders' contactors are out, or drop out for moments",
        lead(f"{_MONITORING_RELAY}, K1, {DRIVER}dead_man, {DRIVER}trip, A1", _COIL_TEST),
    ),
    LINE_CONTACTOR: ("No code: only K30 is out, or drops out", lead("K30, KAL, D9", _COIL_TEST)),
    ONE_CONTACTOR: (
        "No code: one feeder's contactor is out, or drops out",
        lead(f"K3{FEEDER}, {DRIVER}feeder_{FEEDER}", _COIL_TEST),
    ),
    CONTACTORS_IN: (
        "No code: a feeder is dark or flickers, and the contactors stay in",
        lead(
            f"W2, {LINE}, K3{FEEDER}, K30",
            "The voltage at the feeder's terminals. If it is there, walk the line.",
        ),
    ),
}
BY_SIGN: dict[str, tuple[str, Lead]] = (
    _BREAKERS | _SUPPLIES | _CHAIN | _MACHINE | _FAILED_START | _WITHOUT_A_CODE
)
