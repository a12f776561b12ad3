"""The kinds of panel that several sections draw, and the choice of assets to draw them for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from forebay.analysis.results import Results, StudyResults
from forebay.analysis.statistics import probabilities, ranking
from forebay.report.document import Panel, PlotSeries
from forebay.report.figures import colours
from forebay.report.text.language import later, t
from forebay.report.text.wording import fixed, short_period, steps

EXCEEDED = later("Probability of this value or more (%)")
WEEKS_BETWEEN_LABELS = (1, 2, 4, 6, 8, 13, 18, 26, 52, 104, 260)


def largest(sizes: xr.DataArray, most: int | None = None) -> list[str]:
    """Return the names of the assets with a size above zero, largest first, and at most `most`."""
    pairs = zip(sizes[sizes.dims[0]].values, sizes.values, strict=True)
    return [str(name) for name, size in sorted(pairs, key=lambda pair: -pair[1]) if size > 1e-9][:most]


def selection_note(shown: int, of: int, what: str) -> str:
    """Return a sentence, after a space, that says how many are shown. It is empty if all are."""
    return (
        " "
        + t("The {shown} largest of {total} {what} are shown.", shown=shown, total=fixed(of, 0), what=what)
        if shown < of
        else ""
    )


def reservoir_sizes(results: Results) -> xr.DataArray:
    """Return each plant's largest useful volume in hm3, over (hydro,)."""
    hydro = results.case.hydro
    return (hydro["max_hm3"] - hydro["min_hm3"]).max("stage")


def bus_sizes(results: Results) -> xr.DataArray:
    """Return what buses are ranked by, over (bus,): their demand, or 1 in a case that has none."""
    demand = results.case.buses["demand_mw"].sum(["stage", "block"])
    return demand if demand.any() else demand + 1


def gas_node_sizes(results: Results) -> xr.DataArray:
    """Return the dam3/day that each node could use, over (gas_node,), and always above zero."""
    nodes, thermal = results.case.gas_nodes, results.case.thermal
    sizes = nodes["demand_dam3_per_day"].mean(["stage", "block"]) + 1e-6
    burn = (24 * thermal["max_mw"] * thermal["gas_dam3_per_mwh"]).mean("stage").to_numpy()
    at = nodes.indexes["gas_node"].get_indexer(thermal["gas_node"].values)
    return sizes + np.bincount(at[at >= 0], burn[at >= 0], len(sizes))


def study_colour(results: Results, study: StudyResults) -> str:
    """Return the colour that the study has throughout the report."""
    return colours.study(list(results.studies).index(study.name))


def peak(results: Results, values: xr.DataArray) -> tuple[float, str]:
    """Return the highest of `values`, which are over (stage,), and its period."""
    stage = int(values.to_numpy().argmax())
    return float(values[stage]), results.periods[stage]


def over_time(results: Results, title: str, unit: str, series: Sequence[PlotSeries]) -> Panel:
    """Return a panel with the reported months or weeks along its x axis."""
    panel = Panel(title, t("Month"), unit, series, [short_period(period) for period in results.periods])
    if results.step == "week":
        return replace(panel, x_label=t("Week starting"), label_every=WEEKS_BETWEEN_LABELS)
    return panel


def fan_panel(results: Results, title: str, unit: str, fan: xr.DataArray, colour: str) -> Panel:
    """Return a panel of the mean and percentiles in `fan`, which is over (statistic, stage)."""
    at = dict(zip(fan["statistic"].values, fan.transpose("statistic", "stage").values, strict=True))
    series = [
        PlotSeries(t("5th to 95th percentile"), "band", colours.tint(colour, 0.18), at["p95"], low=at["p5"]),
        PlotSeries(
            t("25th to 75th percentile"), "band", colours.tint(colour, 0.42), at["p75"], low=at["p25"]
        ),
        PlotSeries(t("Median"), "dashed", colours.INK, at["p50"]),
        PlotSeries(t("Mean"), "line", colours.mix(colour, "#000000", 0.2), at["mean"]),
    ]
    one_scenario = results.lead.summary.scenarios == 1
    return over_time(results, title, unit, series[-1:] if one_scenario else series)


def exceedance_curve(label: str, colour: str, values: xr.DataArray) -> PlotSeries:
    """Return `values` over (scenario,), from the highest down, against the % chance of reaching each."""
    order, reached = ranking(values.to_numpy(), probabilities(values))
    return PlotSeries(label, "steps", colour, values.to_numpy()[order], 100 * reached)


def year_label(results: Results, year: xr.DataArray, separator: str = " ") -> str:
    """Return the name of one year of `by_year`, with its length if the horizon covers only part of it."""
    name, stages = str(year["year"].item()), int(year["stages"])
    return f"{name}{separator}({steps(stages, results.step)})" if stages < results.stages_a_year else name
