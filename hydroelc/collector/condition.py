"""A site's condition in one word, from the last message of each kind. It says running only if it can know."""

from datetime import datetime
from typing import Any

from hydroelc.collector.health import Health
from hydroelc.collector.store import Store

# The fleet lists the worst first.
CONDITIONS = (
    *("tripped", "offline", "silent", "unknown", "alarm"),
    *("not_running", "running", "reporting", "no_telemetry", "retired"),
)
SILENT_S = 3900  # of a site that does not say how often it speaks, which may be only once an hour
_MISSED_LIVE_VALUES, _LEAST_SILENT_S = 2.5, 180
_LAST_RECORD_S = 5  # collectors of a group may store a site's last record just after its farewell
_SHORT_BLINDNESS_S = 60
_SAME_MOMENT_S = 5  # an event and the live values of one change may be dated this far apart


class LastHeard:
    """What a site last said, and when it came."""

    def __init__(self, store: Store, site: str, now_s: float) -> None:
        self._store = store
        self._site = site
        self._now_s = now_s
        self._latest = latest = store.latest(site)
        self.live = self.payload("telemetry")
        every_s = self.live.get("every_s")
        self._silent_s = max(_MISSED_LIVE_VALUES * every_s, _LEAST_SILENT_S) if every_s else SILENT_S
        self.ever_live = any(latest[kind][1] for kind in ("telemetry", "energy") if kind in latest)
        """Whether data has ever come that the broker had not retained."""

    def payload(self, kind: str) -> dict[str, Any]:
        payload = self._latest[kind][0] if kind in self._latest else {}
        return {key: value for key, value in payload.items() if key != "v"}

    def received_s(self, *kinds: str) -> float:
        """Zero if it never came, or if its age is not known."""
        times_s = (self._latest[kind][1] for kind in kinds if kind in self._latest)
        # A time far ahead was taken by a clock that has been put back since.
        return max((at_s for at_s in times_s if at_s <= self._now_s + self._silent_s), default=0.0)

    def is_recent(self, *kinds: str) -> bool:
        return self._now_s - self.received_s(*kinds) <= self._silent_s

    @property
    def is_offline(self) -> bool:
        """The will of a dead connection may come after the site is back, so newer data outranks it."""
        heard_s = max(self.received_s("telemetry"), self.received_s("energy") - _LAST_RECORD_S)
        return self.payload("status").get("online") is False and self.received_s("status") >= heard_s

    def is_live(self, collector: Health | None) -> bool:
        """Whether the live values can be taken for the present."""
        if collector and (
            collector.problem or self.received_s("telemetry") < collector.since_s - _SHORT_BLINDNESS_S
        ):
            return False
        return self.is_recent("telemetry") and not self.is_offline and not self._has_changed()

    def _has_changed(self) -> bool:
        """A broker keeps events for a collector that restarts, but not the live values that go with them."""
        if "time" not in self.live:
            return False
        sent_s = datetime.fromisoformat(self.live["time"]).timestamp()
        return self._store.has_change(self._site, sent_s + _SAME_MOMENT_S, sent_s + self._silent_s)

    def condition(self, collector: Health | None) -> str:
        if self.is_offline:
            return "offline"
        if not self._latest.keys() & {"telemetry", "energy", "status"}:
            return "no_telemetry"
        if self.is_recent("telemetry") and (self.live.get("trip") or self.live["state"] == "tripped"):
            return "tripped"
        if collector and collector.problem:
            return "unknown"
        if not self.is_recent("telemetry", "energy"):
            return "silent"
        if not self.is_live(collector):
            return "reporting"
        if self.live["alarms"]:
            return "alarm"
        return {"running": "running", "unknown": "reporting"}.get(self.live["state"], "not_running")


def shared_names(store: Store, now_s: float) -> set[str]:
    """The names under which two sites are sending at present."""

    def sends(site: str) -> bool:
        return now_s - LastHeard(store, site, now_s).received_s("energy") < SILENT_S

    return {site for (site, _), other in store.other_names().items() if sends(site) and sends(other)}
