"""How likely each regime is, and how the system fares in it."""

from collections.abc import Iterator

import numpy as np

from forebay.analysis.regimes import RegimeSummary
from forebay.analysis.results import Results
from forebay.case.regimes import chain_of
from forebay.report.document import Block, Cell, Figure, Paragraph, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import over_time
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts


def regimes(results: Results) -> Iterator[Block]:
    """Yield the chance of each regime by stage, and the lead study's means in each."""
    chain = chain_of(results.case)
    if not chain.named:
        return
    chances = chain.chances[: len(results.periods)].T
    series = [
        PlotSeries(w.clip(name), "stack", colours.study(n), 100 * own)
        for n, (name, own) in enumerate(zip(chain.names, chances, strict=True))
    ]
    usual = int(chances.mean(axis=1).argmax())
    finding = t(
        "The system is expected to spend {share} of the horizon in regime {name}.",
        share=w.percent(chances[usual].mean()),
        name=w.quoted(chain.names[usual]),
    )
    note = ts(
        results.step,
        "Each {step}'s regime is known before its decisions. Elsewhere in this report, inputs that differ by "
        "regime are shown at their expected values.",
    )
    yield Figure(finding, [over_time(results, t("Chance of each regime"), "%", series)], note)
    if found := results.lead.summary.regimes:
        yield _means(results, found)
    else:
        yield Paragraph(t("A deterministic plan takes the mean of the regimes as certain."))


def _means(results: Results, found: dict[str, RegimeSummary]) -> ReportTable:
    costs = {name: it.cost for name, it in found.items() if it.cost is not None}
    divisor, money = w.scaled_unit(np.abs(list(costs.values())).max(), results.currency)
    # Each figure's column, and what it is divided by.
    columns = {
        "simulated_share": (TableColumn(t("Share"), style="percent"), 1.0),
        "cost": (TableColumn(t("Cost"), money), divisor),
        "power_price_per_mwh": (TableColumn(t("Power price"), f"{results.currency}/MWh"), 1.0),
        "gas_price_per_dam3": (TableColumn(t("Gas price"), f"{results.currency}/dam³"), 1.0),
        "storage_hm3": (TableColumn(t("Stored water"), "hm³"), 1.0),
        "gas_storage_dam3": (TableColumn(t("Stored gas"), "dam³"), 1.0),
        "deficit_probability": (TableColumn(t("Deficit risk"), style="percent"), 1.0),
        "deficit_mwh": (TableColumn(t("Deficit"), "MWh"), 1.0),
        "gas_shortage_dam3": (TableColumn(t("Gas shortage"), "dam³"), 1.0),
    }
    figures = {name: it.model_dump() for name, it in found.items()}
    shown = {key: it for key, it in columns.items() if any(own[key] is not None for own in figures.values())}
    rows: list[list[Cell]] = [
        [name, *(None if own[key] is None else own[key] / by for key, (_, by) in shown.items())]
        for name, own in figures.items()
    ]
    dearest = max(costs, key=costs.__getitem__)
    return ReportTable(
        ts(
            results.step,
            "A {step} costs most in regime {name}: {amount} on average.",
            name=w.quoted(dearest),
            amount=w.quantity(costs[dearest], results.currency),
        ),
        [TableColumn(t("Regime"), style="text"), *(column for column, _ in shown.values())],
        rows,
        ts(
            results.step,
            "Means for a simulated {step} in each regime, not discounted, with storage at its end. A regime "
            "that is more likely in one season also shows that season.",
        ),
    )
