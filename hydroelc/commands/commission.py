"""`hydroelc commission`: lead a technician through the first run, and write a record to sign."""

import argparse
import os
import sys
import time
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from firmware_py.host.modbus.line import Line
from firmware_py.host.modbus.master import Master
from firmware_py.host.modbus.opening import master_for
from firmware_py.host.stage.plan import StagePlan
from hil.setup.stage_plan import stage_plan
from hydroelc import console, language
from hydroelc.commission.plant import Access
from hydroelc.commission.procedure import commission
from hydroelc.commission.record import Record
from hydroelc.commission.technician import AtTerminal
from hydroelc.language import _
from hydroelc.service.link import add_stage_arguments, buses_of, open_bus, plan_of
from hydroelc.service.system import on_stop_signals
from hydroelc.site import Site, load_site
from plant_model.errors import InputError

_TIMEOUT_S = 0.5
_EXIT_INTERRUPTED = 130


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_site(parser)
    add_stage_arguments(parser)
    parser.add_argument(
        "--rehearse", action="store_true", help="practise on the plant model; it opens no port"
    )
    parser.add_argument(
        "--scenario", metavar="FILE", help="for --rehearse: a scenario whose faults the model is to have"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write the record; by default this folder, or nowhere for a rehearsal",
    )
    language.add_language(parser, "the steps and the record")
    console.add_json(parser)


def _on_site(site: Site, plan: StagePlan | None, args: argparse.Namespace) -> Access:
    console.require_linux("commission without --rehearse")
    buses = buses_of(site, plan, args)
    for line, place in buses.values():
        with open_bus(line, place):
            pass  # a wrong name, or a port that the service still has, is refused before any step

    def master(bus: str, line: Line) -> Master:
        gap_s = plan.buses[bus].gap_s if plan else 0.0
        return master_for(buses[bus][1], line, _TIMEOUT_S, gap_s)

    gateways = frozenset(name for name, (_line, place) in buses.items() if not isinstance(place, str))
    return Access(time.monotonic, time.sleep, master, gateways)


def _interrupt() -> None:
    raise KeyboardInterrupt


def _commission_on_site(site: Site, args: argparse.Namespace, record: Record) -> None:
    """A terminal that closes, as when ssh is lost, ends it as Ctrl-C does."""
    plan = plan_of(site, args)
    access = _on_site(site, plan, args)
    with on_stop_signals(_interrupt):
        commission(site, plan, access, AtTerminal(), record)


def _interruption_text(record: Record) -> str:
    if record.checks:
        return _("Interrupted. The plant stops by itself. Shut the water by hand.")
    return _("Interrupted before any step. The plant was not stopped.")


def _rehearse(site: Site, args: argparse.Namespace, record: Record) -> dict[str, Any]:
    from hydroelc.bench.scenarios import load_scenario  # a Pi on site has no plant model
    from hydroelc.commission.rehearsal import Model, ModelTechnician

    scenario = load_scenario(args.scenario, site) if args.scenario else None
    if scenario:
        site = scenario.site_as_run(site)  # type: ignore[assignment]
    model = Model(site, scenario)
    waits = not args.json and sys.stdin.isatty() and sys.stderr.isatty()
    technician = ModelTechnician(model, None if args.json else AtTerminal(), waits)
    commission(site, stage_plan(site) if site.stage else None, model.access, technician, record)
    return {"peak_speed": round(model.peak_speed, 3), "simulated_s": round(model.access.clock())}


def _write(record: Record, folder: Path) -> Path:
    """An earlier record may have been signed, so none is replaced."""
    stem = f"commissioning-{record.began:%Y%m%d-%H%M%S}"
    path = folder / f"{stem}.html"
    while path.exists():
        path = path.with_stem(f"{path.stem}+")
    record.report().write(path)
    return path


def run(args: argparse.Namespace) -> int:
    if args.scenario and not args.rehearse:
        raise InputError("--scenario is for --rehearse; add it")
    if args.rehearse and (args.serial or args.tcp or args.bus):
        raise InputError("--rehearse runs on the model; remove --serial, --tcp and --bus")
    site = load_site(args.site)
    folder = args.out or (None if args.rehearse else Path())
    if folder:
        console.make_folder(folder)
        if not os.access(folder, os.W_OK):
            raise InputError(f"{folder}: the record cannot be written there; choose a folder with --out")
    record = Record(site.name, args.rehearse, datetime.now(ZoneInfo(site.timezone)))
    more: dict[str, Any] = {}
    interrupted = False
    with language.speaking(args.language):
        try:
            if args.rehearse:
                more["rehearsal"] = _rehearse(site, args, record)
            else:
                _commission_on_site(site, args, record)
        except (KeyboardInterrupt, EOFError) as error:
            if isinstance(error, EOFError) and not record.checks:
                raise InputError("commission asks questions, so run it at a terminal") from None
            interrupted = True
        if folder:  # first, because the terminal may be gone
            more["record"] = str(_write(record, folder))
        if not args.json:
            record.report().print()
        if folder:
            print(_("The record to sign is {path}", path=more["record"]), file=sys.stderr)
        if interrupted:
            print(_interruption_text(record), file=sys.stderr)
    if args.json:
        print(console.to_json(record.as_json() | more))
    if interrupted:
        return _EXIT_INTERRUPTED
    return 0 if record.passed else 1
