"""Trains and simulates a hybrid. All get the same end, the same states to train at and the same draws."""

from dataclasses import dataclass, replace
from functools import partial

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
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.deterministic import expected
from forebay.sddp.graph import ROOT
from forebay.sddp.noise import REBUILDING, SIMULATION, TRAINING
from forebay.sddp.paths import Paths, all_paths, sample_paths
from forebay.sddp.simulate import simulate_paths
from forebay.sddp.stage_range import StageRange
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
        """For other states. One that they lack stays at its usual level, and one more has no value."""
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
        task = TrainingTask(hybrid.problem, hybrid.process, hybrid.risk, Sddp(seed=self.seed))
        passes = StageRange(task, range(hybrid.process.graph.stages))
        for node in hybrid.process.graph.nodes[-1]:
            end = self.ends.get(hybrid.models.nodes[node][1], self.likeliest).over(task.state_names)
            for intercept, slope in zip(end.intercepts, end.slopes, strict=True):
                passes.cuts[node].add(intercept, slope)
        policy = Policy(tuple(passes.cuts.values()), task.state_names)
        if tree is not None:
            _solve_tree(passes, policy, tree)
            return policy
        # Passes at fixed states err alike in all hybrids, so that most of the error leaves their differences.
        each = self.effort.iterations * 3 // (4 * max(len(self.visits), 1))
        carried = [
            it.carried_to(task.timeline, task.state_names, task.start)[::-1][:each] for it in self.visits
        ]
        if carried:
            passes.rebuild(np.concatenate(carried), np.random.default_rng([self.seed, REBUILDING]))
        for n in range(passes.rebuilt, self.effort.iterations):
            random = np.random.default_rng([self.seed, TRAINING, n])
            passes.forward(ROOT, task.start, random, on_curves=False)
            passes.backward(random)
        return policy


def _solve_tree(passes: StageRange, policy: Policy, tree: Paths) -> None:
    """Nested Benders: cut at every node, until the cuts foresee what their own decisions lead to."""
    task = passes.task
    relaxed = replace(
        task.problem, stages=tuple(replace(it, curves=it.curves[:0]) for it in task.problem.stages)
    )
    for _ in range(_MOST_SWEEPS):
        levels, settled = list(simulate_paths(relaxed, task.process, policy, tree)), True
        for t in reversed(passes.stages[1:]):
            before = levels[t - 1]
            for node, state, foreseen in zip(before.graph_node, before.state, before.future, strict=True):
                passes.cut(t, state)
                height = policy.cuts[node].value(state)
                settled &= height <= foreseen + 1e-9 * abs(height)
        if settled:
            return


def _visits(plan: FinishedPlan) -> VisitedStates | None:
    """They only save work, so a plan whose policy has been cleared away does without."""
    try:
        with open_dataset(plan.folder / plan.study / "policy.nc") as policy:
            return VisitedStates.from_dataset(policy)
    except OSError:
        return None
