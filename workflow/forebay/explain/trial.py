"""Trains and simulates a hybrid. All get the same end, the same states to train at and the same draws."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from forebay.case.explain import Explain
from forebay.case.regimes import chain_of
from forebay.case.settings import Sddp
from forebay.explain.hybrids import Hybrid
from forebay.explain.measures import Sample, measure
from forebay.explain.plans import FinishedPlan, Pair
from forebay.files import open_dataset
from forebay.model.ending import study_process
from forebay.model.stage_models import StageModels
from forebay.sddp.arrays import Floats
from forebay.sddp.backward import cut_exactly
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.deterministic import expected
from forebay.sddp.learner import Learner
from forebay.sddp.noise import SIMULATION
from forebay.sddp.paths import Paths, all_paths, sample_paths
from forebay.sddp.simulate import simulate_paths
from forebay.sddp.sweeps import Saved, Sweeps
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import train
from forebay.sddp.warm_start import VisitedStates

# Apart from the streams of the plans' own simulations.
_STREAM = 4
_MOST_SWEEPS = 60
_DETERMINISTIC = Sddp(stop="gap", gap=1e-6, max_iterations=300)


@dataclass(frozen=True)
class End:
    """The later plan's value of what the shared periods leave behind, and a state at which it was found."""

    cuts: Cuts
    state_names: tuple[str, ...]
    usual: Floats

    def over(self, names: tuple[str, ...]) -> Cuts:
        """Return the same for other states.

        One that they lack stays at its usual level, and one more has no value.
        """
        slopes = np.zeros((len(self.cuts), len(names)))
        intercepts = self.cuts.intercepts - self.cuts.floor
        for name, slope, level in zip(self.state_names, self.cuts.slopes.T, self.usual, strict=True):
            if name in names:
                slopes[:, names.index(name)] = slope
            else:
                intercepts = intercepts + slope * level
        return Cuts(0.0, intercepts, slopes)


class Trial:
    def __init__(self, pair: Pair, models: StageModels, effort: Explain, seed: int) -> None:
        self.effort, self.seed, new = effort, seed, pair.new
        if new.method.study.deterministic:
            # A plan that is solved whole has no cuts.
            known = expected(study_process(models, new.inflows))
            training = train(models.problem, known, new.method.study.risk, _DETERMINISTIC, level=0)
            policy, visits = training.policy, training.visits
        else:
            with open_dataset(new.folder / new.study / "policy.nc") as stored:
                policy, visits = Policy.from_dataset(stored), VisitedStates.from_dataset(stored)
        beyond = visits is not None and pair.count < new.case.time.sizes["stage"]
        usual = visits.states[:, pair.count].mean(axis=0) if visits and beyond else None
        zeros = np.zeros(len(policy.state_names))
        chain, last = chain_of(new.case), pair.count - 1
        # By regime. The likeliest stands in for one that the later plan cannot be in.
        found = {name: policy.at(last, name) for name in chain.names}
        self.ends = {
            name: End(cuts, policy.state_names, zeros if usual is None else usual)
            for name, cuts in found.items()
            if cuts is not None
        }
        self.likeliest = self.ends[chain.names[chain.chances[last].argmax()]]
        self.visits = [it for it in (_visits(pair.old), visits) if it]

    def run(self, hybrid: Hybrid) -> Sample:
        process, models = hybrid.process, hybrid.models
        whole = hybrid.paths <= self.effort.scenarios
        random = np.random.default_rng([self.seed, SIMULATION, _STREAM])
        paths = all_paths(process) if whole else sample_paths(process, self.effort.scenarios, random)
        with threadpool_limits(1):
            policy = self._trained(hybrid, paths if whole else None)
            stages = []
            for t, level in enumerate(simulate_paths(hybrid.problem, process, policy, paths, models.read)):
                result = partial(models.unfold, readings=level.readings[level.node_of_path])
                stages.append(measure(result, models.timeline, t))
        return Sample.of(stages, paths.probability, bool(whole))

    def _trained(self, hybrid: Hybrid, tree: Paths | None) -> Policy:
        stop: Literal["limit", "gap"] = "limit" if tree is None else "gap"
        options = Sddp(seed=self.seed, stop=stop, max_iterations=self.effort.iterations)
        task = TrainingTask(hybrid.problem, hybrid.process, hybrid.risk, options)
        known = Policy.untrained(task.problem, task.process)
        for node in hybrid.process.graph.nodes[-1]:
            end = self.ends.get(hybrid.models.nodes[node][1], self.likeliest)
            known.cuts[node].add(end.over(task.state_names).rows)
        sweeps = Sweeps(task, saved=Saved.of_cuts(task, known))
        if tree is not None:
            return _solve_tree(sweeps.learner, tree)
        # Passes at fixed states err alike in all hybrids, so that most of the error leaves their differences.
        each = self.effort.iterations * 3 // (4 * max(len(self.visits), 1))
        carried = [
            it.carried_to(task.timeline, task.state_names, task.start)[::-1][:each] for it in self.visits
        ]
        if carried and each:
            sweeps.rebuild(np.concatenate(carried))
        while (left := self.effort.iterations - sweeps.rebuilt - sweeps.learner.iteration) > 0:
            sweeps.sweep(min(sweeps.batch(), left), on_curves=False)
        sweeps.learner.bound(closely=True)
        return sweeps.learner.policy()


def _solve_tree(learner: Learner, tree: Paths) -> Policy:
    """Nested Benders: cut at every node, until the cuts foresee what their own decisions lead to."""
    task = learner.task
    relaxed = replace(
        task.problem, stages=tuple(replace(it, curves=it.curves[:0]) for it in task.problem.stages)
    )
    for _ in range(_MOST_SWEEPS):
        levels, settled = list(simulate_paths(relaxed, task.process, learner.policy(), tree)), True
        for t, before in reversed(list(enumerate(levels[:-1], 1))):
            cut_exactly(learner, t, np.unique(before.state, axis=0))
            for node, state, foreseen in zip(before.graph_node, before.state, before.future, strict=True):
                height = learner.nodes[node].cuts.value(state)
                settled &= height <= foreseen + 1e-9 * abs(height)
        if settled:
            break
    return learner.policy()


def _visits(plan: FinishedPlan) -> VisitedStates | None:
    """They only save work, so a plan whose policy has been cleared away does without."""
    try:
        with open_dataset(plan.folder / plan.study / "policy.nc") as policy:
            return VisitedStates.from_dataset(policy)
    except OSError:
        return None
