"""Lays out the stages and blocks of a case, from its settings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from forebay.case.settings import Settings
from forebay.errors import InputError, Problem
from forebay.ingest.parse.periods import FIRST_DAY, parse_day, parse_month, period_text
from forebay.ingest.times.days import edges_of, middle_month, month_of, season_of

_DAYS_IN_A_YEAR = 365.25


@dataclass(frozen=True)
class PeriodWindow:
    """The periods whose rows may be used. A buffer can repeat periods from before the start."""

    months: range
    days: range | None  # of a weekly horizon
    looks_back: bool


@dataclass(frozen=True)
class Timeline:
    """The period of each stage, and the hours of each of its blocks."""

    periods: np.ndarray  # (stage,) through the buffer: months, or the weeks' first days
    reported: int  # how many stages come before the buffer
    hours: np.ndarray  # (stage, block); equal shares until `blocks.count` has been fitted

    @classmethod
    def of(cls, settings: Settings) -> "Timeline":
        """Return the timeline that `horizon` and `blocks` define."""
        horizon, blocks = settings.horizon, settings.blocks
        start, step = (
            (parse_day(horizon.start), 7) if horizon.step == "week" else (parse_month(horizon.start), 1)
        )
        if start is None:
            raise InputError(
                [Problem("case.yaml", "is not a date", "Write `2027-01`", column="horizon.start")]
            )
        periods = start + step * np.arange(horizon.stages + horizon.buffer_stages)
        if blocks.hours:
            return cls(periods, horizon.stages, np.tile(np.array(blocks.hours, float), (len(periods), 1)))
        shares = np.array(blocks.shares or [1.0] * (blocks.count or 1))
        return cls(periods, horizon.stages, np.outer(24 * np.diff(edges_of(periods)), shares / shares.sum()))

    @property
    def weekly(self) -> bool:
        """Whether the stages are weeks, and not months."""
        return bool(self.periods[0] >= FIRST_DAY)

    @property
    def seasons(self) -> int:
        """The number of stages in a year."""
        return 52 if self.weekly else 12

    @cached_property
    def months(self) -> np.ndarray:
        """The month of each stage's middle day."""
        return middle_month(self.periods)

    @cached_property
    def edges(self) -> np.ndarray:
        """The days on which the stages begin, and the day after the last."""
        return edges_of(self.periods)

    @property
    def stages(self) -> int:
        """The number of stages, with those of the buffer."""
        return len(self.periods)

    @property
    def blocks(self) -> int:
        """The number of blocks in a stage."""
        return self.hours.shape[1]

    @property
    def needed(self) -> PeriodWindow:
        """The periods whose rows the stages may use."""
        looks_back = self.reported < self.stages
        months = range(0 if looks_back else int(self.months[0]), int(self.months[-1]) + 1)
        days = range(int(self.edges[0]), int(self.edges[-1])) if self.weekly else None
        return PeriodWindow(months, days, looks_back)

    @property
    def stage_coordinate(self) -> dict[str, np.ndarray]:
        """The coordinate `stage`, from 0."""
        return {"stage": np.arange(self.stages)}

    @property
    def block_coordinate(self) -> dict[str, np.ndarray]:
        """The coordinate `block`, from 1."""
        return {"block": np.arange(1, self.blocks + 1)}

    def own_sources(self, available: set[int]) -> np.ndarray:
        """Return the period whose rows each stage takes: its own or, for a week without any, its month."""
        pairs = zip(self.periods.tolist(), self.months.tolist(), strict=True)
        return np.array(
            [month if own not in available and month in available else own for own, month in pairs]
        )

    def sources(self, available: set[int]) -> np.ndarray:
        """Return as `own_sources` does, but a buffer stage without rows takes an earlier year's."""
        sources = self.own_sources(available)
        lacking = [stage for stage in range(self.reported, self.stages) if sources[stage] not in available]
        if not available or not lacking:
            return sources
        years = np.arange(1, (self.months[-1] - month_of(np.array(list(available))).min()) // 12 + 2)
        for stage in lacking:
            earlier = self.periods[stage] - years * (7 * 52 if self.weekly else 12)
            options = np.column_stack([earlier, self.months[stage] - 12 * years]).ravel().tolist()
            sources[stage] = next((period for period in options if period in available), sources[stage])
        return sources

    def stages_between(self, first: float, last: float, month: float) -> np.ndarray:
        """Return a mask of the stages from period `first` to `last` that lie in the calendar `month`.

        Each period is a day or a month. NaN sets no limit, since every comparison with it is false.
        """
        early, late = (self.periods if period >= FIRST_DAY else self.months for period in (first, last))
        return np.asarray(~(early < first) & ~(late > last) & ~(np.abs(self.months % 12 + 1 - month) > 0))

    def repeated(self, sources: np.ndarray) -> set[int]:
        """Return the periods of the stages for which `sources` names an earlier year."""
        return set(self.periods[(sources != self.periods) & (sources != self.months)].tolist())

    def dataset(self, settings: Settings) -> xr.Dataset:
        """Return `Case.time`."""
        stages, rate = np.arange(self.stages), settings.horizon.discount_rate
        years = 7 * stages / _DAYS_IN_A_YEAR if self.weekly else stages / 12
        periods = np.array([period_text(period) for period in self.periods], dtype=str)
        return xr.Dataset(
            {
                "hours": (("stage", "block"), self.hours, described("Length of the block", "h")),
                "period": ("stage", periods, described("The month, or the week's first day")),
                **calendar_variables("stage", self.periods),
                "weight": ("stage", (1 + rate) ** -years, described("Discount weight")),
                "reported": ("stage", stages < self.reported, described("False in the buffer")),
            },
            self.stage_coordinate | self.block_coordinate,
            {
                "currency": settings.currency,
                "base_mva": settings.base_mva,
                "discount_rate": rate,
                "seasons": self.seasons,
                "step": settings.horizon.step,
            }
            | ({"repeat": repeat} if (repeat := min(settings.horizon.repeat, self.stages)) else {}),
        )


def calendar_variables(dimension: str, periods: np.ndarray) -> dict[str, xr.Variable]:
    """Return the month, year and season of each period, as variables over `dimension`."""
    months = middle_month(periods)
    return {
        "month": xr.Variable(dimension, months % 12 + 1, described("Calendar month")),
        "year": xr.Variable(dimension, months // 12, described("Year of the season")),
        "season": xr.Variable(dimension, season_of(periods), described("Place in the year, from 0")),
    }


def described(long_name: str, units: str = "1") -> dict[str, str]:
    """Return the NetCDF attributes of a variable."""
    return {"units": units, "long_name": long_name}


def complete_years(history: xr.Dataset, seasons: int) -> np.ndarray:
    """Return (season,): how many records of the history have a value for every plant."""
    complete = ~np.isnan(history["m3s"].values).any(axis=1)
    return np.bincount(history["season"].values[complete], minlength=seasons)
