"""The limits that cost money, ranked by what one more unit of each would save."""

import numpy as np
import xarray as xr

from forebay.analysis.stages import slabs
from forebay.analysis.statistics import Estimate, Record, half_width, interval_kind, mean


class Bottleneck(Record):
    """`saving` is the present value of easing the case's `column` by one `unit` in every reported stage."""

    table: str
    name: str
    column: str
    unit: str
    saving: Estimate
    binding_share: float  # of the hours


def bottlenecks(simulation: xr.Dataset, savings: xr.Dataset | None = None) -> list[Bottleneck]:
    """Return the limits with a saving, largest first.

    `savings`, the content of savings.nc, has the gains from one more unit. The simulation's duals give their
    intervals and the hours in which they bind, and stand for them where there is no such file.
    """
    names = [str(name) for name, it in simulation.items() if it.attrs.get("kind") == "saving"]
    found = [bottleneck for name in names for bottleneck in _of_one_kind(simulation, name, savings)]
    return sorted(found, key=lambda bottleneck: -bottleneck.saving.mean)


def _of_one_kind(simulation: xr.Dataset, variable: str, savings: xr.Dataset | None) -> list[Bottleneck]:
    saved = hours = xr.DataArray(0.0)
    for slab in slabs(simulation, [variable]):
        saved = saved + xr.dot(slab[variable], slab["weight"], dim=["stage", "block"])
        hours = hours + mean(xr.dot(slab[variable] > 0, slab["hours"], dim=["stage", "block"]))
    (assets,), attrs = hours.dims, simulation[variable].attrs
    shares = hours.to_numpy() / float(simulation["hours"].sum())
    by_duals = mean(saved).to_numpy()
    gains = by_duals if savings is None else savings[variable].to_numpy()
    kind = "exact" if savings is not None and savings.attrs["method"] == "tree" else interval_kind(simulation)
    margins = half_width(saved, kind) * gains / np.where(by_duals > 0, by_duals, 1.0)
    return [
        Bottleneck(
            table=attrs["table"],
            name=str(name),
            column=attrs["column"],
            unit=attrs["limit_unit"],
            saving=Estimate(mean=gain, ci95=(gain - margin, gain + margin)),
            binding_share=min(share, 1.0),
        )
        for name, gain, margin, share in zip(hours[assets].values, gains, margins, shares, strict=True)
        if gain > 0
    ]
