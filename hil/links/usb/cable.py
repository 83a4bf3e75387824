"""The USB cable to a board: a serial port whose every failure has a clear message.

It uses only those calls of pyserial that work on Windows too.
"""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from plant_model.errors import InputError

_BAUD = 115_200  # USB ignores it, except that 1200 can send a Pico to its boot drive
_LOOK_S = 0.05
_RASPBERRY_PI = 0x2E8A  # the maker's number on USB
LONGEST_SILENCE_S = 30.0


def boards_present() -> str:
    """For a message."""
    from serial.tools import list_ports

    ports = [port.device for port in list_ports.comports() if port.vid == _RASPBERRY_PI]
    if ports:
        return f"There is a Pico at {' and '.join(sorted(ports))}"
    return "No Pico was found: it needs MicroPython, and a cable that carries data"


def _is_another_device(port: str) -> bool:
    """Such as the adapter of a plant's RS-485 line, whose frames the bench's questions would spoil."""
    from serial.tools import list_ports

    def true_name(name: str) -> str:
        return os.path.normcase(os.path.realpath(name))

    others = [true_name(each.device) for each in list_ports.comports() if each.vid != _RASPBERRY_PI]
    return true_name(port) in others


def _why_not_open(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EACCES:
        return "you may not use this port. On Linux, add your user to the group dialout"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):  # the last is Windows'
        return "another program has this port open. Close Thonny, mpremote or the terminal"
    return f"no board is at this port. {boards_present()}"


class Cable:
    """Raises `InputError` if the port is another device's, does not open, is lost, or stays silent."""

    def __init__(self, port: str) -> None:
        import serial

        if _is_another_device(port):
            raise InputError(f"{port}: this port is not a Pico's, so it was not opened. {boards_present()}")
        self.port = port
        self.broken = False
        self._unread = bytearray()
        try:
            self._serial = serial.Serial(
                port, _BAUD, timeout=_LOOK_S, write_timeout=LONGEST_SILENCE_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise InputError(f"{port}: {_why_not_open(error)}") from error

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        from serial import SerialTimeoutException

        try:
            yield
        except SerialTimeoutException as error:
            raise self._silent() from error
        except OSError as error:
            self.broken = True
            raise InputError(
                f"{self.port}: the USB cable was unplugged, or the board restarted. "
                "Its own files are unchanged. Plug it in, and run the bench again"
            ) from error

    def _silent(self) -> InputError:
        self.broken = True
        return InputError(f"{self.port}: the board has stopped answering. Unplug it, and plug it in again")

    def write(self, data: bytes) -> None:
        with self._guarded():
            self._serial.write(data)

    def take(self) -> bytes:
        """All that has come, after a short wait if nothing has."""
        self._receive()
        data = bytes(self._unread)
        self._unread.clear()
        return data

    def read(self, count: int) -> bytes:
        give_up_s = time.monotonic() + LONGEST_SILENCE_S
        while len(self._unread) < count:
            if not self._receive() and time.monotonic() > give_up_s:
                raise self._silent()
        data = bytes(self._unread[:count])
        del self._unread[:count]
        return data

    def read_past(self, ending: bytes) -> None:
        give_up_s = time.monotonic() + LONGEST_SILENCE_S
        latest = b""
        while latest != ending:
            if time.monotonic() > give_up_s:
                raise self._silent()
            latest = (latest + self.read(1))[-len(ending) :]

    def _receive(self) -> bool:
        with self._guarded():
            data = self._serial.read(self._serial.in_waiting or 1)
        self._unread += data
        return bool(data)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()
