"""A deck's dated values, spread over the months of the horizon."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from forebay.importers.newave.deck import Deck

POST_STUDY = 9999  # the year that inewave gives to `POS`
HM3_PER_M3S_MONTH = 2.628  # in a month of 730 hours
HOURS_PER_MONTH = 730


def stage_of(deck: Deck, year: int, month: int) -> int:
    """Return the number of months since the horizon's first, which is negative before it."""
    first = deck.periods[0]
    return 12 * (int(year) - first.year) + int(month) - first.month


def steps(deck: Deck, records: Iterable[tuple[int, int, float]], before: float = np.nan) -> np.ndarray:
    """Return values over (month,), in which each (year, month, value) holds until the next.

    Post-study years repeat their own records, or else the last year of the study.
    """
    values = np.full(len(deck.periods), before, dtype=float)
    study = deck.study_stages
    records = sorted(records, key=lambda record: record[:2])
    for year, month, value in records:
        if year != POST_STUDY:
            values[max(stage_of(deck, year, month), 0) : study] = value
    last_year = values[np.maximum(np.arange(study - 12, study), 0)]
    if own := [record for record in records if record[0] == POST_STUDY]:
        last_year[:] = own[-1][2]
        for _, month, value in own:
            last_year[month - 1 :] = value
    values[study:] = np.resize(last_year, len(values) - study)
    return values


def monthly(deck: Deck, rows: pd.DataFrame) -> np.ndarray:
    """Return the sum of `valor` in each month of `data`, over (month,), and zero where there is none."""
    totals = np.zeros(deck.study_stages)
    for date, value in zip(rows["data"], rows["valor"].fillna(0), strict=True):
        if 0 <= (stage := stage_of(deck, date.year, date.month)) < len(totals):
            totals[stage] += value
    study = deck.periods[: deck.study_stages]
    return steps(deck, zip(study.year, study.month, totals, strict=True))
