"""Forebay's solves between the user's own, which ask HiGHS for other numbers of threads."""

import highspy
import pytest

import forebay
from forebay.sddp.solvers.highs import release_threads


def own_solve(threads):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", threads)
    solver.minimize(solver.addVariable(2, 5))
    return solver.getObjectiveValue()


def test_neither_side_is_refused(solved):
    study = forebay.open_results(solved("gas-check")).studies["integrated"]
    expected = study.summary["first_stage"]["water_value_per_hm3"]
    release_threads()
    for threads in (2, 3):
        assert own_solve(threads) == 2
        assert study.water_values().to_series().to_dict() == pytest.approx(expected)
