"""All that the result of a training depends on, and the parts of the method that follow from it."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from forebay.case.settings import Risk, Sddp
from forebay.sddp.arrays import Floats
from forebay.sddp.backward import BackwardPass, ExactPass, PooledPass
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.risk import RiskMeasure, risk_measure
from forebay.sddp.sampling import ForwardSampling, InSample, RiskAdjusted
from forebay.sddp.solvers.compiled_solver import CompiledSolver
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.interface import SolverFactory

# A tree of no more nodes is quickly evaluated whole.
SMALL_TREE_NODES = 2_000
# More solves for each visit pay while they cost less than the pricing and the visit itself.
_SOLVED_PER_PASS, _SOLVED_IF_LARGE, _LARGE_ROWS = 8, 3, 200
_MOST_DENSE_ROWS = 1000
# The arrays of a stage, besides its matrices, on which the validity of a cut depends.
_DEFINING = ("row_lower", "row_upper", "cost", "offset", "lower", "upper", "state_columns", "discount")


@dataclass(frozen=True)
class TrainingTask:
    problem: MultistageProblem
    process: Process
    risk: Risk
    options: Sddp

    @cached_property
    def start(self) -> Floats:
        """The state at the root, lags included."""
        return np.concatenate([self.problem.initial_state, self.process.initial_lags]).astype(float)

    @property
    def state_names(self) -> tuple[str, ...]:
        return self.problem.state_names + self.process.lag_names

    @cached_property
    def digest(self) -> str:
        """A digest of the numbers and options that cuts depend on. The time limit is not among them."""
        graph, digest = self.process.graph, hashlib.sha256()
        options = self.options.model_dump_json(exclude_defaults=True, exclude={"time_limit_s"})
        digest.update(f"{options} {self.risk.model_dump_json(exclude_defaults=True)}".encode())
        arrays = [self.start, self.process.keep, *graph.transitions]
        arrays += vars(graph.cycle).values() if graph.cycle else []
        for stage, outcomes in zip(self.problem.stages, self.process.stages, strict=True):
            arrays += [
                part for it in (stage.matrix, stage.coupling) for part in (it.data, it.indices, it.indptr)
            ]
            arrays += [*(getattr(stage, name) for name in _DEFINING), *vars(outcomes).values()]
        for array in arrays:
            digest.update(f"{np.shape(array)}".encode() + np.asarray(array, dtype=float).tobytes())
        return digest.hexdigest()

    @cached_property
    def timeline(self) -> MultistageProblem:
        """The problem with only the first node of each stage, for what goes by periods."""
        firsts = [nodes.start for nodes in self.process.graph.nodes]
        return replace(
            self.problem,
            stages=tuple(self.problem.stages[node] for node in firsts),
            stage_names=tuple(self.problem.stage_names[node] for node in firsts),
        )

    @cached_property
    def exact(self) -> bool:
        """Whether checks evaluate the whole tree."""
        if self.options.stop == "gap" and self.process.graph.cycle:
            raise ValueError("a graph with a cycle has no whole tree to evaluate")
        return self.options.stop == "gap" or self.process.tree_nodes <= SMALL_TREE_NODES

    @cached_property
    def stage_ranges(self) -> list[range]:
        """The runs of stages that are trained side by side. A cycle lies wholly in the last."""
        graph = self.process.graph
        count = 1 if self.exact else self.options.stage_ranges(graph.stages)
        starts = [n * graph.stages // count for n in range(count)]
        edges = [*(start for start in starts if start <= graph.recurring.start), graph.stages]
        return [range(first, end) for first, end in pairwise(edges)]

    @cached_property
    def risk_measure(self) -> RiskMeasure:
        return risk_measure(self.risk)

    @cached_property
    def sampling(self) -> ForwardSampling:
        return RiskAdjusted() if self.risk.averse else InSample()

    @cached_property
    def backward_pass(self) -> BackwardPass:
        if self.options.backward_pass == "exact":
            return ExactPass(self.process)
        return PooledPass(self.process, _SOLVED_IF_LARGE if self._rows > _LARGE_ROWS else _SOLVED_PER_PASS)

    @cached_property
    def solver(self) -> SolverFactory:
        """The compiled solver, unless the stages are too large for it or the tree too small to repay it."""
        unfit = self._rows > _MOST_DENSE_ROWS or self.process.tree_nodes <= SMALL_TREE_NODES
        return HighsSolver if unfit or self.options.solver == "highs" else CompiledSolver

    @cached_property
    def _rows(self) -> int:
        """The rows of the largest stage, with all the cuts that can bind."""
        return max(stage.matrix.shape[0] for stage in self.problem.stages) + len(self.problem.state_names)
