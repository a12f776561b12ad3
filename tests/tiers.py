"""Sorts the tests into tiers by what they use.

`quick` tests solve no stage problem, write no report, read no real data and start no process. The rest are
`slow`. Validations that CI leaves out are marked `long` by hand, and a mark made by hand always stands.
"""

import re
from functools import cache
from pathlib import Path

TESTS = Path(__file__).parent
TIERS = {"quick", "slow", "long"}
SLOW_FIXTURES = {"checkout", "results_of", "run_here", "shared", "solved"}
SLOW_IMPORTS = re.compile(r"(subprocess|benchmarks|forebay\.(model|sddp|report\.render))\b")


@cache
def imports_something_slow(file):
    """Returns whether the file does, itself or through the tests' helper modules."""
    for name in re.findall(r"^(?:from|import) ([\w.]+)", file.read_text(encoding="utf-8"), re.MULTILINE):
        helper = TESTS / f"{name.replace('.', '/')}.py"
        if SLOW_IMPORTS.match(name) or (helper.exists() and imports_something_slow(helper)):
            return True
    return False


def mark_tier(item):
    if not TIERS & {mark.name for mark in item.iter_markers()}:
        slow = SLOW_FIXTURES & set(item.fixturenames) or imports_something_slow(item.path)
        item.add_marker("slow" if slow else "quick")
