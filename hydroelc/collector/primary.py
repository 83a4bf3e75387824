"""Of several collectors with different databases on one broker, only one may send receipts.

A receipt makes a site delete a record, which the other databases may still lack. So the first collector
leaves a retained claim on the broker, and the others store what they see and confirm nothing.
"""

import secrets
import time

from pydantic import BaseModel, ConfigDict, ValidationError

from hydroelc.collector.store import Store

TOPIC = "hydroelc-collector/primary"


class Claim(BaseModel):
    """Which database the receipts are for."""

    model_config = ConfigDict(allow_inf_nan=False)

    v: int = 1
    database: str
    place: str
    """A digest of where it is. A new database in the same place replaces the old one."""
    since_s: float | None = None
    """When it first became the primary. The earlier of two claims wins."""


def claim_in(payload: bytes) -> Claim | None:
    try:
        return Claim.model_validate_json(payload)
    except ValidationError:
        return None


class Role:
    """Whether this collector is the primary."""

    def __init__(self, place: str, take_over: bool) -> None:
        self._place = place
        self._take_over = take_over
        self.is_primary = False

    def decide(self, store: Store, standing: Claim | None) -> Claim | None:
        """Take the broker's claim, if it has one. Returns ours if it must be published."""
        fields = store.note("database") or store.set_note(
            "database", {"database": secrets.token_hex(8)}, False
        )
        own = Claim(**fields, place=self._place)
        if standing and standing.database != own.database:
            their_s = standing.since_s or 0.0
            if self._take_over or standing.place == own.place:
                own.since_s = their_s - 1
            elif own.since_s is None or (own.since_s, own.database) > (their_s, standing.database):
                self.is_primary = False
                return None
        if own.since_s is None:
            own.since_s = time.time()
        if own.since_s != fields.get("since_s"):
            store.set_note("database", own.model_dump(include={"database", "since_s"}))
        self.is_primary = True
        self._take_over = False
        return None if standing and standing.database == own.database else own
