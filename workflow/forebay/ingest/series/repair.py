"""Finds false zeros, spikes and gaps, fills what is short and refuses what is long."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from forebay.case.source import Source
from forebay.errors import Problem, quote
from forebay.ingest.findings import Findings, Repair, RepairKind
from forebay.ingest.series.context import setting
from forebay.ingest.series.raw import RawSeries, time_text

SeriesKind = Literal["load", "renewable", "inflow"]

LEFT = "Left without a value."
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# How many times its neighbours, and the series' 99th percentile, a value must be to count as a spike.
_SPIKE = {"load": (2.0, 1.5), "renewable": (3.0, 3.0), "inflow": (50.0, 20.0)}


def repair(raw: RawSeries, source: Source, kind: SeriesKind, key: str = "") -> RawSeries:
    """Return the repaired series. Raises `InputError` if a gap is too long to fill.

    What lies before a series' first value or after its last stays NaN, as do an inflow's long gaps.
    """
    repaired, problems = try_repair(raw, source, kind, key)
    findings = Findings()
    findings.add_alike(problems, len(problems))
    findings.raise_problems()
    return repaired


def try_repair(
    raw: RawSeries, source: Source, kind: SeriesKind, key: str = ""
) -> tuple[RawSeries, list[Problem]]:
    """Return the repaired series, and a problem for each gap that is too long to fill."""
    index = raw.values.index
    longest = longest_gap(raw.step) if source.max_gap is None else source.max_gap
    changes = _clock_changes(index)
    repairs, problems, columns = list(raw.repairs), [], {}

    def note(name: str, what: RepairKind, start: int, stop: int, action: str) -> Repair:
        span = time_text(index[start], raw.step), time_text(index[stop - 1], raw.step)
        repairs.append(Repair(source.file, name, what, *span, stop - start, action))
        return repairs[-1]

    for name in raw.values.columns:
        values = raw.values[name].to_numpy(float, copy=True)
        missing = np.isnan(values)
        zeros = np.zeros(len(values), bool) if source.keep_zeros else _false_zeros(values, kind)
        values[zeros] = np.nan
        spikes = np.zeros(len(values), bool) if source.keep_spikes else _spikes(values, kind)
        found = values.copy()
        values[spikes] = np.nan
        good = np.flatnonzero(~np.isnan(values))
        for start, stop in runs(np.isnan(values)):
            inner = start > 0 and stop < len(values)
            repeated_hour = stop - start <= _HOUR / (raw.step or _DAY) and changes[start:stop].any()
            fill = inner and (stop - start <= longest or repeated_hour)
            done = "Filled by a straight line between its neighbours." if fill else LEFT
            for a, b in runs(zeros[start:stop]):
                note(
                    name,
                    "false zero",
                    start + a,
                    start + b,
                    f"Zero in a series that stays well above it. {done}",
                )
            for a, b in runs(spikes[start:stop]):
                note(
                    name,
                    "spike",
                    start + a,
                    start + b,
                    f"{found[start + a]:.6g} is far from its neighbours. {done}",
                )
            for a, b in runs(missing[start:stop]) if inner else ():
                cause = "The file shows the repeated hour only once. " if repeated_hour else ""
                note(name, "clock change" if repeated_hour else "gap", start + a, start + b, cause + done)
            if fill:
                values[start:stop] = np.linspace(values[start - 1], values[stop], stop - start + 2)[1:-1]
            elif inner and kind != "inflow" and len(good):
                span = f"{time_text(index[start], raw.step)} to {time_text(index[stop - 1], raw.step)}"
                length = (
                    f"{stop - start:,} step{'s' * (stop - start > 1)}, where at most {longest:,} are filled"
                )
                message = f"{quote(name)} has no usable value from {span}: {length}"
                remedy = f"Supply the values, or raise {setting(key, 'max_gap')} to {stop - start}"
                if zeros[start:stop].any():
                    remedy += f". If its zeros are true, set {setting(key, 'keep_zeros')}"
                problems.append(Problem(source.file, message, remedy))
        columns[name] = values
    return replace(raw, values=pd.DataFrame(columns, index), repairs=tuple(repairs)), problems


def longest_gap(step: pd.Timedelta | None) -> int:
    """Return the most steps that are filled by default: six hours, three days, or one week, but no month."""
    if step is None:
        return 0
    return max(int(6 * _HOUR / step), 1) if step < _DAY else 3 if step == _DAY else 1


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _clock_changes(index: pd.DatetimeIndex) -> np.ndarray:
    if index.tz is None:
        return np.zeros(len(index), bool)
    return np.asarray(index.tz_localize(None).duplicated(keep=False))


def _false_zeros(values: np.ndarray, kind: SeriesKind) -> np.ndarray:
    """Return a mask of rare zeros, entered and left abruptly, in a series that is otherwise far from zero."""
    zeros, others = values == 0, values[(values != 0) & ~np.isnan(values)]
    false = np.zeros(len(values), bool)
    if kind == "renewable" or not zeros.any() or len(others) < 10 or zeros.sum() > max(0.05 * len(others), 1):
        return false
    low, median = np.quantile(others, [0.01, 0.5])
    if low < 0.1 * median or median <= 0:
        return false
    for start, stop in runs(zeros | np.isnan(values)):
        beside = np.concatenate([values[max(start - 1, 0) : start], values[stop : stop + 1]])
        # A river may run dry, but not from its usual flow and back within a step.
        if beside.min() >= (0.5 if kind == "inflow" else 0.25) * median:
            false[start:stop] = zeros[start:stop]
    return false


def _spikes(values: np.ndarray, kind: SeriesKind) -> np.ndarray:
    """Return a mask of single values far beyond both their neighbours and the rest of the series."""
    at = np.flatnonzero(~np.isnan(values))
    spikes = np.zeros(len(values), bool)
    if len(at) < 20:
        return spikes
    held = values[at]
    beside = np.pad(held, 1, mode="reflect")
    lower, upper = np.minimum(beside[:-2], beside[2:]), np.maximum(beside[:-2], beside[2:])
    tail = max(len(held) // 100, 2)
    low, high = np.partition(held, [tail, -tail - 1])[[tail, -tail - 1]]
    local, overall = _SPIKE[kind]
    found = (held > local * upper) & (held > overall * high) & (high > 0)
    # A series that is mostly idle, such as a peaking plant's gas, is made of spikes.
    found &= np.median(held) > 0 or kind == "renewable"
    if kind == "load" and low > 0:
        found |= (held < lower / 3) & (held < low / 3) & (lower > 0.8 * low) & (held != 0)
    spikes[at[found]] = True
    return spikes
