"""What `kernel/compiling.py` assumes of Numba."""

from typing import NamedTuple

import numpy as np
import pytest
from numba import njit
from numba.core.errors import NumbaError

from forebay.sddp.solvers.kernel.compiling import after, inner, pointers


class Table(NamedTuple):
    width: int
    values: np.ndarray


@inner
def double_a_row(table, row):
    for n in range(table.width):
        after(table.values, row * table.width)[n] *= 2


@njit
def double_the_second_row(table):
    double_a_row(pointers(table), 1)


def test_an_inner_function_writes_through_a_pointer_and_has_no_wrapper_for_python():
    table = Table(2, np.arange(6.0).reshape(3, 2))
    double_the_second_row(table)
    assert table.values.tolist() == [[0, 1], [4, 6], [4, 5]]
    assert all("cpython" not in code for code in double_a_row.inspect_llvm().values())


def test_an_array_with_gaps_gets_no_pointer():
    with pytest.raises(NumbaError, match="pointers"):
        double_the_second_row(Table(2, np.arange(12.0)[::2]))
