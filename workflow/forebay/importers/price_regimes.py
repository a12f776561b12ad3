"""A layer over a case, with regimes and transitions that are fitted to a price history."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import yaml

from forebay.case.case import Case
from forebay.case.schema import ASSET_TABLES
from forebay.case.source import Source
from forebay.errors import InputError, Problem, quote
from forebay.files import require_unused, write_text
from forebay.importers.draft import move_into_place
from forebay.ingest.findings import listing, suggest
from forebay.ingest.read import check_case
from forebay.ingest.series.read import read_series
from forebay.scenarios.switching import fit_switching

# Stages of history for each regime: with fewer, transitions are hardly better than guesses.
_LEAST_STAGES = 12
_NAMES = {2: ["low", "high"], 3: ["low", "middle", "high"]}
_NOTE = "fitted by forebay regimes"


@dataclass(frozen=True)
class PriceRegimes:
    """Each regime's mean price, the transitions, and the chances in the case's first stage."""

    names: list[str]
    prices: np.ndarray
    transitions: np.ndarray
    first: np.ndarray
    history: "pd.Series[float]"  # by stage, up to the case's start


def write_price_regimes(
    folder: Path, target: Path, source: Source, columns: Sequence[str], count: int, factor: float | None
) -> PriceRegimes:
    """Write a case that extends `folder` by the fitted regimes, whole or not at all.

    Each of `columns`, written `table.name.column`, becomes `factor` x the regime's price. Without a factor,
    it is its own value x the regime's price over the history's mean.
    """
    require_unused(target)
    if target.resolve().is_relative_to(folder.resolve()):
        remedy = "Name a folder beside the case"
        raise InputError([Problem(str(target), f"lies within {folder}, which is never written to", remedy)])
    settings, case = check_case(folder)
    if "regime" in case.regimes.dims:
        raise InputError([Problem(str(folder), "has regimes already", "Name the case without them")])
    cells = [_cell(case, text) for text in dict.fromkeys(columns)]
    fitted = fit_prices(_by_stage(source, case, count), count, source.file)
    if factor is None and fitted.prices.min() <= 0:
        remedy = "Give `--factor`, so that the prices themselves are used"
        raise InputError([Problem(source.file, "has a regime whose mean is not above zero", remedy)])
    names = fitted.names
    tables = {
        "regimes": pd.DataFrame({"name": names, "probability": fitted.first}),
        "transitions": pd.DataFrame(
            [
                (one, other, chance)
                for one, row in zip(names, fitted.transitions, strict=True)
                for other, chance in zip(names, row, strict=True)
            ],
            columns=["from_regime", "to_regime", "probability"],
        ),
        "changes": pd.concat([_changes(case, cell, fitted, factor) for cell in cells]),
    }
    target, keys = target.resolve(), {"format": 1, "name": f"{settings.name}-regimes"}
    extends = Path(os.path.relpath(folder.resolve(), target)).as_posix()
    target.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".partial-", dir=target.parent, ignore_cleanup_errors=True) as trial:
        write_text(Path(trial, "case.yaml"), yaml.safe_dump(keys | {"extends": extends}, sort_keys=False))
        for name, table in tables.items():
            text = table.assign(note=_NOTE).to_csv(index=False, lineterminator="\n", float_format=_number)
            write_text(Path(trial, f"{name}.csv"), text)
        check_case(Path(trial))
        Path(trial).chmod(folder.stat().st_mode | 0o700)
        move_into_place(Path(trial), target)
    return fitted


def fit_prices(history: "pd.Series[float]", count: int, file: str) -> PriceRegimes:
    """Return the regimes of a price by stage, whose last entry is the case's first stage, known or not."""
    prices = history.to_numpy()
    known = ~np.isnan(prices)
    fit = fit_switching(np.log(prices) if prices[known].min() > 0 else prices, count)
    weights = fit.chances[known]
    if weights.sum(axis=0).min() < 1 - 1e-6 or np.diff(fit.means).min() < 0.1 * fit.deviation:
        raise InputError(
            [Problem(file, f"does not show {count} distinct regimes", "Ask for fewer, or for none")]
        )
    names = _NAMES.get(count, [f"level {n + 1}" for n in range(count)])
    means = prices[known] @ weights / weights.sum(axis=0)
    return PriceRegimes(names, means, _rounded(fit.transitions), _rounded(fit.chances[-1]), history)


