"""The options that name a user's table, and those that settle what it leaves unclear."""

import argparse
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from hydroelc.readers.options import (
    DAY_ORDERS,
    DECIMAL_MARKS,
    ENERGY_KINDS,
    METERS,
    TO_M3S,
    TO_W,
    TO_WH,
    Options,
)
from hydroelc.shipped import CONFIGS
from plant_model.errors import InputError

if TYPE_CHECKING:  # the readers import numpy, which --help does not need
    from hydroelc.readers.flow_record import FlowRecord
    from hydroelc.readers.load_file import LoadProfile
    from hydroelc.readers.logbook import Logbook
    from hydroelc.site import AnySite

Keywords = dict[str, Any]


def data_file(text: str) -> Path:
    """An argparse type: the user's file if there is one, else the shipped table of that name."""
    shipped = {path.stem: path for path in (CONFIGS / "data").glob("*.csv")}
    return shipped[text] if text in shipped and not Path(text).is_file() else Path(text)


def _flow_unit(text: str) -> str:
    from hydroelc.readers.units import flow_units_in

    units = flow_units_in(text)
    if len(units) != 1:
        raise argparse.ArgumentTypeError(f"{text[:40]!r} should be one of {', '.join(TO_M3S)}")
    return units.pop()


def _zone(text: str) -> tzinfo:
    from hydroelc.readers.clocks import zone_in
    from hydroelc.site.naming import known_zone

    stated = zone_in(f"UTC{text}" if text[:1] in "+-" else text)
    has_unread_offset = stated is UTC and re.search("[1-9]", text)  # such as UTC3
    try:
        return stated if stated and not has_unread_offset else ZoneInfo(known_zone(text))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text[:40]!r} should be like UTC, UTC+05:45 or Africa/Nairobi"
        ) from None


def _minutes(text: str) -> float:
    try:
        if 1 / 60 <= float(text) <= 720:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text[:40]!r} should be a number of minutes, up to 720")


def _meter_column(text: str) -> tuple[str, str]:
    meter, _, heading = text.partition("=")
    if meter.lower() not in METERS or not heading:
        raise argparse.ArgumentTypeError(f"{text[:60]!r} should be METER=HEADING, for {', '.join(METERS)}")
    return meter.lower(), heading


def _lines(text: str) -> tuple[range, ...]:
    found = []
    for part in text.replace(" ", "").split(","):
        first, dash, last = part.partition("-")
        last = (last or "9999999") if dash else first
        if not re.fullmatch(r"\d{1,7} \d{1,7}", f"{first} {last}") or int(last) < int(first):
            raise argparse.ArgumentTypeError(f"{text[:40]!r} should be lines of the file, as in 5-20,31-")
        found.append(range(int(first), int(last) + 1))
    return tuple(found)


def _first_date(text: str) -> str:
    if not re.fullmatch(r"(1[89]|2[01])\d\d-\d\d(-\d\d)?", text):
        raise argparse.ArgumentTypeError(
            f"{text[:40]!r} should be a day such as 2024-03-29, or a month: 2024-03"
        )
    return text


def _one_of(names: Iterable[str]) -> Keywords:
    """In any letter case."""
    spellings = {name.lower(): name for name in names}
    return {"type": lambda text: spellings.get(text.lower(), text), "choices": names}


def _option(field: str, metavar: str | None, help: str, **keywords: Any) -> Keywords:
    """`field` is its name in `Options`."""
    return {"dest": field, "metavar": metavar, "help": help, **keywords}


_KINDS = "; ".join(f"{kind}: {meaning}" for kind, meaning in ENERGY_KINDS.items())
_OF_A_TABLE = {
    "--layout": _option("layout", "NAME", "a known export's layout, a layout file, or none"),
    "--sheet": _option("sheet", "NAME", "the workbook's sheet, if several hold a table"),
    "--rows": _option("rows", "FIRST-LAST", "the lines that hold the data", type=_lines),
    "--date-column": _option("date_column", "NAME", "the dates' heading or number, or year=1,month=2,day=3"),
    "--day-order": _option("day_order", None, "how to read a date such as 01/02/2024", **_one_of(DAY_ORDERS)),
    "--decimal": _option("decimal", None, "the decimal mark, if 1,234 is unclear", **_one_of(DECIMAL_MARKS)),
    "--empty": _option("empty", None, "what an empty cell of values means", **_one_of(("zero", "gap"))),
}
_OF_DAYS = {
    "--first-date": _option(
        "first_date", "DATE", "the first day or month, if no row has one", type=_first_date
    )
}
_OF_ENERGY = {
    "--energy-kind": _option("kind", "KIND", _KINDS, **_one_of(ENERGY_KINDS)),
    "--time-zone": _option(
        "zone", "ZONE", "the zone of the file's times, if it is not the site's", type=_zone
    ),
}
_OF_FLOWS = {
    "--flow-unit": _option("unit", "UNIT", f"{', '.join(TO_M3S)}; if the file does not say", type=_flow_unit),
    "--flow-column": _option("columns", "NAME", "the flow's heading, station or number", action="append"),
}
_OF_A_LOAD = {
    "--load-unit": _option(
        "unit", None, "the load's unit, if the file does not say", **_one_of(TO_W | TO_WH)
    ),
    "--load-column": _option(
        "columns", "NAME", "the load's heading or number; give several, or all, to add them", action="append"
    ),
    "--load-step": _option("step_min", "MINUTES", "between rows, if the file has no times", type=_minutes),
}
_OF_A_LOGBOOK = {
    "--column": _option(
        "meters",
        "METER=HEADING",
        "heading, sensor or number of the generated, consumer or ballast meter; give it for each",
        type=_meter_column,
        action="append",
    ),
    "--energy-unit": _option("unit", None, "by default the file's unit, else kWh", **_one_of(TO_WH)),
}


