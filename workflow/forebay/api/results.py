"""A finished run's folder, opened from Python."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from forebay.api.arguments import Folder, absolute, refusal, unknown
from forebay.api.values import Valuation
from forebay.files import FORMAT, load_tree, open_dataset
from forebay.runs.months import PLANNED, is_finished
from forebay.sddp.solvers.highs import release_threads

_SUMMARY = "summary.json"


class Results:
    """What a run wrote, from `open_results`. Nothing but the summary is read until it is asked for."""

    def __init__(self, folder: Folder) -> None:
        self.folder = absolute(folder)
        self._written = _finished_summary(self.folder)
        self.summary: dict[str, Any] = _parse_summary(self.folder / _SUMMARY, self._written)
        self.studies: dict[str, Study] = {name: Study(self, name) for name in self.summary["studies"]}

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r}, studies={list(self.studies)})"

    def open(self, name: str) -> xr.Dataset | xr.DataTree:
        """Open a file that all studies share, such as `case` or `hourly`. One that has groups is a tree."""
        tree = load_tree(self._file(self.folder, name))
        return tree if tree.children else tree.to_dataset()

    def _file(self, folder: Path, name: str) -> Path:
        self._require_unchanged()
        files = {path.stem: path for path in sorted(folder.glob("[!.]*.nc"))}
        if (path := files.get(name.removesuffix(".nc"))) is None:
            raise unknown(folder, name, "a file of these results", files)
        return path

    def _require_unchanged(self) -> None:
        if _finished_summary(self.folder) != self._written:
            raise refusal(self.folder, "has been run again since it was opened", "Open the results anew")


class Study:
    """One study of some `Results`."""

    def __init__(self, results: Results, name: str) -> None:
        self.name, self.folder, self._results = name, results.folder / name, results
        self.summary: dict[str, Any] = results.summary["studies"][name]

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def open(self, name: str = "simulation") -> xr.Dataset:
        """Open one of the study's files, lazily. Close it, or use it in a `with` block."""
        return open_dataset(self._results._file(self.folder, name))

    def convergence(self) -> pd.DataFrame:
        """Return the bound at each iteration."""
        self._results._require_unchanged()
        return pd.read_csv(self.folder / "convergence.csv", index_col="iteration")

    def water_values(
        self,
        stage: int | str = 0,
        *,
        storage_hm3: Mapping[str, ArrayLike] | None = None,
        gas_storage_dam3: Mapping[str, ArrayLike] | None = None,
        past_inflow_m3s: Mapping[str, Sequence[float]] | None = None,
        regime: str | None = None,
    ) -> xr.DataArray:
        """Return the expected saving from one more hm3 at the start of `stage`, before its inflow is known.

        It is not discounted, so in the money of that stage. `stage` is a number from 0, or a period.
        The levels are those at that moment; lists of them give the dimension `point`. `past_inflow_m3s`
        has each plant's latest first, and `regime` is the stage's own. All that is not given is at its
        expected value, and without `regime` the result is the mean over the stage's regimes.
        """
        levels = {"storage_hm3": storage_hm3, "gas_storage_dam3": gas_storage_dam3}
        return self.stock_values(
            "storage_hm3", stage, levels=levels, past_inflow_m3s=past_inflow_m3s, regime=regime
        )

    def gas_storage_values(
        self,
        stage: int | str = 0,
        *,
        storage_hm3: Mapping[str, ArrayLike] | None = None,
        gas_storage_dam3: Mapping[str, ArrayLike] | None = None,
        past_inflow_m3s: Mapping[str, Sequence[float]] | None = None,
        regime: str | None = None,
    ) -> xr.DataArray:
        """Return the same as `water_values`, for one more dam3 in each gas store."""
        levels = {"storage_hm3": storage_hm3, "gas_storage_dam3": gas_storage_dam3}
        return self.stock_values(
            "gas_storage_dam3", stage, levels=levels, past_inflow_m3s=past_inflow_m3s, regime=regime
        )

    def stock_values(
        self,
        stock: str,
        stage: int | str = 0,
        *,
        levels: Mapping[str, Mapping[str, ArrayLike] | None] | None = None,
        past_inflow_m3s: Mapping[str, Sequence[float]] | None = None,
        regime: str | None = None,
    ) -> xr.DataArray:
        """Return what `water_values` does, for one more unit of any stock.

        A stock is named by the result with its level, such as `makeup_balance_dam3`. `levels` has those
        that are given, by stock and then by asset.
        """
        self._results._require_unchanged()
        if not isinstance(levels, Mapping | None):
            raise refusal("levels", "is not a mapping", 'Write it as in `{"storage_hm3": {"upper": 300}}`')
        try:
            return self._valuation.values(stock, stage, levels or {}, past_inflow_m3s, regime)
        finally:
            release_threads()  # or the caller's own solver could not ask for more than one

    @cached_property
    def _valuation(self) -> Valuation:
        method = self.summary.get("deterministic")
        if method == "whole":
            remedy = "Set the study's `deterministic` to `stages`, or read the values in its simulation"
            raise refusal(self.folder, "was solved whole, so it has no cuts", remedy)
        return Valuation.load(self.folder, deterministic=bool(method))


def open_results(folder: Folder) -> Results:
    """Raises `InputError` unless the folder holds a finished run, in a format that this version reads."""
    return Results(folder)


def _finished_summary(folder: Path) -> bytes:
    """A run that is under way, or that failed, leaves the summary of the one before beside newer files."""
    summary = folder / _SUMMARY
    if (folder / PLANNED).is_file() and not is_finished(folder, but=("report",)):
        raise refusal(folder, "its latest run has not finished", "Wait for it, or run it again to resume")
    if not summary.is_file():
        below = sorted([*folder.glob(f"*/{_SUMMARY}"), *folder.glob(f"*/*/{_SUMMARY}")])
        remedy = f"Name one run's folder, such as {below[-1].parent}" if below else "Run the case to its end"
        raise refusal(folder, f"has no {_SUMMARY}" if folder.exists() else "does not exist", remedy)
    return summary.read_bytes()


def _parse_summary(path: Path, written: bytes) -> dict[str, Any]:
    try:
        summary = json.loads(written)
    except ValueError:
        summary = None
    if isinstance(summary, dict) and summary.get("format", FORMAT) != FORMAT:
        message = f"has format {summary['format']}, and this version of Forebay reads format {FORMAT}"
        raise refusal(path, message, "Upgrade Forebay")
    if not isinstance(summary, dict) or not {"format", "studies"} <= summary.keys():
        raise refusal(path, "is damaged, or is not Forebay's", "Delete it and run the case again")
    return summary
