"""All that a training needs to go on as if it had never stopped."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from forebay.errors import InputError
from forebay.files import load_tree, write_netcdf
from forebay.sddp.arrays import Record, pack, unpack
from forebay.sddp.history import TrainingHistory
from forebay.sddp.task import TrainingTask

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    ranges: list[list[Record]]
    history: TrainingHistory


@dataclass(frozen=True)
class Checkpoint:
    """A file that is tied to the numbers of its training, and so outlives changes of code and of file names.

    One that version 0.1 wrote has only its job's fingerprint, for which `task_of` gives the task, if it can.
    """

    path: Path
    task_of: Callable[[str], TrainingTask | None] = lambda _: None

    def save(self, task: TrainingTask, progress: Progress) -> None:
        groups = {
            "/": xr.Dataset(attrs={"task": task.digest, "lanes": len(progress.ranges)}),
            **{f"lane{j}": pack(records) for j, records in enumerate(progress.ranges)},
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
        ranges = [unpack(tree[f"lane{j}"].to_dataset()) for j in range(tree.attrs["lanes"])]
        return Progress(ranges, TrainingHistory(**history))
