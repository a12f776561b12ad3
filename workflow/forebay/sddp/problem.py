"""A multistage linear program, as matrices."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.sparse import csr_array

from forebay.sddp.arrays import Floats, Ints, pack, unpack
from forebay.sddp.graph import PolicyGraph


@dataclass(frozen=True)
class Stage:
    """Minimise offset + cost y + discount x (future cost), where, with inputs u = (state, noise),

        row_lower + coupling u <= matrix y <= row_upper + coupling u,    lower <= y <= upper.

    The next stage's state is y[state_columns]. Inputs move only row bounds, so a dual solution found
    for one input bounds the optimum from below for every other.
    """

    matrix: csr_array
    coupling: csr_array
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    state_columns: Ints
    discount: float
    # Where duals are not unique, those are preferred that stay optimal as row bounds move this way.
    nudge: Floats
    # Among equally cheap solutions, those with the least tie_cost y are preferred. It is worth looking
    # for them only when both columns of some row of `waste` are positive.
    tie_cost: Floats
    waste: Ints
    # Positions in MultistageProblem.names.
    column_names: Ints
    row_names: Ints
    # Pairs of columns (x, y) that decisions keep on y = curve_factor x |x|, within the tolerance; or on
    # `segments` chords of it each way. The linear program only relaxes this, by the rows `hull_rows` and
    # by bounds on x that are narrower than its own `curve_limits`.
    curves: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.intp))
    curve_factor: Floats = field(default_factory=lambda: np.zeros(0))
    curve_limits: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    hull_rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    segments: int = 0
    curve_tolerance: float = 0.0
    # For each of the first rows: the group of rows that differ only in their load block, and its share.
    row_group: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    row_share: Floats = field(default_factory=lambda: np.zeros(0))

    def coarse(self) -> "Stage | None":
        """Returns a relaxation with the mean of each group of rows in their place, or None if all are alone.

        Only its numbers are right, and not its rows' names or nudges.
        """
        count, grouped = len(self.row_lower), len(self.row_group)
        labels = np.append(self.row_group, -1 - np.arange(count - grouped))
        kept, group = np.unique(labels, return_inverse=True)
        if len(kept) == count:
            return None
        mean = csr_array((np.append(self.row_share, np.ones(count - grouped)), (group, np.arange(count))))
        by_row = ("matrix", "coupling", "row_lower", "row_upper", "nudge")
        merged = {name: mean @ getattr(self, name) for name in by_row}
        return replace(self, row_group=self.row_group[:0], row_share=self.row_share[:0], **merged)

    def with_columns(self, cost: Floats, lower: Floats, names: Ints) -> "Stage":
        """Returns the stage with more columns after the others, in no row and without upper bounds."""
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, csr_array((self.matrix.shape[0], len(cost)))], format="csr"),
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, np.full(len(cost), np.inf)),
            tie_cost=np.append(self.tie_cost, np.zeros(len(cost))),
            column_names=np.append(self.column_names, names),
        )

    def with_rows(self, matrix: sparse.sparray, lower: Floats, upper: Floats, names: Ints) -> "Stage":
        """Returns the stage with more rows after the others, which inputs do not move."""
        unmoved = csr_array((len(lower), self.coupling.shape[1]))
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            coupling=sparse.vstack([self.coupling, unmoved], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            nudge=np.append(self.nudge, np.zeros(len(lower))),
            row_names=np.append(self.row_names, names),
        )

    @property
    def least_cost(self) -> float:
        """A lower bound on the stage's own cost, whatever its inputs."""
        paid = self.cost != 0
        cheapest = np.where(self.cost > 0, self.lower, self.upper)
        return self.offset + float(self.cost[paid] @ cheapest[paid])


@dataclass(frozen=True)
class MultistageProblem:
    """`stages` and `stage_names` have an entry for each node of the policy graph.

    All nodes have the same states and the same noise, and those of one stage the same discount.
    """

    stages: tuple[Stage, ...]
    initial_state: Floats
    stage_names: tuple[str, ...]
    state_names: tuple[str, ...]
    noise_names: tuple[str, ...]
    names: tuple[str, ...]

    @cached_property
    def weights(self) -> Floats:
        """What one unit of cost in each stage of a line is worth in the first."""
        return np.cumprod([1.0] + [stage.discount for stage in self.stages[:-1]])

    @cached_property
    def piecewise(self) -> bool:
        """Whether some stage has curves, which the linear program only relaxes."""
        return any(len(stage.curves) for stage in self.stages)

    def only(self, nodes: list[int]) -> "MultistageProblem":
        """Returns the problem with only these nodes of its graph, in this order."""
        stages = tuple(self.stages[node] for node in nodes)
        return replace(self, stages=stages, stage_names=tuple(self.stage_names[node] for node in nodes))

    def future_floors(self, graph: PolicyGraph | None = None) -> Floats:
        """Returns for each node a lower bound on the cost of all later stages, in the next stage's money."""
        graph = graph or PolicyGraph.line(len(self.stages))
        least = [min(self.stages[node].least_cost for node in nodes) for nodes in graph.nodes]
        discounts = [self.stages[nodes.start].discount for nodes in graph.nodes]
        floors = np.zeros(graph.stages)
        if graph.cycle:
            weights = np.cumprod([1.0, *discounts[graph.cycle.start :]])
            if weights[-1] >= 1:
                raise ValueError("a cycle needs a discount, or its cost has no end")
            floors[-1] = weights[:-1] @ least[graph.cycle.start :] / (1 - weights[-1])
        for t in range(graph.stages - 1, 0, -1):
            floors[t - 1] = least[t] + discounts[t] * floors[t]
        return floors[graph.stage_of]

    def to_dataset(self) -> xr.Dataset:
        labels = {name: np.array(getattr(self, name), dtype=str) for name in _LABELS}
        packed = pack([vars(stage) for stage in self.stages])
        return packed.assign_coords(labels).assign_coords(initial_state=("state_names", self.initial_state))

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "MultistageProblem":
        return cls(
            stages=tuple(Stage(**record) for record in unpack(data)),
            initial_state=data["initial_state"].values,
            **{name: tuple(str(label) for label in data[name].values) for name in _LABELS},
        )


_LABELS = tuple(item.name for item in fields(MultistageProblem) if item.name.endswith("names"))
