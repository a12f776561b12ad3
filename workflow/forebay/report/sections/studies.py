"""All studies side by side. Costs share a table only where they cover the same things."""

from collections.abc import Iterator

from forebay.analysis.results import Results, StudyResults
from forebay.analysis.statistics import chance, mean
from forebay.report.document import Block, Cell, Figure, PlotSeries, ReportTable, TableColumn
from forebay.report.figures.panels import over_time, study_colour
from forebay.report.findings.studies import approach
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

PARTS = {
    "thermal": later("Thermal"),
    "gas": later("Gas"),
    "gas_contracts": later("Take-or-pay, less make-up"),
    "carbon": later("Carbon"),
    "deficit": later("Power deficit"),
    "gas_shortage": later("Gas shortage"),
    "transmission": later("Lines"),
    "curtailment": later("Curtailment"),
    "flexibility": later("Flexibility"),
    "spill": later("Spill"),
    "violations": later("Penalties"),
    "terminal_value": later("End value"),
}


def part_name(part: str) -> str:
    """Return a part of the cost in words."""
    return t(PARTS[part]) if part in PARTS else part.replace("_", " ").capitalize()


def real_gas_name(study: str) -> str:
    """Return the label of a gas-blind study's policy when it is run in the real gas system."""
    return t("{study}, with real gas limits", study=study)


def side_by_side(results: Results) -> Iterator[Block]:
    """Yield every study's approach, cost by part, prices and stored energy."""
    studies = list(results.studies.values())
    if len(studies) > 1:
        yield _overview(results)
    complete = {study.name: study.summary.cost_parts for study in studies if not study.blind}
    for blind, twin in results.pairs:
        assert blind.summary.cost_of_ignoring_gas is not None
        extra = blind.summary.cost_of_ignoring_gas.cost_parts
        complete[real_gas_name(blind.name)] = {
            part: twin.summary.cost_parts[part] + extra[part] for part in extra
        }
    note = ts(
        results.step,
        "Present values, with any buffer {step}s. Thermal is running costs and all fuel but gas.",
    )
    if any(study.risk_averse for study in studies):
        note += " " + t("A risk-averse study may pay more on average to make its worst scenarios cheaper.")
    note += _deterministic_note(results)
    if results.lead.summary.sampling == "historical" and results.lead.summary.interval == "sampled":
        note += " " + t("Historical sequences are not independent, so the margin is only indicative.")
    if complete:
        yield _costs(results, t("Expected cost by part"), complete, note)
    if partial := {study.name: study.summary.cost_parts for study in studies if study.blind}:
        note = t(
            "These leave out gas for uses other than power, and buy the plants' gas in any amount at "
            "its reference price. They cannot be compared with the cost of an integrated study."
        )
        yield _costs(results, t("Gas-blind costs as planned, for power alone"), partial, note)
    if len(studies) > 1:
        yield from _by_stage(results)


def _deterministic_note(results: Results) -> str:
    names = [w.quoted(name) for name, study in results.studies.items() if study.settings.deterministic]
    if not names:
        return ""
    return " " + t(
        "A deterministic plan ({names}) meets only the expected inflows and demands, so it understates risk.",
        names=w.listing(names),
    )


def _overview(results: Results) -> ReportTable:
    studies = list(results.studies.values())
    columns = [TableColumn(t("Study"), style="text"), TableColumn(t("Approach"), style="text")]
    rows: list[list[Cell]] = [[study.name, w.sentence_case(approach(study))] for study in studies]
    if "in_deficit" in results.lead.operation:
        divisor, unit = w.energy_unit(max(study.summary.deficit_mwh for study in studies))
        columns += [
            TableColumn(t("Mean price"), f"{results.currency}/MWh"),
            TableColumn(t("Deficit risk"), style="percent"),
            TableColumn(t("Expected deficit"), unit),
        ]
        for row, study in zip(rows, studies, strict=True):
            risk = float(chance(study.operation["in_deficit"].any("stage")))
            row += [_mean_price(study), risk, study.summary.deficit_mwh / divisor]
    if results.case.gas_nodes.sizes["gas_node"]:
        columns.append(TableColumn(t("Gas shortage"), "dam³"))
        for row, study in zip(rows, studies, strict=True):
            row.append(study.summary.gas_shortage_dam3)
    note = ts(results.step, "Over the reported {step}s, in the same scenarios.") + _deterministic_note(
        results
    )
    if results.checked:
        note += " " + t(
            "A study that ignores gas limits shows the prices and deficits that it plans on, not "
            "those it would meet."
        )
    return ReportTable(t("The studies side by side"), columns, rows, note)


def _mean_price(study: StudyResults) -> float:
    hours = study.operation["hours"].sum("block")
    return float(mean(study.operation["system_price_per_mwh"]).weighted(hours).mean())


def _costs(results: Results, title: str, costs: dict[str, dict[str, float]], note: str) -> ReportTable:
    top = max(abs(cost) for parts in costs.values() for cost in parts.values())
    divisor, unit = w.scaled_unit(top, results.currency)
    names = next(iter(costs.values()))
    shown = [part for part in names if any(abs(parts[part]) > 1e-7 * top for parts in costs.values())]
    sampled = results.lead.summary.interval == "sampled"

    def row(name: str, parts: dict[str, float]) -> list[Cell]:
        own = results.studies[name].summary if name in results.studies else None
        margin = (own.expected_cost_ci95[1] - own.expected_cost) / divisor if own else None
        total = sum(parts.values()) / divisor
        return [name, total, *[margin] * sampled, *(parts[part] / divisor for part in shown)]

    labels = [t("Total"), *["95% ±"] * sampled, *map(part_name, shown)]
    columns = [TableColumn(t("Study"), style="text"), *(TableColumn(label, unit) for label in labels)]
    rows = [row(name, parts) for name, parts in costs.items()]
    return ReportTable(title, columns, rows, note)


def _by_stage(results: Results) -> Iterator[Figure]:
    studies = list(results.studies.values())
    if "system_price_per_mwh" not in results.lead.operation:
        return

    def lines(variable: str, divisor: float = 1.0) -> list[PlotSeries]:
        return [
            PlotSeries(
                w.clip(it.name), "line", study_colour(results, it), mean(it.operation[variable]) / divisor
            )
            for it in studies
        ]

    unit = f"{results.currency}/MWh"
    panels = [over_time(results, t("Expected price of power"), unit, lines("system_price_per_mwh"))]
    cheapest, *_, dearest = sorted(studies, key=_mean_price)
    low, high = w.number(_mean_price(cheapest)), w.number(_mean_price(dearest))
    finding = t(
        "The mean price of power runs from {low} {unit} in {cheapest} to {high} in {dearest}.",
        low=low,
        unit=unit,
        cheapest=w.quoted(cheapest.name),
        high=high,
        dearest=w.quoted(dearest.name),
    )
    if low == high:
        finding = t("The mean price of power is {low} {unit} in every study.", low=low, unit=unit)
    if "stored_energy_mwh" in results.lead.operation and results.lead.operation["stored_energy_mwh"].any():
        divisor, unit = w.energy_unit(results.lead.operation["stored_energy_mwh"].max())
        panels.append(
            over_time(results, t("Expected stored energy"), unit, lines("stored_energy_mwh", divisor))
        )
    yield Figure(finding, panels)
