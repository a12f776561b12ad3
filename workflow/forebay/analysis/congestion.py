"""How much each line and pipeline carries, and how often it is full."""

import xarray as xr

from forebay.analysis.stages import as_met, slabs
from forebay.analysis.statistics import Record, mean
from forebay.case.case import Case

# Each table's variable, and the unit in the names of its limits.
_LINKS = {"lines": ("line_flow_mw", "mw"), "pipelines": ("pipeline_flow_dam3_per_day", "dam3_per_day")}
_FULL = 0.999


class LinkUse(Record):
    mean_flow: float  # forward less reverse, over all hours
    full_share: float  # of the hours, at either limit


def congestion(simulation: xr.Dataset, case: Case) -> dict[str, dict[str, LinkUse]]:
    return {
        table: _use(simulation, case, table, variable, unit)
        for table, (variable, unit) in _LINKS.items()
        if variable in simulation
    }


def _use(simulation: xr.Dataset, case: Case, table: str, variable: str, unit: str) -> dict[str, LinkUse]:
    def limit(name: str, slab: xr.Dataset) -> xr.DataArray:
        return as_met(case, lambda own: getattr(own, table)[f"{name}_{unit}"], slab)

    carried = full = xr.DataArray(0.0)
    for slab in slabs(simulation, [variable, "regime"]):
        flow, share = slab[variable], slab["hours"] / float(simulation["hours"].sum())
        ahead, back = limit("max", slab), limit("max_reverse", slab)
        at_limit = ((flow >= _FULL * ahead) & (ahead > 0)) | ((flow <= -_FULL * back) & (back > 0))
        carried = carried + xr.dot(mean(flow), share, dim=["stage", "block"])
        full = full + xr.dot(mean(at_limit), share, dim=["stage", "block"])
    rows = zip(carried[carried.dims[0]].values, carried.values, full.values, strict=True)
    return {str(name): LinkUse(mean_flow=flow, full_share=min(share, 1.0)) for name, flow, share in rows}
