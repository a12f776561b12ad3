"""Which limits keep gas from a plant that is short of it.

Gas could still reach the plant from every node that has a way to it with room to spare. Since none
does, the sources among those nodes are exhausted and the pipelines into them are full: together these
are the network's minimum cut. They share the blame by their size. Under pressures, a source
among those nodes may still have gas to spare: then it is pressure that is lacking.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from forebay.case.case import Case
from forebay.sddp.arrays import Floats

_TOLERANCE = 1e-6


class ShortfallCauses:
    """The limits that can keep gas from a plant.

    `kinds` and `names` list them: the pipelines, the sources, the stores, the nodes if there are `pressures`,
    and last `none`.
    """

    def __init__(self, case: Case, pressures: bool = False) -> None:
        pipes, supply, stores = case.pipelines, case.gas_supply, case.gas_storage
        assets = {
            "pipeline": pipes["pipeline"],
            "supply": supply["gas_supply"],
            "storage": stores["gas_storage"],
            "pressure": case.gas_nodes["gas_node"][: None if pressures else 0],
        }
        self.kinds = [kind for kind, names in assets.items() for _ in range(names.size)] + ["none"]
        self.names = [str(name) for names in assets.values() for name in names.values] + [""]
        self._pressures = assets["pressure"].size
        self._nodes = case.gas_nodes["gas_node"].to_index()
        self._from, self._to, self._source, self._store = (
            self._nodes.get_indexer(column.values)
            for column in (pipes["from_node"], pipes["to_node"], supply["node"], stores["node"])
        )
        self._max_forward, self._max_reverse = (
            pipes["max_dam3_per_day"].values,
            pipes["max_reverse_dam3_per_day"].values,
        )
        self._withdrawal = stores["max_withdrawal_dam3_per_day"].values
        # These can be spent below their most rate: a tank is a source, and the others are slowed.
        self._spent = (
            (
                stores["gas_storage"].isin(case.lng_cargoes["store"].values)
                | (stores["withdrawal_at_min"] < 1)
                | stores["cycle_days"].notnull()
            )
            .transpose("stage", ...)
            .values
        )
        # Sizes are the largest over the horizon, so that an asset which is out still takes its share.
        self._supply_size = supply["max_dam3_per_day"].values.max(axis=0)

    def shares(self, t: int, node: str, flows: Floats, injections: Floats, spare: np.ndarray) -> Floats:
        """Return each cause's share of a shortfall at `node` in stage t, over (state, cause).

        `flows` (state, pipeline) and `injections` (state, store) are in dam3/day. `spare` (state, source)
        marks the sources with gas left.
        """
        room_forward = flows < self._max_forward[t] - _TOLERANCE * (1 + self._max_forward[t])
        room_reverse = -flows < self._max_reverse[t] - _TOLERANCE * (1 + self._max_reverse[t])
        flat_out = self._spent[t] | (-injections >= self._withdrawal[t] * (1 - _TOLERANCE))
        patterns, pattern = np.unique(
            np.hstack([room_forward, room_reverse, spare, flat_out]), axis=0, return_inverse=True
        )
        ends = np.cumsum([len(self._from), len(self._from), len(self._source)])
        return np.array([self._cut(node, *np.split(row, ends)) for row in patterns])[pattern]

    def _cut(
        self,
        node: str,
        room_forward: np.ndarray,
        room_reverse: np.ndarray,
        spare: np.ndarray,
        flat_out: np.ndarray,
    ) -> Floats:
        """Return the shares over (cause,) for one state, from the minimum cut upstream of `node`."""
        receiver = np.concatenate([self._to[room_forward], self._from[room_reverse]])
        sender = np.concatenate([self._from[room_forward], self._to[room_reverse]])
        size = len(self._nodes)
        upstream = sparse.csr_array((np.ones(len(sender)), (receiver, sender)), shape=(size, size))
        inside = np.zeros(size, dtype=bool)
        inside[breadth_first_order(upstream, self._nodes.get_loc(node), return_predecessors=False)] = True
        if self._pressures and (inside[self._source] & spare).any():
            return np.eye(1, len(self.names), self.kinds.index("pressure") + self._nodes.get_loc(node))[0]
        entering = inside[self._to] & ~inside[self._from], inside[self._from] & ~inside[self._to]
        blame = np.concatenate(
            [
                entering[0] * self._max_forward.max(axis=0) + entering[1] * self._max_reverse.max(axis=0),
                inside[self._source] * self._supply_size,
                (inside[self._store] & flat_out) * self._withdrawal.max(axis=0),
                np.zeros(self._pressures),
            ]
        )
        return np.append(blame / blame.sum(), 0.0) if blame.any() else np.append(blame, 1.0)
