"""What the Snakefile's rules ask of the runs in one Snakemake process."""

import atexit
import json
import logging
import re
import signal
import sys
import time
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import BaseFileLock

from forebay.errors import InputError, quote, too_long
from forebay.files import require_room
from forebay.job.client import OWN_PROCESS
from forebay.job.record import JobRecord
from forebay.job.server import start_server
from forebay.runs.benchmarks import correct_benchmark
from forebay.runs.config import FILE, read_config
from forebay.runs.index import Index
from forebay.runs.jobs import Job
from forebay.runs.layout import CONDA_LAUNCH, LAUNCH
from forebay.runs.listing import load_runs
from forebay.runs.months import PLANNED
from forebay.runs.outcome import failures, index_failure, new_records, whereabouts
from forebay.runs.processes import terminate_children_too
from forebay.runs.resources import fair_share, most_workers
from forebay.runs.run import BusyError, Run

_OVERTAKEN = "Another run wrote to {out} while this one was starting. Run the same command again."
_CHANGED = (
    "The case or Forebay changed while the job was queued, or its machine sees other files. "
    "Run the same command again."
)


class Plan:
    """The runs by `folder`: the start of their files' paths, which is empty or ends with a slash."""

    def __init__(
        self, keys: Mapping[str, Any], is_main: bool, dry_run: bool = False, conda: bool = False
    ) -> None:
        """Exits with 2 on bad input: Snakemake would print an exception with its traceback."""
        logging.raiseExceptions = False  # or a full disk would turn each line of its log into a traceback
        try:
            config = read_config(keys)
            self.mpi = config.mpi.checked(FILE, "mpi") if config.mpi else None
            self._is_main, self._conda = is_main, conda
            self.concludes = is_main and not config.supervised
            listing = load_runs(config, check=self.concludes, fetch=self.concludes and not dry_run)
        except (InputError, OSError) as error:
            fault = error if isinstance(error, InputError) else too_long(error)
            print(fault or error, file=sys.stderr)
            sys.exit(2 if fault else 1)
        self.runs = {_prefix(run.out): run for run in listing.runs}
        parents = [_parent(run.out) for run in listing.runs if run.is_indexed]
        if config.report:
            parents += [out.parent for out in listing.published if out.parent.parent == config.results]
        self.indexes = {_prefix(folder): Index(folder) for folder in _distinct(parents)}
        self._began = time.time()
        if self.concludes:
            for line in listing.notices:
                print(line, file=sys.stderr)
        self._before = {folder: run.records() for folder, run in self.runs.items()}
        self._locks: list[BaseFileLock] = []

    @property
    def folder_pattern(self) -> str:
        return _one_of(self.runs)

    @property
    def study_pattern(self) -> str:
        studies = [study for run in self.runs.values() for study in run.settings.studies]
        return _one_of(studies or ["base"])

    @property
    def index_pattern(self) -> str:
        return _one_of(self.indexes)

    def targets(self) -> list[str]:
        results = [file for folder, run in self.runs.items() for file in outputs(folder, run.wanted)]
        return results + [f"{folder}index.html" for folder in self.indexes]

    def awaited(self, folder: str) -> list[str]:
        """Return the summary of the month before, if this same command brings that month up to date."""
        previous = self.runs[folder].previous
        before = (it for it, run in self.runs.items() if previous and run.out.resolve() == previous.folder)
        return [f"{it}summary.json" for it in before]

    def indexed(self, months: str) -> list[str]:
        """Return the reports that an index page waits for."""
        parent = self.indexes[months].folder.resolve()
        return [f"{it}report.html" for it, run in self.runs.items() if run.out.resolve().parent == parent]

    def interpreter(self, may_use_mpi: bool = False) -> list[str]:
        """Return what goes before a script's path on its command line."""
        launch = CONDA_LAUNCH if self._conda else LAUNCH
        return self.mpi.around([*launch, OWN_PROCESS]) if self.mpi and may_use_mpi else list(launch)

    def arguments(
        self, folder: str, inputs: list[str], named_inputs: Mapping[str, Any], results: Mapping[str, Any]
    ) -> list[str]:
        """Return the arguments of the job to which Snakemake gives these files, as a list for it to quote."""
        run = self.runs[folder]
        job = run.job_making(str(next(iter(results.values()))).removeprefix(folder))
        if odd := set(inputs) - {*(folder + file for file in job.inputs), *self.awaited(folder)}:
            raise ValueError(f"the fingerprint of {job.name} does not cover {sorted(odd)}")
        if not self._is_main:
            _require_as_planned(run, job)
        month = f"{quote(run.settings.name)[1:-1]} {run.settings.horizon.start}"
        label = [month if len(self.runs) > 1 else "", job.step, job.study]
        label.append(f"batch {job.batch}" if job.batch else "")
        return [
            "--input",
            *(f"{name}={path}" for name, path in {**named_inputs, **job.outside}.items()),
            "--output",
            *(f"{name}={path}" for name, path in results.items()),
            f"--settings={run.settings_file(job)}",
            f"--fingerprint={job.fingerprint}",
            f"--label={' '.join(filter(None, label))}",
            f"--record={run.record_file(job)}",
            f"--log={run.log(job)}",
            *([f"--ranks={self.mpi.ranks}"] if self.mpi and job.step == "train" else []),
        ]

    def training_threads(self, folder: str, cores: int | None) -> int:
        """Return a training's share of the `cores`, which are None on a cluster, where each gets its own."""
        if self.mpi:
            return self.mpi.ranks if cores else 1
        most = most_workers(self.runs[folder].settings)
        return min(most, fair_share(cores, self._workers_wanted)) if cores else most

    @cached_property
    def _workers_wanted(self) -> list[int]:
        """The workers that each due training can use. If none is due, all may have been forced."""
        trainings = [(run, job) for run in self.runs.values() for job in run.jobs if job.step == "train"]
        due = [(run, job) for run, job in trainings if not run.is_current(job)]
        return [most_workers(run.settings) for run, _ in due or trainings]

    def start(self, submits: bool = False) -> None:
        """Take the output folders for as long as this process lives. `submits` is true on a cluster."""
        try:
            self._take_folders()
        except (BusyError, OSError) as error:
            self.concludes = False
            sys.exit(str(error))
        if submits:
            # Snakemake cancels its jobs on Ctrl-C, but would wait for them on a request to terminate.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            return
        terminate_children_too()
        if not self._conda and start_server():
            atexit.register(self._correct_benchmarks)

    def _correct_benchmarks(self) -> None:
        for folder, run in self.runs.items():
            for job, record in new_records(run, self._before[folder]).items():
                if not (self.mpi and job.step == "train"):
                    correct_benchmark(run.out / job.benchmark, record)
        for index in self.indexes.values():
            if (last := JobRecord.load(index.record_file)) and last.started >= self._began:
                correct_benchmark(index.benchmark, last)

    def _take_folders(self) -> None:
        self._locks = [run.lock("workflow") for run in self.runs.values()]
        for folder, run in self.runs.items():
            run.require_no_jobs()
            if run.records() != self._before[folder]:
                raise BusyError(_OVERTAKEN.format(out=run.out.resolve()))
        for run in self.runs.values():
            run.remove_partial()
            require_room(run.state)
            require_room(Path(".snakemake"))  # Snakemake's own records, which may be on another disk
            run.keep_checkpoint_inputs()
            run.record_start()
            run.write_settings()
            run.remove_obsolete()

    def conclude(self) -> None:
        """Say what failed, or where the results are."""
        if not self.concludes:
            return
        self.concludes = False
        lines = []
        for index in self.indexes.values():
            done = [f"All months: {index.page.resolve()}"]
            lines += done if index.is_current() else index_failure(index, self._began)
        for folder, run in self.runs.items():
            records = new_records(run, self._before[folder])
            lines += failures(run, records) if run.stale() else whereabouts(run, bool(records))
        for line in lines:
            print(line, file=sys.stderr)


def _require_as_planned(run: Run, job: Job) -> None:
    """A cluster's job reads the case anew, and must not put a new fingerprint on work from old inputs."""
    planned = json.loads((run.out / PLANNED).read_text(encoding="utf-8"))
    if planned.get(job.name) != job.fingerprint:
        JobRecord("", time.time(), 1, _CHANGED).save(run.record_file(job))
        sys.exit(_CHANGED)


def outputs(folder: str, jobs: Iterable[Job]) -> list[str]:
    return [folder + file for job in jobs for file in job.outputs]


def _prefix(folder: Path) -> str:
    return "" if folder == Path() else f"{folder.as_posix()}/"


def _parent(out: Path) -> Path:
    return out.parent if out.name else Path("..")


def _distinct(folders: Iterable[Path]) -> Iterable[Path]:
    return {folder.resolve(): folder for folder in folders}.values()


def _one_of(texts: Iterable[str]) -> str:
    """Return a pattern that matches just these texts, or nothing if there are none."""
    choices = [re.escape(text) for text in sorted(set(texts))] or ["(?!)"]
    return f"(?:{'|'.join(choices)})"
