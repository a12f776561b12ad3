"""The first stage's decisions for every asset, and why the same stage may differ elsewhere."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from forebay.analysis.results import Results
from forebay.analysis.stages import block_mean
from forebay.report.document import Block
from forebay.report.sections.decisions import decisions, hydro_output
from forebay.report.text import wording as w
from forebay.report.text.language import t

_VISIBLE = 1e-3  # relative, in figures of three digits


def in_full(results: Results) -> Iterator[Block]:
    """Yield a table of each kind of decision, with every asset."""
    if "hydro_mw" in results.lead.first_stage:
        yield hydro_output(results).table()
    for decision in decisions(results):
        yield decision.table()


def unlike_page_one(results: Results, variable: str, fans: xr.DataArray, names: list[str]) -> str:
    """Return a sentence, after a space, if a simulated mean of `names` is not the first stage's own."""
    first = results.lead.first_stage
    if variable not in first:
        return ""
    simulated = fans.sel(statistic="mean").isel(stage=0)
    shown = {simulated.dims[0]: names}
    advised = block_mean(first[variable], first["hours"])
    if np.allclose(simulated.sel(shown), advised.sel(shown), rtol=_VISIBLE, atol=1e-6):
        return ""
    period = w.period(results.periods[0])
    if f"least_{variable}" in first:
        return " " + t(
            "In {period} these are not the targets: the simulation follows the policy's own choice in its "
            "scenarios, and the targets follow a rule among levels of the same cost.",
            period=period,
        )
    if "shortage_worth" not in first[variable].attrs:
        return ""
    return " " + t(
        "In {period} the decisions have the exact figure, with any penalty. Here it is the solver's in each "
        "scenario, which may be that of one unit less where a limit is just reached.",
        period=period,
    )
