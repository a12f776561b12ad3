"""The gas grid's steady pressures in every hour, with power-to-gas and the generators on it."""

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.topology import fed_nodes
from forebay.gas.hydraulics import solve_flow
from forebay.gas.network import GasNetwork
from forebay.sddp.arrays import Floats

_DAM3_PER_DAY = 24 / 1000  # in a m3/h
_ROUNDING = 1e-6


def hourly_pressures(case: Case, source: str, taken: list[tuple[str, Floats]]) -> xr.Dataset:
    """Return each hour's pressures in bar, over (time, gas_node), and whether the grid fails.

    `taken` has nodes, each with the m3 drawn in each hour on top of the first stage's mean demand.
    """
    network, names = GasNetwork.of(case, 0), case.gas_nodes.indexes["gas_node"]
    fed = names.isin(fed_nodes(case, source))
    demand = case.gas_nodes["demand_dam3_per_day"].isel(stage=0).transpose("block", "gas_node").values
    steady = np.average(demand, axis=0, weights=case.time["hours"].values[0]) * fed
    injections = np.tile(-steady, (len(taken[0][1]), 1))
    for node, m3 in taken:
        injections[:, names.get_loc(node)] -= _DAM3_PER_DAY * m3
    flow = solve_flow(network, injections, 1.0 * (names == source), network.max_bar)
    squared, settled = network.highest_pressures(flow.flows)
    low = (squared < network.min_bar**2)[:, fed]
    beyond = (flow.flows > network.max_forward + _ROUNDING) | (-flow.flows > network.max_reverse + _ROUNDING)
    return xr.Dataset(
        {
            "pressure_bar": (("time", "gas_node"), np.sqrt(squared[:, fed].clip(min=0))),
            "too_low": (("time", "gas_node"), low),
            "min_bar": ("gas_node", network.min_bar[fed]),
            "gas_fails": ("time", low.any(axis=1) | beyond.any(axis=1) | ~flow.converged | ~settled),
        },
        {"gas_node": np.array(names[fed], dtype=str)},
    )
