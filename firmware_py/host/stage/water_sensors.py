"""What the stage's input modules read: valve, forebay, tank, the safety chain and the battery."""

from collections.abc import Callable
from math import inf

from firmware_py.core.settings import Settings
from firmware_py.core.signals import Reading, clamp
from firmware_py.host.stage.device_io import DeviceIo
from firmware_py.host.stage.plan import StagePlan

TANK_SPAN_C = 100.0
BATTERY_SPAN_V = 40.0
_STALE_S = 2.0
_RETRY_S = 1.0  # each try of a silent module costs the loop a timeout
# Beyond these shares of its span a sensor is broken. An open 4 to 20 mA loop reads -0.25.
_SOUND = {
    "opening": (-0.1, 1.1),
    "level": (-0.1, 2.0),
    "tank": (-0.1, 3.0),
    "battery": (-0.1, 1.1),
    "chain": (-inf, inf),
}


class WaterSensors:
    """Without a working position sensor, the valve is taken to follow its signal at its own rate."""

    def __init__(self, plan: StagePlan, settings: Settings, io: DeviceIo, clock: Callable[[], float]) -> None:
        self._plan = plan
        self._settings = settings
        self._io = io
        self._clock = clock
        self._due_s = dict.fromkeys(plan.sensor_modules, -inf)
        self._shares: dict[str, float] = {}
        self._sound_s = dict.fromkeys(plan.sensors, -inf)

    def poll(self) -> None:
        """One module, the one that has waited longest."""
        name = min(self._due_s, key=self._due_s.__getitem__, default=None)
        if name is None or self._due_s[name] > self._clock():
            return
        values = self._io.read(name, self._plan.sensor_modules[name])
        now_s = self._clock()
        self._due_s[name] = now_s + (_RETRY_S if values is None else 0.0)
        for key, signal in self._plan.sensors.items():
            value = values[signal.value] if values and signal.node == name else None
            if value is not None and _SOUND[key][0] < (share := signal.from_device(value)) < _SOUND[key][1]:
                self._shares[key] = share
                self._sound_s[key] = now_s

    def poll_all(self) -> None:
        for _ in self._due_s:
            self.poll()

    def unsound(self) -> list[str]:
        """The sensors that have lately given no value within their range."""
        return [key for key, at_s in self._sound_s.items() if self._clock() - at_s >= _STALE_S]

    def fill(self, reading: Reading, valve: float, step_s: float) -> None:
        """`valve` is the signal that the valve has had for the last `step_s`."""
        sound = self._sound_s.keys() - self.unsound()
        reading.sensor_fault = len(sound) < len(self._sound_s)
        if "opening" in sound:
            reading.opening = self._shares["opening"]
        elif self._settings.actuator == "none":
            reading.opening = 1.0
        else:
            most = step_s / self._settings.stroke_s
            reading.opening += clamp(valve - reading.opening, -most, most)
        if "level" in sound:
            reading.level = self._shares["level"]
        if "tank" in sound:
            reading.tank_c = TANK_SPAN_C * self._shares["tank"]
        if "chain" in sound:
            reading.chain_open = self._shares["chain"] < 0.5
        if "battery" in sound:
            reading.battery_v = BATTERY_SPAN_V * self._shares["battery"]
