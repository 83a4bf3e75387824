"""`hydroelc collect`: store telemetry, serve the operator's page, and send alerts."""

import argparse
import logging
import re
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from firmware_py.host.telemetry.access import PASSWORD_VARIABLE, USERNAME_VARIABLE, Access, access_to
from hydroelc import language
from hydroelc.alerts.supply_watch import DARK_AFTER_S
from hydroelc.collector.database import ServerAwayError
from hydroelc.collector.health import Health
from hydroelc.collector.receiver import Collector
from hydroelc.collector.store import Store
from hydroelc.console import add_json, host_and_port, to_json
from hydroelc.language import _
from hydroelc.site import AnySite, load_any_site
from hydroelc.site.design_output import design_output_of
from hydroelc.web import hosting
from plant_model.errors import InputError

_DATABASE_WAIT_S = 2.0
_LONGEST_DARK_AFTER_S = 86_400
_log = logging.getLogger("hydroelc.collector")


def _word(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,64}", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text[:70]!r} should be up to 64 letters, digits, dots and dashes")
    return text


def _wait_s(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= _LONGEST_DARK_AFTER_S:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text[:20]!r} should be seconds, from 0 to {_LONGEST_DARK_AFTER_S}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--broker", type=host_and_port, metavar="HOST:PORT", help="without it, only the page is served")
    add(
        "--db",
        metavar="PATH|URL",
        help="a SQLite file, or a postgresql:// URL; not for --notify-test",
    )
    hosting.add_page_arguments(parser, "the read-only page and API")
    add("--notify-file", type=Path, metavar="FILE", help="send alerts to these Apprise URLs, one a line")
    add("--notify-test", action="store_true", help="send one test alert to each of those URLs, and exit")
    add(
        "--dark-after",
        type=_wait_s,
        default=DARK_AFTER_S,
        metavar="SECONDS",
        help=f"tell of a village without supply after this time; by default {DARK_AFTER_S:g}",
    )
    language.add_language(parser, "the alerts, and of the page if the browser's language is not available")
    add(
        "--take-over",
        action="store_true",
        help="send the receipts in place of a collector that no longer exists",
    )
    add("--share", type=_word, metavar="GROUP", help="share the messages among this group's collectors")
    add(
        "--site",
        action="append",
        default=[],
        metavar="SITE",
        help="the site file of a site that publishes no design, for the page; once for each",
    )
    add_json(parser)
    add = parser.add_argument_group("broker access").add_argument
    add("--tls", action=argparse.BooleanOptionalAction, help="by default on port 8883 or with a certificate")
    add(
        "--ca-file",
        type=Path,
        metavar="FILE",
        help="the broker's certificate authority (CA); by default the system's",
    )
    add("--cert-file", type=Path, metavar="FILE", help="our certificate and key, if the broker asks")
    add("--username", metavar="NAME", help=f"by default ${USERNAME_VARIABLE}")
    add(
        "--password-file",
        type=Path,
        metavar="FILE",
        help=f"holds the password; by default ${PASSWORD_VARIABLE}",
    )


def _access(args: argparse.Namespace) -> Access:
    names = ("tls", "ca_file", "cert_file", "username", "password_file")
    try:
        return access_to(args.broker, **{name: getattr(args, name) for name in names})
    except ValueError as error:
        raise InputError(str(error)) from None


@contextmanager
def _until_signalled() -> Iterator[threading.Event]:
    stop = threading.Event()

    def on_signal(*_: object) -> None:
        # From another thread, since the signal may have come while this one held the event's lock.
        threading.Thread(target=stop.set).start()

    before = {number: signal.signal(number, on_signal) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _check(args: argparse.Namespace) -> None:
    if not args.db:
        raise InputError("give --db, with a SQLite file or a postgresql:// URL")
    if not (args.broker or args.http):
        raise InputError("give --broker HOST:PORT to collect, --http HOST:PORT to serve the page, or both")
    if (args.notify_file or args.take_over) and not args.broker:
        raise InputError("--notify-file and --take-over need --broker HOST:PORT")
    if args.http_password_file and not args.http:
        raise InputError("--http-password-file needs --http HOST:PORT")


def _prepare_database(db: str, write: bool, sites: Sequence[AnySite]) -> str:
    """Returns why its server does not answer, if it does not. Any other trouble raises `InputError`."""
    try:
        with Store(db, write=write) as store:
            for site in sites:
                store.set_design(site.name, design_output_of(site).model_dump())
    except ServerAwayError as error:
        return str(error)
    return ""


def _serve(stack: ExitStack, args: argparse.Namespace, health: Callable[[], Health | None]) -> None:
    from hydroelc.web.server import respond  # needs numpy, which collecting does not

    password = args.http_password_file and hosting.password_in(args.http_password_file)
    pages = hosting.Pages(
        lambda path, query: respond(args.db, path, query, health()), password, args.language
    )
    _log.info("the page is at %s", stack.enter_context(hosting.serving(pages, args.http)))
    if not (password or hosting.is_loopback(args.http[0])):
        _log.warning("anyone who can reach the page can read it; --http-password-file adds a login")


def _test_alerts(args: argparse.Namespace) -> int:
    """It needs neither broker nor database, so it can run beside the collector."""
    from hydroelc.alerts.services import read_services

    if not args.notify_file:
        raise InputError("--notify-test needs --notify-file FILE")
    with language.speaking(args.language):
        text = _("This is a test from hydroelc. Alerts about your plants will come this way.")
    results = [{"service": each.label, "sent": each.send(text)} for each in read_services(args.notify_file)]
    outcomes = {True: "took the test alert", False: "FAILED; check the URL, the account and the network"}
    lines = [f"{result['service']}: {outcomes[bool(result['sent'])]}" for result in results]
    print(to_json({"services": results}) if args.json else "\n".join(lines))
    return 0 if all(result["sent"] for result in results) else 1


def run(args: argparse.Namespace) -> int:
    if args.notify_test:
        return _test_alerts(args)
    _check(args)
    sites = [load_any_site(name) for name in args.site]
    access = args.broker and _access(args)
    services = []
    if args.notify_file:
        from hydroelc.alerts.services import read_services

        services = read_services(args.notify_file)
    away = _prepare_database(args.db, bool(access or sites), sites)
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S", level=logging.INFO)
    options = {"share": args.share, "take_over": args.take_over, "keeps_news": bool(services)}
    collector = Collector(access, args.db, **options) if access else None
    with ExitStack() as stack:
        stop = stack.enter_context(_until_signalled())
        if args.http:
            _serve(stack, args, lambda: collector.health if collector else None)
        if services and collector:
            from hydroelc.alerts.notifier import notifying

            stack.enter_context(
                notifying(args.db, services, lambda: collector.health, args.language, args.dark_after)
            )
        if away:
            _log.warning("%s; waiting for the database", away)
            if collector:
                collector.note_no_database()
        while away and not stop.wait(_DATABASE_WAIT_S):
            away = _prepare_database(args.db, bool(access or sites), sites)
        if not collector:
            stop.wait()
            return 0
        collector.run(stop)
    tally = collector.tally
    summary = f"Stored {tally.stored} records; {tally.repeated} came again; {tally.set_aside} were set aside."
    print(to_json(asdict(tally)) if args.json else summary)
    return 0
