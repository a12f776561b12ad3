"""A gas-blind study against its integrated twin (Bezerra et al., figures 8 to 11), and what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.analysis.results import Results, StudyResults
from forebay.analysis.stages import by_year
from forebay.analysis.statistics import Estimate, chance, mean, probabilities, ranking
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
from forebay.report.figures.panels import EXCEEDED, exceedance_curve, over_time, study_colour, year_label
from forebay.report.findings.gas import ignoring_gas
from forebay.report.sections.studies import part_name, real_gas_name
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts


@dataclass(frozen=True)
class ComparedStudy:
    """One side of a comparison: a study's reduced simulation, with its label and colour."""

    name: str
    colour: str
    operation: xr.Dataset

    def yearly(self, variable: str) -> xr.DataArray:
        """Return a variable's mean over each year's hours, over (scenario, year)."""
        return by_year(self.operation[variable], self.operation["hours"])


def _compared(results: Results, study: StudyResults) -> ComparedStudy:
    return ComparedStudy(w.clip(study.name), study_colour(results, study), study.operation)


def _furthest_apart(blind: xr.DataArray, integrated: xr.DataArray) -> int:
    """Return the index of the year in which the two means differ most."""
    return int(abs(mean(blind) - mean(integrated)).to_numpy().argmax())


def comparison(results: Results) -> Iterator[Block]:
    """Yield the marginal cost and gas-fired output of each gas-blind study against its twin."""
    for blind, twin in results.pairs:
        yield Paragraph(
            t(
                "Study {blind} is shown as it was planned, with unlimited gas, and {integrated} within the "
                "gas system's limits. Both meet the same scenarios.",
                blind=w.quoted(blind.name),
                integrated=w.quoted(twin.name),
            )
        )
        runs = _compared(results, blind), _compared(results, twin)
        yield _marginal_cost(results, *runs)
        yield _gas_fired(results, *runs)


def _marginal_cost(results: Results, *runs: ComparedStudy) -> Figure:
    unit = f"{results.currency}/MWh"
    blind, integrated = prices = [run.yearly("system_price_per_mwh") for run in runs]
    year = _furthest_apart(blind, integrated)
    label = year_label(results, blind.isel(year=year))
    bars = [
        PlotSeries(run.name, "bar", run.colour, mean(price)) for run, price in zip(runs, prices, strict=True)
    ]
    curves = [
        exceedance_curve(run.name, run.colour, price.isel(year=year))
        for run, price in zip(runs, prices, strict=True)
    ]
    without, within = (w.number(mean(price)[year]) for price in prices)
    finding = t(
        "Gas limits move the expected marginal cost of {year} from {without} to {within} {unit}.",
        year=label,
        without=without,
        within=within,
        unit=unit,
    )
    return Figure(
        finding if without != within else t("Gas limits leave the expected marginal cost of power as it is."),
        [
            Panel(
                t("Yearly marginal cost"),
                t("Year"),
                unit,
                bars,
                [year_label(results, it, "\n") for it in blind.transpose("year", ...)],
            ),
            Panel(t("Its distribution in {year}", year=label), t(EXCEEDED), unit, curves),
        ],
        ts(
            results.step,
            "Weighted by demand over buses and blocks, and by hours over {step}s. The distribution is that "
            "of the year in which the means differ most, with each study's scenarios sorted separately.",
        ),
    )


def _gas_fired(results: Results, blind: ComparedStudy, integrated: ComparedStudy) -> Figure:
    lines, tops, averages = [], [], []
    for run in (blind, integrated):
        output = run.operation["gas_fired_mw"]
        lines.append(PlotSeries(t("{study}, mean", study=run.name), "line", run.colour, mean(output)))
        lines.append(
            PlotSeries(t("{study}, maximum", study=run.name), "dashed", run.colour, output.max("scenario"))
        )
        tops.append(w.number(output.max()))
        averages.append(w.number(mean(output).weighted(run.operation["hours"].sum("block")).mean()))
    years = [run.yearly("gas_fired_mw") for run in (blind, integrated)]
    without, within = (values.isel(year=_furthest_apart(*years)) for values in years)
    order, reached = ranking(without.to_numpy(), probabilities(without))
    middles = reached - np.diff(reached, prepend=0) / 2
    ranked = [
        PlotSeries(
            t("{study}, sorted", study=blind.name),
            "steps",
            blind.colour,
            without.to_numpy()[order],
            100 * reached,
        ),
        PlotSeries(
            t("{study}, same scenario", study=integrated.name),
            "dots",
            integrated.colour,
            within.to_numpy()[order],
            100 * middles,
        ),
    ]
    return Figure(
        t(
            "Gas-fired output peaks at {blind_peak} MW with unlimited gas and at {peak} MW within the "
            "limits. Its mean is {blind_mean} MW and {mean} MW.",
            blind_peak=tops[0],
            peak=tops[1],
            blind_mean=averages[0],
            mean=averages[1],
        ),
        [
            over_time(results, t("Gas-fired output"), t("Average MW"), lines),
            Panel(
                t("Its distribution in {year}", year=year_label(results, without)),
                t("Scenarios, by gas-blind output (%)"),
                t("Average MW"),
                ranked,
            ),
        ],
        t(
            "Output on backup fuel is left out. A dot below the line is a scenario in which the integrated "
            "plan burns less; a dot above it is one in which it burns more, as it may to save water for "
            "times when gas is short."
        ),
    )


