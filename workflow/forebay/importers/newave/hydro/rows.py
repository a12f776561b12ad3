"""Rows of a case from values by month: the first month's go in the table, the others in `changes`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from forebay.importers.draft import CaseDraft

_DECIMALS = {"mw_per_m3s": 6}


def add_asset(
    draft: CaseDraft, periods: pd.PeriodIndex, table: str, row: Mapping[str, Any], **own: float
) -> None:
    """Add a row whose arrays are over (month,). `own` gives the table other numbers than the first's."""
    cells = {}
    for column, value in row.items():
        if isinstance(value, np.ndarray):
            value = np.round(value.astype(float), _DECIMALS.get(column, 3)) + 0.0
            cells[column] = round(own[column], 3) if column in own else value[0]
            if (value != cells[column])[~np.isnan(value)].any():
                draft.change(table, row["name"], column, pd.Series(value, periods))
        else:
            cells[column] = float(np.round(value, 3)) if isinstance(value, float) else value
    draft.add(table, pd.DataFrame([cells]))


def add_constraint(
    draft: CaseDraft,
    periods: pd.PeriodIndex,
    row: Mapping[str, Any],
    variable: str,
    factors: Mapping[str, float],
) -> None:
    """Add a constraint on `variable`, with `factors` by asset. Limits are over (month,) or (block, month)."""
    row = dict(row)
    for side in ("min", "max"):
        if (limit := row.get(side)) is not None and limit.ndim == 2:
            same = all(np.array_equal(block, limit[0], equal_nan=True) for block in limit)
            row[side] = limit[0] if same else np.full(len(periods), np.nan)
            for block, values in enumerate([] if same else limit, start=1):
                draft.change("constraints", row["name"], side, pd.Series(values.round(3), periods), block)
    # A limit that lapses cannot stand in the table, since no change can empty a cell.
    lapsing = {side: np.nan for side in ("min", "max") if side in row and np.isnan(row[side]).any()}
    add_asset(draft, periods, "constraints", row, **lapsing)
    terms = {"asset": list(factors), "factor": np.round(list(factors.values()), 6)}
    draft.add("constraint_terms", pd.DataFrame({"constraint": row["name"], "variable": variable, **terms}))
