"""One stage's gas network as plain arrays, and the pressures that given flows allow in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forebay.case.case import Case
from forebay.case.topology import islands, ties_pressures, unlimited_nodes
from forebay.sddp.arrays import Floats, Ints

# A pipe's equation may be missed by this share of its highest squared pressure: about 0.001 bar.
_SLACK = 2e-5


@dataclass(frozen=True)
class GasNetwork:
    """Limits over (node,) in absolute bar, and over (link,) in dam3/day.

    The methods take flows over (state, link), where a state is one block of one scenario.
    """

    min_bar: Floats
    max_bar: Floats
    start: Ints
    end: Ints
    resistance: Floats  # 1 / weymouth_k; 0 for a compressor alone; NaN where no pressures are tied
    max_ratio: Floats
    loss: Floats
    fuel: Floats
    max_forward: Floats
    max_reverse: Floats

    @classmethod
    def of(cls, case: Case, t: int) -> "GasNetwork":
        """Return the case's gas network in stage t."""
        nodes, pipes = case.gas_nodes.isel(stage=t), case.pipelines.isel(stage=t)
        start, end = (
            nodes.indexes["gas_node"].get_indexer(pipes[side].values) for side in ("from_node", "to_node")
        )
        ahead, back = pipes["max_dam3_per_day"].values, pipes["max_reverse_dam3_per_day"].values
        k, ratio = pipes["weymouth_k"].values, pipes["max_compression"].values
        resistance = np.where(ties_pressures(pipes).values, np.where(np.isnan(k), 0.0, 1 / k), np.nan)
        limits = (np.nan_to_num(nodes[name].values) for name in ("min_bar", "max_bar"))
        shares = (pipes[name].values for name in ("loss", "compressor_fuel"))
        return cls(*limits, start, end, resistance, np.nan_to_num(ratio, nan=1), *shares, ahead, back)  # type: ignore[call-arg]

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.max_bar)

    @cached_property
    def tied(self) -> np.ndarray:
        """A mask of the links that tie the pressures at their two ends."""
        return ~np.isnan(self.resistance)

    @cached_property
    def has_pressure(self) -> np.ndarray:
        """A mask of the nodes that have a pressure."""
        return np.isin(np.arange(self.size), [self.start[self.tied], self.end[self.tied]])

    def islands(self, links: np.ndarray) -> Ints:
        """Return, for each node, the number of the group that the masked links join it to."""
        return islands(self.size, self.start[links], self.end[links])

    def has_loop(self, links: np.ndarray) -> bool:
        """Return whether the masked links close a loop."""
        return bool(links.sum() > self.size - len(set(self.islands(links))))

    def taken(self, flows: Floats) -> tuple[Floats, Floats]:
        """Return the gas that a unit of flow takes from its link's start and end, each over (state, link)."""
        forward = flows >= 0
        return np.where(forward, 1 + self.fuel, 1 - self.loss), np.where(forward, self.loss - 1, -1.0)

    def injections(self, flows: Floats) -> Floats:
        """Return what each node must put in for these flows, losses and fuel included, over (state, node)."""
        total = np.zeros((len(flows), self.size))
        for nodes, share in zip((self.start, self.end), self.taken(flows), strict=True):
            np.add.at(total.T, nodes, (share * flows).T)
        return total

    def highest_pressures(self, flows: Floats) -> tuple[Floats, np.ndarray]:
        """Return the highest squared pressures that these flows allow, and whether any settings carry them.

        The pressures are in bar2 over (state, node), and the mask is over (state,).

        Each pipe caps either end's pressure by the other's. Caps are passed on until none falls, as in
        Bellman and Ford's method. One that still falls is going round a loop whose drops do not add up.
        """
        start, end, boost = self.start[self.tied], self.end[self.tied], self.max_ratio[self.tied, None] ** 2
        drop = (self.resistance * flows * np.abs(flows)).T[self.tied]
        slack = _SLACK * np.maximum(boost * self.max_bar[start, None] ** 2, self.max_bar[end, None] ** 2)
        highest = np.repeat(self.max_bar[:, None] ** 2, len(flows), axis=1)
        for _ in range(self.size + 1):
            before = highest.copy()
            np.minimum.at(highest, end, np.maximum(boost * before[start], before[start]) - drop + slack)
            np.minimum.at(highest, start, before[end] + drop + slack)
            if (settled := (highest == before).all(axis=0)).all():
                break
        return highest.T, settled


def has_pressures(case: Case) -> bool:
    """Return whether the case has the pipe coefficients and node limits that a pressure check needs."""
    return bool(case.pipelines["weymouth_k"].notnull().any()) and not unlimited_nodes(case)
