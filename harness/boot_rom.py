"""A Pico's boot drive, and small images to give it. It shares no code with the UF2 writer."""

import struct

RP2040 = 0xE48BFF56
RP2350 = 0xE48BFF59
FLASH = 0x1000_0000
PICO_FILES = (0xA0000, 1408 << 10)  # the start and size of the file system in MicroPython's images
PICO_2_FILES = (1 << 20, 3 << 20)


def block(family, address, page, number=0, total=1, flags=0x2000):
    head = struct.pack("<8I", 0x0A324655, 0x9E5D5157, flags, address, 256, number, total, family)
    return head + page.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


# As picotool puts it before an image for the RP2350.
E10_BLOCK = block(0xE48BFF57, 0x10FFFF00, b"\xef" * 256 + struct.pack("<I", 0x9957E304), 0, 2, 0xA000)


def small_image(family=RP2040, files=PICO_FILES, version="v1.26.1", board="pico", device="MicroPython"):
    """Only the binary information of a MicroPython image. A ROMFS partition is listed on each side."""
    program = bytearray(5 * 256)
    for place, text in enumerate((version, board, device, "ROMFS")):
        struct.pack_into("32s", program, 0x400 + 32 * place, text.encode())
    romfs = (7, b"MP", FLASH + 0x460, FLASH + 0x80000, 0x20000)
    entries = [
        (6, b"RP", 0x11A9BC3A, FLASH + 0x400, 0),
        (6, b"RP", 0xB63CFFBB, FLASH + 0x420, 0),
        romfs,
        (7, b"MP", FLASH + 0x440, FLASH + files[0], files[1]),
        romfs,
    ]
    struct.pack_into("<3I", program, 0x124, 0x7188EBF2, FLASH + 0x200, FLASH + 0x200 + 4 * len(entries))
    for place, entry in enumerate(entries):
        struct.pack_into("<I", program, 0x200 + 4 * place, FLASH + 0x300 + 16 * place)
        struct.pack_into("<H2sIII", program, 0x300 + 16 * place, *entry)
    pages = [program[start : start + 256] for start in range(0, len(program), 256)]
    return b"".join(block(family, FLASH + 256 * n, page, n, len(pages)) for n, page in enumerate(pages))


def drag(file, flash, family=RP2040):
    """The flash after this file. Like the RP2040, it erases once for each 16 blocks by their numbers."""
    flash = bytearray(flash)
    erased = set()
    written = set()
    for start in range(0, len(file), 512):
        address, size, number, total, its_family = struct.unpack_from("<5I", file, start + 12)
        if its_family != family:
            continue
        place = address - FLASH
        assert size == 256
        assert place + size <= len(flash)
        if number // 16 not in erased:
            erased.add(number // 16)
            sector = place - place % 4096
            flash[sector : sector + 4096] = b"\xff" * 4096
        bits = int.from_bytes(flash[place : place + 256]) & int.from_bytes(file[start + 32 : start + 288])
        flash[place : place + 256] = bits.to_bytes(256)
        written.add(number)
        if len(written) == total:
            return bytes(flash)  # the chip restarts here, whatever follows
    raise AssertionError("the chip still waits for blocks")
