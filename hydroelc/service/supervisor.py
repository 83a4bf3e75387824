"""The service's main process. It does all that may be slow, so that the control loop does none of it."""

import logging
import select
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from firmware_py.core.signals import COMMANDS
from firmware_py.host.channel import Message
from firmware_py.host.meters import Meter, MeterPoller
from firmware_py.host.meters_check import CrossCheck
from firmware_py.host.monitor.water import FLOWS
from firmware_py.host.telemetry.service import Telemetry
from firmware_py.host.telemetry.snapshot import ELECTRICAL, WATER, Snapshot
from hydroelc.language.meanings import explained
from hydroelc.service import status_text
from hydroelc.service.control_socket import Caller, ControlSocket
from hydroelc.service.loop_guard import LoopGuard
from hydroelc.service.state_folder import StateFolder
from hydroelc.service.suspects import Suspects
from hydroelc.service.system import notify
from hydroelc.service.view import View, cause_of, stage_values, view_of
from hydroelc.site import Site

_TICK_S = 1.0
_WAKE_S = 0.25
_METER_FRESH_S = 5.0
_POWERS = ("consumer_kw", "ballast_kw", "generator_kw")
_log = logging.getLogger(__name__)


class Supervisor:
    """Passes the loop's reports to the state folder, telemetry and `status`, and commands the other way."""

    def __init__(
        self,
        site: Site,
        link_name: str,
        guard: LoopGuard,
        control: ControlSocket,
        store: StateFolder,
        meters: Sequence[Meter],
        poller: MeterPoller,
        telemetry: Telemetry,
        has_broker: bool,
    ) -> None:
        self._site = site
        self._link_name = link_name
        self._guard = guard
        self._control = control
        self._store = store
        self._meters = meters
        self._poller = poller
        self._telemetry = telemetry
        self._has_broker = has_broker
        self._checks = {meter.name: CrossCheck(meter) for meter in meters}
        self._meter_alarms: dict[str, list[str]] = {meter.name: [] for meter in meters}
        self._suspects = Suspects(site)
        self._said: set[str] = set()
        self._stopping = False
        self.last_status: tuple[dict[str, Any], float] | None = None
        """That of the last tick, with its time, for the page's threads."""

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def run(self) -> None:
        guard = self._guard
        tick_s = time.monotonic() + _TICK_S
        notify("READY=1")
        while guard.loop or not guard.leaving:
            if self._stopping and not guard.leaving:
                _log.info("asked to stop; handing over")
                notify("STOPPING=1")
                self._tick()
                guard.leave()
            for message in guard.attend():
                self._take(message)
            self._store.save()
            for caller, question in self._control.questions():
                self._answer(caller, question)
            if (now_s := time.monotonic()) >= tick_s:
                tick_s += _TICK_S * (1 + (now_s - tick_s) // _TICK_S)
                self._tick()
            sources = [*self._control.sources(), *([guard.loop.channel] if guard.loop else [])]
            if guard.loop or not guard.leaving:
                select.select(sources, [], [], min(max(tick_s - time.monotonic(), 0), _WAKE_S))
        self._store.save(retry=True)

    def _take(self, message: Message) -> None:
        report, store = message["report"], self._store
        store.hold(report["held"])
        if report["stage"] and report["stage"]["standing"]:
            view = view_of(report["stage"], self._site)
            dated = view["trip"] and "clock_unset" not in self._telemetry.alarms
            now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ") if dated else None
            count = report["stage"]["status"].get("trips")
            if store.note(view["trip"], view["state"] == "tripped", now, count):
                _log.info("trip %s, again", view["trip"])
                self._telemetry.note_repeated_trip()
        for record in message["records"]:
            cause = str(cause_of(record["cause"]))
            store.add_record(cause, record["words"])
            self._telemetry.add_fault_record(cause, record["words"])

    def _view(self) -> View:
        report, store = self._guard.report, self._store
        view = view_of(report and report["stage"], self._site)
        raised = {
            "loop_restarted": self._guard.restarted_lately,
            "state_damaged": store.damaged,
            "state_unsaved": store.unsaved,
        }
        raised |= {word: True for alarms in self._meter_alarms.values() for word in alarms}
        view["alarms"] += [word for word, is_raised in raised.items() if is_raised]
        return view

    def _tick(self) -> None:
        values = stage_values(self._view(), self._site.generator.legs)
        for name, sample in self._poller.latest().items():
            self._meter_alarms[name] = self._checks[name].update(time.monotonic(), sample, values)
        self._telemetry.update(self._snapshot(self._view()))
        self._store.save(retry=True)
        status = self._status()
        self.last_status = status, time.monotonic()
        self._log_changes(status)
        # A dead link is no reason to restart the service, but a loop that stays away is.
        watchdog = ["WATCHDOG=1"] if self._guard.report else []
        notify(f"STATUS={status_text.headline(status)}", *watchdog)

    def _snapshot(self, view: View) -> Snapshot | None:
        if not view["totals"]:
            return None
        values = {name: view["readings"].get(name) for name in (*ELECTRICAL, *WATER, "tank_c")}
        samples = self._poller.latest()
        for meter in self._meters:
            sample = samples[meter.name]
            if sample and time.monotonic() - sample.at_s < meter.device.refresh_s + _METER_FRESH_S:
                values |= {name: sample.values[name] for name in FLOWS if name in sample.values}
        counted = {name: sample.counted_kwh for name, sample in samples.items() if sample}
        values["meters_wh"] = {name: round(1000 * kwh) for name, kwh in counted.items() if kwh is not None}
        counters = view["totals"]
        if "readings_disagree" in view["alarms"]:  # the account then has no data, rather than wrong data
            counters = {}
            values |= dict.fromkeys(_POWERS)
        return Snapshot(counters, view["state"], view["trip"], tuple(view["alarms"]), **values)

    def _status(self) -> dict[str, Any]:
        view = self._view()
        report = self._guard.report
        telemetry = self._telemetry
        stage, health = (report["stage"], report["health"]) if report else (None, {})
        devices = report.get("devices", {}) if report else {}
        return {
            "format": status_text.STATUS_FORMAT,
            "running": True,
            "site": self._site.name,
            **view,
            "alarms": [*view["alarms"], *telemetry.alarms],
            "suspects": self._suspects.of(view, devices),
            "differences": stage["differences"] if stage else [],
            "link": {
                "name": self._link_name,
                "up": bool(stage),
                "requests": health.get("transactions", 0),
                **{
                    name: health.get(name, 0)
                    for name in ("failures", "timeouts", "late_replies", "connections")
                },
                "last_error": (health["last_error"] if stage else report["error"]) if report else "",
            },
            "devices": devices,
            "loop": self._guard.status(),
            "meters": {
                name: {
                    "values": sample.values if sample else {},
                    "error": sample.error if sample else "not read yet",
                    "alarms": self._meter_alarms[name],
                    "warnings": list(sample.warnings) if sample else [],
                }
                for name, sample in self._poller.latest().items()
            },
            "telemetry": {
                "connected": telemetry.connected if self._has_broker else None,
                "waiting": telemetry.waiting,
                "error": telemetry.error,
            },
            "today": telemetry.today,
            "trips": [trip.model_dump() for trip in self._store.kept.trips],
        }

    def _log_changes(self, status: dict[str, Any]) -> None:
        facts = [f"alarm {explained(word)}" for word in status["alarms"]]
        facts += [f"{name}: {text}" for name, meter in status["meters"].items() for text in meter["warnings"]]
        if status["link"]["up"]:
            facts += [f"trip {explained(status['trip'])}"] if status["trip"] else []
            facts.append(f"{status['state']}, regulated by {status_text.REGULATORS[status['regulator']]}")
        elif status["link"]["last_error"]:
            if "link down" not in self._said:  # its text changes from try to try, and is logged once
                _log.warning("link down: %s", status["link"]["last_error"])
            self._said.add("link down")
            facts.append("link down")
        for fact in facts:
            if fact not in self._said:
                _log.info("%s", fact)
        for fact in self._said.difference(facts):
            if fact.startswith("alarm") and status["link"]["up"]:
                _log.info("%s is over", fact.partition(":")[0])
        self._said = set(facts)

    def _answer(self, caller: Caller, question: Message) -> None:
        def reply(outcome: str | None = None) -> None:
            caller.send({"outcome": outcome, "status": self._status()})
            caller.close()

        asked, asked_s = question.get("ask"), question.get("at_s")
        if asked not in COMMANDS[1:] or not isinstance(asked_s, float):
            reply()
        elif not caller.may_command:
            reply("forbidden")
        else:
            _log.info("%s, asked by user %d", asked, caller.user)
            self._guard.command(COMMANDS.index(asked), min(time.monotonic(), asked_s), reply)
