"""What a training knows of one node: planes under its value, and cuts under what follows it."""

from dataclasses import dataclass

import numpy as np

from forebay.sddp.arrays import Floats, Ints, Record
from forebay.sddp.cuts import Cuts

# Planes and cuts that were last of use in the first half of a training go, unless there are only so few.
_ALWAYS_KEPT = 1000
# A solve is stopped within this share of the error that the node's own planes leave.
_SHARE_OF_ERROR, _LOOSEST, _SAMPLE = 0.1, 5e-3, 12


@dataclass
class Recent:
    """Rows in the order of their making, each with the iteration in which it was last of use."""

    rows: Floats
    last_used: Ints

    @classmethod
    def empty(cls, width: int) -> "Recent":
        return cls(np.zeros((0, width)), np.zeros(0, dtype=np.int64))

    def add(self, rows: Floats, iteration: int, most: float) -> None:
        """Adds rows, and keeps the `most` recently used. Of parallel ones, only the highest stays."""
        rows, used = np.vstack([self.rows, rows]), np.append(self.last_used, np.full(len(rows), iteration))
        # Slopes are compared by one sum of them, to twelve digits.
        digits, exponent = np.frexp(rows[:, 1:] @ np.sqrt(np.arange(2.0, 1 + rows.shape[1])))
        slopes = np.ldexp(digits.round(12), exponent)
        order = np.lexsort((rows[:, 0], slopes))
        firsts = np.flatnonzero(np.diff(slopes[order], prepend=-np.inf))
        kept = order[np.append(firsts[1:], len(order)) - 1]
        used[kept] = np.maximum.reduceat(used[order], firsts)
        if np.isfinite(most):
            count = min(max(int(np.count_nonzero(2 * used[kept] >= iteration)), _ALWAYS_KEPT), int(most))
            kept = kept[np.lexsort((kept, used[kept]))[-count:]]
        kept.sort()
        self.rows, self.last_used = rows if len(kept) == len(rows) else rows[kept], used[kept]


@dataclass
class Approximation:
    given: Cuts  # those that the training began with, which stay
    made: Recent  # cuts
    pool: Recent  # the dual pool: value >= rows @ (1, state, noise)
    tolerance: float = _LOOSEST
    coarse: bool = True  # whether the stage's coarse relaxation is solved in its place

    @classmethod
    def starting_from(cls, given: Cuts, noises: int) -> "Approximation":
        width = given.rows.shape[1]
        return cls(given, Recent.empty(width), Recent.empty(width + noises))

    @property
    def cuts(self) -> Cuts:
        rows = np.vstack([self.given.rows, self.made.rows]) if len(self.given) else self.made.rows
        return Cuts.of_rows(self.given.floor, rows)

    def learn(self, inputs: Floats, planes: Floats, iteration: int, most: float) -> None:
        """Adds the planes that were found at `inputs`, and fits the tolerance to how much they told."""
        some = np.arange(len(inputs))[:: -(-len(inputs) // _SAMPLE)]
        points = np.column_stack([np.ones(len(some)), inputs[some]])
        heights, own = points @ planes.T, (np.arange(len(some)), some)
        value, heights[own] = heights[own], -np.inf
        others = np.maximum(heights.max(axis=1), (points @ self.pool.rows.T).max(axis=1, initial=-np.inf))
        error = np.median((value - others) / np.maximum(np.abs(value), 1.0))
        self.tolerance = float(np.clip(_SHARE_OF_ERROR * error, 0.0, _LOOSEST))
        self.pool.add(planes, iteration, most)

    def record(self) -> Record:
        parts = {"made": self.made, "pool": self.pool}
        arrays = {f"{name}_{key}": value for name, it in parts.items() for key, value in vars(it).items()}
        return arrays | {"given": self.given.rows, "tolerance": self.tolerance, "coarse": int(self.coarse)}

    @classmethod
    def from_record(cls, record: Record, floor: float) -> "Approximation":
        made, pool = (Recent(record[f"{it}_rows"], record[f"{it}_last_used"]) for it in ("made", "pool"))
        return cls(
            Cuts.of_rows(floor, record["given"]), made, pool, record["tolerance"], bool(record["coarse"])
        )
