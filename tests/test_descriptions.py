"""Classes, registers and options say what they are, and cited sources are listed."""

import argparse
import ast
import importlib
import re
from pathlib import Path

import pytest

from firmware_py.core import registers
from hardware import datasheets
from hydroelc.cli import COMMANDS
from hydroelc.site import cost_table

ROOT = Path(__file__).parent.parent


def undescribed_classes(source):
    classes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ClassDef)]
    return [node.name for node in classes if not node.name.startswith("_") and not ast.get_docstring(node)]


@pytest.mark.parametrize("package", ["firmware_py", "hil", "hydroelc", "plant_model"])
def test_every_public_class_has_a_docstring(package):
    found = {
        path: undescribed_classes(path.read_text(encoding="utf-8")) for path in (ROOT / package).rglob("*.py")
    }
    assert found
    assert {path: names for path, names in found.items() if names} == {}


def test_each_register_has_its_own_meaning():
    blocks = [each for each in vars(registers).values() if isinstance(each, registers.Block)]
    meanings = {register.name: register.text for block in blocks for register in block.registers}
    assert all(meanings.values())
    assert len(set(meanings.values())) == len(meanings) > 40


def options_without_help(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                yield from options_without_help(inner)
        elif not action.help:
            yield action.dest


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_has_help(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"hydroelc.commands.{command}").add_arguments(parser)
    assert list(options_without_help(parser)) == []


def test_every_cited_source_is_listed_once():
    listed = re.findall(
        r"(?m)^\| `(\S+)` \|", (ROOT / "docs/reference/sources.md").read_text(encoding="utf-8")
    )
    assert listed == sorted(set(listed))
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    cited = set(re.findall(r"\[(\S*\d\S*|\S+_\S+)\]\([./a-z]*sources\.md\)", manual))
    cited |= {price.source for price in cost_table.PRICES.values()} - {cost_table.ASSUMED}
    cited |= {limit.source for limit in datasheets.LIMITS.values()} - {None, "-"}
    assert len(cited) > 20
    assert cited - set(listed) == set()
