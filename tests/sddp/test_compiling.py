"""What `kernel/compiling.py` assumes of Numba's undocumented options."""

import numpy as np
import pytest
from numba import njit
from numba.core.errors import NumbaError

from forebay.sddp.solvers.kernel.compiling import inner


def first_of_the_rest(values):
    return values[1:][0]


def test_an_inner_function_works_when_compiled_code_calls_it_and_counts_no_references():
    counted, uncounted = njit(first_of_the_rest), inner(first_of_the_rest)
    assert njit(lambda values: counted(values) + uncounted(values))(np.array([1.0, 2.0])) == 4
    contexts = [next(iter(it.overloads.values())).target_context for it in (counted, uncounted)]
    assert [context.enable_nrt for context in contexts] == [True, False]
    (code,) = uncounted.inspect_llvm().values()
    assert "cpython" not in code
    assert "NRT_incref" not in code


def test_an_inner_function_that_allocates_is_refused():
    allocating = inner(lambda count: np.empty(count).size)
    with pytest.raises((NumbaError, RuntimeError), match="NRT"):
        njit(lambda: allocating(3))()
