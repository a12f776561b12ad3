"""Where power and gas come from, and how likely they are to run short."""

from collections.abc import Iterator

import xarray as xr

from forebay.analysis.results import Results
from forebay.analysis.statistics import chance, mean
from forebay.analysis.violations import NOISE
from forebay.report.document import Block, Figure, Panel, Paragraph, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.gas_sources import source_stacks
from forebay.report.figures.panels import EXCEEDED, exceedance_curve, largest, over_time
from forebay.report.findings.supply import curtailment_sentence, deficit_sentence, gas_shortage_sentence
from forebay.report.sections.flexibility import stage_stacks
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

SOURCES = {
    "hydro": (later("Hydro"), colours.WATER),
    "renewable": (later("Renewables"), colours.RENEWABLE),
    "gas": (later("Gas"), colours.GAS),
    "backup": (later("Gas plants on backup fuel"), colours.BACKUP),
    "other_thermal": (later("Non-gas thermal"), colours.THERMAL),
    "deficit": (later("Deficit"), colours.SHORTAGE),
}


def mix(results: Results) -> Iterator[Block]:
    """Yield the expected generation, curtailment and gas supply by stage."""
    operation = results.lead.operation
    hours = operation["hours"].sum("block")
    if "generation_mw" in operation:
        yield from _generation(results, operation["generation_mw"], hours)
    if results.lead.summary.curtailed_mwh >= NOISE:
        yield _curtailment(results)
    if "gas_supply_dam3_per_day" in operation:
        yield from _gas_supply(results, operation["gas_supply_dam3_per_day"], hours)


def _generation(results: Results, output: xr.DataArray, hours: xr.DataArray) -> Iterator[Block]:
    energy = (output * hours).sum("stage")
    used = [source for source in SOURCES if energy.sel(source=source) > NOISE]
    if not used:
        return
    series = [PlotSeries(t(SOURCES[it][0]), "stack", SOURCES[it][1], output.sel(source=it)) for it in used]
    flexible = stage_stacks(results)
    demand = mean(results.lead.operation["demand_mwh"]) / hours
    shares = [f"{t(SOURCES[it][0]).lower()} {w.percent(energy.sel(source=it) / energy.sum())}" for it in used]
    yield Figure(
        t("The expected mix over the horizon is {shares}.", shares=w.listing(shares, len(SOURCES))),
        [
            over_time(
                results,
                t("Expected generation"),
                t("Average MW"),
                [*series, *flexible, PlotSeries(t("Demand"), "line", colours.INK, demand)],
            )
        ],
        t("Bars below zero are power that is stored, moved or made into gas. Any other surplus is line loss.")
        if flexible
        else t("Any generation above demand is lost in the lines."),
    )


def _curtailment(results: Results) -> Figure:
    operation = results.lead.operation
    series = [
        PlotSeries(t("Used"), "stack", colours.RENEWABLE, operation["generation_mw"].sel(source="renewable")),
        PlotSeries(t("Curtailed"), "stack", colours.tint(colours.RENEWABLE, 0.35), operation["curtailed_mw"]),
    ]
    panel = over_time(results, t("Expected renewable output"), t("Average MW"), series)
    return Figure(curtailment_sentence(results), [panel], t("A whole bar is what is available."))


def _gas_supply(results: Results, rates: xr.DataArray, hours: xr.DataArray) -> Iterator[Block]:
    operation, landed = results.lead.operation, xr.DataArray(0.0)
    if "lng_landed_dam3" in operation:
        landed = operation["lng_landed_dam3"].sum("gas_storage") * 24 / hours
        label = (
            t("LNG cargoes")
            if t("LNG cargoes") not in rates["gas_supply"]
            else t("LNG cargoes for the tanks")
        )
        rates = xr.concat([rates, landed.expand_dims(gas_supply=[label])], "gas_supply", coords="minimal")
    volumes = (rates * hours).sum("stage")
    series = source_stacks(rates, volumes)
    if "gas_made_dam3_per_day" in operation and (made := operation["gas_made_dam3_per_day"]).any():
        label = (
            t("All power-to-gas plants") if t("Power-to-gas") in volumes["gas_supply"] else t("Power-to-gas")
        )
        series.append(PlotSeries(label, "stack", colours.POWER_TO_GAS, made))
        own = (made * hours).sum("stage").expand_dims(gas_supply=[label])
        volumes = xr.concat([volumes, own], "gas_supply", coords="minimal")
    if not (names := largest(volumes)):
        return
    if "gas_withdrawal_dam3_per_day" in operation:
        net = operation["gas_withdrawal_dam3_per_day"] - landed
        series.append(PlotSeries(t("From storage, net"), "stack", colours.GAS_STORE, net))
    share = w.percent(volumes.sel(gas_supply=names[0]) / volumes.sum())
    finding = t("{name} is expected to supply {share} of the gas.", name=w.quoted(names[0]), share=share)
    if "gas_burn_dam3_per_day" in operation and (burn := mean(operation["gas_burn_dam3_per_day"])).any():
        series.append(PlotSeries(t("Burnt for power"), "line", colours.INK, burn))
        finding += " " + t(
            "Power plants burn {share} of all that is supplied.",
            share=w.percent((burn * hours).sum() / volumes.sum()),
        )
    note = (
        t("Bars below zero are gas put into storage.") if "gas_withdrawal_dam3_per_day" in operation else ""
    )
    yield Figure(finding, [over_time(results, t("Expected gas supply"), t("dam³/day"), series)], note)


def deficit_risk(results: Results) -> Iterator[Block]:
    """Yield how likely and how large shortages of power and of gas are."""
    operation = results.lead.operation
    if "in_deficit" in operation and operation["in_deficit"].any():
        totals = operation["deficit_mwh"].sum("stage")
        divisor, unit = w.energy_unit(totals.max())
        yield _risk(results, deficit_sentence(results), operation["in_deficit"], totals / divisor, unit)
        by_bus = operation["bus_deficit_mwh"].sum("stage")
        if len(buses := largest(by_bus)) > 1:
            divisor, unit = w.energy_unit(by_bus.max())
            yield ReportTable(
                t("The largest expected deficit is at {name}.", name=w.quoted(buses[0])),
                [
                    TableColumn(t("Bus"), style="text"),
                    TableColumn(t("Expected deficit"), unit),
                    TableColumn(t("Share"), style="percent"),
                ],
                [
                    (bus, float(by_bus.sel(bus=bus) / divisor), float(by_bus.sel(bus=bus) / by_bus.sum()))
                    for bus in buses
                ],
            )
    elif "in_deficit" in operation:
        yield Paragraph(deficit_sentence(results))
    if "gas_shortage_dam3" in operation and (short := operation["gas_shortage_dam3"] > NOISE).any():
        yield _risk(
            results,
            gas_shortage_sentence(results),
            short,
            operation["gas_shortage_dam3"].sum("stage"),
            "dam³",
        )
    elif results.case.gas_nodes["demand_dam3_per_day"].any():
        yield Paragraph(gas_shortage_sentence(results))


def _risk(results: Results, finding: str, short: xr.DataArray, totals: xr.DataArray, unit: str) -> Figure:
    label = t("Demand not served")
    likelihood = PlotSeries(label, "bar", colours.SHORTAGE, 100 * chance(short))
    return Figure(
        finding,
        [
            over_time(results, t("Probability of any shortage"), "%", [likelihood]),
            Panel(
                t("Shortage over the whole horizon"),
                t(EXCEEDED),
                unit,
                [exceedance_curve(label, colours.SHORTAGE, totals)],
            ),
        ],
    )
