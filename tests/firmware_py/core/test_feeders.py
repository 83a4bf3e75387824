"""Load shedding, the return of a shed feeder, and the lock on a feeder that has a fault."""

import pytest
from pytest import approx

from firmware_py.core.feeders import Feeders
from firmware_py.core.protection import code_of
from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs, Reading
from harness.core import RELAXED, Core

OVERLOAD = {"frequency": 0.925, "ballast": 0.0}


class Board:
    """The feeders alone, with the regulator's figures given by hand."""

    def __init__(self, closed=0b111, retries=-1):
        settings = Settings({"feeders": 3, "bank_ratings": [1.2], "retries": retries})
        self.feeders, self.regulator = Feeders(settings), Regulator(settings)
        self.reading, self.outputs = Reading(1), Outputs(1)
        self.outputs.feeders = closed

    def change_s(self, most_s, step_s=0.05, frequency=1.0, headroom=0.0, each=0.3, **figures):
        """The seconds until a feeder opens or closes, or None. `each` is a closed feeder's load."""
        before, self.reading.frequency = self.outputs.feeders, frequency
        usual = {"voltage": 1.0, "ballast": 0.5, "error": 0.0, "consumers": each * before.bit_count()}
        vars(self.regulator).update(usual | figures)
        for steps in range(1, round(most_s / step_s) + 1):
            self.feeders.age(step_s)
            self.feeders.step(self.reading, self.regulator, headroom, step_s, self.outputs)
            if self.outputs.feeders != before:
                return steps * step_s
        return None

    def shed(self):
        assert self.change_s(2, **OVERLOAD)
        assert self.change_s(0.2, ballast=0.0) is None
        return self


@pytest.mark.parametrize(
    ("figures", "seconds"),
    [
        (OVERLOAD, 1.0),
        (OVERLOAD | {"frequency": 0.945}, 2.0),
        (OVERLOAD | {"frequency": 0.966}, None),
        (OVERLOAD | {"frequency": 1.0, "voltage": 0.84}, 1.0),
        (OVERLOAD | {"frequency": 0.0, "voltage": 0.84}, 1.0),
        (OVERLOAD | {"headroom": 0.031}, 4.0),
        (OVERLOAD | {"headroom": 0.029}, 1.0),
        (OVERLOAD | {"ballast": 0.031}, None),
        (OVERLOAD | {"ballast": 0.429, "least": 0.4}, 1.0),
    ],
)
def test_shedding_is_quicker_the_deeper_the_sag(figures, seconds):
    board = Board()
    assert board.change_s(5, **figures) == approx(seconds, abs=0.06)
    assert board.outputs.feeders == (0b011 if seconds else 0b111)


def test_the_last_feeder_goes_first_and_the_first_is_never_shed():
    board = Board()
    assert [board.change_s(3, **OVERLOAD) for _ in range(3)] == approx([1, 1, None], abs=0.06)
    assert board.outputs.feeders == 0b001
    assert Board(closed=0b100).change_s(3, **OVERLOAD) is None
    gap = Board(closed=0b101)
    gap.change_s(3, **OVERLOAD)
    assert gap.outputs.feeders == 0b001


def test_a_feeder_is_weighed_before_the_next_is_shed():
    board = Board()
    board.change_s(1, 0.01, frequency=0.2, ballast=0.0)
    assert board.change_s(1, 0.01, frequency=0.2, ballast=0.0) == approx(0.105, abs=0.01)


def test_a_sag_is_forgotten_in_a_second():
    board = Board()
    board.change_s(0.8, **OVERLOAD)
    board.change_s(0.3)
    assert board.change_s(2, **OVERLOAD) == approx(0.5, abs=0.06)


def test_nothing_is_shed_while_the_frequency_is_coming_back():
    """A rise of 0.03 takes 0.3 ln(10) = 0.7 s to fade to 0.003."""
    board = Board()
    board.change_s(3, frequency=0.895)
    assert board.change_s(3, 0.01, **OVERLOAD) == approx(1.7, abs=0.03)


