"""The least change that lets a dispatch meet the pressures, with the planning model's own equations."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from highspy import HighsModelStatus
from linopy import LinearExpression
from scipy import sparse

from forebay.case.case import Case
from forebay.gas.dispatch import GasDispatch, gas_plants
from forebay.model.builder import Builder
from forebay.model.export import export
from forebay.model.gas_network import add_pipelines
from forebay.model.penalties import PenaltyPrices
from forebay.model.pressure import add_pressures
from forebay.model.stage_models import StageModels
from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.noise import Outcomes, Process
from forebay.sddp.problem import Stage
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.piecewise.hull import relaxed
from forebay.sddp.solvers.piecewise.local import LocalSolver
from forebay.sddp.solvers.piecewise.solver import PiecewiseSolver
from forebay.sddp.solvers.scaling import ScaledStage

# Prices only rank the changes: moving sources and stores costs 1, and each further resort this much more.
_RANK = 30.0
# A change that costs less than this share of all gas put in is rounding.
_NO_CHANGE = 1e-4
# Of one stage and slice of scenarios, so many doubtful states get the slow proof and the integer search.
_MOST_IN_DEPTH = 10


@dataclass(frozen=True)
class Redispatch:
    """The best operation found that obeys the pressures, in dam3/day with a row for each state."""

    flows: Floats
    cut: Floats  # from each gas plant
    shed: Floats  # from each node's non-power demand
    not_stored: Floats  # what each node's stores go without
    unchanged: np.ndarray  # the dispatch works as it is
    proved: np.ndarray  # it cannot


class Redispatcher:
    """Searches for the least change to a dispatch that the pressures do not allow."""

    def __init__(self, case: Case) -> None:
        self._models = _formulate(case)
        problem = self._models.problem
        nothing = Outcomes.independent(np.ones(1), np.zeros((1, len(problem.noise_names))))
        self._process = Process((nothing,) * len(problem.stages))
        self._cuts = Policy.untrained(problem, self._process).cuts

    def least_change(self, t: int, dispatch: GasDispatch) -> Redispatch:
        """Return the best operation found for each state of the dispatch, in stage t."""
        stage, inputs = self._models.problem.stages[t], _inputs(dispatch)
        search = _RedispatchSearch(self._models, self._process, t, self._cuts[t])
        allowed = _NO_CHANGE * (dispatch.total + 1)
        columns, unchanged, proved = map(np.array, zip(*map(search.run, inputs, allowed), strict=True))
        duals = np.zeros((len(inputs), stage.matrix.shape[0]))
        readings = self._models.read(t, np.hstack([columns, inputs, duals]))

        def read(name: str) -> Floats:
            known = name in self._models.places
            return self._models.unfold(name, readings)[:, 0] if known else np.zeros((len(inputs), 0))

        cut, shed, not_stored = (
            read(name).clip(min=0) * ~unchanged[:, None] for name in ("cut", "shed", "not_stored")
        )
        return Redispatch(
            read("pipeline_flow_dam3_per_day"), cut, shed, not_stored, unchanged, proved & ~unchanged
        )


class _RedispatchSearch:
    """A local search from the relaxation's flows, and an integer search where the two disagree."""

    def __init__(self, models: StageModels, process: Process, t: int, cuts: Cuts) -> None:
        self._where, self._stage = (models.problem, process, t, cuts), models.problem.stages[t]
        self._relaxed, self._depth = HighsSolver(*self._where), 0
        self._local = LocalSolver(*self._where) if len(self._stage.curves) else None

    def run(self, inputs: Floats, allowed: float) -> tuple[Floats, bool, bool]:
        """Return the best solution's columns, whether it changes nothing, and whether all must change."""
        state, width = np.zeros(0), self._stage.matrix.shape[1]
        bound = self._relaxed.solve(state, inputs)
        value, columns, proved = bound.value, self._relaxed.unscaled(bound)[0], bound.value > allowed
        if self._local is not None:
            found = self._local.search(state, inputs, columns[self._local.curves.x], 2.0)
            value, columns = (found.value, self._local.unscaled(found)[0]) if found else (np.inf, columns)
            deep = value > allowed and not proved and self._depth < _MOST_IN_DEPTH
            self._depth += deep
            proved = proved or (deep and _impossible(self._stage, inputs, allowed))
            if found is None or (deep and not proved):
                solver = PiecewiseSolver(*self._where)
                if (best := solver.operate(state, inputs)).value < value:
                    value, columns = best.value, solver.unscaled(best)[0]
        return columns[:width], value <= allowed, proved


