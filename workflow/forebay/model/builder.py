"""What components write their equations into: one linopy model that holds every stage side by side.

No equation spans two stages. What links them is declared instead: `carry` names a state, and
`uncertain` an input that the noise sets. Building all stages at once costs little more than one.
Under regimes, each entry of `stage` is a node: `succession` says what may come before it.

Blocks are load levels, and stores then balance once in a stage. Where `time` has a `day` for each block,
they are hours in their order, and stores balance in each. A step is that stage, or that hour.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import linopy
import numpy as np
import xarray as xr
from linopy import LinearExpression
from linopy.constraints import ConstraintBase
from scipy import sparse

from forebay.case.regimes import goes_on, stage_numbers
from forebay.model.expression import Expression, broadcast
from forebay.model.stage_models import COST_PARTS
from forebay.model.succession import before, stage_count

linopy.options["semantics"] = "v1"

Array = xr.DataArray
Limit = Array | float
Amount = TypeVar("Amount", Array, LinearExpression)
PLAIN_DUAL = (
    "A dual of the stage problem. At a kink it lies between the figures for one unit more and one less"
)


@dataclass(frozen=True)
class State:
    """`start` in one stage equals `end` in the stage before, wherever `varies`."""

    name: str
    start: LinearExpression
    end: LinearExpression
    varies: Array


@dataclass(frozen=True)
class Noise:
    inputs: LinearExpression
    used: Array | None


@dataclass(frozen=True)
class Output:
    """An expression's value or, if `marginal`, the change in cost with each input in it, times its factor."""

    expression: LinearExpression
    attrs: dict[str, Any]
    marginal: bool = False
    ceiling: Limit = np.inf
    root: bool = False  # the result is the square root of the value
    saving: bool = False  # the result is minus the reduced cost, where that is above zero
    # For a price: the shares of demand that may go unserved and their costs, along the dimension `tier`.
    unserved: tuple[Array, Array] | None = None


