"""The fans that plans gave, kept from month to month, and where in them the observations fell."""

import numpy as np
import pandas as pd
import xarray as xr

from forebay.analysis.statistics import FAN, quantiles
from forebay.case.case import Case
from forebay.case.schema import QUANTITIES, TABLES
from forebay.explain.plans import FinishedPlan

_LEVELS = np.arange(41) / 40
_KEY = ["period", "quantity", "name"]
_SCORES = ["plan", *_KEY, "value", "p5", "p50", "p95", "percentile", "inside"]
# Fans are stored in single precision.
_ROUNDING = 1e-6


def fans_of(plan: FinishedPlan) -> xr.Dataset:
    """Return `value` (level, period, series), for every asset whose quantity can vary."""
    hydro, labels = plan.case.hydro, []
    blocks = [np.zeros((len(_LEVELS), len(plan.periods), 0))]
    with plan.simulation() as simulation, plan.levels(0) as first:
        for quantity, table in QUANTITIES.items():
            if quantity not in simulation:
                continue
            values, dim = simulation[quantity], TABLES[table].dimension
            kept = np.ones(values.sizes[dim], dtype=bool)
            if quantity == "storage_hm3":  # run-of-river plants share the table
                kept = (hydro["max_hm3"] > hydro["min_hm3"]).any("stage").values
            stages = [_levels(values.isel(stage=t).load()) for t in range(values.sizes["stage"])]
            if f"least_{quantity}" in first:
                stages[0] = _levels(first[quantity].isel(stage=0).load())
            blocks.append(np.stack(stages, axis=1)[..., kept])
            labels += [(quantity, str(name)) for name in values[dim].values[kept]]
    quantities, names = np.array(labels, dtype=str).reshape(-1, 2).T
    about = {
        "long_name": "Value that is not exceeded with the level's probability",
        "units": "the quantity's",
    }
    return xr.Dataset(
        {"value": (("level", "period", "series"), np.concatenate(blocks, axis=2).astype(np.float32), about)},
        {
            "level": _LEVELS,
            "period": plan.periods,
            "quantity": ("series", quantities),
            "name": ("series", names),
        },
        {"currency": plan.case.currency},
    )


def _levels(values: xr.DataArray) -> np.ndarray:
    if "block" in values.dims:
        values = (values * values["hours"]).sum("block") / values["hours"].sum()
    return quantiles(values, list(_LEVELS)).values


def observed(case: Case, earlier: pd.DataFrame | None) -> pd.DataFrame:
    """Return the case's observations, then what its start implies, then what was known `earlier`.

    What the case says was taken from a plan is no observation, wherever else it stands.
    """
    table = pd.DataFrame({name: case.observations[name].values for name in (*_KEY, "value", "source")})
    others = [it.assign(source="observed") for it in (_implied(case), earlier) if it is not None]
    rows = pd.concat([it for it in (table, *others) if len(it)] or [table]).drop_duplicates(_KEY)
    return rows.loc[(rows["source"] == "observed") & rows["value"].notna(), [*_KEY, "value"]]


def _implied(case: Case) -> pd.DataFrame:
    """Return the levels that the case starts from, and the inflows that led up to it."""
    first, days = (
        np.datetime64(str(case.time["period"].values[0])),
        7 if case.time.attrs["step"] == "week" else 1,
    )
    rows = []
    for stock, assets in case.stocks():
        if stock.physical:
            levels = assets[stock.initial].isel(stage=0).to_series()
            rows += [(str(first - days), stock.level, *level) for level in levels.items()]
    history = case.inflow_history
    flows, names = history["m3s"].values, case.hydro["hydro"].values
    measured = np.nan_to_num(flows).any(axis=0)  # a plant with no rows has zeros
    for number, values in zip(history["stage_number"].values, flows, strict=True):
        if number < 0:
            period = str(first + int(number) * days)
            rows += [
                (period, "inflow_m3s", *it) for it in zip(names[measured], values[measured], strict=True)
            ]
    return pd.DataFrame(rows, columns=[*_KEY, "value"]).dropna()


def score(fans: dict[str, xr.Dataset], observations: pd.DataFrame, currency: str) -> pd.DataFrame:
    """Return one row for each observation and each plan, by its start, that gave a fan for it."""
    rows = []
    for plan, fan in fans.items():
        periods = {str(period): place for place, period in enumerate(fan["period"].values)}
        labels = zip(fan["quantity"].values, fan["name"].values, strict=True)
        series = {label: place for place, label in enumerate(labels)}
        values, other_money = fan["value"].values.astype(float), fan.attrs["currency"] != currency
        covered = observations[observations["period"].isin(list(periods))]
        for period, quantity, name, value in covered.itertuples(index=False):
            if (quantity, name) not in series or (other_money and "price" in quantity):
                continue
            curve = values[:, periods[period], series[quantity, name]]
            low, middle, high = np.interp([FAN["p5"], FAN["p50"], FAN["p95"]], _LEVELS, curve)
            room = _ROUNDING * abs(value) + 1e-9
            inside = low - room <= value <= high + room
            rows.append(
                (plan, period, quantity, name, value, low, middle, high, _rank(curve, value, room), inside)
            )
    return pd.DataFrame(rows, columns=_SCORES)


def _rank(curve: np.ndarray, value: float, room: float) -> float:
    """Return the probability of less. Where many scenarios have just this value, half of them count.

    NaN where all scenarios agree, as in a first stage whose inflow is given: that is no fan.
    """
    if curve[-1] - curve[0] <= room:
        return np.nan
    equal = _LEVELS[np.abs(curve - value) <= room]
    return float(equal.mean() if equal.size else np.interp(value, curve, _LEVELS))
