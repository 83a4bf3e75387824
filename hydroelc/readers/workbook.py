"""The cells of an xlsx workbook, as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from hydroelc.readers.rows import GAP
from plant_model.errors import InputError

MAX_UNPACKED_BYTES = 60_000_000
MAX_CELLS = 4_000_000  # from A1 to each sheet's farthest value, all of which calamine lays out

# A cell or row that is not empty, and its place if it states one.
_ELEMENT = re.compile(rb"<(?:\w+:)?(c|row)(?=[\s>])(?:[^<>]*?\sr\s*=\s*[\"']([A-Za-z]*)(\d*))?[^<>]*(?<!/)>")


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # never a thousands mark
    if isinstance(value, timedelta):
        return f"{value // timedelta(hours=1)}:{value.seconds // 60 % 60:02}"
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds").removesuffix("T00:00:00")
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value).replace(GAP, "")


def _extent(xml: bytes) -> tuple[int, int]:
    """The rows and columns that a sheet's values reach to."""
    row = column = rows = columns = 0
    numbers: dict[bytes, int] = {}
    for element in _ELEMENT.finditer(xml):
        tag, letters, digits = element.groups(b"")
        if tag == b"row":
            row = int(digits[:12] or row + 1)
            column = 0
            continue
        if letters not in numbers:
            numbers[letters] = sum((letter & 31) * 26**at for at, letter in enumerate(letters[:-9:-1]))
        column = numbers[letters] or column + 1
        rows = max(rows, int(digits[:12] or row))
        columns = max(columns, column)
    return rows, columns


def _refuse_too_large(path: Path, data: bytes, max_rows: int) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        archive.getinfo("xl/workbook.xml")  # other spreadsheets are zip files too, and are not measured here
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB; save it as CSV")
        parts = (archive.read(member) for member in archive.infolist())
        extents = [_extent(part) for part in parts if b"sheetData" in part]
    if any(rows > max_rows for rows, _ in extents) or sum(r * c for r, c in extents) > MAX_CELLS:
        raise InputError(
            f"{path}: spans more than the limit of {max_rows:,} rows or {MAX_CELLS:,} cells; "
            "delete stray cells, or save the table as CSV"
        )


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and calamine each have their own for a damaged file
        raise InputError(f"{path}: is not a readable xlsx workbook; save it again as xlsx or CSV") from error


def _rows(path: Path, book: Any, name: str) -> Iterator[list[str]]:
    with _readable(path):
        sheet = book.get_sheet_by_name(name)
        for row in sheet.iter_rows() if sheet.end else ():
            yield [""] * (sheet.end[1] + 1 - len(row)) + list(map(_as_text, row))  # from column A


def read_workbook(path: Path, data: bytes, max_rows: int) -> list[tuple[str, Iterator[list[str]]]]:
    """Each sheet's name and rows, from A1. A formula gives its last value, and an error an empty cell."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with _readable(path):
        _refuse_too_large(path, data, max_rows)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return [(name, _rows(path, book, name)) for name in names]
