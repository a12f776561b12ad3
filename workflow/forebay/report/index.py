"""The index page: every month of a case, with links to its reports and the trends between them."""

import base64
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from forebay.analysis.trends import Month
from forebay.report.document import Figure, Panel, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.findings.alerts import KINDS
from forebay.report.render.draw import draw
from forebay.report.sections.notes import case_text
from forebay.report.text import wording as w
from forebay.report.text.language import language, t, tn

_TEMPLATES = Path(__file__).with_name("templates")
_FORMS = {"report.pdf": "PDF", "report.xlsx": "xlsx"}


@dataclass(frozen=True)
class _Trend:
    """A figure over the months: one value for each, in the column's unit, and NaN where there is none."""

    column: TableColumn
    colour: str
    values: list[float]


def index_page(name: str, months: Sequence[Month], caveats: Sequence[str] = ()) -> str:
    """Return the index as HTML.

    `months` are in order of time. `name` is the title's if none of them names the case.
    """
    newest = next((month for month in reversed(months) if month.case), Month("", [], False, name))
    trends = list(_trends(months, newest.currency))
    rows = [[trend.values[at] for trend in trends] for at in range(len(months))]
    cells = w.table_text(ReportTable("", [trend.column for trend in trends], rows))
    listed = [
        {
            "name": w.start(month.start),
            "report": f"{month.start}/report.html" if "report.html" in month.reports else "",
            "forms": {_FORMS[it]: f"{month.start}/{it}" for it in month.reports if it in _FORMS},
            "alerts": _alerts(month),
            "cells": row,
        }
        for month, row in zip(months, cells, strict=True)
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        undefined=jinja2.StrictUndefined,
        autoescape=True,
        trim_blocks=True,
    )
    return environment.get_template("index.html.j2").render(
        language=language(),
        title=t("Operation plans: {name}", name=newest.case),
        subtitle=tn("{n} plan", "{n} plans", len(months), n=w.fixed(len(months), 0)),
        caveats=[case_text(caveat) for caveat in caveats],
        latest=_latest_alerts(newest),
        faults=list(_faults(months, newest.currency)),
        headings={"plan": t("Plan"), "alerts": t("Alerts"), "plans": t("All plans"), "trends": t("Trends")},
        columns=[trend.column for trend in trends],
        rows=listed[::-1],
        note=t(
            "Figures are those of each plan's recommended study. The cost is a present value over the "
            "plan's own horizon, and the deficit risk the highest of any stage. Price, water value and "
            "storage are expected for the first stage; storage is the share of the most energy that can "
            "be stored, at the stage's end."
        ),
        figure=_trend_figure(months, trends),
        image=lambda panel: "data:image/svg+xml;base64," + base64.b64encode(draw(panel)).decode(),
    )


def _trends(months: Sequence[Month], currency: str) -> Iterator[_Trend]:
    def values(key: str, money: bool = False) -> list[float]:
        return [
            math.nan if money and month.currency != currency else month.figures.get(key, math.nan)
            for month in months
        ]

    costs = values("expected_cost", money=True)
    divisor, unit = w.scaled_unit(max((abs(it) for it in costs if math.isfinite(it)), default=0), currency)
    price = f"{currency}/MWh"
    trends = (
        _Trend(TableColumn(t("Expected cost"), unit), colours.INK, [cost / divisor for cost in costs]),
        _Trend(TableColumn(t("Power price"), price), colours.POWER, values("price_per_mwh", money=True)),
        _Trend(
            TableColumn(t("Water value"), price), colours.WATER, values("water_value_per_mwh", money=True)
        ),
        _Trend(TableColumn(t("Storage"), style="percent"), colours.WATER, values("stored_share")),
        _Trend(TableColumn(t("Deficit risk"), style="percent"), colours.SHORTAGE, values("deficit_risk")),
    )
    return (trend for trend in trends if any(map(math.isfinite, trend.values)))


def _trend_figure(months: Sequence[Month], trends: list[_Trend]) -> Figure | None:
    """Return a panel for each trend, or None until two months have a cost."""
    costs = list(zip(months, trends[0].values, strict=True)) if trends else []
    if len(known := [pair for pair in costs if math.isfinite(pair[1])]) < 2:
        return None
    starts = [w.short_period(month.start) for month in months]

    def panel(trend: _Trend) -> Panel:
        share, label = trend.column.style == "percent", trend.column.label
        y = [100 * value if share else value for value in trend.values]
        series = [PlotSeries(label, "line", trend.colour, y), PlotSeries(label, "dots", trend.colour, y)]
        return Panel(label, t("Plan"), "%" if share else trend.column.unit, series, starts)

    panels = [panel(trend) for trend in trends]
    if any(month.alerts for month in months):
        counts = PlotSeries(t("Alerts"), "bar", colours.SHORTAGE, [len(month.alerts) for month in months])
        panels.append(Panel(t("Alerts"), t("Plan"), t("Number of alerts"), [counts], starts))
    before, last = (month for month, _ in known[-2:])
    finding = t(
        "The expected cost was {before} in the plan of {earlier}, and is {now} in that of {later}.",
        before=w.quantity(before.figures["expected_cost"], before.currency),
        earlier=w.start(before.start),
        now=w.quantity(last.figures["expected_cost"], last.currency),
        later=w.start(last.start),
    )
    return Figure(finding, panels)


def _alerts(month: Month) -> str:
    return ", ".join(t(label) for kind, label in KINDS.items() if any(it.kind == kind for it in month.alerts))


def _latest_alerts(month: Month) -> str:
    if not month.alerts:
        return ""
    return t(
        "Alerts in the plan of {start}: {kinds}.", start=w.start(month.start), kinds=_alerts(month).lower()
    )


def _faults(months: Sequence[Month], currency: str) -> Iterator[str]:
    """Yield a sentence for each month that is unfinished, damaged or in another currency."""
    for month in reversed(months):
        start = w.start(month.start)
        if not month.finished:
            yield t("The last run of the plan of {start} has not finished.", start=start)
        elif month.unreadable:
            files = w.listing(month.unreadable)
            yield t("Missing or damaged in the plan of {start}: {files}.", start=start, files=files)
        if month.figures and month.currency != currency:
            yield t(
                "The plan of {start} is in {currency}, so its cost and prices are left out.",
                start=start,
                currency=month.currency,
            )
