"""Sheds feeders by priority on overload, and restores them without chatter.

Shedding is inverse-time, so a motor's start passes while a real overload does not. A feeder comes back
when there is room for what it drew; each time that proves wrong, the next try waits twice as long.
The first feeder is never shed: if it alone is too much, the village has a brown-out.

A feeder that closes on to a fault is locked out, and is tried again after a time that doubles.
"""

from firmware_py.core.regulator import Regulator
from firmware_py.core.settings import FOR_EVER, Settings
from firmware_py.core.signals import Outputs, Reading

_LOW_FREQUENCY = 0.965
_LOW_VOLTAGE = 0.92
_SHED_AT = 0.04  # deficit times seconds: one second at 92.5% frequency
_WATER_COMING = 0.25  # the deficit counts for this much while the valve can still open
_TREND_S = 0.3
_RIPPLE_S = 0.5  # whole cycles fired in bursts make the ballast swing, so there its mean counts
_RISING = 0.003
_WEIGH_AFTER_S = 0.1  # from opening a relay to reading what is left
_CONNECT_GAP_S = 1.0
_FIRST_WAIT_S = 10.0
_LONGEST_WAIT_S = 640.0
_BLIND_TRY_WAITS = 4  # an open feeder's demand cannot be seen, so it is tried now and then
_BLIND_TRY_S = 900.0  # at the latest
_PROVEN_S = 600.0
_SUSPECT_S = 4.0  # a trip this soon after closing lies on that feeder
_FIRST_LOCK_S = 30.0
_LONGEST_LOCK_S = 900.0  # each try that fails disconnects the others for some seconds
_RELIEVE_EVERY_S = 1.0
_MARGIN = 0.03


