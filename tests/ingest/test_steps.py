from itertools import combinations

import numpy as np
import pytest

from forebay.ingest.blocks.steps import block_weights, duration_curve, fitted_shares
from forebay.ingest.times.averaging import means_between


def squared_error(levels, weights, starts):
    parts = zip(np.split(levels, starts), np.split(weights, starts), strict=True)
    return sum(w @ (x - np.average(x, weights=w)) ** 2 for x, w in parts)


@pytest.mark.parametrize("seed", range(20))
def test_the_step_fit_is_as_good_as_any_split(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(5, 13))
    count = int(random.integers(1, 6))
    levels, weights = 1e4 + random.lognormal(size=size), random.uniform(0.2, 2, size)
    shares = fitted_shares(levels, weights, count)
    steps = block_weights(levels, weights, shares) @ (levels - 1e4)
    error = weights @ (levels - 1e4) ** 2 - weights.sum() * shares @ steps**2
    order = np.argsort(-levels)
    splits = combinations(range(1, size), count - 1)
    assert error == pytest.approx(
        min(squared_error(levels[order], weights[order], s) for s in splits), abs=1e-8
    )


def test_a_straight_curve_gets_equal_steps():
    assert fitted_shares(np.arange(720.0), np.ones(720), 6) == pytest.approx(np.full(6, 1 / 6))


def test_a_curve_with_fewer_levels_than_steps_keeps_every_level():
    assert fitted_shares(np.array([1.0, 5, 1, 1]), np.ones(4), 3).tolist() == [0.25, 0.375, 0.375]


def test_an_hour_on_the_edge_of_two_blocks_is_split():
    levels = np.array([10.0, 40, 20, 30])
    means = block_weights(levels, np.ones(4), np.array([0.375, 0.625])) @ levels
    assert means == pytest.approx([(40 + 15) / 1.5, (15 + 20 + 10) / 2.5])
    assert duration_curve(levels, np.ones(4), np.array([0, 0.4, 1])).tolist() == [40, 30, 10]


def test_means_follow_the_overlap_and_need_four_fifths_measured():
    starts = np.arange(0, 30, 2)
    values = np.column_stack([np.arange(15.0), np.full(15, 0.1)])
    values[[0, 5, 6], 0] = np.nan
    means = means_between(starts, starts + 2, values, np.array([0, 10, 19, 24, 40]))
    np.testing.assert_allclose(means[:, 0], [2.5, np.nan, (9 + 20 + 22) / 5, np.nan])
    assert means[:3, 1].tolist() == [0.1] * 3
