"""What the plan expects of its first stage, from results that are checked to be the case's own."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.case.schema import STORES
from forebay.errors import InputError, Problem, quote
from forebay.files import load_dataset, open_dataset
from forebay.roll.move import Rollover
from forebay.runs.months import is_finished, read_summary

_ASSETS = {"buses": "bus", "hydro": "hydro", "gas_nodes": "gas_node"}
# The tables by which results are known to be the case's.
COMPARED = ("time", *_ASSETS | STORES)


@dataclass(frozen=True)
class Expectations:
    study: str
    expected: dict[str, dict[str, float]]  # by result and asset

    def of(self, result: str) -> dict[str, float]:
        return self.expected.get(result, {})


def read_plan(results: Path, move: Rollover) -> Expectations:
    def refuse(message: str, overridden: bool = False) -> InputError:
        remedy = f"Name the folder that a finished `forebay run {move.folder}` wrote"
        if (within := results / move.closed).is_dir():
            remedy += f", such as {within}"
        elif overridden:
            remedy += ", and give the same `--set` as that run had"
        return InputError([Problem(str(results), message, remedy)])

    if not move.settings.studies:
        message = "is empty, so the case has no plan to roll forward"
        raise InputError([Problem("case.yaml", message, "Add a study", column="studies")])
    study = move.settings.lead_study
    if not results.is_dir():
        raise refuse("is not a folder")
    if not is_finished(results, but=("report",)):
        raise refuse("holds no finished run")
    if not (summary := read_summary(results)):
        raise refuse("has a damaged summary.json")
    name, start, studies = summary.get("case"), summary.get("start"), summary["studies"]
    if name != move.settings.name:
        raise refuse(f"holds results of the case {quote(name)}, not of {quote(move.settings.name)}", True)
    if start != move.closed:
        raise refuse(
            f"holds a plan that starts in {quote(start)}, but the case starts in {move.closed}", True
        )
    if study not in studies:
        raise refuse(f"has no results of the study {quote(study)}", True)
    try:
        planned = _tables(results / "case.nc")
        expected = _expected(results / study)
    except (OSError, KeyError, ValueError):
        raise refuse(f"is unfinished or damaged: case.nc or {study}/first_stage.nc cannot be read") from None
    if str(planned["time"]["period"].values[0]) != start:
        raise refuse("is unfinished: its case.nc and summary.json are of different runs")
    own = {table: getattr(move.case, table) for table in COMPARED}
    if not _assets(planned) & _assets(own):
        raise refuse("holds results of another case of the same name: they have no asset in common")
    if _levels(planned) != _levels(own):
        move.assume("The case's stores or their initial levels were edited after the plan was made.")
    if (stages := planned["time"].sizes["stage"]) != move.old.stages:
        move.assume(
            f"The plan's horizon, with its buffer, had a length of {stages}. The new case keeps the "
            f"{move.old.stages} of its case.yaml."
        )
    return Expectations(study, expected)


def _tables(path: Path) -> dict[str, xr.Dataset]:
    """Return the `COMPARED` tables of a saved case, which may be older than some kind of store."""
    with xr.open_datatree(path, engine="netcdf4") as tree:
        names = [it for it in COMPARED if it in ("time", *_ASSETS) or it in tree.children]
        return {name: tree[name].to_dataset().load() for name in names}


def _expected(folder: Path) -> dict[str, dict[str, float]]:
    first = load_dataset(folder / "first_stage.nc")
    # A gas-blind plan runs its gas stores only in the check.
    checked = [it.level for it in STORES.values() if it.in_gas_system and it.level not in first]
    if checked and (folder / "gas_check.nc").is_file():
        with open_dataset(folder / "gas_check.nc") as check:
            parts = [first, check[[it for it in checked if it in check]].load()]
    else:
        parts = [first]
    expected = {}
    for data in parts:
        for name, values in data.data_vars.items():
            if values.ndim == 3 and values.dims[:2] == ("scenario", "stage"):
                means = np.average(values.values[:, 0], axis=0, weights=data["probability"].values)
                assets = data[values.dims[2]].values.tolist()
                expected[str(name)] = dict(zip(assets, means.tolist(), strict=True))
    return expected


def _assets(tables: dict[str, xr.Dataset]) -> set[tuple[str, str]]:
    return {(dim, name) for table, dim in _ASSETS.items() for name in tables[table][dim].values}


def _levels(tables: dict[str, xr.Dataset]) -> dict[tuple[str, object], float]:
    return {
        (table, name): level
        for table, stock in STORES.items()
        if table in tables
        for name, level in tables[table][stock.initial].isel(stage=0).to_series().items()
    }
