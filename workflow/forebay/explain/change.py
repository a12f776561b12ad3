"""The move in cost and prices between two plans, and its split among causes."""

import logging
import math
from itertools import pairwise

import xarray as xr

from forebay.analysis.explanation import CAUSES, Cause, InputChange, Move
from forebay.analysis.statistics import Estimate
from forebay.case.explain import Explain
from forebay.explain.hybrids import Hybrids
from forebay.explain.measures import Sample, stage_weights, with_error
from forebay.explain.plans import Pair
from forebay.explain.trial import Trial

log = logging.getLogger(__name__)

# The earlier plan's hybrid, which has no cause, and then one for each cause that has changed.
Steps = list[tuple[Cause | None, Sample]]


def run_hybrids(
    pair: Pair, inputs: list[InputChange], other_assets: bool, effort: Explain, seed: int
) -> Steps:
    hybrids = Hybrids(pair, inputs, other_assets, seed)
    if not hybrids.changed:
        return []
    trial, steps = Trial(pair, hybrids.new_models, effort, seed), []
    for cause, hybrid in hybrids:
        log.info("planning with %s", f"the new {cause.replace('_', ' ')}" if cause else "the earlier inputs")
        steps.append((cause, trial.run(hybrid)))
    return steps


def moves(pair: Pair, before: Sample, after: Sample, steps: Steps | None) -> dict[str, Move]:
    """Return the move of each measure that both plans have. Without `steps` there is no split."""
    names = [name for name in after.values if name in before.values]
    return {name: _move(name, pair, before, after, steps) for name in names}


def _move(name: str, pair: Pair, before: Sample, after: Sample, steps: Steps | None) -> Move:
    weights = stage_weights(name, pair.new.case.time, pair.count)
    start, end = before.total(name, weights), after.total(name, weights)
    change = end.less(start)
    move = Move(
        before=with_error(start.mean, start.error), after=with_error(end.mean, end.error), change=change
    )
    if steps is None or any(name not in sample.values for _, sample in steps):
        return move
    apart = CAUSES if pair.same_blocks else [it for it in CAUSES if it not in ("demand", "availability")]
    parts: dict[Cause, Estimate] = dict.fromkeys(apart, with_error(0.0, 0.0))
    totals = [(cause, sample.total(name, weights)) for cause, sample in steps]
    parts |= {cause: total.less(last) for (_, last), (cause, total) in pairwise(totals) if cause}
    explained = totals[-1][1].less(totals[0][1]) if totals else with_error(0.0, 0.0)
    error = math.hypot(*(it.ci95[1] - it.mean for it in (change, explained)))
    rest = with_error(change.mean - sum(part.mean for part in parts.values()), error)
    return move.model_copy(update={"parts": parts, "explained": explained, "rest": rest})


def courses(pair: Pair, before: Sample, after: Sample) -> xr.Dataset:
    """Return what each plan expects in each shared period."""
    money = pair.new.case.currency
    described = {
        "cost": ("Expected cost, not discounted", money),
        "power_price_per_mwh": ("Expected power price, weighted by demand", f"{money}/MWh"),
        "gas_price_per_dam3": ("Expected gas price, weighted by demand", f"{money}/dam3"),
    }
    found = {
        name: (
            ("plan", "period"),
            [before.course(name), after.course(name)],
            {"long_name": text, "units": unit},
        )
        for name, (text, unit) in described.items()
        if name in before.values and name in after.values
    }
    return xr.Dataset(found, {"plan": ["before", "after"], "period": pair.periods})
