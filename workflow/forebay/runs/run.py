"""One case and its output folder: what is up to date there, and who may write to it."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from forebay.batches import BATCHES
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem
from forebay.files import PARTIAL, write_text
from forebay.ingest.formats.sources import layer_folders
from forebay.job.record import JobRecord
from forebay.job.released_checkpoints import keep_inputs
from forebay.runs.digests import value_digest
from forebay.runs.jobs import Job, jobs_of, possible_results
from forebay.runs.months import PLANNED, STATE, Origin, plan_identity, read_mapping
from forebay.runs.planned_case import PlannedCase
from forebay.runs.previous import Previous, find_previous

_PIPE_CONSTANTS = STATE / "pipe_constants"
_LONGEST_NAME_BYTES, _KEPT_BYTES = 255, 100


class BusyError(Exception):
    """Another live run is writing to the output folder."""


@dataclass(frozen=True)
class Run:
    case: Path
    settings: Settings
    out: Path
    with_report: bool = True
    # The identities of the earlier months that the same command brings up to date, by output folder.
    coming: Mapping[Path, str] = field(default_factory=dict)

    @cached_property
    def _before(self) -> tuple[Previous | None, list[str]]:
        return find_previous(self.case, self.settings, self.out, self.coming)

    @property
    def previous(self) -> Previous | None:
        return self._before[0]

    @property
    def warnings(self) -> list[str]:
        return self._before[1]

    @cached_property
    def planned_case(self) -> PlannedCase:
        return PlannedCase(self.case, self.settings, self.previous, read_mapping(self.out / _PIPE_CONSTANTS))

    @cached_property
    def jobs(self) -> list[Job]:
        return jobs_of(self.planned_case)

    @property
    def identity(self) -> str:
        """What a later month will know these results by."""
        return plan_identity({job.name: job.fingerprint for job in self.jobs})

    @property
    def inputs(self) -> dict[str, str]:
        """The digests of the case's files."""
        return self.planned_case.all_digests

    @property
    def is_indexed(self) -> bool:
        """Whether the output folder is `<case>/<start>`, with a report for an index page to link to."""
        out = self.out.resolve()
        return self.with_report and out == results_folder(out.parent.parent, self.settings)

    @property
    def wanted(self) -> list[Job]:
        return [job for job in self.jobs if not job.batch and (self.with_report or job.step != "report")]

    @property
    def state(self) -> Path:
        """The folder of records and locks. Without it, no result is trusted."""
        return self.out / STATE

    def job(self, step: str, study: str = "", batch: int = 0) -> Job:
        return {(job.step, job.study, job.batch): job for job in self.jobs}[step, study, batch]

    def job_making(self, file: str) -> Job:
        return self._makers[file]

    @cached_property
    def _makers(self) -> dict[str, Job]:
        return {file: job for job in self.jobs for file in job.outputs}

    def log(self, job: Job) -> Path:
        return self.out / job.log

    def settings_file(self, job: Job) -> Path:
        """Return a path that holds the fingerprint, so that no job can read another run's settings."""
        return self.state / "settings" / f"{job.fingerprint}.json"

    def record_file(self, job: Job) -> Path:
        return self.state / f"{job.name}.json"

    def records(self) -> dict[Job, JobRecord]:
        return {job: record for job in self.jobs if (record := JobRecord.load(self.record_file(job)))}

    def is_current(self, job: Job) -> bool:
        """Return whether the job was done with its present fingerprint, and its files are intact."""
        record = self._finished(job)
        present = all((self.out / file).is_file() for file in job.outputs)
        return record is not None and present and not record.altered(self.record_file(job))

    def damage_warnings(self) -> list[str]:
        """Return a line for each result that is due only because something else has written to it."""
        return [
            f"Warning: {file} is damaged or has been edited, so it is made again."
            for job in self.wanted
            if (record := self._finished(job))
            for file in record.altered(self.record_file(job))
            if file.exists()
        ]

    def _finished(self, job: Job) -> JobRecord | None:
        record = JobRecord.load(self.record_file(job))
        return record if record and (record.status, record.fingerprint) == (0, job.fingerprint) else None

    def stale(self) -> list[Job]:
        """Return the jobs that are due. A batch is due only while the job that merges it is."""
        due = [job for job in self.wanted if not self.is_current(job)]
        return due + [batch for job in due for batch in job.batches if not self.is_current(batch)]

    def is_up_to_date(self) -> bool:
        """Return whether Snakemake would find nothing to do: no job is stale or older than its inputs."""

        def times(jobs: Iterable[Job]) -> list[int]:
            return [(self.out / file).stat().st_mtime_ns for job in jobs for file in job.outputs]

        return not self.stale() and all(
            max(times(job.needs), default=0) <= min(times([job])) for job in self.wanted
        )

    def was_checked(self) -> bool:
        """Return whether these files and keys have passed the check before."""
        wanted, stamp = self._check_digest(), self.state / "checked"
        return stamp.is_file() and stamp.read_text(encoding="utf-8", errors="replace") == wanted

    def record_check(self) -> None:
        write_text(self.state / "checked", self._check_digest())
        write_text(self.out / _PIPE_CONSTANTS, json.dumps(self.planned_case.pipe_constants))

    def _check_digest(self) -> str:
        unchecked: dict[str, Any] = dict.fromkeys(("name", "caveats", "notes", "report", "penalties"), True)
        unchecked["alerts"] = True
        unchecked["sddp"] = {"seed", "gap", "max_iterations", "time_limit_s"}
        keys = self.settings.model_dump(mode="json", exclude=unchecked)
        read = [job.fingerprint for job in self.jobs if job.step in ("ingest", "profiles")]
        return value_digest([*read, keys])

    def lock(self, holder: str) -> BaseFileLock:
        """Take a lock on the folder, which the operating system releases when this process dies."""
        self.state.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.state / f"{holder}.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            remedy = "Wait for it to end, or choose another output folder"
            raise BusyError(f"Another run is writing to {self.out.resolve()}. {remedy}.") from None
        return lock

    def require_no_jobs(self) -> None:
        """Raise `BusyError` if a job still holds its lock, as it may when only its Snakemake is killed."""
        for file in self.state.glob("*.json.lock"):
            self.lock(file.stem).release()

    def record_start(self) -> None:
        """Record the planned jobs. The folder counts as unfinished until they are done."""
        jobs = (job for job in self.jobs if self.with_report or job.step != "report")
        write_text(self.out / PLANNED, json.dumps({job.name: job.fingerprint for job in jobs}))
        write_text(self.out / _PIPE_CONSTANTS, json.dumps(self.planned_case.pipe_constants))
        settings = self.settings
        Origin(
            case=os.path.relpath(self.case.resolve(), self.out.resolve()),
            inputs=self.inputs,
            lead_study=settings.lead_study if settings.studies else "",
            language=settings.report.language,
            caveats=settings.caveats,
        ).save(self.out)

    def keep_checkpoint_inputs(self) -> None:
        """Set aside what tells the data of a checkpoint of version 0.1, before any job replaces it."""
        for job in (job for job in self.jobs if job.step == "train"):
            inputs = {
                name: (self.out / file, self.record_file(self.job_making(file)))
                for name, file in job.named_inputs.items()
            }
            keep_inputs(self.out / job.study, inputs)

    def write_settings(self) -> None:
        """Write each job's settings to its file, and remove the files and notes of earlier runs."""
        texts = {self.settings_file(job): json.dumps(job.settings) for job in self.jobs}
        for file in set((self.state / "settings").glob("*")) - texts.keys():
            file.unlink()
        for file, text in texts.items():
            if not file.is_file() or file.read_bytes() != text.encode():
                write_text(file, text)

    def remove_partial(self) -> None:
        """Remove what killed jobs left half written."""
        studies = [self.out / study for study in self.settings.studies]
        for folder in (self.out, self.state, *studies, *(study / BATCHES for study in studies)):
            for path in folder.glob(f"{PARTIAL}*"):
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink()

    def remove_obsolete(self) -> None:
        """Remove the results that are no longer asked for, and the batches of other runs."""
        for file in possible_results(self.settings) - self._makers.keys():
            (self.out / file).unlink(missing_ok=True)
        kept = {self.out / job.outputs[0] for job in self.jobs if job.batch and self.is_current(job)}
        for study in self.settings.studies:
            for path in set((self.out / study / BATCHES).glob("*.nc")) - kept:
                path.unlink()

    def require_apart(self, source: str) -> None:
        """Refuse an output folder that would put files in the case. `source` is where it was named."""
        folders = [self.out / name for name in (".", "logs", "benchmarks", "data", *self.settings.studies)]
        for layer in reversed(layer_folders(self.case, self.settings)):
            if any(folder.resolve().is_relative_to(layer.resolve()) for folder in folders):
                what = f"the case {layer}" if layer == self.case else f"the layer {layer.resolve()}"
                message = f"results in {self.out} would be written inside {what}"
                raise InputError([Problem(source, message, "Choose a folder apart from the case")])


def results_folder(results: Path, settings: Settings) -> Path:
    """Return `results/<case>/<start>`, with `_` for each character that a folder's name cannot hold.

    A name that is too long for a folder is cut, and ends in a digest that keeps it apart from others.
    """
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|{}]|^[. ]|[. ]$', "_", settings.name)
    if len(name.encode()) > _LONGEST_NAME_BYTES:
        name = f"{name.encode()[:_KEPT_BYTES].decode(errors='ignore')}-{value_digest(settings.name)[:8]}"
    return results / name / settings.horizon.start


def default_output(case: Path, settings: Settings) -> Path:
    """Return the output folder under the working directory, or beside the case if that lies within it."""
    case, here = case.resolve(), Path.cwd().resolve()
    return results_folder((case.parent if here.is_relative_to(case) else here) / "results", settings)
