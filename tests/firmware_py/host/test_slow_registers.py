"""Alarms past the 32 of the status block, and the dead time, from the core's registers to the host."""

from contextlib import suppress

import pytest

from firmware_py.core.metering import COUNTERS
from firmware_py.core.protection import TABLE, code_of
from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.registers import MORE_STATUS, TOTALS
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RUNNING
from firmware_py.core.station import Station
from firmware_py.host import slow_registers
from firmware_py.host.modbus.master import RefusedError


class Bus:
    def __init__(self, station, older):
        self._bank, self._older = RegisterBank(station), older
        self.refusals = 0

    def read_input(self, unit, address, count):
        if self._older and address in (120, 400):
            self.refusals += 1
            raise RefusedError(unit, 2)
        return self._bank.read_input(address, count)


@pytest.mark.parametrize(("older", "codes"), [(False, [1, 32, 33, 64]), (True, [1, 32])])
def test_alarms_of_later_codes_are_read_where_the_power_stage_has_them(monkeypatch, older, codes):
    monkeypatch.setattr(slow_registers, "TABLE", 2 * TABLE)
    station = Station(Settings({}))
    station.controller.protection.alarms = sum(1 << code - 1 for code in (1, 32, 33, 64))
    slow = slow_registers.SlowRegisters(Bus(station, older), 1)
    while slow.step(0.0, False):
        pass
    assert [code for code in range(1, 65) if slow.alarms >> code - 1 & 1] == codes


def test_an_older_stage_is_asked_only_once_for_a_block_that_it_lacks():
    bus = Bus(Station(Settings({})), older=True)
    slow = slow_registers.SlowRegisters(bus, 1)
    for tenths in range(200):
        slow.step(tenths / 10, False)
    assert (bus.refusals, slow.blocks["board"]) == (2, {})


def test_a_gateways_refusal_does_not_end_the_reading_of_later_alarms():
    class Gateway(Bus):
        def read_input(self, unit, address, count):
            if address == MORE_STATUS.address and not self.refusals:
                self.refusals += 1
                raise RefusedError(unit, 11)  # the board's reply was lost behind it
            return super().read_input(unit, address, count)

    station = Station(Settings({}))
    alarm = 1 << code_of("battery_low") - 1
    station.controller.protection.alarms = alarm
    slow = slow_registers.SlowRegisters(Gateway(station, older=False), 1)
    for tenths in range(30):
        with suppress(RefusedError):
            slow.step(tenths / 10, False)
    assert slow.alarms == alarm


def test_register_122_gives_the_dead_time_that_is_left():
    station = Station(Settings({"retries": -1}))
    station.controller.adopt(station.reading, RUNNING, 0)
    station.controller.trip(code_of("over_voltage"))
    assert RegisterBank(station).read_input(122, 1) == [4]


def test_the_counters_registers_are_in_the_meters_order():
    assert tuple(register.name for register in TOTALS.registers) == COUNTERS
