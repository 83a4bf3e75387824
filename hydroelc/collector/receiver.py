"""The collector's loop: read what has come, commit it, and only then acknowledge and send receipts."""

import hashlib
import logging
import random
import secrets
import socket
import threading
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from firmware_py.host.telemetry.access import Access
from firmware_py.host.telemetry.refusals import refusal_in
from firmware_py.host.telemetry.topics import encode, site_and_kind
from hydroelc.collector import health, primary, upkeep
from hydroelc.collector.condition import shared_names
from hydroelc.collector.connection import BrokerError, Connection
from hydroelc.collector.database import StoreError, is_url, shown
from hydroelc.collector.health import Health
from hydroelc.collector.intake import Received, sort_messages, stored_name
from hydroelc.collector.payloads import CLOCK_NOT_SET, ONCE_REFUSED
from hydroelc.collector.store import Store

_IDS_IN_RECEIPT = 200
_MOST_HELD_IDS = 100_000  # of one site; it sends the rest again
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.2, 10.0
_WARN_EVERY_S = 1.0
_ECHO_S = 2.0
_CHECKPOINT_EVERY_S = 2.0
_RETRY_EVERY_S = 86_400
_CLOCK_STEP_S = 60.0
_log = logging.getLogger(__name__)


@dataclass
class Tally:
    """What one run has taken in."""

    stored: int = 0
    """Energy records that were new."""
    repeated: int = 0
    set_aside: int = 0


def _clock_offset_s() -> float:
    return time.time() - time.monotonic()


