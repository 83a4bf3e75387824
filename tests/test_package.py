"""The wheel, unpacked outside the checkout, runs the demo and the examples."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from harness.telemetry import energy
from hydroelc.cli import COMMANDS

ROOT = Path(__file__).parent.parent
pytest_plugins = ["harness.servers"]


def take_compiled_models(folder):
    """From the checkout, which saves half a minute. numba uses one only if its source is the same."""
    for package in ("hil", "plant_model"):
        for compiled in (ROOT / package).rglob("__pycache__/*.nb[ic]"):
            copy = folder / compiled.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(compiled, copy)
        for source in (folder / package).rglob("*.py"):  # older versions of numba go by the file's time
            shutil.copystat(ROOT / source.relative_to(folder), source)


def test_the_demo_and_the_examples_run_from_a_built_wheel(tmp_path):
    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    take_compiled_models(tmp_path / "site")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run([sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode()

    assert python("-c", "import hydroelc; print(hydroelc.__file__)").startswith(str(tmp_path))
    assert (tmp_path / "site/hydroelc/py.typed").exists()
    in_python, in_c = python("examples/own_controller.py"), python("examples/c_controller.py")
    assert "FeedForwardPi: class G3" in in_python and "CController: class G3" in in_c
    extremes_hz = [list(map(float, re.findall(r"\d+\.\d+", text)[:2])) for text in (in_python, in_c)]
    assert extremes_hz[1] == pytest.approx(extremes_hz[0], abs=0.03)
    peaks_pct = [float(peak) for peak in re.findall(r"([\d.]+)%", python("examples/flywheel_sweep.py"))]
    assert len(peaks_pct) == 5 and peaks_pct == sorted(peaks_pct, reverse=True)
    assert (tmp_path / "flywheel_sweep.png").read_bytes().startswith(b"\x89PNG")

    result = json.loads(python("-m", "hydroelc", "demo", "--json"))
    steps, day, account = result["steps"], result["day"], result["account"]
    assert (steps["link"], steps["grade"]) == ("rtu", "G3")
    assert steps["peak_frequency_error_pct"] <= 0.6 * result["baseline"]["peak_frequency_error_pct"]
    # What came through sensors, counters, broker and database, against the plant's own truth.
    for name in ("consumer_kwh", "ballast_kwh"):
        assert account[name] == pytest.approx(day["energy"][name], rel=0.005)
    assert account["coverage"] == 1
    assert account["causes_kwh"]["river_short"] > 0.9 * (account["design_kwh"] - account["generated_kwh"])
    assert "skipped ahead" in (tmp_path / result["report"]).read_text()


def test_the_example_consumer_prints_each_record_once(mosquitto):
    command = [sys.executable, ROOT / "examples/mqtt_consumer.py", mosquitto.endpoint, "2"]
    first, second = (json.dumps(energy(id=name, generated_wh=wh)) for name, wh in (("a", 550), ("b", 560)))
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as consumer:
        try:
            assert consumer.stdout.readline().startswith("Listening")
            mosquitto.publish("hydroelc/upper%2Fmill/energy", first, "[]", first, second)
            out = consumer.communicate(timeout=60)[0]
        finally:
            consumer.kill()
    assert re.findall(r"upper/mill: (\d+) Wh made", out) == ["550", "560"]


def test_a_name_beyond_the_terminals_encoding_is_still_printed(tmp_path):
    command = [sys.executable, "-m", "hydroelc", "init", tmp_path / "Río"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_help_imports_no_library():
    code = "import sys, hydroelc.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pydantic", "rich", "pymodbus"} & set(loaded.split())


def test_a_plain_bench_does_not_load_the_waveform_model():
    code = "import sys, hydroelc.cli; hydroelc.cli.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "bench", "nyamusenyi", "--scenario", "rejection"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "plant_model.dynamics.kernel" in loaded
    assert "plant_model.waveform" not in loaded


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_explains_itself(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert f"usage: hydroelc {command}" in out
