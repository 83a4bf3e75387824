"""The fast path: the ballast's answer to the consumers, for the half cycle that is about to start.

    ballast of a leg = its total + gain (f - f seen) - feed_forward x its consumers

The consumers are those of the last half cycle, plus the change that their pattern will bring, if they pulse.
A leg is a phase, or one half of a split phase. All terms are conductances. The rest of the core supervises:
at its own pace it writes a *plan*, with the totals, the frequency that it has seen, and the banks' state.
On a board these functions run in each leg's interrupt, so they use integers and never allocate.
"""

from array import array

from firmware_py.core.firing import conduction
from firmware_py.core.viper import const, micropython, ptr32

ONE = const(1 << 14)  # a conductance of one per unit, a full duty, or a whole half cycle
BIAS = const(64 << 14)  # is added to a conductance that may be negative
FINE = const(256)  # a gain or a feed-forward of one
MOST_CONDUCTANCE = 16.0  # of a total or a load; the sums of larger ones could pass the bias
MOST_RATING = 7.0  # of a bank; the duty of a larger one needs more than 32 bits
MOST_BANKS = const(4)
OVERLAP = 0.125  # of the smaller of two banks: this far each side of a handover, both are partly on
SMOOTHED_SIXTEENTHS = const(4)  # of a change of period that count in one half cycle
_SMALL_CHANGE = const(1 << 10)  # of a load: a sixteenth of one per unit
_MOST_LOAD = const((64 + 16) << 14)  # MOST_CONDUCTANCE, with the bias
_LEAST_PULSE = const(1 << 8)  # a smaller change of load starts no search for a pattern
_LONGEST_PATTERN = const(8)  # cycles
_KEPT = const(4 * _LONGEST_PATTERN)  # half cycles: two of the longest pattern. A power of two
_FADING_BITS = const(5)  # a pattern's error is forgotten in 32 half cycles
_PULSE_FADING_BITS = const(7)  # and the size of its pulses in 128

# Places in a plan.
FEED_FORWARD = const(0)
GAIN = const(1)
PERIOD_US = const(2)  # that the supervisor has seen, or the rated one
CLEAN = const(3)  # 1 if the crossings have been so regular that a board may time the newest period itself
LEAST = const(4)  # for each leg's gated banks together
MOST = const(5)
_BANKS = const(6)
_BURST = const(7)
TOTALS = const(8)  # for each leg, with the bias
ROOMS = const(11)  # for each bank: its rating, or zero if it does not regulate
HELD = const(15)  # for each bank: its duty while it does not regulate
OVERLAPS = const(19)  # for each bank: how far its handover to the next reaches; zero for none
SMOOTH = const(23)  # 1 if small changes of load and period are to be smoothed
_PLAN_SIZE = const(24)

# Places in the fast path's own memory.
LOADS = const(0)  # for each leg: its consumers, with the bias
BALLAST = const(3)  # for each leg
DUTIES = const(6)  # for each leg's banks: the share of full power
GATES = const(18)  # and the share of the half cycle in which it conducts
_OWED = const(30)  # and the part of a cycle that its bursts have still to give
_PERIODS = const(42)  # for each leg: the smoothed period, in sixteenths of a microsecond
SEARCHING = const(45)  # for each leg: the half cycles for which it will still look for a pattern
PULSES = const(48)  # for each leg: the size of its pattern's pulses; zero with no pattern
_NEWEST = const(51)  # for each leg: the place of the newest change in its ring
_ERRORS = const(54)  # for each leg: the error with no pattern, and then with one of 2, 3, ... cycles
_MEASURED = const(78)  # for each leg: its consumers as last measured. From here on, all have the bias
_CHANGE = const(81)  # for each leg: from the measurement before
_EXPECTED = const(84)  # for each leg: the change that its pattern will bring
_CHANGES = const(87)  # for each leg: a ring of its last changes
_TABLE = const(_CHANGES + 3 * _KEPT)  # the gate at every 64th duty


def new_plan(banks: int, burst: bool) -> "array[int]":
    plan = array("i", [0] * _PLAN_SIZE)
    plan[_BANKS] = banks
    plan[_BURST] = int(burst)
    plan[PERIOD_US] = 1
    return plan


def new_memory(phase_angle: bool) -> "array[int]":
    memory = array("i", [BIAS] * BALLAST + [0] * (_MEASURED - BALLAST) + [BIAS] * (_TABLE - _MEASURED))
    for duty in range(0, ONE + 128, 64):
        memory.append(round(ONE * conduction(duty / ONE)) if phase_angle else duty)
    return memory