def cost_of_ignoring_gas(results: Results) -> Iterator[Block]:
    """Yield what each gas-blind policy costs in the real gas system, against its twin."""
    for blind, twin in results.pairs:
        yield Paragraph(ignoring_gas(results, blind, twin).text)
        yield _differences(results, blind, twin)
        assert blind.real_gas is not None
        real = ComparedStudy(real_gas_name(w.clip(blind.name)), study_colour(results, blind), blind.real_gas)
        yield from _consequences(results, real, _compared(results, twin))


def _differences(results: Results, blind: StudyResults, twin: StudyResults) -> ReportTable:
    paired, base = blind.summary.cost_of_ignoring_gas, twin.summary
    assert paired is not None
    sampled = blind.summary.interval == "sampled"

    def row(label: str, integrated: float, difference: Estimate | float, divisor: float) -> list[Cell]:
        known = isinstance(difference, Estimate)
        extra = difference.mean if isinstance(difference, Estimate) else difference
        ends = list(difference.ci95) if isinstance(difference, Estimate) else [np.nan, np.nan]
        values = [integrated, integrated + extra, extra, *(ends if sampled else [])]
        return [
            label if known else t("of which {part}", part=label.lower()),
            *(value / divisor for value in values),
        ]

    money, money_unit = w.scaled_unit(base.expected_cost, results.currency)
    energy, energy_unit = w.energy_unit(base.deficit_mwh + abs(paired.deficit_mwh.mean))
    rows = [row(t("Cost ({unit})", unit=money_unit), base.expected_cost, paired.cost, money)]
    rows += [
        row(part_name(part), base.cost_parts[part], extra, money)
        for part, extra in paired.cost_parts.items()
        if abs(extra) >= 0.05 * money
    ]
    rows.append(
        row(t("Power deficit ({unit})", unit=energy_unit), base.deficit_mwh, paired.deficit_mwh, energy)
    )
    rows.append(row(t("Non-power gas shortage (dam³)"), base.gas_shortage_dam3, paired.gas_shortage_dam3, 1))
    interval = [TableColumn(t("95% from")), TableColumn(t("95% to"))] if sampled else []
    return ReportTable(
        t("Both policies in the real gas system, in the same scenarios"),
        [
            TableColumn(t("Expected value"), style="text"),
            TableColumn(t("Integrated")),
            TableColumn(t("Gas-blind")),
            TableColumn(t("Difference")),
            *interval,
        ],
        rows,
        ts(
            results.step,
            "The gas-blind policy keeps its own water values, but each {step}'s dispatch obeys the gas "
            "system. Differences are taken scenario by scenario, so luck cancels. Cost parts that hardly "
            "differ are left out.",
        ),
    )


def _consequences(results: Results, real: ComparedStudy, integrated: ComparedStudy) -> Iterator[Figure]:
    runs = (real, integrated)
    panels, sentences = [], []
    if "stored_energy_mwh" in real.operation and real.operation["stored_energy_mwh"].any():
        stored = [mean(run.operation["stored_energy_mwh"]) for run in runs]
        divisor, unit = w.energy_unit(max(levels.max() for levels in stored))
        lines = [
            PlotSeries(run.name, "line", run.colour, it / divisor)
            for run, it in zip(runs, stored, strict=True)
        ]
        panels.append(over_time(results, t("Expected stored energy"), unit, lines))
        less = float((stored[1] - stored[0]).mean())
        sentences.append(
            t(
                "The gas-blind policy holds on average {energy} less in the reservoirs."
                if less >= 0
                else "The gas-blind policy holds on average {energy} more in the reservoirs.",
                energy=w.energy(abs(less)),
            )
        )
    if any(run.operation["in_deficit"].any() for run in runs):
        lines = [
            PlotSeries(run.name, "line", run.colour, 100 * chance(run.operation["in_deficit"]))
            for run in runs
        ]
        panels.append(over_time(results, t("Probability of a power deficit"), "%", lines))
        risks = [w.percent(chance(run.operation["in_deficit"].any("stage"))) for run in runs]
        sentences.append(
            t(
                "The probability of some deficit is {blind} gas-blind and {integrated} integrated.",
                blind=risks[0],
                integrated=risks[1],
            )
        )
    if panels:
        yield Figure(" ".join(sentences), panels)
