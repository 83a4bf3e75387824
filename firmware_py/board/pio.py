"""The PIO programs. They time everything that must be on time, and go on while the processor stalls.

`asm_pio` hides this module's names while it assembles, so the programs spell out the numbers of `layout`.
"""

import rp2

from firmware_py.board import layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rp2.asm_pio import (
        in_,
        invert,
        irq,
        isr,
        jmp,
        label,
        mov,
        noblock,
        not_y,
        null,
        osr,
        out,
        pin,
        pins,
        pull,
        push,
        rel,
        set,
        status,
        wrap_target,
        x,
        x_dec,
        y,
        y_dec,
    )

CAPTURE_HZ = 4_000_000
SCAN_HZ = 4_000_000
LOOK_AWAY_US = 120
RELAYS_HZ = 1_000_000
TRIAC_HZ = 4 * 1_000_000 // layout.TRIAC_TICK_US
PWM_HZ = 2 * layout.PWM_TICKS * layout.PWM_HZ
PACER_CYCLES = 96  # in a half cycle
_LOW = rp2.PIO.OUT_LOW
_HIGH = rp2.PIO.OUT_HIGH
_RIGHT = rp2.PIO.SHIFT_RIGHT


@rp2.asm_pio()
def capture() -> None:
    """Counts X down once a microsecond on every path, and pushes its low 30 bits at each edge.

    It then looks away for as many microseconds as it was first sent, so that chatter gives one edge.
    """
    pull()
    label("low")
    jmp(x_dec, "look_low")
    label("look_low")
    jmp(pin, "edge")
    jmp("low")[1]

    label("high")
    jmp(x_dec, "look_high")
    label("look_high")
    jmp(pin, "still_high")

    label("edge")
    in_(x, 30)
    push(noblock)
    jmp(x_dec, "pushed")
    label("pushed")
    mov(y, osr)[2]
    label("away")
    jmp(x_dec, "again")[2]
    label("again")
    jmp(y_dec, "away")
    jmp(x_dec, "look_back")
    label("look_back")
    jmp(pin, "still_high")
    jmp("low")[1]

    label("still_high")
    jmp("high")[1]


@rp2.asm_pio(out_init=[_LOW] * 4, out_shiftdir=_RIGHT)
def scan() -> None:
    """Moves the multiplexer on every 12.5 us, and 8 us later pushes the word that starts the converter."""
    pull()
    mov(x, osr)
    mov(y, invert(null))
    wrap_target()
    label("input")
    mov(osr, invert(y))
    out(pins, 4)[30]
    mov(isr, x)
    push(noblock)[15]
    jmp(y_dec, "input")


@rp2.asm_pio(out_init=_LOW, sideset_init=_LOW, set_init=_HIGH)
def relays() -> None:
    """Shifts out a word's top 24 bits, and pulses the pin that latches on rising and enables while low."""
    pull()
    set(y, 23)
    label("bit")
    out(pins, 1).side(0)[1]
    jmp(y_dec, "bit").side(1)[1]
    set(pins, 0)
    set(pins, 1)
    set(pins, 0)


def triacs(banks: int, whole_cycles: bool) -> "Any":
    """Plays the newest gate word from each crossing of one phase: phase angle, bursts, or a trim bank.

    It is blind to the comparator while it plays, so a triac's own notch cannot restart it. If no crossing
    comes within 4 ms it plays all the same, because the ballast must hold a machine that it cannot see.
    It interrupts for the next word 0.2 ms before it lets the gates go, so that word is there even if a loss
    of load brings the crossing forward. With `whole_cycles` it takes a word only before a positive half
    cycle, so that no late word can leave direct current.
    For a dead comparator the processor sets `status`. The wait is then zero, and word follows word.
    X keeps the word, and ISR is zero while the wave is negative.
    """

    @rp2.asm_pio(out_init=[_LOW] * banks, out_shiftdir=_RIGHT)
    def program() -> None:
        mov(osr, invert(status))[31]
        jmp(not_y, "negative")
        out(y, 8)
        label("await_fall")
        if whole_cycles:
            mov(osr, x)[1]
        else:
            pull(noblock)
            mov(x, osr)
        jmp(pin, "still_high")
        label("fell")
        mov(isr, null)
        jmp("play")
        label("still_high")
        jmp(y_dec, "await_fall")
        jmp("fell" if whole_cycles else "play")

        label("negative")
        out(y, 8)
        label("await_rise")
        pull(noblock)
        mov(x, osr)
        jmp(pin, "rose")
        jmp(y_dec, "await_rise")
        jmp("rose" if whole_cycles else "play")

        label("rose")
        mov(isr, invert(null))[1]
        label("play")
        out(pins, 4)[2]
        out(y, 10)
        label("first")
        jmp(y_dec, "first")[3]
        out(pins, 4)[2]
        out(y, 10)
        label("second")
        jmp(y_dec, "second")[3]
        out(pins, 4)
        mov(y, isr)
        jmp(y_dec, "hold" if whole_cycles else "ask")
        label("ask")
        irq(rel(0))
        label("hold")
        mov(osr, invert(null))[31]
        mov(y, isr)[15]
        out(pins, 4)

    return program


def choppers(banks: int) -> "Any":
    """Plays the newest gate word over and over, for transistors behind a rectifier.

    ISR keeps the word, and Y counts the period down while X counts each wait.
    """

    @rp2.asm_pio(out_init=[_LOW] * banks, out_shiftdir=_RIGHT)
    def program() -> None:
        mov(osr, invert(null))
        out(y, 10)
        mov(x, isr)
        pull(noblock)
        mov(isr, osr)
        out(pins, 4)
        out(x, 10)
        label("first")
        jmp(y_dec, "first_wait")
        label("first_wait")
        jmp(x_dec, "first")
        out(pins, 4)
        out(x, 10)
        label("second")
        jmp(y_dec, "second_wait")
        label("second_wait")
        jmp(x_dec, "second")
        out(pins, 4)
        label("rest")
        jmp(y_dec, "rest")[1]

    return program


@rp2.asm_pio()
def pacer() -> None:
    """Choppers need no crossings, so this interrupts for them: for each leg in turn, once a half cycle."""
    irq(0)[31]
    irq(1)[31]
    irq(2)[31]
