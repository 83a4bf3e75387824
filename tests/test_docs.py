"""The manual is current and complete, its links lead somewhere, and its first steps work as written."""

import argparse
import importlib
import re
import shlex
from functools import cache
from pathlib import Path

import pytest

from docs.generate import filled
from harness import manual, measured
from harness.manual import DOCS, PAGES, ROOT
from hil.faults import FAULTS
from hydroelc import shipped
from hydroelc.cli import COMMANDS
from hydroelc.web.server import ROUTES

README, VALIDATION = ROOT / "README.md", DOCS / "validation.md"
PARTS = ("install", "operate", "design", "reference")
ALL_PAGES = [*ROOT.glob("*.md"), *(ROOT / "configs").rglob("*.md"), *PAGES]
SOURCE_FOLDERS = (
    "benchmarks",
    "configs",
    "examples",
    "firmware_py",
    "hardware",
    "hil",
    "hydroelc",
    "plant_model",
)
SOURCE_KINDS = (".py", ".toml", ".po", ".html", ".mjs", ".json", ".acl", ".conf", ".env", ".service")
NAMED_BY_RELEASES = ("circuit.md", "devices.md")  # in the parts lists that 0.2 wrote
SITES = {*shipped.names("sites"), *shipped.names("examples")}
RESULT_HEADING = re.compile(r"(?i)^(measured|results?|target|failed)$|\b(median|worst|peak)\b")


@cache
def text_of(page):
    return page.read_text(encoding="utf-8")


@cache
def anchors_of(page):
    return manual.anchors(text_of(page))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def leads_somewhere(link, folder):
    name, _, anchor = link.partition("#")
    target = folder / name
    return target.exists() and (not anchor or anchor in anchors_of(target))


def pages_linked_from(page):
    return {(page.parent / link.partition("#")[0]).resolve() for link in manual.links(text_of(page))}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_generated_tables_are_current(page):
    assert filled(page) == text_of(page), "run `make docs`"


