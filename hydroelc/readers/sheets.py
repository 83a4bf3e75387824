"""Turns a CSV or xlsx file into rows of trimmed text, each with its line number."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from hydroelc.readers.rows import GAP, Rows, spread
from hydroelc.readers.spelling import is_date, is_number, is_value, split_unit
from hydroelc.readers.words import fold
from hydroelc.readers.workbook import read_workbook
from hydroelc.text_files import read_bytes, read_text
from plant_model.errors import InputError

MAX_TABLE_BYTES = 30_000_000
MAX_ROWS = 530_000  # a leap year of minutes, and its titles
MAX_COLUMNS = 200
MAX_TITLES = 200  # lines above or below a table that are looked at

SPACES = " "  # the separator of a file whose columns are lined up with blanks
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_BLANKS_HANDICAP = 0.8  # they also split at tabs and inside titles, but lose empty cells
_DATED_WEIGHT = 5  # of a row that starts with a date, against a line of a station's header
_LONGEST_LINE = 100_000  # the rest of a longer line lies beyond the last column that is read
_BLANKS = " \t\u00a0\u202f\u200b\ufeff"
# A word, with the time or the bracketed unit that belongs to it.
_WORD = re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\d\S*| [(\[][^)\]]{0,20}[)\]])?')
_COMMENT = re.compile(r"#(?!N/A\b|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")  # but not a spreadsheet's error
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"

Numbered = Iterable[tuple[int, list[str]]]  # the cells of each line, with the line's number


@dataclass(frozen=True)
class Lines:
    """Rows that are not empty, without trailing empty cells. A # comment is one cell."""

    source: str  # the file, and the sheet of a workbook
    rows: Rows
    separator: str  # empty for a workbook

    def where(self, row: int) -> str:
        """The start of a message about this row."""
        return f"{self.source}: {self.lines([row])}"

    def lines(self, rows: Sequence[int]) -> str:
        """Such as `lines 3, 4, 8, 9, 12 and 20 more`."""
        lines = sorted({self.rows.lines[row] for row in rows})
        noun = "line" if self.separator else "row"
        more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
        return f"{noun}{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:5]))}{more}"


@dataclass(frozen=True)
class Sheet(Lines):
    """The cells of one text file, or of one sheet of a workbook."""

    name: str = ""
    open_ended: frozenset[int] = frozenset()  # those of the first lines that end in a comma


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _is_one_column(lines: list[str], sample: list[str]) -> bool:
    """Numbers alone. What stands before a comma would count up or down if it were an hour or a date."""
    numbers = [line for line in sample if re.fullmatch(r"\d+([.,]\d+)?", line.strip())]
    others = (line for line in {*lines[:5], *sample} if not is_number(line.strip()))
    if len(numbers) < 0.8 * len(sample) or any("," in line for line in others):
        return False
    wholes = [int(found[1]) for line in lines[:12] if (found := re.fullmatch(r"(\d{1,20}),\d+", line))]
    steps = {(after > before) - (after < before) for before, after in pairwise(wholes)}
    return steps not in ({1}, {-1}) and max(wholes, default=0) < 10**6


def _separator(lines: list[str]) -> str:
    """The one that leaves the most text in cells that are values."""
    lines = [line for line in lines if line and line[0] != "#"]
    sample = [line[:1000] for line in spread(lines)]
    if _is_one_column(lines, sample):
        return "\t" if not any("\t" in line for line in sample) else "|"

    def score(separator: str) -> float:
        letters = 0
        for line in sample:
            cells = [cell.strip(_BLANKS) for cell in split_line(line, separator)]
            values = [cell for cell in cells if is_value(cell) or split_unit(cell)[1].isalpha()]
            values = [cell.rstrip(",") for cell in values]  # "0, 5" is not "0," and 5
            if len(cells) > 1:
                letters += len("".join(values)) * (_DATED_WEIGHT if is_date(cells[0]) else 1)
        return letters * (_BLANKS_HANDICAP if separator == SPACES else 1)

    return max((each for each in _SEPARATORS if any(each in line for line in sample)), key=score, default=",")


