"""The settings of HiGHS for a problem that is solved again and again, and what to try when a solve fails."""

import logging

import highspy
import numpy as np
from scipy.sparse import csr_array

from forebay.sddp.arrays import Floats

log = logging.getLogger(__name__)

Options = dict[str, bool | int | float | str]

# Problems arrive scaled, and a warm start needs few pivots: all set-up work is switched off.
_WARM: Options = {
    "output_flag": False,
    "threads": 1,
    "parallel": "off",
    "solver": "simplex",
    "presolve": "off",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_iteration_limit": 200_000,
    "ipm_iteration_limit": 1_000,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
}
_GUARDED: Options = {"simplex_scale_strategy": 2, "dual_simplex_cost_perturbation_multiplier": 1.0}
_LOOSE: Options = {"primal_feasibility_tolerance": 1e-5, "dual_feasibility_tolerance": 1e-6}
# For one large problem from a cold start. Presolve is skipped once there is a basis.
LARGE: Options = {
    "presolve": "on",
    "dual_simplex_cost_perturbation_multiplier": 1.0,
    "simplex_iteration_limit": 100_000_000,
}
PRIMAL: Options = {"simplex_strategy": 4}
# The primal method from a feasible basis, and otherwise the dual one.
EITHER: Options = {"simplex_strategy": 0}
# A good solution is known before branching starts, so the costly searches for one are off.
INTEGER: Options = {
    "output_flag": False,
    "threads": 1,
    "mip_feasibility_tolerance": 1e-7,
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
    },
}
RETRIES: dict[str, Options] = {
    "a cold start": {},
    "scaling and perturbation": _GUARDED,
    "the primal simplex method": _GUARDED | PRIMAL,
    "presolve": _GUARDED | {"presolve": "on"},
    "the interior point method": _GUARDED | {"presolve": "on", "solver": "ipm"},
    "looser tolerances": _GUARDED | _LOOSE,
}


def load(
    matrix: csr_array, rows: tuple[Floats, Floats], columns: tuple[Floats, Floats], cost: Floats
) -> highspy.Highs:
    """Returns a quiet solver to minimise cost y, with `rows` bounding matrix y and `columns` bounding y."""
    highs = highspy.Highs()
    configure(highs, _WARM)
    height, width = matrix.shape
    rowwise, minimise = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    sizes = (width, height, matrix.nnz, rowwise, minimise, 0.0)
    entries = (matrix.indptr, matrix.indices, matrix.data)
    highs.passModel(*sizes, cost, *columns, *rows, *entries, np.zeros(width, dtype=np.int32))
    return highs


def copy(original: highspy.Highs) -> highspy.Highs:
    """Returns a quiet solver with the same problem and basis."""
    highs = highspy.Highs()
    configure(highs, _WARM)
    highs.passModel(original.getLp())
    highs.setBasis(original.getBasis())
    return highs


def configure(highs: highspy.Highs, options: Options) -> None:
    for name, value in options.items():
        # HiGHS only returns a status, and would solve on without the option.
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS {highs.version()} has no option {name} that takes {value!r}")


def run(highs: highspy.Highs) -> bool:
    """Solves from the last basis, then by escalating retries. Returns whether the optimum was found."""
    if solve_once(highs):
        return True
    for remedy, options in RETRIES.items():
        log.debug("a solve ended as %s; trying %s", highs.getModelStatus().name, remedy)
        highs.clearSolver()
        configure(highs, options)
        solved = solve_once(highs)
        configure(highs, _WARM)
        if solved:
            return True
    return False


def solve_once(highs: highspy.Highs) -> bool:
    # HiGHS has one pool of threads for all its solvers, and refuses one that asks for another number.
    refused = highs.run() == highspy.HighsStatus.kError
    if refused and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        release_threads()
        highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def release_threads() -> None:
    """Ends the pool, so that the next solve, Forebay's or the user's, starts the one that it asks for."""
    highspy.Highs.resetGlobalScheduler(True)
