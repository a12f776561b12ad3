"""The sized stores over time, and their size against the mix of plant."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd
import xarray as xr

from forebay.analysis.sizing import SizedStore, SizingSummary
from forebay.report.document import Figure, Panel, PlotSeries
from forebay.report.figures import colours
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

LABELS = {
    "surplus": later("Surplus rule"),
    "price": later("Price rule"),
    "power_to_gas": later("With power-to-gas"),
    "least_cost": later("Least cost"),
}
COLOURS = dict(zip(LABELS, (colours.WATER, colours.BACKUP, colours.GAS, colours.POWER), strict=True))
_MOST_HOURS = 24 * 62  # beyond these, a line of hourly power is a smear
_BINS, _TIMES_THE_BEST = 60, 6


def hour_edges(data: xr.Dataset) -> list[datetime]:
    """Return the start of every hour and the end of the last, in the case's time zone."""
    index = pd.date_range(data["time"].values[0], periods=data.sizes["time"] + 1, freq="h")
    if zone := data.attrs["timezone"]:
        index = index.tz_localize("UTC").tz_convert(zone)
    return list(index.to_pydatetime())


def levels(data: xr.Dataset, stores: dict[str, SizedStore]) -> Figure:
    """Return the figure of each store's level over time."""
    times = hour_edges(data)

    def line(name: str, values: np.ndarray) -> PlotSeries:
        return PlotSeries(t(LABELS[name]), "line", COLOURS[name], values, thin=True)

    def level(name: str) -> np.ndarray:
        return np.asarray(np.r_[stores[name].initial_mwh, data["level_mwh"].sel(run=name)])

    def panel(title: str, unit: str, series: list[PlotSeries], part: slice = slice(None)) -> Panel:
        return Panel(title, t("Date"), unit, series, wide=True, times=times[part])

    rules = [line(name, level(name)) for name in data["rule"].values]
    panels = [panel(t("Stored energy under the rules"), "MWh", rules)]
    if "least_cost" in stores:
        tank, battery = data["tank_dam3"].sel(run="least_cost").values, level("least_cost")
        panels.append(
            panel(t("Gas in the tank at least cost"), "dam³", [line("least_cost", np.r_[tank[-1], tank])])
        )
        title, part = t("Stored energy at least cost"), slice(None)
        if len(times) > _MOST_HOURS:
            title, part = t("Stored energy at least cost, in the first four weeks"), slice(28 * 24 + 1)
        panels.append(panel(title, "MWh", [line("least_cost", battery[part])], part))
    course = np.asarray(rules[-1].y)
    full, empty = (w.start(f"{times[int(at)]:%Y-%m-%d}") for at in (course.argmax(), course.argmin()))
    return Figure(
        t("With power-to-gas, the store is fullest on {full} and empty on {empty}.", full=full, empty=empty)
        if course.any()
        else t("With power-to-gas, the store is never used."),
        panels,
        t("Each rule has its own best mix. A store's size is its highest level less its lowest."),
    )


def rates(data: xr.Dataset, stores: dict[str, SizedStore]) -> Figure:
    """Return the figure of each store's charge and discharge, by the hour or as daily extremes."""
    times, hours = hour_edges(data), data.sizes["time"]
    step = 24 if hours > _MOST_HOURS else 1
    starts, panels = np.arange(0, hours, step), []
    for name in stores:
        mw = data["store_mw"].sel(run=name).values
        series = [
            PlotSeries(t("Charge"), "stack", colours.GAS_STORE, np.maximum.reduceat(mw, starts).clip(min=0)),
            PlotSeries(
                t("Discharge"), "stack", colours.SHORTAGE, np.minimum.reduceat(mw, starts).clip(max=0)
            ),
        ]
        panels.append(Panel(t(LABELS[name]), t("Date"), "MW", series, times=[*times[:-1:step], times[-1]]))
    charge = max(store.highest_charge_mw for store in stores.values())
    discharge = max(store.highest_discharge_mw for store in stores.values())
    return Figure(
        t(
            "The stores charge at up to {charge} MW, and discharge at up to {discharge} MW.",
            charge=w.number(charge),
            discharge=w.number(discharge),
        ),
        panels,
        t("Each day's highest rates are shown.") if step > 1 else "",
    )


def size_against_mix(data: xr.Dataset, summary: SizingSummary, has_grid: bool) -> Iterator[Figure]:
    """Yield the smallest store against the mix of plant, if more than one mix was tried."""
    if summary.mixes == 1:
        return
    sizes = pd.DataFrame(data["mix_size_mwh"].values.T, columns=data["rule"].values)
    counts = data["mix_count"].values

    def panel(title: str, label: str, least: pd.DataFrame) -> Panel:
        lines = [
            PlotSeries(t(LABELS[name]), "line", COLOURS[name], least[name], least.index)
            for name in sizes.columns
        ]
        return Panel(title, label, "MWh", lines)

    panels = [
        panel(
            t("Smallest store by the number of {plant}", plant=w.quoted(name)),
            t("Units"),
            sizes.groupby(tried).min(),
        )
        for name, tried in zip(data["plant"].values.tolist(), counts.T, strict=True)
        if np.ptp(tried)
    ]
    output = counts @ data["unit_mw"].mean("time").values / float(data["load_mw"].sum("area").mean())
    near = sizes.min(axis=1) <= _TIMES_THE_BEST * sizes.min().max()
    if np.ptp(output[near]) > 0:
        table = sizes.assign(output=100 * output)[near]
        bins = table.groupby(pd.cut(table["output"], _BINS), observed=True)
        least = bins.min().set_index(bins["output"].mean())
        panels.insert(0, panel(t("Smallest store by output"), t("Output of the mix (% of the load)"), least))
    best = {name: np.array(list(getattr(summary, name).units.values())) for name in sizes.columns}
    shares = [w.percent(output[(counts == mix).all(axis=1).argmax()]) for mix in best.values()]
    note = t("Each point is the best of the mixes that have this output, or this number of units.")
    if has_grid:
        note += " " + t("Away from the best mixes, grid losses are estimated.")
    yield Figure(
        t(
            "The store is smallest where the mix produces {surplus} of the load under the surplus rule, "
            "{price} under the price rule and {gas} with power-to-gas.",
            surplus=shares[0],
            price=shares[1],
            gas=shares[2],
        ),
        panels,
        note,
    )
