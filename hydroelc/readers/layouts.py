"""Known exports. A layout says how its files begin, and what they leave unsaid, such as their unit."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from hydroelc.readers.options import TO_M3S, TO_W, TO_WH
from hydroelc.readers.sheets import MAX_TITLES, Sheet
from hydroelc.readers.spelling import is_number
from hydroelc.readers.words import data_files
from hydroelc.shipped import locate
from hydroelc.text_files import load_toml
from plant_model.errors import InputError
from plant_model.section import Section

_UNITS = {"flow": TO_M3S, "load": TO_W | TO_WH, "logbook": TO_WH, "weather": {}}
_ANY_LINE = re.IGNORECASE | re.MULTILINE
_Pattern = Annotated[re.Pattern[str], AfterValidator(lambda each: re.compile(each.pattern, _ANY_LINE))]


class Layout(Section):
    """docs/reference/files.md describes the keys."""

    name: str
    holds: Literal["flow", "load", "logbook", "weather"]
    match: tuple[_Pattern, ...] = ()
    rows_multiple: int = Field(1, ge=1)
    refuse: str | None = None
    headings: tuple[str, ...] = ()
    keep: dict[str, str] = Field(default_factory=dict)
    none_kept: str = "has none of the rows that its layout keeps"
    prefer: dict[str, str] = Field(default_factory=dict)
    fill: dict[str, str] = Field(default_factory=dict)
    unit: str | None = None
    peak_kw: tuple[float, float] = (0, 1e30)
    step_min: float | None = Field(None, ge=1 / 60, le=720)
    alternatives: bool = False
    # These stand in for the options of the same names.
    date_column: str | None = None
    day_order: Literal["dmy", "mdy", "ymd"] | None = None
    columns: tuple[str, ...] = ()
    meters: tuple[tuple[Literal["generated", "consumer", "ballast"], str], ...] = ()
    decimal: Literal["point", "comma"] | None = None
    empty: Literal["zero", "gap"] | None = None
    kind: Literal["total", "daily", "interval", "interval-end"] | None = None

    @model_validator(mode="after")
    def _knows_its_unit(self) -> "Layout":
        if self.unit and self.unit not in _UNITS[self.holds]:
            raise ValueError(f"the unit should be one of {', '.join(_UNITS[self.holds])}")
        return self

    def options(self) -> dict[str, Any]:
        names = ("date_column", "day_order", "columns", "meters", "decimal", "empty", "kind")
        return {name: getattr(self, name) for name in names}


class _LayoutFile(Section):
    format: Literal[1]
    layout: list[Layout] = Field(min_length=1)


@cache
def _known() -> list[Layout]:
    found = [layout for path in data_files("layouts") for layout in load_toml(_LayoutFile, path).layout]
    return [layout for layout in found if layout.match]


def _fits(layout: Layout, sheet: Sheet, top: str) -> bool:
    if not all(pattern.search(top) for pattern in layout.match):
        return False
    return layout.rows_multiple == 1 or sum(map(is_number, sheet.rows.column(0))) % layout.rows_multiple == 0


def layout_of(sheet: Sheet, holds: str, named: str | None) -> Layout:
    """The first layout that fits, of all that are known or of the file that the user names."""
    plain = Layout.model_validate({"name": "", "holds": holds})
    if named == "none":
        return plain
    own: dict[str | None, Path] = {path.stem: path for path in reversed(data_files("layouts"))}
    layouts = load_toml(_LayoutFile, own.get(named) or locate("layouts", named)).layout if named else _known()
    top = "\n".join(";".join(row)[:1000] for row in sheet.rows.between(0, MAX_TITLES))
    for layout in layouts:
        if layout.holds == holds and _fits(layout, sheet, top):
            if layout.refuse:
                found = layout.match[0].search(top) if layout.match else None
                cause = layout.refuse.replace(r"\1", found[1][:40] if found and found.lastindex else "")
                raise InputError(f"{sheet.source}: {cause}")
            return layout
    if named:
        raise InputError(f"{sheet.source}: does not have the layout {named}; leave out --layout")
    return plain
