"""Finds the step of a set of series, and refines stretches that were published at a coarser one."""

import re

import numpy as np
import pandas as pd

from forebay.errors import InputError, Problem, quote
from forebay.ingest.series.context import FileContext
from forebay.ingest.series.layout import SeriesPiece
from forebay.ingest.series.raw import step_text
from forebay.ingest.series.stamps import DAY

MONTH = 0  # as a step in seconds
_HOUR = 3600
_STRETCH = 24  # equal distances in a row that make a step, and not gaps
_AMOUNT = re.compile(r"[^/]*(wh|m3|m\u00b3|btu)", re.IGNORECASE)


def find_step(pieces: list[SeriesPiece], context: FileContext) -> int:
    """Return the usual distance between times, in seconds, or `MONTH`.

    All pieces must share it, though hours may mix with their parts.
    """
    steps: dict[int, SeriesPiece] = {}
    for piece in pieces:
        usual = _usual(piece.wall)
        if usual is not None and (len(piece.wall) > 2 or not steps):
            steps.setdefault(usual, piece)
    if not steps:
        raise context.error("has only one time, so its step is unknown", "Give at least two rows")
    step = min(steps, key=lambda found: found or 28 * DAY)
    if step > 31 * DAY:
        raise context.error(f"has a step of {in_words(step)}", "Give series with a step of a month or less")
    for other, piece in steps.items():
        sparse = other != MONTH and len(piece.wall) <= _STRETCH and other < DAY * (1 if step < DAY else 28)
        divisible = 0 < other <= _HOUR and other % step == 0 and not piece.ends
        if other != step and not sparse and not divisible:
            message = (
                f"{quote(piece.name)} has a step of {in_words(other)}, "
                f"but {quote(steps[step].name)} in {steps[step].file} has {in_words(step)}"
            )
            raise InputError([Problem(piece.file, message, "Read series with different steps separately")])
    return step


def in_words(seconds: int) -> str:
    """Return a step in seconds as words."""
    return step_text(pd.Timedelta(seconds=seconds) if seconds else None)


def to_finest_step(
    times: np.ndarray, values: np.ndarray, step: int, name: str, unit: str | None, context: FileContext
) -> tuple[np.ndarray, np.ndarray]:
    """Return times and values with coarser stretches cut to `step`, as where a market moved to quarter hours.

    A rate is held through its hour, and an amount is shared out.
    """
    if not 0 < step < _HOUR or len(times) <= _STRETCH:
        return times, values
    distances = np.diff(times)
    starts, lengths = _stretches(distances)
    parts = np.ones(len(times), int)
    for start, length in zip(starts[lengths >= _STRETCH], lengths[lengths >= _STRETCH], strict=True):
        own = distances[start]
        if step < own <= _HOUR and own % step == 0:
            last_too = start + length == len(distances) or distances[start + length] > own
            parts[start : start + length + last_too] = own // step
    if (parts == 1).all():
        return times, values
    amount = bool(_AMOUNT.fullmatch(unit or ""))
    how = "shared equally among" if amount else "held through"
    action = f"Values of {quote(name)} at a coarser step were {how} its parts of {in_words(step)}."
    context.assume(action, int((parts > 1).sum()))
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.repeat(times, parts) + step * within, np.repeat(values / parts if amount else values, parts)


def _usual(wall: np.ndarray) -> int | None:
    """Return the shortest distance between times that is not rare, since gaps make longer ones."""
    distances = np.diff(np.sort(wall))
    distances = distances[distances > 0]
    if not len(distances):
        return None
    distinct, counts = np.unique(distances, return_counts=True)
    starts, lengths = _stretches(distances)
    common = distinct[(counts >= 0.1 * counts.max()) & ((counts > 2) | (counts == counts.max()))]
    # In a few rows with gaps, the shortest distance is the step if the others are its multiples.
    if len(distances) < _STRETCH and not (distinct % distinct[0]).any() and counts[0] >= counts.max() / 2:
        common = distinct
    usual = int(distances[starts[lengths >= _STRETCH]].min(initial=common[0]))
    if usual < 23 * _HOUR:
        return usual
    return MONTH if 27 * DAY < usual < 32 * DAY else round(usual / DAY) * DAY


def _stretches(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of equal distances starts, and its length."""
    starts = np.flatnonzero(np.diff(distances, prepend=-1))
    return starts, np.diff(starts, append=len(distances))
