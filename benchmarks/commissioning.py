"""Commissioning of sound plants and of miswired ones on the model, on the emulated chip, or against `plant`.

python benchmarks/commissioning.py sound [SITE...]
python benchmarks/commissioning.py mistakes SITE...
python benchmarks/commissioning.py chip SITE [FAULT]
python benchmarks/commissioning.py plant SITE [FAULT]
"""

import json
import os
import select
import struct
import subprocess
import sys
import threading
import time
import tty
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from pymodbus.framer import FramerRTU

from firmware_py.host.modbus.master import Master, reply_head, reply_size
from harness.commissioning import fault, named, rehearse, with_faults
from harness.miswiring import mistakes_at
from hil.links.chip.link import Chip
from hil.setup.panel.terminals import as_drawn
from hil.setup.settings import hand_stroke_s, settings_for
from hydroelc import shipped
from hydroelc.commission.plant import Access
from hydroelc.commission.rehearsal import Model, ModelTechnician
from hydroelc.commission.technician import Task
from hydroelc.site import load_site
from plant_model.dynamics.instruments import HALF_CYCLE

OUT = Path("build/commissioning")
SPARE_S = 12.0  # before each thing that the technician does by the clock


def sound(*names):
    """A name that ends in + has every wire of its drawings, and not only those that its file states."""
    failed = 0
    for name in names or (*shipped.names("sites"), *shipped.names("examples")):
        site = as_drawn(load_site(name[:-1])) if name.endswith("+") else load_site(name)
        model = Model(site)
        record = rehearse(site, model)
        inertia = record.offers.get("generator.inertia_kg_m2", 0.0) / site.inertia_kg_m2
        figures = f"peak speed {model.peak_speed:.2f}, inertia {inertia:.2f}, {model.access.clock():.0f} s"
        print(f"{name}: passed {record.passed}, {figures}", *named(record), flush=True)
        failed += not record.passed
    return failed


def mistakes(*names):
    wrong = 0
    for name in names:
        site = load_site(name)
        tried = list(mistakes_at(site))
        right = 0
        peak = 0.0
        for mistake in tried:
            model = mistake.build()
            record = rehearse(site, model)
            peak = max(peak, model.peak_speed)
            if mistake.is_named_by(record.findings):
                right += 1
            else:
                print(f"  {mistake.name}: {named(record)}", flush=True)
        wrong += len(tried) - right
        print(f"{site.name}: {right} of {len(tried)} named; peak speed {peak:.2f}", flush=True)
    return wrong


class Uart(Master):
    """Modbus RTU on the emulated chip's UART, in its own time."""

    def __init__(self, model):
        super().__init__("chip", 0.5, 0.0)
        self._model = model

    def close(self):
        """Nothing was opened."""

    def _exchange(self, request, deadline_s):
        model, chip = self._model, self._model.chip
        body = bytes([request.unit]) + request.pdu
        chip.received, chip.sent = body + struct.pack(">H", FramerRTU.compute_CRC(body)), b""
        end_s = model.stage.time_s + self.timeout_s
        while model.stage.time_s < end_s:
            model.sleep(0.004)
            if len(chip.sent) > 3 and len(chip.sent) >= reply_size(chip.sent[1:]) + 3:
                reply = chip.sent[1:-2]
                if reply.startswith(reply_head(request)) or len(reply) == 2:
                    return reply
        raise self._timed_out(request.unit)


class ChipModel(Model):
    """The shipped firmware on an emulated RP2040 takes the place of the core."""

    def __init__(self, site, scenario):
        super().__init__(site, scenario)
        self.chip = Chip(self.stage, settings_for(site, "chip"), settled=False)
        self.chip.master = None
        self.access = Access(lambda: self.stage.time_s, self.sleep, lambda bus, line: Uart(self))
        self.sleep(3.0)

    def sleep(self, seconds):
        self.chip.run_to(self.stage.time_s + max(seconds, 0.002))

    @contextmanager
    def true_half_cycles(self):
        """The chip samples the waves itself, so these are the means over each slice of the lockstep."""
        rows = []
        means = self.chip._front_end._true_values
        self.chip.watcher = lambda *_: rows.append(means.copy().view(HALF_CYCLE)[0])
        yield rows
        self.chip.watcher = None


