"""Walking a result file a few stages at a time, and turning rates into amounts."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, timedelta

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.regimes import chain_of, in_regime

# What one slab may hold, unless a single stage is larger: 32 MB.
SLAB_VALUES = 4_000_000
# A slab of fewer variables is smaller in proportion: it takes less work, so more of them cost little.
_VARIABLES_OF_A_FULL_SLAB = 8


def slabs(data: xr.Dataset, names: Iterable[str]) -> Iterator[xr.Dataset]:
    """Load those of `names` that the file has, for all scenarios and as many stages as fit a slab."""
    wanted = data.drop_vars(set(data.data_vars) - set(names))
    stages = data.sizes["stage"]
    values = sum(variable.size for variable in wanted.data_vars.values())
    room = SLAB_VALUES * min(len(wanted.data_vars) / _VARIABLES_OF_A_FULL_SLAB, 1) if values else stages
    step = max(1, int(room * stages / max(values, 1)))
    for first in range(0, stages, step):
        yield wanted.isel(stage=slice(first, first + step)).compute()


def reduce_by_stage(
    data: xr.Dataset, names: Iterable[str], reduce: Callable[[xr.Dataset], dict[str, xr.DataArray]]
) -> xr.Dataset:
    """Join along `stage` the small arrays that `reduce` makes of each slab."""
    parts = [
        xr.Dataset(reduce(slab)).assign_coords({key: slab[key] for key in ("period", "hours", "probability")})
        for slab in slabs(data, names)
    ]
    return xr.concat(parts, "stage", data_vars="minimal", coords="minimal", compat="override", join="exact")


def during(column: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
    """Return a column of the case in the stages that `results` covers."""
    return column.isel(stage=results["stage"].to_numpy()).reset_coords(drop=True)


def as_met(case: Case, column: Callable[[Case], xr.DataArray], results: xr.Dataset) -> xr.DataArray:
    """Return a `column` of the case in the stages of `results`: for each scenario, if they have `regime`."""
    if "regime" not in results:
        return during(column(case), results)
    names = chain_of(case).names
    own = xr.concat([during(column(in_regime(case, n)), results) for n in range(len(names))], "regime")
    regimes = xr.DataArray(results["regime"].variable)
    return own.drop_vars("stage").isel(
        regime=regimes, stage=xr.DataArray(np.arange(own.sizes["stage"]), dims="stage")
    )


def amount(values: xr.DataArray) -> xr.DataArray:
    """Return each stage's amount: MWh from MW, dam3 from dam3 a day, and others as they are."""
    if "block" not in values.dims:
        return values
    hours_per_unit = 24.0 if str(values.name).endswith("_per_day") else 1.0
    return xr.dot(values, values["hours"].reset_coords(drop=True), dim="block") / hours_per_unit


def block_mean(values: xr.DataArray, hours: xr.DataArray) -> xr.DataArray:
    """Return the average over a stage's hours."""
    if "block" not in values.dims:
        return values
    hours = hours.reset_coords(drop=True)
    return xr.dot(values, hours / hours.sum("block"), dim="block")


def over_assets(values: xr.DataArray) -> xr.DataArray:
    return values.sum([dim for dim in values.dims if dim not in ("scenario", "stage", "block")])


def horizon_total(data: xr.Dataset, name: str) -> xr.DataArray:
    """Return each scenario's amount over all stages and assets; zero where the file lacks the variable."""
    total = xr.zeros_like(data["probability"].compute(), dtype=float)
    if name in data:
        for slab in slabs(data, [name]):
            total = total + over_assets(amount(slab[name])).sum("stage")
    return total


def year_of(period: str) -> str:
    """A week that straddles New Year belongs to the year that has most of its days."""
    if len(period) == len("2027-12"):
        return period[:4]
    return str((date.fromisoformat(period) + timedelta(days=3)).year)


def by_year(values: xr.DataArray, hours: xr.DataArray) -> xr.DataArray:
    """Return the average over each year's reported hours.

    The coordinate `stages` counts the year's stages.
    """
    year = xr.DataArray(
        [year_of(str(period)) for period in hours["period"].values], dims="stage", name="year"
    )
    length = hours.sum("block").reset_coords(drop=True)
    averages = (values * length).groupby(year).sum("stage") / length.groupby(year).sum("stage")
    return averages.assign_coords(stages=length.groupby(year).count("stage"))
