"""Runs on the Pico: the self-test's measurements. `self_test` judges them. No install has this file.

A pin can be read whatever drives it. So PWM on a crossing pin stands for its comparator, with no wire.
"""

import gc
import json
import sys
from array import array

import machine
import rp2
import uctypes
import utime
from machine import Pin

from firmware_py.board import addresses, layout, store
from firmware_py.core.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# From the register headers of the Pico SDK.
_MICROSECONDS = 0x400B0028 if addresses.IS_RP2350 else 0x40054028
_PWM_SLICES = 0x400A8000 if addresses.IS_RP2350 else 0x40050000
_SLICE_BYTES = 0x14
_SLICE_COUNTER = 0x08
_SLICE_TOP = 0x10
_PIN_LEVELS = 0xD0000004
_FLASH = 0x10000000

_TICKS_MASK = const(0x3FFFFFFF)
_FLASH_WORDS = const(16384)  # four times the processor's cache
_MOST_CHANGES = const(64)
_FIRST_GATE_MACHINE = 4
_LOOK_MS = 250  # a machine at a tenth of its speed crosses twice in this time
_SETTLE_US = 20
_SUPERVISOR_MS = 300
_LOADERS_GARBAGE = 32768  # as in the firmware's own start
_WATCH_US = 100_000


class _TimeIsUpError(Exception):
    pass


def _register(address: int) -> bytearray:
    view: bytearray = uctypes.bytearray_at(address, 4)
    return view


@micropython.viper
def _longest_pause(clock: ptr32, flash: ptr32, span_us: int) -> int:
    """This loop pauses only for an interrupt. It reads through the flash, so each finds the cache empty."""
    first_us = clock[0]
    last_us = first_us
    longest_us = 0
    place = 0
    while last_us - first_us < span_us:
        place = (place + 8) & (_FLASH_WORDS - 1)
        _ = flash[place] + flash[place + 2] + flash[place + 4] + flash[place + 6]
        now_us = clock[0]
        if now_us - last_us > longest_us:
            longest_us = now_us - last_us
        last_us = now_us
    return longest_us


@micropython.viper
def _record(clock: ptr32, pins: ptr32, mask: int, span_us: int, changes: ptr32) -> int:
    """Stores a time and the pins' levels, at first and at each change. Returns how many pairs."""
    first_us = clock[0]
    now_us = first_us
    before = -1
    count = 0
    while now_us - first_us < span_us and count < _MOST_CHANGES:
        levels = pins[0] & mask
        now_us = clock[0]
        if levels != before:
            changes[2 * count] = now_us & _TICKS_MASK
            changes[2 * count + 1] = levels
            before = levels
            count += 1
    return count


def _trace(pins: "list[int]", span_us: int) -> "list[tuple[int, int]]":
    changes = array("i", bytearray(8 * _MOST_CHANGES))
    mask = sum([1 << pin for pin in pins])
    state = machine.disable_irq()
    count = _record(_register(_MICROSECONDS), _register(_PIN_LEVELS), mask, span_us, changes)
    machine.enable_irq(state)
    return [(changes[2 * each], changes[2 * each + 1]) for each in range(count)]


def _scanned(ring: "array[int]") -> "list[tuple[int, int]]":
    """The least and the most counts of each input."""
    ranges = []
    for channel in range(layout.CHANNELS):
        counts = [ring[place] for place in range(channel, len(ring), layout.CHANNELS)]
        ranges.append((min(counts), max(counts)))
    return ranges


def edges_from_outside() -> int:
    """On the crossing pins. Nothing is driven, and the pull-downs keep hum off a bare pin."""
    pins = [Pin(pin, Pin.IN, Pin.PULL_DOWN) for pin in store.load_settings()["wiring"]["pins"]["crossings"]]
    utime.sleep_ms(1)
    before = [pin.value() for pin in pins]
    edges = 0
    for _ in range(_LOOK_MS):
        utime.sleep_ms(1)
        levels = [pin.value() for pin in pins]
        edges += levels != before
        before = levels
    return edges


def jumper() -> "list[int]":
    """The converter's counts with the jumper's pin low, and then high.

    The board may still be wired to a plant, and with other pins. So this drives only that pin, and for
    too short a time to move a relay or a valve.
    """
    pins = store.load_settings()["wiring"]["pins"]
    address = [Pin(pins["multiplexer"] + bit, Pin.IN, Pin.PULL_DOWN) for bit in range(layout.JUMPER_BIT + 1)]
    converter = machine.ADC(Pin(pins["adc"]))
    counts = []
    for level in (0, 1):
        address[-1].init(Pin.OUT, value=level)
        utime.sleep_us(_SETTLE_US)
        counts.append(converter.read_u16() * layout.COUNTS >> 16)
    address[-1].init(Pin.IN, Pin.PULL_DOWN)
    return counts


