"""Reads columns of numbers: plain ones in bulk, and the rest by the rules of the case's tables."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebay.errors import Problem, quote
from forebay.ingest.findings import SHOWN, listing
from forebay.ingest.parse.numbers import parse_numbers
from forebay.ingest.series.context import FileContext, UndecidedError, fold
from forebay.ingest.series.table import RawColumn, RawTable, spread

_MISSING = re.compile(
    r"[-\u2013\u2014.?*_/]*|#?n[/.]?[ade]\.?|nan|nat|null|none|nil|<na>|s/[di]"
    r"|missing|no data|sem dados?|sin datos?|#(value|valor|div/0|ref|num|nv)!?"
)
_NUMBER = re.compile(r"[+\u2212\u2013-]?[\d.,'\u2019 ]*\d[.,]?(e[+-]?\d+)? ?%?", re.IGNORECASE)
# After a number: estimated, provisional, revised, approved, or a footnote's star.
_FLAGGED = re.compile(r"(.*\d) ?(?:\*+|[(\[]?[aepr][)\]]?)", re.IGNORECASE)
_MOST_MARKS = 10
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
    flagged = len(set(texts)) > _MOST_MARKS or any("." in text or "," in text for text in texts)
    numbers = sum(bool(_NUMBER.fullmatch(_bare(text) if flagged else text)) for text in texts)
    return numbers >= len(texts) / 2 if texts else None


def marks_among_numbers(column: RawColumn, context: FileContext) -> list[str]:
    """Return the few words, such as `Ice`, that fill most of a column whose other cells are numbers."""
    if holds_numbers(column, context) is not False:
        return []
    texts = [text for text in column.coded[1] if not _NUMBER.fullmatch(_bare(text))]
    marks = [text for text in texts[:100] if not is_missing(text, context)]
    return marks if len(texts) < len(column.coded[1]) and len(marks) <= _MOST_MARKS else []


def _bare(text: str) -> str:
    return match[1] if (match := _FLAGGED.fullmatch(text)) else text


def decimal_mark(table: RawTable, columns: list[RawColumn], context: FileContext) -> str:
    """Return `point` or `comma`, as the setting says or else as all the file's numbers show."""
    if context.source.decimal and not table.decimal:
        return context.source.decimal
    texts = [column for column in columns if pa.types.is_string(column.data.type)]
    cells = [text for column in texts for text in map(_bare, column.sample) if _NUMBER.fullmatch(text)]
    if not any(re.search(_DECISIVE, text) for text in cells):
        for pattern in (_DECISIVE, "[.,]"):
            for column in texts:
                found = spread(column.data.filter(pc.match_substring_regex(column.data, pattern)))
                cells += map(_bare, found)
    fallback = table.decimal or context.shown.get("decimal")
    numbers = parse_numbers(np.array(cells, dtype=object), fallback, table.comma_separated)
    if numbers.ambiguous.any():
        text = cells[int(numbers.ambiguous.argmax())]
        rows = ((column, pc.index(pc.starts_with(column.data, text), True).as_py()) for column in texts)
        column, line = next((column, int(table.lines[row])) for column, row in rows if row >= 0)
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
        numbers = parse_numbers(
            np.array([*map(_bare, texts), *[f"0{mark}5"] * (len(texts) + 1)], dtype=object)
        )
        read = np.where(numbers.percent, 100 * numbers.values, numbers.values)[: len(texts)]
        values[rest] = read[codes]
        faulty = [not np.isfinite(x) and not is_missing(t, context) for x, t in zip(read, texts, strict=True)]
        bad = rest[np.array(faulty, dtype=bool)[codes]]
        flagged = np.flatnonzero(np.isfinite(read) & np.array([_bare(t) != t for t in texts], dtype=bool))
        if count := int(np.isin(codes, flagged).sum()):
            context.assume(
                f"In {quote(column.name)}, numbers with a flag, such as {quote(texts[flagged[0]])}, were "
                f"read without it: {count:,} in all.",
                count,
            )
        if len(bad) and (marks := marks_among_numbers(column, context)):
            context.assume(
                f"In {quote(column.name)}, {len(bad):,} of {len(values):,} cells hold {listing(marks, 'or')} "
                "in place of a number, and were taken as missing.",
                len(bad),
            )
            bad = bad[:0]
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
