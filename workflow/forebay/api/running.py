"""Runs `forebay run` in a process of its own, which leaves the caller's signals, logs and threads alone."""

import os
import subprocess
import sys
from collections.abc import Sequence
from tempfile import TemporaryFile

from forebay.errors import InputError, Problem


class RunError(Exception):
    """A run that failed for another cause than its input. The message has the cause, and names any log."""


def run_command(arguments: Sequence[str], progress: bool) -> None:
    """Progress goes through `print`, as a notebook shows nothing that a child writes itself."""
    command = [sys.executable, "-P", "-m", "forebay", "run", *arguments]
    with TemporaryFile("w+", encoding="utf-8", errors="replace") as errors:
        with subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        ) as process:
            try:
                for line in process.stdout or ():
                    if progress:
                        print(line, end="", flush=True)
                process.wait()
            except BaseException:
                process.terminate()  # the command ends its own jobs
                process.communicate()
                raise
        errors.seek(0)
        said = errors.read().strip()
    if process.returncode == 2 and (
        problems := list(filter(None, map(Problem.from_text, said.splitlines())))
    ):
        raise InputError(problems)
    if process.returncode:
        raise RunError(said or f"The run was killed (status {process.returncode}). Run it again to resume.")
    if progress and said:
        print(said, file=sys.stderr)
