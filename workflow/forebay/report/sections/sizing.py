"""The store that each rule needs, as in Trifonov's Tables 1 and 2, and the sizes of least cost."""

from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from forebay.analysis.results import Results
from forebay.analysis.sizing import SizedStore, SizingSummary, Store, store_of
from forebay.case.sizing import Sizing
from forebay.report.document import Block, Cell, Paragraph, ReportTable, TableColumn
from forebay.report.sections import sizing_checks as checks
from forebay.report.sections import sizing_figures as figures
from forebay.report.sections.sizing_figures import LABELS
from forebay.report.text import wording as w
from forebay.report.text.language import t, tn


def _parts(results: Results) -> tuple[Sizing, xr.Dataset, SizingSummary]:
    assert results.sizing and results.settings.sizing
    return results.settings.sizing, results.sizing[0].to_dataset(), results.sizing[1]


def _stores(summary: SizingSummary) -> dict[str, SizedStore]:
    return {name: store for name in LABELS if (store := getattr(summary, name))}


def finding(results: Results) -> Paragraph:
    """Return the finding on the size of store for page one."""
    keys, data, summary = _parts(results)
    sentences = [
        tn(
            "Over {n} hour, the smallest store is {surplus} under the surplus rule, {price} under the price "
            "rule and {gas} with power-to-gas.",
            "Over {n} hours, the smallest store is {surplus} under the surplus rule, {price} under the "
            "price rule and {gas} with power-to-gas.",
            summary.hours,
            n=w.fixed(summary.hours, 0),
            surplus=w.energy(summary.surplus.size_mwh),
            price=w.energy(summary.price.size_mwh),
            gas=w.energy(summary.power_to_gas.size_mwh),
        )
    ]
    if best := summary.least_cost:
        sentences.append(
            t(
                "Run for least cost, a battery of {size} serves, with {power} MW of power-to-gas and a gas "
                "tank of {tank}.",
                size=w.energy(best.size_mwh),
                power=w.number(best.power_to_gas_mw),
                tank=w.quantity(best.tank_dam3, "dam³"),
            )
        )
        sentences.append(_saving(best, results.currency))
    sentences += [
        *_cautions(keys, data, summary),
        *checks.faults(_stores(summary), summary.gas_failure_hours),
    ]
    return Paragraph(" ".join(sentences), t("Storage size."))


def _total_cost(store: Store) -> float:
    return store.import_cost + (store.equipment_cost or 0)


def _saving(best: SizedStore, currency: str) -> str:
    return t(
        "That equipment and the imports cost {cost}, against {without} of imports without it.",
        cost=w.quantity(_total_cost(best), currency),
        without=w.quantity(best.import_cost_without_store, currency),
    )


def _cautions(keys: Sizing, data: xr.Dataset, summary: SizingSummary) -> Iterator[str]:
    if not (data["price_per_mwh"] > data.attrs["price_threshold"]).any():
        yield t("No price is above the threshold, so the price rule never discharges: lower price_threshold.")
    stores = _stores(summary).values()
    if full := [
        w.quoted(name)
        for name, plant in keys.plants.items()
        if len(plant.counts) > 1 and any(store.units[name] == plant.counts[-1] for store in stores)
    ]:
        yield t(
            "A best mix has the most units allowed of {plants}: more might shrink the store.",
            plants=w.listing(full),
        )


def section(results: Results) -> Iterator[Block]:
    """Yield the best mixes, the stores' sizes and operation, and the checks behind them."""
    (keys, data, summary), currency = _parts(results), results.currency
    edges, stores = figures.hour_edges(data), _stores(summary)
    first, last = (w.start(f"{time:%Y-%m-%d}") for time in (edges[0], edges[-2]))
    threshold = w.quantity(data.attrs["price_threshold"], f"{currency}/MWh")
    yield Paragraph(
        t(
            "The study runs from {first} to {last}. Under the surplus rule, the store takes {share} of "
            "every surplus and covers {share} of every deficit. Under the price rule, it covers a deficit "
            "only when imports cost over {threshold}. With power-to-gas, it follows the price rule and also "
            "makes the gas for generators that cover the load above its forecast. These stores lose "
            "nothing, and are just large enough to follow their rule.",
            first=first,
            last=last,
            share=w.percent(keys.share),
            threshold=threshold,
        )
    )
    yield _mixes(data, summary)
    yield _without_gas(data, summary, currency)
    yield _with_gas(data, summary, currency)
    if summary.least_cost:
        yield _least_cost(stores, currency)
    yield figures.levels(data, stores)
    yield figures.rates(data, stores)
    yield from figures.size_against_mix(data, summary, keys.grid_bus is not None)
    yield from checks.forecasts(data)
    yield from checks.power_grid(data, stores)
    yield from checks.gas_grid(data)


