"""Checks the `changes` table, and applies it to the assets."""

import numpy as np

from forebay.case.schema import ASSET_TABLES, Column
from forebay.errors import quote
from forebay.ingest.findings import suggest
from forebay.ingest.parse.names import identifier
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.cells import check_range
from forebay.ingest.tables.rows import Rows, Tables, joined
from forebay.ingest.times.days import is_day, month_of
from forebay.ingest.times.timeline import Timeline


def changed_assets(
    tables: Tables, timeline: Timeline | None, study: Rows | None = None, regime: str = ""
) -> dict[str, Assets]:
    """Return every table of assets by stage. Without a timeline there is one stage, and no change applies.

    The rows of a `study` follow those of the table, and may hold factors. Those of other regimes than
    `regime` do not apply.
    """
    changes = tables["changes"]
    changes.values["scales"] = np.zeros(len(changes), dtype=bool)
    _check(changes, tables)
    if study is not None:
        study.flag_unknown("regime", tables["regimes"])
        _check(study, tables, of_study=True)
        changes = joined([changes, study])
    if timeline is not None:
        # A change that touches no stage may be meant for a case with other blocks.
        beyond = np.flatnonzero(changes["block"] > timeline.blocks)
        idle = [row for row in beyond.tolist() if not changes.stages_of(row, timeline).any()]
        changes.blank(np.isin(np.arange(len(changes)), idle), "block")
        changes.flag_beyond_blocks(timeline.blocks)
    stages = timeline.stages if timeline else 1
    assets = {name: Assets.unchanged(tables[name], changes, stages) for name in ASSET_TABLES}
    sound = ~np.any(list(changes.faulty.values()), axis=0) & np.isin(changes["regime"], ["", regime])
    for name, table in assets.items():
        if timeline is not None:
            _apply(table, np.flatnonzero(sound & (changes["table"] == name)), timeline)
        table.copy_defaults()
    return assets


def _apply(assets: Assets, rows: np.ndarray, timeline: Timeline) -> None:
    changes = assets.changes
    places = changes.positions("name", assets.names)
    for row in rows:
        stages = changes.stages_of(row, timeline)
        column, block = changes["column"][row], changes["block"][row]
        if changes["scales"][row]:
            _scale(assets, row, stages, places[row], timeline)
        elif np.isnan(block):
            assets[column][stages, places[row]] = changes["value"][row]
            assets.origins[column][stages, places[row]] = row
            if column in assets.block_numbers:
                assets.block_numbers[column][stages, :, places[row]] = np.nan
        else:
            if column not in assets.block_numbers:
                assets.block_numbers[column] = np.full((*timeline.hours.shape, len(assets.names)), np.nan)
            assets.block_numbers[column][stages, int(block) - 1, places[row]] = changes["value"][row]
        if not assets.rows.table[column].changeable:
            # A study's starting level takes the place of the table's.
            assets.rows[column][places[row]] = assets[column][0, places[row]]


def _scale(assets: Assets, row: int, stages: np.ndarray, place: int, timeline: Timeline) -> None:
    changes = assets.changes
    name, block, factor = changes["column"][row], changes["block"][row], changes["value"][row]
    column, numbers = assets.rows.table[name], assets[name][:, place]
    if column.copies:
        numbers = np.where(np.isnan(numbers), assets[column.copies][:, place], numbers)
    if not np.isnan(block):
        empty = np.full((*timeline.hours.shape, len(assets.names)), np.nan)
        own = assets.block_numbers.setdefault(name, empty)[:, int(block) - 1, place]
        own[stages] = np.where(np.isnan(own), numbers, own)[stages] * factor
        return
    scaled = numbers[stages] * factor
    assets[name][stages, place], assets.origins[name][stages, place] = scaled, row
    if name in assets.block_numbers:
        assets.block_numbers[name][stages, :, place] *= factor
    if (broken := out_of_range(scaled, column)).any():
        message = f"makes `{name}` of {quote(assets.names[place])} {scaled[broken][0]:g}"
        remedy = f"Choose a factor that leaves it {column.limits}"
        changes.findings.add(changes.problem(row, "value", message, remedy))


def out_of_range(values: np.ndarray, column: Column) -> np.ndarray:
    """Return a mask of the values outside the column's own limits."""
    low = -np.inf if column.minimum is None else column.minimum
    high = np.inf if column.maximum is None else column.maximum
    low = low if column.above is None else np.nextafter(column.above, np.inf)
    high = high if column.below is None else np.nextafter(column.below, -np.inf)
    return np.asarray((values < low) | (values > high))


def check_spans(changes: Rows) -> None:
    """Report the rows whose `from`, `to` and `month` cover no period."""
    both_days = is_day(changes["from"]) & is_day(changes["to"])
    first, last = month_of(changes["from"]), month_of(changes["to"])
    backwards = np.where(both_days, changes["to"] < changes["from"], last < first)
    changes.flag(backwards, "to", "is before `from`", "Swap them, or leave `to` empty")
    # A week belongs to the month of its middle day.
    first, last = (month_of(changes[end] + 3 * is_day(changes[end])) for end in ("from", "to"))
    changes.flag(
        first + (changes["month"] - 1 - first) % 12 > last,
        "month",
        "is a month that does not occur between `from` and `to`",
        "Widen the dates, or leave `month` empty",
    )


def _check(changes: Rows, tables: Tables, of_study: bool = False) -> None:
    changes.values["column"] = np.array([identifier(text) for text in changes["column"]], dtype=object)
    check_spans(changes)
    for name in ASSET_TABLES:
        among = changes["table"] == name
        if among.any():
            changes.flag_unknown("name", tables[name], among)
            for column in dict.fromkeys(changes["column"][among & changes.filled("column")]):
                _check_column(changes, among & (changes["column"] == column), tables[name], column, of_study)


def _check_column(changes: Rows, among: np.ndarray, target: Rows, name: str, of_study: bool) -> None:
    table = target.table
    if name not in table.headings:
        known = [column.name for column in table.columns if column.changeable]
        changes.flag(among, "column", f"is not a column of `{table.name}`", suggest(name, known))
        return
    if not table[name].changeable and not of_study:
        changes.flag(among, "column", "cannot change from stage to stage", f"Set it in {target.file}")
        return
    check_range(changes, "value", table[name], among & ~changes["scales"])
    whole_stage = among & (not table[name].by_block)
    if table.name == "constraints":
        whole_stage |= among & np.isin(changes["name"], target["name"][target["per"] == "stage"])
    remedy = "Leave it empty: only the limits of lines, and of constraints per block, differ by block"
    changes.flag(
        whole_stage & changes.filled("block"), "block", "is given for a number of the whole stage", remedy
    )
    if table[name].structural:
        without = changes.positions("name", target["name"][target.empty(name)]) >= 0
        changes.flag(
            among & without,
            "column",
            f"is empty for this asset in {target.file}, and a change cannot make it apply",
            f"Give it a value in {target.file}, or remove the change",
        )
