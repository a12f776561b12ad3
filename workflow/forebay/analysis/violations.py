"""Soft requirements that were missed, and lossy links that carried flow both ways at once."""

from collections.abc import Iterable

import xarray as xr

from forebay.analysis.stages import amount, as_met, slabs
from forebay.analysis.statistics import Record, chance, mean
from forebay.case.case import Case
from forebay.case.regimes import by_regime

# In hm3, dam3 or MWh over the horizon. Less than this is the solver's rounding.
NOISE = 1e-3

UNITS = {"_mw": "MWh", "_dam3_per_day": "dam3", "_dam3": "dam3", "_hm3": "hm3"}


class Violation(Record):
    """One asset's amount over the reported stages: how likely any is, its mean and its largest."""

    variable: str
    asset: str
    unit: str
    probability: float
    expected: float
    largest: float


def missed_requirements(simulation: xr.Dataset) -> list[Violation]:
    found = []
    for name in map(str, simulation.filter_by_attrs(kind="violation").data_vars):
        amounts = (amount(slab[name]) for slab in slabs(simulation, [name]))
        found += _by_asset(simulation[name], amounts)
    return found


def two_way_flows(simulation: xr.Dataset, case: Case) -> list[Violation]:
    """Loss beyond a link's rate times its net flow, which only sending both ways at once can cause."""

    def wasted(table: str, flow: str, loss: str) -> list[Violation]:
        if loss not in simulation or not (by_regime(case, table, "loss") > 0).any():
            return []
        amounts = (
            _wasted(slab[loss], abs(slab[flow]) * as_met(case, lambda own: getattr(own, table)["loss"], slab))
            for slab in slabs(simulation, [flow, loss, "regime"])
        )
        return _by_asset(simulation[loss], amounts)

    return [
        *wasted("lines", "line_flow_mw", "line_loss_mw"),
        *wasted("pipelines", "pipeline_flow_dam3_per_day", "pipeline_loss_dam3_per_day"),
    ]


def _wasted(loss: xr.DataArray, explained: xr.DataArray) -> xr.DataArray:
    excess = loss - explained
    return amount(excess.where(excess > 1e-6 * (1 + loss), 0.0).rename(loss.name))


def _by_asset(variable: xr.DataArray, amounts: Iterable[xr.DataArray]) -> list[Violation]:
    total = sum((slab.sum("stage") for slab in amounts), xr.DataArray(0.0))
    (assets,) = (dim for dim in total.dims if dim != "scenario")
    name = str(variable.name)
    unit = next((unit for ending, unit in UNITS.items() if name.endswith(ending)), None)
    columns = (total[assets], chance(total > NOISE), mean(total), total.max("scenario"))
    return [
        Violation(
            variable=name,
            asset=str(asset),
            unit=unit or variable.attrs["units"],
            probability=probability,
            expected=expected,
            largest=largest,
        )
        for asset, probability, expected, largest in zip(*(c.values.tolist() for c in columns), strict=True)
        if probability > 0
    ]
