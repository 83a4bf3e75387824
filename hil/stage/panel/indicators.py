"""What the panel shows to a person, and keeps until a reset: the chain's first break, and the lamps."""

from hil.setup.panel import signals

_TRIP_LAMPS = {"B1": signals.OVERSPEED, "B3": signals.VOLTAGE_HIGH, "B8": signals.EARTH_FAULT}
_NOTICED_S = 0.5  # longer than a step's switch takes, and long enough for the eye


class Indicators:
    """Nothing here switches anything."""

    def __init__(self) -> None:
        self.first_out: str | None = None  # the contact that X4 shows
        self.trip_lamps: set[str] = set()  # the relays that have tripped, and not just failed
        self.dropped: set[str] = set()  # the relays and contactors that have been heard to drop out
        self.steps_astray = 0  # bit mask: the lamp P4 of a capacitor step has not followed its command
        self._astray = 0
        self._astray_since_s = 0.0

    def reset(self) -> None:
        self.first_out = None
        self.trip_lamps.clear()

    def see_relays(self, dropped: set[str], true_signals: frozenset[str]) -> None:
        self.dropped |= dropped
        self.trip_lamps.update(relay for relay in dropped if _TRIP_LAMPS.get(relay) in true_signals)

    def see_steps(self, asked: int, conducting: int, now_s: float) -> None:
        astray = asked ^ conducting
        if not astray & self._astray:
            self._astray_since_s = now_s
        elif now_s - self._astray_since_s > _NOTICED_S:
            self.steps_astray |= astray & self._astray
        self._astray = astray
