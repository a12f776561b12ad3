"""Turns the `inflows` table into each stage's outcomes and their probabilities."""

import numpy as np
import pandas as pd
import xarray as xr

from forebay.errors import Problem, quote
from forebay.ingest.findings import listing, series
from forebay.ingest.formats.limits import MOST_CASE_VALUES, require_within
from forebay.ingest.parse.periods import period_spans, period_text
from forebay.ingest.parse.shares import sums_to_one
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline

# The faults of each kind, so that one repeated in every period is summarised.
Faults = dict[str, list[Problem]]


def plants_with_rows(rows: Rows, names: np.ndarray) -> np.ndarray:
    """Return a mask of the plants that the table names."""
    return np.isin(np.arange(len(names)), rows.positions("hydro", names))


def given_inflows(
    rows: Rows, names: np.ndarray, expected: np.ndarray, timeline: Timeline, from_history: bool
) -> xr.Dataset:
    """Return `Case.inflows`.

    Every outcome must hold the `expected` plants. Under `from_history` a stage may have no rows.
    """
    places = rows.positions("hydro", names)
    dated = np.flatnonzero(rows.filled("period"))
    by_period = {
        int(m): dated[at] for m, at in pd.Series(dated).groupby(rows["period"][dated]).indices.items()
    }
    sources = (timeline.own_sources if from_history else timeline.sources)(set(by_period))
    rows.warn_of_reused(timeline.repeated(sources))

    used = dated[
        np.isin(rows["period"][dated], sources) & (places[dated] >= 0) & ~rows.faulty["outcome"][dated]
    ]
    keys = [rows["period"][used], pd.factorize(rows["outcome"][used])[0], places[used]]
    rows.flag_repeats(used, keys, "hydro", "the same period, outcome and plant")

    # A row whose period could not be read may belong to any stage.
    certain = not (rows.faulty["period"] & ~rows.skipped).any()
    most = max((len(set(rows["outcome"][by_period[it]])) for it in set(sources) & set(by_period)), default=1)
    what = (
        f"makes {{}} values with its {most:,} outcomes, {timeline.stages:,} stages and {len(names):,} plants"
    )
    remedy = "Give fewer outcomes, or shorten `horizon`"
    require_within(rows.file, timeline.stages * most * len(names), MOST_CASE_VALUES, what, remedy)
    faults: Faults = {"labels": [], "plants": [], "probabilities": [], "sums": []}
    outcomes = {
        period: _outcomes(rows, by_period[period], places, names, expected, faults)
        for period in dict.fromkeys(sources.tolist())
        if period in by_period
    }
    for kind, problems in faults.items():
        if certain or kind not in ("plants", "sums"):
            rows.findings.add_alike(problems, len(problems))
    absent = [period for period in sources.tolist() if period not in by_period]
    if absent and certain and expected.any() and not from_history:
        remedy = "Add them, change `horizon`, or set `inflows.model: historical` in case.yaml"
        message = f"has no rows for {series(period_spans(absent))}"
        rows.findings.add(Problem(rows.file, message, remedy, column="period"))

    count = max([1, *(len(chances) for _, chances in outcomes.values())])
    m3s, probability = np.zeros((timeline.stages, count, len(names))), np.zeros((timeline.stages, count))
    for stage, period in enumerate(sources.tolist()):
        if period in outcomes:
            flows, chances = outcomes[period]
            m3s[stage, : len(chances)], probability[stage, : len(chances)] = flows, chances
        elif not from_history:
            probability[stage, 0] = 1
    return xr.Dataset(
        {
            "m3s": (("stage", "outcome", "hydro"), m3s, rows.table["m3s"].attrs("")),
            "probability": (("stage", "outcome"), probability, rows.table["probability"].attrs("")),
        },
        timeline.stage_coordinate | {"outcome": np.arange(count), "hydro": names.astype(str)},
    )


def _outcomes(
    rows: Rows, own: np.ndarray, places: np.ndarray, names: np.ndarray, expected: np.ndarray, faults: Faults
) -> tuple[np.ndarray, np.ndarray]:
    """Return one period's (outcome, plant) inflows in m3/s and their probabilities, in the file's order."""
    period = period_text(rows["period"][own[0]])
    codes, labels = pd.factorize(rows["outcome"][own])
    flows = np.zeros((len(labels), len(names)))
    if rows.faulty["outcome"][own].any():
        return flows[:1], np.ones(1)
    if len(labels) > 1 and "" in labels:
        message = f"the cell is empty, but other rows of {period} name an outcome"
        remedy = "Give the plant a row in each outcome"
        faults["labels"].append(rows.problem(own[rows["outcome"][own] == ""][0], "outcome", message, remedy))
        return flows[:1], np.ones(1)

    known = places[own] >= 0
    cells = codes[known], places[own[known]]
    absent = np.tile(expected, (len(labels), 1))
    flows[cells], absent[cells] = rows["m3s"][own[known]], False
    absent[codes[~known]] = False
    if absent.any():
        outcome = int(absent.any(axis=1).argmax())
        which = f", outcome {quote(labels[outcome])}," if labels[outcome] else ""
        message = f"{period}{which} has no row for {listing(names[absent[outcome]])}"
        remedy = "A plant with inflows needs a row in every outcome; write 0 where there is none"
        faults["plants"].append(rows.problem(own[codes == outcome][0], "hydro", message, remedy))

    chances = _probabilities(rows, own, codes, period, faults)
    if chances is None:
        return flows, np.full(len(labels), 1 / len(labels))
    return flows[chances > 0], chances[chances > 0] / chances.sum()


def _probabilities(
    rows: Rows, own: np.ndarray, codes: np.ndarray, period: str, faults: Faults
) -> np.ndarray | None:
    """Return each outcome's probability, which any of its rows may give. None if all are empty or faulty."""
    written = rows["probability"][own]
    filled = ~np.isnan(written)
    if not filled.any() or rows.faulty["probability"][own].any():
        return None
    chances = np.full(codes.max() + 1, np.nan)
    chances[codes[filled][::-1]] = written[filled][::-1]
    if (differs := np.abs(written - chances[codes]) > 1e-9).any():
        at = int(differs.argmax())
        message = (
            f"{written[at]:g} differs from {chances[codes[at]]:g}, given earlier for this outcome of {period}"
        )
        remedy = "Give all rows of an outcome the same probability, and each outcome its own label"
        faults["probabilities"].append(rows.problem(own[at], "probability", message, remedy))
    elif np.isnan(chances).any():
        message = f"the cell is empty, but other outcomes of {period} have a probability"
        remedy = "Give one for every outcome of the period, or for none"
        at = int(np.isnan(chances[codes]).argmax())
        faults["probabilities"].append(rows.problem(own[at], "probability", message, remedy))
    elif not sums_to_one(chances.tolist()):
        message = f"the probabilities of {period} sum to {chances.sum():.6g}"
        faults["sums"].append(rows.problem(own[0], "probability", message, "Make them sum to 1"))
    else:
        return chances
    return None
