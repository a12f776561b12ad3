"""What the blocks hid: the first stage hour by hour, against the same stage in blocks."""

from collections.abc import Iterator

from forebay.analysis.hourly import HourlySummary
from forebay.analysis.results import Results
from forebay.analysis.violations import NOISE
from forebay.report.document import Block, Paragraph, ReportTable, TableColumn
from forebay.report.figures.stocks import stock_kinds
from forebay.report.sections import hourly_figures as figures
from forebay.report.sections.hourly_runs import (
    MOST_ROWS,
    HourlyRuns,
    curtailment_sentence,
    gas_sentence,
    gas_shortage_sentence,
    missed_sentence,
    shortage_sentence,
)
from forebay.report.text import wording as w
from forebay.report.text.language import t


def finding(results: Results) -> Paragraph:
    """Return the finding for page one on what the hours show and the blocks hid."""
    runs = HourlyRuns.of(results)
    summary, sentences = runs.summary, []
    if "demand_mw" in runs.hours:
        sentences.append(shortage_sentence(summary))
    if summary.hours.gas_shortage_hours:
        sentences.append(gas_shortage_sentence(summary))
    if summary.hours.curtailment_hours:
        sentences.append(curtailment_sentence(summary))
    if summary.hours.peak_gas_draw_dam3_per_day > NOISE:
        sentences.append(gas_sentence(summary))
    if summary.hours.missed:
        sentences.append(missed_sentence(summary))
    return Paragraph(" ".join(sentences), t("Hour by hour."))


def section(results: Results) -> Iterator[Block]:
    """Yield the two runs side by side, the hours' dispatch and ramps, and the final levels."""
    runs = HourlyRuns.of(results)
    yield _method(results, runs.summary)
    yield _side_by_side(results, runs)
    if "demand_mw" in runs.hours:
        yield figures.dispatch(results, runs)
        yield from figures.ramping(runs)
    yield from figures.draw_of_gas(runs)
    yield from figures.curtailment_and_shortage(runs)
    yield from _left_in_store(results, runs)
    if runs.summary.hours.missed:
        yield Paragraph(missed_sentence(runs.summary))


def _method(results: Results, summary: HourlySummary) -> Paragraph:
    years = w.listing([str(year) for year in summary.shape_years])
    sentences = [
        t(
            "The plan for {period} was solved twice, in its blocks and hour by hour, with the policy of "
            "study {study} valuing what is left in store.",
            period=w.period(summary.period),
            study=w.quoted(summary.study),
        ),
        t("The hours follow the same dates of {years}, scaled to the plan's means.", years=years),
        t("Both runs take the expected inflows and know all hours beforehand, so real operation is harder."),
    ]
    if summary.regime is not None:
        sentences.append(t("They are in regime {name}.", name=w.quoted(summary.regime)))
    study = results.studies[summary.study]
    if study.blind:
        sentences.append(
            t("That study ignores gas limits, and the draw of gas is that of the power plants alone.")
        )
    elif study.settings.gas_flow == "pressure":
        sentences.append(
            t("Unlike that study, both runs limit pipelines by their capacities and not by pressures.")
        )
    return Paragraph(" ".join(sentences))


def _side_by_side(results: Results, runs: HourlyRuns) -> ReportTable:
    both, money = (runs.summary.blocks, runs.summary.hours), results.currency
    stores = "battery_level_mwh" if "battery" in runs.hours.dims else "pumped_hydro_level_mwh"
    # Each with its unit, and the result without which it does not apply.
    measures = {
        "peak_net_load_mw": (t("Peak load net of renewables"), "MW", "demand_mw"),
        "peak_price_per_mwh": (t("Highest price of power"), f"{money}/MWh", "demand_mw"),
        "shortage_hours": (t("Time with a power shortage"), "h", "demand_mw"),
        "deficit_mwh": (t("Power not served"), "MWh", "demand_mw"),
        "curtailment_hours": (t("Time with curtailment"), "h", "curtailed_mw"),
        "curtailed_mwh": (t("Renewable output curtailed"), "MWh", "curtailed_mw"),
        "discharged_mwh": (t("Output of batteries and pumped hydro"), "MWh", stores),
        "power_to_gas_mwh": (t("Power turned into gas"), "MWh", "power_to_gas_mw"),
        "peak_gas_burn_dam3_per_day": (
            t("Peak gas burnt for power"),
            w.unit_name("dam³/day"),
            "gas_burn_dam3_per_day",
        ),
        "peak_gas_draw_dam3_per_day": (
            t("Peak draw of gas, all uses"),
            w.unit_name("dam³/day"),
            "gas_demand_dam3_per_day",
        ),
        "gas_shortage_hours": (t("Time with a gas shortage"), "h", "gas_demand_dam3_per_day"),
        "gas_shortage_dam3": (t("Gas not served"), "dam³", "gas_demand_dam3_per_day"),
    }
    rows = [
        (label, unit, [getattr(run, key) for run in both])
        for key, (label, unit, needed) in measures.items()
        if needed in runs.hours
    ]
    for key, label in (
        ("cost", t("Cost of operation")),
        ("future_cost", t("Expected cost of all later stages")),
    ):
        divisor, unit = w.scaled_unit(getattr(both[0], key), money)
        rows.append((label, unit, [getattr(run, key) / divisor for run in both]))
    extra = both[1].cost + both[1].future_cost - both[0].cost - both[0].future_cost
    return ReportTable(
        t(
            "Counting what is left in store, the hours cost {amount} more than the blocks."
            if extra >= 0
            else "Counting what is left in store, the hours cost {amount} less than the blocks.",
            amount=w.quantity(abs(extra), money),
        ),
        [
            TableColumn(t("Measure"), style="text"),
            TableColumn(t("Unit"), style="text"),
            *(
                TableColumn(label, style="mixed")
                for label in (t("In blocks"), t("Hour by hour"), t("Difference"))
            ),
        ],
        [(label, unit, old, new, new - old) for label, unit, (old, new) in rows],
    )


def _left_in_store(results: Results, runs: HourlyRuns) -> Iterator[Block]:
    rows = []
    for kind in stock_kinds(results, runs.blocks):
        planned, found = (run[kind.stock.level].to_series() for run in (runs.blocks, runs.hours))
        rows += [
            (str(name), kind.unit, planned[name], found[name], (found[name] - planned[name]) / size)
            for name, size in kind.useful.isel(stage=0).to_series().items()
            if size > 0
        ]
    rows.sort(key=lambda row: -abs(row[-1]))
    notes = [t("Both runs follow the policy's own choice of levels, so they may differ from the targets.")]
    if len(rows) > MOST_ROWS:
        notes.append(
            t(
                "Of {total} stores, the {shown} that move the most are shown.",
                total=w.fixed(len(rows), 0),
                shown=w.fixed(MOST_ROWS, 0),
            )
        )
    if rows:
        yield ReportTable(
            t(
                "The hours move no store's final level by more than {share} of its useful volume.",
                share=w.percent(abs(rows[0][-1])),
            ),
            [
                TableColumn(t("Store"), style="text"),
                TableColumn(t("Unit"), style="text"),
                TableColumn(t("In blocks")),
                TableColumn(t("Hour by hour")),
                TableColumn(t("Difference"), style="percent"),
            ],
            rows[:MOST_ROWS],
            " ".join(notes),
        )
