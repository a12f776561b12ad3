"""The power nodes over time: the grid's balance, each unit's powers, and the levels of the stores."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd
import xarray as xr

from forebay.analysis.balancing import step_edges
from forebay.case.power_nodes import Nodes
from forebay.report.document import Figure, Panel, PlotSeries
from forebay.report.figures import colours
from forebay.report.text import wording as w
from forebay.report.text.language import t

_MOST_UNITS = 8
_MOST_STEPS, _WINDOW = 800, 384  # a longer run is drawn as means, and one window of it in full


def date_and_time(time: datetime) -> str:
    """Return a time as its short date and its clock time."""
    return f"{w.short_period(f'{time:%Y-%m-%d}')} {time:%H:%M}"


def time_figures(run: xr.Dataset, nodes: Nodes) -> Iterator[Figure]:
    """Yield the grid's balance, the units' powers and the stores' levels over the run."""
    edges, steps = step_edges(run), run.sizes["time"]
    traded = (run["gen_mw"] + run["load_mw"]).values.sum(axis=0)
    shown = np.sort(np.argsort(-traded, kind="stable")[:_MOST_UNITS])
    window, note = slice(0, steps), t("Units feed in above zero, and draw below it.")
    if steps > _MOST_STEPS:
        # Means over whole days, where the run is long enough, keep the daily cycle from aliasing.
        each, day = math.ceil(steps / _MOST_STEPS), max(1, round(24 / run.attrs["step_hours"]))
        each = day * math.ceil(each / day) if steps >= 60 * day else each
        means = run[["gen_mw", "load_mw"]].coarsen(time=each, boundary="pad").reduce(np.nanmean)
        averaged = t(
            "Each value is the mean of {hours} hours.", hours=w.number(each * run.attrs["step_hours"])
        )
        yield _grid_balance(means, edges[np.r_[0:steps:each, steps]], shown, f"{note} {averaged}")
        wasted = np.convolve(np.abs(run["waste_mw"].values).sum(axis=1), np.ones(_WINDOW), "valid")
        window = slice(int(wasted.argmax()), int(wasted.argmax()) + _WINDOW)
        note += " " + t(
            "These are the {n} steps with the most curtailed and unserved energy.", n=w.fixed(_WINDOW, 0)
        )
    part, part_edges = run.isel(time=window), edges[window.start : window.stop + 1]
    yield _grid_balance(part, part_edges, shown, note)
    yield _unit_powers(part, part_edges, nodes, shown)
    if nodes.buffered.any():
        yield _levels(run, edges, nodes)


def _over_time(title: str, unit: str, series: list[PlotSeries], edges: pd.DatetimeIndex, wide: bool) -> Panel:
    label = t("Date and time ({zone})", zone=edges.tz) if edges.tz else t("Date and time")
    return Panel(title, label, unit, series, wide=wide, times=list(edges.to_pydatetime()))


def _grid_balance(run: xr.Dataset, edges: pd.DatetimeIndex, shown: np.ndarray, note: str) -> Figure:
    gen, net = run["gen_mw"].values.sum(axis=1), (run["gen_mw"] - run["load_mw"]).values
    series = [
        PlotSeries(w.clip(str(run["power_node"].values[n])), "stack", colours.study(place), net[:, n])
        for place, n in enumerate(shown)
    ]
    if (others := np.delete(net, shown, axis=1)).size:
        parts = others.clip(min=0), others.clip(max=0)
        series += [
            PlotSeries(t("Other units"), "stack", colours.FREE_LINK, part.sum(axis=1)) for part in parts
        ]
    # The steadiest lie next to the axis, where they do not take on the others' swings.
    series.sort(key=lambda it: np.abs(np.diff(it.y)).sum() / max(np.abs(it.y).sum(), 1e-12))
    return Figure(
        t(
            "From {start} to {end}, the grid was fed between {least} and {most} MW.",
            start=date_and_time(edges[0]),
            end=date_and_time(edges[-1]),
            least=w.number(gen.min()),
            most=w.number(gen.max()),
        ),
        [_over_time(t("The grid's power balance"), "MW", series, edges, wide=True)],
        note,
    )


def _unit_powers(run: xr.Dataset, edges: pd.DatetimeIndex, nodes: Nodes, shown: np.ndarray) -> Figure:
    def panel(n: int) -> Panel:
        unit = run.isel(power_node=n)
        drawn = (
            PlotSeries(t("Fed in"), "stack", colours.tint(colours.POWER, 0.6), unit["gen_mw"].values),
            PlotSeries(t("Drawn"), "stack", colours.GAS_STORE, -unit["load_mw"].values),
            PlotSeries(t("Curtailed or not served"), "stack", colours.SHORTAGE, unit["waste_mw"].values),
            PlotSeries(
                t("Primary supply, or demand"), "line", colours.INK, unit["process_mw"].values, thin=True
            ),
        )
        series = [it for it in drawn if np.any(it.y)] or [drawn[0]]
        return _over_time(w.clip(str(nodes.names[n])), "MW", series, edges, wide=False)

    moved = np.abs(np.diff((run["gen_mw"] - run["load_mw"]).values, axis=0)).sum(axis=0)
    moved *= nodes.buffered | nodes.controllable
    finding = t("No store or controllable unit changed its power.")
    if moved.sum() > 1e-6:
        name, share = w.quoted(str(nodes.names[moved.argmax()])), w.percent(moved.max() / moved.sum())
        finding = t(
            "Of the changes in power by stores and controllable units, {unit} made the most: {share}.",
            unit=name,
            share=share,
        )
    note = t("Supply is above zero and demand below it, both on the far side of the unit's converter.")
    if len(shown) < len(nodes):
        note += " " + t(
            "These are the {shown} units that traded the most energy.", shown=w.fixed(len(shown), 0)
        )
    return Figure(finding, [panel(n) for n in shown], note)


def _levels(run: xr.Dataset, edges: pd.DatetimeIndex, nodes: Nodes) -> Figure:
    levels, capacity = np.vstack([run["initial_mwh"], run["level_mwh"]]), nodes["capacity_mwh"]
    stores = np.argsort(-capacity, kind="stable")[: min(_MOST_UNITS, nodes.buffered.sum())]

    def panel(n: int) -> Panel:
        series = [
            PlotSeries(t("Level"), "line", colours.WATER, levels[:, n], thin=len(levels) > _MOST_STEPS),
            PlotSeries(t("Capacity"), "dashed", colours.THERMAL, np.full(len(levels), capacity[n])),
        ]
        return _over_time(w.clip(str(nodes.names[n])), "MWh", series, edges, wide=False)

    name, share = w.quoted(str(nodes.names[stores[0]])), levels[:, stores[0]] / capacity[stores[0]]
    return Figure(
        t(
            "The largest store, {store}, stayed between {least} and {most} full, and ended at {last}.",
            store=name,
            least=w.percent(share.min()),
            most=w.percent(share.max()),
            last=w.percent(share[-1]),
        ),
        [panel(n) for n in stores],
    )
