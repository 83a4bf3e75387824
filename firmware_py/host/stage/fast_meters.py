"""Makes the core's reading from two energy meters, and says how far it can be trusted."""

from collections.abc import Callable
from enum import Enum, auto
from math import inf, sqrt

from firmware_py.core.settings import Settings
from firmware_py.core.signals import Reading
from firmware_py.host.devices import Device
from firmware_py.host.stage.device_io import DeviceIo
from firmware_py.host.stage.plan import CURRENTS, FREQUENCY, POWER, POWERS, REACTIVE, VOLTAGES, StagePlan

METER_WAIT_S = 8.0  # beyond a meter's own start; a mute adapter is opened again within this
SILENT_POLLS = 2  # in a row; one lost frame is ridden through
FROZEN_REFRESHES = 4  # in which both meters repeat every value
_ALONE_REFRESHES = 30  # in which one does
_CONTRADICTED_REFRESHES = 2.5  # in which one does, after the other has seen their voltage move
_LIVE_VOLTAGE = 0.3
_SOME_POWER = 0.02  # an unloaded meter shows little but a voltage, which may well repeat
_VOLTAGE_MOVED = 0.01
_SLOW_FREQUENCY = 0.98
_FAST_FREQUENCY = 1.02
_AVR_KNEE = 0.95  # below this frequency an AVR lowers the voltage in proportion
_FULL_VOLTAGE = 0.97
_BEYOND_LIMIT = 0.01
_WAKE_TOGETHER_S = 1.0
_SLEEP_MARGIN = 1.5  # of the least voltage on which a meter works; it falls a little between two polls


class MeterState(Enum):
    """What the meters tell of the machine."""

    SEEN = auto()
    ASLEEP = auto()  # they take their supply from a machine that is too slow to give it
    LOST = auto()  # one fell silent on a live machine
    FROZEN = auto()  # one answers, but its values have stopped


def phase_volts(settings: Settings) -> float:
    """Rated voltage as a meter gives it, line to neutral."""
    return settings.voltage_v / (sqrt(3) if settings.phases == 3 else settings.phases)


class _Meter:
    """One meter's last good values, per unit."""

    def __init__(self, name: str, device: Device, ratio: float, settings: Settings) -> None:
        self.name = name
        self.device = device
        self._settings = settings
        self._volts = phase_volts(settings)
        self._watts = settings.design_power_w / ratio
        phases = settings.phases
        self._needed = [
            each for each in (POWER, *VOLTAGES[:phases], *CURRENTS[:phases]) if each in device.names
        ]
        self._raw: dict[str, float | None] = {}
        self.misses = SILENT_POLLS
        self.polled_s = -inf
        self.changed_s = -inf
        self._woke_s = -inf
        self.voltage = 0.0
        self.power = 0.0
        self._other_voltage = 0.0
        self._contradicted_s = inf

    @property
    def silent(self) -> bool:
        return self.misses >= SILENT_POLLS

    def take(self, now_s: float, raw: dict[str, float | None] | None) -> None:
        """A reply with a value marked invalid counts as none."""
        self.polled_s = now_s
        if raw is None or any(raw[name] is None for name in self._needed):
            self.misses += 1
            return
        self._woke_s = now_s if self.silent else self._woke_s
        self.misses = 0
        if raw == self._raw:
            return
        self._raw = raw
        self.changed_s = now_s
        self.voltage = sum(self.voltages()) / self._settings.phases
        self.power = self._of(POWER) / self._watts

    def compare(self, other: "_Meter") -> None:
        """Both see the same voltage. Note when the other's has moved while this one repeats itself."""
        if self.changed_s == self.polled_s or self.misses or other.misses:
            self._other_voltage = other.voltage
            self._contradicted_s = inf
        elif abs(other.voltage - self._other_voltage) > _VOLTAGE_MOVED:
            self._contradicted_s = min(self._contradicted_s, self.polled_s)

    def contradicted_for_s(self) -> float:
        return self.polled_s - self._contradicted_s

    def _of(self, name: str) -> float:
        return self._raw.get(name) or 0.0

    def voltages(self) -> list[float]:
        return [abs(self._of(name)) / self._volts for name in VOLTAGES[: self._settings.phases]]

    def currents(self) -> list[float]:
        amps = self._watts / self._settings.phases / self._volts
        return [abs(self._of(name)) / amps for name in CURRENTS[: self._settings.phases]]

    def powers(self) -> list[float]:
        phases = self._settings.phases
        if any(self._raw.get(name) is None for name in POWERS[:phases]):
            return [self.power] * phases
        return [self._of(name) * phases / self._watts for name in POWERS[:phases]]

    @property
    def reactive(self) -> float:
        return self._of(REACTIVE) / self._watts

    @property
    def frequency(self) -> float:
        """Zero when it is outside the meter's range."""
        return self._of(FREQUENCY) / self._settings.frequency_hz

    def answers_for_s(self) -> float:
        return 0.0 if self.silent else self.polled_s - self._woke_s

    def repeats_for_s(self) -> float:
        return self.polled_s - self.changed_s if not self.misses else 0.0


