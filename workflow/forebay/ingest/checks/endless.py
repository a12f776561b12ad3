"""Checks the tables under a horizon that has no end, and says what then counts for nothing."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from forebay.case.schema import STOCKS, TABLES
from forebay.errors import quote
from forebay.ingest.config.read import DraftSettings
from forebay.ingest.findings import listing


def check_endless(draft: DraftSettings, datasets: Mapping[str, xr.Dataset]) -> None:
    """Report what cannot recur, and warn of what the studies of `draft` pass over."""
    settings, findings = draft.settings, draft.document.findings
    repeat = datasets["time"].attrs.get("repeat", 0)
    ending = [name for name, study in settings.studies.items() if study.ends_on is not None]
    if (repeat or ending) and (unused := _end_columns(datasets)):
        why = "the horizon repeats" if repeat else f"study {quote(ending[0])} has `ends_on`"
        findings.warn(
            f"Since {why}, the cuts value what is left, and {listing(unused)} have no effect there."
        )
    if not repeat:
        return
    if settings.sddp.stop == "gap" and len(ending) < len(settings.studies):
        findings.warn(
            "An endless horizon has no whole tree, so `sddp.stop: gap` acts as `statistical` on it."
        )
    contracts = datasets["gas_contracts"]
    names, start = contracts["gas_contract"].values, contracts.sizes["stage"] - repeat
    yearly, years = (contracts["yearly_min_dam3"].values > 0).any(axis=0), contracts["year_number"].values
    begun = contracts["month_number"].values[0] > years[0]
    paid = contracts["initial_paid_dam3"].values[0]
    if start == 0 and (behind := yearly & np.where(begun, ~np.isnan(paid), paid > 0)).any():
        message = f"repeats the first stage, in which {listing(names[behind])} settles `initial_paid_dam3`"
        draft.document.report(("horizon", "repeat"), message, "Add `buffer_stages`, so that it occurs once")
    within = years[start] == years[start - 1] if start else begun
    if (split := yearly & (within | (repeat % datasets["time"].attrs["seasons"] > 0))).any():
        findings.warn(
            f"The stages that repeat are not whole contract years of {listing(names[split])}, so the year's "
            "minimum is also settled, pro rata, where they begin and end."
        )


def _end_columns(datasets: Mapping[str, xr.Dataset]) -> list[str]:
    """Return the columns in use that hold at the horizon's end."""
    used = []
    for table, stock in STOCKS.items():
        for column in TABLES[table].headings:
            if column == stock.final or column.startswith("terminal_value"):
                values = datasets["regimes"].get(f"{table}.{column}", datasets[table][column])
                used += [column] if np.nan_to_num(values.isel(stage=-1).values).any() else []
    return list(dict.fromkeys(used))
