"""The account in words, tables and CSV, the same for the terminal, the report and the page."""

import csv
import io
from collections.abc import Sequence

from hydroelc.account.causes import MEASURED_CAUSES
from hydroelc.account.days import CAUSES, Account, Period
from hydroelc.language import N_, _, number

PERIOD_HEADER = (
    *(N_("Design"), N_("Generated"), N_("Delivered"), N_("Useful"), N_("Wasted")),
    *(N_("Available"), N_("Data"), N_("Largest cause")),
)
CAUSE_HEADER = (N_("Cause"), "kWh", N_("Of design"))
_WOULD_ADD = {
    "meter": N_("A monitored meter at the generator would add: {causes}."),
    "level": N_("A level sensor in the forebay would add: {causes}."),
    "head": N_("A pressure sensor at the turbine would add: {causes}."),
    "flow": N_("A flow meter would add: {causes}."),
}
_WORTH_NAMING = 0.005  # of design energy
_AS_GOOD_AS_WHOLE = 0.999
_SPLIT = ("consumer_kwh", "ballast_kwh", "useful_kwh", "wasted_kwh")
_CSV_COLUMNS = (
    *("hours", "coverage", "split_coverage", "design_kwh", "generated_kwh", *_SPLIT),
    *("availability", "load_factor", "frequency_in_limits", "voltage_in_limits", "gap_kwh"),
)


def kwh(value: float | None) -> str:
    return "-" if value is None else number(value, 1)


def percent(share: float | None, decimals: int = 1) -> str:
    return "-" if share is None else f"{number(100 * share, decimals)}%"


def _figure(period: Period, key: str) -> float | None:
    """A period without records has no energy to show, which is not the same as none made."""
    known = period["coverage"] if key == "generated_kwh" else period["split_coverage"] or key not in _SPLIT
    return period[key] if known else None


def metered(period: Period, key: str) -> str:
    return kwh(_figure(period, key))


def _largest(causes_kwh: dict[str, float], design_kwh: float) -> str | None:
    name = max(causes_kwh, key=causes_kwh.__getitem__)
    return name if causes_kwh[name] > _WORTH_NAMING * design_kwh else None


def largest_cause(period: Period) -> str:
    name = period["causes_kwh"] and _largest(period["causes_kwh"], period["design_kwh"])
    return _(CAUSES[name]) if name else ""


def verdict(period: Period) -> str:
    """Did the plant make its design output, and if not, why? Only time with data is judged."""
    if not period["coverage"]:
        return _("No data: what the plant made is not known.")
    made = _("Made {kwh} kWh", kwh=kwh(period["generated_kwh"]))
    if period["coverage"] < _AS_GOOD_AS_WHOLE:
        made = _(
            "{made} in the {share} of the time that has data", made=made, share=percent(period["coverage"])
        )
    if not period["causes_kwh"]:
        return _("{made}. The design is not known here.", made=made)
    causes_kwh = dict(period["causes_kwh"])
    expected_kwh = period["design_kwh"] - causes_kwh.pop("no_data")
    if expected_kwh <= 0:
        return f"{made}."
    share = percent(period["generated_kwh"] / expected_kwh, 0)
    text = _("{made}: {share} of the design's {kwh} kWh.", made=made, share=share, kwh=kwh(expected_kwh))
    if name := _largest(causes_kwh, expected_kwh):
        cause = _(CAUSES[name]).lower()
        lost = kwh(causes_kwh[name])
        text += " " + _("Largest part of the gap: {cause}, {kwh} kWh.", cause=cause, kwh=lost)
    return text


def period_row(period: Period) -> list[str]:
    """Under PERIOD_HEADER."""
    energies = [metered(period, f"{name}_kwh") for name in ("generated", "consumer", "useful", "wasted")]
    shares = [percent(period[name]) for name in ("availability", "coverage")]
    return [kwh(period["design_kwh"]), *energies, *shares, largest_cause(period)]


