"""Monte Carlo over deterministic plans: each scenario with perfect foresight, and under the policy."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.batches import foresight_slices, share
from forebay.case.settings import Foresight, Simulation
from forebay.model.result_file import Shapes, copy_scenarios, result_file
from forebay.model.simulation import frame_of, shapes_of, write_readings
from forebay.model.stage_models import COST_PARTS, POLICY, StageModels
from forebay.scenarios.paths import simulation_paths
from forebay.scenarios.prices import PRICED, price_factors
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Policy
from forebay.sddp.noise import SIMULATION, Process
from forebay.sddp.paths import Paths, in_each_node, nodes_along, noise_along, sample_paths
from forebay.sddp.simulate import simulate_paths
from forebay.sddp.whole import WholeSolver

log = logging.getLogger(__name__)


def foresight_paths(
    inflows: xr.Dataset, process: Process, settings: Foresight, sampling: str, seed: int
) -> Paths:
    """Return the paths of a simulation of as many scenarios.

    Where only prices are random, its one path is repeated.
    """
    simulation = Simulation.model_validate({"scenarios": settings.scenarios, "sampling": sampling})
    paths = simulation_paths(inflows, process, simulation, seed)
    if settings.samples_prices and paths.sampling == "tree":
        return sample_paths(process, int(settings.scenarios), np.random.default_rng([seed, SIMULATION]))
    return paths


@dataclass(frozen=True)
class MonteCarlo:
    models: StageModels
    process: Process
    paths: Paths
    settings: Foresight
    seed: int

    def run(self, path: Path, policy: Policy, batch: tuple[int, int] = (1, 1)) -> None:
        """Write foresight.nc. The scenarios of other batches are left unwritten."""
        with result_file(path, self._frame(), self._shapes()) as file:
            for part in share(self._slices(), *batch):
                paths = self.paths
                some = replace(paths, choices=paths.choices[part], probability=paths.probability[part])
                noise = noise_along(self.process, some)
                factors = price_factors(self.settings, self.seed, part, noise.shape[1])
                both = {
                    "": self._foreseen(some, noise, factors),
                    POLICY: self._met(policy, some, noise, factors),
                }
                for prefix, stages in both.items():
                    paid = (self._paid(readings, factors[:, t]) for t, readings in enumerate(stages))
                    write_readings(file, part, self.models, paid, prefix)
                for k, name in enumerate(PRICED):
                    file[f"{name}_price_factor"][part] = factors[
                        :, self.models.timeline["reported"].values, k
                    ]
                log.info("planned scenarios %d to %d with perfect foresight", part.start + 1, part.stop)

    def merge(self, path: Path, batches: list[Path]) -> None:
        shapes, parts = self._shapes(), self._slices()
        with result_file(path, self._frame(), shapes) as file:
            for number, batch in enumerate(batches, 1):
                copy_scenarios(batch, file, shapes, share(parts, number, len(batches)))

    def _foreseen(self, paths: Paths, noise: Floats, factors: Floats) -> Iterator[Floats]:
        """Yield each stage's readings. A slice has its own solvers, so no result depends on the batches."""
        nodes, plans = nodes_along(paths), {}
        for line in np.unique(nodes, axis=0):
            solver = WholeSolver(self.models.problem.only(line.tolist()))
            for path in np.flatnonzero((nodes == line).all(axis=1)):
                costs = [self._cost(node, own) for node, own in zip(line, factors[path], strict=True)]
                plans[path] = solver.solve(noise[path], costs if self.settings.samples_prices else None)

        def read(t: int, node: int, here: Ints) -> dict[str, Floats]:
            return {"all": self.models.read(node, np.array([plans[path][t] for path in here]))}

        for t, own in enumerate(nodes.T):
            yield in_each_node(own, partial(read, t))["all"]

    def _met(self, policy: Policy, paths: Paths, noise: Floats, factors: Floats) -> Iterator[Floats]:
        """Yield the same under the policy, which learns a stage's prices, like its inflows, as it begins."""

        nodes = nodes_along(paths)

        def cost(t: int, path: int) -> Floats:
            return self._cost(nodes[path, t], factors[path, t])

        if priced := self.settings.samples_prices:
            apart = np.indices(paths.choices.shape)[0]
            paths = replace(
                paths,
                choices=apart,
                noise=lambda t, chosen, _: noise[chosen, t],
                node=lambda t, chosen: nodes[chosen, t],
            )
        problem, read = self.models.problem, self.models.read
        for level in simulate_paths(problem, self.process, policy, paths, read, cost if priced else None):
            yield level.readings[level.node_of_path]

    @cached_property
    def _priced(self) -> list[int]:
        """Where the parts that have a factor lie among a stage's readings."""
        return [self.models.places["cost"].start + COST_PARTS.index(part) for part in PRICED]

    @cached_property
    def _fuel_costs(self) -> list[Floats]:
        """For each stage, over (part, column)."""
        return [readout.of_columns[self._priced].toarray() for readout in self.models.readouts]

    def _cost(self, t: int, factors: Floats) -> Floats:
        return self.models.problem.stages[t].cost + (factors - 1) @ self._fuel_costs[t]

    def _paid(self, readings: Floats, factors: Floats) -> Floats:
        """Costs are read at the forecast prices, and paid at the sampled ones."""
        readings[:, self._priced] *= factors
        return readings

    def _slices(self) -> list[slice]:
        return foresight_slices(len(self.paths.probability), self.paths.sampling)

    def _frame(self) -> xr.Dataset:
        return frame_of(self.models, self.paths).assign_attrs(plan="perfect foresight")

    def _shapes(self) -> Shapes:
        """Savings from easing limits are left out: they are read against the forecast costs."""
        shapes = {
            prefix + name: (dims, {**attrs, "long_name": f"{attrs['long_name']}, {label}"})
            for prefix, label in (("", "with perfect foresight"), (POLICY, "under the policy"))
            for name, (dims, attrs) in shapes_of(self.models).items()
            if attrs.get("kind") != "saving"
        }
        for name in PRICED:
            attrs = {"long_name": f"Sampled {name} costs over their forecast", "units": "1"}
            shapes[f"{name}_price_factor"] = (("stage",), attrs)
        return shapes
