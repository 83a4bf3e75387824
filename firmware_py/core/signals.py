"""What flows through the core: a sample from the hardware, a reading, and the outputs.

Unless a name carries a unit, a quantity is per unit on design output, rated voltage and rated
frequency. A per-phase quantity is on its phase's share, so a balanced full load reads 1 on each.
"""

STATES = ("stopped", "starting", "running", "recovering", "stopping", "tripped")
STOPPED, STARTING, RUNNING, RECOVERING, STOPPING, TRIPPED = range(len(STATES))
SHUT_DOWN_STATES = (STOPPED, STOPPING, TRIPPED)

COMMANDS = ("none", "start", "stop", "reset")
START, STOP, RESET = 1, 2, 3

TICKS_WRAP = 1 << 30  # of MicroPython's ticks_us
TICKS_MASK = TICKS_WRAP - 1  # the largest integer that a board can use without allocating


def ticks_between(later: int, earlier: int) -> int:
    """The signed difference of two wrapping microsecond counts."""
    difference = (later - earlier) & 0x3FFFFFFF
    return difference if difference < 0x20000000 else difference - 0x3FFFFFFF - 1


def clamp(value: float, low: float, high: float) -> float:
    """NaN comes out as `low`."""
    return high if value > high else value if value > low else low


class Sample:
    """One half cycle, as the hardware layer measured it. Nothing in it is trusted."""

    def __init__(self, phases: int, banks: int) -> None:
        self.now_us = 0
        self.crossings_us: list[int] = []  # every edge seen since the last sample, in order
        self.wave_halves_us: list[int] = []  # the half cycles that the sampled wave has ended since then
        self.crossings_lost = (
            0  # bit mask of the phases that have voltage, but no edges from their comparator
        )
        self.voltage = [0.0] * phases  # rms
        self.current = [0.0] * phases  # rms, of the generator
        self.consumer_power = [0.0] * phases
        self.consumer_reactive = 0.0  # all phases; lagging is positive
        self.bank_power = [0.0] * banks
        self.opening = 0.0
        self.level = 1.0  # 1 at the forebay's crest, 0 at its floor; 1 without a sensor
        self.head = 0.0  # 0 without a sensor
        self.tank_c = 20.0
        self.chain_open = False  # the panel's safety chain has tripped
        self.battery_v = 0.0  # 0 without a sensor
        self.is_late = False  # the processor was kept away, so protection has waited longer than usual


class Reading:
    """A checked sample: always finite and in range."""

    def __init__(self, phases: int) -> None:
        self.frequency = 0.0  # zero when there are no crossings to time
        self.voltage = [0.0] * phases
        self.current = [0.0] * phases
        self.consumer_power = [0.0] * phases
        self.consumer_reactive = 0.0
        self.pulse = 0.0  # the size of a pulsing load that the fast path has found
        self.ballast_power = 0.0
        self.banks_dead = 0  # bit mask: fired, but drew nothing
        self.banks_stuck = 0  # bit mask: drew nearly all, but were not fired
        self.banks_weak = 0  # bit mask: drew too little, as with one phase open. They stay in use
        self.banks_leaking = 0  # bit mask: drew too much, as with one triac shorted. They stay in use
        self.opening = 0.0
        self.level = 1.0
        self.head = 0.0
        self.tank_c = 20.0
        self.chain_open = False
        self.battery_v = 0.0
        self.crossings_lost = 0  # bit mask of phases whose comparator is silent
        self.meters_silent = False  # bought meters give nothing, as on a machine too slow to power them
        self.meter_frozen = False  # one of them repeats itself, so the frequency is old too
        self.meter_lost = False  # one of them stays silent while the other shows a live machine
        self.device_lost = False  # a bought device has just stopped answering
        self.implausible = False  # the electrical values are the last good ones
        self.sensor_fault = False  # so is the opening, level, head or temperature
        self.is_late = False


class Outputs:
    """What the controller asks of the hardware: ballast, relays, valve and deflector."""

    def __init__(self, phases: int) -> None:
        self.ballast = [0.0] * phases  # share of the whole ballast's conductance
        self.feeders = 0  # bit mask of closed relays
        self.capacitor_steps = 0
        self.excitation = 1  # the capacitors' contactor, or the field breaker
        self.valve = 0.0
        self.deflector = 0.0  # 1 takes the whole jet off the wheel
        self.trip_water = 0  # 1 asks the panel to shut its trip valve
