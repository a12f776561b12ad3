"""What the sizes rest on: the load forecasts, the AC power flow and the gas grid's pressures."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from forebay.analysis.sizing import SizedStore
from forebay.report.document import Block, Cell, Figure, Panel, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import selection_note
from forebay.report.sections.sizing_figures import LABELS, hour_edges
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn

FORECASTS = {
    "kalman": later("Kalman filter"),
    "least_squares": later("Least squares"),
    "given": later("The case's own"),
}
MOST_PANELS, MOST_NODES, WEEK = 4, 10, 168


def faults(stores: dict[str, SizedStore], gas_failure_hours: int | None) -> Iterator[str]:
    """Yield a sentence for each way in which the power grid or the gas grid fails."""
    grids = [store.grid for store in stores.values() if store.grid]
    if hours := max((grid.overloaded_hours for grid in grids), default=0):
        yield tn(
            "A power line is overloaded in up to {n} hour.",
            "A power line is overloaded in up to {n} hours.",
            hours,
            n=w.fixed(hours, 0),
        )
    if hours := max((grid.unsolved_hours for grid in grids), default=0):
        yield tn(
            "The power flow has no solution in up to {n} hour, whose losses are left out.",
            "The power flow has no solution in up to {n} hours, whose losses are left out.",
            hours,
            n=w.fixed(hours, 0),
        )
    if gas_failure_hours:
        yield tn(
            "The gas grid cannot deliver in {n} hour.",
            "The gas grid cannot deliver in {n} hours.",
            gas_failure_hours,
            n=w.fixed(gas_failure_hours, 0),
        )


def forecasts(data: xr.Dataset) -> Iterator[Block]:
    """Yield the load forecasts' errors, and the week in which the generators are needed most."""
    generated = data["generator_mw"].sum("area").values
    rows: list[list[Cell]] = []
    for name in data["area"].values.tolist():
        area = data.sel(area=name)
        errors = [None if np.isnan(error) else error for error in area["forecast_error_mw"].values.tolist()]
        chosen, days = t(FORECASTS[area["chosen_forecast"].item()]), int(area["held_out_days"]) or None
        rows.append(
            [name, float(area["load_mw"].mean()), *errors, days, chosen, float(area["generator_mw"].max())]
        )
    errors_of = (t("Kalman filter's error"), t("Least squares' error"), t("Error of repeating yesterday"))
    yield ReportTable(
        t(
            "The generators cover the {share} of the load that lies above its forecast.",
            share=w.percent(generated.sum() / float(data["load_mw"].sum())),
        ),
        [
            TableColumn(t("Area"), style="text"),
            TableColumn(t("Mean load"), "MW"),
            *(TableColumn(label, "MW rms") for label in errors_of),
            TableColumn(t("Held out"), t("days"), "count"),
            TableColumn(t("Forecast used"), style="text"),
            TableColumn(t("Generator's peak"), "MW"),
        ],
        rows,
        t(
            "Forecasts are made at midnight for the day ahead. Errors are root mean squares (rms) over the "
            "last days, which played no part in tuning either method."
        ),
    )
    if not generated.any():
        return
    peak, times = int(generated.argmax()), hour_edges(data)
    start = max(min(peak - WEEK // 2, len(generated) - WEEK), 0)
    week, panels = data.isel(time=slice(start, start + WEEK)), []
    largest = np.argsort(-data["load_mw"].mean("time").values, kind="stable")[:MOST_PANELS]
    for area in (week.isel(area=at) for at in largest):
        series = [
            PlotSeries(t("Actual load"), "line", colours.INK, area["load_mw"].values, thin=True),
            PlotSeries(t("Load forecast"), "line", colours.GAS_STORE, area["forecast_mw"].values, thin=True),
            PlotSeries(t("Gas generator"), "stack", colours.GAS, area["generator_mw"].values),
        ]
        panels.append(
            Panel(w.clip(area["area"].item()), t("Date"), "MW", series, times=times[start:][: WEEK + 1])
        )
    yield Figure(
        t(
            "The generators are needed most on {date}, when they give {power} MW.",
            date=w.start(f"{times[peak]:%Y-%m-%d}"),
            power=w.number(generated[peak]),
        ),
        panels,
        selection_note(MOST_PANELS, data.sizes["area"], t("areas")).strip(),
    )


def power_grid(data: xr.Dataset, stores: dict[str, SizedStore]) -> Iterator[ReportTable]:
    """Yield the losses, voltages and overloads of the AC power flow, if there is one."""
    if not (grids := {name: store.grid for name, store in stores.items() if store.grid}):
        return
    rows: list[list[Cell]] = []
    for name, grid in grids.items():
        run = data.sel(run=name)
        low, high = run["lowest_voltage_pu"].to_series().min(), run["highest_voltage_pu"].to_series().max()
        rows.append([t(LABELS[name]), grid.loss_mwh, low, high, grid.overloaded_hours, grid.unsolved_hours])
    share = max(grid.loss_mwh for grid in grids.values()) / float(data["load_mw"].sum())
    yield ReportTable(
        " ".join(faults(stores, None))
        or t(
            "No power line is overloaded, and the grid loses at most {share} of the load.",
            share=w.percent(share),
        ),
        [
            TableColumn(t("Operation"), style="text"),
            TableColumn(t("Losses"), "MWh"),
            *(TableColumn(label, t("per unit")) for label in (t("Lowest voltage"), t("Highest voltage"))),
            *(
                TableColumn(label, t("hours"), "count")
                for label in (t("A line overloaded"), t("No solution"))
            ),
        ],
        rows,
        t("From an AC power flow of every hour. The cost of imports includes these losses."),
    )


def gas_grid(data: xr.Dataset) -> Iterator[ReportTable]:
    """Yield the pressures at the gas nodes with the least margin, if they were checked."""
    if "gas_fails" not in data:
        return
    lowest, highest = data["pressure_bar"].min("time"), data["pressure_bar"].max("time")
    columns = data["gas_node"], data["min_bar"], lowest, highest, data["too_low"].sum("time")
    order = np.argsort((lowest - data["min_bar"]).values, kind="stable")[:MOST_NODES]
    rows = [[column.values[at].item() for column in columns] for at in order]
    where, bar, failing = w.quoted(rows[0][0]), w.number(rows[0][2]), int(data["gas_fails"].sum())
    note = t(
        "Absolute pressures with power-to-gas and the generators running, the highest that the flows allow. "
        "An hour also fails if a pipe is beyond its capacity."
    )
    if len(rows) < lowest.size:
        note += " " + t(
            "Of {total} nodes, the {shown} with the least margin are shown.",
            total=w.fixed(lowest.size, 0),
            shown=w.fixed(len(rows), 0),
        )
    yield ReportTable(
        tn(
            "The gas grid fails in {n} hour, and is tightest at {node}, with {pressure} bar.",
            "The gas grid fails in {n} hours, and is tightest at {node}, with {pressure} bar.",
            failing,
            n=w.fixed(failing, 0),
            node=where,
            pressure=bar,
        )
        if failing
        else t(
            "The gas grid delivers in every hour, and is tightest at {node}, with {pressure} bar.",
            node=where,
            pressure=bar,
        ),
        [
            TableColumn(t("Gas node"), style="text"),
            *(
                TableColumn(label, "bar")
                for label in (t("Least allowed"), t("Lowest reached"), t("Highest reached"))
            ),
            TableColumn(t("Too low"), t("hours"), "count"),
        ],
        rows,
        note,
    )
