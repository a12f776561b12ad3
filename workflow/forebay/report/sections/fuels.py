"""What the thermal plants burn and emit."""

from collections.abc import Iterator

from forebay.analysis.results import Results
from forebay.analysis.statistics import mean
from forebay.analysis.violations import NOISE
from forebay.case.regimes import by_regime
from forebay.report.document import Block, Figure, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import over_time
from forebay.report.text import wording as w
from forebay.report.text.language import t

MOST_PLANTS = 10


def fuels_and_emissions(results: Results) -> Iterator[Block]:
    """Yield the emissions by stage and plant, the fuels burnt, and both by study."""
    summary = results.lead.summary
    if summary.co2_t_by_plant:
        yield from _emissions(results, summary.co2_t_by_plant)
    if summary.fuel_gj:
        yield _fuels(results, summary.fuel_gj)
    if len(results.studies) > 1 and (summary.co2_t_by_plant or summary.fuel_gj):
        yield _by_study(results)


def _emissions(results: Results, by_plant: dict[str, float]) -> Iterator[Block]:
    total, by_stage = sum(by_plant.values()), mean(results.lead.operation["co2_t"])
    finding = t(
        "The plants are expected to emit {amount} of CO₂ over the horizon.",
        amount=w.quantity(total, "tonnes"),
    )
    if paid := results.lead.summary.cost_parts["carbon"]:
        finding += " " + t(
            "Carbon costs {amount} in present value.", amount=w.quantity(paid, results.currency)
        )
    divisor, unit = w.scaled_unit(by_stage.max(), "tonnes")
    series = [PlotSeries("CO₂", "bar", colours.THERMAL, by_stage / divisor)]
    note = t("Only plants and fuels that have an emission rate count.")
    yield Figure(finding, [over_time(results, t("Expected emissions"), unit, series)], note)
    plants = sorted((name for name in by_plant if by_plant[name] > NOISE), key=lambda name: -by_plant[name])
    if len(plants) > 1:
        divisor, unit = w.scaled_unit(by_plant[plants[0]], "tonnes")
        yield ReportTable(
            t("{plant} emits the most.", plant=w.quoted(plants[0])),
            [
                TableColumn(t("Plant"), style="text"),
                TableColumn(t("Expected CO₂"), unit),
                TableColumn(t("Share"), style="percent"),
            ],
            [(name, by_plant[name] / divisor, by_plant[name] / total) for name in plants[:MOST_PLANTS]],
            t(
                "The largest {shown} of {total} plants.",
                shown=w.fixed(MOST_PLANTS, 0),
                total=w.fixed(len(plants), 0),
            )
            if len(plants) > MOST_PLANTS
            else "",
        )


def _fuels(results: Results, burnt: dict[str, float]) -> ReportTable:
    names = sorted(burnt, key=lambda name: -burnt[name])
    price = by_regime(results.case, "fuels", "price_per_gj").isel(stage=slice(len(results.periods)))
    least, most = price.min(price.dims[:-1]).to_series(), price.max(price.dims[:-1]).to_series()
    (divisor, unit), money = w.scaled_unit(burnt[names[0]], "GJ"), f"{results.currency}/GJ"
    return ReportTable(
        t("Of the listed fuels, {fuel} is burnt the most.", fuel=w.quoted(names[0]))
        if burnt[names[0]] > NOISE
        else t("None of the listed fuels is burnt."),
        [
            TableColumn(t("Fuel"), style="text"),
            TableColumn(t("Expected use"), unit),
            TableColumn(t("Lowest price"), money),
            TableColumn(t("Highest price"), money),
        ],
        [(name, burnt[name] / divisor, float(least[name]), float(most[name])) for name in names],
        t("Gas from the network is shown under {section}.", section=t("Supply"))
        if results.case.gas_nodes.sizes["gas_node"]
        else "",
    )


def _by_study(results: Results) -> ReportTable:
    totals = {
        name: (study.summary.co2_t, sum((study.summary.fuel_gj or {}).values()))
        for name, study in results.studies.items()
    }
    emits = any(co2 for co2, _ in totals.values())
    amounts = [(co2 or 0.0) if emits else fuel for co2, fuel in totals.values()]
    ends = w.interval(min(amounts), max(amounts), "tonnes" if emits else "GJ")
    if max(amounts) - min(amounts) <= 1e-6 * max(amounts):
        ends = w.quantity(max(amounts), "tonnes" if emits else "GJ")
    return ReportTable(
        t(
            "The studies emit {amount} of CO₂."
            if emits
            else "The studies burn {amount} of the listed fuels.",
            amount=ends,
        ),
        [
            TableColumn(t("Study"), style="text"),
            TableColumn("CO₂", w.unit_name("tonnes")),
            TableColumn(t("Listed fuels"), "GJ"),
        ],
        [(name, *both) for name, both in totals.items()],
    )
