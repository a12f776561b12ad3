"""Races the engine against version 0.1.0, against Novomodelo and on more cores. Needs Linux and shared/.

PYTHONPATH=tests python -m benchmarks.race PART... [--release PYTHON] [--peer PYTHON]
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.race import parts
from benchmarks.race.jobs import Tools
from benchmarks.race.problems import SHARED

# Each part, and the other program that it needs.
_PARTS = {
    "release": "release",
    "simulation": "release",
    "agree": "peer",
    "peer": "peer",
    "cores": None,
    "gap": None,
    "many": None,
}


def arguments():
    parser = argparse.ArgumentParser("python -m benchmarks.race", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=_PARTS)
    parser.add_argument("--release", help="a Python that has Forebay 0.1.0")
    parser.add_argument("--peer", help="a Python that has novomodelo-python")
    parser.add_argument("--problems", nargs="+", help="by default all that a part has")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument(
        "--work", type=Path, help="keeps the problems and the others' results for later races"
    )
    options = parser.parse_args()
    if not SHARED.is_dir():
        parser.error("no folder of real data (shared/) lies beside the checkout")
    for part in options.parts:
        if (other := _PARTS[part]) and not shutil.which(getattr(options, other) or ""):
            parser.error(f"{part} needs --{other}, with the Python of that program's environment")
        if part in ("cores", "gap") and len(os.sched_getaffinity(0)) < 2:
            parser.error(f"{part} needs two cores")
    return options


def print_table(rows):
    """Prints the rows as they come, in Markdown. Returns whether all that can fail have passed."""
    passed = True
    for number, row in enumerate(rows):
        cells = [f"{value:.4g}" if isinstance(value, float) else str(value) for value in row.values()]
        for line in [list(row), ["---"] * len(row), cells][2 if number else 0 :]:
            print(f"| {' | '.join(line)} |", flush=True)
        passed &= row.get("passed", True)
    return passed


def main():
    options = arguments()
    with tempfile.TemporaryDirectory() as scratch:
        work = (options.work or Path(scratch)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        tools = Tools(options.peer, options.release, sorted(os.sched_getaffinity(0))[:2], work)
        passed = [print_table(getattr(parts, part)(tools, options)) for part in options.parts]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
