"""Averages measured inflows, from the table and from raw series, into records as long as a stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import xarray as xr

from forebay.ingest.findings import Findings, listing
from forebay.ingest.formats.limits import MOST_CASE_VALUES, require_within
from forebay.ingest.parse.periods import DAY_ZERO
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.averaging import LEAST_MEASURED, means_between
from forebay.ingest.times.days import (
    DAY,
    WEEK,
    edges_of,
    first_day,
    is_day,
    midnight,
    month_of,
    restarts_each_year,
    universal,
    week_numbers,
)
from forebay.ingest.times.feed import Feed
from forebay.ingest.times.timeline import Timeline, calendar_variables, described

_GAP_CODES = (-999, -999.9, -9999, -99999)
# Dates that mostly lie further apart than this stand for their months.
_MOST_DAYS_APART = 16
# Two records of one inflow may differ by this share, from rounding.
_SAME = 0.01
# An offset from UTC leaves less than this share of a record beyond the history's ends.
_SLIVER = 0.1


@dataclass(frozen=True)
class _Gauge:
    """Measurements over ascending spans, in seconds as `Feed` has them."""

    file: str
    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray  # (span, column)
    places: np.ndarray
    zone: tzinfo | None = None
    numbered: bool = False  # weeks that are counted afresh in each year

    @property
    def monthly(self) -> bool:
        """Whether every span is at least a month long."""
        return bool((self.ends - self.starts).min() >= 28 * DAY)

    def means(self, edges: np.ndarray) -> np.ndarray:
        """Return (record, column) means between `edges`, with NaN where too little is measured."""
        if self.numbered and edges[1] - edges[0] == WEEK:
            return self._by_number(edges[:-1])
        edges = universal(edges, self.zone)
        if not (np.isin(self.starts, edges).all() and self._fills_records(edges)):
            return means_between(self.starts, self.ends, self.values, edges)
        means = np.full((len(edges) - 1, len(self.places)), np.nan)
        means[np.searchsorted(edges, self.starts)] = self.values
        return means

    def shares(self, edges: np.ndarray) -> np.ndarray:
        """Return the share of each (record, column) that is measured."""
        edges, knots = universal(edges, self.zone), np.column_stack([self.starts, self.ends]).ravel()
        lengths = ~np.isnan(self.values) * (self.ends - self.starts)[:, None]
        totals = np.repeat(np.pad(lengths.cumsum(axis=0), ((1, 0), (0, 0))), 2, axis=0)[1:-1]
        return np.column_stack([np.diff(np.interp(edges, knots, it)) / np.diff(edges) for it in totals.T])

    def _by_number(self, starts: np.ndarray) -> np.ndarray:
        """Return the values of the weeks with the same numbers. Week 52 serves for a missing 53rd."""
        rows = {key: row for row, key in enumerate(zip(*week_numbers(self.starts), strict=True))}
        weeks = zip(*week_numbers(starts), strict=True)
        found = [rows.get((year, week), rows.get((year, min(week, 52)), -1)) for year, week in weeks]
        return np.asarray(np.pad(self.values, ((0, 1), (0, 0)), constant_values=np.nan)[found])

    def _fills_records(self, edges: np.ndarray) -> bool:
        return np.array_equal(np.append(edges, 0)[np.searchsorted(edges, self.starts) + 1], self.ends)


def inflow_history(rows: Rows, feeds: Sequence[Feed], names: np.ndarray, timeline: Timeline) -> xr.Dataset:
    """Return `Case.inflow_history`.

    A plant's rows in the table fill only the records that its series lacks.
    """
    raw = [
        _Gauge(it.keys.file, it.edges[:-1], it.edges[1:], it.values, it.places, it.zone, it.numbered_weeks)
        for it in feeds
    ]
    continued = {int(place) for gauge in raw for place in gauge.places} if timeline.weekly else set()
    tabled = table_gauges(rows, names, dict.fromkeys(continued, int(timeline.periods[0])))
    gauges = [*tabled, *raw]
    numbers = _stage_numbers(gauges, timeline)
    periods = timeline.periods[0] + numbers * (7 if timeline.weekly else 1)
    what = f"spans {len(periods):,} periods, which makes {{}} values for all plants"
    file = gauges[-1].file if gauges else rows.file
    require_within(file, len(periods) * len(names), MOST_CASE_VALUES, what, "Correct any mistyped year")
    m3s = np.zeros((len(periods), len(names)))
    edges = midnight(edges_of(periods)) if gauges else periods
    fed = np.zeros(len(names), dtype=bool)
    for gauge in raw:
        m3s[:, gauge.places] += gauge.means(edges)
        fed[gauge.places] = True
    overruled = []
    for gauge in tabled:
        place, means = gauge.places[0], gauge.means(edges)[:, 0]
        known = np.isfinite(m3s[:, place]) & fed[place]
        if (known & (np.abs(means - m3s[:, place]) > _SAME * np.abs(means))).any():
            overruled.append(names[place])
        m3s[~known, place] = means[~known]
    if overruled:
        rows.findings.warn(
            f"{rows.file} and a raw series give different inflows of {listing(overruled)} for some periods. "
            "Those of the series were used."
        )
    for file in dict.fromkeys(gauge.file for gauge in gauges if gauge.monthly and timeline.weekly):
        rows.findings.warn(
            f"{file} has monthly inflows, which were spread evenly over each month's weeks. "
            "Real weeks differ more from one another."
        )
    for file in dict.fromkeys(gauge.file for gauge in gauges):
        _warn_of_losses([it for it in gauges if it.file == file], m3s, edges, timeline.weekly, rows.findings)
    return xr.Dataset(
        {
            "m3s": (("record", "hydro"), m3s, rows.table["m3s"].attrs("")),
            **calendar_variables("record", periods),
            "stage_number": ("record", numbers, described("Stages after the first; -1 just before it")),
        },
        {"hydro": names.astype(str)},
    )


def _warn_of_losses(
    gauges: list[_Gauge], m3s: np.ndarray, edges: np.ndarray, weekly: bool, findings: Findings
) -> None:
    """Warn of one file's weeks that do not fit the stages, and of records too thinly measured to count."""
    file, step = gauges[0].file, "week" if weekly else "month"
    by_week = [it for it in gauges if weekly and np.median(it.ends - it.starts) == WEEK]
    if numbered := [it for it in by_week if it.numbered]:
        odd = sum(int((week_numbers(it.starts)[1] == 53).sum()) for it in numbered)
        findings.warn(
            f"{file} counts its weeks afresh in each year, so they were matched to the stages' weeks by "
            "number, without averaging. Week 52 serves for a missing 53rd."
            + f" Its {odd:,} values of week 53 serve only in such years."
            * bool(odd)
        )
    if any(((it.starts - edges[0]) % WEEK).any() for it in by_week if not it.numbered):
        findings.warn(
            f"The weeks of {file} begin on another day than the stages, so each stage's week is a mean of "
            "two of them, which smooths the inflows. Start the horizon on the same weekday to avoid that."
        )
    lost = np.zeros(len(m3s), dtype=bool)
    for gauge in gauges:
        if not (weekly and gauge.numbered) and (empty := np.isnan(m3s[:, gauge.places])).any():
            lost |= (empty & (gauge.shares(edges) > _SLIVER)).any(axis=1)
    if count := int(lost.sum()):
        first = np.datetime64(int(edges[lost.argmax()]), "s").astype(
            "datetime64[D]" if weekly else "datetime64[M]"
        )
        findings.warn(
            f"In {count:,} of {len(lost):,} {step}s, {file} measures under {LEAST_MEASURED:.0%} of the time "
            f"at some plant, whose values were then dropped. The first is {first}."
        )


