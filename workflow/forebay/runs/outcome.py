"""What to tell the user when a run ends, read from the records that its jobs left."""

from forebay.files import DiskFullError, require_room
from forebay.job.record import JobRecord
from forebay.runs.index import Index
from forebay.runs.jobs import Job
from forebay.runs.months import read_summary
from forebay.runs.run import Run


def new_records(run: Run, before: dict[Job, JobRecord]) -> dict[Job, JobRecord]:
    """Return the records of the jobs that have started since `before` was read."""
    return {job: record for job, record in run.records().items() if record != before.get(job)}


def failures(run: Run, records: dict[Job, JobRecord]) -> list[str]:
    """Return the cause and the log of each job that failed."""
    lines, full = [], _disk_full(run)
    for job, record in records.items():
        # On a full disk, a job cannot record how it ended.
        if record.status != 0 and (record.message or not full):
            study = f" of study {job.study}" if job.study else ""
            lines += [
                f"The step {job.step}{study} failed{f' in batch {job.batch}' if job.batch else ''}:",
                record.message or "It was killed, perhaps for lack of memory.",
                f"Log: {run.log(job).resolve()}",
            ]
    return lines if full is None or full in lines else [*lines, full]


def _disk_full(run: Run) -> str | None:
    try:
        require_room(run.state)
    except DiskFullError as error:
        return str(error)
    return None


def index_failure(index: Index, since: float) -> list[str]:
    record = JobRecord.load(index.record_file)
    if record is None or record.status == 0 or record.started < since:
        return []
    return ["The step index failed:", record.message or "It was killed.", f"Log: {index.log.resolve()}"]


def whereabouts(run: Run, worked: bool) -> list[str]:
    """Return the lines that say where the results of a finished run are."""
    out = run.out.resolve()
    lines = [] if worked else ["Nothing to do: the results are up to date."]
    if alerts := read_summary(out).get("alerts"):
        kinds = ", ".join(dict.fromkeys(alert["kind"] for alert in alerts))
        lines.append(f"Alerts for {run.settings.name}, {run.settings.horizon.start}: {kinds}.")
    if run.with_report:
        return [*lines, f"Report: {out / 'report.html'} (and report.pdf)"]
    report = run.job("report")
    if not run.is_current(report) and any((out / file).exists() for file in report.outputs):
        lines.append(f"The report in {out} is from an earlier run, and may not match these results.")
    return [*lines, f"Summary: {out / 'summary.json'}"]