@pytest.mark.parametrize("page", ALL_PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    links = [page.name + link if link.startswith("#") else link for link in manual.links(text_of(page))]
    assert [link for link in links if not leads_somewhere(link, page.parent)] == []


def test_anchors_come_from_headings_and_not_from_comments_in_examples():
    text = "## The `[stage]` table\n\n```sh\n# a comment\n```\n\n## Speed\n\n### Speed\n"
    assert manual.anchors(text) == {"the-stage-table", "speed", "speed-1"}


def test_every_page_that_a_message_or_a_comment_names_exists():
    files = [path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*")]
    named = {
        (name_of(path), link)
        for path in files
        if path.suffix in SOURCE_KINDS
        for link in re.findall(r"[\w/-]+\.md\b(?:#[\w-]+)?", path.read_text(encoding="utf-8"))
    }
    assert len(named) > 20
    assert [(path, link) for path, link in named if not leads_somewhere(link, ROOT)] == []
    assert [(path, link) for path, link in named if link.removeprefix("docs/") in NAMED_BY_RELEASES] == []


def test_every_script_and_test_that_the_manual_names_exists():
    text = "".join(map(text_of, ALL_PAGES))
    named = set(re.findall(r"(?<![\w/])(?:benchmarks|tests|examples)/[\w/*]+(?:\.\w+)?", text))
    assert len(named) > 20
    assert [name for name in named if not any(ROOT.glob(name))] == []


@pytest.mark.parametrize("name", NAMED_BY_RELEASES)
def test_a_page_that_a_release_names_leads_to_its_new_place(name):
    assert [page.name for page in pages_linked_from(DOCS / name)] == [name]


@pytest.mark.parametrize("part", PARTS)
def test_the_readme_leads_to_each_part_and_its_first_page_to_all_its_pages(part):
    first_page = DOCS / part / "README.md"
    assert first_page in pages_linked_from(README)
    assert set((DOCS / part).glob("*.md")) - pages_linked_from(first_page) == {first_page}


def test_no_page_lies_outside_the_parts():
    others = {page.name for page in PAGES if page.parent.name not in PARTS}
    assert others == {VALIDATION.name, *NAMED_BY_RELEASES}


def holds_measurements(table):
    """Its header speaks of results, or it gives figures for shipped sites."""
    header, *rows = table
    about_sites = SITES.intersection(header) or SITES.intersection(row[0] for row in rows)
    has_figures = any(re.match(r"G\d|[+-]?\d[^a-zA-Z]*(s|ms)?$", cell) for row in rows for cell in row[1:])
    return any(map(RESULT_HEADING.search, header)) or bool(about_sites and has_figures)


@pytest.mark.parametrize("page", [page for page in PAGES if page != VALIDATION], ids=name_of)
def test_no_page_of_instructions_holds_a_table_of_measurements(page):
    assert "<!-- measured:" not in text_of(page)
    headers = [table[0] for table in manual.tables(text_of(page)) if holds_measurements(table)]
    assert headers == [], "move these tables to docs/validation.md"


@pytest.mark.parametrize(
    "table",
    [
        [["Case", "Result"], ["Water hammer", "Within 1%"]],
        [["Lag, us", "Worst Pst"], ["64", "0.20"]],
        [["Site", "Class"], ["akaki", "G3, 1.2%"]],
        [["Key", "Meaning", "nyamusenyi"], ["force_n", "The force", "2,609"]],
    ],
)
def test_a_table_of_measurements_is_known(table):
    assert holds_measurements(table)


def test_the_validation_page_has_no_column_of_targets():
    headers = [table[0] for table in manual.tables(text_of(VALIDATION))]
    assert [header for header in headers if re.search(r"(?i)target|goal", " ".join(header))] == []


def test_the_readme_repeats_only_tables_of_the_validation_page():
    for name in re.findall(r"<!-- measured: (\w+) -->", text_of(README)):
        assert measured.block(name).search(text_of(README))[0] in text_of(VALIDATION)


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                yield from flags_of(inner)


def test_every_command_flag_and_route_is_in_the_manual():
    first_pages = "".join(text_of(DOCS / part / "README.md") for part in PARTS)
    assert [command for command in COMMANDS if f"`{command}`" not in first_pages] == []
    names = set(ROUTES)
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"hydroelc.commands.{command}").add_arguments(parser)
        names.update(flags_of(parser))
    written = set(re.findall(r"--[\w-]+|(?<=`)/[\w/.]*", "".join(map(text_of, PAGES))))
    assert names - written == {"-h"}


def test_every_fault_and_shipped_scenario_is_explained():
    page = text_of(DOCS / "design/scenarios.md")
    assert [name for name in (*FAULTS, *shipped.names("scenarios")) if f"`{name}`" not in page] == []


def commands_in(page):
    """The words after `hydroelc` in each example, without the synopses, which have [options] and SITE."""
    for kind, block in manual.examples(text_of(page)):
        for line in re.findall(r"(?m)(?:^|sudo |-u hydroelc )hydroelc (.*)", block if kind == "sh" else ""):
            if not re.search(r"\[|\bSITE\b", line):
                yield shlex.split(line, comments=True)


@pytest.mark.parametrize("page", [README, *PAGES], ids=name_of)
def test_each_command_in_an_example_has_only_options_that_exist(page):
    for command, *words in commands_in(page):
        parser = argparse.ArgumentParser(allow_abbrev=False)
        importlib.import_module(f"hydroelc.commands.{command}").add_arguments(parser)
        assert parser.parse_known_args(words)[1] == []


def test_the_first_walk_works_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, block in manual.examples(text_of(DOCS / "install/first-site.md")):
        for line in block.splitlines():
            if kind == "sh":
                status, out, err = cli(*shlex.split(line, comments=True)[1:])
                assert status == ("# fails" in line), (line, out, err)
            else:  # the reader puts this line in place of the one with the same key
                site = Path("myriver.toml")
                key = re.escape(line.split()[0])
                text, found = re.subn(rf"(?m)^(# )?{key} = .*", line, site.read_text(encoding="utf-8"))
                assert found == 1, line
                site.write_text(text, encoding="utf-8")
