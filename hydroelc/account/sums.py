"""Adds records up between edges in time, such as local midnights. The cost is linear in the records."""

from collections import defaultdict

import numpy as np

from hydroelc.account.causes import Array, causes_wh
from hydroelc.account.sensors import SENSOR_KEYS
from hydroelc.collector.store import Store
from hydroelc.collector.tables import AMOUNTS, LOGBOOK, PACKED, TELEMETRY
from hydroelc.site.design_output import DesignOutput

ENERGIES = ("generated_wh", "consumer_wh", "ballast_wh")
MOST_TIMES_DESIGN = 50  # beyond this a record is a meter's fault, not a plant's output
_START, _SECONDS, _GENERATED = (PACKED.index(name) for name in ("start_s", "seconds", "generated_wh"))
_AMOUNTS = slice(_SECONDS, _SECONDS + len(AMOUNTS))
_WINDOW_S = 7 * 86_400
_SHORT_RECORD_S = 60
_CLOCK_SLACK_S = 60
_LEAST_GAP_S = 0.5


def _table(packed: bytearray) -> Array:
    return np.frombuffer(packed, "<f8").reshape(-1, len(PACKED))


def load_records(store: Store, site: str, origin: str, start_s: float, end_s: float) -> Array:
    """Those that reach into this time, as rows of PACKED."""
    return _table(store.packed(site, origin, float(start_s), float(end_s)))


def _reaching(rows: Array, start_s: float, end_s: float) -> Array:
    return rows[(rows[:, _START] < end_s) & (rows[:, _START] + rows[:, _SECONDS] > start_s)]


def _cut_at(rows: Array, edges_s: Array) -> Array:
    """Share out each record that crosses an edge by time, and drop what lies outside."""
    start_s = rows[:, _START]
    end_s = rows[:, _START] + rows[:, _SECONDS]
    if (outside := (end_s <= edges_s[0]) | (start_s >= edges_s[-1])).any():
        return _cut_at(rows[~outside], edges_s)
    first, last = np.searchsorted(edges_s, start_s, "right"), np.searchsorted(edges_s, end_s, "left")
    crossing = last > first
    if not crossing.any():
        return rows
    counts = (last - first + 1)[crossing]
    pieces = np.repeat(rows[crossing], counts, axis=0)
    slot = np.arange(len(pieces)) + np.repeat(first[crossing] - (np.cumsum(counts) - counts), counts)
    bounds_s = np.concatenate(([-np.inf], edges_s, [np.inf]))
    from_s = np.maximum(pieces[:, _START], bounds_s[slot])
    to_s = np.minimum(pieces[:, _START] + pieces[:, _SECONDS], bounds_s[slot + 1])
    pieces[:, _AMOUNTS] *= ((to_s - from_s) / pieces[:, _SECONDS])[:, None]
    pieces[:, _START] = from_s
    return _merged(rows[~crossing], pieces[(slot > 0) & (slot < len(edges_s)) & (to_s > from_s)])


def _merged(rows: Array, more: Array) -> Array:
    if not len(more):
        return rows
    rows = np.concatenate((rows, more))
    return rows[np.argsort(rows[:, _START], kind="stable")]


def _reach(rows: Array) -> tuple[Array, Array]:
    """How far the records so far reach, and the seconds that each adds, so that overlaps count once."""
    reach_s = np.maximum.accumulate(rows[:, _START] + rows[:, _SECONDS])
    before_s = np.concatenate(([-np.inf], reach_s[:-1]))[: len(rows)]
    return reach_s, np.maximum(reach_s - np.maximum(rows[:, _START], before_s), 0)


def _beyond(spans: Array, rows: Array, slack_s: float) -> Array:
    """What `spans` know and `rows` do not: the rest of each one's energy, in the gaps that the rows leave.

    An overlap within `slack_s` is taken for two clocks that disagree.
    """
    if not len(rows) or not len(spans):
        return spans
    reach_s, covered_s = _reach(rows)
    times_s = np.column_stack((reach_s - covered_s, reach_s)).ravel()
    from_s = spans[:, _START]
    to_s = spans[:, _START] + spans[:, _SECONDS]

    def told(amounts: Array) -> Array:
        so_far = np.cumsum(amounts)
        curve = np.column_stack((so_far - amounts, so_far)).ravel()
        return np.interp(to_s, times_s, curve) - np.interp(from_s, times_s, curve)

    shared_s = told(covered_s)
    overlaps = shared_s > slack_s
    if not overlaps.any():
        return spans
    rest = spans.copy()
    for column in range(_SECONDS + 1, _AMOUNTS.stop):
        if not np.isnan(spans[:, column]).all():
            rest[:, column] = np.maximum(spans[:, column] - told(np.nan_to_num(rows[:, column])), 0)
    open_s = spans[:, _SECONDS] - shared_s
    partly = overlaps & (open_s > _LEAST_GAP_S)
    rest = rest[partly]
    # Spread over the whole span at the gaps' own rate, so that the pieces in the gaps add up to the rest.
    rest[:, _SECONDS + 1 : _AMOUNTS.stop] *= (rest[:, _SECONDS] / open_s[partly])[:, None]
    opens = np.flatnonzero(rows[1:, _START] > reach_s[:-1])
    inner_s = np.column_stack((reach_s[opens], rows[opens + 1, _START])).ravel()
    gaps_s = np.concatenate(([-np.inf, rows[0, _START]], inner_s, [reach_s[-1], np.inf]))
    pieces = _cut_at(rest, gaps_s)
    return _merged(spans[~overlaps], pieces[np.searchsorted(gaps_s, pieces[:, _START], "right") % 2 == 1])


