"""The inflows that were simulated, and the inflow model's statistics against the history's."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from forebay.analysis import inflows as fit
from forebay.analysis.results import Results
from forebay.analysis.statistics import fan, ranking
from forebay.report.document import (
    Block,
    Cell,
    Figure,
    Panel,
    Paragraph,
    PlotSeries,
    ReportTable,
    TableColumn,
)
from forebay.report.figures import colours
from forebay.report.figures.panels import WEEKS_BETWEEN_LABELS, fan_panel, largest, selection_note
from forebay.report.findings.inflow_fit import Verdict, verdicts
from forebay.report.findings.plan import range_over_time
from forebay.report.findings.sampling import how_sampled
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts

MOST_FANS = 3
MOST_PLANTS = 15


def inflows(results: Results) -> Iterator[Block]:
    """Yield the simulated inflows and, where there is a model, its statistics against the history's."""
    if "inflow_m3s" in results.lead.operation:
        yield from _simulated(results)
    statistics = results.inflow_statistics
    if statistics is None or not (found := verdicts(results, statistics)):
        return
    yield Paragraph(_model_sentences(results, statistics, found))
    yield from _moments(results, statistics, found)
    yield from _correlations(results, statistics, found)
    if "droughts_per_century" in found:
        yield _droughts(results, statistics, found["droughts_per_century"])
    yield _by_plant(results, statistics)


def _simulated(results: Results) -> Iterator[Figure]:
    operation = results.lead.operation
    fans, total = operation["inflow_m3s"], fan(operation["total_inflow_m3s"])
    plants = largest(abs(fans.sel(statistic="mean")).sum("stage"))
    if not plants:
        return
    shown = {w.clip(name): fans.sel(hydro=name) for name in plants[:MOST_FANS]}
    panels = [fan_panel(results, title, "m³/s", values, colours.WATER) for title, values in shown.items()]
    if len(plants) > 1:
        panels.insert(0, fan_panel(results, t("All plants"), "m³/s", total, colours.WATER))
    yield Figure(
        t(
            "Expected total inflow {course}.",
            course=range_over_time(results, total.sel(statistic="mean"), "m³/s"),
        ),
        panels,
        t(
            "Over {scenarios}. Inflow leaves out what comes from plants upstream.",
            scenarios=how_sampled(results.lead),
        )
        + selection_note(MOST_FANS, len(plants), t("inflows")),
    )


def _model_sentences(results: Results, statistics: xr.Dataset, found: dict[str, Verdict]) -> str:
    model, step = results.settings.inflows.chosen, results.step
    longest_lag = int(statistics["order"].max()) if "order" in statistics else 0
    text = ts(step, model.lagged_summary if longest_lag else model.summary, length=w.steps(longest_lag, step))
    if subjects := [verdict.subject for verdict in found.values() if verdict.departs]:
        text += " " + t(
            "A long series from the model departs from history in {subjects}.",
            subjects=w.listing(subjects, 6),
        )
    else:
        text += " " + t("A long series from the model comes close to the history in the statistics below.")
    return " ".join(filter(None, (text, _verdict_text(found, "negative_share"))))


def _verdict_text(found: dict[str, Verdict], *names: str) -> str:
    return " ".join(found[name].text for name in names if name in found)


def _history_and_model(values: xr.DataArray, x: np.ndarray | None = None) -> list[PlotSeries]:
    history, generated = fit.sources(values)
    return [
        PlotSeries(t("Generated"), "dots", colours.WATER, generated, x),
        PlotSeries(t("History"), "line", colours.INK, history, x, thin=True),
    ]


def _seasonal(results: Results, title: str, unit: str, values: xr.DataArray) -> Panel:
    if results.step == "month":
        return Panel(
            title,
            t("Month"),
            unit,
            _history_and_model(values),
            [w.month_name(month, 3) for month in range(1, 13)],
        )
    weeks = [str(season + 1) for season in range(values.sizes["season"])]
    return Panel(
        title,
        t("Week of the year"),
        unit,
        _history_and_model(values),
        weeks,
        label_every=WEEKS_BETWEEN_LABELS,
    )


