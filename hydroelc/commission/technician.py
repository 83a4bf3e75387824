"""The person on site, who is asked to do and to read what no sensor can."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from queue import Queue
from typing import Protocol

YES, NO = "y", "n"


class Task(Enum):
    """What is asked. A rehearsal's technician goes by this, and not by the text."""

    PREPARE = auto()
    WATCH = auto()
    NAME_WHAT_ACTS = auto()
    JUDGE_SENSOR = auto()
    SEE_SHAFT_STILL = auto()
    FIND_HEATER_CURRENT = auto()
    TIME_VALVE = auto()
    SET_WATER = auto()
    SET_TEST_LOAD = auto()
    READ_VOLTS = auto()
    READ_GENERATOR_AMPS = auto()
    READ_LOAD_AMPS = auto()


@dataclass(frozen=True)
class Question:
    """`value` is an opening, a load or a sensor's reading, per unit. `phase` counts from 1."""

    task: Task
    text: str
    part: str = ""
    value: float = 0.0
    phase: int = 0


class Technician(Protocol):
    """A person at a terminal, or the model of one."""

    def tell(self, text: str) -> None: ...

    def ask(self, question: Question, keep_up: Callable[[], None]) -> str:
        """Calls `keep_up` without a pause until the answer comes. Empty means done, or no answer."""


def _forget_keys_typed_ahead() -> None:
    """Enter pressed twice must not confirm a step that nobody has read."""
    if sys.platform != "win32" and sys.stdin.isatty():
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


class AtTerminal:
    """The dialogue goes to stderr, which leaves stdout for the result."""

    def __init__(self) -> None:
        self._lines: Queue[str] = Queue()

    def tell(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def ask(self, question: Question, keep_up: Callable[[], None]) -> str:
        """Raises `EOFError` if nobody is there."""
        _forget_keys_typed_ahead()
        print(f"{question.text}\n> ", end="", file=sys.stderr, flush=True)
        threading.Thread(target=self._read_line, daemon=True).start()
        keep_up()
        while self._lines.empty():
            keep_up()
        line = self._lines.get()
        if not line:
            raise EOFError
        return line.strip()

    def _read_line(self) -> None:
        """Without Python's buffer, whose lock a waiting thread would hold when the program ends."""
        try:
            with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
                line = keys.readline()
        except OSError:  # the terminal is gone
            line = b""
        self._lines.put(line.decode(errors="replace"))
