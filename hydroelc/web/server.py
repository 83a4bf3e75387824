"""The routes of the collector's page and API. They only read, and each opens the database for itself."""

import logging
import time
from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from http import HTTPStatus

from hydroelc.account.calendar import parse_day
from hydroelc.account.wording import csv_bytes
from hydroelc.collector.health import Health, health_of
from hydroelc.collector.store import Store
from hydroelc.language import _
from hydroelc.web import views
from hydroelc.web.api import NotFoundError, SiteView, fleet
from hydroelc.web.hosting import CSV, Answer, Query, html_answer, json_answer
from hydroelc.web.rendering import render
from plant_model.errors import InputError

_log = logging.getLogger(__name__)


def _day(query: Query, key: str) -> date | None:
    return parse_day(query[key]) if query.get(key) else None


def _span(query: Query) -> tuple[date | None, date | None]:
    return _day(query, "from"), _day(query, "to")


def _month(query: Query) -> date | None:
    try:
        return parse_day(f"{query['month']}-01") if query.get("month") else None
    except ValueError:
        raise ValueError("`month` should be written as 2026-03") from None


def _days(query: Query) -> int:
    if (text := query.get("days", "1")) not in map(str, views.READING_DAYS):
        raise ValueError(f"`days` should be one of {', '.join(map(str, views.READING_DAYS))}")
    return int(text)


_SITE_PAGES: dict[str, Callable[[SiteView, Query, float], str]] = {
    "/site": lambda view, query, now_s: views.site_page(query, view, _day(query, "day"), now_s),
    "/history": lambda view, query, _: views.history_page(query, view.account(*_span(query)), view.trend()),
    "/readings": lambda view, query, now_s: views.readings_page(
        query, view, _day(query, "day"), _days(query), now_s
    ),
    "/report": lambda view, query, _: views.report_page(query, view, _month(query)),
    "/trips": lambda view, query, _: views.trips_page(query, view, *_span(query)),
    "/trip": lambda view, query, _: views.trip_page(query, view, query.get("id", ""), _day(query, "day")),
}
_SITE_API: dict[str, Callable[[SiteView, Query], Answer]] = {
    "/api/site": lambda view, query: json_answer(view.detail(_day(query, "day"))),
    "/api/account": lambda view, query: json_answer(asdict(view.account(*_span(query)))),
    "/api/account.csv": lambda view, query: Answer(
        HTTPStatus.OK, CSV, csv_bytes(view.account(*_span(query)))
    ),
    "/api/trips": lambda view, query: json_answer({"trips": view.trips(*_span(query))}),
}
ROUTES = ("/", "/api/sites", *_SITE_PAGES, *_SITE_API)


def _answer(store: Store, path: str, query: Query, own: Health | None) -> Answer:
    now_s = time.time()
    health = health_of(store, now_s, own)
    if path == "/":
        return html_answer(views.fleet_page(query, fleet(store, now_s, health), now_s))
    if path == "/api/sites":
        return json_answer(fleet(store, now_s, health))
    if "name" not in query:
        raise ValueError("name the site with ?name=")
    view = SiteView(store, query["name"], now_s, health)
    if path in _SITE_API:
        return _SITE_API[path](view, query)
    return html_answer(_SITE_PAGES[path](view, query, now_s))


def respond(db: str, path: str, query: Query, own: Health | None = None) -> Answer:
    """`own` is the health of a collector in this process, which a failed database cannot tell."""
    try:
        if path not in ROUTES:
            raise NotFoundError("there is no such page")
        with Store(db) as store:
            return _answer(store, path, query, own)
    except NotFoundError as error:
        status = HTTPStatus.NOT_FOUND
        text = _("There is no such page.")
        detail = str(error)
    except InputError as error:
        _log.warning("page: %s", error)
        status, detail = HTTPStatus.SERVICE_UNAVAILABLE, "the database cannot be read just now"
        text = _("The collector cannot read its database, so the state of the sites is not known.")
    except ValueError as error:
        status = HTTPStatus.BAD_REQUEST
        text = _("The address of this page has a mistake.")
        detail = str(error)
    if path.startswith("/api/"):
        return json_answer({"error": detail}, status)
    refresh = status == HTTPStatus.SERVICE_UNAVAILABLE
    return html_answer(render("error.html", query, message=text, detail=detail, refresh=refresh), status)
