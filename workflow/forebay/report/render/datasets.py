"""The numbers behind every table and figure, each as one rectangle with units in its headings."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from forebay.report.document import Cell, Document, Figure, Panel, PlotSeries, ReportTable
from forebay.report.text.language import t
from forebay.report.text.wording import unit_name

Value = str | float | datetime | None
# A figure's column: its heading, and which of a panel's columns with that heading it is.
_Key = tuple[str, int]


@dataclass(frozen=True)
class DataSheet:
    """The data of one table or figure. `name` is safe for a file, and `label` is like `Figure 3`."""

    name: str
    label: str
    section: str
    caption: str
    note: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Value]]


def data_sheets(document: Document) -> list[DataSheet]:
    """Return the data of every table and figure, in the report's order."""
    stems = [slug(section.english_title or section.title) for section in document.sections]
    first = document.first_page
    parts = [
        ("summary", t("Summary"), [*first.findings.blocks, *first.decisions.blocks]),
        *((stem, it.title, it.blocks) for stem, it in zip(stems, document.sections, strict=True)),
    ]
    found, named, numbered = [], Counter[str](), Counter[str]()
    for place, (stem, section, blocks) in enumerate(parts):
        for block in blocks:
            if not isinstance(block, ReportTable | Figure):
                continue
            name = f"{stem}-{block.kind}"
            named[name] += 1
            series = block.kind if place else "summary"
            numbered[series] += 1
            word = {"table": t("Table"), "figure": t("Figure"), "summary": t("Summary")}[series]
            label = f"{word} {numbered[series]}"
            caption = block.title if isinstance(block, ReportTable) else block.finding
            headings, rows = _of_table(block) if isinstance(block, ReportTable) else _of_figure(block)
            found.append(
                DataSheet(f"{name}-{named[name]}", label, section, caption, block.note, headings, rows)
            )
    return found


def slug(title: str) -> str:
    """Return a title as lower-case ASCII words joined by hyphens, for a file name."""
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", letters.replace("'", "")))[:60].strip("-") or "section"


def _heading(label: str, unit: str) -> str:
    return f"{label} ({unit_name(unit)})" if label and unit else label or unit_name(unit)


def _of_table(table: ReportTable) -> tuple[list[str], list[list[Value]]]:
    """Return a table's headings, with their units, and its rows."""
    headings, measured = [], ""
    for column in table.columns:
        # In print, a margin belongs to the column on its left.
        label = f"{measured}, {column.label}" if column.label.endswith("±") else column.label
        measured = column.label
        headings.append(_heading(label, "0\N{EN DASH}1" if column.style == "percent" else column.unit))
    return headings, [[_cell(it) for it in row] for row in table.rows]


def _cell(cell: Cell) -> Value:
    if cell is None or isinstance(cell, str):
        return cell
    number = float(cell)
    return number if math.isfinite(number) else None


def _of_figure(figure: Figure) -> tuple[list[str], list[list[Value]]]:
    """Return a figure's headings and rows. Panels follow one another, and share like-named columns."""
    runs = [(panel.title, *run) for panel in figure.panels for run in _column_groups(panel)]
    keys = [*dict.fromkeys(key for _, places, _ in runs for key in places)]
    keys += dict.fromkeys(key for *_, values in runs for key in values)
    rows: list[list[Value]] = []
    for title, places, values in runs:
        own = places | values
        size = max(map(len, own.values()))
        columns = [[*own.get(key, ()), *[None] * (size - len(own.get(key, ())))] for key in keys]
        rows += ([title, *row] for row in zip(*columns, strict=True))
    return [t("Panel"), *(f"{heading} [{n + 1}]" if n else heading for heading, n in keys)], rows


def _column_groups(panel: Panel) -> Iterator[tuple[dict[_Key, list[Value]], dict[_Key, list[Value]]]]:
    """Yield each set of x values in a panel, with the columns of the series that share it."""
    if panel.network:
        yield _links(panel), {}
        return
    groups: dict[bytes | None, list[PlotSeries]] = {}
    for series in panel.series:
        own_places = None if series.x is None or len(panel.times) else np.asarray(series.x, float).tobytes()
        groups.setdefault(own_places, []).append(series)
    for shared, group in groups.items():
        values: dict[_Key, list[Value]] = {}
        for label, numbers in (column for series in group for column in _columns(series, panel.title)):
            heading = _heading(label, panel.y_label)
            values[heading, sum(heading == it for it, _ in values)] = _numbers(numbers)
        places: list[Value] = [*panel.times] or [" ".join(text.split("\n")) for text in panel.categories]
        if shared is not None:
            places = _numbers(np.frombuffer(shared))
        # Only a level has a value at the last edge of the last interval.
        yield {(panel.x_label or t("Name"), 0): places[: max(map(len, values.values()))]}, values


def _columns(series: PlotSeries, otherwise: str) -> list[tuple[str, ArrayLike]]:
    """Return a series as one labelled column, or as two if it has a `low` side."""
    label = series.label or otherwise
    if series.low is None:
        return [(label, series.y)]
    low = np.broadcast_to(np.asarray(series.low, float), np.shape(series.y))
    return [(t("{series}, from", series=label), low), (t("{series}, to", series=label), series.y)]


def _numbers(values: ArrayLike) -> list[Value]:
    return [it if math.isfinite(it) else None for it in np.asarray(values, float).ravel().tolist()]


def _links(panel: Panel) -> dict[_Key, list[Value]]:
    """Return a map's links as columns."""
    assert panel.network
    nodes, links = panel.network.nodes, panel.network.links
    meaning = {series.colour: series.label for series in panel.series}
    return {
        (t("Origin"), 0): [nodes[link.start].label for link in links],
        (t("Destination"), 0): [nodes[link.end].label for link in links],
        (t("Congestion"), 0): [meaning.get(link.colour) for link in links],
        (t("Rank"), 0): [float(link.badge) if link.badge.isdecimal() else None for link in links],
    }
