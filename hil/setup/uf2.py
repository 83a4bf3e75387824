"""UF2, the file that a Pico's boot ROM copies into its flash: blocks of 512 bytes, each with one page."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from plant_model.errors import InputError

FLASH_START = 0x1000_0000
MOST_FLASH_BYTES = 16 << 20
PAGE_BYTES = 256
ERASED = b"\xff"
RP2040 = "RP2040"
RP2350 = "RP2350"

_BLOCK = struct.Struct("<8sIIIIII476sI")
_START_MAGIC = b"UF2\nWQ]\x9e"
_END_MAGIC = 0x0AB16F30
_HAS_FAMILY = 0x2000  # a flag
_FAMILIES = {RP2040: 0xE48BFF56, RP2350: 0xE48BFF59}  # `pico_uf2` among the sources
_RISC_V_FAMILY = 0xE48BFF5A
_ABSOLUTE_FAMILY = 0xE48BFF57
_MOST_FILE_BYTES = (MOST_FLASH_BYTES // PAGE_BYTES + 1) * _BLOCK.size


class _Block(NamedTuple):
    start_magic: bytes
    flags: int
    address: int
    size: int
    number: int
    total: int  # of blocks in its family
    family: int
    payload: bytes
    end_magic: int


@dataclass(frozen=True)
class Uf2:
    """What one file puts into the flash of one kind of chip."""

    chip: str
    flash: bytes  # from its first byte
    # An image for the RP2350 begins with a block of another family, which its boot ROM needs (erratum E10).
    first_block: bytes = b""

    def encode(self) -> bytes:
        """Every page, in order. The RP2040's boot ROM erases wrongly if a file has gaps (erratum E14)."""
        starts = range(0, len(self.flash), PAGE_BYTES)
        blocks = [self.first_block]
        for number, start in enumerate(starts):
            block = _Block(
                start_magic=_START_MAGIC,
                flags=_HAS_FAMILY,
                address=FLASH_START + start,
                size=PAGE_BYTES,
                number=number,
                total=len(starts),
                family=_FAMILIES[self.chip],
                payload=self.flash[start : start + PAGE_BYTES].ljust(PAGE_BYTES, ERASED),
                end_magic=_END_MAGIC,
            )
            blocks.append(_BLOCK.pack(*block))
        return b"".join(blocks)


def read_uf2(path: Path) -> Uf2:
    """Raises `InputError` unless the file is whole, and for a chip that can run the firmware."""
    blocks = _blocks(path)
    chip = _chip_of(path, {block.family for block in blocks})
    own = [block for block in blocks if block.family == _FAMILIES[chip]]
    if len({block.number for block in own}) != own[0].total:
        raise InputError(
            f"{path}: is not a whole UF2 file: it has {len(own)} of {own[0].total} blocks; download it again"
        )
    flash = bytearray()
    for block in own:
        start = block.address - FLASH_START
        if block.size != PAGE_BYTES or not 0 <= start <= MOST_FLASH_BYTES - PAGE_BYTES:
            raise InputError(f"{path}: is not a program for the flash, as MicroPython is")
        flash += ERASED * (start - len(flash))
        flash[start : start + PAGE_BYTES] = block.payload[:PAGE_BYTES]
    first_block = _BLOCK.pack(*blocks[0]) if blocks[0].family == _ABSOLUTE_FAMILY else b""
    return Uf2(chip, bytes(flash), first_block)


def _blocks(path: Path) -> list[_Block]:
    with path.open("rb") as file:
        data = file.read(_MOST_FILE_BYTES + 1)
    if len(data) > _MOST_FILE_BYTES:
        raise InputError(f"{path}: is larger than any UF2 image for a Pico")
    broken = InputError(f"{path}: is not a whole UF2 file; download MicroPython's .uf2 file again")
    if not data or len(data) % _BLOCK.size:
        raise broken
    blocks = [_Block(*fields) for fields in _BLOCK.iter_unpack(data)]
    if {(block.start_magic, block.end_magic) for block in blocks} != {(_START_MAGIC, _END_MAGIC)}:
        raise broken
    return blocks


def _chip_of(path: Path, families: set[int]) -> str:
    chips = [chip for chip, family in _FAMILIES.items() if family in families]
    if len(chips) > 1:
        raise InputError(f"{path}: holds programs for two chips; use the image for your board alone")
    if chips:
        return chips[0]
    if _RISC_V_FAMILY in families:
        raise InputError(f"{path}: is the RISC-V build for an RP2350; use the ARM build")
    raise InputError(f"{path}: is not for an RP2040 or RP2350; use the image for a Pico or Pico 2")
