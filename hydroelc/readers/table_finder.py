"""Finds the table between a file's titles and its footer: the rows with a date, or else a number, in one
column. Its headings stand just above them."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain, pairwise, zip_longest

from hydroelc.readers.layouts import Layout
from hydroelc.readers.options import Options
from hydroelc.readers.rows import GAP
from hydroelc.readers.sheets import MAX_TITLES, SPACES, Sheet, split_line
from hydroelc.readers.spelling import hour_of_day, is_clock, is_date, is_number, is_value, split_unit
from hydroelc.readers.table import NoTableError, Table
from hydroelc.readers.units import electric_units_in, flow_units_in
from hydroelc.readers.words import fold, says, says_only, words_of
from plant_model.errors import InputError

TIME_WORDS = ("date", "year", "month", "day", "time", "hour", "period")
# A unit, what a Campbell logger writes under a heading, or the width of a column of the USGS.
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|.*(/|yy|s-1).*|cfs|cumecs?|cms|[kmw]+h?|h|[-=:]*|avg|smp|tot|max|min")
_WIDTH_CELL = re.compile(r"\d+[sdn]")
_MOST_SIDE_ROWS = 30  # of a small table in a station's header, such as the dates of its gauge's datum

Run = Sequence[int]  # rows of the sheet


def is_data(row: list[str]) -> bool:
    values = sum(map(is_value, row))
    return values >= 2 or (values == 1 and any(split_unit(cell)[1] for cell in row if not is_value(cell)))


def names_a_quantity(heading: str) -> bool:
    return bool(flow_units_in(heading) or electric_units_in(heading)) or says(heading, "flow", "energy")


def _is_lone_number(row: list[str]) -> bool:
    """A number with nothing before it but names."""
    *names, last = row
    return is_number(last) and not re.search(r"\d", "".join(names)) and not is_data(row)


def _key_column(sheet: Sheet) -> tuple[int, Callable[[str], bool]]:
    """The column that marks a row as data, and the test of its cells."""
    lone = Counter(len(row) - 1 for row in sheet.rows.sample if _is_lone_number(row))
    for column, count in lone.items():
        if count > 0.8 * len(sheet.rows.sample):
            return column, is_number
    sample = list(filter(is_data, sheet.rows.sample)) or list(filter(is_data, sheet.rows.between(0, 5000)))
    for test in (is_date, is_value):
        counts = Counter(column for row in sample for column, cell in enumerate(row) if test(cell))
        most = max(counts.values(), default=0)
        if 2 * most > len(sample):
            return min(column for column, count in counts.items() if count > 0.8 * most), test
        for column in sorted(counts) if test is is_date else ():  # a few dates under a longer header
            last_two = [(*row[:column], is_date("".join(row[column : column + 1]))) for row in sample[-2:]]
            if last_two[0] == last_two[1] and last_two[0][-1]:
                return column, test
    raise NoTableError(f"{sheet.source}: holds no table; it needs rows with a date or an hour, and a number")


def _headings(sheet: Sheet, row: int, key: int, width: int) -> list[str]:
    """The row's cells, if they can be headings."""
    cells = sheet.rows[row] if row >= 0 else [""]
    if len(cells) == 1 and cells[0].startswith("#") and sheet.separator:
        cells = [cell.strip() for cell in split_line(cells[0][1:].strip(" "), sheet.separator)]
        if sheet.separator == SPACES and len(cells) != width:
            return []
    if not any(cells) or len(cells) < min(2, sheet.rows.width):
        return []
    label = "".join(cells[key : key + 1])
    if any(is_number(cell) or is_date(cell) for cell in cells):  # programs head columns 0, 1, 2 or by year
        numbered = all(cell.isdecimal() for cell in cells[key + 1 :]) and not is_value(label)
        return cells if numbered and (not label or says(label, *TIME_WORDS)) and ":" not in label else []
    return [] if label.endswith(":") and not says(label, "date", "time", "hour") else cells


