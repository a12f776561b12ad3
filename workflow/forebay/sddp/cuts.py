"""The policy: for each node, planes under the cost of all later stages."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from forebay.sddp.arrays import Floats
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem


class Cuts:
    """future cost >= intercepts + slopes @ (state, lags), and >= floor; in the next stage's money.

    `rows` has each cut's intercept and then its slopes.
    """

    def __init__(self, floor: float, intercepts: Floats, slopes: Floats) -> None:
        self.floor, self.rows = floor, np.column_stack([intercepts, slopes])

    @classmethod
    def empty(cls, floor: float, states: int) -> "Cuts":
        return cls(floor, np.zeros(0), np.zeros((0, states)))

    @classmethod
    def of_rows(cls, floor: float, rows: Floats) -> "Cuts":
        """Returns cuts that share the array `rows`."""
        cuts = cls.empty(floor, 0)
        cuts.rows = rows
        return cuts

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def intercepts(self) -> Floats:
        return self.rows[:, 0]

    @property
    def slopes(self) -> Floats:
        return self.rows[:, 1:]

    def add(self, row: Floats) -> None:
        self.rows = np.vstack([self.rows, row])

    def value(self, state: Floats) -> float:
        """Returns the future cost that the cuts expect of `state`."""
        return float((self.intercepts + self.slopes @ state).max(initial=self.floor))


@dataclass(frozen=True)
class Policy:
    """`cuts[n]` values the state that node n leaves behind. `state_names` lists the states, then the lags."""

    cuts: tuple[Cuts, ...]
    state_names: tuple[str, ...]
    # Each node's stage and regime. Without them, there is one node for each stage, whatever its regime.
    nodes: tuple[tuple[int, str], ...] = ()
    # The `sddp.solver` of its training, which also takes its decisions.
    solver: str = "auto"

    @classmethod
    def untrained(cls, problem: MultistageProblem, process: Process) -> "Policy":
        names = problem.state_names + process.lag_names
        floors = problem.future_floors(process.explicit_graph)
        return cls(tuple(Cuts.empty(floor, len(names)) for floor in floors), names)

    def over(self, state_names: tuple[str, ...]) -> "Policy":
        """Returns the same policy in a system with more states, on which it puts no value."""
        spread = np.zeros((len(self.state_names), len(state_names)))
        spread[range(len(spread)), [state_names.index(name) for name in self.state_names]] = 1
        cuts = tuple(Cuts(c.floor, c.intercepts, c.slopes @ spread) for c in self.cuts)
        return replace(self, cuts=cuts, state_names=state_names)

    def at(self, stage: int, regime: str) -> Cuts | None:
        """Returns the cuts for the end of a stage in a regime, or None if it was not trained for that."""
        if not self.nodes:
            return self.cuts[stage]
        return self.cuts[self.nodes.index((stage, regime))] if (stage, regime) in self.nodes else None

    def to_dataset(self, money: str = "money") -> xr.Dataset:
        def described(long_name: str, units: str) -> dict[str, str]:
            return {"long_name": long_name, "units": units}

        stage = np.repeat(np.arange(len(self.cuts)), [len(cuts) for cuts in self.cuts])
        data = xr.Dataset(
            {
                "cut_stage": ("cut", stage, described("Stage whose end the cut values", "1")),
                "intercept": (
                    "cut",
                    np.concatenate([cuts.intercepts for cuts in self.cuts]),
                    described("Future cost at a state of zero", money),
                ),
                "slope": (
                    ("cut", "state"),
                    np.concatenate([cuts.slopes for cuts in self.cuts]),
                    described("Change in future cost with each state", f"{money} per unit of the state"),
                ),
                "floor": ("stage", [cuts.floor for cuts in self.cuts], described("Least future cost", money)),
            },
            coords={"state": np.array(self.state_names, dtype=str)},
            attrs={"solver": self.solver},
        )
        if not self.nodes:
            return data
        stages, regimes = map(np.array, zip(*self.nodes, strict=True))
        return data.rename(stage="node").assign(
            cut_stage=data["cut_stage"].copy(data=stages[stage]),
            cut_node=("cut", stage, described("Node whose end the cut values", "1")),
            node_stage=("node", stages, described("The node's stage", "1")),
            node_regime=("node", regimes, described("The node's regime", "1")),
        )

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Policy":
        stage = data["cut_node" if "cut_node" in data else "cut_stage"].values
        intercept, slope, nodes = data["intercept"].values, data["slope"].values, []
        if "cut_node" in data:
            nodes = list(
                zip(data["node_stage"].values.tolist(), data["node_regime"].values.tolist(), strict=True)
            )
        cuts = (
            Cuts(float(f), intercept[stage == t], slope[stage == t])
            for t, f in enumerate(data["floor"].values)
        )
        names = tuple(str(name) for name in data["state"].values)
        return cls(tuple(cuts), names, tuple(nodes), data.attrs.get("solver", "auto"))
