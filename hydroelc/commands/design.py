"""`hydroelc design`: from a river record to a plant, a site file and its expected energy."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hydroelc import console, shipped
from hydroelc.file_options import add_flows, add_load, data_file, flows_from, load_from, table_options
from plant_model.errors import InputError

if TYPE_CHECKING:
    from hydroelc.design.brief import Brief
    from hydroelc.readers.flow_record import FlowRecord

_SWEEP_BOUNDS = {"flow": (1e-4, 200.0), "head": (0.5, 2000.0)}
_MOST_SWEEP_POINTS = 100


def _sweep(text: str) -> tuple[str, list[float]]:
    swept, _, listed = text.lower().partition("=")
    try:
        least, most = _SWEEP_BOUNDS[swept]
        values = sorted({float(each) for each in listed.split(",") if each})
    except (KeyError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} should be flow, head or a list such as head=10,12,14"
        ) from None
    if len(values) > _MOST_SWEEP_POINTS or not all(least <= value <= most for value in values):
        raise argparse.ArgumentTypeError(
            f"takes up to {_MOST_SWEEP_POINTS} values of {swept} from {least:g} to {most:g}"
        )
    return swept, values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "SITE may hold as little as [waterway] gross_head_m, [penstock] length_m and [demand] peak_kw. "
        "The rest is then chosen, and --write saves it."
    )
    console.add_site(parser)
    add = parser.add_argument
    add(
        "--sweep",
        type=_sweep,
        metavar="flow|head[=A,B,...]",
        help="list other design flows (m3/s) or heads (m)",
    )
    add("--write", type=Path, metavar="FILE", help="write the completed site file")
    add("--out", type=Path, metavar="DIR", help="write report.html into this folder")
    console.add_json(parser)
    add_flows(parser)
    add_load(parser)
    add = parser.add_argument_group("a stream with no record, given [catchment]").add_argument
    add("--rain", type=data_file, metavar="FILE", help="daily or monthly rain in mm")
    add(
        "--weather", type=data_file, metavar="FILE", help="tmax and tmin in degrees C, for evapotranspiration"
    )


def _record(args: argparse.Namespace, brief: "Brief") -> "FlowRecord | None":
    from hydroelc.design.ungauged import read_evapotranspiration, read_rain, water_balance

    if args.rain and args.flows:
        raise InputError("give --flows or --rain, not both")
    if not args.rain:
        if args.weather:
            raise InputError("--weather goes with --rain; add the rain file")
        return flows_from(args)
    catchment = brief.tables.catchment
    spelling = table_options(args)
    if catchment is None:
        raise InputError(f"{brief.path}: --rain needs a [catchment] table; add it, with area_km2")
    if args.weather:
        if catchment.latitude_deg is None:
            raise InputError(f"{brief.path}: --weather needs catchment.latitude_deg; add it")
        losses = read_evapotranspiration(args.weather, catchment.latitude_deg, spelling)
    elif catchment.evapotranspiration_mm_day is None:
        raise InputError(
            f"{brief.path}: --rain needs --weather or catchment.evapotranspiration_mm_day; give one"
        )
    else:
        losses = dict.fromkeys(range(1, 13), catchment.evapotranspiration_mm_day)
    return water_balance(read_rain(args.rain, spelling), catchment, losses)


def run(args: argparse.Namespace) -> int:
    from hydroelc.design.brief import completed, read_brief, site_text, write_site
    from hydroelc.design.report.findings import findings
    from hydroelc.design.report.page import report_of
    from hydroelc.design.scheme import as_json, scheme_of
    from hydroelc.site.stating import with_hardware_stated

    path = shipped.locate("sites", args.site)
    load = load_from(args, path)
    brief = read_brief(path, load)
    load_notes = load.notes if load else []
    record = _record(args, brief)
    site, choices = completed(brief, record)
    scheme = scheme_of(site, record, choices, *args.sweep or ())
    warnings = findings(scheme)
    written = []
    report = report_of(scheme, warnings, load_notes, print_sweep=bool(args.sweep))
    if args.write:
        console.make_folder(args.write.parent)
        write_site(args.write, with_hardware_stated(site_text(brief, choices), site, sized=True))
        written.append(args.write)
    if args.out:
        written.append(console.make_folder(args.out) / "report.html")
        report.write(written[-1])
    if args.json:
        print(console.to_json(as_json(scheme, warnings) | {"load_notes": load_notes}))
        return 0
    report.print()
    closing = [f"Wrote {path}" for path in written]
    if choices and not args.write:
        closing.append("Add --write FILE to save the completed site file.")
    if not args.out:
        closing.append("Add --out DIR for the report, with the size of every part.")
    print("", *closing, sep="\n")
    return 0
