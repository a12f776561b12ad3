"""What may follow a node, priced at a state from the dual pools of the node's children."""

from collections.abc import Mapping

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.noise import Branches
from forebay.sddp.risk import RiskMeasure
from forebay.sddp.solvers.dual_pool import DualPool


class Outlook:
    """`price` fills `values` and `weights`, which have an entry for each of the `branches`."""

    def __init__(self, branches: Branches, pools: Mapping[int, DualPool], risk: RiskMeasure) -> None:
        self.branches, self._weigh = branches, risk.weigh
        self.values, self.weights, best = np.zeros((3, len(branches.node)))
        nodes, firsts = np.unique(branches.node, return_index=True)
        parts = (np.split(array, firsts[1:]) for array in (self.values, self.weights, best))
        self._children = list(zip((pools[node] for node in nodes), *parts, strict=True))

    def known(self) -> bool:
        """Returns whether every child has been solved, without which nothing can be priced."""
        for child in self._children:  # noqa: SIM110  (a generator would cost more than the test)
            if not child[0].count:
                return False
        return True

    def price(self, state: Floats) -> float:
        """Returns a lower bound on the risk measure of the children's values at `state`."""
        for pool, values, _, best in self._children:
            pool.price(state, values, best)
        return self._weigh(self.branches.probability, self.values, self.weights)

    def slope(self, state: Floats) -> Floats:
        """Returns the slope of the cut at the `state` that has just been priced."""
        slope = np.zeros(len(state))
        for pool, _, weights, best in self._children:
            pool.add_slope(weights, best, slope)
        return slope
