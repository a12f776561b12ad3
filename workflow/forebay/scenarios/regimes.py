"""The chain of regimes in `inflows.nc`, and the policy graph that it gives."""

import numpy as np
import xarray as xr

from forebay.case.chain import CHAIN_VARIABLES, Chain
from forebay.sddp.graph import Cycle, PolicyGraph


def with_chain(inflows: xr.Dataset, chain: Chain) -> xr.Dataset:
    """Return the outcomes with this chain in place of any other."""
    if chain.names != recorded_chain(inflows).names:
        inflows = inflows.drop_dims("regime", errors="ignore")
    inflows = inflows.drop_vars(CHAIN_VARIABLES, errors="ignore").merge(chain.to_dataset())
    inflows.attrs = {key: value for key, value in inflows.attrs.items() if key != "repeat"}
    return inflows.assign_attrs(repeat=chain.repeat) if chain.repeat else inflows


def recorded_chain(inflows: xr.Dataset) -> Chain:
    """Return the chain that `with_chain` recorded."""
    return Chain.read(inflows, inflows.sizes["stage"], inflows.attrs.get("repeat", 0))


def policy_graph(chain: Chain) -> PolicyGraph | None:
    """Return the graph of the chain's nodes, or None if they form a line that ends."""
    if len(chain.stage_of) == chain.stages and not chain.repeat:
        return None
    first = chain.first[None, chain.possible[0]]
    later = (chain.between(t - 1, t) for t in range(1, chain.stages))
    back = Cycle(chain.cycle_start, chain.between(*chain.steps[-1])) if chain.repeat else None
    return PolicyGraph((first, *later), back)


def change_scales(inflows: xr.Dataset) -> np.ndarray:
    """Return (node, quantity): each deviation in the node's regime, over the largest in its stage."""
    chain = recorded_chain(inflows)
    if "change_scale" not in inflows:
        return np.ones((len(chain.stage_of), inflows.sizes["quantity"]))
    return inflows["change_scale"].values[chain.possible]