def table_gauges(rows: Rows, names: np.ndarray, weeks: Mapping[int, int] | None = None) -> list[_Gauge]:
    """Return each plant's rows as measurements of months, or of days or weeks by their first dates.

    Rows that continue a raw series may be too few to show their step. For such plants of a weekly case,
    `weeks` has a stage's first day, and rows that all begin stages are weeks.
    """
    places = rows.positions("hydro", names)
    used = np.flatnonzero((places >= 0) & rows.filled("period"))
    periods = np.zeros(len(rows), dtype=np.int64)
    periods[used] = rows["period"][used]
    gauges = []
    for place in np.unique(places[used]):
        own = used[places[used] == place]
        apart = np.diff(np.unique(first_day(periods[own])))
        days = is_day(periods[own])
        if weeks and place in weeks and days.all() and not ((periods[own] - weeks[place]) % 7).any():
            apart = np.array([7])
        monthly = not len(apart) or np.median(apart) > _MOST_DAYS_APART or not days.any()
        if monthly:
            periods[own] = month_of(periods[own])
        else:
            rows.flag(
                np.isin(np.arange(len(rows)), own[~days]),
                "period",
                "is a month, but the plant's other rows are days or weeks",
                "Write the day, as `2027-01-04`",
            )
        starts, first = np.unique(first_day(periods[own]), return_index=True)
        numbered = not monthly and restarts_each_year(midnight(starts))
        if monthly:
            ends = first_day(periods[own[first]] + 1)
        else:
            step = 1 if (apart == 1).mean() > 0.1 else int(np.median(apart))
            following = np.append(starts[1:], starts[-1] + step)
            ends = np.minimum(starts + step, following)
            if step == 7:
                # A year's last week takes its odd days, or a 53rd week that the file does not count.
                last = numbered & (week_numbers(midnight(starts))[1] >= 52)
                ends = np.where(following - starts <= np.where(last, 14, 9), following, ends)
        values = rows["m3s"][own[first], None]
        gauges.append(
            _Gauge(rows.file, midnight(starts), midnight(ends), values, np.array([place]), None, numbered)
        )
    rows.flag_repeats(used, [periods[used], places[used]], "hydro", "the same period and plant")
    if (coded := np.isin(rows["m3s"], _GAP_CODES)).any():
        rows.findings.warn(
            f"{rows.file} has {rows['m3s'][coded][0]:g} in row {rows.lines[coded][0]}, which was read as an "
            "inflow. Leave the cell empty if it means that nothing was measured."
        )
    return gauges


def _stage_numbers(gauges: list[_Gauge], timeline: Timeline) -> np.ndarray:
    """Return the records that the measurements reach, counted from the first stage."""
    if not gauges:
        return np.arange(0)
    # An offset from UTC adds a record that holds at most a few hours, and so has no mean anyway.
    reach = [min(gauge.starts[0] for gauge in gauges), max(gauge.ends[-1] for gauge in gauges) - 1]
    days = np.array(reach) // DAY + DAY_ZERO
    start = timeline.periods[0]
    first, last = (days - start) // 7 if timeline.weekly else month_of(days) - start
    numbers = np.arange(first, last + 1)
    if timeline.weekly and all(gauge.numbered for gauge in gauges):
        # A record that only overlaps the first or last week has another number, and would pass for a gap.
        own = np.concatenate([_week_counts(gauge.starts) for gauge in gauges])
        counts = _week_counts(midnight(start + 7 * numbers))
        return numbers[(counts >= own.min()) & (counts <= own.max())]
    return numbers


def _week_counts(starts: np.ndarray) -> np.ndarray:
    """Return weeks as counts at 52 to a year, in which a 53rd is the 52nd again."""
    years, weeks = week_numbers(starts)
    return np.asarray(52 * years + np.minimum(weeks, 52))
