"""Which waiting alerts go out now, and in how many messages. It does no I/O.

An alert goes alone while the hourly limit allows. Past it, a site's alerts wait and then go joined, and an
urgent one takes them along at once. Like alerts of several sites at one time are a storm: one message.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from hydroelc.alerts import sms
from hydroelc.alerts.outbox import Recent, Waiting
from hydroelc.language import _

MOST_AN_HOUR_A_SITE, MOST_AN_HOUR = 6, 60  # to one service
STORM_SITES, STORM_S = 3, 60.0
_WAIT_FOR_OTHERS_S, _WAIT_IN_A_STORM_S = 2.0, 8.0  # from the first alert of the last site to join
_RETRY_S, _LONGEST_RETRY_S = 5.0, 600.0
_MOST_JOINED = 8
_MOST_NAMES_IN_SMS = 30


class Message(NamedTuple):
    """One or more alerts, as a service gets them."""

    rows: Sequence[Waiting]
    text: str
    short_text: str
    """For SMS. It may still need splitting."""


def alone(row: Waiting) -> Message:
    return Message([row], row.alert.body, row.alert.body)


def _newest(rows: Sequence[Waiting], count: int) -> str:
    """The last alerts, and the last urgent ones, which newer alerts must not push out."""
    urgent = [row for row in rows if row.alert.is_urgent][-_MOST_JOINED:]
    lines = [row.alert.body for row in rows if row in urgent or row in rows[-count:]]
    if left_out := len(rows) - len(lines):
        lines.insert(0, _("{count} earlier messages are left out. See the page.", count=left_out))
    return "\n".join(lines)


def _joined(rows: Sequence[Waiting]) -> Message:
    return Message(rows, _newest(rows, _MOST_JOINED), _newest(rows, 1))


def _by_site(rows: Iterable[Waiting]) -> dict[str, list[Waiting]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.site].append(row)
    return groups


def _story(rows: Sequence[Waiting]) -> str:
    """A site's worst news, and its last."""
    worst = next((row for row in reversed(rows) if row.alert.is_urgent), rows[-1])
    return "; ".join(dict.fromkeys((worst.alert.headline, rows[-1].alert.headline)))


def _in_storm(rows: Sequence[Waiting]) -> list[Waiting]:
    """The alerts of the sites that share a kind of news with enough others."""
    sites_by_kind = defaultdict(set)
    for row in rows:
        if row.alert.headline:
            sites_by_kind[row.alert.headline.partition(",")[0]].add(row.site)
    sites = {site for each in sites_by_kind.values() if len(each) >= STORM_SITES for site in each}
    return [row for row in rows if row.alert.headline and row.site in sites]


def _storm(rows: Sequence[Waiting]) -> Message:
    sites = _by_site(rows)
    stories = defaultdict(list)
    for site, its in sites.items():
        stories[_story(its)].append(site)

    def text(most_names: int) -> str:
        lines = [_("{count} sites at once.", count=len(sites))]
        for story, names in stories.items():
            more = [f"+{len(names) - most_names}"] if len(names) > most_names else []
            lines.append(f"{story}: {', '.join(names[:most_names] + more)}")
        return "\n".join(lines)

    fitting = (each for each in map(text, range(_MOST_NAMES_IN_SMS, 0, -1)) if sms.fits(sms.plain(each)))
    return Message(rows, text(len(sites)), next(fitting, text(1)))


def _is_gathering(rows: Sequence[Waiting], recent: Recent, now_s: float) -> bool:
    """Whether to wait for more sites with the same trouble."""
    joined_s = [its[0].made_s for its in _by_site(row for row in rows if row.alert.headline).values()]
    if not joined_s:
        return False
    wait_s = _WAIT_IN_A_STORM_S if recent.sites_in_trouble >= STORM_SITES else _WAIT_FOR_OTHERS_S
    return 0 <= now_s - max(joined_s) < wait_s and now_s - min(joined_s) < STORM_S


def _is_due(row: Waiting, now_s: float) -> bool:
    """A refused alert waits as long again as it has waited, so the tries thin out."""
    rest_s = min(max(row.tried_s - row.made_s, _RETRY_S), _LONGEST_RETRY_S)
    return not row.tried_s or not 0 <= now_s - row.tried_s < rest_s


def _room(site: str, recent: Recent) -> int:
    """The messages that the hourly limit leaves for this site."""
    return min(MOST_AN_HOUR_A_SITE - recent.sent_by_site.get(site, 0), MOST_AN_HOUR - recent.sent)


def _urgent_sites(rows: Iterable[Waiting]) -> set[str]:
    return {row.site for row in rows if row.alert.is_urgent}


def _composed(rows: Sequence[Waiting], recent: Recent, passing: Collection[str]) -> list[Message]:
    """The sites in `passing` go whatever the limit."""
    messages = []
    if in_storm := _in_storm(rows):
        messages.append(_storm(in_storm))
        rows = [row for row in rows if row not in in_storm]
    for site, its in _by_site(rows).items():
        room = _room(site, recent._replace(sent=recent.sent + len(messages)))
        if len(its) <= room:
            messages += map(alone, its)
        elif room > 0 or site in passing:
            messages.append(_joined(its))
    return messages


def due_messages(waiting: Sequence[Waiting], recent: Recent, now_s: float) -> list[Message]:
    """In the order to try them.

    Refused alerts never share a message with new ones, which they would block. They go before them, so
    that a service that has been down does not give the end of a trip before its start.
    """
    new = [row for row in waiting if not row.tried_s]
    refused = [row for row in waiting if row.tried_s]
    new_urgent, any_urgent = _urgent_sites(new), _urgent_sites(waiting)
    new = [row for row in new if row.site in new_urgent or _room(row.site, recent) > 0]
    refused = [row for row in refused if row.site in any_urgent or _room(row.site, recent) > 0]
    if _is_gathering(new, recent, now_s):
        new = []
    if not any(_is_due(row, now_s) for row in (*refused, *new)):
        return []
    return _composed(refused, recent, any_urgent) + _composed(new, recent, new_urgent)
