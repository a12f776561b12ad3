"""The problems of the races. Those for the peer are cut down to what both tools hold identically."""

import subprocess
import sys
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.race.convert import write_peer_case
from forebay.files import write_netcdf
from forebay.ingest.read import check_case
from forebay.model.formulate import formulate
from forebay.runs.layout import EXAMPLES
from forebay.scenarios.inflows import build_inflows
from forebay.scenarios.process import inflow_process

SHARED = Path(__file__).parents[4] / "shared"
STAGES = {"brazil-60": 60, "lags": 60, "plants": 24}


@dataclass(frozen=True)
class Prepared:
    """`folder` has stages.nc and inflows.nc; `peer` is the peer's case."""

    folder: Path
    peer: Path

    def peer_output(self, seed):
        return self.folder / f"peer-output-{seed}"


@cache
def prepare(name, work, stages=None, outcomes=None):
    """The problem at full size, or on a shorter horizon with fewer outcomes."""
    folder = work / (f"{name}-{stages}" if stages else name)
    overrides = [f"horizon.stages={stages or STAGES[name]}", "horizon.buffer_stages=0"]
    overrides += ["inflows.model=par"] if name == "lags" else []
    overrides += [f"inflows.outcomes={outcomes}"] if outcomes else []
    source = imported_deck(work, "plant") if name == "plants" else SHARED / "cases" / "brazil-60"
    settings, case = check_case(source, overrides)
    case = _common_case(case)
    inflows = _additive(build_inflows(case, settings.inflows, settings.uncertainty, settings.sddp.seed))
    if outcomes:
        inflows = inflows.isel(outcome=slice(outcomes))
        inflows["probability"] = inflows["probability"] / inflows["probability"].sum("outcome")
    models = formulate(case, settings.studies["base"], settings.penalties)
    folder.mkdir(parents=True, exist_ok=True)
    models.save(folder / "stages.nc")
    write_netcdf(folder / "inflows.nc", inflows)
    write_peer_case(folder / "peer", case, inflows, models.problem)
    return Prepared(folder, folder / "peer")


def imported_deck(work, reservoirs):
    case = work / f"deck-{reservoirs}"
    if not (case / "case.yaml").exists():
        deck = SHARED / "data" / "newave" / "NW202512.zip"
        command = ["-m", "forebay", "import", "newave", deck, case, "--reservoirs", reservoirs]
        subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
    return case


def whole_case(name, work, seed):
    """The folder and the overrides of a case as users run it, its risk measure included."""
    seeded = [f"sddp.seed={seed}"]
    if name == "brazil-60":
        return {"case": SHARED / "cases" / name, "overrides": seeded}
    if name == "brazil-12":
        averse = ["studies.base.risk.cvar_weight=0.4", "studies.base.risk.cvar_tail=0.15"]
        return {"case": SHARED / "cases" / "brazil-60", "overrides": [*seeded, "horizon.stages=12", *averse]}
    if name == "marava":
        return {"case": EXAMPLES / name, "overrides": seeded}
    short = ["horizon.stages=24", "horizon.buffer_stages=0"] if name == "plant" else []
    return {"case": imported_deck(work, name), "overrides": seeded + short}


def _common_case(case):
    """Without evaporation, storage curves, the case's own constraints and flows returned to a river.

    The price of a missed outflow or withdrawal is that of the first stage in all.
    """
    hydro = case.hydro
    price = hydro["shortfall_cost_per_hm3"]
    hydro = hydro.assign(
        evaporation_mm_per_day=xr.zeros_like(hydro["evaporation_mm_per_day"]),
        guide_hm3=xr.full_like(hydro["guide_hm3"], np.nan),
        withdrawal_m3s=hydro["withdrawal_m3s"].clip(min=0),
        shortfall_cost_per_hm3=xr.zeros_like(price) + price.isel(stage=0, drop=True).fillna(price.max()),
    )
    return replace(
        case,
        hydro=hydro,
        constraints=case.constraints.isel(constraint=[]),
        constraint_terms=case.constraint_terms.isel(term=[]),
    )


def _additive(inflows):
    """The peer's residuals cannot grow with the lags, so each gets the size that it has at their mean."""
    process, plants = inflow_process(inflows), inflows.sizes["hydro"]
    offsets, gains = inflows["m3s"].values.copy(), inflows["gain"].values.copy()
    memory = process.initial_lags
    for t, stage in enumerate(process.stages):
        if gains[t].any():
            offsets[t] += (gains[t] - 1) * (stage.autoregression @ memory)[:plants]
            gains[t] = 1.0
        memory = process.next_lags(memory, stage.probability @ stage.noise(slice(None), memory))
    return inflows.assign(m3s=inflows["m3s"].copy(data=offsets), gain=inflows["gain"].copy(data=gains))
