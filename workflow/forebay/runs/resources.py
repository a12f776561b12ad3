"""The cores, memory and time that jobs ask for. None of it is part of a fingerprint."""

import math
from collections.abc import Iterable
from pathlib import Path

from forebay.case.settings import Settings


def most_workers(settings: Settings) -> int:
    """Returns the lanes of a training, unless its tree is small enough to be evaluated whole."""
    return settings.sddp.most_workers


def fair_share(cores: int, wants: list[int]) -> int:
    """Return the most cores that a job gets, if all run at once and share what some cannot use."""
    fitting = (most for most in range(1, cores + 1) if sum(min(want, most) for want in wants) <= cores)
    return max(fitting, default=1)


def megabytes(files: Iterable[str | Path]) -> float:
    """Files yet to be made count for nothing: Snakemake asks again when the job is ready."""
    return sum(path.stat().st_size for path in map(Path, files) if path.is_file()) / 1e6


def training_memory(input_mb: float, workers: int) -> int:
    """Return the megabytes. Each worker holds the libraries, the problem, and all cuts and dual pools."""
    return math.ceil(600 + 15 * input_mb + workers * (800 + 10 * input_mb))


def training_minutes(settings: Settings, input_mb: float) -> int:
    """Loading, compiling and writing lie outside the time limit, and the last iteration may overrun it."""
    return math.ceil(1.1 * settings.sddp.time_limit_s / 60 + 10 + input_mb / 5)
