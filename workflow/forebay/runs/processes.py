"""Runs a command to its end, and ends all its descendants if it is interrupted."""

import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import IO

import psutil

GRACE_SECONDS = 5
CANCELLING_SECONDS = 60


def supervise(command: list[str], folder: Path, errors: IO[bytes] | None, submits: bool = False) -> int:
    """A command that `submits` jobs to a cluster is first left alone to cancel them."""
    # The children inherit an ignored Ctrl-C, so none prints a traceback: this process ends them.
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        process = subprocess.Popen(command, cwd=folder, stderr=errors)
    finally:
        signal.signal(signal.SIGINT, previous)
    try:
        return process.wait()
    except KeyboardInterrupt:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        if submits:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(CANCELLING_SECONDS)
        _end_family(process.pid)
        process.wait()
        signal.signal(signal.SIGINT, previous)
        raise


def terminate_children_too() -> None:
    """Pass a request to terminate on to all descendants. Snakemake by itself would wait for its jobs."""
    own = signal.getsignal(signal.SIGTERM)
    if not callable(own):
        return

    def terminate(number: int, frame: FrameType | None) -> None:
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.terminate()
        own(number, frame)

    signal.signal(signal.SIGTERM, terminate)


def _end_family(pid: int) -> None:
    """Ask a process and its descendants to end, those born meanwhile too, and kill any that do not."""
    known: set[psutil.Process] = set()
    with suppress(psutil.NoSuchProcess):
        known.add(psutil.Process(pid))
    asked: set[psutil.Process] = set()
    deadline = time.monotonic() + GRACE_SECONDS
    while alive := [process for process in known if _is_alive(process)]:
        for process in alive:
            with suppress(psutil.NoSuchProcess):
                known.update(process.children(recursive=True))
                if time.monotonic() > deadline:
                    process.kill()
                elif process not in asked:
                    process.terminate()
                    asked.add(process)
        time.sleep(0.05)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
