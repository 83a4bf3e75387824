"""The control wiring: the 24 V circuits and the signals, one rung for each."""

from hydroelc.panel.circuits import Panel
from hydroelc.panel.frame import finish, new_sheet
from hydroelc.panel.ladder_drawing import LONG, NAME, NOTE, SHORT, draw_rungs
from hydroelc.panel.sheet import Sheet
from hydroelc.site import Site

_FULL_WIDTH = ("Supplies", "Safety chain")
_NOTES = (
    "A relay's contacts are drawn with its coil off. {healthy} are drawn healthy. Terminals of "
    "the same name are one wire. Red is at mains voltage.",
    "Keep signal wires twisted, and away from the ballast's cables.",
)
_DRAWN_HEALTHY = {"board": "B2, B7, B9 and Q1", "devices": "B2, B3, B7, B9 and Q1"}


def control_wiring(site: Site, panel: Panel) -> Sheet:
    sheet, groups = new_sheet(site, panel, "control wiring"), panel.control
    items = [item for wires in groups.values() for wire in wires for item in wire.items]
    top = 0.0
    for title in _FULL_WIDTH:
        top = draw_rungs(sheet, title, groups.pop(title), 0, top, LONG)
    half, drawn, ends = sum(map(len, groups.values())) / 2, 0, [top, top]
    for title, wires in groups.items():
        column = int(drawn + len(wires) / 2 > half)
        x = column * (2 * NAME + SHORT + NOTE + 0.6)
        ends[column] = draw_rungs(sheet, title, wires, x, ends[column], SHORT)
        drawn += len(wires)
    return finish(sheet, items, [note.format(healthy=_DRAWN_HEALTHY[panel.arrangement]) for note in _NOTES])
