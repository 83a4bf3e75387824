"""An emulated Pico as a user meets it: on a desk with a USB cable, or on a plant after its first install."""

import json
import os
import subprocess
import tty
from contextlib import closing, contextmanager
from pathlib import Path
from unittest import mock

from firmware_py.core.settings import Settings
from harness.bench import site_named
from hil.links.chip import install
from hil.links.chip.link import Chip
from hil.setup.flash import Flash
from hil.setup.settings import settings_for
from hil.stage import settling

JUMPER = (20, 26)


class DeskPico:
    """Its USB port is a pseudo-terminal. The cable is pulled after `unplug_after` bytes to the board.

    `mains_pin` has a 50 Hz square wave, and the pins in `grounded` stay low whatever drives them.
    """

    def __init__(self, folder, files=None, jumper=JUMPER, mains_pin=None, grounded=(), unplug_after=None):
        install.require()
        self._layout = Flash(install.default_image())
        self._flash = folder / "flash.bin"
        self._report = folder / "report.json"
        self.first_flash = self._layout.image(files or {})
        self._flash.write_bytes(self.first_flash)
        far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(far, False)
        self.port = os.ttyname(self._near)
        desk = {
            "flash": str(self._flash),
            "report": str(self._report),
            "jumper": jumper,
            "mains_pin": mains_pin,
            "grounded": grounded,
            "unplug_after": unplug_after,
        }
        program = Path(__file__).with_suffix(".mjs")
        command = ["node", program, install.folder(), install.addon(), json.dumps(desk)]
        self._process = subprocess.Popen(command, stdin=far, stdout=far)
        os.close(far)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        """Unplugs it. `flash`, `files` and `report` are then as it was left."""
        os.close(self._near)
        try:
            self._process.wait(60)
        finally:
            self._process.kill()
        self.flash = self._flash.read_bytes()
        self.files = self._layout.files(self.flash[self._layout.files_start :])
        self.report = json.loads(self._report.read_text())


@contextmanager
def booted(flash, name, story):
    """Yields a stage, and a chip that starts from this flash. A settled start adds two files to it."""
    site = site_named(name)
    settings = settings_for(site, "chip")
    settled = story.start == "settled"

    def image(layout, files):
        system = layout._littlefs(flash[layout.files_start :])
        for added in ("boot.py", "settled.mpy") if settled else ():
            with system.open(added, "wb") as file:
                file.write(files[added])
        return flash[: layout.files_start] + bytes(system.context.buffer)

    stage = settling.prepare(site, story, Settings(settings), controlled=True)
    with mock.patch.object(Flash, "image", image), closing(Chip(stage, settings, settled)) as chip:
        if settled:
            chip.lead_in()
        settling.begin(stage, story)
        yield stage, chip
