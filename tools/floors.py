"""Install the lowest versions that pyproject.toml allows, and run the quick tests and two examples on them.

    python tools/floors.py [FOLDER]

The environment and the results are kept in FOLDER, if one is given. Needs the package index.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from lock import DEV_LOCK, PYTHON, ROOT, pins, requirements

from forebay.files import write_text

UV = (sys.executable, "-m", "uv", "--quiet")
TEST_TOOLS = ("openpyxl", "pypdf", "pytest", "pytest-xdist")
# Between them they train, simulate, size storage from weather, and write both kinds of report.
EXAMPLES = ("three-bus", "power-to-gas")


def run(*command: str | Path, folder: Path = ROOT) -> None:
    if subprocess.run(
        command, cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT / "workflow")}
    ).returncode:
        sys.exit(f"This failed on the lowest versions: {' '.join(map(str, command))}")


def check(folder: Path) -> None:
    python = folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    tools = [pin for pin in pins(DEV_LOCK) if pin.partition("==")[0] in TEST_TOOLS]
    write_text(folder / "wanted.txt", "\n".join([*requirements(development=False), *tools]))
    run(*UV, "venv", "--clear", "--python", PYTHON, folder / "venv")
    lowest = ("--resolution=lowest-direct", "--requirement", folder / "wanted.txt")
    run(*UV, "pip", "install", "--python", python, *lowest)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    run(python, "-m", "pytest", "-q", "-m", "quick")
    for example in EXAMPLES:
        case = ROOT / "resources" / "examples" / example
        run(python, "-m", "forebay", "run", case, "--cores", "1", "--out", folder / example, folder=folder)
    print("The lowest versions pass.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    with tempfile.TemporaryDirectory() as scratch:
        check((parser.parse_args().folder or Path(scratch)).resolve())


if __name__ == "__main__":
    main()
