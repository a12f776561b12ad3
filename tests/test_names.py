"""A class name means one thing. Three public classes are views of internal ones, and share their names."""

import ast
from collections import defaultdict
from pathlib import Path

import forebay

PACKAGE = Path(forebay.__file__).parent


def shared_class_names(package):
    """Return the modules of each class name that is defined more than once."""
    modules = defaultdict(list)
    for path in sorted(package.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                modules[node.name].append(path.relative_to(package).as_posix())
    return {name: found for name, found in modules.items() if len(found) > 1}


def test_only_the_public_case_results_and_study_share_their_names_with_internal_classes():
    assert shared_class_names(PACKAGE) == {
        "Case": ["api/cases.py", "case/case.py"],
        "Results": ["analysis/results.py", "api/results.py"],
        "Study": ["api/results.py", "case/study.py"],
    }
