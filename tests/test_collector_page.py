"""docs/operate/collector.md, followed as written in an empty folder that stands for the computer's root."""

import configparser
import getpass
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.request import urlopen

from harness.servers import HOST, eventually, free_port, program
from harness.telemetry import board_at
from harness.webhook import Webhook
from hydroelc import shipped
from hydroelc.service.uplink import open_telemetry
from hydroelc.site import load_site

ROOT = Path(__file__).parent.parent
PROJECT = ("configs", "firmware_py", "hil", "hydroelc", "plant_model")
PROJECT_FILES = ("pyproject.toml", "README.md", "LICENSE")
DEBIAN_FOLDERS = ("etc/mosquitto/conf.d", "etc/mosquitto/certs", "etc/systemd/system", "usr/local/bin")
SITE_PASSWORD = "a site's password"
# What needs root or systemd is only written down. An owner must be a user that an earlier step has made.
STAND_INS = """
set -euo pipefail
sudo() { if [[ $1 == -u ]]; then id "$2"; shift 2; fi; "$@"; }
python3() { "$PYTHON" "$@"; }
apt() { if [[ " $* " == *" mosquitto "* ]]; then echo mosquitto >> users; fi; }
useradd() { echo "${@: -1}" >> users; }
id() { grep -qx "$1" users; }
chown() { id "$1" && test -e "$2"; }
install() {
    local words=()
    while (($#)); do
        if [[ $1 == -o ]]; then id "$2"; shift; else words+=("$1"); fi
        shift
    done
    command install "${words[@]}"
}
systemctl() { echo "$*" >> systemctl.log; }
journalctl() { :; }
"""


class Computer:
    """Its paths are under `root`, and its servers on free ports of 127.0.0.1."""

    def __init__(self, root):
        self.root = root
        self.ports = {usual: free_port() for usual in ("1883", "8883", "8080")}
        self.environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        self.environment["PYTHON"] = sys.executable
        self.environment["PIP_COMPILE"] = "0"  # compiling every library would take most of the time
        self.environment["PATH"] = f"{root}/usr/local/bin:{os.defpath}"
        for folder in DEBIAN_FOLDERS:
            (root / folder).mkdir(parents=True)
        project = root / "opt/hydroelc"
        for name in PROJECT:
            shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in PROJECT_FILES:
            shutil.copy(ROOT / name, project)
        for path in (project / "configs/deploy").glob("*"):
            path.write_text(self.moved(path.read_text()))

    def moved(self, text):
        text = re.sub(r"(?m)^listener \d+$", rf"\g<0> {HOST}", text)
        text = re.sub(r"\b(1883|8883|8080)\b", lambda found: str(self.ports[found[0]]), text)
        return re.sub(r"(?<![\w.])/(opt|etc|var|usr/local)/", lambda found: f"{self.root}{found[0]}", text)

    def shell(self, script, typed=""):
        command = ["bash", "-c", STAND_INS + self.moved(script)]
        done = subprocess.run(
            command, cwd=self.root, env=self.environment, input=typed, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    @contextmanager
    def _running(self, command, port, variables=()):
        log = self.root / f"{port}.log"
        environment = self.environment | dict(variables)
        with (
            log.open("w") as file,
            subprocess.Popen(command, cwd=self.root, env=environment, stderr=file) as process,
        ):

            def listens():
                assert process.poll() is None, log.read_text()
                with suppress(OSError), socket.create_connection((HOST, self.ports[port])):
                    return True

            try:
                eventually(listens)
                yield
            finally:
                process.kill()

    def broker(self):
        main = self.root / "etc/mosquitto/mosquitto.conf"
        main.write_text(f"user {getpass.getuser()}\ninclude_dir {main.parent}/conf.d\n")
        return self._running([program("mosquitto"), "-c", main], "8883")

    def unit(self, name):
        """As systemd starts it."""
        parser = configparser.ConfigParser(interpolation=None)
        parser.read(self.root / f"etc/systemd/system/{name}.service")
        service = parser["Service"]
        assert service["User"] in (self.root / "users").read_text().split()
        (self.root / "var/lib" / service["StateDirectory"]).mkdir(parents=True)
        lines = shlex.split(Path(service["EnvironmentFile"]).read_text(), comments=True)
        variables = dict(line.split("=", 1) for line in lines)
        command = re.sub(r"\$(\w+)", lambda found: variables[found[1]], service["ExecStart"])
        return self._running(command.split(), "8080", variables)


def blocks(page, heading, kind):
    section = page.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(rf"(?s)```{kind}\n(.*?)```", section)


def site_of(computer, table):
    """As the page's last step sets it up."""
    folder = computer.root / "pi"
    folder.mkdir()
    shutil.copy(computer.root / "etc/mosquitto/certs/hydroelc.pem", folder)
    (folder / "mqtt.password").write_text(SITE_PASSWORD)
    plant = shipped.locate("sites", "nyamusenyi").read_text().replace('"nyamusenyi"', '"myriver"')
    (folder / "site.toml").write_text(f"{plant}\n{table}")
    return open_telemetry(load_site(folder / "site.toml"), folder, (HOST, computer.ports["8883"]), folder)


def test_the_page_leads_to_a_collector_with_a_page_an_alert_and_a_backup(tmp_path):
    page = (ROOT / "docs/operate/collector.md").read_text(encoding="utf-8")
    computer = Computer(tmp_path)
    values, *steps = blocks(page, "Install", "sh")
    with Webhook() as hook:
        ours = f"ADDRESS=IP:{HOST}\nALERTS={hook.url}\n"
        computer.shell(values + ours + "".join(steps), typed=f"{SITE_PASSWORD}\n" * 2)
        asked = (tmp_path / "systemctl.log").read_text().splitlines()
        assert asked == ["restart mosquitto", "enable --now hydroelc-collector"]
        assert len(hook.messages) == 1  # the test message
        assert not list(tmp_path.glob("opt/hydroelc/.venv/lib/*/site-packages/numba"))
        for secret in (
            "etc/hydroelc/collector.env",
            "etc/hydroelc/notify.txt",
            "etc/mosquitto/certs/hydroelc.key",
        ):
            assert not (tmp_path / secret).stat().st_mode & 0o077

        with computer.broker(), computer.unit("hydroelc-collector"):
            eventually(lambda: "collecting from" in (tmp_path / "8080.log").read_text())
            with site_of(computer, *blocks(page, "Install", "toml")) as site:
                site.update(board_at(0))

                def alerted():
                    site.update(board_at(1, state="tripped", trip="runaway"))
                    return any("runaway" in message for message in hook.messages)

                eventually(alerted)
            url = re.search(r"The page is now at `(.*?)`", computer.moved(page))[1]
            with (
                urlopen(url) as fleet,
                urlopen(f"{url}site?name=myriver") as one,
                urlopen(f"{url}api/sites") as api,
            ):
                assert b"myriver" in fleet.read()
                assert b"runaway" in one.read()
                assert json.load(api)["sites"][0]["design_kw"] > 30

            backup = blocks(page, "Back up", "sh")[0]
            computer.shell(backup.replace("/mnt/backup/", "./"))
            assert (tmp_path / "hydroelc.sqlite").exists()
