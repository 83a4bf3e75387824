"""The loops that touch every sample, compiled to machine code. Every result fits a small integer."""

from firmware_py.core.viper import const, micropython, ptr16, ptr32

# Places in a window, which describes the half cycle to sum over.
NEWEST = const(0)  # its newest frame's place in the ring
WHOLE = const(1)  # its whole frames
SIXTEENTHS = const(2)  # of one more frame
COSINE = const(3)  # of the wave's angle from one frame to the next, times TURN_ONE
SINE = const(4)
ZEROS = const(5)  # then each input's count at zero

_TURN_BITS = const(15)
TURN_ONE = const(1 << _TURN_BITS)
_TURN_HALF = const(1 << _TURN_BITS - 1)
# Bits are dropped from each term of a phasor and from its sum, which leaves it in units of four counts.
_TERM_BITS = const(10)
_PHASOR_BITS = const(4 + _TURN_BITS - _TERM_BITS + 2)
CROSS_SCALE = const(4 * 4)

_LAST_PLACE = const(4095)  # layout.FRAMES * layout.CHANNELS - 1; viper wants constants of its own module
_CHANNELS = const(16)
_FRAME_US = const(200)
_SCALE_BITS = const(10)
SCALE_ONE = const(1 << _SCALE_BITS)
# fast_path.ONE has twice this many bits. A division gives them in two parts, to stay within 32 bits.
_HALF_BITS = const(7)
_MOST_RATIO = const(64 << _HALF_BITS)
_MOST_CONDUCTANCE = const(16 << 2 * _HALF_BITS)


@micropython.viper
def add_phase(ring: ptr16, window: ptr32, channel: int, sums: ptr32):  # type: ignore[no-untyped-def]
    """Sums v v, g g and v i, with i the consumers' current and g the generator's.

    The fourth result is the cross product of the sums of v and of i, each times a turning unit phasor.
    """
    place = window[NEWEST] + channel
    left = window[WHOLE]
    zero_v = window[ZEROS + channel]
    zero_i = window[ZEROS + channel + 1]
    zero_g = window[ZEROS + channel + 2]
    voltage = 0
    current = 0
    power = 0
    cosine = TURN_ONE
    sine = 0
    v_cosine = 0
    v_sine = 0
    i_cosine = 0
    i_sine = 0
    weight = 16
    while left >= 0:
        if left == 0:
            weight = window[SIXTEENTHS]
        v = ring[place] - zero_v
        i = (ring[place + 1] - zero_i) * weight
        g = ring[place + 2] - zero_g
        voltage += v * v * weight >> 4
        current += g * g * weight >> 4
        power += v * i >> 4
        v *= weight
        v_cosine += v * cosine >> _TERM_BITS
        v_sine += v * sine >> _TERM_BITS
        i_cosine += i * cosine >> _TERM_BITS
        i_sine += i * sine >> _TERM_BITS
        turned = (cosine * window[COSINE] - sine * window[SINE] + _TURN_HALF) >> _TURN_BITS
        sine = (sine * window[COSINE] + cosine * window[SINE] + _TURN_HALF) >> _TURN_BITS
        cosine = turned
        place = (place - _CHANNELS) & _LAST_PLACE
        left -= 1
    sums[0] = voltage
    sums[1] = current
    sums[2] = power
    cross = (v_sine >> _PHASOR_BITS) * (i_cosine >> _PHASOR_BITS)
    sums[3] = cross - (v_cosine >> _PHASOR_BITS) * (i_sine >> _PHASOR_BITS)


@micropython.viper
def add_counts(ring: ptr16, window: ptr32, channel: int, windows: int) -> int:
    """One input's counts, in sixteenths, over this many windows back to back."""
    place = window[NEWEST] + channel
    left = (16 * window[WHOLE] + window[SIXTEENTHS]) * windows
    total = 0
    while left >= 16:
        total += ring[place]
        place = (place - _CHANNELS) & _LAST_PLACE
        left -= 16
    return 16 * total + left * ring[place]


@micropython.viper
def conductance(ring: ptr16, place: int, span_us: int, zeros: ptr32, scale: int, floor: int) -> int:
    """One leg's consumers over `span_us`: sum(v i) / sum(v v), in the fast path's units.

    `place` is the voltage's, in the frame after the span. `scale` is the current's calibration over the
    voltage's. The mean of v v is taken as at least `floor`, so the result stays finite as the voltage fails.
    """
    zero_v = zeros[0]
    zero_i = zeros[1]
    sixteenths = 16 * span_us // _FRAME_US
    left = (sixteenths >> 4) * _CHANNELS
    place = (place - left - _CHANNELS) & _LAST_PLACE
    v = ring[place] - zero_v
    power = (ring[place + 1] - zero_i) * v * (sixteenths & 15) >> 4
    square = v * v * (sixteenths & 15) >> 4
    place += _CHANNELS
    while left:  # up to the ring's end, and then from its start
        place &= _LAST_PLACE
        end = place + left
        if end > _LAST_PLACE:
            end = _LAST_PLACE + 1 + (place & (_CHANNELS - 1))
        left -= end - place
        while place < end:
            v = ring[place] - zero_v
            power += (ring[place + 1] - zero_i) * v
            square += v * v
            place += _CHANNELS
    floor *= sixteenths >> 4
    square = (square if square > floor else floor) >> _HALF_BITS | 1

    ratio = power // square
    rest = ((power - ratio * square) << _HALF_BITS) // square
    if ratio > _MOST_RATIO:
        ratio = _MOST_RATIO
    elif ratio < -_MOST_RATIO:
        ratio = -_MOST_RATIO
    load = (ratio * scale >> _SCALE_BITS - _HALF_BITS) + (rest * scale >> _SCALE_BITS)
    if load > _MOST_CONDUCTANCE:
        return _MOST_CONDUCTANCE
    if load < -_MOST_CONDUCTANCE:
        return -_MOST_CONDUCTANCE
    return load
