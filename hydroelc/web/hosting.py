"""Serves read-only pages through waitress, with a choice of language and an optional login."""

import argparse
import base64
import gzip
import hmac
import ipaddress
import json
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from firmware_py.host.telemetry.access import read_password
from hydroelc import language
from hydroelc.console import host_and_port
from plant_model.errors import InputError

HTML, JSON, CSV = "text/html; charset=utf-8", "application/json", "text/csv; charset=utf-8"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Vary": "Accept-Encoding, Accept-Language, Cookie",
}
_COOKIE = "hydroelc_language"
_YEAR_S = 366 * 86_400
_MOST_CONNECTIONS = 64
_MOST_AT_WORK = 2  # an account of years takes memory, and the collector needs its share of the processor
_MOST_REQUEST_BYTES = 16_384
_IDLE_S = 20
_WRONG_PASSWORDS, _WRONG_PASSWORDS_S = (
    20,
    60.0,
)  # after so many in this time, no password is tried until it ends

Query = Mapping[str, str]


class Answer(NamedTuple):
    """To one request."""

    status: HTTPStatus
    kind: str
    body: bytes


def json_answer(result: object, status: HTTPStatus = HTTPStatus.OK) -> Answer:
    return Answer(status, JSON, json.dumps(result, allow_nan=False).encode())


def html_answer(page: str, status: HTTPStatus = HTTPStatus.OK) -> Answer:
    return Answer(status, HTML, page.encode())


def add_page_arguments(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument
    add("--http", type=host_and_port, metavar="HOST:PORT", help=f"serve {what} here")
    add("--http-password-file", type=Path, metavar="FILE", help="ask for this password, with any user name")


def password_in(path: Path) -> str:
    try:
        password = read_password(path).strip()
    except ValueError as error:
        raise InputError(str(error)) from None
    if not password:
        raise InputError(f"{path}: should hold the password on its first line")
    return password


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


class _Login:
    """HTTP Basic, with a limit on guesses. Someone who is logged in is slowed only while another guesses."""

    def __init__(self, password: str) -> None:
        self._password = password.encode()
        self._wrong_s: list[float] = []

    def refusal(self, header: str) -> HTTPStatus | None:
        now_s = time.monotonic()
        self._wrong_s = [at_s for at_s in self._wrong_s if now_s - at_s < _WRONG_PASSWORDS_S]
        if not header:
            return HTTPStatus.UNAUTHORIZED
        if len(self._wrong_s) >= _WRONG_PASSWORDS:
            return HTTPStatus.TOO_MANY_REQUESTS
        with suppress(ValueError):
            given = base64.b64decode(header.partition(" ")[2]).partition(b":")[2]
            if hmac.compare_digest(given, self._password):
                return None
        self._wrong_s.append(now_s)
        return HTTPStatus.UNAUTHORIZED


class Pages:
    """A WSGI application. `respond` takes a path and a query, and runs in the reader's language."""

    def __init__(
        self,
        respond: Callable[[str, Query], Answer],
        password: str | None = None,
        otherwise: str = language.ENGLISH,
    ) -> None:
        self._respond = respond
        self._otherwise = otherwise
        self._login = _Login(password) if password else None

    def __call__(self, request: Mapping[str, Any], start: Callable[..., object]) -> Iterable[bytes]:
        headers = dict(_HEADERS)
        method = request["REQUEST_METHOD"]
        if method not in ("GET", "HEAD"):
            answer = Answer(HTTPStatus.METHOD_NOT_ALLOWED, HTML, b"")
            headers["Allow"] = "GET, HEAD"
        elif refusal := self._login and self._login.refusal(request.get("HTTP_AUTHORIZATION", "")):
            answer = json_answer({"error": refusal.phrase}, refusal)
            headers["WWW-Authenticate"] = 'Basic realm="hydroelc", charset="UTF-8"'
        else:
            answer = self._answer(request, headers)
        body = answer.body
        headers["Content-Type"] = answer.kind
        if answer.kind == CSV:
            headers["Content-Disposition"] = 'attachment; filename="hydroelc.csv"'
        if "gzip" in request.get("HTTP_ACCEPT_ENCODING", ""):
            body = gzip.compress(body, 6)
            headers["Content-Encoding"] = "gzip"
        headers["Content-Length"] = str(len(body))
        start(f"{answer.status.value} {answer.status.phrase}", list(headers.items()))
        return [] if method == "HEAD" else [body]

    def _answer(self, request: Mapping[str, Any], headers: dict[str, str]) -> Answer:
        path = request.get("PATH_INFO", "/")
        query = dict(parse_qsl(request.get("QUERY_STRING", "")))
        asked = query.pop("lang", "")
        cookie = request.get("HTTP_COOKIE", "").partition(f"{_COOKIE}=")[2]
        chosen = language.first_known(
            [asked, cookie, *request.get("HTTP_ACCEPT_LANGUAGE", "").split(",")], self._otherwise
        )
        if asked:
            headers["Set-Cookie"] = f"{_COOKIE}={chosen}; Max-Age={_YEAR_S}; SameSite=Lax"
        with language.speaking(language.ENGLISH if path.startswith("/api/") else chosen):
            return self._respond(path, query)


def _listen(address: tuple[str, int]) -> socket.socket:
    try:
        return socket.create_server(address, family=socket.AF_INET6 if ":" in address[0] else socket.AF_INET)
    except (OSError, TypeError, UnicodeError) as error:
        cause = (getattr(error, "strerror", None) or "not a host name").partition(" (while")[0]
        raise InputError(f"--http {address[0][:80]}:{address[1]}: {cause}; choose another address") from None


@contextmanager
def serving(pages: Pages, address: tuple[str, int]) -> Iterator[str]:
    """Serve from threads, and yield the page's URL. Port 0 takes a free one. Raises `InputError`."""
    from waitress import create_server, wasyncore

    logging.getLogger("waitress").setLevel(
        logging.ERROR
    )  # a line for each busy moment would wear the SD card
    listener = _listen(address)
    channels = dict[int, Any]()
    server = create_server(
        pages,
        map=channels,
        sockets=[listener],
        threads=_MOST_AT_WORK,
        connection_limit=_MOST_CONNECTIONS,
        channel_timeout=_IDLE_S,
        cleanup_interval=_IDLE_S // 4,
        max_request_header_size=_MOST_REQUEST_BYTES,
        max_request_body_size=_MOST_REQUEST_BYTES,
        outbuf_overflow=1 << 26,  # in memory, since the disk may be read-only
        ident="hydroelc",
    )
    thread = threading.Thread(target=server.run, name="page", daemon=True)
    thread.start()
    try:
        host = f"[{address[0]}]" if ":" in address[0] else address[0]
        yield f"http://{host}:{listener.getsockname()[1]}/"
    finally:
        server.task_dispatcher.shutdown(timeout=1)
        with suppress(OSError):
            server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join(1)
