"""Looks through a workbook's XML before it is loaded.

The loader fills the whole rectangle that a sheet spans, and gives errors and formulas that were never
calculated as empty cells, which would then take their column's default.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from forebay.errors import InputError, Problem, quote
from forebay.ingest.formats import limits, memory
from forebay.ingest.formats.sheet_text import CHUNK, member_chunks, require_little_text, text_size

# The first and the last cell of a merge, each as a row and a column from 0.
Merge = tuple[tuple[int, int], tuple[int, int]]

_PLACE = re.compile(rb'<c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_CELL = re.compile(rb"<c(\s[^>]*)?(?<!/)>(.*?)</c>", re.DOTALL)
_STRAY_CELLS = "Delete the stray cells far below or to the right of the data, or save it as CSV or Parquet"
_MEND = "Correct the formula, or type the value"


def scan_xlsx(path: Path, sheet: str, label: str, shared: np.ndarray) -> list[tuple[int, int]]:
    """Return the row and column of each `#N/A`. Raises if the sheet is huge or has faulty cells.

    `shared` has the lengths of the workbook's shared strings.
    """
    if not zipfile.is_zipfile(path):
        return []
    not_available, height, width, size = [], 0, 0, 0
    with zipfile.ZipFile(path) as archive:
        for chunk in _chunks(archive, sheet) if "xl/workbook.xml" in archive.namelist() else ():
            size += text_size(chunk, shared)
            require_little_text(label, size)
            if places := _PLACE.findall(chunk):
                height = max(height, *map(int, {row for _, row in places}))
                width = max(width, *map(_column_number, {letters for letters, _ in places}))
                require_small(label, height * width)
            for cell in _CELL.finditer(chunk) if b"<f" in chunk or b't="e"' in chunk else ():
                attributes, content = cell[1] or b"", cell[2]
                value = re.search(rb"<v(?:\s[^>]*)?>([^<]+)", content)
                uncalculated = b"<f" in content and not value and b't="str"' not in attributes
                if not (uncalculated or b't="e"' in attributes):
                    continue
                place = _PLACE.match(cell[0])
                row, column = (int(place[2]), place[1].decode()) if place else (None, None)
                if not value:
                    remedy = "Open the workbook in a spreadsheet and save it, so that it is calculated"
                    raise InputError(
                        [Problem(label, "has a formula with no stored value", remedy, row, column)]
                    )
                if value[1] != b"#N/A" or not place:
                    message = f"holds the error {quote(value[1].decode())}"
                    raise InputError([Problem(label, message, _MEND, row, column)])
                not_available.append((int(place[2]) - 1, _column_number(place[1]) - 1))
    return not_available


def scan_ods(archive: zipfile.ZipFile, file: str) -> dict[str, list[Merge]]:
    """Return each sheet's merges. Raises if any sheet is huge or faulty, as the loader reads all at once."""
    size = 0
    for chunk in member_chunks(archive, "content.xml"):
        size += text_size(chunk)
        require_little_text(file, size)
    label, row, column, width, filled, size, in_row = file, 0, 0, 0, False, 0, 0
    spans: dict[str, int] = {}
    merges: dict[str, list[Merge]] = {}
    own: list[Merge] = []
    with archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            tag, about = _local(element.tag), {_local(key): value for key, value in element.items()}
            if (event, tag) == ("start", "table"):
                label, row, width = f"{file}, sheet {about.get('name')}", 0, 0
                own = merges.setdefault(about.get("name", ""), [])
            elif event == "end" and tag in ("table-cell", "covered-table-cell"):
                down, across = (int(about.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
                if down or across:
                    own.append(((row, column), (row + down, column + across)))
                repeats = int(about.get("number-columns-repeated", 1))
                column += repeats
                if "value-type" in about:
                    width, filled = max(width, column), True
                text = "".join(element.itertext()).strip()
                spaces = (int(count) for it in element.iterfind(".//{*}s") for count in it.attrib.values())
                in_row += repeats * (len(text) + sum(spaces)) if about.get("value-type") == "string" else 0
                if about.get("value-type") == "error" and text != "#N/A":
                    raise InputError([Problem(label, f"holds the error {quote(text)}", _MEND, row + 1)])
            elif (event, tag) == ("end", "table-row"):
                repeats = int(about.get("number-rows-repeated", 1))
                row, size = row + repeats, size + repeats * in_row
                if filled:
                    spans[label] = row * width
                    require_small(label, row * width)
                require_little_text(label, size)
                column, filled, in_row = 0, False, 0
                element.clear()
    cells = sum(spans.values())
    memory.require_room(file, memory.FOR_A_SHEET_CELL * cells, f"{cells:,} cells", _STRAY_CELLS)
    return merges


def require_small(label: str, cells: int) -> None:
    """Raise `InputError` if a sheet's rectangle has too many cells."""
    limits.require_within(label, cells, limits.MOST_SHEET_CELLS, "spans at least {} cells", _STRAY_CELLS)
    memory.require_room(label, memory.FOR_A_SHEET_CELL * cells, f"at least {cells:,} cells", _STRAY_CELLS)


def _chunks(archive: zipfile.ZipFile, sheet: str) -> Iterator[bytes]:
    """Yield the sheet's XML in pieces that end between cells, without any namespace prefix on tags."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    key = next(value for name, value in entry.items() if _local(name) == "id")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    with archive.open(posixpath.normpath(posixpath.join("/xl", target))[1:]) as member:
        rest, prefix = b"", None
        while data := member.read(CHUNK):
            if prefix is None:
                prefix = root[1] if (root := re.search(rb"<(\w+:)worksheet", data)) else b""
            data = rest + data
            if prefix:
                data = data.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
            end = data.rfind(b"</c>") + 4 if b"</c>" in data else max(len(data) - CHUNK, 0)
            yield data[:end]
            rest = data[end:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _local(name: str) -> str:
    return name.rpartition("}")[2]
