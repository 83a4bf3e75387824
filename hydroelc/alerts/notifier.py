"""Runs the alerts beside the collector, in threads with their own connections, so storing never waits."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from hydroelc.alerts import outbox
from hydroelc.alerts.alarms import watch_alarms
from hydroelc.alerts.load_watch import watch_load
from hydroelc.alerts.look import Look
from hydroelc.alerts.output_watch import watch_trend, watch_yesterday
from hydroelc.alerts.sender import Sender
from hydroelc.alerts.services import Service
from hydroelc.alerts.supply_watch import DARK_AFTER_S, SILENT_AFTER_S, watch_silence, watch_supply
from hydroelc.alerts.told import Told
from hydroelc.alerts.trip_watch import SECOND_LOOK_S, TripWatch, may_soon_latch
from hydroelc.collector.database import StoreError, is_url
from hydroelc.collector.health import PROBLEMS, Health
from hydroelc.collector.store import Store
from hydroelc.collector.tables import SERVICES_NOTE
from hydroelc.language import _, speaking
from plant_model.errors import InputError

_POLL_S = 0.5
_LOOK_AT_ALL_EVERY_S = 30.0
_LOOK_AT_TRENDS_EVERY_S = 10.0
_SETTLE_S, _LONGEST_SETTLE_S = 0.5, 5.0
_AFTER_FAILURE_S = 5.0
_LAST_SEND_S = 5.0  # for a message on its way, which the next start would send again; longer delays a restart
_log = logging.getLogger(__name__)


class Notifier:
    """Looks at the sites, and posts what it finds to each service's outbox."""

    def __init__(
        self,
        services: Sequence[Service],
        health: Callable[[], Health],
        shared: bool,
        dark_after_s: float = DARK_AFTER_S,
    ) -> None:
        self._labels = {service.key: service.label for service in services}
        self._health = health
        self._dark_after_s = dark_after_s
        self.senders = [Sender(service, shared) for service in services]
        self._looked_at_all_s = float("-inf")
        self._looked_at_trends_s = float("-inf")
        self._heard_s: dict[str, float] = {}
        self._changing_since_s: dict[str, float] = {}
        self._waiting: set[str] = set()
        self._told_of_collector = False
        self._logged: set[tuple[str, str]] = set()

    @contextmanager
    def _apart(self, site: str) -> Iterator[None]:
        """A failure in here would come again at each look, so it must hold up no other alert."""
        try:
            yield
        except StoreError:
            raise
        except Exception as error:
            kind = type(error).__name__  # its text could quote a URL
            if (site, kind) not in self._logged:
                self._logged.add((site, kind))
                _log.error("alerts: %s: %s; some of this site's alerts may be missing", site, kind)

    def look_at_collector(self, now_s: float) -> None:
        """While the collector is blind there are no other alerts, which would pass for good news."""
        health = self._health()
        if health.problem and not self._told_of_collector and now_s - health.since_s >= SILENT_AFTER_S:
            text = f"{_(PROBLEMS[health.problem])} {_('Trips cannot be reported until this is fixed.')}"
        elif self._told_of_collector and not health.problem:
            text = _("The collector is working again.")
        else:
            return
        self._told_of_collector = not self._told_of_collector
        for sender in self.senders:
            sender.unstored.append(text)

    def look(self, store: Store, now_s: float) -> None:
        """At the sites that have sent something since the last look, and now and then at all."""
        with store.db.transaction(reading=True):
            with_news = {site for (site,) in store.db.run("SELECT DISTINCT site FROM news").fetchall()}
            heard_s = dict(store.db.run("SELECT site, max(received_s) FROM latest GROUP BY site").fetchall())
        sites = {site for site, at_s in heard_s.items() if at_s != self._heard_s.get(site)}
        if abs(now_s - self._looked_at_all_s) >= _LOOK_AT_ALL_EVERY_S:
            if store.note(SERVICES_NOTE) != self._labels:
                store.set_note(SERVICES_NOTE, self._labels)
            self._looked_at_all_s = now_s
            sites = set(heard_s)
        for site in sorted((sites | self._waiting) - store.retired() | with_news):
            with self._apart(site):
                self._look_at(store, site, now_s)
        self._heard_s = heard_s

    def look_at_trends(self, store: Store, now_s: float) -> None:
        """Apart from `look`, since a trip must not wait while years of records are read."""
        if abs(now_s - self._looked_at_trends_s) < _LOOK_AT_TRENDS_EVERY_S:
            return
        self._looked_at_trends_s = now_s
        for site in sorted(set(store.sites()) - store.retired()):
            with self._apart(site):
                before = _told_and_news(store, site)[0]
                look = Look(store, site, Told.model_validate_json(before), self._health(), now_s)
                watch_trend(look)
                if look.alerts:
                    self._post(look, before, [])

    def _look_at(self, store: Store, site: str, now_s: float) -> None:
        before, news = _told_and_news(store, site)
        look = Look(store, site, Told.model_validate_json(before), self._health(), now_s)
        if self._is_changing(look, bool(news)):
            self._waiting.add(site)
            return
        TripWatch(look).watch(news)
        watch_supply(look, self._dark_after_s)
        watch_load(look, self._dark_after_s)
        watch_alarms(look)
        watch_silence(look)
        with self._apart(site):
            watch_yesterday(look)
        if self._post(look, before, news) and not look.is_waiting:
            self._waiting.discard(site)
        else:
            self._waiting.add(site)

    def _is_changing(self, look: Look, has_new_trip: bool) -> bool:
        """One change comes as several events and live values. Half of them would tell it wrongly."""
        heard, now_s = look.heard, look.now_s
        wait_s = SECOND_LOOK_S if has_new_trip and may_soon_latch(look) else 0.0
        if heard.is_recent("telemetry") and 0 <= now_s - heard.received_s("event") < _SETTLE_S + wait_s:
            changing_s = now_s - self._changing_since_s.setdefault(look.site, now_s)
            return abs(changing_s) < _LONGEST_SETTLE_S + wait_s
        self._changing_since_s.pop(look.site, None)
        return False

    def _post(self, look: Look, before: str, news: Sequence[str]) -> bool:
        """False if another look has changed what is told since this one began. Its alerts then stand."""
        db = look.store.db
        site = look.site
        after = look.told.model_dump_json()
        if after == before and not news:
            return True
        with db.transaction():
            db.insert("alert_states", [(site, before)])
            query = "UPDATE alert_states SET state = ? WHERE site = ? AND state = ?"
            if not db.run(query, after, site, before).rowcount:
                return False
            taken = db.run_many("DELETE FROM news WHERE site = ? AND id = ?", [(site, name) for name in news])
            if taken == len(news):
                outbox.post(db, list(self._labels), site, look.alerts, look.now_s)
        return True


