"""The relay B3 of bought devices, which watches voltage and frequency without the Pi."""

from math import inf

from firmware_py.core.protection import DANGEROUS_VOLTAGE
from hil.setup.installation import Installation
from hil.setup.panel import signals
from hil.setup.panel.device_rungs import second_contact_hold_s
from hil.setup.settings import protection_of
from plant_model.dynamics.jit import Record

_RESET_S = 1.0  # assumed
_FILTERED_CYCLES = 0.15  # a switched load can take the wave through zero again this soon


class FilteredCrossings:
    """Meters and relays filter the wave and time it themselves, so a board's comparator plays no part."""

    def __init__(self, frequency_hz: float) -> None:
        self._least_gap_s = _FILTERED_CYCLES / frequency_hz
        self._last_s = -inf

    def within(self, half_cycle: Record, ahead_s: float) -> list[float]:
        """On a clock that is `ahead_s` ahead of the plant's."""
        crossings_s = []
        for at_s in half_cycle["crossing_s"].tolist()[: int(half_cycle["crossings"])]:
            if at_s + ahead_s - self._last_s > self._least_gap_s:
                self._last_s = at_s + ahead_s
                crossings_s.append(self._last_s)
        return crossings_s


class MonitoringRelay:
    """Operates when the supply has been outside its limits for `delay_s`, and resets by itself.

    Its second contact closes at a voltage that harms the machine, and opens again after a time.
    """

    def __init__(self, site: Installation, delay_s: float) -> None:
        limits = protection_of(site)
        frequency_hz = site.generator.frequency_hz
        self._delay_s = delay_s
        self._hold_s = second_contact_hold_s(site)
        self._legs = site.generator.legs
        self._least_voltage = limits["voltage_collapse"][0]
        self._most_voltage = limits["over_voltage"][0]
        self._shortest_cycle_s = 1 / (limits["over_frequency"][0] * frequency_hz)
        self._filter = FilteredCrossings(frequency_hz)
        self._crossings_s = [-inf] * 3
        self._changing_s = inf
        self._dangerous_s = inf
        self._held_until_s = -inf
        self.signals: frozenset[str] = frozenset()

    def watch(self, half_cycle: Record, ahead_s: float) -> None:
        now_s = float(half_cycle["end_s"]) + ahead_s
        voltage = max(half_cycle["voltage"].tolist()[: self._legs])
        last = self._crossings_s = (self._crossings_s + self._filter.within(half_cycle, ahead_s))[-3:]
        fast = last[2] - last[0] < self._shortest_cycle_s
        good = not fast and self._least_voltage < voltage < self._most_voltage
        closed = signals.SUPPLY_UNFIT not in self.signals
        self._changing_s = inf if good == closed else min(self._changing_s, now_s)
        if now_s - self._changing_s >= (_RESET_S if good else self._delay_s):
            self.signals ^= {signals.SUPPLY_UNFIT}
            self._changing_s = inf
        self._dangerous_s = min(self._dangerous_s, now_s) if voltage > DANGEROUS_VOLTAGE else inf
        if now_s - self._dangerous_s >= self._delay_s:
            self.signals |= {signals.VOLTAGE_DANGEROUS}
            self._held_until_s = now_s + self._hold_s
        elif now_s >= self._held_until_s:
            self.signals -= {signals.VOLTAGE_DANGEROUS}
