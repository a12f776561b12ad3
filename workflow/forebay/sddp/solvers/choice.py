"""Which stage solver suits a problem."""

from typing import TYPE_CHECKING

from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem

if TYPE_CHECKING:
    from forebay.sddp.solvers.compiled_solver import CompiledSolver

# A tree of no more nodes is quickly evaluated whole, and does not repay loading the compiled solver.
SMALL_TREE_NODES = 2_000
_MOST_DENSE_ROWS = 1000


def is_small(process: Process) -> bool:
    return process.tree_nodes <= SMALL_TREE_NODES


def core_sizes(problem: MultistageProblem) -> list[int]:
    """Returns for each node the most rows that can bind at once, cuts included."""
    stocks = len(problem.state_names)
    return [min(stage.matrix.shape[0] + stocks, stage.matrix.shape[1]) for stage in problem.stages]


def suits_compiled_solver(problem: MultistageProblem, process: Process) -> bool:
    return max(core_sizes(problem)) <= _MOST_DENSE_ROWS and not is_small(process)


def compiled_solver() -> type["CompiledSolver"]:
    """Returns the class, which is imported only now, because Numba takes long to load."""
    from forebay.sddp.solvers.compiled_solver import CompiledSolver

    return CompiledSolver
