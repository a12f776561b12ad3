"""What the report shows of contracts, LNG, line pack and classes of demand."""

import xarray as xr

from forebay.analysis.stages import amount
from forebay.analysis.statistics import mean

_MEANS = (
    "contract_taken_dam3",
    "contract_untaken_dam3",
    "contract_untaken_cost",
    "makeup_dam3",
    "makeup_lapsed_dam3",
    "lng_landed_dam3",
    "lng_spot_dam3",
    "gas_storage_loss_dam3",
    "line_pack_value_per_dam3",
)
GAS_ASSETS = (*_MEANS, "line_pack_dam3_per_day", "class_shortage_dam3_per_day")


def reduce_gas_assets(slab: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return means by stage; also `line_pack_moved_dam3`, and `class_shortage_dam3` in each scenario."""
    found = {name: mean(slab[name]) for name in _MEANS if name in slab}
    if "line_pack_dam3_per_day" in slab:
        found["line_pack_moved_dam3"] = mean(amount(slab["line_pack_dam3_per_day"].clip(min=0)))
    if "class_shortage_dam3_per_day" in slab:
        found["class_shortage_dam3"] = amount(slab["class_shortage_dam3_per_day"])
    return found
