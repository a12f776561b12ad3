"""All that the result of a training depends on, and the parts of the method that follow from it."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forebay.case.settings import Risk, Sddp
from forebay.sddp.arrays import Floats
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.risk import RiskMeasure, risk_measure
from forebay.sddp.sampling import ForwardSampling, InSample, RiskAdjusted
from forebay.sddp.solvers.choice import compiled_solver, core_sizes, is_small, suits_compiled_solver
from forebay.sddp.solvers.interface import SolverFactory
from forebay.sddp.solvers.reference_solver import ReferenceSolver

_FIRST_SWEEP, _SOLVES_IN_A_LANE, _SWEEPS_IN_A_POOL = 4, 64, 8
_WORK_OF_GUESSES, _GUESSES = 5e5, (4, 100)
_STAGES_TO_DOUBLE, _GROWTH, _GROWTH_ON_A_CYCLE = 150, (0.05, 0.4), 0.15
_MOST_LAPS = 30
# Of the heights that a solve finds for one cut, and of the numbers in all pools or in all cuts.
_MOST_HEIGHTS, _MOST_NUMBERS = 100_000, 20_000_000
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
    def stocks(self) -> int:
        return len(self.problem.state_names)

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
            arrays += [*(getattr(stage, name) for name in _DEFINING), outcomes.probability]
            arrays += [outcomes.offsets, outcomes.gains, outcomes.autoregression]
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
        return self.options.stop == "gap" or is_small(self.process)

    @cached_property
    def pooled(self) -> bool:
        """Whether the backward pass solves only a few outcomes at each state."""
        return self.options.backward_pass == "pooled" and not self.exact

    @cached_property
    def risk_measure(self) -> RiskMeasure:
        return risk_measure(self.risk)

    @cached_property
    def sampling(self) -> ForwardSampling:
        return RiskAdjusted() if self.risk.averse else InSample()

    @cached_property
    def solver(self) -> SolverFactory:
        if self.options.solver == "highs" or not suits_compiled_solver(self.problem, self.process):
            return ReferenceSolver
        return compiled_solver()

    @property
    def most_workers(self) -> int:
        return 1 if self.exact else self.options.most_workers

    @cached_property
    def discount_of_a_lap(self) -> float:
        return math.prod(self.timeline.stages[t].discount for t in self.process.graph.recurring)

    @cached_property
    def steps(self) -> list[int]:
        """The stages that a path goes through. It goes round a cycle until its discount has fallen to 1/e."""
        graph = self.process.graph
        laps = min(math.ceil(1 / (1 - self.discount_of_a_lap)), _MOST_LAPS) if graph.cycle else 1
        return [*range(graph.stages), *list(graph.recurring) * (laps - 1)]

    @cached_property
    def guesses(self) -> int:
        """How many first iterations are made at scattered states: fewer where a solve takes longer.

        A young policy drains its stores, and cuts made there say little of the states that matter later.
        """
        count = np.clip(_WORK_OF_GUESSES / max(np.median(core_sizes(self.problem)), 1) ** 2, *_GUESSES)
        return min(int(count), self.options.max_iterations // 3) if self.pooled else 0

    def batch(self, done: int) -> int:
        """Returns how many iterations the next sweep has, after so many, those of a warm start included.

        Sweeps grow with the training. They grow faster on a long horizon, where planes go out of date sooner.
        """
        if not self.pooled:
            return 1
        growth = np.clip((self.process.graph.stages / _STAGES_TO_DOUBLE) ** 2, *_GROWTH)
        if self.process.graph.cycle:
            growth = _GROWTH_ON_A_CYCLE
        elif done < self.guesses:
            return min(max(_FIRST_SWEEP, 6 * done), self.guesses - done)
        least = max(_FIRST_SWEEP, self.options.lanes or 0)
        return max(min(round(growth * done), self.most_planes // _SWEEPS_IN_A_POOL), least)

    @property
    def most_rebuilt(self) -> int:
        """The most paths of a warm start. More would give more planes than a pool holds."""
        return self.most_planes // 4 if self.pooled else 100

    def lanes(self, solves: int) -> int:
        """Returns into how many shares so many solves of a node are split. Each begins with a cold start."""
        if self.options.lanes:
            return min(self.most_workers, max(solves // 2, 1))
        fitting = (count for count in (1, 2, 4, 8) if count <= 2 or solves >= count * _SOLVES_IN_A_LANE)
        return min(max(fitting), self.most_workers, max(solves // 2, 1))

    @cached_property
    def most_planes(self) -> int:
        """The most planes in a node's pool, all of which are priced in every branch of every solve."""
        width = 1 + len(self.start) + len(self.problem.noise_names)
        branches = max(len(self.process.choices(t)[0]) for t in range(self.process.graph.stages))
        by_time, by_memory = _MOST_HEIGHTS // branches, _MOST_NUMBERS // (width * len(self.problem.stages))
        return (
            max(min(by_time, by_memory, 4000), 400, 8 * (self.options.lanes or 0))
            if self.pooled
            else 2 * branches
        )

    @cached_property
    def most_cuts(self) -> float:
        """The most cuts that a node keeps."""
        by_memory = _MOST_NUMBERS // ((1 + len(self.start)) * len(self.problem.stages))
        return max(min(by_memory, 5000), 1000) if self.pooled else math.inf
