"""The first stage as it is advised: targets by a rule, their ranges, and exact prices and values."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.case.schema import STORES
from forebay.errors import SolveError
from forebay.model.margins import EXACT, limit_gains, names_of, one_sided
from forebay.model.result_file import result_file
from forebay.model.simulation import frame_of, shapes_of, write_readings
from forebay.model.stage_models import StageModels
from forebay.model.targets import SHARE_OF_GAP, level_range, ruled_decision, store_states
from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Policy
from forebay.sddp.lookahead import Lookahead, Lookaheads, fits_whole
from forebay.sddp.noise import Process
from forebay.sddp.paths import all_paths
from forebay.sddp.solvers.derivatives import FeasibleMoves

log = logging.getLogger(__name__)

# Each takes two solves. Beyond so many, some outcomes stand for the others.
_MOST_RANGES = 150


@dataclass(frozen=True)
class Future:
    """What stands for the later stages: the policy's cuts or, where it is None, the tree itself."""

    policy: Policy | None
    slack: float = 0.0  # costs that differ by less are the same

    @classmethod
    def of(cls, models: StageModels, process: Process, trained: xr.Dataset, stage: int = 0) -> "Future":
        """Return the tree if it is small and `trained`, a policy.nc, aims at its least expected cost."""
        facts = trained.attrs
        if facts.get("stopped_by") == "solved_whole" or (
            facts.get("cvar_weight") == 0 and fits_whole(models.problem, process, stage)
        ):
            return cls(None)
        gap = np.fmin(facts.get("tolerance", 0.0), facts.get("gap_upper", np.nan)).clip(min=0)
        return cls(Policy.from_dataset(trained), SHARE_OF_GAP * gap * abs(facts.get("lower_bound", 0.0)))


def write_first_stage(
    path: Path, models: StageModels, process: Process, future: Future, planned: Floats | None = None
) -> Floats | None:
    """Write first_stage.nc. A deterministic plan keeps its own first solution, `planned`.

    If the tree is solved whole, return the expected saving from easing each limit in all reported stages.
    """
    problem, paths = models.problem, all_paths(process, stages=1)
    stores, count = store_states(problem), len(paths.probability)
    ranged = np.unique(
        np.linspace(0, count - 1, max(_MOST_RANGES // max(len(stores), 1), 1) + 2)[1:-1].round()
    )
    reported = models.layout["reported"].values
    rows, levels, limits, gains = [], [], [], []
    leeway = np.full((count, 2, len(stores)), np.nan)
    for k, ahead in enumerate(_outcomes(models, process, future)):
        node, moves = ahead.copies[0].node, FeasibleMoves(ahead.program())
        stage = problem.stages[node]
        (height, width), ends = stage.matrix.shape, stage.state_columns[stores]
        exact = {
            name: one_sided(models, ahead, moves, name)
            for name in names_of(models, "price") + names_of(models, "value")
        }
        if future.policy is None:
            gains.append(limit_gains(models, ahead, moves, reported))
        columns = ahead.columns[:width] if planned is None else planned[:width]
        try:
            columns = ruled_decision(problem, ahead, future.slack) if planned is None else columns
            if k in ranged and len(stores):
                leeway[k] = level_range(problem, ahead, future.slack) - columns[ends]
        except SolveError as error:  # rounding can leave no room at all among the optima
            log.warning("Warning: %s Outcome %d of the first stage may lack its rule or range.", error, k + 1)
        solution = np.concatenate([columns, ahead.copies[0].inputs[0], ahead.duals[:height]])
        rows.append(models.read(node, solution[None])[0])
        for name, values in exact.items():
            rows[-1][models.places[name]] = values
        levels.append(columns[ends])
        limits.append([stage.lower[ends], stage.upper[ends]])

    known = ~np.isnan(leeway).any(axis=(1, 2))
    leeway[~known] = leeway[known].mean(axis=0) if known.any() else 0.0
    leeway = np.stack([leeway[:, 0].clip(max=0), leeway[:, 1].clip(min=0)], axis=1)
    bounds: Floats = np.array(limits)
    ranges = np.clip(np.array(levels)[:, None] + leeway, bounds[:, :1], bounds[:, 1:])
    frame = frame_of(models, paths).assign_attrs(
        future="tree" if future.policy is None else "cuts", same_cost_within=future.slack
    )
    _write(path, models, frame if planned is None else frame.assign_attrs(plan="deterministic"), rows, ranges)
    return paths.probability @ np.array(gains) if gains else None


def _outcomes(models: StageModels, process: Process, future: Future) -> Iterator[Lookahead]:
    paths, solver = all_paths(process, stages=1), Lookaheads(models.problem, process, future.policy)
    chosen, lags = paths.choices[:, 0], process.initial_lags
    noise = paths.noise(0, chosen, np.tile(lags, (len(chosen), 1)))
    for node, own in zip(paths.node(0, chosen).tolist(), noise, strict=True):
        yield solver.at(node, np.append(models.problem.initial_state, lags), own)


def _write(path: Path, models: StageModels, frame: xr.Dataset, rows: list[Floats], ranges: Floats) -> None:
    """Write the file. `ranges` is over (outcome, least or most, store)."""
    shapes, readings, ends = dict(shapes_of(models)), np.array(rows), {}
    for name in names_of(models, "price") + names_of(models, "value"):
        shapes[name] = (shapes[name][0], {**shapes[name][1], **EXACT})
    places = {models.problem.state_names[state]: n for n, state in enumerate(store_states(models.problem))}
    for level in (stock.level for stock in STORES.values() if stock.level in models.places):
        dims, attrs = shapes[level]
        for side, end in enumerate(("least", "most")):
            about = {**attrs, "long_name": f"{attrs['long_name']}: the {end} at the same cost"}
            shapes[f"{end}_{level}"] = (dims, about)
            ends[f"{end}_{level}"] = values = models.unfold(level, readings).copy()
            for n, asset in enumerate(frame[dims[-1]].values):
                if (place := places.get(f"{level}[{asset}]")) is not None:
                    values[:, n] = ranges[:, side, place]
    with result_file(path, frame, shapes) as file:
        write_readings(file, slice(0, len(rows)), models, [readings])
        for name, values in ends.items():
            file[name][:, 0] = values
