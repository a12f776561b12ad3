"""The course of the hours: dispatch, ramps, the draw of gas, and what is curtailed or not served."""

from collections.abc import Iterator

import numpy as np

from forebay.analysis.hourly import gas_draw, net_load, price, total
from forebay.analysis.results import Results
from forebay.analysis.violations import NOISE
from forebay.report.document import Block, Figure, Panel, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.sections.flexibility import KINDS, stacks
from forebay.report.sections.hourly_runs import (
    MOST_ROWS,
    HourlyRuns,
    curtailment_sentence,
    gas_sentence,
    gas_shortage_sentence,
    shortage_sentence,
)
from forebay.report.text import wording as w
from forebay.report.text.language import t

_WEEK = 168


def dispatch(results: Results, runs: HourlyRuns) -> Figure:
    """Return the dispatch, price and stored energy in the week with the worst shortage or peak load."""
    hours, load = runs.hours, net_load(runs.hours)
    short = total(hours, "deficit_mw")
    top = short.argmax() if runs.summary.hours.shortage_hours else load.argmax()
    first = int(np.clip(24 * (top // 24 - 3), 0, max(len(load) - _WEEK, 0)))
    week = slice(first, first + _WEEK)
    gas = (
        total(hours.sel(thermal=results.case.thermal["gas_node"] != ""), "thermal_mw")
        if "thermal" in hours.dims
        else 0
    )
    gas = gas - total(hours, "backup_mw")
    sources = (
        (t("Other thermal"), colours.THERMAL, total(hours, "thermal_mw") - gas),
        (t("Gas"), colours.GAS, gas),
        (t("Hydro"), colours.WATER, total(hours, "hydro_mw")),
        (t("Renewables"), colours.RENEWABLE, total(hours, "renewable_mw")),
    )
    series = [
        PlotSeries(label, "stack", colour, mw[week]) for label, colour, mw in sources if mw.max() > NOISE
    ]
    series += stacks(
        lambda it: total(hours, it).max() > NOISE, lambda it, sign: sign * total(hours, it)[week]
    )
    if short.max() > NOISE:
        series.append(PlotSeries(t("Deficit"), "stack", colours.SHORTAGE, short[week]))
    series.append(PlotSeries(t("Demand"), "steps", colours.INK, total(hours, "demand_mw")[week], thin=True))
    prices = PlotSeries(t("Price"), "steps", colours.POWER, price(hours)[week], thin=True)
    panels = [
        runs.panel(t("Dispatch in the tightest week"), "MW", series, week),
        runs.panel(t("Price of power, weighted by demand"), f"{results.currency}/MWh", [prices], week),
    ]
    levels = [
        PlotSeries(t(KINDS[table][1]), "stack", KINDS[table][2], total(hours, name)[week])
        for table, name in (("batteries", "battery_level_mwh"), ("pumped_hydro", "pumped_hydro_level_mwh"))
        if name in hours
    ]
    if levels:
        panels.append(runs.panel(t("Energy in store"), "MWh", levels, week))
    when = runs.edges[load.argmax()]
    return Figure(
        t(
            "Load net of renewables peaks at {peak} MW on {date}, {time}, against {in_blocks} MW in the "
            "highest block.",
            peak=w.number(load.max()),
            date=w.start(str(when.date())),
            time=f"{when:%H:%M}",
            in_blocks=w.number(runs.summary.blocks.peak_net_load_mw),
        ),
        panels,
        t("Areas below zero are power taken for storage or to make gas."),
    )


def ramping(runs: HourlyRuns) -> Iterator[Block]:
    """Yield the ramps of net load by hour of the day, and those of the thermal plants."""
    ramps, changes = runs.summary.ramps, np.diff(net_load(runs.hours)) / float(runs.hours["hours"][0])
    by_day = np.append(np.nan, changes).reshape(-1, 24)
    low, mean, high = (reduce(by_day, axis=0) for reduce in (np.nanmin, np.nanmean, np.nanmax))
    series = [
        PlotSeries(t("Range over the days"), "band", colours.tint(colours.POWER, 0.3), high, low=low),
        PlotSeries(t("Mean"), "line", colours.POWER, mean),
    ]
    clock = [f"{hour:02}:00" for hour in range(24)]
    yield Figure(
        t(
            "Load net of renewables rises by up to {rise} MW in an hour and {in_three} MW in three, and "
            "falls by up to {fall} MW in an hour.",
            rise=w.number(ramps.rise_mw_per_h),
            in_three=w.number(ramps.rise_in_three_hours_mw),
            fall=w.number(ramps.fall_mw_per_h),
        ),
        [Panel(t("Change from the hour before"), t("Hour of the day"), "MW/h", series, clock, wide=True)],
        t("Blocks have no order, so the plan sees none of these ramps."),
    )
    moving = [(name, it) for name, it in ramps.thermal.items() if it.steepest_mw_per_h > NOISE]
    moving.sort(key=lambda plant: (-plant[1].hours_at_limit, -plant[1].steepest_mw_per_h))
    if moving:
        name, most = moving[0]
        yield ReportTable(
            t(
                "{plant} is most often at its ramp limit, for {n} h.",
                plant=w.quoted(name),
                n=w.fixed(most.hours_at_limit, 0),
            )
            if most.hours_at_limit
            else t("No thermal plant reaches a ramp limit."),
            [
                TableColumn(t("Plant"), style="text"),
                TableColumn(t("Steepest ramp"), "MW/h"),
                TableColumn(t("Limit"), "MW/h"),
                TableColumn(t("At the limit"), "h", "count"),
            ],
            [
                (name, it.steepest_mw_per_h, it.limit_mw_per_h, it.hours_at_limit)
                for name, it in moving[:MOST_ROWS]
            ],
            t(
                "Of {total} plants whose output changes, the {shown} most strained are shown.",
                total=w.fixed(len(moving), 0),
                shown=w.fixed(MOST_ROWS, 0),
            )
            if len(moving) > MOST_ROWS
            else t("Plants whose output never changes are left out."),
        )


def draw_of_gas(runs: HourlyRuns) -> Iterator[Block]:
    """Yield the hourly draw of gas against that of the blocks, if any gas is drawn."""
    if runs.summary.hours.peak_gas_draw_dam3_per_day > NOISE:
        draws = gas_draw(runs.hours), gas_draw(runs.blocks)
        yield Figure(
            gas_sentence(runs.summary),
            [runs.against_blocks(t("Draw of gas"), w.unit_name("dam³/day"), *draws, colours.GAS)],
            t("Each hour's draw is shown as a daily rate."),
        )


def curtailment_and_shortage(runs: HourlyRuns) -> Iterator[Block]:
    """Yield a figure each for curtailment, unserved power and unserved gas, where there is any."""
    kinds = (
        ("curtailed_mw", t("Curtailed"), "MW", colours.RENEWABLE, curtailment_sentence),
        ("deficit_mw", t("Power not served"), "MW", colours.SHORTAGE, shortage_sentence),
        (
            "gas_shortage_dam3_per_day",
            t("Gas not served"),
            w.unit_name("dam³/day"),
            colours.SHORTAGE,
            gas_shortage_sentence,
        ),
    )
    for name, title, unit, colour, sentence in kinds:
        hours, blocks = total(runs.hours, name), total(runs.blocks, name)
        if hours.max() > NOISE:
            yield Figure(sentence(runs.summary), [runs.against_blocks(title, unit, hours, blocks, colour)])
