"""Each stage's outcomes: inflows from the table, the history or the fitted model, and other changes."""

import json

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.regimes import chain_of
from forebay.case.sequences import historical_sequences
from forebay.case.settings import Inflows, Uncertainty
from forebay.inflow_models.fitting.statistics import describe, seasonal_moments
from forebay.inflow_models.given import GivenModel
from forebay.inflow_models.protocol import InflowData
from forebay.scenarios.changes import describe_changes, even_changes
from forebay.scenarios.regimes import with_chain
from forebay.sddp.arrays import Floats
from forebay.sddp.noise import OUTCOMES

_GENERATED_RECORDS = 24_000
_DESCRIBED = {
    "probability": ((), "Probability", "1"),
    "m3s": (("hydro",), "Lateral inflow, less the part that follows earlier inflows", "m3/s"),
    "gain": (("hydro",), "Multiplies the part that follows earlier inflows", "1"),
    "change": (("quantity",), "Change, as a share of the forecast", "1"),
}


def build_inflows(case: Case, settings: Inflows, uncertainty: Uncertainty, seed: int) -> xr.Dataset:
    """Return the dataset that docs/reference/outputs.md describes as inflows.nc."""
    history, time = case.inflow_history, case.time
    data = describe_changes(case, uncertainty)
    data = data.assign_coords(stage=time["stage"], period=time["period"], hydro=case.hydro["hydro"])
    given = (case.inflows["probability"].values.sum(axis=1) > 0) | (case.hydro.sizes["hydro"] == 0)
    data["given"] = ("stage", given, {"long_name": "Set by the inflows table", "units": "1"})
    data["stage_season"] = time["season"]
    model, source, fitted = settings.chosen, _inflow_data(case), xr.Dataset()
    if not given.all():
        fitted = model.fit(source)
        data = data.merge(fitted)
        random = np.random.default_rng([seed, OUTCOMES])
        generated = model.generate(source, fitted, _GENERATED_RECORDS // source.seasons, random)
        if generated is not None:
            data = data.merge(_comparison(source, generated).assign_coords(other_hydro=data["hydro"].values))
        years, records = historical_sequences(time, history)
        attrs = {"long_name": "Measured inflow", "units": "m3/s"}
        data["sequences_m3s"] = (("first_year", "stage", "hydro"), history["m3s"].values[records], attrs)
        data = data.assign_coords(first_year=years)

    stages = []
    for t in range(time.sizes["stage"]):
        random = np.random.default_rng([seed, OUTCOMES, 1 + t])
        inflows = list((GivenModel() if given[t] else model).stage_outcomes(source, fitted, t, random))
        stages.append(_with_changes(inflows, data, t, uncertainty, random))
    width = max(len(stage[0]) for stage in stages)
    for position, (name, (dims, long_name, units)) in enumerate(_DESCRIBED.items()):
        values = np.zeros((len(stages), width, *stages[0][position].shape[1:]))
        for t, stage in enumerate(stages):
            values[t, : len(stage[position])] = stage[position]
        data[name] = (("stage", "outcome", *dims), values, {"long_name": long_name, "units": units})
    if not given.all():
        data.attrs["model"] = settings.model_dump_json(include={"model", *settings.chosen_keys})
    data = with_chain(data, chain_of(case))
    return _scaled(data, case.inflows["factor"]) if "factor" in case.inflows else data


def recorded_keys(inflows: xr.Dataset) -> dict[str, object]:
    """Return the keys under `inflows` of the model that made this dataset."""
    if "model" in inflows.attrs:
        return dict(json.loads(inflows.attrs["model"]))
    # A file without the attribute has no modelled stage, or was written when there were these two models.
    return (
        {"model": "par", "max_order": inflows.sizes["lag"]}
        if "lag" in inflows.dims
        else {"model": "historical"}
    )


def _inflow_data(case: Case) -> InflowData:
    history = case.inflow_history
    return InflowData(
        seasons=case.time.attrs["seasons"],
        stage_season=case.time["season"].values,
        given_probability=case.inflows["probability"].values,
        given_m3s=case.inflows["m3s"].values,
        history_m3s=history["m3s"].values,
        history_season=history["season"].values,
        history_stage=history["stage_number"].values,
    )


def _scaled(data: xr.Dataset, factor: xr.DataArray) -> xr.Dataset:
    """Return every path times a study's factors (stage, hydro). The process divides them out of its lags."""
    for name in {"m3s", "gain", "sequences_m3s"} & set(data):
        data[name] = data[name].copy(data=(data[name] * factor).values)
    return data.assign(factor=factor)


def _with_changes(
    inflows: list[Floats], data: xr.Dataset, t: int, settings: Uncertainty, random: np.random.Generator
) -> list[Floats]:
    """Pair every inflow outcome with the same few changes or, if they are many, each with its own."""
    probability = inflows[0]
    if not data["change_deviation"].values[t].any():
        return [*inflows, np.zeros((len(probability), data.sizes["quantity"]))]
    draws = settings.draws(len(probability))
    if draws == 1:
        factors = 1 + even_changes(data, t, len(probability), random)
        return [*inflows, factors / (probability @ factors) - 1]
    changes = np.tile(even_changes(data, t, draws, random), (len(probability), 1))
    return [np.repeat(values, draws, axis=0) for values in (probability / draws, *inflows[1:])] + [changes]


def _comparison(data: InflowData, generated: Floats) -> xr.Dataset:
    """Return the statistics of the history beside those of a `generated` series (record, plant)."""
    flows, season, seasons = data.history_m3s, data.history_season, data.seasons
    normal = seasonal_moments(flows, season, seasons)[0].sum(axis=1)
    series = ((flows, season), (generated, np.arange(len(generated)) % seasons))
    both = xr.concat([describe(values, own, seasons, normal) for values, own in series], "source")
    return both.assign_coords(source=["history", "generated"])