def chip(name, *faults):
    site = load_site(name)
    model = ChipModel(site, with_faults(*map(fault, faults)))
    with closing(model.chip):
        record = rehearse(site, model)
        record.report().print()
        print(f"Peak speed {model.peak_speed:.3f} in {model.stage.time_s:.0f} s.", model.chip.figures())
    return record.passed == bool(faults)


def _cable():
    """The names of two pseudo-terminals that are joined."""
    ends = [os.openpty(), os.openpty()]
    for _master, slave in ends:
        tty.setraw(slave)
    other = {ends[0][0]: ends[1][0], ends[1][0]: ends[0][0]}

    def carry():
        while True:
            for end in select.select(list(other), [], [])[0]:
                os.write(other[end], os.read(end, 512))

    threading.Thread(target=carry, daemon=True).start()
    return [os.ttyname(slave) for _master, slave in ends]


def _timetable(site):
    """What the technician does to the plant, at times that a rehearsal shows to be late enough."""
    model = Model(site)
    share = site.feeder[0].share / sum(feeder.share for feeder in site.feeder)
    events = []

    class Noting(ModelTechnician):
        def ask(self, question, keep_up):
            at_s = model.access.clock() + SPARE_S * (len(events) + 1)
            if question.task is Task.SET_WATER:
                events.append({"at_s": at_s, "opening": question.value})
            elif question.task is Task.SET_TEST_LOAD:
                events.append({"at_s": at_s, "load_pu": question.value / share})
                if question.phase and site.generator.legs > 1:
                    legs = range(1, site.generator.legs + 1)
                    events[-1]["phase_shares"] = [float(leg == question.phase) for leg in legs]
            return super().ask(question, keep_up)

    rehearse(site, model, Noting(model))
    return events


def _write_scenario(events):
    lines = [
        f"duration_s = {events[-1]['at_s'] + 300}",
        'start = "standstill"',
        "opening = 0.0",
        'grade = "safe"',
    ]
    for event in events:
        lines += ["[[event]]", *(f"{key} = {json.dumps(value)}" for key, value in event.items())]
    (OUT / "day.toml").write_text("\n".join(lines))
    return OUT / "day.toml"


def _answer(process, due_s):
    """Waits for the scenario where it is asked to work the water or the test load. It sees only the shaft."""
    began_s = None
    text = ""
    while letter := process.stderr.read(1):
        text += letter
        if text.endswith("\n> "):
            began_s = began_s or time.monotonic()  # the plant's clock starts with the first request
            question = text.splitlines()[-2]
            if any(words in question for words in ("hand valve", "Open Q2,")) and due_s:
                time.sleep(max(began_s + due_s.pop(0) - time.monotonic(), 0.0))
            print("y" if "Did the shaft" in question else "", file=process.stdin, flush=True)
            text = ""


def plant(name, *faults):
    """Two real processes, in real time. A scenario opens the water and moves the test load."""
    OUT.mkdir(parents=True, exist_ok=True)
    site = load_site(name)
    events = _timetable(site)
    due_s = [event["at_s"] + 2 + event.get("opening", 0) * hand_stroke_s(site) for event in events]
    scenario = _write_scenario([*map(fault, faults), *events])
    hydroelc = [sys.executable, "-m", "hydroelc"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        served, asked = _cable()
        words = ["plant", name, "--serial", served, "--wait", "--scenario", scenario, "--json"]
        model = stack.enter_context(subprocess.Popen([*hydroelc, *words], **pipes))
        stack.callback(model.kill)
        next(line for line in model.stderr if "Serving" in line)
        words = ["commission", name, "--serial", asked, "--out", OUT, "--language", "en"]
        process = stack.enter_context(subprocess.Popen([*hydroelc, *words], **pipes))
        _answer(process, due_s)
        print(process.stdout.read())
        model.terminate()
        print(f"Peak speed {json.loads(model.communicate()[0])['peak_speed_rpm']} rpm.")
        return process.wait() != bool(faults)


if __name__ == "__main__":
    commands = {"sound": sound, "mistakes": mistakes, "chip": chip, "plant": plant}
    sys.exit(bool(commands[sys.argv[1]](*sys.argv[2:])))