def _told_and_news(store: Store, site: str) -> tuple[str, list[str]]:
    """Both at one moment, or a trip that was just told would be new again."""
    db = store.db
    with db.transaction(reading=True):
        news = [name for (name,) in db.run("SELECT id FROM news WHERE site = ?", site).fetchall()]
        row = db.run("SELECT state FROM alert_states WHERE site = ?", site).fetchone()
    return row[0] if row else Told().model_dump_json(), news


def _keep_doing(
    work: Callable[[Store, float], object],
    first: Callable[[float], None] | None,
    db: str,
    language: str,
    stop: threading.Event,
) -> None:
    """`first` needs no database. The collector itself logs the trouble with one."""
    store: Store | None = None
    said = ""
    with speaking(language):
        while not stop.is_set():
            try:
                if first:
                    first(time.time())
                store = store or Store(db, write=True, create=False)
                if not work(store, time.time()):
                    stop.wait(_POLL_S)
            except Exception as error:  # the alerts must outlive any one failure
                if not isinstance(error, InputError) and said != type(error).__name__:
                    said = type(error).__name__
                    _log.error("alerts: %s; trying again", said)  # its text could quote a URL
                if store:
                    store.close()
                store = None
                stop.wait(_AFTER_FAILURE_S)
    if store:
        store.close()


@contextmanager
def notifying(
    db: str,
    services: Sequence[Service],
    health: Callable[[], Health],
    language: str,
    dark_after_s: float = DARK_AFTER_S,
) -> Iterator[None]:
    """Each service has a thread, so a slow one delays no other."""
    notifier = Notifier(services, health, is_url(db), dark_after_s)
    stop = threading.Event()
    run = partial(_keep_doing, db=db, language=language, stop=stop)
    jobs: list[tuple[object, ...]] = [
        (notifier.look, notifier.look_at_collector),
        (notifier.look_at_trends, None),
    ]
    jobs += [(sender.deliver, sender.deliver_unstored) for sender in notifier.senders]
    threads = [threading.Thread(target=run, args=job, name="alerts", daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        deadline_s = time.monotonic() + _LAST_SEND_S
        for thread in threads:
            thread.join(max(deadline_s - time.monotonic(), 0))
