"""Averages measurements of any step over other intervals, by their overlap."""

import numpy as np

# An interval needs this share of its time measured to have a mean.
LEAST_MEASURED = 0.8


def means_between(starts: np.ndarray, ends: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return (interval, column) means between `edges`, from (row, column) values over ascending spans.

    The spans do not overlap. An interval with too little of its time measured is NaN.
    """
    from scipy.sparse import csr_array  # slow to import, and most histories need no averaging

    cuts = np.unique(np.concatenate([starts, ends, edges]).clip(edges[0], edges[-1]))
    row, interval = (np.searchsorted(marks, cuts[:-1], side="right") - 1 for marks in (starts, edges))
    inside = (row >= 0) & (cuts[:-1] < ends[row])
    shares = np.diff(cuts) / np.diff(edges)[interval]
    overlap = csr_array((shares[inside], (interval[inside], row[inside])), (len(edges) - 1, len(starts)))
    known = ~np.isnan(values)
    measured = overlap @ known.astype(float)
    # Averaging the departures from one of its values leaves a constant series exactly constant.
    base = np.nan_to_num(values[known.argmax(axis=0), np.arange(values.shape[1])])
    total = overlap @ np.where(known, values - base, 0.0)
    means = base + total / np.where(measured >= LEAST_MEASURED - 1e-9, measured, np.nan)
    return np.asarray(np.where((overlap @ (known & (values != 0)).astype(float)) > 0, means, 0 * means))
