"""Checks the keys `series` and `timezone` beyond their types. Imports no numerical library."""

import math
from typing import Any
from zoneinfo import ZoneInfo

from forebay.errors import quote
from forebay.ingest.config.document import Fault, Key
from forebay.ingest.parse.shares import sums_to_one


def series_faults(data: dict[str, Any]) -> list[Fault]:
    """Return the faults of `timezone` and of each entry of `series`."""
    faults: list[Fault] = []
    if isinstance(zone := data.get("timezone"), str):
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            remedy = "Use a name such as `America/Sao_Paulo` or `UTC`"
            faults.append((("timezone",), f"{quote(zone)} is not a known time zone", remedy))
    entries = data.get("series")
    for name, entry in entries.items() if isinstance(entries, dict) else ():
        if isinstance(entry, dict):
            faults += _idle_keys(("series", name), entry)
            if isinstance(columns := entry.get("columns"), dict):
                for column, target in columns.items():
                    if fault := _target_fault(target):
                        faults.append((("series", name, "columns", column), *fault))
    return faults


def _idle_keys(key: Key, entry: dict[str, Any]) -> list[Fault]:
    """Return a fault for each key that is set and could have no effect."""
    off = ("false", "no", "off", "0", "0.0")
    used = [
        name for name in ("forecast", "growth", "shape_year") if str(entry.get(name, 0)).lower() not in off
    ]
    if entry.get("table") == "inflow_history":
        return [((*key, name), "does not apply to an inflow history", "Remove it") for name in used]
    if "forecast" in used and "growth" in used:
        return [((*key, "growth"), "has no effect where `forecast` sets the means", "Keep one of the two")]
    return []


def _target_fault(target: object) -> tuple[str, str] | None:
    if isinstance(target, str):
        return None
    form = "Write an asset's name, or shares as in `{north: 0.4, south: 0.6}`"
    if not isinstance(target, dict) or not target:
        return "names no asset", form
    try:
        shares = [float(share) for share in target.values()]
    except (TypeError, ValueError):
        return "has a share that is not a number", form
    if not all(0 < share < math.inf for share in shares):
        return "has a share that is not above 0", form
    if sum(shares) > 1 and not sums_to_one(shares):
        return (
            f"has shares that sum to {sum(shares):.6g}",
            "Make them sum to at most 1, and use `scale` for more",
        )
    return None
