"""The likely parts for each of the controller's codes."""

from collections.abc import Sequence

from hydroelc.panel.fault_finding.leads import BANK, DRIVER, SILENT_DEVICE, STEP, lead
from hydroelc.panel.outside_names import AVR, BUS, DRIVE, INTAKE, LINE, RACK, TANK, TURBINE

CHAIN, DEVICE_LOST = "safety_chain", "device_lost"
# With these the controller has seen a part fail. The others tell only what became of the supply.
FOUND_A_PART = (
    *("sense_lost", "sense_implausible", DEVICE_LOST),
    *("ballast_open", "ballast_short", "valve_stuck", "low_water"),
)

DEAD_BANK = (
    f"F1{BANK}, V1{BANK}, E1{BANK}, {DRIVER}ballast_{BANK}, K1{BANK}, N3{BANK}, D1{BANK}, W1{BANK}, "
    f"T1{BANK}, A1-R16B{BANK}"
)
STUCK_BANK = f"V1{BANK}, {DRIVER}ballast_{BANK}, K1{BANK}, RV1{BANK}, N3{BANK}, D1{BANK}, C3{BANK}, H1{BANK}"
_HEATER_TEST = "Stopped: each fuse, and each heater's resistance. Running: the current in each heater's wire."
_SWITCH_TEST = (
    "Stopped: the resistance across each switch. A sound one is open. Look at its heat sink and fan."
)
CAPACITORS = "F20, C20, F27, C27"
_STEPS = "K2{step}, F2{step}, C2{step}"
VOLTAGE_INPUT = "A1-R10, A1-R11"
_FREQUENCY_TEST = "The village's load, against the power that the water gives. The belt's tension."
VOLTAGE_TEST = "Each phase's voltage at Q1, against the controller's reading."
CAPACITOR_TEST = "Stopped and discharged: the capacitance. Look for a swollen can."
LINE_TEST = "With its breaker off: the line's resistance to neutral. Walk the line."

