"""What each tool's policy costs along the same paths."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from benchmarks.race.convert_inflows import rows
from benchmarks.race.ours import load
from forebay.files import load_dataset
from forebay.sddp.cuts import Policy
from forebay.sddp.noise import SIMULATION
from forebay.sddp.paths import noise_along, sample_paths
from forebay.sddp.simulate import simulate_paths


class Simulator:
    """Its paths are drawn from the outcomes that both tools train on."""

    def __init__(self, prepared, count):
        self.prepared = prepared
        self.problem, self.process = load(prepared.folder)
        self.paths = sample_paths(self.process, count, np.random.default_rng([1, SIMULATION]))

    def ours(self, policy_file):
        policy = Policy.from_dataset(load_dataset(policy_file))
        levels = simulate_paths(self.problem, self.process, policy, self.paths)
        return self.problem.weights @ [level.cost[level.node_of_path] for level in levels]

    def peer(self, tools, seed, iterations):
        external = self.prepared.peer / "scenarios" / "external_inflow_scenarios.parquet"
        rows(
            "stage scenario hydro", value_m3s=noise_along(self.process, self.paths).swapaxes(0, 1)
        ).to_parquet(external, index=False, compression="zstd")
        try:
            tools.peer(self.prepared, "simulate", seed, iterations=iterations)
        finally:
            external.unlink()
        files = sorted((self.prepared.peer_output(seed) / "simulation" / "costs").rglob("*.parquet"))
        costs = pd.concat(pd.read_parquet(file, partitioning=None) for file in files)
        by_stage = costs.groupby(["stage_id", "scenario_id"])["immediate_cost"].sum().unstack()
        return self.problem.weights @ by_stage.to_numpy()


def interval(values):
    """The mean, and the half width of its 95% interval."""
    error = np.std(values, ddof=1) / len(values) ** 0.5
    return {"mean": float(np.mean(values)), "within": float(stdtrit(len(values) - 1, 0.975) * error)}
