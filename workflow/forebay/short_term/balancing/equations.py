"""The variables and equations of one step: the power nodes, their ramps and the DC grid."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from forebay.case.case import Case
from forebay.case.power_nodes import Nodes
from forebay.case.topology import has_angle, on_a_loop
from forebay.sddp.arrays import Floats

SIDES = ("gen", "load")
# What gives way first where not everything can hold. A machine's own limits come last.
_FIRM_SUPPLY, _FIRM_DEMAND, _MACHINE = 1.0, 10.0, 1e4


@dataclass(frozen=True)
class StepVariable:
    """The column of a variable for each node, line or bus, or -1 where that one has none."""

    columns: np.ndarray

    @property
    def exists(self) -> np.ndarray:
        return self.columns >= 0

    def of(self, z: Floats) -> Floats:
        """Return its values over (..., asset) from `z` (..., column), with zero where it does not exist."""
        return np.where(self.exists, z[..., self.columns], 0.0)

    def put(self, z: Floats, values: ArrayLike) -> None:
        """Write `values` over (..., asset) into its columns of `z`, in place."""
        everywhere = np.broadcast_to(values, (*z.shape[:-1], len(self.columns)))
        z[..., self.columns[self.exists]] = everywhere[..., self.exists]


def first_lines(case: Case) -> xr.Dataset:
    """Return the lines in the first stage, each with the lowest limits of its blocks."""
    lines = case.lines.isel(stage=0, drop=True)
    return lines.assign({name: lines[name].min("block") for name in ("max_mw", "max_reverse_mw")})


def decay(nodes: Nodes, hours: float) -> tuple[Floats, Floats]:
    """Return the shares (node,) that outlast a step: of the level above the steady one, and of an inflow."""
    rate = nodes["self_discharge"] * hours
    return np.exp(-rate), np.divide(-np.expm1(-rate), rate, out=np.ones(len(rate)), where=rate > 0)


class StepEquations:
    """`now` z + `before` (z of the step before) + `driving` (the driven processes) = 0.

    Powers are in MW. `stored` is the MWh above the steady level. A process and its waste are both
    counted as positive. The bounds `lower` and `upper` may be missed where `firmness` is not 0.
    """

    def __init__(self, nodes: Nodes, lines: xr.Dataset, buses: list[str], hours: float) -> None:
        self.nodes, self.lines, self.hours = nodes, lines, hours
        self.variables: dict[str, StepVariable] = {}
        self._bounds = np.empty((3, 0))
        self._entries: dict[str, list[np.ndarray]] = {"now": [], "before": [], "driving": []}
        self._height = 0
        self._add_nodes()
        for side in SIDES:
            self._add_changes(side)
        self._add_grid(buses)
        self.lower, self.upper, self.firmness = self._bounds
        self.now, self.before = (self._matrix(part, len(self.lower)) for part in ("now", "before"))
        self.driving = self._matrix("driving", len(nodes))

    def __getitem__(self, name: str) -> StepVariable:
        return self.variables[name]

    def exclusive_pairs(self) -> np.ndarray:
        """Return columns over (2, pair) of which one must be zero, or energy could be burnt both ways."""
        stores = np.array([self[side].columns for side in SIDES])[:, self.nodes["converters"] == 1]
        pairs = np.hstack([stores, [self["forward"].columns, self["reverse"].columns]])
        return pairs[:, (pairs >= 0).all(axis=0)]

    def circling(self) -> np.ndarray:
        """Return a mask over (line,) of the controllable lines on a loop. No other flow can circle."""
        lines, used = self.lines, self["forward"].exists
        looped = np.zeros(len(used), dtype=bool)
        if used.any():
            looped[used] = on_a_loop(lines["from_bus"].values[used], lines["to_bus"].values[used])
        return looped & ~(lines["reactance_pu"].values > 0)

    def _add_nodes(self) -> None:
        """stored = kept stored before + hours arriving (eta load - gen / eta + sign (process - waste))."""
        nodes, sign = self.nodes, self.nodes.sign
        for side in SIDES:
            least, most = nodes[f"min_{side}_mw"], nodes[f"max_{side}_mw"]
            self._variable(side, most > 0, least, most, _MACHINE * (least > 0))
        self._variable("process", nodes.controllable, 0, np.nan_to_num(nodes["max_process_mw"], nan=np.inf))
        firmness = np.where(sign > 0, _FIRM_SUPPLY, _FIRM_DEMAND) * ~nodes.curtailable
        self._variable("waste", nodes.driven, 0, np.where(nodes.curtailable, np.inf, 0), firmness)
        self._variable("stored", nodes.buffered, 0, nodes["capacity_mwh"] - nodes["steady_mwh"])

        rows, (kept, arriving) = self._rows(np.ones(len(nodes), dtype=bool)), decay(nodes, self.hours)
        self._add(rows, self["load"].columns, nodes["load_efficiency"])
        self._add(rows, self["gen"].columns, -1 / nodes["gen_efficiency"])
        self._add(rows, self["process"].columns, sign)
        self._add(rows, self["waste"].columns, -sign)
        self._add(rows, np.arange(len(nodes)), sign, "driving")
        self._add(rows, self["stored"].columns, -1 / (self.hours * arriving))
        self._add(rows, self["stored"].columns, kept / (self.hours * arriving), "before")

    def _add_changes(self, side: str) -> None:
        """power - power before = rise - fall, where a change is limited or has a cost."""
        nodes, power = self.nodes, self[side]
        ramps = self.hours * np.array([nodes[f"{side}_ramp_mw_per_h"], nodes[f"{side}_ramp_down_mw_per_h"]])
        costly = (nodes[f"{side}_change_weight"] > 0) | (nodes["ramp_cost_per_mw"] > 0)
        counted = power.exists & (costly | np.isfinite(ramps).any(axis=0))
        rows = self._rows(counted)
        self._add(rows, power.columns, 1)
        self._add(rows, power.columns, -1, "before")
        for way, ramp, sign in zip(("rise", "fall"), ramps, (-1, 1), strict=True):
            most = np.nan_to_num(ramp, nan=np.inf)
            self._add(rows, self._variable(f"{side}_{way}", counted, 0, most, _MACHINE * (ramp >= 0)), sign)

    def _add_grid(self, buses: list[str]) -> None:
        """Power balances at each bus, and on a line with a reactance, flow reactance = drop in angle."""
        lines, place = self.lines, {name: number for number, name in enumerate(buses)}
        at, start, end = (
            np.array([place[name] for name in names], dtype=int)
            for names in (self.nodes["bus"], lines["from_bus"].values, lines["to_bus"].values)
        )
        most, most_back, loss = (lines[name].values for name in ("max_mw", "max_reverse_mw", "loss"))
        used, each_way = most + most_back > 0, (loss > 0) | (lines["cost_per_mwh"].values > 0)
        forward = self._variable("forward", used, np.where(each_way, 0, -most_back), most)
        reverse = self._variable("reverse", used & each_way, 0, most_back)
        balance = self._rows(np.isin(np.arange(len(buses)), np.r_[at, start[used], end[used]]))
        self._add(balance[at], self["gen"].columns, 1)
        self._add(balance[at], self["load"].columns, -1)
        for columns, sender, receiver in ((forward, start, end), (reverse, end, start)):
            self._add(balance[sender], columns, -1)
            self._add(balance[receiver], columns, 1 - loss)

        reactance = lines["reactance_pu"].values
        if (tied := used & (reactance > 0)).any():
            angle = self._variable("angle", has_angle(len(buses), start[tied], end[tied]), -np.inf, np.inf)
            rows, relative = self._rows(tied), reactance / np.median(reactance[tied])
            self._add(rows, forward, relative)
            self._add(rows, reverse, -relative)
            self._add(rows, angle[start], -1)
            self._add(rows, angle[end], 1)

    def _variable(
        self, name: str, exists: np.ndarray, lower: ArrayLike, upper: ArrayLike, firmness: ArrayLike = 0
    ) -> np.ndarray:
        self.variables[name] = StepVariable(_numbered(exists, self._bounds.shape[1]))
        bounds = [np.broadcast_to(values, exists.shape)[exists] for values in (lower, upper, firmness)]
        self._bounds = np.hstack([self._bounds, bounds])
        return self[name].columns

    def _rows(self, exists: np.ndarray) -> np.ndarray:
        rows = _numbered(exists, self._height)
        self._height += int(exists.sum())
        return rows

    def _add(self, rows: np.ndarray, columns: np.ndarray, factors: ArrayLike, part: str = "now") -> None:
        entries = np.array(np.broadcast_arrays(rows, columns, factors), dtype=float)
        self._entries[part].append(entries[:, (rows >= 0) & (columns >= 0)])

    def _matrix(self, part: str, width: int) -> sparse.csr_array:
        rows, columns, factors = np.hstack(self._entries[part])
        return sparse.csr_array((factors, (rows.astype(int), columns.astype(int))), (self._height, width))


def _numbered(exists: np.ndarray, first: int) -> np.ndarray:
    return np.where(exists, first + exists.cumsum() - 1, -1)
