"""The first stage's prices, values and targets, as `summary.json` has them."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from forebay.analysis.statistics import Record, mean, with_fields_by_asset
from forebay.case.schema import STORES
from forebay.files import open_dataset


class Target(Record):
    """A store's level at the stage's end, and the least and the most at which the cost is the same."""

    level: float
    range: tuple[float, float]


class _Prices(Record):
    power_price_per_mwh: dict[str, list[float]]
    gas_price_per_dam3: dict[str, list[float]]


_PricesAndValues: Any = with_fields_by_asset(_Prices, (stock.value for stock in STORES.values()))


class FirstStage(_PricesAndValues):
    """The first stage's prices in each block, and each store's value under the name that it declares."""

    targets: dict[str, dict[str, Target]] = Field(default={})  # by the level's name, and then by store
    same_cost_within: float = 0.0
    # By the price's name, the places where no more can be had, and the dearest shortage stands for a price.
    without_supply: dict[str, list[str]] = Field(default={})


def summarise_first_stage(path: Path) -> FirstStage:
    """Return the means over the outcomes in a first_stage.nc."""
    with open_dataset(path) as data:
        return FirstStage(
            **{name: _by_asset(data, name) for name in _PricesAndValues.model_fields},
            targets={it.level: _targets(data, it.level) for it in STORES.values() if it.level in data},
            same_cost_within=data.attrs.get("same_cost_within", 0.0),
            without_supply={name: it for name in _Prices.model_fields if (it := _unpriced(data, name))},
        )


def with_range(first_stage: xr.Dataset, level: str) -> list[str]:
    """Return the names of a level and of its range's ends. Without a range, the level stands for both."""
    return [name if name in first_stage else level for name in (level, f"least_{level}", f"most_{level}")]


def _targets(first_stage: xr.Dataset, level: str) -> dict[str, Target]:
    own, least, most = (_by_asset(first_stage, name) for name in with_range(first_stage, level))
    return {name: Target(level=own[name], range=(least[name], most[name])) for name in own}


def _by_asset(first_stage: xr.Dataset, name: str) -> dict[str, Any]:
    if name not in first_stage:
        return {}
    values = first_stage[name].isel(stage=0).compute()
    values = mean(
        values.fillna(values.attrs.get("shortage_worth", np.nan)) if values.isnull().any() else values
    )
    (assets,) = (dim for dim in values.dims if dim != "block")
    numbers = values.transpose(assets, ...).values + 0.0  # without the sign of a zero
    return dict(zip(map(str, values[assets].values), numbers.tolist(), strict=True))


def _unpriced(first_stage: xr.Dataset, name: str) -> list[str]:
    if name not in first_stage:
        return []
    lacking = first_stage[name].isnull().any(["scenario", "stage", "block"]).to_series()
    return [str(place) for place in lacking.index[lacking]]
