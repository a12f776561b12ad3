"""Builds the measured or assumed values of past periods from the table `observations`."""

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.schema import QUANTITIES, STORES
from forebay.ingest.findings import listing
from forebay.ingest.parse.periods import day_date, period_text
from forebay.ingest.tables.rows import Rows, Tables
from forebay.ingest.times.days import is_day
from forebay.ingest.times.timeline import Timeline

_KEY = ["period", "quantity", "name"]


def observations(tables: Tables, timeline: Timeline) -> xr.Dataset:
    """Return `Case.observations`. A name that the case lacks is kept, since an earlier plan may have it."""
    rows = tables["observations"]
    frame = observed_rows(rows, timeline)
    for quantity, table in QUANTITIES.items():
        measured = frame["name"][(frame["quantity"] == quantity) & (frame["source"] == "observed")]
        if unknown := sorted(set(measured) - set(tables[table]["name"])):
            rows.findings.warn(
                f"{rows.file} gives {quantity} of {listing(unknown)}, which {tables[table].file} does not "
                "have. Correct the name, unless the asset has left the case."
            )
    return xr.Dataset(
        {
            column.name: (
                "observation",
                frame[column.name].to_numpy(dtype=float if column.kind == "number" else str),
                column.attrs(""),
            )
            for column in rows.table.columns
        }
    )


def observed_rows(rows: Rows, timeline: Timeline) -> pd.DataFrame:
    """Return one row for each period, quantity and name, oldest first, with the periods as text."""
    stored = np.isin(rows["quantity"], [stock.level for stock in STORES.values()])
    rows.flag(stored & (rows["value"] < 0), "value", "is a negative storage", "Write the volume in store")
    if timeline.weekly:
        start = timeline.periods[0]
        rows.flag(
            is_day(rows["period"]) & ((rows["period"] - start) % 7 != 0),
            "period",
            "is not the first day of a week",
            f"Weeks begin every {day_date(start):%A}. Date the row by its week's first day, even for storage",
        )
    sound = np.flatnonzero(~np.any(list(rows.faulty.values()), axis=0) & np.isfinite(rows["value"]))
    # Among layers and parts the later file wins.
    keys = [rows[name][sound] for name in (*_KEY, "source")] + [rows.sources_of(None)[0][sound]]
    rows.flag_repeats(sound, keys, "name", "the same period, quantity and name")
    frame = pd.DataFrame({name: rows[name][sound] for name in rows.table.headings})
    frame = frame.sort_values("source", ascending=False, kind="stable").drop_duplicates(_KEY, keep="last")
    frame = frame.sort_index().sort_values("period", kind="stable", ignore_index=True)
    return frame.assign(period=np.array([period_text(period) for period in frame["period"]], dtype=object))
