"""Lays the months and years of take-or-pay contracts over the stages."""

import numpy as np
import xarray as xr

from forebay.ingest.findings import listing
from forebay.ingest.tables.assets import Assets
from forebay.ingest.times.days import first_day, is_day
from forebay.ingest.times.timeline import Timeline, described


def year_gone(first_month: np.ndarray | float, periods: np.ndarray | int) -> np.ndarray:
    """Return the share of the contract year from `first_month` that lies before these months, or days."""
    opened, periods = np.asarray(first_month), np.asarray(periods)
    if not is_day(periods).all():
        return np.asarray((periods - opened) / 12)
    first = first_day(opened)
    return np.asarray(np.maximum(periods - first, 0) / (first_day(opened + 12) - first))


def with_minimums(dataset: xr.Dataset, contracts: Assets, timeline: Timeline) -> xr.Dataset:
    """Return the contracts with each stage's part of the minimums, and its month and contract year.

    What the first contract year is behind or ahead of schedule goes into its first stage.
    """
    months = timeline.months[:, None]
    first_month = months - (months + 1 - np.nan_to_num(contracts.rows["year_starts"]).astype(int)) % 12
    if timeline.weekly:
        year_days = first_day(first_month + 12) - first_day(first_month)
        of_month, of_year = 7 / (first_day(months + 1) - first_day(months)), 7 / year_days
    else:
        of_month, of_year = np.ones(months.shape), np.full(months.shape, 1 / 12)
    gone = year_gone(first_month[0], timeline.periods[0])
    yearly, scheduled = contracts["yearly_min_dam3"] * of_year, contracts["yearly_min_dam3"][0] * gone
    yearly[0] += np.nan_to_num(scheduled - contracts["initial_paid_dam3"][0])
    if (assumed := (scheduled > 0) & contracts.rows.empty("initial_paid_dam3")).any():
        contracts.rows.findings.warn(
            f"The plan starts within the contract year of {listing(contracts.names[assumed])}, whose earlier "
            f"part was taken to be paid on schedule. Give `initial_paid_dam3` in {contracts.rows.file}."
        )
    part, dims = "The stage's part of the minimum", ("stage", "gas_contract")
    return dataset.drop_vars("year_starts").assign(
        month_part_dam3=(dims, contracts["monthly_min_dam3"] * of_month, described(part, "dam3")),
        year_part_dam3=(dims, yearly, described(part, "dam3")),
        month_number=(dims, months + 0 * first_month, described("The month, from year 0")),
        year_number=(dims, first_month, described("The contract year's first month, from year 0")),
    )