def _add(add: Callable[..., object], owner: str, options: dict[str, Keywords]) -> None:
    for flag, keywords in options.items():
        add(flag, **keywords | {"dest": f"{owner}.{keywords['dest']}"})


def _given(args: argparse.Namespace, owner: str) -> Keywords:
    """The fields of `Options` that the user has set for one of the owners that `_add` was given."""
    given = {}
    for name, value in vars(args).items():
        if value and name.startswith(f"{owner}."):
            given[name.partition(".")[2]] = tuple(value) if isinstance(value, list) else value
    return given


def _for_the_load(text: str) -> str:
    """Beside a river's file, the plain options are the river's, and the load has its own."""
    return re.sub(rf"({'|'.join(_OF_A_TABLE)})\b", lambda flag: f"--load{flag[0][1:]}", text)


def add_flows(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("flow record").add_argument
    add("--flows", type=data_file, metavar="FILE", help="the river's flows, as CSV or xlsx")
    _add(add, "flows", _OF_FLOWS)
    _add(add, "table", _OF_A_TABLE | _OF_DAYS)


def add_load(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("load profile").add_argument
    add("--load", type=data_file, metavar="FILE", help="the demand for a day or more, as CSV or xlsx")
    _add(add, "load", _OF_A_LOAD | _OF_ENERGY)
    for flag, keywords in _OF_A_TABLE.items():
        _add(add, "load", {_for_the_load(flag): keywords | {"help": f"as {flag}, for the load only"}})


def add_logbook(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("logbook").add_argument
    add("--import", dest="logbook", type=Path, metavar="FILE", help="first store these meter readings")
    _add(add, "logbook", _OF_A_LOGBOOK | _OF_ENERGY | _OF_A_TABLE | _OF_DAYS)


def table_options(args: argparse.Namespace) -> Options:
    """What the options of any table say."""
    return Options(**_given(args, "table"))


def flows_from(args: argparse.Namespace) -> "FlowRecord | None":
    """The record that the options of `add_flows` name, if any."""
    if args.flows is None:
        return None
    from hydroelc.readers.flow_file import read_flows

    return read_flows(args.flows, replace(table_options(args), **_given(args, "flows")))


def _site_zone(site_file: Path) -> tzinfo | None:
    from hydroelc.site.naming import known_zone
    from hydroelc.text_files import read_toml

    try:
        return ZoneInfo(known_zone(str(read_toml(site_file)["timezone"])))
    except (KeyError, ValueError):  # a wrong zone is refused when the site file is checked
        return None


def load_from(args: argparse.Namespace, site_file: Path) -> "LoadProfile | None":
    """The profile that the options of `add_load` name, if any."""
    own = _given(args, "load")
    if args.load is None:
        if own:
            raise InputError("the options of a load profile need --load FILE")
        return None
    from hydroelc.readers.load_file import read_load_profile

    shared = table_options(args)
    own["site_zone"] = _site_zone(site_file)
    if not (args.flows or args.rain):
        return read_load_profile(args.load, replace(shared, first_date=None, **own))
    try:
        profile = read_load_profile(args.load, replace(Options(decimal=shared.decimal), **own))
    except InputError as error:
        raise InputError(_for_the_load(str(error))) from error
    return replace(profile, notes=list(map(_for_the_load, profile.notes)))


def logbook_from(args: argparse.Namespace, site: "AnySite") -> "Logbook | None":
    """The readings that the options of `add_logbook` name, if any."""
    given = _given(args, "logbook")
    if args.logbook is None:
        if given:
            raise InputError("the logbook options need --import FILE")
        return None
    from hydroelc.readers.logbook import read_logbook

    return read_logbook(args.logbook, site, Options(**given))
