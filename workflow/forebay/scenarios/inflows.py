"""Each stage's outcomes: inflows from the table, the history or the fitted model, and other changes."""

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.sequences import historical_sequences
from forebay.case.settings import Inflows, Uncertainty
from forebay.inflow_models.fitting.autoregression import Par, generate, latest_lags
from forebay.inflow_models.fitting.par_fit import fit_par
from forebay.inflow_models.fitting.statistics import describe, seasonal_moments
from forebay.scenarios.changes import describe_changes, even_changes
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
    """The dataset that docs/reference/outputs.md describes as inflows.nc."""
    history, time = case.inflow_history, case.time
    data = describe_changes(case, uncertainty)
    data = data.assign_coords(stage=time["stage"], period=time["period"], hydro=case.hydro["hydro"])
    given = (case.inflows["probability"].values.sum(axis=1) > 0) | (case.hydro.sizes["hydro"] == 0)
    data["given"] = ("stage", given, {"long_name": "Set by the inflows table", "units": "1"})
    data["stage_season"] = time["season"]
    par = None
    if not given.all():
        if settings.model == "par":
            par = fit_par(
                history["m3s"].values, history["season"].values, time.attrs["seasons"], settings.max_order
            )
            lags = latest_lags(par, history, int(time["season"][0]))
            data = data.merge(par.to_dataset())
            data["initial_lags"] = (
                ("hydro", "lag"),
                lags,
                {"long_name": "Inflows before the start", "units": "m3/s"},
            )
        data = data.merge(_comparison(case, par, np.random.default_rng([seed, OUTCOMES])))
        years, records = historical_sequences(time, history)
        attrs = {"long_name": "Measured inflow", "units": "m3/s"}
        data["sequences_m3s"] = (("first_year", "stage", "hydro"), history["m3s"].values[records], attrs)
        data = data.assign_coords(first_year=years)

    stages = []
    for t in range(time.sizes["stage"]):
        random = np.random.default_rng([seed, OUTCOMES, 1 + t])
        inflows = _inflow_outcomes(case, t, None if given[t] else par, settings.outcomes, random)
        stages.append(_with_changes(inflows, data, t, uncertainty, random))
    width = max(len(stage[0]) for stage in stages)
    for position, (name, (dims, long_name, units)) in enumerate(_DESCRIBED.items()):
        values = np.zeros((len(stages), width, *stages[0][position].shape[1:]))
        for t, stage in enumerate(stages):
            values[t, : len(stage[position])] = stage[position]
        data[name] = (("stage", "outcome", *dims), values, {"long_name": long_name, "units": units})
    return _scaled(data, case.inflows["factor"]) if "factor" in case.inflows else data


def _scaled(data: xr.Dataset, factor: xr.DataArray) -> xr.Dataset:
    """Every path times a study's factors. The process divides them out of the inflows that it recalls."""
    for name in {"m3s", "gain", "sequences_m3s"} & set(data):
        data[name] = data[name].copy(data=(data[name] * factor).values)
    return data.assign(factor=factor)


def _inflow_outcomes(
    case: Case, t: int, par: Par | None, count: int, random: np.random.Generator
) -> list[Floats]:
    """Probabilities, offsets and gains."""
    season, probability = int(case.time["season"][t]), case.inflows["probability"].values[t]
    if par is not None:
        return [np.full(count, 1 / count), *par.line(season, par.outcomes(season, count, random))]
    if not case.hydro.sizes["hydro"]:
        probability, flows = np.ones(1), np.zeros((1, 0))
    elif probability.any():
        probability, flows = probability[probability > 0], case.inflows["m3s"].values[t, probability > 0]
    else:
        flows = _complete_records(case.inflow_history, season)
        probability = np.full(len(flows), 1 / len(flows))
    return [probability, flows, np.zeros_like(flows)]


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


def _complete_records(history: xr.Dataset, season: int) -> Floats:
    records = history["m3s"].values[history["season"].values == season]
    return records[~np.isnan(records).any(axis=1)]


def _comparison(case: Case, par: Par | None, random: np.random.Generator) -> xr.Dataset:
    """The statistics of the history, beside those of a long series from the model."""
    history, seasons = case.inflow_history, case.time.attrs["seasons"]
    flows, season, years = history["m3s"].values, history["season"].values, _GENERATED_RECORDS // seasons
    if par is not None:
        generated = generate(par, years, random)
    else:
        generated = np.full((years * seasons, flows.shape[1]), np.nan)
        for s in range(seasons):
            if len(records := _complete_records(history, s)):
                generated[s::seasons] = random.choice(records, years)
    normal = seasonal_moments(flows, season, seasons)[0].sum(axis=1)
    series = ((flows, season), (generated, np.arange(len(generated)) % seasons))
    both = xr.concat([describe(values, own, seasons, normal) for values, own in series], "source")
    return both.assign_coords(source=["history", "generated"], other_hydro=case.hydro["hydro"].values)