class FastMeters:
    """The generator's meter and the consumers'. The ballast's power is the difference of the two."""

    def __init__(self, plan: StagePlan, settings: Settings, io: DeviceIo, clock: Callable[[], float]) -> None:
        self._io = io
        self._clock = clock
        self._settings = settings
        self._generator, self._consumers = self.both = [
            _Meter(name, device, plan.nodes[name].ratio, settings) for name, device in plan.meters.items()
        ]
        self._refresh_s = plan.refresh_s
        self.wake_voltage = max(each.device.powered_above_v for each in self.both) / phase_volts(settings)
        self.boot_s = max(each.device.boot_s for each in self.both)
        least_hz, most_hz = self._generator.device.values[FREQUENCY].valid_range or (0.0, inf)
        over_frequency = settings.protection.get("over_frequency", [1.0])[0]
        self._least = least_hz / settings.frequency_hz
        self._most = max(
            most_hz / settings.frequency_hz if most_hz < inf else 0, over_frequency + _BEYOND_LIMIT
        )
        self._last_frequency = 0.0
        self._lost_s = inf  # since when
        self._untimed = 0  # polls in a row with no frequency
        self.state = MeterState.ASLEEP if self.wake_voltage else MeterState.LOST

    def poll(self, water_is_off: bool = True) -> None:
        """The consumers' comes last, so that its news is the freshest. Two silent meters take turns."""
        both = self.both
        in_turn = all(meter.misses > SILENT_POLLS for meter in both)
        for meter in [min(both, key=lambda each: each.polled_s)] if in_turn else both:
            raw = self._io.read(meter.name, meter.device)
            meter.take(self._clock(), raw)
        self._generator.compare(self._consumers)
        self._consumers.compare(self._generator)
        self.state = self._judge(water_is_off)

    def _judge(self, water_is_off: bool) -> MeterState:
        """Silence on a live machine is a loss, until the water is off and the ballast has stopped it."""
        now_s = self._clock()
        silent = [meter.silent for meter in self.both]
        if not any(silent):
            self._lost_s = inf
            return MeterState.FROZEN if self._frozen() else MeterState.SEEN
        was_slow = (
            self._generator.voltage < _SLEEP_MARGIN * self.wake_voltage and self._last_frequency < _AVR_KNEE
        )
        if self._last_frequency <= _FAST_FREQUENCY:  # unseen, the machine may leave the meter's range
            self._last_frequency = 0.0
        if self.state is not MeterState.LOST:
            self._lost_s = now_s
        if all(silent):
            stopped = water_is_off and now_s - self._lost_s >= self.boot_s + METER_WAIT_S
            stays_lost = not (self.wake_voltage and stopped)
            lost = stays_lost and not (self.state is MeterState.ASLEEP or was_slow)
        else:
            waking = self._awake_s() < self.boot_s + _WAKE_TOGETHER_S
            lost = not (waking and self.state is MeterState.ASLEEP) and not (
                was_slow and self.state is MeterState.SEEN
            )
        if not lost:
            self._last_frequency = 0.0
        return MeterState.LOST if lost else MeterState.ASLEEP

    @property
    def _unpowered(self) -> bool:
        """Whether their silence looks like a loss of the voltage that they both work on."""
        return bool(self.wake_voltage) and all(meter.misses for meter in self.both)

    def _has_had_time(self) -> bool:
        """To start again. With the other meter as a witness, the bus is sound and needs none."""
        if self._unpowered and (self._settings.actuator != "none" or self._settings.deflector):
            return False  # the ballast may have stopped the machine, so a new start must tell
        witnessed = self._awake_s() > self.boot_s + _WAKE_TOGETHER_S
        wait_s = _WAKE_TOGETHER_S if witnessed else self.boot_s + METER_WAIT_S
        return self._clock() - self._lost_s > wait_s

    def _awake_s(self) -> float:
        return max(meter.answers_for_s() for meter in self.both)

    def _frozen(self) -> bool:
        """On a steady plant one meter may repeat itself by chance, so it takes a witness or a long time."""
        loaded = [meter for meter in self.both if abs(meter.power) > _SOME_POWER]
        repeats = [meter.repeats_for_s() / self._refresh_s for meter in self.both]
        return (
            any(meter.contradicted_for_s() > _CONTRADICTED_REFRESHES * self._refresh_s for meter in self.both)
            or (bool(loaded) and min(repeats) > FROZEN_REFRESHES)
            or any(meter.repeats_for_s() > _ALONE_REFRESHES * self._refresh_s for meter in loaded)
        )

    def fill(self, reading: Reading) -> None:
        """The electrical values. A frozen meter leaves the last ones, and a silent one gives zeros."""
        generator = self._generator
        consumers = self._consumers
        phases = self._settings.phases
        reading.implausible = reading.meter_frozen = self.state is MeterState.FROZEN
        reading.device_lost = self.state is MeterState.LOST
        reading.meters_silent = self.state is MeterState.ASLEEP or (reading.device_lost and self._unpowered)
        reading.meter_lost = reading.device_lost and self._has_had_time()
        if self.state is MeterState.SEEN:
            reading.voltage[:] = generator.voltages()
            reading.current[:] = generator.currents()
            # The two meters' windows differ, so the consumers' power is brought to the generator's voltage.
            live = min(generator.voltage, consumers.voltage) > _LIVE_VOLTAGE
            scale = (generator.voltage / consumers.voltage) ** 2 if live else 1.0
            reading.consumer_power[:] = [scale * power for power in consumers.powers()]
            reading.consumer_reactive = scale * consumers.reactive
            reading.ballast_power = generator.power - scale * consumers.power
            reading.frequency = self._frequency()
        elif reading.implausible:
            self._last_frequency = 0.0  # unseen, the machine may leave the meter's range
        else:
            reading.voltage[:] = reading.current[:] = reading.consumer_power[:] = [0.0] * phases
            reading.frequency = 0.0
            reading.consumer_reactive = 0.0
            reading.ballast_power = 0.0

    def _frequency(self) -> float:
        """Above the meter's range it is taken to call for a trip. Below, it is estimated from the voltage."""
        voltage = self._generator.voltage
        last = self._last_frequency
        if frequency := self._generator.frequency:
            self._last_frequency = frequency
            self._untimed = 0
            return frequency
        if last > _FAST_FREQUENCY or (not last and voltage > _FULL_VOLTAGE):
            self._last_frequency = self._most  # the ballast may now pull the voltage down
            return self._most
        if last < _SLOW_FREQUENCY:
            return min(_AVR_KNEE * voltage, self._least)
        # No rotor leaves the range from rated speed within one refresh, so the meter has lost count.
        self._untimed += 1
        return last if self._untimed <= FROZEN_REFRESHES else 0.0
