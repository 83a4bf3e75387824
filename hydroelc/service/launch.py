"""Checks the service's input, then puts its parts together and runs it."""

import argparse
import logging
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from firmware_py.core.controller import LONGEST_STEP_S
from firmware_py.host.loop_config import LoopConfig
from firmware_py.host.meters import MeterPoller
from firmware_py.host.modbus.line import Line, Place, place_name
from firmware_py.host.monitor.watch import Watch, meter_recorder
from firmware_py.host.stage.plan import FEWEST_RENEWALS, StagePlan
from hil.setup.estimates import settings_in_other_bases
from hil.setup.link_table import DEVICES, timing_of
from hil.setup.settings import settings_for
from hydroelc import console, shipped
from hydroelc.service.control_socket import ControlSocket, default_folder
from hydroelc.service.link import buses_of, link_name, open_bus, place_of, plan_of
from hydroelc.service.loop_guard import LoopGuard
from hydroelc.service.monitor import Monitor
from hydroelc.service.monitor_plan import meters_to_watch, rated_of, say_limits
from hydroelc.service.state_folder import StateFolder
from hydroelc.service.supervisor import Supervisor
from hydroelc.service.system import on_stop_signals, under_systemd
from hydroelc.service.uplink import open_telemetry, options_of
from hydroelc.site import AnySite, Site, load_any_site, load_site
from hydroelc.site.changed_defaults import design_output_note
from hydroelc.site.profiles import load_meters
from plant_model.errors import InputError

_WATCHING_PERIOD_S = 0.1
_log = logging.getLogger(__name__)


def _period_s(site: Site, path: Path, arguments: argparse.Namespace) -> float:
    period_s = timing_of(site, link_name(arguments)).period_s
    if arguments.supervise:
        return max(period_s, _WATCHING_PERIOD_S)
    if period_s > LONGEST_STEP_S + 1e-9:
        raise InputError(
            f"{path}: link.baud = {site.link.baud} takes {1000 * period_s:.0f} ms a period, too long to "
            "regulate; raise it, or leave regulation to the board with --supervise"
        )
    return period_s


def _loop_config(site: Site, path: Path, plan: StagePlan | None, arguments: argparse.Namespace) -> LoopConfig:
    if not plan:
        settings = settings_for(site, link_name(arguments))
        period_s = _period_s(site, path, arguments)
        link = site.link
        return LoopConfig(
            settings,
            place_of(arguments),
            link.line,
            link.unit,
            period_s,
            not arguments.supervise,
            other_bases=settings_in_other_bases(site, link_name(arguments)),
        )
    if arguments.supervise:
        raise InputError(f"{path}: has a [stage], where only the Pi can regulate; leave out --supervise")
    if plan.dead_man_s < FEWEST_RENEWALS * plan.period_s:
        raise InputError(
            f"{path}: the devices need {1000 * plan.period_s:.0f} ms a period, too long to renew a dead-man "
            f"relay of {plan.dead_man_s:g} s; see `hydroelc check`"
        )
    return LoopConfig.for_devices(settings_for(site, DEVICES), plan)


def _start_logging() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(message)s" if under_systemd() else "%(asctime)s %(message)s"))
    logging.basicConfig(level=logging.INFO, handlers=[handler])


def _check_page_options(arguments: argparse.Namespace) -> None:
    if (arguments.http_password_file or arguments.http_no_login) and not arguments.http:
        raise InputError("--http-password-file and --http-no-login need --http HOST:PORT")


def _try_buses_and_folder(buses: Iterable[tuple[Line, Place]], folder: Path) -> None:
    # At boot an adapter may still be on its way and a card read-only, and neither should end the service.
    if not under_systemd():
        for bus in buses:
            with open_bus(*bus):
                console.make_folder(folder)


def _serve(
    stack: ExitStack,
    service: Supervisor | Monitor,
    folder: Path,
    site: AnySite,
    arguments: argparse.Namespace,
) -> None:
    if arguments.http:
        # Only now, since a Pi's memory is small.
        from hydroelc.service.powerhouse import Powerhouse, has_button, serving_powerhouse

        button = isinstance(site, Site) and not arguments.monitor and has_button(site)
        page = Powerhouse(lambda: service.last_status, folder, site.timezone, button)
        stack.enter_context(serving_powerhouse(page, arguments, patient=under_systemd()))
    with on_stop_signals(service.stop):
        service.run()


def run_service(arguments: argparse.Namespace) -> None:
    """Until a signal stops it. Raises `InputError`, and only before the power stage has been touched."""
    path = shipped.locate("sites", arguments.site)
    site = load_site(path)
    plan = plan_of(site, arguments)
    buses = buses_of(site, plan, arguments).values()
    config = _loop_config(site, path, plan, arguments)
    meters = load_meters(site, path, site.generator.rating_w, [place for _, place in buses])
    folder = arguments.state or default_folder(site.name)
    _check_page_options(arguments)
    _start_logging()
    with ExitStack() as stack:
        control = stack.enter_context(closing(ControlSocket(folder)))
        _try_buses_and_folder(buses, folder)
        store = StateFolder(folder)
        telemetry = stack.enter_context(open_telemetry(site, folder, arguments.broker, path.parent))
        poller = stack.enter_context(MeterPoller(meters))
        config = replace(config, held=store.held)
        guard = stack.enter_context(closing(LoopGuard(config, [control.lock.fileno()])))
        name = ", ".join(place_name(place) for _, place in buses)
        supervisor = Supervisor(
            site, name, guard, control, store, meters, poller, telemetry, bool(arguments.broker)
        )
        for device, node in plan.nodes.items() if plan else ():
            for warning in node.device.possible_warnings:
                _log.warning("%s: %s", device, warning)
        if note := design_output_note(site):
            _log.info("%s", note)
        _log.info("%s on %s, with its state in %s", site.name, name, folder)
        _serve(stack, supervisor, folder, site, arguments)


def run_monitor(arguments: argparse.Namespace) -> None:
    """Until a signal stops it. Raises `InputError`, and only before a meter has been read."""
    path = shipped.locate("sites", arguments.site)
    site = load_any_site(path)
    meters = meters_to_watch(site, path, arguments)
    rated = rated_of(site)
    folder = arguments.state or default_folder(site.name)
    _check_page_options(arguments)
    _start_logging()
    with ExitStack() as stack:
        control = stack.enter_context(closing(ControlSocket(folder)))
        _try_buses_and_folder({(meter.device.line, meter.link) for meter in meters}, folder)
        recorder = meter_recorder(meters, rated, options_of(site).interval_s)
        telemetry = stack.enter_context(open_telemetry(site, folder, arguments.broker, path.parent, recorder))
        poller = stack.enter_context(MeterPoller(meters))
        watch = Watch(meters, rated, telemetry.kept_counters)
        monitor = Monitor(site.name, watch, poller, telemetry, control, bool(arguments.broker))
        _log.info("monitoring %s, with its state in %s", site.name, folder)
        say_limits(meters, rated)
        _serve(stack, monitor, folder, site, arguments)
