"""Sets the penalties of missed requirements apart from prices and values.

A penalty is many times the dearest shortage, so one scenario in hundreds that meets it can swamp a mean.
"""

import numpy as np
import xarray as xr

from forebay.analysis.statistics import mean

_ROUNDING = 1e-6


def shortage_worth(result: xr.DataArray) -> xr.DataArray:
    """Return the most of a stored price or value that costs and shortages explain, over its assets."""
    most = np.broadcast_to(result.attrs.get("shortage_worth", np.inf), result.shape[-1])
    return xr.DataArray((1 + _ROUNDING) * most, dims=result.dims[-1:])


def without_penalties(result: xr.DataArray) -> xr.DataArray:
    """Return a result in which the other scenarios' mean, or else the limit, stands for any penalty."""
    worth = shortage_worth(result)
    beyond = abs(result) > worth
    if not beyond.any():
        return result
    others = mean((~beyond).astype(float))
    usual = mean(result.where(~beyond, 0.0)) / others.where(others > 0)
    return result.where(~beyond, xr.where(others > 0, usual, result.clip(-worth, worth)))
