"""Digests of values, and of all the code that a script can reach."""

import ast
import hashlib
import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from forebay.files import file_digest
from forebay.runs.layout import PACKAGE

# Parsing these alone is ten times quicker than parsing the modules, which every command would wait for.
_IMPORT = re.compile(
    rb"^ *(from [\w.]+ import (?:\([^)]*\)|.*)|import [\w.]+(?: as \w+)?(?=\s*(?:#|$)))", re.M
)
# Marks an import that only declares keys of `case.yaml`. Their values reach a job through its settings, so
# the module counts only for the scripts that also import it by another way.
_KEYS_ONLY = b"# keys only"
# A package that lists its own modules imports them all, though no statement names them.
_FINDS_ITS_MODULES = b"iter_modules(__path__)"


def value_digest(value: object) -> str:
    """Return a digest in which a mapping's order counts, as that of the studies does in the report."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


@cache
def code_digest(script: Path) -> str:
    """Return a digest of a script and all that it imports, which is the same wherever they are installed."""
    return value_digest([file_digest(script), dict(map(_named_digest, library_files(script)))])


@cache
def _named_digest(path: Path) -> tuple[str, str]:
    return path.relative_to(PACKAGE).as_posix(), file_digest(path)


def library_files(script: Path, package: Path = PACKAGE) -> list[Path]:
    """Return the modules that `script` imports, at any depth, and the templates of their subpackages."""
    modules: set[Path] = set()
    waiting = [script]
    while waiting:
        found = _imported_files(waiting.pop(), package) - modules
        modules |= found
        waiting += found
    subpackages = {module.parent for module in modules} - {package}
    return sorted(modules.union(*(_data_files(folder) for folder in subpackages)))


@cache
def _imported_files(source: Path, package: Path) -> frozenset[Path]:
    files: set[Path | None] = set()
    if source.name == "__init__.py" and _FINDS_ITS_MODULES in source.read_bytes():
        files.update(source.parent.glob("[!.]*.py"))
    for name in _imported_names(source, package):
        top, *parts = name.split(".")
        if top == package.name:
            files |= {_module(package, *parts[:depth]) for depth in range(len(parts) + 1)}
    return frozenset(file for file in files if file)


@cache
def _module(package: Path, *parts: str) -> Path | None:
    stem = package.joinpath(*parts)
    return next((file for file in (stem / "__init__.py", stem.with_suffix(".py")) if file.is_file()), None)


def _imported_names(source: Path, package: Path) -> Iterator[str]:
    """Yield the imported names, also those inside functions. In `from a import b`, `b` may be a module."""
    statements = [it for it in _IMPORT.findall(source.read_bytes()) if _KEYS_ONLY not in it]
    for node in ast.parse(b"\n".join(statements), source).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = source.parents[node.level - 1].relative_to(package.parent).parts if node.level else ()
            module = ".".join([*base, node.module] if node.module else base)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def _data_files(folder: Path) -> set[Path]:
    return {
        path
        for path in folder.rglob("[!.]*[!~]")
        if path.is_file() and path.suffix != ".py" and path.parent.name != "__pycache__"
    }
