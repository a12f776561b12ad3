"""How Numba compiles: once for each installation, with a cache beside the source or in the home folder.

This is the only module that reaches below Numba's arrays or uses its undocumented options.
`tests/sddp/test_compiling.py` holds Numba to what is assumed, and `pyproject.toml` allows only the versions
that have passed it.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.extending import intrinsic

Function = Callable[..., Any]

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_UNDOCUMENTED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
# Numba supplies the first argument of an intrinsic, which its annotations do not say.
_intrinsic: Callable[[Function], Function] = intrinsic


def compiled(function: Function) -> Function:
    """Returns `function` compiled on its first call, and cached.

    The cache would notice an edit only in the function's own file, so its name covers the others.
    """
    function.__qualname__ += "_" + hashlib.sha256(_SOURCE).hexdigest()[:8]
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written to
        return njit(**_OPTIONS)(function)


def inner(function: Function) -> Function:
    """Returns `function` compiled for other compiled code to call."""
    return njit(**_UNDOCUMENTED, **_OPTIONS)(function)


@_intrinsic
def pointers(typing: Any, record: Any) -> Any:
    """Returns a named tuple with a pointer in place of each array, which must be contiguous and stay alive.

    A pointer is indexed like a flat array, without a test for negative indices. Code on pointers is
    compiled in a third of the time, and its calls pass one word where an array takes seven.
    """
    kinds = [types.CPointer(it.dtype) if isinstance(it, types.Array) else it for it in record]
    if any(it.layout != "C" for it in record if isinstance(it, types.Array)):
        return None
    result = types.BaseTuple.from_types(kinds, record.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [builder.extract_value(arguments[0], n) for n in range(len(record))]
        for n, kind in enumerate(record):
            if isinstance(kind, types.Array):
                values[n] = context.make_array(kind)(context, builder, values[n]).data
        return context.make_tuple(builder, result, values)

    return result(record), generate


@_intrinsic
def after(typing: Any, pointer: Any, count: Any) -> Any:
    """Returns the pointer to the entry that lies `count` further on."""
    return pointer(pointer, types.int64), lambda context, builder, _, given: builder.gep(given[0], [given[1]])
