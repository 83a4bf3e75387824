"""What the collector's page shows, as the JSON API gives it. docs/reference/api.md describes the keys."""

from datetime import date, timedelta
from math import inf
from typing import Any

from firmware_py.host.telemetry.fault_rows import unpack_rows
from firmware_py.host.telemetry.topics import timestamp
from hydroelc.account import readings, wording
from hydroelc.account.calendar import day_at, midnight_s, zone_of
from hydroelc.account.days import Account, account, profile
from hydroelc.account.designs import Designs
from hydroelc.account.regulation import regulation
from hydroelc.account.site_trend import loss_text, site_trend
from hydroelc.account.span import span_of
from hydroelc.account.trend import Loss
from hydroelc.collector.condition import CONDITIONS, LastHeard
from hydroelc.collector.health import Health
from hydroelc.collector.refused_alerts import refused_alerts
from hydroelc.collector.store import Store
from hydroelc.collector.supply import OFF, PROBABLY_OFF, supply_of
from hydroelc.collector.trips import Trip, trips_of
from hydroelc.language.meanings import why_dark

PROFILE_STEP_S = 900
MOST_DAYS = 3660
MOST_TRIPS = 200
_RECENT_DAYS = 30
_EVENTS = 30
_RECENT_TRIPS = 5
_DARK_FIRST = {OFF: 0, PROBABLY_OFF: 1}
_POWERS = ("generator_kw", "consumer_kw", "ballast_kw")
_ENERGIES = ("generated_kwh", "consumer_kwh", "design_kwh")


class NotFoundError(LookupError):
    """Its text says what is missing."""


def collector_fields(health: Health | None) -> dict[str, Any] | None:
    if not health:
        return None
    return {
        "problem": health.problem,
        "since": timestamp(health.since_s),
        "primary": health.primary,
    }


def _refused_fields(store: Store, now_s: float, site: str | None = None) -> list[dict[str, Any]]:
    return [
        {
            "service": each.service,
            "count": each.alerts,
            "since": timestamp(each.oldest_s),
            "text": each.oldest_text,
        }
        for each in refused_alerts(store, now_s, site)
    ]


def _without_noise(live: dict[str, Any]) -> dict[str, Any]:
    """A plant that stands makes no power. On a running one, a negative power shows a wiring mistake."""
    if live["state"] == "running":
        return live
    return live | {key: max(live[key], 0.0) for key in _POWERS if key in live}


def _worst_first(site: dict[str, Any]) -> tuple[int, int]:
    return _DARK_FIRST.get(site["supply"], len(_DARK_FIRST)), CONDITIONS.index(site["condition"])


def _loss_fields(loss: Loss, stands: bool) -> dict[str, Any]:
    return {
        "first": loss.first.isoformat(),
        "last": loss.last.isoformat(),
        "stands": stands,
        "share": round(loss.share, 3),
        "kwh_a_day": round(loss.kwh_a_day, 2),
        "cause": loss.cause,
        "text": loss_text(loss),
    }


def _trip_fields(trip: Trip) -> dict[str, Any]:
    return {
        "id": trip.id,
        "time": None if trip.unplaced else timestamp(trip.time_s),
        "cause": trip.cause,
        "ended": None if trip.ended_s is None else timestamp(trip.ended_s),
        "record": bool(trip.record),
    }


