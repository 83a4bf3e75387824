"""The account of a site by its local days, months and years."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from hydroelc.account.calendar import day_at, midnight_s, zone_of
from hydroelc.account.causes import MEASURED_CAUSES, Array
from hydroelc.account.designs import Designs
from hydroelc.account.sensors import SENSOR_KEYS, one_more, separated
from hydroelc.account.span import Span, span_of
from hydroelc.account.sums import MOST_TIMES_DESIGN, outage_share, sum_between
from hydroelc.collector.store import Store
from hydroelc.collector.tables import MISDATED, UNPLACED
from hydroelc.language import N_, _, number
from hydroelc.site import AnySite
from hydroelc.site.design_output import DesignOutput, design_output_of

CAUSES = {
    "river_short": N_("River short of design flow"),
    "held_back": N_("Water held back by the governor"),
    "outage": N_("Outage"),
    "lost_head": N_("Lost head"),
    "lost_efficiency": N_("Lost efficiency"),
    "no_data": N_("No data"),
    "unexplained": N_("Unexplained"),
}
Period = dict[str, Any]
_UP_TO_DATE_S = 600


@dataclass(frozen=True)
class Account:
    """Its fields are the keys of `account --json`; docs/reference/api.md describes a period's."""

    site: str
    timezone: str
    design_kw: float | None
    days: list[Period]
    months: list[Period]
    years: list[Period]
    total: Period
    unplaced: dict[str, float]
    set_aside: dict[str, int]
    notes: list[str]


def _kwh(wh: float) -> float:
    return round(wh / 1000, 6) + 0.0  # adding zero clears a minus zero


def _share(part: float, whole: float) -> float | None:
    return round(min(part / whole, 1.0), 6) if whole > 0 else None


def _period(
    sums: Mapping[str, Array], part: slice, meters_wh: Sequence[Mapping[str, float]], designed: bool
) -> Period:
    def total(name: str) -> float:
        return float(sums[name][part].sum())

    seconds = total("seconds")
    metered_wh = Counter[str]()
    for day_wh in meters_wh[part]:
        metered_wh.update(day_wh)
    period: Period = {
        "hours": round(seconds / 3600, 6),
        "coverage": _share(total("covered_s"), seconds) or 0.0,
        "split_coverage": _share(total("split_s"), seconds) or 0.0,
    }
    period |= {f"{n}_kwh": _kwh(total(f"{n}_wh")) for n in ("generated", "consumer", "ballast", "useful")}
    period["wasted_kwh"] = _kwh(total("ballast_wh") - total("useful_wh"))
    peak_w = float(sums["peak_consumer_w"][part].max(initial=0))
    period |= {
        "availability": _share(total("running_s"), total("watched_s")),
        "load_factor": _share(total("watched_consumer_wh") * 3600, peak_w * total("watched_split_s")),
        "frequency_in_limits": _share(total("frequency_ok_s"), total("frequency_watched_s")),
        "voltage_in_limits": _share(total("voltage_ok_s"), total("voltage_watched_s")),
        "meters_kwh": {name: _kwh(wh) for name, wh in metered_wh.items()},
    }
    sensors = [sensor for sensor in SENSOR_KEYS if total(f"{sensor}_sensed_s")]
    period |= {
        "sensors": sensors,
        "separated_causes": separated(sensors),
        "one_more_sensor": one_more(sensors),
    }
    if not designed:
        return period | dict.fromkeys(("design_kwh", "gap_kwh", "causes_kwh"))
    design_kwh = _kwh(total("design_wh"))
    gap_kwh = _kwh(1000 * (design_kwh - period["generated_kwh"]))
    causes = {name: _kwh(total(name)) for name in MEASURED_CAUSES}
    causes["no_data"] = _kwh(total("no_data"))
    causes["unexplained"] = _kwh(1000 * (gap_kwh - sum(causes.values())))
    return period | {"design_kwh": design_kwh, "gap_kwh": gap_kwh, "causes_kwh": causes}


def _notes(
    sums: Mapping[str, Array], total: Period, unplaced: Mapping[str, float], refused: int
) -> list[str]:
    overlap_s, implausible = sums["overlap_s"].sum(), sums["implausible"].sum()
    unwatched_s = sums["covered_s"].sum() - sums["watched_s"].sum()
    notes = {
        _(
            "Records made while the clock was never set or was wrong, which are in no day: "
            "{count}, with {kwh} kWh.",
            count=unplaced["records"],
            kwh=number(unplaced["generated_kwh"], 1),
        ): unplaced["records"],
        _("Messages set aside as malformed or impossible: {count}.", count=refused): refused,
        _(
            "Records left out for claiming over {times} times design output: {count}.",
            times=MOST_TIMES_DESIGN,
            count=round(implausible),
        ): implausible,
        _(
            "Records overlap by {minutes} min: a clock was put back, or two sites have the same name. "
            "All their energy is counted, and the time once.",
            minutes=round(overlap_s / 60),
        ): overlap_s >= 60,
        _("Some readings give generation alone, so delivered and dumped energy cover less time."): (
            0 < total["split_coverage"] < total["coverage"] - 1e-4
        ),
        _(
            "For {minutes} min only the energy is known, from the counters. That time is not in the "
            "availability.",
            minutes=round(unwatched_s / 60),
        ): total["availability"] is not None and unwatched_s >= 60,
        _("The plant made over 10% more than its design allows; check the site file and the meter."): (
            total["design_kwh"]
            and total["generated_kwh"] > 1.1 * total["design_kwh"] * total["coverage"] + 0.01
        ),
    }
    return [note for note, applies in notes.items() if applies]


