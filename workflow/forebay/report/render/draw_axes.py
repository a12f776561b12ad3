"""The ticks and labels of a panel's axes, in the report's language."""

import textwrap
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import DAILY, AutoDateLocator, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from forebay.report.document import Panel
from forebay.report.figures import colours
from forebay.report.text.language import t
from forebay.report.text.wording import clip, fixed, month_name, scaled_unit, unit_name

LEFT, RIGHT, BOTTOM, TOP = 0.61, 0.2, 0.37, 0.06  # margins, in inches
_LINE = 0.115  # of text, in inches


def label_axes(figure: Figure, axes: Axes, panel: Panel) -> None:
    """Set every limit, tick, label and margin of axes on which the panel's marks are drawn."""
    (_label_times if len(panel.times) else _label_x)(axes, panel)
    _label_y(axes, panel)
    axes.set_xlabel(_wrapped(unit_name(panel.x_label), 110 if panel.wide else 48, 2), color=colours.INK)
    _make_room(figure, axes)


def _make_room(figure: Figure, axes: Axes) -> None:
    """Widen the margins for labels of several lines, as the longer languages need."""
    ticks = max((label.get_text().count("\n") for label in axes.get_xticklabels()), default=0)
    below = _LINE * (ticks + axes.get_xlabel().count("\n"))
    left = LEFT + _LINE * axes.get_ylabel().count("\n")
    width, height = figure.get_figwidth(), figure.get_figheight() + below
    figure.set_figheight(height)
    bottom = (BOTTOM + below) / height
    axes.set_position((left / width, bottom, 1 - (left + RIGHT) / width, 1 - bottom - TOP / height))
    axes.yaxis.set_label_coords(-0.47 / (width - left - RIGHT), 0.5)


def _label_times(axes: Axes, panel: Panel) -> None:
    first, last = panel.times[0], panel.times[-1]
    days = (last - first).total_seconds() / 86400
    locator = AutoDateLocator(first.tzinfo, minticks=3, maxticks=13 if panel.wide else 6)
    locator.intervald[DAILY] = [1, 2, 7, 14]  # days; with others, the last tick of a month crowds the next
    low, high = date2num([first, last])
    ticks = [tick for tick in locator.tick_values(first, last) if low <= tick <= high]

    def text(time: datetime) -> str:
        month = month_name(time.month, 3)
        if time.hour or time.minute:
            return f"{time:%H:%M}"
        return f"{month} {time.year}" if days > 400 else f"{time.day} {month}"

    axes.set_xticks(ticks, [text(num2date(tick, first.tzinfo)) for tick in ticks])
    axes.set_xlim(low, high)


def _label_x(axes: Axes, panel: Panel) -> None:
    size = len(panel.categories)
    if size:
        longest = max(len(line) for text in panel.categories for line in text.split("\n"))
        letters = 100 if panel.wide else 44
        room = max(1, letters // (longest + 2))
        step = next((step for step in panel.label_every if size <= step * room), size // room)
        labels = [
            "\n".join(printable(clip(it, 56)) for it in text.split("\n")) for text in panel.categories[::step]
        ]
        if tuple(panel.label_every) == (1,):
            step, labels = 1, _all_named(panel.categories, max(4, letters // size))
        axes.set_xticks(range(0, size, step), labels)
        axes.set_xlim(-0.55, size - 0.45)
    else:
        x = np.concatenate([np.asarray(series.x, dtype=float).ravel() for series in panel.series])
        low, high = np.nanmin(x), np.nanmax(x)
        if 0 < low <= high / 4 or any(series.mark == "steps" for series in panel.series):
            low = 0.0
        margin = 0.02 * (high - low) or 0.3
        locator = MaxNLocator(5, integer=bool((x % 1 == 0).all()), min_n_ticks=1)
        low, high = low - margin, high + margin
        ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
        axes.set_xticks(ticks, _tick_text(ticks))
        axes.set_xlim(low, high)


def _all_named(names: Sequence[str], letters: int) -> list[str]:
    """Return every name wrapped to `letters`. If a word is too wide, every other name drops a row."""
    if all(len(word) <= letters + 1 for name in names for word in name.split()):
        return [_wrapped(name, letters, 3) for name in names]
    labels = [_wrapped(name, 2 * letters - 1, 2) for name in names]
    drop = "\n" * max(label.count("\n") + 1 for label in labels[::2])
    return [drop * (place % 2) + label for place, label in enumerate(labels)]


def _label_y(axes: Axes, panel: Panel) -> None:
    low, high = axes.dataLim.intervaly
    size = max(abs(low), abs(high))
    if size < 1e-6:
        low, high = 0.0, 1.0
    elif panel.from_zero or high - low < 1e-4 * size:
        low, high = (low if low < -1e-6 * size else 0.0), max(high, 0.0)
    ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    bottom, step = ticks[0], ticks[1] - ticks[0]
    if -step / 3 < low < 0 < high:  # a sliver below zero is not worth a whole step
        ticks, bottom = ticks[1:], low
    divisor, unit = _scaled(panel.beside if size < panel.beside < 100 * size else size, panel.y_label)
    axes.set_yticks(ticks, _tick_text([tick / divisor for tick in ticks]))
    margin = 0.015 * (ticks[-1] - ticks[0])
    axes.set_ylim(bottom - margin, ticks[-1] + margin)
    axes.set_ylabel(_wrapped(unit, 27, 2), color=colours.INK, linespacing=1.0)


def _scaled(largest: float, unit: str) -> tuple[float, str]:
    """Return a divisor and a unit with which no tick has more than five digits."""
    if 8e4 < largest < 1e7:
        return 1e3, t("thousand {unit}", unit=unit_name(unit))
    return scaled_unit(largest, unit)


def _tick_text(ticks: Sequence[float]) -> list[str]:
    """Return the ticks with the fewest decimals that show them all exactly."""
    exact = (
        places for places in range(9) if np.allclose(np.round(ticks, places), ticks, rtol=1e-9, atol=1e-12)
    )
    decimals = next(exact, 9)
    return [fixed(tick, decimals) for tick in ticks]


def _wrapped(text: str, letters: int, lines: int) -> str:
    return textwrap.fill(printable(text), letters, max_lines=lines, placeholder="…", break_long_words=False)


def printable(text: str) -> str:
    """Return the text with spaces for control characters, which XML does not allow."""
    return "".join(char if char.isprintable() else " " for char in text)
