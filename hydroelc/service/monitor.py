"""The service of `run --monitor`: it passes the meters' readings to telemetry and `status`."""

import logging
import select
import time
from typing import Any

from firmware_py.core.signals import COMMANDS
from firmware_py.host.meters import MeterPoller
from firmware_py.host.modbus.line import place_name
from firmware_py.host.monitor.watch import Watch
from firmware_py.host.telemetry.service import Telemetry
from firmware_py.host.telemetry.snapshot import ELECTRICAL, WATER, Snapshot
from hydroelc.language.meanings import explained
from hydroelc.service import monitor_text, status_text
from hydroelc.service.control_socket import ControlSocket
from hydroelc.service.system import notify

_TICK_S = 1.0
_WAKE_S = 0.25
_LINK_COUNTS = ("failures", "timeouts", "late_replies", "connections")
_log = logging.getLogger(__name__)


class Monitor:
    """It has no way to write to a device: the poller only reads."""

    def __init__(
        self,
        site_name: str,
        watch: Watch,
        poller: MeterPoller,
        telemetry: Telemetry,
        control: ControlSocket,
        has_broker: bool,
    ) -> None:
        self._site_name = site_name
        self._watch = watch
        self._poller = poller
        self._telemetry = telemetry
        self._control = control
        self._has_broker = has_broker
        self._snapshot = Snapshot({}, "unknown")
        self._said: list[str] = []
        self._stopping = False
        self.last_status: tuple[dict[str, Any], float] | None = None
        """That of the last tick, with its time, for the page's threads."""

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def run(self) -> None:
        notify("READY=1")
        tick_s = time.monotonic()
        while not self._stopping:
            for caller, question in self._control.questions():
                outcome = "refused" if question.get("ask") in COMMANDS[1:] else None
                caller.send({"outcome": outcome, "status": self._status()})
                caller.close()
            if (now_s := time.monotonic()) >= tick_s:
                tick_s += _TICK_S * (1 + (now_s - tick_s) // _TICK_S)
                self._tick()
            select.select(self._control.sources(), [], [], min(max(tick_s - time.monotonic(), 0), _WAKE_S))
        notify("STOPPING=1")
        self._tick()

    def _tick(self) -> None:
        snapshot = self._watch.update(time.monotonic(), self._poller.latest())
        self._telemetry.update(snapshot)
        self._snapshot = snapshot or self._snapshot
        status = self._status()
        self.last_status = status, time.monotonic()
        if snapshot:
            self._log_changes(status)
        notify(f"STATUS={monitor_text.headline(status)}", "WATCHDOG=1")

    def _status(self) -> dict[str, Any]:
        snapshot = self._snapshot
        polls = self._poller.latest()
        readings = {name: getattr(snapshot, name) for name in (*ELECTRICAL, *WATER, "tank_c")}
        meters = {
            name: {
                "values": poll.values if poll else {},
                "error": poll.error if poll else "not read yet",
                "alarms": [],
                "warnings": list(poll.warnings) if poll else [],
            }
            for name, poll in polls.items()
        }
        heard = self._watch.meters.values()
        health = self._poller.health()
        return {
            "format": status_text.STATUS_FORMAT,
            "running": True,
            "monitor": True,
            "site": self._site_name,
            "state": snapshot.state,
            "alarms": [*snapshot.alarms, *self._telemetry.alarms],
            "readings": readings if snapshot.measured(tuple(readings)) else None,
            **dict.fromkeys(("trip", "regulator", "feeders", "banks", "totals")),
            "differences": [],
            "link": {
                "name": ", ".join(sorted({place_name(each.meter.link) for each in heard})),
                "up": any(each.values for each in heard if each.meter.measures == "generator"),
                "requests": health.transactions,
                **{name: getattr(health, name) for name in _LINK_COUNTS},
                "last_error": health.last_error,
            },
            "loop": {"pid": None, "restarts": 0, "timing": None},
            "meters": meters,
            "telemetry": {
                "connected": self._telemetry.connected if self._has_broker else None,
                "waiting": self._telemetry.waiting,
                "error": self._telemetry.error,
            },
            "today": self._telemetry.today,
            "trips": [],
        }

    def _log_changes(self, status: dict[str, Any]) -> None:
        facts = [monitor_text.headline(status), *(f"alarm {explained(word)}" for word in status["alarms"])]
        for name, heard in self._watch.meters.items():
            if not heard.values and (silent := f"{name} is silent") not in self._said:
                _log.warning("%s: %s", silent, status["meters"][name]["error"])
        for fact in facts:
            if fact not in self._said:
                _log.info("%s", fact)
        for fact in self._said:
            if fact.startswith("alarm") and fact not in facts:
                _log.info("%s is over", fact.partition(":")[0])
        self._said = facts + [
            f"{name} is silent" for name, each in self._watch.meters.items() if not each.values
        ]
