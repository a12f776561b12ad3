"""Runs each tool in a process of its own, on chosen cores, and measures it."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import psutil

_HERE = Path(__file__).parent
_SECONDS_BETWEEN_LOOKS = 0.05


@dataclass(frozen=True)
class Tools:
    peer_python: str | None
    release_python: str | None
    cores: list[int]
    work: Path

    def peer(self, prepared, do, seed, **job):
        job |= {"do": do, "seed": seed, "case": prepared.peer, "output": prepared.peer_output(seed)}
        return self._run(self.peer_python, "peer.py", 1, job)

    def ours(self, do, cores=1, **job):
        return self._run(sys.executable, "ours.py", cores, job | {"do": do})

    def release(self, do, **job):
        return self._run(self.release_python, "ours.py", 1, job | {"do": do})

    def once(self, name, job):
        """A long job's result, which a later race in the same folder takes over."""
        file = self.work / f"{name}.json"
        if not file.exists():
            file.write_text(json.dumps(job()))
        return json.loads(file.read_text())

    def _run(self, python, script, cores, job):
        """The job's result, with the process's time and the sum of the peaks of all its processes."""
        result, peaks = self.work / f"job-{os.getpid()}.json", {}
        command = [python, _HERE / script, json.dumps(job | {"result": result}, default=str)]
        began = time.perf_counter()
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        pinned = partial(os.sched_setaffinity, 0, self.cores[:cores])
        with psutil.Popen(command, env=environment, preexec_fn=pinned) as process:
            while process.poll() is None:
                peaks |= _peaks(process)
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return json.loads(result.read_text()) | {"process_s": seconds, "peak_mb": sum(peaks.values())}


def _peaks(process):
    """The kernel's own record of each process's largest resident size, so no peak falls between looks."""
    peaks = {}
    with suppress(psutil.NoSuchProcess, OSError):
        for member in [process, *process.children(recursive=True)]:
            for line in Path(f"/proc/{member.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM"):
                    peaks[member.pid] = int(line.split()[1]) * 1024 / 1e6
    return peaks
