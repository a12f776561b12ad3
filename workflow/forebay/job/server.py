"""The job server imports the libraries once, and forks for each job of a local run on Linux.

It only ever imports and forks, so no job sees what another has done. It waits for its forks, and Snakemake
waits for it, so their CPU time counts towards the command's.
"""

import atexit
import gc
import json
import logging
import os
import runpy
import secrets
import select
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import IO, Any, NoReturn

from forebay.job.client import VARIABLE, is_same_user, prepare_imports, run_script

# A library reads these as it is imported, and its threads would not survive a fork.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}


def start_server() -> bool:
    """Start a server for the jobs that this process launches, and return whether there is one."""
    if sys.platform != "linux" or os.environ.get(VARIABLE) == "off":
        return False
    address = f"forebay-{secrets.token_hex(16)}"
    try:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"\0{address}")
            listener.listen(socket.SOMAXCONN)
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", "forebay.job.server", str(listener.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=os.environ | _ONE_THREAD,
            )
    except OSError:
        return False
    os.environ[VARIABLE] = address
    atexit.register(server.communicate)  # closes its input, which tells it to stop, and waits
    return True


@dataclass
class _Fork:
    """A running job. It lists in `imported` the modules that it had to import by itself."""

    client: socket.socket
    imported: IO[bytes]
    abandoned: bool = False


class _Server:
    def __init__(self, listener: socket.socket) -> None:
        self.listener = listener
        self.forks: dict[int, _Fork] = {}
        self.loaded_scripts: set[str] = set()
        self.wanted_modules: list[str] = []
        self.signals, self.signal_writer = socket.socketpair()

    def serve(self) -> None:
        """Start jobs until standard input ends or SIGTERM comes, then wait for those that are running."""
        self.signal_writer.setblocking(False)
        signal.set_wakeup_fd(self.signal_writer.fileno())
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # each client passes Ctrl-C on to its own job
        for number in (signal.SIGCHLD, signal.SIGTERM):
            signal.signal(number, lambda *_: None)
        accepting: list[Any] = [self.listener, sys.stdin]
        while accepting or self.forks:
            clients = [fork.client for fork in self.forks.values() if not fork.abandoned]
            ready = select.select([self.signals, *accepting, *clients], [], [])[0]
            terminated = self.signals in ready and signal.SIGTERM in self.signals.recv(4096)
            for pid, fork in list(self.forks.items()):
                # A client sends nothing after its request, so it has been killed.
                if fork.client in ready:
                    fork.abandoned = True
                    os.kill(pid, signal.SIGKILL)
                self._collect(pid)
            if terminated or sys.stdin in ready:
                accepting = []
                self.listener.close()
            elif self.listener in ready:
                self._accept()

    def _collect(self, pid: int) -> None:
        """Pass on the exit status of a job if it has ended."""
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            fork = self.forks.pop(pid)
            with fork.client, fork.imported, suppress(OSError):
                fork.client.sendall(b"%d\n" % os.waitstatus_to_exitcode(status))
                fork.imported.seek(0)
                self.wanted_modules += fork.imported.read().decode(errors="replace").split()

    def _accept(self) -> None:
        """Start a job. If that fails, the client finds its connection closed and runs the job itself."""
        client, streams = self.listener.accept()[0], []
        try:
            if not is_same_user(client):
                raise PermissionError
            streams = socket.recv_fds(client, 1, 3)[1]
            with client.makefile("rb") as lines:
                request = json.loads(lines.readline())
            self._import_for(request["words"][0])
            fork = _Fork(client, tempfile.TemporaryFile())  # noqa: SIM115 (closed when the job ends)
            if (pid := os.fork()) == 0:
                self._become_job(request, streams, fork)
            self.forks[pid] = fork
        except (OSError, ValueError):
            client.close()
        finally:
            for stream in streams:
                os.close(stream)

    def _import_for(self, script: str) -> None:
        """Import what the script does, and what earlier jobs imported late. A job reports its own failure."""
        if script not in self.loaded_scripts:
            self.loaded_scripts.add(script)
            with suppress(Exception):
                runpy.run_path(script, run_name="imports")
        while self.wanted_modules:
            with suppress(Exception):
                import_module(self.wanted_modules.pop(0))
        gc.freeze()

    def _become_job(self, request: dict[str, Any], streams: list[int], fork: _Fork) -> NoReturn:
        status, known = 1, set(sys.modules)
        try:
            signal.set_wakeup_fd(-1)
            for number in (signal.SIGCHLD, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            clients = [other.client for other in self.forks.values()]
            for end in (self.listener, self.signals, self.signal_writer, *clients):
                end.close()
            fork.client.sendall(b"%d\n" % os.getpid())
            for descriptor, stream in enumerate(streams):
                os.dup2(stream, descriptor)
                os.close(stream)
            os.chdir(request["folder"])
            os.environ.clear()
            os.environ.update(request["environment"] | _ONE_THREAD)
            tempfile.tempdir = None
            status = _exit_status(request["words"])
            late = [name for name in sys.modules if name not in known and "main__" not in name]
            os.write(fork.imported.fileno(), " ".join(late).encode())
        finally:
            # Taking the libraries apart, as an ordinary exit does, would take longer than a small job.
            os._exit(status)


def _exit_status(words: list[str]) -> int:
    """Run a script, and return the status with which the interpreter would exit."""
    try:
        run_script(words)
    except SystemExit as ending:
        if isinstance(ending.code, int | None):
            return ending.code or 0
        print(ending.code, file=sys.stderr)
        return 1
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        logging.shutdown()
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


if __name__ == "__main__":
    prepare_imports()
    _Server(socket.socket(fileno=int(sys.argv[1]))).serve()
    os._exit(0)