def _header(sheet: Sheet, first: int, key: int) -> tuple[list[str], int]:
    """The headings above row `first`, with the rows of units joined to them, and the row where they start."""
    width = len(sheet.rows[first])
    row = first - 1
    while row > 0 and len(sheet.rows[row]) == 1 and not _headings(sheet, row, key, width):
        row -= 1  # a comment or a subtitle between the header and the data
    names = lower = _headings(sheet, row, key, width)
    if not names or (row < first - 1 and len(names) < width):
        return [], first
    while row >= first - 2 and (upper := _headings(sheet, row - 1, key, width)):
        units = [bool(_UNIT_CELL.fullmatch(fold(cell[:40]))) for cell in lower]
        no_heading = fold("".join(lower[key : key + 1])) in ("", "ts")
        if all(map(_WIDTH_CELL.fullmatch, lower)):
            names = []
        elif not (all(units) or (no_heading and sum(units) > 1)):
            break
        names = [f"{name} {unit}".strip() for name, unit in zip_longest(upper, names, fillvalue="")]
        lower = upper
        row -= 1
    return names, row


def _carry_dates_down(sheet: Sheet) -> None:
    """A logbook writes the date once, and only the time for that day's later readings."""
    rows = sheet.rows
    for row in (row for row in range(1, len(rows)) if rows.packed[row][0] == GAP):
        cells = rows[row]
        above = rows[row - 1]
        time = next(column for column, cell in enumerate(cells) if cell)
        if time < len(above) and is_clock(cells[time]) and is_clock(above[time]):
            later = (hour_of_day(above[time]) or 0) < (hour_of_day(cells[time]) or 0)
            if later and is_date(above[time - 1]):
                rows.packed[row] = GAP.join([*cells[: time - 1], above[time - 1], *cells[time:]])


def _runs(sheet: Sheet, key: int, test: Callable[[str], bool]) -> list["array[int]"]:
    """The rows that have a key, parted wherever other text stands between them."""
    runs: list[array[int]] = []
    shapes = set()
    ones = str.maketrans("23456789", "11111111")  # cells that differ only in digits are judged once
    for row, cell in enumerate(sheet.rows.column(key)):
        shape = cell.translate(ones)
        if shape in shapes or test(cell):
            shapes.add(shape)
            if not runs or runs[-1][-1] < row - 1:
                runs.append(array("l"))
            runs[-1].append(row)
    while len(runs) > 1 and test is not is_number and not any(is_data(sheet.rows[row]) for row in runs[0]):
        del runs[0]  # a title that is a date or a year
    return runs


def _holds_a_quantity(sheet: Sheet, run: Run, key: int) -> bool:
    return any(map(names_a_quantity, _header(sheet, run[0], key)[0]))


def _starts_another_table(sheet: Sheet, table: Run, run: Run, key: int, options: Options) -> bool:
    """It does under other headings. So do a few dated lines among `name:` lines, or from other years."""
    between = list(sheet.rows.between(max(table[-1] + 1, run[0] - 20), run[0]))
    for cells in between:
        heads = len(cells) > max(key, 1) and not any(map(is_value, cells))
        if heads and (says(cells[key][:12], "date", "time") or says_only(cells[key], *TIME_WORDS)):
            earlier = sheet.rows.between(table[0] - MAX_TITLES, table[0])
            if words_of(" ".join(cells)) not in (words_of(" ".join(each)) for each in earlier):
                return True
    if options.rows or min(len(table), len(run)) > _MOST_SIDE_ROWS:
        return False
    above = sheet.rows[table[0] - 1] if table[0] else [""]
    in_header = len(table) <= _MOST_SIDE_ROWS and any(cell.endswith(":") for cell in above)
    if in_header and any(cell.endswith(":") for cells in between for cell in cells):
        return True
    years = [re.findall(r"\b\d{4}\b", sheet.rows[row][key]) for row in (table[-1], run[0])]
    if not all(years) or not is_date(sheet.rows[run[0]][key]):
        return False
    later_by = int(years[1][0]) - int(years[0][0])
    return later_by < -1 or (later_by > 1 and not _holds_a_quantity(sheet, table, key))


