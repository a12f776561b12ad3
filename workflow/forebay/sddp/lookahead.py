"""One decision with all that follows it, as one linear program: by the cuts, or as the whole tree.

Cuts are exact only where training has been, and may know one side of a kink alone. The tree has both.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem, Stage
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.highs_solver import HighsSolver, SolvedProgram
from forebay.sddp.solvers.piecewise.solver import PiecewiseSolver, decision_solver
from forebay.sddp.whole import own_duals

# The most rows and columns of a tree that is solved whole. One without branches is far easier.
_MOST_IN_A_TREE, _MOST_IN_A_LINE = 30_000, 100_000
_BY_ROW = ("row_lower", "row_upper", "row_names")
_BY_COLUMN = ("lower", "upper", "column_names")


@dataclass(frozen=True)
class Copies:
    """The copies of one node's stage problem in a tree. Their rows and columns lie end to end."""

    node: int
    weight: Floats  # chance x discount, seen from the first
    inputs: Floats  # (copy, input), with zeros for a state that an earlier copy decides
    starts: Ints  # (copy, state): the columns that decide the states


@dataclass(frozen=True)
class Lookahead:
    """A solved program, which begins with the rows and columns of the decision's own stage."""

    program: Callable[[], SolvedProgram]  # a fresh copy, until the next decision is solved
    tie_cost: Floats
    copies: list[Copies]
    columns: Floats  # the least wasteful optimum
    duals: Floats


class Lookaheads:
    """Solves the decisions at a problem's nodes. Without a policy, the rest of the tree takes its place."""

    def __init__(self, problem: MultistageProblem, process: Process, policy: Policy | None) -> None:
        self.problem, self.process, self.policy = problem, process, policy
        self._latest: dict[int, HighsSolver | PiecewiseSolver] = {}

    def at(self, node: int, start: Floats, noise: Floats) -> Lookahead:
        """Returns the decision from `start`, which holds the states and then the lags."""
        size = len(self.problem.state_names)
        copies = [Copies(node, np.ones(1), np.append(start[:size], noise)[None], np.zeros((1, 0), dtype=int))]
        if self.policy is None:
            copies += self._later(node, self.process.next_lags(start[size:], noise))
            start = noise = np.zeros(0)
            tree = _joined(self.problem, copies)
            solver = decision_solver(tree, Process(()), 0, Cuts.empty(0.0, 0))
            if isinstance(solver, HighsSolver) and len(copies) > 1:
                solver.configure(highs.LARGE)
        else:
            solver = self._against_cuts(node, self.policy.cuts[node])
        columns, duals = solver.unscaled(solver.operate(start, noise))
        program = partial(solver.solved_program, start, noise)
        return Lookahead(program, solver.stage.tie_cost, copies, columns, own_duals(solver.stage, duals))

    def _against_cuts(self, node: int, cuts: Cuts) -> HighsSolver | PiecewiseSolver:
        """Returns the node's solver. A new one starts where the one before it ended."""
        if node not in self._latest:
            solver = decision_solver(self.problem, self.process, node, cuts)
            for before in self._latest.values():
                if isinstance(solver, HighsSolver) and isinstance(before, HighsSolver):
                    solver.start_from(before)
            self._latest = {node: solver}
        return self._latest[node]

    def _later(self, first: int, lags: Floats) -> Iterator[Copies]:
        stages, size, process = self.problem.stages, len(self.problem.state_names), self.process
        # For each node of a stage, its copies' weights, lags and state columns.
        level, column = (
            {first: (np.ones(1), lags[None], stages[first].state_columns[None])},
            len(stages[first].cost),
        )
        while level:
            reached: dict[int, list[tuple[Floats, ...]]] = {}
            for parent, (weight, past, ends) in level.items():
                for child, chance in process.graph.children(parent).items():
                    outcomes = process.stages[child]
                    for k in np.flatnonzero(outcomes.probability).tolist():
                        noise = np.broadcast_to(
                            outcomes.noise(k, past), (len(past), outcomes.offsets.shape[1])
                        )
                        share = chance * outcomes.probability[k] * stages[parent].discount
                        reached.setdefault(child, []).append((weight * share, past, ends, noise))
            level = {}
            for child, parts in reached.items():
                weight, past, ends, noise = map(np.concatenate, zip(*parts, strict=True))
                yield Copies(child, weight, np.hstack([np.zeros((len(weight), size)), noise]), ends)
                firsts = column + len(stages[child].cost) * np.arange(len(weight))
                level[child] = (
                    weight,
                    process.next_lags(past, noise),
                    firsts[:, None] + stages[child].state_columns,
                )
                column += len(stages[child].cost) * len(weight)


