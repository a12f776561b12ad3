"""Reads numbers as people write them, with the decimal mark decided once for a whole file."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    fraction = rf"[{decimal}]\d*"
    plain = rf"(?:\d+(?:{fraction})?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}(?:{fraction})?)(?: ?%)?", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '%"), "comma": str.maketrans(",", ".", ". '%")}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'") | {
    0xFEE0 + code: code
    for code in range(0x21, 0x7F)  # the full-width forms of East Asian keyboards
}


@dataclass(frozen=True)
class ParsedNumbers:
    """The numbers of some cells, and why others were not read. Each array has the shape of the cells."""

    values: np.ndarray  # NaN where empty or not read; a percentage is divided by 100
    percent: np.ndarray
    ambiguous: np.ndarray  # such as 1.234, where nothing tells the decimal mark
    other_mark: np.ndarray  # a number, but not with the decimal mark of the rest of the file
    decimal: str


def parse_numbers(
    cells: np.ndarray, decimal: str | None = None, comma_separated: bool = False
) -> ParsedNumbers:
    """Return the numbers in all the numeric cells of one file.

    `decimal` gives the decimal mark only where the cells themselves do not show it.
    """
    codes, distinct = pd.factorize(cells.ravel())
    texts = [text if text.isascii() else text.translate(_LOOKALIKES) for text in distinct]
    fits = {mark: _each([bool(form.fullmatch(text)) for text in texts]) for mark, form in _PATTERNS.items()}
    has_comma, has_point = _each(["," in text for text in texts]), _each(["." in text for text in texts])
    either = fits["point"] & fits["comma"] & (has_comma | has_point)

    uses = np.bincount(codes, minlength=len(texts))
    points = uses[fits["point"] & ~fits["comma"]].sum()
    commas = uses[fits["comma"] & ~fits["point"]].sum()
    if points != commas:
        decimal = "point" if points > commas else "comma"
    elif decimal is None and comma_separated and not (either & has_comma).any():
        decimal = "point"
    ambiguous = either & (decimal is None)
    decimal = decimal or "point"

    read = fits[decimal] & ~ambiguous
    values = np.full(len(texts), np.nan)
    to_python = _TO_PYTHON[decimal]
    values[read] = [float(texts[index].translate(to_python)) for index in np.flatnonzero(read).tolist()]
    percent = read & _each([text.endswith("%") for text in texts])
    values[percent] /= 100
    other_mark = (fits["point"] | fits["comma"]) & ~fits[decimal]
    at = codes.reshape(cells.shape)
    return ParsedNumbers(values[at], percent[at], ambiguous[at], other_mark[at], decimal)


def _each(flags: list[bool]) -> np.ndarray:
    return np.array(flags, dtype=bool)
