"""No path closes a contactor on a charged capacitor."""

from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.registers import CONTROL, MORE_STATUS
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING
from firmware_py.core.station import Station
from firmware_py.host.modbus.master import LinkError, RefusedError
from firmware_py.host.remote import RemoteController
from harness.core import SETTINGS, Core

# No switch is stated, as in the settings of an older board.
STEPS = {
    "induction": True,
    "drive": "pwm",
    "capacitance": 0.57,
    "capacitor_step": 0.018,
    "capacitor_nominal_steps": 12,
    "capacitor_most_steps": 63,
}
DISCHARGE_S = 28.0
EXCITATION = 64


class Contactors:
    """Fails if one closes too soon after it opened."""

    def __init__(self, outputs, opened_s=-inf):
        self.now_s, self.closed, self.opened_s = 0.0, self._mask(outputs), [opened_s] * 7

    @staticmethod
    def _mask(outputs):
        return outputs.capacitor_steps | EXCITATION * outputs.excitation

    def see(self, outputs, step_s):
        self.now_s += step_s
        closed = self._mask(outputs)
        for bit in range(7):
            if (closed & ~self.closed) >> bit & 1:
                assert self.now_s - self.opened_s[bit] > DISCHARGE_S
            elif (self.closed & ~closed) >> bit & 1:
                self.opened_s[bit] = self.now_s
        self.closed = closed


def long_running():
    core = Core.running(**STEPS)
    core.outputs.capacitor_steps = 12
    core.hold(40, 0.1)
    return core


MOMENTS = st.tuples(
    st.sampled_from([0.2, 1.0, 12.0]),
    st.fixed_dictionaries(
        {
            "consumer_reactive": st.floats(-0.3, 1.0),
            "voltage": st.sampled_from([1.0, 1.0, 1.0, 0.8, 0.2, 1.3, 1.6]),
            "frequency": st.sampled_from([1.0, 1.0, 0.95, 1.05]),
            "implausible": st.sampled_from([False, False, False, True]),
        }
    ),
)


@settings(max_examples=15)
@given(st.lists(MOMENTS, min_size=4, max_size=10))
def test_no_readings_make_it_reclose(moments):
    core = long_running()
    contactors = Contactors(core.outputs)
    for seconds, changes in moments:
        for _ in range(round(seconds / 0.1)):
            contactors.see(core.controller.step(core.reading(**changes), 0.1), 0.1)


def test_after_a_restart_steps_and_consumers_wait_for_the_discharge():
    core = Core(**STEPS)
    contactors = Contactors(core.outputs, opened_s=0.0)
    while not core.outputs.feeders and contactors.now_s < 60:
        contactors.see(core.controller.step(core.reading(), 0.1), 0.1)
    assert DISCHARGE_S < contactors.now_s < 40
    core.hold(2, 0.1)
    assert core.outputs.capacitor_steps == 12


class Board:
    """A running board, as a master's bus."""

    def __init__(self, older=False):
        self.station = Station(Settings(SETTINGS | STEPS))
        self.outputs, self.controller = self.station.outputs, self.station.controller
        self.outputs.capacitor_steps, self.outputs.feeders, self.outputs.valve = 12, 1, 1.0
        reading = self.station.reading
        reading.frequency, reading.voltage, reading.opening = 1.0, [1.0] * 3, 1.0
        self.controller.adopt(reading, RUNNING, 0)
        self.bank, self.older, self.deaf = RegisterBank(self.station), older, False
        self.wait(40)

    def wait(self, seconds):
        for step_s in (0.0, seconds):
            self.controller.capacitors.age(self.outputs, step_s)

    def ask(self, register, value):
        self.bank.write_holding(CONTROL.address_of(register), [value])
        return getattr(self.outputs, register)

    def read_input(self, unit, address, count):
        if self.older and address == MORE_STATUS.address:
            raise RefusedError(unit, 2)
        self.station.samples += 1
        return self.bank.read_input(address, count)

    def write(self, unit, address, values):
        if self.deaf:
            raise LinkError("no answer")
        self.bank.write_holding(address, values)


def board_under_a_master(**keys):
    board = Board(**keys)
    board.station.obey_master(1.0)
    return board


def test_a_master_gets_the_nearest_steps_that_are_not_charged():
    board = board_under_a_master()
    assert [board.ask("capacitor_steps", steps) for steps in (44, 12, 44)] == [44, 12, 31]
    board.wait(DISCHARGE_S)
    assert board.ask("capacitor_steps", 63) == 31
    board.wait(10)
    assert board.ask("capacitor_steps", 63) == 63


def test_a_master_cannot_put_the_excitation_back_early():
    board = board_under_a_master()
    assert [board.ask("excitation", closed) for closed in (0, 1)] == [0, 0]
    board.wait(40)
    assert board.ask("excitation", 1) == 1


@pytest.mark.parametrize(("older", "charged"), [(False, 32), (True, 63 - 12)])
def test_a_pi_that_takes_over_knows_the_charged_steps_or_waits_for_all(older, charged):
    board = board_under_a_master(older=older)
    board.ask("capacitor_steps", 44), board.ask("capacitor_steps", 12)
    remote = RemoteController(board.station.settings, board)
    assert remote.regulate(0.0)
    assert remote.controller.capacitors.lockout.charged == charged


def test_a_step_whose_opening_was_never_written_stays_locked_out():
    board = board_under_a_master()
    board.ask("capacitor_steps", 44), board.ask("capacitor_steps", 12)
    remote = RemoteController(board.station.settings, board, period_s=20.0)
    remote.regulate(0.0)
    board.deaf = True
    for period in range(1, 500):
        with pytest.raises(LinkError):
            remote.regulate(0.1 * period)
    assert remote.controller.capacitors.lockout.charged & 32


@pytest.mark.parametrize("changes", [{"frequency": 1.08}, {"voltage": 0.05, "current": 0.0}])
def test_a_start_is_not_given_up_while_the_steps_discharge(changes):
    """Off its frequency, or at speed with no voltage. With no retries, one failed try latches."""
    core = Core(**STEPS, retries=0, supply_timeout_s=10.0)
    core.changes = changes
    assert core.hold(1.3 * DISCHARGE_S, 0.1) == "starting"
    assert core.until_state("tripped", 12, 0.1) == pytest.approx(10 / 2, abs=0.5)


def test_the_time_to_build_up_a_voltage_begins_when_the_steps_may_close():
    core = Core(**STEPS, retries=0, supply_timeout_s=100.0)
    seconds = core.until_state("tripped", 60, 0.1, voltage=0.05, current=0.0)
    assert seconds == pytest.approx(1.3 * DISCHARGE_S + 10, abs=0.5)


def test_a_set_that_is_fast_for_lack_of_its_steps_latches_only_once_they_may_close():
    core = Core(**STEPS)
    seconds = core.until_state("tripped", 60, 0.1, frequency=1.25)
    assert (seconds, core.cause) == (pytest.approx(1.3 * DISCHARGE_S + 3, abs=0.5), "runaway")
