"""What sits in the emulated power stage: the core, or nothing but fixed settings."""

from collections.abc import Collection
from typing import Protocol

from firmware_py.core.banks import Banks
from firmware_py.core.signals import RUNNING, Outputs, Sample, clamp, ticks_between
from firmware_py.core.station import Station
from hil.setup.panel import signals
from plant_model.parts import MAX_BANKS

_NO_GATES = (0.0,) * (3 * MAX_BANKS)
_ALIVE = frozenset([signals.DEAD_MAN])
_TRIPPING = _ALIVE | {signals.TRIP}


class Firmware(Protocol):
    """What the emulated power stage calls each half cycle to get its outputs."""

    def half_cycle(self, sample: Sample) -> list[float] | None:
        """Take the half cycle that has just ended. A fast path returns the gates for the one that starts."""

    def drive(self) -> list[float]:
        """What the hardware takes at a crossing, as `drive_values` lays it out."""

    def panel_signals(self) -> frozenset[str]:
        """What it asks of the panel besides: the trip, and the dead-man relay."""

    def command(self, command: int) -> bool: ...

    def report(self) -> tuple[int, int, int, int]:
        """The count of trips, the last one's cause, the alarms' mask and the count of fault records."""

    def fault_record(self) -> tuple[int, list[int]]:
        """The last one's cause and words."""


def drive_values(gates: list[float], outputs: Outputs, state: int) -> list[float]:
    """In the order of the plant's DRIVE record."""
    return [
        *gates,
        *_NO_GATES[len(gates) :],
        outputs.feeders,
        outputs.capacitor_steps,
        outputs.excitation,
        outputs.valve,
        outputs.deflector,
        state,
    ]


def signals_of(trips_water: object) -> frozenset[str]:
    """For `panel_signals`, of a controller that is running."""
    return _TRIPPING if trips_water else _ALIVE


class Core:
    """The core in this process. Like a board, it gets nothing from the sensors that are `missing`."""

    def __init__(self, station: Station, missing: Collection[str] = ()) -> None:
        self.station = station
        self.missing = missing
        self._last_us: int | None = None

    def half_cycle(self, sample: Sample) -> list[float] | None:
        if self.missing:
            self._blank(sample)
        self.station.half_cycle(sample)
        return self.station.banks.gates

    def _blank(self, sample: Sample) -> None:
        station = self.station
        unmeasured = Sample(0, 0)
        if "level" in self.missing:
            sample.level = unmeasured.level
        if "tank" in self.missing:
            sample.tank_c = unmeasured.tank_c
        if "opening" in self.missing and self._last_us is not None:  # it is taken to follow its command
            most = abs(ticks_between(sample.now_us, self._last_us)) / 1e6 / station.settings.stroke_s
            before = station.reading.opening
            sample.opening = before + clamp(station.outputs.valve - before, -most, most)
        self._last_us = sample.now_us

    def drive(self) -> list[float]:
        station = self.station
        return drive_values(station.banks.gates, station.outputs, station.controller.state)

    def panel_signals(self) -> frozenset[str]:
        return signals_of(self.station.outputs.trip_water)

    def command(self, command: int) -> bool:
        return self.station.command(command)

    def report(self) -> tuple[int, int, int, int]:
        controller = self.station.controller
        return controller.trips, controller.cause, controller.protection.alarms, self.station.recorder.count

    def fault_record(self) -> tuple[int, list[int]]:
        return self.station.recorder.cause, list(self.station.recorder.record)


class Fixed:
    """No controller: the outputs stay as they are set, and nothing protects."""

    def __init__(self, banks: Banks, outputs: Outputs) -> None:
        self.banks = banks
        self.outputs = outputs
        self.fire()

    def fire(self) -> None:
        """Make ready the gates for the next crossing."""
        self.banks.prepare(self.outputs.ballast, 0, 0)
        self.banks.react()

    def half_cycle(self, sample: Sample) -> None:
        self.banks.age(0.01)
        self.fire()

    def drive(self) -> list[float]:
        return drive_values(self.banks.gates, self.outputs, RUNNING)

    def panel_signals(self) -> frozenset[str]:
        return _ALIVE

    def command(self, command: int) -> bool:
        return False

    def report(self) -> tuple[int, int, int, int]:
        return 0, 0, 0, 0

    def fault_record(self) -> tuple[int, list[int]]:
        return 0, []
