"""Load blocks, from `patamar.dat`: their lengths, and each one's factor on a monthly mean."""

import numpy as np
import pandas as pd

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import AGAIN, Deck
from forebay.importers.newave.grids import MonthlyTable, by_month, number, sections

_FILE = "patamar.dat"
_LOAD, _INTERCHANGE, _GENERATION = range(3)


class DeckBlocks:
    """The blocks' shares of each month, and their factors. Every array is over (month, block)."""

    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self._sections: list[list[MonthlyTable]] = []
        count = "".join(deck.content(_FILE).split("\n")[2:3]).split()[:1]
        if not (count and count[0].isdecimal() and 1 <= int(count[0]) <= 24):
            raise deck.error(_FILE, "does not give the number of blocks", "Give it in columns 2 and 3", 3)
        self.count = int(count[0])
        self.shares = self._flat = np.ones((len(deck.periods), self.count))
        if self.count > 1:
            self._sections = sections(deck, _FILE, skip=3)
            if len(self._sections) < 2 or not self._sections[0] or self._sections[0][0].key:
                raise deck.error(_FILE, "is cut short: it lacks the blocks' lengths or their load factors")
            self.shares = self._lengths(self._sections[0][0])

    def load(self, subsystem: int) -> np.ndarray:
        """Return the factors on a subsystem's mean load."""
        what = f"the load factors of {self._deck.buses[subsystem]}"
        factors = self._factors(_LOAD, (subsystem,), what)
        if factors is None and self.count > 1:
            raise self._deck.error(_FILE, f"lacks {what}")
        return self._flat if factors is None else factors

    def interchange(self, draft: CaseDraft, source: int, target: int) -> np.ndarray:
        """Return the factors on the limit from one subsystem to another, or ones if the deck has none."""
        return self._or_flat(draft, _INTERCHANGE, (source, target), "interchange limits")

    def generation(self, draft: CaseDraft, subsystem: int, source: int) -> np.ndarray:
        """Return the factors on a source's non-dispatched generation, or ones if the deck has none."""
        return self._or_flat(draft, _GENERATION, (subsystem, source), "non-dispatched generation")

    def rows(self, values: np.ndarray, column: str, **owner: str) -> pd.DataFrame:
        """Return values over (month, block) as the rows of a table by period and block."""
        periods = self._deck.periods.astype(str)
        blocks = np.tile(np.arange(1, self.count + 1), len(periods))
        return pd.DataFrame(
            {"period": periods.repeat(self.count), "block": blocks, **owner, column: values.ravel()}
        )

    def _or_flat(self, draft: CaseDraft, section: int, key: tuple[int, int], kind: str) -> np.ndarray:
        what = f"the factors for {kind} {key[0]} {key[1]}"
        factors = self._factors(section, key, what)
        if factors is not None:
            return factors
        if section == len(self._sections) - 1 and self._sections[section]:
            raise self._deck.error(_FILE, f"ends before {what}", f"{AGAIN}; if it is whole, end it with 9999")
        if self.count > 1:
            draft.left_out(f"Where {_FILE} has no factors for {kind}, every block has the month's mean.")
        return self._flat

    def _factors(self, section: int, key: tuple[int, ...], what: str) -> np.ndarray | None:
        grids = self._sections[section] if section < len(self._sections) else []
        grid = next((grid for grid in grids if grid.key[: len(key)] == key), None)
        return None if grid is None else self._values(grid, what, (7, 7))

    def _lengths(self, grid: MonthlyTable) -> np.ndarray:
        shares = self._values(grid, "the blocks' lengths", (4, 8))
        wrong = (abs(shares.sum(axis=1) - 1) > 0.002) | (shares <= 0).any(axis=1)
        if wrong.any():
            lengths = ", ".join(f"{share:g}" for share in shares[wrong.argmax()])
            message = f"gives the blocks of {self._deck.periods[wrong.argmax()]} the lengths {lengths}"
            raise self._deck.error(_FILE, message, "Give shares above 0 that sum to 1", grid.number)
        return shares / shares.sum(axis=1, keepdims=True)

    def _values(self, grid: MonthlyTable, what: str, columns: tuple[int, int]) -> np.ndarray:
        deck = self._deck
        if any(row.year for row in grid.rows):
            return by_month(deck, grid, what, self.count, columns)
        # The same in every year: a row for each block, a row for each month, or one row for all months.
        table = [[number(deck, grid, row, cell, what) for cell in row.cells] for row in grid.rows]
        shape = (len(table), *{len(row) for row in table})
        if shape not in ((self.count, 12), (12, self.count), (1, self.count)):
            raise deck.error(
                _FILE, f"does not give {what} for 12 months and {self.count} blocks", row=grid.number
            )
        year = np.array(table).T if shape == (self.count, 12) else np.array(table)
        return np.broadcast_to(year, (12, self.count))[deck.periods.month - 1]


def add_block_shares(blocks: DeckBlocks, draft: CaseDraft) -> list[float]:
    """Add the table `block_shares` if they vary, and return the first month's for `case.yaml`."""
    if (blocks.shares != blocks.shares[0]).any():
        draft.add("block_shares", blocks.rows(blocks.shares.round(8), "share"))
    return blocks.shares[0].round(8).tolist()
