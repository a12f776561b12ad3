"""Gives the hours of the first stage their shape, from profiles or raw series."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.case import Case
from forebay.case.hourly import LOADS, Hourly
from forebay.case.schema import TABLES
from forebay.case.series import Series
from forebay.errors import InputError, Problem
from forebay.ingest.config.document import FILE
from forebay.ingest.parse.periods import parse_day, parse_month
from forebay.ingest.times.days import seconds
from forebay.ingest.times.feed import Feed
from forebay.ingest.times.shapes import LoadShapes, by_hour, hours_array
from forebay.ingest.times.timeline import Timeline


def hourly_shapes(
    case: Case, keys: Hourly, profiles: dict[str, "pd.Series[float]"]
) -> dict[str, xr.DataArray]:
    """Return (hour, asset) for each table of loads that has a shape. A profile overrides a series.

    Each has the mean that the plan has in its first stage, and in `years` those that gave the shapes.
    """
    found = {table: [case.curves[name]] for table in LOADS if (name := f"{table}_hours") in case.curves}
    for table, shape in _from_profiles(case, keys, profiles):
        found.setdefault(table, []).append(shape)
    share = case.time["hours"].values[0] / case.time["hours"].values[0].sum()
    shapes, problems = {}, []
    for table, parts in found.items():
        assets, variable = LOADS[table]
        dim = str(TABLES[assets].dimension)
        shape = xr.concat(parts, f"{table}_asset").rename({f"{table}_asset": dim})
        shape = shape.drop_duplicates(dim, keep="last").clip(min=0)
        wanted = share @ getattr(case, assets)[variable].isel(stage=0).sel({dim: shape[dim]}).values
        means = shape.values.mean(axis=0)
        for asset in shape[dim].values[(means <= 0) & (wanted > 0)]:
            message = "is not above zero in any hour of the first stage, though the plan's mean is"
            problems.append(Problem(FILE, message, "Name another profile", column=f"hourly.{table}.{asset}"))
        shapes[table] = shape * (wanted / np.where(means > 0, means, 1))
        shapes[table].attrs = {"years": sorted({int(part.attrs["year"]) for part in parts})}
    if problems:
        raise InputError(problems)
    return shapes


def _from_profiles(
    case: Case, keys: Hourly, profiles: dict[str, "pd.Series[float]"]
) -> Iterator[tuple[str, xr.DataArray]]:
    """Yield each profile's hours on the stage's own dates, or else in the latest year that has them."""
    feeds = {name: _feed(name, profiles[name]) for *_, name in keys.shaped}
    if not feeds:
        return
    start = str(case.time["period"].values[0])
    first = parse_day(start) if case.time.attrs["step"] == "week" else parse_month(start)
    timeline, shapes = Timeline(np.array([first]), 1, np.ones((1, 1))), LoadShapes(list(feeds.values()))
    try:
        (pieces,) = shapes.choose(timeline)
    except InputError as error:
        raise InputError(
            replace(it, column=str(it.column).replace("series.", "profiles.", 1)) for it in error.problems
        ) from None
    sample = shapes.sample(pieces, keep_energy=False)
    values = by_hour(sample, np.hstack(sample.values), int(np.diff(timeline.edges)[0]))
    for table, asset, name in keys.shaped:
        yield (
            table,
            hours_array(table, np.array([asset]), values[:, [list(feeds).index(name)]], pieces[0].year),
        )


def _feed(name: str, profile: "pd.Series[float]") -> Feed:
    index = pd.DatetimeIndex(profile.index)
    starts = seconds(index)
    edges = np.append(starts, starts[-1] + (starts[-1] - starts[0]) // max(len(starts) - 1, 1))
    keys = Series(file=name, table="demand")
    return Feed(name, keys, edges, index.tz, profile.to_numpy()[:, None], np.zeros(1, dtype=int))