class Collector:
    """Stores what one broker gives in one database. Trouble with either never stops `run`."""

    def __init__(
        self,
        access: Access,
        db: str,
        *,
        share: str | None = None,
        v5: bool = True,
        take_over: bool = False,
        keeps_news: bool = False,
    ) -> None:
        self._access = access
        self._db = db
        self._share = share
        self._v5 = v5
        self._prefers_v5 = v5
        self._keeps_news = keeps_news
        self._store: Store | None = None
        place = f"{socket.gethostname()} {shown(db) if is_url(db) else Path(db).resolve()}"
        digest = hashlib.sha256(place.encode()).hexdigest()[:15]
        # A broker deals messages to an absent member of a group, so a member keeps no session.
        self._client_id = f"hydroelc{secrets.token_hex()[:15] if share else digest}"
        self._role = primary.Role(digest, take_over)
        self._warned_at = float("-inf")
        self._checkpoint_at = float("-inf")
        self._reported_s = float("-inf")
        self._retried_s = float("-inf")
        self._reported: Health | None = None
        self.subscribed = threading.Event()
        self.tally = Tally()
        self._health = Health(health.NO_BROKER, time.time())
        self._clock_offset_s = _clock_offset_s()
        self._health_lock = threading.RLock()

    @property
    def health(self) -> Health:
        """It begins afresh when the clock is set, since earlier times then say nothing of a site's age."""
        with self._health_lock:
            if abs((offset_s := _clock_offset_s()) - self._clock_offset_s) > _CLOCK_STEP_S:
                self._health = replace(self._health, since_s=time.time())
            self._clock_offset_s = offset_s
            return self._health

    def run(self, stop: threading.Event) -> None:
        wait_s, said = _FIRST_WAIT_S, ""
        while not stop.is_set():
            try:
                self._store = self._store or Store(self._db, write=True)
                self._keep_house(self._store)
                with closing(Connection(self._access, self._client_id, self._share, self._v5)) as connection:
                    self._session(self._store, connection, stop)
            except (OSError, StoreError) as error:
                if self.subscribed.is_set() and not isinstance(error, StoreError):
                    wait_s = _FIRST_WAIT_S
                    said = ""
                    self._v5 = self._prefers_v5
                if (message := self._note_failure(error)) != said:
                    _log.warning("%s; trying again", said := message)
                self.subscribed.clear()
                stop.wait(wait_s * random.uniform(0.5, 1.0))
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
        self._set_health(health.STOPPED)
        with suppress(StoreError), self._store or Store(self._db, write=True) as store:
            health.report(store, self._client_id, self.health, time.time())

    def note_no_database(self) -> None:
        """For the time before `run`."""
        self._set_health(health.NO_DATABASE)

    def _set_health(self, problem: str | None, is_primary: bool = True) -> None:
        with self._health_lock:
            since_s = self.health.since_s if problem == self.health.problem else time.time()
            self._health = Health(problem, since_s, is_primary)

    def _note_failure(self, error: Exception) -> str:
        if isinstance(error, StoreError):
            if self._store:
                self._store.close()
            self._store = None
            self._reported = None
            self._set_health(health.NO_DATABASE)
            return str(error)
        if isinstance(error, BrokerError) and error.try_other_version:
            self._v5 = not self._v5
        self._set_health(getattr(error, "refusal", None) or refusal_in(error) or health.NO_BROKER)
        return f"broker {self._access}: {error}"

    def _keep_house(self, store: Store) -> None:
        now_s = time.time()
        if self.health != self._reported or abs(now_s - self._reported_s) > health.EVERY_S:
            health.report(store, self._client_id, self.health, now_s)
            self._reported = self.health
            self._reported_s = now_s
        # Also as soon as our own clock is put right.
        if abs(now_s - self._retried_s) > _RETRY_EVERY_S:
            self._retried_s = now_s
            for reason in (CLOCK_NOT_SET, *ONCE_REFUSED):
                self.tally.stored += upkeep.retry(store, reason=reason)["records"]
        if time.monotonic() - self._checkpoint_at > _CHECKPOINT_EVERY_S:
            self._checkpoint_at = time.monotonic()
            store.db.checkpoint()

    def _session(self, store: Store, connection: Connection, stop: threading.Event) -> None:
        """Receipts wait until it is known whether the broker holds another collector's claim.

        A retained claim may come behind a long queue, so we send ourselves a message that comes after it.
        """
        held: dict[str, list[str]] = defaultdict(list)
        echo = encode({"echo": secrets.token_hex(8)})
        echo_by_s = None
        standing = None
        while not stop.is_set():
            messages = connection.receive()
            said = [each.payload for each in messages if each.topic == primary.TOPIC]
            claims = [claim for payload in said if (claim := primary.claim_in(payload))]
            standing = claims[-1] if claims else standing
            if messages:
                for name, ids in self._commit(
                    store, [m for m in messages if m.topic != primary.TOPIC]
                ).items():
                    held[name] += ids[: _MOST_HELD_IDS - len(held[name])]
                connection.acknowledge()
            if echo_by_s is None and connection.subscribed:
                connection.publish(primary.TOPIC, echo, qos=1)
                echo_by_s = time.monotonic() + _ECHO_S
            if self.subscribed.is_set():
                if claims:
                    self._take_role(store, connection, standing)
                self._send_receipts(store, connection, held if self._role.is_primary else {})
                held.clear()
            elif (
                (echoed := echo.encode() in said)
                or connection.publish_refused
                or (echo_by_s and time.monotonic() > echo_by_s and len(messages) < _IDS_IN_RECEIPT)
            ):
                if not echoed:
                    _log.warning(
                        "the broker's access list should let us read and write %s; "
                        "without it, a second collector can take records from this one",
                        primary.TOPIC,
                    )
                self._take_role(store, connection, standing)
                self._keep_house(store)
                _log.info("collecting from %s into %s", self._access, shown(self._db))
                self.subscribed.set()
            self._keep_house(store)

    def _take_role(self, store: Store, connection: Connection, standing: primary.Claim | None) -> None:
        if own := self._role.decide(store, standing):
            connection.publish(primary.TOPIC, own.model_dump_json(), qos=1, retain=True)
        if self.health.primary and not self._role.is_primary:
            _log.warning(
                "another collector is the primary on this broker, so this one sends no receipts and may miss "
                "records; if the other is gone for good, start this one once with --take-over"
            )
        self._set_health(None, self._role.is_primary)

    def _commit(self, store: Store, messages: Sequence[Received]) -> dict[str, list[str]]:
        """Returns the ids to confirm, by topic."""
        if not messages:
            return {}
        batch, receipts = sort_messages(messages, store.other_names())
        malformed = len(batch.refusals)
        new = store.add(batch, self._keeps_news)
        self.tally.stored += new
        self.tally.repeated += len(batch.records) - new - (len(batch.refusals) - malformed)
        self.tally.set_aside += len(batch.refusals)
        if batch.refusals and time.monotonic() - self._warned_at > _WARN_EVERY_S:
            self._warned_at = time.monotonic()
            first = batch.refusals[0]
            _log.warning("set aside %d, first from %r: %s", len(batch.refusals), first.site, first.reason)
        return {name: [each for each in ids if each not in batch.unkept] for name, ids in receipts.items()}

    def _send_receipts(self, store: Store, connection: Connection, receipts: Mapping[str, list[str]]) -> None:
        shared = shared_names(store, time.time()) if receipts else set()
        for name, ids in receipts.items():
            more = {"name_shared": True} if stored_name(site_and_kind(name)[0]) in shared else {}
            for start in range(0, len(ids), _IDS_IN_RECEIPT):
                connection.publish(name, encode({"ids": ids[start : start + _IDS_IN_RECEIPT], **more}))
