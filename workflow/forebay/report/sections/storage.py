"""The sections on how full each kind of stock is, and on what its contents are worth."""

from collections.abc import Iterator

from forebay.analysis.results import Results
from forebay.analysis.statistics import fan
from forebay.report.document import Block, Figure, Panel
from forebay.report.figures.panels import fan_panel, peak, selection_note
from forebay.report.figures.stocks import StockKind, stock_kinds
from forebay.report.findings.plan import range_over_time
from forebay.report.sections.first_stage import unlike_page_one
from forebay.report.sections.penalties import penalties_apart
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts

MOST_PANELS, MOST_RESERVOIRS = 4, 5


def levels(results: Results) -> Iterator[Block]:
    """Yield a figure of the levels at each stage's end for each kind of stock."""
    for kind in stock_kinds(results):
        if kind.names:
            yield (_reservoir_levels if kind.table == "hydro" else _levels)(results, kind)


def values(results: Results) -> Iterator[Block]:
    """Yield a figure of the saving from one more unit for each kind of stock."""
    for kind in stock_kinds(results):
        if names := kind.names:
            unit = f"{results.currency}/{kind.unit}"
            fans = results.lead.operation[kind.stock.value]
            over_time = range_over_time(
                results, fans.sel({kind.dimension: names[0], "statistic": "mean"}), unit
            )
            note = ts(
                results.step,
                "The saving from one more {unit} at the {step}'s start, not discounted.",
                unit=kind.unit,
            )
            yield Figure(
                kind.sentence(kind.style.value, name=w.quoted(names[0]), course=over_time),
                _fan_panels(results, kind, kind.stock.value, unit, MOST_PANELS),
                note + _closing_notes(results, kind, kind.stock.value, MOST_PANELS),
            )
            yield from penalties_apart(results, kind.stock.value, unit, names)


def _closing_notes(results: Results, kind: StockKind, variable: str, most: int) -> str:
    """Return the sentences on how the `most` largest assets differ from page one, and on the others."""
    unlike = unlike_page_one(results, variable, results.lead.operation[variable], kind.names[:most])
    return unlike + selection_note(most, len(kind.names), kind.plural)


def _fan_panels(results: Results, kind: StockKind, variable: str, unit: str, most: int) -> list[Panel]:
    """Return a panel with the percentiles of `variable` for each of the `most` largest assets."""
    fans = results.lead.operation[variable]
    return [
        fan_panel(results, w.clip(name), unit, fans.sel({kind.dimension: name}), kind.style.colour)
        for name in kind.names[:most]
    ]


def _levels(results: Results, kind: StockKind) -> Figure:
    total = results.lead.operation[kind.stock.level].sel(statistic="mean").sum(kind.dimension)
    return Figure(
        kind.sentence(kind.style.level, course=range_over_time(results, total, kind.unit)),
        _fan_panels(results, kind, kind.stock.level, kind.unit, MOST_PANELS),
        ts(results.step, "At each {step}'s end.")
        + _closing_notes(results, kind, kind.stock.level, MOST_PANELS),
    )


def _reservoir_levels(results: Results, kind: StockKind) -> Figure:
    """Return the reservoirs' figure, which totals their water by the energy that it can generate."""
    stored = fan(results.lead.operation["stored_energy_mwh"])
    divisor, unit = w.energy_unit(stored.max())
    lowest, period = peak(results, -stored.sel(statistic="p5"))
    finding = t(
        "Expected stored energy {course}.",
        course=range_over_time(results, stored.sel(statistic="mean") / divisor, unit),
    )
    if results.lead.summary.scenarios > 1:
        if -lowest > 1e-6 * stored.max():
            finding += " " + t(
                "In the driest 5% of scenarios, at most {energy} is left in {period}.",
                energy=w.energy(-lowest),
                period=w.period(period),
            )
        else:
            finding += " " + t(
                "In the driest 5% of scenarios, nothing is left in {period}.", period=w.period(period)
            )
    note = ts(
        results.step,
        "At each {step}'s end. Stored energy is what the useful volume can generate on its way "
        "down the cascade.",
    )
    return Figure(
        finding,
        [
            fan_panel(results, t("All reservoirs"), unit, stored / divisor, kind.style.colour),
            *_fan_panels(results, kind, kind.stock.level, kind.unit, MOST_RESERVOIRS),
        ],
        note + _closing_notes(results, kind, kind.stock.level, MOST_RESERVOIRS),
    )
