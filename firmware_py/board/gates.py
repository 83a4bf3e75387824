"""Turns the fast path's gates into the words that the PIO plays."""

from array import array

from firmware_py.board import layout
from firmware_py.core.fast_path import ONE
from firmware_py.core.viper import const, micropython, ptr16, ptr32

_LEAST_FIRED = 0.065  # below this, not to fire makes a smaller error than to fire as late as may be

# The numbers of `layout` and `fast_path` again, since machine code sees only its own module's constants.
_ONE_BITS = const(14)
_BANK_BITS = const(4)
_WAIT_BITS = const(10)
_EXTRA_TICKS = const(2)
_TRIAC_TICK_US = const(16)
_TRIAC_PULSE_TICKS = const(13)
_TRIAC_REST_US = const(160)
_CHANNELS = const(16)
_FRAMES = const(256)
_FRAME_US = const(200)

_HALF = const(1 << _ONE_BITS - 1)
_NO_BANKS = const((1 << _BANK_BITS) - 1)
_LONGEST_WAIT = const((1 << _WAIT_BITS) - 1)
_LAST_PLACE = const(_FRAMES * _CHANNELS - 1)
_RELEASE_PER_CENT = const(94)  # a gate still driven at the crossing would fire the next half cycle whole
# From the interrupt's look at the ring to the start of a word that does not wait.
_START_AFTER_US = const(300)

# Places in a timing.
_BANKS = const(0)
_SHORTEST_GATE = const(1)  # a gate no longer than this is not fired
_CHOPPER_TICKS = const(2)  # in a period; zero for triacs
_GONE_TICKS = const(3)  # of the half cycle when a triac's word starts, plus _GONE_BIAS
_SPARE_TICKS = const(4)  # by which a triac's word ends sooner than it must
_END = const(5)  # the tick at which the newest word ends, and its leg interrupts
_GONE_BIAS = const(1024)
_APART_TICKS = const(14)  # between the interrupts of split phase; one of them takes less
_LEAST_END = const(_APART_TICKS + 2 * _EXTRA_TICKS)  # that leaves room to end before it


