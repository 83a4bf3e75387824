"""The parts list."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Literal

from hil.setup.panel.breakers import Breaker
from hil.setup.panel.supply import Supply
from hydroelc.panel.sheet import one_line

Kind = Literal[
    "generator", "breaker", "fuse", "switch", "residual_current_device", "arrester", "cable", "earthing",
    "contactor", "relay", "button", "lamp", "capacitor", "resistor", "varistor", "heater", "heat_sink", "fan",
    "diode", "triac", "thyristors", "solid_state_relay", "igbt", "gate_driver", "bridge",
    "power_regulator", "current_transformer", "voltage_transformer", "transmitter", "thermostat",
    "float_switch", "trip_relay", "actuator", "trip_valve", "battery", "supply", "signal_source", "board",
    "computer", "meter", "module", "reactor",
    "outside",
]  # fmt: skip

# Copper in PVC, three loaded wires in trunking at 30 degrees C. These usual figures are unchecked.
_CABLES_MM2 = (1.5, 2.5, 4, 6, 10, 16, 25, 35, 50, 70, 95, 120)
_CABLES_A = (15.5, 21, 28, 36, 50, 68, 89, 110, 134, 171, 207, 239)
_AT_40_C = 0.87
_GROUPED = 0.8
_INDICATOR = "with a blown-fuse indicator"
_COLUMNS = ("reference", "part", "quantity", "value", "unit", "rating", "reason", "kind", "role")


def cable(protected_a: float) -> tuple[float, int]:
    """The area in mm2, and the wires in parallel, that carry a fuse's or a breaker's rated current."""
    for area_mm2, amps in zip(_CABLES_MM2, _CABLES_A, strict=True):
        if amps * _AT_40_C >= protected_a:
            return area_mm2, 1
    return area_mm2, ceil(protected_a / (amps * _AT_40_C * _GROUPED))


def earth_mm2(line_mm2: float) -> float:
    """A protective conductor is as large as its line up to 16 mm2, and half as large above 35."""
    least_mm2 = min(line_mm2, max(16, line_mm2 / 2))
    return next((area for area in _CABLES_MM2 if area >= least_mm2), least_mm2)


@dataclass(frozen=True)
class Part:
    """One row of `parts.csv`.

    `kind` says what it is, and `role` what it is wired to, such as `bank_2`. `value` and `unit` are its main
    rating, and `label` its text on a drawing.
    """

    reference: str
    kind: Kind
    role: str
    name: str
    quantity: int
    value: float | None
    unit: str
    rating: str
    reason: str
    label: str

    @property
    def has_indicator(self) -> bool:
        """It is a fuse that shows when it has blown."""
        return self.rating.endswith(_INDICATOR)


@dataclass
class PartsList:
    """The parts in the order that they were chosen, and what the builder must know about them."""

    rows: list[Part] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(
        self,
        reference: str,
        kind: Kind,
        role: str,
        name: str,
        size: tuple[float, str] | None,
        rating: str,
        reason: str,
        quantity: int = 1,
        label: str | None = None,
    ) -> Part:
        """`size` is written before the rest of the rating, with a comma unless that starts with a space."""
        value, unit = (float(f"{size[0]:.5g}"), size[1]) if size else (None, "")
        main = f"{value:g} {unit}" if size else ""
        rating = main + rating if rating.startswith(" ") else ", ".join(filter(None, (main, rating)))
        label = main if label is None else label
        self.rows.append(Part(reference, kind, role, name, quantity, value, unit, rating, reason, label))
        return self.rows[-1]

    def add_fuse(
        self, fuse: Breaker, supply: Supply, name: str, reason: str, quantity: int = 1, more: str = ""
    ) -> Part:
        rating = f"{fuse.curve.name}, {supply.switchgear_v:g} V{more}, {_INDICATOR}"
        return self.add(fuse.reference, "fuse", fuse.role, name, (fuse.amps, "A"), rating, reason, quantity)

    def add_cable(self, reference: str, role: str, name: str, lines: int, amps: float, of: str) -> None:
        area_mm2, parallel = cable(amps)
        rating = " of copper" + f", {parallel} in parallel" * (parallel > 1)
        rating += f", with a neutral of the same size and an earth wire of {earth_mm2(area_mm2):g} mm²"
        reason = f"Carries the {amps:g} A of {of} at 40 °C. Inside the powerhouse only."
        self.add(reference, "cable", role, name, (area_mm2, "mm²"), rating, reason, (lines + 1) * parallel)

    def __getitem__(self, reference: str) -> Part:
        return next(part for part in self.rows if part.reference == reference)

    def to_csv(self) -> bytes:
        def cells(part: Part) -> Sequence[object]:
            value = "" if part.value is None else f"{part.value:.12g}"
            rated = (value, part.unit, part.rating, part.reason)
            return (part.reference, part.name, part.quantity, *rated, part.kind, part.role)

        return csv_of(_COLUMNS, map(cells, self.rows))


def csv_of(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 with a byte order mark, by which a spreadsheet knows it."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_as_text(str(cell)) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: str) -> str:
    """A user's text always follows words of ours, so it starts no cell.

    It could start one in a spreadsheet that splits at the other separator, so a formula there gets a '.
    """
    return re.sub(r'([;,][\s"]*)([=+@-])', r"\1'\2", one_line(cell))
