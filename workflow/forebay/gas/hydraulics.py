"""Steady flows and pressures by Newton-Raphson, after Trifonov (2017), for many states at once.

    each pipe:  (ratio x start)^2 - end^2 = resistance x flow |flow|
    each node:  what its links take = its injection; but one node of each island has its pressure given

Flows are unknowns beside the squared pressures, so no root is taken, and flows and resistances may be zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from forebay.gas.network import GasNetwork
from forebay.sddp.arrays import Floats, Ints

_MOST_STEPS = 60
_TOLERANCE = 1e-10  # of the largest injection, and of the highest squared reference pressure
# In the same terms. It keeps the matrix regular where a loop has no flow or no resistance.
_LEAST_SLOPE = 1e-9


@dataclass(frozen=True)
class SteadyFlow:
    """Flows in dam3/day over (state, link), and squared pressures in bar2 over (state, node).

    A squared pressure below zero means that the gas cannot get there.
    """

    flows: Floats
    squared_bar: Floats
    imbalance: Floats  # what each reference node must put in beyond its injection
    converged: np.ndarray


def solve_flow(
    network: GasNetwork,
    injections: Floats,
    preference: Floats,
    reference_bar: Floats,
    ratios: Floats | float = 1.0,
    regulated: Floats | float = 0.0,
) -> SteadyFlow:
    """Return the steady flows and pressures for `injections`, in dam3/day over (state, node).

    The node of each island with the highest `preference` has its `reference_bar`, and balances the island.
    `ratios` are the compressors' settings, and `regulated` the flows of the links that tie no pressures.
    """
    tied, count = network.tied, len(injections)
    system = _NewtonSystem(network, _references(network, preference))
    boost = np.broadcast_to(np.square(ratios), (count, len(tied)))[:, tied]
    flows = np.where(tied, 0.0, np.broadcast_to(regulated, (count, len(tied))))
    given = np.broadcast_to(np.square(reference_bar, dtype=float), injections.shape)
    squared, converged = given.copy(), np.zeros(count, dtype=bool)
    flow_scale = np.abs(np.hstack([injections, flows])).max(axis=1, keepdims=True).clip(min=1e-6)
    pressure_scale = given[:, system.fixed].max(axis=1, keepdims=True).clip(min=1e-6)
    resistance, rows = network.resistance[tied], np.arange(count)
    for step in range(_MOST_STEPS):
        q, p = flows[rows][:, tied], squared[rows]
        pipes = boost[rows] * p[:, system.start] - p[:, system.end] - resistance * q * np.abs(q)
        nodes = (network.injections(flows[rows]) - injections[rows]) / flow_scale[rows]
        missed = np.hstack(
            [
                pipes / pressure_scale[rows],
                np.where(system.fixed, (p - given[rows]) / pressure_scale[rows], nodes),
            ]
        )
        left = np.abs(missed).max(axis=1) > _TOLERANCE
        converged[rows[~left]] = True
        if not (rows := rows[left]).size:
            break
        # There is no slope at rest, so the first step shares the flow as if each pipe carried all of it.
        size = np.abs(q[left]) if step else flow_scale[rows] / 2
        slope = np.maximum(2 * resistance * size * flow_scale[rows] / pressure_scale[rows], _LEAST_SLOPE)
        try:
            change = system.step(flows[rows], slope, boost[rows], *np.hsplit(missed[left], [tied.sum()]))
        except RuntimeError:  # a singular matrix
            break
        flows[np.ix_(rows, tied)] -= change[0] * flow_scale[rows]
        squared[rows] -= change[1] * pressure_scale[rows]
    return SteadyFlow(flows, squared, (network.injections(flows) - injections) * system.fixed, converged)


def _references(network: GasNetwork, preference: Floats) -> np.ndarray:
    """Return a mask over (node,) of the node in each island that has the highest `preference`."""
    order = np.argsort(-preference, kind="stable")
    first = np.unique(network.islands(network.tied)[order], return_index=True)[1]
    return np.isin(np.arange(network.size), order[first])


class _NewtonSystem:
    """The linear system of a Newton step, with the flows eliminated and one diagonal block a state."""

    def __init__(self, network: GasNetwork, fixed: np.ndarray) -> None:
        self.network, self.fixed = network, fixed
        self.start, self.end = start, end = network.start[network.tied], network.end[network.tied]
        self._rows: Ints = np.concatenate([start, start, end, end, np.flatnonzero(fixed)])
        self._columns: Ints = np.concatenate([start, end, start, end, np.flatnonzero(fixed)])

    def step(
        self, flows: Floats, slope: Floats, boost: Floats, pipes: Floats, nodes: Floats
    ) -> tuple[Floats, Floats]:
        """Return what to take off the flows (state, tied link) and the squared pressures (state, node).

        `pipes` and `nodes` are the scaled residuals of the two kinds of equation.
        """
        count, size = nodes.shape
        leaving, arriving = (
            share[:, self.network.tied] * ~self.fixed[at] / slope
            for share, at in zip(self.network.taken(flows), (self.start, self.end), strict=True)
        )
        right = nodes.copy()
        np.add.at(right.T, self.start, (leaving * pipes).T)
        np.add.at(right.T, self.end, (arriving * pipes).T)
        values = [leaving * boost, -leaving, arriving * boost, -arriving, np.ones((count, self.fixed.sum()))]
        places = tuple((size * np.arange(count)[:, None] + at).ravel() for at in (self._rows, self._columns))
        matrix = sparse.csc_array((np.hstack(values).ravel(), places), shape=(nodes.size,) * 2)
        squared = splu(matrix, "MMD_AT_PLUS_A", panel_size=1).solve(right.ravel()).reshape(count, size)
        return (boost * squared[:, self.start] - squared[:, self.end] - pipes) / slope, squared
