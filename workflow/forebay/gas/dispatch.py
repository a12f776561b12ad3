"""What a simulated dispatch asks of the gas network in one stage."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.gas.network import GasNetwork
from forebay.sddp.arrays import Floats

# The results that a dispatch is read from, which a gas check keeps for the purpose.
DISPATCH = (
    "pipeline_flow_dam3_per_day",
    "gas_supply_dam3_per_day",
    "gas_burn_dam3_per_day",
    "gas_demand_dam3_per_day",
    "gas_shortage_dam3_per_day",
)


@dataclass(frozen=True)
class GasDispatch:
    """Rates in dam3/day, with a row for each block of each scenario, called a state.

    `flows` is over (state, pipeline), `burn` over (state, gas plant), and the others over (state, node).
    """

    flows: Floats
    burn: Floats
    served: Floats  # non-power demand
    taken: Floats  # from sources
    spare: Floats  # what more they could give
    other: Floats  # all else that is put in, such as from stores; negative where it is taken out
    leeway: Floats  # one column: how far the sources, together, may move without it counting as a change

    def __getitem__(self, rows: np.ndarray) -> "GasDispatch":
        return GasDispatch(*(values[rows] for values in vars(self).values()))

    @property
    def total(self) -> Floats:
        """All the gas that is put into the network, in dam3/day over (state,)."""
        return self.taken.sum(axis=1) + self.other.clip(min=0).sum(axis=1)

    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the index of each distinct state, and for every state its place among those."""
        rows = np.hstack(list(vars(self).values())).round(6) + 0.0
        return np.unique(rows, axis=0, return_index=True, return_inverse=True)[1:]


def gas_plants(case: Case) -> xr.Dataset:
    """Return the rows of `thermal` that take gas from a node."""
    return case.thermal.isel(thermal=(case.thermal["gas_node"] != "").values)


def read_dispatch(
    case: Case, network: GasNetwork, t: int, results: xr.Dataset, free_sources: bool
) -> GasDispatch:
    """Return the dispatch in `results`, which are those of stage t.

    Injections are worked out from the flows, so they cover every kind of asset. With `free_sources`, gas may
    move between sources without that counting as a change.
    """
    blocks, nodes = results.sizes["block"], case.gas_nodes["gas_node"].values

    def read(name: str, table: xr.Dataset, dim: str) -> Floats:
        shape = (results.sizes["scenario"] * blocks, table.sizes[dim])
        if name not in results or not shape[1]:
            return np.zeros(shape)
        values = results[name].values
        return values.reshape(shape) if "block" in results[name].dims else values.repeat(blocks, axis=0)

    flows = read("pipeline_flow_dam3_per_day", case.pipelines, "pipeline")
    burn = read("gas_burn_dam3_per_day", case.thermal, "thermal").clip(min=0)
    wanted, short = (read(name, case.gas_nodes, "gas_node") for name in DISPATCH[-2:])
    taken, change = (
        read(name, case.gas_supply, "gas_supply") for name in ("gas_supply_dam3_per_day", "gas_supply_change")
    )
    spare = (case.gas_supply["max_dam3_per_day"].values[t] * (1 + change) - taken).clip(min=0)
    taken, spare = (rate @ (case.gas_supply["node"].values[:, None] == nodes) for rate in (taken, spare))
    taken, served = taken.clip(min=0), (wanted - short).clip(min=0)
    plants_at = case.thermal["gas_node"].values
    other = network.injections(flows) - taken + served + burn @ (plants_at[:, None] == nodes)
    if free_sources:
        leeway = (taken + spare).sum(axis=1)
    else:
        # Another route loses another amount of gas, which the sources must make up.
        meshed = network.has_loop(network.max_forward + network.max_reverse > 0)
        leeway = meshed * (network.loss + network.fuel).max() * taken.sum(axis=1)
    return GasDispatch(flows, burn[:, plants_at != ""], served, taken, spare, other, leeway[:, None])
