"""The time zone that a table is in, and its times as seconds."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from hydroelc.readers.flow_record import Floats
from hydroelc.readers.row_dates import Dating
from hydroelc.readers.table import Table
from hydroelc.readers.words import fold, says, says_only
from plant_model.errors import InputError

HOUR_S = 3600
DAY_S = 86_400
_OFFSET = re.compile(
    r"(?<![a-z])(?:utc|gmt|zulu)(?![a-z]) ?(?:([-+]) ?(\d\d?)(?::?(\d\d)|([.,]\d+))?(?!\d))?"
)
_ZONE_NAME = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)(?:/[A-Z][\w-]+)+")
_POSIX_ZONE = re.compile(r"\bEtc/GMT([-+]\d\d?)\b", re.IGNORECASE)  # Etc/GMT+5 is five hours behind UTC
_ZONE_LETTERS = re.compile(r"\b(?:[A-Z]{1,2}[SD]T|[CEW]ET|[CEW]AT|NPT|PKT|ICT|PHT|BRT|MES?Z|WIB|WITA?)\b")
_UNDATED_UTC = re.compile(r"^\D*\b(utc|gmt)\b(?!\W*\d{4})")  # and so not the time at which a file was saved
# Hours from UTC of letters in common use that the time zone database does not have.
_OTHER_LETTERS = {"NPT": 5.75, "ICT": 7, "PHT": 8, "BRT": -3, "MEZ": 1, "MESZ": 2}
_EPOCH = datetime(1970, 1, 1)
_QUARTER_HOUR_S = 900  # clocks change only at whole quarters of an hour


def zone_in(text: str) -> tzinfo | None:
    """The zone that a text names as UTC, GMT+05:45 or Asia/Kathmandu."""
    spaced = re.sub(r"UTC|GMT|[(\[](?:Z|TU)[)\]]", " UTC ", text[:500])  # as in timeUTC and Time (Z)
    try:
        if found := _POSIX_ZONE.search(text[:500]):
            return timezone(timedelta(hours=-int(found[1])))
        if found := _OFFSET.search(fold(spaced)):
            sign, hours, minutes, fraction = found.groups("")
            offset_h = float(f"0{hours}{fraction.replace(',', '.')}") + int(minutes or 0) / 60
            return timezone(timedelta(hours=-offset_h if sign == "-" else offset_h)) if sign else UTC
        return ZoneInfo(found[0]) if (found := _ZONE_NAME.search(text[:500])) else None
    except (ValueError, KeyError, OSError):
        return None


def _is_local(letters: str, local: tzinfo) -> bool:
    seasons = [datetime(2024, month, 1, tzinfo=local) for month in (1, 7)]
    offset = timedelta(hours=_OTHER_LETTERS[letters]) if letters in _OTHER_LETTERS else None
    return any(moment.tzname() == letters or moment.utcoffset() == offset for moment in seasons)


def zone_of(table: Table, dating: Dating, local: tzinfo | None) -> tzinfo | None:
    """The user's zone, or that in the heading of the times, a column of zones or a title; None if local."""
    given = table.options.zone
    if dating.moments and all(moment and moment.tzinfo for moment in dating.moments):
        return None
    if says(dating.heading, "local"):
        return given
    columns = [at for at, name in enumerate(table.header) if says_only(name, "zone", beside=("code",))]
    beside = sorted({cell for at in columns for cell in table.cells(at)})[:20]
    titles = [title for title in table.titles if says(title, "zone") or _UNDATED_UTC.search(fold(title))]
    for texts in ([dating.heading], beside, titles):
        zones = set(filter(None, map(zone_in, texts)))
        if zones and given and given not in zones:
            table.notes.append(f"The file says {zones.pop()}, but --time-zone says {given}.")
            return given
        if zones:
            return given or table.the_one(zones, "the time zone", "give --time-zone")
        for letters in _ZONE_LETTERS.findall(" ".join(texts)):
            if local and not given and not _is_local(letters, local):
                raise InputError(
                    f"{table.source}: its times are in {letters}, and the site's are in {local}; give "
                    "--time-zone, such as UTC+03:00 or Africa/Nairobi"
                )
    return given


def utc_s(moments: Sequence[datetime], zone: tzinfo) -> Floats:
    """A time with no offset is in `zone`. When clocks go back, the rows' order tells which hour it is."""
    times_s = np.empty(len(moments))
    last_s = -np.inf
    newest_first = moments[0].replace(tzinfo=None) > moments[-1].replace(tzinfo=None)
    for row in range(len(moments))[:: -1 if newest_first else 1]:
        moment = moments[row] if moments[row].tzinfo else moments[row].replace(tzinfo=zone)
        at_s = moment.timestamp()
        if at_s <= last_s:
            at_s = max(at_s, moment.replace(fold=1).timestamp())
        times_s[row] = at_s
        last_s = at_s
    return times_s


def wall_s(moments: Sequence[datetime]) -> Floats:
    """Seconds since 1970 on the clock that each time is written in."""
    return np.fromiter(((moment.replace(tzinfo=None) - _EPOCH).total_seconds() for moment in moments), float)


def local_s(times_s: Floats, zone: tzinfo) -> Floats:
    """Seconds since 1970 on the clock of `zone`."""
    quarters, index = np.unique(times_s // _QUARTER_HOUR_S * _QUARTER_HOUR_S, return_inverse=True)
    start = _EPOCH.replace(tzinfo=UTC)
    offsets = ((start + timedelta(seconds=at_s)).astimezone(zone).utcoffset() for at_s in quarters.tolist())
    return times_s + np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])[index]


def second_passes(times_s: Floats) -> set[int]:
    """Rows that go through an hour of the night a second time, as when clocks are put back: at most one hour
    in half a year, in a record of hours or less."""
    nights = defaultdict(list)
    for row in np.flatnonzero((times_s + 2 * HOUR_S) % DAY_S < 6 * HOUR_S).tolist():
        nights[times_s[row] // HOUR_S].append(row)
    found: set[int] = set()
    last_hour = -np.inf
    for hour, rows in sorted(nights.items()):
        later = {times_s[row]: row for row in rows}
        doubled = len(rows) == 2 * len(later) and len(nights.get(hour - 1, rows)) < len(rows)
        if doubled and hour - last_hour > 180 * 24:
            last_hour = hour
            found.update(later.values())
    return found


def in_order(table: Table, rows: np.ndarray, times_s: Floats, values: Floats, clash: str) -> np.ndarray:
    """`rows` in order of time, without repeats. `clash` is the message for a second, different value."""
    rows = rows[np.argsort(times_s[rows], kind="stable")]
    repeats = np.diff(times_s[rows]) == 0
    for at in np.flatnonzero(repeats & (np.abs(np.diff(values[rows])) > 0)).tolist():
        raise InputError(f"{table.where(rows[at + 1])}: {clash.format(table.lines([rows[at]]))}")
    return np.delete(rows, np.flatnonzero(repeats) + 1)
