"""Runs a policy and streams the named results to a NetCDF file, by slice of scenarios and by stage."""

import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from forebay.batches import share, slices
from forebay.model.result_file import Shapes, copy_scenarios, result_file
from forebay.model.stage_models import StageModels
from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Policy
from forebay.sddp.noise import Process
from forebay.sddp.paths import Paths, all_paths, nodes_along
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.simulate import SimulatedStage, simulate_paths

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5.0


def simulate(
    path: Path,
    models: StageModels,
    process: Process,
    policy: Policy,
    paths: Paths,
    problem: MultistageProblem | None = None,
    batch: tuple[int, int] = (1, 1),
    end: Policy | None = None,
) -> None:
    """Write the file that docs/reference/outputs.md describes. `problem` may extend the models' own.

    `batch` is its number and how many there are. The scenarios of the others are left unwritten. Where
    the horizon repeats, the last stage also pays for all later laps, by the cuts of `end` or of the policy.
    """
    problem = problem or models.problem
    next_line = time.perf_counter() + _SECONDS_BETWEEN_LINES

    def follow(part: slice) -> Iterator[Floats]:
        nonlocal next_line
        some = replace(paths, choices=paths.choices[part], probability=paths.probability[part])
        for t, level in enumerate(
            simulate_paths(problem, process, policy, some, partial(models.read, solved=problem))
        ):
            if process.graph.cycle and t == process.graph.stages - 1:
                level.readings[:, models.end_value_place] += _later_laps(models, end or policy, level)
            yield level.readings[level.node_of_path]
            if time.perf_counter() >= next_line:
                place = (t + 1, paths.choices.shape[1], part.start + 1, part.stop)
                log.info("simulated stage %d of %d in scenarios %d to %d", *place)
                next_line = time.perf_counter() + _SECONDS_BETWEEN_LINES

    with result_file(path, frame_of(models, paths), shapes_of(models)) as file:
        for part in share(_slices(paths), *batch):
            write_readings(file, part, models, follow(part))


def _later_laps(models: StageModels, policy: Policy, last: SimulatedStage) -> Floats:
    """Return what the cuts expect of all that follows each history, in the last stage's money."""
    ends = zip(last.graph_node, last.state, strict=True)
    return np.array([models.problem.stages[n].discount * policy.cuts[n].value(state) for n, state in ends])


def write_plan(path: Path, models: StageModels, known: Process, solutions: list[Floats]) -> None:
    """Write the same file for a deterministic plan, or its first stages, from each one's solution."""
    frame = frame_of(models, all_paths(known, len(solutions))).assign_attrs(plan="deterministic")
    with result_file(path, frame, shapes_of(models)) as file:
        readings = (models.read(t, solution[None]) for t, solution in enumerate(solutions))
        write_readings(file, slice(0, 1), models, readings)


def merge(path: Path, models: StageModels, paths: Paths, batches: list[Path]) -> None:
    """Join the batches' files into the one that `simulate` writes when it does them all."""
    shapes, parts = shapes_of(models), _slices(paths)
    with result_file(path, frame_of(models, paths), shapes) as file:
        for number, batch in enumerate(batches, 1):
            copy_scenarios(batch, file, shapes, share(parts, number, len(batches)))


def _slices(paths: Paths) -> list[slice]:
    return slices(len(paths.probability), paths.sampling)


def write_readings(
    file: netCDF4.Dataset, part: slice, models: StageModels, stages: Iterable[Floats], prefix: str = ""
) -> None:
    """Each of `stages` has a row for each scenario of `part`. `prefix` begins the variables' names."""
    reported, weight = models.timeline["reported"].values, models.timeline["weight"].values
    count, names = part.stop - part.start, [it for it in models.places if prefix + it in file.variables]
    total, buffer = np.zeros(count), np.zeros((count, models.layout.sizes["part"]))
    for t, readings in enumerate(stages):
        cost = weight[t] * models.unfold("cost", readings)
        total += cost.sum(axis=1)
        if reported[t]:
            for name in names:
                file[prefix + name][part, t] = tidy(models.unfold(name, readings))
        else:
            buffer += cost
    file[f"{prefix}total_cost"][part], file[f"{prefix}buffer_cost"][part] = total, buffer


def tidy(values: Floats) -> Floats:
    """Rounding residue, such as a deficit of -1e-13, would read as a result."""
    return np.where(np.abs(values) < 1e-9, 0.0, values)


def frame_of(models: StageModels, paths: Paths) -> xr.Dataset:
    layout = models.timeline.isel(stage=slice(paths.choices.shape[1]))
    probability = ("scenario", paths.probability, {"long_name": "Probability", "units": "1"})
    frame = xr.Dataset(coords=layout.isel(stage=layout["reported"].values).coords).drop_vars("reported")
    frame = frame.assign_coords(scenario=np.arange(1, len(paths.probability) + 1), probability=probability)
    frame = frame.assign_coords({name: ("scenario", values) for name, values in paths.labels.items()})
    if "regime_name" in layout:
        regimes = models.layout["regime_number"].values[nodes_along(paths)[:, layout["reported"].values]]
        about = {"long_name": "The stage's regime, as a position in regime_name", "units": "1"}
        frame["regime"] = (("scenario", "stage"), regimes.astype(np.int16), about)
    return frame.assign_attrs(layout.attrs, sampling=paths.sampling)


def shapes_of(models: StageModels) -> Shapes:
    money = models.layout.attrs["currency"]
    shapes = {str(name): (tuple(map(str, it.dims)), it.attrs) for name, it in models.layout.items()}
    shapes["buffer_cost"] = (("part",), {"long_name": "Present value of the buffer stages", "units": money})
    shapes["total_cost"] = ((), {"long_name": "Present value of all stages", "units": money})
    return shapes
