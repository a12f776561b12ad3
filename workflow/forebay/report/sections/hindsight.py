"""What happened, against the ranges that earlier plans gave."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from forebay.analysis.hindsight import Hindsight, Tally
from forebay.analysis.results import Results
from forebay.case.schema import STORES
from forebay.report.document import Block, Cell, Figure, Panel, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import over_time
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

# Each quantity's name and unit.
_QUANTITIES = {
    **{stock.level: (stock.label, w.printed_unit(stock.unit)) for stock in STORES.values()},
    "inflow_m3s": (later("Inflow"), "m³/s"),
    "power_price_per_mwh": (later("Power price"), "{}/MWh"),
    "gas_price_per_dam3": (later("Gas price"), "{}/dam³"),
}
_PANELS, _PERIODS_BACK, _PERIODS_AHEAD = 4, 24, 5
_PLANS_SHOWN, _MOST_ROWS, _ROWS_IN_PRINT = 12, 1000, 12


def section(results: Results) -> Iterator[Block]:
    """Yield the observations against earlier plans' percentiles, as a figure and as tables."""
    if results.explanation is None or (tally := results.explanation[1].hindsight) is None:
        return
    tree = results.explanation[0]
    scores = tree["scores"].to_dataset().to_dataframe()
    fans = {str(start): fan.to_dataset() for start, fan in sorted(tree["fans"].children.items())}
    yield Figure(
        _verdict(tally, scores, results),
        [_panel(results, fans, rows) for rows in _chosen(scores)],
        t("Each period shows the range of the latest earlier plan that covered it, for the largest assets."),
    )
    if tally.count:
        yield _tallies(tally)
    yield _observations(results, scores)


def _unit(results: Results, quantity: str) -> str:
    return _QUANTITIES[quantity][1].format(results.currency)


def _verdict(tally: Hindsight, scores: pd.DataFrame, results: Results) -> str:
    if tally.count:
        return t(
            "Observations inside the 5th to 95th percentile of earlier plans: {inside} of {all} ({share}). "
            "Sound ranges hold about 90% in the long run.",
            inside=w.fixed(tally.inside, 0),
            all=w.fixed(tally.count, 0),
            share=w.percent(tally.inside / tally.count),
        )
    worst = _most_surprising(scores).iloc[0]
    unit = _unit(results, worst["quantity"])
    return t(
        "Earlier plans gave single values for what has been observed so far, and no ranges. The furthest off "
        "is {name}: {observed} observed, against {planned} planned.",
        name=w.quoted(worst["name"]),
        observed=w.quantity(worst["value"], unit),
        planned=w.quantity(worst["p50"], unit),
    )


