"""Makes `explain.nc`. What cannot be compared is left out, with the reason, and stops no report."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from forebay.analysis.explanation import Explanation, Limit
from forebay.analysis.hindsight import tally
from forebay.case.explain import Explain
from forebay.explain import change, inputs
from forebay.explain.fans import fans_of, observed, score
from forebay.explain.measures import as_published
from forebay.explain.plans import FinishedPlan, Pair
from forebay.files import load_tree

log = logging.getLogger(__name__)


def explain(new: FinishedPlan, previous: Path, effort: Explain, seed: int) -> xr.DataTree:
    return _PlanComparison(new, previous, effort, seed).tree()


class _PlanComparison:
    def __init__(self, new: FinishedPlan, previous: Path, effort: Explain, seed: int) -> None:
        self.new, self.previous, self.effort, self.seed = new, previous, effort, seed
        self.facts: dict[str, Any] = {"study": new.study}
        self.limits: list[Limit] = []
        self.groups: dict[str, xr.Dataset] = {}

    def tree(self) -> xr.DataTree:
        old = None
        with self.attempt("unreadable"):
            old = FinishedPlan.before(self.previous, self.new)
            self.since(Pair.of(old, self.new))
        self.hindsight(old)
        summary = Explanation(**self.facts, limits=list(dict.fromkeys(self.limits)))
        return xr.DataTree.from_dict(
            {"/": xr.Dataset(attrs={"summary": summary.model_dump_json()}), **self.groups}
        )

    @contextmanager
    def attempt(self, limit: Limit) -> Iterator[None]:
        """The earlier files may be anything, and a mix of two sound cases need not be sound."""
        try:
            yield
        except Exception as error:
            log.debug("a part of the comparison failed", exc_info=True)
            log.warning("Warning: part of the comparison with %s is left out: %s", self.previous, error)
            self.limits.append(limit)

    def since(self, pair: Pair) -> None:
        old, new, assets = pair.old, pair.new, inputs.changed_assets(pair)
        self.facts |= {"previous_start": old.periods[0], "periods": pair.periods, "assets": assets}
        self.facts["settings"] = inputs.changed_settings(pair)
        if not pair.count:
            same_step = old.case.time.attrs["step"] == new.case.time.attrs["step"]
            self.limits.append("no_shared_periods" if same_step else "other_step")
            return
        changed = self.facts["inputs"] = inputs.changed_inputs(pair)
        if old.case.currency != new.case.currency:
            self.limits.append("other_currency")
            return
        before, after = as_published(old, pair.old_stages), as_published(new, pair.new_stages)
        with_gas = ["gas_price_per_dam3" in it.values for it in (before, after)]
        if with_gas[0] != with_gas[1] and all(it.case.gas_nodes.sizes["gas_node"] for it in (old, new)):
            self.limits.append("other_gas_model")
            return
        self.groups["courses"] = change.courses(pair, before, after)
        self.facts |= change.moves(pair, before, after, None)
        if not self.effort.enabled:
            self.limits.append("not_asked")
            return
        with self.attempt("split_failed"):
            planned = any(it.table != "power_nodes" for it in assets)
            steps = change.run_hybrids(pair, changed, planned, self.effort, self.seed)
            self.facts |= change.moves(pair, before, after, steps)
            self.facts["scenarios"] = max(
                (len(it.probability) for _, it in steps if not it.exact), default=None
            )
            if not pair.same_blocks:
                self.limits.append("other_blocks")

    def hindsight(self, old: FinishedPlan | None) -> None:
        fans, known = {}, None
        if (path := self.previous / "explain.nc").exists():
            with self.attempt("fans_lost"):
                carried = load_tree(path)
                if "fans" in carried.children:
                    fans = {str(start): it.to_dataset() for start, it in carried["fans"].children.items()}
                if "scores" in carried.children:
                    known = carried["scores"].to_dataset().to_dataframe()
        if old:
            with self.attempt("unreadable"):
                fans[old.periods[0]] = fans_of(old)
        self.groups |= {f"fans/{start}": fan for start, fan in sorted(fans.items())}
        with self.attempt("fans_lost"):
            scores = score(dict(sorted(fans.items())), observed(self.new.case, known), self.new.case.currency)
            if len(scores):
                self.groups["scores"] = scores.rename_axis("score").to_xarray()
                self.facts["hindsight"] = tally(scores)
