"""Expected emissions and fuel use over the reported stages."""

import xarray as xr

from forebay.analysis.stages import amount, slabs
from forebay.analysis.statistics import mean


def expected_by_asset(simulation: xr.Dataset, name: str) -> dict[str, float]:
    """Return each asset's total of a variable, with rates as amounts; nothing where the file lacks it."""
    if name not in simulation:
        return {}
    totals = xr.concat([mean(amount(slab[name])) for slab in slabs(simulation, [name])], "stage").sum("stage")
    return {str(asset): float(total) for asset, total in totals.to_series().items()}
