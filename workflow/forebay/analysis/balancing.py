"""The `balancing` of `summary.json`: the balance terms of Heussen et al., all counted as positive."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from forebay.analysis.statistics import Record
from forebay.files import load_tree

MISSES = ("forced_waste_mw", "below_minimum_mw", "beyond_ramp_mw")


class Balance(Record):
    supplied_mwh: float  # to the grid
    consumed_mwh: float  # from the grid
    curtailed_mwh: float
    unserved_mwh: float
    available_mwh: float  # primary energy, before curtailment
    demand_mwh: float
    conversion_loss_mwh: float
    storage_loss_mwh: float
    stored_at_start_mwh: float
    stored_at_end_mwh: float


class UnitBalance(Balance):
    type: str


class Miss(Record):
    unit: str
    limit: str
    steps: int
    first: str
    largest_mw: float


class FrequencyResponse(Record):
    time: str
    imbalance_mw: float
    inertia_mws: float
    reserve_mw: float
    rate_hz_per_s: float
    extreme_hz: float
    final_hz: float
    steps_without_inertia: int


class BalancingSummary(Balance):
    line_loss_mwh: float  # by `loss`: supplied less consumed
    resistive_loss_mwh: float  # an estimate, which no unit supplies
    start: str
    steps: int
    failed_steps: int
    objective: str
    forecast: str
    cost: float
    by_unit: dict[str, UnitBalance]
    by_type: dict[str, Balance]
    misses: list[Miss]
    frequency: FrequencyResponse | None


def summarise_balancing(path: Path) -> BalancingSummary:
    return summarise_run(load_tree(path))


def summarise_run(tree: xr.DataTree) -> BalancingSummary:
    run = tree.to_dataset()
    terms, types, edges = _terms(run), run["type"].to_series(), step_edges(run)
    lost = run.attrs["step_hours"] * run[["line_loss_mw", "resistive_loss_mw"]].sum()
    return BalancingSummary(
        **terms.sum().to_dict(),
        line_loss_mwh=float(lost["line_loss_mw"]),
        resistive_loss_mwh=float(lost["resistive_loss_mw"]),
        start=edges[0].isoformat(),
        steps=run.sizes["time"],
        failed_steps=int((~run["optimal"]).sum()),
        objective=run.attrs["objective"],
        forecast=run.attrs["forecast"],
        cost=float(run["cost"].sum()),
        by_unit=terms.assign(type=types).to_dict("index"),
        by_type=terms.groupby(types, sort=False).sum().to_dict("index"),
        misses=[
            Miss(
                unit=unit,
                limit=name.removesuffix("_mw"),
                steps=int(np.count_nonzero(missed)),
                first=edges[np.flatnonzero(missed)[0]].isoformat(),
                largest_mw=missed.max(),
            )
            for name in MISSES
            for unit, missed in zip(types.index, run[name].values.T, strict=True)
            if missed.any()
        ],
        frequency=_frequency(tree["frequency"].to_dataset(), edges) if "frequency" in tree else None,
    )


def step_edges(run: xr.Dataset) -> pd.DatetimeIndex:
    """Return the start of each step and the end of the last, in the profiles' zone."""
    step = pd.Timedelta(minutes=round(60 * run.attrs["step_hours"]))
    edges = pd.date_range(run["time"].values[0], periods=run.sizes["time"] + 1, freq=step)
    return edges.tz_localize("UTC").tz_convert(zone) if (zone := run.attrs["timezone"]) else edges


def _terms(run: xr.Dataset) -> pd.DataFrame:
    """Return a row for each unit, and a column for each field of `Balance`."""
    powers = {
        "supplied_mwh": run["gen_mw"],
        "consumed_mwh": run["load_mw"],
        "curtailed_mwh": run["waste_mw"].clip(min=0),
        "unserved_mwh": abs(run["waste_mw"].clip(max=0)),
        "available_mwh": run["process_mw"].clip(min=0),
        "demand_mwh": abs(run["process_mw"].clip(max=0)),
        "conversion_loss_mwh": run["conversion_loss_mw"],
        "storage_loss_mwh": run["storage_loss_mw"],
    }
    levels = {
        "stored_at_start_mwh": run["initial_mwh"],
        "stored_at_end_mwh": run["level_mwh"][-1].drop_vars("time"),
    }
    return (xr.Dataset(powers).sum("time") * run.attrs["step_hours"]).assign(levels).to_dataframe()


def _frequency(response: xr.Dataset, edges: pd.DatetimeIndex) -> FrequencyResponse:
    hz, attrs = response["frequency_hz"].values, response.attrs
    return FrequencyResponse(
        time=edges[attrs["step"]].isoformat(),
        extreme_hz=hz[np.abs(hz - hz[0]).argmax()],
        final_hz=hz[-1],
        **{name: attrs[name] for name in FrequencyResponse.model_fields if name in attrs},
    )
