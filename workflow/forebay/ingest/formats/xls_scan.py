"""Measures an xls workbook before the loader, which expands all its sheets at once, sees it.

The container is that of Microsoft's [MS-CFB], and the records are those of [MS-XLS].
"""

import struct
from collections.abc import Iterator
from itertools import islice

from forebay.ingest.formats import memory
from forebay.ingest.formats.sheet_scan import require_small
from forebay.ingest.formats.sheet_text import require_little_text

SIGNATURE = b"\xd0\xcf\x11\xe0"

_BEGIN, _STRINGS, _CONTINUE, _SHARED_CELL, _ROW_OF_NUMBERS = 0x809, 0xFC, 0x3C, 0xFD, 0xBD
# Formula, Label, BoolErr, Number and RK are the others. Each begins with its row and column.
_CELLS = (0x6, 0x204, 0x205, 0x203, 0x27E, _SHARED_CELL, _ROW_OF_NUMBERS)
_ENCRYPTED = 0x2F
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64


def scan_xls(data: bytes, file: str) -> None:
    """Raise `InputError` if the workbook holds too much text, or its sheets span too many cells."""
    pieces: list[bytes] = []
    lengths: list[int] = []
    text, spans = 0, [(0, 0)]
    for kind, body in _records(_workbook_stream(data)):
        if kind == _ENCRYPTED:
            return
        if kind == _STRINGS or (pieces and kind == _CONTINUE):
            pieces.append(body)
        elif pieces:
            lengths, pieces = list(_string_lengths(pieces)), []
        if kind == _BEGIN:
            spans.append((0, 0))
        elif kind in _CELLS and len(body) >= 6:
            row, column = struct.unpack_from("<HH", body)
            column += (len(body) - 12) // 6 if kind == _ROW_OF_NUMBERS else 0
            spans[-1] = max(spans[-1][0], row + 1), max(spans[-1][1], column + 1)
            if kind == _SHARED_CELL and (number := int.from_bytes(body[6:10], "little")) < len(lengths):
                text += lengths[number]
    require_little_text(file, text)
    cells = [height * width for height, width in spans]
    require_small(file, max(cells))
    memory.require_room(file, memory.FOR_A_SHEET_CELL * sum(cells), f"{sum(cells):,} cells")


def _workbook_stream(data: bytes) -> bytes:
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory, _, _, small_table, _, more = struct.unpack_from("<6I", data, 48)
    sectors, count = memoryview(data)[size:], len(data) // size
    places = _numbers(data[76:512])
    for _ in range(count):
        if more >= count:
            break
        *own, more = _numbers(bytes(sectors[more * size : (more + 1) * size]))
        places += own
    table = _numbers(b"".join(sectors[at * size : (at + 1) * size] for at in places[:count] if at < count))
    entries = _chain(sectors, size, table, directory)
    for at in range(0, len(entries) - 127, 128):
        if entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() in (
            "workbook",
            "book",
        ):
            first, length = struct.unpack_from("<II", entries, at + 116)
            if length < _SMALL_STREAM:
                store = _chain(sectors, size, table, struct.unpack_from("<I", entries, 116)[0])
                table = _numbers(_chain(sectors, size, table, small_table))
                sectors, size = memoryview(store), _SMALL_SECTOR
            return _chain(sectors, size, table, first)[:length]
    return b""


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: memoryview, size: int, table: list[int], at: int) -> bytes:
    """Return the sectors from `at` on, of which `table` gives each one's successor."""
    parts: dict[int, memoryview] = {}
    while at < len(table):
        if at in parts:
            raise ValueError("its sectors form a loop")
        parts[at], at = sectors[at * size : (at + 1) * size], table[at]
    return b"".join(parts.values())


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        at += 4 + length
        yield kind, stream[at - length : at]


def _string_lengths(pieces: list[bytes]) -> Iterator[int]:
    """Yield the characters in each shared string. Where one runs into the next piece, its flags recur."""
    later, piece, at = islice(pieces, 1, None), pieces[0], 8
    while True:
        while at >= len(piece):
            at -= len(piece)
            if not (piece := next(later, b"")):
                return
        if at + 3 > len(piece):
            return
        length, flags = struct.unpack_from("<HB", piece, at)
        yield length
        at, formats = at + 3, 0
        for flag, width, unit in ((8, 2, 4), (4, 4, 1)):  # runs of fonts, and a phonetic guide
            if flags & flag:
                formats += unit * int.from_bytes(piece[at : at + width], "little")
                at += width
        while length > (held := (len(piece) - at) >> (flags & 1)):
            if not (piece := next(later, b"")):
                return
            length, flags, at = length - held, piece[0], 1
        at += (length << (flags & 1)) + formats
