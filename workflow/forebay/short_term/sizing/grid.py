"""The AC power flow of every hour, by power-grid-model. The wider grid holds its bus at 1 pu."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay.case.case import Case
from forebay.case.topology import ac_grid
from forebay.sddp.arrays import Floats

_VOLTS = 1e4  # any value gives the same result, as the lines are given per unit


@dataclass(frozen=True)
class PowerFlow:
    """Results over (hour,), with NaN where the flow has no solution."""

    loss_mw: Floats
    lowest_voltage_pu: Floats
    highest_voltage_pu: Floats
    overloaded: np.ndarray


class AcGrid:
    """The buses that the first stage's lines with a reactance join to `grid_bus`."""

    def __init__(self, case: Case, grid_bus: str) -> None:
        self.buses, self.lines = ac_grid(case, grid_bus)
        own = case.lines.sel(line=self.lines["line"].values)
        ends = (own[side].values for side in ("from_bus", "to_bus"))
        self._ends = np.array([[self.buses.index(bus) for bus in side] for side in ends], dtype=int)
        self._slack, self._ohms = self.buses.index(grid_bus), _VOLTS**2 / (1e6 * case.time.attrs["base_mva"])

    def flow(self, taken: list[tuple[str, np.ndarray]]) -> PowerFlow:
        """Return the power flow. `taken` pairs buses with the complex MVA drawn there, over (hour,)."""
        import power_grid_model as pgm

        size, hours = len(self.buses), len(taken[0][1])
        demand = np.zeros((hours, size), complex)
        for bus, mva in taken:
            demand[:, self.buses.index(bus)] += 1e6 * mva

        def table(kind: Any, ids: np.ndarray, dataset: Any = "input", **columns: Any) -> np.ndarray:
            rows = pgm.initialize_array(dataset, kind, ids.shape)
            for name, values in {"id": ids, **columns}.items():
                rows[name] = values
            return rows

        nodes, loads = np.arange(size), size + np.arange(size)
        ohms = {"r1": self.lines["resistance_pu"].values, "x1": self.lines["reactance_pu"].values}
        line: dict[str, Any] = {name: self._ohms * values for name, values in ohms.items()}
        line |= {"from_node": self._ends[0], "to_node": self._ends[1], "from_status": 1, "to_status": 1}
        tables: Any = {
            "node": table("node", nodes, u_rated=_VOLTS),
            "sym_load": table("sym_load", loads, node=nodes, status=1, type=0, p_specified=0, q_specified=0),
            "source": table("source", np.array([2 * size]), node=self._slack, status=1, u_ref=1, sk=1e20),
            "line": table("line", 2 * size + 1 + np.arange(self._ends.shape[1]), c1=0, tan1=0, **line),
        }
        drawn = {"p_specified": demand.real, "q_specified": demand.imag}
        update: Any = {"sym_load": table("sym_load", np.tile(loads, (hours, 1)), "update", **drawn)}
        wanted: Any = {"node": ["u_pu"], "line": ["p_from", "p_to"]}
        model = pgm.PowerGridModel(tables)
        found: Any = model.calculate_power_flow(
            update_data=update, output_component_types=wanted, continue_on_batch_error=True
        )
        volts, sent, back = found["node"]["u_pu"], found["line"]["p_from"] / 1e6, found["line"]["p_to"] / 1e6
        if model.batch_error is not None:
            for values in (volts, sent, back):
                values[model.batch_error.failed_scenarios] = np.nan
        beyond = (sent > self.lines["max_mw"].values) | (back > self.lines["max_reverse_mw"].values)
        return PowerFlow((sent + back).sum(axis=1), volts.min(axis=1), volts.max(axis=1), beyond.any(axis=1))
