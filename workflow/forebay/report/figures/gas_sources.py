"""The sources of gas as stacks, each in its own colour."""

import xarray as xr

from forebay.report.document import PlotSeries
from forebay.report.figures import colours
from forebay.report.figures.panels import largest
from forebay.report.text import wording as w
from forebay.report.text.language import tn


def source_stacks(rates: xr.DataArray, sizes: xr.DataArray) -> list[PlotSeries]:
    """Return a stack for each source in use, from `rates` in dam3/day over (stage, gas_supply).

    Where there are more sources than colours, the smallest by `sizes` are drawn as one. Colours go by the
    sources' order in the case, so that they stay from study to study and month to month.
    """
    names, used = rates["gas_supply"].values.tolist(), largest(rates.sum("stage"))
    if len(names) > len(colours.GAS_SOURCES):
        chosen = largest(sizes, len(colours.GAS_SOURCES))
        names = [name for name in names if name in chosen]
    series = [
        PlotSeries(w.clip(name), "stack", colour, rates.sel(gas_supply=name))
        for name, colour in zip(names, colours.GAS_SOURCES, strict=False)
        if name in used
    ]
    if rest := [name for name in used if name not in names]:
        label = tn("{n} other source", "{n} other sources", len(rest), n=w.fixed(len(rest), 0))
        series.append(
            PlotSeries(label, "stack", colours.THERMAL, rates.sel(gas_supply=rest).sum("gas_supply"))
        )
    return series
