"""Puts a benchmark's table into each page that has `<!-- measured: NAME -->` and then `<!-- end -->`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown. It prints each row as it comes, since a row may take a minute."""
    lines = []
    for cells in (header, ["---"] * len(header)):
        lines.append("| " + " | ".join(cells) + " |")
    print(*lines, sep="\n")
    for row in rows:
        lines.append("| " + " | ".join(map(str, row)) + " |")
        print(lines[-1], flush=True)
    return "\n".join(lines) + "\n"


def block(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- measured: {name} -->\n).*?(<!-- end -->)", re.DOTALL)


def publish(name: str, text: str) -> None:
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        filled, count = block(name).subn(lambda old: old[1] + text + old[2], page.read_text(encoding="utf-8"))
        if count:
            page.write_text(filled, encoding="utf-8")
