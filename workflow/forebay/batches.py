"""How scenarios are split among jobs. It follows from the settings alone, never from the cores at hand."""

import math
from collections.abc import Mapping
from typing import Any

BATCHES = "batches"
# Scenarios that are followed together, and that lie together in a result file.
SLICE = 200
# So few are not worth the start-up of further jobs.
_MOST_IN_ONE_JOB = 2 * SLICE
_MOST_BATCHES = 100
# A plan with perfect foresight takes longer than a simulated scenario.
_FORESIGHT_SLICE = 50
_FORESIGHT_TREE_SLICE = 1024


def batch_files(step: str, simulation: Mapping[str, Any]) -> list[str]:
    """Return the batches' files, from the study's folder. There are none where one job does it all.

    That includes a whole tree and the history, since only the data tell their size.
    """
    count = simulation["scenarios"]
    size, most = (_FORESIGHT_SLICE, _FORESIGHT_SLICE) if step == "foresight" else (SLICE, _MOST_IN_ONE_JOB)
    if count == "all" or simulation["sampling"] == "historical" or count <= most:
        return []
    batches = min(math.ceil(count / size), _MOST_BATCHES)
    return [f"{BATCHES}/{step}.{number}.nc" for number in range(1, batches + 1)]


def slices(scenarios: int, sampling: str) -> list[slice]:
    """A whole tree stays in one piece, so that each of its nodes is solved once."""
    return _split(scenarios, scenarios if sampling == "tree" else SLICE)


def foresight_slices(scenarios: int, sampling: str) -> list[slice]:
    return _split(scenarios, _FORESIGHT_TREE_SLICE if sampling == "tree" else _FORESIGHT_SLICE)


def _split(scenarios: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, scenarios)) for first in range(0, scenarios, size)]


def share(parts: list[slice], batch: int, batches: int) -> list[slice]:
    """Return the slices of a batch, counted from 1.

    It has none if the case turns out to have nothing random.
    """
    return parts[len(parts) * (batch - 1) // batches : len(parts) * batch // batches]
