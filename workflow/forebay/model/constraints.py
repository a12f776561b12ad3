"""The user's own linear constraints over assets. They are soft, so that every stage keeps a solution."""

import linopy
import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.case import Case
from forebay.case.rivers import HM3_PER_M3S_HOUR
from forebay.model.builder import Array, Builder, gather, in_order, pick
from forebay.model.expression import Expression
from forebay.model.penalties import PenaltyPrices


def add_constraints(b: Builder, case: Case, penalties: PenaltyPrices) -> None:
    """min - missed <= the sum of factor x variable <= max + missed, in each block or as the stage's mean.

    A constraint holds in each model that has all its variables: a gas-blind one has no pipelines.
    """
    terms = case.constraint_terms
    known = b.quantities | {name: output.expression for name, output in b.outputs.items()}
    lacking = terms["constraint"].values[~terms["variable"].isin(list(known)).values]
    for per in ("block", "stage"):
        chosen = (case.constraints["per"] == per) & ~case.constraints["constraint"].isin(lacking)
        if not chosen.any():
            continue
        own = terms.isel(term=terms["constraint"].isin(chosen["constraint"][chosen]).values)
        limits = case.constraints.isel(constraint=chosen.values).rename(constraint=f"{per}_constraint")
        names, share = limits[f"{per}_constraint"], b.hours / b.hours.sum("block")
        sums, worth = [], xr.zeros_like(limits["penalty"])
        for variable, part in own.groupby("variable"):
            values = known[variable]
            (asset,) = set(values.coord_dims) - {"stage", "block"}
            total = gather(
                pick(values, part["asset"], str(asset)) * part["factor"], part["constraint"], names
            )
            sums.append(_over_blocks(total, share) if per == "stage" else total * xr.ones_like(share))
            each = _worth(str(variable), part, case, penalties) / abs(
                part["factor"].where(part["factor"] != 0)
            )
            worth = worth.clip(min=each.where(part["constraint"] == names, 0).max("term").fillna(0))
        value, least, most = linopy.merge(sums, cls=Expression), limits["min"], limits["max"]
        if per == "stage":
            least, most = least.isel(block=0, drop=True), most.isel(block=0, drop=True)
            price = limits["penalty"].fillna(worth)
        else:
            price = in_order(limits["penalty"].fillna(worth / b.hours.sum("block")) * b.hours)
        units = "the constraint's own" + (" x h" if per == "block" else "")
        missed = b.violation(
            f"missed_{per}_constraint",
            np.inf,
            price,
            least.notnull() | most.notnull(),
            "Constraint missed",
            units,
        )
        b.require(f"{per}_constraint_min", value + missed >= least.fillna(0), least.notnull())
        b.require(f"{per}_constraint_max", value - missed <= most.fillna(0), most.notnull())


def _over_blocks(values: LinearExpression, share: Array) -> LinearExpression:
    return (values * share).sum("block") if "block" in values.coord_dims else values


def _worth(variable: str, terms: xr.Dataset, case: Case, penalties: PenaltyPrices) -> Array:
    """Return the penalty for one unit of a variable, held through a stage. Its name ends with its unit."""
    hours = case.time["hours"].sum("block")
    if variable.endswith("_mw"):
        return penalties.per_mwh * hours
    if "_dam3" in variable:
        return penalties.per_dam3 * (hours / 24 if variable.endswith("_per_day") else 1)
    per_hm3 = case.hydro["penalty_per_hm3"].sel(hydro=terms["asset"]).drop_vars("hydro")
    return per_hm3 * (HM3_PER_M3S_HOUR * hours if variable.endswith("_m3s") else 1)
