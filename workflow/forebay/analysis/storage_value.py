"""The value of stores, from studies that differ only in `without_storage`, scenario by scenario."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import xarray as xr

from forebay.analysis.stages import horizon_total
from forebay.analysis.statistics import Estimate, Interval, Record, estimate, interval_kind
from forebay.case.settings import Study
from forebay.case.storage_studies import alike_but_for_storage
from forebay.files import open_dataset

_ROUNDING = 1e-6  # of the cost

Stores = frozenset[str]
Verdict = Literal["complement", "replace", "independent", "unclear"]


class Interaction(Record):
    """`synergy` is the sum of the values of the `parts`, each beside the others, less their joint value."""

    parts: list[list[str]]
    synergy: Estimate
    verdict: Verdict


class StoreValue(Record):
    """What `study`, which does without `stores`, has more of than the reference."""

    stores: list[str]
    study: str
    value: Estimate
    deficit_mwh: Estimate
    gas_shortage_dam3: Estimate
    # The saving from these stores where the other compared stores are idle, if studies show it.
    value_alone: Estimate | None
    interaction: Interaction | None


class StorageValue(Record):
    reference: str
    values: list[StoreValue]


def storage_values(folder: Path, studies: dict[str, Study]) -> list[StorageValue]:
    return [_compare(folder, reference, lacking, studies) for reference, lacking in _families(studies)]


def _families(studies: dict[str, Study]) -> Iterator[tuple[str, dict[Stores, str]]]:
    """Yield each reference study, and the studies like it that do without further stores, by those stores."""
    idle = {name: frozenset(study.without_storage) for name, study in studies.items()}
    by_size, compared = sorted(idle, key=lambda name: len(idle[name])), set[str]()
    for reference in by_size:
        others = [
            name
            for name in by_size
            if idle[name] > idle[reference] and alike_but_for_storage(studies[name], studies[reference])
        ]
        if not compared.issuperset(others):
            compared.update(others)
            yield reference, {idle[name] - idle[reference]: name for name in others}


def _totals(path: Path) -> tuple[xr.Dataset, Interval]:
    with open_dataset(path) as simulation:
        totals = {
            "cost": simulation["total_cost"].compute(),
            "deficit": horizon_total(simulation, "deficit_mw"),
            "shortage": horizon_total(simulation, "gas_shortage_dam3_per_day"),
        }
        return xr.Dataset(totals), interval_kind(simulation)


def _compare(
    folder: Path, reference: str, lacking: dict[Stores, str], studies: dict[str, Study]
) -> StorageValue:
    base, kind = _totals(folder / reference / "simulation.nc")
    more = {stores: _totals(folder / name / "simulation.nc")[0] - base for stores, name in lacking.items()}
    cost = {stores: totals["cost"] for stores, totals in more.items()}
    every, rounding = frozenset().union(*lacking), _ROUNDING * abs(estimate(base["cost"], kind).mean)

    def listed(stores: Stores) -> list[str]:
        return [store for store in dict.fromkeys(studies[lacking[stores]].without_storage) if store in stores]

    def alone(stores: Stores) -> Estimate | None:
        known = every in cost and every - stores in cost
        return estimate(cost[every] - cost[every - stores], kind) if known else None

    def interaction(stores: Stores) -> Interaction | None:
        parts = _split(stores, list(lacking))
        if not parts:
            return None
        synergy = estimate(sum((cost[part] for part in parts), -cost[stores]), kind)
        return Interaction(
            parts=list(map(listed, parts)), synergy=synergy, verdict=_verdict(synergy, rounding)
        )

    values = [
        StoreValue(
            stores=listed(stores),
            study=name,
            value=estimate(cost[stores], kind),
            deficit_mwh=estimate(more[stores]["deficit"], kind),
            gas_shortage_dam3=estimate(more[stores]["shortage"], kind),
            value_alone=alone(stores),
            interaction=interaction(stores),
        )
        for stores, name in lacking.items()
    ]
    return StorageValue(reference=reference, values=values)


def _split(stores: Stores, known: list[Stores]) -> list[Stores]:
    """Known sets, the smallest first, that make up `stores` without overlap; or none."""
    parts: list[Stores] = []
    left = stores
    for part in known:
        if part <= left and part != stores:
            parts, left = [*parts, part], left - part
    return [] if left else parts


def _verdict(synergy: Estimate, rounding: float) -> Verdict:
    low, high = synergy.ci95
    if low > rounding:
        return "complement"
    if high < -rounding:
        return "replace"
    return "independent" if max(-low, high) <= rounding else "unclear"
