"""Finds the columns that tell the series of a long file apart."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forebay.ingest.series.context import fold
from forebay.ingest.series.table import RawColumn

_NAMING = re.compile(
    r"\b(name|nome?|nombre|bus|node|barra|area|zone|zona|region|regiao|subsistema|submercado|item|series|variable"
    r"|station|estacao|estacion|posto|plant|usina|hydro|gauge|site|produto|product|country|pais|state|estado)\b"
)
_CODE = re.compile(
    r"^(id|cod|codigo|code|nr)\b|\b(id|code)$|. no$|^(lat|lon|latitude|longitude|index|unnamed 0)$"
    r"|^(pt|p?node|zone|bus|site|station|unit|loc|location|plant|meter|region|object)id$"
)
_REMARK = re.compile(
    r"\b(quality|flag|status|note|notes|comments?|remarks?|obs|version|revision|qualidade)\b"
)
_UNIT = re.compile(r"units?|unidade?( de medida)?|uom|unit of measure")


@dataclass(frozen=True)
class LabelledRows:
    """The rows of one label."""

    label: str
    aliases: tuple[str, ...]
    rows: np.ndarray | slice


def is_code(column: RawColumn) -> bool:
    """Return whether the heading is that of an identifier or a coordinate, and not of values."""
    return bool(_CODE.search(column.words))


def is_descriptive(column: RawColumn) -> bool:
    """Return whether the heading is that of names, codes, units or remarks."""
    named = _NAMING.fullmatch(column.words) or re.search(r"\b(name|nome?|nombre)\b", column.words)
    return bool(named or _REMARK.search(column.words)) or is_code(column) or is_unit(column)


def is_unit(column: RawColumn) -> bool:
    """Return whether the heading is that of a column of units."""
    return bool(_UNIT.fullmatch(column.words))


def find_labels(times: np.ndarray, texts: list[RawColumn], numbers: list[RawColumn]) -> list[RawColumn]:
    """Return the fewest columns that tell the rows of each time apart.

    Whole numbers serve if no text does.
    """
    key, distinct = pd.factorize(times)
    count, chosen = len(distinct), []
    named = sorted((c for c in texts if not _REMARK.search(c.words)), key=_merit, reverse=True)
    whole = [c for c in numbers if all(text.isdigit() for text in c.sample) and len(numbers) > 1]
    whole = [
        c
        for c in whole
        if is_code(c) or _NAMING.fullmatch(c.words) or (c is numbers[0] and len(key) > 2.5 * count)
    ]
    for candidates in (named, whole):
        candidates = [column for column in candidates if 1 < len(column.coded[1]) <= len(key) / 2]
        while candidates and count < len(key):
            counts = [_count(key, count, column) for column in candidates]
            best = int(np.argmax(counts))
            # A few repeated rows, such as those of a clock change, do not make a remark a label.
            if counts[best] - count <= (0.002 if _NAMING.search(candidates[best].words) else 0.05) * len(key):
                break
            chosen.append(candidates.pop(best))
            count = counts[best]
            if count < 0.999 * len(key):
                key = pd.factorize(_joined(key, chosen[-1]))[0]
            else:
                return chosen
    return chosen


def sole_label(texts: list[RawColumn]) -> list[RawColumn]:
    """Return the column that is headed like a name, if any. It names the series where no time repeats."""
    named = [c for c in texts if _NAMING.search(c.words) and len(c.coded[1]) <= max(len(c.data) / 2, 1)]
    return [max(named, key=_merit)] if named else []


def group_rows(labels: list[RawColumn], others: list[RawColumn]) -> list[LabelledRows]:
    """Return the rows of each label, in the file's order. A column that matches one to one gives aliases."""
    if not labels:
        return [LabelledRows("", (), slice(None))]
    key = np.zeros(len(labels[0].data), np.int64)
    for column in labels:
        codes, texts = column.coded
        alike = pd.factorize(np.array([fold(text) for text in texts], dtype=object))[0]
        key = pd.factorize(key * len(texts) + alike[codes])[0]
    count = int(key.max()) + 1
    twins = [c for c in others if len(c.coded[1]) == count == _count(key, count, c)]
    order = np.argsort(key.astype(np.min_scalar_type(count)), kind="stable")
    return [
        LabelledRows(
            " ".join(filter(None, (column.text(rows[0]) for column in labels))),
            tuple(column.text(rows[0]) for column in twins),
            rows,
        )
        for rows in np.split(order, np.cumsum(np.bincount(key))[:-1])
    ]


def _merit(column: RawColumn) -> tuple[bool, bool]:
    """Return a sort key by which a column of names is preferred to one of codes."""
    return not is_code(column), bool(_NAMING.search(column.words))


def _joined(key: np.ndarray, column: RawColumn) -> np.ndarray:
    codes, texts = column.coded
    return key * len(texts) + codes


def _count(key: np.ndarray, keys: int, column: RawColumn) -> int:
    joined, size = _joined(key, column), keys * len(column.coded[1])
    if size > 20 * len(key):
        return len(pd.unique(joined))
    seen = np.zeros(size, bool)
    seen[joined] = True
    return int(seen.sum())
