"""The sums of the interrupt against numpy, and the numbers that machine code has to repeat."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.board import gates, interrupts, layout, sums, wave
from firmware_py.core import fast_path


@pytest.mark.parametrize("module", [gates, interrupts, sums, wave])
def test_repeated_constants_are_those_of_their_home(module):
    homes = vars(layout) | vars(fast_path)
    repeated = {
        name: value for name, value in vars(module).items() if re.match("_[A-Z]", name) and name[1:] in homes
    }
    if "_MOST_CONDUCTANCE" in repeated:
        repeated["_MOST_CONDUCTANCE"] /= fast_path.ONE
    assert len(repeated) >= 3
    assert repeated == {name: homes[name[1:]] for name in repeated}


def measured(volts, amps, place, span_us, scale):
    ring = np.full((layout.FRAMES, layout.CHANNELS), 2040)
    frames = (place + np.arange(-len(volts), 0)) % layout.FRAMES
    ring[frames, 3], ring[frames, 4] = np.rint(2040 + volts), np.rint(2055 + amps)
    load = sums.conductance(
        ring.ravel().tolist(), 16 * place + 3, span_us, [2040, 2055], round(1024 * scale), 52_000
    )
    return load / fast_path.ONE


@given(
    st.integers(0, 255), st.floats(35, 90), st.floats(-2, 2), st.floats(-1, 1), st.floats(0, 7), st.booleans()
)
def test_a_load_reads_as_its_conductance_wherever_the_half_cycle_lies(
    place, hertz, load, lagging, start, backwards
):
    angles, scale = start + 2 * np.pi * hertz * 200e-6 * np.arange(100), -2.8 if backwards else 2.8
    amps = 1024 / scale * (load * np.sin(angles) - lagging * np.cos(angles) + 0.2 * np.sin(3 * angles))
    assert measured(1024 * np.sin(angles), amps, place, round(5e5 / hertz), scale) == pytest.approx(
        load, abs=0.004
    )


def test_a_failing_voltage_and_a_short_circuit_give_a_bounded_load():
    wave = np.sin(2 * np.pi * np.arange(100) / 100)
    assert measured(0 * wave, 1000 * wave, 0, 10_000, 2.8) == 0
    assert measured(100 * wave, 100 * wave, 0, 10_000, 2.8) == pytest.approx(2.8 * 5000 / 52_000, rel=0.01)
    assert measured(300 * wave, 2000 * wave, 0, 10_000, 28) == fast_path.MOST_CONDUCTANCE


@given(
    st.sampled_from([1, 2, 3]), st.integers(0, 2), st.floats(35, 70), st.integers(-900, 900), st.booleans()
)
def test_a_word_without_a_comparator_corrects_half_of_its_error(legs, leg, hertz, late_us, own_lead_off):
    """The word starts `late_us` after its proper moment, and should end at 94% of the half cycle."""
    leg, half_us = leg % legs, round(5e5 / hertz)
    start_us = -0.06 * half_us + layout.TRIAC_REST_US + late_us
    times_us = start_us - 300 + 12.5 * np.arange(-4096, 0)
    phases = np.arange(4096) % 16 // 3
    ring = 2000 + 1000 * np.sin(np.pi * times_us / half_us - 2 * np.pi * (phases - leg) / legs)
    if own_lead_off and legs > 1:
        ring[phases == leg] = 2000
    timing = gates.timing_for(1, False, 0)
    gates.follow_wave(
        ring.astype(int).tolist(), 0, [2000] * 9, gates.wave_weights(leg, legs), half_us, timing
    )

    word = gates.word_for([0.0], timing, half_us)
    word_us = layout.TRIAC_TICK_US * ((word >> 4 & 1023) + (word >> 18 & 1023) + 4 + layout.TRIAC_PULSE_TICKS)
    assert start_us + word_us == pytest.approx(0.94 * half_us + late_us / 2, abs=100)


def end_of(word):
    return (word >> 4 & 1023) + (word >> 18 & 1023) + 4


@given(st.lists(st.tuples(st.integers(0, 1), st.floats(0.7, 1), st.floats(0, 0.3)), min_size=2, max_size=8))
def test_the_legs_of_split_phase_never_interrupt_together(words):
    """Two banks are partly on, and a word ends with the later one. An interrupt takes 190 us."""
    timings = [gates.timing_for(2, False, 360), gates.timing_for(2, False, 360, ends_first=True)]
    ends = {}
    for leg, early, late in words:
        word, alone = [0], [0]
        shares = [round(fast_path.ONE * early), round(fast_path.ONE * late)]
        gates.write_word(shares, timings[leg], 8333, word, timings[1 - leg])
        own = gates.timing_for(2, False, 360, ends_first=bool(leg))
        gates.write_word(shares, own, 8333, alone, own)
        ends[leg] = end_of(word[0])
        assert abs(ends[leg] - end_of(alone[0])) * layout.TRIAC_TICK_US < 450
        if len(ends) == 2:
            assert abs(ends[0] - ends[1]) * layout.TRIAC_TICK_US > 190
