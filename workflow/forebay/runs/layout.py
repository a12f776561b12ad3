"""Where the workflow's own files are, in a checkout and in an installed wheel."""

import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

# A wheel carries the checkout's workflow files, in the same layout, inside the package.
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]

SNAKEFILE = ROOT / "Snakefile"
PROFILE = ROOT / "profiles" / "default"
SCRIPTS = ROOT / "scripts"
EXAMPLES = ROOT / "resources" / "examples"

# What goes before a script's path on a job's command line.
LAUNCH = (sys.executable, "-P", "-m", "forebay.job")
# The same under `--sdm conda`. The activated environment has the libraries, but not Forebay itself.
CONDA_LAUNCH = (
    *("python", "-P", "-c"),
    "import runpy, sys; sys.path.append(sys.argv.pop(1)); runpy.run_module('forebay.job', None, '__main__')",
    str(PACKAGE.parent),
)
