"""The first stage as solved in blocks and hour by hour, and the sentences that compare the two."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import xarray as xr

from forebay.analysis.hourly import HourlySummary, both_runs
from forebay.analysis.results import Results
from forebay.report.document import Panel, PlotSeries
from forebay.report.figures import colours
from forebay.report.findings.requirements import requirement_name
from forebay.report.text import wording as w
from forebay.report.text.language import t

MOST_ROWS = 12


@dataclass(frozen=True)
class HourlyRuns:
    """The first stage solved in blocks and by the hour. Both datasets call their steps `block`."""

    blocks: xr.Dataset
    hours: xr.Dataset
    summary: HourlySummary

    @classmethod
    def of(cls, results: Results) -> "HourlyRuns":
        assert results.hourly
        return cls(*both_runs(results.hourly[0]), results.hourly[1])

    @property
    def edges(self) -> list[datetime]:
        """The start of every hour, and the end of the last."""
        starts = list(pd.DatetimeIndex(self.hours["time"].values).to_pydatetime())
        return [*starts, starts[-1] + timedelta(hours=1)]

    def panel(
        self, title: str, unit: str, series: Sequence[PlotSeries], part: slice = slice(0, None)
    ) -> Panel:
        """Return a wide panel over the hours in `part`."""
        edges = self.edges[part.start : part.stop and part.stop + 1]
        return Panel(title, t("Day"), unit, series, wide=True, times=edges)

    def against_blocks(
        self, title: str, unit: str, hours: np.ndarray, blocks: np.ndarray, colour: str
    ) -> Panel:
        """Return a panel of values over (hour,) against those, over (block,), of each hour's block."""
        in_block = blocks[self.hours["load_block"].values - 1]
        series = [
            PlotSeries(title, "stack", colours.tint(colour, 0.7), hours),
            PlotSeries(t("In the hour's block"), "steps", colours.INK, in_block, thin=True),
        ]
        return self.panel(title, unit, series)


def shortage_sentence(summary: HourlySummary) -> str:
    """Return a sentence on unserved power, in the hours and in the blocks."""
    hours, blocks, period = summary.hours, summary.blocks, w.period(summary.period)
    if not hours.shortage_hours:
        return t("Power demand is met in every hour of {period}.", period=period)
    return t(
        "Power runs short for {hours} h of {period}, by {energy} in all, against {in_blocks} in the blocks.",
        hours=w.number(hours.shortage_hours),
        period=period,
        energy=w.energy(hours.deficit_mwh),
        in_blocks=w.energy(blocks.deficit_mwh),
    )


def gas_shortage_sentence(summary: HourlySummary) -> str:
    """Return a sentence on unserved gas, in the hours and in the blocks."""
    hours, blocks = summary.hours, summary.blocks
    return t(
        "Gas runs short for {hours} h, by {volume} dam³ in all, against {in_blocks} dam³ in the blocks.",
        hours=w.number(hours.gas_shortage_hours),
        volume=w.number(hours.gas_shortage_dam3),
        in_blocks=w.number(blocks.gas_shortage_dam3),
    )


def curtailment_sentence(summary: HourlySummary) -> str:
    """Return a sentence on curtailment, in the hours and in the blocks."""
    hours, blocks = summary.hours, summary.blocks
    return t(
        "Renewables lose {energy} to curtailment in {hours} h, against {in_blocks} in the blocks.",
        energy=w.energy(hours.curtailed_mwh),
        hours=w.number(hours.curtailment_hours),
        in_blocks=w.energy(blocks.curtailed_mwh),
    )


def gas_sentence(summary: HourlySummary) -> str:
    """Return a sentence on the peak draw of gas, in the hours and in the blocks."""
    return t(
        "The draw of gas peaks at {peak} dam³/day, against {in_blocks} in the blocks.",
        peak=w.number(summary.hours.peak_gas_draw_dam3_per_day),
        in_blocks=w.number(summary.blocks.peak_gas_draw_dam3_per_day),
    )


def missed_sentence(summary: HourlySummary) -> str:
    """Return a sentence that lists the requirements that the hourly run misses."""
    items = [
        t("{requirement} of {asset}", requirement=requirement_name(variable), asset=w.quoted(asset))
        for variable, assets in summary.hours.missed.items()
        for asset in assets
    ]
    return t("The hourly run misses these requirements: {requirements}.", requirements=w.listing(items, 3))
