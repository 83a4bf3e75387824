"""What the emulated RP2040 cannot show of the hardware layer: the newest stubs, and the RP2350 on mocks."""

import re
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

import firmware_py
from firmware_py.core.registers import BY_WATCHDOG, BY_WATCHDOG_IN_START
from firmware_py.core.settings import Settings
from harness.bench import SITES, site_named
from hil.setup.settings import settings_for
from hil.setup.wiring import pin_signals, wiring_for
from tests.board_pio import load, pio

# The stubs lack four attributes that MicroPython's rp2_dma.c has.
STUBS_OWN_FAULTS = re.compile(r'^stubs|"DMA" has no attribute "(channel|count|ctrl|registers)"')
ADC_FIFO_CONTROLS = (0x4004C008, 0x400A0008)
CORE_VOLTAGE, GP15_CONTROL = 0x40064000, 0x4001407C  # of an RP2040
WRONG_CALLS = """
import machine, rp2, utime
machine.WDT(time_out=1)
rp2.DMA().configure()
utime.ticks_ns()
"""


def test_the_firmware_agrees_with_the_rp2_stubs(tmp_path):
    stubs = tmp_path / "stubs"
    for package in ("micropython-rp2-stubs", "micropython-stdlib-stubs"):
        for file in distribution(package).files:
            if file.parts[0] in ("rp2", "_mpy_shed") or file.stem in (
                "machine",
                "micropython",
                "uctypes",
                "vfs",
            ):
                (stubs / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(file.locate(), stubs / file)
    # CPython's own `time` would hide the chip's.
    shutil.copy(distribution("micropython-rp2-stubs").locate_file("time.pyi"), stubs / "utime.pyi")
    for package in ("core", "board"):
        shutil.copytree(Path(firmware_py.__file__).parent / package, tmp_path / "firmware_py" / package)
    (tmp_path / "firmware_py/__init__.py").touch()
    (tmp_path / "wrong.py").write_text(WRONG_CALLS)
    (tmp_path / "mypy.ini").write_text("[mypy]\nmypy_path = stubs\nfollow_imports = silent\n")
    command = [sys.executable, "-m", "mypy", "--no-site-packages", "firmware_py/board", "wrong.py"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    errors = [
        line for line in printed.splitlines() if ": error" in line and not STUBS_OWN_FAULTS.search(line)
    ]
    faulted = sorted(line.split(": ")[0] for line in errors)
    assert faulted == ["wrong.py:3", "wrong.py:4", "wrong.py:5"], printed


def address(buffer):
    return id(buffer) % (1 << 30)


class Registers(dict):
    def __missing__(self, address):
        return 0

    def __getitem__(self, address):
        return super().__getitem__(address) | (1 << 8) * (address in ADC_FIFO_CONTROLS)  # the FIFO is empty


def started(name, chip_name="RP2040", registers=(), **wiring):
    machine, rp2, channels, machines = mock.MagicMock(mem32=Registers(registers)), mock.MagicMock(), [], {}
    machine.Pin.side_effect = lambda gpio, *mode, **value: gpio

    def claim():
        channels.append(mock.MagicMock(channel=len(channels), registers=range(16), pack_ctrl=dict))
        return channels[-1]

    def state_machine(number, program, **pins):
        machines[number] = mock.MagicMock(program=program, pins=pins)
        return machines[number]

    rp2.DMA, rp2.StateMachine = claim, state_machine
    modules = {
        "machine": machine,
        "rp2": rp2,
        "select": mock.MagicMock(),
        "utime": mock.MagicMock(),
        "uctypes": SimpleNamespace(addressof=address, bytearray_at=lambda *_: None),
    }
    with (
        mock.patch.object(sys.implementation, "_machine", f"Raspberry Pi Pico with {chip_name}", create=True),
        mock.patch("firmware_py.board.pio", pio, create=True),
    ):
        for file in ("addresses", "endless_copy", "scan"):
            modules[f"firmware_py.board.{file}"] = load(f"firmware_py.board.{file}", **modules)
        with mock.patch("firmware_py.board.addresses", modules["firmware_py.board.addresses"], create=True):
            chip = load("firmware_py.board.chip", **modules).Chip(wiring_for(site_named(name)) | wiring)
    assert set(machines) == {0, 1}, "nothing is driven before the start"
    chip.start(0, [None] * 3, Settings(settings_for(site_named(name))))
    return chip, machine, machines, channels


@pytest.mark.parametrize("name", SITES)
def test_it_takes_the_pins_that_the_command_prints(name):
    _, machine, machines, _ = started(name)
    used = {call.args[0] for call in machine.Pin.call_args_list}
    for each in machines.values():
        if isinstance(row := each.program.options.get("out_init"), list):
            used |= set(range(each.pins["out_base"], each.pins["out_base"] + len(row)))
        each.active.assert_called_once_with(True)
    assert used == set(pin_signals(site_named(name)))


@pytest.mark.parametrize(
    ("chip_name", "adc", "request_number"), [("RP2040", 0x4004C000, 36), ("RP2350", 0x400A0000, 48)]
)
def test_dma_joins_the_scan_to_the_converter_and_both_rings(chip_name, adc, request_number):
    chip, _, _, channels = started("akaki", chip_name)
    copies = [channel.config.call_args.kwargs for channel in channels[::2]]
    assert [(each["read"], each["ctrl"]["treq_sel"], each["write"], each["count"]) for each in copies] == [
        (adc + 12, request_number, address(chip.samples), len(chip.samples)),
        (0x50200024, 5, adc, len(chip.samples)),
        (0x50200020, 4, address(chip.edges), len(chip.edges)),
    ]
    for copy, starter in zip(copies, channels[1::2], strict=True):
        assert (
            copy["ctrl"]["chain_to"] == starter.channel == starter.config.call_args.kwargs["ctrl"]["chain_to"]
        )
        assert list(starter.config.call_args.kwargs["read"]) == [copy["write"]]
    for channels[0].count, place in ((4096, 0), (4000, 96), (0, 0)):
        assert chip.sample_place() == place


def test_an_overclock_has_its_voltage_and_the_watchdog_and_is_given_up_after_a_hang():
    _, machine, _, _ = started("akaki", clock_mhz=200)
    calls = [call[0] for call in machine.method_calls]
    assert calls.index("WDT") < calls.index("freq")
    assert machine.mem32[CORE_VOLTAGE] == 0xC1  # 1.15 V, and enabled
    assert CORE_VOLTAGE not in started("akaki", clock_mhz=133)[1].mem32
    assert CORE_VOLTAGE not in started("akaki", "RP2350", clock_mhz=200)[1].mem32

    chip, machine, _, _ = started("akaki", registers=machine.mem32, clock_mhz=200)
    assert chip.reset_cause == BY_WATCHDOG
    machine.freq.assert_called_once_with(200_000_000)

    chip.expect_reset(BY_WATCHDOG_IN_START)
    chip, machine, _, _ = started("akaki", registers=machine.mem32, clock_mhz=200)
    assert chip.reset_cause == BY_WATCHDOG_IN_START
    machine.freq.assert_not_called()


def test_the_relays_word_is_sent_again_until_usb_has_given_gp15_back():
    chip, machine, machines, _ = started("akaki", registers={GP15_CONTROL: 6})
    relays = machines[2]
    chip.set_relays(5)
    assert relays.put.call_count == 1

    controls = iter([8, 8, 6, 6])  # USB takes the pin during the first word, and returns it in the third
    relays.put.side_effect = lambda *_: machine.mem32.update({GP15_CONTROL: next(controls)})
    chip.set_relays(5)
    assert relays.put.call_count == 1 + 4
