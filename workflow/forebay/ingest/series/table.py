"""Holds a file's body as named columns, compactly enough for millions of rows."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebay.errors import quote
from forebay.ingest.findings import suggest
from forebay.ingest.series.context import FileContext, fold

_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class RawColumn:
    """One column of a raw file, before its role is known."""

    name: str
    data: pa.ChunkedArray  # trimmed text, or float64 where the file's format has numbers of its own
    unit: str | None = None  # from a row of units under the header

    @cached_property
    def words(self) -> str:
        """The heading as plain words: `HourUTC` becomes `hour utc`."""
        return heading_words(self.name)

    @cached_property
    def coded(self) -> tuple[np.ndarray, list[str]]:
        """For each row the position of its text among the distinct texts, and those texts."""
        encoded = pc.dictionary_encode(self.data, null_encoding="encode").combine_chunks()
        pa.default_memory_pool().release_unused()
        return encoded.indices.to_numpy(), _texts(encoded.dictionary)

    @cached_property
    def sample(self) -> list[str]:
        """Some filled cells, from all along the column."""
        found = [text for text in spread(self.data) if text]
        if not found and pa.types.is_string(self.data.type):
            return spread(self.data.filter(pc.not_equal(self.data, "")))
        return found or [text for text in spread(self.data.drop_null()) if text]

    def text(self, row: int) -> str:
        """Return one cell as text."""
        return _texts(self.data.slice(row, 1))[0]


@dataclass(frozen=True)
class RawTable:
    """The columns of a raw file, and the line of each row."""

    columns: list[RawColumn]
    lines: np.ndarray  # where each row is in the file, from 1
    decimal: str | None = None  # where the file's format fixes it
    comma_separated: bool = False

    def keep(self, rows: np.ndarray) -> "RawTable":
        """Return the table with only the rows under a mask."""
        at = np.flatnonzero(rows)
        if len(at) == len(rows):
            return self
        unbroken = len(at) > 0 and at[-1] - at[0] + 1 == len(at)
        columns = [
            RawColumn(c.name, c.data.slice(at[0], len(at)) if unbroken else c.data.filter(rows), c.unit)
            for c in self.columns
        ]
        return RawTable(columns, self.lines[at], self.decimal, self.comma_separated)

    def named(self, name: str, key: str, context: FileContext) -> RawColumn:
        """Return the column that the setting `key` names. Raises `InputError` if there is none."""
        for column in self.columns:
            if fold(column.name) == fold(name):
                return column
        remedy = suggest(name, [column.name for column in self.columns], f"Correct {context.setting(key)}")
        raise context.error(f"has no column {quote(name)}", remedy)


def heading_words(heading: str) -> str:
    """Return a heading as plain words in lower case."""
    return " ".join(re.findall(r"[a-z]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]))))


def spread(data: pa.ChunkedArray) -> list[str]:
    """Return short runs of cells at even distances, a sample that no cycle in the rows can bias."""
    if len(data) <= _SAMPLE:
        return _texts(data)
    starts = np.linspace(0, len(data) - 10, _SAMPLE // 10).astype(int)
    return [text for start in starts for text in _texts(data.slice(start, 10))]


def _texts(data: pa.Array | pa.ChunkedArray) -> list[str]:
    if pa.types.is_string(data.type):
        return list(data.to_pylist())
    return ["" if x is None or x != x else repr(x).removesuffix(".0") for x in data.to_pylist()]
