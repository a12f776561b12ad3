"""Markov chains and cycles, against the extensive form, plain lines and a closed form."""

from dataclasses import replace

import numpy as np
import pytest

from forebay.case.settings import Risk, Sddp
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.gap import sampled_values
from forebay.sddp.graph import Cycle, PolicyGraph
from forebay.sddp.noise import Outcomes, Process
from forebay.sddp.parallel.processes import local_workers
from forebay.sddp.paths import all_paths, sample_paths
from forebay.sddp.simulate import simulate_paths
from forebay.sddp.sweeps import Sweeps
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import train

AVERSE = Risk(cvar_weight=0.4, cvar_tail=0.3)
START, MOVES = np.array([[0.7, 0.3]]), np.array([[0.8, 0.2], [0.4, 0.6]])


def with_regimes(problem, process, transitions):
    """Two nodes for each stage: the line's own, and one that is dearer and drier."""
    stages = [it for own in problem.stages for it in (own, replace(own, cost=1.5 * own.cost))]
    dry = [Outcomes.independent(np.array([0.9, 0.1]), 0.4 * own.offsets[[0, -1]]) for own in process.stages]
    outcomes = [it for pair in zip(process.stages, dry, strict=True) for it in pair]
    names = tuple(name for name in problem.stage_names for _ in range(2))
    graph = PolicyGraph(tuple(transitions))
    return replace(problem, stages=tuple(stages), stage_names=names), Process(
        tuple(outcomes), explicit_graph=graph
    )


def mean_cost(problem, process, policy, paths):
    total, weight = 0.0, 1.0
    for level in simulate_paths(problem, process, policy, paths):
        total += weight * level.cost[level.node_of_path] @ paths.probability
        weight *= problem.stages[level.graph_node[0]].discount
    return total


@pytest.fixture(scope="module")
def markov(mixed):
    # In the third stage, the dry regime never ends.
    return with_regimes(*mixed, [START, MOVES, np.array([[0.8, 0.2], [0.0, 1.0]]), MOVES])


@pytest.fixture(scope="module")
def endless(mixed):
    """The last two stages recur with their mean inflows, at a discount of a third each."""
    problem, process = mixed
    stages = tuple(replace(stage, discount=2 / 3) for stage in problem.stages)
    means = (
        Outcomes.independent(np.ones(1), (it.probability @ it.offsets)[None]) for it in process.stages[2:]
    )
    graph = replace(PolicyGraph.line(4), cycle=Cycle(2, np.ones((1, 1))))
    return replace(problem, stages=stages), Process((*process.stages[:2], *means), explicit_graph=graph)


@pytest.mark.parametrize("risk", [pytest.param(Risk(), marks=pytest.mark.long), AVERSE])
def test_a_markov_chain_reaches_its_extensive_form(markov, risk):
    training, optimum = train(*markov, risk, Sddp(stop="gap", gap=1e-7)), solve_extensive(*markov, risk)
    assert training.stopped_by == "gap"
    assert training.lower_bound == pytest.approx(optimum, rel=2e-7)
    if not risk.averse:
        assert mean_cost(*markov, training.policy, all_paths(markov[1])) == pytest.approx(optimum, rel=2e-7)


def test_regimes_that_never_change_cost_the_mean_of_their_lines(mixed):
    problem, process = with_regimes(*mixed, [START, *[np.eye(2)] * 3])
    lines = [(replace(problem, stages=problem.stages[i::2]), Process(process.stages[i::2])) for i in (0, 1)]
    expected = START[0] @ [solve_extensive(*line, Risk()) for line in lines]
    assert train(problem, process, Risk(), Sddp(stop="gap", gap=1e-8)).lower_bound == pytest.approx(expected)


def test_paths_visit_each_regime_as_often_as_the_chain_says(markov):
    process = markov[1]
    tree, sample = all_paths(process), sample_paths(process, 4000, np.random.default_rng(0))
    dry = np.linalg.multi_dot(process.graph.transitions)[0, 1]
    for paths, error in ((tree, 1e-12), (sample, 0.03)):
        assert paths.probability @ (paths.node(3, paths.choices[:, 3]) == 7) == pytest.approx(dry, abs=error)
    histories = sum(len(np.unique(tree.choices[:, : t + 1], axis=0)) for t in range(4))
    assert process.tree_nodes == histories


def test_a_chain_trains_alike_on_any_workers_and_resumes(markov, checkpoint, monkeypatch):
    monkeypatch.setattr("forebay.sddp.solvers.choice.SMALL_TREE_NODES", 0)
    options = Sddp(stop="limit", max_iterations=90, lanes=3)
    alone = train(*markov, AVERSE, options, checkpoint)
    resumed = train(*markov, AVERSE, options, checkpoint, launch=lambda _: local_workers(2))
    assert resumed.history.seconds[:30] == alone.history.seconds[:30]
    assert resumed.policy.to_dataset().equals(alone.policy.to_dataset())
    assert alone.lower_bound == pytest.approx(solve_extensive(*markov, AVERSE), rel=1e-4)


@pytest.mark.parametrize("lanes", [1, 4])
def test_a_cycle_reaches_the_optimum_of_a_long_line(endless, lanes):
    problem, process = endless
    order = [process.graph.stage_at(step) for step in range(44)]  # (2/3)^44 is under 2e-8
    line = replace(problem, stages=tuple(problem.stages[t] for t in order))
    optimum = solve_extensive(line, Process(tuple(process.stages[t] for t in order)), Risk())
    training = train(*endless, Risk(), Sddp(gap=1e-7, lanes=lanes, max_iterations=300))
    assert training.lower_bound == pytest.approx(optimum, rel=1e-6)
    paths = sample_paths(process, 1, np.random.default_rng(0), steps=7)
    visited = [level.graph_node[0] for level in simulate_paths(*endless, training.policy, paths)]
    assert visited == [0, 1, 2, 3, 2, 3, 2]


def test_the_sampled_value_of_a_chain_is_unbiased(markov, monkeypatch):
    monkeypatch.setattr("forebay.sddp.solvers.choice.SMALL_TREE_NODES", 0)
    sweeps = Sweeps(TrainingTask(*markov, Risk(), Sddp()))
    bound = sweeps.sweep(2)
    exact = mean_cost(*markov, sweeps.learner.policy(), all_paths(markov[1]))
    values = sampled_values(sweeps, range(30))
    error = np.std(values) / 30**0.5
    assert exact - bound > 4 * error
    assert np.mean(values) == pytest.approx(exact, abs=3 * error)


@pytest.mark.parametrize(
    "transitions", [[START, 0.9 * MOVES], [MOVES], [START, np.eye(3)], [np.array([[1.5, -0.5]])]]
)
def test_transitions_must_be_probabilities_of_the_right_shape(transitions):
    with pytest.raises(ValueError, match="transitions must be"):
        PolicyGraph(tuple(transitions))
