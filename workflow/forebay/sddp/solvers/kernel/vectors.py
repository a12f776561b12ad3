"""Loops over the first `size` entries of vectors, which the compiler makes quick."""

from forebay.sddp.arrays import Floats
from forebay.sddp.solvers.kernel.compiling import after, inner

# `highest` takes vectors whose size is a multiple of this.
RUN = 32


@inner
def add(into: Floats, factor: float, values: Floats, size: int) -> None:
    for n in range(size):
        into[n] += factor * values[n]


@inner
def dot(left: Floats, right: Floats, size: int) -> float:
    total = 0.0
    for n in range(size):
        total += left[n] * right[n]
    return total


@inner
def clear(values: Floats, size: int) -> None:
    for n in range(size):
        values[n] = 0.0


@inner
def combine(into: Floats, base: Floats, factors: Floats, rows: Floats, count: int, size: int) -> None:
    """Sets `into` to `base` plus the first `count` of `rows`, each times its factor."""
    for n in range(size):
        into[n] = base[n]
    whole = count // 4 * 4
    for r in range(0, whole, 4):
        x0, x1, x2, x3, row = (
            factors[r],
            factors[r + 1],
            factors[r + 2],
            factors[r + 3],
            after(rows, r * size),
        )
        for n in range(size):
            into[n] += x0 * row[n] + x1 * row[size + n] + x2 * row[2 * size + n] + x3 * row[3 * size + n]
    for r in range(whole, count):
        x0, row = factors[r], after(rows, r * size)
        for n in range(size):
            into[n] += x0 * row[n]


@inner
def highest(left: Floats, right: Floats, size: int, guess: int) -> int:
    """Returns where the sum of two vectors is highest. A good `guess` saves time."""
    best, most = guess, left[guess] + right[guess]
    # Most runs have nothing higher, and that is found for a whole run at once.
    for first in range(0, size, RUN):
        higher = False
        for n in range(RUN):
            higher |= left[first + n] + right[first + n] > most
        for n in range(first, first + RUN * higher):
            if left[n] + right[n] > most:
                best, most = n, left[n] + right[n]
    return best
