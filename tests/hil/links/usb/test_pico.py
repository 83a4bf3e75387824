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


def micropython(platform):
    def answer(heard):
        if heard.endswith(b"\x01\x04"):
            return b"OK\r\nMPY: soft reboot\r\n" + RAW_PROMPT
        return {1: RAW_PROMPT, 2: b">>> ", 4: b"OK" + platform + b"\r\n\x04\x04>"}.get(heard[-1], b"")

    return answer


def test_a_program_that_does_not_answer_is_never_interrupted(monkeypatch):
    monkeypatch.setattr(pico, "LONGEST_START_S", 0.3)
    with device(lambda _: b"") as (port, heard), pytest.raises(InputError, match="may be regulating a plant"):
        Pico(port)
    assert set(heard) == {2}


def test_a_board_at_its_prompt_is_not_reset_since_that_would_start_its_firmware():
    with device(micropython(b"rp2")) as (port, heard):
        Pico(port).close()
    assert b"machine.reset()" not in heard


@pytest.mark.parametrize("maker", [0x0403, None], ids=["USB adapter", "the computer's own"])
def test_nothing_is_sent_to_the_port_of_another_device(maker, monkeypatch, tmp_path):
    with device(lambda _: b"") as (port, heard):
        monkeypatch.setattr(
            "serial.tools.list_ports.comports", lambda: [SimpleNamespace(device=port, vid=maker)]
        )
        (tmp_path / "by-id").symlink_to(port)
        with pytest.raises(InputError, match="is not a Pico's, so it was not opened"):
            Pico(str(tmp_path / "by-id"))
    assert not heard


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