def _namesake_notes(store: Store, site: str) -> list[str]:
    text = _(
        "Two sites have sent records under the same name, {name}. Those of the second are kept as {other}. "
        "Give each site its own name in its site file."
    )
    pairs = {(name, other) for (name, source), other in store.other_names().items() if source in other}
    return [text.format(name=name, other=other) for name, other in sorted(pairs) if site in (name, other)]


def _edges_s(days: Sequence[date], zone: ZoneInfo, span: Span, now_s: float | None) -> Array:
    edges_s = np.array([midnight_s(day, zone) for day in (*days, days[-1] + timedelta(1))] if days else [0.0])
    latest_s = span.times_s[1] if span.times_s else 0.0
    if now_s is not None and latest_s < now_s + _UP_TO_DATE_S:  # else the records are not of this clock
        # An interval that is still open on site is not missing.
        until_s = latest_s if latest_s > now_s - _UP_TO_DATE_S else now_s
        edges_s = np.minimum(edges_s, max(until_s, edges_s[0]))
    return edges_s


def _sum_days(
    store: Store, site: str, edges_s: Array, designs: Sequence[DesignOutput | None]
) -> dict[str, Array]:
    """Each day against its own design."""
    sums: dict[str, Array] = defaultdict(lambda: np.zeros(len(designs)))
    first = 0
    for design, members in groupby(designs):
        last = first + len(list(members))
        for name, values in sum_between(store, site, edges_s[first : last + 1], design).items():
            sums[name][first:last] = values
        first = last
    wh_a_s = np.array([design.power_kw / 3.6 if design else 0.0 for design in designs])
    sums["seconds"] = np.diff(edges_s)
    sums["design_wh"] = wh_a_s * sums["seconds"]
    sums["no_data"] = wh_a_s * np.maximum(sums["seconds"] - sums["covered_s"], 0)
    return sums


def account(
    store: Store,
    site: str,
    design: DesignOutput | None,
    first: date | None = None,
    last: date | None = None,
    now_s: float | None = None,
) -> Account:
    """Every day from `first` to `last`, which default to those of the records.

    `design` is the design at present, and earlier days keep the one that the database has for them. Given
    `now_s`, a day in progress counts only up to then.
    """
    designs = Designs(store, site, design)
    span = span_of(store, site, now_s)
    design = designs.present
    zone = zone_of(designs.present)
    if span.times_s:
        first = first or min(day_at(span.times_s[0], zone), last or date.max)
        last = last or max(day_at(span.times_s[1] - 1e-4, zone), first)
    first, last = first or last, last or first
    days = [first + timedelta(n) for n in range((last - first).days + 1)] if first and last else []
    edges_s = _edges_s(days, zone, span, now_s)
    sums = _sum_days(store, site, edges_s, [designs.on(day) for day in days])
    has_meters = bool(store.meters_wh(site, float(edges_s[0]), float(edges_s[-1])))
    meters_wh = [store.meters_wh(site, *pair) if has_meters else {} for pair in pairwise(edges_s.tolist())]

    def periods(key: str, letters: int) -> list[Period]:
        found = []
        start = 0
        for label, members in groupby(day.isoformat()[:letters] for day in days):
            end = start + len(list(members))
            found.append({key: label, **_period(sums, slice(start, end), meters_wh, bool(design))})
            start = end
        return found

    total = _period(sums, slice(None), meters_wh, bool(design))
    undated = [store.totals(site, origin) for origin in (UNPLACED, MISDATED)]
    unplaced = {
        "records": sum(each[0] for each in undated),
        "generated_kwh": _kwh(sum(each[1] for each in undated)),
    }
    set_aside = store.set_aside(site)
    return Account(
        site=site,
        timezone=zone.key,
        design_kw=design.power_kw if design else None,
        days=periods("day", 10),
        months=periods("month", 7),
        years=periods("year", 4),
        total=total,
        unplaced=unplaced,
        set_aside=set_aside,
        notes=[
            *_notes(sums, total, unplaced, sum(set_aside.values())),
            *span.notes(zone, edges_s[0], edges_s[-1]),
            *designs.notes(days),
            *_namesake_notes(store, site),
        ],
    )


def account_of_day(site: AnySite, db: str | Path, day: date) -> Period:
    """One local day, as in the `days` of `account --json`."""
    with Store(db) as store:
        return account(store, site.name, design_output_of(site), day, day).days[0]


def profile(
    store: Store, site: str, design: DesignOutput | None, day: date, step_s: int = 900
) -> list[dict[str, float] | None]:
    """Mean kW to consumers, useful dumps and waste in each step of the day, and the share of it in `outage`.

    A step without data is None.
    """
    zone = zone_of(design)
    start_s = midnight_s(day, zone)
    end_s = midnight_s(day + timedelta(1), zone)
    edges_s = np.append(np.arange(start_s, end_s, step_s), end_s)
    sums = sum_between(store, site, edges_s, Designs(store, site, design).on(day))
    outage = outage_share(sums)
    parts = {
        "consumer_kw": sums["consumer_wh"],
        "useful_kw": sums["useful_wh"],
        "wasted_kw": sums["ballast_wh"] - sums["useful_wh"],
        "generated_kw": sums["generated_wh"],
    }
    return [
        {name: round(float(wh[step] * 3.6 / seconds), 3) for name, wh in parts.items()}
        | {"outage": round(float(outage[step]), 3)}
        if seconds
        else None
        for step, seconds in enumerate(sums["covered_s"])
    ]