class Feeders:
    """Decides which feeders are closed while the plant is running."""

    def __init__(self, settings: Settings) -> None:
        self._count = settings.feeders
        self.every = (1 << settings.feeders) - 1
        self.locked = 0  # bit mask of feeders found faulty
        self.lock_s = 0.0  # until they are tried again; zero if only a reset frees them
        self._retried = settings.retries == FOR_EVER
        self._last_lock_s = 0.0
        self._seen = self.every  # closed when last looked at, under another controller
        self.wanted_in_hand = 0.0  # ballast that the next feeder to close will need
        self._drew = [0.0] * settings.feeders  # when it was shed; zero if it was not
        self._others_drew = [0.0] * settings.feeders
        self._last_closed = -1
        self._weighing = -1
        self._ripple_s = _RIPPLE_S if settings.drive == "burst" else 0.0
        self._in_hand = 0.0  # ballast that could be given to consumers
        self._stress = 0.0
        self._trend = 1.0
        self._since_change_s = _PROVEN_S
        self._room_s = 0.0
        self._wait_s = 0.0

    def blame(self) -> bool:
        """Lock out the feeder that has only just closed, if others remain. True if one was."""
        if self._last_closed < 0 or self._since_change_s >= _SUSPECT_S:
            return False
        if self.locked | 1 << self._last_closed == self.every:
            return False
        self.locked |= 1 << self._last_closed
        if self._retried:
            self.lock_s = self._last_lock_s = min(max(2 * self._last_lock_s, _FIRST_LOCK_S), _LONGEST_LOCK_S)
        return True

    def on_last(self, outputs: Outputs) -> bool:
        """There is nothing left to shed."""
        return not outputs.feeders & (outputs.feeders - 1)

    def unlock(self) -> None:
        self.locked = 0
        self.lock_s = 0.0
        self._last_lock_s = 0.0

    def age(self, step_s: float) -> None:
        """Call in every state."""
        self._since_change_s = min(self._since_change_s + step_s, _BLIND_TRY_S)
        if self.lock_s:
            self.lock_s = max(self.lock_s - step_s, 0.0)
            if not self.lock_s:
                self.locked = 0

    def follow(self, outputs: Outputs) -> None:
        """Another controller switches. Note what it closes, in case that has a fault."""
        closed = outputs.feeders & ~self._seen
        self._seen = outputs.feeders
        for feeder in range(self._count):
            if closed >> feeder & 1:
                self._last_closed = feeder
                self._since_change_s = 0.0

    def drop_all(self, outputs: Outputs) -> None:
        outputs.feeders = 0
        self._drew = [0.0] * self._count
        self._last_closed = -1
        self._weighing = -1
        self._stress = 0.0
        self._room_s = 0.0
        self.wanted_in_hand = 0.0

    def step(
        self, reading: Reading, regulator: Regulator, headroom: float, step_s: float, outputs: Outputs
    ) -> None:
        self._seen = self.every
        in_hand = regulator.ballast - regulator.least
        self._in_hand += (in_hand - self._in_hand) * step_s / (self._ripple_s + step_s)
        if self._weighing >= 0 and self._since_change_s >= _WEIGH_AFTER_S:
            self._drew[self._weighing] = max(self._drew[self._weighing] - regulator.consumers, _MARGIN)
            self._others_drew[self._weighing] = max(regulator.consumers, _MARGIN)
            self._weighing = -1
        deficit = max(_LOW_FREQUENCY - (reading.frequency or 1.0), (_LOW_VOLTAGE - regulator.voltage) / 2)
        rising = reading.frequency - self._trend > _RISING
        self._trend += (reading.frequency - self._trend) * step_s / (_TREND_S + step_s)
        if deficit > 0 and regulator.exhausted and outputs.feeders:
            self._room_s = 0.0
            if not rising:
                self._stress += deficit * step_s * (_WATER_COMING if headroom > _MARGIN else 1.0)
            if self._stress >= _SHED_AT and self._weighing < 0:
                self._shed(regulator, outputs)
            return
        self._stress = max(self._stress - _SHED_AT * step_s, 0.0)
        if outputs.feeders | self.locked != self.every:
            self._restore(regulator, headroom, step_s, outputs)
        else:
            self.wanted_in_hand = 0.0
            if self._since_change_s >= _PROVEN_S:
                self._wait_s = 0.0
                if not self.locked:
                    self._last_lock_s = 0.0

    def relieve(self, regulator: Regulator, outputs: Outputs) -> None:
        """A slow trip is on its way, and losing one feeder is better than losing all."""
        if self._since_change_s >= _RELIEVE_EVERY_S and self._weighing < 0:
            self._shed(regulator, outputs)

    def _shed(self, regulator: Regulator, outputs: Outputs) -> None:
        for feeder in range(self._count - 1, 0, -1):
            if outputs.feeders >> feeder & 1 and outputs.feeders != 1 << feeder:
                outputs.feeders &= ~(1 << feeder)
                self._drew[feeder] = regulator.consumers
                self._weighing = feeder
                if self._last_closed >= 0 or not self._wait_s:
                    self._wait_s = min(max(2 * self._wait_s, _FIRST_WAIT_S), _LONGEST_WAIT_S)
                self._last_closed = -1
                self._stress = 0.0
                self._since_change_s = 0.0
                return

    def _restore(self, regulator: Regulator, headroom: float, step_s: float, outputs: Outputs) -> None:
        feeder = 0
        while (outputs.feeders | self.locked) >> feeder & 1:
            feeder += 1
        drew = self._drew[feeder]
        in_hand = self._in_hand
        # A village's feeders rise and fall together, so the open one is taken to follow the others down.
        need = drew * min(regulator.consumers / (self._others_drew[feeder] or 1.0), 1.0) + _MARGIN
        if not drew or self._since_change_s >= min(_BLIND_TRY_WAITS * self._wait_s, _BLIND_TRY_S):
            need = max(in_hand + headroom, 2 * _MARGIN) - _MARGIN / 2
        room = in_hand + headroom >= need
        self.wanted_in_hand = need + _MARGIN if room else 0.0
        self._room_s = self._room_s + step_s if room else max(self._room_s - step_s, 0.0)
        ready = in_hand >= min(need, 0.7 * (regulator.most - regulator.least)) and abs(regulator.error) < 0.02
        waited = self._room_s >= (self._wait_s if drew else _CONNECT_GAP_S)
        overdue = self._room_s > self._wait_s + 3 * _FIRST_WAIT_S
        helps = regulator.surplus and (
            not drew or self._since_change_s >= _CONNECT_GAP_S
        )  # to hold the machine
        if not outputs.feeders or helps or (waited and (ready or overdue)):
            outputs.feeders |= 1 << feeder
            self._drew[feeder] = 0.0
            self._last_closed = feeder
            self._since_change_s = 0.0
            self._room_s = 0.0
