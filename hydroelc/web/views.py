"""The collector's pages, as HTML."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from math import nan
from typing import Any
from zoneinfo import ZoneInfo

from hydroelc.account import wording
from hydroelc.account.calendar import day_at, midnight_s
from hydroelc.account.days import Account, Period
from hydroelc.collector.health import PROBLEMS
from hydroelc.language import N_, _
from hydroelc.web import rendering
from hydroelc.web.api import MOST_TRIPS, PROFILE_STEP_S, SiteView
from hydroelc.web.charts import LAYERS, Chart, Column, band, level, stacked
from hydroelc.web.fault_plot import fault_plot
from hydroelc.web.hosting import Query

READING_DAYS = (1, 7, 30)
_CONDITIONS = {
    "tripped": N_("Tripped"),
    "offline": N_("Offline"),
    "silent": N_("Silent"),
    "unknown": N_("Not known"),
    "alarm": N_("Alarm"),
    "running": N_("Running"),
    "reporting": N_("State not known"),
    "no_telemetry": N_("No telemetry"),
    "retired": N_("Retired"),
}
_EVENT_KINDS = {
    "state": N_("State"),
    "trip": N_("Trip"),
    "alarm": N_("Alarm"),
    "cleared": N_("Cleared"),
    "notice": N_("Notice"),
}
# Title, unit, and the least range drawn, so that noise does not look like trouble.
_READINGS = {
    "frequency_hz": (N_("Frequency"), "Hz", 2.0),
    "voltage_v": (N_("Voltage"), "V", 20.0),
    "head_m": (N_("Head"), "m", 1.0),
    "tank_c": (N_("Ballast tank"), "°C", 10.0),
}
_READING_STEPS = 336  # half an hour of a week, and about one for each pixel of a phone
_LEAST_OUTAGE = 1e-3  # of a step; less is the rounding of whole seconds
_ROUNDING = 0.02  # likewise of the running time, where a record is only a minute long
_MONTHS_DRAWN = 24
_TREND_MONTHS_DRAWN = 60


def _render(template: str, query: Query, **values: object) -> str:
    shared = {
        "wording": wording,
        "CONDITIONS": _CONDITIONS,
        "EVENT_KINDS": _EVENT_KINDS,
        "PROBLEMS": PROBLEMS,
        "trend_plot": _trend_plot,
    }
    return rendering.render(template, query, **shared, **values)


def _is_today(site: Mapping[str, Any], now_s: float) -> bool:
    return bool(site["day"]["day"] == day_at(now_s, ZoneInfo(site["timezone"])).isoformat())


def _outage_share(period: Period) -> float:
    share = 0.0 if period["availability"] is None else (1 - period["availability"]) * period["coverage"]
    return share if share > _LEAST_OUTAGE else 0.0


def _energy_chart(periods: Sequence[Period]) -> Chart:
    columns = [
        Column(
            {name: each[f"{name}_kwh"] for name in LAYERS},
            each["design_kwh"],
            _outage_share(each),
            1 - each["coverage"] if each["hours"] else 0.0,
        )
        for each in periods
    ]
    return stacked(columns, gap=0.2)


def _power_chart(site: Mapping[str, Any], design_kw: float | None) -> Chart:
    past = int(site["day"]["hours"] * 3600 // PROFILE_STEP_S)
    return stacked(
        [
            Column(
                {n: step[f"{n}_kw"] for n in LAYERS},
                design_kw,
                step["outage"] * (step["outage"] > _ROUNDING / 4),
                0,
            )
            if step
            else Column({}, design_kw, 0, at < past)
            for at, step in enumerate(site["profile"])
        ]
    )


def _time_marks(first: date, last: date, zone: ZoneInfo) -> list[tuple[float, str]]:
    """By the wall clock, which on two days a year is not evenly spaced."""
    start_s = midnight_s(first, zone)
    end_s = midnight_s(last + timedelta(1), zone)
    if first == last:
        inner = {
            f"{h:02}:00": datetime(last.year, last.month, last.day, h, tzinfo=zone).timestamp()
            for h in (6, 12, 18)
        }
        marks_s = {"00:00": start_s, **inner, "24:00": end_s}
    else:
        count = (last - first).days + 1
        days = (first + timedelta(at) for at in range(0, count, -(-count // 4)))
        marks_s = {f"{day:%m-%d}": midnight_s(day, zone) for day in days}
    return [(100 * (at_s - start_s) / max(end_s - start_s, 1), label) for label, at_s in marks_s.items()]


def _trend_plot(trend: Mapping[str, Any]) -> tuple[Chart, list[tuple[float, str]]] | None:
    """With its marks. A month without a figure keeps its place."""
    by_number = {12 * int(month[:4]) + int(month[5:]) - 1: share for month, share in trend["months"].items()}
    if not by_number:
        return None
    numbers = range(min(by_number), max(by_number) + 1)[-_TREND_MONTHS_DRAWN:]
    chart = level([100 * by_number.get(each, nan) for each in numbers], 100 * (1 - trend["limit"]))
    marked = numbers[:: -((len(numbers) + 2) // 3)]
    return chart, [
        (100 * (each - numbers[0] + 0.5) / len(numbers), f"{each // 12}-{each % 12 + 1:02}")
        for each in marked
    ]


def fleet_page(query: Query, fleet: Mapping[str, Any], now_s: float) -> str:
    return _render("fleet.html", query, **fleet, now_s=now_s, is_today=_is_today)


def site_page(query: Query, view: SiteView, asked: date | None, now_s: float) -> str:
    site = view.detail(asked)
    day = date.fromisoformat(site["day"]["day"])
    design = view.designs.on(day)
    return _render(
        "site.html",
        query,
        site=site,
        now_s=now_s,
        day_name=_("Today so far") if day == view.today else day.isoformat(),
        refresh=not asked or day >= view.today,
        earlier=day - timedelta(1),
        later=day + timedelta(1) if day < view.today else None,
        power=_power_chart(site, design.power_kw if design else None),
        hours=_time_marks(day, day, view.zone),
        energy=_energy_chart(site["days"]),
    )


def history_page(query: Query, account: Account, trend: Mapping[str, Any]) -> str:
    drawn = account.months[-_MONTHS_DRAWN:]
    return _render(
        "history.html", query, account=account, trend=trend, drawn=drawn, energy=_energy_chart(drawn)
    )


def readings_page(query: Query, view: SiteView, last: date | None, days: int, now_s: float) -> str:
    last = last or view.last_day()
    first = last - timedelta(days - 1)
    history = view.history(first, last, _READING_STEPS)
    from_s = midnight_s(first, view.zone)
    to_s = midnight_s(last + timedelta(1), view.zone)
    past = (now_s - from_s) / max(to_s - from_s, 1) * _READING_STEPS - 1
    shades = {
        "missing": [not known and at < past for at, known in enumerate(history.has_data)],
        "outage": (history.outage > _ROUNDING / days).tolist(),
    }
    charts = [
        (title, unit, band([values.tolist() for values in history.series[key]], shades, least_range))
        for key, (title, unit, least_range) in _READINGS.items()
        if key in history.series
    ]
    return _render(
        "readings.html",
        query,
        name=view.name,
        timezone=view.zone.key,
        first=first,
        last=last,
        days=days,
        choices=READING_DAYS,
        earlier=last - timedelta(days),
        later=min(last + timedelta(days), view.today) if last < view.today else None,
        charts=charts,
        marks=_time_marks(first, last, view.zone),
    )


def report_page(query: Query, view: SiteView, first: date | None) -> str:
    first = first or view.last_day().replace(day=1)
    following = (first + timedelta(31)).replace(day=1)
    last = following - timedelta(1)
    last = min(last, view.today) if first <= view.today else last
    account = view.account(first, last)
    return _render(
        "report.html",
        query,
        account=account,
        month=f"{first:%Y-%m}",
        earlier=f"{first - timedelta(1):%Y-%m}",
        later=f"{following:%Y-%m}" if following <= view.today else None,
        energy=_energy_chart(account.days),
        trips=view.trips(first, last),
        trend=view.trend(),
        most_trips=MOST_TRIPS,
    )


def trips_page(query: Query, view: SiteView, first: date | None, last: date | None) -> str:
    trips = view.trips(first, last)
    return _render(
        "trips.html", query, name=view.name, timezone=view.zone.key, trips=trips, most_trips=MOST_TRIPS
    )


def trip_page(query: Query, view: SiteView, name: str, day: date | None) -> str:
    trip, words = view.trip(name, day)
    plot = fault_plot(words) if words else None
    return _render(
        "trip.html", query, name=view.name, timezone=view.zone.key, trip=trip, plot=plot, back=None
    )