def _body(sheet: Sheet, key: int, test: Callable[[str], bool], options: Options) -> tuple[Run, list[int]]:
    """The rows of the one table, and those of small tables of other things beside it."""
    first, *runs = _runs(sheet, key, test)
    tables = [first]
    for run in runs:
        if _starts_another_table(sheet, tables[-1], run, key, options):
            tables.append(run)
        else:
            tables[-1].extend(run)
    main = [each for each in tables if len(each) > _MOST_SIDE_ROWS or _holds_a_quantity(sheet, each, key)]
    if len(main) > 1:
        lines = sheet.rows.lines
        choices = " or ".join(f"--rows {lines[each[0]]}-{lines[each[-1]]}" for each in main[:5])
        raise InputError(f"{sheet.where(main[1][0])}: starts a second table; choose one with {choices}")
    body = main[0] if main else max(reversed(tables), key=len)
    return body, [row for each in tables if each is not body for row in each]


def _refuse_lost_row(sheet: Sheet, row: int, key: int, outside: bool) -> None:
    """A row with numbers and no readable key is a remark, a summary or a mistake."""
    cells = sheet.rows[row]
    label = "".join(cells[key : key + 1])
    if len(cells) == 1 and re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[\s;,|]+[-\d.,]+$", label[:80]):
        raise InputError(f"{sheet.where(row)}: {label[:40]!r} has another separator than the other rows")
    has_numbers = any(map(is_number, cells[key + 1 :])) or key == sheet.rows.width - 1
    is_remark = outside and not label[:1].isdigit()
    if has_numbers and not is_remark and not any(says(cell[:80], "summary") for cell in cells):
        raise InputError(
            f"{sheet.where(row)}: {label[:40]!r} is not a date or number like the rest of its column; "
            "correct it, or name the other lines with --rows"
        )


def _refuse_split_cells(table: Table, width: int) -> None:
    """A comma parts 1,5 and a blank parts a date from its hour, which leaves more cells than headings."""
    for row in (row for row, packed in enumerate(table.rows.packed) if packed.count(GAP) >= width):
        cells = table.rows[row]
        if table.separator == "," and re.fullmatch(
            r"-?\d+,\d+(\.\d+)?", ",".join(cells[width - 1 : width + 1])
        ):
            raise InputError(
                f"{table.where(row)}: has {len(cells)} cells under {width} headings; if a number holds a "
                "comma, save the file with semicolons; otherwise give every column a heading"
            )
        timed = all(re.fullmatch(r"[01]\d|2[0-3]", cell) for cell in table.sample(table.key + 1))
        if table.separator == SPACES and timed and is_date(cells[table.key]) and is_number(cells[-1]):
            raise InputError(
                f"{table.where(row)}: has more cells than headings; write a time of day as 09:00, or give "
                "every column a heading"
            )


def table_in(sheet: Sheet, options: Options, layout: Layout) -> Table:
    _carry_dates_down(sheet)
    key, test = _key_column(sheet)
    body, beside = _body(sheet, key, test, options)
    first, last = body[0], body[-1]
    if first and sheet.rows[first - 1][0][:1].isdigit():
        _refuse_lost_row(sheet, first - 1, key, outside=True)
    end = min((row for row in beside if row > last), default=len(sheet.rows))
    for above, below in pairwise(chain(body, [end])):
        for row in range(above + 1, below):
            _refuse_lost_row(sheet, row, key, outside=row > last)
    header, top = _header(sheet, first, key)
    around = chain(sheet.rows.between(top - MAX_TITLES, top), sheet.rows.between(last + 1, last + MAX_TITLES))
    titles = [" ".join(row) for row in around]
    rows = sheet.rows.only(body)
    sheet.rows.forget()
    if sheet.separator == SPACES and len(header) > rows.width:  # it may be a title, and name the unit
        titles.append(" ".join(header))
    padded = header + [""] * (rows.width - len(header))
    table = Table(sheet.source, rows, sheet.separator, padded, titles, options, layout, key)
    if beside:
        table.notes.append(f"Left out, as not part of the table: {sheet.lines(beside)}. --rows changes that.")
    if header and sheet.separator in (",", SPACES) and sheet.rows.lines[top] not in sheet.open_ended:
        _refuse_split_cells(table, len(header))
    return table