class SiteView:
    """One site at one moment."""

    def __init__(self, store: Store, name: str, now_s: float, health: Health | None = None) -> None:
        self._store = store
        self.name = name
        self._now_s = now_s
        self._health = health
        if "\0" in name or not store.latest(name):
            raise NotFoundError(f"no site is named {name[:80]!r}")
        self._heard = LastHeard(store, name, now_s)
        self.designs = Designs(store, name)
        self.zone = zone_of(self.designs.present)
        self.today = day_at(now_s, self.zone)
        self._span = span_of(store, name, now_s).times_s

    def last_day(self) -> date:
        """Today, or the last day with records if there are none today."""
        if not self._span:
            return self.today
        first_s, last_s = self._span
        return day_at(min(last_s - 1e-3, self._now_s) if first_s <= self._now_s else last_s - 1e-3, self.zone)

    def account(self, first: date | None, last: date | None) -> Account:
        """Without `first`, as far back as the records and MOST_DAYS go."""
        last = last or max(self.last_day(), first or date.min)
        recorded = day_at(self._span[0], self.zone) if self._span else last
        first = first or min(max(recorded, last - timedelta(MOST_DAYS - 1)), last)
        if not 0 <= (last - first).days < MOST_DAYS:
            raise ValueError(f"`from` should be before `to`, by less than {MOST_DAYS} days")
        return account(self._store, self.name, None, first, last, self._now_s)

    def _summary(self, period: dict[str, Any]) -> dict[str, Any]:
        heard, design = self._heard, self.designs.present
        heard_s = heard.received_s("telemetry", "energy")
        live_s = heard.received_s("telemetry")
        retired = self.name in self._store.retired()
        supply = supply_of(self._store, self.name, heard, self._health, self._now_s)
        dark = None
        if supply.is_dark and not retired:
            dark = {
                "since": timestamp(supply.since_s) if supply.since_s else None,
                "reason": why_dark(supply.state, supply.trip, supply.alarms),
            }
        return {
            "name": self.name,
            "timezone": self.zone.key,
            "design_kw": design.power_kw if design else None,
            "condition": "retired" if retired else heard.condition(self._health),
            "supply": None if retired else supply.verdict,
            "dark": dark,
            "heard": timestamp(heard_s) if heard_s else None,
            "live": _without_noise(heard.live) | {"received": timestamp(live_s)} if live_s else None,
            "is_live": not retired and heard.is_live(self._health),
            "day": period,
            "verdict": wording.verdict(period),
        }

    def summary(self) -> dict[str, Any]:
        day = self.last_day()
        return self._summary(self.account(day, day).days[0])

    def detail(self, day: date | None) -> dict[str, Any]:
        shown = day or self.last_day()
        recent = self.account(shown - timedelta(_RECENT_DAYS - 1), shown)
        midnights_s = midnight_s(shown, self.zone), midnight_s(shown + timedelta(1), self.zone)
        return self._summary(recent.days[-1]) | {
            "profile": profile(self._store, self.name, self.designs.present, shown, PROFILE_STEP_S),
            "regulation": regulation(self._store, self.name, *midnights_s),
            "days": recent.days,
            "events": [
                {
                    "time": timestamp(each.time_s),
                    "kind": each.kind,
                    "what": each.what,
                    "unplaced": each.unplaced,
                }
                for each in self._store.events(self.name, _EVENTS)
            ],
            "trips": self.trips(None, day)[:_RECENT_TRIPS],
            "collector": collector_fields(self._health),
            "refused_alerts": _refused_fields(self._store, self._now_s, self.name),
            "trend": self.trend(),
            "set_aside": recent.set_aside,
            "notes": recent.notes,
        }

    def trend(self) -> dict[str, Any]:
        """Its losses are newest first."""
        trend = site_trend(self._store, self.name, self._now_s)
        losses = [_loss_fields(trend.standing, stands=True)] if trend.standing else []
        return {
            "months": {month: round(level, 3) for month, level in trend.months.items()},
            "limit": round(trend.limit, 3),
            "losses": losses + [_loss_fields(loss, stands=False) for loss in reversed(trend.ended)],
        }

    def _trips(self, first: date | None, last: date | None) -> list[Trip]:
        from_s = midnight_s(first, self.zone) if first else -inf
        return trips_of(
            self._store, self.name, from_s, midnight_s(last + timedelta(1), self.zone) if last else inf
        )

    def trips(self, first: date | None, last: date | None) -> list[dict[str, Any]]:
        """Newest first."""
        return [_trip_fields(trip) for trip in reversed(self._trips(first, last))]

    def trip(self, name: str, day: date | None) -> tuple[dict[str, Any], list[int] | None]:
        """With the words of its fault record. `day` helps to find an old one."""
        for trip in self._trips(None, day and day + timedelta(1)):
            if trip.id == name:
                rows = trip.record and self._store.fault_record(self.name, trip.record)
                return _trip_fields(trip), unpack_rows(rows) if rows else None
        raise NotFoundError("there is no such trip")

    def history(self, first: date, last: date, steps: int) -> readings.History:
        from_s = midnight_s(first, self.zone)
        to_s = midnight_s(last + timedelta(1), self.zone)
        return readings.history(self._store, self.name, from_s, to_s, steps)


def _total(known: list[float]) -> float | None:
    return round(sum(known), 3) if known else None


def fleet(store: Store, now_s: float, health: Health | None = None) -> dict[str, Any]:
    """The totals of power take only the sites whose values are live, and those of energy only today."""
    retired = store.retired()
    views = [SiteView(store, name, now_s, health) for name in store.sites() if name not in retired]
    sites = [view.summary() for view in views]
    live = [site["live"] for site in sites if site["is_live"] and "generator_kw" in site["live"]]
    today = [s["day"] for v, s in zip(views, sites, strict=True) if s["day"]["day"] == v.today.isoformat()]
    totals: dict[str, float | None] = {"sites": len(sites), "live_sites": len(live)}
    totals |= {key: _total([each[key] for each in live if key in each]) for key in _POWERS}
    known = any(day["coverage"] or day["generated_kwh"] for day in today)
    totals |= {key: round(sum(each[key] or 0 for each in today), 3) if known else None for key in _ENERGIES}
    if not any(day["split_coverage"] or day["consumer_kwh"] for day in today):
        totals["consumer_kwh"] = None
    return {
        "sites": sorted(sites, key=_worst_first),
        "totals": totals,
        "collector": collector_fields(health),
        "refused_alerts": _refused_fields(store, now_s),
    }
