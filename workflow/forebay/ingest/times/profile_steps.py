"""Puts profiles of any resolution on steps of another length."""

import numpy as np
import pandas as pd

from forebay.case.balancing import Balancing

HOUR = pd.Timedelta(hours=1)


def step_of(series: "pd.Series[float]") -> pd.Timedelta:
    """Return the length of a profile's intervals."""
    return pd.Timedelta(series.index[1] - series.index[0]) if len(series) > 1 else HOUR


def covered(series: "pd.Series[float]") -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the start of a profile's first interval and the end of its last."""
    return series.index[0], series.index[-1] + step_of(series)


def on_steps(profiles: dict[str, "pd.Series[float]"], keys: Balancing, first_period: str) -> pd.DataFrame:
    """Return each profile's mean over each step, as far as all reach and the last look-ahead needs.

    There are no rows if one of them begins after `start`. Without profiles, the steps begin with the case.
    """
    step, spans = pd.Timedelta(minutes=keys.step_minutes), [covered(it) for it in profiles.values()]
    first = earliest = max((span[0] for span in spans), default=pd.Timestamp(keys.start or first_period))
    if keys.start:
        first = pd.Timestamp(keys.start).tz_localize(first.tz, ambiguous=True, nonexistent="shift_forward")
    counts = [(end - first) // step for _, end in spans]
    counts += [keys.steps + keys.lookahead_steps - 1] if keys.steps else []
    count = max(min(counts, default=0), 0) if first >= earliest else 0
    starts = pd.date_range(first, periods=count, freq=step)
    return pd.DataFrame({name: means(series, starts, step) for name, series in profiles.items()}, starts)


def means(series: "pd.Series[float]", starts: pd.DatetimeIndex, step: pd.Timedelta = HOUR) -> np.ndarray:
    """Return a profile's mean over each step.

    A step within one interval gets that value exactly, so that a price can equal a threshold.
    """
    values, own = series.to_numpy(), step_of(series)
    begin, end = (((edges - series.index[0]) / own).to_numpy(float) for edges in (starts, starts + step))
    before, after = np.interp([begin, end], np.arange(len(values) + 1), np.r_[0, values.cumsum()])
    within = begin.astype(int)
    return np.where(end <= within + 1, values[within], (after - before) / (step / own))
