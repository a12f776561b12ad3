"""Joins the pieces of all files on one regular index, settling the step and any duplicates."""

from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import SHOWN, Findings, Repair
from forebay.ingest.formats.limits import MOST_CELLS
from forebay.ingest.series.clock import (
    TimedPiece,
    clock_repair,
    on_own_clock,
    own_zone,
    place,
    repeats_somewhere,
    to_wall,
)
from forebay.ingest.series.context import FileContext
from forebay.ingest.series.layout import SeriesPiece
from forebay.ingest.series.raw import RawSeries, Statistics, time_text
from forebay.ingest.series.stamps import DAY
from forebay.ingest.series.steps import (
    MONTH,
    find_step,
    in_words,
    to_finest_step,
    with_ends_by_span,
    without_extra_rows,
)
from forebay.ingest.series.zones import named_zone
from forebay.ingest.times.days import WEEK, restarts_each_year, week_numbers, week_starts


def assemble(series: dict[str, list[SeriesPiece]], context: FileContext) -> RawSeries:
    """Return the series on one regular index.

    Raises `InputError` for mixed steps or conflicting duplicates.
    """
    named = named_zone(context)
    everything = [_to_minutes(without_extra_rows(it, context)) for pieces in series.values() for it in pieces]
    seconds = find_step(everything, context)
    if 0 < seconds < DAY:
        everything = with_ends_by_span(everything, seconds, context)
    in_turn = iter(everything)
    series = {name: [next(in_turn) for _ in pieces] for name, pieces in series.items()}
    numbered = seconds == WEEK and restarts_each_year(
        np.unique(np.concatenate([(piece.wall - piece.ends * 6 * DAY) // DAY * DAY for piece in everything]))
    )
    step = pd.Timedelta(seconds=seconds) if seconds else None
    zones = {id(piece): own_zone(piece, named) for piece in everything}
    zone = None
    if 0 < seconds < DAY:
        zone = named or next(iter(zones.values()))
        if len({found is None for found in zones.values()}) > 1:
            raise context.error(
                "some of these files state their time zone and others do not",
                f"Set {context.setting('timezone')}",
            )
        if any(piece.ends for piece in everything):
            context.notes.append("Times mark the ends of their intervals")
    findings, joined, statistics = Findings(), {}, {}
    for name, pieces in series.items():
        placed = [
            place(piece, zones[id(piece)], seconds, replace(context, file=piece.file))
            if 0 < seconds < DAY
            else _dated(piece, zones[id(piece)], named, seconds, context)
            for piece in pieces
        ]
        first, last = _first_and_last(placed, [zones[id(piece)] for piece in pieces], seconds)
        if numbered:
            placed = [_on_mondays(part, context) for part in placed]
        times, values, counted = _join(placed, zone, step, context, findings)
        joined[name] = to_finest_step(
            times, values, seconds, name, context.source.unit or pieces[0].unit, context
        )
        statistics[name] = Statistics(
            len(counted), float(counted.mean()), float(counted.min()), float(counted.max()), first, last
        )
    findings.raise_problems()
    frame = _frame(joined, series, seconds, zone, context)
    units = {name: context.source.unit or pieces[0].unit for name, pieces in series.items()}
    return RawSeries(frame, step, units, tuple(dict.fromkeys(context.repairs)), (), statistics, numbered)


def _to_minutes(piece: SeriesPiece) -> SeriesPiece:
    """Return the piece with its times rounded to minutes, since spreadsheets leave 00:59:59.997."""
    return replace(piece, wall=np.round(piece.wall / 60) * 60) if (piece.wall % 60).any() else piece


def _first_and_last(placed: list[TimedPiece], zones: list[tzinfo | None], step: int) -> tuple[str, str]:
    """Return the starts of the first and last intervals with a value. Of a day or longer, only the date."""
    found: list[tuple[int, float]] = []
    for part, zone in zip(placed, zones, strict=True):
        if len(rows := np.flatnonzero(~np.isnan(part.piece.values) & ~part.void)):
            rows = rows[[part.times[rows].argmin(), part.times[rows].argmax()]]
            walls = on_own_clock(part, zone, rows) if 0 < step < DAY else part.times[rows]
            found += zip(part.times[rows], walls, strict=True)
    form = "%Y-%m-%d %H:%M" if 0 < step < DAY else "%Y-%m-%d"
    texts = [pd.Timestamp(int(wall), unit="s").strftime(form) for _, wall in sorted(found)] or [""]
    return texts[0], texts[-1]


def _on_mondays(part: TimedPiece, context: FileContext) -> TimedPiece:
    """Return weeks that are counted afresh in each year as the weeks of ISO 8601 with the same numbers."""
    if len(np.unique(part.times % WEEK)) == 1 and (part.times[0] // DAY + 3) % 7 == 0:
        return part
    years, weeks = week_numbers(part.times)
    mondays = week_starts(years, weeks).astype(np.int64)
    void = mondays >= week_starts(years + 1, 1)
    context.assume("The weeks are counted afresh in each year. Each was moved to the ISO week of its number.")
    if count := int((void & ~np.isnan(part.piece.values)).sum()):
        context.assume(
            f"Week 53 was dropped where the year has only 52 whole weeks: {count:,} in all.", count
        )
    return TimedPiece(part.piece, mondays, void)


def _dated(
    piece: SeriesPiece, own: tzinfo | None, named: tzinfo | None, step: int, context: FileContext
) -> TimedPiece:
    """Return a piece with the date on which each interval starts, for steps of a day or longer.

    Only the date counts, be it a gas day from 06:00 or a local midnight in UTC.
    """
    wall = piece.wall
    if named and own and own is not named and (wall % DAY).any():
        offsets = piece.offsets
        shift = (
            np.nan_to_num(offsets)
            if offsets is not None
            else pd.Timedelta(own.utcoffset(None)).total_seconds()
        )
        wall = to_wall(wall - shift, named)
    if own and not named and (wall % DAY >= 20 * 3600).all():
        zone = context.setting("timezone")
        context.assume(f"Dates were taken as written. If the times are local midnights, set {zone}.")
    days = wall.astype(np.int64) // DAY * DAY
    if piece.ends:
        # A week or a month ends with its last day. A day ends at the next date, and a month may.
        days -= DAY if step in (MONTH, DAY) else step - DAY
    if step == MONTH:
        days = days.astype("datetime64[s]").astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
    return TimedPiece(piece, days, np.zeros(len(days), bool))


def _join(
    placed: list[TimedPiece],
    zone: tzinfo | None,
    step: pd.Timedelta | None,
    context: FileContext,
    findings: Findings,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return one series' distinct times, a value for each, and the values that count in its statistics."""
    times = np.concatenate([part.times for part in placed])
    values = np.concatenate([part.piece.values for part in placed])
    void, present = np.concatenate([part.void for part in placed]), ~np.isnan(values)
    dropped = values[void & present]
    order = np.flatnonzero(present & ~void)
    order = order[np.argsort(times[order], kind="stable")]
    times, values = times[order], values[order]
    again = np.flatnonzero(np.diff(times) == 0) + 1
    if not len(again):
        return times, values, np.concatenate([values, dropped]) if len(dropped) else values

    parts = np.repeat(np.arange(len(placed)), [len(part.times) for part in placed])[order]
    lines = np.concatenate([part.piece.lines for part in placed])[order]
    name = placed[0].piece.name

    def text(row: int) -> str:
        time = pd.Timestamp(int(times[row]), unit="s")
        return time_text(time.tz_localize(UTC).tz_convert(zone) if zone else time, step)

    autumn = np.zeros(len(again), bool)
    if zone is None and step is not None and step <= pd.Timedelta(hours=1):
        doubled = times[again]
        alone = ~np.isin(doubled + 3600, doubled) & ~np.isin(doubled - 3600, doubled)
        alone &= (parts[again] == parts[again - 1]) & ~pd.Series(doubled).duplicated(keep=False).to_numpy()
        autumn[alone] = [repeats_somewhere(time) for time in doubled[alone].tolist()]
    twice, again = again[autumn], again[~autumn]
    differ = ~np.isclose(values[again], values[again - 1], rtol=1e-9, atol=0)
    rule = context.source.duplicates
    if differ.any() and rule == "refuse":
        remedy = (
            f"Remove one, or set {context.setting('duplicates')} to `first` or `last`. "
            f"If they are different series, set {context.setting('name_columns')}; "
            f"if the clock changed, {context.setting('timezone')}"
        )
        problems = [
            Problem(
                placed[parts[row]].piece.file,
                f"{quote(name)} is {values[row]:.10g} at {text(row)}, "
                f"but {values[row - 1]:.10g} in row {lines[row - 1]}"
                + (f" of {placed[parts[row - 1]].piece.file}" if parts[row] != parts[row - 1] else ""),
                remedy,
                int(lines[row]),
            )
            for row in again[differ][: SHOWN + 1]
        ]
        if len(findings.problems) < 4 * SHOWN:
            findings.add_alike(problems, int(differ.sum()))
    for rows, action in (
        (again[~differ], "Equal repeats were dropped."),
        (again[differ], f"The {rule} of the differing values was kept."),
    ):
        breaks = np.flatnonzero(np.diff(times[rows]) > (step.total_seconds() if step else 31 * DAY)) + 1
        for run in np.split(rows, breaks) if len(rows) else ():
            context.repairs.append(
                Repair(
                    placed[parts[run[0]]].piece.file,
                    name,
                    "duplicate",
                    text(run[0]),
                    text(run[-1]),
                    len(run),
                    action,
                )
            )
    keep = np.ones(len(times), bool)
    keep[again - (rule == "last")] = False
    counted = np.concatenate([values[keep], dropped])
    for day in np.unique(times[twice] // DAY):
        rows = twice[times[twice] // DAY == day]
        action = f"The hour shown twice was averaged; with {context.setting('timezone')} both are kept."
        context.repairs.append(clock_repair(placed[parts[rows[0]]].piece, times[rows], action))
    values[twice - 1] = (values[twice - 1] + values[twice]) / 2
    keep[twice] = False
    return times[keep], values[keep], counted


def _frame(
    joined: dict[str, tuple[np.ndarray, np.ndarray]],
    series: dict[str, list[SeriesPiece]],
    step: int,
    zone: tzinfo | None,
    context: FileContext,
) -> pd.DataFrame:
    unit = "datetime64[s]" if step else "datetime64[M]"
    ticks = {
        name: times.astype("datetime64[s]").astype(unit).astype(np.int64)
        for name, (times, _) in joined.items()
    }
    held = [times for times in ticks.values() if len(times)]
    if not held:
        raise context.error(
            "has values only in hours that the clock skipped", f"Check {context.setting('timezone')}"
        )
    first, last, size = min(times[0] for times in held), max(times[-1] for times in held), step or 1
    phases, counts = np.unique(max(held, key=len) % size, return_counts=True)
    for name, times in ticks.items():
        if (off := times % size != phases[counts.argmax()]).any():
            raise _off_step(series[name], int(times[off.argmax()]), step, zone)
    length = (last - first) // size + 1
    if length * len(joined) > MOST_CELLS:
        span = " to ".join(str(np.int64(tick).astype(unit))[:10] for tick in (first, last))
        message = f"spans {span}, which makes {length * len(joined):,} values; the limit is {MOST_CELLS:,}"
        raise context.error(message, "Correct any mistyped year, or read fewer series or years")
    data = np.full((len(joined), length), np.nan)
    for row, (name, times) in zip(data, ticks.items(), strict=True):
        row[(times - first) // size] = joined[name][1]
    index = pd.DatetimeIndex((first + size * np.arange(length)).astype(unit).astype("datetime64[us]"))
    index = index.tz_localize(UTC).tz_convert(zone) if zone else index
    return pd.DataFrame(data.T, index, list(joined), copy=False)


def _off_step(pieces: list[SeriesPiece], time: int, step: int, zone: tzinfo | None) -> InputError:
    wall = int(to_wall(np.array([time]), zone)[0]) if zone else time
    piece = min(pieces, key=lambda piece: np.abs(piece.wall - wall).min())
    row = int(np.abs(piece.wall - wall - step * piece.ends).argmin())
    shown = pd.Timestamp(int(piece.wall[row]), unit="s")
    message = f"{shown:%Y-%m-%d %H:%M} is out of step with the other times, which are {in_words(step)} apart"
    return InputError([Problem(piece.file, message, "Correct or remove the row", int(piece.lines[row]))])
