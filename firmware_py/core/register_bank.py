"""A station as a Modbus slave sees it: the register map, filled and obeyed."""

from firmware_py.core import registers
from firmware_py.core.metering import COUNTERS
from firmware_py.core.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusError
from firmware_py.core.protection import TABLE
from firmware_py.core.registers import COMMAND, CONTROL, LIVE, MORE_STATUS, RATINGS, STATUS, TOTALS, Block
from firmware_py.core.signals import RECOVERING, STARTING
from firmware_py.core.station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

REFUSED = 4  # Modbus's "device failure": the request was sound, but the plant's state forbids it
_LEASE = CONTROL.address_of("lease_ms")
_TRIP = CONTROL.address_of("trip")


def _holds(block: Block, address: int, count: int) -> bool:
    return block.address <= address and address + count <= block.address + block.words


def _part(block: Block, values: dict, address: int, count: int) -> list[int]:
    start = address - block.address
    return block.encode(values)[start : start + count]


def _no_board() -> dict:
    return {register.name: 0 for register in registers.BOARD.registers}


class RegisterBank:
    """The Modbus registers of one station: reads give its state, and writes command it."""

    def __init__(self, station: Station, board: "Callable[[], dict]" = _no_board) -> None:
        """`board` gives the values of `registers.BOARD`."""
        self._station = station
        self._board = board
        self._lease_ms = registers.DEFAULT_LEASE_MS
        settings = station.settings
        self._most = [register.most for register in CONTROL.registers for _ in range(register.count)]
        self._most[CONTROL.address_of("feeders")] = station.controller.feeders.every
        self._most[CONTROL.address_of("capacitor_steps")] = settings.capacitor_most_steps
        self._most[_TRIP] = len(TABLE)

    def read_input(self, address: int, count: int) -> list[int]:
        for block, values in (
            (LIVE, self._live),
            (STATUS, self._status),
            (MORE_STATUS, self._more_status),
            (TOTALS, self._totals),
            (RATINGS, self._ratings),
            (registers.BOARD, self._board),
        ):
            if _holds(block, address, count):
                return _part(block, values(), address, count)
        if address == registers.TRIAL_ADDRESS and self._station.trial:
            return self._station.trial.read(count)
        start = address - registers.RECORD_ADDRESS
        if start >= 0 and start + count <= registers.RECORD_WORDS:
            return [word & 0xFFFF for word in self._station.recorder.record[start : start + count]]
        raise ModbusError(ILLEGAL_ADDRESS)

    def read_holding(self, address: int, count: int) -> list[int]:
        if _holds(CONTROL, address, count):
            return _part(CONTROL, self._control(), address, count)
        if _holds(COMMAND, address, count):
            return [0]
        raise ModbusError(ILLEGAL_ADDRESS)

    def write_holding(self, address: int, values: list[int]) -> None:
        """A write is taken whole or not at all."""
        if _holds(CONTROL, address, len(values)):
            self._write_control(address, values)
        elif address == registers.TRIAL_ADDRESS:
            self._write_trial(values)
        elif not _holds(COMMAND, address, len(values)):
            raise ModbusError(ILLEGAL_ADDRESS)
        elif not 0 < values[0] <= COMMAND.registers[0].most:
            raise ModbusError(ILLEGAL_VALUE)
        elif not self._station.command(values[0]):
            raise ModbusError(REFUSED)

    def _write_trial(self, values: list[int]) -> None:
        """A trial begins only on a plant that is shut down, which can also wait while its file is loaded."""
        station = self._station
        if not (station.trial or station.controller.latch):
            raise ModbusError(REFUSED)
        from firmware_py.core.trial import Trial

        trial = station.trial or Trial(station)
        trial.write(values)
        station.trial = trial

    def _write_control(self, address: int, values: list[int]) -> None:
        station = self._station
        controller = self._station.controller
        for offset, value in enumerate(values):
            if value > self._most[address + offset]:
                raise ModbusError(ILLEGAL_VALUE)
        words = values
        if len(values) < CONTROL.words:
            words = CONTROL.encode(self._control())
            words[address : address + len(values)] = values
        sets_outputs = address < _TRIP and address + len(values) > _LEASE + 1
        if words[_TRIP]:
            controller.trip(words[_TRIP])
        elif not words[_LEASE]:
            station.obey_master(0.0)
        elif not sets_outputs:
            self._lease_ms = words[_LEASE]
        elif not controller.may_stand_by:
            raise ModbusError(REFUSED)
        else:
            self._lease_ms = words[_LEASE]
            asked = CONTROL.decode(words)
            controller.capacitors.permit(station.outputs, asked)
            registers.fill_outputs(station.outputs, asked)
            controller.capacitors.lockout.follow(station.outputs, 0.0)
            station.outputs.feeders &= ~controller.feeders.locked
            station.obey_master(self._lease_ms / 1000, asked["total_load"])

    def _live(self) -> dict:
        station = self._station
        values = registers.reading_values(station.reading, station.settings.frequency_hz)
        values["flags"] |= (
            registers.HOST_REGULATES if station.master_timeout_s > 0 else registers.BOARD_REGULATES
        )
        values["version"] = registers.VERSION
        values["sample"] = station.samples
        values["state"] = station.controller.state
        values["cause"] = station.controller.cause
        return values

    def _status(self) -> dict:
        controller = self._station.controller
        recorder = self._station.recorder
        values = registers.output_values(controller.outputs)
        values["trim"] = controller.regulator.trim
        values["capacitor_trim"] = controller.capacitors.trim
        values["locked_feeders"] = controller.feeders.locked
        values["retries"] = controller.reconnection.retries
        values["alarms"] = controller.protection.alarms
        values["trips"] = controller.trips & 0xFFFF
        values["records"] = recorder.count & 0xFFFF
        values["record_cause"] = recorder.cause
        return values

    def _more_status(self) -> dict:
        controller = self._station.controller
        waiting = controller.state in (STARTING, RECOVERING)
        retry_in_s = controller.reconnection.dead_s if waiting else controller.feeders.lock_s
        return {
            "more_alarms": controller.protection.alarms >> 32,
            "retry_in_s": retry_in_s,
            "charged_capacitors": controller.capacitors.lockout.charged,
        }

    def _totals(self) -> dict:
        return dict(zip(COUNTERS, self._station.meter.counters()))

    def _ratings(self) -> dict:
        settings = self._station.settings
        return {
            "design_power_w": round(settings.design_power_w),
            "rated_voltage_v": settings.voltage_v,
            "rated_frequency_hz": settings.frequency_hz,
            "phases": settings.phases,
        }

    def _control(self) -> dict:
        values = registers.output_values(self._station.outputs)
        values["lease_ms"] = self._lease_ms
        values["total_load"] = 0
        values["trip"] = 0
        return values
