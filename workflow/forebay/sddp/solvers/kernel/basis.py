"""The inverse of the basis: a dense matrix that stays as it is between solves.

Only its core is kept: the rows that are at a bound, against as many basic columns. The other rows follow
from the columns.
"""

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.solvers.kernel.compiling import inner
from forebay.sddp.solvers.kernel.program import Program, Work

ZERO = 1e-11


@inner
def _add(into: Floats, factor: float, values: Floats, size: int) -> None:
    for n in range(size):
        into[n] += factor * values[n]


@inner
def add_column(p: Program, j: int, factor: float, into: Floats) -> None:
    if j >= len(p.column_end):
        into[j - len(p.column_end)] -= factor
        return
    for e in range(p.column_start[j], p.column_end[j]):
        into[p.row_of[e]] += factor * p.entry[p.entry_of[e]]


@inner
def absorb(p: Program, moves: Floats, column: Floats) -> None:
    """Find by how much the basic columns must fall to undo `moves` in the core's rows, and apply that."""
    size = p.sizes[0]
    for c in range(size):
        column[c] = 0.0
    for r in range(size):
        move = moves[p.core_rows[r]]
        if move != 0:
            _add(column, move, p.inverse[r], size)
    for c in range(size):
        if abs(column[c]) > ZERO:
            j = p.core_columns[c]
            for e in range(p.column_start[j], p.column_end[j]):
                moves[p.row_of[e]] -= column[c] * p.entry[p.entry_of[e]]
        else:
            column[c] = 0.0


@inner
def solve_column(p: Program, w: Work, j: int) -> None:
    """Set `moves` and `column`: how the rows rise and the basic columns fall as variable j rises."""
    for i in range(p.sizes[1]):
        w.moves[i] = 0.0
    add_column(p, j, 1.0, w.moves)
    absorb(p, w.moves, w.column)


@inner
def move_basic(p: Program, step: float, moves: Floats, column: Floats) -> None:
    columns = len(p.column_end)
    for c in range(p.sizes[0]):
        p.value[p.core_columns[c]] -= step * column[c]
    for i in range(p.sizes[1]):
        p.value[columns + i] += step * moves[i] * p.basic[columns + i]


@inner
def set_basic_values(p: Program, w: Work) -> float:
    """Move the basic variables so that every row holds. Returns how far the rows were from it."""
    worst, columns = 0.0, len(p.column_end)
    for i in range(p.sizes[1]):
        total, size = -p.value[columns + i], 1.0
        for e in range(p.row_start[i], p.row_start[i + 1]):
            term = p.entry[e] * p.value[p.column_of[e]]
            total, size = total + term, max(size, abs(term))
        w.moves[i], worst = total, max(worst, abs(total) / size)
    absorb(p, w.moves, w.column)
    move_basic(p, 1.0, w.moves, w.column)
    return worst


@inner
def find_row(p: Program, w: Work, j: int) -> float:
    """Set `rho`, the core's part of a basic variable's row of the inverse. Returns its squared norm."""
    columns, size = len(p.column_end), p.sizes[0]
    if j < columns:
        c = np.uint64(p.position[j])
        for r in range(size):
            w.rho[r] = p.inverse[r, c]
    else:
        for r in range(size):
            w.rho[r] = 0.0
        for e in range(p.row_start[j - columns], p.row_start[j - columns + 1]):
            if p.basic[p.column_of[e]]:
                c, entry = np.uint64(p.position[p.column_of[e]]), p.entry[e]
                for r in range(size):
                    w.rho[r] += entry * p.inverse[r, c]
    norm = 0.0 if j < columns else 1.0
    for r in range(size):
        w.rho[r] *= abs(w.rho[r]) > ZERO
        norm += w.rho[r] * w.rho[r]
    return norm


@inner
def exchange(p: Program, w: Work, leaving: int, entering: int, pivot: float, norm: float) -> None:
    """Update the inverse and the norms. A leaving row first joins the core; an entering one then quits."""
    columns, size, inverse = len(p.column_end), p.sizes[0], p.inverse
    at = p.position[leaving]
    if leaving >= columns:
        for n in range(size + 1):
            inverse[n, size], inverse[size, n] = w.rho[n], 0.0
        w.rho[size], inverse[size, size] = -1.0, -1.0
        p.core_rows[size], p.position[leaving] = leaving - columns, size
        at = size
        size += 1
    w.column[at] = pivot - 1
    for c in range(size):
        w.tau[c] = 0.0
    for r in range(size):
        weight = w.rho[r]
        if weight != 0:
            _add(w.tau, weight, inverse[r], size)
            _add(inverse[r], -weight / pivot, w.column, size)

    for c in range(p.sizes[0]):
        ratio, j = w.column[c] / pivot, p.core_columns[c]
        p.norm[j] = max(p.norm[j] + ratio * (ratio * norm - 2 * w.tau[c]), 1e-6)
    for i in range(p.sizes[1]):
        if abs(w.moves[i]) > ZERO and p.basic[columns + i]:
            ratio, tau = -w.moves[i] / pivot, 0.0
            for e in range(p.row_start[i], p.row_start[i + 1]):
                if p.basic[p.column_of[e]]:
                    tau += p.entry[e] * w.tau[p.position[p.column_of[e]]]
            p.norm[columns + i] = max(p.norm[columns + i] + ratio * (ratio * norm - 2 * tau), 1.0)
    p.norm[entering], p.basic[entering], p.basic[leaving] = norm / pivot**2, 1, 0

    if leaving < columns:
        p.position[leaving] = -1
    if entering < columns:
        p.core_columns[at], p.position[entering] = entering, at
    else:
        row = p.position[entering]
        size -= 1
        if at < size:
            for r in range(size + 1):
                inverse[r, at] = inverse[r, size]
            p.core_columns[at], p.position[p.core_columns[size]] = p.core_columns[size], at
        for c in range(size):
            inverse[row, c] = inverse[size, c]
        p.core_rows[row], p.position[columns + p.core_rows[size]] = p.core_rows[size], row
        p.position[entering] = -1
    p.sizes[0] = size


@inner
def renew(p: Program, w: Work) -> bool:
    """Invert the core afresh, by bringing its columns in again. False if it is singular."""
    columns, rows, size = len(p.column_end), p.sizes[1], p.sizes[0]
    # `listed` marks the core's rows, and names its columns.
    for i in range(rows):
        w.listed[columns + i] = 1 - p.basic[columns + i]
    for c in range(size):
        w.listed[c] = p.core_columns[c]
    for j in range(columns + rows):
        p.basic[j], p.position[j], p.norm[j] = j >= columns, -1, 1.0
    p.sizes[0], p.sizes[2] = 0, 0
    for c in range(size):
        entering, row, largest = np.int64(w.listed[c]), -1, ZERO
        solve_column(p, w, entering)
        for i in range(rows):
            if w.listed[columns + i] and abs(w.moves[i]) > largest:
                row, largest = i, abs(w.moves[i])
        if row < 0:
            return False
        w.listed[columns + row] = 0
        exchange(p, w, columns + row, entering, -w.moves[row], find_row(p, w, columns + row))
    set_basic_values(p, w)
    return True