BY_CAUSE = {
    "sense_lost": lead(
        "F1, A2, A3, A1-T1, A1-R10, A1-R11, Q1, W1",
        "The voltage before and after F1, on each phase. If it is there, follow it to the controller.",
    ),
    "sense_implausible": lead(
        "A2, A3, A1, F1", "Stopped: switch it off and on. Its readings must move with the load."
    ),
    "ballast_open": lead(DEAD_BANK, _HEATER_TEST),
    "ballast_short": lead(STUCK_BANK, _SWITCH_TEST),
    "ballast_hot": lead(f"{TANK}, B6, B2", "The tank's water flow. Its temperature, with a thermometer."),
    "phase_lost": lead(
        f"F1, W1, G1, Q1, A1-T1, {VOLTAGE_INPUT}, {CAPACITORS}",
        "Each phase's voltage at the generator, after Q1 and after F1.",
    ),
    "runaway": lead(
        f"{AVR}, C20, C27, Y1, W20, W27, {DEAD_BANK}, Y2",
        "Is the voltage low? Does the valve shut? Does each heater draw current?",
    ),
    "excitation_high": lead(f"{AVR}, K2{STEP}, {VOLTAGE_INPUT}, A2, {DEAD_BANK}", VOLTAGE_TEST),
    "start_failed": lead(
        f"{DRIVE}, Y1, G1, {CAPACITORS}, Y2, K20, {AVR}, F1",
        "Does the turbine turn? Does the generator? If both do, the voltage at the generator.",
    ),
    "short_circuit": lead(f"{LINE}, W2", LINE_TEST),
    "over_frequency": lead(  # dead heaters would have given ballast_open
        f"C20, C27, F20, F27, {AVR}, W20, W27, K20, Y1, F1{BANK}, V1{BANK}, E1{BANK}",
        "Does the voltage fall as the speed rises? Then the excitation. If not, the valve and the heaters.",
    ),
    "over_voltage": lead(
        f"{AVR}, W1, {VOLTAGE_INPUT}, A2, K2{STEP}", f"{VOLTAGE_TEST} The neutral's terminals."
    ),
    "voltage_collapse": lead(
        f"{LINE}, {AVR}, {CAPACITORS}, K20, G1",
        "Does the voltage return with Q2 off? If so, test the lines. If not, the excitation.",
    ),
    "under_frequency": lead(f"{DRIVE}, Y1, {RACK}, Y2, {TURBINE}, {LINE}", _FREQUENCY_TEST),
    "under_voltage": lead(f"{LINE}, {AVR}, {CAPACITORS}, {DRIVE}, {VOLTAGE_INPUT}", VOLTAGE_TEST),
    "frequency_drift": lead(f"{_STEPS}, {CAPACITORS}, {DRIVE}, {RACK}, {TURBINE}", _FREQUENCY_TEST),
    "voltage_drift": lead(f"{AVR}, {VOLTAGE_INPUT}, A2, {_STEPS}", VOLTAGE_TEST),
    "overcurrent": lead(
        f"{LINE}, TG, A1-R15G, TG.S", "Each phase's current at Q1, against the controller's reading."
    ),
    "unbalance": lead(
        f"W1, {VOLTAGE_INPUT}, {CAPACITORS}, {LINE}", f"{VOLTAGE_TEST} The neutral's terminals."
    ),
    "bank_open": lead(f"{DEAD_BANK}, TG", _HEATER_TEST),
    "bank_short": lead(STUCK_BANK, _SWITCH_TEST),
    "valve_stuck": lead(
        f"Y1, {DRIVER}valve, {DRIVER}trip, B4, K1",
        "24 V at Y1. Does the valve move? If it does, the signal of B4.",
    ),
    "link_lost": lead(f"{BUS}, A1", "The Modbus master's supply and cable."),
    "sensor_fault": lead(
        f"B4, B5, B6, {DRIVER}opening, {DRIVER}level, {DRIVER}tank, B11",
        "Each transmitter's loop: 4 to 20 mA.",
    ),
    "feeder_open": lead(f"{LINE}, {RACK}, {TURBINE}, {DRIVE}", f"The load of each feeder. {LINE_TEST}"),
    "low_water": lead(f"{INTAKE}, {RACK}, B5", "The level in the forebay, against the controller's reading."),
    "excitation_lost": lead(
        f"{AVR}, K20, G1, KA6, F1", "The field's voltage. K20 must be closed, with its coil off."
    ),
    "relay_held": lead(LINE, "Look for a large load that switches on and off."),
    "brown_out": lead(f"{LINE}, {RACK}, {DRIVE}, {TURBINE}, {STUCK_BANK}", _FREQUENCY_TEST),
    "no_water": lead(
        f"{INTAKE}, {DRIVE}, Y1, {RACK}, Y2, {TURBINE}, G1, {CAPACITORS}",
        "Is there water at the turbine? Does the generator turn? If it does, its voltage.",
    ),
    "volts_per_hertz": lead(f"{AVR}, K2{STEP}, {DRIVE}, {VOLTAGE_INPUT}", "Voltage and frequency at Q1."),
    "device_lost": lead(
        f"{SILENT_DEVICE}, {BUS}, {DRIVER}ballast_1, {DRIVER}dead_man, A2, A3, R1",
        "`hydroelc status` names the device. Its 24 V, and its A and B wires.",
    ),
    CHAIN: lead("B1, B2, B7, S0, B8, Q1, F6, K0, N2", "Read X4: see the table of signs. Then press S2."),
    "crossing_lost": lead("A1, A1-T1", "The comparator's output on the board, with an oscilloscope."),
    "battery_low": lead("F2, G2, G4, F4, B11", "The battery's voltage: about 27 V while the plant runs."),
    "readings_disagree": lead(
        "TC, TG, TC.S, TG.S, A1-R15C, A1-R15G, A1-T1",
        "Each current, against the controller's reading. Each transformer's arrow and phase.",
    ),
}


class Findings:
    """What the controller has found since the plant last had no trip or alarm.

    A failed bank shows only at some duties, and a stopped machine shows nothing. So all of it is kept for the
    person who comes later.
    """

    def __init__(self) -> None:
        self.causes: list[str] = []  # those that have found a part come first
        self.banks: list[int] = []
        self.silent_devices: list[str] = []

    def _has_found_a_part(self, cause: str) -> bool:
        """Meters that fall silent together may only have lost the generator's voltage."""
        return len(self.silent_devices) == 1 if cause == DEVICE_LOST else cause in FOUND_A_PART

    def update(self, standing: Sequence[str], banks: Sequence[int], silent_devices: Sequence[str]) -> None:
        if not standing:
            self.causes, self.banks, self.silent_devices = [], [], []
        self.banks = sorted(banks) or self.banks
        self.silent_devices = self.silent_devices or list(silent_devices)  # the meters follow once it stops
        kept = filter(self._has_found_a_part, self.causes)
        causes = dict.fromkeys([*kept, *standing])
        self.causes = sorted(causes, key=lambda cause: not self._has_found_a_part(cause))
