"""`firmware --uf2`: what a board holds after the file is dragged on to it, and which images are refused."""

import json
import struct
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from littlefs import LittleFS, UserContext

from harness.boot_rom import (
    E10_BLOCK,
    FLASH,
    PICO_2_FILES,
    PICO_FILES,
    RP2040,
    RP2350,
    block,
    drag,
    small_image,
)
from hil.setup.flash import Flash
from plant_model.errors import InputError

PICO = small_image()
PICO_2 = E10_BLOCK + small_image(RP2350, PICO_2_FILES, board="pico2")


@pytest.fixture
def firmware(cli, tmp_path):
    def run(image, *words):
        (tmp_path / "image.uf2").write_bytes(image)
        return cli("firmware", "akaki", "--out", tmp_path / "out", "--uf2", tmp_path / "image.uf2", *words)

    return run


def files_in(flash, start, size):
    context = UserContext(size)
    context.buffer[:] = flash[start : start + size]
    system = LittleFS(context, mount=False, block_size=4096, block_count=size // 4096, prog_size=256)
    system.mount()
    paths = [f"{folder}/{name}".lstrip("/") for folder, _, names in system.walk("/") for name in names]
    return {path: system.open(path, "rb").read() for path in paths}


@pytest.mark.parametrize(
    ("image", "family", "place", "chip"),
    [(PICO, RP2040, PICO_FILES, "RP2040"), (PICO_2, RP2350, PICO_2_FILES, "RP2350")],
    ids=["Pico", "Pico 2"],
)
def test_a_used_board_gets_micropython_and_the_files_and_keeps_nothing(
    image, family, place, chip, firmware, tmp_path
):
    result = json.loads(firmware(image, "--json").out)
    file = (tmp_path / "out/hydroelc.uf2").read_bytes()
    used = b"old!" * (sum(place) // 4)
    flash = drag(file, used, family)
    assert flash[:4096] == drag(image, used, family)[:4096]
    assert files_in(flash, *place) == {
        name: (tmp_path / "out" / name).read_bytes() for name in result["files"]
    }
    assert b"old!" not in flash
    assert file.startswith(E10_BLOCK) == (family == RP2350)
    assert (result["uf2"]["chip"], result["uf2"]["micropython"]) == (chip, "1.26.1")


def test_it_says_what_the_file_replaces_and_how_to_load_it(firmware):
    status, out, _ = firmware(PICO)
    assert status == 0
    assert "is for first installs. It replaces every file on the board, with the saved energy counters" in out
    assert "hydroelc.uf2 (MicroPython 1.26.1 for pico, RP2040)\nHold BOOTSEL" in out


def test_a_file_with_earlier_settings_is_named(firmware, cli, tmp_path):
    firmware(PICO)
    assert (
        "hydroelc.uf2 in this folder is from an earlier"
        in cli("firmware", "akaki", "--out", tmp_path / "out").out
    )


def test_a_written_file_serves_as_an_image_and_its_files_are_dropped(tmp_path):
    path = tmp_path / "image.uf2"
    path.write_bytes(PICO)
    path.write_bytes(Flash(path).uf2({"state0.json": b"counters"}))
    assert files_in(Flash(path).image({"main.py": b"new"}), *PICO_FILES) == {"main.py": b"new"}


WILD_POINTERS = struct.pack("<3I", 0x7188EBF2, FLASH + 256, 0xFFFF_FFFF)
REFUSED = {
    "empty": (b"", "not a whole UF2 file"),
    "web page": (b"<html>Not found</html>", "not a whole UF2 file"),
    "cut in a block": (PICO[:-1], "not a whole UF2 file"),
    "cut between blocks": (PICO[:-512], "has 4 of 5 blocks"),
    "a block of zeros": (PICO[:512] + bytes(512) + PICO[1024:], "not a whole UF2 file"),
    "ESP32-S3": (small_image(0xC47E5767), "not for an RP2040 or RP2350"),
    "RISC-V": (E10_BLOCK + small_image(0xE48BFF5A), "use the ARM build"),
    "both chips": (PICO + PICO_2, "two chips"),
    "for RAM": (block(RP2040, 0x2000_0000, bytes(256)), "not a program for the flash"),
    "another program": (block(RP2040, FLASH, bytes(256)), "names no file system"),
    "CircuitPython": (small_image(device="CircuitPython"), "names no file system"),
    "wild pointers": (block(RP2040, FLASH, WILD_POINTERS), "names no file system"),
    "too old": (small_image(version="v1.23.0"), "MicroPython 1.23.0, which is too old; use 1.24 to 1.29"),
    "no room": (small_image(files=(0xA0000, 64 << 10)), "has 64 kB for files"),
}


@pytest.mark.parametrize(("image", "message"), REFUSED.values(), ids=REFUSED)
def test_an_image_that_cannot_work_is_refused_before_anything_is_written(image, message, firmware, tmp_path):
    status, _, err = firmware(image)
    assert (status, message in err, "image.uf2" in err) == (2, True, True), err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "warnings"),
    [
        ({"version": "v1.24.0"}, []),
        ({"version": "v1.29.0-preview.12"}, []),
        ({"version": "v1.30.0"}, ["may start only on 1.24 to 1.29"]),
        ({"version": "abc123"}, ["may start only on 1.24 to 1.29"]),
        ({"board": "pico_w"}, ["a board with wireless"]),
    ],
)
def test_a_doubtful_image_gives_a_warning(keys, warnings, tmp_path):
    (tmp_path / "image.uf2").write_bytes(small_image(**keys))
    given = Flash(tmp_path / "image.uf2").check_for_firmware()
    assert all(part in warning for part, warning in zip(warnings, given, strict=True))


def test_the_emulator_refuses_an_image_for_the_pico_2(monkeypatch, tmp_path):
    from hil.links.chip import install, process

    monkeypatch.setattr(install, "require", lambda: None)
    (tmp_path / "image.uf2").write_bytes(PICO_2)
    with pytest.raises(InputError, match="has no RP2350"):
        process.Emulator({}, {}, tmp_path / "image.uf2")


USED_PLACES = [place for place, byte in enumerate(PICO) if byte]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(USED_PLACES), st.integers(0, 255))
def test_a_damaged_image_is_read_or_refused_and_never_crashes(tmp_path_factory, place, byte):
    path = tmp_path_factory.getbasetemp() / "damaged.uf2"
    path.write_bytes(PICO[:place] + bytes([byte]) + PICO[place + 1 :])
    with suppress(InputError):
        flash = Flash(path)
        flash.check_for_firmware()
        assert flash.files_start % 4096 == 0
