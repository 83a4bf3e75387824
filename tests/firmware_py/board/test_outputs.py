"""Each output reaches the coil that the manual's wiring table gives it, and no other."""

import pytest

from firmware_py.board.outputs import Drivers
from firmware_py.core.settings import Settings
from firmware_py.core.station import Station


class Pins:
    """Stands for the chip, and keeps what was written."""

    def __init__(self):
        self.coils, self.set_points = [], []

    def set_relays(self, coils):
        self.coils.append({bit for bit in range(32) if coils >> bit & 1})

    def set_point(self, name, duty):
        self.set_points.append((name, duty))


def board(gate_banks=4, pins=("valve", "deflector")):
    station, chip = Station(Settings({"bank_ratings": [0.3] * 4})), Pins()
    drivers = Drivers(chip, station, {"gate_banks": gate_banks, "pins": dict.fromkeys(pins, 0)})
    return station, chip, drivers


@pytest.mark.parametrize(
    ("outputs", "coils"),
    [
        ({}, set()),  # the safe state needs no coil
        ({"feeders": 0b100101}, {0, 2, 5}),
        ({"excitation": 0}, {6}),  # this opens the field breaker, or the capacitors' contactor
        ({"capacitor_steps": 0b100011}, {8, 9, 13}),
        ({"trip_water": 1}, {14}),
        ({"feeders": 1, "excitation": 0, "capacitor_steps": 1, "trip_water": 1}, {0, 6, 8, 14}),
    ],
)
def test_each_output_has_its_own_coil(outputs, coils):
    station, chip, drivers = board()
    vars(station.outputs).update({"feeders": 0, "capacitor_steps": 0, "excitation": 1} | outputs)
    drivers.apply()
    drivers.lamp = True
    drivers.apply()
    assert chip.coils == [coils, coils | {7}]


@pytest.mark.parametrize(("closed", "coils"), [(0b111, set()), (0b000, {16, 17, 18}), (0b010, {16, 18})])
def test_a_coil_takes_a_relay_s_bank_off_so_that_a_dead_board_leaves_it_on(closed, coils):
    station, chip, drivers = board(gate_banks=1)
    station.banks.closed = closed
    station.outputs.feeders = 1
    drivers.apply()
    assert chip.coils == [coils | {0}]


def test_no_signal_means_no_water_and_a_set_point_is_written_when_it_changes():
    station, chip, drivers = board()
    for valve, deflector in ((1.0, 0.0), (1.0, 0.0), (0.25, 0.0), (0.0, 1.0)):
        station.outputs.valve, station.outputs.deflector = valve, deflector
        drivers.apply()
    full, quarter = 0xFFFF, 0x4000
    assert chip.set_points == [
        ("valve", full),
        ("deflector", full),
        ("valve", quarter),
        ("valve", 0),
        ("deflector", 0),
    ]
    assert len(chip.coils) == 4  # the coils are written every time


def test_a_set_point_without_a_pin_is_left_alone():
    _, chip, drivers = board(pins=("deflector",))
    drivers.apply()
    assert [name for name, _ in chip.set_points] == ["deflector"]


def test_with_thyristor_steps_one_coil_tells_the_panel_that_the_firmware_runs():
    station, chip = Station(Settings({"bank_ratings": [0.3] * 4, "capacitor_thyristors": True})), Pins()
    Drivers(chip, station, {"gate_banks": 4, "pins": {}}).apply()
    assert chip.coils == [{15}]
