"""The search over the numbers of turbines and panels for the mix that needs the smallest store (eq. 13)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.short_term.sizing.rules import StorageRule

FINALISTS = 12
_VALUES_AT_ONCE = 1 << 17  # so that the search stays in the processor's cache


@dataclass(frozen=True)
class Mixes:
    """The combinations of plant to try."""

    counts: Floats  # (mix, plant)
    unit_mw: Floats  # (plant, hour)
    installed_mw: Floats  # (mix,)

    @classmethod
    def every(cls, counts: list[range], unit_mw: Floats, rating_mw: Floats) -> "Mixes":
        """Return every combination of these numbers of units, with a range for each plant."""
        table = np.stack(np.meshgrid(*counts, indexing="ij"), axis=-1).reshape(-1, len(counts)).astype(float)
        return cls(table, unit_mw, table @ rating_mw)

    def surplus(self, mix: int | slice, load_mw: Floats) -> Floats:
        """Return output less load in MW, over (hour,) for one mix or (mix, hour) for a slice."""
        return self.counts[mix] @ self.unit_mw - load_mw

    def sizes(self, rule: StorageRule, load_mw: Floats) -> Floats:
        """Return the MWh of store that each mix needs under the rule, over (mix,)."""
        rows = max(_VALUES_AT_ONCE // len(load_mw), 1)
        parts = (slice(start, start + rows) for start in range(0, len(self.counts), rows))
        return np.concatenate([rule.size(self.surplus(part, load_mw)) for part in parts])

    def ranked(self, sizes: Floats) -> list[int]:
        """Return the mixes' numbers with the smallest store first, and of equal stores the least plant."""
        return list(np.lexsort((self.installed_mw, sizes.round(6))))


def search(
    mixes: Mixes, rule: StorageRule, load_mw: Floats, loss_mw: Callable[[int], Floats] | None = None
) -> tuple[int, Floats]:
    """Return the best mix's number, and the MWh of store that each mix needs, over (mix,).

    `loss_mw` gives a mix's grid losses, which count as load. A power flow for every mix would take too long,
    so all are ranked with the losses of the one that is best without, and the leaders then get their own.
    """
    sizes = mixes.sizes(rule, load_mw)
    best = mixes.ranked(sizes)[0]
    if loss_mw is None:
        return best, sizes
    sizes = mixes.sizes(rule, load_mw + loss_mw(best))
    waiting, done = mixes.ranked(sizes)[:FINALISTS], set[int]()
    while waiting:
        for mix in waiting:
            sizes[mix] = rule.size(mixes.surplus(mix, load_mw + loss_mw(mix)))
        done.update(waiting)
        best = mixes.ranked(sizes)[0]
        waiting = [] if best in done else [best]
    return best, sizes
