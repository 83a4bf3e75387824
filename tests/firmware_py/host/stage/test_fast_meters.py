"""What the Pi makes of two meters' replies."""

import pytest

from firmware_py.core.settings import Settings
from firmware_py.core.signals import Reading
from firmware_py.host.stage.fast_meters import FastMeters, MeterState
from hil.setup.settings import settings_for
from hil.setup.stage_plan import stage_plan
from tests.devices import example

VOLTS = 415 / 3**0.5


class Bench:
    """Polls every 0.1 s. A meter's power changes in its last digit, unless it is named as stuck."""

    def __init__(self):
        site = example()
        self.now_s, self.reading, self._last = 0.0, Reading(3), {}
        self.meters = FastMeters(stage_plan(site), Settings(settings_for(site)), self, lambda: self.now_s)

    def read(self, name, device):
        voltage, hertz, stuck, silent = self._now
        if name in silent:
            return None
        if name not in stuck or name not in self._last:
            self._last[name] = {each: voltage * VOLTS if "voltage" in each else 10.0 for each in device.names}
            self._last[name] |= {"power_w": 9000 + self.now_s, "frequency_hz": hertz}
        return self._last[name]

    def poll(self, times, voltage=1.0, hertz=50.0, stuck=(), silent=()):
        self._now = voltage, hertz, stuck, silent
        for _ in range(times):
            self.now_s += 0.1001
            self.meters.poll()
            self.meters.fill(self.reading)
        return self.meters.state


BOTH = ("generator_meter", "village_meter")


@pytest.mark.parametrize("name", BOTH)
def test_one_meter_may_repeat_itself_for_3_s_on_a_steady_plant(name):
    bench = Bench()
    bench.poll(3)
    assert bench.poll(29, stuck=[name]) is MeterState.SEEN
    assert bench.poll(1, stuck=[name]) is MeterState.FROZEN and bench.reading.implausible
    assert bench.poll(1) is MeterState.SEEN


@pytest.mark.parametrize("name", BOTH)
def test_a_meter_that_misses_a_change_of_voltage_is_frozen(name):
    bench = Bench()
    bench.poll(3)
    bench.poll(1, voltage=1.02, stuck=[name])
    assert [bench.poll(1, stuck=[name]) for _ in range(3)] == [
        MeterState.SEEN,
        MeterState.SEEN,
        MeterState.FROZEN,
    ]


def test_two_meters_that_repeat_themselves_are_frozen_after_four_refreshes():
    bench = Bench()
    bench.poll(3)
    assert (bench.poll(3, stuck=BOTH), bench.poll(1, stuck=BOTH)) == (MeterState.SEEN, MeterState.FROZEN)


@pytest.mark.parametrize(
    ("voltage", "hertz", "sight"),
    [(0.45, None, MeterState.ASLEEP), (0.45, 52, MeterState.LOST), (1, 50, MeterState.LOST)],
)
def test_silence_is_a_fault_unless_the_machine_had_slowed_down(voltage, hertz, sight):
    bench = Bench()
    bench.poll(2, hertz=hertz or 45.5)
    bench.poll(2, voltage, hertz)
    assert (bench.poll(1, silent=BOTH), bench.poll(1, silent=BOTH)) == (MeterState.SEEN, sight)


@pytest.mark.parametrize(
    ("before", "voltage", "frequency"),
    [
        ([(1.0, 64.0)], 0.8, 1.3),
        ([(0.96, 45.5)], 0.8, 0.76),
        ([], 0.6, 0.57),
        ([(1.0, None)], 0.8, 1.3),
        ([(1.0, 50.0)], 1.0, 1.0),
    ],
    ids=["fast", "slow", "starting", "found too fast", "one reading missed"],
)
def test_a_frequency_outside_the_meters_range(before, voltage, frequency):
    bench = Bench()
    for each in before:
        bench.poll(1, *each)
    bench.poll(1, voltage, None)
    assert bench.reading.frequency == pytest.approx(frequency)


def test_a_machine_that_slowed_below_the_range_while_the_meters_were_silent_is_not_blind():
    bench = Bench()
    bench.poll(2)
    assert bench.poll(20, silent=BOTH) is MeterState.LOST
    bench.poll(8, 0.88, None)
    assert bench.reading.frequency == pytest.approx(0.95 * 0.88)
