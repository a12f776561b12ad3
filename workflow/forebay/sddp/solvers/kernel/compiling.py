"""How Numba compiles: once for each installation, with a cache beside the source or in the home folder."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The cache would notice an edit only in the function's own file, so its name covers the others."""
    function.__qualname__ += "_" + hashlib.sha256(_SOURCE).hexdigest()[:8]
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written to
        return njit(**_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """For what only compiled code calls, and allocates nothing. It counts no references, which is quicker."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(**options, **_OPTIONS)(function)
