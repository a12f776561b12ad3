"""The one bridge from linopy to matrices. Labels are not positions, so all goes through `_Positions`."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from linopy import LinearExpression
from scipy import sparse

from forebay.case.regimes import stage_discounts
from forebay.case.settings import Study
from forebay.model.builder import Builder, in_order
from forebay.model.stage_models import COST_PARTS, Readout, StageModels
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.problem import MultistageProblem, Stage
from forebay.sddp.solvers.piecewise.hull import relaxed

# Other bounds imply those of a curve's x. With this share of room, they and not it take the duals.
_CURVE_ROOM = 1e-3


class FormulationError(ValueError):
    """A builder wrote something that stage problems cannot hold. It is a fault of code, not of a case."""


@dataclass(frozen=True)
class _Positions:
    """For the variables or the constraints: each label's position, and each position's stage and name."""

    of_label: Ints  # the label -1, of an absent entry, gives -1
    stage: Ints
    name: Ints
    block: Ints  # counted from 0, or -1 for an entry of the whole stage
    across_blocks: Ints  # the name that the entry has in the first block

    @classmethod
    def of(cls, families: Iterable[tuple[str, xr.DataArray]], active: Ints, names: list[str]) -> "_Positions":
        """Appends the names that it uses to `names`."""
        of_label = np.full(active.max(initial=0) + 2, -1)
        of_label[active] = np.arange(len(active))
        stage, name, block, across_blocks = np.empty((4, len(active)), dtype=np.int32)
        for family, labels in families:
            grid = in_order(labels)
            flat = grid.values.reshape(grid.sizes["stage"], -1)
            t, entry = np.nonzero(flat >= 0)
            own, per_block = of_label[flat[t, entry]], max(flat.shape[1] // grid.sizes.get("block", 1), 1)
            stage[own], name[own] = t, len(names) + entry
            block[own] = entry // per_block if "block" in grid.dims else -1
            across_blocks[own] = len(names) + entry % per_block
            names += entry_names(family, grid)
        return cls(of_label, stage, name, block, across_blocks)


def entry_names(family: str, grid: xr.DataArray) -> list[str]:
    """Return `family[block 1, north]` for each entry of one stage."""
    axes = [
        [f"{dim} {label}" if grid[dim].dtype.kind == "i" else str(label) for label in grid[dim].values]
        for dim in grid.dims
        if dim != "stage"
    ]
    return [f"{family}[{', '.join(entry)}]" for entry in itertools.product(*axes)]


class _Exporter:
    def __init__(self, builder: Builder) -> None:
        self.builder, model = builder, builder.model
        matrices = model.matrices
        self.count = builder.time.sizes["stage"]
        self.names: list[str] = []
        self.columns = _Positions.of(
            ((n, v.labels) for n, v in model.variables.items()), matrices.vlabels, self.names
        )
        self.rows = _Positions.of(
            ((n, c.labels) for n, c in model.constraints.items()), matrices.clabels, self.names
        )
        self.matrix, self.lower, self.upper = sparse.csr_array(matrices.A), matrices.lb, matrices.ub
        self.row_lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
        self.row_upper = np.where(matrices.sense == ">", np.inf, matrices.b)
        self.require_own_stage(
            self.matrix, self.rows.stage, lambda row: f"The constraint {self.names[self.rows.name[row]]}"
        )

    def positions(self, variable: LinearExpression, keep: xr.DataArray | None = None) -> Ints:
        """Return the (stage, entry) positions of an expression that is one plain variable."""
        labels = in_order(variable.vars.isel(_term=0)).values.reshape(self.count, -1)
        return self.columns.of_label[labels if keep is None else labels[:, keep.values]]

    def pairs(self, variables: list[tuple[LinearExpression, LinearExpression]]) -> Ints:
        """Return the (stage, entry, side) positions of pairs of plain variables."""
        both = (np.stack([self.positions(side) for side in pair], axis=-1) for pair in variables)
        return np.concatenate([np.zeros((self.count, 0, 2), dtype=np.intp), *both], axis=1)

    def linear(self, expression: LinearExpression, what: str) -> tuple[sparse.csr_array, Floats]:
        """Return an expression's matrix and constant, a row for each entry. `what` names it in errors."""
        constant = in_order(expression.const)
        size, dims = constant.size, (*constant.dims, "_term")
        labels, factors = (
            part.transpose(*dims).values.reshape(size, -1) for part in (expression.vars, expression.coeffs)
        )
        row, term = np.nonzero((labels >= 0) & (factors != 0))
        entries = (factors[row, term], (row, self.columns.of_label[labels[row, term]]))
        matrix = sparse.csr_array(entries, shape=(size, len(self.lower)))
        self.require_own_stage(matrix, np.arange(size) // max(size // self.count, 1), lambda _: what)
        return matrix, constant.values.ravel()

    def require_own_stage(self, matrix: sparse.csr_array, stages: Ints, what: Callable[[int], str]) -> None:
        """Raise if a row of the matrix has a term from a stage other than its own, which `stages` gives."""
        terms = matrix.tocoo()
        foreign = np.flatnonzero((stages[terms.row] != self.columns.stage[terms.col]) & (terms.data != 0))
        if foreign.size:
            row, column = terms.row[foreign[0]], terms.col[foreign[0]]
            raise FormulationError(
                f"{what(row)} of stage {stages[row]} has a term in {self.column_name(column)} of stage "
                f"{self.columns.stage[column]}. Stages are solved apart: link them with `Builder.carry`."
            )

    def require_no_cost(self, inputs: Ints, factors: Floats, what: str) -> None:
        """Raise if `factors`, one for each column, put a cost on an incoming state or on the noise."""
        if (charged := inputs[factors[inputs] != 0]).size:
            raise FormulationError(
                f"{what} has a term in {self.column_name(charged[0])}, an incoming state or a noise. Those "
                "may move only right-hand sides: charge a variable that a constraint sets equal to it."
            )

    def column_name(self, column: int) -> str:
        return self.names[self.columns.name[column]]

    def totals(self, expressions: list[LinearExpression], what: str) -> tuple[Floats, Floats]:
        """Return the sum of all entries: a factor for each column, and a constant for each stage."""
        factors, constants = np.zeros(len(self.lower)), np.zeros(self.count)
        for matrix, constant in (self.linear(expression, what) for expression in expressions):
            factors += matrix.sum(axis=0)
            constants += constant.reshape(self.count, -1).sum(axis=1)
        return factors, constants

    def without_bounds(self) -> sparse.csr_array:
        """Return the matrix, with zeros in the rows that stand for bounds."""
        kept, constraints = np.ones(len(self.row_lower) + 1), self.builder.model.constraints
        for name in set(self.builder.bounding) & set(constraints):
            kept[self.rows.of_label[constraints[name].labels.values]] = 0
        return sparse.diags_array(kept[:-1]) @ self.matrix

    def results(self, parts: list[tuple[Floats, Floats]]) -> tuple[list[sparse.csr_array], Floats, Ints]:
        """Return all results as (of columns, of duals) matrices and a constant, and each stage's rows."""
        empty = sparse.csr_array
        blocks = []
        cost, unbounded = np.sum([factors for factors, _ in parts], axis=0), self.without_bounds()
        for name, output in self.builder.outputs.items():
            matrix, constant = self.linear(output.expression, f"The result {name}")
            if output.marginal:
                blocks.append((empty(matrix.shape), -matrix @ self.matrix.T, constant))
            elif output.saving:
                blocks.append((empty(matrix.shape), matrix @ unbounded.T, -matrix @ cost))
            else:
                blocks.append((matrix, empty((len(constant), len(self.row_lower))), constant))
        every = np.arange(len(self.lower))
        for factors, constant in parts:
            by_stage = sparse.csr_array(
                (factors, (self.columns.stage, every)), shape=(self.count, len(every))
            )
            by_stage.eliminate_zeros()
            blocks.append((by_stage, empty((self.count, len(self.row_lower))), constant))
        of_columns, of_duals, constants = zip(*blocks, strict=True)
        starts = np.cumsum([0] + [len(constant) for constant in constants])
        rows = np.hstack([np.arange(a, b).reshape(self.count, -1) for a, b in itertools.pairwise(starts)])
        return (
            [sparse.vstack(m, format="csr") for m in (of_columns, of_duals)],
            np.concatenate(constants),
            rows,
        )


def export(builder: Builder, study: Study | None = None) -> StageModels:
    """Cut the model into stages. Inputs move to the right-hand side, and fixed variables are folded away.

    `study` says how closely curves are followed. Raises `FormulationError` for a term that spans two stages,
    and for a cost on an incoming state or on the noise.
    """
    whole = _Exporter(builder)
    nothing = np.zeros((whole.count, 0), dtype=np.intp)
    starts = np.hstack([nothing, *(whole.positions(state.start, state.varies) for state in builder.states)])
    ends = np.hstack([nothing, *(whole.positions(state.end, state.varies) for state in builder.states)])
    noise = np.hstack([nothing, *(whole.positions(one.inputs, one.used) for one in builder.noise.values())])
    inputs = np.hstack([starts, noise])
    waste, curves = whole.pairs(builder.waste), whole.pairs([(x, y) for x, y, _ in builder.curves])
    factors = np.hstack([nothing, *(factor.values.reshape(whole.count, -1) for *_, factor in builder.curves)])
    study = study or Study()

    free = whole.lower < whole.upper
    free[ends] = True
    fixed = np.where(free, 0.0, whole.lower)
    fixed[inputs] = 0.0
    parts = [whole.totals(builder.costs[part], f"The cost {part}") for part in COST_PARTS]
    for part, (charged, _) in zip(COST_PARTS, parts, strict=True):
        whole.require_no_cost(inputs, charged, f"The cost {part}")
    cost, offset = (np.sum(values, axis=0) for values in zip(*parts, strict=True))
    offset += np.bincount(whole.columns.stage, cost * fixed, whole.count)
    tie_cost = whole.totals(builder.tie_costs, "A tie-breaking cost")[0]
    whole.require_no_cost(inputs, tie_cost, "A tie-breaking cost")
    shift = whole.matrix @ fixed
    nudge = -np.sign(whole.matrix @ whole.totals(builder.demands, "A demand")[0])
    (of_columns, of_duals), constant, result_rows = whole.results(parts)
    constant += of_columns @ fixed
    discounts = stage_discounts(builder.time)

    own_rows = _by_stage(whole.rows.stage, whole.count)
    own_columns = [columns[free[columns]] for columns in _by_stage(whole.columns.stage, whole.count)]
    matrices, couplings = (_blocks(whole.matrix, own_rows, part) for part in (own_columns, inputs))
    sources = ((of_columns, own_columns), (of_columns, inputs), (of_duals, own_rows))
    maps = (_blocks(matrix, result_rows, part) for matrix, part in sources)
    outputs = builder.outputs.values()
    sizes = np.array([one.expression.const.size // whole.count for one in outputs], dtype=int)
    kinds = ([one.root for one in outputs], [one.saving for one in outputs])
    marked = (itertools.repeat(np.flatnonzero(np.repeat(kind, sizes))) for kind in kinds)
    readouts = tuple(map(Readout, *maps, constant[result_rows], *marked, _unserved(builder, sizes)))

    stages, hours = [], in_order(builder.hours).values
    for t, (rows, columns) in enumerate(zip(own_rows, own_columns, strict=True)):
        present = (curves[t] >= 0).all(axis=1)
        x = curves[t][present, 0]
        room = _CURVE_ROOM * (whole.upper[x] - whole.lower[x])
        stages.append(
            Stage(
                matrix=matrices[t],
                coupling=-couplings[t],
                row_lower=whole.row_lower[rows] - shift[rows],
                row_upper=whole.row_upper[rows] - shift[rows],
                cost=cost[columns],
                offset=float(offset[t]),
                lower=whole.lower[columns],
                upper=whole.upper[columns],
                state_columns=np.searchsorted(columns, ends[t]),
                discount=float(discounts[t]),
                nudge=nudge[rows],
                tie_cost=tie_cost[columns],
                waste=np.searchsorted(columns, waste[t][np.isin(waste[t], columns).all(axis=1)]),
                column_names=whole.columns.name[columns],
                row_names=whole.rows.name[rows],
                curves=np.searchsorted(columns, curves[t][present]),
                curve_factor=factors[t][present].astype(float),
                curve_limits=np.column_stack([whole.lower[x] - room, whole.upper[x] + room]),
                segments=study.pipe_segments or 0,
                curve_tolerance=study.pressure_tolerance,
                row_group=whole.rows.across_blocks[rows],
                row_share=np.append(hours[t] / hours[t].sum(), 1.0)[whole.rows.block[rows]],
            )
        )

    def named(positions: Ints) -> tuple[str, ...]:
        return tuple(whole.names[name] for name in whole.columns.name[positions[0]])

    periods = tuple(str(period) for period in builder.time["period"].values)
    problem = MultistageProblem(
        tuple(map(relaxed, stages)),
        whole.lower[starts[0]],
        periods,
        named(ends),
        named(noise),
        tuple(whole.names),
    )
    return StageModels(problem, readouts, _layout(builder))


def _unserved(builder: Builder, sizes: Ints) -> list[Floats]:
    """Return each stage's `Readout.unserved`. `sizes` counts the results of each output in a stage."""
    count = builder.time.sizes["stage"]
    rows = [np.zeros((count, 0, 3))]
    for output, first in zip(builder.outputs.values(), np.cumsum(sizes) - sizes, strict=True):
        if output.unserved is not None:
            grid = in_order(output.expression.const)
            entry = grid.copy(data=first + np.arange(grid.size).reshape(grid.shape) % (grid.size // count))
            parts = [it.transpose(*grid.dims, "tier") for it in xr.broadcast(entry, *output.unserved)]
            rows.append(np.stack(parts, axis=-1).reshape(count, -1, 3))
    return [own[own[:, 1] > 0] for own in np.concatenate(rows, axis=1)]


def _by_stage(stage: Ints, count: int) -> list[Ints]:
    """Return each stage's positions, in order."""
    return np.split(np.argsort(stage, kind="stable"), np.cumsum(np.bincount(stage, minlength=count))[:-1])


def _blocks(
    matrix: sparse.csr_array, rows: Iterable[Ints], columns: Iterable[Ints]
) -> list[sparse.csr_array]:
    """matrix[rows[t]][:, columns[t]] for each t. Picking columns visits them all, so it is done once."""
    down, across = list(rows), list(columns)
    ordered = matrix[np.concatenate(down)][:, np.concatenate(across)]
    spans = (itertools.pairwise(np.cumsum([0, *map(len, parts)])) for parts in (down, across))
    return [ordered[top:bottom, left:right] for (top, bottom), (left, right) in zip(*spans, strict=True)]


def _layout(builder: Builder) -> xr.Dataset:
    ceilings = {}
    for name, output in builder.outputs.items():
        grid, ceiling = in_order(output.expression.const), output.ceiling
        if isinstance(ceiling, xr.DataArray) and ceiling.ndim:
            ceilings[name] = ceiling.broadcast_like(grid).transpose(*grid.dims).assign_attrs(output.attrs)
        else:
            ceilings[name] = grid.copy(deep=False, data=np.full(grid.shape, float(ceiling)))
            ceilings[name].attrs = output.attrs
    layout = xr.Dataset(ceilings, attrs={"currency": builder.time.attrs["currency"]})
    attrs = {"long_name": "Cost of the stage, not discounted", "units": builder.time.attrs["currency"]}
    layout["cost"] = (("stage", "part"), np.full((layout.sizes["stage"], len(COST_PARTS)), np.inf), attrs)
    labels = ("period", "hours", "weight", "reported", "stage_number", "regime_number", "regime_name")
    time = {name: builder.time[name] for name in labels if name in builder.time}
    layout.attrs |= {
        name: value for name, value in builder.time.attrs.items() if name in ("repeat", "ends_on")
    }
    return layout.assign_coords(time).assign_coords(part=list(COST_PARTS))