@dataclass
class Builder:
    time: xr.Dataset
    model: linopy.Model = field(default_factory=linopy.Model)
    states: list[State] = field(default_factory=list)
    noise: dict[str, Noise] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)
    costs: dict[str, list[LinearExpression]] = field(
        default_factory=lambda: {part: [] for part in COST_PARTS}
    )
    tie_costs: list[LinearExpression] = field(default_factory=list)
    # What constraints may sum, besides the outputs.
    quantities: dict[str, LinearExpression] = field(default_factory=dict)
    demands: list[LinearExpression] = field(default_factory=list)
    # The constraints that stand for a variable's bounds.
    bounding: list[str] = field(default_factory=list)
    waste: list[tuple[LinearExpression, LinearExpression]] = field(default_factory=list)
    # Two variables x and y, and the factor in y = factor x |x|.
    curves: list[tuple[LinearExpression, LinearExpression, Array]] = field(default_factory=list)
    _injections: dict[str, list[tuple[LinearExpression, Array]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    @property
    def hours(self) -> Array:
        return self.time["hours"]

    @property
    def days(self) -> Array:
        return self.time["hours"] / 24

    @property
    def last_stage(self) -> Array:
        """The horizon's, which a model of its first stage may lack, and one that goes on has not."""
        return (stage_numbers(self.time) == stage_count(self.time) - 1) & (not goes_on(self.time))

    @property
    def chronological(self) -> bool:
        return "day" in self.time

    @property
    def step_share(self) -> Limit:
        """Spreads an amount of the whole stage evenly over its steps."""
        return self.hours / self.hours.sum("block") if self.chronological else 1.0

    def by_step(self, amounts: Amount) -> Amount:
        """Return each step's amounts, from those in each block."""
        return amounts if self.chronological else amounts.sum("block")

    def by_stage(self, amounts: Amount) -> Amount:
        """Return each stage's amounts, from those in each step."""
        return amounts.sum("block") if self.chronological else amounts

    def by_day(self, amounts: LinearExpression) -> LinearExpression:
        """Return each day's amounts, from those in each block.

        Load levels do not tell the days apart, and give one sum for all.
        """
        if not self.chronological:
            return amounts.sum("block")
        days = np.unique(self.time["day"])
        return gather(amounts, self.time["day"], Array(days, {"day": days}))

    def course(
        self, name: str, ends: tuple[LinearExpression, LinearExpression], low: Array, high: Array, units: str
    ) -> tuple[LinearExpression, LinearExpression]:
        """Return a carried stock's level before and after each step. Its `ends` are those of the stage."""
        if not self.chronological:
            return ends
        block = self.time["block"]
        first, last = block == block.values[0], block == block.values[-1]
        between = self.variable(name, self.by_block(low), high, ~last)
        after = between + ends[1] * last
        self.report(name, after, "Level at the hour's end", units)
        return between.roll(block=1) + ends[0] * first, after

    def swing(
        self,
        balance: str,
        gain: LinearExpression,
        room: Array,
        level: str,
        units: str,
        where: Array | None = None,
    ) -> None:
        """Add a stock that ends the stage where it began, with `gain` in each block.

        Hours hold it to `room`.
        """
        if self.chronological:
            held = self.variable(level, 0.0, self.by_block(room), where)
            self.report(level, held, "Level at the hour's end", units)
            gain = gain - held + held.roll(block=1)
        self.require(balance, self.by_step(gain) == 0, where)

    def by_block(self, values: Array) -> Array:
        """Return `values` repeated in every stage and block."""
        return in_order(values.broadcast_like(self.hours))

    def variable(self, name: str, lower: Limit, upper: Limit, where: Array | None = None) -> LinearExpression:
        """Add a variable over the dimensions of its limits.

        Outside `where` it is absent, and counts as zero.
        """
        low, high, mask = (
            in_order(part)
            for part in broadcast(Array(lower), Array(upper), Array(True if where is None else where))
        )
        low, high = (it.copy(deep=False, data=np.where(mask.values, it.values, 0.0)) for it in (low, high))
        labels = self.model.add_variables(
            low, high, name=name, mask=None if mask.values.all() else mask
        ).labels
        # Written out, since linopy's operators cost far more than the arrays do.
        present, dims = labels.values[..., None] >= 0, (*labels.dims, "_term")
        terms = {"vars": (dims, labels.values[..., None]), "coeffs": (dims, present.astype(float))}
        return Expression(
            xr.Dataset(terms | {"const": (labels.dims, np.zeros(labels.shape))}, labels.coords), self.model
        )

    def given(self, name: str, value: Array) -> LinearExpression:
        """Add an input. It is a fixed variable here, and moves to the right-hand side on export."""
        return self.variable(name, value, value)

    def demand(self, name: str, value: Array) -> LinearExpression:
        """Add an input priced at the cost of one more unit, even where one less saves another amount."""
        self.demands.append(self.given(name, value))
        return self.demands[-1]

    def uncertain(self, name: str, like: Array, used: Array | None = None) -> LinearExpression:
        """Add an input that the noise sets, for the `used` assets."""
        zeros = xr.zeros_like(like, dtype=float)
        self.noise[name] = Noise(self.variable(name, zeros, zeros, used), used)
        return self.noise[name].inputs

    def let_change(self, name: str, deviation: Array) -> None:
        """Let the noise change a quantity by a share of it, at each asset that ever has a deviation."""
        change = self.uncertain(name, deviation, (deviation > 0).any("stage"))
        self.report(name, change, "Change, as a share of the forecast", "1")

    def changes(self, change: str) -> Array:
        """Return where the quantity may change."""
        used = self.noise[change].used if change in self.noise else None
        return Array(False) if used is None else used

    def changed(self, change: str, inputs: LinearExpression, forecast: Array) -> LinearExpression:
        """Return `inputs`, which equal `forecast`, as they turn out."""
        return inputs + self.noise[change].inputs * forecast if change in self.noise else inputs

    def changing(self, change: str, name: str, lower: Limit, upper: Array) -> LinearExpression:
        """Add a variable whose limits, not below zero, change with the quantity. Those become constraints."""
        if change not in self.noise:
            return self.variable(name, lower, upper)
        moves, share = self.changes(change), self.noise[change].inputs
        least = Array(lower).broadcast_like(upper)
        value = self.variable(name, least.where(~moves, 0.0), upper.where(~(moves & (upper > 0)), np.inf))
        self.require(f"most_{name}", value - share * upper <= upper, moves & (upper > 0))
        self.require(f"least_{name}", value - share * least >= least, moves & (least > 0))
        self.bounding += [f"most_{name}", f"least_{name}"]
        return value

    def carry(
        self, name: str, lower: Array, upper: Array, initial: Array
    ) -> tuple[LinearExpression, LinearExpression]:
        """Return a stock's level at the stage's start and at its end. One that can never move is no state."""
        least, most = before(self.time, lower, initial, np.fmin), before(self.time, lower, initial, np.fmax)
        start = self.given(f"{name}_at_start", least.where(stage_numbers(self.time) > 0, initial))
        end = self.variable(name, lower, upper)
        self.states.append(State(name, start, end, ((lower < upper) | (least < most)).any("stage")))
        return start, end

    def require(self, name: str, constraint: ConstraintBase, where: Array | None = None) -> None:
        mask = None if where is None else Array(where).broadcast_like(constraint.rhs)
        if constraint.rhs.size if mask is None else mask.values.any():
            self.model.add_constraints(constraint, name=name, mask=mask)

    def charge(self, part: str, cost: LinearExpression) -> None:
        self.costs[part].append(cost)

    def inject(self, carrier: str, flow: LinearExpression, at: Array) -> None:
        """Add `flow` to the balance of `carrier`, at the bus or node that `at` names for each asset."""
        self._injections[carrier].append((flow, at))

    def injected(self, carrier: str, places: Array, also: LinearExpression) -> LinearExpression:
        """Return all that has been injected at each of `places`, plus `also`."""
        flows = [gather(flow, at, places) for flow, at in self._injections[carrier]]
        return linopy.merge([also, *flows], cls=Expression)

    def report(self, name: str, expression: LinearExpression, long_name: str, units: str) -> None:
        self.outputs[name] = Output(expression, self._attrs(long_name, units))

    def report_root(self, name: str, square: LinearExpression, long_name: str, units: str) -> None:
        self.outputs[name] = Output(square, self._attrs(long_name, units), root=True)

    def report_marginal(self, name: str, inputs: LinearExpression, long_name: str, units: str) -> None:
        """Report a value: the saving from one more unit. `inputs` is minus that of which there is more."""
        attrs = self._attrs(long_name, units) | {"kind": "value", "comment": PLAIN_DUAL}
        self.outputs[name] = Output(inputs, attrs, marginal=True)

    def report_price(
        self,
        name: str,
        inputs: LinearExpression,
        long_name: str,
        units: str,
        unserved: tuple[Array, Array] | None = None,
    ) -> None:
        """Report the cost of one more unit of a demand. `unserved` gives its tiers' shares and costs."""
        attrs, ceiling = (
            self._attrs(long_name, units) | {"kind": "price", "comment": PLAIN_DUAL},
            Array(np.inf),
        )
        if unserved is not None:
            # More demand costs at most the dearest shortage, whatever the dual.
            ceiling = unserved[1].where(unserved[0] > 0).max("tier").fillna(np.inf)
        self.outputs[name] = Output(inputs, attrs, marginal=True, ceiling=ceiling, unserved=unserved)

    def violation(
        self, name: str, limit: Limit, price: Array, where: Array, long_name: str, units: str
    ) -> LinearExpression:
        """Return by how much a soft requirement is missed: at most `limit`, at `price`, and reported."""
        missed = self.variable(name, 0.0, limit, where)
        if where.any():
            self.charge("violations", missed * price.fillna(0))
            self.outputs[name] = Output(missed, self._attrs(long_name, units) | {"kind": "violation"})
        return missed

    def _attrs(self, long_name: str, units: str) -> dict[str, str]:
        return {"long_name": long_name, "units": units.replace("money", self.time.attrs["currency"])}


def in_order(values: Array) -> Array:
    """Stage first, then block: the order of every grid of variables and results."""
    first = tuple(dim for dim in ("stage", "block") if dim in values.dims)
    return values if values.dims[: len(first)] == first else values.transpose(*first, ...)


def gather(flow: LinearExpression, at: Array, places: Array) -> LinearExpression:
    """Return the sum of `flow` at each of `places`, over the assets that `at` puts there.

    It is linopy's `groupby` and `reindex`, done on the arrays, which is quicker.
    """
    (asset,), (place,) = at.dims, places.dims
    others = [dim for dim in flow.const.dims if dim != asset]
    where = places.to_index().get_indexer(at.values)
    placed = np.flatnonzero(where >= 0)
    members = sparse.csr_array(
        (np.ones(len(placed)), (where[placed], placed)), shape=(len(places), len(where))
    )
    counts = np.diff(members.indptr)
    present = np.arange(max(counts.max(), 1)) < counts[:, None]
    chosen = np.zeros(present.shape, dtype=np.intp)
    chosen[present] = members.indices

    def grouped(terms: Array, absent: int) -> tuple[tuple[Hashable, ...], np.ndarray]:
        values = np.where(
            present[..., None], terms.transpose(*others, asset, "_term").values[..., chosen, :], absent
        )
        return (*others, place, "_term"), values.reshape(*values.shape[:-2], -1)

    const = (
        (*others, place),
        (flow.const.transpose(*others, asset).values[..., chosen] * present).sum(axis=-1),
    )
    coords = {dim: flow.indexes[dim] for dim in others} | {place: places.to_index()}
    data = xr.Dataset(
        {"vars": grouped(flow.vars, -1), "coeffs": grouped(flow.coeffs, 0), "const": const}, coords
    )
    return Expression(data, flow.model)


def pick(values: LinearExpression, at: Array, place: str) -> LinearExpression:
    """Return, for each asset, the entry of `values` at the place that `at` names."""
    return values.sel({place: at.reset_coords(drop=True)}).drop_vars(place)
