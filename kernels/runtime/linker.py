"""Turns an ELF object file for x86-64 into an image, which `loader` describes and loads without LLVM."""

import mmap
import struct
from typing import NamedTuple

from hmmer_mpi.kernels.runtime.loader import FIXUP, HEADER, IMAGE_MARK

# The layouts and the numbers are those of the System V ABI and of its supplement for x86-64.
_ELF_64_LITTLE_ENDIAN = b"\x7fELF\x02\x01"
_FILE_HEADER = struct.Struct("<18xH20xQ12xHH")
_SECTION = struct.Struct("<IIQQQQIIQQ")
_SYMBOL = struct.Struct("<I2xHQ8x")
_RELOCATION = struct.Struct("<QIIq")
_X86_64 = 62
_PROGRAM_BITS, _SYMBOL_TABLE, _RELOCATIONS = 1, 2, 4
_WRITABLE, _IN_MEMORY = 1, 2
_UNDEFINED = 0
_WHOLE_ADDRESS = 1


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int
    entry_size: int


def image_of(code: bytes, symbol: str) -> bytes | None:
    """Return the image whose entry point is `symbol`, or None if the object file needs more than our loader can do."""
    if not code.startswith(_ELF_64_LITTLE_ENDIAN):
        return None
    machine, table, count, names = _FILE_HEADER.unpack_from(code)
    if machine != _X86_64:
        return None
    sections = [_Section(*_SECTION.unpack_from(code, table + n * _SECTION.size)) for n in range(count)]

    def content(section: _Section) -> bytes:
        return code[section.offset : section.offset + section.size]

    def text(strings: int, offset: int) -> str:
        return content(sections[strings])[offset:].partition(b"\0")[0].decode()

    memory, places = bytearray(), {}
    for number, section in enumerate(sections):
        # Nothing unwinds the stack through a kernel, so the tables for that are left out.
        if section.flags & _IN_MEMORY and text(names, section.name) != ".eh_frame":
            if section.flags & _WRITABLE or section.kind != _PROGRAM_BITS or section.alignment > mmap.PAGESIZE:
                return None
            memory += bytes(-len(memory) % max(section.alignment, 1))
            places[number] = len(memory)
            memory += content(section)

    [listing] = (section for section in sections if section.kind == _SYMBOL_TABLE)
    symbols = [(text(listing.link, name), home, value) for name, home, value in _SYMBOL.iter_unpack(content(listing))]
    functions: dict[str, int] = {}
    fixups = []
    for section in sections:
        if section.kind != _RELOCATIONS or section.info not in places:
            continue
        for offset, kind, number, addend in _RELOCATION.iter_unpack(content(section)):
            name, home, value = symbols[number]
            if kind != _WHOLE_ADDRESS or (home != _UNDEFINED and home not in places):
                return None
            origin = functions.setdefault(name, len(functions) + 1) if home == _UNDEFINED else 0
            fixups.append(FIXUP.pack(places[section.info] + offset, origin, places.get(home, 0) + value + addend))

    [entry] = (places[home] + value for name, home, value in symbols if name == symbol)
    return b"".join([IMAGE_MARK, " ".join(functions).encode(), b"\n", HEADER.pack(entry, len(fixups)), *fixups, memory])