def _moments(results: Results, statistics: xr.Dataset, found: dict[str, Verdict]) -> Iterator[Figure]:
    titles = {"mean_m3s": t("Mean"), "deviation_m3s": t("Standard deviation")}
    if statistics.sizes["hydro"] > 1:
        titles = {
            "mean_m3s": t("Mean, summed over plants"),
            "deviation_m3s": t("Standard deviation, summed over plants"),
        }
    panels = [
        _seasonal(results, title, "m³/s", fit.where_both(statistics[name]).sum("hydro", min_count=1))
        for name, title in titles.items()
        if name in found
    ]
    if panels:
        note = ts(
            results.step,
            "A plant's error is its mean {step}ly error, as a share of the history's mean value.",
        )
        yield Figure(_verdict_text(found, *titles), panels, note)


def _correlations(results: Results, statistics: xr.Dataset, found: dict[str, Verdict]) -> Iterator[Figure]:
    panels = []
    if "serial_correlation" in found:
        title = ts(
            results.step,
            "With the {step} before, mean over plants"
            if statistics.sizes["hydro"] > 1
            else "With the {step} before",
        )
        serial = fit.where_both(statistics["serial_correlation"]).mean("hydro")
        panels.append(_seasonal(results, title, t("Correlation"), serial))
    if "spatial_correlation" in found:
        pairs = fit.pair_correlation(statistics)
        order, _ = ranking(fit.sources(pairs)[0].to_numpy(), np.ones(pairs.sizes["pair"]), most=200)
        ranks = np.linspace(1, pairs.sizes["pair"], order.size)
        x_label = t("Pairs of plants, by historical correlation")
        panels.append(
            Panel(
                t("Between plants"),
                x_label,
                t("Correlation"),
                _history_and_model(pairs.isel(pair=order), ranks),
            )
        )
    if panels:
        note = ts(
            results.step, "Of departures from each {step}'s mean. Constant series have none and are left out."
        )
        yield Figure(_verdict_text(found, "serial_correlation", "spatial_correlation"), panels, note)


def _droughts(results: Results, statistics: xr.Dataset, verdict: Verdict) -> Figure:
    counts, step = statistics["droughts_per_century"], results.step
    counts = counts.isel(drought_length=(counts > 0).any("source").to_numpy())
    series = _history_and_model(counts, counts["drought_length"].to_numpy())
    return Figure(
        verdict.text,
        [
            Panel(
                t("Droughts of this length or more"), ts(step, "Length ({step}s)"), t("In a century"), series
            )
        ],
        ts(
            step,
            "A drought is a run of {step}s in which total inflow is below the history's mean for the time "
            "of year. A history holds few long ones, so their count is itself uncertain.",
        ),
    )


def _by_plant(results: Results, statistics: xr.Dataset) -> ReportTable:
    """Return a table of the history's and the model's statistics, for the plants with most inflow."""
    means = fit.where_both(statistics["mean_m3s"]).mean("season")
    compared = (
        ((t("Mean (history)"), t("Mean (model)")), "m³/s", means),
        (
            (t("Deviation (history)"), t("Deviation (model)")),
            "m³/s",
            fit.where_both(statistics["deviation_m3s"]).mean("season"),
        ),
        ((t("Serial corr. (history)"), t("Serial corr. (model)")), "", fit.serial_correlation(statistics)),
    )
    fields = [
        (TableColumn(label, unit), values)
        for labels, unit, both in compared
        for label, values in zip(labels, fit.sources(both), strict=True)
    ]
    fields.append(
        (TableColumn(t("Negative (model)"), style="percent"), fit.sources(statistics["negative_share"])[1])
    )
    if "order" in statistics:
        fields.append((TableColumn(t("Most lags"), style="count"), statistics["order"].max("season")))
    plants = largest(abs(fit.sources(means)[0]).fillna(0) + 1)
    rows: list[list[Cell]] = [
        [plant, *(float(values.sel(hydro=plant)) for _, values in fields)] for plant in plants[:MOST_PLANTS]
    ]
    note = ts(results.step, "Averages over the {step}s of the year.")
    if len(plants) > MOST_PLANTS:
        note += selection_note(MOST_PLANTS, len(plants), t("inflows")) + " " + t("inflows.nc has them all.")
    return ReportTable(
        t("History and model by plant"),
        [TableColumn(t("Plant"), style="text"), *(c for c, _ in fields)],
        rows,
        note,
    )
