"""Holds raw series as they were read, and writes their times and steps as text."""

from dataclasses import dataclass, field

import pandas as pd

from forebay.ingest.findings import Repair


@dataclass(frozen=True)
class Statistics:
    """A summary of the values that a file holds, before any repair. A repeated row counts once."""

    count: int
    mean: float
    min: float
    max: float
    first: str  # the starts of the first and last intervals with a value, on the file's clock
    last: str


@dataclass(frozen=True)
class RawSeries:
    """The series of one source on a regular index, with their units and what was repaired in them."""

    values: pd.DataFrame  # a column for each series, on a regular index of interval starts
    step: pd.Timedelta | None  # None for calendar months
    units: dict[str, str | None]
    repairs: tuple[Repair, ...] = ()
    description: tuple[str, ...] = ()
    statistics: dict[str, Statistics] = field(default_factory=dict)
    numbered_weeks: bool = False  # the files count their weeks afresh in each year


def time_text(time: pd.Timestamp, step: pd.Timedelta | None) -> str:
    """Return a time as text, no finer than the step."""
    if step is None:
        return time.strftime("%Y-%m")
    return time.strftime("%Y-%m-%d" if step >= pd.Timedelta(days=1) else "%Y-%m-%d %H:%M")


def step_text(step: pd.Timedelta | None) -> str:
    """Return a step in words, such as `15 minutes`. None is a calendar month."""
    if step is None:
        return "1 month"
    minutes = int(step.total_seconds()) // 60
    size, word = next(pair for pair in ((1440, "day"), (60, "hour"), (1, "minute")) if minutes % pair[0] == 0)
    return f"{minutes // size} {word}{'' if minutes == size else 's'}"
