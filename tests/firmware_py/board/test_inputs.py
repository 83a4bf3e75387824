"""The firmware under MicroPython, fed with waves in volts and amps, and read over Modbus."""

from contextlib import closing
from math import sqrt

import numpy as np
import pytest

from firmware_py.board.inputs import Inputs
from firmware_py.board.sums import ZEROS
from firmware_py.core.registers import LIVE, SENSOR_FAULT
from firmware_py.core.settings import Settings
from harness.bench import site_named
from hil.links.board.process import ARCHITECTURE, BoardProcess
from hil.setup.board_table import BoardTable
from hil.setup.firmware_files import board_files, write_files
from hil.setup.settings import settings_for
from tests.board import needs_micropython, read_request, words_in

pytestmark = needs_micropython

VOLTS = 415 / sqrt(3)
CALIBRATION = {
    "voltage_peak_v": [600, 640, 700],
    "generator_peak_a": 300,
    "consumer_peak_a": [250, -250, 200],
    "bank_peak_a": 110,
    "opening_v": [3.0, 0.5],
    "tank_v": [1.0, 2.0],
    "tank_c": [0, 100],
    "head_m": 160,
}
SITE = site_named("nyamusenyi").model_copy(
    update={"board": BoardTable(sensors=["opening", "level", "head", "tank"], calibration=CALIBRATION)}
)
AMPS = SITE.design_power_w / 3 / VOLTS
HEATER_OHMS = 3 * VOLTS**2 / 14_000


def input_volts(time_s, hertz, level_v):
    """The sixteen inputs, each at its own moment in the frame."""
    volts = np.zeros((len(time_s), 16))

    def angle(channel, phase):
        return 2 * np.pi * (hertz * (time_s + 12.5e-6 * channel) - phase / 3)

    for phase, (size, load) in enumerate(((1.0, 0.8), (0.95, 0.4), (1.05, 0.6))):
        first = 3 * phase
        volts[:, first] = (
            sqrt(2) * size * VOLTS * np.sin(angle(first, phase)) / CALIBRATION["voltage_peak_v"][phase]
        )
        consumers = load * AMPS * np.sin(angle(first + 1, phase) - np.arccos(0.8))
        volts[:, first + 1] = sqrt(2) * consumers / CALIBRATION["consumer_peak_a"][phase]
        generator = AMPS * (np.sin(angle(first + 2, phase)) + 0.3 * np.sin(3 * angle(first + 2, phase)))
        volts[:, first + 2] = sqrt(2) * generator / 300
        for channel, gate in ((9, 1.0), (10, 1 / 3)):
            conducting = angle(channel, phase) / np.pi % 1 >= 1 - gate
            amps = sqrt(2) * size * VOLTS * abs(np.sin(angle(channel, phase))) / HEATER_OHMS * conducting
            volts[:, channel] += 3.3 * amps / 110
    volts[:, :9] = 1.65 * (1 + volts[:, :9]) + 0.012
    volts[:, 12:] = 1.8, 1.0, level_v, 1.55
    return volts


def readings(folder, hertz, level_v=2.4):
    write_files(board_files(SITE, settings_for(SITE), ARCHITECTURE), folder)
    noise, half_s = np.random.default_rng(1), 0.5 / hertz

    def counts(first, last):
        exact = input_volts(200e-6 * np.arange(first, last), hertz, level_v) * 4096 / 3.3
        return np.rint(exact + noise.normal(0, 1, exact.shape)).clip(0, 4095).astype(np.uint16).tobytes()

    live, frame = [], 0
    with closing(BoardProcess(folder, counts(-256, 0), 0)) as board:
        for number in range(1, 150):
            now_s = (number + 0.3 * noise.random()) * half_s  # the loop comes late to its crossing
            samples, frame = counts(frame, int(now_s / 200e-6)), int(now_s / 200e-6)
            asked = read_request(0, LIVE.words) if number > 100 and not number % 3 else b""
            board.half_cycle(round(1e6 * now_s), samples, [round(1e6 * number * half_s)], asked)
            if board.sent:
                live.append(LIVE.decode(words_in(board.sent)))
                board.sent = b""
    assert len(live) > 12
    return live