@pytest.mark.parametrize(
    ("figures", "seconds"),
    [
        ({"ballast": 0.34}, 10.0),
        ({"ballast": 0.32}, None),
        ({"ballast": 0.72, "least": 0.4}, None),
        ({"ballast": 0.19, "each": 0.15}, 10.0),  # the others have halved, so it is taken to have too
        ({"ballast": 0.17, "each": 0.15}, None),
        ({"ballast": 0.34, "each": 0.4}, 10.0),
        ({"ballast": 0.2, "headroom": 0.2}, 40.0),  # the water never comes, so it is tried at last
        ({"ballast": 0.22, "headroom": 0.2, "most": 0.3}, 10.0),
        ({"ballast": 0.2, "headroom": 0.2, "most": 0.3}, 40.0),
        ({"ballast": 0.62, "headroom": 0.2, "least": 0.4, "most": 0.7}, 10.0),
        ({"error": -0.019}, 10.0),
        ({"error": -0.021}, 40.0),
    ],
)
def test_a_shed_feeder_returns_when_there_has_been_room_for_it(figures, seconds):
    assert Board().shed().change_s(45, 0.1, **figures) == approx(seconds, abs=0.21)


def test_the_governor_is_asked_for_the_water_that_the_feeder_will_need():
    board = Board().shed()
    assert board.feeders.wanted_in_hand == 0
    board.change_s(1, ballast=0.1, headroom=0.5)
    assert board.feeders.wanted_in_hand == approx(0.3 + 0.06)
    board.change_s(20)
    board.change_s(0.1)
    assert (board.outputs.feeders, board.feeders.wanted_in_hand) == (0b111, 0)


@pytest.mark.parametrize(("figures", "seconds"), [({"ballast": 0.1}, 2.1), (OVERLOAD, 10)])
def test_the_wait_for_room_runs_back_in_a_break_and_begins_again_after_an_overload(figures, seconds):
    board = Board().shed()
    board.change_s(8)
    board.change_s(0.1, **figures)
    assert board.change_s(12) == approx(seconds, abs=0.11)


def test_each_wrong_guess_doubles_the_wait_until_ten_good_minutes_have_passed():
    board = Board()
    waits_s = [board.shed().change_s(700, 1.0) for _ in range(8)]
    assert waits_s == [10, 20, 40, 80, 160, 320, 640, 640]
    board.change_s(598, 1.0)
    assert board.shed().change_s(700, 1.0) == 640
    board.change_s(601, 1.0)
    assert board.shed().change_s(700, 1.0) == 10


def test_two_feeders_shed_in_one_overload_count_as_one_guess_and_return_in_order():
    board = Board()
    board.shed().change_s(11)
    board.shed().shed()
    assert (board.change_s(30), board.outputs.feeders) == (approx(20, abs=0.11), 0b011)
    assert (board.change_s(30), board.outputs.feeders) == (approx(20, abs=0.11), 0b111)


def test_a_feeder_that_never_seems_to_fit_is_tried_within_a_minute():
    assert Board().shed().change_s(1000, 1.0, ballast=0.1) == approx(49, abs=1.1)


@pytest.mark.parametrize(("ballast", "seconds"), [(0.046, 1.0), (0.044, None)])
def test_at_a_start_the_first_feeder_closes_at_once_and_the_others_a_second_apart(ballast, seconds):
    board = Board(closed=0)
    assert board.change_s(1, **OVERLOAD) == 0.05
    assert [board.change_s(3, ballast=ballast) for _ in range(2)] == approx([seconds] * 2, abs=0.06)


def test_at_a_start_a_feeder_waits_for_the_valve_to_give_all_it_can():
    board = Board(closed=1)
    assert board.change_s(5, ballast=0.5, headroom=0.016) is None
    assert board.change_s(5, ballast=0.5, headroom=0.014) == 0.05


def test_a_trip_forgets_what_was_shed():
    board = Board()
    board.change_s(2, **OVERLOAD)
    board.feeders.drop_all(board.outputs)
    assert [board.change_s(3, ballast=0.1) for _ in range(3)] == approx([0.05, 1, 1], abs=0.06)
    board.change_s(0.8, **OVERLOAD)
    board.feeders.drop_all(board.outputs)
    assert not board.feeders.blame()
    board.outputs.feeders = 0b111
    assert board.change_s(2, **OVERLOAD) == approx(1, abs=0.06)


@pytest.mark.parametrize(("after_s", "locked"), [(3.9, 0b100), (4.1, 0)])
def test_a_fault_soon_after_closing_lies_on_that_feeder(after_s, locked):
    board = Board(closed=0b011)
    assert not board.feeders.blame()
    board.change_s(2)
    board.change_s(after_s)
    assert (board.feeders.blame(), board.feeders.locked) == (bool(locked), locked)


