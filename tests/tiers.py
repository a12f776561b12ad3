"""Sorts the tests into tiers by what they use.

`quick` tests read no whole case and no real data, solve nothing, compose no summary or report, and start no
process. The rest are `slow`. Validations that CI leaves out are marked `long` by hand, and a mark made by
hand always stands.
"""

import re
from functools import cache
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
TIERS = {"quick", "slow", "long"}
SLOW_FIXTURES = {"checkout", "results_of", "run_here", "shared", "solved"}
SLOW_MODULES = (
    r"model|sddp|short_term|importers|ingest\.read|runs\.(plan|listing)"
    r"|analysis\.summary|report\.(compose|render)"
)
SLOW_IMPORTS = re.compile(rf"(subprocess|benchmarks|forebay\.({SLOW_MODULES}))\b|forebay\.cli import .*main")


@cache
def imports_something_slow(file):
    """Returns whether the file does, itself or through the tests' helper modules."""
    for name, rest in re.findall(r"^(?:from|import) ([\w.]+)(.*)", file.read_text("utf-8"), re.MULTILINE):
        helper = TESTS / f"{name.replace('.', '/')}.py"
        if SLOW_IMPORTS.match(name + rest) or (helper.exists() and imports_something_slow(helper)):
            return True
    return False


@cache
def slow_fixtures(folder):
    """Returns the common ones, and all of the folder's `conftest.py` if that imports something slow."""
    own = folder / "conftest.py"
    slow = folder != TESTS and own.exists() and imports_something_slow(own)
    return SLOW_FIXTURES.union(
        re.findall(r"^def (\w+)", own.read_text("utf-8"), re.MULTILINE) if slow else ()
    )


def seeds(count, in_ci):
    """Returns the mark that gives a property test `count` seeds, of which all but the first few are long."""
    later = (pytest.param(seed, marks=pytest.mark.long) for seed in range(in_ci, count))
    return pytest.mark.parametrize("seed", [*range(in_ci), *later])


def mark_tier(item):
    if not TIERS & {mark.name for mark in item.iter_markers()}:
        slow = slow_fixtures(item.path.parent) & set(item.fixturenames) or imports_something_slow(item.path)
        item.add_marker("slow" if slow else "quick")
