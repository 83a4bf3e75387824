"""hydroelc: runs at power-up. It goes to a board as source, so that any MicroPython can read it."""

import os
import sys

_OLDEST = (1, 24)
_MPY_VERSION = 6 | 3 << 8  # of compiled files: 6.3
_MPY_VERSION_BITS = 0x3FF
_FIRST_RISC_V = 11  # among the processors that MicroPython numbers


def _refusal() -> str:
    version = sys.implementation.version[:3]
    mpy = getattr(sys.implementation, "_mpy", 0)
    if version[:2] < _OLDEST or mpy & _MPY_VERSION_BITS != _MPY_VERSION:
        return (
            "this board has MicroPython " + ".".join([str(part) for part in version]) + "; "
            "install version 1.24 to 1.29, or a later one that reads .mpy files of version 6.3"
        )
    processor = mpy >> 10 & 15
    if processor >= _FIRST_RISC_V:
        return "this board has the RISC-V build of MicroPython; install the ARM build"
    return ""


def _remove_old_sources() -> None:
    """An earlier release was copied as source, which MicroPython would prefer to the compiled files."""
    for folder in ("firmware_py", "firmware_py/board", "firmware_py/core"):
        names = os.listdir(folder)
        for name in names:
            if name.endswith(".py") and "__init__.mpy" in names:
                os.remove(folder + "/" + name)


if __name__ == "__main__":
    if _refusal():
        print("hydroelc: not started:", _refusal())
    else:
        _remove_old_sources()
        from firmware_py.board.start import main

        main()
