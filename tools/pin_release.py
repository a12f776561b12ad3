"""Writes the pins of a release to `tests/released/<version>/`: what it offers, and files that it stored.

    python tools/pin_release.py CHECKOUT

CHECKOUT is a checkout of the release with its own `.venv`. It is run, and not changed.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path

import psutil

PINS = Path(__file__).resolve().parents[1] / "tests" / "released"
# Longer than a training waits between checkpoints.
PAUSE_S = 3
FIRST, SECOND = "results/valley/2027-01", "results/valley/2027-02"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    checkout = parser.parse_args().checkout.resolve()
    python = str(checkout / ".venv" / "bin" / "python")
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch).resolve()

        def call(*words: object) -> str:
            command = [python, *map(str, words)]
            return subprocess.run(command, cwd=work, check=True, stdout=subprocess.PIPE, text=True).stdout

        shutil.copytree(PINS / "cases", work / "cases")
        interrupt([python, "-m", "forebay", "run", "cases/interrupted", "--cores=1", "--no-report"], work)
        call("-m", "forebay", "run", "cases/valley", "--cores=1", "--no-report")
        call("-m", "forebay", "roll", "cases/valley", "cases/rolled", "--results", FIRST)
        call("-m", "forebay", "run", "cases/rolled", "--cores=1")
        offered = json.loads(call(PINS / "surface.py", checkout, SECOND))
        target = PINS / call("-m", "forebay", "--version").split()[-1]
        target.mkdir(exist_ok=True)
        store(work, target / "stored.zip", places=(work, checkout))
    for section, entries in offered.items():
        lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in entries.items())
        (target / f"{section}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def interrupt(command: list[str], work: Path) -> None:
    """Starts a run, pauses its training until a checkpoint is due, and kills it once that is written."""
    with subprocess.Popen(command, cwd=work, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout is not None
        next(line for line in run.stdout if "iteration" in line)
        processes = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        for process in processes:
            process.suspend()
        time.sleep(PAUSE_S)
        for process in processes:
            process.resume()
        while not any(work.glob("results/*/*/*/checkpoint.nc")):
            if run.poll() is not None:
                raise SystemExit("The training ended before it could be interrupted. Try again.")
            time.sleep(0.002)
        for process in processes:
            process.kill()


def is_kept(file: Path) -> bool:
    """Returns false for logs and Snakemake's records, which name the machine, and for the bulky report."""
    if ".snakemake" in file.parts:
        return file.parent.name == "forebay" and file.suffix != ".lock" and file.name != "config.json"
    return not {"logs", "benchmarks", "data"} & set(file.parts) and file.stem not in ("report", "index")


def store(work: Path, archive: Path, places: tuple[Path, ...]) -> None:
    names = sorted(path.relative_to(work) for path in work.rglob("*") if path.is_file())
    files = {name.as_posix(): (work / name).read_bytes() for name in names if is_kept(name)}
    if telling := [name for name, content in files.items() if any(bytes(it) in content for it in places)]:
        raise SystemExit(f"These files hold a path of this machine: {', '.join(telling)}")
    with zipfile.ZipFile(archive, "w") as stored:
        for name, content in files.items():
            stored.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_LZMA)


if __name__ == "__main__":
    main()
