"""Keeps a control loop's process alive, and carries commands to it."""

import itertools
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from firmware_py.host.channel import Message
from firmware_py.host.host_cycle import UNANSWERED
from firmware_py.host.loop_config import LoopConfig
from firmware_py.host.loop_process import LoopProcess

COMMAND_LIFE_S = 4.0
_ANSWER_GRACE_S = 1.5
_LEAST_LIFE_S = 1.0  # between starts, so that a loop that cannot start does not take the whole processor
_FRESH_S = 2.0
_RESTART_ALARM_S = 3600.0
_log = logging.getLogger(__name__)


class LoopGuard:
    """Watches the control loop's process, and starts another if it dies or freezes."""

    def __init__(self, config: LoopConfig, holds: Sequence[int]) -> None:
        self._config = config
        self._holds = holds
        self.loop: LoopProcess | None = None
        self.restarts = 0
        self.leaving = False
        self._started_s = float("-inf")
        self._lost_s = float("-inf")
        self._numbers = itertools.count(1)
        self._awaited: dict[int, tuple[float, Callable[[str], None]]] = {}

    @property
    def report(self) -> Message | None:
        """The loop's latest, unless that is old."""
        report = self.loop and self.loop.report
        fresh_s = _FRESH_S + 5 * self._config.period_s
        return report if report and time.monotonic() - report["at_s"] < fresh_s else None

    @property
    def restarted_lately(self) -> bool:
        return time.monotonic() - self._lost_s < _RESTART_ALARM_S

    def attend(self) -> list[Message]:
        """Never waits. Returns the loop's messages."""
        messages = self._listen(self.loop) if self.loop else []
        now_s = time.monotonic()
        if not (self.loop or self.leaving) and now_s - self._started_s >= _LEAST_LIFE_S:
            self._started_s = now_s
            try:
                self.loop = LoopProcess(self._config, self._holds)
            except OSError as error:
                _log.error("the control loop cannot be started: %s", error)
        answers = {number: outcome for message in messages for number, outcome in message["answers"]}
        for number, (last_s, reply) in list(self._awaited.items()):
            if number in answers or now_s > last_s:
                del self._awaited[number]
                reply(answers.get(number, UNANSWERED))
        return messages

    def _listen(self, loop: LoopProcess) -> list[Message]:
        messages = loop.receive()
        if messages:
            self._config = replace(self._config, held=messages[-1]["report"]["held"])
        if loop.ended or loop.frozen:
            if not self.leaving:
                _log.error("the control loop %s; starting another", "ended" if loop.ended else "froze")
                self.restarts += 1
                self._lost_s = time.monotonic()
            self.close()
        return messages

    def command(self, code: int, asked_s: float, reply: Callable[[str], None]) -> None:
        """`reply` is called once, with the outcome. The command lapses a few seconds after `asked_s`."""
        if not self.loop or self.leaving:
            reply(UNANSWERED)
            return
        number = next(self._numbers)
        expires_s = asked_s + COMMAND_LIFE_S
        self._awaited[number] = expires_s + _ANSWER_GRACE_S, reply
        self.loop.command(number, code, expires_s)

    def leave(self) -> None:
        """Go on calling `attend` until there is no `loop`."""
        if self.loop and not self.leaving:
            self.loop.ask_to_leave()
        self.leaving = True

    def status(self) -> dict[str, Any]:
        report = self.loop and self.loop.report
        return {
            "pid": self.loop and self.loop.pid,
            "restarts": self.restarts,
            "timing": report and report["timing"],
        }

    def close(self) -> None:
        if self.loop:
            self.loop.close()
            self.loop = None
