"""Holds one entry of `series` once it has been read."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from forebay.case.series import Series
from forebay.errors import Problem
from forebay.ingest.config.document import FILE
from forebay.ingest.findings import Repair
from forebay.ingest.parse.periods import period_text


@dataclass(frozen=True, eq=False)
class Feed:
    """One entry of `series`: its values by interval and asset, in the unit of its table."""

    name: str
    keys: Series
    # (interval + 1,) seconds since 1970: of UTC where there is a `zone`, and else of the file's own clock.
    edges: np.ndarray
    zone: tzinfo | None  # the case's, in which stages begin
    values: np.ndarray  # (interval, column), NaN where not measured
    places: np.ndarray  # (column,) distinct places among the assets
    numbered_weeks: bool = False  # its files count their weeks afresh in each year

    @property
    def span(self) -> str:
        """The times that the series covers, in words."""
        first, last = (
            np.array([self.edges[0], self.edges[-1]]).astype("datetime64[s]").astype("datetime64[m]")
        )
        return f"{first} to {last}".replace("T", " ") + (" UTC" if self.zone else "")

    def problem(self, key: str | None, message: str, remedy: str) -> Problem:
        """Return a problem at one of this entry's keys, or at the entry if `key` is None."""
        return series_problem(self.name, key, message, remedy)

    def assumption(self, periods: np.ndarray, action: str) -> Repair:
        """Return a note of something that was assumed in the stages with these `periods`."""
        first, last = period_text(periods[0]), period_text(periods[-1])
        return Repair(self.keys.file, self.name, "assumption", first, last, len(periods), f"{action}.")


def series_problem(name: str, key: str | None, message: str, remedy: str) -> Problem:
    """Return a problem at a key of the entry `name` of `series`."""
    return Problem(FILE, message, remedy, column=f"series.{name}" + (f".{key}" if key else ""))
