"""The whole scenario tree as one linear program: the oracle that training is tested against."""

import numpy as np
from scipy import sparse

from forebay.case.settings import Risk
from forebay.errors import SolveError
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.graph import ROOT
from forebay.sddp.noise import Process
from forebay.sddp.paths import all_paths
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.scaling import scale_stage


class _ExtensiveForm:
    """A linear program, put together from blocks."""

    def __init__(self) -> None:
        self.columns: list[Floats] = []
        self.rows: list[Floats] = []
        self.entries: list[tuple[Floats, Ints, Ints]] = []
        self.width = self.height = 0

    def add_columns(self, lower: Floats, upper: Floats) -> Ints:
        self.columns.append(np.array([lower, upper]))
        self.width += len(lower)
        return np.arange(self.width - len(lower), self.width)

    def add_rows(self, terms: list[tuple[object, Ints]], lower: Floats, upper: Floats) -> None:
        for matrix, columns in terms:
            block = sparse.coo_array(matrix)
            self.entries.append((block.data, block.row + self.height, columns[block.col]))
        self.rows.append(np.array([lower, upper]))
        self.height += len(lower)

    def minimise(self, cost: Floats) -> float:
        data, row, column = (np.concatenate(part) for part in zip(*self.entries, strict=True))
        matrix = sparse.csr_array((data, (row, column)), shape=(self.height, self.width))
        rows, columns = np.hstack(self.rows), np.hstack(self.columns)
        model = highs.load(matrix, (rows[0], rows[1]), (columns[0], columns[1]), cost)
        highs.configure(model, highs.RETRIES["presolve"])
        if not highs.run(model):
            raise SolveError(f"The extensive form ended as {model.getModelStatus().name}.")
        return float(model.getObjectiveValue())


def solve_extensive(problem: MultistageProblem, process: Process, risk: Risk) -> float:
    """Returns the optimum under the nested risk measure, with CVaR in the form of Rockafellar and Uryasev."""
    if process.graph.cycle:
        raise ValueError("a graph with a cycle has no extensive form")
    program, size = _ExtensiveForm(), len(problem.state_names)
    money = scale_stage(problem.stages[0]).money

    def free(count: int, lower: float = -np.inf) -> Ints:
        return program.add_columns(np.full(count, lower), np.full(count, np.inf))

    def subtree(parent: int, state: Ints, lags: Floats) -> tuple[Floats, Ints]:
        """Adds all that follows `parent`. Returns its risk measure, as coefficients and columns."""
        branches = process.branches(parent)
        count = len(branches.probability)
        values = free(count)
        for k, (node, outcome) in enumerate(zip(branches.node, branches.outcome, strict=True)):
            stage, noise = problem.stages[node], process.stages[node].noise(outcome, lags)
            decisions = program.add_columns(stage.lower, stage.upper)
            shift = stage.coupling[:, size:] @ noise
            balance = [(stage.matrix, decisions), (-stage.coupling[:, :size], state)]
            program.add_rows(balance, stage.row_lower + shift, stage.row_upper + shift)
            value: list[tuple[object, Ints]] = [
                ([[1.0]], values[[k]]),
                (-stage.cost[None] / money, decisions),
            ]
            if process.graph.children(node):
                weights, columns = subtree(
                    node, decisions[stage.state_columns], process.next_lags(lags, noise)
                )
                value.append((-stage.discount * weights[None], columns))
            offset = np.array([stage.offset / money])
            program.add_rows(value, offset, offset)
        threshold, excess = free(1), free(count, lower=0)
        tail = [(np.eye(count), excess), (-np.eye(count), values), (np.ones((count, 1)), threshold)]
        program.add_rows(list(tail), np.zeros(count), np.full(count, np.inf))
        weight, probability = risk.cvar_weight, branches.probability
        weights = np.concatenate(
            [(1 - weight) * probability, [weight], weight * probability / risk.cvar_tail]
        )
        return weights, np.concatenate([values, threshold, excess])

    start = program.add_columns(problem.initial_state, problem.initial_state)
    weights, columns = subtree(ROOT, start, process.initial_lags)
    # An unlikely node's duals would otherwise fall below the solver's tolerance.
    paths = len(all_paths(process).probability)
    return program.minimise(np.bincount(columns, weights, program.width) * float(paths)) * money / paths
