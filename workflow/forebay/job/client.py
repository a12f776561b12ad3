"""The process that Snakemake starts for a job. It stands in for the server's fork until that ends.

The client sends its standard streams, then one line of JSON. The server answers with two lines: the
fork's process id, and later its exit status. This module loads quickly, as every job imports it.
"""

import gc
import json
import os
import runpy
import signal
import socket
import struct
import sys
from contextlib import suppress

# Holds the server's address. The user sets it to `off` to give each job a process of its own.
VARIABLE = "FOREBAY_JOB_SERVER"
OWN_PROCESS = "--own-process"


def prepare_imports() -> None:
    """Make the imports of a step's libraries quicker."""
    # Imports leave little garbage. `run_step` starts the collector again.
    gc.disable()
    # No step uses dask, but linopy installs it, and xarray imports it if it can, to test each array's type.
    sys.modules["dask"] = None  # type: ignore[assignment]


def run_script(words: list[str]) -> None:
    """Run a script in this process, given its path and its arguments."""
    sys.argv = words
    runpy.run_path(words[0], run_name="__main__")


def run_through_server(words: list[str]) -> int | None:
    """Return the exit status of the script, or None if no server has started it."""
    address = os.environ.get(VARIABLE, "off")
    if address == "off" or sys.platform != "linux":
        return None
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as answers:
        try:
            connection.connect(f"\0{address}")
            if not is_same_user(connection):
                return None
            request = {"words": words, "folder": os.getcwd(), "environment": dict(os.environ)}  # noqa: PTH109
            socket.send_fds(connection, [b"\n"], [0, 1, 2])
            connection.sendall(json.dumps(request).encode() + b"\n")
            if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
                signal.signal(signal.SIGINT, signal.SIG_DFL)
            pid = int(answers.readline())
        except (OSError, ValueError):
            return None
        _forward_signals(pid)
        status = int(answers.readline() or 1)
    return 128 - status if status < 0 else status


def is_same_user(connection: socket.socket) -> bool:
    """Return whether this user owns the other end. An abstract socket has no file permissions."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    return bool(struct.unpack("iII", credentials)[1] == os.geteuid())


def _forward_signals(pid: int) -> None:
    def terminate(*_: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)

    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, terminate)
