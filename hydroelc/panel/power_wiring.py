"""The power wiring: every wire at mains voltage, busbar by busbar."""

from collections.abc import Sequence
from dataclasses import replace

from hydroelc.panel.circuits import Branch, Panel
from hydroelc.panel.frame import finish, items_in, new_sheet, title_of
from hydroelc.panel.ladder_drawing import LONG, draw_rungs
from hydroelc.panel.sheet import BLUE, LINE, RED, Sheet
from hydroelc.panel.symbols import SYMBOLS
from hydroelc.site import Site

_POLE, _RAIL, _ROW, _LABEL = 1.0, 0.5, 1.7, 4.3
_LEFT, _MOST_WIDTH = 2.4, 37.0
_WHOLE = ("box", "generator")  # one body for all poles and the neutral
_GANGED = ("breaker", "residual current", "switch", "contact", "closed contact")


def _width(branch: Branch) -> float:
    return _POLE * len(branch.poles) + _LABEL


def _joined(branch: Branch) -> Branch:
    """A busbar with one branch is only a wire."""
    branches = [_joined(each) for each in branch.branches]
    if len(branches) != 1:
        return replace(branch, branches=branches)
    title = branches[0].title if branches[0].busbar else branch.title
    return replace(branches[0], title=title, items=branch.items + branches[0].items)


def _branch(sheet: Sheet, branch: Branch, x: float, rails: dict[str, float], y: float) -> None:
    """The neutral is at `x`, and the poles are to its right."""
    places = {pole: x + _POLE * place for place, pole in enumerate(branch.poles, 1)}
    first, last = x + _POLE, x + _POLE * len(places)
    title = title_of(branch, _LABEL - 0.9)
    y = round(sheet.text((last + 0.25, y + 0.5), title, bold=True) - 0.2, 1)
    sheet.colour, neutral_y = RED, rails["N"]
    for pole, at in places.items():
        sheet.wire((at, rails[pole]), (at, y))
    for item in branch.items:
        rise = LINE / 2 * min(len(item.label.splitlines()), 2)
        sheet.label((last + 0.6, y + _ROW / 2 - rise), item.reference, item.label)
        if item.symbol in _WHOLE:
            sheet.box((x - 0.4, y), last - x + 0.8, 1.4)
            for name, at in {"N": x, **places}.items():
                sheet.text((at, y + 0.35), name, "middle", size=0.9)
            break
        for pole, at in places.items():
            if pole in (item.poles or places):
                sheet.between(SYMBOLS[item.symbol](), (at, y), (at, y + _ROW))
            else:
                sheet.wire((at, y), (at, y + _ROW))
        if "N" in item.poles:
            sheet.colour = BLUE
            sheet.wire((x, neutral_y), (x, y))
            sheet.between(SYMBOLS[item.symbol](), (x, y), (x, y + _ROW))
            sheet.colour, neutral_y = RED, y + _ROW
        left = x if "N" in item.poles else first
        if item.symbol in _GANGED and last > left:
            sheet.outline((left + 0.17, y + _ROW / 2), (last + 0.17, y + _ROW / 2), dashed=True)
        if item.symbol == "chopper":
            sheet.box((first - 0.48, y + 0.2), last - first + 0.96, 2 * _ROW - 0.4, dashed=True)
        y += _ROW
    sheet.colour = BLUE
    ending = branch.items[-1].symbol
    if branch.branches or ending == "line":
        for pole, at in places.items():
            sheet.text((at, y + 0.3), branch.busbar + pole, "middle", size=0.9, bold=True)
    if ending == "line":  # named N, it would bridge the feeder's residual-current device
        sheet.text((x, y + 0.3), branch.busbar + "N", "middle", size=0.9, bold=True)
    if not branch.branches:
        sheet.wire((x, neutral_y), (x, y), *([] if ending in (*_WHOLE, "line") else [(last, y)]))


def _busbar(sheet: Sheet, title: str, prefix: str, poles: Sequence[str], branches: Sequence[Branch]) -> None:
    """In as many rows as its branches need, and then the busbars that they feed."""
    rows: list[list[Branch]] = [[]]
    for branch in branches:
        if sum(map(_width, [*rows[-1], branch])) > _MOST_WIDTH:
            rows.append([])
        rows[-1].append(branch)
    for number, row in enumerate(rows):
        sheet.text((0, 0), title + ", continued" * (number > 0), size=1.2, bold=True)
        rails = {name: 0.9 + _RAIL * place for place, name in enumerate([*poles, "N"])}
        x = _LEFT
        for branch in row:
            _branch(sheet, branch, x, rails, rails["N"])
            x += _width(branch)
        for name, y in rails.items():
            sheet.colour = BLUE if name == "N" else RED
            sheet.text((0.9, y), name if name == "N" else prefix + name, "end", size=0.9, bold=True)
            sheet.wire((1.1, y), (x - 1, y))
        sheet.move_below(1.3)
    for branch in branches:
        if branch.branches:
            _busbar(sheet, f"{branch.title}: busbar", branch.busbar, branch.poles, branch.branches)


def power_wiring(site: Site, panel: Panel) -> Sheet:
    sheet = new_sheet(site, panel, "power wiring")
    everything = [panel.generator, *map(_joined, panel.branches)]
    _busbar(sheet, "Main busbar", "", panel.generator.poles, everything)
    draw_rungs(sheet, "Earthing", panel.earthing, 0, 0, LONG)
    notes = [
        "Wires join only at a dot. Wires of the same name are one wire.",
        "X2 is the only bond between N and earth (PE). Make none at the generator or on a line.",
        "Each feeder has its own neutral, from 1N upward. Join it to no other, or F31 upward will trip.",
        "After the fuse of each bank or capacitor, its lines and its neutral pass through one ring of P3.",
    ]
    if any(part.reference == "P4" for part in panel.parts.rows):
        notes.append("One line of each capacitor step also passes through a lamp P4.")
    if site.generator.connection == "c2c":
        notes.append("N is the second terminal of the machine's delta, which other pages call L2.")
    if panel.arrangement == "board":
        switch = "Each switch has its own varistor, and a triac its own coupler and snubber."
        if site.ballast.drive == "pwm":
            switch = "Inside the dashed line, each heater is on the DC side of its own bridge, with its IGBT."
        notes.append(f"{switch} Wire them as the reference circuit's output sheet shows.")
    earthing = [item for wire in panel.earthing for item in wire.items]
    return finish(sheet, items_in(everything) + earthing, notes)