def _mixes(data: xr.Dataset, summary: SizingSummary) -> ReportTable:
    rules = {name: store for name, store in _stores(summary).items() if name != "least_cost"}
    best = min(rules.values(), key=lambda store: store.size_mwh)
    rows: list[list[Cell]] = []
    for name in best.units:
        plant = data.sel(plant=name)
        rating, tried = float(plant["rating_mw"]), plant["mix_count"].values
        factor = float(plant["unit_mw"].mean()) / rating if rating else None
        counts = [store.units[name] for store in rules.values()]
        rows.append([name, rating, factor, float(tried.min()), float(tried.max()), *counts])
    return ReportTable(
        tn(
            "With {n} mix tried, the smallest store under any rule is {size}.",
            "With {n} mixes tried, the smallest store under any rule is {size}.",
            summary.mixes,
            n=w.fixed(summary.mixes, 0),
            size=w.energy(best.size_mwh),
        ),
        [
            TableColumn(t("Plant"), style="text"),
            TableColumn(t("Rating of one"), "MW"),
            TableColumn(t("Capacity factor"), style="percent"),
            *(TableColumn(label, t("units"), "count") for label in (t("Fewest tried"), t("Most tried"))),
            *(TableColumn(t(LABELS[name]), t("units"), "count") for name in rules),
        ],
        rows,
        t("Each rule's column is the mix for which it needs the smallest store."),
    )


def _comparison(title: str, stores: dict[str, Store], currency: str, note: str) -> ReportTable:
    divisor, unit = w.scaled_unit(max(abs(store.import_cost) for store in stores.values()), currency)
    columns = [TableColumn(t("Operation"), style="text"), TableColumn(t("Cost of imports"), unit)]
    columns += [
        TableColumn(label, "MWh") for label in (t("Size"), t("Level at the start"), t("Level at the end"))
    ]
    columns += [TableColumn(label, "MW") for label in (t("Highest charge"), t("Highest discharge"))]
    rows: list[list[Cell]] = []
    for label, it in stores.items():
        levels = it.size_mwh, it.initial_mwh, it.final_mwh
        rows.append([label, it.import_cost / divisor, *levels, it.highest_charge_mw, it.highest_discharge_mw])
    return ReportTable(title, columns, rows, note)


def _without_gas(data: xr.Dataset, summary: SizingSummary, currency: str) -> ReportTable:
    stores = {
        t("No store"): store_of(data, "no_store_surplus"),
        t(LABELS["surplus"]): summary.surplus,
        t(LABELS["price"]): store_of(data, "price_on_surplus_mix"),
        t("No store, with the price rule's mix"): store_of(data, "no_store_price"),
        t("Price rule, with its own mix"): summary.price,
    }
    it = summary.surplus
    return _comparison(
        t(
            "Under the surplus rule, a store of {size} takes the cost of imports from {without} to {cost}.",
            size=w.energy(it.size_mwh),
            without=w.quantity(it.import_cost_without_store, currency),
            cost=w.quantity(it.import_cost, currency),
        ),
        stores,
        currency,
        t(
            "After Trifonov's Table 1. The first three rows have the surplus rule's mix. Exports earn "
            "nothing, and a store that ends lower than it began has used energy that is not paid for here."
        ),
    )


def _with_gas(data: xr.Dataset, summary: SizingSummary, currency: str) -> ReportTable:
    it = summary.power_to_gas
    stores = {t("No store"): store_of(data, "no_store_power_to_gas"), t(LABELS["power_to_gas"]): it}
    table = _comparison(
        t(
            "To make {gas} of gas as well, the store must hold {size}, against {without} under the price "
            "rule alone.",
            gas=w.quantity(it.gas_m3, "m³"),
            size=w.energy(it.size_mwh),
            without=w.energy(summary.price.size_mwh),
        ),
        stores,
        currency,
        t(
            "After Trifonov's Table 2. Both rows have the mix that is best with power-to-gas. Without a "
            "store, no gas is made and the generators stand idle."
        ),
    )
    rows = [[*row, store.gas_m3] for row, store in zip(table.rows, stores.values(), strict=True)]
    return replace(table, columns=[*table.columns, TableColumn(t("Gas made"), "m³")], rows=rows)


def _least_cost(stores: dict[str, SizedStore], currency: str) -> ReportTable:
    divisor, unit = w.scaled_unit(max(abs(_total_cost(store)) for store in stores.values()), currency)
    rows: list[list[Cell]] = []
    for name, it in stores.items():
        sizes = (
            it.size_mwh,
            max(it.highest_charge_mw, it.highest_discharge_mw),
            it.power_to_gas_mw,
            it.tank_dam3,
        )
        costs = it.equipment_cost or 0, it.import_cost, _total_cost(it)
        rows.append([t(LABELS[name]), *sizes, *(cost / divisor for cost in costs)])
    return ReportTable(
        t(
            "The sizes of least cost come to {cost} with imports, against {by_rule} for the rule with "
            "power-to-gas.",
            cost=w.quantity(_total_cost(stores["least_cost"]), currency),
            by_rule=w.quantity(_total_cost(stores["power_to_gas"]), currency),
        ),
        [
            TableColumn(t("Operation"), style="text"),
            TableColumn(t("Battery"), "MWh"),
            TableColumn(t("Converter"), "MW"),
            TableColumn(t("Power-to-gas"), "MW"),
            TableColumn(t("Gas tank"), "dam³"),
            *(TableColumn(label, unit) for label in (t("Equipment"), t("Imports"), t("In all"))),
        ],
        rows,
        t(
            "Costs are for the period studied, and leave out turbines, panels and generators. The last two "
            "rows have the same mix and make the same gas. Only the last counts the battery's losses, and "
            "it knows every hour in advance."
        ),
    )