def _start_crossings(pins: "list[int]", hertz: int) -> "list[machine.PWM]":
    """Square waves, a third of a cycle apart on three phases."""
    waves = [machine.PWM(Pin(pin), freq=hertz, duty_u16=32768) for pin in pins]
    for leg, pin in enumerate(pins):
        registers = _PWM_SLICES + _SLICE_BYTES * (pin >> 1 & 7)
        top = machine.mem32[registers + _SLICE_TOP]
        machine.mem32[registers + _SLICE_COUNTER] = top * leg // len(pins)
    return waves


def _supervise(chip: "Any", loop: "Any") -> int:
    """Runs the firmware's own loop. Returns how often it fed the watchdog, which needs every interrupt."""
    feed = chip.feed_watchdog
    end_ms = utime.ticks_add(utime.ticks_ms(), _SUPERVISOR_MS)
    feeds = 0

    def count_feed() -> None:
        nonlocal feeds
        feeds += 1
        feed()

    def stop_in_time() -> bool:
        if loop.steps > 2 and utime.ticks_diff(utime.ticks_ms(), end_ms) > 0:
            raise _TimeIsUpError
        return False

    chip.feed_watchdog = count_feed
    chip.button_pressed = stop_in_time  # each step asks this
    try:  # noqa: SIM105
        loop.run()
    except _TimeIsUpError:
        pass
    chip.feed_watchdog = feed
    return feeds


def _fire_each_bank(chip: "Any", wiring: "dict[str, Any]", cycle_us: int, share: float) -> "list[Any]":
    """A trace of the gate and crossing pins for each bank, while that bank alone has this share."""
    from firmware_py.board.gates import timing_for, word_for

    banks = wiring["gate_banks"]
    first_gates = wiring["pins"]["gates"]
    pins = wiring["pins"]["crossings"] + [first + bank for first in first_gates for bank in range(banks)]
    timing = timing_for(banks, wiring["chopped"], wiring["crossing_lag_us"])
    gates = [rp2.StateMachine(_FIRST_GATE_MACHINE + leg) for leg in range(len(first_gates))]
    for gate in gates:
        gate.irq(None)
    traces = []
    for fired in range(banks):
        word = word_for([share if bank == fired else 0.0 for bank in range(banks)], timing, cycle_us // 2)
        for gate in gates:
            gate.put(word)
        utime.sleep_us(2 * cycle_us)
        traces.append(_trace(pins, 8 * cycle_us // 5))
        chip.feed_watchdog()
    return traces


def firmware(share: float) -> "dict[str, Any]":
    """Starts the firmware with its real hardware layer, and watches it."""
    gc.threshold(_LOADERS_GARBAGE)  # type: ignore[attr-defined]
    __import__("firmware_py.board.loop")  # now, since no watchdog runs yet and USB is slower than flash
    from firmware_py.board import start

    chip, loop = start._prepare()
    found: dict[str, Any] = {}
    waves = []
    try:
        wiring = chip._wiring
        crossings = wiring["pins"]["crossings"]
        hertz = round(loop.station.settings.frequency_hz)
        waves = _start_crossings(crossings, hertz)
        found["feeds"] = _supervise(chip, loop)
        gc.collect()
        found["free_bytes"] = gc.mem_free()  # type: ignore[attr-defined]
        found["interrupt_us"] = _longest_pause(_register(_MICROSECONDS), _register(_FLASH), _WATCH_US)
        chip.feed_watchdog()
        found["gates"] = _fire_each_bank(chip, wiring, 1_000_000 // hertz, share)
        found["crossings"] = _trace(crossings, 1_600_000 // hertz)
        found["captured"] = [(chip.edge_origin_us - count) & _TICKS_MASK for count in chip.edges]
    finally:
        chip.stop()
        for wave in waves:
            wave.deinit()
        for pin in chip._pins["crossings"]:
            Pin(pin, Pin.IN, Pin.PULL_DOWN)
    found["scan"] = _scanned(chip.samples)
    found["clock_hz"] = machine.freq()
    found["board"] = sys.implementation._machine
    found["micropython"] = sys.implementation.version[:3]
    return found


def report(probe: "Callable[..., Any]", *arguments: "Any") -> None:
    """Prints its result as one line of JSON. The clock and the cause of the last reset are put back."""
    hertz = machine.freq()
    note = machine.mem32[addresses.WATCHDOG_SCRATCH]
    try:
        found = probe(*arguments)
    finally:
        machine.mem32[addresses.WATCHDOG_SCRATCH] = note
        if machine.freq() != hertz:
            machine.freq(hertz)
    print(json.dumps(found))