def fits_whole(problem: MultistageProblem, process: Process, stage: int = 0) -> bool:
    """Returns whether the tree from `stage` on is linear, and small enough to be solved in seconds."""
    graph, size = process.graph, 0
    if graph.cycle or problem.piecewise:
        return False
    copies = Counter({node: process.sizes[node] for node in graph.nodes[stage]})
    for parent in range(graph.nodes[stage].start, len(process.stages)):
        size += copies[parent] * sum(problem.stages[parent].matrix.shape)
        for child in graph.children(parent):
            copies[child] += copies[parent] * process.sizes[child]
    return size <= (_MOST_IN_A_LINE if max(copies.values()) == 1 else _MOST_IN_A_TREE)


def _joined(problem: MultistageProblem, tree: list[Copies]) -> MultistageProblem:
    """Returns the tree as one stage without inputs, in present values."""
    pieces: list[dict[str, Floats]] = []
    entries = []
    row = column = 0
    for copies in tree:
        stage, count = problem.stages[copies.node], len(copies.weight)
        rows, columns = (
            (first + step * np.arange(count))[:, None]
            for first, step in zip((row, column), stage.matrix.shape, strict=True)
        )
        own, linked = stage.matrix.tocoo(), stage.coupling[:, : copies.starts.shape[1]].tocoo()
        entries.append((np.tile(own.data, count), rows + own.row, columns + own.col))
        entries.append((np.tile(-linked.data, count), rows + linked.row, copies.starts[:, linked.col]))
        piece = {
            name: np.tile(getattr(stage, name), count) for name in (*_BY_ROW, *_BY_COLUMN, "curve_factor")
        }
        shift = (stage.coupling @ copies.inputs.T).T.ravel()
        pieces.append(
            piece
            | {name: piece[name] + shift for name in ("row_lower", "row_upper")}
            | {
                name: (columns[..., None] + getattr(stage, name)).reshape(-1, 2)
                for name in ("waste", "curves")
            }
            | {
                "cost": np.outer(copies.weight, stage.cost).ravel(),
                # What must be wasted is wasted as late as can be, as it is stage by stage.
                "tie_cost": np.tile(stage.tie_cost, count) * (2 - len(pieces) / len(tree)) / count,
                "hull_rows": (rows + stage.hull_rows).ravel(),
                "curve_limits": np.tile(stage.curve_limits, (count, 1)),
            }
        )
        row, column = row + count * own.shape[0], column + count * own.shape[1]
    data, down, across = (np.concatenate([it.ravel() for it in part]) for part in zip(*entries, strict=True))
    fields = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    whole: Stage = replace(
        problem.stages[tree[0].node],
        matrix=sparse.csr_array((data, (down, across)), shape=(row, column)),
        coupling=sparse.csr_array((row, 0)),
        offset=sum(problem.stages[it.node].offset * float(it.weight.sum()) for it in tree),
        state_columns=np.zeros(0, dtype=np.intp),
        discount=1.0,
        **fields | {"nudge": np.zeros(row)},  # type: ignore[arg-type]
    )
    span = f"{problem.stage_names[tree[0].node]} to {problem.stage_names[-1]}"
    return MultistageProblem((whole,), np.zeros(0), (span,), (), (), problem.names)
