"""The hardware layer, for an RP2040 or RP2350. Only this file and those that it imports touch the chip.

PIO 0 captures crossings, scans the analogue inputs and shifts out the relays; PIO 1 fires the gates.
DMA carries samples and crossings into rings in RAM, so none is lost while a flash write stalls the processor.
"""

import select
import sys
from array import array

import machine
import rp2
import uctypes
import utime
from machine import Pin

from firmware_py.board import addresses, layout, pio
from firmware_py.board.endless_copy import copy_from_pio
from firmware_py.board.scan import Scan
from firmware_py.core.registers import BY_CONSOLE, BY_POWER, BY_WATCHDOG, BY_WATCHDOG_IN_START
from firmware_py.core.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware_py.core.settings import Settings

WATCHDOG_MS = 1500  # a save may erase three sectors, and flash makers allow 400 ms for each
_WATCHDOG_IN_START_MS = 8000  # about the longest that an RP2040 can count
_WATCHDOG_ENABLE = 1 << 30
_NOTE = 0x0E1C00  # marks a cause of reset in the scratch register as this firmware's

_RP2040_RATED_MHZ = 133  # at the core's usual 1.10 V
_CORE_AT_1V15 = 0b1100 << 4 | 1  # as the Pico SDK sets it for 200 MHz, and MicroPython does not
_CORE_SETTLES_MS = 1

# The numbers of the state machines.
_CAPTURE = 0
_SCAN = 1
_RELAYS = 2
_FIRST_GATE = 4
_PACER = 7

_ALWAYS_STATUS = 15  # makes a state machine's `status` all ones, since its FIFO holds fewer words than this
_RISE_WITHIN_US = 17_000  # also sets legs without crossings out of step, so that their interrupts do not meet
_SET_POINT_HZ = 1000
_RELAY_SHIFT_US = 110
_RELAY_TRIES = 12  # that outlast the millisecond for which USB takes GP15
_EDGE_EVENTS = const(0b1100)  # a pin has fallen, or risen
_QUESTION = 2  # Ctrl-B on the USB console


@micropython.viper
def _take_edges(events: ptr32, pins: ptr32, count: int) -> int:
    """A bit mask of the pins that have had an edge. The chip notes edges even with their interrupts off."""
    switched = 0
    for number in range(count):
        register = pins[number] >> 3
        edges = events[register] & (_EDGE_EVENTS << 4 * (pins[number] & 7))
        if edges:
            events[register] = edges  # which clears them
            switched |= 1 << number
    return switched


def _set_clock(megahertz: int) -> None:
    if megahertz > _RP2040_RATED_MHZ and not addresses.IS_RP2350:
        machine.mem32[addresses.RP2040_CORE_VOLTAGE] = _CORE_AT_1V15
        utime.sleep_ms(_CORE_SETTLES_MS)
    machine.freq(megahertz * 1_000_000)


def _disarm_watchdog() -> None:
    machine.mem32[addresses.WATCHDOG_CONTROL + addresses.CLEAR_BITS] = _WATCHDOG_ENABLE


def _input(pin: "int | None") -> "Pin | None":
    """For a contact to ground."""
    return None if pin is None else Pin(pin, Pin.IN, Pin.PULL_UP)


