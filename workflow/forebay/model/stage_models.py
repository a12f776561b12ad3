"""A study's stage problems, and how to read named results from their solutions. Needs no linopy."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from forebay.files import load_tree, write_netcdf
from forebay.sddp.arrays import Floats, Ints, pack, unpack
from forebay.sddp.cuts import Policy
from forebay.sddp.problem import MultistageProblem

COST_PARTS = (
    "thermal",
    "gas",
    "gas_contracts",
    "carbon",
    "deficit",
    "gas_shortage",
    "transmission",
    "spill",
    "curtailment",
    "flexibility",
    "violations",
    "terminal_value",
)
_ROUNDING = 1e-6
# Where a file has them beside those of perfect foresight, this begins the names of the policy's results.
POLICY = "policy_"


@dataclass(frozen=True)
class Readout:
    """One stage's results, laid end to end: of_columns y + of_inputs u + of_duals pi + constant."""

    of_columns: csr_array
    of_inputs: csr_array
    of_duals: csr_array
    constant: Floats
    roots: Ints  # the results that are the square root of that
    savings: Ints  # the results that are zero unless that is clearly above zero
    # A row for each part of a demand that may go unserved: the result that prices it, its share and its cost.
    unserved: Floats = field(default_factory=lambda: np.zeros((0, 3)))


@dataclass(frozen=True)
class StageModels:
    """`layout` has each result's dimensions and attributes; its values are ceilings on the result.

    Like the problem and the readouts, it has an entry of `stage` for each node.
    """

    problem: MultistageProblem
    readouts: tuple[Readout, ...]
    layout: xr.Dataset

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each result lies among a stage's readings."""
        sizes = [result.size // result.sizes["stage"] for result in self.layout.values()]
        ends = np.cumsum(sizes)
        return {
            str(name): slice(end - size, end)
            for name, size, end in zip(self.layout, sizes, ends, strict=True)
        }

    @cached_property
    def nodes(self) -> tuple[tuple[int, str], ...]:
        """Each node's stage and the name of its regime, which is empty where there are none."""
        layout = self.layout
        stages = layout["stage_number" if "stage_number" in layout else "stage"].values.tolist()
        if "regime_name" not in layout:
            return tuple((stage, "") for stage in stages)
        return tuple(
            zip(stages, layout["regime_name"].values[layout["regime_number"].values].tolist(), strict=True)
        )

    @cached_property
    def timeline(self) -> xr.Dataset:
        """The layout with one entry of `stage` for each stage, for its labels."""
        stages, firsts = np.unique([stage for stage, _ in self.nodes], return_index=True)
        layout = self.layout.drop_vars(["stage_number", "regime_number"], errors="ignore")
        return layout.isel(stage=firsts).assign_coords(stage=stages)

    @cached_property
    def end_value_place(self) -> int:
        """Where the cost part `terminal_value` lies among a stage's readings."""
        return self.places["cost"].start + COST_PARTS.index("terminal_value")

    def only(self, nodes: list[int]) -> "StageModels":
        """Return the models of these nodes."""
        readouts = tuple(self.readouts[node] for node in nodes)
        return replace(
            self, problem=self.problem.only(nodes), readouts=readouts, layout=self.layout.isel(stage=nodes)
        )

    def labelled(self, policy: Policy) -> Policy:
        """Return a policy of these models, with its nodes named where they differ in their regimes."""
        return replace(policy, nodes=self.nodes if "regime_name" in self.layout else ())

    def read(self, t: int, solutions: Floats, solved: MultistageProblem | None = None) -> Floats:
        """Readings from rows of (variables, inputs, duals). `solved` may have added columns and rows."""
        readout = self.readouts[t]
        width = (solved or self.problem).stages[t].matrix.shape[1]
        parts = np.split(solutions.T, [width, width + readout.of_inputs.shape[1]])
        maps = (readout.of_columns, readout.of_inputs, readout.of_duals)
        readings = sum(matrix @ part[: matrix.shape[1]] for matrix, part in zip(maps, parts, strict=True))
        results = (self.layout.variables[name] for name in self.places)
        ceilings = np.concatenate([result.values[t].ravel() for result in results])
        values = np.transpose(readings) + readout.constant
        values[:, readout.roots] = np.sqrt(values[:, readout.roots].clip(min=0))
        # A reduced cost is a difference of large numbers, so what is tiny beside them is rounding.
        sizes = abs(readout.of_duals[readout.savings]) @ np.abs(parts[2][: readout.of_duals.shape[1]])
        values[:, readout.savings] *= values[:, readout.savings] > _ROUNDING * sizes.T
        return np.minimum(values, ceilings)

    def unfold(self, name: str, readings: Floats) -> Floats:
        """Return one result, with its own dimensions after the readings' first."""
        return readings[:, self.places[name]].reshape(len(readings), *self.layout.variables[name].shape[1:])

    def save(self, path: Path) -> None:
        readouts = pack([vars(readout) for readout in self.readouts])
        groups = {"problem": self.problem.to_dataset(), "readouts": readouts, "layout": self.layout}
        write_netcdf(path, xr.DataTree.from_dict(groups))

    @classmethod
    def load(cls, path: Path) -> "StageModels":
        tree = load_tree(path)
        readouts = tuple(Readout(**record) for record in unpack(tree["readouts"].to_dataset()))
        return cls(
            MultistageProblem.from_dataset(tree["problem"].to_dataset()),
            readouts,
            tree["layout"].to_dataset(),
        )
