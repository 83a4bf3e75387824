"""Tells when a plant runs but its village takes almost nothing, as behind an open breaker or a broken line.

No sensor shows that, so the site's own records decide: some villages take nothing at night.
"""

from hydroelc.alerts.look import Look
from hydroelc.alerts.told import Idle
from hydroelc.collector.supply import ON
from hydroelc.language import _, number

_DAY_S = 86_400
_DAYS = 7
_LEAST_DAYS = 3
_AROUND_S = 3600  # a village's habits move by this much, also with summer time
_ALMOST_NOTHING = 0.1  # of the usual load
_ABOVE_NOISE = 0.05  # of the generator's power


def _usual_kw(look: Look) -> float:
    """The least load at this time of day. The lowest day is left out, since it may have had this fault."""
    lowest_kw = []
    for day in range(1, _DAYS + 1):
        then_s = look.now_s - day * _DAY_S
        least_w = look.store.least_load_w(look.site, then_s - _AROUND_S, then_s + _AROUND_S)
        if least_w is not None:
            lowest_kw.append(least_w / 1000)
    return sorted(lowest_kw)[1] if len(lowest_kw) >= _LEAST_DAYS else 0.0


def watch_load(look: Look, dark_after_s: float) -> None:
    told = look.told
    consumer_kw = look.heard.live.get("consumer_kw")
    generator_kw = look.heard.live.get("generator_kw")
    is_supplied = look.supply.verdict == ON and look.supply.is_present
    if not is_supplied or consumer_kw is None or not generator_kw:
        if told.idle and not told.idle.is_told:
            told.idle = None
        return
    if told.idle and told.idle.is_told:
        if consumer_kw > 2 * _ALMOST_NOTHING * told.idle.usual_kw:
            text = _("Supply is back since {time}.", time=look.local(look.now_s))
            look.say(text, _("Supply is back"), is_urgent=True)
            told.idle = None
        return
    usual_kw = _usual_kw(look) if consumer_kw < _ALMOST_NOTHING * generator_kw else 0.0
    if usual_kw < _ABOVE_NOISE * generator_kw or consumer_kw > _ALMOST_NOTHING * usual_kw:
        told.idle = None
        return
    told.idle = told.idle or Idle(since_s=look.now_s, usual_kw=usual_kw)
    if abs(look.now_s - told.idle.since_s) >= dark_after_s:
        _say_idle(look, told.idle)


def _say_idle(look: Look, idle: Idle) -> None:
    headline = _("PROBABLY DARK")
    text = _("{what} since {time}.", what=headline, time=look.local(idle.since_s))
    text += " " + _(
        "The plant runs with no load; {usual} kW or more is usual. Check the breakers and the line.",
        usual=number(idle.usual_kw, 1),
    )
    look.say(text, headline, is_urgent=True)
    idle.is_told = True