def timing_for(banks: int, chopped: bool, lag_us: int, ends_first: bool = False) -> "array[int]":
    """A triac's word starts `lag_us` after the crossing. On split phase, one leg `ends_first`."""
    if chopped:
        return array("i", [banks, 3 * ONE // layout.PWM_TICKS, layout.PWM_TICKS, _GONE_BIAS, 0, 0])
    gone = (lag_us + layout.TRIAC_START_US) // _TRIAC_TICK_US
    spare = _APART_TICKS if ends_first else 0
    return array("i", [banks, int(_LEAST_FIRED * ONE), 0, _GONE_BIAS + gone, spare, 0])


@micropython.viper
def write_word(gates: ptr32, timing: ptr32, half_cycle_us: int, target: ptr32, twin: ptr32):  # type: ignore[no-untyped-def]
    """For one leg's banks. Two may be partly on: the one that regulates, and any dead ones being probed.

    A word ends with its later firing, and its leg then interrupts. The legs of split phase cross together, so
    each keeps that moment apart from its twin's, or one would wait for the other. `twin` is the other leg's
    timing there, and elsewhere the leg's own.
    """
    period = timing[_CHOPPER_TICKS]
    gone = timing[_GONE_TICKS] - _GONE_BIAS
    last = period - 2 * _EXTRA_TICKS
    if not period:
        period = (half_cycle_us + (_TRIAC_TICK_US >> 1)) // _TRIAC_TICK_US
        last = period * _RELEASE_PER_CENT // 100 - gone - _TRIAC_PULSE_TICKS - timing[_SPARE_TICKS]
        if last > _LONGEST_WAIT:
            last = _LONGEST_WAIT
    full = 0  # the banks that fire at the word's start
    early = 0  # at tick `first`
    late = 0  # at tick `second`
    first = last
    second = last
    bank = 0
    while bank < timing[_BANKS]:
        bit = 1 << bank
        gate = gates[bank]
        if gate >> _ONE_BITS:
            full |= bit
        elif gate > timing[_SHORTEST_GATE]:
            conducting = (gate * period + _HALF) >> _ONE_BITS
            tick = period - conducting - gone
            if tick > last - _EXTRA_TICKS:
                tick = last - _EXTRA_TICKS
            if tick < _EXTRA_TICKS:
                full |= bit
            elif early == 0 or (tick > first - _EXTRA_TICKS and tick < first + _EXTRA_TICKS):
                early |= bit
                first = tick
            elif tick < first:
                late |= early
                second = first
                early = bit
                first = tick
            else:
                late |= bit
                second = tick
        bank += 1
    apart = twin[_SPARE_TICKS] - timing[_SPARE_TICKS]  # in the direction that this leg gives way
    distance = second - twin[_END]
    if apart and distance < _APART_TICKS and distance > 0 - _APART_TICKS and twin[_END] > _LEAST_END:
        second = twin[_END] + apart
        if second > last:
            second = last
    timing[_END] = second
    if first > second - _EXTRA_TICKS:
        first = second - _EXTRA_TICKS
    word = (full | early | late) ^ _NO_BANKS
    word = word << _WAIT_BITS | second - first - _EXTRA_TICKS
    word = word << _BANK_BITS | (full | early) ^ _NO_BANKS
    word = word << _WAIT_BITS | first - _EXTRA_TICKS
    target[0] = word << _BANK_BITS | full ^ _NO_BANKS


@micropython.viper
def follow_wave(ring: ptr16, place: int, zeros: ptr32, weights: ptr32, half_us: int, timing: ptr32):  # type: ignore[no-untyped-def]
    """Keeps in step a leg whose words follow one another with no comparator. `place` is the ring's next.

    The leg's voltage is the sum of the phases' with `weights`, which are stored plus 1. Two windows of it
    meet where its last peak should be. If that peak is later by an angle a, then about

        (newer sum - older sum) / (newer sum + older sum) = 0.78 tan a

    The word's length corrects half the error, because a burst plays each word twice.
    """
    frames = (42 * half_us // 100 + (_FRAME_US >> 1)) // _FRAME_US
    total = 0
    difference = 0
    age_us = (place & (_CHANNELS - 1)) * _FRAME_US >> 4
    for phase in range(3):
        weight = weights[phase] - 1
        newer = (place & -_CHANNELS) - _CHANNELS + 3 * phase
        newer_sum = 0
        older_sum = 0
        left = frames if weight else 0
        while left:
            newer_sum += ring[newer & _LAST_PLACE]
            older_sum += ring[(newer - frames * _CHANNELS) & _LAST_PLACE]
            newer -= _CHANNELS
            left -= 1
        total += weight * (newer_sum + older_sum - 2 * frames * zeros[3 * phase])
        difference += weight * (newer_sum - older_sum)
        if weight > 0:
            age_us += (_CHANNELS - 3 * phase) * _FRAME_US >> 4
    if total < 0:
        total = 0 - total
        difference = 0 - difference
    ratio = 256 if difference > 0 else -256  # in 256ths, and never beyond 1
    if difference < total and difference > 0 - total:
        ratio = 256 * difference // total
    peak_ago_us = age_us + frames * _FRAME_US - (_FRAME_US >> 1) - (ratio * half_us * 41 // 25_600)
    start_us = peak_ago_us + _START_AFTER_US - (half_us >> 1)  # after the next crossing
    due_us = _TRIAC_REST_US - half_us * (100 - _RELEASE_PER_CENT) // 100
    timing[_GONE_TICKS] = _GONE_BIAS + (start_us + due_us + _TRIAC_TICK_US) // (2 * _TRIAC_TICK_US)


def wave_weights(leg: int, legs: int) -> "array[int]":
    """Twice its own voltage less the others', which has its timing even with its own sensing lead off."""
    weights = [-1] * legs + [0] * (3 - legs)
    weights[leg] = 2
    return array("i", [weight + 1 for weight in weights])


def word_for(gates: list[float], timing: "array[int]", half_cycle_us: int) -> int:
    """`write_word` from shares of a half cycle, outside an interrupt."""
    word = array("I", [0])
    whole_gates = array("i", [round(ONE * gate) for gate in gates])
    write_word(whole_gates, timing, half_cycle_us, word, timing)
    return word[0]
