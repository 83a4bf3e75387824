"""A plant under the plain PI, watched through emulated meters: the account against the plant's true energy.

Each trial has a blackout, a reset of the meter's counter, and a Pi that loses its power.

    python benchmarks/monitoring.py day [PROFILE ...]    a whole day on a simulated clock, in about a minute
    python benchmarks/monitoring.py live                 eight minutes of the guide's own commands
"""

import json
import re
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from argparse import Namespace
from contextlib import ExitStack, suppress
from pathlib import Path

from firmware_py.host.meters import Meter, Poll
from firmware_py.host.modbus.master import LinkError
from firmware_py.host.monitor.watch import Watch, meter_recorder
from firmware_py.host.telemetry.clock import SimulatedClock
from firmware_py.host.telemetry.service import Options, Telemetry
from harness.servers import Mosquitto, free_port
from harness.telemetry import DAY_S, HYDROELC, START_S, send_spool
from harness.webhook import Webhook
from hil.bench import run_scenario
from hil.links.devices.true_meters import TrueMeter
from hil.run import Rig
from hil.scenario import Scenario
from hil.stage.power_stage import PowerStage
from hil.tuning.baseline import baseline_tuning
from hydroelc.account.days import account
from hydroelc.collector.store import Store
from hydroelc.service.monitor_plan import meters_to_watch, rated_of
from hydroelc.site import load_any_site, load_site
from hydroelc.site.design_output import design_output_of

GUIDE = Path(__file__).resolve().parent.parent / "docs/install/monitoring.md"
PLANT = "crossflow_20kw"
HOUR_S = 3600
STEP_S = 5
SDM_ENERGY = 0x48


def guides_site(folder: Path, profile: str = "sdm630") -> Path:
    text = re.findall(r"(?s)```toml\n(.*?)```", GUIDE.read_text())[0]
    (path := folder / "myriver.toml").write_text(text.replace('"sdm630"', f'"{profile}"'))
    return path


class Wire:
    """In place of a master, with no time on the wire."""

    def __init__(self, meter: TrueMeter) -> None:
        self._meter = meter

    def _read(self, function: int, address: int, count: int) -> list[int]:
        if not (reply := self._meter.answer(struct.pack(">BHH", function, address, count))):
            raise LinkError("no reply")
        return list(struct.unpack(f">{count}H", reply[2:]))

    def read_input(self, _unit: int, address: int, count: int) -> list[int]:
        return self._read(4, address, count)

    def read_holding(self, _unit: int, address: int, count: int) -> list[int]:
        return self._read(3, address, count)

    read_coils = None


class Pi:
    """The service's parts on a simulated clock. It is off from 14:00 to 14:40."""

    def __init__(self, folder: Path, profile: str) -> None:
        self.folder, path = folder, guides_site(folder, profile)
        self.site = load_any_site(path).model_copy(update={"timezone": "UTC"})
        self._meters: list[Meter] = meters_to_watch(self.site, path, Namespace(serial=None, tcp=None, bus=[]))
        self._meter: TrueMeter | None = None
        self.telemetry: Telemetry | None = None

    def _boot(self, now_s: int) -> None:
        rated, design = rated_of(self.site), design_output_of(self.site).model_dump()
        self._clock = SimulatedClock(START_S + now_s, boot=str(now_s))
        options = Options(self.site.name, rated.power_w, design, durable=False)
        recorder = meter_recorder(self._meters, rated, options.interval_s)
        self.telemetry = Telemetry(options, self.folder, None, self._clock, recorder)
        self._watch = Watch(self._meters, rated, self.telemetry.kept_counters)

    def __call__(self, stage: PowerStage) -> None:
        now_s, meter = round(stage.time_s), self._meters[0]
        self._meter = self._meter or TrueMeter(meter, stage)
        if now_s == 10 * HOUR_S + 30:
            self._meter.reset_counter()
        if 14 * HOUR_S + 30 < now_s < 14 * HOUR_S + 2400:
            if self.telemetry:
                self.telemetry._spool.close()  # as a power cut does: the open record is lost
            self.telemetry = None
            return
        if not self.telemetry:
            self._boot(now_s)
        try:
            poll = Poll(now_s, meter.device.read(Wire(self._meter), meter.unit), answered=True)
        except LinkError as error:
            poll = Poll(now_s, error=str(error))
        self._clock.elapsed_s = START_S + now_s - self._clock.start_s
        self.telemetry.update(self._watch.update(now_s, {meter.name: poll}))


