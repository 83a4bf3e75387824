"""A power stage with no controller of its own: it measures, meters, and holds whatever was last written."""

from firmware_py.core import registers
from firmware_py.core.controller import Controller
from firmware_py.core.protection import TABLE
from firmware_py.core.register_bank import RegisterBank
from firmware_py.core.registers import COMMAND, CONTROL, LIVE
from firmware_py.core.signals import RESET, RUNNING, STARTING, STOPPED, STOPPING
from firmware_py.core.station import Station
from hil.setup.wiring import missing_sensors
from hil.stage.firmware import Core, drive_values
from hil.stage.power_stage import PowerStage

_ROLES = registers.HOST_REGULATES | registers.BOARD_REGULATES
_TRIP = CONTROL.address_of("trip")
_SHUT = 0.02


class _NoController(Controller):
    """It always takes a master's writes, and only notes the master's trips."""

    def __init__(self, settled: Controller) -> None:
        vars(self).update(vars(settled))
        self.state = RUNNING
        self.regulator.regulating = False

    @property
    def may_stand_by(self) -> bool:
        return True

    def note(self, cause: int) -> None:
        self.cause = cause
        self.trips += cause > 0


class _BareStation(Station):
    """Takes over a settled station's parts, with `_NoController` in the place of its controller."""

    controller: _NoController

    def __init__(self, settled: Station) -> None:
        vars(self).update(vars(settled))
        self.controller = _NoController(settled.controller)

    def control(self, step_s: float) -> None:
        self.controller.regulator.measure(self.reading)
        self.controller.capacitors.age(self.outputs, step_s)
        self.master_timeout_s = max(self.master_timeout_s - step_s, 0.0)
        if self.master_timeout_s:
            self._keep_total_load()

    def command(self, command: int) -> bool:
        """Only a reset means anything, to the verdicts on the banks."""
        return command == RESET and super().command(command)

    @property
    def seeming_state(self) -> int:
        if self.outputs.feeders:
            return RUNNING
        if self.reading.opening < _SHUT:
            return STOPPED
        return STOPPING if self.outputs.valve < max(self.reading.opening - _SHUT, _SHUT) else STARTING


class _BareCore(Core):
    station: _BareStation

    def drive(self) -> list[float]:
        station = self.station
        return drive_values(station.banks.gates, station.outputs, station.seeming_state)


class BareBank(RegisterBank):
    """Makes the stage bare. A master's trip is logged and recorded, and the outputs stay the master's."""

    def __init__(self, stage: PowerStage) -> None:
        self._bare = stage.station = _BareStation(stage.station)
        stage.firmware = _BareCore(self._bare, missing_sensors(stage.site))
        super().__init__(self._bare)

    def read_input(self, address: int, count: int) -> list[int]:
        words = list(super().read_input(address, count))
        if 0 <= (place := LIVE.address_of("flags") - address) < count:
            words[place] &= ~_ROLES
        if 0 <= (place := LIVE.address_of("state") - address) < count:
            words[place] = self._bare.seeming_state
        return words

    def write_holding(self, address: int, values: list[int]) -> None:
        place = _TRIP - address
        controller = self._bare.controller
        trip = values[place] if 0 <= place == len(values) - 1 and values[place] <= len(TABLE) else 0
        super().write_holding(address, [*values[:-1], 0] if trip else values)
        if trip or address == COMMAND.address:
            controller.note(trip)
