"""A relay circuit as rungs of contacts and coils, and those relays at work.

A rung leads from one named wire to another. It passes the supply on if it has no load, and else feeds its
load. A signal is the name of a load that is on, or something outside the circuit that is true just now.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["contact", "button", "fuse", "link", "battery", "supply", "coil", "device"]
Failure = Literal["open", "closed"]
_SOURCES, _LOADS = ("battery", "supply"), ("coil", "device")


@dataclass(frozen=True)
class Element:
    """One part, or one contact of a part, at one place in a rung.

    It conducts, gives power or takes power while `signal` is true, or false if `inverted`. With no signal it
    always does. Several signals may be joined by " or ".
    """

    kind: Kind
    reference: str  # its row of the parts list
    signal: str = ""
    inverted: bool = False
    label: str = ""
    pick_up_s: float = 0.0  # of a load, from its supply to its contacts
    drop_out_s: float = 0.0
    terminal: str = ""  # tells apart the elements of a part that fail one by one, as a module's relays do

    @property
    def name(self) -> str:
        return f"{self.reference} {self.terminal}".strip()


@dataclass(frozen=True)
class Rung:
    """Elements in series. A rung with a source in it feeds its `start`."""

    start: str
    elements: Sequence[Element]
    end: str
    note: str = ""

    @property
    def load(self) -> Element | None:
        return next((each for each in self.elements if each.kind in _LOADS), None)

    @property
    def is_source(self) -> bool:
        return any(each.kind in _SOURCES for each in self.elements)


class Relays:
    """The state of a ladder. It starts with no power anywhere.

    `failed` holds an element's name or a part's reference. An open load never comes on, and a closed one
    stays on, as if welded. Any other element is held open or closed.
    """

    def __init__(self, rungs: Iterable[Rung]) -> None:
        self._rungs = list(rungs)
        self._loads = {load.name: load for rung in self._rungs if (load := rung.load)}
        self.failed: dict[str, Failure] = {}
        self.on: set[str] = set()  # the names of the loads that have picked up
        self.live: set[str] = set()  # the wires that have power
        self._due_s: dict[str, float] = {}
        self._outside: frozenset[str] = frozenset()
        self._failed_before: Mapping[str, Failure] = {}
        self._now_s = 0.0

    def _failure(self, element: Element) -> Failure | None:
        return self.failed.get(element.name) or self.failed.get(element.reference)

    def _passes(self, element: Element) -> bool:
        follows_its_own_coil = element.signal == element.reference
        failure = None if follows_its_own_coil else self._failure(element)
        if failure:
            return failure == "closed"
        if not element.signal:
            return True
        is_true = any(name in self.on or name in self._outside for name in element.signal.split(" or "))
        return is_true != element.inverted

    def first_open(self, elements: Iterable[Element]) -> Element | None:
        return next((each for each in elements if not self._passes(each)), None)

    def _fed_loads(self) -> set[str]:
        """Also finds the live wires."""
        closed = [rung for rung in self._rungs if all(map(self._passes, rung.elements))]
        self.live = {rung.start for rung in closed if rung.is_source}
        paths = [rung for rung in closed if not rung.is_source and not rung.load]
        while reached := {rung.end for rung in paths if rung.start in self.live} - self.live:
            self.live |= reached
        fed = {load.name for rung in closed if rung.start in self.live and (load := rung.load)}
        return fed | {name for name, load in self._loads.items() if self._failure(load) == "closed"}

    def _start_timers(self) -> None:
        """A load whose supply is back before it has moved stays as it is."""
        due_s = {}
        for name in self._fed_loads() ^ self.on:
            load = self._loads[name]
            delay_s = load.drop_out_s if name in self.on else load.pick_up_s
            due_s[name] = self._due_s.get(name, self._now_s + delay_s)
        self._due_s = due_s

    def run(self, seconds: float, signals: Iterable[str]) -> None:
        """Let so much time pass, with these outside signals true. It is quick while nothing changes."""
        outside = frozenset(signals)
        end_s = self._now_s + seconds
        if outside != self._outside or self.failed != self._failed_before:
            self._outside = outside
            self._failed_before = dict(self.failed)
            self._start_timers()
        while self._due_s and (next_s := min(self._due_s.values())) <= end_s:
            self._now_s = next_s
            moved = {name for name, due_s in self._due_s.items() if due_s == next_s}
            self.on ^= moved
            self._due_s = {name: due_s for name, due_s in self._due_s.items() if name not in moved}
            self._start_timers()
        self._now_s = end_s
