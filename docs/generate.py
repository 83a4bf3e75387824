"""Fills the manual's reference tables from their homes in the code: `make docs`."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from firmware_py.core import registers
from firmware_py.core.protection import ABOVE, TABLE
from hil.faults import FAULTS, FaultKind
from hil.grading.accepted_risks import RISKS
from hil.scenario import Conditions, Scenario, ScenarioEvent
from hil.setup import settings
from hil.setup.installation import LIMIT_RANGES
from hil.setup.link_table import LINKS
from hydroelc.site import Site
from hydroelc.site.monitored import PlantTable
from plant_model.turbines import KINDS

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_BOUND_WORDS = {"ge": "", "gt": "over ", "le": "", "lt": "under "}
_ABSURD = 1e9
_FIRST = (
    "format",
    "name",
    "timezone",
    "waterway",
    "penstock",
    "turbine",
    "generator",
    "ballast",
    "feeder",
    "line",
)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (
        [str(cell).replace("|", "\\|") for cell in row] for row in (header, ["---"] * len(header), *rows)
    )
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _protection() -> str:
    def limit(rule: Any) -> str:
        return f"{'>' if rule.side == ABOVE else '<'} {rule.limit:g}" if rule.watches in LIMIT_RANGES else ""

    return _table(
        ("Code", "Cause", "Limit", "Delay", "Not", "Action", "Meaning"),
        (
            (
                code,
                f"`{rule.cause}`",
                limit(rule),
                f"{rule.delay_s:g} s",
                ("", "held", "fit", "held, fit")[rule.denies],
                rule.action,
                rule.text,
            )
            for code, rule in enumerate(TABLE, 1)
        ),
    )


def _relaxed_limits() -> str:
    rows = [(cause, limit, "in a brown-out") for cause, limit in settings.BROWN_OUT_LIMITS.items()]
    rows += [(cause, limit, "while the ballast is full") for cause, limit in settings.SURPLUS_LIMITS.items()]
    rows += [
        ("overcurrent", settings.INVERSE_TIME_CURRENT, "always, with an inverse-time delay"),
        ("frequency_drift", settings.FIXED_CAPACITOR_DRIFT, "with `generator.capacitor_steps = 0`"),
    ]
    return _table(("Cause", "Limit", "When"), ((f"`{cause}`", *rest) for cause, *rest in rows))


def _registers(*blocks: registers.Block) -> str:
    def span(block: registers.Block, register: registers.Register) -> str:
        first = block.address_of(register.name)
        return f"{first}" if register.words == 1 else f"{first}-{first + register.words - 1}"

    return _table(
        ("Address", "Name", "Type", "Scale", "Meaning"),
        (
            (span(block, each), f"`{each.name}`", each.kind, f"{each.scale:g}", each.text)
            for block in blocks
            for each in block.registers
        ),
    )


def _turbine_kinds() -> str:
    return _table(
        ("Type", "What it is", "Usual head, m", "Runaway", "Why choose it"),
        (
            (
                f"`{name}`",
                kind.name,
                "{:g} to {:g}".format(*kind.heads_m),
                f"{kind.runaway_ratio:g}",
                kind.merit,
            )
            for name, kind in KINDS.items()
        ),
    )


def _turbine_measurements() -> str:
    return _table(
        ("Machine", "Published", "Of", "Water power, kW", "Used for", "Source"),
        (
            (
                each.what,
                f"{each.efficiency:.1%}",
                "the turbine" if each.generator_and_drive == 1 else "water to wire",
                f"{each.water_kw:g}",
                ", ".join(name for name, kind in KINDS.items() if each in kind.family),
                f"[{each.source}](reference/sources.md)",
            )
            for each in dict.fromkeys(each for kind in KINDS.values() for each in kind.family)
        ),
    )


def _accepted_risks() -> str:
    def names(choices: Iterable[str], word: str) -> str:
        return f" {word} ".join(f"`{name}`" for name in choices)

    rows = [
        (risk.name, names(risk.blinding, "or"), names(risk.faults, "or"), names(risk.rules, "and"), risk.text)
        for risk in RISKS
    ]
    return _table(("Risk", "Sensing", "Together with", "Rules", "Why"), rows)


def _needs(kind: FaultKind) -> str:
    """What the site and the bench must have for this fault."""
    needs = [need.text for need in kind.needs]
    if kind.needs_panel:
        return "; ".join([*needs, "`--panel`"])
    links = [f"`{name}`" for name in LINKS if kind.runs_on(name)]
    others = [f"`{name}`" for name in LINKS if not kind.runs_on(name)]
    if len(others) > 1:
        needs.append(f"the link {' or '.join(links)}")
    elif others:
        needs.append(f"not {others[0]}")
    return "; ".join(needs)


def _selectors(kind: FaultKind) -> str:
    names = [f"`{each.key}` ({each.default})" for each in kind.selectors]
    return ", ".join(["`part`", *names] if kind.parts else names)


def _faults() -> str:
    rows = [
        (f"`{name}`", kind.text, _selectors(kind), _needs(kind), kind.cure) for name, kind in FAULTS.items()
    ]
    return _table(
        ("Fault", "What happens", "Selectors, and their defaults", "It needs", "Needs a repair"), rows
    )


def _inner_table(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_inner_table, get_args(annotation))), None)


def _range(field: FieldInfo) -> str:
    """As in "0.5 to 2,000". A bound that only keeps out an absurd number is not shown."""
    bounds = {
        name: getattr(each, name) for each in field.metadata for name in _BOUND_WORDS if hasattr(each, name)
    }
    shown = {name: bound for name, bound in bounds.items() if bound < _ABSURD}
    ends = [_BOUND_WORDS[name] + f"{Decimal(str(bound)).normalize():,f}" for name, bound in shown.items()]
    if len(ends) == 1 and {"ge", "le"} & shown.keys():
        return ends[0] + (" or more" if "ge" in shown else " or less")
    return " to ".join(ends)


def _key_row(key: str, field: FieldInfo) -> tuple[str, ...]:
    default = "required" if field.is_required() else f"`{json.dumps(field.default, default=str)}`"
    unset = default in ("`null`", "`[]`", "`{}`")
    return f"`{field.alias or key}`", "" if unset else default, _range(field), field.description or ""


def _key_table(rows: Sequence[Sequence[str]]) -> str:
    """Without the columns that would be empty."""
    columns = zip(("Key", "Default", "Range", "Meaning"), *rows, strict=True)
    header, *body = zip(*(column for column in columns if any(column[1:])), strict=True)
    return _table(header, body)


def _keys(model: type[BaseModel], path: str = "") -> Iterator[str]:
    fields = dict(sorted(model.model_fields.items(), key=lambda item: _place(model, item[0])))
    if model is ScenarioEvent:
        fields = {key: field for key, field in fields.items() if key not in Conditions.model_fields}
    seen: dict[type[BaseModel], str] = {}
    inner = {key: _inner_table(field.annotation) for key, field in fields.items()}
    if rows := [_key_row(key, field) for key, field in fields.items() if not inner[key]]:
        yield _key_table(rows)
    for key, table in inner.items():
        if table:
            field, name = fields[key], f"{path}{key}"
            kind = getattr(field.annotation, "__origin__", None)
            name += ".NAME" * (kind is dict)
            yield f"### `[[{name}]]`\n" if kind in (list, tuple) else f"### `[{name}]`\n"
            if field.description:
                yield f"{field.description[0].upper()}{field.description[1:]}.\n"
            if table in seen:
                yield f"The keys are those of `[{seen[table]}]`.\n"
            else:
                seen[table] = name
                yield from _keys(table, f"{name}.")


def _place(model: type[BaseModel], key: str) -> int:
    return _FIRST.index(key) if model is Site and key in _FIRST else len(_FIRST)


PARTS = {
    "accepted_risks": _accepted_risks,
    "protection": _protection,
    "relaxed_limits": _relaxed_limits,
    "input_registers": lambda: _registers(
        registers.LIVE,
        registers.STATUS,
        registers.MORE_STATUS,
        registers.TOTALS,
        registers.RATINGS,
        registers.BOARD,
    ),
    "holding_registers": lambda: _registers(registers.CONTROL, registers.COMMAND),
    "turbine_kinds": _turbine_kinds,
    "turbine_measurements": _turbine_measurements,
    "site_keys": lambda: "\n".join(_keys(Site)),
    "faults": _faults,
    "monitored_keys": lambda: "\n".join(_keys(PlantTable)),
    "scenario_keys": lambda: "\n".join(_keys(Scenario)),
}


def filled(page: Path) -> str:
    return _BLOCK.sub(lambda found: found[1] + PARTS[found[2]]() + found[3], page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in sorted(Path(__file__).parent.rglob("*.md")):
        if (text := filled(page)) != page.read_text(encoding="utf-8"):
            page.write_text(text, encoding="utf-8")
            print(f"Wrote {page.name}", file=sys.stderr)
