"""Each area's load, its forecast, and what its gas generator gives: the load above that forecast."""

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.sizing import Area
from forebay.short_term.sizing.forecast import FORECASTS, forecast_load
from forebay.short_term.sizing.hours import with_history


def describe_area(area: Area, hours: pd.DataFrame, profile: "pd.Series[float]") -> xr.Dataset:
    """Return an area's load, forecast and generator's output in MW over (time,), and forecast errors.

    `profile` is the whole of its load, from which the forecasts also learn before the first hour.
    """
    load, errors, held_out = hours[area.load].to_numpy(), np.full(len(FORECASTS) + 1, np.nan), 0
    if area.forecast is None:
        both = forecast_load(with_history(profile, pd.DatetimeIndex(hours.index)))
        best, held_out = int(both.error_mw.argmin()), both.held_out_days
        chosen, forecast = FORECASTS[best], both.mw[best, -len(load) :]
        errors[:] = *both.error_mw, both.yesterday_error_mw
    else:
        chosen, forecast = "given", hours[area.forecast].to_numpy()
    return xr.Dataset(
        {
            "load_mw": ("time", load),
            "forecast_mw": ("time", forecast),
            "generator_mw": ("time", (load - forecast).round(9).clip(0, area.generator_mw)),
            "forecast_error_mw": ("forecast", errors),
            "chosen_forecast": chosen,
            "held_out_days": held_out,
        },
        {"forecast": [*FORECASTS, "yesterday"]},
    )
