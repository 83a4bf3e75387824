"""A site's trend from the database, and in words."""

from datetime import date, timedelta
from math import isclose

import numpy as np

from hydroelc.account.calendar import MORNING_HOUR, day_at, midnight_s, zone_of
from hydroelc.account.designs import Designs
from hydroelc.account.performance import Performance, performances
from hydroelc.account.span import span_of
from hydroelc.account.sums import load_records
from hydroelc.account.trend import DRIVE, NOT_KNOWN, NOZZLE, Loss, Trend, trend_of
from hydroelc.account.wording import percent
from hydroelc.collector.store import Store
from hydroelc.collector.tables import PACKED, TELEMETRY
from hydroelc.language import N_, _, number
from hydroelc.site.design_output import DesignOutput

_MOST_DAYS = 3660
_DAYS_AT_ONCE = 7
_SAME_PLANT = 0.01
_ADVICE = {
    NOZZLE: N_("The head is higher, so less water passes: clean the nozzle or guide vanes."),
    DRIVE: N_("The water still passes: check the belt, bearings and runner."),
    NOT_KNOWN: N_("Check the trash rack, nozzle, belt, bearings and runner."),
}
# Years of records take seconds to read, and only whole days count. By database and site, with what it is of.
_last_found: dict[tuple[str, str], tuple[object, Trend]] = {}


def _is_same_plant(one: DesignOutput | None, other: DesignOutput) -> bool:
    """The size of the plant is what counts. A later release may work out its power a little differently."""
    sizes = ((getattr(one, name, None) or 0, getattr(other, name)) for name in ("flow_m3s", "head_m"))
    return all(isclose(*pair, rel_tol=_SAME_PLANT) for pair in sizes)


def _read(store: Store, site: str, design: DesignOutput, first: date, until: date) -> Trend:
    zone = zone_of(design)
    edges_s = np.array([midnight_s(first + timedelta(at), zone) for at in range((until - first).days + 1)])
    days: list[Performance] = []
    for start in range(0, len(edges_s) - 1, _DAYS_AT_ONCE):
        its_s = edges_s[start : start + _DAYS_AT_ONCE + 1]
        rows = load_records(store, site, TELEMETRY, its_s[0], its_s[-1])
        found = performances(dict(zip(PACKED, rows.T, strict=True)), design, its_s)
        days += [day._replace(day=start + day.day) for day in found]
    return trend_of(days, first)


def site_trend(store: Store, site: str, now_s: float) -> Trend:
    """It takes in each day the next morning, and starts afresh with another design flow or head."""
    designs = Designs(store, site)
    span = span_of(store, site, now_s).times_s
    design = designs.present
    if not (span and design and design.flow_m3s and design.head_m):
        return Trend()
    zone = zone_of(design)
    until = day_at(now_s - 3600 * MORNING_HOUR, zone)
    recorded = store.span(site, span[0], midnight_s(until, zone))
    key, basis = (store.name, site), (design, until, recorded)
    if key not in _last_found or _last_found[key][0] != basis:
        earliest = max(day_at(span[0], zone), until - timedelta(_MOST_DAYS))
        first = until
        while first > earliest and _is_same_plant(designs.on(first - timedelta(1)), design):
            first -= timedelta(1)
        _last_found[key] = basis, _read(store, site, design, first, until)
    return _last_found[key][1]


def loss_text(loss: Loss) -> str:
    """How much, what it costs, and what to check."""
    text = _(
        "Output is {share} down for the same water: {kwh} kWh a day.",
        share=percent(loss.share, 0),
        kwh=number(loss.kwh_a_day, 0 if loss.kwh_a_day >= 10 else 1),
    )
    return f"{text} {_(_ADVICE[loss.cause])}"
