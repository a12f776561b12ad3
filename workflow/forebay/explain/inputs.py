"""The inputs that differ between two plans, over the periods that they share."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from forebay.analysis.explanation import AssetChange, InputChange, SettingChange
from forebay.case.case import Case
from forebay.case.regimes import by_regime, chain_of
from forebay.case.schema import ASSET_TABLES, STOCKS, TABLES
from forebay.explain.causes import cause_of
from forebay.explain.contracts import SPANS, expected_paid
from forebay.explain.plans import FinishedPlan, Pair, expected_stocks

# Each table whose rows are named, and its dimension.
NAMED = {name: str(table.dimension) for name, table in ASSET_TABLES.items()} | {"deficit_tiers": "bus"}
# Each table whose rows are not, and the column that says whose they are.
_UNNAMED = {
    "constraint_terms": "constraint",
    "hydro_planes": "hydro",
    "thermal_fuels": "thermal",
    "thermal_segments": "thermal",
}
_SEGMENT_COST = "extra_cost_per_mwh"
# A level taken from the plan has been rounded on its way into the next case.
_SAME, _SAME_LEVEL = 1e-9, 1e-5


def changed_assets(pair: Pair) -> list[AssetChange]:
    changes = []
    for table in ASSET_TABLES:
        old, new = (_names(getattr(plan.case, table), NAMED[table]) for plan in (pair.old, pair.new))
        added, removed = [it for it in new if it not in old], [it for it in old if it not in new]
        if added or removed:
            changes.append(AssetChange(table=table, added=added, removed=removed))
    return changes


def changed_settings(pair: Pair) -> list[SettingChange]:
    old, new = _settings(pair.old), _settings(pair.new)
    return [SettingChange(key=key, before=old[key], after=new[key]) for key in new if old[key] != new[key]]


def changed_inputs(pair: Pair) -> list[InputChange]:
    """Return a change for each column that differs, the largest share first."""
    found = [*_stocks(pair), *_hydrology(pair), *_columns(pair), *_unnamed(pair), *_chain(pair)]
    return sorted(filter(None, found), key=lambda it: -(it.share or 0))


def _names(table: xr.Dataset, dim: str) -> list[str]:
    return [str(name) for name in table[dim].values] if dim in table.coords else []


def _settings(plan: FinishedPlan) -> dict[str, Any]:
    def flat(prefix: str, values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in values.items():
            yield from flat(f"{prefix}{key}.", value) if isinstance(value, dict) else [(prefix + key, value)]

    time, sections = plan.case.time, vars(plan.method)
    return {
        "currency": plan.case.currency,
        "horizon.step": str(time.attrs["step"]),
        "horizon.discount_rate": float(time.attrs["discount_rate"]),
        "horizon.repeat": int(time.attrs.get("repeat", 0)),
        "blocks.count": time.sizes["block"],
        "study": plan.study,
    } | dict(flat("", {name: section.model_dump(mode="json") for name, section in sections.items()}))


def _stocks(pair: Pair) -> Iterator[InputChange | None]:
    old, new = expected_stocks(pair.old, pair.offset), expected_stocks(pair.new, 0)
    for table, stock in STOCKS.items():
        if (name := stock.level) in old and name in new:
            yield _compare(table, stock.initial, old[name], new[name], NAMED[table], [], _SAME_LEVEL)
    if STOCKS["gas_contracts"].level in old:
        before, after = expected_paid(pair.old, pair.offset), expected_paid(pair.new, 0)
        yield _compare("gas_contracts", "initial_paid_dam3", before, after, "gas_contract", [], _SAME_LEVEL)


def _hydrology(pair: Pair) -> Iterator[InputChange | None]:
    means, histories = [], []
    for plan, stages in ((pair.old, pair.old_stages), (pair.new, pair.new_stages)):
        plants, history = {"hydro": plan.inflows["hydro"].values}, plan.case.inflow_history
        means.append(xr.DataArray(plan.expected_inflows[stages], plants, ("stage", "hydro")))
        records = {"record": history["year"].values * 100 + history["season"].values}
        histories.append(xr.DataArray(history["m3s"].values, records | plants, ("record", "hydro")))
    yield _compare("inflows", "m3s", means[0], means[1], "hydro", pair.periods, _SAME_LEVEL)
    # A record that is new revises nothing.
    old, new = xr.align(*(it.drop_duplicates("record") for it in histories))
    yield _compare("inflow_history", "m3s", old, new.where(old.notnull()), "hydro", [])


def _columns(pair: Pair) -> Iterator[InputChange | None]:
    if pair.same_blocks:
        old_hours, new_hours = (
            plan.case.time["hours"][stages].drop_vars("stage").assign_coords(block=lambda it: it["block"])
            for plan, stages in ((pair.old, pair.old_stages), (pair.new, pair.new_stages))
        )
        yield _compare("time", "hours", old_hours, new_hours, "block", pair.periods)
    for table, dim in NAMED.items():
        old, new = _shared(pair, pair.old, table), _shared(pair, pair.new, table)
        # What a plan starts from is compared with what was expected, in `_stocks`.
        starts = [it.name for it in TABLES[table].columns if it.cause == "storage"]
        for column in map(str, new.data_vars):
            if column in old and column not in (*SPANS, *starts):
                yield _compare(table, column, old[column], new[column], dim, pair.periods)


def _chain(pair: Pair) -> Iterator[InputChange | None]:
    """Yield the first regime's chances against the earlier plan's, and the later transitions."""
    old, new = chain_of(pair.old.case), chain_of(pair.new.case)
    before, after = (
        xr.DataArray(chances, {"regime": list(chain.names)}, "regime").drop_sel(regime="", errors="ignore")
        for chain, chances in ((old, old.chances[pair.offset]), (new, new.first))
    )
    if not (old.named or new.named):
        return
    before, after = xr.align(before, after, join="outer", fill_value=0.0)
    yield _compare("regimes", "probability", before, after, "regime", [], _SAME_LEVEL)
    if pair.same_regimes:
        before, after = (
            xr.DataArray(moves[1:], {"regime": list(new.names)}, ("stage", "regime", "to_regime"))
            for moves in (old.moves[pair.old_stages], new.moves[pair.new_stages])
        )
        yield _compare("transitions", "probability", before, after, "regime", pair.periods[1:])


def _shared(pair: Pair, plan: FinishedPlan, name: str) -> xr.Dataset:
    """Return the table over the shared periods. Blocks that cannot be paired give way to their mean."""
    table: xr.Dataset = getattr(plan.case, name)
    table = table.assign({column: by_regime(plan.case, name, str(column)) for column in table})
    if not pair.same_blocks:
        shares = plan.case.time["hours"] / plan.case.time["hours"].sum("block")
        table = table.map(lambda it: (it * shares).sum("block", skipna=False) if "block" in it.dims else it)
    if "tier" in table.dims:
        tiers = max(it.case.deficit_tiers.sizes["tier"] for it in (pair.old, pair.new))
        table = table.drop_vars("tier", errors="ignore")
        table = table.pad(tier=(0, tiers - table.sizes["tier"]), constant_values=0)
    stages = pair.old_stages if plan is pair.old else pair.new_stages
    return table.isel(stage=stages, missing_dims="ignore").drop_vars("stage", errors="ignore")


def _compare(
    table: str,
    column: str,
    old: xr.DataArray,
    new: xr.DataArray,
    dim: str,
    periods: list[str],
    tolerance: float = _SAME,
) -> InputChange | None:
    """The assets in both are compared. The example is the cell that moved most."""
    if ("regime" in old.dims) != ("regime" in new.dims):
        regimes = (old if "regime" in old.dims else new)["regime"].values
        old, new = (it if "regime" in it.dims else it.expand_dims(regime=regimes) for it in (old, new))
    old, new = xr.align(old, new.transpose(*old.dims))
    if not old.size:
        return None
    before, after, share = old.values, new.values, None
    if before.dtype.kind == "f":
        differs = ~np.isclose(before, after, rtol=tolerance, atol=1e-12, equal_nan=True)
        sizes = np.nan_to_num(np.stack([before, after]), posinf=0, neginf=0)
        moves = np.abs(sizes[1] - sizes[0]) * differs
        share = min(float(moves.sum() / (np.abs(sizes).max(axis=0).sum() or 1)), 1.0)
    else:
        moves = differs = before != after
    if not differs.any():
        return None
    cell = np.unravel_index(np.argmax(np.where(differs, moves, -1)), differs.shape)
    place = dict(zip(old.dims, cell, strict=True))
    return InputChange(
        table=table,
        column=column,
        cause=cause_of(table, column),
        changed=int(np.moveaxis(differs, old.dims.index(dim), 0).reshape(old.sizes[dim], -1).any(1).sum()),
        of=old.sizes[dim],
        share=share,
        name=str(old[dim].values[place[dim]]),
        period=periods[place["stage"]] if "stage" in place else None,
        before=_value(before[cell]),
        after=_value(after[cell]),
    )


def _value(value: Any) -> float | str | None:
    if isinstance(value, str):
        return str(value) or None
    return float(value) if np.isfinite(value) else None


def segment_costs(case: Case) -> xr.DataArray:
    """Named by their plants and their starts, by which two plans' segments are paired."""
    table = case.thermal_segments
    names = [
        f"{plant} > {mw:.10g} MW"
        for plant, mw in zip(table["thermal"].values, table["above_mw"].values, strict=True)
    ]
    return xr.DataArray(table[_SEGMENT_COST].values, {"segment": np.array(names, dtype=str)}, "segment")


def _unnamed(pair: Pair) -> Iterator[InputChange | None]:
    before, after = segment_costs(pair.old.case), segment_costs(pair.new.case)
    yield _compare("thermal_segments", _SEGMENT_COST, before, after, "segment", [])
    for table, owner in _UNNAMED.items():
        old, new = (_rows(getattr(plan.case, table), owner) for plan in (pair.old, pair.new))
        owners = list(old | new)
        if changed := [name for name in owners if sorted(old[name]) != sorted(new[name])]:
            yield InputChange(
                table=table,
                column="",
                cause="availability",
                changed=len(changed),
                of=len(owners),
                name=changed[0],
            )


def _rows(table: xr.Dataset, owner: str) -> defaultdict[str, list[str]]:
    rows = defaultdict(list)
    if owner in table:
        table = table.drop_vars(_SEGMENT_COST, errors="ignore")
        for name, *cells in zip(table[owner].values, *(it.values for it in table.values()), strict=True):
            rows[str(name)].append(" ".join(map(str, cells)))
    return rows