class Chip:
    """Until `start`, no pin is driven, and the board's resistors hold the plant safe."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._wiring = wiring
        self._pins = wiring["pins"]
        note = machine.mem32[addresses.WATCHDOG_SCRATCH]
        note_is_ours = note & ~0xFF == _NOTE
        self.reset_cause = note & 0xFF if note_is_ours else BY_POWER
        self.expect_reset(BY_WATCHDOG_IN_START)
        self._watchdog = machine.WDT(timeout=_WATCHDOG_IN_START_MS)
        try:
            self._set_up()
        except KeyboardInterrupt:  # from mpremote, whose copying the watchdog must not cut short
            self.expect_reset(BY_CONSOLE)
            _disarm_watchdog()
            raise

    def _set_up(self) -> None:
        wiring = self._wiring
        pins = self._pins
        # A chip that cannot run at the clock asked for hangs in its start. It then runs at its usual one.
        if wiring["clock_mhz"] and self.reset_cause != BY_WATCHDOG_IN_START:
            _set_clock(wiring["clock_mhz"])

        self.ticks_us: Callable[[], Any] = utime.ticks_us
        self.samples = array("H", bytearray(2 * layout.FRAMES * layout.CHANNELS))
        self.edges = array("I", bytearray(4 * layout.EDGES))
        self.edge_origin_us = 0  # an edge's time is this less its count
        self.gate_fifos = [uctypes.bytearray_at(addresses.PIO1_TX_FIFOS + 4 * leg, 4) for leg in range(3)]
        self.timed_by_wave = array("i", [0])  # a bit mask of legs, for the interrupts
        self._machines: list[rp2.StateMachine] = []
        self._gates: list[rp2.StateMachine] = []
        self._set_points: dict[str, machine.PWM] = {}
        self._comparators = [Pin(pin, Pin.IN) for pin in pins["crossings"]]
        self._comparator_pins = array("i", pins["crossings"])
        self._pin_events = uctypes.bytearray_at(addresses.GPIO_EVENTS, 16)
        self._button = _input(pins.get("button"))
        self._chain = _input(pins.get("chain"))
        self.uart = self._open_uart()
        self._console = select.poll()
        self._console.register(sys.stdin, select.POLLIN)
        self._key = bytearray(1)

        self._scan = Scan(_SCAN, pins["multiplexer"], pins["adc"], self.samples)
        self.sample_place = self._scan.results.place
        self.samples_left = self._scan.results.left
        self.restore_scan_order = self._scan.restore_order
        self._start_capture()
        utime.sleep_ms(layout.FRAMES * layout.FRAME_US // 1000 + 2)  # to fill the ring

    def _open_uart(self) -> machine.UART:
        wiring = self._wiring
        tx = self._pins["uart_tx"]
        return machine.UART(
            (tx + 4) // 8 % 2,  # the one that this pin belongs to
            baudrate=wiring["baud"],
            parity=wiring.get("parity"),
            stop=wiring.get("stop_bits", 1),
            tx=Pin(tx),
            rx=Pin(tx + 1),
            rxbuf=512,
            txbuf=512,
        )

    def _machine(self, number: int, program: "Any", hertz: int, **pins: "Any") -> rp2.StateMachine:
        state_machine = rp2.StateMachine(number, program, freq=hertz, **pins)
        self._machines.append(state_machine)
        return state_machine

    def _start_capture(self) -> None:
        capture = self._machine(_CAPTURE, pio.capture, pio.CAPTURE_HZ, jmp_pin=self._comparators[0])
        self._edge_copy = copy_from_pio(_CAPTURE, uctypes.addressof(self.edges), layout.EDGES, True)
        self.edge_place = self._edge_copy.place
        self.edges_left = self._edge_copy.left
        capture.put(pio.LOOK_AWAY_US)
        capture.exec("set(x, 0)")
        # Both count from the one crystal, so what they differ by now they differ by for ever.
        state = machine.disable_irq()
        capture.active(True)
        self.edge_origin_us = self.ticks_us()
        machine.enable_irq(state)

    def start(self, word: int, interrupts: "list[Callable[[Any], None]]", settings: "Settings") -> None:
        """Drive the outputs, with `word` on every leg until its interrupt gives another."""
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        self.expect_reset(BY_WATCHDOG)
        pins = self._pins
        if self._wiring["chopped"]:
            self._start_choppers(word, interrupts, settings.frequency_hz)
        else:
            self._start_triacs(word, interrupts, settings.drive == "burst")
        data = Pin(pins["relays"])
        clock = Pin(pins["relays"] + 1)
        latch = Pin(pins["relays"] + 2)
        self._relays = self._machine(
            _RELAYS, pio.relays, pio.RELAYS_HZ, out_base=data, sideset_base=clock, set_base=latch
        )
        self._relays.active(True)
        for name in ("valve", "deflector"):
            if name in pins:
                self._set_points[name] = machine.PWM(Pin(pins[name]), freq=_SET_POINT_HZ, duty_u16=0)
        self._gp15_control = machine.mem32[addresses.GP15_CONTROL]

    def _start_triacs(self, word: int, interrupts: "list[Callable[[Any], None]]", bursts: bool) -> None:
        program = pio.triacs(self._wiring["gate_banks"], bursts)
        for leg, first in enumerate(self._pins["gates"]):
            comparator = self._comparators[leg]
            machine.time_pulse_us(comparator, 0, _RISE_WITHIN_US)  # to start in step with the wave
            gate = self._machine(
                _FIRST_GATE + leg, program, pio.TRIAC_HZ, out_base=Pin(first), jmp_pin=comparator
            )
            self._start_gate(gate, word, interrupts[leg])

    def _start_choppers(self, word: int, interrupts: "list[Callable[[Any], None]]", hertz: float) -> None:
        program = pio.choppers(self._wiring["gate_banks"])
        for leg, first in enumerate(self._pins["gates"]):
            gate = self._machine(_FIRST_GATE + leg, program, pio.PWM_HZ, out_base=Pin(first))
            self._start_gate(gate, word, interrupts[leg])
        self._machine(_PACER, pio.pacer, round(2 * hertz * pio.PACER_CYCLES)).active(True)

    def _start_gate(self, gate: rp2.StateMachine, word: int, interrupt: "Callable[[Any], None]") -> None:
        self._gates.append(gate)
        gate.irq(interrupt, hard=True)
        gate.put(word)
        gate.active(True)

    def comparators_switched(self) -> int:
        """A bit mask of the legs whose comparator has switched since the last call."""
        return _take_edges(self._pin_events, self._comparator_pins, len(self._comparator_pins))

    def time_by_wave(self, legs: int) -> None:
        """The triacs of these legs, a bit mask, wait for no crossing. Their interrupts keep them in step."""
        if self._wiring["chopped"]:
            return
        self.timed_by_wave[0] = legs
        for leg in range(len(self._gates)):
            control = addresses.PIO1_EXEC_CONTROLS + leg * addresses.PIO_MACHINE_BYTES
            change = addresses.SET_BITS if legs >> leg & 1 else addresses.CLEAR_BITS
            machine.mem32[control + change] = _ALWAYS_STATUS

    def button_pressed(self) -> bool:
        return self._button is not None and not self._button.value()

    def chain_open(self) -> bool:
        return self._chain is not None and bool(self._chain.value())

    def asked(self) -> bool:
        """The USB console asks whether the plant is live. It neither waits nor allocates."""
        for _ in self._console.ipoll(0):  # type: ignore[attr-defined]
            sys.stdin.buffer.readinto(self._key)  # type: ignore[union-attr]
            return self._key[0] == _QUESTION
        return False

    def set_relays(self, coils: int) -> None:
        """At a USB reset an older RP2040 takes GP15 (erratum E5), so a word that it spoils is sent again."""
        for _ in range(_RELAY_TRIES):
            before = machine.mem32[addresses.GP15_CONTROL]
            self._relays.put(coils, 8)
            utime.sleep_us(_RELAY_SHIFT_US)
            after = machine.mem32[addresses.GP15_CONTROL]
            if before == self._gp15_control and after == self._gp15_control:
                return

    def set_point(self, name: str, duty: int) -> None:
        self._set_points[name].duty_u16(duty)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def expect_reset(self, cause: int) -> None:
        """Leave a note for the next start, of what will have caused it unless the power fails."""
        machine.mem32[addresses.WATCHDOG_SCRATCH] = _NOTE | cause

    def idle(self) -> None:
        """There is nothing to do just now. To sleep would make the next step late."""

    def stop(self) -> None:
        """Leave the outputs as a reset does, and disarm the watchdog, so that files can be copied."""
        for gate in self._gates:
            gate.irq(None)
        for each in self._machines:
            each.active(False)
        pins = self._pins
        Pin(pins["relays"] + 2, Pin.OUT, value=1)
        for first in pins["gates"]:
            for bank in range(self._wiring["gate_banks"]):
                Pin(first + bank, Pin.OUT, value=0)
        for name in self._set_points:
            Pin(pins[name], Pin.OUT, value=0)
        self._scan.close()
        self._edge_copy.close()
        _disarm_watchdog()

    def restart(self) -> None:
        machine.reset()
