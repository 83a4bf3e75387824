"""`hydroelc probe`: read a Modbus device through its profile, or try its outputs."""

import argparse
import itertools
import json
import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from firmware_py.host.devices import Device
from firmware_py.host.modbus.master import READ_COILS, LinkError, Master
from hil.setup.stage_table import nearest
from hydroelc import console, shipped
from hydroelc.site.profiles import load_profile
from plant_model.errors import InputError

INSTALLED_SITE = Path("/etc/hydroelc/site.toml")
_PULSE_S = 5.0


def _whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} should be a whole number from {least} to {most}")
        return int(text)

    return parse


def _name_and_number(text: str) -> tuple[str, float]:
    name, _, number = text.partition("=")
    with suppress(ValueError):
        if math.isfinite(float(number)):
            return name.strip(), float(number)
    raise argparse.ArgumentTypeError(f"{text[:80]!r} should be NAME=NUMBER, such as relay_1=1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    known = ", ".join(shipped.names("profiles"))
    parser.add_argument("profile", metavar="PROFILE", help=f"a profile file, or one of {known}")
    link = parser.add_mutually_exclusive_group(required=True)
    link.add_argument("--serial", metavar="DEV", help="the serial device, such as /dev/ttyUSB0")
    link.add_argument("--tcp", metavar="HOST:PORT", type=console.host_and_port, help="a Modbus TCP device")
    parser.add_argument(
        "--count", metavar="N", type=_whole_number(1, 10**9), default=1, help="readings to take (default 1)"
    )
    parser.add_argument("--unit", type=_whole_number(1, 255), default=1, help="Modbus address (default 1)")
    parser.add_argument("--baud", type=_whole_number(300, 1_000_000), help="by default as in the profile")
    parser.add_argument("--parity", choices=("none", "even", "odd"), help="by default as in the profile")
    parser.add_argument("--stop-bits", type=int, choices=(1, 2), help="by default as in the profile")
    parser.add_argument(
        "--set",
        metavar="NAME=NUMBER",
        type=_name_and_number,
        action="append",
        default=[],
        help="first write this output, to test its wiring; it keeps the value. "
        f"Only the dead-man relay opens again, after {_PULSE_S:g} s",
    )
    parser.add_argument(
        "--site",
        metavar="SITE",
        help=f"for --set: the site file that says which is the dead-man relay; by default {INSTALLED_SITE}. "
        "Without one, it is the last relay that has a timer",
    )
    console.add_json(parser)


def _as_text(line: dict[str, Any]) -> str:
    if "error" in line:
        return f"{line['time']}  error: {line['error']}"
    values = itertools.islice(line.items(), 1, None)
    words = (f"{name}={'invalid' if value is None else format(value, '.10g')}" for name, value in values)
    return "  ".join((line["time"], *words))


def _check_outputs(device: Device, outputs: dict[str, float]) -> None:
    writable = {name: value for name, value in device.values.items() if value.writable}
    for name, number in outputs.items():
        if name not in writable:
            raise InputError(f"--set {name[:60]}: the profile has no such output; {nearest(name, writable)}")
        if writable[name].function == READ_COILS and number not in (0, 1):
            raise InputError(f"--set {name}: a relay takes 0 or 1")
        least, most = writable[name].valid_range or (-1e38, 1e38)
        if not least <= number <= most:
            raise InputError(f"--set {name}: should be {least:g} to {most:g}")


def _dead_man_of(device: Device, args: argparse.Namespace) -> str | None:
    """The name of this device's dead-man relay, if it has one. The shipped site has it on the last relay."""
    from hydroelc.site import load_site

    timed = [name for name, value in device.values.items() if value.timer_address is not None]
    if not timed:
        return None
    try:
        stage = load_site(args.site or INSTALLED_SITE).stage
    except InputError:
        if args.site:
            raise
        return timed[-1]
    if not stage:
        return None
    module, _, relay = stage.dead_man.partition(".")
    return relay if relay in timed and stage.device[module].unit == args.unit else None


def _set(device: Device, master: Master, unit: int, outputs: dict[str, float], dead_man: str | None) -> None:
    """A dead-man relay that stayed closed would let the plant run with no controller."""
    timed = dead_man if dead_man and outputs.get(dead_man) else None
    device.write(master, unit, {name: value for name, value in outputs.items() if name != timed})
    if timed:
        device.pulse(master, unit, timed, _PULSE_S)
        print(
            f"{timed} is taken for the dead-man relay, so it opens again in {_PULSE_S:g} s. "
            "If it is not, name the site file with --site.",
            file=sys.stderr,
        )


def run(args: argparse.Namespace) -> int:
    device = load_profile(args.profile, baud=args.baud, parity=args.parity, stop_bits=args.stop_bits)
    outputs = dict(args.set)
    _check_outputs(device, outputs)
    dead_man = _dead_man_of(device, args) if outputs else None
    failures, due_s = 0, 0.0
    warned: set[str] = set()
    with device.master(args.tcp or args.serial) as master:
        try:
            master.open()
        except OSError as error:
            raise InputError(f"{master.name}: {error}") from error
        for _ in range(args.count):
            time.sleep(max(0.0, due_s - time.monotonic()))
            due_s = time.monotonic() + device.refresh_s
            line: dict[str, Any] = {"time": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")}
            try:
                _set(device, master, args.unit, outputs, dead_man)
                outputs = {}
                reading, warnings = device.read_with_warnings(master, args.unit)
                line |= reading
                for warning in set(warnings) - warned:
                    print(f"Warning: {warning}.", file=sys.stderr)
                warned.update(warnings)
            except LinkError as error:
                line["error"] = str(error)
                failures += 1
            print(json.dumps(line) if args.json else _as_text(line), flush=True)
    if failures == args.count and args.serial and not args.json:
        print(
            f"Tried unit {args.unit} at {device.baud} baud, parity {device.parity}. Check those against "
            "the device's settings, that it has power, and that A and B are not swapped."
        )
    return 1 if failures else 0
