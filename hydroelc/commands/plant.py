"""`hydroelc plant`: serve the plant model in real time to any Modbus master, and grade what happened."""

import argparse
from pathlib import Path

from firmware_py.host.meters import Meter
from hil.setup.link_table import DEVICES, DIRECT
from hydroelc import console, shipped
from hydroelc.service.link import add_stage_arguments, buses_of, link_name, plan_of
from plant_model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_site(parser)
    add_stage_arguments(parser)
    parser.add_argument(
        "--wait", action="store_true", help="start the scenario only at a master's first request"
    )
    parser.add_argument(
        "--scenario",
        metavar="NAME|FILE",
        help=f"a scenario file, or one of {', '.join(shipped.names('scenarios'))}; "
        "by default half load until Ctrl-C",
    )
    parser.add_argument(
        "--controller",
        type=str.lower,
        choices=("elc", "pi", "none"),
        help="the power stage's controller: elc as on a board, pi for a plain PI (with --meters), "
        "or none, so that outputs stay as written "
        "and nothing protects; "
        "by default elc, or none for an open-loop scenario",
    )
    parser.add_argument(
        "--meters",
        metavar="SITE",
        help="serve only the meters of this site file, for `run --monitor`; the plant regulates by itself",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write trace.csv, result.json and report.html"
    )
    console.add_json(parser)


def _meters(args: argparse.Namespace) -> list[Meter]:
    from hydroelc.service.monitor_plan import meters_to_watch
    from hydroelc.site import load_any_site

    if not (args.serial or args.tcp):
        raise InputError("say where to serve the meters, with --serial DEV or --tcp HOST:PORT")
    path = shipped.locate("sites", args.meters)
    return meters_to_watch(load_any_site(path), path, args)


def run(args: argparse.Namespace) -> int:
    from hydroelc.site import load_site

    site = load_site(args.site)
    if args.meters:
        meters = _meters(args)
        link = DIRECT
        buses = {"meters": (meters[0].device.line, meters[0].link)}
    elif args.controller == "pi":
        raise InputError("--controller pi needs --meters; to grade a plain PI, use `hydroelc bench`")
    else:
        plan = plan_of(site, args)
        meters = []
        link = DEVICES if plan else link_name(args)
        buses = buses_of(site, plan, args)

    from hydroelc.bench import served  # numba loads only once the site is known to be good

    scenario, rig = served.choose(site, args.scenario, args.controller, link)
    if args.out:
        console.make_folder(args.out)
    finished, result = served.serve_and_judge(site, scenario, rig, buses, args.wait, meters)
    if args.out:
        from hydroelc.bench.job import write_outputs

        write_outputs(site, Path(args.scenario or "served").stem, finished, result, args.out)
    if args.json:
        print(console.to_json(result))
    else:
        served.print_result(result)
        if meters:
            made_kwh = finished.energies["generator_energy"] * site.design_power_w / 3.6e6
            print(f"The plant made {made_kwh:.3f} kWh.")
    return 0 if result["passed"] else 1