def _quoted(lines: list[str], separator: str) -> Numbered:
    """A quoted cell may run over several lines."""
    feed = ("\n" if _COMMENT.match(line) else line + "\n" for line in lines)
    reader = csv.reader(feed, delimiter=separator, skipinitialspace=True, strict=True)
    return ((reader.line_num, row or [lines[reader.line_num - 1]]) for row in reader)


def _packed(source: str, numbered: Numbered, separator: str) -> Iterator[tuple[int, str]]:
    for number, cells in numbered:
        row = GAP.join(cells[:MAX_COLUMNS])
        if " " in row or "\t" in row or not row.isascii():
            row = GAP.join([cell.strip(_BLANKS) for cell in cells[:MAX_COLUMNS]])
        too_wide = separator != SPACES and any(cells[MAX_COLUMNS:])
        if too_wide and sum(is_number(cell.strip()) for cell in cells[:999]) > MAX_COLUMNS / 2:
            raise InputError(
                f"{source}: line {number} has over {MAX_COLUMNS} columns; put one date in each row"
            )
        if row := row.rstrip(GAP):
            yield number, row


def _read_csv(path: Path) -> Sheet:
    lines = read_text(path, MAX_TABLE_BYTES).split("\n", MAX_ROWS + 1)
    if len(lines) > MAX_ROWS + 1:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} lines; shorten it")
    lines = [line[:_LONGEST_LINE] for line in lines]
    declared = re.match(r'"?sep=([^\w"])', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    source = str(path)
    separator = declared[1] if declared else _separator(lines)
    open_ended = frozenset(at for at, line in enumerate(lines[:MAX_TITLES], 1) if line.endswith((",", ',""')))
    if separator != SPACES and any('"' in line for line in lines):
        try:
            rows = Rows(_packed(source, _quoted(lines, separator), separator))
            return Sheet(source, rows, separator, "", open_ended)
        except csv.Error:
            pass  # a stray quote would swallow the lines below it, so take them one by one
    lines.reverse()
    used_up = (lines.pop() for _ in range(len(lines)))  # so that its row can take each line's memory
    cells = ([line] if _COMMENT.match(line) else split_line(line, separator) for line in used_up)
    return Sheet(source, Rows(_packed(source, enumerate(cells, 1), separator)), separator, "", open_ended)


def _read_workbook(path: Path) -> Iterator[Sheet]:
    for name, rows in read_workbook(path, read_bytes(path, MAX_TABLE_BYTES), MAX_ROWS):
        source = f"{path}, sheet {name!r}"
        yield Sheet(source, Rows(_packed(source, enumerate(rows, 1), "")), "", name)


def read_sheets(path: Path, name: str | None = None) -> list[Sheet]:
    """The sheets that hold anything, or the one named. A file's content decides its kind, not its ending."""
    mark = read_bytes(path, MAX_TABLE_BYTES)[:4]
    if mark == _OLD_EXCEL_MARK:
        raise InputError(f"{path}: is an old or password-protected Excel file; save it as xlsx or CSV")
    found = _read_workbook(path) if mark == b"PK\x03\x04" else [_read_csv(path)]
    sheets = [sheet for sheet in found if sheet.rows]
    if not sheets:
        raise InputError(f"{path}: is empty")
    if name is None or sheets[0].separator:
        return sheets
    named = [sheet for sheet in sheets if fold(sheet.name) == fold(name)]
    if not named:
        raise InputError(f"{path}: has no sheet {name!r}; --sheet takes {sheet_names(sheets)}")
    return named


def sheet_names(sheets: Sequence[Sheet]) -> str:
    return ", ".join(repr(sheet.name) for sheet in sheets[:20])