@pytest.mark.parametrize("hertz", [50.0, 41.3, 63.7])
def test_every_half_cycle_reads_true_through_the_calibration(hertz, tmp_path):
    late_share = 1 / 3 - np.sin(2 * np.pi / 3) / (2 * np.pi)
    for live in readings(tmp_path, hertz):
        assert live["frequency_hz"] == pytest.approx(hertz, abs=0.011)
        assert live["voltage"] == pytest.approx([1.0, 0.95, 1.05], abs=0.002)
        assert live["current"] == pytest.approx([sqrt(1.09)] * 3, abs=0.006)
        assert live["consumer_power"] == pytest.approx([0.64, 0.304, 0.504], abs=0.006)
        assert live["consumer_reactive"] == pytest.approx(0.6 * (0.8 + 0.38 + 0.63) / 3, abs=0.005)
        assert live["ballast_power"] * SITE.design_power_w == pytest.approx(
            14_000 * (1 + late_share), rel=0.02
        )
        assert (live["opening"], live["level"]) == pytest.approx((0.8, 0.75), abs=0.002)
        assert live["head"] * SITE.design_head_m == pytest.approx(80, abs=0.2)
        assert live["tank_c"] == pytest.approx(55, abs=0.2)
        assert not live["flags"] & SENSOR_FAULT


def test_a_broken_level_loop_is_a_fault_and_not_an_empty_forebay(tmp_path):
    live = readings(tmp_path, 50.0, level_v=0.0)[-1]
    assert live["flags"] & SENSOR_FAULT
    assert live["level"] == 1


def test_a_transformers_lead_is_taken_out_and_the_battery_is_read():
    """Untrimmed, a lead of 2.5 degrees reads 3.2% high at a power factor of 0.8."""
    angles = 2 * np.pi * 50 * 200e-6 * np.arange(256)
    ring = np.full((256, 16), 2048.0)
    ring[:, 0] += 1000 * np.sin(angles)
    ring[:, 1] += 1000 * np.sin(angles - np.arccos(0.8) + np.radians(2.5))
    ring[:, 5] = 3000
    wiring = {"gains": [sqrt(2) / 1000] * 16, "sensors": {}, "current_lead_deg": 2.5, "battery": [5, 0.009]}
    inputs = Inputs(np.rint(ring).astype(int).ravel().tolist(), Settings({"phases": 1}), wiring)
    inputs.measure(0, 0, 10_000, False)
    sample = inputs.sample
    assert (sample.consumer_power[0], sample.consumer_reactive) == pytest.approx((0.8, 0.6), abs=0.003)
    assert sample.battery_v == pytest.approx(27)


@pytest.mark.parametrize("hertz", [35.0, 50.0, 63.7])
def test_harmonics_are_no_part_of_the_reactive_power(hertz):
    angles = 1 + 2 * np.pi * hertz * 200e-6 * np.arange(256)
    ring = np.full((256, 16), 2048.0)
    ring[:, 0] += 1000 * np.sin(angles) + 100 * np.sin(3 * angles) + 60 * np.sin(5 * angles)
    ring[:, 1] += 1000 * np.sin(angles - np.arccos(0.8)) + 300 * np.cos(3 * angles) - 200 * np.sin(5 * angles)
    wiring = {"gains": [sqrt(2) / 1000] * 16, "sensors": {}}
    inputs = Inputs(np.rint(ring).astype(int).ravel().tolist(), Settings({"phases": 1}), wiring)
    inputs.measure(0, 0, round(5e5 / hertz), False)
    assert inputs.sample.consumer_reactive == pytest.approx(0.6, abs=0.003)


@pytest.mark.parametrize("peak", [0, 1000])
def test_a_spike_at_power_up_does_not_move_the_first_zero(peak):
    ring = np.full((256, 16), 2060.0)
    ring[:, 0] += peak * np.sin(2 * np.pi * 50 * 200e-6 * np.arange(256))
    ring[70, 0] = 4095
    wiring = {"gains": [1.0] * 16, "sensors": {}}
    inputs = Inputs(np.rint(ring).astype(int).ravel().tolist(), Settings({"phases": 1}), wiring)
    assert inputs.window[ZEROS] == pytest.approx(2060, abs=2)
