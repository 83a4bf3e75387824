"""The stage's requests: one at a time, whichever bus they are on, and each with a short timeout."""

from collections.abc import Callable, Iterable, Mapping
from math import inf

from firmware_py.host.devices import Device, Reading
from firmware_py.host.modbus.master import LinkError, Master
from firmware_py.host.stage.plan import Signal, StagePlan, by_node

_RELAY_REFRESH_S = 1.0  # a module that has lost its supply for a moment comes back with its relays open


class DeviceIo:
    """Reads and writes a stage's signals, each as a share from 0 to 1. Nothing here raises `LinkError`."""

    def __init__(self, plan: StagePlan, masters: Mapping[str, Master], clock: Callable[[], float]) -> None:
        self._plan = plan
        self._masters = masters
        self._clock = clock
        self.errors: dict[str, str] = {}  # by device, until it answers again
        self.last_error = ""
        self.requests = dict.fromkeys(plan.nodes, 0)
        self.failures = dict.fromkeys(plan.nodes, 0)
        self._analogue = {key: each for key, each in plan.outputs.items() if not plan.is_relay(each)}
        self._relays = {key: each for key, each in plan.outputs.items() if plan.is_relay(each)}
        self._relays_written: dict[str, float] | None = None
        self._relays_written_s = -inf

    def _ask(self, name: str, request: Callable[[Master, int], object], expires_s: float = inf) -> bool:
        node = self._plan.nodes[name]
        master = self._masters[node.bus]
        master.timeout_s = self._plan.timeouts_s[name]
        master.expires_s = expires_s
        self.requests[name] += 1
        try:
            request(master, node.unit)
        except LinkError as error:
            self.failures[name] += 1
            self.errors[name] = self.last_error = f"{name}: {error}"
            return False
        self.errors.pop(name, None)
        return True

    def read(self, name: str, device: Device) -> Reading | None:
        """`device` is that node's profile, or a part of it."""
        reading: Reading = {}
        answered = self._ask(name, lambda master, unit: reading.update(device.read(master, unit)))
        return reading if answered else None

    def read_back(self) -> dict[str, float] | None:
        """What the outputs stand at, and under `dead_man` that relay, which is read last."""
        signals = {**self._plan.outputs, "dead_man": self._plan.dead_man}
        names = by_node(signals.values())
        shares = {}
        for name in sorted(names, key=lambda each: each == self._plan.dead_man.node):
            reading = self.read(name, self._plan.nodes[name].device.only(names[name]))
            if reading is None:
                return None
            for key, signal in signals.items():
                if signal.node == name:
                    shares[key] = min(max(signal.from_device(reading[signal.value] or 0.0), 0.0), 1.0)
        return shares

    def _write(self, signals: Iterable[tuple[Signal, float]], expires_s: float) -> bool:
        values: dict[str, dict[str, float]] = {}
        for signal, share in signals:
            values.setdefault(signal.node, {})[signal.value] = signal.to_device(share)
        written = [self._write_to(name, each, expires_s) for name, each in values.items()]
        return all(written)  # a silent device does not keep the others from being written

    def _write_to(self, name: str, values: dict[str, float], expires_s: float) -> bool:
        device = self._plan.nodes[name].device
        return self._ask(name, lambda master, unit: device.write(master, unit, values), expires_s)

    def write_analogue(self, shares: Mapping[str, float], expires_s: float) -> bool:
        return self._write(((signal, shares[key]) for key, signal in self._analogue.items()), expires_s)

    def _relay_states(self, shares: Mapping[str, float]) -> dict[str, float]:
        return {key: float(shares[key] > 0.5) for key in self._relays}

    def relays_due(self, shares: Mapping[str, float]) -> bool:
        stale = self._clock() - self._relays_written_s >= _RELAY_REFRESH_S
        return stale or self._relay_states(shares) != self._relays_written

    def write_relays(self, shares: Mapping[str, float], expires_s: float) -> bool:
        states = self._relay_states(shares)
        written = self._write(((self._relays[key], state) for key, state in states.items()), expires_s)
        self._relays_written = states if written else None
        self._relays_written_s = self._clock()
        return written

    def renew_dead_man(self, expires_s: float) -> bool:
        """Not after `expires_s`: once the relay has dropped, a late renewal would close old feeders again."""
        plan = self._plan
        signal = self._plan.dead_man
        device = plan.nodes[signal.node].device
        return self._ask(
            signal.node,
            lambda master, unit: device.pulse(master, unit, signal.value, plan.dead_man_s),
            expires_s,
        )
