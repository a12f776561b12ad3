"""What training means where the noise is known."""

import math
import time

from forebay.case.settings import Sddp
from forebay.sddp.cuts import Policy
from forebay.sddp.history import TrainingHistory
from forebay.sddp.noise import Process
from forebay.sddp.paths import all_paths, noise_along
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.train import Training
from forebay.sddp.whole import whole_bound

_GAP = 1e-9
# Decisions on curves are themselves found only to about this.
_CURVED_GAP = 2e-4


def until_exact(problem: MultistageProblem, options: Sddp) -> Sddp:
    """Returns options under which training goes on to the whole problem's optimum, or to a limit."""
    gap = min(options.gap, _CURVED_GAP if problem.piecewise else _GAP)
    return options.model_copy(update={"stop": "gap", "gap": gap})


def bound_whole(problem: MultistageProblem, known: Process) -> Training:
    """Returns what stands for the training of a plan that is solved whole: its bound, and no cuts."""
    began = time.perf_counter()
    bound = whole_bound(problem, noise_along(known, all_paths(known))[0])
    history = TrainingHistory([time.perf_counter() - began], [bound], [math.nan], [math.nan], [1])
    return Training(Policy.untrained(problem, known), history, "solved_whole")
