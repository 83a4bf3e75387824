import json
import os
import signal
import subprocess
from contextlib import ExitStack

import pytest

from harness.servers import PATIENCE_S, eventually
from tests.modbus_bus import cable
from tests.processes import hydroelc

MISTAKE = 'duration_s = 10\n[[event]]\nat_s = 0\nfault = "gates_swapped"\n'


def test_a_rehearsal_names_the_scenarios_mistake_in_french_and_writes_a_record_to_sign(cli, tmp_path):
    (tmp_path / "mistake.toml").write_text(MISTAKE)
    words = ("--scenario", tmp_path / "mistake.toml", "--language", "fr", "--out", tmp_path, "--json")
    status, out, _ = cli("commission", "andriantsemboka", "--rehearse", *words)
    result = json.loads(out)
    assert (status, result["passed"], [each["part"] for each in result["findings"]]) == (1, False, ["V11"])
    assert "V11 et V12 sont permutées" in result["findings"][0]["problem"]
    page = next(tmp_path.glob("commissioning-*.html")).read_text(encoding="utf-8")
    assert "Signature" in page and "répétition" in page and "Ne raccordez pas le village" in page


@pytest.mark.parametrize(
    ("words", "mention"),
    [
        (("--scenario", "steps"), "--rehearse"),
        (("--rehearse", "--serial", "port"), "remove --serial"),
        ((), "--serial DEV"),
        (("--serial", "no-such-port"), "no-such-port"),
    ],
)
def test_bad_input_is_refused_before_any_step(cli, tmp_path, words, mention):
    status, _, err = cli("commission", "nyamusenyi", "--out", tmp_path, *words)
    assert status == 2 and mention in err and not list(tmp_path.iterdir())


def hear_ctrl_c():
    """A shell's background job hands down an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_as_a_real_process_it_finds_the_devices_and_ctrl_c_leaves_a_record(tmp_path):
    (tmp_path / "shut.toml").write_text(
        'duration_s = 120\nstart = "standstill"\nopening = 0.0\ngrade = "safe"'
    )
    with ExitStack() as stack:
        near, far = cable(stack)
        served = ("plant", "nyamusenyi_devices", "--serial", far, "--scenario", tmp_path / "shut.toml")
        plant = stack.enter_context(hydroelc(tmp_path / "plant.log", *served))
        stack.callback(plant.kill)  # its verdict is not needed
        eventually(lambda: "Serving" in (tmp_path / "plant.log").read_text())
        words = ("commission", "nyamusenyi_devices", "--serial", near, "--out", tmp_path, "--json")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "preexec_fn": hear_ctrl_c}
        process = stack.enter_context(
            hydroelc(tmp_path / "dialogue.log", *words, "--language", "en", **pipes)
        )
        os.write(process.stdin.fileno(), b"\n")
        eventually(lambda: "Is that about right?" in (tmp_path / "dialogue.log").read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) == 130
        result = json.loads(process.stdout.read())
    assert [check["part"] for check in result["checks"][:3]] == ["A4", "A5", "A6"]
    assert not (result["passed"] or result["findings"]) and list(tmp_path.glob("commissioning-*.html"))