def test_a_faulty_first_feeder_is_passed_over_and_the_last_sound_one_is_never_locked():
    board = Board(closed=0)
    for closed, blamed in ((0b001, True), (0b010, True), (0b100, False)):
        board.change_s(1)
        assert (board.outputs.feeders, board.feeders.blame()) == (closed, blamed)
        board.feeders.drop_all(board.outputs)
    assert board.feeders.locked == 0b011


@pytest.mark.parametrize(("closings", "locked"), [([0b111], 0), ([0b011, 0b011], 0), ([0b101, 0b111], 0b010)])
def test_under_another_controller_only_a_feeder_that_it_has_just_closed_is_blamed(closings, locked):
    board = Board()
    for board.outputs.feeders in closings:
        board.feeders.follow(board.outputs)
    board.feeders.age(3.5)
    assert (board.feeders.blame(), board.feeders.locked) == (bool(locked), locked)


def locked_for_s(board, most_s=1000):
    assert board.feeders.blame()
    board.outputs.feeders = 0b011
    return board.change_s(most_s, 1.0)


def test_a_locked_feeder_is_tried_again_after_a_time_that_doubles():
    board = Board(closed=0b011)
    board.change_s(2)
    assert [locked_for_s(board) for _ in range(7)] == [30, 60, 120, 240, 480, 900, 900]
    board.feeders.unlock()
    assert [locked_for_s(board) for _ in range(2)] == [30, 60]
    board.change_s(601, 1.0)
    board.outputs.feeders = 0b011
    board.change_s(2)
    assert locked_for_s(board) == 30


def test_with_a_stated_count_of_retries_only_a_reset_frees_a_feeder():
    board = Board(closed=0b011, retries=3)
    board.change_s(2)
    assert locked_for_s(board) is None
    board.feeders.unlock()
    assert board.change_s(2) == approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("cause", "settings", "level", "locked"),
    [
        ("short_circuit", {}, 1.0, 0b10),
        ("voltage_collapse", {}, 1.0, 0b10),
        ("voltage_collapse", {}, 0.59, 0),
        ("under_voltage", {"induction": True}, 1.0, 0b10),
        ("over_frequency", {"induction": True}, 1.0, 0b10),
    ],
)
def test_a_second_trip_as_a_feeder_closes_locks_it_out_and_the_others_return_soon(
    cause, settings, level, locked
):
    core = Core.running(feeders=2, **settings)
    core.controller.trip(code_of(cause))
    core.until_feeders(0b11, 6)
    core.hold(0.1, level=level)
    core.controller.trip(code_of(cause))
    assert core.controller.feeders.locked == locked
    assert core.until_feeders(0b01, 9) == approx(2.05 if locked else 8.05, abs=0.11)
    assert (core.until_feeders(0b11, 40, 0.1) > 28) == bool(locked)


def test_a_first_over_frequency_blames_no_feeder():
    core = Core(feeders=2, induction=True, actuator="none")
    core.until_feeders(0b11, 6)
    assert core.hold(0.15, frequency=1.2, voltage=1.1) == "recovering"
    assert core.controller.feeders.locked == 0


@pytest.mark.parametrize(
    ("changes", "seconds"),
    [
        ({"current": 1.6}, 5.0),
        ({"voltage": [1.07, 1.0, 0.93]}, 1.5),
        ({"voltage": 1.13}, 5.0),
        ({"voltage": 0.79}, 1.5),
        ({"level": 0.7}, None),
    ],
)
def test_half_way_to_a_slow_trip_a_feeder_is_shed_each_second(changes, seconds):
    core = Core.running(feeders=3)
    assert core.until_feeders(0b011, 8, **changes) == approx(seconds, abs=0.11)
    assert core.until_feeders(0b001, 1.3, **changes) == approx(seconds and 1.0, abs=0.11)


def test_no_feeder_is_shed_from_a_machine_that_is_too_fast_and_an_open_one_is_closed():
    core = Core.running(feeders=3, actuator="none", **RELAXED)
    core.outputs.feeders = 0b011
    core.hold(30, 0.1, frequency=1.08, banks_dead=0b111)
    assert (core.state, core.outputs.feeders) == ("running", 0b111)
