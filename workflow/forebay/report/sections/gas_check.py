"""Whether the gas system can deliver what a gas-blind dispatch burns (Bezerra et al., figures 5 to 7)."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from forebay.analysis.gas_check import SHORTFALL_SHARE, GasCheck, gas_balance
from forebay.analysis.results import Results, StudyResults
from forebay.analysis.stages import by_year
from forebay.analysis.statistics import chance, mean
from forebay.analysis.violations import NOISE
from forebay.report.document import Block, Figure, Panel, Paragraph, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import (
    EXCEEDED,
    exceedance_curve,
    largest,
    over_time,
    selection_note,
    year_label,
)
from forebay.report.findings.gas import gas_shortfall
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

MOST_PLANTS = 10
# Each kind of limit, and the finding where it is the main one.
CAUSES = {
    "pipeline": (later("pipeline"), later("The largest part of the shortfall is due to pipeline {name}.")),
    "supply": (later("gas source"), later("The largest part of the shortfall is due to gas source {name}.")),
    "storage": (later("gas store"), later("The largest part of the shortfall is due to gas store {name}.")),
    "pressure": (later("pressure"), later("The largest part of the shortfall is due to pressure at {name}.")),
}


def gas_check(results: Results) -> Iterator[Block]:
    """Yield each gas-blind study's supply against demand, and its shortfall's size and causes."""
    for study in results.checked:
        check, shortfall = study.summary.gas_check, study.shortfall
        assert check is not None and shortfall is not None
        yield Paragraph(
            t(
                "Study {study} dispatches as if gas were unlimited. The gas system was then asked to "
                "deliver what that dispatch burns, after serving all firm demand.",
                study=w.quoted(study.name),
            )
        )
        yield _balance(results, study)
        if max(check.expected_shortfall_mw) < 1e-6:
            yield Paragraph(
                ts(results.step, "All of that gas can be delivered, in every {step} and scenario.")
            )
            continue
        yield _likelihood(results, study, check)
        yield _duration(results, shortfall)
        yield from _causes(results, check)
        yield from _plants(shortfall["plant_shortfall_mw"])


def _balance(results: Results, study: StudyResults) -> Figure:
    balance = gas_balance(results.case, study.operation)
    over = {
        name: int((balance[name] > balance["supply"] + NOISE).sum())
        for name in ("idle", "dispatched", "base_loaded")
    }
    stages = w.steps(len(results.periods), results.step)
    finding = ts(
        results.step,
        "Supply capacity covers demand in every {step}, even with all gas plants at full output.",
    )
    if over["base_loaded"]:
        dispatched, idle = (w.steps(over[name], results.step) for name in ("dispatched", "idle"))
        finding = t(
            "With all gas plants at full output, demand would exceed supply capacity in {n} of {stages}; at "
            "their expected dispatch in {dispatched}, and with them idle in {idle}.",
            n=w.fixed(over["base_loaded"], 0),
            stages=stages,
            dispatched=dispatched,
            idle=idle,
        )
    series = [
        PlotSeries(
            t("Supply capacity"),
            "band",
            colours.tint(colours.GAS, 0.3),
            balance["supply"],
            low=0 * balance["supply"],
        ),
        PlotSeries(t("Demand, plants base-loaded"), "dashed", colours.SHORTAGE, balance["base_loaded"]),
        PlotSeries(t("Demand, plants as dispatched (mean)"), "line", colours.INK, balance["dispatched"]),
        PlotSeries(t("Demand, plants idle"), "dashed", colours.WATER, balance["idle"]),
    ]
    note = t(
        "Totals for the whole system. Pipelines can keep supply from a plant, and stores can add to it for "
        "a time."
    )
    if results.case.gas_nodes["demand_deviation"].any() or results.case.gas_supply["supply_deviation"].any():
        note += " " + t("Supply and non-power demand are forecasts, from which single scenarios depart.")
    return Figure(
        finding, [over_time(results, t("Gas supply against demand"), w.unit_name("dam³/day"), series)], note
    )


def _likelihood(results: Results, study: StudyResults, check: GasCheck) -> Figure:
    def bars(title: str, unit: str, values: np.ndarray) -> Panel:
        return over_time(results, title, unit, [PlotSeries(t("Shortfall"), "bar", colours.SHORTAGE, values)])

    share = w.percent(SHORTFALL_SHARE)
    return Figure(
        gas_shortfall(results, study).text,
        [
            bars(
                t("Probability of a shortfall over {share}", share=share),
                "%",
                100 * np.array(check.shortfall_probability),
            ),
            bars(t("Expected shortfall"), t("Average MW lost"), np.array(check.expected_shortfall_mw)),
        ],
        ts(
            results.step,
            "The probability of at least one such {step} is {probability}. The gas not delivered is an "
            "expected {volume} over the horizon.",
            probability=w.percent(check.any_shortfall_probability),
            volume=w.quantity(sum(check.expected_shortfall_dam3), "dam³"),
        ),
    )


def _duration(results: Results, shortfall: xr.Dataset) -> Figure:
    def panel(title: str, values: xr.DataArray) -> Panel:
        return Panel(
            title,
            t(EXCEEDED),
            t("Average MW lost"),
            [exceedance_curve(t("Shortfall"), colours.SHORTAGE, values)],
        )

    years = by_year(shortfall["shortfall_mw"], shortfall["hours"])
    worst = years.isel(year=int((mean(years) * years["stages"]).to_numpy().argmax()))
    return Figure(
        t(
            "In {year}, the year with the most shortfall, some gas goes undelivered with a probability of "
            "{probability}. The worst scenario loses an average {power} MW.",
            year=year_label(results, worst),
            probability=w.percent(chance(worst > 1e-06)),
            power=w.number(worst.max()),
        ),
        [
            panel(t("Shortfall over {year}", year=year_label(results, worst)), worst),
            panel(
                ts(results.step, "Shortfall in each scenario's worst {step}"),
                shortfall["shortfall_mw"].max("stage"),
            ),
        ],
        t("Scenarios are sorted from the largest shortfall down. Shortfalls of every size count here."),
    )


def _causes(results: Results, check: GasCheck) -> Iterator[ReportTable]:
    if not check.causes:
        return
    total = sum(cause.expected_shortfall_mw for cause in check.causes)
    main = check.causes[0]
    yield ReportTable(
        t(CAUSES[main.kind][1], name=w.quoted(main.name))
        if main.kind in CAUSES
        else t("The largest part of the shortfall is due to no single limit."),
        [
            TableColumn(t("Limit"), style="text"),
            TableColumn(t("Kind"), style="text"),
            TableColumn(t("Expected shortfall"), t("average MW")),
            TableColumn(t("Share"), style="percent"),
        ],
        [
            (
                cause.name if cause.kind in CAUSES else t("No single limit"),
                t(CAUSES[cause.kind][0]) if cause.kind in CAUSES else None,
                cause.expected_shortfall_mw,
                cause.expected_shortfall_mw / total,
            )
            for cause in check.causes
        ],
        ts(
            results.step,
            "Each {step}'s shortfall is shared among the limits that bind, and averaged over time.",
        ),
    )


def _plants(lost: xr.DataArray) -> Iterator[ReportTable]:
    plants = largest(lost.where(lost > 1e-6, 0))
    if len(plants) > 1:
        yield ReportTable(
            t("{plant} is the plant that loses most output.", plant=w.quoted(plants[0])),
            [TableColumn(t("Plant"), style="text"), TableColumn(t("Expected shortfall"), t("average MW"))],
            [(plant, float(lost.sel(thermal=plant))) for plant in plants[:MOST_PLANTS]],
            selection_note(MOST_PLANTS, len(plants), t("shortfalls")).strip(),
        )
