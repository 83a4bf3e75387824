"""`hydroelc firmware`: write the files to copy to a MicroPython board."""

import argparse
import os
import shlex
from pathlib import Path

from hil.setup.firmware_files import TOP_LEVEL, board_files, write_files
from hil.setup.flash import Flash
from hil.setup.settings import settings_for
from hil.setup.wiring import peaks_of, pico_warnings, pin_signals
from hydroelc import console
from hydroelc.site import load_site
from hydroelc.site.changed_defaults import board_warnings, design_output_note
from plant_model.errors import InputError

_UF2 = "hydroelc.uf2"
_FIRST_INSTALLS_ONLY = (
    f"{_UF2} is for first installs. It replaces every file on the board, "
    "with the saved energy counters and any latched trip"
)
_EARLIER_UF2 = (
    f"{_UF2} in this folder is from an earlier run, and has that run's settings; add --uf2 to renew it"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_site(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="write the board's files here")
    parser.add_argument(
        "--uf2",
        type=Path,
        metavar="IMAGE",
        help=f"MicroPython's .uf2 file for your board. Also write {_UF2}, which holds it and the files. "
        "For first installs: it replaces the board's saved counters",
    )
    console.add_json(parser)


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    try:
        files = board_files(site, settings_for(site, "board"))
    except InputError as error:
        raise InputError(f"{args.site}: {error}") from error
    warnings = pico_warnings(site) + board_warnings(site)
    flash = Flash(args.uf2) if args.uf2 else None
    uf2 = b""
    if flash:
        warnings += [*flash.check_for_firmware(), _FIRST_INSTALLS_ONLY]
        uf2 = flash.uf2(files)
    elif (args.out / _UF2).exists():
        warnings.append(_EARLIER_UF2)
    write_files(files, console.make_folder(args.out))
    if uf2:
        _write_whole(args.out / _UF2, uf2)

    pins = {f"GP{gpio}": signal for gpio, signal in pin_signals(site).items()}
    peaks = {key: [float(f"{peak:.5g}") for peak in each] for key, each in peaks_of(site).items()}
    notes = [note] if (note := design_output_note(site)) else []
    if args.json:
        result: dict[str, object] = {"files": list(files), "pins": pins, "calibration": peaks}
        if flash:
            result["uf2"] = {
                "file": _UF2,
                "chip": flash.chip,
                "board": flash.board,
                "micropython": flash.version,
            }
        print(console.to_json(result | {"warnings": warnings, "notes": notes}))
        return 0
    console.print_table(("Pin", "Signal"), pins.items())
    for warning in warnings:
        print(f"Warning: {warning}.")
    for note in notes:
        print(f"Note: {note}")
    print("\nThe sensors must give these peaks, or [board.calibration] must say what they give:")
    for key, each in peaks.items():
        print(f"  {key} = {each}")
    _print_how_to_copy(args.out, len(files))
    if flash:
        _print_how_to_drag(args.out / _UF2, flash)
    print("This firmware has run only in simulation and on an emulated chip, never on a physical board.")
    return 0


def _write_whole(path: Path, data: bytes) -> None:
    """A board would take the first part of a file that a full disk has cut short."""
    unfinished = path.with_suffix(".part")
    try:
        unfinished.write_bytes(data)
        unfinished.replace(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    finally:
        unfinished.unlink(missing_ok=True)


def _print_how_to_copy(out: Path, count: int) -> None:
    copy = shlex.join(["mpremote", "cp", "-r", *TOP_LEVEL, ":", "+", "reset"])
    folder = f'"{out}"' if os.name == "nt" else shlex.quote(str(out))
    print(f"\nWrote {count} files, for MicroPython 1.24 to 1.29. With the water shut, copy them:")
    print(f"  cd {folder} && {copy}")


def _print_how_to_drag(path: Path, flash: Flash) -> None:
    print("That keeps the board's saved counters. For a first install, use this one file instead:")
    print(f"  {path} (MicroPython {flash.version} for {flash.board}, {flash.chip})")
    print("Hold BOOTSEL while you plug in the board, and drag the file on to the drive that appears.")