@micropython.viper
def take_in(plan: ptr32, memory: ptr32, leg: int, load: int, period_us: int) -> int:
    """Takes one leg's consumers, with the bias, and stores those to expect. Returns the period to use.

    A triac's notch moves the next crossing, and changes what rectifiers draw. Answered in full, those
    changes would keep the ballast swinging and the lamps flickering. So a small change of load counts by a
    quarter each half cycle, and one three times as large counts whole. The period is smoothed alike.
    """
    period = period_us << 4
    if load < BIAS:  # consumers give no power, so a transformer is wired wrongly
        load = BIAS
    change = load - memory[_MEASURED + leg]
    memory[_MEASURED + leg] = load
    if change > _LEAST_PULSE or change < 0 - _LEAST_PULSE:
        memory[SEARCHING + leg] = _KEPT
    expected = 0
    if memory[SEARCHING + leg]:
        memory[_CHANGE + leg] = change + BIAS
        expected = memory[_EXPECTED + leg] - BIAS
    if plan[SMOOTH]:
        change = load - memory[LOADS + leg]
        beyond = (change if change > 0 else 0 - change) - _SMALL_CHANGE
        if beyond < 2 * _SMALL_CHANGE:
            share = (4 * _SMALL_CHANGE + (6 * beyond if beyond > 0 else 0)) >> 4
            load = memory[LOADS + leg] + ((change * share + (_SMALL_CHANGE >> 1)) >> 10)
        change = period - memory[_PERIODS + leg]
        if change < period_us and change > 0 - period_us:  # beyond a sixteenth, the old one is no guide
            period = memory[_PERIODS + leg] + (change * SMOOTHED_SIXTEENTHS >> 4)
    if expected:
        load += expected
        if load < BIAS:
            load = BIAS
        elif load > _MOST_LOAD:
            load = _MOST_LOAD
    memory[LOADS + leg] = load
    memory[_PERIODS + leg] = period
    return (period + 8) >> 4


@micropython.viper
def find_pattern(memory: ptr32, leg: int):  # type: ignore[no-untyped-def]
    """Sets the change of load that the next `take_in` expects. Call it while the leg is SEARCHING.

    A hob takes whole cycles on and off. Answered half a cycle late, each of its edges would come twice.
    So each length of pattern keeps the error that it would have made. It counts if that is a quarter less
    than with no pattern, or with a shorter one. Of its last two rounds the smaller change is expected, so
    that a single step of load is never repeated. No gate waits for this.
    """
    ring = _CHANGES + _KEPT * leg
    newest = (memory[_NEWEST + leg] + 1) & (_KEPT - 1)
    change = memory[_CHANGE + leg]
    memory[ring + newest] = change
    memory[_NEWEST + leg] = newest
    left = memory[SEARCHING + leg] - 1
    memory[SEARCHING + leg] = left

    place = _ERRORS + _LONGEST_PATTERN * leg
    error = memory[place]
    error += (change - BIAS if change > BIAS else BIAS - change) - (error >> _FADING_BITS)
    memory[place] = error
    to_beat = error - (error >> 2)
    best = 0
    length = 4  # in half cycles
    while length <= 2 * _LONGEST_PATTERN:
        place += 1
        miss = change - memory[ring + ((newest - length) & (_KEPT - 1))]
        error = memory[place]
        error += (miss if miss > 0 else 0 - miss) - (error >> _FADING_BITS)
        memory[place] = error
        if error < to_beat:
            to_beat = error - (error >> 2)
            best = length
        length += 2

    expected = BIAS
    pulse = 0
    if best and left:
        coming = newest + 2  # the half cycle that starts as the next one is taken in
        last = memory[ring + ((coming - best) & (_KEPT - 1))]
        before = memory[ring + ((coming - 2 * best) & (_KEPT - 1))]
        if last > BIAS and before > BIAS:
            expected = last if last < before else before
        elif last < BIAS and before < BIAS:
            expected = last if last > before else before
        pulse = memory[PULSES + leg]
        pulse -= pulse >> _PULSE_FADING_BITS
        if expected - BIAS > pulse:
            pulse = expected - BIAS
    memory[_EXPECTED + leg] = expected
    memory[PULSES + leg] = pulse