def day(profiles: list[str]) -> None:
    """The water is shut from 05:00 to 05:30."""
    plant = load_site(PLANT)
    events = [{"at_s": hour * HOUR_S, "load_pu": load} for hour, load in ((4, 0.4), (12, 0.6), (18, 0.85))]
    events += [{"at_s": 5 * HOUR_S, "opening": 0.0}, {"at_s": 5.5 * HOUR_S, "opening": 1.0}]
    events.sort(key=lambda event: event["at_s"])
    scenario = Scenario(duration_s=DAY_S, load_pu=0.2, skip_ahead=True, event=events)
    with ExitStack() as stack:
        pis = [Pi(Path(stack.enter_context(tempfile.TemporaryDirectory())), name) for name in profiles]

        def watcher(stage: PowerStage) -> None:
            for pi in pis:
                pi(stage)

        run = run_scenario(plant, scenario, Rig(tuning=baseline_tuning(plant, "direct")), watcher, STEP_S)
        true_kwh = run.energies["generator_energy"] * plant.design_power_w / 3.6e6
        print(f"True energy: {true_kwh:.3f} kWh")
        for profile, pi in zip(profiles, pis, strict=True):
            pi.telemetry.close()
            send_spool(pi.folder, pi.folder / "db", pi.site.name)
            with Store(pi.folder / "db") as store:
                total = account(store, pi.site.name, None).days[0]
            print(
                f"{profile}: {total['generated_kwh']:.3f} kWh, {total['generated_kwh'] / true_kwh - 1:+.3%}; "
                f"data {total['coverage']:.2%}, availability {total['availability']:.2%}"
            )


class Tap(threading.Thread):
    """Between the service and the served meter. It notes each function, and can reset an SDM's counter."""

    def __init__(self, plant_port: int) -> None:
        super().__init__(daemon=True)
        self._listener, self._plant_port = socket.create_server(("127.0.0.1", 0)), plant_port
        self.port = self._listener.getsockname()[1]
        self.functions: list[int] = []
        self.zero_kwh = self.last_kwh = 0.0

    def run(self) -> None:
        while True:
            link = self._listener.accept()[0]
            with (
                link,
                suppress(OSError),
                socket.create_connection(("127.0.0.1", self._plant_port), 1) as plant,
            ):
                while request := link.recv(300):
                    self.functions.append(request[7])
                    plant.sendall(request)
                    link.sendall(self._edited(request, plant.recv(300)))

    def _edited(self, request: bytes, reply: bytes) -> bytes:
        address, count = struct.unpack_from(">HH", request, 8)
        if not (address <= SDM_ENERGY < address + count and len(reply) == 9 + 2 * count):
            return reply
        at = 9 + 2 * (SDM_ENERGY - address)
        (self.last_kwh,) = struct.unpack_from(">f", reply, at)
        return reply[:at] + struct.pack(">f", self.last_kwh - self.zero_kwh) + reply[at + 4 :]


def live() -> None:
    """The plant starts and ends at rest, so that both figures are of the same time."""
    scenario = 'duration_s = 500\nload_pu = 0.5\nstart = "standstill"\nopening = 0\n'
    for at_s, opening in ((25, 1), (90, 0), (220, 1), (430, 0)):
        scenario += f"[[event]]\nat_s = {at_s}\nopening = {opening}\n"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site, db, plant_port = guides_site(folder), folder / "db.sqlite", free_port()
        (folder / "blackout.toml").write_text(scenario)
        broker = f"127.0.0.1:{stack.enter_context(Mosquitto(folder)).port}"
        hook = stack.enter_context(Webhook())
        (folder / "notify").write_text(hook.url)

        def start(*words: object, **pipes: int) -> subprocess.Popen[bytes]:
            process = subprocess.Popen([*HYDROELC, *map(str, words)], **pipes)
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return process

        start(
            "collect", "--broker", broker, "--db", db, "--notify-file", folder / "notify", "--dark-after", 30
        )
        served = "--meters", site, "--tcp", f"127.0.0.1:{plant_port}", "--scenario", folder / "blackout.toml"
        plant = start(
            "plant",
            PLANT,
            "--controller",
            "pi",
            *served,
            "--json",
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        plant.stderr.readline()  # it is settling the plant
        print(plant.stderr.readline().decode(), end="")
        (tap := Tap(plant_port)).start()
        watching = (
            "--monitor",
            "--tcp",
            f"127.0.0.1:{tap.port}",
            "--broker",
            broker,
            "--state",
            folder / "state",
        )
        service = start("run", site, *watching)
        time.sleep(280)
        tap.zero_kwh = tap.last_kwh
        time.sleep(65)
        service.kill()
        time.sleep(25)
        service = start("run", site, *watching)
        energy = json.loads(plant.communicate()[0])["energy"]
        true_kwh = energy["consumer_kwh"] + energy["ballast_kwh"]
        time.sleep(10)
        command = [*HYDROELC, "account", str(site), "--db", str(db)]
        subprocess.run(command, check=True)
        made_kwh = json.loads(subprocess.check_output([*command, "--json"]))["total"]["generated_kwh"]
        print(f"True {true_kwh:.4f} kWh, account {made_kwh:.4f} kWh: {made_kwh / true_kwh - 1:+.2%}")
        print(f"{len(tap.functions)} requests, with the functions {set(tap.functions)}")
        print("Alerts:", *hook.messages, sep="\n  ")


if __name__ == "__main__":
    if sys.argv[1:2] == ["live"]:
        live()
    else:
        day(sys.argv[2:] or ["sdm630", "em530"])