def _chosen(scores: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the scores to draw: the largest asset's of each quantity, then the next's, and so on."""
    sizes = scores.groupby(["quantity", "name"])["p95"].max()
    places = sizes.groupby("quantity").rank(ascending=False, method="first")
    order = sorted(places.index, key=lambda it: (places[it], list(_QUANTITIES).index(it[0])))
    return [
        scores[(scores["quantity"] == quantity) & (scores["name"] == name)]
        for quantity, name in order[:_PANELS]
    ]


def _panel(results: Results, fans: dict[str, xr.Dataset], rows: pd.DataFrame) -> Panel:
    quantity, name = rows.iloc[0][["quantity", "name"]]
    seen = dict(zip(rows["period"], rows["value"], strict=True))
    ranges: dict[str, np.ndarray] = {}
    for fan in fans.values():
        own = np.flatnonzero((fan["quantity"] == quantity) & (fan["name"] == name))
        comparable = "price" not in quantity or fan.attrs["currency"] == results.currency
        if own.size and comparable and len(str(fan["period"].values[0])) == len(max(seen)):
            levels = fan["value"][..., own[0]].sel(level=[0.05, 0.25, 0.5, 0.75, 0.95], method="nearest")
            ranges |= dict(zip(map(str, fan["period"].values), levels.values.T, strict=True))
    past = [period for period in sorted(ranges) if min(seen) <= period <= max(seen)][-_PERIODS_BACK:]
    periods = past + [period for period in sorted(ranges) if period > max(seen)][:_PERIODS_AHEAD]
    p5, p25, p50, p75, p95 = np.column_stack([ranges[period] for period in periods]).astype(float)
    series = [
        PlotSeries(t("5th to 95th percentile"), "band", colours.tint(colours.THERMAL, 0.22), p95, low=p5),
        PlotSeries(t("25th to 75th percentile"), "band", colours.tint(colours.THERMAL, 0.5), p75, low=p25),
        PlotSeries(t("Median"), "dashed", colours.INK, p50),
        PlotSeries(t("Observed"), "dots", colours.SHORTAGE, [seen.get(period, np.nan) for period in periods]),
    ]
    title = f"{t(_QUANTITIES[quantity][0])}: {w.clip(name, 28)}"
    return over_time(replace(results, periods=periods), title, _unit(results, quantity), series)


def _tallies(tally: Hindsight) -> ReportTable:
    def row(label: str, it: Tally) -> list[Cell]:
        return [label, it.count, it.below, it.inside, it.above, it.mean_percentile]

    rows = [
        row(t(name), tally.by_quantity[key])
        for key, (name, _) in _QUANTITIES.items()
        if key in tally.by_quantity
    ]
    if len(tally.by_plan) > 1:
        latest = list(tally.by_plan.items())[-_PLANS_SHOWN:]
        rows += [row(t("Plan of {plan}", plan=w.start(start)), it) for start, it in latest]
    counts = (t("Observations"), t("Below"), t("Inside"), t("Above"))
    note = t(
        "An observation counts once for each plan that gave a range for it. Neighbouring assets move "
        "together, so a few periods prove little."
    )
    if tally.without_band:
        note += " " + t(
            "Left out, since the plan gave a single value: {n}.", n=w.fixed(tally.without_band, 0)
        )
    return ReportTable(
        t(
            "Observations outside the 5th to 95th percentile: {below} below it, and {above} above.",
            below=w.fixed(tally.below, 0),
            above=w.fixed(tally.above, 0),
        ),
        [
            TableColumn(t("Group"), style="text"),
            *(TableColumn(label, style="count") for label in counts),
            TableColumn(t("Mean percentile"), style="percent"),
        ],
        [it for it in rows if it[1]],
        note,
    )


def _most_surprising(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the scores sorted: those with a range by percentile, then by distance from the median."""
    largest = scores[["value", "p50"]].abs().groupby(scores["quantity"]).transform("max").max(axis=1)
    keys = {
        "tail": (scores["percentile"] - 0.5).abs(),
        "off": (scores["value"] - scores["p50"]).abs() / largest,
    }
    return scores.assign(**keys).sort_values(list(keys), ascending=False, kind="stable")


def _observations(results: Results, scores: pd.DataFrame) -> ReportTable:
    rows: list[list[Cell]] = [
        [
            f"{t(_QUANTITIES[it['quantity']][0])} ({_unit(results, it['quantity'])})",
            it["name"],
            w.short_period(it["period"]),
            w.short_period(it["plan"]),
            *(float(it[name]) for name in ("value", "p5", "p50", "p95")),
            None if np.isnan(it["percentile"]) else float(it["percentile"]),
        ]
        for _, it in _most_surprising(scores).head(_MOST_ROWS).iterrows()
    ]
    columns = [
        *(TableColumn(label, style="text") for label in (t("Quantity"), t("Asset"), t("Period"), t("Plan"))),
        *(
            TableColumn(label, style="mixed")
            for label in (t("Observed"), t("5th percentile"), t("Median"), t("95th percentile"))
        ),
        TableColumn(t("Percentile"), style="percent"),
    ]

    def first(count: int) -> ReportTable:
        note = t("The percentile is the share of the plan's scenarios below the observation.")
        if count < len(scores):
            shown = {"shown": w.fixed(count, 0), "all": w.fixed(len(scores), 0)}
            note += " " + t("The first {shown} of {all} are shown; explain.nc has them all.", **shown)
        return ReportTable(
            t("Observations, the most surprising first"), columns, rows[:count], note, compact=True
        )

    return replace(first(_MOST_ROWS), in_print=first(_ROWS_IN_PRINT) if len(rows) > _ROWS_IN_PRINT else None)
