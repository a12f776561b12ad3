"""Applies the table `block_shares`, by which block lengths differ from stage to stage."""

from dataclasses import replace

import numpy as np

from forebay.case.settings import Blocks
from forebay.errors import Problem
from forebay.ingest.parse.periods import period_text
from forebay.ingest.parse.shares import sums_to_one
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline


def with_block_shares(timeline: Timeline, rows: Rows, blocks: Blocks) -> Timeline:
    """Return the timeline with the table's block lengths.

    A stage without rows keeps `blocks.shares`. In the buffer it first looks to earlier years.
    """
    if not len(rows):
        return timeline
    if not blocks.shares:
        remedy = "List the usual shares under `blocks.shares` in case.yaml, or remove the table"
        rows.findings.add(Problem(rows.file, "is of use only with `blocks.shares`", remedy))
        return timeline
    rows.flag_beyond_blocks(timeline.blocks)
    used = np.flatnonzero(rows.filled("period") & rows.filled("block"))
    periods = rows["period"][used].astype(int)
    rows.flag_repeats(used, [periods, rows["block"][used]], "block", "the same period and block")
    if any((faulty & ~rows.skipped).any() for faulty in rows.faulty.values()):
        return timeline

    hours, sources, problems = timeline.hours.copy(), timeline.sources(set(periods.tolist())), []
    for period in np.intersect1d(sources, periods):
        own, shares = used[periods == period], np.zeros(timeline.blocks)
        shares[rows["block"][own].astype(int) - 1] = rows["share"][own]
        if shares.all() and sums_to_one(shares.tolist()):
            hours[sources == period] = (
                hours[sources == period].sum(axis=1, keepdims=True) * shares / shares.sum()
            )
        else:
            message = f"{period_text(period)} has {len(own)} of {timeline.blocks} blocks"
            message += f", summing to {shares.sum():.6g}"
            problems.append(
                rows.problem(own[0], "share", message, "Give every block, with shares that sum to 1")
            )
    rows.findings.add_alike(problems, len(problems))
    return replace(timeline, hours=hours)
