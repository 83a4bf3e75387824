"""The links between a controller and the plant: how each opens, its delay, and what it can do.

Other code asks a link's record, and never compares its name. The bench's functions are named here as
"module:function" and loaded on use, because a site needs a link's timing without the bench or numpy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hil.setup.installation import Installation
from hil.setup.timing import Timing, board_timing, devices_timing, network_timing, serial_timing


@dataclass(frozen=True)
class LinkOption:
    """A flag of `hydroelc bench` that only some links take. Its value reaches the opener, by name."""

    name: str
    parse: Callable[[str], object]
    metavar: str
    help: str


@dataclass(frozen=True)
class LinkKind:
    """One link. An opener takes a `hil.links.base.Opening`, and returns a `Link`."""

    name: str
    summary: str  # for the help of --link
    timing: Callable[[Installation], Timing]

    opener: str
    waveform_opener: str | None = None  # if the link needs another on the waveform model
    realtime_opener: str | None = None  # without one, the bench holds the usual link to the wall clock
    requirement: str | None = None  # raises `InputError`, before any work, if this computer lacks a part
    options: tuple[LinkOption, ...] = ()

    pi_regulates: bool = False  # otherwise a board does
    bought_devices: bool = False  # the site's [stage] takes the place of a power stage
    serial_line: bool = False  # the Pi's loop runs over the site's line, at link.baud
    needs_linux: bool = True
    takes_own_controller: bool = False
    skips_ahead: bool = False
    loses_supply: bool = True  # the bench can reset its controller, and take its supply away
    takes_panel: bool = True  # the bench can put the panel between its outputs and the plant
    why_not_realtime: str | None = None  # None if it can keep to the wall clock
    why_not_waveform: str | None = None  # None if it can run on the waveform model

    @property
    def pi_with_power_stage(self) -> bool:
        """A Pi regulates a power stage, through the registers of a board."""
        return self.pi_regulates and not self.bought_devices

    @property
    def quickest_alike(self) -> str:
        """The first link of the table with this timing. A search that needs many runs uses it."""
        return next(link.name for link in LINKS.values() if link.timing is self.timing)


DIRECT, DEVICES = "direct", "devices"

_TABLE = (
    LinkKind(
        DIRECT,
        "the quickest, with a board's timing",
        board_timing,
        opener="hil.links.direct:open_link",
        needs_linux=False,
        takes_own_controller=True,
        skips_ahead=True,
    ),
    LinkKind(
        "rtu",
        "a Pi over Modbus RTU",
        serial_timing,
        opener="hil.links.lockstep:open_link",
        realtime_opener="hil.links.realtime:open_power_stage",
        pi_regulates=True,
        serial_line=True,
    ),
    LinkKind(
        "tcp",
        "a Pi over Modbus TCP",
        network_timing,
        opener="hil.links.lockstep:open_link",
        realtime_opener="hil.links.realtime:open_power_stage",
        pi_regulates=True,
    ),
    LinkKind(
        "board",
        "the firmware on this computer",
        board_timing,
        opener="hil.links.board.link:open_link",
        waveform_opener="hil.links.waves:open_board",
    ),
    LinkKind(
        "chip",
        "the firmware on an emulated RP2040",
        board_timing,
        opener="hil.links.chip.link:open_link",
        waveform_opener="hil.links.waves:open_chip",
        requirement="hil.links.chip.install:require",
        options=(LinkOption("uf2", Path, "FILE", "your own MicroPython image"),),
        takes_panel=False,
        why_not_realtime="the emulated chip cannot keep up with the wall clock",
    ),
    LinkKind(
        "usb",
        "the firmware on a physical Pico",
        board_timing,
        opener="hil.links.usb.link:open_link",
        options=(LinkOption("port", str, "DEV", "the Pico's serial port, such as /dev/ttyACM0 or COM5"),),
        needs_linux=False,
        why_not_realtime="a Pico cannot take its samples over USB in real time",
        why_not_waveform="a Pico on USB runs only with the dq model",
    ),
    LinkKind(
        DEVICES,
        "a Pi with bought devices",
        devices_timing,
        opener="hil.links.devices.lockstep:open_link",
        realtime_opener="hil.links.realtime:open_devices",
        pi_regulates=True,
        bought_devices=True,
        needs_linux=False,
        why_not_waveform="the waveform model has a board's circuits, not bought devices",
    ),
)
LINKS = {link.name: link for link in _TABLE}


def timing_of(site: Installation, link: str) -> Timing:
    return LINKS[link].timing(site)


def links_that(condition: Callable[[LinkKind], object]) -> str:
    """For a message, as in "rtu or tcp"."""
    return " or ".join(link.name for link in LINKS.values() if condition(link))


def link_options() -> list[LinkOption]:
    """The options of all links, each once."""
    return list(dict.fromkeys(option for link in LINKS.values() for option in link.options))


def links_with_option(name: str) -> str:
    return links_that(lambda link: any(option.name == name for option in link.options))
