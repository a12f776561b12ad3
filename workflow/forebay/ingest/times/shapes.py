"""Chooses the dates of the raw series that give each stage its shape, and puts their values on one clock."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import xarray as xr

from forebay.errors import InputError
from forebay.ingest.findings import series
from forebay.ingest.parse.periods import day_count, day_date, period_spans
from forebay.ingest.times.days import DAY, midnight, universal
from forebay.ingest.times.feed import Feed
from forebay.ingest.times.timeline import Timeline, described


@dataclass(frozen=True)
class DateSpan:
    """The days of the series that stand for a stage, or for its part on one side of New Year."""

    first: int
    end: int  # the day after the last
    year: int
    years_back: int  # from the stage's own dates


@dataclass(frozen=True)
class StageSample:
    """The values of several series over the intervals that make up one stage."""

    weights: np.ndarray  # (interval,) shares of the stage
    values: list[np.ndarray]  # for each feed, (interval, column), with its growth
    clock_changes: bool
    seconds: np.ndarray  # (interval,) lengths


class LoadShapes:
    """Series that share one assignment of hours to blocks, and so take their shapes from the same dates."""

    def __init__(self, feeds: Sequence[Feed]) -> None:
        self.feeds = feeds
        self.zone = next((feed.zone for feed in feeds if feed.zone), None)
        # A series without a zone is on the case's clock.
        self._edges = [feed.edges if feed.zone else universal(feed.edges, self.zone) for feed in feeds]
        self._gaps = [np.append(0, np.cumsum(np.isnan(feed.values).any(axis=1))) for feed in feeds]
        self._midnights: dict[int, tuple[int, int]] = {}
        reach = np.array([max(feed.edges[0] for feed in feeds), min(feed.edges[-1] for feed in feeds)])
        first, last = (reach.astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970).tolist()
        self._years = range(last, first - 1, -1)

    def choose(self, timeline: Timeline) -> list[list[DateSpan]]:
        """Return the dates that stand for each stage. Raises `InputError` where no year covers a stage."""
        fixed = [feed for feed in self.feeds if feed.keys.shape_year is not None]
        year = fixed[0].keys.shape_year if fixed else None
        message = f"differs from the {year} of `{fixed[0].name}`, whose hours it shares" if fixed else ""
        if others := [feed for feed in fixed if feed.keys.shape_year != year]:
            raise InputError(
                feed.problem("shape_year", message, "Give both the same year") for feed in others
            )
        days = timeline.edges.tolist()
        chosen = [self._pieces(days[t], days[t + 1], year) for t in range(timeline.stages)]
        lacking = timeline.periods[[not pieces for pieces in chosen]].tolist()
        if not lacking:
            return chosen
        spans = series([f"`{feed.name}` runs from {feed.span}" for feed in self.feeds])
        dates = f"the dates of {series(period_spans(lacking))}"
        together = " in all series that share their hours" if len(self.feeds) > 1 else ""
        if fixed:
            message = f"{year} does not cover {dates}{together}: {spans}"
            raise InputError(
                [fixed[0].problem("shape_year", message, "Choose another year, or leave it out")]
            )
        remedy = "Add data for those dates from any one year, or change `horizon`"
        if self.zone:
            remedy += f". Stages begin at midnight in {self.zone}, which `timezone` sets"
        shortest = min(self.feeds, key=lambda feed: feed.edges[-1] - feed.edges[0])
        raise InputError([shortest.problem("file", f"no year covers {dates}{together}: {spans}", remedy)])

    def sample(self, pieces: list[DateSpan], keep_energy: bool) -> StageSample:
        """Return the series' values on these dates, cut into common intervals.

        With `keep_energy`, a day of 23 or 25 hours has its energy in 24. Otherwise it keeps its mean.
        """
        days = sum(piece.end - piece.first for piece in pieces)
        weights, lengths, parts, clock_changes = [], [], [], False
        for piece in pieces:
            start, end = self._midnight(piece.first)[1], self._midnight(piece.end)[1]
            inner = [edges[slice(*np.searchsorted(edges, [start, end]))] for edges in self._edges]
            cuts = np.unique(np.concatenate([[start, end], *inner]))
            shares, nominal = np.diff(cuts) / (end - start), (piece.end - piece.first) * DAY
            clock_changes |= end - start != nominal
            weights.append(shares * (piece.end - piece.first) / days)
            lengths.append(np.diff(cuts))
            part = []
            for feed, edges in zip(self.feeds, self._edges, strict=True):
                values = feed.values[np.searchsorted(edges, cuts[:-1], side="right") - 1]
                if feed.zone and keep_energy:
                    values = values * ((end - start) / nominal)
                elif not feed.zone and self.zone:
                    values = self._with_own_mean(feed, piece, values, shares)
                part.append(values * (1 + feed.keys.growth) ** piece.years_back)
            parts.append(part)
        by_feed = [np.vstack(own) for own in zip(*parts, strict=True)]
        return StageSample(np.concatenate(weights), by_feed, clock_changes, np.concatenate(lengths))

    def _with_own_mean(
        self, feed: Feed, piece: DateSpan, values: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Return the values of a series without a zone, scaled back to their mean before a clock change."""
        start, end = self._bounds(feed, piece)
        first, last = self._rows(feed, piece)
        own = np.diff(feed.edges[first : last + 1].clip(start, end)) @ feed.values[first:last] / (end - start)
        found = shares @ values
        return np.asarray(values * np.divide(own, found, out=np.ones_like(own), where=own * found > 0))

    def _pieces(self, first: int, end: int, fixed: int | None) -> list[DateSpan]:
        new_year = day_count(date(day_date(end - 1).year, 1, 1))
        if fixed is not None and first < new_year:
            whole = None
        elif whole := self._piece(first, end, fixed):
            return [whole]
        if first >= new_year:
            return []
        # One calendar year of data serves a week across New Year with its last days and its first.
        before, after = self._piece(first, new_year, fixed), self._piece(new_year, end, fixed)
        return [before, after] if before and after else []

    def _piece(self, first: int, end: int, fixed: int | None) -> DateSpan | None:
        own = day_date(first)
        for year in [own.year, *self._years] if fixed is None else [fixed]:
            month_days = calendar.monthrange(year, own.month)[1]
            start = day_count(date(year, own.month, min(own.day, month_days)))
            piece = DateSpan(
                start, start + (month_days if end - first > 7 else end - first), year, own.year - year
            )
            if self._covers(piece):
                return piece
        return None

    def _covers(self, piece: DateSpan) -> bool:
        for feed, gaps in zip(self.feeds, self._gaps, strict=True):
            first, last = self._rows(feed, piece)
            if first < 0 or last >= len(feed.edges) or gaps[last] > gaps[first]:
                return False
        return True

    def _rows(self, feed: Feed, piece: DateSpan) -> tuple[int, int]:
        start, end = self._bounds(feed, piece)
        return int(np.searchsorted(feed.edges, start, side="right")) - 1, int(
            np.searchsorted(feed.edges, end)
        )

    def _bounds(self, feed: Feed, piece: DateSpan) -> tuple[int, int]:
        clock = 1 if feed.zone else 0
        return self._midnight(piece.first)[clock], self._midnight(piece.end)[clock]

    def _midnight(self, day: int) -> tuple[int, int]:
        """Return when the day begins, in seconds on the case's clock and in UTC."""
        if day not in self._midnights:
            clock = midnight(np.array([day]))
            self._midnights[day] = int(clock[0]), int(universal(clock, self.zone)[0])
        return self._midnights[day]


def by_hour(sample: StageSample, values: np.ndarray, days: int) -> np.ndarray:
    """Return (hour, column) means for `days` of 24 hours, from (interval, column) values.

    Hours that the sample lacks, as on 29 February, repeat the day before. Surplus hours are dropped.
    """
    edges = np.append(0, np.cumsum(sample.seconds)) / 3600
    energy = np.vstack([np.zeros(values.shape[1]), np.cumsum(values * np.diff(edges)[:, None], axis=0)])
    whole, wanted = np.arange(int(edges[-1] + 1e-6) + 1), np.arange(24 * days)
    means = np.diff([np.interp(whole, edges, column) for column in energy.T]).T
    return np.asarray(means[np.where(wanted < len(means), wanted, wanted - 24)])


def hours_array(table: str, names: np.ndarray, values: np.ndarray, year: int) -> xr.DataArray:
    """Return the first stage's (hour, asset) values as `Case.curves` holds them."""
    attrs = described(f"The first stage's {table}, by hour", "dam3/day" if table == "gas_demand" else "MW")
    dims = ("hour", f"{table}_asset")
    return xr.DataArray(values, {dims[1]: names.astype(str)}, dims, f"{table}_hours", attrs | {"year": year})
