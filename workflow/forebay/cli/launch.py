"""Start Snakemake in the output folder, see it to its end, and say how it went."""

import json
import signal
import sys
import time
from contextlib import nullcontext
from pathlib import Path

from forebay.files import require_room, write_text
from forebay.runs.config import SHIPPED_ALERTS, Config, Entry
from forebay.runs.index import Index
from forebay.runs.launcher import Mpi
from forebay.runs.layout import PROFILE, SNAKEFILE
from forebay.runs.outcome import failures, index_failure, new_records, whereabouts
from forebay.runs.processes import supervise
from forebay.runs.run import BusyError, Run

LOG_LINES_SHOWN = 20


def launch(run: Run, overrides: list[str], cores: str, extra: list[str], mpi: Mpi | None = None) -> int:
    """Returns the exit status. `extra` are the user's own arguments for Snakemake."""
    try:
        lock = run.lock("command")
        # Snakemake holds this one itself, also when started by hand or when its parent was killed.
        run.lock("workflow").release()
        run.require_no_jobs()
    except BusyError as error:
        print(error, file=sys.stderr)
        return 1
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if not extra and run.is_up_to_date() and (not run.is_indexed or Index(run.out.parent).is_current()):
            _show_results(run, worked=False)
            return 0
        require_room(run.state)
        return _run_workflow(run, _command(run, overrides, cores, extra, mpi), extra)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to resume.", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
        lock.release()


def _show_results(run: Run, worked: bool) -> None:
    if run.is_indexed and (index := Index(run.out.parent)).is_current():
        print(f"All months: {index.page}")
    print(*whereabouts(run, worked), sep="\n")


def _command(run: Run, overrides: list[str], cores: str, extra: list[str], mpi: Mpi | None) -> list[str]:
    """The user's paths and text reach the Snakefile in a file, where nothing interprets them."""
    entry = Entry(path=run.case, set=overrides, out=Path())
    config = Config(cases=[entry], report=run.with_report, alerts=SHIPPED_ALERTS, mpi=mpi, supervised=True)
    file = run.state / "config.json"
    write_text(file, json.dumps(config.model_dump(mode="json")))
    return [
        *(sys.executable, "-P", "-m", "snakemake"),
        *("--configfile", str(file.relative_to(run.out))),
        *("--snakefile", str(SNAKEFILE), "--workflow-profile", str(PROFILE)),
        # This machine's cores are no limit for the jobs of a cluster.
        *(() if cores == "all" and _submits(extra) else ("--cores", cores)),
        *extra,
    ]


def _submits(extra: list[str]) -> bool:
    return any(word.partition("=")[0] in ("--profile", "--executor", "-e") for word in extra)


def _run_workflow(run: Run, command: list[str], extra: list[str]) -> int:
    """Jobs write to standard output. Snakemake writes to standard error, or without `extra` to a log."""
    before, quiet = run.records(), not extra
    index, began = Index(run.out.parent), time.time()
    log = run.out / "logs" / "snakemake.log"
    log.parent.mkdir(exist_ok=True)
    with log.open("wb") if quiet else nullcontext() as chatter:
        status = supervise(command, run.out, chatter, _submits(extra))
    records = new_records(run, before)
    stale = run.stale()
    if status == 0:
        if not stale and (quiet or records):
            _show_results(run, worked=bool(records))
        elif quiet:
            print("The case changed during the run. Run the same command again.", file=sys.stderr)
            return 1
        return 0
    lines = [*failures(run, records), *index_failure(index, began)]
    if quiet and not lines:
        tail = log.read_text(encoding="utf-8", errors="replace").splitlines()[-LOG_LINES_SHOWN:]
        lines = ["The workflow failed:", *tail, f"Log: {log}"]
    for line in lines:
        print(line, file=sys.stderr)
    return 2 if any(record.status == 2 for record in records.values()) else 1