def _amounts(record: dict[str, Array], covered_s: Array, design: DesignOutput | None) -> dict[str, Array]:
    once = covered_s / record["seconds"]
    running_s = np.minimum(record["running_s"], record["seconds"]) * once
    amounts = {name: record[name] for name in ENERGIES}
    amounts |= {"covered_s": covered_s, "overlap_s": record["seconds"] - covered_s, "running_s": running_s}
    amounts["useful_wh"] = np.minimum(record["useful_wh"], record["ballast_wh"])
    amounts["split_s"] = covered_s * ~np.isnan(record["consumer_wh"])
    # A logbook's readings do not say when the plant ran.
    watched = ~np.isnan(running_s)
    amounts |= {
        "watched_s": covered_s * watched,
        "watched_split_s": amounts["split_s"] * watched,
        "watched_consumer_wh": record["consumer_wh"] * watched * once,
    }
    for name in ("frequency", "voltage"):
        ok_s = np.minimum(record[f"{name}_ok_s"] * once, running_s)
        amounts |= {f"{name}_ok_s": ok_s, f"{name}_watched_s": running_s * ~np.isnan(ok_s)}
    for sensor, key in SENSOR_KEYS.items():
        amounts[f"{sensor}_sensed_s"] = covered_s * ~np.isnan(record[key])
    if design:
        amounts |= {name: loss_wh * once for name, loss_wh in causes_wh(record, design).items()}
    return amounts


def _widened(reach: tuple[float, float], rows: Array) -> tuple[float, float]:
    return rows[:, _START].min(initial=reach[0]), (rows[:, _START] + rows[:, _SECONDS]).max(initial=reach[1])


def _believable(rows: Array, edges_s: Array, design: DesignOutput | None, sums: dict[str, Array]) -> Array:
    """Leaves out records far beyond the plant's power, and counts them in `sums`."""
    if not design:
        return rows
    wild = rows[:, _GENERATED] * 3.6 > MOST_TIMES_DESIGN * design.power_kw * rows[:, _SECONDS] + 36
    if not wild.any():
        return rows
    sums["implausible"] += np.histogram(rows[wild, _START], edges_s)[0]
    return rows[~wild]


def sum_between(store: Store, site: str, edges_s: Array, design: DesignOutput | None) -> dict[str, Array]:
    """Each quantity's sum between one edge and the next; `peak_consumer_w` is a maximum.

    It goes a week or so at a time, so that years take no more memory than weeks.
    """
    sums: dict[str, Array] = defaultdict(lambda: np.zeros(len(edges_s) - 1))
    logbook = load_records(store, site, LOGBOOK, edges_s[0], edges_s[-1])
    from_s, to_s = _widened((edges_s[0], edges_s[-1]), logbook)
    recovered = _table(store.packed_recovered(site, float(from_s), float(to_s)))
    window_s = max(_WINDOW_S, 4 * logbook[:, _SECONDS].max(initial=0))
    first = 0
    while first < len(edges_s) - 1:
        last = min(int(np.searchsorted(edges_s, edges_s[first] + window_s)), len(edges_s) - 1)
        window = _sum_window(store, site, edges_s[first : last + 1], design, logbook, recovered)
        for name, values in window.items():
            sums[name][first:last] = values
        first = last
    return sums


def _sum_window(
    store: Store, site: str, edges_s: Array, design: DesignOutput | None, logbook: Array, recovered: Array
) -> dict[str, Array]:
    sums: dict[str, Array] = defaultdict(lambda: np.zeros(len(edges_s) - 1))
    # A long record is set against everything in its own time, so that a day reads the same in any query.
    logbook = _reaching(logbook, edges_s[0], edges_s[-1])
    reach = _widened((edges_s[0], edges_s[-1]), logbook)
    recovered = _reaching(recovered, *reach)
    rows = load_records(store, site, TELEMETRY, *_widened(reach, recovered))
    rows, recovered = (_believable(table, edges_s, design, sums) for table in (rows, recovered))
    rows = _merged(rows, _beyond(recovered, rows, _CLOCK_SLACK_S))
    logbook = _beyond(logbook, rows, 0.0)
    for table in (_cut_at(rows, edges_s), _cut_at(logbook, edges_s)):
        if len(table):
            _add(sums, dict(zip(PACKED, table.T.copy(), strict=True)), _reach(table)[1], edges_s, design)
    return sums


def _add(
    sums: dict[str, Array],
    record: dict[str, Array],
    covered_s: Array,
    edges_s: Array,
    design: DesignOutput | None,
) -> None:
    slot = np.searchsorted(edges_s, record["start_s"], "right") - 1
    starts = np.flatnonzero(np.diff(slot, prepend=-1))
    slots = slot[starts]
    for name, values in _amounts(record, covered_s, design).items():
        sums[name][slots] += np.add.reduceat(np.where(np.isnan(values), 0, values), starts)
    # In a short record, the counter's last whole Wh would pass for a peak.
    consumer_wh = record["consumer_wh"] - (record["seconds"] < _SHORT_RECORD_S)
    # In one that was cut short, so would two meters that are read a second apart.
    seconds = np.maximum(record["seconds"], min(np.median(record["seconds"]), _SHORT_RECORD_S))
    power_w = np.where(np.isnan(record["running_s"] + consumer_wh), 0, consumer_wh * 3600 / seconds)
    sums["peak_consumer_w"][slots] = np.maximum(
        sums["peak_consumer_w"][slots], np.maximum.reduceat(power_w, starts)
    )


def outage_share(sums: dict[str, Array]) -> Array:
    """Of the time with data, the share that is known to have had no consumer supplied."""
    return np.clip((sums["watched_s"] - sums["running_s"]) / np.maximum(sums["covered_s"], 1e-9), 0, 1)
