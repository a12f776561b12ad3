"""Reads columns of numbers: plain ones in bulk, and the rest by the rules of the case's tables."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebay.errors import Problem, quote
from forebay.ingest.findings import SHOWN
from forebay.ingest.parse.numbers import parse_numbers
from forebay.ingest.series.context import FileContext, UndecidedError, fold
from forebay.ingest.series.table import RawColumn, RawTable, spread

_MISSING = re.compile(
    r"[-\u2013\u2014.?*_/]*|#?n[/.]?[ade]\.?|nan|nat|null|none|nil|<na>|s/[di]"
    r"|missing|no data|sem dados?|sin datos?|#(value|valor|div/0|ref|num|nv)!?"
)
_NUMBER = re.compile(r"[+\u2212\u2013-]?[\d.,'\u2019 ]*\d[.,]?(e[+-]?\d+)? ?%?", re.IGNORECASE)
_DECISIVE = r"[.,](\d{1,2}|\d{4,})(\D|$)|\d{4}[.,]|^-?0?[.,]|[.,].*[.,]"
# Runs of nines or eights, and the fill values of integer and NetCDF files.
_SENTINEL = re.compile(r"-(9{2,}(\.9+)?|8{3,}(\.8+)?|32768)|9{4,}(\.9+)?|9\.969\d*e\+36")


def is_missing(text: str, context: FileContext) -> bool:
    """Return whether the text is a mark for a missing value."""
    return bool(_MISSING.fullmatch(fold(text))) or fold(text) in map(fold, context.source.missing)


def holds_numbers(column: RawColumn, context: FileContext) -> bool | None:
    """Return whether the column holds mostly numbers, or None if it holds nothing at all."""
    texts = [text for text in column.sample if not is_missing(text, context)]
    if not texts and column.sample:
        texts = [text for text in column.coded[1][:200] if not is_missing(text, context)]
    return sum(bool(_NUMBER.fullmatch(text)) for text in texts) >= len(texts) / 2 if texts else None


def decimal_mark(table: RawTable, columns: list[RawColumn], context: FileContext) -> str:
    """Return `point` or `comma`, as the setting says or else as all the file's numbers show."""
    if context.source.decimal and not table.decimal:
        return context.source.decimal
    texts = [column for column in columns if pa.types.is_string(column.data.type)]
    cells = [text for column in texts for text in column.sample if _NUMBER.fullmatch(text)]
    if not any(re.search(_DECISIVE, text) for text in cells):
        for pattern in (_DECISIVE, "[.,]"):
            for column in texts:
                cells += spread(column.data.filter(pc.match_substring_regex(column.data, pattern)))
    fallback = table.decimal or context.shown.get("decimal")
    numbers = parse_numbers(np.array(cells, dtype=object), fallback, table.comma_separated)
    if numbers.ambiguous.any():
        text = cells[int(numbers.ambiguous.argmax())]
        column = next(column for column in texts if pc.index(column.data, text).as_py() >= 0)
        line = int(table.lines[pc.index(column.data, text).as_py()])
        message = f"{quote(text)} may have a decimal or a thousands mark, and no other number shows which"
        remedy = f"Set {context.setting('decimal')} to `point` or `comma`"
        raise UndecidedError([Problem(context.file, message, remedy, line, column.name)])
    if any("." in text or "," in text for text in cells):
        context.shown["decimal"] = numbers.decimal
        context.notes.append(f"Decimal {numbers.decimal}")
    return numbers.decimal


def read_numbers(column: RawColumn, decimal: str, context: FileContext) -> tuple[np.ndarray, np.ndarray]:
    """Return a column's values, and the rows that hold neither a number nor a mark for a missing one."""
    data = column.data
    if pa.types.is_string(data.type):
        mark = "." if decimal == "point" else ","
        plain = pc.match_substring_regex(data, rf"^-?\d+([{mark}]\d+)?([eE][+-]?\d\d?)?$")
        bulk = pc.if_else(plain, data, pa.scalar(None, pa.string()))
        bulk = pc.replace_substring(bulk, ",", ".") if mark == "," else bulk
        values = np.array(pc.cast(bulk, pa.float64()).to_numpy())
        del bulk
        pa.default_memory_pool().release_unused()
        rest = np.flatnonzero(np.isnan(values))
        codes, texts = RawColumn("", data.filter(pc.invert(plain))).coded if len(rest) else (rest, [])
        # Outnumbered by these, the remaining cells cannot overturn the decimal mark.
        numbers = parse_numbers(np.array(texts + [f"0{mark}5"] * (len(texts) + 1), dtype=object))
        read = np.where(numbers.percent, 100 * numbers.values, numbers.values)[: len(texts)]
        values[rest] = read[codes]
        faulty = [not np.isfinite(x) and not is_missing(t, context) for x, t in zip(read, texts, strict=True)]
        bad = rest[np.array(faulty, dtype=bool)[codes]]
    else:
        values = np.array(data.to_numpy())
        bad = np.flatnonzero(np.isinf(values))
    for text in context.source.missing:
        if re.fullmatch(r"-?\d+([.,]\d+)?", text):
            values[values == float(text.replace(",", "."))] = np.nan
    for extreme in (np.nanmin(values, initial=0), np.nanmax(values, initial=0)):
        if _SENTINEL.fullmatch(f"{extreme:.8g}") and _stands_apart(values, extreme):
            marked = values == extreme
            values[marked] = np.nan
            context.assume(
                f"In {quote(column.name)}, {extreme:g} was taken to mark a missing value.", int(marked.sum())
            )
    return values, bad


def _stands_apart(values: np.ndarray, extreme: float) -> bool:
    """Return whether all other values are under a tenth of `extreme`.

    A positive one, which may be a capacity, must also be rare.
    """
    others = values[(values != extreme) & ~np.isnan(values)] / extreme
    return not (others > 0.1).any() and (extreme < 0 or (others > 0).sum() > (values == extreme).sum())


def number_problems(
    column: RawColumn, rows: np.ndarray, lines: np.ndarray, decimal: str, context: FileContext
) -> list[Problem]:
    """Return a problem for each of the first few `rows`, which hold no number."""
    remedy = f"Correct it, or if it marks a missing value, list it in {context.setting('missing')}"
    return [
        Problem(
            context.file,
            f"{quote(column.text(row))} is not a number with a decimal {decimal}",
            remedy,
            int(lines[row]),
            column.name,
        )
        for row in rows[: SHOWN + 1].tolist()
    ]
