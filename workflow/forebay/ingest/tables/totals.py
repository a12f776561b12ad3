"""Finds the rows of totals that people add below a table, which would otherwise pass for assets."""

import re

import numpy as np
import pandas as pd

from forebay.case.schema import Table
from forebay.errors import quote
from forebay.ingest.findings import Findings, series
from forebay.ingest.parse.names import TOTAL
from forebay.ingest.parse.numbers import parse_numbers

_CAPTION = re.compile(rf"\W*(?:{TOTAL})\b[\s:_-]*(.*?)\W*|(.{{1,40}}?)[\s_-]+(?:{TOTAL})\W*")
# Words after `Total` that name no company or place.
_OF_ALL = re.compile(
    r"(\W*\b(of|for|d[aeo]s?|del|all|geral|general|system|sistema|capacity|capacida[de]+|installed|instalada"
    r"|[kmg]wh?|hm3|dam3|thermal|termicas?|hydro|gas|power|generation|supply|storage|fleet|plants|units|usinas"
    r"|centrales|lines|pipelines|reservoirs)\b)*\W*"
)
_MOST_CAPTIONS = 200


def total_rows(
    body: np.ndarray, lines: np.ndarray, places: dict[str, int], table: Table, file: str, findings: Findings
) -> np.ndarray:
    """Return a mask of the rows of totals, and warn of them.

    A caption alone does not make one, since `Total` may name a gas supplier: the row must also lack what
    every row needs, or hold the sum of the rows above it.
    """
    totals = np.zeros(len(body), dtype=bool)
    key = places.get("name" if table.dimension else "period")
    if key is None or not len(body):
        return totals
    needed = [places[c.name] for c in table.columns if c.required and c.kind == "text" and c.name in places]
    numeric = [places[c.name] for c in table.columns if c.kind == "number" and c.name in places]
    captions = body[:, key].copy()
    for row in np.flatnonzero(captions == "")[:_MOST_CAPTIONS]:
        captions[row] = next(filter(None, body[row]), "")
    codes, texts = pd.factorize(captions)
    matches = [_CAPTION.fullmatch(text[:100].casefold()) for text in texts]
    candidates = np.flatnonzero(np.array([bool(match) for match in matches])[codes])
    if not table.dimension:
        totals[candidates] = True
    elif len(candidates):
        numbers = np.nan_to_num(parse_numbers(body[:, numeric], "point").values)
        for row in candidates[:_MOST_CAPTIONS]:
            match = matches[codes[row]]
            scope = (match[1] or match[2] or "") if match else ""
            of_all = bool(_OF_ALL.fullmatch(scope))
            known = of_all or scope in {cell.casefold() for cell in set(body[:row].ravel())}
            is_sum = _is_sum(numbers, row, totals)
            if known and (is_sum or not all(body[row, needed])):
                totals[row] = True
            elif is_sum:
                findings.warn(
                    f"Row {lines[row]} of {file}, {quote(captions[row])}, holds the sum of other rows, "
                    "and was read like them. If it is a total, delete it."
                )
            elif of_all and len(body) > 1:
                findings.warn(
                    f"Row {lines[row]} of {file} is named {quote(captions[row])}, and was read like the "
                    "others, as it is not their sum. If it is a total, delete it."
                )
    if totals.any():
        count, where = int(totals.sum()), series([str(line) for line in lines[totals]])
        what = f"1 row of totals, which was passed over: row {where}"
        if count > 1:
            what = f"{count:,} rows of totals, which were passed over: rows {where}"
        findings.warn(f"{file} has {what}.")
    return totals


def _is_sum(numbers: np.ndarray, row: int, totals: np.ndarray) -> bool:
    """Return whether the row sums all other rows, or those since the last total. It may also hold means."""
    others = np.flatnonzero(~totals & (np.arange(len(totals)) != row))
    since = np.arange(np.flatnonzero(totals[:row]).max(initial=-1) + 1, row)
    own = numbers[row]
    for above in (numbers[rows] for rows in (others, since) if len(rows) > 1):
        sums = np.isclose(above.sum(axis=0), own, rtol=2e-3) & (own != 0)
        means = (above.min(axis=0) <= own) & (own <= above.max(axis=0))
        if sums.any() and (sums | means | (own == 0)).all():
            return True
    return False
