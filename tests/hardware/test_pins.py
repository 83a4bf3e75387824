"""The circuit's pins are the firmware's, and the files that are committed are the circuit's."""

import re
import shutil
from collections import Counter

import pytest

from firmware_py.board import layout
from hardware import figures
from hardware.__main__ import FOLDER, PAGE, filled
from hardware.datasheets import LIMITS
from hardware.models import Corner, State
from harness.drawings import collisions
from hil.setup.wiring import pin_signals
from hydroelc.panel.board.schematic import Schematic
from hydroelc.site import load_site

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
THREE_BANKS = load_site("nyamusenyi")
FOUR_BANKS = THREE_BANKS.changed("ballast", banks=4).changed("turbine", deflector_time_s=None)
NETS = {
    "Modbus out": "TX",
    "Modbus in": "RX",
    r"gate of bank (\d), (L\d)": r"GATE\1_\2",
    "relays' data": "DATA",
    "relays' clock": "CLOCK",
    "relays' latch and enable": "LATCH",
    r"multiplexer (S\d)": r"\1",
    "multiplexer output": "ADC",
    r"crossing, L(\d)": r"CROSS\1",
    "valve": "VALVE",
    "deflector": "DEFLECTOR",
    ".*button.*": "BUTTON",
}


def pins_of(ref, copy=""):
    return next(part.nets for part in figures.board().parts if (part.ref, part.copy) == (ref, copy))


@pytest.mark.parametrize(
    ("site", "position"), [(THREE_BANKS, "A"), (FOUR_BANKS, "B")], ids=["3 banks", "4 banks"]
)
def test_each_pin_that_the_firmware_uses_has_that_signal(site, position):
    links = {part.nets["C"]: part.nets[position] for part in figures.board().parts if part.kind == "link"}
    for gpio, signal in pin_signals(site).items():
        wanted = [
            found.expand(net) for pattern, net in NETS.items() if (found := re.fullmatch(pattern, signal))
        ]
        drawn = pins_of("U3")[f"GP{gpio}"]
        assert [links.get(drawn, drawn)] == wanted, signal


@needs_ngspice
def test_each_gate_pin_turns_off_its_own_coupler_and_no_other():
    gates = {
        gpio: re.fullmatch(r"gate of bank (\d), (L\d)", name)
        for gpio, name in pin_signals(FOUR_BANKS).items()
    }
    gates = {gpio: found.expand(r"LED\1_\2") for gpio, found in gates.items() if found}
    assert len(gates) == 12
    for gpio, coupler in gates.items():
        amps = figures.board().coupler_amps(Corner(), State({gpio: True}, fourth_bank=True))
        assert [net for net, each in amps.items() if each < 0.015] == [coupler]


def test_the_relay_lines_reach_the_registers_in_the_order_of_their_bits():
    buffer = pins_of("U40")
    registers = [pins_of("U42", copy) for copy in ("_01", "_12", "_23")]
    sources = {buffer[f"{gate}Y"]: buffer[f"{gate}A"] for gate in "1234"}
    assert sources[registers[0]["SER_IN"]] == "DATA"
    assert [each["SER_IN"] for each in registers[1:]] == [each["SER_OUT"] for each in registers[:2]]
    for each in registers:
        assert [sources[each[pin]] for pin in ("SRCK", "RCK", "/G")] == ["CLOCK", "LATCH", "LATCH"]
    assert pins_of("P1")["2"] == registers[layout.LAMP_BIT // 8][f"D{layout.LAMP_BIT % 8}"]


def test_the_multiplexer_has_the_firmwares_address_and_sensors():
    pins = pins_of("U13")
    assert [pins[name] for name in ("S0", "S1", "S2", "S3", "Z")] == ["S0", "S1", "S2", "S3", "ADC"]
    assert pins[f"Y{layout.SENSOR_CHANNELS['head']}"] == "F_" + pins_of("JP2")["C"]


def test_no_pin_is_left_open_inside_the_board():
    parts = figures.board().parts
    uses = Counter(net for part in parts for net in part.nets.values())
    terminals = r"AUX|L\d|AMPS_.*|LOOP_.*|OUT_.*|RS485_.*|SER3|CHAIN"
    assert [net for net, count in uses.items() if count == 1 and not re.fullmatch(terminals, net)] == []


def test_only_isolating_parts_join_the_mains_to_the_board():
    isolating = ("ZMPT101B", "sensor", "opto-triac", "gate driver", "solid-state relay")
    joining = [part for part in figures.board().parts if part.kind not in isolating and part.ref != "A30"]
    live = {net for part in joining for net in part.nets.values() if re.fullmatch(r"L\d|N|FUSE.*", net)}
    for _ in range(6):
        live |= {net for part in joining if live & set(part.nets.values()) for net in part.nets.values()}
    assert len(live) > 60
    assert not live & {"GND", "+3V3", "+5V", "+5G", "+24V", "MID"}


def test_a_wire_between_two_named_nets_is_refused():
    sheet = Schematic("test")
    sheet.block("short", (0, 0), "A short")
    sheet.wire((0, 2), (4, 2))
    sheet.net("+5V", (0, 2))
    sheet.ground((3, 2))
    with pytest.raises(ValueError, match=r"joins GND to \+5V"):
        list(sheet.netlist())


@pytest.mark.parametrize("name", ["controller", "sensing", "outputs"])
def test_each_sheet_is_readable_and_current(name):
    sheet = figures.board().sheets[name]
    assert collisions(sheet) == []
    assert sheet.svg() == (FOLDER / f"{name}.svg").read_text(encoding="utf-8"), "run `python -m hardware`"


@needs_ngspice
def test_the_manual_has_the_simulated_figures():
    def numbers(text):
        return [float(each) for each in re.findall(r"\d+\.?\d*", text)]

    written = numbers(PAGE.read_text(encoding="utf-8"))
    assert written == pytest.approx(numbers(filled()), rel=0.03, abs=0.011), "run `python -m hardware`"


def test_each_checked_value_cites_a_listed_source():
    sources = (PAGE.parent / "reference/sources.md").read_text(encoding="utf-8")
    assert [
        each for each in LIMITS.values() if each.source not in (None, "-") and each.source not in sources
    ] == []
