"""Tells of each trip and of its end, from a site's events or else from its live values."""

from collections.abc import Collection
from itertools import zip_longest

from firmware_py.core.protection import SHUT_DOWN, TABLE
from hydroelc.alerts.look import Look
from hydroelc.alerts.supply_watch import EVENT_WAIT_S, note_told_latched
from hydroelc.alerts.told import ToldTrip
from hydroelc.collector.trips import Trip, trips_of
from hydroelc.language import _
from hydroelc.language.meanings import explained, state_name

SECOND_LOOK_S = 8.0  # in which a controller latches a fault that is still there
_AT_ONCE_S = 2.0
_RETRY_S = 120.0
_SAME_TRIP_S = 3600
_CAUSE_IS_NEW_S = 3600
_MOST_REMEMBERED = 50
_EVENTS_SEARCHED = 20
_SHUTS_DOWN = {rule.cause for rule in TABLE if rule.action == SHUT_DOWN}


def may_soon_latch(look: Look) -> bool:
    return look.supply.state == "recovering" and look.supply.trip in _SHUTS_DOWN


def _is_one_fault(trip: Trip, following: Trip) -> bool:
    """The controller disconnected, and found the same cause again before it gave any supply."""
    at_once = trip.ended_s is not None and following.time_s - trip.ended_s <= _AT_ONCE_S
    is_retry = following.time_s - trip.time_s <= _RETRY_S
    return at_once and is_retry and following.cause == trip.cause


class TripWatch:
    """Its part of one look."""

    def __init__(self, look: Look) -> None:
        self._look = look
        self._told = look.told
        self._now_s = look.now_s
        self._repeated: set[str] = set()  # the ids of trips whose fault was told before

    def watch(self, news: Collection[str]) -> None:
        """`news` are the ids of trip events that have come since the last look."""
        told = self._told
        if news or any(each.id for each in told.standing):
            trips = trips_of(self._look.store, self._look.site)
            listed = {trip.id for trip in trips}
            for trip, following in zip_longest(trips, trips[1:]):
                next_is_news = following is not None and following.id in news
                goes_on = next_is_news and _is_one_fault(trip, following)
                if goes_on and trip.id not in news:
                    self._repeated.add(following.id)
                if trip.id in news and not goes_on:
                    self._take_new(trip, listed)
                if trip.ended_s is not None:
                    self._take_end(trip, trip.ended_s, quietly=next_is_news)
            told.standing = [each for each in told.standing if not each.id or each.id in listed]
        self._watch_live_values()
        self._look.is_waiting |= bool(told.seen_live)

    def _is_new(self, cause: str) -> bool:
        """Notes the cause too. Past the number remembered, a site is sending nonsense."""
        causes_s = self._told.causes_s.items()
        recent = {word: at_s for word, at_s in causes_s if abs(self._now_s - at_s) < _CAUSE_IS_NEW_S}
        is_new = cause not in recent and len(recent) < _MOST_REMEMBERED
        self._told.causes_s = recent | {cause: self._now_s} if is_new or cause in recent else recent
        return is_new

    def _say_trip(self, cause: str, time_s: float | None, stands: bool, is_repeated: bool = False) -> None:
        look = self._look
        when = look.local(time_s) if time_s else _("time not known")
        text = _("TRIP, {time}. {cause}.", time=when, cause=explained(cause))
        headline = _("TRIP, {cause}", cause=cause)
        is_latched = stands and look.supply.is_latched and look.supply.trip == cause
        if is_latched and is_repeated:
            text = _("The fault is still there: {cause}.", cause=cause)
        if is_latched:
            text += " " + _("Dark until it is reset.")
            headline = _("TRIP, {cause}, needs a reset", cause=cause)
            note_told_latched(look)
        may_have_latched = cause in _SHUTS_DOWN and not look.heard.live
        look.say(text, headline, self._is_new(cause) or is_latched or may_have_latched)

    def _say_cleared(self, cause: str, state: str | None) -> None:
        told = self._told
        text = _("Cleared: {cause}.", cause=cause)
        if state:
            text += " " + _("The plant is now: {state}.", state=state_name(state))
        ends_blackout = False
        if state == "running" and told.blackout and told.blackout.is_told and not self._look.supply.is_dark:
            ends_blackout = True  # this says that the supply is back
            told.blackout = None
        self._look.say(text, _("Cleared"), ends_blackout)
        told.cleared_s = self._now_s

    def _take_new(self, trip: Trip, listed: Collection[str]) -> None:
        told = self._told
        from_s = trip.time_s - _SAME_TRIP_S
        to_s = (trip.ended_s or self._now_s) + _SAME_TRIP_S
        for early in told.awaiting_event:
            is_near = trip.unplaced or from_s < early.time_s < to_s
            if early.cause == trip.cause and is_near:
                told.awaiting_event.remove(early)
                for each in told.standing:
                    if each == early:
                        each.id = trip.id
                return
        for each in told.standing:
            if each.id and each.id not in listed and each.cause == trip.cause:  # its first event came last
                each.id = trip.id
                return
        time_s = None if trip.unplaced else trip.time_s
        self._say_trip(trip.cause, time_s, trip.ended_s is None, trip.id in self._repeated)
        told.standing.append(ToldTrip(id=trip.id, cause=trip.cause, time_s=trip.time_s))

    def _take_end(self, trip: Trip, ended_s: float, quietly: bool) -> None:
        """`quietly` if the next trip is told at once, which says more."""
        for each in [each for each in self._told.standing if each.id == trip.id]:
            self._told.standing.remove(each)
            if not quietly:
                self._say_cleared(trip.cause, self._state_after(ended_s))

    def _state_after(self, ended_s: float) -> str | None:
        look = self._look
        until_s = max(ended_s, self._now_s) + _SAME_TRIP_S  # a later event is misdated
        for event in look.store.events(look.site, _EVENTS_SEARCHED):
            if event.kind == "state" and ended_s <= event.time_s < until_s:
                return event.what
        is_known = look.heard.is_live(look.collector) and look.supply.state != "unknown"
        return look.supply.state if is_known and not look.heard.live.get("trip") else None

    def _watch_live_values(self) -> None:
        told, heard = self._told, self._look.heard
        cause = heard.live.get("trip")
        if not heard.is_recent("telemetry") or heard.live["state"] == "unknown":
            told.seen_live = None
            return
        for each in [each for each in told.standing if not each.id and each.cause != cause]:
            told.standing.remove(each)
            if not cause:
                self._say_cleared(each.cause, heard.live["state"])
        is_told = any(each.cause == cause for each in told.standing)
        is_outdated = heard.received_s("telemetry") < told.cleared_s <= self._now_s
        if not cause or is_told or is_outdated:
            told.seen_live = None
        elif not told.seen_live or told.seen_live.cause != cause:
            told.seen_live = ToldTrip(id=None, cause=cause, time_s=self._now_s)
        elif abs(self._now_s - told.seen_live.time_s) >= EVENT_WAIT_S:
            self._say_trip(cause, told.seen_live.time_s, stands=True)
            told.standing.append(told.seen_live.model_copy())
            told.awaiting_event = [*told.awaiting_event[-_MOST_REMEMBERED:], told.seen_live]
            told.seen_live = None
