import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from forebay.case.pipes import weymouth_k
from forebay.case.settings import GasProperties
from forebay.gas.hydraulics import solve_flow
from forebay.gas.network import GasNetwork


def network(size, links, resistance, **columns):
    """`links` are pairs of nodes. Limits are wide unless given."""
    start, end = np.array(links).T
    nodes = {"min_bar": 0, "max_bar": 70}
    pipes = {
        "resistance": resistance,
        "max_ratio": 1,
        "loss": 0,
        "fuel": 0,
        "max_forward": 1e9,
        "max_reverse": 1e9,
    }
    values = {
        name: np.broadcast_to(columns.get(name, value), size if name in nodes else len(links)).astype(float)
        for name, value in (nodes | pipes).items()
    }
    return GasNetwork(start=start, end=end, **values)


def solve(net, injections, bar=70.0, **settings):
    """The first node of each island is its reference."""
    return solve_flow(net, np.atleast_2d(injections), np.zeros(net.size), np.full(net.size, bar), **settings)


def test_trifonovs_line_has_the_pressures_of_the_corrected_equations():
    """In m3/h and kPa, for three sets of offtakes at once."""
    line = network(4, [(0, 1), (1, 2), (2, 3)], [3.7521e-4, 8.5962e-4, 7.9350e-4])
    found = solve(line, -np.array([[0, 0, 0, 15000], [0, 5000, 5000, 5000], [0, 0, 7500, 7500]]), 1000.0)
    expected = [[956.858, 849.802, 737.310], [956.858, 910.832, 899.877], [956.858, 849.802, 823.121]]
    np.testing.assert_allclose(np.sqrt(found.squared_bar[:, 1:]), expected, atol=2e-3)
    assert found.imbalance[:, 0] == approx(15000)


def test_a_meshed_network_with_a_compressor_agrees_with_pandapipes():
    """tests/benchmarks/pandapipes_mesh.py wrote the network and its figures."""
    peer = json.loads(Path(__file__).with_name("pandapipes_mesh.json").read_text())
    start, end, km, mm = np.array(peer["pipes"]).T
    k = weymouth_k(km, mm, peer["roughness_mm"], GasProperties(**peer["gas"]))
    *station, ratio = peer["compressor"]
    links = [*zip(start.astype(int), end.astype(int), strict=True), station]
    net = network(len(peer["offtakes"]), links, [*1 / k, 0])
    found = solve(net, -np.array(peer["offtakes"]), peer["bar"][0], ratios=np.append(k * 0 + 1, ratio))
    assert min(peer["bar"]) < 0.75 * peer["bar"][0]
    assert np.sqrt(found.squared_bar[0]) == approx(peer["bar"], rel=0.01)
    assert found.flows[0] == approx(peer["flows"], rel=0.01, abs=1e-3)


def test_rest_dead_loops_islands_and_lone_nodes_are_safe():
    links = [(0, 1), (1, 2), (2, 3), (3, 1), (4, 5), (4, 5)]
    found = solve(network(7, links, 0.01), [[0.0] * 7, [0, -100, 0, 0, 0, -200, -5]])
    assert found.converged.all()
    np.testing.assert_allclose(found.flows, [[0] * 6, [100, 0, 0, 0, 100, 100]], atol=1e-3)
    np.testing.assert_allclose(found.squared_bar, [[4900] * 7, [4900, 4800, 4800, 4800, 4900, 4800, 4900]])
    assert found.imbalance[1] == approx([100, 0, 0, 0, 200, 0, 5])


def test_stations_regulators_losses_and_fuel_follow_the_planning_model():
    """Two stations without resistance side by side, a lossy pipe used backwards, then a regulated link."""
    links = [(0, 1), (0, 1), (2, 1), (2, 3)]
    net = network(4, links, [0, 0, 0.1, np.nan], fuel=[0.02, 0.02, 0.3, 0], loss=[0, 0, 0.1, 0])
    found = solve(net, [0, 0, -40, -50], 50.0, ratios=np.array([1.2, 1.2, 1, 1]), regulated=50.0)
    assert found.flows[0] == approx([50, 50, -100, 50], rel=1e-5)
    assert found.squared_bar[0, :3] == approx([2500, 3600, 2600])
    assert found.imbalance[0] == approx([102, 0, 0, 0])


def test_settings_that_contradict_each_other_do_not_converge():
    net = network(2, [(0, 1), (0, 1)], 0)
    found = solve(net, [[0, -10], [0, -10]], ratios=np.array([[1.1, 1.2], [1.2, 1.2]]))
    assert found.converged.tolist() == [False, True]


@pytest.mark.parametrize("seed", range(10))
def test_random_meshes_give_back_the_pressures_that_they_were_made_from(seed):
    random, size = np.random.default_rng(seed), 40
    links = [(random.integers(node), node) for node in range(1, size)]
    links += [random.choice(size, 2, replace=False) for _ in range(25)]
    net = network(size, links, 10 ** random.uniform(-5, -1, len(links)), loss=0.01)
    squared, ratios = random.uniform(40, 70, size) ** 2, random.choice([1, 1, 1, 1.2], len(links))
    drop = ratios**2 * squared[net.start] - squared[net.end]
    flows = np.sign(drop) * np.sqrt(np.abs(drop) / net.resistance)
    found = solve(net, net.injections(flows[None]), squared[0] ** 0.5, ratios=ratios)
    assert found.squared_bar[0] == approx(squared, rel=1e-6)
