"""Reads rows straight from the pages of a damaged SQLite file (source: `sqlite-btree`).

SQL stops at the first bad page, and cannot start at all without the first page or a table's root. Each leaf
page can be read alone, so this way a bad block costs only the rows that were in it.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

Value = int | str | None
_PAGE_BYTES = 4096  # SQLite's default, which the spool keeps
_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS: dict[int, Value] = {0: None, 8: 0, 9: 1}
_MOST_IN_CELL = _PAGE_BYTES - 35
_LEAST_IN_CELL = (_PAGE_BYTES - 12) * 32 // 255 - 23
_MOST_ROW_BYTES = 1 << 16
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_UNREADABLE = (ValueError, IndexError, struct.error)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and the place after it."""
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    raise ValueError("no number of the spool's is this long")


def _values(row: bytes) -> list[Value]:
    header_end, at = _varint(row, 0)
    values: list[Value] = []
    start = header_end
    while at < header_end:
        kind, at = _varint(row, at)
        if kind in _CONSTANTS:
            size = 0
            values.append(_CONSTANTS[kind])
        elif kind in _INTEGER_BYTES:
            size = _INTEGER_BYTES[kind]
            values.append(int.from_bytes(row[start : start + size], signed=True))
        elif kind >= 13 and kind % 2:
            size = (kind - 13) // 2
            values.append(row[start : start + size].decode())
        else:
            raise ValueError("the spool holds only whole numbers and text")
        start += size
    if start != len(row):
        raise ValueError("the values do not fill the row")
    return values


def _read(path: Path, at: int, size: int) -> bytes:
    """Empty where the card cannot give it."""
    try:
        with path.open("rb", buffering=0) as file:
            file.seek(at)
            return file.read(size)
    except OSError:
        return b""


class DamagedFile:
    """A database file and its write-ahead log, whose committed pages go first."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._log = Path(f"{path}-wal")
        self._logged = self._places_in_log()
        self.pages = max(self._logged, default=0)
        with suppress(OSError):
            self.pages = max(self.pages, path.stat().st_size // _PAGE_BYTES)
        self._free = self._free_pages()

    def _places_in_log(self) -> dict[int, int]:
        salt = _read(self._log, 16, 8)
        at = _LOG_HEADER_BYTES
        committed: dict[int, int] = {}
        pending: dict[int, int] = {}
        # A frame with another salt is left over from before the last checkpoint.
        while len(header := _read(self._log, at, _FRAME_HEADER_BYTES)) == _FRAME_HEADER_BYTES:
            number, pages_after_commit = struct.unpack_from(">II", header)
            if header[8:16] == salt:
                pending[number] = at + _FRAME_HEADER_BYTES
                if pages_after_commit:
                    committed = committed | pending
                    pending = {}
            at += _FRAME_HEADER_BYTES + _PAGE_BYTES
        return committed

    def _page(self, number: int) -> bytes:
        if number in self._logged:
            return _read(self._log, self._logged[number], _PAGE_BYTES)
        return _read(self.path, (number - 1) * _PAGE_BYTES, _PAGE_BYTES)

    def _free_pages(self) -> set[int]:
        """They may still hold rows that were deleted or changed since."""
        free: set[int] = set()
        first = self._page(1)
        trunk = int.from_bytes(first[32:36]) if first.startswith(b"SQLite format 3") else 0
        with suppress(*_UNREADABLE):
            while trunk and trunk not in free:
                free.add(trunk)
                page = self._page(trunk)
                trunk, count = struct.unpack_from(">II", page)
                free.update(struct.unpack_from(f">{count}I", page, 8))
        return free

    def _row(self, page: bytes, at: int) -> bytes:
        size, at = _varint(page, at)
        at = _varint(page, at)[1]
        if size <= _MOST_IN_CELL:
            return page[at : at + size]
        local = _LEAST_IN_CELL + (size - _LEAST_IN_CELL) % (_PAGE_BYTES - 4)
        local = local if local <= _MOST_IN_CELL else _LEAST_IN_CELL
        row = page[at : at + local]
        (following,) = struct.unpack_from(">I", page, at + local)
        while len(row) < size <= _MOST_ROW_BYTES:
            more = self._page(following)
            row += more[4:]
            (following,) = struct.unpack_from(">I", more)
        return row[:size]

    def rows(self, first: int, last: int, holding: bytes = b"") -> Iterator[list[Value]]:
        """Those of any table in these pages, which count from 1. `holding` skips pages without that text."""
        for number in range(first, min(last, self.pages) + 1):
            page = b"" if number in self._free else self._page(number)
            if len(page) == _PAGE_BYTES and page[0] == _TABLE_LEAF and holding in page:
                for cell in range(min(int.from_bytes(page[3:5]), _PAGE_BYTES // 4)):
                    with suppress(*_UNREADABLE):
                        (at,) = struct.unpack_from(">H", page, 8 + 2 * cell)
                        yield _values(self._row(page, at))
