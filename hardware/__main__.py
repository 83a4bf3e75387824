"""`python -m hardware`: draws the manual's sheets, and fills the tables of docs/validation.md by ngspice."""

import re
from pathlib import Path

from hardware import figures
from hardware.datasheets import LIMITS, Limit
from hydroelc.panel.design import panel_of
from hydroelc.panel.single_line import single_line
from hydroelc.panel.units import prefixed
from hydroelc.site import load_site

FOLDER = Path(__file__).resolve().parent
PAGE = FOLDER.parent / "docs/validation.md"
_BLOCK = re.compile(r"(<!-- hardware: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(*rows: tuple[str, ...]) -> str:
    lines = [rows[0], ("---",) * len(rows[0]), *rows[1:]]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _range(ends: figures.Range, unit: str, decimals: int = 1) -> str:
    low, high = (f"{round(end, decimals) + 0:.{decimals}f}" for end in ends)
    return f"{low} to {high} {unit}" if low != high else f"{high} {unit}"


def results() -> str:
    coupler, lag = figures.coupler_ma, figures.crossing_lag_us
    trigger = "2 mA or more; 15 mA for a MOC3052M"
    coil_v = max(figures.most_coil_v(volts) for volts in figures.CHIP_SUPPLIES_V)
    return _table(
        ("What", "Result", "Needed"),
        ("Each triac coupler, chip in reset", _range(coupler(), "mA"), trigger),
        ("The same, battery lost", _range(coupler(supplies=("AUX",)), "mA"), "the same"),
        ("Each IGBT driver, chip in reset", _range(coupler(chopped=True), "mA"), "7 to 16 mA"),
        ("Each coupler, pin driven high", _range(coupler(driven=True), "mA", 3), "near zero"),
        ("Each solid-state relay, chip in reset", _range(figures.relay_input_v(), "V"), "3 V or more"),
        ("The same, pin driven high", f"{figures.relay_input_v(True)[1]:.2f} V at most", "under 1 V"),
        ("Each relay coil, chip in reset, any 3.3 V supply", f"{coil_v:.2f} V at most", "under 1.2 V"),
        ("A high input of the shift registers", f"{figures.least_register_high():.0%} of 5 V", "85% or more"),
        ("Valve signal, chip in reset", f"{figures.set_point_v(None)[1]:.2f} V at most", "0 V is shut"),
        (
            "Valve signal, fully open",
            _range(figures.set_point_v(True), "V"),
            "10 V, after adjusting the actuator",
        ),
        ("Comparator's lag, 50 Hz", _range(lag(50), "µs", 0), "near `crossing_lag_us`"),
        ("Comparator's lag, 60 Hz", _range(lag(60), "µs", 0), "the same"),
        ("Comparator's lag, 50 Hz, half voltage", _range(lag(50, 0.5), "µs", 0), ""),
        (
            "Multiplexer, 8 µs after a full-scale step",
            f"{figures.scan_error_counts():.1f} counts of error",
            "under 8",
        ),
    )


def _value(value: float, unit: str) -> str:
    return f"{value:.3g} {unit}".strip() if unit in ("", "°C", "degrees") else prefixed(value, unit)


def _row(limit: Limit) -> tuple[str, ...]:
    ends = dict.fromkeys(_value(end, limit.unit) for end in (limit.low, limit.high))
    source = {None: "**unchecked**", "-": ""}.get(limit.source, f"`{limit.source}`")
    return limit.what, " to ".join(ends), source


def limits() -> str:
    return _table(("Value", "Range", "Source"), *map(_row, LIMITS.values()))


def filled() -> str:
    tables = {"results": results, "limits": limits}
    return _BLOCK.sub(
        lambda found: found[1] + tables[found[2]]() + found[3], PAGE.read_text(encoding="utf-8")
    )


if __name__ == "__main__":
    for name, sheet in figures.board().sheets.items():
        (FOLDER / f"{name}.svg").write_bytes(sheet.svg().encode("utf-8"))
    site = load_site("nyamusenyi")
    (PAGE.parent / "pictures/single_line.svg").write_bytes(
        single_line(site, panel_of(site)).svg().encode("utf-8")
    )
    PAGE.write_text(filled(), encoding="utf-8")
