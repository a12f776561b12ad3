"""Builds the list of what was repaired or assumed, for the report's data-quality section."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from forebay.ingest.findings import Repair
from forebay.ingest.times.timeline import described

_TEXTS = {
    "file": "The file",
    "series": "The series",
    "kind": "What was found",
    "start": "Where it begins",
    "end": "Where it ends",
    "action": "What was done",
}


def repairs_dataset(notes: Sequence[Repair]) -> xr.Dataset:
    """Return `Case.repairs`, over (repair,). It has no variables if there are no notes."""
    if not notes:
        return xr.Dataset()
    texts = {
        name: ("repair", np.array([getattr(note, name) for note in notes], dtype=str), described(meaning))
        for name, meaning in _TEXTS.items()
    }
    counts = np.array([note.count for note in notes], dtype=int)
    return xr.Dataset({**texts, "count": ("repair", counts, described("How many values or stages"))})
