"""Decodes a file's bytes into clean text, whatever encoding it was saved in."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from forebay.errors import InputError, Problem
from forebay.ingest.formats import limits, memory
from forebay.ingest.parse.names import clean

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 1 << 22
_SAVE_AGAIN = "Save it again as UTF-8 text (in a spreadsheet: CSV UTF-8)"


@dataclass(frozen=True)
class DecodedText:
    """A file's text, and a warning if its encoding had to be assumed."""

    content: str
    warning: str | None = None  # set where the encoding had to be assumed


def read_text(path: Path, legacy_encoding: str | None = None) -> DecodedText:
    """Return a file's text, with line feeds as line ends.

    `legacy_encoding` is used if the file is not Unicode.
    """
    try:
        _require_small(path)
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1")):
        raise InputError([Problem(path.name, "is a workbook or an archive, not text", _SAVE_AGAIN)])

    encoding = _unicode_encoding(data)
    warning = None
    if encoding is None and legacy_encoding is None:
        if _mostly_utf8(data):
            encoding = "utf-8"  # so that the stray byte is reported, and the sound accents are not garbled
        else:
            warning = (
                f"{path.name} is not Unicode and was read as Windows-1252. If accents look wrong, "
                "save it as UTF-8."
            )
    encoding = encoding or legacy_encoding or "windows-1252"
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        remedy = f"{_SAVE_AGAIN}, or set `reading.encoding` in case.yaml"
        if path.suffix == ".yaml":
            remedy = "Save it again as UTF-8"
        raise InputError([Problem(path.name, f"is not valid {encoding} text", remedy, row)]) from None
    # DOS programs end a file with Ctrl-Z, and some exports pad it with zeros.
    content = content.rstrip("\x1a\x00")
    if "\x00" in content:
        raise InputError([Problem(path.name, "holds binary data, not text", _SAVE_AGAIN)])
    return DecodedText(clean(re.sub(r"\r+\n|\r", "\n", content) if "\r" in content else content), warning)


def _require_small(path: Path) -> None:
    """Raise `InputError` if a file has too many cells or bytes, without holding it in memory."""
    size = path.stat().st_size
    if size > limits.MOST_CELLS:
        with path.open("rb") as file:
            piece, count = file.read(_PIECE), 0
            # The comma is last, as it may be the decimal mark.
            separator = next(
                (it for it in (b";", b"\t", b"|") if piece.count(it) > piece.count(b"\n") / 2), b","
            )
            while piece:
                count += piece.count(separator) + piece.count(b"\n")
                limits.require_within(path.name, count, limits.MOST_CELLS, "has at least {} cells")
                piece = file.read(_PIECE)
    memory.require_room(path.name, memory.FOR_A_BYTE_OF_TEXT * size, f"{size:,} bytes")


def unreadable(path: Path, error: OSError) -> InputError:
    """Return the error for a file that the system would not open."""
    remedy = "Check that it is a file, that you may read it, and that no other program locks it"
    return InputError([Problem(path.name, f"cannot be read ({error.strerror})", remedy)])


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Latin text in UTF-16 has a zero in every other byte.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return beyond_ascii > 2 * text.count("\ufffd")