def _rounded(chances: np.ndarray) -> np.ndarray:
    """Return four decimals that sum to 1 in each row, so that a move that was never seen has no chance."""
    rounded = chances.round(4)
    likeliest = np.arange(chances.shape[-1]) == chances.argmax(axis=-1, keepdims=True)
    return np.asarray((rounded + likeliest * (1 - rounded.sum(axis=-1, keepdims=True))).round(4))


def _number(value: float) -> str:
    """Return a number whose point cannot be taken for a thousands mark, as it never has three decimals."""
    text = f"{value:.8g}"
    return text + "0" * (len(text.partition(".")[2]) == 3 and "e" not in text)


def _by_stage(source: Source, case: Case, count: int) -> "pd.Series[float]":
    """Return the mean of the values in each month or week, from the first measured to the case's start."""
    raw = read_series(Path(), source)
    if raw.values.shape[1] > 1:
        remedy = "Choose one with `--value-columns` or `--where`"
        raise InputError([Problem(source.file, f"has the series {listing(raw.values.columns)}", remedy)])
    weekly, start = case.time.attrs["step"] == "week", pd.Timestamp(str(case.time["period"].values[0]))
    longest = pd.Timedelta(days=7 if weekly else 31)
    if (raw.step or pd.Timedelta(days=31)) > longest:
        message = f"has a longer step than the case's stages, which are {case.time.attrs['step']}s"
        raise InputError([Problem(source.file, message, "Give a finer series")])
    values = raw.values.iloc[:, 0].dropna()
    times = pd.DatetimeIndex(values.index).tz_localize(None)
    stages = (
        (times - start).days // 7 if weekly else (times.year - start.year) * 12 + times.month - start.month
    )
    means = values.groupby(np.asarray(stages)).mean().loc[:0]
    if len(means) < _LEAST_STAGES * count or means.nunique() < count:
        message = (
            f"has values for {len(means)} {case.time.attrs['step']}s up to the case's start, of which "
            f"{means.nunique()} differ"
        )
        remedy = f"Give at least {_LEAST_STAGES} for each regime, or ask for fewer regimes"
        raise InputError([Problem(source.file, message, remedy)])
    return means.reindex(range(means.index[0], 1))


def _cell(case: Case, text: str) -> tuple[str, str, str]:
    """Return the table, the asset and the column that `--sets` names. The asset's name may hold dots."""
    table, _, rest = text.partition(".")
    name, _, column = rest.rpartition(".")
    if not name:
        remedy = "Write it as in `fuels.diesel.price_per_gj`"
        raise InputError([Problem("--sets", f"{quote(text)} is not TABLE.NAME.COLUMN", remedy)])

    def require(word: str, what: str, known: list[str]) -> None:
        if word not in known:
            raise InputError([Problem("--sets", f"{quote(word)} is not {what}", suggest(word, known))])

    require(table, "a table of assets", list(ASSET_TABLES))
    declared, assets = ASSET_TABLES[table], getattr(case, table)
    require(name, f"in {declared.file}", assets[declared.dimension].values.tolist())
    prices = [it.name for it in declared.columns if it.changeable and "currency" in it.unit]
    require(column, f"a price of `{table}`", prices)
    return table, name, column


def _changes(
    case: Case, cell: tuple[str, str, str], fitted: PriceRegimes, factor: float | None
) -> pd.DataFrame:
    """Return a row for each regime and each run of stages with one value. The last run has no end."""
    table, name, column = cell
    periods = case.time["period"].values
    own, levels = np.ones(len(periods)), fitted.prices * (factor or 1 / fitted.history.mean())
    if factor is None:
        own = getattr(case, table)[column].sel({ASSET_TABLES[table].dimension: name}).values
        tied = (
            table == "thermal"
            and column == "cost_per_mwh"
            and case.thermal["gas_node"].sel(thermal=name) != ""
        )
        if np.isnan(own).any() or tied:
            why = "leaves out the plant's gas" if tied else "is empty"
            remedy = "Name the price of the gas or fuel itself, or give `--factor`"
            raise InputError([Problem("--sets", f"`{column}` of {quote(name)} {why}", remedy)])
    firsts = np.flatnonzero(np.diff(own, prepend=np.nan) != 0)
    runs = list(zip(periods[firsts], [*periods[firsts[1:] - 1], ""], own[firsts], strict=True))
    rows = [
        (table, name, column, first, last, value * level, regime)
        for regime, level in zip(fitted.names, levels, strict=True)
        for first, last, value in runs
    ]
    return pd.DataFrame(rows, columns=["table", "name", "column", "from", "to", "value", "regime"])