def figure_rows(period: Period) -> list[tuple[str, str]]:
    return [
        (_("Design, kWh"), kwh(period["design_kwh"])),
        (_("Generated, kWh"), metered(period, "generated_kwh")),
        (_("Delivered, kWh"), metered(period, "consumer_kwh")),
        (_("Usefully dumped, kWh"), metered(period, "useful_kwh")),
        (_("Wasted, kWh"), metered(period, "wasted_kwh")),
        (_("Availability"), percent(period["availability"])),
        (_("Load factor"), percent(period["load_factor"])),
        (_("Frequency within 2%"), percent(period["frequency_in_limits"])),
        (_("Voltage within 10%"), percent(period["voltage_in_limits"])),
        (_("Time with data"), percent(period["coverage"])),
        *((_("Meter {name}, kWh", name=name), kwh(value)) for name, value in period["meters_kwh"].items()),
    ]


def cause_rows(period: Period) -> list[tuple[str, str, str]]:
    """Under CAUSE_HEADER, ending with their sum."""
    if not period["design_kwh"]:
        return []
    losses = [(_(CAUSES[name]), _loss(period, name)) for name in period["causes_kwh"]]
    losses.append((_("Gap to the design"), period["gap_kwh"]))
    return [(label, kwh(loss), percent(loss and loss / period["design_kwh"])) for label, loss in losses]


def _loss(period: Period, cause: str) -> float | None:
    """Nothing lost to a cause that no sensor can show is not the same as no loss."""
    loss_kwh: float | None = (period["causes_kwh"] or {}).get(cause)
    is_unseen = cause in MEASURED_CAUSES and cause not in period["separated_causes"]
    return None if is_unseen and not loss_kwh else loss_kwh


def _named(causes: Sequence[str]) -> str:
    return ", ".join(_(CAUSES[cause]).lower() for cause in causes)


def sensor_lines(period: Period) -> list[str]:
    """Which causes the sensors can separate, and what one more would add."""
    if not period["coverage"]:
        return []
    separated = period["separated_causes"]
    if len(separated) == len(MEASURED_CAUSES):
        lines = [_("The sensors can separate all these causes.")]
    elif separated:
        lines = [_("The sensors can separate: {causes}. The rest is unexplained.", causes=_named(separated))]
    else:
        lines = [_("Energy readings alone can separate no cause.")]
    lines += [
        _(_WOULD_ADD[name], causes=_named(causes)) for name, causes in period["one_more_sensor"].items()
    ]
    if not period["split_coverage"]:
        lines.append(_("A meter at the consumers or the ballast would show how much energy is delivered."))
    return lines


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, wherever its own separator starts the cell."""
    for separator in ";\t":
        cell = separator.join(_quoted(part) for part in cell.split(separator))
    return cell


def _quoted(part: str) -> str:
    return f"'{part}" if part.lstrip(' "').startswith(("=", "+", "-", "@", "\r")) else part


def _csv_row(period: Period, meters: Sequence[str]) -> Sequence[object]:
    figures = [_figure(period, name) for name in _CSV_COLUMNS]
    figures += [(period["causes_kwh"] or {}).get(name) for name in CAUSES]
    figures += [period["meters_kwh"].get(name) for name in meters]
    return ["" if figure is None else f"{figure:.6f}".rstrip("0").rstrip(".") for figure in figures]


def csv_bytes(account: Account) -> bytes:
    """A row a day. What is not known is left empty."""
    text = io.StringIO()
    writer = csv.writer(text)
    meters = list(account.total["meters_kwh"])
    names = [*_CSV_COLUMNS, *(f"{name}_kwh" for name in CAUSES), *(f"meter_{name}_kwh" for name in meters)]
    writer.writerow(["site", "day", *map(_as_text, names)])
    writer.writerows([_as_text(account.site), day["day"], *_csv_row(day, meters)] for day in account.days)
    # Without the byte-order mark, Excel misreads a name with accents.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")
