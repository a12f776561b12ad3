"""Finds the step of a set of series, and refines stretches that were published at a coarser one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import Repair
from forebay.ingest.series.clock import to_wall
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.layout import SeriesPiece
from forebay.ingest.series.raw import step_text
from forebay.ingest.series.stamps import DAY
from forebay.ingest.series.zones import named_zone

MONTH = 0  # as a step in seconds
_HOUR = 3600
_STRETCH = 24  # equal distances in a row that make a step, and not gaps
_MOST_EXTRA = 0.25  # beyond this share, the rows between steps are no exception
_MARKET_ENDS = re.compile(r"settlementdate|interval_datetime")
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


def without_extra_rows(piece: SeriesPiece, context: FileContext) -> SeriesPiece:
    """Return the piece without the few rows that lie between two of its regular steps.

    A row that is out of step in place of a missing one stays, to be refused as mistyped.
    """
    minutes = np.round(piece.wall / 60) * 60
    distances = np.diff(np.sort(minutes))
    distances = distances[distances > 0]
    astray = np.abs(piece.wall - minutes)
    if len(distances) < 8 or (
        not astray.any()
        and not (distances % distances.min()).any()
        and (distances == distances.min()).mean() > 0.5
    ):
        return piece
    distinct, counts = np.unique(distances, return_counts=True)
    starts, lengths = _stretches(distances)
    step = int(distances[starts[lengths >= _STRETCH]].min(initial=distinct[counts.argmax()]))
    if 23 * _HOUR <= step < 2 * DAY or step > 27 * DAY:
        return piece
    phases, counts = np.unique(minutes % step, return_counts=True)
    past = (minutes - phases[counts.argmax()]) % step
    regular, before = minutes[past == 0], minutes - past
    opened = np.isin(before, regular) | ((before < regular.min()) & (minutes.min() > regular.min() - step))
    closed = np.isin(before + step, regular) | (
        (before == regular.max()) & (minutes.max() < regular.max() + step)
    )
    # Of rows within one minute, the nearest to it is the regular one.
    nearest = pd.Series(astray).groupby(minutes).transform("min").to_numpy()
    extra = np.where(past > 0, opened & closed & (step < DAY or past % DAY == 0), astray > nearest + 0.5)
    if not 0 < extra.sum() <= _MOST_EXTRA * len(extra):
        return piece
    first, last = (
        f"{pd.Timestamp(int(end(piece.wall[extra])), unit='s'):%Y-%m-%d %H:%M:%S}" for end in (min, max)
    )
    action = (
        f"Rows between the regular steps of {in_words(step)} were dropped: {extra.sum():,} in all, "
        f"the first in row {piece.lines[extra].min()}."
    )
    context.repairs.append(
        Repair(piece.file, piece.name, "assumption", first, last, int(extra.sum()), action)
    )
    return piece.keep(~extra)


def with_ends_by_span(pieces: list[SeriesPiece], step: int, context: FileContext) -> list[SeriesPiece]:
    """Return the pieces as marking ends, if they run from one step after midnight to a midnight.

    Only those change whose files say nothing on the matter.
    """
    spans = np.round(np.array([piece.span for piece in pieces if piece.span]).reshape(-1, 2) / 60) * 60
    if not len(spans):
        return pieces
    first, last = spans[:, 0].min(), spans[:, 1].max()
    late = first % DAY == step and not _is_midnight_elsewhere(pieces[0], first, context)
    whole_days = last % DAY == 0 or ((spans[:, 0] % DAY == step).all() and (spans[:, 1] % DAY == 0).any())
    # Australia's market operator stamps ends under these headings, and its trading day turns at 04:00.
    headed = first % DAY > 0 and all(_MARKET_ENDS.fullmatch(fold(it.time_heading)) for it in pieces)
    stamps = context.setting("stamps")
    if not (late and whole_days) and not headed:
        if late:
            context.assume(
                f"The first time is one step after midnight. If times mark ends, set {stamps} to `end`."
            )
        return pieces
    cause = (
        "they run from one step after midnight to midnight" if late and whole_days else "AEMO heads them so"
    )
    context.assume(
        f"Times were taken to mark the ends of their intervals, as {cause}. If not, set {stamps} to `start`."
    )
    return [replace(it, ends=True, days=(it.wall - 1) // DAY * DAY) if it.span else it for it in pieces]


def _is_midnight_elsewhere(piece: SeriesPiece, wall: float, context: FileContext) -> bool:
    """Return whether a time that is written in UTC begins a day in the zone of the setting."""
    zone, in_utc = named_zone(context), re.search("UTC|GMT", piece.time_heading.upper())
    if zone is None or not (in_utc or (piece.offsets is not None and not piece.offsets.any())):
        return False
    return bool(to_wall(np.array([wall]), zone)[0] % DAY == 0)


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
