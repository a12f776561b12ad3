"""Forward sampling: how a training chooses the next branch of a path."""

from dataclasses import dataclass
from typing import Protocol

from forebay.sddp.arrays import Floats
from forebay.sddp.outlook import Outlook


class ForwardSampling(Protocol):
    def probabilities(self, outlook: Outlook, state: Floats) -> Floats:
        """Returns the chance of taking each branch from `state`. Convergence needs all to be positive."""


class InSample:
    """Follows the probabilities of the process."""

    def probabilities(self, outlook: Outlook, state: Floats) -> Floats:
        return outlook.branches.probability


@dataclass(frozen=True)
class RiskAdjusted:
    """Takes a `share` of its steps by the weights of the risk measure, since bad paths set such a bound."""

    share: float = 0.9

    def probabilities(self, outlook: Outlook, state: Floats) -> Floats:
        if not outlook.known():
            return outlook.branches.probability
        outlook.price(state)
        return (1 - self.share) * outlook.branches.probability + self.share * outlook.weights
