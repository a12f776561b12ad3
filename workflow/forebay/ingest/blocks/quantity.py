"""Combines the table and the raw series of demand, renewable output or gas demand."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from forebay.errors import quote
from forebay.ingest.findings import Repair, series
from forebay.ingest.parse.periods import period_spans
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.feed import Feed
from forebay.ingest.times.timeline import Timeline


@dataclass
class BlockLoad:
    """One of demand, renewable output and gas demand, by stage, block and asset."""

    rows: Rows
    names: np.ndarray
    amounts: np.ndarray  # (stage, block, asset): the table's at first, with the series' put in stage by stage
    feeds: Sequence[Feed]
    sign: int = 1  # in the load by which hours are sorted
    fed: np.ndarray = field(init=False)  # (asset,) has a series
    forecast: np.ndarray = field(init=False)  # (asset,) the table gives its means

    def __post_init__(self) -> None:
        self.fed = self._assets_of(self.feeds)
        self.forecast = self._assets_of([feed for feed in self.feeds if feed.keys.forecast])

    def from_table(self) -> np.ndarray:
        """Return (stage, block): what the assets without a series add to the load."""
        return np.asarray(self.sign * self.amounts[:, :, ~self.fed].sum(axis=2))

    def hourly(self, stage: int, weights: np.ndarray, sampled: dict[Feed, np.ndarray]) -> np.ndarray:
        """Return (interval, asset): the series summed and scaled to the forecast, or else NaN."""
        values = np.zeros((len(weights), len(self.names)))
        for feed in self.feeds:
            values[:, feed.places] += sampled[feed]
        wanted, found = self.amounts[stage, 0, self.forecast], weights @ values[:, self.forecast]
        factors = np.divide(wanted, found, out=np.where(wanted > 0, np.nan, 0), where=found > 0)
        values[:, self.forecast] *= np.where(np.isnan(wanted), 0, factors)
        return values

    def settle(self, timeline: Timeline, notes: list[Repair]) -> None:
        """Lift negative blocks to zero, keeping the stage's energy, and report where that fails."""
        energy = np.einsum("sb,sba->sa", timeline.hours, self.amounts)
        raised = (self.amounts < 0).any(axis=1) & (energy >= 0)
        for stage, asset in np.argwhere(raised):
            kept = self.amounts[stage, :, asset].clip(0)
            self.amounts[stage, :, asset] = kept * energy[stage, asset] / (timeline.hours[stage] @ kept)
        reported = np.zeros(len(self.names), dtype=bool)
        for feed in self.feeds:
            own = self._assets_of([feed]) & ~reported
            reported |= own
            for asset in np.flatnonzero(own & raised.any(axis=0)):
                action = f"Blocks of {self.names[asset]} below zero were raised to it, keeping the energy"
                notes.append(feed.assumption(timeline.periods[raised[:, asset]], action))
            for faulty, what, remedy in (
                (energy < 0, "a mean below zero", "Give a series whose values are positive"),
                (
                    np.isnan(energy),
                    "no shape to scale, its mean not being above zero,",
                    "Set another `shape_year`",
                ),
            ):
                problems = [
                    feed.problem(None, f"gives {quote(self.names[asset])} {what} in {when}", remedy)
                    for asset in np.flatnonzero(own & faulty.any(axis=0))
                    for when in [series(period_spans(timeline.periods[faulty[:, asset]].tolist()))]
                ]
                self.rows.findings.add_alike(problems, len(problems))

    def _assets_of(self, feeds: Sequence[Feed]) -> np.ndarray:
        return np.isin(np.arange(len(self.names)), [place for feed in feeds for place in feed.places])
