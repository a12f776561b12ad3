"""Tells data from what servers send in its place, and a whole file from one that was cut short."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from pathlib import Path

_HEAD_BYTES = 8192
_PACKED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
# Headings such as `<DATE>` occur in tables, so a web page is known by its own tags.
_TAG = r"<(!doctype\s+html|html|head|body|meta|script|form|title|div|h1)[\s>]"


def not_data(path: Path, content_type: str) -> str | None:
    """Return what the file is, if it is plainly no table. Some servers call every file `text/html`."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if wide else "utf-8-sig", errors="replace").lstrip().lower()
    if not text:
        return "an empty file"
    if re.search(_TAG, text) and (text.startswith("<") or "html" in content_type.lower()):
        return "a web page"
    if text.startswith(("<?xml", "<!--")):
        return "a web page or an XML message"
    return "a JSON message" if re.match(r'\{\s*"', text) else None


def is_cut_short(path: Path, most_bytes: float) -> bool:
    """Return whether a packed file, a workbook or a Parquet file lacks its end. Plain text cannot tell.

    Unpacking stops after `most_bytes`, beyond which no reader would go.
    """
    with path.open("rb") as file:
        head = file.read(6)
        file.seek(max(path.stat().st_size - 4, 0))
        tail = file.read()
    if head.startswith(b"PK\x03\x04"):
        return not zipfile.is_zipfile(path)
    if head.startswith(b"PAR1\x15"):
        return tail != b"PAR1"
    for magic, unpack in _PACKED.items():
        if head.startswith(magic):
            try:
                with unpack(path) as content:  # type: ignore[operator]
                    while content.read(1 << 20) and content.tell() < most_bytes:
                        pass
            except (EOFError, OSError, zlib.error, lzma.LZMAError):
                return True
    return False
