"""Ports with no Pico behind them, on a pseudo-terminal."""

import os
import select
import threading
import tty
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from hil.links.usb import cable, pico
from hil.links.usb.cable import Cable
from hil.links.usb.pico import Pico
from plant_model.errors import InputError

RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


@contextmanager
def device(answer):
    """Yields its port, and all that it has heard. `answer` is called with that after each byte."""
    far, near = os.openpty()
    tty.setraw(near)
    heard = bytearray()
    done = threading.Event()

    def serve():
        while (waiting := select.select([far], [], [], 0.01)[0]) or not done.is_set():
            if waiting:
                heard.extend(os.read(far, 1))
                os.write(far, answer(heard))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(near), heard
    finally:
        done.set()
        thread.join()
        os.close(far)
        os.close(near)


def micropython(platform, running=False):
    """With `running`, a firmware at rest answers until Ctrl-C."""

    def answer(heard):
        if running and b"\x03" not in heard:
            return b"hydroelc: the plant is at rest\r\n"
        if heard.endswith(b"\x01\x04"):
            return b"OK\r\nMPY: soft reboot\r\n" + RAW_PROMPT
        return {1: RAW_PROMPT, 2: b">>> ", 4: b"OK" + platform + b"\r\n\x04\x04>"}.get(heard[-1], b"")

    return answer


def test_a_program_that_does_not_answer_is_never_interrupted(monkeypatch):
    monkeypatch.setattr(pico, "LONGEST_START_S", 0.3)
    with device(lambda _: b"") as (port, heard), pytest.raises(InputError, match="may be regulating a plant"):
        Pico(port)
    assert set(heard) == {2}


@pytest.mark.parametrize("running", [False, True])
def test_only_a_firmware_that_was_running_is_stopped_and_started_again(running):
    with device(micropython(b"rp2", running)) as (port, heard):
        Pico(port).close()
    assert (heard.count(3), heard.count(b"machine.reset()")) == (running, running)


def test_a_firmware_that_finds_a_live_plant_just_after_its_start_is_not_stopped():
    def answer(heard):
        return b"hydroelc: the plant is " + (b"at rest" if len(heard) == 1 else b"live")

    with device(answer) as (port, heard), pytest.raises(InputError, match="sees a live plant"):
        Pico(port)
    assert set(heard) == {2}


def test_another_kind_of_board_is_named():
    with device(micropython(b"esp32")) as (port, _), pytest.raises(InputError, match="is for esp32; use a"):
        Pico(port)


def test_a_port_that_is_in_use_or_falls_silent_says_so(monkeypatch):
    monkeypatch.setattr(cable, "LONGEST_SILENCE_S", 0.1)
    with device(lambda _: b"") as (port, _), closing(Cable(port)) as first:
        with pytest.raises(InputError, match="another program has this port open"):
            Cable(port)
        with pytest.raises(InputError, match="has stopped answering"):
            first.read(1)


def test_a_missing_or_wrong_port_names_the_picos_that_are_there(cli, monkeypatch, tmp_path):
    ports = [SimpleNamespace(device="COM3", vid=0x0403), SimpleNamespace(device="COM5", vid=0x2E8A)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    status, _, err = cli("bench", "akaki", "--link", "usb")
    assert (status, "--port DEV`. There is a Pico at COM5\n" in err) == (2, True)
    (tmp_path / "file").touch()
    for name in ("nothing", "file"):
        with pytest.raises(InputError, match=r"no board is at this port\. There is a Pico at COM5"):
            Cable(str(tmp_path / name))
