"""What the steps share: the plant, the technician and the record."""

from collections.abc import Collection
from contextlib import suppress
from math import isfinite

from hydroelc.commission.plant import Plant
from hydroelc.commission.record import Record
from hydroelc.commission.technician import NO, YES, Question, Task, Technician
from hydroelc.language import _

_WORDS = dict.fromkeys((YES, "yes", "o", "oui", "s", "si", "sí"), YES) | dict.fromkeys((NO, "no", "non"), NO)


class Steps:
    """The plant is kept up while a question waits for its answer."""

    def __init__(self, plant: Plant, technician: Technician, record: Record) -> None:
        self.plant = plant
        self.technician = technician
        self.record = record
        self.settings = plant.settings
        self.references = plant.references

    def ask(self, task: Task, text: str, part: str = "", value: float = 0.0, phase: int = 0) -> str:
        return self.technician.ask(Question(task, text, part, value, phase), self.plant.tick)

    def have_done(self, task: Task, text: str, value: float = 0.0, phase: int = 0) -> None:
        self.ask(task, f"{text} {_('Then press Enter.')}", value=value, phase=phase)

    def choose(
        self, task: Task, text: str, part: str = "", value: float = 0.0, references: Collection[str] = ()
    ) -> str:
        """YES, NO, one of the `references`, or nothing if the technician skips it."""
        choices = {"": ""} | _WORDS | {reference.lower(): reference for reference in references}
        while (answer := self.ask(task, text, part, value).lower()) not in choices:
            self.technician.tell(_("That is none of the answers."))
        return choices[answer]

    def confirm(self, task: Task, text: str, part: str = "", value: float = 0.0) -> str:
        """YES, NO, or nothing."""
        return self.choose(task, f"{text} {_('Type y or n. Only Enter skips.')}", part, value)

    def ask_number(self, task: Task, text: str, phase: int = 0) -> float | None:
        """None if the technician skips it. A decimal comma reads as a point."""
        while answer := self.ask(task, f"{text} {_('Type the number, or only Enter to skip.')}", phase=phase):
            with suppress(ValueError):
                value = float(answer.replace(",", ".").rstrip("VAsva "))
                if isfinite(value) and value > 0:
                    return value
            self.technician.tell(_("That is none of the answers."))
        return None
