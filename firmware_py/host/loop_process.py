"""Starts the control loop's process, and listens to it."""

import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import firmware_py
from firmware_py.host.channel import Channel, Message
from firmware_py.host.loop_config import LoopConfig

_START_S = 30.0  # a small Pi's card is slow
_SILENT_S = 2.0
_SILENT_PERIODS = 10
# By path, so that the loop is this same release whatever the working folder holds.
_MAIN = (
    "import sys; sys.path.append(sys.argv[2]); from firmware_py.host.loop import main; main(int(sys.argv[1]))"
)


class LoopProcess:
    """The process keeps the descriptors in `holds` open for as long as it lives."""

    def __init__(self, config: LoopConfig, holds: Sequence[int] = ()) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-c",
                    _MAIN,
                    str(theirs.fileno()),
                    Path(firmware_py.__file__).parents[1],
                ],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=(theirs.fileno(), *holds),
                start_new_session=True,  # Ctrl-Z in a terminal must not freeze it
            )
        self.pid = self._process.pid
        self.channel = Channel(ours)
        self.channel.send(asdict(config))
        self.report: Message | None = None  # the latest
        self._silent_s = _SILENT_S + _SILENT_PERIODS * config.period_s
        self._expected_by_s = time.monotonic() + _START_S

    def receive(self) -> list[Message]:
        """Each has a `report`, `answers` to commands and fault `records`."""
        messages = self.channel.receive()
        if messages:
            self.report = messages[-1]["report"]
            self._expected_by_s = time.monotonic() + self._silent_s
        return messages

    @property
    def ended(self) -> bool:
        return self.channel.ended

    @property
    def frozen(self) -> bool:
        """Ask straight after `receive`, or a delay of the caller's own would pass for the loop's."""
        return time.monotonic() > self._expected_by_s

    def command(self, number: int, code: int, expires_s: float) -> None:
        self.channel.send({"number": number, "code": code, "expires_s": expires_s})

    def ask_to_leave(self) -> None:
        """It hands back or stops the plant, reports once more, and ends."""
        self._process.terminate()

    def close(self) -> None:
        """Kills it, if it has not ended."""
        self._process.kill()
        self._process.wait()
        self.channel.close()
