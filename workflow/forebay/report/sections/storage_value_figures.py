"""How the systems run with and without their stores: figures 6 to 9 of Ojeda-Esteybar et al."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from forebay.analysis.interdependence import other_gas_demand
from forebay.analysis.results import Results, StudyResults
from forebay.analysis.stages import block_mean
from forebay.analysis.statistics import mean
from forebay.analysis.storage_value import StorageValue
from forebay.report.document import Figure, PlotSeries
from forebay.report.figures import colours
from forebay.report.figures.gas_sources import source_stacks
from forebay.report.figures.panels import gas_node_sizes, largest, over_time, study_colour
from forebay.report.figures.stocks import StockKind, stock_kinds
from forebay.report.text import wording as w
from forebay.report.text.language import t

MOST_STORES = 2


def operation_figures(
    results: Results, family: StorageValue, studies: list[StudyResults]
) -> Iterator[Figure]:
    """Yield figures of the most valuable stores of each kind, and of prices with and without them.

    Each store is shown against the study that lacks the fewest others beside it.
    """
    without = {store: results.studies[it.study] for it in reversed(family.values) for store in it.stores}
    ranked = sorted(without, key=lambda store: -without[store].summary.expected_cost)
    for kind in stock_kinds(results, studies[0].operation):
        figure = {"hydro": _reservoir, "gas_storage": _gas_store}.get(kind.table, _any_store)
        for store in [it for it in ranked if it in kind.assets.indexes[kind.dimension]][:MOST_STORES]:
            yield figure(results, kind, store, studies[0], without[store])
    yield from _prices(results, studies)


def _any_store(results: Results, kind: StockKind, store: str, *pair: StudyResults) -> Figure:
    """Return the store's expected level in the first study of the pair, which is the one that uses it."""
    level = pair[0].operation[kind.stock.level].sel({kind.dimension: store, "statistic": "mean"})
    title = t("Expected level of {name}", name=w.clip(store))
    panel = over_time(results, title, kind.unit, [PlotSeries(t("Level"), "dashed", kind.style.colour, level)])
    low, high = w.number(level.min()), w.quantity(level.max(), kind.unit)
    return Figure(kind.sentence(kind.style.swing, name=w.quoted(store), low=low, high=high), [panel])


def _title(store: str, study: StudyResults) -> str:
    idle = store in study.settings.without_storage
    return t("Without it, in {name}" if idle else "With it, in {name}", name=w.quoted(study.name))


def _reservoir(results: Results, kind: StockKind, store: str, *pair: StudyResults) -> Figure:
    own = pair[0].operation.sel(hydro=store)
    level = _any_store(results, kind, store, *pair)
    inflow = PlotSeries(t("Inflow"), "bar", colours.GAS_STORE, own["inflow_m3s"].sel(statistic="mean"))
    panels = [*level.panels, over_time(results, t("Its expected lateral inflow"), "m³/s", [inflow])]
    for study in pair:
        operation = study.operation
        demand = mean(operation["demand_mwh"]) / operation["hours"].sum("block")
        series = [
            PlotSeries(
                t("All hydro output"), "stack", colours.WATER, operation["generation_mw"].sel(source="hydro")
            ),
            PlotSeries(t("Power demand"), "line", colours.INK, demand),
        ]
        panels.append(over_time(results, _title(store, study), t("Average MW"), series))
    return Figure(level.finding, panels)


def _gas_store(results: Results, kind: StockKind, store: str, *pair: StudyResults) -> Figure:
    level = _any_store(results, kind, store, *pair)
    panels = [over_time(results, _title(store, it), t("dam³/day"), _gas_balance(results, it)) for it in pair]
    note = t("Demand includes the power plants'. Bars below zero go into storage.")
    return Figure(level.finding, [*panels, *level.panels], note)


def _gas_balance(results: Results, study: StudyResults) -> list[PlotSeries]:
    operation, series = study.operation, []
    if "gas_supply_dam3_per_day" in operation:
        sizes = results.case.gas_supply["max_dam3_per_day"].mean("stage")
        series = source_stacks(operation["gas_supply_dam3_per_day"], sizes)
    if "gas_made_dam3_per_day" in operation:
        series.append(
            PlotSeries(t("Power-to-gas"), "stack", colours.POWER_TO_GAS, operation["gas_made_dam3_per_day"])
        )
    demand = block_mean(other_gas_demand(results.case, operation), operation["hours"])
    if "gas_burn_dam3_per_day" in operation:
        demand = demand + mean(operation["gas_burn_dam3_per_day"])
    withdrawn = PlotSeries(
        t("From storage, net"), "stack", colours.GAS_STORE, operation["gas_withdrawal_dam3_per_day"]
    )
    return [*series, withdrawn, PlotSeries(t("Gas demand"), "line", colours.INK, demand)]


def _prices(results: Results, studies: list[StudyResults]) -> Iterator[Figure]:
    # By the panel's title, the subject of its sentence, and the unit.
    prices: dict[tuple[str, str, str], list[xr.DataArray]] = {}
    if "system_price_per_mwh" in studies[0].operation:
        prices[t("Expected price of power"), t("The price of power"), "MWh"] = [
            mean(it.operation["system_price_per_mwh"]) for it in studies
        ]
    if "gas_price_per_dam3" in studies[0].operation:
        (node,) = largest(gas_node_sizes(results), 1)
        name = w.quoted(node)
        prices[
            t("Expected price of gas at {name}", name=name),
            t("The price of gas at {name}", name=name),
            "dam³",
        ] = [it.operation["gas_price_per_dam3"].sel(statistic="mean", gas_node=node) for it in studies]
    panels, sentences = [], []
    for (title, subject, per), values in prices.items():
        unit, top = f"{results.currency}/{per}", int(np.argmax([float(it.max()) for it in values]))
        series = [
            PlotSeries(w.clip(it.name), "line", study_colour(results, it), price)
            for it, price in zip(studies, values, strict=True)
        ]
        panels.append(over_time(results, title, unit, series[::-1]))
        sentences.append(
            t(
                "{price} peaks at {value} {unit} with storage, and at {highest} in {name}."
                if top
                else "{price} peaks at {value} {unit} with storage.",
                price=subject,
                value=w.number(values[0].max()),
                unit=unit,
                highest=w.number(values[top].max()),
                name=w.quoted(studies[top].name),
            )
        )
    yield Figure(" ".join(sentences), panels)
