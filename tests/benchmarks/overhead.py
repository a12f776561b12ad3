"""CPU time of whole runs of small cases, as ratios to another checkout's, such as that of release 0.1.0.

    python tests/benchmarks/overhead.py OTHER_CHECKOUT [--studies 7]

The other checkout needs its own `.venv`. Every process that a run starts is counted. Needs Linux.
"""

import argparse
import ctypes
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

CASES = Path(__file__).resolve().parents[1] / "cases"
THREE_MORE = (
    "--set=studies.dry={scale: {table: inflows, factor: 0.8}}",
    "--set=studies.growth={scale: {table: demand, factor: 1.1}}",
    "--set=studies.no-tank={without_storage: [tank]}",
)
PR_SET_CHILD_SUBREAPER = 36


def cpu_seconds(python, *arguments):
    """Return the user and system time of a command of Forebay's, with that of any orphans."""
    before = os.times()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    command = [python, "-P", "-m", "forebay", *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    return sum(os.times()[2:4]) - sum(before[2:4])


def run(case, out, *more):
    return ("run", CASES / case, "--no-report", "--cores", "1", "--out", out, *more)


def measure(python, folder, studies):
    command = run("mixed", folder, *THREE_MORE[: studies - 4])
    commands = {f"mixed, {studies} studies": command, "again, with nothing to do": command}
    commands["forebay check"] = ("check", CASES / "mixed", *THREE_MORE[: studies - 4])
    return {name: cpu_seconds(python, *arguments) for name, arguments in commands.items()}


def require_same_bounds(studies, *folders):
    theirs, ours = (json.loads((it / "summary.json").read_bytes())["studies"] for it in folders)
    assert len(theirs) == len(ours) == studies
    for name, study in theirs.items():
        assert math.isclose(study["lower_bound"], ours[name]["lower_bound"], rel_tol=1e-6), name


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--repeats", type=int, default=1, help="the two take turns; by default once")
    parser.add_argument("--studies", type=int, choices=(4, 7), default=4, help="the case has 4 of its own")
    parser.add_argument("--warm", action="store_true", help="both have run before, so their code is compiled")
    args = parser.parse_args()
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    pythons = {"other": args.other.resolve() / ".venv" / "bin" / "python", "this": sys.executable}
    times = {side: [] for side in pythons}
    with tempfile.TemporaryDirectory() as scratch:
        for side, python in () if args.warm else pythons.items():
            cpu_seconds(python, *run("gas-check", Path(scratch, side)))
        for turn in range(args.repeats):
            folders = {side: Path(scratch, f"{side}-{turn}") for side in pythons}
            for side, python in pythons.items():
                times[side].append(measure(python, folders[side], args.studies))
            require_same_bounds(args.studies, *folders.values())
    print(f"{'CPU seconds, median':30}{'other':>8}{'this':>8}{'ratio':>8}")
    for name in times["this"][0]:
        other, this = (statistics.median(turn[name] for turn in turns) for turns in times.values())
        print(f"{name:30}{other:8.1f}{this:8.1f}{this / other:8.2f}")


if __name__ == "__main__":
    main()