def _impossible(stage: Stage, inputs: Floats, allowed: float) -> bool:
    """Return whether the relaxation, tightened for these inputs, has no solution that costs `allowed`."""
    shift = stage.coupling @ inputs
    stage = replace(
        stage,
        row_lower=stage.row_lower + shift,
        row_upper=stage.row_upper + shift,
        coupling=sparse.csr_array(stage.coupling.shape),
    )
    limits = np.array([-np.inf]), np.array([allowed - stage.offset])
    stage = stage.with_rows(sparse.csr_array(stage.cost[None]), *limits, stage.row_names[:1])
    scaled = ScaledStage(relaxed(stage), 0.0)
    model = highs.load(scaled.matrix, scaled.rows, scaled.columns, scaled.cost)
    highs.solve_once(model)
    return model.getModelStatus() == HighsModelStatus.kInfeasible


def _inputs(dispatch: GasDispatch) -> Floats:
    """Return the dispatch over (state, input), in the order in which `_formulate` declares the inputs."""
    stored, released = (-dispatch.other).clip(min=0), dispatch.other.clip(min=0)
    by_node = (dispatch.served, stored, released, dispatch.taken, dispatch.spare)
    return np.hstack([dispatch.burn, *by_node, dispatch.leeway])


def _formulate(case: Case) -> StageModels:
    """Return one day of each reported stage, in which every rate of the dispatch may be cut to zero."""
    time, nodes, pipes, plants = (
        table.isel(stage=case.time["reported"].values)
        for table in (case.time, case.gas_nodes, case.pipelines, gas_plants(case))
    )
    time = time.isel(block=[0])
    b = Builder(time.assign(hours=xr.full_like(time["hours"], 24.0)))
    each_node, here = b.by_block(nodes["max_bar"]), nodes["gas_node"]

    def part_of(name: str, like: xr.DataArray) -> tuple[LinearExpression, LinearExpression]:
        whole, part = b.uncertain(f"most_{name}", like), b.variable(name, xr.zeros_like(like), np.inf)
        b.require(f"{name}_within_dispatch", whole - part >= 0)
        b.report(name, part, name, "dam3/day")
        return whole, part

    def reducible(name: str, at: xr.DataArray, like: xr.DataArray, sign: int) -> LinearExpression:
        whole, part = part_of(name, like)
        b.inject("gas", (whole - part) * sign, at)
        return part

    dearest = _RANK**2
    if plants.sizes["thermal"]:
        rate = b.by_block(plants["gas_dam3_per_mwh"])
        price = _RANK * rate.max() / rate
        b.charge("deficit", reducible("cut", plants["gas_node"], rate, -1) * price)
        dearest = _RANK * float(price.max())
    b.charge("gas_shortage", reducible("shed", here, each_node, -1) * dearest)
    b.charge("gas", reducible("not_stored", here, each_node, -1) + reducible("kept", here, each_node, 1))
    less, more = reducible("less", here, each_node, 1), part_of("more", each_node)[1]
    moved = b.variable("moved", xr.zeros_like(b.hours), np.inf)
    b.require("sources_moved", moved + b.uncertain("leeway", b.hours) - (less + more).sum("gas_node") >= 0)
    b.charge("gas", moved)
    penalties = PenaltyPrices(xr.ones_like(time["weight"]), 0.0, dearest)
    add_pressures(b, nodes, pipes, add_pipelines(b, pipes, pressures=True), penalties)
    b.require("gas_balance", b.injected("gas", here, more) == 0)
    return export(b)
