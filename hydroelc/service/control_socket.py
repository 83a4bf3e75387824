"""How `status` and `control` reach the running service, and how it keeps a second service from its folder.

The sockets are Linux's abstract ones, named after the state folder. They need no writable disk and leave
nothing behind. They have no file permissions either, so the service asks the kernel who is calling.
"""

import argparse
import errno
import hashlib
import os
import re
import select
import socket
import struct
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

from firmware_py.host.channel import Channel, Message
from plant_model.errors import InputError

SYSTEM_FOLDER = Path("/var/lib/hydroelc")  # the shipped unit's
_PATIENCE_S = 10.0
_LOCK_WAIT_S = 2.0
_MOST_CALLERS = 8
_CREDENTIALS = struct.Struct("iII")  # process, user, group


def add_state(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--state",
        type=Path,
        metavar="DIR",
        help="the service's state folder; by default the one that is running",
    )


def _user_folders() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")) / "hydroelc"


def default_folder(site_name: str) -> Path:
    """One for each site, so that trying another never mixes their records."""
    plain = re.sub(r"[^\w-]", "_", site_name)[:40]
    suffix = "" if plain == site_name else "-" + hashlib.sha256(site_name.encode()).hexdigest()[:8]
    return _user_folders() / (plain + suffix)


def _address(folder: Path, purpose: str) -> str:
    if sys.platform != "linux":
        raise InputError("the service runs only on Linux")
    return f"\0hydroelc/{hashlib.sha256(os.fsencode(os.path.realpath(folder))).hexdigest()[:32]}/{purpose}"


def _connect(folder: Path) -> socket.socket | None:
    address = _address(folder, "desk")
    link = socket.socket(socket.AF_UNIX)
    link.settimeout(_PATIENCE_S)
    try:
        link.connect(address)
    except ConnectionRefusedError:
        link.close()
        return None
    except OSError:  # it listens, but its queue is full; asking will then find it silent
        pass
    return link


def find_folder(given: Path | None) -> Path:
    """The folder of the one service that is running, or else the likeliest."""
    if given:
        return given
    users = sorted(_user_folders().glob("*/"))
    running = []
    for folder in (SYSTEM_FOLDER, *users):
        if link := _connect(folder):
            link.close()
            running.append(folder)
    if len(running) > 1:
        raise InputError(f"several services are running; choose with --state: {', '.join(map(str, running))}")
    if running:
        return running[0]
    return users[0] if len(users) == 1 and not SYSTEM_FOLDER.exists() else SYSTEM_FOLDER


class NoServiceError(Exception):
    """Its text says whether the service is absent or silent."""


def ask(folder: Path, question: str) -> Message:
    """`question` is status, start, stop or reset."""
    link = _connect(folder)
    if not link:
        raise NoServiceError(
            f"The service is not running on {folder} (give the --state that `run` has, if any)"
        )
    deadline_s = time.monotonic() + _PATIENCE_S
    with closing(Channel(link)) as channel:
        channel.send({"ask": question, "at_s": time.monotonic()})
        while (
            not channel.ended and select.select([channel], [], [], max(deadline_s - time.monotonic(), 0))[0]
        ):
            if answers := channel.receive():
                return answers[0]
    raise NoServiceError(f"The service on {folder} does not answer")


class Caller(Channel):
    """One connected `status` or `control` command, and whether its user may give commands."""

    def __init__(self, link: socket.socket) -> None:
        super().__init__(link)
        credentials = link.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        self.user = _CREDENTIALS.unpack(credentials)[1]
        self.may_command = self.user in (0, os.geteuid())


class ControlSocket:
    """The service's side. The control loop inherits `lock`, so the folder is busy until both have ended."""

    def __init__(self, folder: Path) -> None:
        address = _address(folder, "lock")
        self.lock = socket.socket(socket.AF_UNIX)
        self._listener = socket.socket(socket.AF_UNIX)
        self._callers: list[Caller] = []
        deadline_s = time.monotonic() + _LOCK_WAIT_S
        while True:
            try:
                self.lock.bind(address)
                break
            except OSError as error:
                if error.errno != errno.EADDRINUSE or time.monotonic() > deadline_s:
                    self.close()
                    raise InputError(
                        f"{folder}: another service uses this state folder; stop it first"
                    ) from error
                time.sleep(0.1)
        self._listener.bind(_address(folder, "desk"))
        self._listener.listen(_MOST_CALLERS)
        self._listener.setblocking(False)

    def sources(self) -> list[socket.socket | Caller]:
        return [self._listener, *self._callers]

    def questions(self) -> list[tuple[Caller, Message]]:
        """Never waits. Each caller is now the service's to answer and close."""
        with suppress(OSError):
            self._callers.append(Caller(self._listener.accept()[0]))
        if len(self._callers) > _MOST_CALLERS:
            self._callers.pop(0).close()
        asked = []
        for caller in list(self._callers):
            if messages := caller.receive():
                asked.append((caller, messages[0]))
            elif caller.ended:
                caller.close()
            else:
                continue
            self._callers.remove(caller)
        return asked

    def close(self) -> None:
        for each in (*self.sources(), self.lock):
            each.close()