@micropython.viper
def balance(plan: ptr32, memory: ptr32, legs: int, period_us: int):  # type: ignore[no-untyped-def]
    """Sets each leg's BALLAST. What one leg cannot take or give up is shared among the others."""
    least = plan[LEAST]
    most = plan[MOST]
    shift = plan[GAIN] * (((plan[PERIOD_US] - period_us) << 16) // period_us) >> 10
    feed_forward = plan[FEED_FORWARD]
    short = 0  # what the legs' limits cut off
    leg = 0
    while leg < legs:
        ballast = plan[TOTALS + leg] - BIAS + shift - ((memory[LOADS + leg] - BIAS) * feed_forward >> 8)
        if legs == 1:  # there is nothing to share
            memory[BALLAST] = most if ballast > most else least if ballast < least else ballast
            return
        memory[BALLAST + leg] = ballast + BIAS
        if ballast > most:
            short += ballast - most
        elif ballast < least:
            short += ballast - least
        leg += 1

    # One level is added to all legs, so the generator's load stays as even as it can. It moves from one
    # point at which a leg meets a limit to the next. Downward, it is worked out as its mirror image.
    sign = 1 if short > 0 else -1
    low = least if short > 0 else 0 - most
    high = low + most - least
    short *= sign
    level = 0
    while short >= legs:
        free = 0
        move = BIAS
        leg = 0
        while leg < legs:
            ballast = sign * (memory[BALLAST + leg] - BIAS) + level
            if ballast < high:
                reach = low - ballast
                if reach <= 0:
                    reach = high - ballast
                    free += 1
                if reach < move:
                    move = reach
            leg += 1
        if move == BIAS:
            break  # every leg is at its limit
        if free * move > short:
            move = short // free
        level += move
        short -= free * move

    level = sign * level - BIAS
    leg = 0
    while leg < legs:
        ballast = memory[BALLAST + leg] + level
        if ballast > most:
            ballast = most
        elif ballast < least:
            ballast = least
        memory[BALLAST + leg] = ballast
        leg += 1


@micropython.viper
def fill(plan: ptr32, memory: ptr32, leg: int):  # type: ignore[no-untyped-def]
    """Sets one leg's DUTIES and GATES. Banks fill in their order, so at most two are partly on.

    A triac's lagging current changes fastest near its ends, so banks that took over at a point would make
    the voltage jump there. In the overlap, the next bank's share rises along a parabola instead.
    For bursts, call it once a cycle.
    """
    left = memory[BALLAST + leg]
    place = MOST_BANKS * leg
    bank = 0
    while bank < plan[_BANKS]:
        room = plan[ROOMS + bank]
        overlap = plan[OVERLAPS + bank]
        if not room:
            duty = plan[HELD + bank]
        elif left > room - overlap and left < room + overlap:
            onward = (left - room + overlap) * (left - room + overlap) // (4 * overlap)
            duty = (left - onward) * ONE // room
            left = onward
        elif left >= room:
            duty = ONE
            left -= room
        else:
            duty = left * ONE // room
            left = 0
        gate = duty
        if duty > 0 and duty < ONE:
            if plan[_BURST]:
                owed = memory[_OWED + place] + duty
                duty = ONE if owed >= ONE else 0
                gate = duty
                memory[_OWED + place] = owed - duty
            else:
                row = _TABLE + (duty >> 6)
                gate = memory[row] + ((memory[row + 1] - memory[row]) * (duty & 63) >> 6)
        elif plan[_BURST]:
            memory[_OWED + place] = ONE >> 1
        memory[DUTIES + place] = duty
        memory[GATES + place] = gate
        place += 1
        bank += 1


def biased(conductance: float) -> int:
    """A total or a load, as the fast path stores it."""
    if not -MOST_CONDUCTANCE < conductance < MOST_CONDUCTANCE:
        conductance = MOST_CONDUCTANCE if conductance > 0 else -MOST_CONDUCTANCE
    return int(ONE * conductance + (BIAS + 0.5))


def balanced(wanted: list[float], least: float, most: float) -> list[float]:
    """`balance` alone and in floats, for a supervisor that must say what each leg is to take."""
    plan = new_plan(0, False)
    memory = array("i", [BIAS] * DUTIES)
    plan[LEAST] = round(ONE * least)
    plan[MOST] = round(ONE * most)
    for leg, ballast in enumerate(wanted):
        plan[TOTALS + leg] = biased(ballast)
    balance(plan, memory, len(wanted), 1)
    return [memory[BALLAST + leg] / ONE for leg in range(len(wanted))]
