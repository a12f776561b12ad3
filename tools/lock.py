"""Write the two locks and environment.yml from pyproject.toml.

requirements.lock pins what a run needs, and requirements-dev.lock what development adds to it.
Pinned versions stay while they fit. Other arguments go to `uv pip compile`, such as `--upgrade`.
"""

import argparse
import hashlib
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from forebay.files import write_text

ROOT = Path(__file__).resolve().parents[1]
RUN_LOCK = ROOT / "requirements.lock"
DEV_LOCK = ROOT / "requirements-dev.lock"
ENVIRONMENT = ROOT / "environment.yml"
PYTHON = "3.11"
RUN_EXTRAS = ("newave", "mpi", "mpich", "cluster")
# linopy asks for dask, which only its chunked models use. Forebay builds none.
NEVER_IMPORTED = ("dask",)


def requirements(development: bool) -> list[str]:
    """Return what a checkout needs to install itself and run, with or without the development tools."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = declared["project"]
    extras = (*RUN_EXTRAS, "dev", "docs") if development else RUN_EXTRAS
    optional = [wanted for extra in extras for wanted in project["optional-dependencies"][extra]]
    return sorted({*declared["build-system"]["requires"], *project["dependencies"], *optional})


def pins(lock: Path) -> list[str]:
    lines = lock.read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def lock_text(pinned: list[str], development: bool) -> str:
    digest = hashlib.sha256(json.dumps(requirements(development)).encode()).hexdigest()[:16]
    return "\n".join([f"# Written by tools/lock.py for the requirements with digest {digest}.", *pinned, ""])


def environment_text(pinned: list[str]) -> str:
    head = [
        "# Written by tools/lock.py from requirements.lock.",
        "# After `conda env create`, add Forebay itself: pip install --no-deps --editable .",
        "name: forebay",
        "channels: [conda-forge, nodefaults]",
        "dependencies:",
        f"  - python={PYTHON}",
        "  - pip",
        "  - pip:",
    ]
    return "\n".join([*head, *(f"      - {pin}" for pin in pinned), ""])


def resolve(wanted: list[str], preferred: list[str], arguments: list[str]) -> list[str]:
    """Return one set of pins for all platforms and Python versions, told apart by markers."""
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in {"wanted.txt": wanted, "pins.txt": preferred, "out.txt": NEVER_IMPORTED}.items():
            write_text(Path(folder) / name, "\n".join(lines))
        command = [sys.executable, "-m", "uv", "pip", "compile", "wanted.txt", "--output-file=pins.txt"]
        options = ["--excludes=out.txt", "--universal", f"--python-version={PYTHON}", "--quiet"]
        plain = ["--no-header", "--no-annotate"]
        if subprocess.run([*command, *options, *plain, *arguments], cwd=folder).returncode:
            sys.exit("The requirements could not be resolved, and the locks are left as they were.")
        return pins(Path(folder) / "pins.txt")


def main() -> None:
    _, arguments = argparse.ArgumentParser(description=__doc__).parse_known_args()
    before = [pin for lock in (RUN_LOCK, DEV_LOCK) if lock.exists() for pin in pins(lock)]
    everything = resolve(requirements(development=True), before, arguments)
    run = resolve(requirements(development=False), everything, [])
    # A package that both need is pinned in both if development needs it on more platforms.
    added = [pin for pin in everything if pin not in run]
    write_text(RUN_LOCK, lock_text(run, development=False))
    write_text(DEV_LOCK, lock_text(added, development=True))
    write_text(ENVIRONMENT, environment_text(run))
    print(f"Pinned {len(run)} packages for a run, and {len(added)} more for development.")


if __name__ == "__main__":
    main()
