"""The manual as a browser sees it: its pages, and each page's anchors, links, tables and examples."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))

_MARKDOWN = MarkdownIt("commonmark").enable("table")


def _nodes(text: str, *kinds: str) -> Iterator[SyntaxTreeNode]:
    return (node for node in SyntaxTreeNode(_MARKDOWN.parse(text)).walk() if node.type in kinds)


def _words(node: SyntaxTreeNode) -> str:
    return "".join(each.content for each in node.walk() if each.type in ("text", "code_inline"))


def anchors(text: str) -> set[str]:
    """As GitHub makes them from the headings. A heading that repeats gets a number."""
    headings = [_words(heading).lower() for heading in _nodes(text, "heading")]
    counts = Counter(re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings)
    return {*counts, *(f"{name}-{number}" for name, count in counts.items() for number in range(1, count))}


def links(text: str) -> list[str]:
    """The targets of links and pictures, without those on the web."""
    targets = (str(node.attrs.get("href") or node.attrs["src"]) for node in _nodes(text, "link", "image"))
    return [target for target in targets if "://" not in target]


def tables(text: str) -> list[list[list[str]]]:
    """Each table as rows of cells, with its header first."""
    return [
        [[_words(cell) for cell in row.children] for row in table.walk() if row.type == "tr"]
        for table in _nodes(text, "table")
    ]


def examples(text: str) -> list[tuple[str, str]]:
    """The language and the text of each fenced block."""
    return [(node.info, node.content) for node in _nodes(text, "fence")]
