from dataclasses import replace

import numpy as np
import pytest

from forebay.case.settings import Risk, Sddp
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.parallel.processes import local_workers
from forebay.sddp.train import train
from forebay.sddp.warm_start import VisitedStates

AVERSE = Risk(cvar_weight=0.4, cvar_tail=0.3)


def limited(iterations, **keys):
    return Sddp(stop="limit", max_iterations=iterations, **keys)


@pytest.mark.parametrize("risk", [Risk(), AVERSE])
def test_cheaper_data_give_a_valid_bound_that_old_cuts_would_exceed(mixed, risk):
    problem, process = mixed
    old = train(problem, process, risk, limited(100))
    cheaper = replace(problem, stages=tuple(replace(it, cost=it.cost / 2) for it in problem.stages))
    optimum = solve_extensive(cheaper, process, risk)
    warm = train(cheaper, process, risk, Sddp(stop="gap", gap=1e-7), earlier=old.visits)
    assert warm.rebuilt == 40
    assert old.lower_bound > 1.5 * optimum
    assert warm.lower_bound == pytest.approx(optimum, rel=1e-6)


def test_it_is_ahead_of_a_cold_start_and_the_same_on_any_workers(bushy):
    old = train(*bushy, AVERSE, limited(50, lanes=4, seed=7))
    stored = VisitedStates.from_dataset(old.to_dataset("USD"))
    options = limited(20, lanes=4)
    cold, warm = train(*bushy, AVERSE, options), train(*bushy, AVERSE, options, earlier=stored)
    assert warm.history.lower_bound[0] > cold.history.lower_bound[5]
    team = train(*bushy, AVERSE, options, launch=lambda _: local_workers(3), earlier=stored)
    assert team.to_dataset("USD").equals(warm.to_dataset("USD"))
    assert len(warm.visits.states) == len(stored.states) == 20


def test_states_follow_names_and_seasons_and_keep_within_limits(mixed):
    problem, _ = mixed
    count, names = len(problem.stages), problem.state_names
    months = [str(np.datetime64("2027-01") + n) for n in range(13 + count)]
    first = problem.stages[0]
    low, high = first.lower[first.state_columns[0]], first.upper[first.state_columns[0]]
    levels = np.linspace(low, high, 14)
    states = np.stack([np.full(14, -1.0), levels], axis=-1)[None]
    visits = VisitedStates(np.concatenate([states, states + 1e12]), tuple(months[:14]), ("gone", names[0]))
    later = replace(problem, stage_names=tuple(months[12 : 12 + count]))
    paths = visits.carried_to(later, names, problem.initial_state)
    # February 2028 was planned before; March 2028 was not, and takes after March 2027.
    assert paths[0, :3, 0] == pytest.approx([problem.initial_state[0], levels[13], levels[2]])
    assert paths[1, 1, 0] == high
    assert (paths[:, :, 1:] == problem.initial_state[1:]).all()
