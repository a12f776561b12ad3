"""Checks what `hourly` asks of the case, and finds the shape of the first stage's hours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.case import Case
from forebay.case.hourly import LOADS, Hourly
from forebay.case.schema import TABLES
from forebay.case.series import Series
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem, quote
from forebay.ingest.config.document import FILE
from forebay.ingest.config.read import Draft
from forebay.ingest.config.series_keys import Fault
from forebay.ingest.findings import suggest
from forebay.ingest.parse.periods import parse_day, parse_month
from forebay.ingest.series.profiles import Profiles
from forebay.ingest.times.days import seconds
from forebay.ingest.times.feed import Feed
from forebay.ingest.times.hours import by_hour, hours_array
from forebay.ingest.times.profile_steps import HOUR, step_of
from forebay.ingest.times.shapes import Shapes
from forebay.ingest.times.timeline import Timeline


def check_hourly(draft: Draft, case: Case | None, profiles: Profiles) -> None:
    """`case` is None where its tables have faults."""
    settings, keys = draft.settings, draft.settings.hourly
    assert keys
    faults = list(_study_faults(settings, keys)) if draft.sound("studies") else []
    faults += [*_shape_faults(settings, keys, case), *_step_faults(keys, profiles)]
    for key, message, remedy in faults:
        draft.document.report(("hourly", *key), message, remedy)
    if case and not faults and all(name in profiles.values for *_, name in keys.shaped):
        try:
            hourly_shapes(case, keys, profiles.values)
        except InputError as error:
            draft.document.findings.problems += error.problems


def _study_faults(settings: Settings, keys: Hourly) -> Iterator[Fault]:
    if not settings.studies:
        yield (), "needs a policy, and the case has no study", "Remove `studies: {}`, or `hourly`"
    elif keys.study is not None and keys.study not in settings.studies:
        yield ("study",), f"{quote(keys.study)} is not a study", suggest(keys.study, list(settings.studies))
    elif settings.studies[settings.hourly_study].deterministic == "whole":
        message = f"needs cuts, and study {quote(settings.hourly_study)} is solved whole, without any"
        yield ("study",), message, "Give it `deterministic: stages`, or name another study"


def _shape_faults(settings: Settings, keys: Hourly, case: Case | None) -> Iterator[Fault]:
    if not keys.shaped and not any(it.table in LOADS for it in settings.series.values()):
        remedy = "Give demand under `series`, or name a profile, as in `hourly: {demand: {BUS: PROFILE}}`"
        yield (), "has nothing that gives the hours a shape", remedy
    for table, asset, name in keys.shaped:
        if name not in settings.profiles:
            remedy = suggest(name, list(settings.profiles), "Add it under `profiles`")
            yield (table, asset), f"{quote(name)} is not a profile", remedy
        elif (quantity := settings.profiles[name].quantity) != "power":
            yield (table, asset), f"{quote(name)} has `quantity: {quantity}`", "Name a profile of power"
        assets = TABLES[LOADS[table][0]]
        if case and asset not in (known := getattr(case, assets.name)[assets.dimension].values.tolist()):
            yield (table, asset), f"{quote(asset)} is not in {assets.file}", suggest(asset, known)


def _step_faults(keys: Hourly, profiles: Profiles) -> Iterator[Fault]:
    """Gas is often metered by the day, but power that is flat all day would hide what the run looks for."""
    for table, asset, name in keys.shaped:
        if table != "gas_demand" and name in profiles.values and step_of(profiles.values[name]) >= 24 * HOUR:
            yield (table, asset), f"{quote(name)} has no hours within its days", "Give hourly or finer values"


def hourly_shapes(
    case: Case, keys: Hourly, profiles: dict[str, "pd.Series[float]"]
) -> dict[str, xr.DataArray]:
    """(hour, asset) for each table of loads with any shape. A profile takes the place of a series.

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
    """By the rule of the raw series: the stage's own dates, or those of the latest year that has them."""
    feeds = {name: _feed(name, profiles[name]) for *_, name in keys.shaped}
    if not feeds:
        return
    start = str(case.time["period"].values[0])
    first = parse_day(start) if case.time.attrs["step"] == "week" else parse_month(start)
    timeline, shapes = Timeline(np.array([first]), 1, np.ones((1, 1))), Shapes(list(feeds.values()))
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
