"""How Numba compiles: once for each installation, with a cache beside the source or in the home folder.

This is the only module that uses Numba's undocumented options. `tests/sddp/test_compiling.py` holds Numba to
what is assumed of them, and `pyproject.toml` allows only the versions that have passed it.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

Function = Callable[..., Any]

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_UNDOCUMENTED: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def compiled(function: Function, options: dict[str, Any] = _OPTIONS) -> Function:
    """Returns `function` compiled on its first call, and cached.

    The cache would notice an edit only in the function's own file, so its name covers the others.
    """
    function.__qualname__ += "_" + hashlib.sha256(_SOURCE).hexdigest()[:8]
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written to
        return njit(**options)(function)


def in_order(function: Function) -> Function:
    """Returns the same as `compiled`, with sums that are added up in the order written."""
    return compiled(function, _OPTIONS | {"fastmath": {"contract"}})


def inner(function: Function) -> Function:
    """Returns `function` compiled without reference counts, which is quicker.

    It must allocate nothing, and only compiled code may call it.
    """
    return njit(**_UNDOCUMENTED, **_OPTIONS)(function)
