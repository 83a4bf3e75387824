"""Energy and time counters. They are integers, because a board's 32-bit floats would stop counting."""

COUNTER_WRAP = 1 << 30  # MicroPython's small integers end here
COUNTERS: tuple[str, ...] = ("generated_wh", "consumer_wh", "ballast_wh", "useful_wh")
COUNTERS += ("running_s", "frequency_ok_s", "voltage_ok_s", "held_s", "short_s")
_MILLIJOULES_PER_WH = 3_600_000
_MICROSECONDS_PER_S = 1_000_000
_ENERGIES = 3  # consumer, ballast and useful; generated is the sum of the first two
_TIMES = 5
_CARRY_EVERY_US = 100_000  # often enough that megawatts stay within a small integer


class Counters:
    """The controller's running totals of energy, in Wh, and of time, in seconds."""

    def __init__(self, design_power_w: float) -> None:
        self._millijoules_per_us = design_power_w / 1000
        self._whole = [0] * (_ENERGIES + _TIMES)
        self._parts = [0] * (_ENERGIES + _TIMES)
        self._uncarried_us = 0

    def add_energy(self, step_us: int, consumer: float, ballast: float, useful: float) -> None:
        """Powers are per unit. Noise below zero is kept, so that it cancels the noise above."""
        scale = self._millijoules_per_us * step_us
        parts = self._parts
        parts[0] += round(consumer * scale)
        parts[1] += round(ballast * scale)
        if useful:
            parts[2] += round(useful * scale)
        self._uncarried_us += step_us

    def add_time(self, flags: tuple[bool, ...]) -> None:
        """Book the time since the last call to the time counters whose flags are set."""
        for place, flag in enumerate(flags):
            if flag:
                self._parts[_ENERGIES + place] += self._uncarried_us
        self._uncarried_us = 0
        for place, part in enumerate(self._parts):
            unit = _MILLIJOULES_PER_WH if place < _ENERGIES else _MICROSECONDS_PER_S
            if part >= unit:
                self._whole[place] = (self._whole[place] + part // unit) & (COUNTER_WRAP - 1)
                self._parts[place] = part % unit
            elif part < -unit:  # a sensor's offset must not build up a debt
                self._parts[place] = -unit

    @property
    def due(self) -> bool:
        return self._uncarried_us >= _CARRY_EVERY_US

    def counters(self) -> list[int]:
        """In the order of COUNTERS."""
        whole = self._whole
        return [(whole[0] + whole[1]) & (COUNTER_WRAP - 1)] + whole

    def restore(self, counters: list[int]) -> None:
        self._whole = [int(count) & (COUNTER_WRAP - 1) for count in counters[1:]]
