"""The report before it has a format. Text is plain text, and tables and figures hold their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar, Literal

from numpy.typing import ArrayLike

Cell = str | float | None


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of plain text. Its `lead`, if it has one, is set in bold before it."""

    kind: ClassVar[str] = "paragraph"
    text: str
    lead: str = ""


@dataclass(frozen=True)
class TableColumn:
    """The heading, unit and number style of a table's column.

    A `mixed` column holds numbers of several units, each rounded by itself. A `precise` one shows seven
    digits of its largest, so that small terms show and sums can be followed.
    """

    label: str
    unit: str = ""
    style: Literal["text", "number", "mixed", "precise", "count", "percent", "code"] = "number"


@dataclass(frozen=True)
class ReportTable:
    """A table of unrounded numbers, with shares from 0 to 1 and None for what does not apply.

    A `compact` table is a long list, set small. `in_print` takes its place in the PDF.
    """

    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[TableColumn]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    compact: bool = False
    in_print: "ReportTable | None" = None

    @property
    def slim(self) -> bool:
        """Whether so little is in it that the eye would lose the row across a whole page."""
        words = (cell for row in self.rows for cell in row if isinstance(cell, str))
        return len(self.columns) <= 3 and all(len(text) <= 24 for text in words)


@dataclass(frozen=True)
class PlotSeries:
    """One set of marks in a panel, and its entry in the legend.

    `band` fills from `low` to `y`. `stack` piles on the stacks before it, and `bar` stands beside the other
    bars, from `low` or else from zero; bars that are NaN wherever another has a value share one place, as in
    a waterfall. `interval` is an error bar from `low` to `y`. `steps` holds each value from the `x` before
    it, starting at zero. Without `x`, there is one value for each of the categories.
    """

    label: str
    mark: Literal["line", "dashed", "steps", "dots", "band", "stack", "bar", "interval"]
    colour: str
    y: ArrayLike
    x: ArrayLike | None = None
    low: ArrayLike | None = None
    thin: bool = False


@dataclass(frozen=True)
class MapNode:
    """A bus or gas node on a map. Its `x` and `y` are in any one unit."""

    label: str
    x: float
    y: float
    colour: str
    weight: float  # where labels do not all fit, the weightiest come first


@dataclass(frozen=True)
class MapLink:
    """A line or pipeline on a map. `start` and `end` index the map's nodes, and `width` is in points."""

    start: int
    end: int
    colour: str
    width: float
    arrow: bool
    badge: str


@dataclass(frozen=True)
class NetworkMap:
    """The nodes and links of one map."""

    nodes: Sequence[MapNode]
    links: Sequence[MapLink]


@dataclass(frozen=True)
class Panel:
    """One chart or map within a figure."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[PlotSeries]
    categories: Sequence[str] = ()
    from_zero: bool = True
    # How many categories may lie between two labels; the least that leaves them room is used.
    # With (1,), every category is named, on several lines if need be.
    label_every: Sequence[int] = (1, 2, 3, 6, 12, 24, 60, 120)
    # As wide as the page. A figure's panels are all wide, or none is.
    wide: bool = False
    # Drawn in place of axes. The series then serve only as its legend.
    network: NetworkMap | None = None
    # The edges of consecutive intervals, in place of categories, for an axis of dates and hours. A series
    # has a value for each interval, or a `line` one for each edge, as a level does.
    times: Sequence[datetime] = ()
    # The largest value in the panels beside it, so that all count in thousands if one does.
    beside: float = 0.0


@dataclass(frozen=True)
class Figure:
    """Small panels that share a legend. `finding` says what they show, and `note` how to read them."""

    kind: ClassVar[str] = "figure"
    finding: str
    panels: Sequence[Panel]
    note: str = ""

    @property
    def wide(self) -> bool:
        """Whether each panel is as wide as the page."""
        return self.panels[0].wide

    @property
    def legend(self) -> list[PlotSeries]:
        """One series for each distinct label and colour, or none if there is only one."""
        entries = {(series.label, series.colour): series for panel in self.panels for series in panel.series}
        return list(entries.values()) if len(entries) > 1 else []


Block = Paragraph | ReportTable | Figure


@dataclass(frozen=True)
class ReportSection:
    """A titled run of paragraphs, tables and figures."""

    title: str
    blocks: Sequence[Block]
    english_title: str = ""  # names the section's CSV files alike in every language; by default `title` does


@dataclass(frozen=True)
class FirstPage:
    """What the summary on page one holds."""

    caveats: Sequence[str]
    warnings: Sequence[Paragraph]
    findings: ReportSection
    decisions: ReportSection


@dataclass(frozen=True)
class Document:
    """A whole report. Users' templates read its fields, so their names are public."""

    title: str
    subtitle: str
    first_page: FirstPage
    sections: Sequence[ReportSection]
