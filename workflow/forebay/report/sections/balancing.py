"""The report's section on balancing: Figure 3 and Table IV of Heussen et al., the grid and the frequency."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import xarray as xr

from forebay.analysis.balancing import Balance, BalancingSummary
from forebay.analysis.results import Results
from forebay.case.power_nodes import Nodes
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
from forebay.report.figures import colours
from forebay.report.sections.balancing_figures import date_and_time, time_figures
from forebay.report.sections.balancing_units import unit_table
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn

OBJECTIVES = {
    "quadratic": later("It minimises weighted squares, which are tuning and not money."),
    "money": later("It minimises money costs."),
}
FORECASTS = {
    "perfect": later("Its forecasts are perfect, so real operation would do worse."),
    "given": later("It measures the step at hand, and expects the case's own forecasts after that."),
    "persistence": later("It measures the step at hand, and expects it to last."),
    "noisy": later(
        "It measures the step at hand, and its forecasts have random errors that grow with the lead."
    ),
}
LIMITS = {
    "forced_waste": later("Cut, though not curtailable"),
    "below_minimum": later("Below its least power"),
    "beyond_ramp": later("Beyond its ramp limit"),
}
_TERMS = {
    "supplied_mwh": later("Fed in"),
    "consumed_mwh": later("Drawn"),
    "available_mwh": later("Primary supply"),
    "curtailed_mwh": later("Curtailed"),
    "demand_mwh": later("Demand"),
    "unserved_mwh": later("Not served"),
    "conversion_loss_mwh": later("Conversion loss"),
    "storage_loss_mwh": later("Self-discharge"),
    "stored_at_start_mwh": later("Stored at start"),
    "stored_at_end_mwh": later("Stored at end"),
}
_MOST_LINES = 15
_COLLAPSE = 0.1  # of the nominal frequency


def finding(results: Results) -> Paragraph:
    """Return the finding on balancing for page one."""
    assert results.balancing
    tree, summary = results.balancing
    hours, first = w.number(summary.steps * tree.attrs["step_hours"]), _time_from_iso(summary.start)
    supplied = w.energy(summary.supplied_mwh)
    sentences = [
        t(
            "In the {hours}-hour run from {start}, the units fed in {energy}.",
            hours=hours,
            start=first,
            energy=supplied,
        ),
        _waste_sentence(summary),
    ]
    if summary.stored_at_start_mwh or summary.stored_at_end_mwh:
        start, end = w.energy(summary.stored_at_start_mwh), w.energy(summary.stored_at_end_mwh)
        sentences.append(t("The stores went from {start} to {end}.", start=start, end=end))
    if summary.objective == "money":
        cost = w.quantity(summary.cost, results.currency)
        sentences.append(t("Operation cost {cost}, not counting the change in what is stored.", cost=cost))
    if summary.misses:
        units = w.listing([w.quoted(unit) for unit in dict.fromkeys(miss.unit for miss in summary.misses)])
        sentences.append(t("The limits of {units} could not always be kept.", units=units))
    if summary.failed_steps:
        sentences.append(
            tn(
                "In {n} step the solver found a workable plan, but not the best.",
                "In {n} steps the solver found a workable plan, but not the best.",
                summary.failed_steps,
                n=w.fixed(summary.failed_steps, 0),
            )
        )
    return Paragraph(" ".join(sentences), t("Balancing."))


def section(results: Results) -> Iterator[Block]:
    """Yield the units, their powers over time, the energy balance, the lines and the frequency."""
    assert results.balancing and results.settings.balancing
    (tree, summary), keys, nodes = results.balancing, results.settings.balancing, Nodes.of(results.case)
    run = tree.to_dataset()
    sentences = [
        tn(
            "A step lasts {n} minute.",
            "A step lasts {n} minutes.",
            keys.step_minutes,
            n=w.fixed(keys.step_minutes, 0),
        ),
        tn(
            "At each, a controller plans {n} step ahead and carries out the first.",
            "At each, a controller plans {n} steps ahead and carries out the first.",
            keys.lookahead_steps,
            n=w.fixed(keys.lookahead_steps, 0),
        ),
        t(OBJECTIVES[summary.objective]),
        t(FORECASTS[summary.forecast]),
    ]
    yield Paragraph(" ".join(sentences))
    yield unit_table(nodes)
    yield from time_figures(run, nodes)
    yield _balance_terms(summary, nodes)
    yield from _by_unit_and_type(summary)
    if summary.misses:
        yield _misses(summary)
    if run.sizes["line"]:
        yield _lines(run, summary)
    if summary.frequency:
        yield _frequency(tree["frequency"].to_dataset(), summary)


def _time_from_iso(text: str) -> str:
    return date_and_time(datetime.fromisoformat(text))


def _waste_sentence(summary: BalancingSummary) -> str:
    curtailed, unserved = w.energy(summary.curtailed_mwh), w.energy(summary.unserved_mwh)
    if not summary.demand_mwh:
        return t("Curtailment came to {curtailed}.", curtailed=curtailed)
    share = w.percent(summary.unserved_mwh / summary.demand_mwh)
    return t(
        "Curtailment came to {curtailed}, and unserved demand to {unserved} ({share} of demand).",
        curtailed=curtailed,
        unserved=unserved,
        share=share,
    )


def _balance_terms(summary: BalancingSummary, nodes: Nodes) -> ReportTable:
    generator, storage = nodes.roles == "generator", nodes.roles == "storage"
    supply, demand = nodes.sign > 0, nodes.sign < 0
    terms = (
        (t("Electricity consumed by loads"), "consumed_mwh", nodes.roles == "load"),
        (t("Electricity consumed by storage"), "consumed_mwh", storage),
        (
            t("Electricity supplied by controllable generators"),
            "supplied_mwh",
            generator & nodes.controllable,
        ),
        (t("Electricity supplied by intermittent generators"), "supplied_mwh", generator & nodes.driven),
        (t("Electricity supplied by storage"), "supplied_mwh", storage),
        (t("Primary energy from intermittent sources"), "available_mwh", supply & nodes.driven),
        (t("Primary energy from controllable sources"), "available_mwh", supply & nodes.controllable),
        (t("Use energy demanded"), "demand_mwh", demand),
        (t("Primary energy curtailed"), "curtailed_mwh", supply & nodes.driven),
        (t("Demand not served"), "unserved_mwh", demand & nodes.driven),
    )
    values = {
        label: sum(getattr(summary.by_unit[name], term) for name in nodes.names[among])
        for label, term, among in terms
        if among.any()
    }
    values[t("Conversion losses")] = summary.conversion_loss_mwh
    further = {
        t("Storage losses"): summary.storage_loss_mwh,
        t("Lost on lines"): summary.line_loss_mwh,
        t("Rise in stored energy"): summary.stored_at_end_mwh - summary.stored_at_start_mwh,
        t("Resistive grid losses, estimated and in no balance"): summary.resistive_loss_mwh,
    }
    values |= {label: value for label, value in further.items() if value}
    return ReportTable(
        _waste_sentence(summary),
        [TableColumn(t("Balance term"), style="text"), TableColumn(t("Energy"), "MWh", "precise")],
        list(values.items()),
        t(
            "Primary energy, less what was curtailed, equals the demand served, the losses and the rise in "
            "stored energy."
        ),
    )


def _by_unit_and_type(summary: BalancingSummary) -> Iterator[ReportTable]:
    units, types = summary.by_unit, summary.by_type
    terms = [term for term in _TERMS if getattr(summary, term)]
    columns = [TableColumn(t(_TERMS[term]), "MWh") for term in terms]

    def row(name: str, balance: Balance) -> list[Cell]:
        return [name, *(getattr(balance, term) or None for term in terms)]

    total = row(t("All"), summary)
    top = max(units, key=lambda name: units[name].supplied_mwh)
    yield ReportTable(
        t(
            "Of all units, {unit} fed in the most: {energy}.",
            unit=w.quoted(top),
            energy=w.energy(units[top].supplied_mwh),
        ),
        [TableColumn(t("Unit"), style="text"), *columns],
        [*(row(*item) for item in units.items()), total],
        compact=True,
    )
    top = max(types, key=lambda name: types[name].consumed_mwh)
    yield ReportTable(
        t(
            "Of all types, {type} drew the most: {energy}.",
            type=t(top),
            energy=w.energy(types[top].consumed_mwh),
        ),
        [TableColumn(t("Type"), style="text"), *columns],
        [*(row(w.sentence_case(t(name)), balance) for name, balance in types.items()), total],
        compact=True,
    )


def _misses(summary: BalancingSummary) -> ReportTable:
    misses = sorted(summary.misses, key=lambda miss: -miss.steps)
    return ReportTable(
        tn(
            "The limits of {unit} were missed most often, in {n} step.",
            "The limits of {unit} were missed most often, in {n} steps.",
            misses[0].steps,
            unit=w.quoted(misses[0].unit),
            n=w.fixed(misses[0].steps, 0),
        ),
        [
            *(TableColumn(label, style="text") for label in (t("Unit"), t("What happened"), t("First at"))),
            TableColumn(t("Steps"), style="count"),
            TableColumn(t("Largest miss"), "MW"),
        ],
        [[it.unit, t(LIMITS[it.limit]), _time_from_iso(it.first), it.steps, it.largest_mw] for it in misses],
        t("The controller misses a limit only where it finds no plan that keeps them all."),
    )


def _lines(run: xr.Dataset, summary: BalancingSummary) -> ReportTable:
    flow, hours = np.abs(run["line_flow_mw"].values), run.attrs["step_hours"]
    flows = flow, run["line_loss_mw"].values, run["resistive_loss_mw"].values
    energies = [hours * values.sum(axis=0) for values in flows]
    order = np.argsort(-energies[0], kind="stable")[:_MOST_LINES]
    return ReportTable(
        t(
            "The lines lost {stated} by their stated shares, and an estimated {resistive} in their "
            "resistance.",
            stated=w.energy(summary.line_loss_mwh),
            resistive=w.energy(summary.resistive_loss_mwh),
        ),
        [
            TableColumn(t("Line"), style="text"),
            TableColumn(t("Peak flow"), "MW"),
            *(
                TableColumn(label, "MWh")
                for label in (t("Energy sent"), t("Stated loss"), t("Resistive loss"))
            ),
        ],
        [[str(run["line"].values[n]), flow[:, n].max(), *(it[n] for it in energies)] for n in order],
        t(
            "The busiest lines, {shown} at most. No unit supplies the resistive loss.",
            shown=w.fixed(_MOST_LINES, 0),
        ),
    )


def _frequency(response: xr.Dataset, summary: BalancingSummary) -> Figure:
    found, seconds = summary.frequency, response["second"].values
    assert found
    size, extreme = w.quantity(abs(found.imbalance_mw), "MW"), w.fixed(found.extreme_hz, 2)
    inertia, reserve = w.quantity(found.inertia_mws, "MWs"), w.quantity(found.reserve_mw, "MW")
    note = t(
        "Taken at {time}, the weakest step, with {inertia} of inertia and {reserve} in reserve. The "
        "frequency first moves at {rate} Hz/s. No relay trips in this model.",
        time=_time_from_iso(found.time),
        inertia=inertia,
        reserve=reserve,
        rate=w.number(abs(found.rate_hz_per_s)),
    )
    if found.steps_without_inertia:
        note += " " + tn(
            "Left out: {n} step with no inertia at all.",
            "Left out: {n} steps with no inertia at all.",
            found.steps_without_inertia,
            n=w.fixed(found.steps_without_inertia, 0),
        )
    series = [PlotSeries(t("Frequency"), "line", colours.WATER, response["frequency_hz"].values, seconds)]
    if abs(found.extreme_hz / response.attrs["nominal_hz"] - 1) > _COLLAPSE:
        text = t(
            "A sudden imbalance of {size} would move the frequency further than a grid survives.", size=size
        )
    elif found.imbalance_mw >= 0:
        text = t(
            "A sudden loss of {size} of supply would take the frequency down to {frequency} Hz.",
            size=size,
            frequency=extreme,
        )
    else:
        text = t(
            "A sudden loss of {size} of load would take the frequency up to {frequency} Hz.",
            size=size,
            frequency=extreme,
        )
    return Figure(
        text, [Panel(t("Frequency"), t("Seconds after the loss"), "Hz", series, from_zero=False)], note
    )
