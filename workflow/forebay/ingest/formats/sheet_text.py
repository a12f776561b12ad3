"""Measures the text of a workbook before it is loaded.

The loader copies a shared string into every cell that shows it, so a small file can ask for any memory.
"""

import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

import numpy as np

from forebay.ingest.formats import limits, memory

CHUNK = 1 << 22
_LOADED_WHOLE = re.compile(r"(sharedstrings|styles|workbook)\.xml(\.rels)?$")
_SHARED_CELL = re.compile(rb"""\st=["']s["'][^>]*>\s*<v[^>]*>\s*(\d{1,9})""")
_BYTES_OF_A_TAG = 30
_LESS_TEXT = "Remove the long texts, or save the data alone as CSV or Parquet"


def require_little_text(label: str, size: int) -> None:
    """Raise `InputError` if `size` bytes of text are too many for a sheet."""
    limits.require_within(label, size, limits.MOST_SHEET_TEXT, "holds at least {} bytes of text", _LESS_TEXT)
    memory.require_room(label, memory.FOR_A_BYTE_OF_TEXT * size, "its text", _LESS_TEXT)


def require_short_cell(label: str, length: int) -> None:
    """Raise `InputError` if a cell of `length` characters is too long."""
    limits.require_within(
        label, length, limits.LONGEST_CELL, "has a cell of at least {} characters", _LESS_TEXT
    )


def shared_lengths(archive: zipfile.ZipFile, file: str) -> np.ndarray:
    """Return the bytes of each shared string of an xlsx file. Raises `InputError` if they are too large."""
    parts = [member for member in archive.infolist() if _LOADED_WHOLE.search(member.filename.lower())]
    require_little_text(file, sum(member.file_size for member in parts))
    lengths, characters = [0], [0]

    def begin(name: str, attributes: dict[str, str]) -> None:
        if name.endswith("si"):
            lengths.append(0)
            characters[0] = 0
        elif (count := attributes.get("uniqueCount", "")).isdecimal():
            # The loader reserves room for as many as the file announces.
            limits.require_within(file, int(count), limits.MOST_SHEET_CELLS, "has {} texts", _LESS_TEXT)

    def text(content: str) -> None:
        lengths[-1] += len(content.encode())
        characters[0] += len(content)
        require_short_cell(file, characters[0])

    for member in parts:
        if "sharedstrings" in member.filename.lower():
            parser = expat.ParserCreate()
            parser.StartElementHandler, parser.CharacterDataHandler = begin, text
            for chunk in member_chunks(archive, member.filename):
                parser.Parse(chunk)
    return np.array(lengths[1:], dtype=np.int64)


def text_size(xml: bytes, shared: np.ndarray | None = None) -> int:
    """Return at least how many bytes of text a piece of a sheet holds, in itself or by `shared` strings."""
    size = max(len(xml) - _BYTES_OF_A_TAG * xml.count(b"<"), 0)
    if shared is not None and shared.max(initial=0) > _BYTES_OF_A_TAG:
        used = np.array(list(map(int, _SHARED_CELL.findall(xml))), dtype=np.int64)
        size += int(shared[used[used < len(shared)]].sum())
    return size


def member_chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Yield a member's bytes in pieces."""
    with archive.open(name) as member:
        while data := member.read(CHUNK):
            yield data
