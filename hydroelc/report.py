"""One report for the terminal and for a self-contained HTML page, and the way that numbers are written in it.

Plots are drawn only for the page, so printing needs no plotting library. All text on the page is escaped.
"""

import base64
import io
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import floor, isfinite, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydroelc.console import print_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plots = Iterable[tuple["Figure", str]]  # each with its caption

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#666666",
)
_DOTS_PER_INCH = 110
_TERMINAL_WIDTH = 100


def significant(value: Any, digits: int = 3) -> str:
    """A float to this many figures, or whole if it is larger; with no exponent and no zeros at the end."""
    if not isinstance(value, float) or not isfinite(value):
        return "-" if value is None else str(value)
    if abs(value) < 1e-9:
        return "0"
    text = f"{value:,.{max(digits - 1 - floor(log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def new_figure(
    rows: int = 1, columns: int = 1, height_in: float = 3.4, **options: Any
) -> tuple["Figure", Any]:
    """A figure in the reports' style, and its axes as `Figure.subplots` gives them."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, height_in), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for each in figure.axes:
        each.set_prop_cycle(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY])
        each.grid(alpha=0.25)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(text: str) -> str:
    """A user's text for a plot label, where a dollar sign would start a formula."""
    return text.replace("$", r"\$")


def _drawn(plots: Callable[[], Plots]) -> Iterator[dict[str, Any]]:
    with warnings.catch_warnings():
        # The plots' font lacks some scripts. The same words stand whole in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for figure, caption in plots():
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
            yield {"kind": "figure", "png": base64.b64encode(image.getvalue()).decode(), "text": caption}


class Report:
    """Headings, text, tables and plots, in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._printed = True
        self._blocks: list[dict[str, Any]] = []

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, "printed": self._printed, **content})

    @contextmanager
    def page_only(self, wanted: bool = True) -> Iterator[None]:
        """What is added inside is left out of the terminal."""
        before = self._printed
        self._printed = self._printed and not wanted
        yield
        self._printed = before

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=text)

    def verdict(self, passed: bool, text: str) -> None:
        self._add("verdict", passed=passed, text=text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._add("table", header=header, rows=list(rows))

    def plots(self, draw: Callable[[], Plots]) -> None:
        """`draw` is called only if the page is written."""
        self._blocks.append({"kind": "plots", "printed": False, "draw": draw})

    def figure(self, figure: "Figure", caption: str) -> None:
        self.plots(lambda: [(figure, caption)])

    def print(self) -> None:
        """Text is wrapped for a terminal, and stays one line a paragraph in a pipe."""
        print(self._title)
        before = ""
        for block in (block for block in self._blocks if block["printed"]):
            print(end="" if before == "heading" else "\n")
            before = block["kind"]
            if before == "table":
                print_table(block["header"], block["rows"])
            elif sys.stdout.isatty():
                print(
                    textwrap.fill(
                        block["text"], _TERMINAL_WIDTH, break_long_words=False, break_on_hyphens=False
                    )
                )
            else:
                print(block["text"])

    def write(self, path: Path) -> None:
        from jinja2 import Environment, PackageLoader

        blocks = [
            each for block in self._blocks for each in (_drawn(block["draw"]) if "draw" in block else [block])
        ]
        templates = Environment(loader=PackageLoader("hydroelc"), autoescape=True, trim_blocks=True)
        page = templates.get_template("report.html").render(title=self._title, blocks=blocks)
        path.write_text(page, encoding="utf-8")
