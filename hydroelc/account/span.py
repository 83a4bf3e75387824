"""The time that a site's records cover, without the few that a wrong clock dated far from all the others."""

import time
from dataclasses import dataclass
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hydroelc.account.calendar import day_at
from hydroelc.collector.store import Store
from hydroelc.collector.tables import DATED_ORIGINS
from hydroelc.language import _, number

_DAY_S = 86_400
_FAR_S = 27 * _DAY_S  # a slip in the month is the least that spoils an account
_MOST_STRAY_S = 3600
_MOST_STRAYS = 4


class Stray(NamedTuple):
    """Records that stand alone."""

    start_s: float
    records: int
    generated_wh: float


@dataclass(frozen=True)
class Span:
    """From the start of the first record that is believed to the end of the last."""

    times_s: tuple[float, float] | None
    strays: list[Stray]

    def notes(self, zone: ZoneInfo, from_s: float, to_s: float) -> list[str]:
        """Of the strays outside the time that was asked for."""
        return [
            _(
                "Records dated {day}, far from all others, are left out because the clock was probably "
                "wrong: {count}, with {kwh} kWh. Ask for that day to see them.",
                day=day_at(stray.start_s, zone).isoformat(),
                count=stray.records,
                kwh=number(stray.generated_wh / 1000, 1),
            )
            for stray in self.strays
            if not from_s <= stray.start_s < to_s
        ]


def _totals(store: Store, site: str, from_s: float, to_s: float) -> list[float]:
    each = (store.totals(site, origin, from_s, to_s) for origin in DATED_ORIGINS)
    return [sum(column) for column in zip(*each, strict=True)]


def span_of(store: Store, site: str, now_s: float | None) -> Span:
    now_s = time.time() if now_s is None else now_s
    from_s = -inf
    to_s = inf
    strays = list[Stray]()
    while (times_s := store.span(site, from_s, to_s)) and len(strays) < _MOST_STRAYS:
        first_s, last_s = times_s
        # Where to cut, which side may be stray, and how far from the rest and how short it must be for that.
        cuts = [(now_s + _DAY_S, True, _DAY_S, inf), (first_s + _DAY_S, False, _FAR_S, _MOST_STRAY_S)]
        if abs(now_s - last_s) > _DAY_S:  # else the site has just come back
            cuts.append((last_s - _DAY_S, True, _FAR_S, _MOST_STRAY_S))
        for cut_s, later, far_s, most_s in cuts:
            before = store.span(site, from_s, cut_s) if first_s < cut_s < last_s else None
            after = before and store.span(site, cut_s, to_s)
            if not (before and after and after[0] - before[1] > far_s):
                continue
            odd, rest = (after, before) if later else (before, after)
            count, wh, seconds = _totals(store, site, *((cut_s, to_s) if later else (from_s, cut_s)))
            if most_s == inf or (seconds <= most_s and seconds < rest[1] - rest[0]):
                strays.append(Stray(odd[0], int(count), wh))
                from_s, to_s = (from_s, cut_s) if later else (cut_s, to_s)
                break
        else:
            break
    return Span(times_s, strays)
