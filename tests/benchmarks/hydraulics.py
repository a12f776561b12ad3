"""The CPU time of one Newton-Raphson solve, from rest, of a synthetic grid of 500 nodes and 955 pipes."""

import time

import numpy as np

from forebay.gas.hydraulics import solve_flow
from forebay.gas.network import GasNetwork

ROWS, COLUMNS, COMPRESSORS, REPEATS = 20, 25, 20, 21


def main():
    random, size = np.random.default_rng(1), ROWS * COLUMNS
    grid = np.arange(size).reshape(ROWS, COLUMNS)
    start, end = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
    each, ratios = np.ones(len(start)), np.ones(len(start))
    ratios[random.choice(len(start), COMPRESSORS, replace=False)] = 1.1
    resistance, bar = 10 ** random.uniform(-5, -3, len(start)), np.full(size, 70.0)
    network = GasNetwork(0 * bar, bar, start, end, resistance, ratios, 1e-3 * each, 0 * each, each, each)
    offtakes, seconds = random.uniform(0, 20, (1, size)), []
    for _ in range(REPEATS):
        began = time.process_time()
        found = solve_flow(network, -offtakes, np.zeros(size), bar, ratios)
        seconds.append(time.process_time() - began)
    assert found.converged.all()
    print(f"median {1e3 * np.median(seconds):.1f} ms, most {1e3 * max(seconds):.1f} ms of CPU")
    print(f"pressures from {found.squared_bar.min() ** 0.5:.1f} to {found.squared_bar.max() ** 0.5:.1f} bar")


if __name__ == "__main__":
    main()
