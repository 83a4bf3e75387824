"""Sets the energy that a site recovered from its counters against the other records of the same gap.

A site that starts from an old copy of its card recovers all that the board counted since the copy was made.
Most of that is stored already. Only the rest is new, and it belongs in the time that no record covers, latest
first: the earlier holes were seen by the card that was in use then. If some of those records
were pruned, the rest cannot be known, and nothing is added.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import isnan, nan
from typing import NamedTuple

from firmware_py.host.telemetry.snapshot import TIMES
from hydroelc.collector.database import Database
from hydroelc.collector.tables import AMOUNTS, LONG_RECORD_S, PACKED, RECORD, RECOVERED, TELEMETRY

Record = dict[str, float]
Span = tuple[float, float]
_SUMMED = ("generated_wh", "consumer_wh", "ballast_wh", "running_s")
_CLOCKS_DIFFER_S = 60
_IN_NO_GAP = "NOT EXISTS (SELECT 1 FROM gaps WHERE gaps.site = records.site AND gaps.id = records.id)"
_MIDDLE_IN = "start_s > ? AND start_s < ? AND start_s + seconds / 2 > ? AND start_s + seconds / 2 < ?"


class Settled(NamedTuple):
    """A gap, and the records that stand for it."""

    span: Span
    records: list[Record]


def _record(packed: bytes) -> Record:
    return dict(zip(PACKED, RECORD.unpack(packed), strict=True))


def _end_s(record: Record) -> float:
    return record["start_s"] + record["seconds"]


def recovered(db: Database, site: str, start_s: float, end_s: float) -> list[Record]:
    """The recovered records that reach into this time, by start."""
    query = (
        "SELECT packed FROM records WHERE site = ? AND origin = ? AND start_s < ? AND start_s + seconds > ?"
    )
    query += f" AND {_IN_NO_GAP}" if "gaps" in db.tables else ""
    records = [_record(packed) for (packed,) in db.run(query, site, RECOVERED, end_s, start_s).fetchall()]
    for gap in settle(db, site, start_s, end_s):
        records += [each for each in gap.records if each["start_s"] < end_s and _end_s(each) > start_s]
    return sorted(records, key=lambda record: record["start_s"])


def settle(db: Database, site: str, start_s: float, end_s: float) -> list[Settled]:
    """Every gap that reaches into this time, and those that overlap them."""
    if "gaps" not in db.tables:
        return []
    reaching = "gaps.site = ? AND gaps.end_s > ? AND gaps.start_s < ?"
    while True:
        query = f"SELECT min(start_s), max(end_s) FROM gaps WHERE {reaching}"
        first_s, last_s = db.run(query, site, start_s, end_s).fetchone()
        if first_s is None or (first_s >= start_s and last_s <= end_s):
            break
        start_s = min(start_s, first_s)
        end_s = max(end_s, last_s)
    pieces: dict[Span, list[Record]] = defaultdict(list)
    joined = "gaps CROSS JOIN records WHERE records.site = gaps.site AND records.id = gaps.id"
    query = f"SELECT gaps.start_s, gaps.end_s, packed FROM {joined} AND {reaching}"
    for from_s, to_s, packed in db.run(query, site, start_s, end_s).fetchall():
        pieces[from_s, to_s].append(_record(packed))
    query = "SELECT coalesce(max(until_s), 0) FROM pruned WHERE site = ?"
    pruned_s = db.run(query, site).fetchone()[0] if "pruned" in db.tables else 0.0
    settled: list[Settled] = []
    for span in sorted(pieces, key=lambda span: (span[1], -span[0])):
        if span[0] < pruned_s - _CLOCKS_DIFFER_S:
            settled.append(Settled(span, []))
            continue
        inside = []
        for gap in reversed(settled):
            if gap.span[1] <= span[0]:
                break
            inside += [each for each in gap.records if each["start_s"] + each["seconds"] / 2 > span[0]]
        settled.append(Settled(span, _rest(db, site, span, pieces[span], inside)))
    return settled


def _others(site: str, span: Span) -> list[tuple[str, tuple[object, ...]]]:
    """The stored records of this time that are part of no gap, as conditions with their parameters."""
    bounds_s = span[0] - LONG_RECORD_S, span[1], *span
    return [
        (f"FROM records WHERE site = ? AND origin = ? AND {_MIDDLE_IN}{more}", (site, origin, *bounds_s))
        for origin, more in ((TELEMETRY, ""), (RECOVERED, f" AND {_IN_NO_GAP}"))
    ]


def _less(whole: float, parts: list[float | None]) -> float:
    """NaN if any of them is not known."""
    rest = whole - sum(nan if part is None else part for part in parts)
    return 0.0 if rest < 0 else rest


def _rest(db: Database, site: str, span: Span, pieces: list[Record], inside: list[Record]) -> list[Record]:
    told = [[*(each[name] for name in _SUMMED), _end_s(each)] for each in inside]
    sums = ", ".join(f"CASE WHEN count({name}) = count(*) THEN sum({name}) END" for name in _SUMMED)
    for where, parameters in _others(site, span):
        row = db.run(f"SELECT {sums}, max(start_s + seconds) {where}", *parameters).fetchone()
        if row[-1] is not None:
            told.append(row)
    if not told:
        return pieces
    whole = {name: sum(piece[name] for piece in pieces) for name in AMOUNTS}
    known = {name: _less(whole[name], [row[at] for row in told]) for at, name in enumerate(_SUMMED)}
    energy, time = (
        known[name] / whole[name] if known[name] > 0 else 0.0 for name in ("generated_wh", "running_s")
    )
    rest = {name: whole[name] * (time if name in TIMES else energy) for name in AMOUNTS} | known
    if not (needed_s := whole["seconds"] * max(energy, time)):
        return []
    holes = [(max(row[-1] for row in told), span[1])]
    if holes[0][1] - holes[0][0] < needed_s - 1:
        holes = _holes(db, site, span, inside)
    return _spread(pieces[0] | rest, needed_s, holes or [(span[1] - 1, span[1])])


def _holes(db: Database, site: str, span: Span, inside: Sequence[Record]) -> list[Span]:
    covered = [(each["start_s"], _end_s(each)) for each in inside]
    for where, parameters in _others(site, span):
        covered += db.run(f"SELECT start_s, start_s + seconds {where}", *parameters).fetchall()
    holes = []
    reach_s = span[0]
    for from_s, to_s in (*sorted(covered), (span[1], span[1])):
        if from_s > reach_s:
            holes.append((reach_s, from_s))
        reach_s = max(reach_s, to_s)
    return holes


def _spread(rest: Record, needed_s: float, holes: list[Span]) -> list[Record]:
    taken = []
    for from_s, to_s in reversed(holes):
        if (seconds := min(to_s - from_s, needed_s)) > 0:
            taken.append((from_s, seconds))
            needed_s -= seconds
    taken = taken or [(holes[-1][1] - 1, 1.0)]
    total_s = sum(seconds for _, seconds in taken)
    records = []
    for start_s, seconds in taken:
        shares = {name: rest[name] * seconds / total_s for name in AMOUNTS if not isnan(rest[name])}
        records.append(rest | shares | {"start_s": start_s, "seconds": seconds})
    return records
