"""One entry of `series`, once it has been read: values by asset, in the unit of its table."""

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
    name: str
    keys: Series
    # (interval + 1,) seconds since 1970: of UTC where there is a `zone`, and else of the file's own clock.
    edges: np.ndarray
    zone: tzinfo | None  # the case's, in which stages begin
    values: np.ndarray  # (interval, column), NaN where not measured
    places: np.ndarray  # (column,) distinct places among the assets

    @property
    def span(self) -> str:
        first, last = (
            np.array([self.edges[0], self.edges[-1]]).astype("datetime64[s]").astype("datetime64[m]")
        )
        return f"{first} to {last}".replace("T", " ") + (" UTC" if self.zone else "")

    def problem(self, key: str | None, message: str, remedy: str) -> Problem:
        return series_problem(self.name, key, message, remedy)

    def assumption(self, periods: np.ndarray, action: str) -> Repair:
        """Something assumed in the stages whose `periods` are given."""
        first, last = period_text(periods[0]), period_text(periods[-1])
        return Repair(self.keys.file, self.name, "assumption", first, last, len(periods), f"{action}.")


def series_problem(name: str, key: str | None, message: str, remedy: str) -> Problem:
    return Problem(FILE, message, remedy, column=f"series.{name}" + (f".{key}" if key else ""))
