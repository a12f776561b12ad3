"""What batteries, pumps, flexible loads and power-to-gas take from the grid, and give to it."""

import xarray as xr

from forebay.analysis.fuels import expected_by_asset
from forebay.analysis.stages import block_mean, over_assets
from forebay.analysis.statistics import Record, mean

# For each table: the result with the power that its assets take, and any with the power that they give.
FLOWS = {
    "batteries": ("battery_charge_mw", "battery_discharge_mw"),
    "pumped_hydro": ("pumped_hydro_charge_mw", "pumped_hydro_discharge_mw"),
    "pumps": ("pump_mw", ""),
    "flexible_loads": ("load_added_mw", "load_reduced_mw"),
    "power_to_gas": ("power_to_gas_mw", ""),
}
FLEXIBILITY = (*(name for names in FLOWS.values() for name in names if name), "gas_made_dam3_per_day")


class Exchange(Record):
    """Expected, over the reported stages."""

    taken_mwh: float
    given_mwh: float


def exchanges(simulation: xr.Dataset) -> dict[str, dict[str, Exchange]]:
    """Return the exchanges by table and asset."""
    found = {}
    for table, names in FLOWS.items():
        taken, given = (expected_by_asset(simulation, name) for name in names)
        if taken:
            found[table] = {it: Exchange(taken_mwh=taken[it], given_mwh=given.get(it, 0.0)) for it in taken}
    return found


def reduce_flexibility(slab: xr.Dataset) -> dict[str, xr.DataArray]:
    """Expected totals, averaged over each stage's hours."""
    return {
        name: block_mean(mean(over_assets(slab[name])), slab["hours"]) for name in FLEXIBILITY if name in slab
    }
