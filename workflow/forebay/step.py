"""What every script in `scripts/` shares: its arguments, its log and its exit status."""

import argparse
import gc
import json
import logging
import shutil
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from forebay.errors import InputError, SolveError
from forebay.files import atomic, write_text
from forebay.job.record import JobRecord, describe
from forebay.job.stopping import interruptible

_INTERRUPTED = "It was interrupted."


@dataclass(frozen=True)
class Step:
    """One job of the workflow. `settings` is the slice of `case.yaml` that the job may depend on."""

    input: dict[str, Path]
    output: dict[str, Path]
    settings: dict[str, Any]
    label: str
    fingerprint: str
    threads: int = 1
    # A note that the jobs of one run share if they have the same fingerprint.
    shared_note: Path | None = None


# What a script does. It returns any files that it wrote besides its outputs.
Work = Callable[[Step], Iterable[Path] | None]


def once_for_twins(step: Step, work: Callable[[], None]) -> None:
    """Do the work, or copy the outputs of a job of this run that has done the same.

    This suits only a step whose fingerprint fixes its result, which a time limit would not.
    """
    if step.shared_note is None:
        return work()
    with suppress(OSError, ValueError):
        for name, made in json.loads(step.shared_note.read_bytes()).items():
            with atomic(step.output[name]) as partial:
                shutil.copyfile(made, partial)
        return None
    work()
    with FileLock(step.shared_note.with_suffix(".lock")):
        write_text(step.shared_note, json.dumps({name: str(path) for name, path in step.output.items()}))


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("--input", nargs="*", default=[], metavar="NAME=PATH")
    parser.add_argument("--output", nargs="*", default=[], metavar="NAME=PATH")
    parser.add_argument("--settings", type=Path, help="a JSON file with this step's settings")
    parser.add_argument("--label", default="", help="what progress lines begin with")
    parser.add_argument("--fingerprint", default="", help="digest of all that the result depends on")
    parser.add_argument("--threads", type=int, default=1, help="how many cores the job may use")
    parser.add_argument("--ranks", type=int, default=1, help="how many an MPI launcher has started")
    parser.add_argument("--log", type=Path)
    parser.add_argument("--record", type=Path, help="where to record the fingerprint and how the job ended")
    return parser.parse_args()


def run_step(work: Work, if_killed: str = "") -> None:
    """Run `work` with the command line's arguments. Progress goes to the terminal and to the log.

    `if_killed` is what the record says until the job has ended by itself.
    """
    args = arguments()
    gc.freeze()  # the collector would visit all that the libraries hold, again and again and at the exit
    gc.set_threshold(50_000)  # xarray makes many small objects, and few of them in cycles
    gc.enable()
    try:
        # Tells a later run that this job lives on, if its Snakemake was killed.
        with FileLock(f"{args.record}.lock") if args.record else nullcontext():
            status = _run_recorded(work, args, if_killed)
    except OSError as error:
        sys.exit(f"[{args.label}] {error}")
    if status:
        sys.exit(status)


def _run_recorded(work: Work, args: argparse.Namespace, if_killed: str) -> int:
    log = _start_log(args.label, args.log)
    settings = json.loads(args.settings.read_bytes()) if args.settings else {}
    note = args.settings.with_suffix(".made") if args.settings else None
    files = _paths(args.input), _paths(args.output)
    step = Step(*files, settings, args.label, args.fingerprint, args.threads, note)
    log.debug("%s", step)
    record = JobRecord(step.fingerprint, time.time(), message=if_killed)
    if args.record:
        record.save(args.record)

    def conclude(status: int, message: str = "", files: Iterable[Path] = ()) -> int:
        if args.record:
            written = describe(files, args.record)
            replace(record, status=status, message=message, written=written, **_usage()).save(args.record)
        return status

    began = time.perf_counter()
    try:
        with interruptible(last_words=lambda: conclude(1, _INTERRUPTED)):
            further = work(step) or ()
    except KeyboardInterrupt:
        log.debug("interrupted")
        return conclude(1, _INTERRUPTED)
    except (InputError, SolveError, OSError) as error:
        log.debug("the step failed", exc_info=True)
        log.error("%s", error)
        return conclude(2 if isinstance(error, InputError) else 1, str(error))
    except Exception as error:
        log.exception("the step failed")
        return conclude(1, f"{type(error).__name__}: {error}")
    log.info("done in %.1f s", time.perf_counter() - began)
    return conclude(0, files=[*step.output.values(), *further])


def _usage() -> dict[str, Any]:
    if sys.platform != "linux":
        return {}
    import resource

    both = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    seconds = sum(usage.ru_utime + usage.ru_stime for usage in both)
    return {"cpu_seconds": round(seconds, 2), "peak_mb": round(max(it.ru_maxrss for it in both) / 1024, 2)}


def _paths(pairs: list[str]) -> dict[str, Path]:
    return {name: Path(path) for name, _, path in (pair.partition("=") for pair in pairs)}


def _start_log(label: str, file: Path | None) -> logging.Logger:
    log = logging.getLogger("forebay")
    log.setLevel(logging.DEBUG)
    log.propagate = False
    logging.raiseExceptions = False  # or a full disk would turn each line of the log into a traceback
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    prefix = f"[{label}] " if label else ""
    terminal.setFormatter(logging.Formatter("%(prefix)s%(message)s", defaults={"prefix": prefix}))
    log.addHandler(terminal)
    if file is not None:
        file.parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(file, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        log.addHandler(handler)
    return log
