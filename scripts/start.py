"""Set up .venv with the locked dependencies, then run the workflow or the tests.

    python3 scripts/start.py [snakemake arguments]    run the cases in config/config.yaml
    python3 scripts/start.py install                  only install what a run needs
    python3 scripts/start.py setup                    install that and the development tools
    python3 scripts/start.py test [pytest arguments]  set up, then run the tests
                                                      (-m quick: the quickest; -m long: the validations)

Needs Python 3.11 or later, and nothing outside its standard library.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RUN_LOCK = ROOT / "requirements.lock"
DEV_LOCK = ROOT / "requirements-dev.lock"
VENV = ROOT / ".venv"
PYTHON = VENV / "Scripts" / "python.exe" if os.name == "nt" else VENV / "bin" / "python"
LOG = VENV / "install.log"
OLDEST_PYTHON = (3, 11)
LINES_SHOWN = 20


def install(lock: Path, what: str) -> None:
    """Install a lock's packages, and with those of a run Forebay itself, unless that is done.

    The stamp is written last, so an installation that was cut short is done again.
    """
    stamp = VENV / f"{lock.stem}.installed"
    wanted = hashlib.sha256(lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT))
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted.hexdigest():
        return
    print(f"Installing {what} into {VENV}.", flush=True)
    VENV.mkdir(exist_ok=True)
    stamp.unlink(missing_ok=True)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
        require([sys.executable, "-m", "venv", VENV], "On Debian and Ubuntu, install python3-venv first.")
    pip = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--no-deps", "--no-compile"]
    require([*pip, "--requirement", lock], "Check that pip can reach its package index.")
    if lock == RUN_LOCK:
        afresh = f"Delete {VENV} and try again."
        require([*pip, "--no-build-isolation", "--editable", ROOT], afresh)
        require([PYTHON, ROOT / "tools" / "compile_imports.py"], afresh)
    stamp.write_text(wanted.hexdigest())


def require(command: list, remedy: str) -> None:
    """Run a command with its output added to the log. If it fails, exit with its last lines."""
    with LOG.open("ab") as log:
        start = log.tell()
        status = subprocess.run(command, stdout=log, stderr=subprocess.STDOUT).returncode
    if status:
        said = LOG.read_bytes()[start:].decode(errors="replace").splitlines()[-LINES_SHOWN:]
        sys.exit("\n".join([*said, f"The set-up failed. {remedy} The whole log is {LOG}."]))


def hand_over(module: str, *arguments: str) -> None:
    """Become the tool, so that it gets the signals. Windows cannot, and waits for it instead."""
    command = [str(PYTHON), "-m", module, *arguments]
    os.chdir(ROOT)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each job compiles what the installation did not
    if os.name == "nt":
        sys.exit(subprocess.run(command).returncode)
    os.execv(PYTHON, command)


def main(arguments: list[str]) -> None:
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
        return
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Forebay needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    install(RUN_LOCK, "Forebay")
    if testing or arguments == ["setup"]:
        install(DEV_LOCK, "the development tools")
    if testing:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # One worker more than two cores need, since some tests mostly wait.
        hand_over("pytest", "-n", "3", *arguments[1:])
    elif arguments not in (["install"], ["setup"]):
        hand_over("snakemake", "--cores", "2", *(arguments or ["--quiet", "rules", "progress", "host"]))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run the same command to go on.")
