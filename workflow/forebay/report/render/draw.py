"""Draws one panel as SVG. Titles and legends are left to the templates, where text can wrap."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from forebay.report.document import Panel, PlotSeries
from forebay.report.render.draw_axes import label_axes, printable
from forebay.report.render.draw_network import draw_network
from forebay.report.text.wording import clip

WIDTH, HEIGHT = 3.4, 1.72  # inches; two panels fill a page's width, and one a phone's
STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 7,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "forebay",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": "#8a949e",
    "axes.linewidth": 0.6,
    "axes.labelcolor": "#46525e",
    "axes.titley": 1.0,  # there are no titles, and this spares the search for their place
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e1e5e9",
    "grid.linewidth": 0.5,
    "xtick.color": "#46525e",
    "ytick.color": "#46525e",
    "xtick.major.width": 0.6,
    "ytick.major.size": 0,
    "lines.linewidth": 1.3,
}


def draw(panel: Panel) -> bytes:
    """Return a panel as an SVG file. It shares matplotlib's state, so call it from one thread at a time."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(STYLE)
        # The text stays text, so a glyph that this font lacks is the viewer's to find.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        width = 2.04 * WIDTH if panel.wide else WIDTH
        if panel.network:
            labels = [printable(clip(node.label, 28)) for node in panel.network.nodes]
            figure = draw_network(panel.network, labels, width)
        else:
            figure = _chart(panel, width)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return svg.getvalue()


def in_one_scale(panels: Sequence[Panel]) -> list[Panel]:
    """Return a figure's panels, each with `beside` set to the largest value among those of its unit."""
    largest: dict[str, float] = {}
    for panel in panels:
        values = np.concatenate([[0.0], *(np.asarray(it.y, dtype=float).ravel() for it in panel.series)])
        largest[panel.y_label] = max(largest.get(panel.y_label, 0.0), np.nanmax(np.abs(values)))
    return [replace(panel, beside=largest[panel.y_label]) for panel in panels]


def fits_a_phone(panel: Panel) -> bool:
    """Return whether a wide panel is still legible at half its width."""
    if panel.network:
        return len(panel.network.nodes) <= 12
    if tuple(panel.label_every) == (1,):
        return len(panel.categories) <= 4
    return max(len(panel.categories), len(panel.times)) <= 400


@cache
def _shared_axes() -> tuple[Figure, Axes]:
    """Return the one figure on which every chart is drawn in turn.

    Building axes and their ticks takes longer than drawing on them, and `Axes.clear` builds them again.
    So `_chart` removes only the marks, and `label_axes` sets every limit, tick and label each time.
    """
    figure = Figure()
    return figure, figure.add_axes((0, 0, 1, 1))


def _chart(panel: Panel, width: float) -> Figure:
    """Draw a chart `width` inches wide on the shared axes, and return their figure."""
    figure, axes = _shared_axes()
    for artist in (*axes.lines, *axes.collections, *axes.patches):
        artist.remove()
    axes.containers.clear()
    axes.relim()
    figure.set_size_inches(width, HEIGHT)
    (_draw_over_time if len(panel.times) else _draw_series)(axes, panel)
    label_axes(figure, axes, panel)
    return figure


def _draw_series(axes: Axes, panel: Panel) -> None:
    present = [np.isfinite(np.asarray(it.y, dtype=float)) for it in panel.series if it.mark == "bar"]
    bars = len(present) if np.max(sum(present)) > 1 else 1
    drawn_bars = 0
    above, below = np.zeros((2, len(panel.categories)))
    for series in panel.series:
        y = np.asarray(series.y, dtype=float)
        x = np.arange(y.size, dtype=float) if series.x is None else np.asarray(series.x, dtype=float)
        low = 0 * y + (0 if series.low is None else np.asarray(series.low, dtype=float))
        if series.mark == "bar":
            width = min(0.8 / bars, 0.25 * y.size)
            beside = (drawn_bars % bars - (bars - 1) / 2) * width
            if series.low is None:
                _columns(axes, x + beside, 0.94 * width, low, y, series.colour)
            else:  # one outline would show as a hairline between floating bars
                axes.bar(x + beside, y - low, 0.94 * width, low, color=series.colour)
            drawn_bars += 1
        elif series.mark == "interval":
            axes.vlines(x, low, y, color=series.colour, linewidth=0.8)
            axes.plot(np.r_[x, x], np.r_[low, y], "_", color=series.colour, markersize=5, markeredgewidth=0.8)
        elif series.mark == "stack":
            base = np.where(y >= 0, above, below)
            _columns(axes, x, 0.86 if y.size <= 36 else 1.0, base, base + y, series.colour)
            above, below = above + y.clip(min=0), below + y.clip(max=0)
        elif series.mark == "steps":
            axes.plot(np.r_[0.0, x], np.r_[y[0], y], drawstyle="steps-pre", color=series.colour)
        elif series.mark == "dots":
            axes.plot(x, y, "o", color=series.colour, markersize=2 if y.size > 30 else 4, markeredgewidth=0)
        else:
            _curve(axes, series, x, y)


def _draw_over_time(axes: Axes, panel: Panel) -> None:
    edges = date2num(list(panel.times))
    sides = np.repeat(edges, 2)[1:-1]
    above, below = np.zeros((2, sides.size))
    for series in panel.series:
        y = np.asarray(series.y, dtype=float)
        if series.mark == "stack":
            y = np.repeat(y, 2)
            for base, part in ((above, y.clip(min=0)), (below, y.clip(max=0))):
                if part.any():
                    axes.fill_between(sides, base, base + part, color=series.colour, linewidth=0)
                    base += part
        elif series.mark == "steps":
            _curve(axes, series, sides, np.repeat(y, 2))
        else:
            _curve(axes, series, edges if y.size == edges.size else (edges[:-1] + edges[1:]) / 2, y)


def _columns(axes: Axes, x: np.ndarray, width: float, low: np.ndarray, high: np.ndarray, colour: str) -> None:
    """Draw bars as one outline, which is many times quicker than a patch for each."""
    edges = np.column_stack([x - width / 2] * 2 + [x + width / 2] * 2).ravel()
    tops = np.column_stack([low, high, high, low]).ravel()
    axes.fill_between(edges, np.repeat(low, 4), tops, color=colour, linewidth=0)


def _curve(axes: Axes, series: PlotSeries, x: np.ndarray, y: np.ndarray) -> None:
    # A single point would draw nothing, so it is given some width.
    x = x if x.size > 1 else x + np.array([-0.25, 0.25])
    y = np.broadcast_to(y, x.shape)
    if series.mark == "band":
        low = np.broadcast_to(np.asarray(series.low, dtype=float), x.shape)
        axes.fill_between(x, low, y, color=series.colour, linewidth=0)
    elif series.mark == "dashed":
        axes.plot(x, y, color=series.colour, linestyle=(0, (4, 2)), linewidth=1.0)
    else:
        axes.plot(x, y, color=series.colour, linewidth=0.7 if series.thin else None)
