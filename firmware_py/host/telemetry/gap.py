"""What the board or a meter counted while nobody read it, as energy records."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from firmware_py.host.telemetry.recorder import Recorder
from firmware_py.host.telemetry.snapshot import COUNTER_WRAP
from firmware_py.host.telemetry.topics import encode

# A gap of unknown length is taken to last as long as the board says that it ran, within these bounds.
_UNKNOWN_GAP_S = (31 * 86_400, 2 * 366 * 86_400)
_CLOCKS_DIFFER_S = 60


@dataclass(frozen=True)
class Gap:
    """The time from a mark in the spool to the next reading of the counters."""

    mark: Mapping[str, Any]
    counters: Mapping[str, int]
    seconds: int | None
    """None if no clock tells, and the records then have no date either."""
    is_exact: bool = True
    """False if it may have ended sooner."""

    @classmethod
    def between_dates(
        cls, mark: Mapping[str, Any], counters: Mapping[str, int], seconds: int, is_exact: bool
    ) -> Self:
        """A gap that ends well before it begins shows that one of the dates is wrong."""
        return cls(mark, counters, max(seconds, 0) if seconds > -_CLOCKS_DIFFER_S else None, is_exact)

    @property
    def is_timed(self) -> bool:
        return self.seconds is not None and self.is_exact

    def _believed_s(self) -> int:
        if self.seconds is not None:
            return self.seconds
        ran_s = (self.counters.get("running_s", 0) - self.mark["counters"].get("running_s", 0)) % COUNTER_WRAP
        return min(max(ran_s, _UNKNOWN_GAP_S[0]), _UNKNOWN_GAP_S[1])

    def records(self, recorder: Recorder, restarted: bool) -> list[tuple[str, int, dict[str, Any]]] | None:
        """Each one's id, seconds into the gap, and fields. None if the counters jumped.

        After a restart the mark may be old: it may come from a restored card, or from one that stopped taking
        writes. Other records of this time may then exist. So each record gives the whole gap, from which the
        account takes what those others hold. One mark always gives the same ids.
        """
        gap_s = self._believed_s()
        pieces = recorder.bridge(self.mark["counters"], self.counters, gap_s, self.is_timed)
        if pieces is None:
            return None
        place = {key: self.mark[key] for key in ("boot", "uptime_s", "counters")}
        digest = hashlib.sha256(encode(place).encode()).hexdigest()[:12]
        records = []
        for into_s, fields in pieces:
            if self.seconds is None:
                fields |= {"recovered": True, "unplaced": True}
            elif restarted:
                fields |= {"recovered": True, "into_gap_s": into_s, "gap_s": max(gap_s, 1)}
            records.append((f"{digest}.{into_s}", into_s, fields))
        return records
