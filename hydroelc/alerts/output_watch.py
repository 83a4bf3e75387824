"""Tells what a plant has made: yesterday's result each morning, and a slow loss of output once.

Both need numpy, which collecting does not.
"""

import logging
from datetime import datetime, timedelta
from functools import cache
from importlib.util import find_spec

from hydroelc.account.calendar import MORNING_HOUR, day_at, midnight_s
from hydroelc.alerts.look import Look
from hydroelc.collector.trips import trips_of
from hydroelc.language import _

_NOON = 12
_LOSS_IS_NEWS = timedelta(14)  # after its last day; older records may be only the start of a backlog
_log = logging.getLogger(__name__)


@cache
def _has_numpy() -> bool:
    if not (found := find_spec("numpy")):
        _log.warning("the morning line and the alert of a slow loss need numpy, which is not installed")
    return bool(found)


def watch_yesterday(look: Look) -> None:
    """A line that was missed in the morning follows later that day."""
    store, site, told = look.store, look.site, look.told
    now = datetime.fromtimestamp(look.now_s, look.zone)
    yesterday = now.date() - timedelta(1)
    if now.hour < MORNING_HOUR or told.morning == yesterday.isoformat():
        return
    is_first = not told.morning
    told.morning = yesterday.isoformat()
    from_s = midnight_s(yesterday, look.zone)
    to_s = midnight_s(now.date(), look.zone)
    span = store.span(site, to_s=to_s)
    if not span or not look.heard.received_s("energy") or (is_first and now.hour >= _NOON):
        return
    if (told.silent and span[1] <= from_s) or not _has_numpy():
        return
    from hydroelc.account import days, wording

    period = days.account(store, site, None, yesterday, yesterday, look.now_s).days[0]
    trips = _("Trips: {count}.", count=len(trips_of(store, site, from_s, to_s)))
    look.say(f"{_('Yesterday, {day}.', day=yesterday.isoformat())} {wording.verdict(period)} {trips}")


def watch_trend(look: Look) -> None:
    """A loss is told again only after it has ended, or the trend has started afresh."""
    if not _has_numpy():
        return
    from hydroelc.account.site_trend import loss_text, site_trend

    trend = site_trend(look.store, look.site, look.now_s)
    told_day = look.told.loss_day
    today = day_at(look.now_s, look.zone)
    if not (trend.standing and trend.first) or today - trend.standing.last > _LOSS_IS_NEWS:
        return
    if told_day and trend.first <= told_day:
        has_ended = any(loss.last >= told_day - _LOSS_IS_NEWS for loss in trend.ended)
        if not has_ended or trend.standing.first < told_day:
            return
    look.say(loss_text(trend.standing))
    look.told.loss_day = today
