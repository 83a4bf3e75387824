"""Alerts wait in the database until their service has taken them, so they outlive a restart."""

from collections.abc import Sequence
from typing import NamedTuple

from hydroelc.collector.database import Database
from hydroelc.collector.tables import ALERTS_KEPT_S

_HOUR_S = 3600
_CLAIM_S = 120.0  # longer than a send can take
_ROW = "target = ? AND site = ? AND place = ? AND sent_s IS NULL"
_WITH_HEADLINES = "outbox LEFT JOIN alert_headlines USING (site, place, made_s)"


class Alert(NamedTuple):
    """Something to tell the operator about one site."""

    body: str
    headline: str = ""
    """A few words that stand for it in a message about many sites. Without them it always goes alone.

    The words before any comma are its kind.
    """
    is_urgent: bool = False
    """It passes the hourly limit."""


class Waiting(NamedTuple):
    """An alert that one service has not taken yet."""

    site: str
    place: int
    made_s: float
    tried_s: float
    """When the service last failed to take it, or zero."""
    alert: Alert


class Recent(NamedTuple):
    """What one service has been given lately."""

    sent_by_site: dict[str, int]
    """Messages in the last hour."""
    sent: int
    sites_in_trouble: int
    """Those with a new alert that has a headline, whether it is sent or not."""


def post(db: Database, targets: Sequence[str], site: str, alerts: Sequence[Alert], now_s: float) -> None:
    """For each service's key. Call it inside the transaction that notes the alerts as told."""
    last = db.run("SELECT coalesce(max(place), 0) FROM outbox WHERE site = ?", site).fetchone()[0]
    for place, alert in enumerate(alerts, last + 1):
        db.insert("outbox", [(site, target, place, now_s, alert.body, 0.0, None) for target in targets])
        db.insert("alert_headlines", [(site, place, now_s, alert.headline, int(alert.is_urgent))])
    for table in ("outbox", "alert_headlines"):
        db.run(f"DELETE FROM {table} WHERE made_s < ?", now_s - ALERTS_KEPT_S)


class Outbox:
    """One service's alerts. Methods raise `StoreError`.

    A row's `held_until_s` is in the future while a collector sends it, and else is the time of its last try.
    """

    def __init__(self, db: Database, target: str) -> None:
        self._db = db
        self._target = target

    def waiting(self) -> list[Waiting]:
        """Oldest first."""
        query = (
            f"SELECT site, place, made_s, held_until_s, body, headline, urgent FROM {_WITH_HEADLINES} "
            "WHERE target = ? AND sent_s IS NULL ORDER BY made_s, place"
        )
        with self._db.transaction(reading=True):
            rows = self._db.run(query, self._target).fetchall()
        return [
            Waiting(site, place, made_s, tried_s, Alert(body, headline or "", bool(urgent)))
            for site, place, made_s, tried_s, body, headline, urgent in rows
        ]

    def recent(self, now_s: float, trouble_s: float) -> Recent:
        """Alerts that went in one message have one `sent_s`."""
        db = self._db
        sent = "count(DISTINCT sent_s) FROM outbox WHERE target = ? AND sent_s BETWEEN ? AND ?"
        hour = self._target, now_s - _HOUR_S, now_s + _HOUR_S
        sites = "count(DISTINCT site) FROM alert_headlines WHERE headline <> '' AND made_s BETWEEN ? AND ?"
        with db.transaction(reading=True):
            return Recent(
                dict(db.run(f"SELECT site, {sent} GROUP BY site", *hour).fetchall()),
                db.run(f"SELECT {sent}", *hour).fetchone()[0],
                db.run(f"SELECT {sites}", now_s - trouble_s, now_s).fetchone()[0],
            )

    def claim(self, rows: Sequence[Waiting], now_s: float) -> bool:
        """All or none, so that no other collector of a group sends them too."""
        if any(now_s < row.tried_s <= now_s + 2 * _CLAIM_S for row in rows):
            return False
        query = f"UPDATE outbox SET held_until_s = ? WHERE {_ROW} AND held_until_s = ?"
        try:
            with self._db.transaction():
                values = [(now_s + _CLAIM_S, self._target, row.site, row.place, row.tried_s) for row in rows]
                if self._db.run_many(query, values) < len(rows):
                    raise LookupError
        except LookupError:
            return False
        return True

    def note_sent(self, rows: Sequence[Waiting], now_s: float) -> None:
        self._set("sent_s", rows, now_s)

    def note_refused(self, rows: Sequence[Waiting], now_s: float) -> None:
        self._set("held_until_s", rows, now_s)

    def _set(self, column: str, rows: Sequence[Waiting], now_s: float) -> None:
        values = [(now_s, self._target, row.site, row.place) for row in rows]
        with self._db.transaction():
            self._db.run_many(f"UPDATE outbox SET {column} = ? WHERE {_ROW}", values)
