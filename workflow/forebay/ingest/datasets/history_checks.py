"""Checks that the inflow history can serve the stages that the `inflows` table leaves to it."""

import calendar

import numpy as np
import xarray as xr

from forebay.errors import Problem
from forebay.inflow_models.protocol import InflowModel
from forebay.ingest.datasets.inflows import plants_with_rows
from forebay.ingest.findings import listing, series
from forebay.ingest.parse.periods import period_text
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.days import season_of
from forebay.ingest.times.timeline import Timeline, complete_years


def check_history(
    rows: Rows,
    inflows: Rows,
    history: xr.Dataset,
    files: np.ndarray,
    timeline: Timeline,
    left: np.ndarray,
    model: InflowModel,
) -> None:
    """Report what the inflow model needs and the history lacks.

    `files` names the file of each plant's history, or is "". `left` marks the stages that `inflows` does not
    fix.
    """
    lost_rows = any(table.faulty["period"][~table.skipped].any() for table in (rows, inflows))
    if not left.any() or lost_rows or not (rows.readable and inflows.readable) or rows.faulty["hydro"].any():
        return
    names, measured = history["hydro"].values, files != ""
    if not measured.any():
        remedy = "Add the measured inflows, or set `inflows.model: given` in case.yaml"
        rows.findings.add(Problem(rows.file, "is missing or has no rows, but stages are left to it", remedy))
        return
    unmeasured = plants_with_rows(inflows, names) & ~measured
    if unmeasured.any():
        message = f"has no rows for {listing(names[unmeasured])}, though {inflows.file} has"
        remedy = f"Add the history, or fix every stage in {inflows.file}"
        rows.findings.add(Problem(rows.file, message, remedy, column="hydro"))
    if rows.faulty["m3s"].any() or not model.needs:
        return
    faults = _too_short(history, files, timeline, model.name, model.needs.values_per_season)
    if model.needs.latest:
        faults += _check_latest(rows, history, files, timeline, model.name)
    if model.needs.complete_years:
        if not faults:
            _warn_of_incomplete(rows, history, measured, timeline, model.name)
        faults += _incomplete(inflows, history, files, timeline, left)
    for file, message, remedy in faults:
        rows.findings.add(Problem(file, message, remedy, column="m3s" if file == rows.file else None))


def _seasons(seasons: np.ndarray, timeline: Timeline, joiner: str) -> str:
    if timeline.weekly:
        return "week " + series([str(season + 1) for season in seasons], joiner)
    return series([calendar.month_name[season + 1] for season in seasons], joiner, most=12)


def _warn_of_incomplete(
    rows: Rows, history: xr.Dataset, measured: np.ndarray, timeline: Timeline, model: str
) -> None:
    gaps = np.isnan(history["m3s"].values[:, measured])
    held = ~gaps.all(axis=1)
    if count := int((held & gaps.any(axis=1)).sum()):
        lacking = gaps[held].sum(axis=0)
        worst = history["hydro"].values[measured][lacking == lacking.max()]
        rows.findings.warn(
            f"`inflows.model: {model}` leaves out {count:,} of the history's {held.sum():,} "
            f"{'weeks' if timeline.weekly else 'months'}, in which some plant is not measured. "
            f"Most gaps are at {listing(worst)}."
        )


def _incomplete(
    inflows: Rows, history: xr.Dataset, files: np.ndarray, timeline: Timeline, left: np.ndarray
) -> list[tuple[str, str, str]]:
    wanted = np.unique(season_of(timeline.periods[left]))
    lacking = wanted[complete_years(history, timeline.seasons)[wanted] == 0]
    if not len(lacking):
        return []
    gaps = np.isnan(history["m3s"].values[np.isin(history["season"].values, lacking)]).sum(axis=0)
    worst = (gaps == gaps.max()) & (files != "")
    where = f"; most gaps are at {listing(history['hydro'].values[worst])}" if gaps.any() else ""
    message = f"no year has {_seasons(lacking, timeline, 'or')} for all plants{where}"
    return [(files[worst][0], message, f"Fill the gaps, or give those stages in {inflows.file}")]


def _too_short(
    history: xr.Dataset, files: np.ndarray, timeline: Timeline, model: str, fewest: int
) -> list[tuple[str, str, str]]:
    counts = np.zeros((timeline.seasons, len(files)), dtype=int)
    np.add.at(counts, history["season"].values, ~np.isnan(history["m3s"].values))
    short = (counts < fewest) & (files != "")
    faults = []
    for file in dict.fromkeys(files[short.any(axis=0)]):
        plants = short.any(axis=0) & (files == file)
        seasons = np.flatnonzero(short[:, plants].any(axis=1))
        when = "every season" if len(seasons) == timeline.seasons else _seasons(seasons, timeline, "and")
        message = (
            f"has too few values for {listing(history['hydro'].values[plants])} in {when}: "
            f"`inflows.model: {model}` needs {fewest} in each, "
            f"and the fewest is {counts[:, plants].min()}"
        )
        faults.append((file, message, "Add more years, or set `inflows.model: historical` in case.yaml"))
    return faults


def _check_latest(
    rows: Rows, history: xr.Dataset, files: np.ndarray, timeline: Timeline, model: str
) -> list[tuple[str, str, str]]:
    """Return a fault if the model's lags have no inflow before the first stage, and warn of stale ones."""
    numbers = history["stage_number"].values
    known = ~np.isnan(history["m3s"].values) & (numbers < 0)[:, None] & (files != "")
    start, step = timeline.periods[0], 7 if timeline.weekly else 1
    if not known.any():
        message = f"has nothing before {period_text(start)}, from which `inflows.model: {model}` could start"
        return [(files[files != ""][0], message, "Add earlier inflows, or move `horizon.start` in case.yaml")]
    stale = (files != "") & ~known[numbers == -1].any(axis=0)
    if stale.any():
        seen = numbers[known[:, stale].any(axis=1)]
        latest = f" (the latest is of {period_text(start + step * seen[-1])})" if len(seen) else ""
        rows.findings.warn(
            f"The history of {listing(history['hydro'].values[stale])} has no inflow for "
            f"{period_text(start - step)}, just before the start{latest}. The plan starts from what the "
            "inflow model expects for the time since, and not from how wet or dry it really was."
        )
    return []
