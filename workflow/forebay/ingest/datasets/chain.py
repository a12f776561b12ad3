"""Builds the chain of regimes from the tables `regimes` and `transitions`, and reports their faults."""

import numpy as np

from forebay.case.chain import Chain
from forebay.errors import Problem, quote
from forebay.ingest.findings import listing, series
from forebay.ingest.parse.periods import period_spans, period_text
from forebay.ingest.parse.shares import sums_to_one
from forebay.ingest.tables.rows import Rows, Tables
from forebay.ingest.times.timeline import Timeline


def read_chain(tables: Tables, timeline: Timeline, repeat: int) -> Chain:
    """Return the chain. Where the tables are at fault, a regime stays as it is."""
    regimes, rows = tables["regimes"], tables["transitions"]
    named = np.flatnonzero(regimes.filled("name"))
    named = np.setdiff1d(
        named, regimes.flag_repeats(named, [regimes["name"][named]], "name", "the same name")
    )
    if not len(named):
        return Chain(("",), np.ones(1), np.ones((timeline.stages, 1, 1)), repeat)
    names = tuple(regimes["name"][named])
    ends = [rows.positions(column, names) for column in ("from_regime", "to_regime")]
    usable = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0) & ~rows.faulty["period"])
    keys = [np.nan_to_num(rows["period"][usable]), *(end[usable] for end in ends)]
    repeats = rows.flag_repeats(usable, keys, "to_regime", "the same regimes and period")
    # A row that could not be read may be what the others lack.
    doubtful = not rows.readable or len(usable) < int((~rows.skipped).sum()) or len(repeats) > 0
    moves = np.stack(
        [
            _moves_from(rows, usable[ends[0][usable] == regime], ends[1], len(names), timeline, doubtful)
            for regime in range(len(names))
        ],
        axis=1,
    )
    unknown = np.isnan(moves).any(axis=2)
    chain = Chain(
        names, _first(regimes, named), np.where(unknown[..., None], np.eye(len(names)), moves), repeat
    )
    if not doubtful:
        _report_missing(rows, chain, unknown, timeline)
    if len(never := np.array(names)[~chain.possible.any(axis=0)]):
        rows.findings.warn(f"No stage can be in the regime {listing(never, 'or')}, as nothing leads to it.")
    return chain


def _first(regimes: Rows, named: np.ndarray) -> np.ndarray:
    chances = regimes["probability"][named]
    if np.isfinite(chances).all() and sums_to_one(chances.tolist()):
        return np.asarray(chances / chances.sum())
    if np.isfinite(chances).all() and len(named) == len(regimes):
        message, remedy = f"the probabilities sum to {chances.sum():.6g}", "Make them sum to 1"
        regimes.findings.add(regimes.problem(named[-1], "probability", message, remedy))
    return np.full(len(named), 1 / len(named))


def _moves_from(
    rows: Rows, own: np.ndarray, target: np.ndarray, size: int, timeline: Timeline, doubtful: bool
) -> np.ndarray:
    """Return (stage, regime): where one regime's rows lead. It is NaN in a stage for which it has none.

    A period's rows stand alone if they sum to 1. Otherwise they override the undated rows, pair by pair.
    """

    def checked(used: np.ndarray, when: str) -> np.ndarray:
        chances = rows["probability"][used]
        if np.isfinite(chances).all() and sums_to_one(chances.tolist()):
            return np.bincount(target[used], chances / chances.sum(), size)
        if np.isfinite(chances).all() and not doubtful:
            regime = quote(rows["from_regime"][used[-1]])
            message = f"the probabilities from {regime}{when} sum to {chances.sum():.6g}"
            remedy = "Make them sum to 1, with a row for staying in the regime too"
            rows.findings.add(rows.problem(used[-1], "probability", message, remedy))
        return np.full(size, 1 / size)

    periods = rows["period"][own]
    usual, dated = own[np.isnan(periods)], set(periods[~np.isnan(periods)].astype(int).tolist())
    moves = np.tile(checked(usual, "") if len(usual) else np.full(size, np.nan), (timeline.stages, 1))
    sources = timeline.own_sources(dated) if len(usual) else timeline.sources(dated)
    rows.warn_of_reused(timeline.repeated(sources))
    for period in sorted(dated & set(sources.tolist())):
        used = own[periods == period]
        if not sums_to_one(np.nan_to_num(rows["probability"][used]).tolist()):
            used = np.append(usual[~np.isin(target[usual], target[used])], used)
        moves[sources == period] = checked(used, f" into {period_text(period)}")
    return moves


def _report_missing(rows: Rows, chain: Chain, unknown: np.ndarray, timeline: Timeline) -> None:
    """Report each regime that can occur before a stage for which it has no rows."""
    needed = np.zeros_like(unknown)
    for before, t in chain.steps:
        needed[t] |= chain.possible[before]
    for name, lacking, without in zip(chain.names, (unknown & needed).T, unknown.T, strict=True):
        if lacking.any() and len(chain.names) > 1:
            when = (
                "" if without.all() else f" into {series(period_spans(timeline.periods[lacking].tolist()))}"
            )
            remedy = "Add rows with its chance of each regime in the next stage, its own included"
            message = f"has no rows from {quote(name)}{when}"
            rows.findings.add(Problem(rows.file, message, remedy, column="from_regime"))
