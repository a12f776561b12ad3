"""A finished plan, read from its folder of results, and the periods that two plans share."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.regimes import chain_of
from forebay.case.schema import STOCKS
from forebay.case.settings import Inflows, Penalties, Study, Uncertainty
from forebay.files import load_dataset, open_dataset
from forebay.scenarios.process import inflow_process
from forebay.sddp.arrays import Floats
from forebay.sddp.deterministic import expected


@dataclass(frozen=True)
class Method:
    """The settings that shape a plan."""

    study: Study
    inflows: Inflows
    uncertainty: Uncertainty
    penalties: Penalties

    @classmethod
    def of(cls, keys: dict[str, Any], study: dict[str, Any]) -> "Method":
        """Keys that do not shape the stage problems or their solution are left out."""
        shaping = {key: value for key, value in study.items() if key in _SHAPING}
        return cls(
            Study(**shaping),
            Inflows(**keys["inflows"]),
            Uncertainty(**keys["uncertainty"]),
            Penalties(**keys["penalties"]),
        )


_SHAPING = (
    "gas",
    "gas_flow",
    "pipe_segments",
    "pressure_tolerance",
    "risk",
    "deterministic",
    "ends_on",
    "without_storage",
)


@dataclass(frozen=True)
class FinishedPlan:
    folder: Path
    study: str
    case: Case
    inflows: xr.Dataset
    method: Method

    @classmethod
    def read(cls, folder: Path, study: str, method: Method) -> "FinishedPlan":
        return cls(folder, study, Case.load(folder / "case.nc"), load_dataset(folder / "inflows.nc"), method)

    @classmethod
    def before(cls, folder: Path, later: "FinishedPlan") -> "FinishedPlan":
        """Return the earlier plan's study of the same name or else its own lead.

        Settings that it lacks are the later plan's.
        """
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        studies = summary["studies"]
        integrated = [name for name, it in studies.items() if "gas_check" not in it]
        study = later.study if later.study in studies else [*integrated, *studies][0]
        keys = summary.get("settings")
        return cls.read(folder, study, Method.of(keys, keys["studies"][study]) if keys else later.method)

    @cached_property
    def periods(self) -> list[str]:
        """Those that it reports."""
        time = self.case.time
        return [str(period) for period in time["period"].values[time["reported"].values]]

    @cached_property
    def expected_inflows(self) -> Floats:
        """Over (stage, hydro)."""
        known = expected(inflow_process(self.inflows))
        return np.array([stage.offsets[0, : self.inflows.sizes["hydro"]] for stage in known.stages])

    def simulation(self) -> xr.Dataset:
        """Opened lazily: use it in a `with` block."""
        return open_dataset(self.folder / self.study / "simulation.nc")

    def levels(self, stage: int) -> xr.Dataset:
        """Return a file with a stage's levels, opened lazily. The first stage's are its targets."""
        advised = self.folder / self.study / "first_stage.nc"
        return open_dataset(advised) if stage == 0 and advised.is_file() else self.simulation()


@dataclass(frozen=True)
class Pair:
    """The later plan's first `count` stages are the earlier plan's from `offset` on."""

    old: FinishedPlan
    new: FinishedPlan
    offset: int
    count: int

    @classmethod
    def of(cls, old: FinishedPlan, new: FinishedPlan) -> "Pair":
        if old.case.time.attrs["step"] != new.case.time.attrs["step"] or new.periods[0] not in old.periods:
            return cls(old, new, 0, 0)
        offset = old.periods.index(new.periods[0])
        return cls(old, new, offset, min(len(old.periods) - offset, len(new.periods)))

    @property
    def periods(self) -> list[str]:
        return self.new.periods[: self.count]

    @property
    def old_stages(self) -> slice:
        return slice(self.offset, self.offset + self.count)

    @property
    def new_stages(self) -> slice:
        return slice(0, self.count)

    @property
    def same_regimes(self) -> bool:
        return chain_of(self.old.case).names == chain_of(self.new.case).names

    @property
    def same_blocks(self) -> bool:
        return self.old.case.time.sizes["block"] == self.new.case.time.sizes["block"]


def expected_stocks(plan: FinishedPlan, stage: int) -> dict[str, xr.DataArray]:
    """Return each stock's expected level over (asset,) at the start of the stage, by its result's name."""
    if stage == 0:
        return {it.level: assets[it.initial].isel(stage=0, drop=True) for it, assets in plan.case.stocks()}
    with plan.levels(stage - 1) as simulation:
        ends = simulation.isel(stage=stage - 1, drop=True)
        weights = ends["probability"] / ends["probability"].sum()
        levels = [stock.level for stock in STOCKS.values() if stock.level in ends]
        return {name: (ends[name] * weights).sum("scenario") for name in levels}
