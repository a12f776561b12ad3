"""One worker's copy of all that a training has learned, and the solves that add to it.

All workers call the same methods with the same arguments. Solves are split into lanes by their number alone,
each worker does some lanes, and all gather the results. So the copies stay alike on any number of workers.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from forebay.sddp.approximation import Approximation
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.graph import ROOT
from forebay.sddp.outlook import Child, Outlook
from forebay.sddp.parallel.channel import Channel
from forebay.sddp.risk import measure
from forebay.sddp.sampling import strata
from forebay.sddp.solvers.decisions import Decisions
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.solvers.interface import Solutions, StageSolver
from forebay.sddp.task import TrainingTask
from forebay.sddp.trials import Trials

Result = TypeVar("Result")

_PLANES_TO_RANK, _STATES_TO_SHARE = 8, 16
_LONGEST_RUN = 8
_ROWS_FOR_COARSE, _COMPARED_WITH_COARSE = 40, 4
# Under this tolerance, a few solves cannot show that the coarse relaxation loses less.
_FINEST_FOR_COARSE = 1e-5


class Learner:
    def __init__(self, task: TrainingTask, channel: Channel, nodes: list[Approximation]) -> None:
        self.task, self.channel, self.nodes = task, channel, nodes
        self.iteration = self.solves = 0
        # Whether the trial states are guesses, which the stage may be unable to go on from.
        self.guessing = False
        # Whether each coarse relaxation that is in use is compared with its whole stage.
        self.reviewing = False
        problem, process = task.problem, task.process
        self._branches = {
            parent: process.branches(parent)
            for parent in range(ROOT, len(nodes))
            if process.graph.children(parent)
        }
        self._solvers = [task.solver(problem, process, node) for node in range(len(nodes))]
        coarse = [
            stage.coarse() if task.pooled and len(stage.row_lower) > _ROWS_FOR_COARSE else None
            for stage in problem.stages
        ]
        relaxed = replace(
            problem, stages=tuple(it or own for it, own in zip(coarse, problem.stages, strict=True))
        )
        self._coarse = {node: task.solver(relaxed, process, node) for node, it in enumerate(coarse) if it}

    def policy(self) -> Policy:
        cuts = tuple(node.cuts for node in self.nodes)
        return Policy(cuts, self.task.state_names, solver=self.task.options.solver)

    def outlook(self, parent: int) -> Outlook:
        branches, outcomes = self._branches[parent], self.task.process.stages
        children = [Child(n, outcomes[n], self.nodes[n].pool.rows) for n in np.unique(branches.node).tolist()]
        return Outlook(branches, children, self.task.risk_measure)

    def share(self, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        """Returns the results of all jobs, of which this worker does its share."""
        rank, size = self.channel.rank, self.channel.size
        if len(jobs) == 1 or size == 1:
            return [job() for job in jobs]
        done = self.channel.gathered([job() for job in jobs[rank::size]])
        return [done[n % size][n // size] for n in range(len(jobs))]

    def branch(
        self, t: int, trials: Trials, count: int, random: np.random.Generator, every_node: bool = False
    ) -> tuple[Ints, Floats]:
        """Returns the nodes and the inputs of `count` sampled branches from each state, like by like."""
        nodes, inputs = [], []
        for parent in np.unique(trials.parent).tolist():
            states, outlook = trials.state[trials.parent == parent], self.outlook(parent)
            lanes = np.array_split(np.arange(len(states)), self.task.lanes(len(states)))
            uniform, rough = strata(len(states), count, random), outlook.thinned(_PLANES_TO_RANK)
            jobs = [partial(self._draw, rough, states[rows], uniform[rows]) for rows in lanes]
            drawn = (
                self.share(jobs) if len(states) >= _STATES_TO_SHARE else [self._draw(rough, states, uniform)]
            )
            cost, taken, noise = map(np.concatenate, zip(*drawn, strict=True))
            # From the cheapest state to the dearest, and through their branches to and fro.
            order = np.arange(taken.size).reshape(taken.shape)[np.argsort(cost, kind="stable")]
            order[1::2] = order[1::2, ::-1]
            state, branch = np.divmod(order.ravel(), count)
            nodes.append(outlook.branches.node[taken[state, branch]])
            inputs.append(np.hstack([states[state], noise[state, branch]]))
        for node in np.setdiff1d(self.task.process.graph.nodes[t] if every_node else [], np.hstack(nodes)):
            state, outcomes = trials.state[random.integers(len(trials.state))], self.task.process.stages[node]
            noise = outcomes.noise(random.integers(len(outcomes.probability)), state[self.task.stocks :])
            nodes.append(np.array([node]))
            inputs.append(np.append(state, noise)[None])
        return np.concatenate(nodes), np.vstack(inputs)

    def every_choice(self, t: int, states: Floats) -> tuple[Ints, Floats]:
        """Returns the nodes and the inputs of all outcomes of all nodes of stage t, state by state."""
        process = self.task.process
        noise = np.hstack([process.stages[node].of_all(states) for node in process.graph.nodes[t]])
        inputs = np.hstack([states.repeat(noise.shape[1], axis=0), np.concatenate(noise)])
        return np.tile(process.choices(t)[0], len(states)), inputs

    def bound(self, closely: bool = False) -> float:
        """Returns the first stage's value, with every outcome solved."""
        nodes, inputs = self.every_choice(0, self.task.start[None])
        value = self.improve(nodes, inputs, exactly=not self.task.pooled, closely=closely).value
        branches = self._branches[ROOT]
        return float(measure(self.task.risk_measure, branches.probability, value[branches.choice]))

    def improve(self, nodes: Ints, inputs: Floats, exactly: bool = False, closely: bool = False) -> Solutions:
        """Solves, and keeps the planes and cuts. `exactly` is under the stored cuts, and not the pools.

        Unless that or `closely` is asked for, a solve is only as precise as the node's planes are.
        """

        def solve(node: int, own: Floats) -> Solutions:
            known = self.nodes[node]
            if exactly or closely:
                found = self._solve(node, own, self._solvers[node], exactly, 0.0)
            else:
                found = self._solve(node, own, self._quickest(node), False, known.tolerance)
                if self.reviewing and self._quickest(node) is not self._solvers[node]:
                    self._review_coarse(node, own, found.value)
            solved = np.isfinite(found.value)
            known.learn(own[solved], found.planes[solved], self.iteration, self.task.most_planes)
            return found

        return self._by_node(nodes, inputs, solve)

    def decide(self, nodes: Ints, inputs: Floats) -> Floats:
        """Returns the states that the stage's decisions lead to, by all that is known."""

        def solve(node: int, own: Floats) -> Solutions:
            pooled = self.task.pooled
            return self._solve(
                node, own, self._quickest(node), not pooled, self.nodes[node].tolerance * pooled
            )

        return self._by_node(nodes, inputs, solve).state

    def follow_cuts(self, nodes: Ints, inputs: Floats) -> Solutions:
        """Returns solutions under the policy's cuts. This worker finds them alone, and learns nothing."""
        return self._by_node(
            nodes, inputs, lambda node, own: self._solvers[node].solve(own, self.nodes[node].cuts, None, 0.0)
        )

    def operate(self, nodes: Ints, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the value, the future cost and the end state of the decisions that a simulation takes."""
        size, problem, process = len(self.task.start), self.task.problem, self.task.process
        value, future, state = np.empty(len(nodes)), np.empty(len(nodes)), np.empty((len(nodes), size))
        for node in np.unique(nodes).tolist():
            here = nodes == node
            decisions = Decisions(problem, process, node, self.nodes[node].cuts, self._solvers[node])
            value[here], future[here], state[here] = decisions.take(inputs[here, :size], inputs[here, size:])[
                :3
            ]
        return value, future, state

    def add_cuts(self, node: int, rows: Floats, at: Floats | None = None) -> None:
        """Keeps cuts. With the states that they were made `at`, only those that tell something new there."""
        known = self.nodes[node]
        if at is not None:
            points = np.column_stack([np.ones(len(at)), at])
            heights = (rows * points).sum(axis=1)
            before = (points @ known.cuts.rows.T).max(axis=1, initial=known.given.floor)
            rows = rows[heights > before + 1e-11 * np.abs(heights)]
        if len(rows):
            known.made.add(rows, self.iteration, self.task.most_cuts)

    def _draw(self, outlook: Outlook, states: Floats, uniform: Floats) -> tuple[Floats, Ints, Floats]:
        """Returns each state's rough cost, and the branches that `uniform` selects there, with their noise.

        Branches are ranked by their cost. Before anything is known, little inflow is taken to be dear.
        """
        noise, probability = outlook.noise(states), outlook.branches.probability
        values = outlook.price(states, noise)[0] if outlook.known else -noise.sum(axis=2)
        ranked = np.argsort(values, axis=1, kind="stable")
        chances = np.take_along_axis(
            self.task.sampling.chances(probability, outlook.weights(values)), ranked, 1
        )
        taken = np.take_along_axis(
            ranked, (chances.cumsum(axis=1)[:, None, :-1] <= uniform[..., None]).sum(2), 1
        )
        cost = values @ probability if outlook.known else states.sum(axis=1)
        return cost, taken, np.take_along_axis(noise, taken[..., None], 1)

    def _quickest(self, node: int) -> StageSolver:
        known = self.nodes[node]
        coarse = known.coarse and known.tolerance > _FINEST_FOR_COARSE
        return (coarse and self._coarse.get(node)) or self._solvers[node]

    def _review_coarse(self, node: int, inputs: Floats, coarse: Floats) -> None:
        """Gives up the node's coarse relaxation if it loses more than a solve may, on a few inputs."""
        known, some = self.nodes[node], slice(None, None, -(-len(inputs) // _COMPARED_WITH_COARSE))
        whole = self._solve(node, inputs[some], self._solvers[node], False, known.tolerance).value
        known.coarse = not np.mean(whole - coarse[some]) > known.tolerance * np.abs(whole).mean()

    def _by_node(self, nodes: Ints, inputs: Floats, solve: Callable[[int, Floats], Solutions]) -> Solutions:
        """Returns the solutions in the order of the inputs. Each node solves each distinct row once."""
        parts, places, count = [], np.empty(len(nodes), dtype=np.intp), 0
        key = inputs @ np.sqrt(np.arange(2.0, 2 + inputs.shape[1]))
        for node in np.unique(nodes).tolist():
            here = np.flatnonzero(nodes == node)
            _, first, same = np.unique(key[here], return_index=True, return_inverse=True)
            if not np.array_equal(inputs[here[first[same]]], inputs[here]):
                first = same = np.arange(len(here))
            parts.append(solve(node, inputs[here[np.sort(first)]]))
            places[here], count = count + first.argsort().argsort()[same], count + len(first)
        return Solutions.joined(parts).take(places)

    def _solve(
        self, node: int, inputs: Floats, solver: StageSolver, exactly: bool, tolerance: float
    ) -> Solutions:
        known, outlook = self.nodes[node], None
        if not exactly and node in self._branches and (own := self.outlook(node)).known:
            outlook = own
        cuts = known.given if outlook else known.cuts
        # Dear states take longer, so the lanes are dealt short runs of the inputs in turn.
        count = self.task.lanes(len(inputs))
        lane = np.arange(len(inputs)) // np.clip(len(inputs) // (4 * count), 1, _LONGEST_RUN) % count
        solve = _forgiving if self.guessing else type(solver).solve
        jobs = [partial(solve, solver, inputs[lane == n], cuts, outlook, tolerance) for n in range(count)]
        found = Solutions.joined(self.share(jobs)).take(lane.argsort(kind="stable").argsort())
        self.solves += len(inputs)
        if np.isnan(found.value).all():  # then it is not the guesses that are at fault
            solver.solve(inputs[:1], cuts, outlook, tolerance)
        if outlook:
            self.add_cuts(node, found.cuts)
            used = found.used
            for child in outlook.children:
                self.nodes[child.node].pool.last_used[used[(used >= 0) & (used < len(child.planes))]] = (
                    self.iteration
                )
                used = used - len(child.planes)
        return found


def _forgiving(
    solver: StageSolver, inputs: Floats, cuts: Cuts, outlook: Outlook | None, tolerance: float
) -> Solutions:
    """Returns the solutions, with NaN in the rows that have none."""
    with suppress(StageFailure):
        return solver.solve(inputs, cuts, outlook, tolerance)
    if len(inputs) > 1:
        return Solutions.joined([_forgiving(solver, row[None], cuts, outlook, tolerance) for row in inputs])
    width = cuts.rows.shape[1]
    rows = (np.full((1, *shape), np.nan) for shape in ((), (), (width - 1,), (1 + inputs.shape[1],)))
    return Solutions._make([*rows, np.zeros((0, width)), np.zeros(0, dtype=np.intp)])
