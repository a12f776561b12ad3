"""Holds each number of an asset within the limits that its schema declares, stage by stage."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from forebay.case.schema import Column, Table
from forebay.errors import quote
from forebay.ingest.parse.periods import period_text
from forebay.ingest.tables.assets import Assets
from forebay.ingest.times.timeline import Timeline


def report_cells(
    assets: Assets, mask: np.ndarray, columns: list[str], describe: Callable[[int, int], str], remedy: str
) -> None:
    """Report the (stage, asset) cells under `mask`, once for each row that causes some."""
    stages, places = np.nonzero(mask)
    causes = np.max([assets.origins[column][stages, places] for column in columns], axis=0)
    firsts = np.unique(np.stack([causes, places]), axis=1, return_index=True)[1]
    assets.rows.findings.add_alike(
        (
            assets.problem(stages[n], places[n], columns, describe(stages[n], places[n]), remedy)
            for n in firsts
        ),
        len(firsts),
    )


def check_limits(assets: Assets, timeline: Timeline | None) -> None:
    """Report each number that lies beyond another column of its asset, such as a minimum over a maximum."""
    # No level can lie within limits that cross, so levels are checked only where they do not.
    crossed = np.zeros(len(assets.rows), dtype=bool)
    for column in sorted(_limited_columns(assets.rows.table), key=lambda column: column.binds != "always"):
        # Without the stages, it is not known whether a change brings a level within its limits.
        if column.binds != "always" and timeline is None and len(assets.changes):
            continue
        for limit, side in ((column.at_least, "below"), (column.at_most, "above")):
            if limit:
                broken = _broken(assets, column, limit, side)
                if column.binds == "always":
                    crossed |= broken.any(axis=0)
                else:
                    broken &= ~crossed
                _report_limit(assets, broken, column.name, limit, side, timeline)


def _limited_columns(table: Table) -> list[Column]:
    """Return the table's columns, with a stock's levels held within the limits that it declares."""
    columns = {column.name: column for column in table.columns}
    if stock := table.stock:
        levels: tuple[tuple[str | None, Literal["start", "end"]], ...] = (
            (stock.initial, "start"),
            (stock.final, "end"),
        )
        for name, when in levels:
            if name:
                columns[name] = replace(
                    columns[name], at_least=stock.minimum, at_most=stock.maximum, binds=when
                )
        if stock.minimum:
            columns[stock.minimum] = replace(columns[stock.minimum], at_most=stock.maximum)
    return list(columns.values())


def _broken(assets: Assets, column: Column, limit: str, side: str) -> np.ndarray:
    breaks = np.less if side == "below" else np.greater
    broken = breaks(assets[column.name], assets[limit])
    if column.binds == "start":
        # Limits hold at a stage's end, so one that tightens in the first stage may start from outside.
        broken[0] &= breaks(assets.rows[column.name], assets.rows[limit])
        broken[1:] = False
    elif column.binds == "end":
        broken[:-1] = False
    return broken


def _report_limit(
    assets: Assets, broken: np.ndarray, column: str, limit: str, side: str, timeline: Timeline | None
) -> None:
    def value(name: str, stage: int, asset: int) -> str:
        by_default = assets.rows.empty(name)[asset] and assets.origins[name][stage, asset] < 0
        return f"{assets[name][stage, asset]:.12g}" + (" by default" if by_default else "")

    def describe(stage: int, asset: int) -> str:
        changed = max(assets.origins[name][stage, asset] for name in (column, limit)) >= 0
        when = f" in {period_text(timeline.periods[stage])}" if changed and timeline else ""
        return (
            f"`{column}` of {quote(assets.names[asset])} ({value(column, stage, asset)}) "
            f"is {side} its `{limit}` ({value(limit, stage, asset)}){when}"
        )

    report_cells(assets, broken, [column, limit], describe, "Correct one of the two")
