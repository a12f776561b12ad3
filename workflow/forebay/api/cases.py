"""A case, opened from Python: its tables, its run, and layers of constraints over it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from forebay.api.arguments import Folder, absolute, refusal
from forebay.api.constraints import Constraint, layer_files, require_free
from forebay.api.results import Results, open_results
from forebay.api.running import run_command
from forebay.errors import InputError, quote
from forebay.files import write_text
from forebay.ingest.config.read import load_settings
from forebay.ingest.formats.sources import layer_folders
from forebay.ingest.read import check_case
from forebay.roll.forward import roll
from forebay.runs.run import default_output


@dataclass(frozen=True, eq=False)
class Case:
    """A valid case, from `open_case`. `settings` and `tables` are for reading: a run reads the folder."""

    folder: Path
    set: Mapping[str, Any]
    settings: dict[str, Any] = field(repr=False)
    tables: dict[str, xr.Dataset] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def run(
        self,
        out: Folder | None = None,
        *,
        cores: int | None = None,
        report: bool = True,
        progress: bool = True,
    ) -> Results:
        """Do what `forebay run` does, and open the results. Raises `InputError` or `RunError`.

        `out` is by default `results/<case>/<start>`, and `cores` all that there are.
        """
        if cores is not None and not (str(cores).isdecimal() and int(cores) > 0):
            raise refusal("cores", f"{cores!r} is not a whole number above 0", "Give one, or None for all")
        overrides = _overrides(self.set)
        if out is None:
            out = default_output(self.folder, load_settings(self.folder, overrides))
        arguments = [str(self.folder), f"--out={absolute(out)}", f"--cores={cores or 'all'}"]
        arguments += [f"--set={text}" for text in overrides] + ([] if report else ["--no-report"])
        try:
            run_command(arguments, progress)
        except InputError:
            check_case(
                self.folder, overrides
            )  # raises the case's own faults exactly, and not as read from text
            raise
        return open_results(out)

    def roll(
        self,
        folder: Folder,
        results: Results | Folder,
        observed: Folder | None = None,
        *,
        regime: str | None = None,
    ) -> "Case":
        """Do what `forebay roll` does, and open the new case. What was assumed is in its `notes`."""
        planned = results.folder if isinstance(results, Results) else absolute(results)
        measured = None if observed is None else absolute(observed)
        roll(self.folder, absolute(folder), planned, measured, _overrides(self.set), regime)
        return open_case(folder)

    def with_constraints(self, folder: Folder, *constraints: Constraint) -> "Case":
        """Write a layer that extends this case by the constraints, and open it. Faulty ones write nothing.

        Its name is this case's and the folder's, so that by default the two keep their results apart.
        """
        target = absolute(folder)
        self._check_layer(target, constraints)
        keys: dict[str, object] = {"format": 1, "name": f"{self.settings['name']}-{target.name}"}
        keys["extends"] = _path_from(target, self.folder)
        if previous := self.settings["previous"]:
            keys["previous"] = _path_from(target, (self.folder / previous).resolve())
        files = layer_files(keys, constraints)
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=target.parent) as trial:
            for name, text in files.items():
                Path(trial, name).write_text(text, encoding="utf-8")
            case = open_case(trial, {key: value for key, value in self.set.items() if key not in keys})
        for name, text in files.items():
            write_text(target / name, text)
        return replace(case, folder=target)

    def _check_layer(self, target: Path, constraints: tuple[Constraint, ...]) -> None:
        if not constraints or not all(isinstance(it, Constraint) for it in constraints):
            remedy = "Give one or more after the folder, each as an argument of its own"
            raise refusal("with_constraints", "takes each constraint as a `Constraint`", remedy)
        if "extends" in self.set:
            raise refusal("set", "a layer cannot change what its case extends", "Put `extends` in case.yaml")
        for layer in layer_folders(self.folder, load_settings(self.folder, _overrides(self.set))):
            if target.is_relative_to(layer.resolve()):
                message = f"lies within {layer.resolve()}, which it would extend"
                raise refusal(target, message, "Choose a folder apart from the case")
        require_free(target)
        for it in constraints:
            if str(it.name).strip() in self.tables["constraints"].indexes["constraint"]:
                message = f"the case has a constraint named {quote(it.name)} already"
                raise refusal("with_constraints", message, "Give the new one another name")


def open_case(folder: Folder, set: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case, as `forebay check` does. Raises `InputError` with every fault.

    `set` overrides keys of `case.yaml`, as in `{"sddp.seed": 2}`.
    """
    if not isinstance(set, Mapping | None):
        raise refusal("set", "is not a mapping of keys to values", 'Write it as in `{"sddp.seed": 2}`')
    path, keys = absolute(folder), json.loads(json.dumps(dict(set or {}), default=_plain))
    settings, case = check_case(path, _overrides(keys))
    parts = {item.name: getattr(case, item.name) for item in fields(case)}
    tables = {name: part for name, part in parts.items() if isinstance(part, xr.Dataset)}
    return Case(path, keys, settings.model_dump(mode="json"), tables, case.warnings)


def _overrides(keys: Mapping[str, Any]) -> list[str]:
    """JSON is YAML, and keeps text from being read as a list or a comment."""
    return [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]


def _plain(value: Any) -> object:
    if isinstance(value, os.PathLike):
        return absolute(value).as_posix()
    return value.tolist() if isinstance(value, np.ndarray | np.number | np.bool_) else str(value)


def _path_from(start: Path, folder: Path) -> str:
    """Relative where it can be, so that the two may move together."""
    return Path(os.path.relpath(folder, start) if folder.drive == start.drive else folder).as_posix()
