"""The manual's generated tables are current, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from docs.generate import filled
from harness import measured
from hil.faults import FAULTS
from hydroelc import shipped
from hydroelc.cli import COMMANDS

ROOT = Path(__file__).parent.parent
PAGES = sorted((ROOT / "docs").rglob("*.md"))


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_current(page):
    assert filled(page) == text_of(page), "run `make docs`"


@pytest.mark.parametrize("page", [*ROOT.glob("*.md"), *PAGES], ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(target))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_readme_and_the_manual_show_the_same_measured_grades():
    readme, manual = (
        measured.block("chip").search(text_of(ROOT / page))[0] for page in ("README.md", "docs/validation.md")
    )
    assert readme == manual
    assert "| nyamusenyi |" in readme


def test_the_first_pages_name_every_page_and_command():
    first_pages = "".join(text_of(page) for page in (ROOT / "README.md", *PAGES) if page.name == "README.md")
    assert [page.name for page in PAGES if f"{page.name})" not in first_pages] == []
    assert [command for command in COMMANDS if f"`{command}`" not in first_pages] == []


def test_the_first_walk_works_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = text_of(ROOT / "docs/install/first-site.md")
    for kind, block in re.findall(r"(?s)```(sh|toml)\n(.*?)```", page):
        for line in block.splitlines():
            if kind == "sh":
                status, out, err = cli(*shlex.split(line, comments=True)[1:])
                assert status == ("# fails" in line), (line, out, err)
            else:  # the reader puts this line in place of the one with the same key
                site = Path("myriver.toml")
                key = re.escape(line.split()[0])
                text, found = re.subn(rf"(?m)^(# )?{key} = .*", line, text_of(site))
                assert found == 1, line
                site.write_text(text, encoding="utf-8")


def test_every_fault_and_shipped_scenario_is_explained():
    page = text_of(ROOT / "docs/design/scenarios.md")
    assert [name for name in (*FAULTS, *shipped.names("scenarios")) if f"`{name}`" not in page] == []
