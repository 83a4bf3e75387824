"""When a comparator counts as dead."""

from firmware_py.board.comparators import Comparators
from firmware_py.core.signals import Sample


class Board:
    def __init__(self):
        self.comparators, self.sample = Comparators(self, 3), Sample(3, 1)
        self.heard, self.timed_by_wave = 0b111, 0

    def comparators_switched(self):
        return self.heard

    def time_by_wave(self, legs):
        self.timed_by_wave = legs

    def run(self, steps, heard, voltage=(1, 1, 1), period_us=20_000):
        """Returns the phases named as lost, and those timed by the wave."""
        self.heard, self.sample.voltage = heard, list(voltage)
        for _ in range(steps):
            self.comparators.check(self.sample, 10_000, period_us)
        return self.sample.crossings_lost, self.timed_by_wave


def test_two_missing_edges_pass_a_third_names_the_phase_and_one_edge_clears_it():
    board = Board()
    assert board.run(2, 0b011) == (0, 0)
    assert board.run(1, 0b011) == (0b100, 0b100)
    assert board.run(1, 0b111) == (0, 0)
    assert board.run(2, 0b011) == (0, 0)


def test_a_phase_without_voltage_is_timed_by_the_others_and_its_comparator_is_not_blamed():
    board = Board()
    assert board.run(9, 0b110, voltage=(0.01, 1, 1)) == (0, 0b001)
    assert board.run(1, 0b110) == (0, 0b001)
    assert board.run(1, 0b111) == (0, 0)


def test_without_a_frequency_silence_means_nothing():
    board = Board()
    assert board.run(9, 0b000) == (0b111, 0b111)
    assert board.run(9, 0b000, period_us=0) == (0, 0)


def test_a_slow_machine_is_given_its_own_half_cycles():
    assert Board().run(8, 0b000, period_us=80_000) == (0, 0)
