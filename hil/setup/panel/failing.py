"""The parts of a site's panel that a scenario can fail, by the names that it gives as `part`."""

from hil.setup.installation import Installation
from hil.setup.panel.description import describe_panel
from hil.setup.panel.device_rungs import device_references
from hil.setup.stage_plan import stage_plan
from hil.setup.wiring import table_of

_TRANSMITTERS = ("opening", "level", "tank", "battery")


def switching_parts(site: Installation) -> list[str]:
    """The contacts and coils of the ladder, which can stay closed as well as open."""
    elements = [each for rung in describe_panel(site).rungs for each in rung.elements]
    return list(
        dict.fromkeys(each.name for each in elements if each.kind in ("contact", "button", "coil", "device"))
    )


def opening_parts(site: Installation) -> list[str]:
    """All of the ladder, every breaker, fuse, switch and main cable on the mains side, and the modules."""
    panel = describe_panel(site)
    names = [name for rung in panel.rungs for each in rung.elements for name in (each.reference, each.name)]
    names += [*panel.breakers, "Q2", "W1", *(f"F3{number}" for number in range(1, len(site.feeder) + 1))]
    names += ["W29"] if site.generator.type == "induction" else []
    names += device_references(stage_plan(site)).values() if site.stage else ()
    return list(dict.fromkeys(names))


def transmitters(site: Installation) -> list[str]:
    wired = describe_panel(site).site
    if wired.stage:
        return [name for name in _TRANSMITTERS if name in stage_plan(wired).sensors]
    board = table_of(wired)
    fitted = [*board.sensors, *["battery"] * (board.panel.battery_input is not None)]
    return [name for name in _TRANSMITTERS if name in fitted]


def sensors(site: Installation) -> list[str]:
    """Only a board measures each bank."""
    banks = 0 if site.stage else len(site.ballast.bank_list)
    return ["voltage", *(f"bank_{number + 1}" for number in range(banks)), *transmitters(site)]
