"""The inverse of the basis, as a dense matrix.

Only its core is kept: the rows whose variable is outside the basis, against as many basic columns. The other
rows follow from the columns.
"""

import numpy as np

from forebay.sddp.solvers.kernel.compiling import after, inner
from forebay.sddp.solvers.kernel.program import CORE, OPEN, WEAR, Basis, Program
from forebay.sddp.solvers.kernel.vectors import add, clear, dot

ZERO = 1e-11


@inner
def add_column(p: Program, b: Basis, j: int, factor: float) -> None:
    """Adds to `moves` how the rows rise as variable j rises by `factor`."""
    if j >= p.columns:
        b.moves[j - p.columns] -= factor
        return
    for e in range(p.column_start[j], p.column_start[j + 1]):
        b.moves[p.row_of[e]] += factor * p.column_entry[e]
    if j <= p.stocks:
        add(after(b.moves, p.rows), factor, after(b.slot_columns, j * p.slots), b.sizes[OPEN])


@inner
def absorb(p: Program, b: Basis) -> None:
    """Sets `column` to how far the basic columns must fall to undo `moves` in the core, and applies that."""
    size, slots = b.sizes[CORE], b.sizes[OPEN]
    clear(b.column, size)
    for r in range(size):
        move = b.moves[b.core_rows[r]]
        if move != 0:
            add(b.column, move, after(b.inverse, r * b.side), size)
    for c in range(size):
        j, fall = b.core_columns[c], b.column[c]
        if abs(fall) <= ZERO:
            b.column[c] = 0.0
            continue
        for e in range(p.column_start[j], p.column_start[j + 1]):
            b.moves[p.row_of[e]] -= fall * p.column_entry[e]
        if j <= p.stocks:
            add(after(b.moves, p.rows), -fall, after(b.slot_columns, j * p.slots), slots)


@inner
def solve_column(p: Program, b: Basis, j: int) -> None:
    """Sets `moves` and `column`: how the rows rise and the basic columns fall as variable j rises."""
    clear(b.moves, p.rows + b.sizes[OPEN])
    add_column(p, b, j, 1.0)
    absorb(p, b)


@inner
def move_basic(p: Program, b: Basis, step: float) -> None:
    for c in range(b.sizes[CORE]):
        b.value[b.core_columns[c]] -= step * b.column[c]
    for i in range(p.rows + b.sizes[OPEN]):
        b.value[p.columns + i] += step * b.moves[i] * b.basic[p.columns + i]


@inner
def set_basic_values(p: Program, b: Basis, tolerance: float) -> bool:
    """Moves the basic variables so that every row holds, unless all do within `tolerance`: then False."""
    missed, dense = False, p.stocks + 1
    for i in range(p.rows + b.sizes[OPEN]):
        total = -b.value[p.columns + i] - b.shift[i]
        size = 1.0 + abs(total)
        if i < p.rows:
            for e in range(p.row_start[i], p.row_start[i + 1]):
                term = p.row_entry[e] * b.value[p.column_of[e]]
                total, size = total + term, max(size, abs(term))
        else:
            total += dot(after(b.slot_rows, (i - p.rows) * dense), b.value, dense)
        b.moves[i], missed = total, missed | (not abs(total) <= tolerance * size)
    if missed:
        absorb(p, b)
        move_basic(p, b, 1.0)
    return missed


@inner
def find_row(p: Program, b: Basis, j: int) -> int:
    """Sets `rho`, the core's part of a basic variable's row of the inverse, and lists where it is not zero.

    Returns the length of that list.
    """
    size, i, count = b.sizes[CORE], j - p.columns, 0
    # The variable is a sum of basic columns. Their factors go to `tau`, and their places to `rho_rows`.
    if i < 0:
        b.tau[0], b.rho_rows[0], count = 1.0, b.position[j], 1
    elif i < p.rows:
        for e in range(p.row_start[i], p.row_start[i + 1]):
            b.tau[count], b.rho_rows[count] = p.row_entry[e], b.position[p.column_of[e]]
            count += b.basic[p.column_of[e]]
    else:
        for s in range(p.stocks + 1):
            b.tau[count], b.rho_rows[count] = b.slot_rows[(i - p.rows) * (p.stocks + 1) + s], b.position[s]
            count += b.basic[s]
    if count < 8:
        clear(b.rho, size)
        for n in range(count):
            factor, entries = b.tau[n], after(b.inverse, b.rho_rows[n])
            for r in range(size):
                b.rho[r] += factor * entries[r * b.side]
    else:
        clear(b.column, size)
        for n in range(count):
            b.column[b.rho_rows[n]] = b.tau[n]
        for r in range(size):
            b.rho[r] = dot(after(b.inverse, r * b.side), b.column, size)
    count = 0
    for r in range(size):
        if abs(b.rho[r]) > ZERO:
            b.rho_rows[count] = r
            count += 1
        else:
            b.rho[r] = 0.0
    return count


@inner
def exchange(p: Program, b: Basis, leaving: int, entering: int, pivot: float, count: int) -> None:
    """Updates the inverse. A leaving row first joins the core; an entering one then quits.

    `count` is what `find_row` returned.
    """
    size, side, inverse, at = b.sizes[CORE], b.side, b.inverse, np.int64(b.position[leaving])
    if leaving >= p.columns:
        for n in range(size):
            inverse[n * side + size] = b.rho[n]
        clear(after(inverse, size * side), size)
        b.rho[size], inverse[size * side + size], b.rho_rows[count] = -1.0, -1.0, size
        b.core_rows[size], b.position[leaving] = leaving - p.columns, size
        at, size, count = size, size + 1, count + 1
    b.column[at], over = pivot - 1, -1 / pivot
    for n in range(count):
        add(after(inverse, b.rho_rows[n] * side), over * b.rho[b.rho_rows[n]], b.column, size)
    b.basic[entering], b.basic[leaving] = 1, 0

    if entering < p.columns:
        b.core_columns[at], b.position[entering] = entering, at
    else:
        gone, size = b.position[entering], size - 1
        if at < size:
            for r in range(size + 1):
                inverse[r * side + at] = inverse[r * side + size]
            b.core_columns[at], b.position[b.core_columns[size]] = b.core_columns[size], at
        for c in range(size):
            inverse[gone * side + c] = inverse[size * side + c]
        b.core_rows[gone], b.position[p.columns + b.core_rows[size]] = b.core_rows[size], gone
    b.sizes[CORE] = size


@inner
def renew(p: Program, b: Basis) -> bool:
    """Inverts the core afresh, by bringing its columns in again. Returns False if it is singular."""
    rows, size, count = p.rows + b.sizes[OPEN], b.sizes[CORE], 0
    # `listed` marks the core's rows, and names its columns. The stocks, whose columns are dense, go last.
    for j in range(p.columns + rows - 1, -1, -1):
        if j >= p.columns:
            b.listed[j] = 1 - b.basic[j]
        elif b.basic[j]:
            b.listed[count], count = j, count + 1
        b.basic[j] = j >= p.columns
    b.sizes[CORE], b.sizes[WEAR] = 0, 0
    for c in range(size):
        entering, row, largest = np.int64(b.listed[c]), -1, ZERO
        solve_column(p, b, entering)
        for i in range(rows):
            if b.listed[p.columns + i] and abs(b.moves[i]) > largest:
                row, largest = i, abs(b.moves[i])
        if row < 0:
            return False
        b.listed[p.columns + row] = 0
        count = find_row(p, b, p.columns + row)
        exchange(p, b, p.columns + row, entering, -b.moves[row], count)
    set_basic_values(p, b, 0.0)
    return True
