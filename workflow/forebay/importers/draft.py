"""A case in the making: tables gathered row by row, and written as one folder."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from forebay.case.schema import ASSET_TABLES, TABLES
from forebay.files import require_unused

_DIGITS = "%.9g"


class CaseDraft:
    """The tables of an imported case, and `omissions`, the sentences on what it leaves out."""

    def __init__(self) -> None:
        self.omissions: list[str] = []
        self._frames: dict[str, list[pd.DataFrame]] = {}
        self._changes: list[tuple[str, str, str, pd.Series, int | None]] = []

    def add(self, table: str, frame: pd.DataFrame) -> None:
        """Append rows. Columns are those of the schema, or begin with `note`; NaN is an empty cell."""
        unknown = [c for c in frame.columns if c not in TABLES[table].headings and not c.startswith("note")]
        if unknown:
            raise KeyError(f"`{table}` has no columns {unknown}")
        if len(frame):
            self._frames.setdefault(table, []).append(frame)

    def change(self, table: str, name: str, column: str, values: pd.Series, block: int | None = None) -> None:
        """Give an asset's column these values, by month. Missing months and NaN keep the asset's own number.

        With `block` (from 1), rows are written where the values differ from what the whole stage has.
        """
        values = pd.Series(values.to_numpy(dtype=float), pd.PeriodIndex(values.index, freq="M"))
        self._changes.append((table, name, column, values.sort_index(), block))

    def left_out(self, sentence: str) -> None:
        """Record something that the source holds and the case does not."""
        if sentence not in self.omissions:
            self.omissions.append(sentence)

    def table(self, name: str) -> pd.DataFrame:
        """Return a table's rows so far, with columns in the schema's order."""
        frames = self._frames.get(name, [])
        if name == "changes" and (rows := self._change_rows()):
            frames = [*frames, pd.DataFrame(rows).astype({"month": "Int64", "block": "Int64"})]
        if not frames:
            return pd.DataFrame()
        frame = pd.concat(frames, ignore_index=True)
        known = [column for column in TABLES[name].columns if column.name in frame]
        frame = frame.astype({column.name: "Int64" for column in known if column.kind == "integer"})
        kept = [column.name for column in known if column.required or frame[column.name].notna().any()]
        return frame[kept + [column for column in frame.columns if column.startswith("note")]]

    def write(self, folder: Path, settings: Mapping[str, Any], heading: str = "") -> None:
        """Write the whole case or nothing. `heading` is a comment above the keys of `case.yaml`."""
        require_unused(folder)
        folder = folder.resolve()
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder.parent))
        try:
            partial = scratch / "case"
            partial.mkdir()
            for name, table in TABLES.items():
                if len(frame := self.table(name)):
                    frame.to_csv(partial / table.file, index=False, float_format=_DIGITS, lineterminator="\n")
            comment = "".join(f"# {line}\n" for line in heading.splitlines())
            keys = yaml.safe_dump(dict(settings), sort_keys=False, allow_unicode=True, width=110)
            (partial / "case.yaml").write_text(comment + keys, encoding="utf-8")
            move_into_place(partial, folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _change_rows(self) -> list[dict[str, Any]]:
        assets = {name: self.table(name) for name in {change[0] for change in self._changes}}
        assets = {name: frame.set_index("name") for name, frame in assets.items()}
        so_far: dict[tuple[str, str, str, int | None], pd.Series] = {}
        rows = []
        for table, name, column, values, block in sorted(self._changes, key=lambda c: c[4] is not None):
            standing = pd.Series(_table_value(assets[table], table, name, column), values.index, dtype=float)
            for key in dict.fromkeys([(table, name, column, None), (table, name, column, block)]):
                if key in so_far:
                    standing.update(so_far[key])
            so_far[key] = values.combine_first(so_far[key]) if key in so_far else values
            asset = {"table": table, "name": name, "column": column, "block": block}
            rows += [asset | row for row in _compact(values, standing)]
        return rows


def move_into_place(partial: Path, folder: Path) -> None:
    """Move a finished case to `folder`, which must be absent or empty."""
    if not folder.exists():
        partial.rename(folder)
        return
    # The folder itself stays, since a shell may stand in it. It is no case until `case.yaml` arrives.
    require_unused(folder)
    for file in sorted(partial.iterdir(), key=lambda file: file.name == "case.yaml"):
        shutil.move(file, os.fspath(folder / file.name))


def _table_value(assets: pd.DataFrame, table: str, name: str, column: str) -> float:
    """Return an asset's number in its table, or else the column's default, or else NaN."""
    value = assets.loc[name].get(column)
    if pd.isna(value):
        value = ASSET_TABLES[table][column].default
    return np.nan if value is None else float(value)


def _compact(values: pd.Series, standing: pd.Series) -> list[dict[str, Any]]:
    """Return rows of `changes` for the months in which `values` differ from `standing`.

    Each row covers a run of months, or a run of years of one calendar month, whichever gives fewer rows.
    """
    months = values.index.asi8
    numbers = np.array([float(_DIGITS % value) for value in values])
    differs = ~np.isnan(numbers) & ~np.isclose(numbers, standing.to_numpy(), rtol=1e-8, atol=0)

    def runs(places: np.ndarray, step: int) -> list[list[int]]:
        found: list[list[int]] = []
        for place in places:
            last = found[-1][1] if found else None
            if last is not None and months[place] - months[last] == step and numbers[place] == numbers[last]:
                found[-1][1] = place
            else:
                found.append([place, place])
        return found

    plain = runs(np.flatnonzero(differs), 1)
    yearly = [
        run for month in range(12) for run in runs(np.flatnonzero(differs & (months % 12 == month)), 12)
    ]
    seasonal = len(yearly) < len(plain)
    return [
        {
            "from": str(values.index[first]),
            "to": str(values.index[last]),
            "month": values.index[first].month if seasonal and last > first else None,
            "value": numbers[first],
        }
        for first, last in (sorted(yearly) if seasonal else plain)
    ]
