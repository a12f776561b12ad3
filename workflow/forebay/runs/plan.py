"""What the Snakefile's rules ask of the runs in one Snakemake process."""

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

from forebay.errors import InputError
from forebay.files import require_room
from forebay.job.client import OWN_PROCESS
from forebay.job.server import start_server
from forebay.receipts import Receipt
from forebay.runs.config import FILE, read_config
from forebay.runs.index import Index
from forebay.runs.jobs import Job
from forebay.runs.layout import LAUNCH
from forebay.runs.listing import load_runs
from forebay.runs.months import PLANNED
from forebay.runs.outcome import failures, index_failure, new_receipts, whereabouts
from forebay.runs.resources import fair_share, most_workers
from forebay.runs.run import BusyError, Run

_OVERTAKEN = "Another run wrote to {out} while this one was starting. Run the same command again."
_CHANGED = (
    "The case or Forebay changed while the job was queued, or its machine sees other files. "
    "Run the same command again."
)


class Plan:
    """The runs by `folder`: the start of their files' paths, which is empty or ends with a slash."""

    def __init__(self, keys: Mapping[str, Any], is_main: bool, dry_run: bool = False) -> None:
        """Exits with 2 on bad input: Snakemake would print an exception with its traceback."""
        logging.raiseExceptions = False  # or a full disk would turn each line of its log into a traceback
        try:
            config = read_config(keys)
            self.mpi = config.mpi.checked(FILE, "mpi") if config.mpi else None
            self._is_main = is_main
            self.concludes = is_main and not config.supervised
            listing = load_runs(config, check=self.concludes, fetch=self.concludes and not dry_run)
        except InputError as error:
            print(error, file=sys.stderr)
            sys.exit(2)
        except OSError as error:
            sys.exit(str(error))
        self.runs = {_prefix(run.out): run for run in listing.runs}
        parents = [_parent(run.out) for run in listing.runs if run.is_indexed]
        if config.report:
            parents += [out.parent for out in listing.published if out.parent.parent == config.results]
        self.indexes = {_prefix(folder): Index(folder) for folder in _distinct(parents)}
        self._began = time.time()
        if self.concludes:
            for line in listing.notices:
                print(line, file=sys.stderr)
        self._before = {folder: run.receipts() for folder, run in self.runs.items()}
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
        """The summary of the month before, if this same command brings that month up to date."""
        previous = self.runs[folder].previous
        before = (it for it, run in self.runs.items() if previous and run.out.resolve() == previous.folder)
        return [f"{it}summary.json" for it in before]

    def indexed(self, months: str) -> list[str]:
        """The reports that an index page waits for."""
        parent = self.indexes[months].folder.resolve()
        return [f"{it}report.html" for it, run in self.runs.items() if run.out.resolve().parent == parent]

    def command(
        self, folder: str, job: Job, inputs: Mapping[str, Any], results: Mapping[str, Any]
    ) -> list[str]:
        """The job's command line, as a list for Snakemake to quote."""
        run = self.runs[folder]
        if not self._is_main:
            _require_as_planned(run, run.job(job.step, job.study))
        several = len(self.runs) > 1
        label = [f"{run.settings.name} {run.settings.horizon.start}" if several else "", job.step, job.study]
        label.append(f"batch {job.batch}" if job.batch else "")
        words = [
            *LAUNCH,
            *([OWN_PROCESS] if self.mpi and job.step == "train" else []),
            str(job.script),
            "--input",
            *(f"{name}={path}" for name, path in {**inputs, **job.outside}.items()),
            "--output",
            *(f"{name}={path}" for name, path in results.items()),
            f"--settings={json.dumps(job.settings)}",
            f"--label={' '.join(filter(None, label))}",
            f"--receipt={run.receipt(job)}",
            f"--log={run.log(job)}",
        ]
        return self.mpi.around(words) if self.mpi and job.step == "train" else words

    def training_threads(self, folder: str, cores: int | None) -> int:
        """`cores` are those that all jobs share. There are none on a cluster, where each gets its own."""
        if self.mpi:
            return self.mpi.ranks if cores else 1
        most = most_workers(self.runs[folder].settings)
        return min(most, fair_share(cores, self._workers_wanted)) if cores else most

    @cached_property
    def _workers_wanted(self) -> list[int]:
        """By each training that is due. If none is, any that runs was forced, and all may have been."""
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
        else:
            start_server()

    def _take_folders(self) -> None:
        self._locks = [run.lock("workflow") for run in self.runs.values()]
        for folder, run in self.runs.items():
            run.require_no_jobs()
            if run.receipts() != self._before[folder]:
                raise BusyError(_OVERTAKEN.format(out=run.out.resolve()))
        for run in self.runs.values():
            run.remove_partial()
            require_room(run.state)
            require_room(Path(".snakemake"))  # Snakemake's own records, which may be on another disk
            run.record_start()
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
            receipts = new_receipts(run, self._before[folder])
            lines += failures(run, receipts) if run.stale() else whereabouts(run, bool(receipts))
        for line in lines:
            print(line, file=sys.stderr)


def _require_as_planned(run: Run, job: Job) -> None:
    """A cluster's job reads the case anew, and must not put a new fingerprint on work from old inputs."""
    planned = json.loads((run.out / PLANNED).read_text(encoding="utf-8"))
    if planned.get(job.name) != job.fingerprint:
        Receipt("", time.time(), 1, _CHANGED).save(run.receipt(job))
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
    """Without any text, a pattern that nothing matches."""
    choices = [re.escape(text) for text in sorted(set(texts))] or ["(?!)"]
    return f"(?:{'|'.join(choices)})"
