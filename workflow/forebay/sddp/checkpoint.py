"""All that a training needs to go on as if it had never stopped."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.errors import InputError
from forebay.files import load_tree, write_netcdf
from forebay.sddp.arrays import Floats, pack, unpack
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.history import TrainingHistory
from forebay.sddp.sweeps import COUNTS, Saved
from forebay.sddp.task import TrainingTask

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    saved: Saved
    history: TrainingHistory
    notes: list[Floats]  # the stopping rule's


@dataclass(frozen=True)
class Checkpoint:
    """A file that is tied to the numbers of its training, and so outlives changes of code and of file names.

    One that version 0.1 wrote has only its job's fingerprint, for which `task_of` gives the task, if it can.
    """

    path: Path
    task_of: Callable[[str], TrainingTask | None] = lambda _: None

    def save(self, task: TrainingTask, progress: Progress) -> None:
        groups = {
            "/": xr.Dataset(attrs={"task": task.digest, **progress.saved.counts}),
            "nodes": pack(progress.saved.nodes),
            "stages": pack(progress.saved.stages),
            "rule": pack([{"notes": np.array(progress.notes)}]),
            "history": xr.Dataset(
                {name: ("iteration", values) for name, values in vars(progress.history).items()}
            ),
        }
        write_netcdf(self.path, xr.DataTree.from_dict(groups))

    def load(self, task: TrainingTask) -> Progress | None:
        """Returns the progress of `task`, or None if the file is absent, damaged or of another training."""
        if not self.path.exists():
            return None
        try:
            tree = load_tree(self.path)
            digest = tree.attrs.get("task")
            if digest is None and (own := self.task_of(tree.attrs.get("fingerprint", ""))):
                digest = own.digest
        except (OSError, InputError):
            log.warning("%s cannot be read, so training starts afresh", self.path)
            return None
        if digest != task.digest:
            log.info("the checkpoint is from other data or settings, so training starts afresh")
            return None
        history = {str(name): values.values.tolist() for name, values in tree["history"].data_vars.items()}
        if "lanes" in tree.attrs:
            return Progress(_released(tree, task, history), TrainingHistory(**history), [])
        nodes, stages, (rule,) = (unpack(tree[name].to_dataset()) for name in ("nodes", "stages", "rule"))
        counts = {name: int(tree.attrs[name]) for name in COUNTS}
        return Progress(Saved(nodes, stages, counts), TrainingHistory(**history), list(rule["notes"]))


def _released(tree: xr.DataTree, task: TrainingTask, history: dict[str, list[int]]) -> Saved:
    """Returns the cuts of a checkpoint of version 0.1, which split the stages into runs called lanes.

    Each but the last has one more record than stages, for the first stage of the next.
    """
    lanes = [unpack(tree[f"lane{j}"].to_dataset()) for j in range(tree.attrs["lanes"])]
    records = [record for lane in lanes[:-1] for record in lane[:-1]] + lanes[-1]
    floors = task.problem.future_floors(task.process.graph)
    cuts = (Cuts(floor, it["intercepts"], it["slopes"]) for floor, it in zip(floors, records, strict=True))
    counts = {"iteration": len(history["solves"]), "solves": history["solves"][-1]}
    return Saved.of_cuts(task, Policy(tuple(cuts), task.state_names), **counts)
