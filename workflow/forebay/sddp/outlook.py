"""What may follow a node, priced from the dual pools of the node's children.

Inputs move only right-hand sides, so each stored dual solution is a plane under its node's value for every
state and noise. The highest plane in each branch therefore gives a valid cut at any state, with no solve.
"""

from typing import NamedTuple

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.noise import Branches, Outcomes
from forebay.sddp.risk import RiskMeasure

_HEIGHTS_AT_ONCE = 200_000


class Child(NamedTuple):
    node: int
    outcomes: Outcomes
    planes: Floats  # value >= planes @ (1, state, noise)


class Outlook:
    """Its methods take a row for each state, and give arrays over (state, branch)."""

    def __init__(self, branches: Branches, children: list[Child], risk: RiskMeasure) -> None:
        self.branches, self.children, self.risk = branches, children, risk
        ends = np.cumsum([len(it.outcomes.probability) for it in children])
        self._parts = [
            slice(end - len(it.outcomes.probability), end) for it, end in zip(children, ends, strict=True)
        ]

    @property
    def known(self) -> bool:
        """Whether every child has been solved, without which nothing can be priced."""
        return all(len(child.planes) for child in self.children)

    @property
    def planes(self) -> Floats:
        """The planes of all children, end to end."""
        return (
            np.vstack([it.planes for it in self.children]) if self.children[1:] else self.children[0].planes
        )

    def thinned(self, count: int) -> "Outlook":
        """Returns a quicker and rougher outlook, with at most `count` of each child's latest planes."""
        latest = [
            it._replace(planes=it.planes[: -8 * count : -8]) if len(it.planes) > 8 * count else it
            for it in self.children
        ]
        return Outlook(self.branches, latest, self.risk)

    def noise(self, states: Floats) -> Floats:
        parts = [child.outcomes.of_all(states) for child in self.children]
        return np.hstack(parts) if parts[1:] else parts[0]

    def price(self, states: Floats, noise: Floats | None = None) -> tuple[Floats, Ints]:
        """Returns a lower bound on each branch's value, and which of the `planes` gives it.

        `noise` saves finding that again, if it is at hand.
        """
        noise, size, first = self.noise(states) if noise is None else noise, 1 + states.shape[1], 0
        values, best = np.empty(noise.shape[:2]), np.empty(noise.shape[:2], dtype=np.intp)
        for (_, outcomes, planes), part in zip(self.children, self._parts, strict=True):
            step = max(_HEIGHTS_AT_ONCE // (len(outcomes.probability) * len(planes)), 1)
            for rows in (slice(n, n + step) for n in range(0, len(states), step)):
                heights = noise[rows, part] @ planes[:, size:].T
                heights += (planes[:, 0] + states[rows] @ planes[:, 1:size].T)[:, None]
                highest = heights.argmax(axis=2)
                values[rows, part] = np.take_along_axis(heights, highest[..., None], 2)[..., 0]
                best[rows, part] = first + highest
            first += len(planes)
        return values, best

    def weights(self, values: Floats) -> Floats:
        return self.risk.weights(self.branches.probability, values)

    def cuts(self, states: Floats) -> tuple[Floats, Ints]:
        """Returns the highest cut at each state, as a row, and the planes that it is made of."""
        values, best = self.price(states)
        return self.cuts_from(values, self.planes[best]), best

    def cuts_from(self, values: Floats, planes: Floats) -> Floats:
        """Returns a cut for each state, from the `values` of its branches and a plane that gives each."""
        weighted, size = self.weights(values)[..., None] * planes, planes.shape[2] - self._noises
        cuts = weighted[..., :size].sum(axis=1)
        for (_, outcomes, _), part in zip(self.children, self._parts, strict=True):
            by_noise = weighted[:, part, size:]
            cuts[:, 0] += (by_noise * outcomes.offsets).sum(axis=(1, 2))
            by_lags = (by_noise * outcomes.gains).sum(axis=1) @ outcomes.autoregression
            cuts[:, size - by_lags.shape[1] :] += by_lags
        return cuts

    @property
    def _noises(self) -> int:
        return self.children[0].outcomes.offsets.shape[1]
