"""Compile the modules that Forebay imports, by importing them. Most of an environment's never are."""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Every run loads these, though no statement of Forebay's names them.
INDIRECT = (
    "import snakemake.cli, snakemake.workflow",
    "import matplotlib.backends.backend_svg",
)


def import_statements() -> Iterator[ast.Import | ast.ImportFrom]:
    """Yield every absolute import of the library and of the steps' scripts, also those inside functions."""
    for file in [*(ROOT / "workflow").rglob("*.py"), *(ROOT / "scripts").glob("*.py")]:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.level):
                yield node


def main() -> None:
    sys.dont_write_bytecode = False
    for statement in sorted({*map(ast.unparse, import_statements()), *INDIRECT}):
        if "mpi4py" not in statement:  # whose import starts MPI
            with suppress(ImportError):  # some modules exist on one platform only
                exec(statement, {})


if __name__ == "__main__":
    main()
